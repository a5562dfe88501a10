"""A binary's critical line, as a kind of curve for the continuation routine (docs/theory/critical.md)."""

import math
from collections.abc import Callable, Collection, Iterator

import numpy as np

from isochor.discretization.phase_point import PhasePoint
from isochor.equilibrium.search.spinodal_map import hottest_critical_point
from isochor.equilibrium.tracing.corrector import Corrector, Step
from isochor.equilibrium.tracing.points import EXTREMUM, PURE, Point
from isochor.equilibrium.tracing.section import TRACE, Section
from isochor.errors import IsochorError
from isochor.jit.dialect import Matrix, Vector
from isochor.numerics.eigen import eigensolver
from isochor.numerics.tolerances import LN_UNDERFLOW
from isochor.solvers.continuation.critical_line import UNITS, CriticalSetup, critical_point_near, take_critical_steps
from isochor.solvers.continuation.curve_point import DRIFT, UNUSED
from isochor.solvers.continuation.predictor_corrector import ORDINARY
from isochor.solvers.newton.specifications import INCIPIENT, NOTHING, Specifications
from isochor.solvers.phase_split.multiphase_newton import stability_of
from isochor.solvers.stability.descent import UNSTABLE

_LOCATED = 1e-12  # of a step
_TOUCHING = 1e-8  # the tangent-plane distance of the other phase at a critical end point
_FIRST_SPAN, _WIDENING = 1e-3, 4.0  # of a step, in the search for an end point
_RATES: dict[str, Callable[[Point], float]] = {  # along the tangent, which ends with those of ln T and of p / T
    "T": lambda point: point.tangent[-2],
    "p": lambda point: point.T * point.tangent[-1] + point.p * point.tangent[-2],
}


class _Lost(Exception):
    """The line was not found at some distance."""


class CriticalCorrector(Corrector):
    """A point has one phase. The section has two corners with no node in common, and T and p free.

    The line gets a point wherever one of `turning` has an extremum. Unless it `tests_stability`, it goes on through its
    end points.
    """

    def __init__(self, section: Section, turning: Collection[str] = ("T", "p"), tests_stability: bool = True) -> None:
        self._turning = turning
        super().__init__(section, Specifications(INCIPIENT, 0.0, UNUSED, 0.0))
        axes = np.zeros((3, self.size + 1))
        axes[:2, :-1], axes[2, -1] = section.own_nodes, 1.0
        self._firsts = [*self._markers[0], -1]
        self._line = CriticalSetup(
            self.grid.third_order_model,
            eigensolver(),
            section.ln_corners,
            axes * UNITS[:, None],
            self._markers[0],
            math.log(TRACE),
            np.array([name in turning for name in "Tp"], float),
            tests_stability,
        )

    def _variables(self, point: Point) -> tuple[Vector, Vector]:
        """And their tangent."""
        values, rates = point.table[0].copy(), point.tangent[:-2].copy()
        values[-1], rates[-1] = math.log(point.T), point.tangent[-2]
        return values[self._firsts] / UNITS, rates[self._firsts] / UNITS

    def near(self, T: float, ln_rho: Vector, direction: Vector = NOTHING) -> Point | None:
        """The point in the plane across this direction, facing that way."""
        return self._point(critical_point_near(self._line, T, ln_rho, direction))

    def _at(self, here: Point, distance: float) -> Point:
        T, ln_rho = (
            here.T * math.exp(distance * here.tangent[-2]),
            here.table[0, :-1] + distance * here.tangent[: self.size],
        )
        if point := self.near(T, ln_rho, self._variables(here)[1]):
            return point
        raise _Lost

    def _span(self, here: Point, there: Point) -> float:
        start, direction = self._variables(here)
        return float((self._variables(there)[0] - start) @ direction)

    def _zero(self, here: Point, low: float, high: float, function: Callable[[Point], float]) -> Point | None:
        from scipy.optimize import brentq

        try:
            tolerance = _LOCATED * abs(high - low)
            return self._at(here, brentq(lambda h: function(self._at(here, h)), low, high, xtol=tolerance, disp=False))
        except (_Lost, ValueError):  # the latter if the sign does not change
            return None

    def take_uneventful_steps(self, start: Point, here: Point, step_fraction: float) -> tuple[Matrix, float, Step]:
        rows, step_fraction, reached, is_stable = take_critical_steps(
            self._line, self.setup, self._bounds, start.row, here.row, step_fraction
        )
        return rows, step_fraction, Step(self._point(reached), NOTHING, ORDINARY, is_stable)

    def special_points(self, here: Point, there: Point, plane: Vector) -> list[Point]:
        """Where T or p turns, so that no isotherm or isobar passes between the line and its chords."""
        trends = [_RATES[name] for name in self._turning]
        is_trace = here.feed[:2].min() < math.log(TRACE)  # whose effect is round-off
        turning = [trend for trend in trends if not is_trace and trend(here) * trend(there) < 0]
        found = [point for trend in turning if (point := self._zero(here, 0.0, self._span(here, there), trend))]
        return sorted((point._replace(kind=EXTREMUM) for point in found), key=lambda point: self._span(here, point))

    def crossed_limit(self, point: Point) -> str:
        """A line ends where it fades into a corner, but may leave one from any trace."""
        scarce = int(point.feed[:2].argmin())
        if point.row[DRIFT + scarce] < 0 and point.feed[scarce] < math.log(TRACE):
            return super().crossed_limit(point) or PURE
        return super().crossed_limit(point)

    def onto_limit(self, here: Point, there: Point, limit: str) -> Point | None:
        name = limit.partition("_")[0]
        return self.where(here, there, name, getattr(self.section, limit))

    def where(self, here: Point, there: Point, name: str, value: float) -> Point | None:
        """The point between two at which T or p has this value."""
        return self._zero(here, 0.0, self._span(here, there), lambda point: getattr(point, name) - value)

    def _margin(self, point: Point) -> float:
        return min(stability_of(self.grid.model(), point.T, point.table)[0], 1.0) - UNSTABLE

    def _with_other_phase(self, point: Point | None) -> Point | None:
        if point is None:
            return None
        distance, other = stability_of(self.grid.model(), point.T, point.table)
        if not abs(distance) < _TOUCHING * max(1.0, np.abs(self.grid.evaluate(point.T, other).mu).max()):
            return None
        table = np.vstack([point.table, [*other, -math.inf]])
        lightest = min(table[:, :-1], key=np.logaddexp.reduce)  # whose pressure has the most digits
        return self.point(point.T, PhasePoint(self.grid, point.T, lightest).p, point.feed, table)

    def newcomer(self, point: Point) -> Vector | None:
        return super().newcomer(point) if len(point.table) == 1 and self._line.tests_stability else None

    def node_before(self, here: Point, there: Point, newcomer: Vector) -> Point | None:
        """A critical end point."""
        return self._with_other_phase(self._zero(here, 0.0, self._span(here, there), self._margin))

    def end_point_near(self, T: float, ln_rho: Vector) -> Point | None:
        """The critical end point within a few steps of this phase."""
        if (here := self.near(T, ln_rho)) is None:
            return None
        longest, span, sign = self.survey(here).longest_step, _FIRST_SPAN, self._margin(here) > 0
        while span < _WIDENING:
            for distance in (span * longest, -span * longest):
                try:
                    if (self._margin(self._at(here, distance)) > 0) != sign:
                        return self._with_other_phase(self._zero(here, 0.0, distance, self._margin))
                except _Lost:
                    pass
            span *= _WIDENING
        return None

    def leaving(self, end_point: Point) -> Point | None:
        """The critical phase of an end point, facing the way in which it is stable."""
        point = self.near(end_point.T, end_point.table[0, :-1])
        if point is None:
            return None
        return point.scaled(math.copysign(1, self._rise(point, end_point.table[1, :-1])))

    def from_pure_fluids(self) -> Iterator[tuple[PhasePoint, Point | None]]:
        """Each corner's critical point; and a stable one beside it that faces away, if there is one."""
        for own, other in ((0, 1), (1, 0)):
            corner = self.section.ln_corners[own]
            try:
                pure = hottest_critical_point(self.grid, corner - np.logaddexp.reduce(corner))
            except IsochorError:
                continue
            ln_shares, ln_trace, start = np.zeros(3), math.log(TRACE), None
            while start is None and ln_trace > LN_UNDERFLOW:  # a heavy component may separate from the faintest trace
                ln_shares[other] = ln_trace
                ln_rho = self.section.ln_feed(ln_shares) + math.log(pure.density)
                start = self.near(pure.T, ln_rho, np.eye(3)[other])
                start, ln_trace = start if start and self._margin(start) >= 0 else None, 1.5 * ln_trace
            yield pure, start
