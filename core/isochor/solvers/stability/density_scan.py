"""The stability of one composition along an isotherm or an isobar. See docs/theory/stability.md."""

import math

import numpy as np

from isochor.jit.dialect import Matrix, Vector, compiled, entry_point
from isochor.phase.density_root import STABLE, find_root, is_spurious
from isochor.phase.evaluate import evaluate_at, make_fluid, make_phase, set_temperature
from isochor.phase.records import OK, Fluid, Model
from isochor.solvers.newton.reduced_hessian import convexify, least_eigenvalue_estimate, make_convexity
from isochor.solvers.stability.tangent_plane import minimize_tpd

_FINDINGS = 5  # T, p, ln density, the least eigenvalue and the tangent-plane distance


@compiled
def _probe(fluid: Fluid, p: float, exists: bool, findings: Vector, ln_rho: Vector, other: Vector) -> None:
    """Fills the findings at this ln rho, and ln rho of the trial phase. Where there is no phase, their p is NaN."""
    phase = trial = make_phase(fluid)
    top, total = -math.inf, 0.0
    for i in range(fluid.size):
        top = max(top, ln_rho[i])
    for i in range(fluid.size):
        total += math.exp(ln_rho[i] - top)
    findings[0], findings[1], findings[2] = fluid.T, math.nan, top + math.log(total)
    findings[3] = findings[4] = -math.inf
    if evaluate_at(fluid, phase, ln_rho, 0.0) and exists and not is_spurious(fluid, phase):
        convexity, pressure = make_convexity(fluid), phase.pressure if math.isnan(p) else p / fluid.T
        convexify(fluid, phase, convexity)
        findings[1], findings[3] = pressure * fluid.T, least_eigenvalue_estimate(fluid, convexity)
        findings[4], trial = minimize_tpd(fluid, [phase], pressure, False)
    for i in range(fluid.size):
        other[i] = trial.ln_rho[i]


@entry_point
def probe_isotherm(model: Model, T: float, ln_x: Vector, ln_densities: Vector) -> tuple[Matrix, Matrix, Matrix]:
    """A row for each density: of the findings, of ln rho, and of the trial phase's ln rho."""
    fluid, count = make_fluid(model, T), len(ln_densities)
    findings = np.empty((count, _FINDINGS))
    ln_rhos, others = np.empty((count, fluid.size)), np.empty((count, fluid.size))
    for k in range(count):
        for i in range(fluid.size):
            ln_rhos[k, i] = ln_x[i] + ln_densities[k]
        _probe(fluid, math.nan, True, findings[k], ln_rhos[k], others[k])
    return findings, ln_rhos, others


@entry_point
def probe_isobar(model: Model, p: float, ln_x: Vector, temperatures: Vector) -> tuple[Matrix, Matrix, Matrix]:
    """The same for each temperature, at the root of lowest Gibbs energy."""
    fluid, count = make_fluid(model, temperatures[0]), len(temperatures)
    findings = np.empty((count, _FINDINGS))
    ln_rhos, others = np.empty((count, fluid.size)), np.empty((count, fluid.size))
    for k in range(count):
        if k:
            set_temperature(fluid, temperatures[k])
        root = find_root(fluid, ln_x, p / fluid.T, STABLE)
        for i in range(fluid.size):
            ln_rhos[k, i] = root.ln_rho[i]
        _probe(fluid, p, root.status == OK, findings[k], ln_rhos[k], others[k])
    return findings, ln_rhos, others
