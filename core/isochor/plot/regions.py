"""Names a diagram's regions by their phases, where there is room."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from isochor.discretization.phase_point import PhasePoint
from isochor.equilibrium import Equilibrium, Locus, PhaseDiagram
from isochor.equilibrium.curves import section_of
from isochor.equilibrium.results import split_of
from isochor.equilibrium.search import flash_brackets
from isochor.errors import IsochorError
from isochor.plot.canvas import Canvas
from isochor.solvers.boundary.temperature_scale import is_liquid

_CELLS, _MOST_FLASHES = 60, 24  # across the axes; and places that are tried
_ROOM, _LETTER = 1.5, 0.3  # in cells: the clearance that a label needs, and that each of its letters adds
_APART = 9  # cells between two places that are tried
# Of a liquid's packing: the densest phase that is called a vapor, alone and beside others.
_LONE_VAPOR, _VAPOR = 0.4, 0.6
BACKING = {"color": "w", "pad": 0.5}  # hides a tie line behind a label


def is_vapor(phase: PhasePoint, densest: float = _VAPOR) -> bool:
    model = phase.grid.model()
    is_thin = phase.rho @ phase.grid.volumes(phase.T) < densest * model.liquid_packing
    return bool(is_thin and not is_liquid(model, phase.T, phase.ln_rho))


def _name(phases: Sequence[PhasePoint], has_vapor: bool, diagram: PhaseDiagram) -> str:
    """A lone phase that is denser than a critical point is a liquid: those of ions and of chains are very thin."""
    liquid = phases[0].grid.model().liquid_packing
    lone = min([_LONE_VAPOR, *(state.packing_fraction / liquid for state in diagram.critical_points)])
    first = "V" if has_vapor and is_vapor(phases[0], _VAPOR if len(phases) > 1 else lone) else "L"
    return " + ".join([first, *"L" * (len(phases) - 1)])


def label_regions(canvas: Canvas, diagram: PhaseDiagram, inner: Sequence[Locus[Equilibrium]], has_vapor: bool) -> None:
    """A region of three phases or more that is too narrow for its name gets a pointer."""
    from scipy import ndimage

    ax, conditions, section = canvas.ax, canvas.inverse(diagram), section_of(diagram)
    if conditions is None or section is None:
        return
    ax.get_xlim()  # brings the limits up to date
    to_axes = ax.transScale + ax.transLimits
    cells = np.stack(np.meshgrid(*[(np.arange(_CELLS) + 0.5) / _CELLS] * 2, indexing="ij"), axis=-1)
    places = to_axes.inverted().transform(cells.reshape(-1, 2)).reshape(cells.shape)
    is_free = np.array([[conditions(*place) is not None for place in row] for row in places.tolist()])
    for line in canvas.boundaries:
        for start, end in pairwise(np.clip(np.nan_to_num(to_axes.transform(line)), -1, 2) * _CELLS):
            passed = np.floor(np.linspace(start, end, 2 + int(2 * np.abs(end - start).max()))).astype(int)
            is_free[tuple(passed[((passed >= 0) & (passed < _CELLS)).all(axis=1)].T)] = False
    room, parts = ndimage.distance_transform_edt(np.pad(is_free, 1))[1:-1, 1:-1], ndimage.label(is_free)[0]
    if legend := ax.get_legend():
        box = legend.get_window_extent().transformed(ax.transAxes.inverted()).padded(_ROOM * 2 / _CELLS)
        room[((cells > box.min) & (cells < box.max)).all(axis=-1)] = 0
    named: set[tuple[str, int]] = set()
    for _ in range(_MOST_FLASHES):
        cell = np.unravel_index(room.argmax(), room.shape)
        clearance, found = room[cell], conditions(*places[cell])
        if clearance < _ROOM or found is None:
            break
        room[
            (np.linalg.norm(cells - cells[cell], axis=-1) * _CELLS < max(_APART, clearance)) & (parts == parts[cell])
        ] = 0
        try:
            name = _name(flash_brackets.solve(section.grid, *found).phases, has_vapor, diagram)
        except IsochorError:  # and the place stays blank
            continue
        is_crowded = clearance < 2 * _ROOM and any(name == known for known, _ in named)
        if clearance >= _ROOM + _LETTER * (len(name) - 1) and (name, parts[cell]) not in named and not is_crowded:
            named.add((name, parts[cell]))
            x, y = places[cell]
            ax.text(x, y, name, ha="center", va="center", color="0.25", clip_on=True, bbox=BACKING, zorder=1.5)
    for curve in sorted(inner, key=len, reverse=True):
        shown = to_axes.transform(drawn := canvas.places(list(curve)))
        visible = np.flatnonzero(((shown > 0.02) & (shown < 0.98)).all(axis=1))
        if not len(visible):
            continue
        middle = int(visible[np.linalg.norm(shown[visible] - shown[visible].mean(axis=0), axis=1).argmin()])
        name = _name(split_of(curve[middle]).phases, has_vapor, diagram)
        if not any(name == known for known, _ in named):
            named.add((name, 0))
            offset = 28 if shown[middle, 0] < 0.7 else -28, -28 if shown[middle, 1] > 0.15 else 28
            pointer = {"arrowstyle": "-", "color": "0.25", "linewidth": 0.6}
            ax.annotate(
                name, drawn[middle], offset, textcoords="offset points", ha="center", color="0.25", arrowprops=pointer
            )
