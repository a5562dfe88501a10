"""How phases in equilibrium answer a change of temperature or volume, when matter moves freely between them.

Equal potentials, equal pressures, neutrality and the material balance are linearized. Each change is a row of
coefficients: of every phase's B d(rho) over its density, of its new molecules at fixed densities and, with ions, of
its electric potential; and lastly of d ln T and d ln V of the whole. So the system is small, however many nodes there
are. An incipient phase gives the limit from inside the split.
"""

import math

import numpy as np

from isochor.jit.dialect import Indices, Matrix, Vector, compiled, entry_point, on_stack
from isochor.numerics.lu import factor, solve, solve_transposed
from isochor.numerics.tolerances import TINY
from isochor.phase.evaluate import ANY_TEMPERATURE, evaluate_at, make_fluid, make_phase, set_temperature
from isochor.phase.records import Fluid, Model, Phase

_SINGULAR = 1e13  # the condition number beyond which the phase rule leaves no freedom
_T, _CV, _DP_DT, _U_EXCESS = range(4)  # what is known of each phase by itself


@compiled
def _block(fluid: Fluid) -> int:
    """The coefficients of one phase, and as many equations: its coordinates, its growth, its potential."""
    return fluid.rank + (2 if fluid.charged else 1)


@compiled
def _find_floating(fluid: Fluid, phases: list[Phase], count: int, ln_ions: Vector) -> None:
    """The largest ln rho of an ion in each phase whose potential is unknown; -inf in the others.

    The phase with most of the ions is the ground, and stays neutral because the others do.
    """
    ground, most = 0, -math.inf
    for a in range(count):
        ln_ions[a] = -math.inf
        for i in range(fluid.size):
            if fluid.charges[i] != 0:
                ln_ions[a] = max(ln_ions[a], phases[a].ln_rho[i])
        if ln_ions[a] + phases[a].ln_volume > most:
            ground, most = a, ln_ions[a] + phases[a].ln_volume
    ln_ions[ground] = -math.inf


@compiled
def _potential_change(fluid: Fluid, phase: Phase, node: int, d_mu: Vector) -> None:
    """The coefficients of this phase's block, and then that of d ln T."""
    rank, curvature = fluid.rank, phase.curvature
    for k in range(len(d_mu)):
        d_mu[k] = 0.0
    for row in range(node if node < fluid.discrete else fluid.discrete, node + 1 if node < fluid.discrete else rank):
        if fluid.support[row, 0] <= node < fluid.support[row, 1]:
            weight = phase.basis[row, node]
            for k in range(rank):
                d_mu[k] += weight * phase.density * curvature[row, k]
            d_mu[-1] += weight * fluid.T * curvature[row, rank]
    if fluid.charged:
        d_mu[rank + 1] = fluid.charges[node]


@compiled
def _add(row: Vector, scale: float, change: Vector) -> None:
    for k in range(len(row)):
        row[k] += scale * change[k]


@compiled
def _linearize(fluid: Fluid, phases: list[Phase], count: int, system: Matrix) -> None:
    """Each phase's equations. In the row of its growth stands its change of p / T, but for that at fixed densities."""
    rank, block, size = fluid.rank, _block(fluid), len(system)
    ln_ions, volumes, enrichments = on_stack(count), on_stack(count), on_stack(count)
    common, d_ln_rho, d_mus = on_stack(size + 2), on_stack(size + 2), on_stack(count * (block + 1))
    _find_floating(fluid, phases, count, ln_ions)
    for a in range(count):
        volumes[a] = math.exp(phases[a].ln_volume)
        for row in range(a * block, (a + 1) * block):
            for k in range(size + 2):
                system[row, k] = 0.0
            is_grounded = row == a * block + rank + 1 and ln_ions[a] == -math.inf
            system[row, row] = 1.0 if row < a * block + rank or is_grounded else 0.0
    for i in range(fluid.size):
        ln_most, feed = -math.inf, 0.0
        for a in range(count):
            ln_most = max(ln_most, phases[a].ln_rho[i] + phases[a].ln_volume)
        if ln_most == -math.inf:
            continue
        for a in range(count):
            enrichments[a] = math.exp(phases[a].ln_rho[i] - ln_most)
            feed += enrichments[a] * volumes[a]
        common[size], common[size + 1] = 0.0, 0.0  # the change of the node's potential, which all phases share
        for a in range(count):
            d_mu, share = d_mus[a * (block + 1) : (a + 1) * (block + 1)], enrichments[a] * volumes[a] / feed
            _potential_change(fluid, phases[a], i, d_mu)
            for k in range(block):
                common[a * block + k] = share * d_mu[k]
            common[a * block + rank] = -enrichments[a] / feed / phases[a].density
            common[size] += share * d_mu[block]
        for a in range(count):
            phase, first = phases[a], a * block
            for k in range(size + 2):
                d_ln_rho[k] = common[k]
            for k in range(block):
                d_ln_rho[first + k] -= d_mus[a * (block + 1) + k]
            d_ln_rho[size] -= d_mus[a * (block + 1) + block]
            for row in range(i if i < fluid.discrete else fluid.discrete, i + 1 if i < fluid.discrete else rank):
                if fluid.support[row, 0] <= i < fluid.support[row, 1]:
                    _add(system[first + row], -phase.basis[row, i] * phase.rho[i] / phase.density, d_ln_rho)
            if ln_ions[a] > -math.inf and fluid.charges[i] != 0:
                _add(system[first + rank + 1], fluid.charges[i] * math.exp(phase.ln_rho[i] - ln_ions[a]), d_ln_rho)
            for k in range(rank):
                d_ln_rho[first + k] = common[first + k]
            _add(system[first + rank], phase.rho[i], d_ln_rho)


@compiled
def _solve(system: Matrix, by_T: Vector, by_V: Vector) -> bool:
    """Every coefficient's change with the last two; False if the equations are singular."""
    size, norm = len(system), 0.0
    scales, probe, pivots = on_stack(size), on_stack(size), np.empty(size, np.int64)
    for k in range(size):
        scales[k], probe[k] = TINY, 0.0
    for row in range(size):
        largest = TINY
        for k in range(size):
            largest = max(largest, abs(system[row, k]))
        largest = 1 / largest
        for k in range(size):
            system[row, k] *= largest
            scales[k] = max(scales[k], abs(system[row, k]))
            probe[k] += abs(system[row, k])
        by_T[row], by_V[row] = -system[row, size] * largest, -system[row, size + 1] * largest
    for k in range(size):
        norm, probe[k] = max(norm, probe[k] / scales[k]), (1 + k / size) * (1 - 2 * (k % 2))
    if factor(system, pivots, 0) == 0:
        return False
    # One step of Hager's estimate of the inverse's norm, with the columns scaled.
    solve(system, pivots, probe)
    for k in range(size):
        probe[k] = math.copysign(scales[k], probe[k])
    solve_transposed(system, pivots, probe)
    for k in range(size):
        if not norm * abs(probe[k]) < _SINGULAR:
            return False
    solve(system, pivots, by_T)
    solve(system, pivots, by_V)
    return True


@compiled
def _respond(fluid: Fluid, phases: list[Phase], known: Matrix, response: Vector) -> None:
    count, rank, block = len(known), fluid.rank, _block(fluid)
    size, volume, moles = count * block, 0.0, 0.0
    system, pressure, by_T, by_V = np.empty((size, size + 2)), on_stack(size + 2), on_stack(size), on_stack(size)
    _linearize(fluid, phases, count, system)
    for a in range(count):
        volume += math.exp(phases[a].ln_volume)
        moles += math.exp(phases[a].ln_volume) * phases[a].density
        system[a * block + rank, size] += known[a, _DP_DT]
    for k in range(size + 2):  # the lightest phase's has the least round-off
        pressure[k], system[rank, k] = system[rank, k], 0.0
    system[rank, size + 1] = -volume
    for a in range(count):
        system[rank, a * block + rank] = 1 / phases[a].density
        if a > 0:
            _add(system[a * block + rank], -1.0, pressure)
    if not _solve(system, by_T, by_V):
        return
    cv, dp_dT, dp_dln_V = 0.0, pressure[size], 0.0
    for a in range(count):
        warming = known[a, _CV]
        for k in range(rank):
            warming -= fluid.T * phases[a].curvature[rank, k] * by_T[a * block + k]
        cv += math.exp(phases[a].ln_volume) * phases[a].density / moles * warming
        cv += known[a, _U_EXCESS] * by_T[a * block + rank]
    for k in range(size):
        dp_dT += pressure[k] * by_T[k]
        dp_dln_V += pressure[k] * by_V[k]
    response[0], response[1], response[2] = fluid.T, volume, cv
    response[3], response[4] = dp_dT, fluid.T * dp_dln_V / volume


@entry_point
def respond(model: Model, firsts: Indices, rows: Matrix, known: Matrix, responses: Matrix) -> None:
    """Fills a row for each split: T, V, cv, dp/dT and dp/dV. A split that has none is left as it was.

    Its phases are the `rows` of tables from its entry of `firsts` up to the next. `known` has a row for each too.
    """
    fluid = make_fluid(model, ANY_TEMPERATURE)
    phases = [make_phase(fluid)]
    for k in range(len(responses)):
        first, count = firsts[k], firsts[k + 1] - firsts[k]
        exists = count > 0
        if exists:
            set_temperature(fluid, known[first, _T])
        for a in range(count):
            if a == len(phases):
                phases.append(make_phase(fluid))
            phases[a].solved_packing, phases[a].ln_volume = math.nan, rows[first + a, -1]
            exists = exists and evaluate_at(fluid, phases[a], rows[first + a], 0.0)
        if exists:
            _respond(fluid, phases, known[first : first + count], responses[k])
