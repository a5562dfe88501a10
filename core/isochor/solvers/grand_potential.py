"""The phase in which some nodes have given densities and the rest given potentials (docs/theory/newton.md)."""

import math

import numpy as np

from isochor.jit.dialect import Vector, compiled, entry_point
from isochor.numerics.tolerances import LAST_STEP, MOST_HALVINGS, NEWTON_ITERATIONS, STALLED
from isochor.phase.diagnostics import GRAND_POTENTIAL, Progress, report
from isochor.phase.evaluate import evaluate_at, make_fluid, make_phase
from isochor.phase.records import OK, UNCONVERGED, Fluid, Model, Phase
from isochor.solvers.newton.electroneutrality import neutralize_with, remove_charge
from isochor.solvers.newton.reduced_hessian import convexify, make_convexity, newton_direction

_LONGEST_STEP = 2.0  # of the largest ln rho, so that a liquid stays on its branch
_MOST_AT_A_JUMP = 8  # halvings, after which a step of an annealed phase is pressed against a jump in its potentials
AT_A_JUMP = -1  # the status then


@compiled
def _grand_potential(fluid: Fluid, phase: Phase, potentials: Vector, gradient: Vector) -> tuple[float, float]:
    """With its round-off."""
    total, noise = phase.energy, abs(phase.energy)
    for i in range(fluid.size):
        gradient[i] = 0.0 if math.isnan(potentials[i]) else phase.ln_rho[i] + phase.mu[i] - potentials[i]
        total += 0.0 if math.isnan(potentials[i]) else phase.rho[i] * (gradient[i] - phase.mu[i] - 1)
        noise += phase.rho[i] * (abs(phase.mu[i]) + (0.0 if math.isnan(potentials[i]) else 1 + abs(potentials[i])))
    return total, STALLED * noise


@compiled
def _change_along(fluid: Fluid, phase: Phase, gradient: Vector, origin: Vector, first_gradient: Vector) -> float:
    """Of the grand potential, from its slopes at both ends of a step: an annealed phase's own may jump between."""
    change = 0.0
    for i in range(fluid.size):
        change += (gradient[i] + first_gradient[i]) / 2 * (phase.rho[i] - math.exp(origin[i]))
    return change


@entry_point
def minimize_grand_potential(model: Model, T: float, start: Vector, potentials: Vector) -> tuple[int, Progress, Vector]:
    """Status, progress and ln rho. A node whose potential is NaN keeps the density that it starts with."""
    fluid, store = make_fluid(model, T), np.empty((5, len(start)))
    phase, convexity = make_phase(fluid), make_convexity(fluid)
    origin, gradient, step, mobility, first_gradient = store[0], store[1], store[2], store[3], store[4]
    for i in range(fluid.size):
        origin[i], step[i], mobility[i] = start[i], 0.0, not math.isnan(potentials[i])
    value, length, may_jump = math.inf, math.inf, False
    for iteration in range(2 * NEWTON_ITERATIONS):
        fraction, reached, noise, refusals = 1.0, math.inf, 0.0, 0
        for _ in range(MOST_HALVINGS if iteration else 1):
            top = new_top = -math.inf
            for i in range(fluid.size):
                phase.ln_rho[i] = origin[i] + fraction * step[i] * mobility[i]
                top, new_top = max(top, origin[i]), max(new_top, phase.ln_rho[i])
            if fluid.charged:
                neutralize_with(fluid, phase.ln_rho, mobility)
            if abs(new_top - top) < _LONGEST_STEP and evaluate_at(fluid, phase, phase.ln_rho, 0.0):
                reached, noise = _grand_potential(fluid, phase, potentials, gradient)
                may_jump |= phase.is_annealed
                if may_jump and iteration:
                    reached = value + _change_along(fluid, phase, gradient, origin, first_gradient)
                    refusals += 1
            if reached < value + noise:
                break
            if refusals == _MOST_AT_A_JUMP and length >= LAST_STEP:
                return AT_A_JUMP, (fluid.solver, fluid.residual), phase.ln_rho
            fraction /= 2
        if not reached < value + noise or length < LAST_STEP:
            break
        value, length = reached, 0.0
        for i in range(fluid.size):  # a node of no weight does not move
            origin[i], phase.rho[i] = phase.ln_rho[i], phase.rho[i] * mobility[i]
            phase.ln_rho[i], first_gradient[i] = phase.ln_rho[i] if mobility[i] else -math.inf, gradient[i]
        if fluid.charged:
            remove_charge(fluid, phase, gradient)
        convexify(fluid, phase, convexity)
        newton_direction(fluid, phase, convexity, gradient, step)
        for i in range(fluid.size):
            length = max(length, abs(step[i]) * mobility[i])
        report(fluid, GRAND_POTENTIAL, iteration, length)
    return phase.status or (OK if length < LAST_STEP else UNCONVERGED), (fluid.solver, fluid.residual), phase.ln_rho
