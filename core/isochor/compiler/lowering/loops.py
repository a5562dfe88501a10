"""The loops around a kernel's straight code: whatever grows as the square of the species, in vector code."""

from isochor.compiler.lowering.requests import BlockLoop, Derived, Factored, Filling, Matrices, Request
from isochor.compiler.lowering.routine import Array, Routine
from isochor.compiler.lowering.scalar_code import Module, straight_code

_WIDTH = 32  # numbers in a vector: half of the registers, and enough sums under way to hide their latency


def modules_of(request: Request, derived: Derived) -> list[Module]:
    """Together they define `kernel`."""
    matrices, factored = request.matrices, derived.factored
    if not (matrices or factored):
        return [straight_code("kernel", derived.tape, derived.inputs, derived.outputs)]
    code = Routine(derived.inputs + derived.outputs)
    inputs, outputs = code.arguments[: derived.inputs], code.arguments[derived.inputs :]
    own_inputs, own_outputs, summands = [], [], []
    if matrices and not request.fillings:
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
    for matrix, filling in enumerate(request.fillings):
        assert matrices
        summands += _fill(code, filling, matrices, matrix, inputs[0], outputs[0])
    straight = straight_code("straight", derived.tape, len(inputs + own_inputs), len(outputs + own_outputs))
    return [straight, *summands, Module(code.assembly())]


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


def _fill(
    code: Routine, filling: Filling, matrices: Matrices, number: int, parameters: Array, coefficients: Array
) -> list[Module]:
    """Gives the modules of the summands."""
    species, matrix, modules = matrices.species, coefficients + matrices.place(number), []
    for k in code.range(0, species**2):
        matrix[k] = 0.0
    for block, loop in enumerate(filling.loops):
        summand = f"summand_{number}_{block}"
        modules.append(straight_code(summand, (*loop.tape, ("output", loop.rows[0], 0, 0)), 4, 1))
        _add_block(code, loop, summand, parameters, coefficients, matrix, species)
    for i in code.range(0, species):
        matrix[i * (species + 1)] = coefficients[filling.diagonal + i]
    return modules


def _add_block(
    code: Routine, loop: BlockLoop, summand: str, parameters: Array, coefficients: Array, matrix: Array, species: int
) -> None:
    firsts, seconds, tables = code.table(loop.firsts), code.table(loop.seconds), list(map(code.table, loop.tables))
    entries, value = code.scratch(2 * len(tables)), code.scratch(1)
    for a in code.range(0, len(loop.firsts)):
        for b in code.range(0, len(loop.seconds)):
            for k, table in enumerate(tables):
                place = table[a * len(loop.seconds) + b]
                entries[2 * k] = parameters[place.if_negative(0, place)]
                entries[2 * k + 1] = place.if_negative(0.0, 1.0, is_index=False)
            code.call(summand, [coefficients, coefficients + a, coefficients + b, entries, value])
            matrix[firsts[a] * species + seconds[b]] += value[0]
            matrix[seconds[b] * species + firsts[a]] += value[0]
