"""Whether a point lies on a curve that has been traced, within the error of straight lines between its points.

A place is the start of a point's row. Temperature, feed and overall packing fix a state, even where p does not.
"""

import math
from typing import TypeAlias

import numpy as np

from isochor.jit.dialect import Matrix, Vector, compiled, entry_point
from isochor.numerics.tolerances import TINY
from isochor.phase.evaluate import make_fluid
from isochor.phase.records import Model
from isochor.solvers.continuation.curve_point import AT_T, LN_LAST_PACKING, LN_PACKING, LN_SHARES, weigh

_SCALE = 10  # of ln T, a packing and a share, which change a tenth as much as the logarithms of the last two
_CHORD_ERROR, _SAME_PLACE = 0.1, 1e-6  # how far a branch strays from a step's chord, over its length; and from a point
_ON_THE_PATH = 1e-9  # of T or of a ratio of shares, so that a line which ends on it counts

_Straight: TypeAlias = tuple[float, float, float, float, float, float, float, float]


@compiled
def _straightened(place: Vector) -> _Straight:
    """Coordinates in which a branch is about straight between its points."""
    own, last = place[LN_PACKING], place[LN_LAST_PACKING]
    first, second, third = place[LN_SHARES], place[LN_SHARES + 1], place[LN_SHARES + 2]
    return (
        _SCALE * math.log(place[AT_T]),
        first,
        second,
        third,
        own,
        _SCALE * math.exp(own),
        last,
        _SCALE * math.exp(last),
    )


@compiled
def _is_on_chord(goal: _Straight, first: _Straight, last: _Straight) -> bool:
    square = along = miss = 0.0
    for k in range(len(goal)):
        square += (last[k] - first[k]) ** 2
        along += (last[k] - first[k]) * (goal[k] - first[k])
    along = min(max(along / (square + TINY), 0.0), 1.0)
    for k in range(len(goal)):
        miss += (first[k] + along * (last[k] - first[k]) - goal[k]) ** 2
    return math.sqrt(miss) <= _CHORD_ERROR * math.sqrt(square) + _SAME_PLACE


@compiled
def lies_between(target: Vector, start: Vector, end: Vector) -> bool:
    return _is_on_chord(_straightened(target), _straightened(start), _straightened(end))


@entry_point
def step_that_holds(target: Vector, places: Matrix) -> int:
    """The last place that ends a step on which the target lies; -1 if there is none."""
    goal, first = _straightened(target), _straightened(places[len(places) - 1])
    for k in range(len(places) - 1, -1, -1):
        first, last = _straightened(places[max(k - 1, 0)]), first
        if _is_on_chord(goal, first, last):
            return k
    return -1


@entry_point
def passes_between(model: Model, places: Matrix, ends: Matrix, ln_ratio: float) -> bool:
    """Whether a line passes between two states of one feed, by more than the error of its straight pieces.

    The states are rows of T and ln rho. `ln_ratio` is that of the feed's first two shares; NaN if the feed is fixed.
    """
    fluid, T = make_fluid(model, ends[0, 0]), ends[0, 0]
    store, along = np.empty((2, fluid.size)), LN_PACKING if ends[1, 0] == T else AT_T
    one, other = T, ends[1, 0]
    if along == LN_PACKING:
        one, other = weigh(fluid, ends[0, 1:], store[0], store[1])[0], weigh(fluid, ends[1, 1:], store[0], store[1])[0]
    after = math.nan
    for k in range(len(places)):
        place, before = places[k], after
        after = place[AT_T] - T if math.isnan(ln_ratio) else place[LN_SHARES] - place[LN_SHARES + 1] - ln_ratio
        if k and (before < _ON_THE_PATH) != (after < _ON_THE_PATH):
            rise = place[along] - places[k - 1, along]
            crossed = place[along] - rise * after / (after - before)
            if min(one, other) + _CHORD_ERROR * abs(rise) < crossed < max(one, other) - _CHORD_ERROR * abs(rise):
                return True
    return False
