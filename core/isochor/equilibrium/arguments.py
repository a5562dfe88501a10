"""The solvers' keyword arguments, checked; the flash's as specifications in molecular units."""

import math
from typing import Any

import numpy as np

from isochor.discretization.grid import Grid
from isochor.errors import InputError
from isochor.jit.dialect import Vector
from isochor.solvers.newton import specifications as kinds
from isochor.units import from_internal, has_unit_of, to_internal

HIGHEST_PRESSURE = 1e4  # far beyond it, at close packing, Newton's steps vanish without meeting the specifications

# In the order of the kinds: each argument's kind, its dimension, and its dimension per mass if it has one.
ARGUMENTS = {
    "T": (kinds.TEMPERATURE, "temperature", None),
    "p": (kinds.PRESSURE, "pressure", None),
    "density": (kinds.VOLUME, "density", "kg/m**3"),
    "s": (kinds.ENTROPY, "J/(mol*K)", "J/(kg*K)"),
    "u": (kinds.ENERGY, "J/mol", "J/kg"),
    "h": (kinds.ENTHALPY, "J/mol", "J/kg"),
    "vapor_fraction": (kinds.SHARE, "dimensionless", None),
}


def converted(name: str, value: Any) -> tuple[Any, bool]:
    """The number or array in molecular units, and whether it is per mass."""
    _, molar, specific = ARGUMENTS[name]
    if specific is not None and has_unit_of(value, specific):
        return to_internal(value, specific, name), True
    return to_internal(value, molar, name), False


def flag(value: Any, name: str) -> bool:
    if not isinstance(value, (bool, np.bool_)):
        raise InputError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def in_range(name: str, value: Any) -> Any:
    if name == "vapor_fraction":
        return (value >= 0) & (value <= 1)
    return value > 0 if name in ("T", "p", "density") else abs(value) < math.inf


def per_molecule(name: str, value: Any, molar_mass: Any) -> Any:
    """The specification's value; `molar_mass` is 1 unless the argument was given per mass."""
    return molar_mass / value if name == "density" else value * molar_mass


def in_molecular_units(grid: Grid, ln_feed: Vector, given: dict[str, Any]) -> dict[str, float]:
    """One point's specifications by name; a density as the volume of a molecule."""
    numbers = {}
    for name, quantity in given.items():
        value, per_mass = converted(name, quantity)
        if not isinstance(value, float) or not in_range(name, value):
            limit = "between 0 and 1" if name == "vapor_fraction" else "above zero"
            raise InputError(f"{name} must be one value {limit}, not {quantity}.")
        numbers[name] = per_molecule(name, value, float(np.exp(ln_feed) @ grid.molar_masses) if per_mass else 1.0)
    return numbers


def described(grid: Grid, ln_feed: Vector, *specifications: tuple[int, float]) -> str:
    """For a message: the kinds and values of specifications in the user's terms, and the feed."""
    texts = []
    for kind, value in specifications:
        name = next(name for name, row in ARGUMENTS.items() if row[0] == kind)
        unit = {"T": "K", "p": "Pa", "density": "mol/m**3", "vapor_fraction": ""}.get(name, ARGUMENTS[name][1])
        number = from_internal(1 / value if name == "density" else value, unit)
        texts.append(f"{name} = {getattr(number, 'magnitude', number):.8g} {unit}".strip())
    shares = [f"{share:.6g}" for share in grid.by_component(np.exp(ln_feed))]
    return " and ".join(texts) + (f" (z = [{', '.join(shares)}])" if len(shares) > 1 else "")
