"""Python that writes a routine in LLVM's language: loops, and arithmetic on numbers and on vectors of them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir

_DOUBLE, _INDEX, _LANE = ir.DoubleType(), ir.IntType(64), ir.IntType(32)
_POINTER = ir.PointerType(_DOUBLE)
_FUSED = ("contract",)

Number: TypeAlias = "Term | int | float"
Index: TypeAlias = "Term | int"


def _operator(name: str, *, reflected: bool = False) -> Callable[[Term, Number], Term]:
    def method(self: Term, other: Number) -> Term:
        code, operands = self.code, self.code.alike(self, other)[:: -1 if reflected else 1]
        if operands[0].type == _INDEX:
            return Term(code, getattr(code.builder, name)(*operands))
        return Term(code, getattr(code.builder, f"f{name}")(*operands, flags=_FUSED))

    return method


class Term:
    """An index, a number or a vector. A number is spread over a vector that it meets."""

    def __init__(self, code: Routine, value: Any) -> None:
        self.code, self.value = code, value

    __add__, __radd__ = _operator("add"), _operator("add", reflected=True)
    __sub__, __rsub__ = _operator("sub"), _operator("sub", reflected=True)
    __mul__, __rmul__ = _operator("mul"), _operator("mul", reflected=True)
    __truediv__, __rtruediv__ = _operator("div"), _operator("div", reflected=True)

    def sum(self) -> Term:
        """Of a vector's lanes, in any order."""
        kind, builder = self.value.type, self.code.builder
        reduce = self.code.declared(f"llvm.vector.reduce.fadd.v{kind.count}f64", _DOUBLE, _DOUBLE, kind)
        return Term(self.code, builder.call(reduce, [_DOUBLE(-0.0), self.value], fastmath=("reassoc",)))


class Array:
    """`array[i]` is an element, and `array[i, width]` the vector that starts there."""

    def __init__(self, code: Routine, pointer: Any) -> None:
        self.code, self.pointer = code, pointer

    def __add__(self, offset: Index) -> Array:
        return Array(self.code, self.code.builder.gep(self.pointer, [_index(offset)], inbounds=True))

    def __getitem__(self, key: Index | tuple[Index, int]) -> Term:
        value = self.code.builder.load(self._address(key), align=min(8, getattr(self.pointer.type.pointee, "width", 64) // 8))
        return Term(self.code, self.code.builder.sext(value, _INDEX) if value.type == _LANE else value)

    def __setitem__(self, key: Index | tuple[Index, int], value: Number) -> None:
        address = self._address(key)
        self.code.builder.store(self.code.converted(value, address.type.pointee), address, align=8)

    def _address(self, key: Index | tuple[Index, int]) -> Any:
        if not isinstance(key, tuple):
            return (self + key).pointer
        return self.code.builder.bitcast((self + key[0]).pointer, ir.PointerType(ir.VectorType(_DOUBLE, key[1])))


def _index(value: Index) -> Any:
    return value.value if isinstance(value, Term) else _INDEX(value)


class Routine:
    """`void kernel(double *, ...)`. Python runs the body of each of its loops once, unless it `is_unrolled`."""

    def __init__(self, arguments: int, *, is_unrolled: bool = False) -> None:
        self._module, self.is_unrolled = ir.Module(), is_unrolled
        function = self.declared("kernel", ir.VoidType(), *[_POINTER] * arguments)
        function.attributes.add("nounwind")
        for argument in function.args:
            argument.add_attribute("noalias")
        self.arguments = [Array(self, argument) for argument in function.args]
        self.builder = ir.IRBuilder(function.append_basic_block())

    def assembly(self) -> str:
        """Ends the routine."""
        self.builder.ret_void()
        return str(self._module)

    def declared(self, name: str, result: Any, *arguments: Any) -> Any:
        return self._module.globals.get(name) or ir.Function(self._module, ir.FunctionType(result, arguments), name)

    def call(self, name: str, arrays: Sequence[Array]) -> None:
        self.builder.call(self.declared(name, ir.VoidType(), *[_POINTER] * len(arrays)), [a.pointer for a in arrays])

    def scratch(self, length: int) -> Array:
        """On the stack, or in registers if every index is a constant."""
        with self.builder.goto_entry_block():
            self.builder.position_at_start(self.builder.block)
            return Array(self, self.builder.alloca(_DOUBLE, max(length, 1)))

    def table(self, indices: Sequence[int]) -> Array:
        content = bytearray(np.array(indices, np.int32).tobytes())
        table = ir.GlobalVariable(self._module, ir.ArrayType(ir.IntType(8), len(content)), self._module.get_unique_name("table"))
        table.initializer, table.global_constant = ir.Constant(table.value_type, content), True
        table.linkage, table.align = "private", 4
        return Array(self, self.builder.bitcast(table, ir.PointerType(_LANE)))

    def range(self, start: Index, stop: Index, step: int = 1) -> Iterator[Index]:
        if self.is_unrolled and isinstance(start, int) and isinstance(stop, int):
            yield from range(start, stop, step)
            return
        builder, before = self.builder, self.builder.block
        test, body, after = (builder.append_basic_block() for _ in range(3))
        builder.branch(test)
        builder.position_at_end(test)
        index = builder.phi(_INDEX)
        index.add_incoming(_index(start), before)
        builder.cbranch(builder.icmp_signed("<" if step > 0 else ">", index, _index(stop)), body, after)
        builder.position_at_end(body)
        yield Term(self, index)
        index.add_incoming(builder.add(index, _INDEX(step)), builder.block)
        builder.branch(test)
        builder.position_at_end(after)

    def chunks(self, length: int, width: int) -> Iterator[tuple[Index, int]]:
        """The starts and widths of vectors that cover this length."""
        whole = length - length % width
        if whole:
            yield from ((start, width) for start in self.range(0, whole, width))
        if whole < length:
            yield whole, length - whole

    def where_negative(self, index: Term, if_negative: Number, otherwise: Number) -> Term:
        first, second = (self.converted(v, _INDEX if isinstance(v, int) else _DOUBLE) for v in (if_negative, otherwise))
        return Term(self, self.builder.select(self.builder.icmp_signed("<", index.value, _INDEX(0)), first, second))

    def alike(self, first: Term, second: Number) -> list[Any]:
        is_wider = isinstance(second, Term) and isinstance(second.value.type, ir.VectorType)
        kind = second.value.type if isinstance(second, Term) and is_wider else first.value.type
        return [self.converted(first, kind), self.converted(second, kind)]

    def converted(self, number: Number, kind: Any) -> Any:
        if not isinstance(kind, ir.VectorType):
            return number.value if isinstance(number, Term) else kind(number)
        if (value := self.converted(number, _DOUBLE)).type == kind:
            return value
        first = self.builder.insert_element(kind(ir.Undefined), value, _LANE(0))
        return self.builder.shuffle_vector(first, first, ir.VectorType(_LANE, kind.count)(None))
