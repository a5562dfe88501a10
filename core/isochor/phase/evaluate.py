"""Evaluates a model in a phase: the one door through which every solver sees it."""

import math

import numpy as np

from isochor.jit.dialect import Matrix, Vector, as_matrix, call, compiled, entry_point, on_stack, optional
from isochor.phase import records as at
from isochor.phase.diagnostics import Progress
from isochor.phase.implicit_derivatives import evaluate_implicit
from isochor.phase.records import (
    NOT_FINITE,
    OK,
    OVERPACKED,
    Equations,
    Fluid,
    Model,
    Phase,
    new_equations,
    new_fluid,
    new_phase,
)

# Thinner than this a gas is ideal to all digits, and a model's second derivatives would overflow.
_VACUUM = 1e-90
ANY_TEMPERATURE = 300.0  # where one is needed and none is known yet


@compiled
def set_temperature(fluid: Fluid, T: float) -> None:
    """Computes all that depends on the temperature but not on the densities."""
    fluid.T = fluid.parameters[-1] = T
    call(fluid.layout[at.PREPARE], (fluid.parameters, fluid.coefficients, fluid.volumes))
    for family in fluid.families:
        for node in range(family[at.FIRST_NODE], family[at.END_NODE]):
            call(family[at.MEMBER_VOLUME], (fluid.parameters, fluid.members[node], fluid.volumes[node:]))


@optional
def make_equations(fluid: Fluid) -> Equations:
    layout = fluid.layout
    equations = new_equations()
    equations.outer = fluid.discrete + layout[at.EXTRAS]
    equations.moments = layout[at.MOMENTS]
    equations.unknowns = unknowns = layout[at.UNKNOWNS]
    inner = equations.moments + unknowns
    equations.values = np.empty(1 + 2 * unknowns + layout[at.REQUIREMENTS])
    equations.gradients = np.empty((1 + unknowns, equations.outer + inner))
    equations.jacobian = np.empty((inner, equations.outer + inner))
    equations.factors = np.empty((inner, inner))
    equations.pivots = np.empty(inner, np.int64)
    equations.scales = np.empty(inner)
    equations.multipliers = np.empty(inner)
    equations.hessian = np.empty((equations.outer + inner, equations.outer + inner))
    equations.response = np.empty((fluid.rank + layout[at.EXTRAS], equations.outer + inner))
    equations.inner_response = np.empty((inner, fluid.rank + layout[at.EXTRAS]))
    equations.start_was_exact = False
    return equations


@compiled
def make_fluid(model: Model, T: float) -> Fluid:
    fluid = new_fluid()
    layout = fluid.layout = model.layout
    fluid.families, fluid.coupled, fluid.extras, fluid.members = (
        model.families,
        model.coupled,
        model.extras,
        model.members,
    )
    fluid.x, fluid.charges, fluid.bounds = model.nodes[0], model.nodes[1], model.bounds
    fluid.close_packing, fluid.liquid_packing = model.close_packing, model.liquid_packing
    fluid.size, fluid.discrete, fluid.rank = len(fluid.x), layout[at.DISCRETE], layout[at.RANK]
    fluid.solver, fluid.residual = 0, math.inf
    fluid.charged, fluid.outer_only = layout[at.CHARGED] != 0, layout[at.OUTER_ONLY] != 0
    fluid.is_discrete_and_neutral = fluid.discrete == fluid.size and not fluid.charged
    store = np.empty(len(model.parameters) + layout[at.COEFFICIENTS] + fluid.size)
    fluid.parameters, fluid.coefficients = store[: len(model.parameters)], store[len(model.parameters) :]
    for k in range(len(model.parameters)):
        fluid.parameters[k] = model.parameters[k]
    fluid.volumes = fluid.coefficients[layout[at.COEFFICIENTS] :]
    support = fluid.support = np.empty((fluid.rank, 2), np.int64)
    for row in range(fluid.discrete):
        support[row, 0], support[row, 1] = row, row + 1
    for family in model.families:
        for row in range(family[at.FIRST_ROW], family[at.FIRST_ROW] + family[at.MOMENT_COUNT] + len(model.coupled)):
            support[row, 0], support[row, 1] = family[at.FIRST_NODE], family[at.END_NODE]
    if not layout[at.ENERGY]:
        fluid.equations = make_equations(fluid)
    set_temperature(fluid, T)
    return fluid


@compiled
def make_phase(fluid: Fluid) -> Phase:
    phase = new_phase()
    size, extras = fluid.size, len(fluid.extras)
    variables = fluid.discrete + extras + fluid.layout[at.MOMENTS] + fluid.layout[at.UNKNOWNS] + 1
    rank, vectors = fluid.rank, 3 * size + extras + 1 + variables
    store = np.empty(vectors + (rank + extras) ** 2 + rank * size)
    for k in range(vectors):
        store[k] = 0.0
    phase.ln_rho, phase.rho = store[:size], store[size : 2 * size]
    phase.mu, phase.variables = store[2 * size : vectors - variables], store[vectors - variables : vectors]
    phase.basis = as_matrix(store[vectors:], rank, size)  # read only within each row's support
    phase.curvature = as_matrix(store[vectors + rank * size :], rank + extras, rank + extras)
    for row in range(fluid.discrete):
        phase.basis[row, row] = 1.0
    phase.solved_packing, phase.is_annealed = math.nan, False
    return phase


@compiled
def evaluate(fluid: Fluid, phase: Phase) -> bool:
    """Updates the phase from its `rho`. If that fails, its `status` says why."""
    rho, mu, variables, volumes = phase.rho, phase.mu, phase.variables, fluid.volumes
    density = packing = 0.0
    for i in range(fluid.size):
        density += rho[i]
        packing += rho[i] * volumes[i]
    phase.density, phase.packing, phase.known_dp_dln_rho = density, packing, math.nan
    for i in range(fluid.discrete):
        variables[i] = rho[i]
    for k in range(len(fluid.extras)):
        variables[fluid.discrete + k] = fluid.parameters[fluid.extras[k]]
    status = OK
    if not packing < fluid.close_packing:
        status = OVERPACKED
    elif density < _VACUUM:
        for i in range(len(mu)):
            mu[i] = 0.0
        for row in range(len(phase.curvature)):
            for j in range(len(phase.curvature)):
                phase.curvature[row, j] = 0.0
        for row in range(fluid.discrete, fluid.rank):
            for i in range(fluid.size):
                phase.basis[row, i] = 0.0
    elif fluid.layout[at.ENERGY]:
        call(fluid.layout[at.ENERGY], (fluid.coefficients, variables, mu, phase.curvature))
    else:
        status = evaluate_implicit(fluid, phase)
    phase.energy = mu[-1]
    excess = -mu[-1]
    for i in range(fluid.size):
        excess += rho[i] * mu[i]
    phase.pressure = density + excess
    phase.status = NOT_FINITE if status == OK and not math.isfinite(excess) else status
    return phase.status == OK


@compiled
def evaluate_at(fluid: Fluid, phase: Phase, ln_rho: Vector, shift: float) -> bool:
    """Evaluates the phase at the densities exp(ln_rho + shift)."""
    own, rho = phase.ln_rho, phase.rho
    for i in range(fluid.size):
        own[i] = ln_rho[i] + shift
        rho[i] = math.exp(own[i])
    return evaluate(fluid, phase)


@compiled
def draws_warning(fluid: Fluid, phases: list[Phase], p: float) -> bool:
    """Whether the model warns of one of these phases. The quick routes leave such an answer to the general one."""
    if not fluid.layout[at.WARNS]:
        return False
    inputs, count = on_stack(len(phases[0].variables) + 1), on_stack(1)
    for phase in phases:
        for k in range(len(phase.variables)):
            inputs[k] = phase.variables[k]
        inputs[-1] = p
        call(fluid.layout[at.WARNS], (fluid.coefficients, inputs, fluid.parameters, count))
        if count[0] != 0:
            return True
    return False


@compiled
def project(fluid: Fluid, phase: Phase, change: Vector, coordinates: Vector) -> None:
    """B times the change of densities that a change of their logarithms makes."""
    rho, basis, support = phase.rho, phase.basis, fluid.support
    for row in range(fluid.rank):
        total = 0.0
        for i in range(support[row, 0], support[row, 1]):
            total += basis[row, i] * rho[i] * change[i]
        coordinates[row] = total


@compiled
def apply_hessian(fluid: Fluid, phase: Phase, coordinates: Vector, mu_change: Vector) -> None:
    """B^T C times the coordinates, which may go on into the extras: the change of the residual potentials."""
    basis, curvature, support = phase.basis, phase.curvature, fluid.support
    for i in range(fluid.size):
        mu_change[i] = 0.0
    for row in range(fluid.rank):
        total = 0.0
        for k in range(len(coordinates)):
            total += curvature[row, k] * coordinates[k]
        for i in range(support[row, 0], support[row, 1]):
            mu_change[i] += basis[row, i] * total


@entry_point
def evaluate_state(
    model: Model, T: float, ln_rho: Vector
) -> tuple[int, Progress, Vector, Matrix, Matrix, Vector, Vector]:
    """Status, progress, `mu`, C, B, the variables and the nodes' volumes."""
    fluid = make_fluid(model, T)
    phase = make_phase(fluid)
    for row in range(fluid.rank):
        for i in range(fluid.size):
            phase.basis[row, i] = row == i and row < fluid.discrete
    evaluate_at(fluid, phase, ln_rho, 0.0)
    return (
        phase.status,
        (fluid.solver, fluid.residual),
        phase.mu,
        phase.curvature,
        phase.basis,
        phase.variables,
        fluid.volumes,
    )
