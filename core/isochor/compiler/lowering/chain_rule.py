"""Joins a kernel that holds loops from its parts: f(v, y), where the loops give y(z) from their operands z(v).

With Z = dz/dv and Y = dy/dv, the Jacobian is f_v + f_y Y. The Hessian is f_vv, plus that of z weighted by df/dz, plus
Q + Q', where Q = Y' (f_yv + f_yy Y / 2) + Z' U Z and U + U' is the loops' Hessian weighted by f_y.
"""

from itertools import accumulate

from isochor.compiler.lowering.machine_code import part_name
from isochor.compiler.lowering.requests import Stage, Staged
from isochor.compiler.lowering.routine import Array, Routine, Term
from isochor.compiler.lowering.scalar_code import Module

_WIDTH = 16  # numbers in a vector
_OUTPUTS = {"values": 1, "taylor": 1, "first": 2, "second": 2, "energy": 2}


def joined(request: Staged) -> Module:
    join = _Join(request)
    if request.kind in ("values", "taylor"):
        join.values()
    elif request.kind == "first":
        join.jacobian()
    else:
        join.hessian()
    return Module(join.code.assembly())


class _Join:
    def __init__(self, request: Staged) -> None:
        self.request, self.size, given = request, request.variables, len(request.lengths)
        self.code = code = Routine(given + (request.kind in ("second", "taylor")) + _OUTPUTS[request.kind])
        self.inputs, self.rest = code.arguments[:given], code.arguments[given:]
        self.store = self.inputs[0] + request.store
        self.work = [self.store + start for start in accumulate(request.work_lengths[:-1], initial=request.work)]
        *firsts, self.operands = accumulate((stage.operands for stage in request.stages), initial=0)
        *rows, self.results = accumulate((stage.results for stage in request.stages), initial=0)
        self.stages = list(zip(request.stages, firsts, rows, strict=True))  # with the places of their z and y
        self.planes = 4 if request.kind == "taylor" else 1
        extended = code.scratch(request.lengths[1] + self.planes * self.results + 1)
        code.copy(self.inputs[1], extended, request.lengths[1])
        self.outer_inputs = [self.inputs[0], extended, *self.inputs[2:]]
        self.z, self.y = code.scratch(self.planes * self.operands), extended + request.lengths[1]

    def call(self, part: int, *arrays: Array) -> None:
        self.code.call(part_name(part), arrays)

    def values(self) -> None:
        """Or their derivatives along a direction, in which the first part has one more variable."""
        code, is_taylor, rest = self.code, self.planes > 1, self.rest
        self.call(1, *self.inputs, self.z)
        if is_taylor:
            self.call(2, *self.inputs, rest[0], self.z + self.operands)
            rest = [code.scratch(self.size + 1), rest[1]]
            code.copy(self.rest[0], rest[0], self.size)
            rest[0][self.size], self.y[self.planes * self.results] = 1.0, 0.0
        for part, (stage, first, row) in enumerate(self.stages, 2 + is_taylor):
            own = code.scratch(self.planes * stage.operands)
            for plane in range(self.planes):
                code.copy(self.z + (plane * self.operands + first), own + plane * stage.operands, stage.operands)
            self.call(part, self.inputs[0], self.store, own, own, self.y + self.planes * row)
        self.call(0, *self.outer_inputs, *rest)

    def _memo(self, stage: Stage) -> list[Array]:
        lengths = stage.operands, stage.results, stage.results * stage.operands
        return [self.store + start for start in accumulate(lengths, initial=stage.memo)]

    def _linearize(self, parts: list[int]) -> None:
        """Finds z, y, Z and Y. While internal unknowns are solved for, most loops have the same operands again."""
        code, size, (Z, Y, *_) = self.code, self.size, self.work
        self.call(1, *self.inputs, self.z, Z)
        code.clear(Y, self.results * size)
        for part, (stage, first, row) in zip(parts, self.stages, strict=True):
            (last, results, jacobian, _), has_moved = self._memo(stage), code.scratch(1)
            has_moved[0] = 0.0
            for k in code.range(0, stage.operands):
                with code.unless_equal(last[k], self.z[first + k]):
                    last[k], has_moved[0] = self.z[first + k], 1.0
            with code.unless_equal(has_moved[0], 0.0):
                self.call(part, self.inputs[0], self.store, last, last, results)
            code.copy(results, self.y + row, stage.results)
            self._add_sparse_product(Y + row * size, jacobian, Z + first * size, stage.results, stage.operands)

    def jacobian(self) -> None:
        (values, jacobian), (_, Y, outer) = self.rest, self.work
        size, width, rows = self.size, self.size + self.results, self.request.rows
        self._linearize(list(range(2, 2 + len(self.stages))))
        self.call(0, *self.outer_inputs, values, outer)
        for i in self.code.range(0, rows):
            self.code.copy(outer + i * width, jacobian + i * size, size)
        self._add_product(jacobian, outer + size, (width, 1), Y, (rows, self.results, size))

    def hessian(self) -> None:
        code, size, results, width = self.code, self.size, self.results, self.size + self.results
        (*weights, gradient, hessian), (Z, Y, outer, Q, R) = self.rest, self.work
        parts = list(accumulate((1 + stage.is_rowwise for stage, *_ in self.stages[:-1]), initial=3))
        self._linearize(parts)
        self.call(0, *self.outer_inputs, *weights, slopes := code.scratch(width + 1), outer)
        code.clear(Q, size**2)
        for k in code.range(0, results):
            code.copy(outer + (size + k) * width, R + k * size, size)
        self._add_product(R, outer + (size * width + size), (width, 1), Y, (results, results, size), 0.5)
        self._add_product(Q, Y, (1, size), R, (size, results, size))
        code.clear(pulls := code.scratch(self.operands), self.operands)
        for part, (stage, first, row) in zip(parts, self.stages, strict=True):
            (last, _, jacobian, U), multipliers, own = self._memo(stage), slopes + (size + row), Z + first * size
            self._add_product(pulls + first, multipliers, (0, 1), jacobian, (1, stage.results, stage.operands))
            if stage.is_rowwise:
                self.call(part + 1, self.inputs[0], self.store, last, multipliers, U)
            code.clear(R, stage.operands * size)
            self._add_sparse_product(R, U, own, stage.operands, stage.operands)
            factor = 1.0 if stage.is_rowwise else multipliers[0]
            self._add_product(Q, own, (1, size), R, (size, stage.operands, size), factor)
        self.call(2, *self.inputs, pulls, gradient, hessian)
        for i in code.range(0, size):
            gradient[i] += slopes[i]
            for j in code.range(0, size):
                hessian[i * size + j] += outer[i * width + j] + (Q[i * size + j] + Q[j * size + i])
        if not weights:
            gradient[size] = slopes[width]

    def _add_product(
        self,
        C: Array,
        A: Array,
        strides: tuple[int, int],
        B: Array,
        shape: tuple[int, int, int],
        factor: Term | float = 1.0,
    ) -> None:
        """C += factor A B, skipping the zeros of A, which has these strides. `shape` is A's, and then B's columns."""
        code, (rows, inner, columns) = self.code, shape
        for i in code.range(0, rows):
            for k in code.range(0, inner):
                with code.unless_equal(entry := A[i * strides[0] + k * strides[1]], 0.0):
                    for start, width in code.chunks(columns, _WIDTH):
                        C.window(i * columns + start, width).lanes += B.window(k * columns + start, width).lanes * (
                            entry * factor
                        )

    def _add_sparse_product(self, C: Array, A: Array, Z: Array, rows: int, inner: int) -> None:
        """C += A Z, skipping the zeros of Z, most of whose rows have one entry or two."""
        code, size = self.code, self.size
        for k in code.range(0, inner):
            for j in code.range(0, size):
                with code.unless_equal(entry := Z[k * size + j], 0.0):
                    for i in code.range(0, rows):
                        C[i * size + j] += A[i * inner + k] * entry
