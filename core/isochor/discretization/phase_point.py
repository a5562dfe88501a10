"""One phase, and one split into phases, on a grid and in molecular units: what `State` and `Equilibrium` wrap."""

import math
import warnings
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from isochor.discretization.grid import Evaluation, Grid, is_probing
from isochor.errors import IsochorWarning, NoSolutionError
from isochor.jit.dialect import Matrix, Vector
from isochor.math import Scalar
from isochor.phase.density_root import LIQUID, density_root
from isochor.phase.ideal_gas_table import ideal_state
from isochor.phase.records import OK

Value = TypeVar("Value")

_GIVE_P = "make the state at a given p="
_UNSTABLE = "This state is mechanically unstable, so it has no such property; flash it."


class kept(cached_property[Value]):
    """Without the lock of Python 3.11's, which takes longer than most of these values."""

    def __get__(self, owner: Any, kind: Any = None) -> Value:  # type: ignore[override]
        if owner is None:
            return self  # type: ignore[return-value]
        value = owner.__dict__[self.attrname] = self.func(owner)
        return value


class Heating(NamedTuple):
    """Derivatives in T at fixed densities: of the residual energy, once and twice, and of the sum of rho mu."""

    energy_T: float
    energy_TT: float
    rho_mu_T: float


class PhasePoint:
    """Vectors run over the nodes. `given_p` is kept, since a cold liquid's own is a small difference of large terms.

    `PhaseArray` shares the formulas, so they reach the nodes, branch and refuse only through what it overrides.
    """

    functions: Any = math

    def __init__(self, grid: Grid, T: float, ln_rho: Vector, given_p: float | None = None) -> None:
        self.grid, self.T, self.ln_rho, self.given_p = grid, T, ln_rho, given_p

    @kept
    def rho(self) -> Vector:
        return np.exp(self.ln_rho)

    def total(self, first: Vector, second: Vector) -> float:
        """The sum of their product over the nodes."""
        return float(first.dot(second))

    def by_node(self, constants: Any) -> Any:
        """One for each node, or each of a few, in the shape that goes with `x`."""
        return constants

    def provided(self, is_met: Any, value: Any, refusal: str | Callable[[], str]) -> Any:
        """A value that exists only on a condition."""
        if not is_met:
            raise NoSolutionError(refusal if isinstance(refusal, str) else refusal())
        return value

    def only_where(self, is_wanted: Any, function: Callable[..., Any], *values: Any) -> Any:
        """The function of this phase and these values of it; or zero, with nothing computed and no warning."""
        return function(self, *values) if is_wanted else 0.0

    def heated_to(self, T: Any) -> "PhasePoint":
        """At the same densities."""
        return type(self)(self.grid, T, self.ln_rho, None)

    def densest_root(self, ln_x: Vector, place: Callable[["PhasePoint"], str]) -> "PhasePoint":
        """Of another composition at this T and p. `place` describes it, for an error."""
        p = self.provided(self.p > 0, self.p, lambda: f"For {place(self)} the pressure must be positive; {_GIVE_P}.")
        status, progress, ln_rho = density_root(self.grid.model(), self.T, p, ln_x, LIQUID)
        if status != OK:
            raise self.grid.failure(status, progress, place(self))
        return PhasePoint(self.grid, self.T, ln_rho, p)

    @kept
    def density(self) -> float:
        if self.grid.has_no_families:  # so few that NumPy would only slow it
            return sum(map(math.exp, self.ln_rho.tolist()))
        return float(self.rho.sum())

    @kept
    def x(self) -> Vector:
        shares = np.exp(self.ln_rho - np.maximum.reduce(self.ln_rho))
        shares /= np.add.reduce(shares)
        return np.asarray(shares)

    @property
    def masses(self) -> Vector:
        return self.by_node(self.grid.molar_masses)

    @property
    def molar_mass(self) -> float:
        return self.total(self.x, self.masses)

    @property
    def energy(self) -> float:
        return self.values.energy

    @property
    def mu(self) -> Vector:
        return self.values.mu

    @property
    def packing(self) -> float:
        return self.total(self.rho, self.values.volumes)

    @property
    def p(self) -> float:
        if self.given_p is not None:
            return self.given_p
        return self.T * (self.density + (self.total(self.rho, self.mu) - self.energy))

    @kept
    def values(self) -> Evaluation:
        return self.grid.evaluate(self.T, self.ln_rho)

    @kept
    def thermal(self) -> Evaluation:
        return self.grid.evaluate(self.T, self.ln_rho, ("T",))

    @kept
    def ideal(self) -> Matrix:
        self.grid.announce_ideal_gas(self.T, self.x)
        return ideal_state(self.grid.ideal_table, self.T)

    @kept
    def ideal_means(self) -> tuple[float, float, float]:
        cv, u, s = np.where(self.x > 0, self.ideal, 0.0).dot(self.x).tolist()
        return cv, u, s

    @kept
    def heating(self) -> Heating:
        own = self.thermal
        rho_mu_T = own.basis.dot(self.rho).dot(own.curvature[:-1, -1])
        return Heating(float(own.extra_gradient[0]), float(own.curvature[-1, -1]), float(rho_mu_T))

    @property
    def dp_dln_rho(self) -> float:
        coordinates = self.values.basis.dot(self.rho)
        return self.T * (self.density + self.total(coordinates, self.values.curvature.dot(coordinates)))

    @property
    def dp_drho(self) -> float:
        slope = self.dp_dln_rho / self.density
        return self.provided(slope > 0, slope, _UNSTABLE)

    @property
    def dp_dT(self) -> float:
        return self.p / self.T + self.T * (self.heating.rho_mu_T - self.heating.energy_T)

    @property
    def u(self) -> float:
        return self.T * (self.ideal_means[1] + self.u_excess)

    @property
    def h(self) -> float:
        return self.u + self.p / self.density

    @property
    def cv(self) -> float:
        return self.ideal_means[0] + 2 * self.u_excess - self.T**2 * self.heating.energy_TT / self.density

    @property
    def cp(self) -> float:
        return self.cv + self.T * (self.dp_dT / self.density) ** 2 / self.dp_drho

    def averaged(self, values: Vector) -> Vector:
        """Over each component's nodes; an absent family's are weighted as its parent."""
        grid = self.grid
        if grid.has_no_families:
            return values.copy()
        averages = []
        for span in grid.spans:
            own = self.ln_rho[span].T
            ln_weights = np.where(own.max(axis=-1, keepdims=True) > -math.inf, own, grid.ln_weights[span])
            weights = np.exp(ln_weights - ln_weights.max(axis=-1, keepdims=True))
            averages.append(np.average(values[span].T, axis=-1, weights=weights))
        return np.array(averages)

    @property
    def s(self) -> float:
        self.grid.announce_ideal_gas(self.T, self.x, of_entropy=True)
        return self.ideal_means[2] - self._mean_ln_rho + self.u_excess - self.energy / self.density

    @property
    def _mean_ln_rho(self) -> float:
        return self.total(self.x, np.where(self.x > 0, self.ln_rho, 0.0))

    @property
    def u_excess(self) -> float:
        """The residual energy of a molecule, over kT."""
        return -self.T * self.heating.energy_T / self.density

    # These four are over the model's own RT, and without what `with_gas_constant` adds to the energy.

    @property
    def u_res(self) -> float:
        return self.u_excess / self.grid.system.gas_constant

    @property
    def a_res(self) -> float:
        ratio = self.grid.system.gas_constant
        added = 0.0 if ratio == 1 else (ratio - 1) * (self._mean_ln_rho - 1)
        return (self.energy / self.density - added) / ratio

    @property
    def mu_res(self) -> Vector:
        """By node. The ideal part of an absent one is taken as -1."""
        ratio = self.grid.system.gas_constant
        return self.mu if ratio == 1 else (self.mu - (ratio - 1) * np.where(self.rho > 0, self.ln_rho, -1.0)) / ratio

    @property
    def compressibility_factor(self) -> float:
        return self.p / (self.density * self.T * self.grid.system.gas_constant)

    @property
    def potentials(self) -> Vector:
        """Over kT, with the ideal part."""
        return self.ln_rho + self.mu

    @property
    def osmotic_coefficient(self) -> float:
        mobile = self.total(self.x, self.by_node(~np.isin(self.grid.owners, self.grid.trace.immobile)))
        mobile = self.provided(
            mobile > 0, mobile, "This state holds nothing that moves, so it has no osmotic coefficient."
        )
        return self.p / (self.density * self.T) / mobile

    def values_of(self, expressions: Sequence[Scalar]) -> Vector:
        """Traced expressions in this phase."""
        inputs = self.grid.parameters.copy()
        inputs[-1] = self.T
        return self.grid.programs[()].values_of(expressions, inputs, np.append(self.values.variables, self.p))

    def announce(self) -> None:
        """Gives any warning that the model has about this phase."""
        if (conditions := self.grid.trace.warnings) and not is_probing.get():
            met = self.values_of([condition for condition, _ in conditions])
            for is_met, (_, message) in zip(met, conditions, strict=True):
                if is_met.any():
                    warnings.warn(message, IsochorWarning, stacklevel=3)


class Split(NamedTuple):
    grid: Grid
    T: float
    p: float
    table: Matrix  # a row for each phase: every ln rho, then ln V per molecule of feed, which is -inf for a shadow

    @property
    def phases(self) -> list[PhasePoint]:
        return [PhasePoint(self.grid, self.T, row[:-1], self.p) for row in self.table]

    @property
    def fractions(self) -> Vector:
        """Of the molecules."""
        moles = np.exp(self.table[:, :-1] + self.table[:, -1:]).dot(self.grid.ones)
        return np.asarray(moles / sum(moles.tolist()))
