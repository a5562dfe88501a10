"""Descent to a minimum of the energy in some of the unknowns (docs/theory/unknowns.md).

The steps are implicit ones along dy/dt = -R, with the other closures as constraints. They never compare energies, which
do not feel the unknowns of a species that is absent or a trace.
"""

import math

from isochor.jit.dialect import Matrix, Vector, compiled, on_stack, optional
from isochor.numerics.lu import solve
from isochor.numerics.tolerances import MOST_HALVINGS, TINY
from isochor.phase import records as at
from isochor.phase.diagnostics import CLOSURES, report
from isochor.phase.linearization import copy_jacobian, evaluate_equations, moved
from isochor.phase.records import Equations, Fluid, Phase

_MOST_STEPS = 2000  # a hundred unknowns may each have to leave a saddle of their own
_LONGEST_STEP = 2.0  # in units of an unknown's scale
_NONLINEARITY = 0.6  # what the linear model may miss, as a share of the step; below 1 the step still goes downhill
_STRIDE = 2.0  # the shift is at least the slope over this, which is then about the longest step
_NEAR = 1e-4  # a Newton step this short is left to Newton's method
_LEAST_SHIFT, _SHIFT_RATIO, _LARGEST_SHIFT = 1e-3, 1.5, 1e12  # that are tried, to make the curvature positive
_MARGIN = 1.5  # on a shift that suffices, so that the step is not a leap along a null vector
_STIFFEST = 1e-7  # a constraint's pivot is raised to this share of its row, or it would swamp the curvature's digits
_AT_REST, _NUDGE = 1e-9, 0.1  # a step this short rests on a saddle, which an unknown is pushed off by so much
_CONVEX, _UNKNOWN = -1, -2  # beside the place of a pivot that is not positive
_COOLING = 1.2  # of 1 + the tether, from one stage to the next
_STAGES_AT_ONCE, _MOST_STAGES = 4, 100  # in the search for a tether that makes the energy convex
_FOUND, _FAILED, _CONCAVE = 0, 1, 2


@compiled
def _eliminate(matrix: Matrix, i: int) -> None:
    """Row i of an LU, from the rows above it. Four of them are taken at once, which spares most of the stores."""
    row, size = matrix[i], len(matrix)
    for k in range(0, i - 3, 4):
        first, second, third, fourth = matrix[k], matrix[k + 1], matrix[k + 2], matrix[k + 3]
        a = row[k] / first[k]
        b = (row[k + 1] - a * first[k + 1]) / second[k + 1]
        c = (row[k + 2] - a * first[k + 2] - b * second[k + 2]) / third[k + 2]
        d = (row[k + 3] - a * first[k + 3] - b * second[k + 3] - c * third[k + 3]) / fourth[k + 3]
        row[k], row[k + 1], row[k + 2], row[k + 3] = a, b, c, d
        if a != 0 or b != 0 or c != 0 or d != 0:
            for j in range(k + 4, size):
                row[j] = row[j] - a * first[j] - b * second[j] - c * third[j] - d * fourth[j]
    for k in range(i - i % 4, i):
        ratio = row[k] = row[k] / matrix[k, k]
        for j in range(k + 1, size if ratio != 0 else 0):
            row[j] -= ratio * matrix[k, j]


@compiled
def _factor_shifted(equations: Equations, first: int, shift: float) -> int:
    """LU in the given order, so that the pivots from `first` on have the signs of the constrained Hessian's.

    Returns the place of the first of them that is not positive, or `_CONVEX`.
    """
    copy_jacobian(equations)
    matrix, size = equations.factors, len(equations.scales)
    for k in range(size):
        _eliminate(matrix, k)
        equations.pivots[k], row = k, matrix[k]
        if k >= first:
            row[k] += shift
        elif k >= equations.moments:
            largest = TINY
            for j in range(k, size):
                largest = max(largest, abs(row[j]))
            row[k] = math.copysign(max(abs(row[k]), _STIFFEST * largest), row[k])
        if not math.isfinite(row[k]):
            return _UNKNOWN
        if k >= first and row[k] <= 0:
            return k
    return _CONVEX


@compiled
def _convexify(equations: Equations, first: int, tether: float, least: float, last: float) -> float:
    """Factors with a shift of which a part makes the curvature positive; inf if none does.

    It is `least` or more, or zero where that is slight and none is needed.
    """
    if least < _LEAST_SHIFT and _factor_shifted(equations, first, tether) == _CONVEX:
        return 0.0
    shift = least
    while _factor_shifted(equations, first, tether + shift / _MARGIN) != _CONVEX:
        shift = max(shift * _SHIFT_RATIO, last / _SHIFT_RATIO**2, _LEAST_SHIFT)
        if not shift < _LARGEST_SHIFT:
            return math.inf
    return shift if _factor_shifted(equations, first, tether + shift) == _CONVEX else math.inf


@compiled
def _solved_size(equations: Equations, right_side: Vector) -> float:
    """Solves in place. Returns the largest entry among the unknowns."""
    for k in range(equations.moments):
        right_side[k] = 0.0
    solve(equations.factors, equations.pivots, right_side)
    size = 0.0
    for k in range(equations.moments, len(right_side)):
        size = max(size, abs(right_side[k])) if math.isfinite(right_side[k]) else math.inf
    return size


@compiled
def _descend(
    fluid: Fluid, phase: Phase, equations: Equations, tether: float, travelled: Vector, must_be_convex: bool
) -> int:
    """To a minimum of the energy and the tether, which pulls each unknown back by how far it has `travelled`."""
    moments, size, bounds = equations.moments, len(equations.scales), fluid.bounds
    first, inner, values = size - fluid.layout[at.MINIMIZED], phase.variables[equations.outer :], equations.values
    step, missed, origin, change = on_stack(size), on_stack(size), on_stack(size), on_stack(size)
    residuals, slopes = on_stack(size), on_stack(size)
    if not evaluate_equations(fluid, phase, equations):
        return _FAILED
    reach, shift = _LONGEST_STEP, 0.0
    for iteration in range(_MOST_STEPS):
        slope = 0.0
        for k in range(moments, size):
            residuals[k] = values[1 + k - moments]
            step[k] = -residuals[k] - (tether * travelled[k] if k >= first else 0.0)
            slope = max(slope, abs(step[k]) / equations.scales[k]) if k >= first else slope
            slopes[k] = step[k]
        least = slope / _STRIDE
        shift = _convexify(equations, first, tether, least, shift)
        if must_be_convex and least < shift < math.inf:
            return _CONCAVE
        length = _solved_size(equations, step) if shift < math.inf else math.inf
        report(fluid, CLOSURES, iteration, length)
        if length == math.inf:
            return _FAILED
        unstable = _UNKNOWN
        if length < _NEAR:
            unstable = _factor_shifted(equations, first, tether) if shift else _CONVEX
        is_last, is_on_saddle = unstable == _CONVEX, unstable >= 0 and length < _AT_REST
        if length < _NEAR and not is_last:
            _factor_shifted(equations, first, tether + shift)
        if is_on_saddle:
            step[unstable] = length = _NUDGE
        for k in range(moments, size):
            origin[k], change[k] = inner[k], step[k] * equations.scales[k]
            slopes[k] -= (tether + shift) * step[k] if k >= first else 0.0
        fraction = 1.0
        for attempt in range(MOST_HALVINGS + 1):
            fraction = reach / length if length > reach else 1.0
            for k in range(moments, size):
                inner[k] = moved(origin[k], fraction * change[k], bounds[k - moments, 0], bounds[k - moments, 1])
            if is_last:
                break
            if evaluate_equations(fluid, phase, equations):
                for k in range(moments, size):
                    missed[k] = values[1 + k - moments] - residuals[k] - fraction * slopes[k]
                error = _solved_size(equations, missed) / (fraction * length)
                if error < _NONLINEARITY or is_on_saddle:
                    reach = min(2 * reach, _LONGEST_STEP) if error < _NONLINEARITY / 2 else reach
                    break
            if attempt == MOST_HALVINGS:
                return _FAILED
            reach = fraction * length / 2
        for k in range(first, size):
            travelled[k] += fraction * step[k]
        if is_last:
            return _FOUND
    return _FAILED


@optional
def descend_to_minimum(fluid: Fluid, phase: Phase, equations: Equations) -> bool:
    """From the present unknowns to where the curvature is positive and Newton's method converges.

    Where the energy is concave, a plain descent ends in a minimum that the lengths of its steps have chosen. So the
    unknowns are tethered to their starts until it is convex, and released in stages.
    """
    inner, size = phase.variables[equations.outer :], len(equations.scales)
    starts, travelled = on_stack(size), on_stack(size)
    for k in range(size):
        starts[k] = inner[k]
    stage, outcome = -_STAGES_AT_ONCE, _CONCAVE
    while outcome == _CONCAVE and stage < _MOST_STAGES:
        stage += _STAGES_AT_ONCE
        for k in range(size):
            inner[k], travelled[k] = starts[k], 0.0
        outcome = _descend(fluid, phase, equations, _COOLING**stage - 1, travelled, True)
    phase.is_annealed = stage > 0
    while outcome == _FOUND and stage > 0:
        stage -= 1
        outcome = _descend(fluid, phase, equations, _COOLING**stage - 1, travelled, False)
    if phase.is_annealed and outcome != _FOUND:  # a stage can circle a flat saddle that a plain descent passes by
        for k in range(size):
            inner[k] = starts[k]
        outcome = _descend(fluid, phase, equations, 0.0, travelled, False)
    return outcome == _FOUND
