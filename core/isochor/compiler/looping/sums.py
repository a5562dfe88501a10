"""A looped sum as a node of the graph, whose operands are its items' weights and what it reads of the whole mixture."""

from collections.abc import Callable, Sequence
from functools import cache, cached_property
from math import prod
from typing import Any

import attrs

from isochor.compiler.looping.alike import Block
from isochor.compiler.looping.blocks import NotLooped
from isochor.compiler.symbols import ANY_SIDE, MEMBERS, SIDES, THERMAL, VARYING, varying
from isochor.compiler.waits import warn_if_long
from isochor.math import Real, Scalar, apply, as_scalar, rewrite, symbol, walk

_MOST_BULK_VALUES = 16  # a summand's code grows as their square
# Of an unrolled sum that runs no quicker than its loop; and that among many species, where each costs more to compile.
_FEWEST_OPERATIONS, _FEWEST_AMONG_MANY, MANY_SPECIES = 4500, 1500, 32
FEWEST_IN_MATRIX = 12  # species of a pair sum that is free of the densities; for fewer, unrolled code is as quick

WEIGHTS = [symbol(("weight", side), VARYING | tag) for side, tag in enumerate(SIDES)]


def bulk_symbols(count: int) -> list[Scalar]:
    return [varying("bulk", k) for k in range(count)]


@attrs.frozen(eq=False, slots=False)
class Loop:
    """The sum of f(i, j, ...) w_i w_j ...; or, if it `is_rowwise`, that of f(i, j) w_j for each i."""

    blocks: list[Block]
    size: int  # items
    is_rowwise: bool = False

    @cached_property
    def bulk(self) -> list[Scalar]:
        """What the summand reads of the densities: the mixture's sums, or its functions of them if those are fewer."""
        values = [value for block in self.blocks for _, value in block.values.values()]
        for node in walk(values):
            if node.op == "symbol" and (node.tags & MEMBERS & ~ANY_SIDE or node.payload[0] == "argument"):
                raise NotLooped("it lies inside a derivative, or reads a family's member")

        def reached(stops: Callable[[Scalar], bool]) -> list[Scalar]:
            nodes = walk(values, lambda node: node.tags & VARYING and not stops(node))
            return [node for node in nodes if node.tags & VARYING and stops(node)]

        sums = reached(lambda node: node.op in ("symbol", "shared", "entry"))
        fewest = min(sums, reached(lambda node: not node.tags & ANY_SIDE), key=len)
        if len(fewest) > _MOST_BULK_VALUES:
            raise NotLooped(f"it reads more than {_MOST_BULK_VALUES} other sums or unknowns")
        return fewest

    @property
    def outputs(self) -> int:
        return self.size if self.is_rowwise else 1

    @property
    def unrolled_size(self) -> int:
        return sum(len(block.tuples) * _operations(self.summands(block)) for block in self.blocks)

    @property
    def is_quadratic(self) -> bool:
        """Whether it is a pair sum that is free of the densities."""
        return not (self.is_rowwise or self.bulk) and all(len(way) == 2 for own in self.blocks for way in own.values)

    def is_worthwhile(self, species: int) -> bool:
        if self.is_quadratic and self.blocks:
            return self.size >= FEWEST_IN_MATRIX
        return self.unrolled_size >= (_FEWEST_OPERATIONS if species < MANY_SPECIES else _FEWEST_AMONG_MANY)

    def warnings(self) -> list[tuple[Scalar, str]]:
        """Those that the summand gives, each with the number of tuples that meet its condition."""
        blocks: dict[str, list[Block]] = {}
        for block in self.blocks:
            for message in dict.fromkeys(message for _, message in block.warnings):
                met = as_scalar(sum(condition != 0 for condition, own in block.warnings if own == message))
                blocks.setdefault(message, []).append(attrs.evolve(block, values={(0,): (1, met)}))
        return [(Loop(own, self.size)([1] * self.size)[0], message) for message, own in blocks.items()]

    def __call__(self, weights: Sequence[Real]) -> list[Scalar]:
        node = apply("loop", symbol(("loop", self), THERMAL | VARYING), *weights, *self.bulk)
        return [apply("entry", node, k) for k in range(self.outputs)]

    def summands(self, block: Block) -> list[Scalar]:
        """What a tuple adds to the sum, or to the row of each side, in terms of `WEIGHTS` and `bulk_symbols`."""
        totals = [as_scalar(0)] * (len(block.members) if self.is_rowwise else 1)
        for way, (count, value) in block.values.items():
            row, sides = (way[0], way[1:]) if self.is_rowwise else (0, way)
            totals[row] += count * prod(WEIGHTS[side] for side in sides) * value
        return _exchanged(totals, self.bulk, bulk_symbols(len(self.bulk)))

    def unrolled(self, operands: Sequence[Scalar]) -> list[Scalar]:
        weights, rows = operands[: self.size], [as_scalar(0)] * self.size
        for block in self.blocks:
            values = _exchanged([value for _, value in block.values.values()], self.bulk, operands[self.size :])
            for number, places in enumerate(block.tuples.tolist()):
                items = block.items_at(places)
                for (way, (count, _)), value in zip(block.values.items(), block.for_tuple(values, number), strict=True):
                    rows[items[way[0]]] += prod(weights[items[side]] for side in way[1:]) * (count * value)
        return (
            rows if self.is_rowwise else [apply("shared", sum(w * row for w, row in zip(weights, rows, strict=True)))]
        )


class LoopedMatrix(Sequence[Sequence[Real]]):
    """A `pair_matrix` whose products are loops. A row is traced only if it is read."""

    def __init__(self, loop: Loop, f: Callable[[Any, Any], Real], items: Sequence[Any]) -> None:
        self.loop, self._items = loop, items
        self._row = cache(lambda k: [f(items[k], second) for second in items])

    def __len__(self) -> int:
        return len(self._items)

    def __getitem__(self, index: Any) -> Any:
        rows = range(len(self))[index]
        return list(map(self._row, rows)) if isinstance(rows, range) else self._row(rows)


def _operations(summands: Sequence[Scalar]) -> int:
    """Those that each term of the unrolled sum would have to itself."""
    return sum(bool(node.args and node.tags & ANY_SIDE) for node in walk(summands, lambda node: node.tags & ANY_SIDE))


def _exchanged(expressions: Sequence[Scalar], old: Sequence[Scalar], new: Sequence[Scalar]) -> list[Scalar]:
    replacements = dict(zip(map(id, old), new, strict=True))
    return rewrite(expressions, lambda node: replacements.get(id(node)) if node.tags & VARYING else node)


def loop_of(node: Scalar) -> Loop:
    return node.args[0].payload[1]


def place_of(entry: Scalar) -> int:
    return int(entry.args[1].payload)


def unrolled(expressions: Sequence[Scalar], purpose: str, moved: Sequence[Scalar] | None = None) -> list[Scalar]:
    """With the loops written out: all, or those that depend on the `moved` symbols."""
    expressions, reached = list(expressions), set(map(id, moved or ()))
    nodes = []
    for node in walk(expressions, lambda node: node.tags & VARYING or moved):
        if moved is None or any(id(operand) in reached for operand in node.args):
            reached.add(id(node))
            nodes += [node] if node.op == "loop" else []
    if not nodes:
        return expressions
    warn_if_long(sum(loop_of(node).unrolled_size for node in nodes), f"its sums are written out for {purpose}")
    written: dict[int, list[Scalar]] = {}

    def entry(node: Scalar) -> Scalar | None:
        return written[id(node.args[0])][place_of(node)] if node.op == "entry" and id(node.args[0]) in written else None

    for node in nodes:  # the inner ones first
        written[id(node)] = loop_of(node).unrolled(rewrite(node.args[1:], entry))
    return rewrite(expressions, entry)
