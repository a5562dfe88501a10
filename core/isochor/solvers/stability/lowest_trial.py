"""The classical answer of the tangent-plane test: the phase of least distance per molecule, at the same pressure.

See eq 1 of docs/theory/stability.md.
"""

import math

import numpy as np

from isochor.jit.dialect import Matrix, Vector, compiled, entry_point
from isochor.phase.density_root import STABLE, TIGHT, find_root, is_spurious, solve_density
from isochor.phase.evaluate import evaluate_at, make_fluid, make_phase
from isochor.phase.records import Fluid, Model, Phase
from isochor.solvers.newton.electroneutrality import neutralize
from isochor.solvers.stability.descent import DISTANCE, NEW_MINIMUM, UNSTABLE, descend, make_search, tpd_per_volume
from isochor.solvers.stability.tangent_plane import FINE, finish_search, remember, start_search, try_start

_THOROUGH_STEPS = 0.3  # of the usual length
_THIN_GAS = 1e-30  # molecules per cubic angstrom: below any vapor's


@compiled
def _tpd_at_pressure(fluid: Fluid, state: Phase, pressure: float, trial: Phase) -> float:
    """Descends again, now in the distance per molecule, whose minima have the given pressure."""
    search, weights = make_search(fluid, [state], pressure, FINE), np.empty(fluid.size)
    remember(fluid, search, state, 0.0, 0.0)
    for i in range(fluid.size):
        weights[i] = 1.0
    search.trial, search.weights, search.floor = trial, weights, 0.0
    if not (solve_density(fluid, trial, pressure, TIGHT) and descend(fluid, search)[0] == NEW_MINIMUM):
        return math.inf
    if not solve_density(fluid, trial, pressure, TIGHT) or is_spurious(fluid, trial):
        return math.inf
    return tpd_per_volume(fluid, trial, search.potentials, pressure, weights) / trial.density


@entry_point
def lowest_trial(model: Model, T: float, p: float, ln_rho: Vector, starts: Matrix) -> tuple[float, Vector]:
    """Its distance and ln rho. Further `starts`, a row of ln rho each, make the search thorough."""
    fluid = make_fluid(model, T)
    state = make_phase(fluid)
    evaluate_at(fluid, state, ln_rho, 0.0)
    if is_spurious(fluid, state):  # its plane means nothing
        for i in range(fluid.size):
            state.ln_rho[i] -= math.log(state.density)
        return -math.inf, find_root(fluid, state.ln_rho, p / T if p > 0 else _THIN_GAS, STABLE).ln_rho
    search = make_search(fluid, [state], p / T, FINE)
    search.step_scale = _THOROUGH_STEPS if len(starts) else 1.0
    start_search(fluid, search, [state])
    for k in range(len(starts)):
        if fluid.charged:
            neutralize(fluid, starts[k])
        search.trail_length = 0
        evaluate_at(fluid, search.trial, starts[k], 0.0)
        try_start(fluid, search)
    finish_search(fluid, search)
    lowest, best = 0.0, state
    for k in range(1, len(search.known)):
        tpd, trial = search.findings[k, DISTANCE], search.known[k]
        if tpd < UNSTABLE and p > 0:
            polished = make_phase(fluid)
            evaluate_at(fluid, polished, trial.ln_rho, 0.0)
            at_pressure = _tpd_at_pressure(fluid, state, p / T, polished)
            tpd, trial = (at_pressure, polished) if at_pressure < UNSTABLE else (tpd, trial)
        if tpd < lowest and (p > 0 or lowest == 0):  # under tension the first, which is the vapor
            lowest, best = tpd, trial
    return lowest, best.ln_rho
