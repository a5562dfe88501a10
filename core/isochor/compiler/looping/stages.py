"""Requests for kernels that hold loops, in three stages: the loops' operands, the loops, and what follows from them."""

from collections.abc import Sequence
from itertools import chain
from typing import Any

from isochor.compiler.looping.sums import WEIGHTS, Loop, bulk_symbols, loop_of, place_of
from isochor.compiler.looping.tables import Tables, temperature_series
from isochor.compiler.lowering.requests import (
    BlockLoop,
    LoopRequest,
    Matrices,
    Request,
    Stage,
    Staged,
    Tuples,
    request,
)
from isochor.compiler.symbols import TEMPERATURE, THERMAL, VARYING, varying
from isochor.compiler.tangents import directional_derivative
from isochor.math import Scalar, polynomial, rewrite, walk

MANY_VARIABLES = 64  # from which on the loops take nearly all of a kernel's time


class Stages:
    """Where the temperature is a variable, `T`, it is each loop's last operand."""

    def __init__(self, loops: Sequence[Loop], T: Scalar | None, tables: Tables) -> None:
        self._T, self._tables = [] if T is None else [T], tables
        self._blocks = {loop: self._gathered(loop) for loop in dict.fromkeys(loops)}
        self.memos: dict[int, int] = {}  # the places in the store of what each loop gave last

    def _bulk(self, loop: Loop) -> list[Scalar]:
        return bulk_symbols(len(loop.bulk) + len(self._T))

    def _gathered(self, loop: Loop) -> list[tuple[list[Scalar], list[Scalar], Tuples]]:
        def in_series(node: Scalar) -> Scalar | None:
            """So that what the temperature decides is still computed only once."""
            if node.tags & VARYING:
                return None
            if not (self._T and node.tags & THERMAL):
                return node
            return polynomial(self._bulk(loop)[-1] - TEMPERATURE, temperature_series(node, 3))

        return [self._tables.for_summands(block, rewrite(loop.summands(block), in_series)) for block in loop.blocks]

    def request(
        self,
        kind: tuple[Any, ...],
        values: Sequence[Scalar],
        inputs: Sequence[Sequence[Scalar]],
        variables: Sequence[Scalar],
        matrices: Matrices,
        *,
        is_part: bool = False,
    ) -> Request | Staged:
        """As `requests.request`. The second of the `inputs` starts with the `variables`."""
        outside = walk(values, lambda node: node.tags & VARYING and node.op != "loop") if self._blocks else []
        if not (nodes := [node for node in outside if node.op == "loop"]):
            own = request(kind, values, inputs, variables, matrices)
            return _as_part(own) if is_part else own
        loops, operands = list(map(loop_of, nodes)), [own for node in nodes for own in (*node.args[1:], *self._T)]
        planes = 4 if kind[0] == "taylor" else 1
        results = [
            [[varying("result", (k, plane, row)) for row in range(loop.outputs)] for plane in range(planes)]
            for k, loop in enumerate(loops)
        ]
        added = [own for result in results for plane in result for own in plane]
        along = [varying("along", 0)] if planes > 1 else []
        places = {id(node): k for k, node in enumerate(nodes)}

        def result(node: Scalar) -> Scalar | None:
            if node.op != "entry":
                return None if node.tags & VARYING else node
            y = [plane[place_of(node)] for plane in results[places[id(node.args[0])]]]
            return polynomial(along[0], [y[0], y[1], y[2] / 2, y[3] / 6]) if along else y[0]

        extended = [inputs[0], [*inputs[1], *added, *along], *inputs[2:]]
        outer = request(kind, rewrite(values, result), extended, [*variables, *(along or added)], matrices)
        counted: list[tuple[Any, ...]] = [(own, len(operands)) for own in ("first", "second")]
        inner_kinds = {"values": [kind], "taylor": [("values",), kind], "first": counted[:1]}.get(kind[0], counted)
        inner = [self.request(own, operands, inputs, variables, matrices, is_part=True) for own in inner_kinds]
        is_linearized = kind[0] not in ("values", "taylor")
        staged = Staged(
            kind[0],
            tuple(map(len, inputs)),
            len(variables),
            kind[1] if kind[0] == "first" else 0,
            tuple(self._stage(node, is_linearized) for node in nodes),
            matrices.start,
            0,
            (_as_part(outer), *inner, *chain(*(self._loop_requests(loop, kind[0]) for loop in loops))),
        )
        return staged._replace(work=self._tables.reserve(sum(staged.work_lengths)))

    def _stage(self, node: Scalar, is_linearized: bool) -> Stage:
        loop = loop_of(node)
        stage = Stage(loop.size + len(self._bulk(loop)), loop.outputs, loop.is_rowwise, 0)
        if is_linearized and id(node) not in self.memos:
            self.memos[id(node)] = self._tables.reserve(stage.memo_length)
        return stage._replace(memo=self.memos[id(node)]) if is_linearized else stage

    def _loop_requests(self, loop: Loop, kind: str) -> list[LoopRequest]:
        """A single sum's Hessian needs no multiplier, so one pass gives it with the gradient."""
        if kind in ("values", "taylor"):
            kinds = [kind]
        else:
            kinds = ["energy"] if not loop.is_rowwise else ["first"] if kind == "first" else ["first", "second"]
        bulk = self._bulk(loop)
        return [
            LoopRequest(
                own,
                loop.size,
                len(bulk),
                loop.is_rowwise,
                tuple(_block_loop(own, bulk, *block) for block in self._blocks[loop]),
            )
            for own in kinds
        ]


def _as_part(own: Request) -> Request:
    return own._replace(is_sparse=True, is_minor=own.lengths[1] >= MANY_VARIABLES)


def _block_loop(
    kind: str, bulk: list[Scalar], summands: list[Scalar], gathered: list[Scalar], tuples: Tuples
) -> BlockLoop:
    variables = [*WEIGHTS[: len(tuples.members)], *bulk]
    if kind != "taylor":
        full_kind = (kind, len(summands)) if kind in ("first", "second") else (kind,)
        return BlockLoop(tuples, request(full_kind, summands, [gathered, variables], variables))
    # The operands move on a curve, and come with their first three derivatives along it.
    curve = variables + [varying("rate", k) for k in range(3 * len(variables))]
    rates, orders = list(zip(curve, curve[len(variables) :], strict=False)), [summands]
    for _ in range(3):
        orders.append([directional_derivative(own, rates) for own in orders[-1]])
    return BlockLoop(tuples, request(("values",), list(chain(*orders)), [gathered, curve]))
