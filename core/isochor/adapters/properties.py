"""CAPE-OPEN's single-phase properties of one state, in SI and per mole, with their derivatives."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from isochor.adapters.si import DENSITY, MOLAR_MASS, PRESSURE, R
from isochor.discretization.phase_array import PhaseArray
from isochor.discretization.phase_point import PhasePoint
from isochor.errors import InputError, NoSolutionError, suggest
from isochor.jit.dialect import Matrix, Vector
from isochor.state import state_of


class Graded(NamedTuple):
    """A value with its derivatives in T, in p, and in the amounts of one mole of the phase (the first axis)."""

    value: Any
    Dtemperature: Any
    Dpressure: Any
    Dmoles: Any


class PhaseProperties:
    """Derivatives follow by thermodynamic identities from the energy's Hessian in T and the densities."""

    def __init__(self, state: PhasePoint, ln_phi: Vector, jacobian: Matrix) -> None:
        self.state, self._ln_phi, self._jacobian = state, ln_phi, jacobian
        self.T, self.p, self.x = state.T, state.p * PRESSURE, state.x
        self.v = 1 / (state.density * DENSITY)

    def read(self, name: str, per_mass: bool) -> Any:
        if not np.isfinite(value := self.unchecked(name, per_mass)).all():
            raise NoSolutionError(f"{name} is infinite for a compound that is absent; give each a trace amount.")
        return np.array(value).T if np.ndim(value) else float(value)

    def unchecked(self, name: str, per_mass: bool) -> Any:
        """With its axes in reverse."""
        stem, _, variable = name.partition(".")
        if name not in NAMES:
            reason = f"{stem} has no derivatives here." if stem in _UNGRADED else suggest(name, NAMES)
            raise InputError(f"There is no single-phase property {name!r}. {reason}")
        if stem in _UNGRADED:
            value = _UNGRADED[stem](self)
            return value / self.mass.value if per_mass and stem.startswith("heatCapacity") else value
        graded = _GRADED[stem](self)
        if stem in _EXTENSIVE and variable == "Dmoles":
            if per_mass:
                raise InputError(f"{name} is a partial molar property; ask for it with basis='mole'.")
            return graded.value + graded.Dmoles
        if per_mass and (stem in _EXTENSIVE or stem == "density"):
            graded = _product(graded, self.mass if stem == "density" else _reciprocal(self.mass))
        return getattr(graded, "Dmoles" if variable == "DmolFraction" else variable or "value")

    @property
    def _rises(self) -> Vector:
        """d (p / kT) / d rho_i."""
        return 1 + self.state.values.curvature @ self.state.rho

    @property
    def _mu_T(self) -> Vector:
        return self.state.thermal.curvature[:-1, -1]

    @property
    def _ideal(self) -> Matrix:
        return self.state.ideal

    @property
    def _unit(self) -> Any:
        return np.eye(len(self.x)).reshape(len(self.x), len(self.x), *[1] * (self.x.ndim - 1))

    @cached_property
    def mass(self) -> Graded:
        mean = self.state.molar_mass * MOLAR_MASS
        return Graded(mean, 0.0, 0.0, self.state.masses * MOLAR_MASS - mean)

    @cached_property
    def volume(self) -> Graded:
        state = self.state
        squeeze = self.v / (state.density * state.dp_drho)
        partial = self.v * self.T * self._rises / state.dp_drho
        return Graded(self.v, squeeze * state.dp_dT, -squeeze / PRESSURE, partial - self.v)

    @cached_property
    def ln_phi(self) -> Graded:
        partial = (self.v + self.volume.Dmoles) / (R * self.T)
        by_T = self._mu_T + 1 / self.T - partial * self.state.dp_dT * PRESSURE
        return Graded(self._ln_phi, by_T, partial - 1 / self.p, self._jacobian.swapaxes(0, 1))

    @property
    def ln_fugacity(self) -> Graded:
        with np.errstate(divide="ignore", invalid="ignore"):
            ideal = Graded(np.log(self.x * self.p), 0.0, 1 / self.p, self._unit / self.x - 1)
        return _sum(self.ln_phi, ideal)

    @property
    def fugacity(self) -> Graded:
        return _product(_exp(self.ln_phi), Graded(self.x * self.p, 0.0, self.x, self.p * (self._unit - self.x)))

    @cached_property
    def enthalpy(self) -> Graded:
        partial = R * self.T * (self._ideal[1] + 1 - self.T * self.ln_phi.Dtemperature)
        value = self.state.total(self.x, partial)
        return Graded(value, R * self.state.cp, self.v - self.T * self.volume.Dtemperature, partial - value)

    @cached_property
    def entropy(self) -> Graded:
        state = self.state
        ideal = self._ideal[2] - state.ln_rho - np.log(state.p / (state.density * state.T))
        partial = R * (ideal - self._ln_phi - self.T * self.ln_phi.Dtemperature)
        value = state.total(self.x, np.where(self.x > 0, partial, 0.0))
        return Graded(value, R * state.cp / self.T, -self.volume.Dtemperature, partial - value)

    def less_work(self, energy: Graded) -> Graded:
        return _sum(energy, _product(Graded(-self.p, 0.0, -1.0, 0.0), self.volume))

    def less_heat(self, energy: Graded) -> Graded:
        return _sum(energy, _product(Graded(-self.T, -1.0, 0.0, 0.0), self.entropy))

    @property
    def ideal_density(self) -> Graded:
        density = self.p / (R * self.T)
        return Graded(density, -density / self.T, density / self.p, 0.0)


class ArrayProperties(PhaseProperties):
    """Of a `PhaseArray`: every number gains a last axis, over the phases. What one would refuse is NaN."""

    state: PhaseArray
    T: Any

    def __init__(self, phases: PhaseArray) -> None:
        self.state, self.T, self.p, self.x = phases, phases.T, phases.p * PRESSURE, phases.x
        self.v = 1 / (phases.density * DENSITY)

    def columns(self, name: str, per_mass: bool) -> Any:
        """A row for each phase."""
        if name in _ONE_BY_ONE:
            return np.full(len(self.T), np.nan)
        with np.errstate(all="ignore"):
            values = np.asarray(self.unchecked(name, per_mass))
        return np.broadcast_to(values, (*values.shape[:-1], len(self.T))).T

    @cached_property
    def _ln_phi(self) -> Matrix:  # type: ignore[override]
        return np.asarray(self.state.mu - np.log(self.state.p / (self.T * self.state.density)))

    @cached_property
    def _jacobian(self) -> Any:  # type: ignore[override]
        rises, state = self._rises, self.state
        return 1 + state.density * (
            state.hessians[0][:-1, :-1] - rises[:, None] / state.total(state.rho, rises) * rises
        )

    @property
    def _rises(self) -> Any:
        return 1 + (self.state.hessians[0][:-1, :-1] * self.state.rho).sum(axis=1)

    @property
    def _mu_T(self) -> Any:
        return self.state.hessians[0][:-1, -1]

    @property
    def _ideal(self) -> Any:
        return self.state.ideal_by_node


def _sum(a: Graded, b: Graded) -> Graded:
    return Graded(*(first + second for first, second in zip(a, b, strict=True)))


def _chained(inner: Graded, value: Any, slope: Any) -> Graded:
    return Graded(value, slope * inner.Dtemperature, slope * inner.Dpressure, slope * inner.Dmoles)


def _product(a: Graded, b: Graded) -> Graded:
    with np.errstate(invalid="ignore"):  # an absent compound's partial entropy is refused if it is read
        return _sum(_chained(a, a.value * b.value, b.value), _chained(b, 0.0, a.value))


def _reciprocal(a: Graded) -> Graded:
    return _chained(a, 1 / a.value, -1 / a.value**2)


def _exp(a: Graded) -> Graded:
    return _chained(a, np.exp(a.value), np.exp(a.value))


_EXTENSIVE: dict[str, Callable[[PhaseProperties], Graded]] = {
    "volume": lambda phase: phase.volume,
    "enthalpy": lambda phase: phase.enthalpy,
    "entropy": lambda phase: phase.entropy,
    "internalEnergy": lambda phase: phase.less_work(phase.enthalpy),
    "gibbsEnergy": lambda phase: phase.less_heat(phase.enthalpy),
    "helmholtzEnergy": lambda phase: phase.less_heat(phase.less_work(phase.enthalpy)),
}
_GRADED: dict[str, Callable[[PhaseProperties], Graded]] = {
    **_EXTENSIVE,
    "density": lambda phase: _reciprocal(phase.volume),
    "compressibilityFactor": lambda phase: _product(phase.ideal_density, phase.volume),
    "molecularWeight": lambda phase: _chained(phase.mass, phase.mass.value / MOLAR_MASS, 1 / MOLAR_MASS),
    "logFugacityCoefficient": lambda phase: phase.ln_phi,
    "fugacityCoefficient": lambda phase: _exp(phase.ln_phi),
    "logFugacity": lambda phase: phase.ln_fugacity,
    "fugacity": lambda phase: phase.fugacity,
}
_UNGRADED: dict[str, Callable[[PhaseProperties], float]] = {
    "heatCapacityCp": lambda phase: R * phase.state.cp,
    "heatCapacityCv": lambda phase: R * phase.state.cv,
    "speedOfSound": lambda phase: state_of(phase.state).speed_of_sound.magnitude,
    "jouleThomsonCoefficient": lambda phase: state_of(phase.state).joule_thomson.magnitude,
    "viscosity": lambda phase: state_of(phase.state).viscosity.magnitude,
    "thermalConductivity": lambda phase: state_of(phase.state).thermal_conductivity.magnitude,
}
_ONE_BY_ONE = "viscosity", "thermalConductivity"
_SUFFIXES = ("", ".Dtemperature", ".Dpressure", ".Dmoles", ".DmolFraction")
NAMES = dict.fromkeys([*(stem + suffix for stem in _GRADED for suffix in _SUFFIXES), *_UNGRADED])
