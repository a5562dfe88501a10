"""The matrices of a program's looped pair sums, and how its kernels see those sums.

A matrix H holds a sum's second derivatives in the densities. Before a kernel runs, loops form H rho and the sum.
The kernel differentiates only the sum's tangent, and afterwards a loop adds a multiple of H to its Hessian.
"""

from collections.abc import Callable, Hashable, Sequence

from isochor.compiler.alike import SIDES, Block
from isochor.compiler.lowering.requests import BlockLoop, Filling, Place, located, product_symbols
from isochor.compiler.pair_sums import PairSum, for_members
from isochor.compiler.symbols import MEMBERS, TEMPERATURE
from isochor.compiler.tangents import directional_derivative
from isochor.math import Scalar, apply, as_scalar, rewrite, symbol


class PairMatrices:
    """Where the temperature is a variable, `T`, a sum has matrices for its first two derivatives in that too."""

    def __init__(self, pair_sums: Sequence[PairSum], T: Scalar | None) -> None:
        self._T = T
        self._orders = [(own, order) for own in pair_sums for order in range(1 if T is None else 3)]
        self.count, self.species = len(self._orders), len(pair_sums[0].densities) if pair_sums else 0

    def tangents(self, expressions: Sequence[Scalar]) -> list[Scalar]:
        """With each sum replaced by what has its value and derivatives, but for the second in the densities."""
        series: dict[int, Scalar] = {}
        for matrix, (own, order) in enumerate(self._orders):
            *slopes, value = product_symbols(matrix, self.species)
            tangent = sum(slope * rho for slope, rho in zip(slopes, own.densities, strict=True)) - value
            if self._T is not None:
                tangent *= (self._T - TEMPERATURE) ** order / max(order, 1)
            series[id(own.symbol)] = series.get(id(own.symbol), 0) + tangent
        if not series:
            return list(expressions)
        return rewrite(expressions, lambda node: apply("shared", series[id(node)]) if id(node) in series else None)

    def fillings(self, define: Callable[[Sequence[Scalar]], int]) -> tuple[Filling, ...]:
        """`define` makes coefficients of what single species decide, and gives the place of the first."""
        return tuple(
            Filling(
                define([2 * _derivative(entry, order) for entry in own.diagonal]),
                tuple(_loop(block, _derivative(block.summand, order), define) for block in own.blocks),
            )
            for own, order in self._orders
        )


def _derivative(expression: Scalar, order: int) -> Scalar:
    for _ in range(order):
        expression = directional_derivative(expression, [(TEMPERATURE, as_scalar(1))])
    return expression


def _loop(block: Block, summand: Scalar, define: Callable[[Sequence[Scalar]], int]) -> BlockLoop:
    """What depends on one species of a pair, or on neither, is computed outside it."""
    places: dict[Hashable, Place] = {}

    def hoisted(node: Scalar) -> Scalar | None:
        if node.op == "constant" or node.tags & MEMBERS == sum(SIDES):
            return None
        own = symbol(("hoisted", len(places)))
        if node.tags & MEMBERS:
            side = SIDES.index(node.tags & MEMBERS)
            values = [for_members(block, node, {side: member}) for member in range(len(block.members[side]))]
            places[own.payload] = 1 + side, define(values)
        else:
            places[own.payload] = 0, define([node])
        return own

    (summand,) = rewrite([summand], hoisted)
    for k, entry in enumerate(block.entries):
        places[entry.value.payload], places[entry.is_given.payload] = (3, 2 * k), (3, 2 * k + 1)
    tables = tuple(tuple(entry.places.ravel().tolist()) for entry in block.entries)
    return BlockLoop(tuple(block.members[0]), tuple(block.members[1]), *located([summand], places), tables)
