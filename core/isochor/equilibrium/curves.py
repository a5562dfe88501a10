"""What the diagram functions return, and how that is made of what was traced."""

import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, Literal, TypeVar

import attrs
import numpy as np

from isochor.batch import Attribute, Batch, Packed, Step
from isochor.discretization.grid import Grid
from isochor.discretization.phase_array import PhaseArray
from isochor.discretization.phase_point import PhasePoint, Split
from isochor.display import table
from isochor.equilibrium.arguments import described
from isochor.equilibrium.arrays.packed import PackedEquilibria
from isochor.equilibrium.refinement import refined
from isochor.equilibrium.results import CloudPoint, Equilibrium, split_of
from isochor.equilibrium.tracing.corners import units_in
from isochor.equilibrium.tracing.corrector import LIMITS
from isochor.equilibrium.tracing.following import progress
from isochor.equilibrium.tracing.network import MOST_PHASES, joined
from isochor.equilibrium.tracing.outline import Outline, outliner
from isochor.equilibrium.tracing.points import (
    AT_CRITICAL,
    AZEOTROPE,
    CLOSES,
    CRITICAL,
    NODE,
    PURE,
    SAME_PLACE,
    UNDERFLOW,
    Line,
    Point,
)
from isochor.equilibrium.tracing.section import Section
from isochor.equilibrium.tracing.splits import NO_VAPOR
from isochor.errors import ConvergenceError, InputError, IsochorWarning, NoSolutionError
from isochor.jit.dialect import Indices, Matrix, Vector
from isochor.solvers.continuation.curve_point import AT_P, AT_T, LN_PACKING
from isochor.solvers.newton.specifications import PRESSURE, TEMPERATURE
from isochor.solvers.newton.step_control import POINT_VOLUME
from isochor.state import State, point_of
from isochor.units import ArrayQuantity, from_internal

Item = TypeVar("Item")
Result = TypeVar("Result", bound=Equilibrium)

_EXPECTED_ENDS = *LIMITS, PURE, CLOSES, NODE, AT_CRITICAL, NO_VAPOR


def result_at(kind: type[Result], grid: Grid, point: Point | Split) -> Result:
    """With its phases by rising packing."""
    rows = point.table
    ln_packings = np.logaddexp.reduce(rows[:, :-1] + np.log(grid.volumes(point.T) + POINT_VOLUME), axis=1)
    return kind(grid, point.T, point.p, rows[np.argsort(ln_packings, kind="stable")])


def state_at(grid: Grid, point: Point) -> State:
    return State(grid, point.T, point.table[0, :-1], point.p)


class TracedPoints(Packed):
    """The continuation's points as they are, until more than T and p is asked for."""

    def __init__(self, kind: type[Equilibrium], grid: Grid, line: Line) -> None:
        self._kind, self._grid, self._line = kind, grid, line

    @cached_property
    def _results(self) -> PackedEquilibria:
        """As `result_at` gives them."""
        tables = [point.table for point in self._line.points]
        counts, rows = np.array(list(map(len, tables))), np.concatenate(tables)
        T_and_p, owners = self._line.places[:, [AT_T, AT_P]], np.repeat(np.arange(len(counts)), counts)
        phases = PhaseArray(self._grid, T_and_p[owners, 0], rows[:, :-1].T, None)
        order = np.lexsort((phases.packing + POINT_VOLUME * phases.density, owners))
        return PackedEquilibria(self._kind, self._grid, T_and_p, [(counts, rows[order])], {})

    def __len__(self) -> int:
        return len(self._line.places)

    def __getitem__(self, place: Any) -> Any:
        return self._results[place]

    def take(self, items: Indices) -> PackedEquilibria:
        return self._results.take(items)

    def read(self, step: Step) -> Any:
        for name, column, unit in (("T", AT_T, "K"), ("p", AT_P, "Pa")):
            if step == Attribute(name):
                return from_internal(self._line.places[:, column], unit)
        return self._results.read(step)

    def __reduce__(self) -> tuple[object, ...]:
        return self._results.__reduce__()  # so that what is stored does not depend on the continuation


class Locus(Batch[Item]):
    """States or equilibria in order along a line of a diagram, as in `line.T`.

    `ends` says why it stops at its first and at its last point.
    """

    def __init__(self, points: Sequence[Item], ends: tuple[str, str]) -> None:
        super().__init__(points)
        self.ends = ends

    def __repr__(self) -> str:
        return f"{type(self).__name__}({extent_of(self)})"


class Curve(Locus[CloudPoint]):
    """Cloud points in order along one edge of the one-phase region, as in `curve.parent.density`."""


def extent_of(line: Locus[Any]) -> str:
    return f"{len(line)} points, from {line.ends[0]} to {line.ends[1]}"


def locus_of(kind: type[Result], grid: Grid, line: Line) -> Locus[Result]:
    return Locus(TracedPoints(kind, grid, line), line.ends)


@attrs.frozen(eq=False, repr=False, getstate_setstate=False)
class PhaseDiagram:
    """The stable edges of the one-phase region, the special points on them, and the boundaries inside.

    `corners` holds, by label, each component's moles in one unit of the mixtures that the diagram lies between.
    """

    curves: tuple[Curve, ...]
    critical_points: tuple[State, ...]
    three_phase_points: tuple[Equilibrium, ...]
    azeotropes: tuple[CloudPoint, ...]
    vapor_fraction_lines: Mapping[float, tuple[Locus[Equilibrium], ...]] = attrs.field(factory=dict, kw_only=True)
    corners: Mapping[str, Vector] = attrs.field(factory=dict, kw_only=True)
    _section: tuple[Any, ...] = attrs.field(default=(), kw_only=True)  # as plain values, which a pickle may hold

    def __getstate__(self) -> dict[str, Any]:
        return attrs.asdict(self, recurse=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """An early release stored the first four only."""
        defaults: dict[str, Any] = {"vapor_fraction_lines": {}, "corners": {}, "_section": ()}
        for name, value in (defaults | state).items():
            object.__setattr__(self, name, value)

    @cached_property
    def inner_curves(self) -> tuple[Locus[Equilibrium], ...]:
        """The boundaries between two phases and three, and on. The phase that appears has a fraction of zero.

        They are traced when they are first read. A true binary or ternary has `three_phase_points` in their place.
        """
        section = section_of(self)
        if section is None:
            raise NoSolutionError("This diagram does not know its limits, so it has no inner curves; trace it anew.")
        if section.holds_tie_lines:
            return ()
        with progress() as advance:
            found = refined(section.grid.system, outliner(section.on, advance, MOST_PHASES), _inner_landmarks)
        lines = [line for line in found.network.lines if len(line.first.table) > 2]
        warn_of_gaps(found, [line.ends for line in lines], (UNDERFLOW,))
        return tuple(locus_of(Equilibrium, found.network.section.grid, line) for line in lines)

    def shares(self, points: Any, by: Literal["moles", "mass"] = "moles") -> Matrix:
        """Each corner's share of a state, or of an equilibrium's feed. The last axis runs over the `corners`.

        Args:
            points: A state, an equilibrium, or a batch or a list of them, such as `curve.shadow`.
            by: Whether the shares are of the moles or of the mass.
        """
        amounts = self._amounts(points, by)
        return np.asarray(amounts / amounts.sum(axis=-1, keepdims=True))

    def concentrations(self, points: Any, by: Literal["moles", "mass"] = "moles") -> ArrayQuantity:
        """Each corner's amount per volume. Salts count in formula units, and those of polyions in monomers.

        Args:
            points: As for `shares`.
            by: Whether the amounts are moles or mass.
        """
        amounts: ArrayQuantity = from_internal(self._amounts(points, by), "g/L" if by == "mass" else "mol/L")
        return amounts

    def _amounts(self, points: Any, by: str) -> Matrix:
        if not isinstance(by, str) or by not in ("moles", "mass"):
            raise InputError(f"by must be 'moles' or 'mass', not {by!r}.")
        if not self.corners:
            raise NoSolutionError("This diagram is of one composition, so it has no corners.")
        if isinstance(points, State | Equilibrium):
            phase = overall(points)
            if phase.grid.names != self._section[0].names:
                raise InputError(f"points must be of the diagram's components, {', '.join(self._section[0].names)}.")
            return np.asarray(units_in(phase.grid, self.corners, phase.rho[None], by == "mass")[0])
        if not isinstance(points, Batch | list | tuple):
            raise InputError(f"points must be a state, an equilibrium, or a batch or a list of them, not {points!r}.")
        return np.array([self._amounts(point, by) for point in points] or np.empty((0, len(self.corners))))

    @property
    def cricondentherm(self) -> CloudPoint:
        """The point of highest temperature."""
        return self._highest("T", "temperature")

    @property
    def cricondenbar(self) -> CloudPoint:
        """The point of highest pressure, leaving aside a branch that rises without end."""
        return self._highest("p", "pressure")

    def _features(self) -> list[tuple[str, str]]:
        special: dict[str, Sequence[State | Equilibrium]] = {
            "critical point": self.critical_points,
            "three-phase point": self.three_phase_points,
            "azeotrope": self.azeotropes,
        }
        curves = [("curve", extent_of(curve)) for curve in self.curves]
        for share, lines in self.vapor_fraction_lines.items():
            curves += [(f"vapor fraction {share:g}", extent_of(line)) for line in lines]
        return curves + [(kind, f"T={x.T:.6g~}, p={x.p:.6g~}") for kind, points in special.items() for x in points]

    def _repr_html_(self) -> str:
        return table(type(self).__name__, ["feature", "where"], self._features())

    def __repr__(self) -> str:
        return f"{type(self).__name__}:" + (
            "".join(f"\n  {kind}: {text}" for kind, text in self._features()) or " empty"
        )

    def _highest(self, field: str, name: str) -> CloudPoint:
        peaks: list[CloudPoint] = []
        for curve in self.curves:
            values = getattr(curve, field).magnitude.tolist()
            if curve.ends[0] == CLOSES:
                values.append(values[1])
            places = [k for k in range(1, len(values) - 1) if values[k - 1] < values[k] >= values[k + 1]]
            peaks += [curve[k] for k in places]
        if not peaks:
            raise NoSolutionError(f"No curve of this diagram has a maximum in {name}.")
        return max(peaks, key=lambda point: getattr(point, field))


def section_of(diagram: PhaseDiagram) -> Section | None:
    """For the rest of Isochor. None if the diagram was stored by an early release."""
    return Section(*diagram._section) if diagram._section else None


def overall(point: State | Equilibrium) -> PhasePoint:
    """A state; or an equilibrium's phases, mixed."""
    if isinstance(point, State):
        return point_of(point)
    grid, T, p, rows = split_of(point)
    return PhasePoint(grid, T, np.logaddexp.reduce(rows[:, :-1] + rows[:, -1:]) - np.logaddexp.reduce(rows[:, -1]), p)


def parts_of(found: Outline) -> dict[str, Any]:
    """The arguments of a `PhaseDiagram`."""
    network, grid = found.network, found.network.section.grid
    if not network.lines and not network.nodes:
        if found.missed:
            raise ConvergenceError(
                f"The mixture splits near {_place(found.missed[0])}, but no boundary was found within the limits."
            )
        raise NoSolutionError("Nothing splits within the limits of this diagram; widen T_min, T_max or p_max.")
    lines = joined(network.lines)
    critical, azeotropes = ([at for line in lines for at in line.marked(kind)] for kind in (CRITICAL, AZEOTROPE))
    return {
        "curves": tuple(Curve(TracedPoints(CloudPoint, grid, line), line.ends) for line in lines),
        "critical_points": tuple(state_at(grid, point) for point in _distinct(grid, critical)),
        "three_phase_points": tuple(result_at(Equilibrium, grid, node) for node in _distinct(grid, network.nodes)),
        "azeotropes": tuple(result_at(CloudPoint, grid, point) for point in _distinct(grid, azeotropes)),
        "section": tuple(network.section),
    }


def _distinct(grid: Grid, points: list[Point]) -> list[Point]:
    """By falling T, and each once, though it lies on several curves and has its phases in another order on each."""
    found: list[tuple[Point, Vector]] = []
    for point in sorted(points, key=lambda at: -at.T):
        filled = np.exp(point.table[:, :-1]).sum(axis=0) * (grid.volumes(point.T) + POINT_VOLUME)
        if not any(
            math.isclose(point.T, at.T, rel_tol=SAME_PLACE)
            and np.abs(filled - other).sum() < 10 * SAME_PLACE * filled.sum()
            for at, other in found
        ):
            found.append((point, filled))
    return [point for point, _ in found]


def landmarks(found: Outline, phases: Iterable[int] = (2,)) -> tuple[PhasePoint | Split, ...]:
    """What must not move when the quadrature is refined. The cold ends reach furthest into the tails."""
    grid, lines = found.network.section.grid, [line for line in found.network.lines if len(line.first.table) in phases]
    ends = [at for line in lines for at in line.ends_at(*LIMITS)]
    marked = [at for line in lines for at in line.marked(AZEOTROPE)]
    points = [*_distinct(grid, [node for node in found.network.nodes if len(node.table) - 1 in phases]), *marked, *ends]
    points.sort(key=lambda at: (len(at.table), round(at.T, 2), at.row[LN_PACKING]))
    critical = _distinct(grid, [at for line in lines for at in line.marked(CRITICAL)])
    splits = (split_of(result_at(Equilibrium, grid, point)) for point in points)
    return (*(point_of(state_at(grid, point)) for point in critical), *splits)


def _inner_landmarks(found: Outline) -> tuple[PhasePoint | Split, ...]:
    return landmarks(found, range(3, MOST_PHASES + 1))


def warn_of_gaps(found: Outline, ends: Iterable[tuple[str, str]], expected: tuple[str, ...] = ()) -> None:
    warn_of_early_ends(ends, expected, stacklevel=4)
    grid = found.network.section.grid
    if gaps := [*found.missed, *(Split(grid, at.T, at.p, at.table) for at in found.network.lost)]:
        warnings.warn(
            f"This diagram lacks a boundary that could not be traced, near {_place(gaps[0])}.",
            IsochorWarning,
            stacklevel=3,
        )


def warn_of_early_ends(ends: Iterable[tuple[str, str]], expected: tuple[str, ...] = (), stacklevel: int = 3) -> None:
    for end in sorted({end for pair in ends for end in pair}.difference(_EXPECTED_ENDS, expected)):
        warnings.warn(f"A curve of this diagram stops early: {end}.", IsochorWarning, stacklevel=stacklevel)


def _place(split: Split) -> str:
    ln_feed = np.logaddexp.reduce(split.table[:, :-1] + split.table[:, -1:])
    return described(split.grid, ln_feed, (TEMPERATURE, split.T), (PRESSURE, split.p))
