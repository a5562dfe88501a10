"""A charged rod and point ions in a cylindrical cell, by the Poisson-Boltzmann equation.

Fuoss, Katchalsky and Lifson, Proc. Natl. Acad. Sci. USA 37 (1951) 579.

With one kind of counterion the solution is their closed form. With more ions the potential at a set of radii is the
model's unknown. Either way the potential is zero at the cell's wall.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any, ClassVar, NamedTuple

import attrs
import numpy as np
from numpy.polynomial import Legendre

import isochor as ic
from isochor.math import Real, cos, cosh, exp, log, maximum, minimum, pi, polynomial, sin, sinh, sqrt, where
from isochor_models.manning import LineChargeTerm

_DEGREE = 40  # of the potential, as a polynomial in ln r
_LARGEST_TAIL = 1e-3  # kT/e in its last Legendre coefficients
_FAINTEST_RODS = 1e-10  # their charge over that of all ions, below which the ions' round-off swamps it
_SERIES_BELOW = 0.1  # L^2 |s|, below which eight terms of a sine or cosine reach round-off


class Cell(NamedTuple):
    """The rods in a unit volume."""

    length: ic.Scalar
    charge: ic.Scalar
    L: ic.Scalar  # ln(R / a)


@attrs.frozen
class PoissonBoltzmannCell(LineChargeTerm):
    """One polyion, with a `spacing` and the `radius` of closest approach to its axis, and any small ions."""

    species_parameters: ClassVar[Mapping[str, str]] = {"spacing": "length", "radius": "length"}

    def helmholtz(self, mix: ic.Mixture) -> Real:
        rod, *others = self.rods(mix)
        if others:
            raise ic.InputError(f"a cell holds one kind of rod, but {others[0].name!r} has a spacing too.")
        ions = [s for s in mix.species if not self.is_immobile(s)]
        if not ions:
            raise ic.InputError(f"the polyion {rod.name!r} needs a counterion among the species.")
        mix.require(rod.radius > 0, f"The radius of {rod.name!r} must be above zero.")
        length = self.rod_sum(mix, self.length)
        filled = self.rod_sum(mix, lambda s: pi * s.radius**2 * self.length(s))
        mix.require(filled < 1, "the rods overlap: the cell is narrower than their radius. Lower the concentration.")

        # Without rods the ions are ideal, and any cell will do to keep the equations regular.
        has_rods = length > 0
        cell = Cell(
            where(has_rods, length, mix.density),
            self.rod_sum(mix, lambda s: s.charge),
            where(has_rods, -log(where(has_rods, filled, 1)) / 2, 1),
        )
        energy, potential = self._salt_free(mix, cell, ions[0]) if len(ions) == 1 else self._with_salt(mix, cell)
        mix.report("xi", self.bjerrum_length(mix) * abs(cell.charge) / cell.length)
        mix.report("cell_radius", 1 / sqrt(pi * length), "nm")
        mix.report("surface_potential", potential * mix.T, "mV")
        return where(has_rods, energy, 0)

    def _salt_free(self, mix: ic.Mixture, cell: Cell, ion: ic.Particle) -> tuple[Real, Real]:
        """The energy, and the rod's potential over kT/e. The constant s changes sign where condensation sets in."""
        L, n_c = cell.L, -cell.charge / ion.charge
        x = self.bjerrum_length(mix) * n_c / cell.length * ion.charge**2
        # t = 1 + s keeps its digits for a weak charge. The closure rises with it, to a pole where s = (pi / L)^2.
        pole = 1 + (pi / L) ** 2
        strong = 1 + (pi / (L + 1 / maximum(1 - 1 / x, 1 / (L + 1)))) ** 2
        weak = x * (2 - minimum(x, 1)) / (1 - exp(-2 * L))
        branch = mix.unknown("branch", start=minimum(weak, strong) / pole, bounds=(0, 1))
        t = pole * branch
        S, C = _sine_and_cosine(t - 1, L)
        mix.closure(branch, t / x - 1 - C / S)
        mix.report("s", t - 1)

        w = 2 * log(x / S) - log(t)
        field_energy = 1 + ((2 - t) * L + w - log(t)) / x
        # Zero in a neutral cell; it makes the counterion's activity its density at the wall.
        gauge = (self.ion_sum(mix, lambda _: 1) - n_c) * log(t / (2 * x))
        return n_c * (w - log(2 * x) + 2 * L - field_energy) + gauge, -(w - log(t) + 2 * L) / ion.charge

    def _with_salt(self, mix: ic.Mixture, cell: Cell) -> tuple[Real, Real]:
        """The same, from the functional whose stationary condition is the Poisson-Boltzmann equation."""
        rule = _lobatto()
        unknowns = mix.unknowns("potential", [0] * _DEGREE, scales=[1] * _DEGREE)
        psi: list[Real] = [*unknowns, 0.0]
        volumes = [2 * cell.L * w * exp(2 * cell.L * (u - 1)) for u, w in zip(rule.nodes, rule.weights, strict=True)]

        def accessible(z: ic.Scalar) -> Real:
            """The share of the volume that an ion has, weighted by its Boltzmann factor."""
            return mix.once(("accessible", id(z)), lambda: _dot(volumes, [exp(-z * p) for p in psi]))

        def charge_density(p: ic.Scalar) -> Real:
            def of(s: ic.Particle) -> Real:
                return 0 if self.is_immobile(s) else s.charge / accessible(s.charge) * exp(-s.charge * p)

            return sum(mix.weighted(of))

        # What Gauss's law asks of the charge about each node, and what the rod and the ions put there.
        capacity = cell.length / (2 * self.bjerrum_length(mix) * cell.L)
        induced = [capacity * _dot(row, psi) for row in rule.stiffness]
        for k, unknown in enumerate(unknowns):
            mix.closure(unknown, induced[k] - volumes[k] * charge_density(unknown) - (cell.charge if k == 0 else 0))
        mix.warn_if(
            sum(_dot(row, psi) ** 2 for row in rule.tail) > _LARGEST_TAIL**2,
            "The potential in this cell is too steep to be resolved in full, so the answer is less exact than usual.",
        )
        mix.warn_if(
            (cell.charge != 0) * (abs(cell.charge) < _FAINTEST_RODS * self.ion_sum(mix, abs)),
            f"The rods hold less than {_FAINTEST_RODS:g} of the ions' charge, so their potential is lost in round-off.",
        )
        ions = self.ion_sum(mix, lambda z: log(accessible(z)))
        return cell.charge * psi[0] - _dot(induced, psi) / 2 - ions, psi[0]


def _dot(first: Sequence[Real], second: Sequence[Real]) -> Real:
    return sum(a * b for a, b in zip(first, second, strict=True))


def _sine_and_cosine(s: ic.Scalar, L: ic.Scalar) -> tuple[ic.Scalar, ic.Scalar]:
    """sin(L sqrt s) / sqrt s and cos(L sqrt s), which are entire in s."""
    u = s * L**2
    angle = sqrt(maximum(abs(u), _SERIES_BELOW / 2))
    series = [polynomial(-u, [1 / math.factorial(2 * k + odd) for k in range(8)]) for odd in (1, 0)]
    is_small = abs(u) < _SERIES_BELOW
    S = where(is_small, series[0], where(u > 0, sin(angle), sinh(angle)) / angle)
    return L * S, where(is_small, series[1], where(u > 0, cos(angle), cosh(angle)))


class _Rule(NamedTuple):
    nodes: list[float]
    weights: list[float]
    stiffness: list[list[float]]  # the integral of the squared slope, as a quadratic form in the nodal values
    tail: list[list[float]]  # takes nodal values to the last two Legendre coefficients


@cache
def _lobatto() -> _Rule:
    """Gauss-Lobatto on (0, 1)."""
    highest = Legendre.basis(_DEGREE)
    x = np.concatenate([[-1], highest.deriv().roots().real, [1]])  # NumPy 2.5 gives real roots as complex
    P = highest(x)
    weights = 1 / (_DEGREE * (_DEGREE + 1) * P**2)
    slopes = 2 * np.outer(P, 1 / P) / (np.subtract.outer(x, x) + np.eye(len(x)))
    slopes -= np.diag(slopes.sum(axis=1))
    tail = np.linalg.inv(np.polynomial.legendre.legvander(x, _DEGREE))[-2:]
    return _Rule(((x + 1) / 2).tolist(), weights.tolist(), (slopes.T * weights @ slopes).tolist(), tail.tolist())


@ic.hookimpl
def isochor_models() -> dict[str, Callable[..., Any]]:
    return {"poisson-boltzmann-cell": lambda permittivity: [PoissonBoltzmannCell(permittivity)]}
