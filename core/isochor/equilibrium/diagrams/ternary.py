"""Ternary diagrams, and those of two solutes in a continuum solvent."""

import math
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from isochor.batch import Batch
from isochor.discretization.grid import Grid
from isochor.eos import EOS
from isochor.equilibrium.curves import PhaseDiagram, landmarks, parts_of, section_of, warn_of_gaps
from isochor.equilibrium.refinement import solved
from isochor.equilibrium.results import CloudPoint
from isochor.equilibrium.search.feed_paths import mean_volume
from isochor.equilibrium.tracing.corners import corners_of, ln_nodes, natural_corners
from isochor.equilibrium.tracing.following import progress
from isochor.equilibrium.tracing.outline import outliner
from isochor.equilibrium.tracing.section import TRACE, Section, by_volume, pressure_limit
from isochor.errors import InputError, NoSolutionError
from isochor.units import Quantity, positive

_P_MAX = 3  # times the osmotic pressure of an ideal solution as dense as a liquid; hard spheres then fill a third
_TIE_SPACING = 0.07  # of the range of each coordinate


@attrs.frozen(eq=False, repr=False, getstate_setstate=False)
class TernaryDiagram(PhaseDiagram):
    """Its `curves` are the binodals, its `critical_points` the plait points, its `three_phase_points` the triangles."""

    @cached_property
    def tie_lines(self) -> Batch[CloudPoint]:
        """Points of the `curves`, evenly spread. Each joins a `parent` to its `shadow`.

        Where the phases leave the diagram's plane, as a family's do, the parent is the denser of the two.
        """
        section = section_of(self)
        assert section is not None
        points = [point for curve in self.curves for point in curve if point.parent.density != point.shadow.density]
        if not points:
            return Batch([])
        if not section.holds_tie_lines:
            points = [point for point in points if point.parent is point.phases[-1]] or points
        ends = np.array([self._amounts([point.parent, point.shadow], "moles") for point in points])
        if section.p:  # by volume, in which a polymer counts
            ends *= [
                mean_volume(section.grid, row - np.logaddexp.reduce(row), section.T) * unit.sum()
                for row, unit in zip(section.ln_corners, self.corners.values(), strict=True)
            ]
            ends /= ends.sum(axis=-1, keepdims=True)
        ends /= np.ptp(ends, axis=(0, 1)) if not section.p else np.ptp(ends, axis=(0, 1)).max()
        chosen: list[int] = []
        for place, own in enumerate(ends):
            apart = np.minimum(*(np.abs(ends[chosen] - way).max(axis=(1, 2)) for way in (own, own[::-1])))
            if apart.min(initial=math.inf) > _TIE_SPACING and np.abs(own[0] - own[1]).max() > _TIE_SPACING:
                chosen.append(place)
        return Batch([points[place] for place in chosen])


def ternary_diagram(
    eos: EOS, *, T: Quantity, p: Quantity = None, corners: Any = None, p_max: Quantity = None
) -> TernaryDiagram:
    """Binodals, tie lines, plait points and three-phase triangles at one temperature and pressure.

    Without `p` the solvent is the model's continuum, and the diagram is of the concentrations of two solutes, such as
    a pair of polyelectrolytes and a salt.

    Args:
        eos: The model.
        T: Temperature, such as "300 K".
        p: Pressure, such as "1 bar".
        corners: Three, or without `p` two, in a list or by label. Each is a component's name, a salt such as
            ("Na+", "Cl-"), or a mixture of those such as {"methanol": 1, "ethanol": 2}, in moles. By default they are
            the uncharged components and the salts; a polycation goes with a polyanion.
        p_max: Without `p`, the highest osmotic pressure, such as "500 bar"; by default that of a very dense solution.
    """
    fixed, count = (
        (positive(T, "temperature", "T"), 0.0 if p is None else positive(p, "pressure", "p")),
        2 + (p is not None),
    )
    if p is not None and p_max is not None:
        raise InputError("p_max goes with a continuum solvent, for which there is no p=.")

    def units(grid: Grid) -> dict[str, Any]:
        if p is None and corners is None and len(grid.names) == 3 and not grid.charged:
            raise InputError("ternary_diagram needs p= for three components; only a continuum solvent goes without.")
        return corners_of(grid, natural_corners(grid, count) if corners is None else corners, count, "corners")

    def section_on(grid: Grid) -> Section:
        ln_corners = by_volume(grid, ln_nodes(grid, units(grid)))
        packed = fixed[0] * grid.model().liquid_packing * np.exp(ln_corners).sum(axis=1).max()
        highest = pressure_limit(p_max, _P_MAX * packed) if p is None else math.inf
        return Section(grid, ln_corners, *fixed, p_max=highest, trace=TRACE)

    with progress() as advance:
        found = solved(eos, outliner(section_on, advance), landmarks)
    if not (found.network.lines or found.network.nodes or found.missed):
        raise NoSolutionError(
            f"No mixture of {', '.join(units(found.network.section.grid))} splits under these conditions."
        )
    diagram = TernaryDiagram(**parts_of(found), corners=units(found.network.section.grid))
    warn_of_gaps(found, [curve.ends for curve in diagram.curves])
    return diagram
