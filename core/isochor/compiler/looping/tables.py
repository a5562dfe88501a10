"""What the loops' summands compute from the temperature and the parameters alone, and where they find it.

That of no species is a coefficient. That of one species, or of a pair, is a table which a loop fills for each
temperature. The tables lie in the *store*, which follows the coefficients.
"""

from collections.abc import Callable, Sequence

import numpy as np

from isochor.compiler.looping.alike import Block
from isochor.compiler.lowering.requests import TUPLE, Filling, Origin, Source, Tuples, located
from isochor.compiler.symbols import ANY_SIDE, SIDES, TEMPERATURE, VARYING
from isochor.compiler.tangents import directional_derivative
from isochor.math import Scalar, as_scalar, rewrite, symbol


def temperature_series(expression: Scalar, terms: int) -> list[Scalar]:
    """The first coefficients of its Taylor series."""
    series = [expression]
    for order in range(1, terms):
        series.append(directional_derivative(series[-1], [(TEMPERATURE, as_scalar(1))]) / order)
    return series


class Tables:
    """`define` makes coefficients, and gives the place of the first."""

    def __init__(self, define: Callable[[Sequence[Scalar]], int]) -> None:
        self._define = define
        self._lists: dict[tuple[int, ...], int] = {}
        self.size = 0  # of the store
        self.fillings: list[Filling] = []

    def reserve(self, length: int) -> int:
        self.size += length
        return self.size - length

    def for_summands(self, block: Block, summands: Sequence[Scalar]) -> tuple[list[Scalar], list[Scalar], Tuples]:
        """The summands, their new symbols for what does not vary, and the loop that gathers those."""
        # Triples are too many to keep anything for each.
        return self._gathered(block, summands, TUPLE if len(block.members) == 3 and not block.entries else None)

    def fill(
        self, block: Block, expressions: Sequence[Scalar], level: int, start: int, places: Sequence[int] = ()
    ) -> None:
        """A row for each member of a side or for each tuple; or matrices, given the items' `places` in those."""
        values, symbols, tuples = self._gathered(block, expressions, level)
        tape, rows = located(values, {own.payload: (0, k) for k, own in enumerate(symbols)})
        if places:
            tuples = tuples._replace(members=tuple(tuple(places[k] for k in own) for own in tuples.members))
        entries = tuple(entry.places.astype(np.int32).tobytes() for entry in block.entries) if level == TUPLE else ()
        self.fillings.append(Filling(tuples, entries, tape, rows, start, bool(places)))

    def _gathered(
        self, block: Block, expressions: Sequence[Scalar], level: int | None
    ) -> tuple[list[Scalar], list[Scalar], Tuples]:
        """What is of this level is left to compute."""
        found: dict[int, tuple[Scalar, Scalar]] = {}

        def gathered(node: Scalar) -> Scalar | None:
            if (
                node.op == "constant"
                or node.tags & VARYING
                or (level is not None and node.args and _level(block, node) == level)
            ):
                return None
            return found.setdefault(id(node), (node, symbol(("gathered", len(found)))))[1]

        values = rewrite(expressions, gathered)
        sources: dict[int, Source] = {}
        for k, entry in enumerate(block.entries if level == TUPLE else ()):
            sources[id(entry.value)] = Source(Origin.PAIR_PARAMETER, k, TUPLE)
            sources[id(entry.is_given)] = Source(Origin.IS_GIVEN, k, TUPLE)
        tabulated: dict[int, list[Scalar]] = {}
        for node, _ in found.values():
            if id(node) in block.listed:
                sources[id(node)] = Source(Origin.COEFFICIENTS, self._listed(block, node), SIDES.index(node.tags), 1)
            elif (own := _level(block, node)) is None:
                sources[id(node)] = Source(Origin.COEFFICIENTS, self._define([node]), 0, 0)
            elif id(node) not in sources:
                tabulated.setdefault(own, []).append(node)
        for own, nodes in tabulated.items():
            start = self.reserve(len(nodes) * (len(block.tuples) if own == TUPLE else len(block.members[own])))
            self.fill(block, nodes, own, start)
            sources |= {id(node): Source(Origin.STORE, start + k, own, len(nodes)) for k, node in enumerate(nodes)}
        ordered = [sources[key] for key in found]
        return values, [own for _, own in found.values()], _tuples(block, level, ordered)

    def _listed(self, block: Block, node: Scalar) -> int:
        values = block.listed[id(node)][1]
        key = tuple(map(id, values))
        if key not in self._lists:
            self._lists[key] = self._define(values)
        return self._lists[key]


def _level(block: Block, node: Scalar) -> int | None:
    """The one side that it depends on, or `TUPLE`; None if it depends on no species."""
    if not (tags := node.tags & ANY_SIDE):
        return None
    return SIDES.index(tags) if tags in SIDES and len(block.members) > 1 else TUPLE


def _tuples(block: Block, level: int | None, sources: Sequence[Source]) -> Tuples:
    if level is not None and level != TUPLE:
        members, runs = [block.members[level]], np.array([0, len(block.members[level]), 0])
        sources = [source._replace(level=0) for source in sources]
    else:
        members, edges = list(block.members), np.argwhere(np.diff(block.chosen, prepend=False, append=False))
        starts, stops = edges[::2], edges[1::2, -1]
        runs = np.column_stack([starts, stops, np.cumsum(stops - starts[:, -1]) - stops])
    return Tuples(tuple(map(tuple, members)), runs.astype(np.int32).tobytes(), tuple(sources))
