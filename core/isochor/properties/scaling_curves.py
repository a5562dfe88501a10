"""A pure fluid's viscosity and thermal conductivity as functions of its residual entropy, in molecular units.

Throughout, s is minus the residual entropy per molecule over k, at the fluid's own temperature and density. The curves
take numbers or arrays.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np
from chemicals import Pc, Tc, dipole_moment, omega
from chemicals.thermal_conductivity import Chung
from chemicals.viscosity import Lucas_gas
from scipy.interpolate import PchipInterpolator

from isochor.discretization.grid import Grid
from isochor.discretization.phase_point import PhasePoint
from isochor.errors import InputError
from isochor.numerics.tolerances import TINY
from isochor.phase.state_loop import ideal_means
from isochor.properties import tables
from isochor.properties.pure_fluid import PureFluid, once
from isochor.units import to_internal

VISCOSITY, CONDUCTIVITY = "viscosity", "thermal_conductivity"
SI_UNITS = {VISCOSITY: "Pa*s", CONDUCTIVITY: "W/(m*K)"}
_ONE_SI = {name: to_internal(f"1 {unit}", None, name) for name, unit in SI_UNITS.items()}
_PASCAL, _R = to_internal("1 Pa", None, "p"), 8.314462618

# Shares of the critical temperature between which a liquid's table is read. Above, many tables are extrapolations
# that stray by half, and the general curve is the better guide. Below, SAFT models have spurious liquids.
_COLDEST, _HOTTEST = 0.3, 0.72
_NARROWEST, _HOTTEST_START = 0.04, 0.9  # for a liquid that freezes late, such as CO2
_POINTS = 12
# Some tables have misprints. One is dropped that lies this many times off the general correlation.
_LIQUID_MISFIT, _GAS_MISFIT = 4.5, 2.0
_LEAST_FACTOR = {VISCOSITY: 0.35, CONDUCTIVITY: 0.2}
_BETTER = 0.1  # by so much in the mean of ln factor must a later table be nearer to the general curve, to be taken
_POWERS = 0.5, 2.2  # of T, between which a gas's viscosity and conductivity rise
_TYPICAL_S = 4.0  # of a liquid at 0.7 Tc
# A liquid with Tc below this, in K, is rightly far off the general curve. Warm, such a fluid is classical like argon.
_QUANTUM, _LEAST_S, _CLASSICAL = 50.0, 2.75, 2.0  # the last is the T / Tc at which it is halfway there
_TYPICAL_Z = 0.27  # at the critical point; Lucas's correlation reads it only for polar gases


def entropy_of(point: PhasePoint) -> Any:
    """A hot thin gas may have a trace of the other sign, which counts as none."""
    return np.maximum(-point.u_res + point.a_res, 0.0)


class Curve(Protocol):
    reach: float  # the largest s that its data vouch for
    coldest: float  # below this T the model's liquid loses s as it cools, as with some fitted alpha functions
    lacks: tuple[str, ...]  # of "liquid" and "gas": the tables that a general correlation stands in for

    def at(self, T: Any, density: Any, s: Any) -> tuple[Any, Any]:
        """The gas's value at zero density; and the whole value, but for a critical enhancement."""


class GivenCurve:
    """Four coefficients, in the forms that FeOs reads.

    Viscosity: Loetgering-Lin, Fischer, Hopp and Gross, Ind. Eng. Chem. Res. 57 (2018) 4095. Conductivity:
    doi:10.1021/acs.iecr.9b04289. Both scale by Chapman and Enskog's gas, with Neufeld's collision integral.
    """

    reach, coldest = math.inf, 0.0
    lacks: tuple[str, ...] = ()

    def __init__(self, fluid: PureFluid, name: str) -> None:
        given, self._name, self._mass = fluid.parameters[name], name, fluid.mass
        if not isinstance(given, tuple) or len(given) != 4:
            raise InputError(f"Species {fluid.name!r}: {name} must be four plain coefficients, not {given!r}.")
        self._coefficients = given
        self.m, self._sigma, self._epsilon = fluid.value("m"), fluid.value("sigma"), fluid.value("epsilon_k")
        if not self.m * self._sigma * self._epsilon > 0:
            raise InputError(
                f"Species {fluid.name!r}: its coefficients of {name} are relative to a gas of Lennard-Jones chains; "
                "also give the m, sigma and epsilon_k that they were fitted with."
            )

    def _collision_area(self, T: Any) -> Any:
        t = T / self._epsilon
        smooth = 1.16145 * t**-0.14874 + 0.52487 * np.exp(-0.77320 * t) + 2.16178 * np.exp(-2.43787 * t)
        return self._sigma**2 * (smooth - 6.435e-4 * t**0.14874 * np.sin(18.0323 * t**-0.76830 - 7.27371))

    def chapman_enskog_viscosity(self, T: Any) -> Any:
        return 5 / 16 * np.sqrt(self._mass * T / math.pi) / self._collision_area(T)

    def at(self, T: Any, density: Any, s: Any) -> tuple[Any, Any]:
        (A, B, C, D), x = self._coefficients, -s / self.m
        if self._name == VISCOSITY:
            dilute = self.chapman_enskog_viscosity(T) * math.exp(A)
            return dilute, dilute * np.exp(x * (B + x * (C + x * D)))
        t, scale = T / (self._epsilon * self.m), _ONE_SI[CONDUCTIVITY] * math.exp(A)
        translation = 0.083235 * np.sqrt(T * self.m / self._mass) / self._collision_area(T)
        internal = (-0.0167141 * t + 0.0470581 * t**2) * self.m**2 * self._sigma**3 * self._epsilon * 1e-5
        dense = (translation + internal * np.exp(2 * x)) * np.exp(B * x + C * (1 - np.exp(x)) + D * x**2)
        return scale * (translation + internal), scale * dense


def general_viscosity(x: Any, size: Any, a: Any = (11.6, 0.556, 5.03, 2.37)) -> Any:
    """ln(1 + reduced excess), of s over that of the liquid at 0.7 Tc, and of the latter over 4.

    Like the next, it was fitted to half of CoolProp's fluids by `tests/peers/transport_survey.py --fit`.
    """
    power = x ** (a[3] - 1)
    return a[0] * size ** a[1] * x * power / (1 + a[2] * power)


def general_conductivity(x: Any, size: Any, a: Any = (4.59, 19.4, 1.80)) -> Any:
    """The reduced excess itself."""
    return size ** a[2] * (a[0] * x + a[1] * x**2)


class _Form(NamedTuple):
    general: Callable[[Any, float], Any]
    linearized: Callable[[float], float]
    restored: Callable[[Any], Any]
    mass_power: float
    liquid: Callable[[str], list[tables.Correlation]]
    gas: Callable[[str], list[tables.Correlation]]


_FORMS = {
    VISCOSITY: _Form(general_viscosity, math.log1p, np.expm1, 1 / 2, tables.liquid_viscosity, tables.gas_viscosity),
    CONDUCTIVITY: _Form(
        general_conductivity, float, np.positive, -1 / 2, tables.liquid_conductivity, tables.gas_conductivity
    ),
}


class FittedCurve:
    """The dilute gas, plus an excess that is a function of s alone once it is reduced as Rosenfeld's times s^(2/3).

    That function is a general one, times a factor that takes it through the table of the saturated liquid.
    """

    def __init__(self, fluid: PureFluid, name: str) -> None:
        self._fluid, self._name, self._form, self.coldest = fluid, name, _FORMS[name], 0.0
        self._scale, self._is_quantum = max(entropy_of(fluid.reference_liquid), _LEAST_S), fluid.critical.T < _QUANTUM
        self._gas = next(filter(self._is_a_gas, self._form.gas(fluid.cas) if fluid.cas else ()), None)
        self._gas_in_si = _continued(self._gas) if self._gas else _estimated_gas(fluid, name)
        fits = [fit for fit in map(self._factors, self._form.liquid(fluid.cas) if fluid.cas else ()) if fit[0]]
        misfits = [np.abs(np.log(factors)).mean() + _BETTER * rank for rank, (_, factors) in enumerate(fits)]
        s, factors = fits[int(np.argmin(misfits))] if fits else ([], [])
        self._factor = PchipInterpolator(s, factors) if s else None
        self._span = (s[0], s[-1]) if s else (0.0, math.inf)
        self.reach = math.inf if self._is_quantum else self._span[1]
        self.lacks = ("liquid",) * (not self._factor) + ("gas",) * (not self._gas)

    def _is_a_gas(self, table: tables.Correlation) -> bool:
        fluid, critical = self._fluid, self._fluid.critical
        for T in (table.T_min, math.sqrt(table.T_min * table.T_max)):
            usual = Lucas_gas(T, critical.T, critical.p / _PASCAL, _TYPICAL_Z, fluid.mass, 0.0, fluid.cas)
            if self._name == VISCOSITY and not 1 / _GAS_MISFIT < table.at(T) / usual < _GAS_MISFIT:
                return False
            of_atoms = 15 / 4 * usual * _R / (fluid.mass / 1e3)
            if self._name == CONDUCTIVITY and not table.at(T) > of_atoms / _GAS_MISFIT:
                return False
        return table.at(table.T_max) > 0

    def _factors(self, table: tables.Correlation) -> tuple[list[float], list[float]]:
        """By rising s. A table is read from its cold end for as long as it behaves, and at least halfway."""
        critical = self._fluid.critical.T
        low = max(table.T_min, _COLDEST * critical)
        high = min(table.T_max, max(_HOTTEST * critical, low + _NARROWEST * critical))
        entropies: list[float] = []
        factors: list[float] = []
        highest = math.inf
        for liquid in self._liquids(low, high) if low < min(high, _HOTTEST_START * critical) else ():
            T = liquid.T
            s, excess = entropy_of(liquid), table.at(T) * _ONE_SI[self._name] - self._dilute(T)
            if not (0 < excess < highest and s < min(entropies, default=math.inf)):
                break
            factor = self._form.linearized(excess / self._unit(T, liquid.density, s)) / self._general(s)
            if not self._is_quantum and not _LEAST_FACTOR[self._name] < factor < _LIQUID_MISFIT:
                break
            entropies, factors = [s, *entropies], [factor, *factors]
            highest = excess if self._name == VISCOSITY and not self._is_quantum else math.inf
        return (entropies, factors) if len(factors) >= _POINTS / 2 else ([], [])

    def _liquids(self, low: float, high: float) -> list[PhasePoint]:
        """Saturated ones, from where s falls as T rises."""
        liquids = [self._fluid.saturated(T)[1] for T in np.linspace(low, high, _POINTS).tolist()]
        if not 0 < (peak := int(np.argmax([entropy_of(liquid) for liquid in liquids]))) < _POINTS - 2:
            return liquids
        self.coldest = max(self.coldest, liquids[peak + 1].T)
        return self._liquids(liquids[peak + 1].T, high)

    def _general(self, s: Any) -> Any:
        return self._form.general(s / self._scale, self._scale / _TYPICAL_S)

    def _unit(self, T: Any, density: Any, s: Any) -> Any:
        return (density / s) ** (2 / 3) * T**0.5 * self._fluid.mass**self._form.mass_power

    def _dilute(self, T: Any) -> Any:
        return _ONE_SI[self._name] * self._gas_in_si(T)

    def at(self, T: Any, density: Any, s: Any) -> tuple[Any, Any]:
        factor = self._factor(np.minimum(np.maximum(s, self._span[0]), self._span[1])) if self._factor else 1.0
        if self._is_quantum:
            factor = 1 + (factor - 1) / (1 + (np.maximum(T / self._fluid.critical.T - 1, 0.0) / (_CLASSICAL - 1)) ** 2)
        dilute = self._dilute(T)
        return dilute, dilute + self._unit(T, density, s + TINY) * self._form.restored(factor * self._general(s))


def _continued(table: tables.Correlation) -> Callable[[Any], Any]:
    """Beyond its range, as the power of T that it follows over the range's last tenth in ln T."""

    def power(end: float, other: float) -> float:
        inside = end * (other / end) ** 0.1
        return min(max(math.log(table.at(inside) / table.at(end)) / math.log(inside / end), _POWERS[0]), _POWERS[1])

    below, above = power(table.T_min, table.T_max), power(table.T_max, table.T_min)

    def at(T: Any) -> Any:
        if not np.count_nonzero((table.T_min > T) | (table.T_max < T)):
            return table.at(T)
        nearest = np.clip(T, table.T_min, table.T_max)
        return table.at(nearest) * (T / nearest) ** np.where(nearest > T, below, above)

    return at


def _estimated_gas(fluid: PureFluid, name: str) -> Callable[[Any], Any]:
    """Lucas's viscosity and Chung's conductivity, in SI; from measured critical constants where there are some."""
    measured = [constant(fluid.cas) for constant in (Tc, Pc, omega)] if fluid.cas else [None]
    T_c, p_c, acentric = (fluid.critical.T, fluid.critical.p / _PASCAL, fluid.omega) if None in measured else measured
    dipole = (fluid.cas and dipole_moment(fluid.cas)) or 0.0

    def viscosity(T: float) -> float:
        return Lucas_gas(T, T_c, p_c, _TYPICAL_Z, fluid.mass, dipole, fluid.cas)

    def at(T: Any) -> Any:
        """These correlations take no arrays, so each temperature is worked out once."""
        distinct, places = np.unique(T, return_inverse=True)
        values = list(map(viscosity, kelvins := distinct.tolist()))
        if name == CONDUCTIVITY:
            x = np.zeros((len(fluid.grid.x), len(distinct)))
            x[fluid.node] = 1.0
            cv = (_R * ideal_means(fluid.grid.ideal_table, distinct, x)[0]).tolist()
            values = [Chung(t, fluid.mass, T_c, acentric, *own) for t, *own in zip(kelvins, cv, values, strict=True)]
        return np.array(values)[places.reshape(np.shape(T))]

    return at


def curve_of(grid: Grid, node: int, name: str) -> Curve:
    fluid = once(grid, PureFluid, node)
    return GivenCurve(fluid, name) if name in fluid.parameters else FittedCurve(fluid, name)
