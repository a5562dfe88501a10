"""A fraction's parameters from two of its molar mass, density and boiling point."""

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

import isochor as ic
from isochor.math import exp, log, polynomial
from isochor.units import positive
from isochor_models.pc_saft.recipe import pc_saft
from isochor_models.petroleum import twu

_SOURCE = "Petroleum fraction"
_METHODS = "critical constants by Twu (1984), omega by Lee and Kesler (1975), PC-SAFT by Isochor's correlation"
_STANDARD_T, _WATER = 288.71, 999.02  # 60 degF in kelvin, and water's density there in kg/m3
_BOILING_POINTS, _GRAVITIES, _MASSES = (290.0, 1080.0), (0.6, 1.25), (70.0, 1400.0)  # pentane to C100
_SOREIDE = (0.23, 0.36)  # oils have 0.27 to 0.31
_MASS_MISMATCH = 0.25  # relative; isomers that boil alike differ by less
_BELOW_ALKANE = 0.05  # in specific gravity; no hydrocarbon is so much lighter than the normal alkane that boils with it
_UNCUT = 1e-10  # relative: a cut that moves the mean by less needs no correction
_DEGREE = 7  # of the polynomials in ln M that carry the parameters along a family
_UNITS = {"Tc": "K", "pc": "Pa", "omega": "", "m": "", "sigma": "angstrom", "epsilon_k": "K"}
# m and m epsilon/k (K), each linear in 1, the molar mass (g/mol) and the molar volume (cm3/mol). They are regressed
# from PC-SAFT's hydrocarbons by `python tests/substances/fit_petroleum.py`.
_SEGMENTS = (-0.0331193, 0.00869619, 0.0153955)
_ENERGY = (104.035, 8.85592, -1.605)
_HYDROGEN = (-4.79421, -0.119142, 0.227223)  # the atoms of hydrogen in a molecule, likewise
CARBON_MASS, HYDROGEN_MASS = 12.011, 1.008  # g/mol
_LEAST_HYDROGEN = 0.6  # H/C of about four fused rings
_CUBICS = ("peng-robinson", "srk")


def is_petroleum(species: ic.Species) -> bool:
    return species.source.startswith(_SOURCE)


def _gravity_of(eos: ic.EOS) -> float:
    liquid = eos.state(T=ic.Q(_STANDARD_T, "K"), p="1 atm", phase="liquid")
    return float(liquid.mass_density.m_as("kg/m**3")) / _WATER


def _within(value: float, limits: tuple[float, float], what: str, unit: str = "") -> float:
    if not limits[0] <= value <= limits[1]:
        raise ic.InputError(f"{what} must be from {limits[0]:g} to {limits[1]:g}{unit}, not {value:.5g}{unit}.")
    return value


def _grams(given: Any, name: str) -> float:
    return _within(positive(given, "molar_mass", name), _MASSES, name, " g/mol")


def _gravity(density: Any) -> float:
    if not isinstance(density, str) and not hasattr(density, "units"):
        return _within(positive(density, "", "density"), _GRAVITIES, "density, as a specific gravity,")
    kilograms = positive(density, "kg/m**3", "density") / positive("1 kg/m**3", "kg/m**3", "density")
    return _within(kilograms, (_WATER * _GRAVITIES[0], _WATER * _GRAVITIES[1]), "density", " kg/m3") / _WATER


def _root(function: Callable[[float], float], limits: tuple[float, float], failure: str) -> float:
    from scipy.optimize import brentq  # slow to import, and plugins load with every first model

    if function(limits[0]) * function(limits[1]) > 0:
        raise ic.InputError(failure)
    return float(brentq(function, *limits))


def _gravity_from(grams: float, boils: float) -> float:
    """Among the alkanes it hardly depends on the molar mass, so a branched one gets that of the normal one."""
    lightest = twu.constants(boils, 0.8).alkane_gravity
    if 1 <= grams / twu.constants(boils, lightest).grams < 1 + _MASS_MISMATCH:
        return lightest
    failure = f"No petroleum fraction of {grams:.4g} g/mol boils at {boils:.4g} K; check both, or give density=."
    return _root(lambda each: twu.constants(boils, each).grams - grams, (lightest, _GRAVITIES[1]), failure)


def _boiling_point(grams: float, gravity: float) -> float:
    failure = f"No petroleum fraction has {grams:.4g} g/mol and a specific gravity of {gravity:.3f}; check both."
    return _root(lambda T: twu.constants(T, gravity).grams - grams, _BOILING_POINTS, failure)


def _regressed(coefficients: tuple[float, ...], grams: float, gravity: float) -> float:
    return float(np.dot(coefficients, (1, grams, 1000 * grams / (_WATER * gravity))))


def _hydrogen_to_carbon(grams: float, gravity: float) -> float:
    hydrogens = _regressed(_HYDROGEN, grams, gravity)
    carbons = (grams - HYDROGEN_MASS * hydrogens) / CARBON_MASS
    return round(min(max(hydrogens / carbons, _LEAST_HYDROGEN), 2 + 2 / carbons), 3)


def _volume_shift(model: str, parameters: dict[str, Any], gravity: float) -> float:
    """In cm3/g."""
    if model not in _CUBICS:
        raise ic.InputError(f"shift_for must be {' or '.join(map(repr, _CUBICS))}, not {model!r}.")
    return 1000 / _WATER * (1 / _gravity_of(ic.model(model, [ic.Species("cut", **parameters)])) - 1 / gravity)


def _parameters(grams: float, gravity: float, boils: float, *, must_boil: bool = False) -> dict[str, Any]:
    """PC-SAFT's sigma is set by the density and, if `must_boil`, its epsilon by the boiling point."""
    m, energy = (_regressed(row, grams, gravity) for row in (_SEGMENTS, _ENERGY))
    chain = ic.Species("cut", molar_mass=ic.Q(grams, "g/mol"), m=m, sigma="4 angstrom", epsilon_k=ic.Q(energy / m, "K"))
    # At a given m, temperatures scale with epsilon, and volumes with sigma cubed; only the pressure does not.
    for _ in range(3 if must_boil else 2):
        if must_boil:
            T = ic.saturation(ic.EOS([chain], pc_saft()), p="1 atm").T.m_as("K")
            chain = chain.replace(epsilon_k=chain.epsilon_k * boils / T)
        chain = chain.replace(sigma=chain.sigma * (_gravity_of(ic.EOS([chain], pc_saft())) / gravity) ** (1 / 3))
    Tc, pc, omega, *_ = twu.constants(boils, gravity)
    return {**chain.parameters, "Tc": ic.Q(Tc, "K"), "pc": ic.Q(pc, "Pa"), "omega": omega}


def fraction(
    name: str, *, molar_mass: Any = None, density: Any = None, boiling_point: Any = None, shift_for: str | None = None
) -> ic.Species:
    """A narrow cut, from at least two of its three properties.

    Args:
        name: Its key in compositions.
        molar_mass: Such as "150 g/mol".
        density: Of the liquid at 60 degF (15.6 degC), such as "790 kg/m**3". A plain number is the specific gravity.
        boiling_point: At 1 atm, such as "190 degC".
        shift_for: "peng-robinson" or "srk", to add the `volume_shift` with which that equation has the density.
    """
    if sum(value is not None for value in (molar_mass, density, boiling_point)) < 2:
        raise ic.InputError("fraction needs at least two of molar_mass=, density= and boiling_point=.")
    grams = 0.0 if molar_mass is None else _grams(molar_mass, "molar_mass")
    if boiling_point is None:
        boils = _boiling_point(grams, _gravity(density))
    else:
        boils = _within(positive(boiling_point, "temperature", "boiling_point"), _BOILING_POINTS, "boiling_point", " K")
    gravity = _gravity_from(grams, boils) if density is None else _gravity(density)
    expected = twu.constants(boils, gravity)
    if gravity < expected.alkane_gravity - _BELOW_ALKANE:
        raise ic.InputError(f"density: no hydrocarbon that boils at {boils:.4g} K is as light as {gravity:.3f}.")
    grams = grams or expected.grams
    if abs(grams / expected.grams - 1) > _MASS_MISMATCH:
        message = f"A fraction of this boiling point and density has about {expected.grams:.0f} g/mol, not {grams:.0f}."
        warnings.warn(message, ic.IsochorWarning, stacklevel=2)
    source = (
        f"{_SOURCE} of {grams:.5g} g/mol, specific gravity {gravity:.4f} and boiling point {boils:.1f} K: {_METHODS}"
    )
    values = _parameters(grams, gravity, boils, must_boil=boiling_point is not None)
    if shift_for is not None:
        values["volume_shift"] = ic.Q(grams * _volume_shift(shift_for, values, gravity), "cm**3/mol")
    return ic.Species(name, source=source, hydrogen_to_carbon=_hydrogen_to_carbon(grams, gravity), **values)


def plus_fraction(
    name: str,
    *,
    molar_mass: Any,
    density: Any,
    lightest: Any = "92 g/mol",
    heaviest: Any = "1400 g/mol",
    shape: float = 1.0,
    shift_for: str | None = None,
) -> ic.Family:
    """A continuum in molar mass, with Whitson's gamma distribution (SPE J. 23 (1983) 683).

    The members' specific gravities are Soreide's (1989), 0.2855 + C (M - 66)^0.13, with C set by `density`.
    Their boiling points are his too.

    Args:
        name: Its key in compositions, such as "C7+".
        molar_mass: The number average, such as "220 g/mol".
        density: Of the whole liquid at 60 degF, such as "850 kg/m**3". A plain number is the specific gravity.
        lightest: The least molar mass, Whitson's eta: about 14 n - 6 g/mol for Cn+.
        heaviest: Where the distribution is cut. Its average is still `molar_mass`.
        shape: Whitson's alpha; 1 is an exponential.
        shift_for: "peng-robinson" or "srk", to add the `volume_shift` with which that equation has the densities.
    """
    from scipy.optimize import brentq

    mean, gravity = _grams(molar_mass, "molar_mass"), _gravity(density)
    ends = _grams(lightest, "lightest"), _grams(heaviest, "heaviest")
    masses = _gamma(mean, ends, _within(positive(shape, "", "shape"), (0.3, 50), "shape"))

    nodes, ln_weights = masses.quadrature(1)
    C = brentq(lambda C: mean / (np.exp(ln_weights) @ (nodes / _soreide(nodes, C))) - gravity, 0.05, 2)
    _within(C, _SOREIDE, f"For {mean:.4g} g/mol, density is not that of an oil: Soreide's factor")

    middle, half = (math.log(ends[1] * ends[0]) / 2, math.log(ends[1] / ends[0]) / 2)
    places = np.polynomial.chebyshev.chebpts2(_DEGREE + 3)
    cuts = [(M, _soreide(M, C)) for M in np.exp(middle + half * places)]
    rows = [_parameters(M, g, _soreide_boiling_point(M, g), must_boil=True) for M, g in cuts]
    columns = {key: np.log([ic.Q(row[key]).m_as(unit) for row in rows]) for key, unit in _UNITS.items()}
    if shift_for is not None:
        columns["shift"] = np.array([_volume_shift(shift_for, row, g) for row, (_, g) in zip(rows, cuts, strict=True)])
    curves = {
        key: np.polynomial.polynomial.polyfit(places, values, _DEGREE).tolist() for key, values in columns.items()
    }
    source = (
        f"{_SOURCE}s of {mean:.5g} g/mol and specific gravity {gravity:.4f} in all, by Whitson (1983) and Soreide "
        f"(1989): {_METHODS}"
    )

    def member(M: Any) -> ic.Species:
        place = (log(M.m_as("g/mol")) - middle) / half
        values = {key: ic.Q(exp(polynomial(place, curves[key])), unit) for key, unit in _UNITS.items()}
        if shift_for is not None:
            values["volume_shift"] = M * ic.Q(polynomial(place, curves["shift"]), "cm**3/g")
        return ic.Species(
            name, source=source, molar_mass=M, hydrogen_to_carbon=_hydrogen_to_carbon(mean, gravity), **values
        )

    return ic.Family(name, masses, member)


def _soreide(grams: Any, C: float) -> Any:
    return 0.2855 + C * (grams - 66) ** 0.13


def _soreide_boiling_point(grams: float, gravity: float) -> float:
    """In kelvin. It levels off for heavy residues, which are beyond Twu's correlation."""
    exponent = -4.922e-3 * grams - 4.7685 * gravity + 3.462e-3 * grams * gravity
    return float(1928.3 - 1.695e5 * grams**-0.03522 * gravity**3.266 * math.exp(exponent)) / 1.8


def _gamma(mean: float, ends: tuple[float, float], shape: float) -> ic.distributions.SchulzZimm:
    """The one whose mean is `mean` after the cut."""
    low, high = ends
    if not low < mean < high:
        raise ic.InputError(f"molar_mass must lie between lightest and heaviest, {low:g} and {high:g} g/mol.")

    def cut(uncut_mean: float) -> ic.distributions.SchulzZimm:
        number_mean, minimum, maximum = (ic.Q(value, "g/mol") for value in (uncut_mean, low, high))
        dispersity = 1 + (1 - low / uncut_mean) ** 2 / shape
        return ic.distributions.SchulzZimm(
            number_mean=number_mean, dispersity=dispersity, minimum=minimum, maximum=maximum
        )

    def excess(uncut_mean: float) -> float:
        return float(cut(uncut_mean).number_mean.m_as("g/mol")) - mean

    failure = f"No gamma distribution of shape {shape:g} up to {high:g} g/mol has a mean of {mean:g}; raise the shape."
    return cut(mean if excess(mean) > -_UNCUT * mean else _root(excess, (mean, 0.999 * high), failure))
