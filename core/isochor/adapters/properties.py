"""CAPE-OPEN's single-phase properties of one state, in SI and per mole, with their derivatives."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from isochor.adapters.si import DENSITY, MOLAR_MASS, PRESSURE, R
from isochor.discretization.phase_array import PhaseArray
from isochor.discretization.phase_point import PhasePoint, kept
from isochor.errors import InputError, NoSolutionError, suggest
from isochor.jit.dialect import Matrix, Vector
from isochor.state import state_of


class Graded(NamedTuple):
    """A value, and a function for its derivative: in T, in p, or in the amounts of one mole (on the first axis)."""

    value: Any
    slope: Callable[[str], Any]  # of "Dtemperature", "Dpressure" or "Dmoles"


def _graded(value: Any, **slopes: Callable[[], Any]) -> Graded:
    """A derivative that is not given is zero."""
    return Graded(value, lambda variable: slopes[variable]() if variable in slopes else 0.0)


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

    @np.errstate(all="ignore")  # what is not finite is refused if it is read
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
            return graded.value + graded.slope("Dmoles")
        if per_mass and (stem in _EXTENSIVE or stem == "density"):
            graded = _product(graded, self.mass if stem == "density" else _reciprocal(self.mass))
        return graded.slope("Dmoles" if variable == "DmolFraction" else variable) if variable else graded.value

    @property
    def _rises(self) -> Vector:
        """d (p / kT) / d rho_i."""
        return 1 + self.state.values.curvature @ self.state.rho

    @property
    def _mu_T(self) -> Vector:
        return self.state.thermal.curvature[:-1, -1]

    @property
    def _unit(self) -> Any:
        return np.eye(len(self.x)).reshape(len(self.x), len(self.x), *[1] * (self.x.ndim - 1))

    @property
    def _expansion(self) -> Any:
        """dv / dT."""
        return self.state.dp_dT * self.v / (self.state.density * self.state.dp_drho)

    @kept
    def _partial_volumes(self) -> Any:
        return self.v * self.T * self._rises / self.state.dp_drho

    @kept
    def _ln_phi_T(self) -> Any:
        return self._mu_T + 1 / self.T - self._partial_volumes / (R * self.T) * self.state.dp_dT * PRESSURE

    @property
    def mass(self) -> Graded:
        mean = self.state.molar_mass * MOLAR_MASS
        return _graded(mean, Dmoles=lambda: self.state.masses * MOLAR_MASS - mean)

    @property
    def volume(self) -> Graded:
        return _graded(
            self.v,
            Dtemperature=lambda: self._expansion,
            Dpressure=lambda: -self.v / (self.state.density * self.state.dp_drho * PRESSURE),
            Dmoles=lambda: self._partial_volumes - self.v,
        )

    @property
    def ln_phi(self) -> Graded:
        return _graded(
            self._ln_phi,
            Dtemperature=lambda: self._ln_phi_T,
            Dpressure=lambda: self._partial_volumes / (R * self.T) - 1 / self.p,
            Dmoles=lambda: self._jacobian.swapaxes(0, 1),
        )

    @property
    def ln_fugacity(self) -> Graded:
        ideal = _graded(np.log(self.x * self.p), Dpressure=lambda: 1 / self.p, Dmoles=lambda: self._unit / self.x - 1)
        return _sum(self.ln_phi, ideal)

    @property
    def fugacity(self) -> Graded:
        ideal = _graded(self.x * self.p, Dpressure=lambda: self.x, Dmoles=lambda: self.p * (self._unit - self.x))
        return _product(_exp(self.ln_phi), ideal)

    @property
    def enthalpy(self) -> Graded:
        value = R * self.state.h
        return _graded(
            value,
            Dtemperature=lambda: R * self.state.cp,
            Dpressure=lambda: self.v - self.T * self._expansion,
            Dmoles=lambda: R * self.T * (self.state.ideal[1] + 1 - self.T * self._ln_phi_T) - value,
        )

    @property
    def entropy(self) -> Graded:
        state, value = self.state, R * self.state.s

        def by_moles() -> Any:
            ideal = state.ideal[2] - state.ln_rho - np.log(state.p / (state.density * state.T))
            return R * (ideal - self._ln_phi - self.T * self._ln_phi_T) - value

        return _graded(
            value, Dtemperature=lambda: R * state.cp / self.T, Dpressure=lambda: -self._expansion, Dmoles=by_moles
        )

    def less_work(self, energy: Graded) -> Graded:
        return _sum(energy, _product(_graded(-self.p, Dpressure=lambda: -1.0), self.volume))

    def less_heat(self, energy: Graded) -> Graded:
        return _sum(energy, _product(_graded(-self.T, Dtemperature=lambda: -1.0), self.entropy))

    @property
    def ideal_density(self) -> Graded:
        density = self.p / (R * self.T)
        return _graded(density, Dtemperature=lambda: -density / self.T, Dpressure=lambda: density / self.p)


class ArrayProperties(PhaseProperties):
    """Of a `PhaseArray`: every number gains a last axis, over the phases. What one would refuse is NaN."""

    state: PhaseArray
    T: Any

    def __init__(self, phases: PhaseArray) -> None:
        self.state, self.T, self.p, self.x = phases, phases.T, phases.p * PRESSURE, phases.x
        self.v = 1 / (phases.density * DENSITY)

    def columns(self, name: str, per_mass: bool) -> Any:
        """A row for each phase."""
        if name.endswith(("Dmoles", "DmolFraction")) or ("ugacity" in name and "." in name):
            self.state.hessians  # noqa: B018 - first, since it evaluates all the rest too
        values = np.asarray(self.unchecked(name, per_mass))
        return np.broadcast_to(values, (*values.shape[:-1], len(self.T))).T

    @kept
    def _ln_phi(self) -> Matrix:  # type: ignore[override]
        return np.asarray(self.state.mu - np.log(self.state.p / (self.T * self.state.density)))

    @kept
    def _jacobian(self) -> Any:
        rises, state = self._rises, self.state
        return 1 + state.density * (state.hessians[:-1, :-1] - rises[:, None] / state.total(state.rho, rises) * rises)

    @property
    def _rises(self) -> Any:
        return 1 + np.einsum("ijk,jk->ik", self.state.hessians[:-1, :-1], self.state.rho)

    @property
    def _mu_T(self) -> Any:
        return self.state.hessians[:-1, -1]


def _sum(a: Graded, b: Graded) -> Graded:
    return Graded(a.value + b.value, lambda variable: a.slope(variable) + b.slope(variable))


def _chained(inner: Graded, value: Any, slope: Any) -> Graded:
    return Graded(value, lambda variable: slope * inner.slope(variable))


def _product(a: Graded, b: Graded) -> Graded:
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
_SUFFIXES = ("", ".Dtemperature", ".Dpressure", ".Dmoles", ".DmolFraction")
NAMES = dict.fromkeys([*(stem + suffix for stem in _GRADED for suffix in _SUFFIXES), *_UNGRADED])
