"""Pair sums that are free of the densities, as quadratic forms whose matrices are filled for each temperature.

A matrix H holds a sum's second derivatives in the densities. Before a kernel runs, loops form H rho and the sum.
The kernel differentiates only the sum's tangent, and afterwards a loop adds a multiple of H to its Hessian.
"""

from collections.abc import Sequence

from isochor.compiler.looping.sums import loop_of
from isochor.compiler.looping.tables import Tables, temperature_series
from isochor.compiler.lowering.requests import TUPLE, product_symbols
from isochor.compiler.symbols import TEMPERATURE, VARYING
from isochor.math import Scalar, apply, as_scalar, rewrite


class PairMatrices:
    """Those of the loops' `nodes` that are such sums. They come first in the store.

    Where the temperature is a variable, `T`, a sum has a matrix for each term of its series in that, to second order.
    """

    def __init__(self, nodes: Sequence[Scalar], densities: Sequence[Scalar], T: Scalar | None, tables: Tables) -> None:
        places, terms = {id(rho): place for place, rho in enumerate(densities)}, 1 if T is None else 3
        self.nodes = [
            node for node in nodes if loop_of(node).is_quadratic and all(id(w) in places for w in node.args[1:])
        ]
        self.count, self.species = terms * len(self.nodes), len(densities)
        self._tangents: dict[int, Scalar] = {}
        tables.reserve(self.count * self.species**2)
        for number, node in enumerate(self.nodes):
            for block in loop_of(node).blocks:
                entry = sum(count * value for count, value in block.values.values()) * (3 - len(block.members))
                series, start = temperature_series(as_scalar(entry), terms), terms * number * self.species**2
                tables.fill(block, series, TUPLE, start, [places[id(rho)] for rho in node.args[1:]])
            total = as_scalar(0)
            for order in range(terms):
                *slopes, value = product_symbols(terms * number + order, self.species)
                tangent = sum(slope * rho for slope, rho in zip(slopes, densities, strict=True)) - value
                total += tangent if T is None else tangent * (T - TEMPERATURE) ** order
            self._tangents[id(node)] = apply("shared", total)

    def tangents(self, expressions: Sequence[Scalar]) -> list[Scalar]:
        """With each sum replaced by what has its value and derivatives, but for the second in the densities."""

        def tangent(node: Scalar) -> Scalar | None:
            if node.op == "entry":
                return self._tangents.get(id(node.args[0]))
            return None if node.tags & VARYING else node

        return rewrite(expressions, tangent) if self.nodes else list(expressions)
