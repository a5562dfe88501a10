"""Neutral dimers of two charged hard spheres, in the polymer MSA.

Kalyuzhnyi, Kahl and Cummings, J. Chem. Phys. 123 (2005), doi:10.1063/1.2042347, eqs 24 to 30. For neutral dimers
their eta vanishes at any size ratio. Each dimer's own Coulomb energy is left out, so that the energy is residual.
"""

from collections.abc import Callable
from typing import Any, Literal

import attrs

import isochor as ic
from isochor.math import Real, pi
from isochor_models.chain import TPT1
from isochor_models.hard_sphere import BMCSL
from isochor_models.permittivity import is_ion

# Keeps Gamma's closure regular where no dimer is charged.
_NO_DIPOLES = 1e-120
_NEUTRAL = 1e-12  # a dimer's charge over a bead's: what round-off leaves of two that were computed


@attrs.frozen
class PolarDimerMSA(ic.ElectrostaticTerm):
    """A charged species has two beads of opposite charge. Uncharged species may have any shape."""

    def helmholtz(self, mix: ic.Mixture) -> ic.Scalar:
        spheres, lB = mix.term(ic.HardSphereTerm), self.bjerrum_length(mix)

        def dimer_sum(f: Callable[[ic.Scalar, ic.Scalar], Real]) -> ic.Scalar:
            """Of q f(d+, d-), with q = z^2 (d+^2 + d-^2) / (d+ + d-)."""

            def term(s: ic.Particle) -> Real:
                if not is_ion(s):
                    return 0
                first, second = (spheres.diameter(mix, bead) for bead in s.beads)
                return s.beads[0].charge ** 2 * (first**2 + second**2) / (first + second) * f(first, second)

            return mix.sum(term)

        for s in filter(is_ion, mix.species):
            if len(s.beads) != 2:
                raise ic.InputError(f"{s.name!r} is charged, so it must have two beads of opposite charge.")
            is_neutral = abs(s.charge) <= _NEUTRAL * abs(s.beads[0].charge)
            mix.require(is_neutral, f"The two beads of {s.name!r} must have opposite charges.")

        # Between Gamma's dilute and dense limits.
        dilute = 2 * pi * lB * (dimer_sum(lambda a, b: 1) + _NO_DIPOLES)
        spread = 2 * pi * lB * dimer_sum(lambda a, b: (a + b) / 2)
        gamma = mix.unknown("gamma", start=dilute / (1 + 2 * spread) ** 0.75, positive=True, unit="1/nm")

        def G(diameter: ic.Scalar) -> ic.Scalar:
            return 1 / (1 + gamma * diameter)

        # Eq 24 over Gamma, which removes its false root at zero.
        screening = dimer_sum(lambda a, b: G(a) * G(b) * (G(a) + G(b))) + _NO_DIPOLES
        mix.closure(gamma, pi * lB * screening / gamma - 1)
        return gamma**3 / (3 * pi) - lB * gamma**2 * dimer_sum(lambda a, b: G(a) * G(b))


def polar_dimer(permittivity: float, contact: Literal["BMCSL", "PY"] = "BMCSL") -> list[ic.Contribution]:
    return [BMCSL(contact), TPT1(), PolarDimerMSA(permittivity)]


@ic.hookimpl
def isochor_models() -> dict[str, Callable[..., Any]]:
    return {"polar-dimer": polar_dimer}
