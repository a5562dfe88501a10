"""Runs of steps along a curve on which nothing happens. The first step on which anything might is left to Python.

See eqs 1 and 2 of docs/theory/continuation.md.
"""

import numpy as np

from isochor.jit.dialect import Matrix, Vector, compiled, entry_point
from isochor.phase.evaluate import evaluate_at, make_fluid, make_phase, set_temperature
from isochor.phase.records import Fluid, Phase
from isochor.solvers.continuation.curve_point import AT_P, AT_T, CurveSetup, make_curve_point, table_in
from isochor.solvers.continuation.polylines import lies_between
from isochor.solvers.continuation.predictor_corrector import ORDINARY, take_step
from isochor.solvers.continuation.special_points import passes_special_point, trends
from isochor.solvers.stability.descent import UNSTABLE
from isochor.solvers.stability.tangent_plane import minimize_tpd

FASTER, SLOWER = 1.6, 0.4  # the step fraction's change after a step, and after a failure
LONGEST_RUN = 64  # so that progress shows, and an interrupt is heard


@compiled
def is_stable_row(fluid: Fluid, phases: list[Phase], row: Vector) -> bool:
    set_temperature(fluid, row[AT_T])
    table = table_in(fluid, row)
    for a in range(len(phases)):
        evaluate_at(fluid, phases[a], table[a], 0.0)
    return minimize_tpd(fluid, phases, row[AT_P] / row[AT_T], False)[0] >= UNSTABLE


@compiled
def is_within(bounds: Matrix, row: Vector) -> bool:
    is_inside = len(row) > 0
    for k in range(len(bounds[0])):
        is_inside = is_inside and bounds[0, k] <= row[k] <= bounds[1, k]
    return is_inside


@entry_point
def take_uneventful_steps(
    setup: CurveSetup, bounds: Matrix, origin: Vector, start: Vector, step_fraction: float
) -> tuple[Matrix, float, Vector, Vector, int, bool]:
    """The uneventful points, a row each; the step fraction by then; and the step after them.

    Of that step: what it reached, its plane, what it is, and whether it is surely stable and within the bounds.
    """
    fluid, tester = make_fluid(setup.model, start[AT_T]), make_fluid(setup.isothermal, start[AT_T])
    here, count, phases = make_curve_point(fluid, start), 0, [make_phase(tester)]
    rows, plane = np.empty((LONGEST_RUN, len(start))), np.empty(len(here.tangent))
    for _ in range(1, len(here.table)):
        phases.append(make_phase(tester))
    while True:
        row, event = take_step(fluid, setup, here, step_fraction, plane)
        is_stable = is_within(bounds, row) and is_stable_row(tester, phases, row)
        if not is_stable or event != ORDINARY or count == LONGEST_RUN or lies_between(origin, here.row, row):
            break
        there = make_curve_point(fluid, row)
        before, after = trends(setup, here), trends(setup, there)
        if passes_special_point(setup, before[0], after[0]) or passes_special_point(setup, before[1], after[1]):
            break
        for j in range(len(row)):
            rows[count, j] = row[j]
        here, count, step_fraction = there, count + 1, min(1.0, FASTER * step_fraction)
    return rows[:count], step_fraction, row, plane, event, is_stable
