"""Many points in one compiled loop. A point that fails here is left to the slower, surer route."""

import math

import numpy as np

from isochor.jit.dialect import Indices, Matrix, Vector, compiled, entry_point
from isochor.phase.evaluate import ANY_TEMPERATURE, draws_warning, make_fluid, make_phase, set_temperature
from isochor.phase.records import OK, Fluid, Model, Phase
from isochor.phase.saturation_table import SaturationLine
from isochor.phase.shortcuts import PURE_LINE, may_take
from isochor.solvers.boundary.bubble_dew import saturate
from isochor.solvers.boundary.pure_flash import split_pure
from isochor.solvers.boundary.pure_saturation import follow_pure
from isochor.solvers.newton.phase_table import sort_by_packing
from isochor.solvers.newton.specifications import INCIPIENT, PRESSURE, SHARE, TEMPERATURE, VOLUME, Specifications
from isochor.solvers.phase_split.gibbs_minimization import split_afresh
from isochor.solvers.phase_split.multiphase_newton import common_pressure, converge_stable

_BAR = 7.243e-3  # in molecular units: as good a first pressure as any
_GAS_LIKE = 0.7  # the compressibility factor that gives a first pressure at a given volume
_FOLLOWED = 0.01  # a pure fluid's line is solved afresh, with a stability test, after this change of ln T
_FURTHEST_EXTRAPOLATION = 3  # in lengths of the last step


@compiled
def _solve(fluid: Fluid, specs: Specifications, ln_feed: Vector, is_bubble: bool) -> tuple[bool, list[Phase]]:
    if specs.second_kind == INCIPIENT:
        found, phases = saturate(fluid, specs, ln_feed, is_bubble)
        sort_by_packing(phases)
        return found, phases
    if specs.second_kind == SHARE:
        share = specs.second_value
        edge = Specifications(specs.first_kind, specs.first_value, INCIPIENT, 1.0, specs.plane, specs.mixing, specs.gas)
        found, phases = saturate(fluid, edge, ln_feed, 2 * share < 1)
        if not found or not 0 < share < 1:
            return False, phases
        sort_by_packing(phases)
        phases[0].ln_volume = math.log(share / phases[0].density)
        phases[1].ln_volume = math.log((1 - share) / phases[1].density)
        return converge_stable(fluid, phases, ln_feed, specs), phases
    pressure = _BAR / fluid.T
    for kind, value in ((specs.first_kind, specs.first_value), (specs.second_kind, specs.second_value)):
        if kind == PRESSURE:
            pressure = value / fluid.T
        elif kind == VOLUME and specs.first_kind != PRESSURE:
            pressure = _GAS_LIKE / value
    status, phases = split_afresh(fluid, pressure, ln_feed)
    return status == OK and (specs.second_kind == PRESSURE or converge_stable(fluid, phases, ln_feed, specs)), phases


@entry_point
def solve_many(
    model: Model,
    kinds: Specifications,
    line: SaturationLine,
    points: Matrix,
    ln_feeds: Matrix,
    is_bubble: bool,
    highest_p: float,
) -> tuple[Indices, Matrix, Indices]:
    """Each point's number of phases, 0 if it failed; the tables one below the other; and the places that failed.

    A point's row holds the two values, the first NaN to skip it, then T to start from. Its T and p are written over
    the values. There is one feed, or one for each point.
    """
    fluid = make_fluid(model, ANY_TEMPERATURE)
    counts, rows, used = np.empty(len(points), np.int64), np.empty((2 * len(points), fluid.size + 1)), 0
    is_pure_line = fluid.size == 1 and kinds.first_kind == TEMPERATURE and kinds.second_kind == INCIPIENT
    is_pure_line = is_pure_line and may_take(fluid, PURE_LINE)
    phases, followed = [make_phase(fluid)], 0
    checked_T = last_T = earlier_T = vapor_change = liquid_change = 0.0
    for k in range(len(points)):
        first, second, counts[k] = points[k, 0], points[k, 1], 0
        if math.isnan(first):
            continue
        specs = Specifications(kinds.first_kind, first, kinds.second_kind, second, kinds.plane, kinds.mixing, kinds.gas)
        set_temperature(fluid, first if kinds.first_kind == TEMPERATURE else points[k, 2])
        is_near = is_pure_line and followed > 0 and abs(first / checked_T - 1) < _FOLLOWED
        if is_near:
            reach = (first - last_T) / (last_T - earlier_T) if followed > 1 and last_T != earlier_T else 0.0
            reach = reach if abs(reach) < _FURTHEST_EXTRAPOLATION else 0.0
            ratios = math.exp(reach * vapor_change), math.exp(reach * liquid_change)
            vapor_change, liquid_change = -phases[0].ln_rho[0], -phases[1].ln_rho[0]
            is_near = follow_pure(fluid, phases[0], phases[1], ratios[0], ratios[1])
        if is_near:
            vapor_change, liquid_change = vapor_change + phases[0].ln_rho[0], liquid_change + phases[1].ln_rho[0]
            parent = phases[1 if is_bubble else 0]
            parent.ln_volume = -parent.ln_rho[0]
        else:
            found = False
            if len(line.table):
                found, phases = split_pure(fluid, line, specs)
                if not found:
                    set_temperature(fluid, first if kinds.first_kind == TEMPERATURE else points[k, 2])
            if not found:
                found, phases = _solve(fluid, specs, ln_feeds[k if len(ln_feeds) > 1 else 0], is_bubble)
            followed, checked_T = 0, first
            if not found:
                continue
        followed, earlier_T, last_T = followed + 1, last_T, first
        p = first if kinds.first_kind == PRESSURE else second
        if kinds.first_kind != PRESSURE and kinds.second_kind != PRESSURE:
            p = common_pressure(phases) * fluid.T
        if p >= highest_p or draws_warning(fluid, phases, p):
            continue
        counts[k], points[k, 0], points[k, 1] = len(phases), fluid.T, p
        if used + len(phases) > len(rows):
            filled, rows = rows, np.empty((2 * used + len(phases), fluid.size + 1))
            for row in range(used):
                for i in range(fluid.size + 1):
                    rows[row, i] = filled[row, i]
        for phase in phases:
            for i in range(fluid.size):
                rows[used, i] = phase.ln_rho[i]
            rows[used, -1] = phase.ln_volume
            used += 1
    failed, failures = np.empty(len(points), np.int64), 0
    for k in range(len(points)):
        failed[failures] = k
        failures += counts[k] == 0
    return counts, rows[:used], failed[:failures]
