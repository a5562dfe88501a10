"""Writes a tape as a function of LLVM assembly with no loops."""

import struct
from collections import Counter
from typing import NamedTuple

from isochor.math import Tape

# LLVM takes more than linear time in one block, so a tape that would take it half a second is cut up.
_LONGEST_WHOLE, _LONGEST_BLOCK = 3000, 300
_LONGEST_OPTIMIZED = 15_000  # operations, which take the optimizing back end about a second

_ARITHMETIC = {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}
_COMPARISONS = {"lt": "olt", "le": "ole", "eq": "oeq", "ne": "une"}
_FUNCTIONS = {"sqrt": "llvm.sqrt.f64", "abs": "llvm.fabs.f64", "min": "llvm.minnum.f64", "max": "llvm.maxnum.f64"}


class Module(NamedTuple):
    assembly: str
    length: int = 0  # of its tape, if it has one
    is_optimized: bool = True
    inlined: tuple[str, ...] = ()  # the assembly of functions that are to become part of it


def straight_code(function: str, tape: Tape, inputs: int, outputs: int) -> Module:
    """`void function(double *input, ..., double *output, ...)`, from a tape of the form that `to_tape` gives."""
    lines: list[str] = []
    values: list[str] = []
    declarations: set[str] = set()
    # Derivatives divide by a few denominators over and over, and a division costs several multiplications.
    divisors = Counter(row[2] for row in tape if row[0] == "truediv")
    inverted: set[int] = set()
    cuts = range(0, len(tape) if len(tape) > _LONGEST_WHOLE else 0, _LONGEST_BLOCK)
    for number, (op, *operands) in enumerate(tape):
        name = f"%v{number}"
        if number in cuts:
            lines.append(f"br label %block{number}\nblock{number}:")
        if op == "constant":
            name = "0x" + struct.pack(">d", operands[0]).hex()
        elif op == "symbol":
            argument, index = operands[0]
            lines.append(f"{name}p = getelementptr double, ptr %a{argument}, i64 {index}")
            lines.append(f"{name} = load double, ptr {name}p")
        elif op == "output":
            row, argument, index = operands
            lines.append(f"{name}p = getelementptr double, ptr %a{inputs + argument}, i64 {index}")
            lines.append(f"store double {values[row]}, ptr {name}p")
        elif op == "clear":
            argument, length = operands
            declarations.add("declare void @llvm.memset.p0.i64(ptr, i8, i64, i1)")
            lines.append(f"call void @llvm.memset.p0.i64(ptr %a{inputs + argument}, i8 0, i64 {8 * length}, i1 0)")
        elif op == "truediv" and divisors[operands[1]] > 1:
            if operands[1] not in inverted:
                inverted.add(operands[1])
                lines.append(f"%inverse{operands[1]} = fdiv double 1.0, {values[operands[1]]}")
            lines.append(_instruction(name, "mul", [values[operands[0]], f"%inverse{operands[1]}"], declarations))
        else:
            lines.append(_instruction(name, op, [values[row] for row in operands], declarations))
        values.append(name)
    arguments = ", ".join(f"ptr noalias %a{k}" for k in range(inputs + outputs))
    head = f"define void @{function}({arguments}) nounwind {{\nstart:"
    # Blocks whose addresses are taken are not merged again.
    addresses = ", ".join(f"ptr blockaddress(@{function}, %block{number})" for number in cuts)
    declarations.add(f"@{function}_blocks = constant [{len(cuts)} x ptr] [{addresses}]")
    return Module(
        "\n".join([*sorted(declarations), head, *lines, "ret void", "}"]), len(tape), len(tape) <= _LONGEST_OPTIMIZED
    )


def _instruction(name: str, op: str, args: list[str], declarations: set[str]) -> str:
    if op in _ARITHMETIC:
        return f"{name} = {_ARITHMETIC[op]} contract double {args[0]}, {args[1]}"
    if op in _COMPARISONS:
        return f"{name}c = fcmp {_COMPARISONS[op]} double {args[0]}, {args[1]}\n{name} = uitofp i1 {name}c to double"
    if op == "neg":
        return f"{name} = fneg double {args[0]}"
    if op == "where":
        choice = f"select i1 {name}c, double {args[1]}, double {args[2]}"
        return f"{name}c = fcmp une double {args[0]}, 0.0\n{name} = {choice}"
    if op == "log1p":  # the logarithm of the rounded sum, less its rounding error: as exact as libm's, and faster
        return "\n".join(
            [
                f"{name}u = fadd double 1.0, {args[0]}",
                _instruction(f"{name}l", "log", [f"{name}u"], declarations),
                f"{name}x = fsub double {name}u, 1.0",
                f"{name}e = fsub double {name}x, {args[0]}",
                f"{name}r = fdiv double {name}e, {name}u",
                f"{name} = fsub double {name}l, {name}r",
            ]
        )
    function = _FUNCTIONS.get(op, op)
    declarations.add(f"declare double @{function}({', '.join(['double'] * len(args))}) nounwind memory(none)")
    return f"{name} = call double @{function}({', '.join(f'double {arg}' for arg in args)})"
