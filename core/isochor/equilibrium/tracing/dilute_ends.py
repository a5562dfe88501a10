"""Where a parent is all but pure and its shadow is not, a curve is followed on, and may come back out of the corner."""

import math
from itertools import takewhile

import numpy as np

from isochor.equilibrium.tracing.corrector import LIMITS, Corrector
from isochor.equilibrium.tracing.following import Advance, follow
from isochor.equilibrium.tracing.network import Network
from isochor.equilibrium.tracing.points import CLOSES, PURE, Line, Point
from isochor.equilibrium.tracing.section import TRACE, Section
from isochor.solvers.continuation.curve_point import DRIFT, LN_SHARES

_VISIBLE = 1e-3  # of a shadow's volume: with less of a corner in it, a curve has arrived as far as any plot shows
_FAINTEST = 1e-200  # a share that leaves room for a thin gas's density, short of underflow
_FIRST_POINTS = 8  # of a curve, among which one step out of the corner ends
_BACK = "the corner is no longer a trace"


class _InCorner(Corrector):
    """A boundary while one of two corners is a trace in the parent."""

    def __init__(self, section: Section, scarce: int) -> None:
        super().__init__(section._replace(trace=_FAINTEST))
        self._share, self._nodes = LN_SHARES + scarce, section.own_nodes[scarce]
        self._bounds[1, self._share] = math.log(TRACE)

    def crossed_limit(self, point: Point) -> str:
        return _BACK if point.row[self._share] > math.log(TRACE) else super().crossed_limit(point)

    def shows(self, point: Point) -> bool:
        return bool(self.volume_shares(point.T, point.table)[-1, self._nodes].sum() > _VISIBLE)


def extend_into_corners(network: Network, advance: Advance) -> None:
    """Of a section between two corners. Nothing branches off these stretches, and any obstacle ends them."""
    pending, done = list(network.lines), []
    while pending:
        line = pending.pop(0)
        for _ in range(2):
            line = _extended(line, network.section, pending, advance).reversed()
        done.append(line)
    network.lines = done


def _extended(line: Line, section: Section, others: list[Line], advance: Advance) -> Line:
    """Beyond its last point. Takes out of the `others` any that it joins."""
    if line.ends[1] != PURE or len(line.last.table) > 2:
        return line
    scarce = int(np.argmin(line.last.feed[:2]))
    corrector = _InCorner(section, scarce)
    if not corrector.shows(line.last):
        return line
    start = line.last.scaled(-math.copysign(1, line.last.row[DRIFT + scarce]))
    pieces, end, _ = follow(corrector, start, advance, may_close=False)
    found = Line(pieces, (PURE, end), line.size).points[1:]
    points = list(takewhile(corrector.shows, found))
    if end == _BACK and len(points) == len(found):
        for other in (line, *others):
            for onward in (other,) if other is line else (other, other.reversed()):
                rest = onward.points
                if onward.ends[0] == PURE and Line([*rest[:_FIRST_POINTS]], onward.ends, line.size).holds(found[-1]):
                    if other is line:
                        return Line([*rest[1:], *points[:-1], rest[1]], (CLOSES, CLOSES), line.size)
                    others.remove(other)
                    whole = Line([*line.pieces, *points[:-1], *rest[1:]], (line.ends[0], onward.ends[1]), line.size)
                    return _extended(whole, section, others, advance)
    end = end if end in LIMITS and len(points) == len(found) else PURE
    return Line([*line.pieces, *points], (line.ends[0], end), line.size)
