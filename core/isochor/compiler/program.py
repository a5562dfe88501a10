"""The kernels of one traced model, each compiled when it is first needed."""

import ctypes
import functools
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from isochor.compiler.kernels import hessian_algebra, kernel
from isochor.compiler.looping.pair_matrices import PairMatrices
from isochor.compiler.looping.stages import MANY_VARIABLES, Stages
from isochor.compiler.looping.sums import loop_of, unrolled
from isochor.compiler.looping.tables import Tables
from isochor.compiler.lowering.requests import Matrices, Preparation, request
from isochor.compiler.symbols import COUPLING, MEMBERS, PRESSURE, TEMPERATURE, VARYING, member, varying
from isochor.compiler.tracing import Trace
from isochor.jit.dialect import IndexTable, Indices, Vector
from isochor.math import Scalar, as_scalar, rewrite, symbol, walk
from isochor.phase import records as at


def _run(address: int, *arrays: Vector) -> None:
    ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * len(arrays))(address)(*(array.ctypes.data for array in arrays))


class Program:
    """Kernels that differentiate in the densities and in the `extras`: "T", and keys of parameters.

    Whatever depends on neither is hoisted into coefficients, which are computed once for each temperature.
    """

    def __init__(self, trace: Trace, extras: Sequence[Hashable]) -> None:
        self.trace = trace
        self.inputs = [*trace.parameters.symbols.values(), TEMPERATURE]
        places = {key: place for place, key in enumerate([*trace.parameters.symbols, "T"])}
        self.extras = np.array([places[key] for key in extras], np.int64)
        self._as_extra = {id(self.inputs[place]): varying("extra", k) for k, place in enumerate(self.extras)}
        self._hoisted: dict[int, Scalar] = {}
        self._definitions: list[Scalar] = []
        self._evaluators: dict[tuple[int, ...], tuple[int, list[Scalar]]] = {}
        densities = [slot.density for slot in trace.slots if slot.density is not None]
        self._must_unroll = bool(trace.loops and {*extras} - {"T"})
        nodes, T = [] if self._must_unroll else trace.loops, self._as_extra.get(id(TEMPERATURE))
        self._tables = Tables(self._define)
        self._pairs = PairMatrices(nodes, densities, T, self._tables)
        others = [node for node in nodes if not any(node is own for own in self._pairs.nodes)]
        self._stages = Stages(list(map(loop_of, others)), T, self._tables)

        self._inner = [moment.symbol for moment in trace.moments] + [unknown.symbol for unknown in trace.unknowns]
        self._discrete = len(densities)
        self._variables = [*densities, *self._as_extra.values(), *self._inner]
        closures = [as_scalar(unknown.closure) for unknown in trace.unknowns if unknown.closure is not None]
        self._equations = self._hoist([as_scalar(sum(trace.shares.values())), *closures])
        self._checks = self._hoist([u.scale for u in trace.unknowns] + [c for c, _ in trace.requirements])
        self._starts = self._hoist([unknown.start for unknown in trace.unknowns])
        self._weights = self._hoist(unrolled([moment.weight for moment in trace.moments], "a family's members"))
        coefficients = [symbol(("coefficient", place)) for place in range(len(self._definitions))]
        self._arguments = [coefficients, [*self._variables, COUPLING]]
        self._matrices = Matrices(len(self._definitions), self._pairs.count, self._pairs.species)
        in_weights = {id(node) for node in walk(self._weights)}
        self.coupled = np.array([k for k, v in enumerate(self._variables) if id(v) in in_weights], np.int64)
        self.bounds = np.array([unknown.bounds for unknown in trace.unknowns], float).reshape(-1, 2)

    def _hoist(self, expressions: list[Scalar]) -> list[Scalar]:
        def coefficient(node: Scalar) -> Scalar | None:
            if node.tags & (VARYING | MEMBERS) or node.op == "constant":
                return None
            if id(node) not in self._hoisted:
                self._hoisted[id(node)] = symbol(("coefficient", self._define([node])))
            return self._hoisted[id(node)]

        expressions = self._served(expressions)
        if self._as_extra:
            expressions = rewrite(expressions, lambda node: self._as_extra.get(id(node)))
        return rewrite(self._pairs.tangents(expressions), coefficient)

    def _served(self, expressions: Sequence[Scalar]) -> list[Scalar]:
        return unrolled(expressions, "derivatives in parameters") if self._must_unroll else list(expressions)

    def _define(self, coefficients: Sequence[Scalar]) -> int:
        self._definitions += coefficients
        return len(self._definitions) - len(coefficients)

    def _kernel(self, kind: tuple[Any, ...], values: Sequence[Scalar]) -> int:
        return kernel(self._stages.request(kind, values, self._arguments, self._variables, self._matrices))

    @functools.cached_property
    def layout(self) -> Indices:
        trace = self.trace
        layout = np.zeros(at.LAYOUT_SIZE, np.int64)
        layout[at.DISCRETE], layout[at.EXTRAS] = self._discrete, len(self.extras)
        layout[at.MOMENTS], layout[at.UNKNOWNS] = len(trace.moments), len(trace.unknowns)
        layout[at.MINIMIZED] = sum(unknown.is_minimized for unknown in trace.unknowns)
        layout[at.RANK] = self._discrete + len(trace.moments) + len(self.coupled) * len(self.families)
        layout[at.REQUIREMENTS] = len(trace.requirements)
        rank = int(layout[at.RANK])
        for place, address in hessian_algebra(rank, rank + len(self.extras)).items():
            layout[place] = address
        layout[at.CONTINUED] = any(node is COUPLING for node in walk(self._equations + self._weights))
        if not (self._inner or self._checks or len(self.families) or layout[at.CONTINUED]):
            layout[at.ENERGY] = self._kernel(("energy",), self._equations)
        else:
            layout[at.SWEEPS] = _depth(self._inner, self._weights)
            layout[at.START_SWEEPS] = _depth(self._inner, self._weights + self._starts) * bool(self._starts)
            layout[at.START] = self._kernel(("values",), self._starts)
            count = len(self._equations)
            layout[at.FIRST] = self._kernel(("first", count), self._equations + self._checks)
            layout[at.SECOND] = self._kernel(("second", count), self._equations)
        # Last, since those kernels take room in the store.
        layout[at.COEFFICIENTS], layout[at.PREPARE] = len(self._definitions) + self._tables.size, self._preparing()
        return layout

    def _preparing(self) -> int:
        volumes = [v for v, slot in zip(self.trace.volumes, self.trace.slots, strict=True) if slot.density is not None]
        own = request(("values", len(self._definitions)), self._definitions + volumes, [self.inputs])
        if not self._tables.size:
            return kernel(own)
        fillings, memos = tuple(self._tables.fillings), tuple(self._stages.memos.values())
        own = own._replace(is_minor=self._discrete >= MANY_VARIABLES)
        return kernel(Preparation(own, self._matrices, fillings, memos))

    @functools.cached_property
    def families(self) -> IndexTable:
        """All but the ranges of nodes."""
        rows, first_moment, first_row = [], 0, self._discrete
        for slot, volume in zip(self.trace.slots, self.trace.volumes, strict=True):
            if slot.density is None:
                count = sum(moment.family == slot.component for moment in self.trace.moments)
                row = np.zeros(at.FAMILY_COLUMNS, np.int64)
                row[at.FIRST_MOMENT], row[at.MOMENT_COUNT], row[at.FIRST_ROW] = first_moment, count, first_row
                row[at.MEMBER_VOLUME] = kernel(request(("values",), [volume], [self.inputs, member(slot.component)]))
                row[at.MEMBER_FIRST] = self._member_kernel(("first", count), slot.component)
                row[at.MEMBER_SECOND] = self._member_kernel(("second", count), slot.component)
                rows.append(row)
                first_moment, first_row = first_moment + count, first_row + count + len(self.coupled)
        return np.array(rows, np.int64).reshape(-1, at.FAMILY_COLUMNS)

    @functools.cached_property
    def taylor_kernels(self) -> list[int]:
        """That of the equations, then each family's."""
        families = [slot.component for slot in self.trace.slots if slot.density is None]
        own = self._kernel(("taylor",), self._equations)
        return [own, *(self._member_kernel(("taylor",), family) for family in families)]

    def _member_kernel(self, kind: tuple[Any, ...], family: int) -> int:
        weights = [w for w, moment in zip(self._weights, self.trace.moments, strict=True) if moment.family == family]
        coupled = [self._variables[place] for place in self.coupled]
        return kernel(request(kind, weights, [*self._arguments, member(family)], coupled))

    def evaluator(self, expressions: Sequence[Scalar]) -> int:
        """A kernel (coefficients, variables and then the pressure, parameters and T) -> the expressions' values."""
        key = tuple(map(id, expressions))
        if key not in self._evaluators:  # the entry holds the expressions, so that their ids stay theirs
            inputs = [[], [*self._arguments[1], PRESSURE], self.inputs]
            values = self._pairs.tangents(self._served(expressions))
            own = self._stages.request(("values",), values, inputs, (), self._matrices)
            self._evaluators[key] = kernel(own), [*expressions]
        return self._evaluators[key][0]

    def values_of(self, expressions: Sequence[Scalar], parameters: Vector, variables: Vector) -> Vector:
        """What the `evaluator` gives."""
        coefficients, values = np.empty(self.layout[at.COEFFICIENTS]), np.empty(len(expressions))
        if self.trace.loops:
            _run(int(self.layout[at.PREPARE]), parameters, coefficients, np.empty(self._discrete))
        _run(self.evaluator(expressions), coefficients, variables, parameters, values)
        return values


def _depth(symbols: list[Scalar], definitions: list[Scalar]) -> int:
    """How many rounds settle the definitions of the first symbols, when each may use the others."""
    rounds = dict.fromkeys(map(id, symbols[: len(definitions)]), 1)
    nodes = walk(definitions, lambda node: node.tags & (VARYING | MEMBERS))
    while True:
        waits: dict[int, int] = {}
        for node in nodes:
            waits[id(node)] = max((waits.get(id(operand), 0) for operand in node.args), default=rounds.get(id(node), 0))
        if (needed := {key: 1 + waits[id(own)] for key, own in zip(rounds, definitions, strict=True)}) == rounds:
            return max(rounds.values(), default=0)
        rounds = needed
