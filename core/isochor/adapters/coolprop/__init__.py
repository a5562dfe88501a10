"""CoolProp's `PropsSI` and `PhaseSI` over any of Isochor's models. CoolProp itself is not imported."""

import math
import re
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np

from isochor.adapters.coolprop.keys import CONSTANTS, INPUTS, PHASES, Fluid, input_key, reader, reads_batches
from isochor.adapters.si import discrete_grid
from isochor.batch import numbers_of
from isochor.discretization.composition import ln_mole_fractions
from isochor.eos import EOS
from isochor.equilibrium import flash
from isochor.errors import InputError, IsochorError, IsochorWarning, suggest
from isochor.registry import model
from isochor.registry.manager import plugin_manager
from isochor.units import Q, parse_unit

__all__ = ["PhaseSI", "PropsSI"]

Named: TypeAlias = str | EOS | tuple[EOS, Any]

_BACKENDS = {"": "multiparameter", "HEOS": "multiparameter", "PR": "peng-robinson", "PCSAFT": "pc-saft"}
_FOREIGN = ("INCOMP", "IF97", "REFPROP")
_WITH_FRACTION = re.compile(r"(.+)\[([^][]*)\]")
_ROOTS: dict[str, Any] = {
    **dict.fromkeys(PHASES),
    **{"not_imposed": None, "liquid": "liquid", "gas": "vapor"},
    **{"supercritical_liquid": "liquid", "supercritical_gas": "vapor"},
}
_SUM_TO_ONE = 1e-3  # fractions that were rounded to a few digits pass


class NoStateError(IsochorError, ValueError):
    """Scripts for CoolProp catch a ValueError."""


def PropsSI(
    Output: str | Sequence[str],
    Name1: Named,
    Prop1: Any = None,
    Name2: str | None = None,
    Prop2: Any = None,
    FluidName: Named | None = None,
) -> Any:
    """A property in SI units, as in `PropsSI("D", "T", 300, "P", 1e5, "pc-saft::propane")`; a constant of the fluid,
    as in `PropsSI("Tcrit", "pc-saft::propane")`.

    In an array a point that fails is infinite, as in CoolProp, and a warning says why.

    Args:
        Output: One of CoolProp's keys, such as "Hmass" or "d(Hmass)/d(T)|P", or a list of them.
        Name1: The key of the first input. "T|liquid" imposes a phase.
        Prop1: Its value in SI units, or an array.
        Name2: The key of the second input.
        Prop2: Its value, or an array; the two broadcast.
        FluidName: "model::name", "model::first[0.3]&second[0.7]" with mole fractions, the `EOS` of a pure fluid,
            or a pair of an `EOS` and mole fractions.
    """
    is_short = all(given is None for given in (Prop1, Name2, Prop2, FluidName))
    if is_short and isinstance(Output, str) and isinstance(Name1, str) and Name1.upper() in CONSTANTS:
        Output, Name1 = Name1, Output  # CoolProp takes these in either order
    is_one = isinstance(Output, str) or not np.iterable(Output)
    keys: list[Any] = [Output] if is_one else list(Output)
    readers = [reader(key) for key in keys]
    fluid = _fluid(Name1 if is_short else FluidName)
    if all(key.upper() in CONSTANTS for key in keys):
        shape = () if is_short else np.broadcast_shapes(np.shape(Prop1), np.shape(Prop2))
        values = np.tile(_at_points(fluid, readers, lambda *_: None, 0.0, 0.0, []), (*shape, 1))
    elif is_short:
        raise InputError(f"{Output!r} depends on the state; call PropsSI({Output!r}, 'T', T, 'P', p, fluid).")
    else:
        is_saturated = "Q" in (str(name).partition("|")[0].upper() for name in (Name1, Name2))
        whole = [reads_batches(key, is_saturated) for key in keys]
        values = _at_points(fluid, readers, _solver(fluid, Name1, Name2), Prop1, Prop2, whole)
    values = values[..., 0] if is_one else values
    return values if values.ndim else float(values)


def PhaseSI(Name1: str, Prop1: float, Name2: str, Prop2: float, FluidName: Named) -> str:
    """CoolProp's name for the phase at one state, such as "liquid" or "twophase". The arguments are `PropsSI`'s."""
    if np.ndim(Prop1) or np.ndim(Prop2):
        raise InputError("PhaseSI takes one state; PropsSI('Phase', ...) takes arrays.")
    return PHASES[int(PropsSI("Phase", Name1, Prop1, Name2, Prop2, FluidName))]


def _at_points(
    fluid: Fluid, readers: Sequence[Any], solve: Callable[..., Any], first: Any, second: Any, whole: Sequence[bool]
) -> Any:
    """With a last axis over the readers. Those marked in `whole` can read all points at once."""
    columns = [_plain(first, "Prop1"), _plain(second, "Prop2")]
    try:
        points = np.broadcast(*columns)
    except ValueError:
        raise InputError(f"Prop1 and Prop2 do not broadcast: {np.shape(first)} and {np.shape(second)}.") from None
    values, errors, batch = np.full((points.size, len(readers)), math.inf), [], None
    if points.size > 1:
        with suppress(IsochorError):  # each point then raises it
            batch = solve(*(np.broadcast_to(column, points.shape).ravel() for column in columns))
    for place in np.flatnonzero(whole).tolist() if batch is not None else ():
        with suppress(IsochorError):
            values[:, place] = np.ma.filled(readers[place](fluid, batch), math.inf)
    for number in np.flatnonzero(np.isinf(values).any(axis=1)).tolist():
        lacking = np.flatnonzero(np.isinf(values[number])).tolist()
        try:
            found = solve(*(float(own[number]) for own in points.iters)) if batch is None else batch[number]
        except IsochorError as error:
            errors += [error] * len(lacking)
            continue
        for place in lacking:
            try:
                values[number, place] = readers[place](fluid, found)
            except IsochorError as error:
                errors.append(error)
    if errors and (len(errors) == values.size or not points.shape):
        raise errors[0] if isinstance(errors[0], ValueError) else NoStateError(str(errors[0]))
    if errors:
        message = f"{len(errors)} of {values.size} values failed and are given as inf. The first: {errors[0]}"
        warnings.warn(message, IsochorWarning, stacklevel=3)
    return values.reshape(*points.shape, len(readers))


def _plain(value: Any, name: str) -> Any:
    if value is None or isinstance(value, str) or hasattr(value, "magnitude"):
        raise InputError(f"{name} must be a plain number in SI units, or an array of them, not {value!r}.")
    return numbers_of(value, name)


def _solver(fluid: Fluid, *names: Any) -> Callable[[Any, Any], Any]:
    keys, _, imposed = zip(*(str(name).partition("|") for name in names), strict=True)
    if all(imposed):
        raise InputError("Impose the phase on one of the two inputs only.")
    if (phase := "".join(imposed).lower().removeprefix("phase_") or "not_imposed") not in _ROOTS:
        raise InputError(f"There is no phase {phase!r}. {suggest(phase, _ROOTS)}")
    inputs = [INPUTS[input_key(key)] for key in keys]
    if len(keywords := {keyword for keyword, _ in inputs}) == 1:
        raise InputError(f"{keys[0]} and {keys[1]} are not two independent inputs.")
    if "vapor_fraction" in keywords and not keywords & {"T", "p"}:
        raise InputError(f"The inputs {keys[0]} and {keys[1]} are not supported; Q goes with T or P.")
    units = {keyword: parse_unit(unit) for keyword, unit in inputs}
    # Elsewhere CoolProp takes an imposed phase only as a hint, which the flash does not need.
    is_homogeneous = phase not in ("not_imposed", "twophase") and keywords in ({"T", "p"}, {"T", "density"})
    z = None if len(fluid.z) == 1 else list(fluid.z)

    def solve(*values: Any) -> Any:
        given: dict[str, Any] = {key: Q(value, unit) for (key, unit), value in zip(units.items(), values, strict=True)}
        if is_homogeneous:
            return fluid.eos.state(z=z, phase=_ROOTS[phase] if "p" in given else None, **given)
        return flash(fluid.eos, z=z, **given)

    return solve


def _fluid(name: Any) -> Fluid:
    if isinstance(name, EOS):
        if len(name.names) > 1:
            raise InputError("FluidName: an EOS has no composition; pass the pair (eos, mole_fractions).")
        name = name, [1.0]
    if isinstance(name, tuple) and len(name) == 2 and isinstance(name[0], EOS):
        z = np.exp(ln_mole_fractions(discrete_grid(name[0], "PropsSI"), name[1], None))
        return _kept_fluid(name[0], tuple(z.tolist()))
    if not isinstance(name, str):
        raise InputError(f"FluidName must be text such as 'pc-saft::propane', or an EOS, not {name!r}.")
    return _named(name, plugin_manager())


_kept_fluid = lru_cache(maxsize=64)(Fluid)


@lru_cache(maxsize=256)
def _named(text: str, plugins: object) -> Fluid:
    backend, _, listed = text.rpartition("::")
    backend = backend.rpartition("&")[2]  # "BICUBIC&HEOS" is a table of that equation
    if backend.upper() in _FOREIGN:
        raise InputError(f"FluidName: the backend {backend!r} is not supported; name a model, as in 'pc-saft::water'.")
    parts = [part.strip() for part in listed.split("&")]
    matches = [_WITH_FRACTION.fullmatch(part) for part in parts]
    if len(parts) == 1 and not matches[0]:
        names, z = parts, [1.0]
    else:
        try:
            names, z = [m[1].strip() for m in matches if m], [float(m[2]) for m in matches if m]
        except ValueError:
            names, z = [], []
        if len(z) != len(parts) or min(z) < 0 or not abs(sum(z) - 1) < _SUM_TO_ONE:
            raise InputError(f"FluidName: {text!r} needs mole fractions that add up to 1, as in 'a[0.3]&b[0.7]'.")
    eos = _model(_BACKENDS.get(backend.upper(), backend), tuple(names), plugins)
    return Fluid(eos, tuple(share / sum(z) for share in z))


@lru_cache(maxsize=64)  # a sweep over compositions names a new fluid at each step
def _model(name: str, species: tuple[str, ...], plugins: object) -> EOS:
    return model(name, species)
