"""Derivatives of the energy through moments and closures, by the implicit function theorem.

With a multiplier for each equation the energy is the stationary value of a Lagrangian. Its gradient needs the
multipliers alone, and its second and third derivatives only the first-order response of the solution.
See eqs 2 to 4 of docs/theory/unknowns.md.
"""

from isochor.jit.dialect import Vector, as_matrix, call, compiled, on_stack, optional
from isochor.jit.rows import add_multiple
from isochor.numerics.lu import solve_transposed
from isochor.phase import records as at
from isochor.phase.closures import solve_closures
from isochor.phase.records import OK, Equations, Fluid, Phase


@compiled
def find_multipliers(equations: Equations, gradient: Vector, multipliers: Vector) -> None:
    """The multipliers that cancel this gradient's entries for the moments and unknowns."""
    for k in range(len(multipliers)):
        multipliers[k] = -gradient[equations.outer + k] * equations.scales[k]
    solve_transposed(equations.factors, equations.pivots, multipliers)


@compiled
def _add_members(fluid: Fluid, phase: Phase, equations: Equations) -> None:
    """The families' part of the Hessian, their nodes' potentials, and B's rows for the coupled variables."""
    coupled, basis, mu, rho, hessian = fluid.coupled, phase.basis, phase.mu, phase.rho, equations.hessian
    coefficients, variables, multipliers = fluid.coefficients, phase.variables, equations.multipliers
    gradient, flat = on_stack(len(coupled)), on_stack(len(coupled) ** 2)
    member = as_matrix(flat, len(coupled), len(coupled))
    for family in fluid.families:
        own = multipliers[family[at.FIRST_MOMENT] :]
        row, count = family[at.FIRST_ROW], family[at.MOMENT_COUNT]
        for node in range(family[at.FIRST_NODE], family[at.END_NODE]):
            mu[node] = 0.0
            for k in range(count):
                mu[node] += own[k] * basis[row + k, node]
            if len(coupled):
                call(family[at.MEMBER_SECOND], (coefficients, variables, fluid.members[node], own, gradient, member))
            for c in range(len(coupled)):
                basis[row + count + c, node] = gradient[c]
                for d in range(len(coupled)):
                    hessian[coupled[c], coupled[d]] += rho[node] * member[c, d]


@compiled
def _find_responses(fluid: Fluid, equations: Equations) -> None:
    """Solves for all coordinates at once, so that the work is on long rows."""
    outer, inner, discrete, jacobian = equations.outer, len(equations.scales), fluid.discrete, equations.jacobian
    response, own, factors, pivots = equations.response, equations.inner_response, equations.factors, equations.pivots
    for row in range(len(response)):
        for j in range(outer):
            response[row, j] = 0.0
        for k in range(inner):
            own[k, row] = 0.0
    for j in range(outer):
        row = j if j < discrete else fluid.rank + j - discrete
        response[row, j] = 1.0
        for k in range(inner):
            own[k, row] = -jacobian[k, j]
    for family in fluid.families:
        for k in range(family[at.MOMENT_COUNT]):
            own[family[at.FIRST_MOMENT] + k, family[at.FIRST_ROW] + k] = -1.0
    for i in range(inner):
        for row in range(len(response) if pivots[i] != i else 0):
            own[i, row], own[pivots[i], row] = own[pivots[i], row], own[i, row]
        for k in range(i):
            if factors[i, k] != 0:
                add_multiple(own[i], -factors[i, k], own[k])
    for i in range(inner - 1, -1, -1):
        for k in range(i + 1, inner):
            if factors[i, k] != 0:
                add_multiple(own[i], -factors[i, k], own[k])
        for row in range(len(response)):
            own[i, row] /= factors[i, i]
    for k in range(inner):
        for row in range(len(response)):
            response[row, outer + k] = own[k, row] = own[k, row] * equations.scales[k]


@optional
def evaluate_implicit(fluid: Fluid, phase: Phase) -> int:
    """Fills the phase's potentials, energy and curvature, for a model that has unknowns or moments."""
    equations = fluid.equations
    status = solve_closures(fluid, phase, equations)
    if status != OK:
        return status
    mu, curvature, coupled, jacobian = phase.mu, phase.curvature, fluid.coupled, equations.jacobian
    multipliers, hessian, response = equations.multipliers, equations.hessian, equations.response
    find_multipliers(equations, equations.gradients[0], multipliers)
    mu[-1] = equations.values[0]
    for j in range(equations.outer):
        total = equations.gradients[0, j]
        for k in range(len(multipliers)):
            total += multipliers[k] * jacobian[k, j]
        mu[j if j < fluid.discrete else fluid.size + j - fluid.discrete] = total

    coordinates, size = response.shape
    weights, pulled = on_stack(1 + equations.unknowns), on_stack(size)
    weights[0] = 1.0
    for k in range(equations.unknowns):
        weights[1 + k] = multipliers[equations.moments + k]
    call(fluid.layout[at.SECOND], (fluid.coefficients, phase.variables, weights, pulled, hessian))
    _add_members(fluid, phase, equations)
    _find_responses(fluid, equations)
    for a in range(coordinates):
        for j in range(size):
            pulled[j] = 0.0
        for i in range(size):
            if response[a, i] != 0:
                add_multiple(pulled, response[a, i], hessian[i])
        for b in range(a + 1):
            # Of the outer variables, a coordinate moves at most its own.
            curvature[a, b] = pulled[b] if b < fluid.discrete else 0.0
            if b >= fluid.rank:
                curvature[a, b] = pulled[fluid.discrete + b - fluid.rank]
        for k in range(size - equations.outer):
            add_multiple(curvature[a, : a + 1], pulled[equations.outer + k], equations.inner_response[k])
        for b in range(a):
            curvature[b, a] = curvature[a, b]
    for family in fluid.families:
        for c in range(len(coupled)):
            row = family[at.FIRST_ROW] + family[at.MOMENT_COUNT] + c
            for b in range(coordinates):
                curvature[row, b] += response[b, coupled[c]]
                curvature[b, row] += response[b, coupled[c]]
    return OK
