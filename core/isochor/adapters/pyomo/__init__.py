"""A model as Pyomo expressions, for any solver that reads Pyomo's problems: no external function and no compiler.

All numbers are SI. The density is an input, so an optimizer never jumps between roots.
"""

import math
import operator
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from isochor.adapters.pyomo.algebraic import TEMPERATURE_RANGE, AlgebraicPhase, algebraic_phase
from isochor.adapters.si import discrete_grid
from isochor.eos import EOS
from isochor.errors import InputError, NoSolutionError
from isochor.math import FLOAT_OPERATIONS, Tape
from isochor.naming.components import by_component

__all__ = ["initialize_phase", "phase_block"]

_LARGEST_INLINE = 3  # nodes of a part that is used twice; a larger one is named, so that solvers evaluate it once
_MOST_REPEATED = 150  # nodes that the further uses of one part may add to Pyomo's walks


def phase_block(
    eos: EOS,
    *,
    T: Any,
    density: Any,
    z: Sequence[Any] | Mapping[str, Any] | None = None,
    caloric: bool = False,
    temperatures: tuple[float, float] = TEMPERATURE_RANGE,
) -> Any:
    """A Pyomo `Block` for one phase, to be assigned to a model.

    Its expressions are `p` in Pa and `packing_fraction`, and by component `fugacity` in Pa, `ln_fugacity`, and `mu_res`
    over RT. Its variables, with as many constraints, are the model's internal unknowns and some intermediate values. So
    the expressions have their values after a solve, or after `initialize_phase`.

    Args:
        eos: The model.
        T: In K: a number, a variable or an expression, as are the next two.
        density: In mol/m^3.
        z: Mole fractions that sum to one, as a list or by name. A pure fluid needs none.
        caloric: Adds `h` in J/mol and `s` in J/(mol K).
        temperatures: In K, the range over which those hold. The block constrains T to it.
    """
    grid = discrete_grid(eos, "A Pyomo block")
    names, phase = grid.names, algebraic_phase(grid, temperatures if caloric else None)
    block, count = pyo.Block(concrete=True), len(grid.trace.unknowns)
    block.eos, block.temperatures = eos, temperatures if caloric else None
    block.T, block.density = pyo.Expression(expr=_scalar(T, "T")), pyo.Expression(expr=_scalar(density, "density"))
    block.z = pyo.Expression(names, initialize=_fractions(z, names))
    block.unknowns = pyo.Var(range(count), initialize=0.0, bounds=dict(enumerate(phase.bounds)))
    block.multipliers = pyo.Var(range(count), initialize=0.0)
    block.weights = pyo.Param(range(count), initialize=1.0, mutable=True)
    outputs = _add_expressions(block, phase)

    for name in ("p", "packing_fraction", *(("h", "s") if caloric else ())):
        block.add_component(name, pyo.Expression(expr=outputs[name][0]))
    block.mu_res = pyo.Expression(names, initialize={name: outputs["mu_res"][k] for k, name in enumerate(names)})
    ideal = outputs["ideal_pressure"][0]
    block.fugacity = pyo.Expression(names, rule=lambda b, name: b.z[name] * ideal * pyo.exp(b.mu_res[name]))
    block.ln_fugacity = pyo.Expression(names, rule=lambda b, name: pyo.log(b.z[name] * ideal) + b.mu_res[name])
    block.closures = pyo.Constraint(range(count), rule=lambda _, k: outputs["closures"][k] == 0)
    block.stationarity = pyo.Constraint(range(count), rule=lambda _, k: outputs["stationarity"][k] == 0)
    if caloric:
        block.temperature_range = pyo.Constraint(expr=(temperatures[0], block.T, temperatures[1]))
    if all(pyo.value(given, exception=False) is not None for given in _inputs(block)):
        initialize_phase(block)
    return block


def initialize_phase(block: Any) -> None:
    """Sets a block's own variables, the unknowns to their physical root, at the present values of its T, density and z.

    Args:
        block: From `phase_block`, which has done this once if those had values.
    """
    if not isinstance(getattr(block, "eos", None), EOS):
        raise InputError(f"block must be the result of phase_block, not {block!r}.")
    T, density, *z = (pyo.value(given, exception=False) for given in (block.T, block.density, *block.z.values()))
    if None in (T, density, *z) or not (T > 0 and density > 0 and min(z) >= 0 and max(z) > 0):
        raise InputError(f"T, density and z need values above zero to start from; they have {T}, {density} and {z}.")
    grid = discrete_grid(block.eos, "A Pyomo block")
    phase = algebraic_phase(grid, block.temperatures)
    solved = phase.solved(T, density, np.array(z, float))
    for own, numbers in zip((block.unknowns, block.multipliers, block.weights), solved, strict=True):
        for k, number in enumerate(numbers.tolist()):
            own[k] = number
    inputs, volumes = [T, density, *z, *np.concatenate(solved).tolist()], grid.volumes(T).tolist()
    mean = float(np.dot(z, volumes))
    # A polymer is no trace at a mole fraction that gives it half of the volume.
    ample = [0.0, 0.0, *(mean / own if own > mean > 0 else 1.0 for own in volumes), *[1.0] * (3 * len(solved[0]))]
    values, magnitudes = _values_and_magnitudes(phase.tape, inputs, ample)
    for row, variable in block.intermediates.items():
        if not math.isfinite(values[row]):
            raise NoSolutionError(f"At T = {T:.6g} K and z = {z} a derivative of the model is not finite.")
        magnitude = max(magnitudes[row], abs(values[row])) or 1.0
        block.magnitudes[row], variable.value = magnitude, values[row] / magnitude


def _scalar(given: Any, name: str) -> Any:
    is_expression = hasattr(given, "is_potentially_variable") and not given.is_indexed()
    if not is_expression and not (isinstance(given, int | float | np.number) and math.isfinite(given)):
        raise InputError(f"{name} must be one number in SI units, or a Pyomo variable or expression, not {given!r}.")
    return given


def _fractions(z: Any, names: tuple[str, ...]) -> dict[str, Any]:
    z = [1.0] if z is None and len(names) == 1 else z
    if hasattr(z, "keys") and all(isinstance(key, str) for key in z):
        given = dict.fromkeys(names, 0.0) | by_component({key: z[key] for key in z}, names, "z")
    elif isinstance(z, list | tuple | np.ndarray) and len(z) == len(names):
        given = dict(zip(names, z, strict=True))
    else:
        raise InputError(f"z needs a mole fraction for each of {', '.join(names)}, as a list or by name.")
    return {name: _scalar(share, f"z[{name!r}]") for name, share in given.items()}


class _Condition(NamedTuple):
    """Pyomo's comparisons are no numbers, and it has no "not equal"."""

    relation: Any
    is_negated: bool = False


def _where(condition: Any, if_true: Any, if_false: Any) -> Any:
    relation, is_negated = condition if isinstance(condition, _Condition) else (condition == 0, True)
    return pyo.Expr_if(relation, *((if_false, if_true) if is_negated else (if_true, if_false)))


def _number(value: Any) -> Any:
    return _where(value, 1.0, 0.0) if isinstance(value, _Condition) else value


_OPERATIONS: dict[str, Any] = {
    **{name: getattr(operator, name) for name in ("add", "sub", "mul", "truediv", "neg", "abs", "pow")},
    **{name: getattr(pyo, name) for name in ("sqrt", "exp", "log", "sin", "cos", "sinh", "cosh", "tanh", "atan")},
    "expm1": lambda x: pyo.exp(x) - 1,
    "log1p": lambda x: pyo.log(1 + x),
    "lt": lambda a, b: _Condition(b <= a, True),
    "le": lambda a, b: _Condition(a <= b),
    "eq": lambda a, b: _Condition(a == b),
    "ne": lambda a, b: _Condition(a == b, True),
    "min": lambda a, b: pyo.Expr_if(a <= b, a, b),
    "max": lambda a, b: pyo.Expr_if(a <= b, b, a),
}


def _add_expressions(block: Any, phase: AlgebraicPhase) -> dict[str, dict[int, Any]]:
    """Returns each output by entry.

    Pyomo walks a named expression once for each use, which grows exponentially with their nesting. So a large part that
    is shared becomes a variable, with its definition as a constraint.
    """
    computed = [row for row in phase.tape if row[0] not in ("constant", "symbol")]
    uses = Counter(operand for op, *operands in computed for operand in (operands[:1] if op == "output" else operands))
    block.parts = pyo.Expression(pyo.NonNegativeIntegers)
    block.intermediates = pyo.Var(pyo.NonNegativeIntegers, dense=False, initialize=1.0)
    block.magnitudes = pyo.Param(pyo.NonNegativeIntegers, mutable=True, within=pyo.Reals)
    block.definitions = pyo.Constraint(pyo.NonNegativeIntegers)
    inputs = _inputs(block)
    values: list[Any] = []
    sizes: list[int] = []  # with every use written out
    outputs: dict[str, dict[int, Any]] = {name: {} for name in phase.outputs}
    for row, (op, *operands) in enumerate(phase.tape):
        value, size = None, 1
        if op == "output":
            outputs[phase.outputs[operands[1]]][operands[2]] = _number(values[operands[0]])
        elif op in ("constant", "symbol"):
            value = operands[0] if op == "constant" else inputs[operands[0][1]]
        else:
            first, *others = (values[operand] for operand in operands)
            others, size = list(map(_number, others)), 1 + sum(sizes[operand] for operand in operands)
            value = _where(first, *others) if op == "where" else _OPERATIONS[op](_number(first), *others)
            if uses[row] > 1 and size > _LARGEST_INLINE and not isinstance(value, _Condition):
                if size * (uses[row] - 1) > _MOST_REPEATED:
                    block.magnitudes[row] = 1.0
                    block.definitions[row] = block.intermediates[row] == value / block.magnitudes[row]
                    value, size = block.intermediates[row] * block.magnitudes[row], 3
                else:
                    block.parts[row] = value
                    value = block.parts[row]
        values.append(value)
        sizes.append(size)
    return outputs


def _inputs(block: Any) -> list[Any]:
    arrays = block.z, block.unknowns, block.multipliers, block.weights
    return [block.T, block.density, *(entry for array in arrays for entry in array.values())]


def _values_and_magnitudes(tape: Tape, inputs: list[float], ample: list[float]) -> tuple[list[float], list[float]]:
    """Of each row. A magnitude is what the value would be if nothing cancelled and no input were below `ample`."""
    values, magnitudes = [0.0] * len(tape), [0.0] * len(tape)
    for row, (op, *operands) in enumerate(tape):
        if op == "constant":
            values[row], magnitudes[row] = operands[0], abs(operands[0])
        elif op == "symbol":
            values[row] = value = inputs[operands[0][1]]
            magnitudes[row] = max(abs(value), ample[operands[0][1]])
        elif op != "output":
            try:
                values[row] = FLOAT_OPERATIONS[op](*(values[operand] for operand in operands))
            except (ArithmeticError, ValueError):  # in a branch that is not taken
                values[row] = math.nan
            first, last = magnitudes[operands[0]], magnitudes[operands[-1]]
            if op in ("add", "sub", "neg"):
                magnitudes[row] = max(first, last)
            elif op == "mul":
                magnitudes[row] = first * last
            else:
                magnitudes[row] = first / last if op == "truediv" and last else abs(values[row])
    return values, magnitudes
