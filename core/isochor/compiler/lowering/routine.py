"""Python that writes a routine in LLVM's language: loops, and arithmetic on numbers and on vectors of them."""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeAlias

from llvmlite import ir

_DOUBLE, _INDEX, _SHORT_INDEX = ir.DoubleType(), ir.IntType(64), ir.IntType(32)
_POINTER = ir.PointerType(_DOUBLE)
_REGISTER = 4  # numbers. LLVM cuts up a vector of any other length badly, so that is done here.

Index: TypeAlias = "Term | int"


def _operator(name: str, *, reflected: bool = False) -> Callable[[Term, Term | float], Term]:
    def method(self: Term, other: Term | float) -> Term:
        builder, kind = self.builder, self.value.type
        operands = (self.value, _value(other, kind))[:: -1 if reflected else 1]
        if kind == _INDEX:
            return Term(builder, getattr(builder, name)(*operands))
        return Term(builder, getattr(builder, f"f{name}")(*operands, flags=("contract",)))

    return method


class Term:
    """An index, a number, or a register of numbers."""

    def __init__(self, builder: Any, value: Any) -> None:
        self.builder, self.value = builder, value

    __add__, __radd__ = _operator("add"), _operator("add", reflected=True)
    __sub__, __rsub__ = _operator("sub"), _operator("sub", reflected=True)
    __mul__, __rmul__ = _operator("mul"), _operator("mul", reflected=True)
    __truediv__, __rtruediv__ = _operator("div"), _operator("div", reflected=True)

    def if_negative(self, then: Term | float, otherwise: Term | float, *, is_index: bool = True) -> Term:
        choices = (_value(choice, _INDEX if is_index else _DOUBLE) for choice in (then, otherwise))
        return Term(self.builder, self.builder.select(self.builder.icmp_signed("<", self.value, _INDEX(0)), *choices))

    def spread(self, kind: Any) -> Term:
        """This number in every lane of a register."""
        first = self.builder.insert_element(kind(ir.Undefined), self.value, _SHORT_INDEX(0))
        return Term(
            self.builder, self.builder.shuffle_vector(first, first, ir.VectorType(_SHORT_INDEX, kind.count)(None))
        )


def _value(number: Term | float, kind: Any) -> Any:
    return number.value if isinstance(number, Term) else kind(number)


class Lanes:
    """A vector of numbers, in registers."""

    def __init__(self, registers: Iterator[Term]) -> None:
        self.registers = list(registers)

    def __add__(self, other: Lanes) -> Lanes:
        return Lanes(map(operator.add, self.registers, other.registers))

    def __sub__(self, other: Lanes) -> Lanes:
        return Lanes(map(operator.sub, self.registers, other.registers))

    def __mul__(self, factor: Term) -> Lanes:
        spread = functools.cache(factor.spread)
        return Lanes(own * spread(own.value.type) for own in self.registers)

    def dot(self, other: Lanes) -> Term:
        by_kind: dict[Any, Term] = {}
        for own in map(operator.mul, self.registers, other.registers):
            by_kind[own.value.type] = by_kind[own.value.type] + own if own.value.type in by_kind else own
        lanes = [
            Term(own.builder, own.builder.extract_element(own.value, _SHORT_INDEX(k)))
            for kind, own in by_kind.items()
            for k in range(kind.count)
        ]
        return functools.reduce(operator.add, lanes)


class Array:
    """`array[i]` is an element, and `array + i` the array from there on."""

    def __init__(self, builder: Any, pointer: Any) -> None:
        self.builder, self.pointer = builder, pointer

    def __add__(self, offset: Index) -> Array:
        return Array(self.builder, self.builder.gep(self.pointer, [_value(offset, _INDEX)], inbounds=True))

    def __getitem__(self, index: Index) -> Term:
        value = self.builder.load((self + index).pointer)
        return Term(self.builder, self.builder.sext(value, _INDEX) if value.type == _SHORT_INDEX else value)

    def __setitem__(self, index: Index, number: Term | float) -> None:
        self.builder.store(_value(number, _DOUBLE), (self + index).pointer)

    def window(self, start: Index, width: int) -> Window:
        """So many elements from `start` on."""
        pointers, origin, done = [], self + start, 0
        while done < width:
            count = min(_REGISTER, 2 ** ((width - done).bit_length() - 1))
            pointers.append(self.builder.bitcast((origin + done).pointer, ir.VectorType(_DOUBLE, count).as_pointer()))
            done += count
        return Window(self.builder, pointers)


class Window:
    """Neighbouring elements of an array, which are read and written as one vector, its `lanes`."""

    def __init__(self, builder: Any, pointers: list[Any]) -> None:
        self._builder, self._pointers = builder, pointers

    @property
    def lanes(self) -> Lanes:
        return Lanes(Term(self._builder, self._builder.load(pointer, align=8)) for pointer in self._pointers)

    @lanes.setter
    def lanes(self, lanes: Lanes) -> None:
        for pointer, own in zip(self._pointers, lanes.registers, strict=True):
            self._builder.store(own.value, pointer, align=8)


class Routine:
    """`void kernel(double *, ...)`. Python runs the body of each of its loops once, unless it `is_unrolled`."""

    def __init__(self, arguments: int, *, is_unrolled: bool = False) -> None:
        self._module, self._is_unrolled = ir.Module(), is_unrolled
        function = self._declared("kernel", arguments)
        function.attributes.add("nounwind")
        for argument in function.args:
            argument.add_attribute("noalias")
        self._builder = ir.IRBuilder(function.append_basic_block())
        self.arguments = [Array(self._builder, argument) for argument in function.args]

    def assembly(self) -> str:
        """Ends the routine."""
        self._builder.ret_void()
        return str(self._module)

    def _declared(self, name: str, arguments: int) -> Any:
        kind = ir.FunctionType(ir.VoidType(), [_POINTER] * arguments)
        return self._module.globals.get(name) or ir.Function(self._module, kind, name)

    def call(self, name: str, arrays: Sequence[Array]) -> None:
        self._builder.call(self._declared(name, len(arrays)), [array.pointer for array in arrays])

    def scratch(self, length: int) -> Array:
        """On the stack, or in registers if every index is a constant."""
        with self._builder.goto_entry_block():
            return Array(self._builder, self._builder.alloca(_DOUBLE, max(length, 1)))

    def accumulator(self, width: int) -> Window:
        """A vector of zeros."""
        scratch = self.scratch(width)
        for k in range(width):
            scratch[k] = 0.0
        return scratch.window(0, width)

    def clear(self, array: Array, length: int) -> None:
        for k in self.range(0, length):
            array[k] = 0.0

    def copy(self, source: Array, target: Array, length: int) -> None:
        for k in self.range(0, length):
            target[k] = source[k]

    @contextmanager
    def unless_equal(self, first: Term, second: Term | float) -> Iterator[None]:
        """NaN equals nothing."""
        with self._builder.if_then(self._builder.fcmp_unordered("!=", first.value, _value(second, _DOUBLE))):
            yield

    def table(self, indices: bytes) -> Array:
        """Of 32-bit integers."""
        content = bytearray(indices)
        kind = ir.ArrayType(ir.IntType(8), len(content))
        table = ir.GlobalVariable(self._module, kind, self._module.get_unique_name("table"))
        table.initializer, table.global_constant, table.linkage, table.align = kind(content), True, "private", 4
        return Array(self._builder, self._builder.bitcast(table, _SHORT_INDEX.as_pointer()))

    def range(self, start: Index, stop: Index, step: int = 1) -> Iterator[Index]:
        if self._is_unrolled and isinstance(start, int) and isinstance(stop, int):
            yield from range(start, stop, step)
            return
        builder, before = self._builder, self._builder.block
        test, body, after = (builder.append_basic_block() for _ in range(3))
        builder.branch(test)
        builder.position_at_end(test)
        index = builder.phi(_INDEX)
        index.add_incoming(_value(start, _INDEX), before)
        builder.cbranch(builder.icmp_signed("<" if step > 0 else ">", index, _value(stop, _INDEX)), body, after)
        builder.position_at_end(body)
        yield Term(builder, index)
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
