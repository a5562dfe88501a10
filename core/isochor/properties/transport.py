"""Viscosity and thermal conductivity of a phase, from the curves of its pure fluids, in molecular units.

Each fluid is taken at the phase's temperature, its residual entropy per segment and its reduced density. The phase may
be a `PhaseArray`: vectors then run over the fluids on their first axis, and over the phases on their last.
"""

import math
import warnings
from typing import Any, NamedTuple

import numpy as np

from isochor.discretization.grid import Grid
from isochor.discretization.phase_point import PhasePoint
from isochor.errors import InputError, IsochorWarning
from isochor.jit.dialect import Vector
from isochor.properties.pure_fluid import TRACE, PureFluid, anywhere, as_few_fluids, once
from isochor.properties.scaling_curves import CONDUCTIVITY, VISCOSITY, Curve, GivenCurve, curve_of, entropy_of

_MINOR = 0.1  # a smaller share of a value may be estimated with no warning
_OVERREACH = 1.25  # of the entropy of the coldest tabulated liquid, beyond which an answer comes with a warning
# Segments as a line in the entropy of the liquid at 0.7 Tc, through PC-SAFT's methane and decane.
_ONE_SEGMENT, _SEGMENTS_PER_S, _FEWEST_SEGMENTS = 2.8, 1.12, 0.7
# Hydrogen bonds pack much entropy into little volume. A segment has 170 cubic angstrom or more of an alkane's critical
# volume, and 30 to 100 of water's or an alcohol's. By volume alone, water would count for too little in a mixture.
_LEAST_VOLUME, _BONDED_VOLUME = 80.0, 110.0
_BONDED_T = 350.0  # K; CO2's segments are as small, but its critical point is lower
_LIQUID = {VISCOSITY: 0.2, CONDUCTIVITY: 0.4}  # the dilute gas's share of the value, below which a phase is a liquid
_ROUGH = {VISCOSITY: "a factor of 2 or 3", CONDUCTIVITY: "20% or more"}
_ADMIXED = 0.05  # a smaller share does not disturb a liquid's hydrogen bonds
# Olchowy and Sengers' simplified critical enhancement, with the constants that CoolProp takes for any fluid.
_AMPLITUDE, _LENGTH, _SUSCEPTIBILITY, _EXPONENT, _FAR_T = 1.03, 1.94, 0.0496, 0.63 / 1.239, 1.5
_CUTOFF = 0.83  # the shortest wavelength, over the cube root of a molecule's critical volume


class _Size(NamedTuple):
    segments: float
    volume: float
    weight: float  # in the mixing rules
    is_bonded: bool  # by hydrogen bonds, to judge by its entropy


class _Blend(NamedTuple):
    """A phase as a few pure fluids, each at its corresponding state. One that it lacks has values of 1."""

    fluids: list[PureFluid]
    curves: list[Curve]
    x: Vector
    masses: Vector
    shares: Vector  # about those of the volume
    is_bonded: Any
    densities: Vector
    entropies: Vector
    dilute: Vector
    dense: Vector
    s: Any  # the phase's own entropy


@np.errstate(all="ignore")  # what is not finite is refused
def viscosity(point: PhasePoint) -> Any:
    return _viscosity(point, _announced(point, _blend(point, VISCOSITY), VISCOSITY))


@np.errstate(all="ignore")
def thermal_conductivity(point: PhasePoint) -> Any:
    """Wassiljewa's rule for the gas, with Herning and Zipperer's weights, and a mean of power -2 for the excess."""
    blend, total = _announced(point, _blend(point, CONDUCTIVITY), CONDUCTIVITY), point.total
    weights = blend.x * np.sqrt(blend.masses)
    excess = total(blend.shares, 1 / blend.dense**2) ** -0.5 - total(blend.shares, 1 / blend.dilute**2) ** -0.5
    # Given coefficients were fitted with no critical term.
    fitted = np.array([not isinstance(curve, GivenCurve) for curve in blend.curves]) @ blend.x
    critical = 0.0
    if np.any(is_enhanced := (fitted > 0) & np.isfinite(excess)):
        constants = np.array([(f.critical.T, f.critical.p, 1 / f.critical.density) for f in blend.fluids])
        critical = fitted * point.only_where(is_enhanced, _critical_enhancement, *constants.T @ blend.x)
    return total(weights, blend.dilute) / weights.sum(axis=0) + excess + critical


def _viscosity(point: PhasePoint, blend: _Blend) -> Any:
    """Wilke's rule for the gas; the logarithms of the reduced excesses add by volume."""
    if len(blend.x) == 1:
        return blend.dense[0]
    rule = _given_viscosity if once(point.grid, _all_given, VISCOSITY) else _scaled_viscosity
    return np.where(np.count_nonzero(blend.x, axis=0) == 1, point.total(blend.x, blend.dense), rule(point, blend))


def _scaled_viscosity(point: PhasePoint, blend: _Blend) -> Any:
    s, root_T = blend.s, point.T**0.5
    units = (blend.densities / blend.entropies) ** (2 / 3) * (np.sqrt(blend.masses) * root_T)
    reduced = point.total(blend.shares, np.log1p((blend.dense - blend.dilute) / units))
    excess = (point.density / s) ** (2 / 3) * point.total(blend.x, blend.masses) ** 0.5 * root_T * np.expm1(reduced)
    return _wilke(blend, blend.dilute) + np.where(s == 0, 0.0, excess)


def _given_viscosity(point: PhasePoint, blend: _Blend) -> Any:
    """The rule that such coefficients were published with."""
    curves = [curve for curve in blend.curves if isinstance(curve, GivenCurve)]
    gas = np.array([curve.chapman_enskog_viscosity(point.T) for curve in curves])
    segments = blend.x * point.by_node(np.array([curve.m for curve in curves]))
    ln_excess = point.total(segments, np.log(blend.dense / blend.dilute)) / segments.sum(axis=0)
    return _wilke(blend, gas) * np.exp(point.total(blend.x, np.log(blend.dilute / gas)) + ln_excess)


def _wilke(blend: _Blend, gas: Vector) -> Any:
    """The square in his weights is multiplied out, so that no array runs over both pairs and phases."""
    ratios, roots = np.divide.outer(blend.masses.ravel(), blend.masses.ravel()), np.sqrt(gas)
    plain, factor = 1 / np.sqrt(8 * (1 + ratios)), ratios**-0.25
    sums = (
        plain @ blend.x + roots * (2 * plain * factor @ (blend.x / roots)) + gas * (plain * factor**2 @ (blend.x / gas))
    )
    return (blend.x * gas / sums).sum(axis=0)


def _blend(point: PhasePoint, name: str) -> _Blend:
    grid, total, by_node = point.grid, point.total, point.by_node
    if grid.charged and ((ions := point.x * by_node(grid.charges != 0)).sum(axis=0) > TRACE).any():
        ion = grid.names[grid.owners[np.unravel_index(ions.argmax(), ions.shape)[0]]]
        raise InputError(
            f"Entropy scaling gives no {name} of a phase with ions, such as {ion!r}:"
            " they have no pure fluid to scale by, and a continuum solvent has no entropy in the model."
        )
    s = entropy_of(point) + 0 * point.dp_drho  # which refuses a state that is mechanically unstable
    nodes, x = as_few_fluids(point)
    fluids, curves = [once(grid, PureFluid, n) for n in nodes], [once(grid, curve_of, n, name) for n in nodes]
    segments, volumes, weights, is_bonded = by_node(np.array([once(grid, _sizes, n, name) for n in nodes]).T)
    entropies, densities = segments * (s / total(x, segments)), point.density * total(x, volumes) / volumes
    values = np.array([curve.at(point.T, *own) for curve, *own in zip(curves, densities, entropies, strict=True)])
    values = np.where(x[:, None] > 0, values, 1.0)
    values = point.provided(
        (values.min(axis=(0, 1)) > 0) & (values.max(axis=(0, 1)) < math.inf),
        values,
        lambda: f"At T = {point.T:.6g} K this state is beyond the reach of the correlation for {name}.",
    )
    masses, shares = by_node(grid.molar_masses[nodes]), x * weights / total(x, weights)
    return _Blend(fluids, curves, x, masses, shares, is_bonded, densities, entropies, values[:, 0], values[:, 1], s)


def _all_given(grid: Grid, name: str) -> bool:
    """Of the model, not of the phase, so that the value does not jump when a trace is added."""
    return all(name in once(grid, PureFluid, span.start).parameters for span in grid.spans)


def _sizes(grid: Grid, node: int, name: str) -> _Size:
    """If every species has coefficients, the segments are those that they go with."""
    fluid = once(grid, PureFluid, node)
    if once(grid, _all_given, name):
        volume = fluid.value("m") * fluid.value("sigma") ** 3
        return _Size(fluid.value("m"), volume, volume, is_bonded=False)
    segments = max(1 + _SEGMENTS_PER_S * (entropy_of(fluid.reference_liquid) - _ONE_SEGMENT), _FEWEST_SEGMENTS)
    volume = 1 / fluid.critical.density
    is_bonded = volume < _BONDED_VOLUME * segments and fluid.critical.T > _BONDED_T
    return _Size(segments, volume, max(volume, _LEAST_VOLUME * segments), is_bonded)


def _announced(point: PhasePoint, blend: _Blend, name: str) -> _Blend:
    """Gives each warning that any of the phases draws."""
    gas, shares, total = blend.dilute / blend.dense, blend.shares, point.total  # NaN in a phase that is refused
    lacking: dict[str, set[str]] = {}
    for fluid, curve, x, own in zip(blend.fluids, blend.curves, blend.x, gas, strict=True):
        for phase in curve.lacks:
            if np.any((x > 0) & ((own if phase == "gas" else 1 - own) > _MINOR)):
                lacking.setdefault(fluid.name, set()).add(phase)
    messages = [
        f"There is no usable table of the {name} of {substance!r} as a {' or '.join(sorted(phases)[::-1])}, so a "
        "general correlation stands in, which may be off by 20% or, in a cold liquid, far more. Give its species "
        f"{name}=(A, B, C, D)."
        for substance, phases in lacking.items()
    ]
    reach, coldest = point.by_node(np.array([(curve.reach, curve.coldest) for curve in blend.curves]).T)
    gas_share = total(shares, gas)
    if np.any((total(shares, blend.entropies / reach) > _OVERREACH) & np.isfinite(gas_share)):
        messages.append(
            f"This phase is far colder or denser than the tabulated liquids, so its {name} is an extrapolation."
        )
    is_liquid = gas_share <= _LIQUID[name]
    if coldest.any() and np.any(is_liquid & (total(shares, coldest > point.T) > _ADMIXED)):
        messages.append(f"So cold, this model's entropy no longer follows the liquid's, and its {name} may be far off.")
    if blend.is_bonded.any():
        bonded = shares * blend.is_bonded
        is_rough = is_liquid & (bonded.sum(axis=0) > _ADMIXED) & (shares.max(axis=0) < 1 - _ADMIXED)
        messages += [
            f"Entropy scaling is rough for liquid mixtures of molecules as polar as {blend.fluids[k].name!r}: the "
            f"{name} may be off by {_ROUGH[name]}. The hook isochor_property takes a correlation of your own."
            for k in np.flatnonzero(anywhere(is_rough & (bonded == bonded.max(axis=0))))
        ]
    for message in messages:
        warnings.warn(message, IsochorWarning, stacklevel=6)
    return blend


def _critical_enhancement(point: PhasePoint, T_c: Any, p_c: Any, v_c: Any) -> Any:
    """A mixture is taken as one fluid, with the mean of its components' critical constants."""
    far, density = point.heated_to(_FAR_T * T_c), point.density
    excess = p_c * density * v_c**2 * (1 / point.dp_drho - far.T / point.T * density / far.dp_dln_rho)
    return point.only_where(~(excess <= 0), _enhancement_by, excess, v_c)


def _enhancement_by(point: PhasePoint, excess: Any, v_c: Any) -> Any:
    """From the reduced susceptibility's excess over that far from the critical point."""
    length, density, cp = _LENGTH * (excess / _SUSCEPTIBILITY) ** _EXPONENT, point.density, point.cp
    y, ratio = length / (_CUTOFF * v_c ** (1 / 3)), point.cv / cp
    crossover = (1 - ratio) * np.arctan(y) + ratio * y + np.expm1(-1 / (1 / y + (y / (density * v_c)) ** 2 / 3))
    friction = 6 * math.pi * _viscosity(point, _blend(point, VISCOSITY)) * length
    return density * cp * _AMPLITUDE * point.T / friction * 2 / math.pi * crossover
