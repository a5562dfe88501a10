"""Ideal-gas heat capacities: the tables of `chemicals`, those of reference equations, and an estimate from a formula.

`heat_capacities.json` is written by tests/substances/fit_heat_capacities.py.
"""

import json
import math
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from importlib import resources
from typing import Any, NamedTuple

import numpy as np

from isochor.naming.identity import SAME_MASS, fold
from isochor.species.quadrature import Vector

TRANSLATION = 2.5  # cp / k of an atom, below which no extrapolation may fall
_LINEAR, _BENT = 3.5, 4.0  # cp / k of rigid molecules
ROOM = 298.15  # K; hydrogen's spin isomers keep on cooling the proportion that they have here
_AGREEMENT, _CRYOGENIC = 0.02, 200.0  # a table that is this near to a reference equation, above so many K, is kept
_LEVELS = np.arange(24)  # of rotation; the last is empty at room temperature
_LN_EMPTY = -600.0  # of a level's weight, so that none underflows
# Rotational temperature in K, from B_0 = 59.32 and 29.91 / cm, and the share of the molecules in even levels.
_ROTORS = {"1333-74-0": (85.35, 1 / 4), "7782-39-0": (43.03, 2 / 3)}
_TRC, _POLING, _JANAF = "the TRC correlation", "Poling's polynomial", "the JANAF table"
_SHOMATE = "the NIST WebBook's Shomate equation"
VIBRATIONS = 100.0, 300.0, 700.0, 1500.0, 3500.0  # K: the oscillators of which each element's share is made


class Curve(NamedTuple):
    """cp / k of kelvin, which its source vouches for from `low` to `high`."""

    at: Callable[[Vector], Vector]
    low: float
    high: float
    source: str
    error: float = 0.0  # the usual relative one, of an estimate


@cache
def _shipped() -> dict[str, Any]:
    return dict(json.loads(resources.files(__package__).joinpath("heat_capacities.json").read_text()))


class Listing(NamedTuple):
    """A heat capacity as its source prints it. A saved model keeps these numbers."""

    source: str
    low: float  # K
    high: float
    numbers: tuple[float, ...]

    @property
    def curve(self) -> Curve:
        source, low, high, numbers = self
        if source == _POLING:
            polynomial = np.polynomial.Polynomial(numbers)
            return Curve(lambda T: polynomial(np.clip(T, low, high)), low, high, source)
        if source == _JANAF:
            return through_points(numbers[::2], numbers[1::2], source)
        if source not in (_TRC, _SHOMATE):  # a reference equation
            return through_points(self.temperatures, numbers, source)
        from chemicals.heat_capacity import R, Shomate, TRCCp

        def piecewise(T: float) -> float:
            T, pieces = min(max(T, low), high), (numbers[k : k + 6] for k in range(0, len(numbers), 6))
            return float(next(Shomate(T, *coefficients) for end, *coefficients in pieces if end >= T))

        cp = piecewise if source == _SHOMATE else lambda T: TRCCp(T, *numbers)
        return Curve(lambda T: np.array([cp(each) for each in T.tolist()]) / R, low, high, source)

    @property
    def temperatures(self) -> Vector:
        """Of a reference equation's numbers."""
        return np.geomspace(self.low, self.high, len(self.numbers))


class Sources(NamedTuple):
    """All that the tables hold on one substance."""

    cas: str
    atoms: Mapping[str, float]
    listed: Listing | None
    reference: Listing | None
    at_room_temperature: float | None  # cp / k

    @property
    def curve(self) -> Curve:
        """The listed one, which a reference equation mends and extends, or replaces; else an estimate."""
        if self.reference and not self.atoms:
            return self.reference.curve
        listed, guess = self.listed.curve if self.listed else None, estimated(self.atoms)
        if listed and listed.source == _TRC and self.cas in _ROTORS:
            listed = _with_frozen_spins(listed, *_ROTORS[self.cas])
        if self.reference is None:
            return listed or _through_room_value(guess, self.at_room_temperature)
        T, reference = self.reference.temperatures, self.reference.curve
        if listed is None:
            return _continued(reference, guess)
        is_off = np.abs(listed.at(T) / self.reference.numbers - 1) > _AGREEMENT
        if (is_off & (max(listed.low, _CRYOGENIC) <= T) & (listed.high >= T)).any():
            listed = _continued(reference, listed)._replace(low=listed.low, high=listed.high)
        elif is_off.any():
            listed = _continued(listed._replace(low=max(listed.low, _CRYOGENIC)), _continued(reference, guess))
        return listed._replace(low=min(listed.low, reference.low), high=max(listed.high, reference.high))


def sources_of(cas: str, atoms: Mapping[str, float]) -> Sources:
    from chemicals import heat_capacity as tables

    room = float(tables.CRC_standard_data["Cpg"].get(cas, math.nan)) / tables.R
    entry = _shipped()["reference equations"].get(cas)
    return Sources(cas, dict(atoms), listing_of(cas), entry and _reference(entry), room if room > 0 else None)


def unlisted_fluid(name: str, molar_mass: float) -> Sources | None:
    """A reference equation's fluid that `chemicals` lacks, such as air or a new refrigerant."""
    entry = _shipped()["reference equations"].get(fold(name).replace("-", ""), {})
    is_it = abs(molar_mass / entry.get("molar mass", math.nan) - 1) < SAME_MASS
    return Sources("", {}, None, _reference(entry), None) if is_it else None


def _reference(entry: Mapping[str, Any]) -> Listing:
    return Listing(entry["source"], entry["T"][0], entry["T"][1], tuple(entry["cp"]))


def _continued(curve: Curve, shape: Curve) -> Curve:
    """Beyond its range, in proportion to another."""

    def at(T: Vector) -> Vector:
        inside = np.clip(T, curve.low, curve.high)
        return curve.at(inside) * shape.at(T) / shape.at(inside)

    return curve._replace(at=at)


def through_points(T: Sequence[float] | Vector, cp: Sequence[float], source: str) -> Curve:
    """A monotone cubic, which is constant beyond them."""
    from scipy.interpolate import PchipInterpolator

    cubic = PchipInterpolator(T, cp)
    return Curve(lambda at: np.asarray(cubic(np.clip(at, T[0], T[-1]))), float(T[0]), float(T[-1]), source)


@cache
def listing_of(cas: str) -> Listing | None:
    """The TRC correlation; else Poling's, the JANAF table or the WebBook's, which are held at their ends."""
    from chemicals import heat_capacity as tables

    if cas in tables.TRC_gas_data.index:
        row = tables.TRC_gas_data.loc[cas]
        return Listing(_TRC, float(row["Tmin"]), float(row["Tmax"]), tuple(float(row[f"a{k}"]) for k in range(8)))
    if cas in tables.Cp_data_Poling.index:
        row = tables.Cp_data_Poling.loc[cas]
        low, high = float(np.nan_to_num(row["Tmin"])), float(np.nan_to_num(row["Tmax"], nan=np.inf))
        if np.isfinite(poling := tuple(float(row[f"a{k}"]) for k in range(5))).all():
            return Listing(_POLING, low, high, poling)
    if points := {T: cp / tables.R for T, cp in zip(*tables.Cp_dict_JANAF_gas.get(cas, ([], [])), strict=True) if T}:
        return Listing(_JANAF, min(points), max(points), tuple(np.ravel(sorted(points.items())).tolist()))
    if (fit := tables.WebBook_Shomate_gases.get(cas)) is not None:
        pieces = [(piece.Tmax, *piece.coeffs) for piece in getattr(fit, "models", [fit])]
        return Listing(_SHOMATE, fit.Tmin, fit.Tmax, tuple(np.ravel(pieces).tolist()))
    return None


def _with_frozen_spins(equilibrium: Curve, rotational_temperature: float, even_share: float) -> Curve:
    """TRC's hydrogen converts between ortho and para, which takes days. Normal hydrogen is two rigid rotors."""

    def rotation(T: Vector) -> Vector:
        total = np.zeros(len(T))
        for levels, share in ((_LEVELS[::2], even_share), (_LEVELS[1::2], 1 - even_share)):
            energies = (levels * (levels + 1))[:, None] * rotational_temperature / T
            weights = (2 * levels + 1)[:, None] * np.exp(np.maximum(energies[0] - energies, _LN_EMPTY))
            spread = (energies - np.average(energies, 0, weights)) ** 2
            total += share * np.average(spread, 0, weights)
        return total

    room = np.array([ROOM])
    stretching = (equilibrium.at(room) - TRANSLATION) / rotation(room)  # joins the two
    return equilibrium._replace(
        at=lambda T: np.where(T >= ROOM, equilibrium.at(T), TRANSLATION + stretching * rotation(T)), low=0.0
    )


def oscillators(T: Vector) -> Any:
    """cv / k of each of the `VIBRATIONS`, a row each."""
    x = np.divide.outer(VIBRATIONS, T)
    return x**2 * np.exp(np.maximum(-x, _LN_EMPTY)) / np.expm1(-x) ** 2


def estimated(atoms: Mapping[str, float], *, is_repeat_unit: bool = False) -> Curve:
    """A sum over the atoms, regressed on the TRC correlations; without a molecule's own share for a repeat unit."""
    if sum(atoms.values()) == 1 and not is_repeat_unit:
        return Curve(lambda T: np.full(len(T), TRANSLATION), 0.0, math.inf, "an atom's translation")
    fit = _shipped()["atoms"]
    shares = fit["oscillators"]
    counts = sum(count * np.array(shares.get(element, shares["other"])) for element, count in atoms.items())
    rigid, least = (0.0, 0.0) if is_repeat_unit else (_BENT, _LINEAR)
    counts = counts + np.array(shares["molecule"]) * (not is_repeat_unit)
    error = fit["error"] if "C" in atoms and atoms.keys() <= shares.keys() else fit["error of others"]
    low, high = fit["T"]
    return Curve(lambda T: np.maximum(rigid + counts @ oscillators(T), least), low, high, "its formula", error)


def _through_room_value(guess: Curve, cp: float | None) -> Curve:
    if not (guess.error and cp):
        return guess
    ratio = cp / guess.at(np.array([ROOM]))
    return guess._replace(at=lambda T: ratio * guess.at(T), source="its formula and the CRC Handbook's value at 298 K")
