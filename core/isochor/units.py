"""The boundary between users' quantities and the molecular units used inside.

Inside, lengths are in angstrom, temperatures in kelvin, amounts in molecules, masses in dalton and charges in
elementary charges, with k_B = 1. So an energy is in kelvin and a pressure in kelvin per cubic angstrom.
"""

import math
import re
from decimal import Decimal
from functools import cache, lru_cache
from numbers import Real
from typing import Any, Protocol, TypeAlias, cast, overload

import attrs
import numpy as np
import pint
from numpy.typing import NDArray

from isochor.errors import InputError
from isochor.unit_spelling import DEFINITIONS, is_mega_or_milli, spellings

Quantity: TypeAlias = Any  # as it comes in: a pint quantity of any magnitude, or text such as "300 K"
FloatQuantity: TypeAlias = "pint.Quantity[float]"
ArrayQuantity: TypeAlias = "pint.Quantity[NDArray[np.float64]]"


class _MakesQuantities(Protocol):
    @overload
    def __call__(self, value: float | str, units: Any = None) -> FloatQuantity: ...
    @overload
    def __call__(self, value: Any, units: Any = None) -> ArrayQuantity: ...


class Traced:
    """Base of a magnitude that is an expression, and has a number only if its `op` is "constant"."""

    __slots__ = ()
    op: str

    def __float__(self) -> float:
        raise NotImplementedError


@cache
def _extended(registry: Any) -> Any:
    registry.Unit("")  # loads a lazy one
    for name, definition in DEFINITIONS.items():
        if name not in registry._units:
            registry.define(f"{name} = {definition}")
    return registry


def _registry() -> Any:
    """The application's, which a user may exchange at any time."""
    return _extended(pint.application_registry.get())


_registry()
Q = cast(_MakesQuantities, pint.Quantity)  # unlike a registry's own class, it follows that exchange

# SI values: exact since 2019, but for the vacuum permittivity (CODATA 2018).
_BOLTZMANN, _AVOGADRO, _CHARGE, _VACUUM_PERMITTIVITY = 1.380649e-23, 6.02214076e23, 1.602176634e-19, 8.8541878128e-12
_LENGTH, _MASS = 1e-10, 1e-3 / _AVOGADRO
_TIME = _LENGTH * math.sqrt(_MASS / _BOLTZMANN)
_BASE_UNITS = {
    "[length]": ("m", _LENGTH),
    "[mass]": ("kg", _MASS),
    "[time]": ("s", _TIME),
    "[substance]": ("mol", 1 / _AVOGADRO),
    "[temperature]": ("K", 1.0),
    "[current]": ("A", _CHARGE / _TIME),
}

COULOMB_CONSTANT = _CHARGE**2 / (4 * math.pi * _VACUUM_PERMITTIVITY * _BOLTZMANN * _LENGTH)
"""e^2 / (4 pi eps_0) in kelvin angstrom."""

# A dimension is one of these names, or any unit. The first unit is the one that messages suggest.
_DIMENSIONS = {
    "dimensionless": ("",),
    "length": ("angstrom",),
    "temperature": ("K",),
    "pressure": ("bar",),
    "molar_mass": ("g/mol", "dalton"),
    "density": ("mol/L", "1/nm**3"),
    "volume": ("cm**3/mol", "nm**3"),
    "energy": ("J/mol", "eV", "K"),
}

_OF_PANDAS = "Of a pandas column, take .to_numpy()."  # pint refuses a Series
_NUMBER_AND_UNIT = re.compile(r"\s*([-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|nan|inf))\s*\*?(.*)", re.I | re.S)
_EXPONENT = re.compile(r"(?:\*\*|\^)\s*(?:-?\d{1,2}(?:\.\d+)?|\(-?\d{1,2}(?:[./]\d+)?\))(?![\d.]|\s*(?:\*\*|\^))")
_ARITHMETIC = re.compile(r"\*\*|\^|(?<![^\W\d])(?!1\s*/)\d")
_LONGEST_TEXT, _HIGHEST_POWER = 200, 24
_HUGE, _MOST_SEEN = 1e150, 512  # the first times itself is finite
_seen_units: dict[int, tuple[str | None, float, float, Any]] = {}
_NUMBERS, _PLAIN = (float, int), (float, np.float64, np.ndarray)


def parse_unit(text: str, dimension: str | None = None) -> Any:
    """A unit from a user's text, in any usual spelling. Where those are several units, the one of this dimension."""
    return _unit_meant(text, dimension, _registry())


@lru_cache(maxsize=512)
def _unit_meant(text: str, dimension: str | None, registry: Any) -> Any:
    if len(text) <= _LONGEST_TEXT and is_mega_or_milli(text):
        raise InputError(f"{text!r} may start with mega or milli; write MPa, mPa or mbar in its own case")
    units, errors = [], {}
    for spelling in spellings(text, dimension is not None) if len(text) <= _LONGEST_TEXT else [text]:
        try:
            units.append(_parsed(spelling, registry))
        except InputError as error:
            errors[spelling] = error
    if not units:
        raise errors[text]
    return next((unit for unit in units if _fits(unit, dimension, registry)), units[0])


def _fits(unit: Any, dimension: str | None, registry: Any) -> bool:
    accepted = () if dimension is None else _DIMENSIONS.get(dimension, (dimension,))
    return not accepted or any(unit.dimensionality == _parsed(other, registry).dimensionality for other in accepted)


@lru_cache(maxsize=512)
def _parsed(text: str, registry: Any) -> Any:
    """pint evaluates arithmetic, so all but small exponents is refused first."""
    refusal = InputError(f"{text[:40]!r} is not a unit; write it like 'mol/m**3'")
    # Superscripts and words such as "cubed" are powers too, once pint has rewritten them.
    if len(text) > _LONGEST_TEXT or _ARITHMETIC.search(_EXPONENT.sub(" ", pint.util.string_preprocessor(text))):
        raise refusal
    try:
        unit = registry.Unit("1" + text if text.startswith("/") else text)
    except Exception as error:  # pint's parser raises many unrelated types
        raise InputError(f"{text!r} is not a known unit") from error
    # Brackets multiply exponents, and pint converts with exact integers.
    if any(abs(power) > _HIGHEST_POWER for _, power in registry.Quantity(1.0, unit).unit_items()):
        raise refusal
    return unit


def _split(text: str, name: str) -> tuple[float, str]:
    match = _NUMBER_AND_UNIT.fullmatch(text.replace("\u2212", "-")) if len(text) <= _LONGEST_TEXT else None
    if match is None:
        raise InputError(f"{name}={text[:40]!r} must be a number followed by a unit, such as '300 K'.")
    return float(match[1]), match[2].strip()


@lru_cache(maxsize=512)
def _conversion(unit: Any, dimension: str | None, registry: Any = None) -> tuple[float, float]:
    """Factor and offset that take a magnitude to molecular units: of text, or of units in their registry."""
    registry = _registry() if registry is None else registry
    unit = _unit_meant(unit, dimension, registry) if isinstance(unit, str) else registry.Unit(unit)
    if not _fits(unit, dimension, registry):
        example = _DIMENSIONS.get(str(dimension), (dimension,))[0]
        wanted = f"a unit like {example}" if example else "a plain number"
        raise InputError(f"the unit {f'{unit:~}' or 'dimensionless'!r} has the wrong dimension; give {wanted}")
    try:
        si_unit, size = registry.Unit(""), 1.0
        for base, power in unit.dimensionality.items():
            si_unit *= registry.Unit(_BASE_UNITS[base][0]) ** power
            size *= _BASE_UNITS[base][1] ** float(power)
        one, zero = registry.Quantity(1, unit), registry.Quantity(0, unit)
        return float((one - zero).m_as(si_unit)) / size, float(zero.m_as(si_unit)) / size
    except (KeyError, ArithmeticError, pint.PintError) as error:
        raise InputError(f"the unit '{unit}' cannot be used here") from error


def _conversion_of(value: Any, dimension: str | None) -> tuple[float, float]:
    return _conversion(value._units, dimension, value._REGISTRY)


def is_in(value: Quantity, dimension: str) -> bool:
    try:
        to_internal(value, dimension, "")
    except InputError:
        return False
    return True


def has_unit_of(value: Any, dimension: str) -> bool:
    """Whether it is text or a quantity with such a unit. Unlike `is_in`, it is quick also where the answer is no."""
    if isinstance(value, pint.Quantity):
        return _is_unit_of(value._units, dimension, value._REGISTRY)
    return isinstance(value, str) and _is_text_in(value, dimension)


@lru_cache(maxsize=512)
def _is_unit_of(units: Any, dimension: str, registry: Any) -> bool:
    return _fits(registry.Unit(units), dimension, registry)


_is_text_in = lru_cache(maxsize=512)(is_in)


def adopted(value: Any) -> Any:
    """A quantity of any registry as one of ours; in base units if its own are unknown here or have another size."""
    if value._REGISTRY is not _registry():
        try:
            is_same = np.allclose(_conversion_of(Q(1.0, value.units), None), _conversion_of(value, None), 1e-12, 0)
        except (InputError, pint.PintError):
            is_same = False
        value = value if is_same else value.to_root_units()
    return Q(value.magnitude, value.units)


def to_internal(value: Any, dimension: str | None, name: str) -> Any:
    """A finite float, array or traced value in molecular units. `dimension=None` accepts any."""
    # A flash takes microseconds, so the usual values skip the parsing and pint's accessors.
    if type(value) is str:
        return _of_text(value, dimension, name)
    if isinstance(value, pint.Quantity) and isinstance(magnitude := value._magnitude, _NUMBERS):
        seen = _seen_units.get(id(value._units))
        if not seen or seen[0] != dimension:
            seen = _remembered(value, dimension)
        if seen and -_HUGE < magnitude < _HUGE and type(magnitude) is not bool:
            return float(magnitude) * seen[1] + seen[2]
    return _converted(value, dimension, name)


def _remembered(value: Any, dimension: str | None) -> tuple[str | None, float, float, Any] | None:
    if len(_seen_units) > _MOST_SEEN:
        _seen_units.clear()
    try:  # The entry holds the units, so that their id stays theirs.
        seen = dimension, *_conversion_of(value, dimension), value._units
    except InputError:
        return None
    if abs(seen[1]) < _HUGE:
        _seen_units[id(value._units)] = seen
        return seen
    return None


def _converted(value: Any, dimension: str | None, name: str) -> Any:
    unit: Any
    if isinstance(value, str):
        magnitude, unit = _split(value, name)
    elif isinstance(value, pint.Quantity):
        magnitude, unit = value.magnitude, value._units
    else:
        magnitude, unit = value, ""
    if type(magnitude) is not float:
        magnitude = _numeric(magnitude, name)
    if not unit and dimension is not None and (example := _DIMENSIONS.get(dimension, (dimension,))[0]):
        if not isinstance(magnitude, float):
            raise InputError(f"{name} needs a unit: write {name}=Q(values, '{example}'). {_OF_PANDAS}")
        shown = f"{magnitude:g}"
        raise InputError(f"{name} needs a unit: write {name}='{shown} {example}' or Q({shown}, '{example}').")
    try:
        factor, offset = _conversion(unit, dimension) if type(unit) is str else _conversion_of(value, dimension)
    except InputError as error:
        raise InputError(f"{name}: {error}.") from None
    result = magnitude * factor + offset
    if not (
        math.isfinite(result) if type(result) is float else isinstance(result, Traced) or np.isfinite(result).all()
    ):
        raise InputError(f"{name} must be finite, not {value}.")
    return result


_of_text = lru_cache(maxsize=512)(_converted)


def _numeric(magnitude: Any, name: str) -> Any:
    if isinstance(magnitude, Traced) and magnitude.op != "constant":
        return magnitude
    if isinstance(magnitude, Real | Decimal | Traced) and not isinstance(magnitude, bool):
        try:
            return float(magnitude)
        except OverflowError:
            raise InputError(f"{name} must be finite; it is too large for a float.") from None
    if isinstance(magnitude, list | tuple) and any(isinstance(item, str | pint.Quantity) for item in magnitude):
        raise InputError(f"{name} must be one quantity: write Q([1, 2], 'unit'), not a list of quantities or strings.")
    try:
        array = np.asarray(magnitude)
    except ValueError:
        array = np.asarray(None)
    if array.dtype.kind not in "iuf":
        raise InputError(f"{name} must be a number, a quantity or a string such as '300 K', not {magnitude!r}.")
    return array.astype(float) if array.ndim else float(array)


def positive(value: Any, dimension: str | None, name: str) -> float:
    """One positive float in molecular units."""
    result = to_internal(value, dimension, name)
    if type(result) is not float:
        raise InputError(f"{name} must be a single value here, not an array.")
    if result <= 0:
        raise InputError(f"{name} must be above zero, not {value}.")
    return result


def checked(value: Any, dimension: str | None, name: str) -> Quantity:
    """One value as it is stored: a quantity of its own in the user's unit, or a plain number if it has none."""
    internal = to_internal(value, dimension, name)
    if isinstance(internal, np.ndarray):
        raise InputError(f"{name} must be a single value, not an array.")
    if isinstance(value, str):
        magnitude, unit = _split(value, name)
        value = Q(magnitude, parse_unit(unit, dimension))
    if isinstance(value, pint.Quantity) and value.dimensionality:
        value = adopted(value)
        return Q(_numeric(value.magnitude, name), value.units)
    return internal


def from_internal(value: Any, unit: str) -> Quantity:
    """A value in molecular units as a quantity in `unit`, or in the usual unit of a named dimension."""
    registry = pint.application_registry.get()
    if (known := _outgoing(unit, registry)) is None:
        return value
    factor, offset, units = known
    return _made((value - offset) / factor, units, registry)


def quantity(magnitude: Any, unit: str) -> Quantity:
    """As `Q`, without its parsing."""
    registry = pint.application_registry.get()
    return _made(magnitude, _unit_meant(unit, None, _extended(registry))._units, registry)


def _made(magnitude: Any, units: Any, registry: Any) -> Quantity:
    if type(magnitude) not in _PLAIN or registry.force_ndarray or registry.force_ndarray_like:
        return Q(magnitude, units)
    made: Any = object.__new__(pint.Quantity)  # pint's own constructor takes longer than a density root
    made._REGISTRY, made._magnitude, made._units = registry, magnitude, units
    return made


@lru_cache(maxsize=512)
def _outgoing(unit: str, registry: Any) -> tuple[float, float, Any] | None:
    unit = _DIMENSIONS.get(unit, (unit,))[0]
    return (*_conversion(unit, None), _unit_meant(unit, None, _extended(registry))._units) if unit else None


@attrs.frozen(init=False)
class ReducedUnits:
    """A paper's starred quantities: T* = kT / energy, rho* = rho length^3 and p* = p length^3 / energy.

    Args:
        length: Such as "3 angstrom".
        energy: In J/mol, eV or K. Give this or `permittivity`.
        permittivity: The relative one; the energy is then that of two elementary charges one `length` apart.
    """

    _length: float
    _energy: float

    def __init__(self, length: Quantity, energy: Quantity = None, *, permittivity: float | None = None) -> None:
        if (energy is None) == (permittivity is None):
            raise InputError("ReducedUnits takes either energy= or permittivity=.")
        sigma = positive(length, "length", "length")
        if energy is None:
            epsilon = COULOMB_CONSTANT / (sigma * positive(permittivity, "dimensionless", "permittivity"))
        else:
            epsilon = positive(energy, "energy", "energy")
        self.__attrs_init__(sigma, epsilon)

    def length(self, reduced: Any = 1.0) -> Quantity:
        """The length that has this reduced value."""
        return self._quantity(reduced, "angstrom")

    def temperature(self, reduced: Any = 1.0) -> Quantity:
        """The temperature that has this T*."""
        return self._quantity(reduced, "K")

    def density(self, reduced: Any = 1.0) -> Quantity:
        """The molar density that has this rho*."""
        return self._quantity(reduced, "mol/m**3")

    def pressure(self, reduced: Any = 1.0) -> Quantity:
        """The pressure that has this p*."""
        return self._quantity(reduced, "Pa")

    def reduce(self, quantity: Quantity) -> Any:
        """The starred value of any quantity made of lengths, energies, temperatures and amounts."""
        value = to_internal(quantity, None, "quantity")
        if isinstance(quantity, str):
            return value / self._scale(parse_unit(_split(quantity, "quantity")[1]))
        return value / self._scale(getattr(quantity, "units", parse_unit("")))

    def _quantity(self, reduced: Any, unit: str) -> Quantity:
        value = to_internal(reduced, "dimensionless", "the reduced value")
        return from_internal(value * self._scale(parse_unit(unit)), unit)

    def _scale(self, unit: Any) -> float:
        powers = unit.dimensionality
        energies = powers["[mass]"]
        if powers["[time]"] != -2 * energies or powers["[current]"]:
            raise InputError(f"quantity: '{unit}' is not made of lengths, energies, temperatures and amounts.")
        lengths = powers["[length]"] - 2 * energies
        return float(self._length**lengths * self._energy ** (energies + powers["[temperature]"]))
