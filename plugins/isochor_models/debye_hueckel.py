"""Ions of finite size in the linearized ion atmosphere, and their solvation by a dielectric continuum."""

from typing import ClassVar

import attrs

import isochor as ic
from isochor.math import Real, log1p, maximum, pi, polynomial, sqrt, where
from isochor.units import COULOMB_CONSTANT
from isochor_models.msa import NO_IONS
from isochor_models.permittivity import is_ion

_SERIES_BELOW = 0.05  # kappa d; here the closed form has lost three digits, and twelve terms reach round-off


@attrs.frozen
class DebyeHueckel(ic.ElectrostaticTerm):
    """An ion's distance of closest approach is its diameter in the hard-sphere term."""

    reference: ClassVar[str] = "Debye and Hueckel, Phys. Z. 24 (1923) 185."

    def helmholtz(self, mix: ic.Mixture) -> Real:
        spheres, lB = mix.term(ic.HardSphereTerm), self.bjerrum_length(mix)
        kappa = sqrt(4 * pi * lB * (mix.sum(lambda s: s.charge**2) + NO_IONS))
        ions = mix.sum(lambda s: s.charge**2 * _chi(kappa * spheres.diameter(mix, s)) if is_ion(s) else 0)
        return -lB * kappa * ions


def _chi(x: ic.Scalar) -> ic.Scalar:
    """(ln(1 + x) - x + x^2 / 2) / x^3, whose closed form loses its digits in a dilute solution."""
    safe = maximum(x, _SERIES_BELOW / 2)
    closed = (log1p(safe) - safe + safe**2 / 2) / safe**3
    return where(x < _SERIES_BELOW, polynomial(-x, [1 / n for n in range(3, 15)]), closed)


@attrs.frozen
class Born(ic.Contribution):
    """The work of moving each ion from a vacuum into the electrostatic term's dielectric."""

    role: ClassVar[str | None] = "solvation"
    reference: ClassVar[str] = "Born, Z. Phys. 1 (1920) 45."

    def helmholtz(self, mix: ic.Mixture) -> Real:
        spheres = mix.term(ic.HardSphereTerm)
        permittivity = mix.term(ic.ElectrostaticTerm).relative_permittivity(mix)
        ions = mix.sum(lambda s: s.charge**2 / spheres.diameter(mix, s) if is_ion(s) else 0)
        return -COULOMB_CONSTANT / mix.T * (1 - 1 / permittivity) * ions
