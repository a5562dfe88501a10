"""The loops around a kernel's straight code: whatever grows as the square of the species, in vector code."""

from isochor.compiler.lowering.requests import Derived, Factored, Matrices, Request
from isochor.compiler.lowering.routine import Array, Routine
from isochor.compiler.lowering.scalar_code import Module, straight_code

_WIDTH = 32  # numbers in a vector: half of the registers, and enough sums under way to hide their latency


def modules_of(request: Request, derived: Derived) -> list[Module]:
    """Together they define `kernel`."""
    matrices, factored = request.matrices, derived.factored

    def straight(name: str, inputs: int, outputs: int) -> Module:
        module = straight_code(name, derived.tape, inputs, outputs)
        return module._replace(is_optimized=False) if request.is_minor else module

    if not (matrices or factored):
        return [straight("kernel", derived.inputs, derived.outputs)]
    code = Routine(derived.inputs + derived.outputs)
    inputs, outputs = code.arguments[: derived.inputs], code.arguments[derived.inputs :]
    own_inputs, own_outputs = [], []
    if matrices:
        own_inputs.append(_products(code, matrices, inputs[0], inputs[1]))
        is_taylor = request.kind == ("taylor",)
        own_inputs.append(_products(code, matrices, inputs[0], inputs[-1]) if is_taylor else code.scratch(0))
    if factored:
        own_outputs.append(code.scratch(factored.sums * (2 * derived.size + factored.sums)))
    if matrices and derived.size:
        own_outputs.append(code.scratch(matrices.number))
    code.call("straight", inputs + own_inputs + outputs + own_outputs)
    if factored:
        _join(code, factored, own_outputs[0], outputs[-1], derived.size)
    if matrices and derived.size:
        _add_matrices(code, matrices, inputs[0], own_outputs[-1], outputs[-1], derived.size)
    return [straight("straight", len(inputs + own_inputs), len(outputs + own_outputs)), Module(code.assembly())]


def _products(code: Routine, matrices: Matrices, coefficients: Array, x: Array) -> Array:
    """H x and x H x / 2 of each matrix."""
    species = matrices.species
    products = code.scratch(matrices.number * (species + 1))
    for matrix in code.range(0, matrices.number):
        rows, own = coefficients + (matrices.start + matrix * species**2), products + matrix * (species + 1)
        own[species] = 0.0
        for start, width in code.chunks(species, _WIDTH):
            total = code.accumulator(width)
            for i in code.range(0, species):
                total.lanes += rows.window(i * species + start, width).lanes * x[i]
            own.window(start, width).lanes = total.lanes
            own[species] += total.lanes.dot(x.window(start, width).lanes) / 2.0
    return products


def _join(code: Routine, factored: Factored, factors: Array, hessian: Array, size: int) -> None:
    """Adds T' (S T + M) + M' T. The `factors` hold T, M and S by rows, one for each sum."""
    sums = factored.sums
    for start, width in code.chunks(size, _WIDTH):
        tangents = [factors.window(k * size + start, width).lanes for k in range(sums)]
        terms = []  # where a column starts, and the row that it multiplies
        for k in range(sums):
            mixed, curvatures = (sums + k) * size, 2 * sums * size + k * sums
            pulled = factors.window(mixed + start, width).lanes
            for other in range(sums):
                if curvatures + other not in factored.zeros:
                    pulled += tangents[other] * factors[curvatures + other]
            terms.append((k * size, pulled))
            if not factored.zeros.issuperset(range(mixed, mixed + size)):
                terms.append((mixed, tangents[k]))
        for i in code.range(0, size):
            total = hessian.window(i * size + start, width).lanes
            for column, row in terms:
                total += row * factors[column + i]
            hessian.window(i * size + start, width).lanes = total


def _add_matrices(
    code: Routine, matrices: Matrices, coefficients: Array, multipliers: Array, hessian: Array, size: int
) -> None:
    for i in code.range(0, matrices.species):
        for start, width in code.chunks(matrices.species, _WIDTH):
            total = hessian.window(i * size + start, width).lanes
            for k in range(matrices.number):
                total += (
                    coefficients.window(matrices.place(k) + i * matrices.species + start, width).lanes * multipliers[k]
                )
            hessian.window(i * size + start, width).lanes = total
