"""Curves and the nodes at which they meet. Every curve that leaves a node is followed.

Along a boundary one phase has no amount, and at a node two have none. Four boundaries leave it: one of the two phases
stays incipient, while the other either rises above the tangent plane or grows.
"""

import math
from bisect import bisect_right
from collections.abc import Iterable, Iterator

import numpy as np

from isochor.equilibrium.tracing.corrector import Corrector, level_of
from isochor.equilibrium.tracing.following import FAINT, Advance, follow
from isochor.equilibrium.tracing.points import CLOSES, NODE, PURE, STALLED, Line, Piece, Point, backward
from isochor.jit.dialect import Vector
from isochor.solvers.continuation.curve_point import DRIFT, LN_SHARES

MOST_PHASES = 5  # on a curve: cold polydisperse fluids split without end
_MIRROR_STRIDE = 6  # points; a shadow's curve may lie within the limits for only a stretch
# A shadow's curve takes over the points while ln of its shares moves about as little as in a step of its own, but for a
# few at each end, where events are met by continuation.
_MIRRORED_STEP, _MIRROR_MARGIN = 1.2, 2
_MOST_LINES = 200  # many times what any diagram has


class Network:
    """`most` is the number of phases, with the incipient one, on the curves that are wanted."""

    def __init__(self, corrector: Corrector, advance: Advance, most: int = 2) -> None:
        self.corrector, self.section, self._advance, self.most = corrector, corrector.section, advance, most
        self.lines: list[Line] = []
        self.nodes: list[Point] = []
        self.lost: list[Point] = []  # nodes from which a curve could not be started
        self._unexplored: list[Point] = []
        self._unmirrored: list[Line] = []

    def holds(self, point: Point) -> bool:
        return any(line.holds(point) for line in self.lines)

    def grow(self, seeds: Iterable[Point | None]) -> None:
        """Traces, both ways, the curve through each stable seed, and all that it leads to."""
        for seed in seeds:
            self._trace(seed)
            self.explore()

    def explore(self) -> None:
        while (self._unexplored or self._unmirrored) and len(self.lines) < _MOST_LINES:
            if self._unexplored:
                self._leave(self._unexplored.pop(0))
            else:
                self._mirror(self._unmirrored.pop(0))
        self.lost += self._unexplored
        self._unexplored = []

    def _trace(self, seed: Point | None) -> None:
        if seed is not None and not self.corrector.crossed_limit(seed) and not self.holds(seed):
            self._extend(seed, [], seed)

    def _extend(self, first: Point, before_last: list[Piece], last: Point) -> None:
        """Adds the curve of which this stretch is known. The tangents of its ends point the same way."""
        onward = follow(self.corrector, last, self._advance)
        if onward.end == CLOSES:
            self.add(Line(onward.pieces, (CLOSES, CLOSES), last.size))
            return
        back = follow(self.corrector, first.scaled(-1), self._advance, False)
        pieces = backward(back.pieces[1:]) + before_last + onward.pieces
        self.add(Line(pieces, (back.end, onward.end), last.size), back.node, onward.node)

    def add(self, line: Line, *nodes: Point | None) -> None:
        # An earlier curve that broke off may turn out to be a part of this one.
        self.lines = [old for old in self.lines if STALLED not in old.ends or not line.covers(old)]
        if STALLED in line.ends:
            line = self._bridged(self._bridged(line.reversed()).reversed())
        self.lines.append(line)
        if len(self.section.ln_corners) > 1 and len(line.first.table) == 2 and self.corrector.holds_tie_lines:
            self._unmirrored += [] if self.corrector.ends_at_critical else [line]
        for node in filter(None, nodes):
            self.add_node(node)

    def _bridged(self, line: Line) -> Line:
        """Joins the line's last point to one that stalled on the other side of the same faint stretch.

        Where two phases stay all but critical for a while, round-off hides the curve from both sides.
        """
        corrector, here = self.corrector, line.last
        if line.ends[1] != STALLED or (survey := corrector.survey(here)).contrast > FAINT:
            return line
        for old in self.lines:
            for other in (old, old.reversed()):
                there = other.first
                if other.ends[0] != STALLED or len(there.row) != len(here.row) or not corrector.is_near(here, there):
                    continue
                is_jump = level_of(survey.contrast_plane, there.T, there.table) < 0
                passed = corrector.critical_between(here, there) if is_jump else []
                if passed is not None:
                    self.lines.remove(old)
                    return Line([*line.pieces, *passed, *other.pieces], (line.ends[0], other.ends[1]), line.size)
        return line

    def add_node(self, node: Point) -> None:
        for twin in [node, *self._with_other_parents(node)]:
            if not any(twin.is_at(known, with_last_phase=False) for known in self.nodes):
                self.nodes.append(twin)
                self._unexplored.append(twin)

    def _with_other_parents(self, node: Point) -> Iterator[Point]:
        if (
            len(node.incipient) == len(node.table) - 1
            and self.corrector.holds_tie_lines
            and not self.corrector.ends_at_critical
        ):
            for parent in node.incipient:
                yield self.corrector.as_parent(node, parent)

    def _mirror(self, line: Line) -> None:
        """Where the tie lines lie in the diagram, each shadow is the parent of a point too."""
        if not (points := line.points[1:-1]):
            return
        twins = self.corrector.with_shadows_as_parents(np.array([point.row for point in points]))
        is_usable = self.corrector.are_within_limits(twins) & [not point.kind for point in points]
        is_close = np.abs(np.diff(twins[:, LN_SHARES:DRIFT], axis=0)).max(axis=1) < _MIRRORED_STEP
        breaks = [0, *(np.flatnonzero(~(is_close & is_usable[:-1] & is_usable[1:])) + 1).tolist(), len(twins)]
        for k in range(len(twins))[_MIRROR_STRIDE // 2 :: _MIRROR_STRIDE] or range(len(twins)):
            if not is_usable[k] or self.holds(Point(twins[k], line.size)):
                continue
            after = bisect_right(breaks, k)
            run = twins[breaks[after - 1] : breaks[after]][_MIRROR_MARGIN:-_MIRROR_MARGIN]
            if len(run) > 2 and (first := self._facing(run[0], run[1])) and (last := self._facing(run[-1], run[-2])):
                self._extend(first, [first, run[1:-1]], last.scaled(-1))
            else:
                self._trace(self._started(twins[k]))

    def _started(self, row: Vector) -> Point | None:
        point = Point(row, self.corrector.size)
        return self.corrector.start(point.T, point.feed, point.table)

    def _facing(self, row: Vector, neighbor: Vector) -> Point | None:
        """The point of this row, with a tangent toward its neighbor; None if a known curve has it."""
        if (point := self._started(row)) is None or self.holds(point):
            return None
        plane, ahead = self.corrector.survey(point).arclength_plane, Point(neighbor, point.size)
        distance = level_of(plane, ahead.T, ahead.table) - level_of(plane, point.T, point.table)
        return point.scaled(math.copysign(1, distance))

    def _leave(self, node: Point) -> None:
        corrector = self.corrector
        if corrector.crossed_limit(node) == PURE:
            return
        for phase in node.incipient:
            others = [a for a in node.incipient if a != phase]
            present = [a for a in range(len(node.table)) if a not in node.incipient]
            for order in ([*present, *others], [*present, phase, *others]):
                first = corrector.point(node.T, node.p, node.feed, node.table[order])
                if len(order) > self.most or corrector.crossed_limit(first) or self._leaves(first):
                    continue
                grows = phase in order
                start = corrector.growing(node, phase) if grows else corrector.without(node, phase)
                if start is None:
                    self.lost.append(node)
                    continue
                pieces, end, reached = follow(corrector, start, self._advance, may_close=False)
                self.add(Line([first, *pieces[not grows :]], (NODE, end), node.size), reached)

    def _leaves(self, first: Point) -> bool:
        ends = [at for line in self.lines for at in line.ends_at(NODE)]
        return any(len(at.row) == len(first.row) and at.is_at(first) for at in ends)


def joined(lines: list[Line]) -> list[Line]:
    """Lines that meet at nodes, as one. A node then stands twice: with the phases before it, and with those after."""
    pending, whole = list(lines), []
    while pending:
        line = pending.pop(0)
        for _ in range(2):
            while line.ends[1] == NODE and (following := _next(line.last, pending)):
                line = Line(line.pieces + following.pieces, (line.ends[0], following.ends[1]), line.size)
            line = line.reversed() if len(lines) > 1 else line
        if line.ends == (NODE, NODE) and line.first.is_at(line.last, with_last_phase=False):
            line = Line(line.pieces, (CLOSES, CLOSES), line.size)
        whole.append(line)
    return whole


def _next(last: Point, pending: list[Line]) -> Line | None:
    """Takes out the line that goes on from this point."""
    for line in pending:
        for at, end in zip((line.first, line.last), line.ends, strict=True):
            if end == NODE and at.is_at(last, with_last_phase=False):
                pending.remove(line)
                return line if at is line.first else line.reversed()
    return None
