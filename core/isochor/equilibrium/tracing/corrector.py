"""One kind of curve of coexisting phases: how its points are found, and what happens at its events."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from isochor.discretization.phase_point import PhasePoint
from isochor.equilibrium.search.spinodal_map import criticality
from isochor.equilibrium.tracing.points import (
    AZEOTROPE,
    CLOSE_PACKING,
    CRITICAL,
    EXTREMUM,
    PURE,
    UNDERFLOW,
    Point,
    lies_between,
)
from isochor.equilibrium.tracing.section import Section, padded
from isochor.jit.dialect import Indices, Matrix, Vector
from isochor.numerics.eigen import eigensolver
from isochor.numerics.tolerances import CORRECTOR_ITERATIONS, LN_UNDERFLOW
from isochor.solvers.continuation import corrector, predictor_corrector, step_loop
from isochor.solvers.continuation.curve_point import (
    AT_T,
    AZEOTROPES,
    DRIFT,
    LN_LAST_PACKING,
    LN_PACKING,
    LN_SHARES,
    MAXIMA,
    MOST_CORNERS,
    NO_EVENTS,
    TABLE,
    UNUSED,
    CurveSetup,
)
from isochor.solvers.continuation.special_points import special_points_between
from isochor.solvers.critical_conditions import solve_critical
from isochor.solvers.newton.specifications import INCIPIENT, NOTHING, PLANE, PRESSURE, TEMPERATURE, Specifications
from isochor.solvers.newton.step_control import POINT_VOLUME
from isochor.solvers.phase_split.multiphase_newton import stability_of
from isochor.solvers.stability.descent import UNSTABLE

LIMITS = "T_min", "T_max", "p_max"
_BOUND_NAMES = ("T_min", "T_max"), ("", "p_max"), *[(UNDERFLOW, CLOSE_PACKING)] * 2, *[(PURE, "")] * MOST_CORNERS
_DENSEST, _JAMMED = 1 - 1e-10, 0.985  # of close packing: where a curve ends, and what explains a stall
_ANY_DRIFT = 0.8, -0.3, -0.5  # and `_ANY_ANGLES`: a direction and planes that no symmetry of a mixture singles out
_ANY_ANGLES, _NO_DRIFT = (2.4, 0.9), (0.0, 0.0, 0.0)
_TRACE_WEIGHT = 0.05  # in those planes
_LN_FIRST_AMOUNT, _COUNTS = math.log(1e-5), 1e-9  # a new phase takes so much of any node that fills this share of it
_CRITICAL_REACH = 0.003, 0.03, 0.05  # of ln T, ln density and ln shares: about one step
_NEAR = 0.06  # of ln T, a packing or a share
_FEED_SETTLED = 1e-6  # of ln shares: a move this short leaves the feed off its line by its square
_NUDGE = 1e-6  # of ln rho, for the drift of a predictor
_BESIDE_CRITICAL = 0.03, 0.01, 0.1, 0.003  # contrasts at which a curve is started from its critical point


class Step(NamedTuple):
    point: Point | None
    plane: Vector  # that it was corrected in
    event: int
    is_surely_stable: bool


class Survey(NamedTuple):
    longest_step: float
    arclength_plane: Vector
    contrast: float
    contrast_plane: Vector


class Corrector:
    """Without `specs`, the boundaries of a section: curves along which the last phase is about to appear."""

    ends_at_critical = False  # whether the curve would only retrace itself beyond

    def __init__(self, section: Section, specs: Specifications | None = None) -> None:
        self.section, self.grid, self.size = section, section.grid, len(section.grid.x)
        grid, corners, events = section.grid, len(section.ln_corners), NO_EVENTS
        overlap = corners > 1 and bool(((section.ln_corners > -math.inf).sum(axis=0) > 1).any())
        if specs is not None:
            self.ends_at_critical = True
        elif corners == 1:
            specs, events = Specifications(INCIPIENT, 0.0, UNUSED, 0.0), MAXIMA
        elif corners == 2:
            specs = Specifications(*((TEMPERATURE, section.T) if section.T else (PRESSURE, section.p)), UNUSED, 0.0)
            events = AZEOTROPES if len(grid.names) == 2 and not overlap else NO_EVENTS
        else:
            specs = Specifications(PRESSURE, section.p, TEMPERATURE, section.T)
        model, weights = grid.model(() if specs.first_kind == TEMPERATURE else ("T",)), np.exp(grid.ln_weights)
        self.setup = CurveSetup(
            model, grid.model(), specs, section.ln_corners, overlap, events, grid.owners, weights, len(grid.names)
        )
        densest, least = (
            math.log(_DENSEST * model.close_packing),
            math.log(section.trace) if section.trace else -math.inf,
        )
        self._bounds = np.array([
            [section.T_min, -math.inf, LN_UNDERFLOW, LN_UNDERFLOW, *[least] * MOST_CORNERS],
            [section.T_max, section.p_max, densest, densest, *[math.inf] * MOST_CORNERS],
        ])  # fmt: skip

    @cached_property
    def holds_tie_lines(self) -> bool:
        return self.section.holds_tie_lines

    @cached_property
    def _markers(self) -> tuple[Indices, Vector]:
        """A node of each corner's own, and ln of its amount in that corner."""
        nodes = self.section.own_nodes.argmax(axis=1)
        return nodes, self.section.ln_corners[np.arange(len(nodes)), nodes]

    def ln_shares_of(self, ln_rho: Vector) -> Vector:
        """Of a phase that is made of the corners, each of which has a node of its own."""
        return padded(ln_rho[self._markers[0]] - self._markers[1])

    def _point(self, row: Vector, kind: str = "") -> Point | None:
        return Point(row, self.size, kind) if len(row) else None

    def point(self, T: float, p: float, feed: Vector, table: Matrix, kind: str = "") -> Point:
        """Phases that are in equilibrium already. It has no tangent."""
        feed = np.array([*feed.tolist()[:MOST_CORNERS], *_ANY_DRIFT])
        return Point(corrector.row_of(self.setup, T, p, feed, table, np.zeros(table.size + 2)), self.size, kind)

    def as_parent(self, point: Point, parent: int) -> Point:
        """The same phases with another as the parent, where the tie lines lie in the section. It has no tangent."""
        table = point.table[[parent, *(a for a in range(len(point.table)) if a != parent)]]
        table[:, -1] = -math.inf
        table[0, -1] = -np.logaddexp.reduce(table[0, :-1])
        return self.point(point.T, point.p, self.ln_shares_of(table[0, :-1]), table)

    def with_shadows_as_parents(self, rows: Matrix) -> Matrix:
        """`as_parent` for many points of two phases at once."""
        twins, (nodes, ln_amounts) = rows.copy(), self._markers
        tables = twins[:, TABLE : TABLE + 2 * (self.size + 1)].reshape(len(rows), 2, -1)
        tables[:, :, :-1] = tables[:, ::-1, :-1].copy()
        tables[:, 0, -1], tables[:, 1, -1] = -np.logaddexp.reduce(tables[:, 0, :-1], axis=1), -math.inf
        ln_shares = tables[:, 0, nodes] - ln_amounts
        twins[:, LN_SHARES : LN_SHARES + len(nodes)] = ln_shares - np.logaddexp.reduce(ln_shares, axis=1)[:, None]
        twins[:, [LN_PACKING, LN_LAST_PACKING]] = rows[:, [LN_LAST_PACKING, LN_PACKING]]
        twins[:, DRIFT:TABLE] = twins[:, TABLE + tables[0].size :] = 0.0
        return twins

    def mirror_image(self, point: Point) -> Point:
        """The other end of this tie line, as the curve passes it beyond the critical point that lies ahead."""
        twin, rates = self.as_parent(point, 1), point.tangent[:-2].reshape(point.table.shape)
        twin.tangent[:-2].reshape(rates.shape)[:, :-1] = -rates[::-1, :-1]
        twin.tangent[self.size] = np.exp(twin.table[0, :-1] + twin.table[0, -1]) @ rates[1, :-1]
        twin.tangent[-2:] = -point.tangent[-2:]
        step = _NUDGE / np.abs(rates[1, :-1]).max()
        moved = self.ln_shares_of(twin.table[0, :-1] - step * rates[1, :-1])
        twin.row[DRIFT : DRIFT + MOST_CORNERS] = (moved - twin.feed[:MOST_CORNERS]) / step
        return twin

    def survey(self, point: Point) -> Survey:
        return Survey(*predictor_corrector.survey(self.setup, point.row))

    def solve(
        self, T: float, feed: Vector, table: Matrix, kind: int, value: float, plane: Vector = NOTHING
    ) -> Point | None:
        """`feed` is ln of the corners' shares, and their drift if that is known."""
        values = feed.tolist()
        drift = values[MOST_CORNERS:] if any(values[MOST_CORNERS:]) else _ANY_DRIFT
        feed = np.array([*values[:MOST_CORNERS], *(drift if len(self.section.ln_corners) == 3 else _NO_DRIFT)])
        return self._point(corrector.solve_point(self.setup, T, table, feed, kind, value, plane))

    def solve_in(self, plane: Vector, T: float, feed: Vector, table: Matrix) -> Point | None:
        """In the plane that passes through these phases."""
        return self.solve(T, feed, table, PLANE, level_of(plane, T, table), plane)

    def on_isotherm(self, T: float, feed: Vector, table: Matrix) -> Point | None:
        """At this T to the last digit, which may be a limit. The tangent is toward higher T."""
        plane = np.zeros(table.size + 2)
        plane[-2] = 1.0
        if point := self.solve(T, feed, table, PLANE, math.log(T), plane):
            point.row[AT_T] = T
        return point

    def start(self, T: float, feed: Vector, table: Matrix) -> Point | None:
        """The point of the curve that these phases nearly are, with a tangent."""
        weights = np.zeros_like(table)
        weights[:, :-1] = self.volume_shares(T, table)
        weights[0, :-1] += _TRACE_WEIGHT * self.setup.weights * (table[0, :-1] > -math.inf)
        for angle in _ANY_ANGLES:
            signs = np.cos(angle * (1 + np.add.outer(2 * np.arange(len(table)), np.append(self.grid.owners, 0))))
            if point := self.solve_in(np.append(weights * signs, [1.0, 0.0]), T, feed, table):
                return point.scaled(self.survey(point).longest_step)
        return None

    def volume_shares(self, T: float, table: Matrix) -> Matrix:
        ln_filled = table[:, :-1] + np.log(self.grid.volumes(T) + POINT_VOLUME)
        return np.asarray(np.exp(ln_filled - np.logaddexp.reduce(ln_filled, axis=1, keepdims=True)))

    def take_uneventful_steps(self, start: Point, here: Point, step_fraction: float) -> tuple[Matrix, float, Step]:
        """The points after `here` at which nothing happens, a row each; the step fraction then; the next step."""
        rows, step_fraction, reached, plane, event, is_stable = step_loop.take_uneventful_steps(
            self.setup, self._bounds, start.row, here.row, step_fraction
        )
        return rows, step_fraction, Step(self._point(reached), plane, event, is_stable)

    def special_points(self, here: Point, there: Point, plane: Vector) -> list[Point]:
        """Azeotropes, or with a fixed feed maxima of T and p, between two points of one branch."""
        if self.setup.events == NO_EVENTS:
            return []
        kind = AZEOTROPE if self.setup.events == AZEOTROPES else EXTREMUM
        return [Point(row, self.size, kind) for row in special_points_between(self.setup, here.row, there.row, plane)]

    def crossed_limit(self, point: Point) -> str:
        values = point.row[:DRIFT].tolist()
        for value, low, high, (below, above) in zip(values, *self._bounds.tolist(), _BOUND_NAMES, strict=True):
            if not low <= value <= high:
                return str(below if value < low else above)
        return ""

    def are_within_limits(self, rows: Matrix) -> np.ndarray:
        return np.asarray(((self._bounds[0] <= rows[:, :DRIFT]) & (rows[:, :DRIFT] <= self._bounds[1])).all(axis=1))

    def is_jammed(self, point: Point) -> bool:
        return bool(
            (np.exp(point.table[:, :-1]) @ self.grid.volumes(point.T)).max() > _JAMMED * self.setup.model.close_packing
        )

    def is_near(self, one: Point, other: Point) -> bool:
        """Within two or three steps."""
        logarithms = np.abs(one.row[LN_PACKING:DRIFT] - other.row[LN_PACKING:DRIFT])
        shares = np.abs(np.exp(one.row[LN_PACKING:DRIFT]) - np.exp(other.row[LN_PACKING:DRIFT]))
        return bool(max(abs(math.log(one.T / other.T)), shares.max()) < _NEAR and logarithms.max() < 1)

    def onto_limit(self, here: Point, there: Point, limit: str) -> Point | None:
        value = getattr(self.section, limit)
        kind, before, after = (PRESSURE, here.p, there.p) if limit == "p_max" else (TEMPERATURE, here.T, there.T)
        near = here if abs(before - value) < abs(after - value) or there.incipient != here.incipient else there
        point = self.solve(near.T, near.feed, near.table, kind, value)
        if point is None or not lies_between(point, here, there):
            return None
        point.tangent[:] = there.tangent
        return point

    def newcomer(self, point: Point) -> Vector | None:
        """ln rho of a phase against which this point is unstable."""
        lowest, ln_rho = stability_of(self.grid.model(), point.T, point.table)
        return ln_rho if lowest < UNSTABLE else None

    def node_before(self, here: Point, there: Point, newcomer: Vector) -> Point | None:
        """Where the newcomer, as the last phase, first touches the tangent plane."""
        table = np.vstack([there.table, [*newcomer, -math.inf]])
        return self.solve(there.T, there.feed, table, INCIPIENT, [*there.incipient, len(table) - 1][0])

    def without(self, node: Point, dropped: int) -> Point | None:
        """The start of the curve from a node that does without one phase, facing the way in which that one rises."""
        table = np.delete(node.table, dropped, axis=0)
        point = self.start(node.T, node.feed, table[np.argsort(table[:, -1] == -math.inf, kind="stable")])
        return point and point.scaled(math.copysign(1, self._rise(point, node.table[dropped, :-1])))

    def _rise(self, point: Point, ln_rho: Vector) -> float:
        """The rate along the tangent of another phase's tangent-plane distance."""
        lightest = int(np.logaddexp.reduce(point.table[:, :-1], axis=1).argmin())
        own, other = PhasePoint(self.grid, point.T, point.table[lightest, :-1]), PhasePoint(self.grid, point.T, ln_rho)
        rates, warming = point.tangent[:-2].reshape(point.table.shape)[lightest, :-1], point.T * point.tangent[-2]
        coordinates = np.append(own.thermal.basis @ (own.rho * rates), warming)
        potentials = rates + own.thermal.basis.T @ (own.thermal.curvature[:-1] @ coordinates)
        return float(other.thermal.extra_gradient[0] * warming - other.rho @ potentials + point.tangent[-1])

    def growing(self, node: Point, grown: int) -> Point | None:
        """The first point of the curve from a node along which one of its incipient phases grows."""
        table = node.table.copy()
        ln_feed = np.logaddexp.reduce(table[:, :-1] + table[:, -1:])
        counts = self.volume_shares(node.T, table)[grown] > _COUNTS
        most = min((ln_feed[counts] - table[grown, :-1][counts]).min(), np.logaddexp.reduce(table[:, -1]))
        table[grown, -1] = most + _LN_FIRST_AMOUNT
        plane = np.zeros_like(table)
        plane[grown, -1], plane[node.table[:, -1].argmax(), -1] = 1.0, -1.0
        order = np.argsort(table[:, -1] == -math.inf, kind="stable")
        point = self.solve_in(np.append(plane[order], [0.0, 0.0]), node.T, node.feed, table[order])
        return point and point.scaled(self.survey(point).longest_step)

    def critical_between(self, here: Point, there: Point) -> list[Point] | None:
        """The critical point that a step has jumped over, if it is the feed's own; None if that is not found."""
        if len(here.table) > 2 or (len(self.section.ln_corners) > 1 and not (self.section.T or self.section.p)):
            return []
        before, after = self.survey(here).contrast, self.survey(there).contrast
        middle = Point((after * here.row + before * there.row) / (before + after), self.size)
        critical = self.critical_near(middle.T, middle.feed, float(np.logaddexp.reduce(middle.table[0, :-1])))
        if critical is None:
            return None
        table = np.column_stack([critical.table[:, :-1], np.logaddexp(here.table[:, -1], there.table[:, -1])])
        return [self.point(critical.T, critical.p, critical.feed, table, CRITICAL)]

    def critical_near(self, T: float, feed: Vector, ln_density: float) -> Point | None:
        """A critical point of the section, within about a step, as a parent and a shadow that are the same."""
        section, corners = self.section, len(self.section.ln_corners)
        T, ln_shares, (warming, compression, mixing) = section.T or T, feed[:corners], _CRITICAL_REACH
        for _ in range(CORRECTOR_ITERATIONS):
            ln_feed = section.ln_feed(ln_shares)
            present = ln_feed > -math.inf
            axes = np.zeros((corners + (not section.T), self.size + 1))
            axes[0, :-1], axes[-1, -1] = compression, 0.0 if section.T else warming
            if corners > 1:
                ln_parts = section.ln_corners[:, present] + ln_shares[:, None]
                parts = np.exp(ln_parts - np.logaddexp.reduce(ln_parts))[1:]
                filling = self.volume_shares(T, np.array([[*(ln_feed + ln_density), 0.0]]))[0, present]
                axes[1:corners, :-1][:, present] = mixing * (parts - (parts @ filling)[:, None])  # at one packing
            found, T, p, ln_rho = solve_critical(
                self.grid.third_order_model, eigensolver(), T, ln_feed + ln_density, axes, section.p
            )
            if not found:
                return None
            if corners > 1:
                change = ln_rho[present] - ln_feed[present] - ln_density
                moves = mixing * np.linalg.lstsq(axes[:corners, :-1][:, present].T, change)[0][1:]
                ln_shares, ln_density = ln_shares + np.append(0.0, moves), np.logaddexp.reduce(ln_rho)
            if not self.setup.overlap or abs(moves).max() < _FEED_SETTLED:
                table = np.array([[*ln_rho, 0.0], [*ln_rho, -math.inf]])
                return self.point(T, section.p or p, padded(ln_shares), table, CRITICAL)
        return None

    def beside_critical(self, T: float, feed: Vector, ln_rho: Vector, others: Matrix | None = None) -> Point | None:
        """A stable point near a critical phase, facing away. `others` are further incipient phases."""
        direction = np.where(ln_rho > -math.inf, criticality(self.grid, T, ln_rho).direction, 0.0)
        shares = self.volume_shares(T, np.array([[*ln_rho, 0.0]]))[0]
        direction /= math.sqrt(shares @ direction**2)
        for contrast in _BESIDE_CRITICAL:
            parent = ln_rho - contrast * direction / 2 * self.holds_tie_lines
            table = np.array([[*parent, -np.logaddexp.reduce(parent)], [*(parent + contrast * direction), -math.inf]])
            table = table if others is None else np.vstack([table, others])
            plane = np.zeros_like(table)
            plane[0, :-1], plane[1, :-1] = -shares * direction, shares * direction
            own = self.ln_shares_of(parent) if self.holds_tie_lines else feed
            if len(self.section.ln_corners) == 3 and self.holds_tie_lines:
                own = np.append(own, own - feed[:MOST_CORNERS])
            point = self.solve_in(np.append(plane, [0.0, 0.0]), T, own, table)
            if point and self.newcomer(point) is None:
                return point
        return None


def level_of(plane: Vector, T: float, table: Matrix) -> float:
    used = plane[:-2] != 0  # absent nodes and an incipient phase's volume are -inf
    return float(plane[:-2][used] @ table.ravel()[used] + plane[-2] * math.log(T))
