"""Loops over species, pairs and triples: some fill tables, and others add up a summand and its derivatives."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from isochor.compiler.lowering.machine_code import part_name
from isochor.compiler.lowering.requests import (
    TUPLE,
    BlockLoop,
    Derived,
    Filling,
    LoopRequest,
    Origin,
    Preparation,
    Tuples,
)
from isochor.compiler.lowering.routine import Array, Index, Routine, Term
from isochor.compiler.lowering.scalar_code import Module, straight_code


class _Run(NamedTuple):
    """Tuples that differ in their last side alone."""

    places: list[Term]  # on the other sides
    start: Term
    stop: Term
    shift: Term  # from a place on the last side to the tuple's number


def _runs(code: Routine, tuples: Tuples) -> Iterator[_Run]:
    table, width = code.table(tuples.runs), len(tuples.members) + 2
    for run in code.range(0, len(tuples.runs) // (4 * width)):
        *places, start, stop, shift = (table[run * width + k] for k in range(width))
        yield _Run(places, start, stop, shift)


def _item_finders(code: Routine, tuples: Tuples) -> list[Callable[[Index], Index]]:
    """From a place on each side to its item."""
    return [
        code.table(np.array(own, np.int32).tobytes()).__getitem__ if own[-1] != len(own) - 1 else lambda place: place
        for own in tuples.members
    ]


def _gathered(
    code: Routine, tuples: Tuples, run: _Run, place: Index, arrays: Sequence[Array], pair_tables: Sequence[Array] = ()
) -> Array:
    """`arrays` are the coefficients and the store, and with `pair_tables` the parameters."""
    gathered, levels = (
        code.scratch(len(tuples.sources)),
        dict(enumerate([*run.places, place])) | {TUPLE: run.shift + place},
    )
    for k, (origin, start, level, stride) in enumerate(tuples.sources):
        if origin in (Origin.COEFFICIENTS, Origin.STORE):
            gathered[k] = arrays[origin][start + levels[level] * stride if stride else start]
        elif origin == Origin.IS_GIVEN:
            gathered[k] = pair_tables[start][levels[level]].if_negative(0.0, 1.0, is_index=False)
        else:
            parameter = pair_tables[start][levels[level]]
            gathered[k] = arrays[2][parameter.if_negative(0, parameter)]
    return gathered


def preparation(request: Preparation) -> Module:
    code, summands = Routine(3), list[str]()
    parameters, coefficients, _ = code.arguments
    matrices, store = request.matrices, coefficients + request.matrices.start
    code.call(part_name(0), code.arguments)
    code.clear(store, matrices.number * matrices.species**2)
    for memo in request.memos:
        store[memo] = math.nan
    for filling in request.fillings:
        tape = (*filling.tape, *(("output", row, 0, k) for k, row in enumerate(filling.rows)))
        summands.append(straight_code(name := f"summand_{len(summands)}", tape, 1, 1).assembly)
        _fill(code, filling, name, [coefficients, store, parameters], matrices.species)
    return Module(code.assembly(), inlined=tuple(summands))


def _fill(code: Routine, filling: Filling, summand: str, arrays: list[Array], species: int) -> None:
    tuples, count, target = filling.tuples, len(filling.rows), arrays[Origin.STORE] + filling.start
    pair_tables, finders = list(map(code.table, filling.pair_tables)), _item_finders(code, tuples)
    values = code.scratch(count)
    for run in _runs(code, tuples):
        for place in code.range(run.start, run.stop):
            code.call(summand, [_gathered(code, tuples, run, place, arrays, pair_tables), values])
            i, j = finders[0]([*run.places, place][0]), finders[-1](place)
            for k in range(count):
                if filling.are_matrices:
                    target[k * species**2 + i * species + j] = target[k * species**2 + j * species + i] = values[k]
                else:
                    target[(run.shift + place) * count + k] = values[k]


class _Target(NamedTuple):
    """A summand's output is added at `start` plus each stride times the item on its side."""

    start: int
    strides: tuple[tuple[int, int], ...] = ()  # (side, stride)
    factor: float = 1.0


_Output: TypeAlias = tuple[int, int]  # a summand's array, and a place in that


def _targets(request: LoopRequest, sides: int) -> tuple[dict[_Output, _Target], int]:
    """Where each output of a summand goes, and the length of what they go to."""
    operands, results = request.weights + request.bulk, request.weights if request.is_rowwise else 1
    variables, rows = sides + request.bulk, sides if request.is_rowwise else 1

    def row(k: int, stride: int) -> _Target:
        return _Target(0, ((k, stride),) if request.is_rowwise else ())

    def operand(k: int, stride: int) -> _Target:
        return _Target(0, ((k, stride),)) if k < sides else _Target((request.weights + k - sides) * stride)

    def at(start: int, *parts: _Target, factor: float = 1.0) -> _Target:
        return _Target(start + sum(part.start for part in parts), sum((part.strides for part in parts), ()), factor)

    def half_hessian(start: int) -> dict[_Output, _Target]:
        order = [*range(sides, variables), *range(sides)]  # the last side runs along a row
        return {
            (1, i * variables + j): at(start, operand(i, operands), operand(j, 1), factor=0.5 if i == j else 1.0)
            for k, i in enumerate(order)
            for j in order[k:]
        }

    if request.kind == "second":
        return half_hessian(0), operands**2
    if request.kind == "energy":
        gradient = {(0, k): at(1, operand(k, 1)) for k in range(variables)}
        return {(0, variables): at(0)} | gradient | half_hessian(1 + operands), 1 + operands + operands**2
    planes = 4 if request.kind == "taylor" else 1
    values = {(0, plane * rows + k): at(plane * results, row(k, 1)) for plane in range(planes) for k in range(rows)}
    if request.kind != "first":
        return values, planes * results
    jacobian = {
        (1, k * variables + j): at(results, row(k, operands), operand(j, 1))
        for k in range(rows)
        for j in range(variables)
    }
    return values | jacobian, results * (1 + operands)


def summation(request: LoopRequest, summands: Sequence[Derived]) -> Module:
    code, inlined = Routine(5), list[str]()
    code.clear(code.arguments[-1], _targets(request, 1)[1])
    for block, summand in zip(request.blocks, summands, strict=True):
        name = f"summand_{len(inlined)}"
        inlined.append(straight_code(name, summand.tape, summand.inputs, summand.outputs).assembly)
        _add_block(code, request, block, summand, name)
    return Module(code.assembly(), inlined=tuple(inlined))


def _add_block(code: Routine, request: LoopRequest, block: BlockLoop, summand: Derived, name: str) -> None:
    coefficients, store, operands, multipliers, totals = code.arguments
    tuples, tape, sides = block.tuples, summand.tape, len(block.tuples.members)
    size, finders = sides + request.bulk, _item_finders(code, tuples)
    is_set = {row[2:] for row in tape if row[0] == "output" and tape[row[1]] != ("constant", 0.0)}
    targets = {output: target for output, target in _targets(request, sides)[0].items() if output in is_set}
    # What goes to one place for a whole run is added up in a register.
    kept = [output for output, target in targets.items() if sides - 1 not in dict(target.strides)]
    variables, own_multipliers, sums = code.scratch(4 * size), code.scratch(sides), code.scratch(len(kept))
    outputs = [code.scratch(max(size, 4) ** 2) for _ in range(summand.outputs)]

    def add(target: _Target, items: list[Index], value: Term) -> None:
        place = target.start + sum(items[side] * stride for side, stride in target.strides)
        totals[place] += value if target.factor == 1 else value * target.factor

    for run in _runs(code, tuples):
        items = [find(place) for find, place in zip(finders, run.places, strict=False)]
        for k in range(len(kept)):
            sums[k] = 0.0
        for place in code.range(run.start, run.stop):
            items.append(finders[-1](place))
            for plane in range(4 if request.kind == "taylor" else 1):
                for k, operand in enumerate([*items, *range(request.weights, request.weights + request.bulk)]):
                    variables[plane * size + k] = operands[plane * (request.weights + request.bulk) + operand]
            inputs = [_gathered(code, tuples, run, place, [coefficients, store]), variables]
            for side in range(sides if request.kind == "second" else 0):
                own_multipliers[side] = multipliers[items[side]]
            code.call(name, [*inputs, own_multipliers][: summand.inputs] + outputs)
            for (array, index), target in targets.items():
                if (array, index) in kept:
                    sums[kept.index((array, index))] += outputs[array][index]
                else:
                    add(target, items, outputs[array][index])
        for k, output in enumerate(kept):
            add(targets[output], items, sums[k])
