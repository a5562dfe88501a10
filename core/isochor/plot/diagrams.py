"""Phase diagrams, on axes that show the part that matters."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import Bbox

from isochor.equilibrium import CloudPoint, CriticalLines, Curve, Equilibrium, Locus, PhaseDiagram, TernaryDiagram
from isochor.equilibrium.curves import section_of
from isochor.equilibrium.results import split_of
from isochor.errors import InputError
from isochor.plot.axes import Axis, Units, axes_or_new, plain, with_legend
from isochor.plot.canvas import Canvas, Triangle
from isochor.plot.regions import BACKING, is_vapor, label_regions
from isochor.state import State, point_of

_STYLES = {"bubble": "-", "dew": "--", "cloud": "-."}
_MARK: dict[str, Any] = {"color": "k", "markersize": 4, "linestyle": "none"}
_CHAIN = 40  # a molecule this many times as heavy as another is drawn by mass
_HEADROOM, _CRITICAL_HEADROOM = 1.5, 2.0  # times the highest feature, where a curve rises far beyond that
_FLAT, _DECADES = 0.1, 100  # a three-phase line this low gets a logarithmic axis, which starts this far below it
_ONE_FEED, _SAME_PARENT = 1e-7, 1e-9  # the round-off of a curve's mole fractions, and of its densities at a corner
_LEGROOM = 0.6, 0.05  # below a Txy diagram's features: times their span, and at least times their temperature

Point = State | Equilibrium


def diagram(
    result: PhaseDiagram | CriticalLines,
    x: str | None = None,
    y: str | None = None,
    *,
    ax: Axes | None = None,
    units: Units = None,
    label: str | None = None,
    inner: bool | None = None,
    regions: bool | None = None,
    **style: Any,
) -> Axes:
    """A diagram's curves and special points. Bubble curves are solid, dew curves dashed, and cloud curves dash-dotted.

    A family has its cloud curves solid and its shadow curves dashed.

    Args:
        result: From `phase_envelope`, `binary_diagram`, `ternary_diagram` or `critical_lines`.
        x: A property of `State`; by default one that suits the diagram. For a triangle, "share" or "mass_share".
        y: Likewise.
        ax: The axes to draw on; by default those of a new figure.
        units: `ReducedUnits`, or a unit by property, as in {"p": "bar"}.
        label: The legend's entry.
        inner: Whether to draw the `inner_curves`; by default unless there is a family, whose take long to trace.
        regions: Whether to name the regions by their phases; by default unless there is a `label`.
        **style: For matplotlib's `plot`.
    """
    if not isinstance(result, PhaseDiagram | CriticalLines):
        raise InputError(
            f"plot.diagram takes a diagram or critical lines, not {type(result).__name__}; see plot.states."
        )
    ax, label = axes_or_new(ax), label and plain(label)
    shown = Bbox(ax.dataLim.get_points().copy()) if ax.has_data() else None
    if isinstance(result, CriticalLines):
        return _projection(Canvas(ax, Axis(x or "T", units), Axis(y or "p", units)), result, shown, label, style)
    section, canvas = section_of(result), _canvas(ax, result, x, y, units)
    has_family = not _any_phase(result).grid.has_no_families
    has_inner = section is not None and not has_family if inner is None else inner
    inner_curves = result.inner_curves if has_inner else ()
    style = _draw_edges(canvas, result, has_family, label, style)
    for curve in inner_curves:
        thin = {"linewidth": 1.0, "color": style.get("color") if label else "C3"}
        canvas.draw(list(curve), True, **style | thin, label=None if label else "inner boundary")
    for share, lines in result.vapor_fraction_lines.items():
        for line in lines:
            places = canvas.draw(list(line), color="0.5", linewidth=0.7, label="vapor fraction").get_xydata()
            middle = np.asarray(places)[int((0.25 + 0.4 * share) * len(line))]
            ax.annotate(f"{share:g}", middle, fontsize="x-small", color="0.4", ha="center", va="center", bbox=BACKING)
    _draw_special_points(canvas, result)
    if not isinstance(result, TernaryDiagram):
        _show_what_matters(canvas, result, inner_curves, shown)
    with_legend(ax, fontsize="small", loc="upper right" if isinstance(canvas, Triangle) else "best")
    if label is None if regions is None else regions:
        label_regions(canvas, result, inner_curves, not isinstance(result, TernaryDiagram) or len(result.corners) == 3)
    return ax


def _any_phase(result: PhaseDiagram) -> Any:
    return point_of((result.curves[0][0] if result.curves else result.three_phase_points[0]).phases[0])


def _canvas(ax: Axes, result: PhaseDiagram, x: str | None, y: str | None, units: Units) -> Canvas:
    phase, corners = _any_phase(result), list(result.corners)
    grid, masses = phase.grid, phase.grid.node_values("molar_mass")
    means = grid.by_component(np.exp(grid.ln_weights) * masses)
    by_mass = not np.isnan(masses).any() and (not grid.has_no_families or means.max() > _CHAIN * means.min())
    if len(corners) == 3 and y is None:
        if x not in (None, "share", "mass_share"):
            raise InputError(f"A triangle is drawn by 'share' or 'mass_share', not by {x!r}; or give both x and y.")
        return Triangle(ax, result, by_mass if x is None else x == "mass_share")
    parents = [point.parent for curve in result.curves for point in curve]
    across = "w" if by_mass else "z"
    if isinstance(result, TernaryDiagram):
        defaults = f"concentration:{corners[0]}", f"concentration:{corners[1]}"
    elif corners or np.ptp([state.z for state in parents], axis=0).max() > _ONE_FEED:
        if corners and corners != list(grid.names):
            across = "mass_share" if by_mass else "share"
        elif by_mass and grid.has_no_families:
            across = f"w:{grid.names[means.argmax()]}"
        defaults = across, "p" if len({point_of(state).T for state in parents}) == 1 else "T"
    else:
        defaults = ("density", "T") if np.count_nonzero(parents[0].z) - grid.charged == 1 else ("T", "p")
    return Canvas(ax, Axis(x or defaults[0], units, result), Axis(y or defaults[1], units, result))


def _draw_edges(
    canvas: Canvas, result: PhaseDiagram, has_family: bool, label: str | None, style: dict[str, Any]
) -> dict[str, Any]:
    """Returns the style, with the color that they took."""
    section, prefix = section_of(result), f"{label}, " if label else ""
    shows_shadow = has_family and not {canvas.x.name, canvas.y.name} <= {"T", "p"}
    is_pure = section is not None and len(section.ln_corners) == 1 and section.holds_tie_lines
    for curve in result.curves:
        runs: list[tuple[str | None, str, Sequence[CloudPoint]]]
        if shows_shadow:
            runs = [(f"{prefix}cloud", "-", list(curve))]
        elif is_pure or isinstance(result, TernaryDiagram):
            runs = [(label or (None if is_pure else "binodal"), "-", list(curve))]
        else:
            runs = [(label or kind, _STYLES[kind], points) for kind, points in _by_kind(curve)]
        for name, linestyle, points in runs:
            own = style if {"linestyle", "ls"} & style.keys() else style | {"linestyle": linestyle}
            style = style | {"color": canvas.draw([at.parent for at in points], True, label=name, **own).get_color()}
        if shows_shadow:
            dashed: dict[str, Any] = {key: value for key, value in style.items() if key != "ls"} | {"linestyle": "--"}
            canvas.draw(list(curve.shadow), label=f"{prefix}shadow", **dashed)
    return style


def _by_kind(curve: Curve) -> Iterator[tuple[str, list[CloudPoint]]]:
    """The stretches between critical points and corners. One that has a vapor anywhere is a bubble or a dew curve."""
    points = list(curve)
    tables = [split_of(point).table for point in points]
    parents = np.array([np.exp(table[table[:, -1].argmax(), :-1]) for table in tables])
    is_corner = np.abs(np.diff(parents, axis=0)).sum(axis=1) < _SAME_PARENT * parents[1:].sum(axis=1)
    breaks = [k for k in range(1, len(points) - 1) if is_corner[k] or (tables[k][0, :-1] == tables[k][1, :-1]).all()]
    # One that passes a least pressure and then rises without end has come to lie between two liquids.
    rises = np.diff(curve.p.magnitude)
    troughs = (np.flatnonzero((rises[:-1] < 0) & (rises[1:] > 0)) + 1).tolist()
    breaks += [*troughs[:1] * (curve.ends[0] == "p_max"), *troughs[-1:] * (curve.ends[1] == "p_max")]
    for first, last in pairwise(sorted({0, *breaks, len(points) - 1})):
        own = points[first + 1 : last] or points[first : last + 1]
        lightest = min(own, key=lambda point: point.phases[0].packing_fraction)
        kind = "dew" if lightest.parent is lightest.phases[0] else "bubble"
        yield kind if is_vapor(point_of(lightest.phases[0])) else "cloud", points[first : last + 1]


def _draw_special_points(canvas: Canvas, result: PhaseDiagram) -> None:
    is_ternary, section = isinstance(result, TernaryDiagram), section_of(result)
    if isinstance(result, TernaryDiagram):
        for tie in result.tie_lines:
            canvas.draw(tie.phases, color="0.55", linewidth=0.7, zorder=1, label="tie line")
    for state in result.critical_points:
        canvas.draw([state], marker="o", label="plait point" if len(result.corners) == 3 else "critical point", **_MARK)
    parts = section is not None and section.holds_tie_lines
    for point in result.three_phase_points:
        # With mixtures for corners, only the parent lies in the diagram.
        is_off_plane = result.corners and not parts and _any_phase(result).grid.has_no_families
        phases: Sequence[Point] = [point] if is_off_plane else [*point.phases, *point.phases[:1] * is_ternary]
        canvas.draw(phases, parts, **_MARK | {"marker": "s", "linestyle": ":", "label": "three phases"})
    for point in result.azeotropes:
        canvas.draw(point.phases, marker="D", label="azeotrope", **_MARK)


def _turning_points(line: Locus[Any], name: str) -> list[Point]:
    rises = np.diff(getattr(line, name).magnitude)
    return [line[int(k) + 1] for k in np.flatnonzero((rises[:-1] > 0) & (rises[1:] <= 0))]


def _ends(lines: Sequence[Locus[Any]], reason: str) -> list[Point]:
    return [line[place] for line in lines for place, end in zip((0, -1), line.ends, strict=True) if end == reason]


def _show_what_matters(
    canvas: Canvas, result: PhaseDiagram, inner: Sequence[Locus[Equilibrium]], shown: Bbox | None
) -> None:
    """Curves that only run on to a limit, as those between two liquids do, do not set the scale."""
    ax = canvas.ax
    lines: list[Locus[Any]] = [*result.curves, *inner]
    special: list[Point] = [*result.critical_points, *result.three_phase_points, *result.azeotropes]
    features = [
        *special,
        *(at for line in lines for at in _turning_points(line, canvas.y.name if canvas.y.name == "T" else "p")),
    ]
    if canvas.x.quantity in ("z", "w", "share", "mass_share") and shown is None and ax.get_autoscalex_on():
        ax.use_sticky_edges = True
        for line in ax.lines:
            line.sticky_edges.x.extend([0, 1])
    if not features or canvas.y.name not in ("T", "p"):
        return
    heights = canvas.places([*features, *_ends(lines, "a pure component")])[:, 1]
    low, high = -np.inf, np.inf
    if canvas.y.name == "p":
        high = _HEADROOM * heights.max() if _ends(lines, "p_max") else high
        triples = (
            canvas.places(result.three_phase_points)[:, 1]
            if result.corners and result.three_phase_points
            else heights[:0]
        )
        if (triples < _FLAT * min(high, ax.dataLim.y1)).any() and shown is None:
            low = triples.min() / _DECADES
            ax.set_yscale("log")
    elif result.corners and _ends(lines, "T_min"):
        low = heights.min() - max(_LEGROOM[0] * np.ptp(heights), _LEGROOM[1] * abs(heights.min()))
    _limit(canvas, low, high, shown)


def _limit(canvas: Canvas, low: float, high: float, shown: Bbox | None) -> None:
    """Scales the axes as if nothing new had been drawn outside these heights."""
    ax = canvas.ax
    places = np.vstack([np.asarray(line.get_xydata()) for line in ax.lines])
    inside = places[(places[:, 1] >= low) & (places[:, 1] <= high)]
    box = np.array([inside.min(axis=0), inside.max(axis=0)])
    box[:, 1] = max(low, places[:, 1].min()), min(high, places[:, 1].max())
    ax.dataLim.update_from_data_xy(box if shown is None else np.vstack([box, shown.get_points()]), ignore=True)
    ax.autoscale_view()


def _projection(
    canvas: Canvas, result: CriticalLines, shown: Bbox | None, label: str | None, style: dict[str, Any]
) -> Axes:
    for boiling in result.saturation_lines:
        canvas.draw(list(boiling.parent), color="0.3", linewidth=0.9, label="pure components")
    for line in result.lines:
        style = style | {"color": canvas.draw(list(line), label=label or "critical line", **style).get_color()}
    for triple in result.three_phase_lines:
        canvas.draw(list(triple), color="C3", linestyle="--", label="three phases")
    for azeotropic in result.azeotropic_lines:
        canvas.draw(list(azeotropic), color="C2", linestyle="-.", label="azeotropes")
    pure = _ends(result.lines, "a pure component")
    for points, marker, name in ((pure, "o", "pure critical point"), (result.end_points, "^", "critical end point")):
        if points:
            canvas.draw(points, marker=marker, label=name, **_MARK)
    features = [*pure, *result.end_points, *(at for line in result.lines for at in _turning_points(line, "p"))]
    features += [line[int(line.p.magnitude.argmin())] for line in result.lines]
    if canvas.y.name == "p" and _ends(result.lines, "p_max"):
        _limit(canvas, -np.inf, _CRITICAL_HEADROOM * canvas.places(features)[:, 1].max(), shown)
    return with_legend(canvas.ax, fontsize="small")
