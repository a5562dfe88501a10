"""Exact derivatives of traced expressions, by CasADi. Imported only when the disk cache misses."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, TypeAlias

import casadi as ca

from isochor.compiler.lowering.requests import PRODUCTS, Derived, Factored, Request
from isochor.compiler.waits import warn_if_long
from isochor.math import FLOAT_OPERATIONS, Tape, replay

SX: TypeAlias = Any

# In few variables, forward mode twice over gives a third fewer operations: most of a model depends on one sum alone.
_MOST_FORWARD, _FORWARD = 40, {"allow_reverse": False}
_SYMMETRIC = {"symmetric": True}  # a few full rows and columns then cost a sweep each, and the rest one
_MOST_SUMS = 32  # of a factored Hessian, whose code grows as their square
_LONG_SUM = 16  # terms, whose products are better left to a loop however many other variables there are
_MOST_STORED_ZEROS = 64  # of an output; with more it is cleared at once

_RENAMED = {"abs": "fabs", "min": "fmin", "max": "fmax", "where": "if_else", "pow": "power"}
OPERATIONS: dict[str, Callable[..., SX]] = FLOAT_OPERATIONS | {
    name: getattr(ca, _RENAMED.get(name, name))
    for name in (*_RENAMED, "sqrt", "exp", "expm1", "log", "log1p", "sin", "cos", "sinh", "cosh", "tanh", "atan")
}

_CODES = {getattr(ca, f"OP_{_RENAMED.get(name, name).upper()}", None): name for name in FLOAT_OPERATIONS}
_CODES |= {ca.OP_DIV: "truediv", ca.OP_POW: "pow", ca.OP_CONSTPOW: "pow"}
# CasADi's own operations in terms of ours: a number is a constant, a string an operand.
_COMPOSITE: dict[int, Any] = {
    ca.OP_SQ: ("mul", "x", "x"),
    ca.OP_TWICE: ("add", "x", "x"),
    ca.OP_INV: ("truediv", 1.0, "x"),
    ca.OP_NOT: ("eq", "x", 0.0),
    ca.OP_IF_ELSE_ZERO: ("where", "x", "y", 0.0),
    ca.OP_SIGN: ("sub", ("lt", 0.0, "x"), ("lt", "x", 0.0)),
    ca.OP_AND: ("where", "x", ("ne", "y", 0.0), 0.0),
    ca.OP_OR: ("where", "x", 1.0, ("ne", "y", 0.0)),
    ca.OP_ASSIGN: "x",
}


class Graph:
    """A tape in CasADi's terms, with derivatives in the `variables`.

    Derivatives are taken with the graph cut at each sum over the mixture and joined by the chain rule. For N species
    and K sums a Hessian then has about K N^2 operations, where the uncut one has N^3.
    """

    def __init__(self, request: Request, *, may_factor: bool) -> None:
        cuts: list[SX] = []
        definitions: list[SX] = []

        def cut(value: SX) -> SX:
            definitions.append(value)
            cuts.append(ca.SX.sym("sum"))
            return cuts[-1]

        self.inputs = [ca.SX.sym("input", length) for length in request.lengths]
        _, number, species = request.matrices or (0, 0, 0)
        self.products = [ca.SX.sym("product", number * (species + 1)) for _ in range(2 if number else 0)]
        # The pair sums' values, and their terms of second order along a direction.
        self.pair_sums, self.pair_bends = [own[species :: species + 1] for own in self.products] or [_column([])] * 2
        arrays = dict(enumerate(self.inputs)) | dict(zip([PRODUCTS], self.products, strict=False))
        variables = _column([arrays[argument][index] for argument, index in request.variables])
        self.variables, self._may_factor = variables, may_factor
        self._is_sparse = request.is_sparse or bool(number)
        self.factored: Factored | None = None
        self.left_to_join: list[SX] = []  # of the Hessian: its factors, and the multiples of the pair sums' matrices
        operations = OPERATIONS | {"shared": cut}
        self._values = _column(replay(request.tape, request.rows, lambda at: arrays[at[0]][at[1]], operations))
        self._cuts, self._definitions = _column(cuts), _column(definitions)
        self._extended = ca.vertcat(variables, self._cuts)

    def values(self) -> SX:
        return self._joined(self._values)

    def jacobian(self, count: int) -> SX:
        """Of the first `count` values."""
        return self._joined(ca.mtimes(ca.jacobian(self._values[:count], self._extended), self._tangents()))

    def gradient_and_hessian(self, weights: SX, *, lower: bool = False) -> list[SX]:
        """Of the weighted sum of the first values; the Hessian without what is `left_to_join`.

        Unless it is factored, one triangle is computed. The `lower` one varies the early variables, so that an array
        of unknowns, which comes last, costs no sweep for each of its entries through what the densities do.
        """
        size, is_small = self.variables.numel(), self._extended.numel() <= _MOST_FORWARD
        adjoints = ca.SX.sym("adjoint", self._cuts.numel())
        own = ca.dot(weights, self._values[: weights.numel()])
        if is_small:
            gradient = ca.jacobian(own, self._extended, _FORWARD).T + ca.mtimes(self._direct.T, adjoints)
            second = ca.triu2symm(ca.triu(ca.jacobian(gradient, self._extended, _FORWARD)))
        else:
            gradient = ca.gradient(own, self._extended) + ca.mtimes(self._direct.T, adjoints)
            second = ca.jacobian(gradient, self._extended, _SYMMETRIC if self._is_sparse else {})
        tangents = self._tangents()
        curved = [k for k in range(size, second.size1()) if second[k, :].nnz()]
        is_dense = tangents[curved, :].nnz() > len(curved) * min(0.4 * size, _LONG_SUM)
        if self._may_factor and size >= 4 and 0 < len(curved) <= _MOST_SUMS and is_dense:
            blocks = tangents[curved, :], second[curved, :size], second[curved, curved]
            factors = ca.sparsify(_column([ca.vec(block.T) for block in blocks]))
            self.factored = Factored(len(curved), frozenset(range(factors.numel())) - {*factors.sparsity().find()})
            parts = [ca.triu2symm(ca.triu(second[:size, :size])), factors]
        else:
            products = tangents[curved, :].nnz() * size if is_dense else 0
            warn_if_long(products // 2, f"its Hessian is written out through {len(curved)} sums over the species")
            full = ca.mtimes(tangents.T, ca.mtimes(second, tangents))
            parts = [ca.triu2symm(ca.triu(full.T if lower else full))]
        if self.products:
            parts.append(-ca.mtimes(ca.jacobian(self._definitions, self.pair_sums).T, adjoints))
        backward = range(adjoints.numel() - 1, -1, -1)
        results = _substitute_in_turn(
            [adjoints[k] for k in backward], [gradient[size + k] for k in backward], [gradient[:size], *parts]
        )
        gradient, hessian, *self.left_to_join = map(self._joined, results)
        return [gradient, hessian]

    @cached_property
    def _direct(self) -> SX:
        """d(cuts) / d(variables, cuts), each with the others held."""
        return ca.jacobian(self._definitions, self._extended)

    def _tangents(self) -> SX:
        """d(variables, cuts) / d(variables)."""
        size = self.variables.numel()
        tangents = ca.SX.eye(size)
        for k in range(self._cuts.numel()):
            tangents = ca.vertcat(tangents, ca.mtimes(self._direct[k, : size + k], tangents))
        return tangents

    def _joined(self, expression: SX) -> SX:
        return _substitute_in_turn(self._cuts.elements(), self._definitions.elements(), [expression])[0]


def _substitute_in_turn(symbols: list[SX], definitions: list[SX], expressions: list[SX]) -> list[SX]:
    """Each definition may use the symbols before it."""
    if not symbols:
        return expressions
    as_matrices = [[ca.densify(ca.SX(item)) for item in items] for items in (symbols, definitions)]
    return list(ca.substitute_inplace(*as_matrices, expressions, False)[1])


def _column(items: Sequence[Any]) -> SX:
    return ca.vertcat(ca.SX(0, 1), *items)


def _values(graph: Graph, *ends: int) -> tuple[list[SX], list[SX]]:
    return [], ca.vertsplit(values := graph.values(), [0, *ends, values.numel()])


def _energy(graph: Graph) -> tuple[list[SX], list[SX]]:
    gradient, hessian = graph.gradient_and_hessian(ca.SX.ones(1))
    return [], [ca.vertcat(gradient, graph.values()), hessian]


def _first(graph: Graph, count: int) -> tuple[list[SX], list[SX]]:
    return [], [graph.values(), graph.jacobian(count)]


def _second(graph: Graph, count: int) -> tuple[list[SX], list[SX]]:
    weights = ca.SX.sym("weight", count)
    return [weights], graph.gradient_and_hessian(weights, lower=True)


def _taylor(graph: Graph) -> tuple[list[SX], list[SX]]:
    direction = ca.SX.sym("direction", graph.variables.numel())
    # A pair sum's tangent subtracts its value, so it is bent by letting that fall at a growing rate.
    rates = ca.SX.sym("rate", graph.pair_sums.numel())
    moving, velocity = (
        ca.vertcat(graph.variables, graph.pair_sums, rates),
        ca.vertcat(direction, -rates, 2 * graph.pair_bends),
    )
    orders = [graph.values()]
    for _ in range(3):
        orders.append(ca.jtimes(orders[-1], moving, velocity))
    return [direction], [ca.substitute(ca.horzcat(*orders[1:]).T, rates, ca.SX.zeros(rates.numel()))]


# Each kind gives the further inputs and the outputs of a kernel; matrices are stored by rows.
_KINDS: dict[str, Callable[..., tuple[list[SX], list[SX]]]] = {
    "values": _values,  # -> values, in several arrays if the `ends` of the first are given
    "energy": _energy,  # -> (gradient, value), Hessian
    "first": _first,  # -> values, Jacobian of the first `count`
    "second": _second,  # weights -> gradient, Hessian of the weighted sum
    "taylor": _taylor,  # direction -> first, second and third derivatives of each value along it
}


def derive(request: Request) -> Any:
    """The CasADi function, with its Hessian whole."""
    graph = Graph(request, may_factor=False)
    further, outputs = _KINDS[request.kind[0]](graph, *request.kind[1:])
    return ca.Function("kernel", graph.inputs + further, [ca.densify(output.T) for output in outputs])


def derive_for_lowering(request: Request, *, may_factor: bool = True) -> Derived:
    graph = Graph(request, may_factor=may_factor)
    further, outputs = _KINDS[request.kind[0]](graph, *request.kind[1:])
    results = [output.T for output in outputs]
    results = [own if own.numel() - own.nnz() > _MOST_STORED_ZEROS else ca.densify(own) for own in results]
    inputs = graph.inputs + further
    function = ca.Function("kernel", inputs + graph.products, results + list(map(ca.densify, graph.left_to_join)))
    size = graph.variables.numel() if graph.left_to_join else 0
    return Derived(to_tape(function), len(inputs), len(outputs), size, graph.factored)


def to_tape(function: Any) -> Tape:
    """A CasADi function as a tape whose symbols are (argument, index), with ("output", row, argument, index) rows.

    An output that is not dense is set to zero first, by a row ("clear", argument, length).
    Equal rows are merged here. CasADi's own "cse" must not be used: in 3.8 it now and then merges unequal ones.
    """
    rows: dict[tuple[Any, ...], int] = {}
    registers: dict[int, int] = {}

    def row(op: str, *operands: Any) -> int:
        return rows.setdefault((op, *(sorted(operands) if op in ("add", "mul") else operands)), len(rows))

    def emit(recipe: Any, operands: list[int]) -> int:
        if isinstance(recipe, str):
            return operands["xy".index(recipe)]
        if isinstance(recipe, float):
            return row("constant", recipe)
        return row(recipe[0], *[emit(part, operands) for part in recipe[1:]])

    filled = [function.sparsity_out(k).find() for k in range(function.n_out())]
    for argument, places in enumerate(filled):
        if len(places) < function.numel_out(argument):
            row("clear", argument, function.numel_out(argument))
    for k in range(function.n_instructions()):
        code, sources, targets = (
            function.instruction_id(k),
            function.instruction_input(k),
            function.instruction_output(k),
        )
        if code == ca.OP_OUTPUT:
            row("output", registers[sources[0]], targets[0], filled[targets[0]][targets[1]])
        elif code == ca.OP_INPUT:
            registers[targets[0]] = row("symbol", tuple(sources))
        elif code == ca.OP_CONST:
            registers[targets[0]] = row("constant", function.instruction_constant(k))
        elif code in _COMPOSITE:
            registers[targets[0]] = emit(_COMPOSITE[code], [registers[source] for source in sources])
        else:
            registers[targets[0]] = row(_CODES[code], *[registers[source] for source in sources])
    return tuple(rows)
