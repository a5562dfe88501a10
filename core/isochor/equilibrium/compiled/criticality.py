"""What the conditions for a spinodal and a critical point are made of."""

import math

import numpy as np

from isochor.equilibrium.compiled.convexity import make_convexity, reduce_hessian
from isochor.equilibrium.compiled.moves import remove_charge
from isochor.kernel.cubic_form import cubic_form
from isochor.kernel.evaluate import evaluate_at, make_fluid, make_phase, respond
from isochor.kernel.jit import Matrix, Vector, entry_point
from isochor.kernel.records import Model


@entry_point
def reduced_hessians(model: Model, T: float, ln_x: Vector, ln_densities: Vector) -> Matrix:
    """L^T C L at each density, its lower triangle in a row; -2 I, as if unstable, where the model has no solution."""
    fluid = make_fluid(model, T)
    phase, convexity, rank = make_phase(fluid), make_convexity(fluid), fluid.rank
    hessians = np.empty((len(ln_densities), rank * rank))
    for k in range(len(ln_densities)):
        exists = evaluate_at(fluid, phase, ln_x, ln_densities[k])
        if exists:
            reduce_hessian(fluid, phase, convexity)
        for a in range(rank):
            for b in range(rank):
                entry = convexity.reduced[a, b] if exists and b <= a else -2.0 * (a == b)
                hessians[k, a * rank + b] = entry if math.isfinite(entry) else -2.0 * (a == b)
    return hessians


@entry_point
def along_eigenvector(model: Model, T: float, ln_rho: Vector, eigenvector: Vector) -> tuple[float, float, Vector]:
    """The pressure; the energy's third derivative, per molecule; and the change of ln rho that it is taken along."""
    fluid = make_fluid(model, T)
    phase, convexity, change = make_phase(fluid), make_convexity(fluid), np.empty(fluid.size)
    if not evaluate_at(fluid, phase, ln_rho, 0.0):
        return math.nan, math.nan, ln_rho
    reduce_hessian(fluid, phase, convexity)
    coordinates = np.empty(fluid.rank)
    for a in range(fluid.rank):
        coordinates[a] = 0.0
        for k in range(min(a, convexity.dense_from), a + 1):
            coordinates[a] -= convexity.root[a, k] * eigenvector[k]
    respond(fluid, phase, coordinates, change)
    if fluid.charged:
        remove_charge(fluid, phase, change)
    norm = ideal = 0.0
    for i in range(fluid.size):
        norm += phase.rho[i] * change[i] ** 2 / phase.density
    for i in range(fluid.size):
        change[i] /= math.sqrt(norm)
        ideal -= phase.rho[i] * change[i] ** 3
    return phase.pressure * T, (ideal + cubic_form(fluid, phase, change)) / phase.density, change
