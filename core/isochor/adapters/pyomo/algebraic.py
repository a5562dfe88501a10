"""One phase as closed-form equations, for hosts that solve the internal unknowns along with their own.

The energy E need not be stationary in the unknowns, so its derivatives are those of E + sum(multiplier * closure) at
fixed unknowns, with the multipliers that make that sum stationary.
"""

import math
import warnings
from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from isochor.adapters.casadi import residual_potentials
from isochor.adapters.equations import equations_of
from isochor.adapters.si import DENSITY, R
from isochor.compiler.differentiate import to_tape
from isochor.discretization.grid import Grid
from isochor.errors import InputError, IsochorWarning
from isochor.jit.dialect import Vector
from isochor.math import Tape
from isochor.phase.ideal_gas_table import ideal_state
from isochor.terms.heat_capacities import ROOM

TEMPERATURE_RANGE = (150.0, 1000.0)

_FITTED_POINTS, _DEGREES = 120, range(2, 21, 2)  # beyond that degree the powers' coefficients cancel too many digits
_CLOSE_FIT, _POOR_FIT = 1e-6, 1e-3  # of h / RT: the table's own error, and what a balance would show
_TRACE = 1e-30  # keeps x ln x finite where a solver steps on or past zero


class AlgebraicPhase:
    """Of one array: T, density, mole fractions, and then the unknowns, their multipliers and their closures' weights.

    An unknown that must be positive is held as its logarithm.
    """

    def __init__(self, grid: Grid, temperatures: tuple[float, float] | None) -> None:
        self._grid, equations, size = grid, equations_of(grid), len(grid.names)
        self._is_positive = np.array([unknown.bounds == (0, math.inf) for unknown in grid.trace.unknowns], bool)
        self.bounds = [
            tuple(None if is_positive or math.isinf(end) else end for end in unknown.bounds)
            for unknown, is_positive in zip(grid.trace.unknowns, self._is_positive, strict=True)
        ]
        count = len(self.bounds)
        T, rho = ca.SX.sym("T"), ca.SX.sym("densities", size)
        held, multipliers, weights = (ca.SX.sym(name, count) for name in ("unknowns", "multipliers", "weights"))
        unknowns = [ca.exp(held[k]) if is_positive else held[k] for k, is_positive in enumerate(self._is_positive)]
        function = equations.function(("values",), [equations.energy, equations.packing, *equations.closures])
        energy, packing, *closures = ca.vertsplit(ca.vec(function(ca.vertcat(T, rho, *unknowns, 1))))
        weighted, density = weights * ca.vertcat(ca.SX(0, 1), *closures), ca.sum1(rho)
        total = energy + density * R * T * ca.dot(multipliers, weighted)
        gradient = ca.gradient(total, ca.vertcat(T, rho, held))
        entropy, potentials = -gradient[0], gradient[1 : 1 + size]
        p = density * R * T + ca.dot(rho, potentials) - energy
        outputs = {
            "p": p,
            "packing_fraction": packing,
            "mu_res": residual_potentials(grid, potentials / (R * T), rho),
            "closures": weighted,
            "stationarity": gradient[1 + size :, 0] / (density * R * T),
        }
        if temperatures:
            h, s = _ideal_gas(grid, T, temperatures)
            ln_pressures = ca.log((rho / density) ** 2 + _TRACE**2) / 2 + ca.log(density * T / DENSITY)
            outputs["h"] = (R * T * ca.dot(rho, h - 1) + energy + T * entropy + p) / density
            outputs["s"] = (R * ca.dot(rho, s - ln_pressures) + entropy) / density
        given, z = ca.SX.sym("density"), ca.SX.sym("z", size)
        outputs["ideal_pressure"] = given * grid.system.gas_constant * R * T
        self.outputs = tuple(outputs)
        self._values = [ca.densify(value) for value in ca.substitute(list(outputs.values()), [rho], [given * z])]
        self._inputs, self._held = ca.vertcat(T, given, z, held, multipliers, weights), held

    @cached_property
    def tape(self) -> Tape:
        return to_tape(ca.Function("phase", [self._inputs], self._values))

    @cached_property
    def _slopes(self) -> Any:
        closures, stationarity = (self._values[self.outputs.index(name)] for name in ("closures", "stationarity"))
        return ca.Function("slopes", [self._inputs], [ca.jacobian(closures, self._held), stationarity])

    def solved(self, T: float, density: float, z: Vector) -> tuple[Vector, Vector, Vector]:
        """The unknowns and multipliers, and weights that make a closure's residual a relative error."""
        count = len(self.bounds)
        with np.errstate(divide="ignore"):
            held = self._grid.evaluate(T, np.log(density * z / DENSITY)).variables[len(z) : len(z) + count].copy()
        if not count:
            return held, held, held
        held[self._is_positive] = np.log(held[self._is_positive])
        jacobian, rates = map(np.array, self._slopes([T, density, *z, *held, *np.zeros(count), *np.ones(count)]))
        weights = 1 / np.abs(jacobian * np.where(self._is_positive, 1, 1 + np.abs(held))).max(axis=1)
        return held, np.linalg.solve(jacobian.T * weights, -rates.ravel()), weights


def algebraic_phase(grid: Grid, temperatures: Any) -> AlgebraicPhase:
    """With h and s if a range of temperatures is given."""
    if temperatures is not None:
        try:
            low, high = temperatures = tuple(map(float, temperatures))
        except (TypeError, ValueError):
            low = high = math.nan
        if not 0 < low < high < math.inf:
            raise InputError(f"temperatures must be a lower and a higher number of kelvin, not {temperatures!r}.")
    known: dict[Any, AlgebraicPhase] = grid.notes.setdefault("algebraic phases", {})
    if temperatures not in known:
        known[temperatures] = AlgebraicPhase(grid, temperatures)
    return known[temperatures]


def _ideal_gas(grid: Grid, T: Any, temperatures: tuple[float, float]) -> tuple[Any, Any]:
    """h / kT and s / k + ln p of each component. The first is a polynomial in ln T, from which the second follows."""
    for end in (ROOM,) if temperatures == TEMPERATURE_RANGE else temperatures:  # few streams span the default range
        grid.announce_ideal_gas(end, np.ones(len(grid.x)))
    middle, half = math.log(temperatures[1] * temperatures[0]) / 2, math.log(temperatures[1] / temperatures[0]) / 2
    t = np.cos(np.linspace(0, math.pi, _FITTED_POINTS))
    _, energies, entropies = np.stack([ideal_state(grid.ideal_table, math.exp(middle + half * x)) for x in t], -1)
    pairs = []
    for name, h, s in zip(grid.names, energies + 1, entropies + middle + half * t, strict=True):
        for degree in _DEGREES:
            fit = Chebyshev.fit(t, h, degree, domain=[-1, 1]).convert(kind=Polynomial)
            if (error := np.abs(fit(t) - h).max()) < _CLOSE_FIT:
                break
        if error > _POOR_FIT:
            warnings.warn(
                f"The ideal-gas enthalpy of {name!r} is fitted only to {error:.1g} RT; narrow temperatures=.",
                IsochorWarning,
                stacklevel=5,
            )
        entropy = fit + half * fit.integ()
        pairs.append((fit, entropy + np.mean(s - entropy(t))))
    place = (ca.log(T) - middle) / half
    h, s = (ca.vertcat(*(ca.polyval(ca.SX(pair[k].coef[::-1]), place) for pair in pairs)) for k in range(2))
    return h, s
