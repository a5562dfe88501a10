"""The mean spherical approximation for ions of unequal size: Blum, Mol. Phys. 30 (1975) 1529; Blum and Hoye, J. Phys.
Chem. 81 (1977) 1311."""

from collections.abc import Callable
from typing import Any

import attrs

import isochor as ic
from isochor.math import Real, pi, sqrt
from isochor_models.hard_sphere import BMCSL

# Keeps Gamma's closure regular, and the potentials finite, where there are no ions.
NO_IONS = 1e-120


def segment_charge(segment: ic.Particle) -> ic.Scalar:
    """The valence of one sphere. A chain's charge is spread evenly over its `m`, and a group's over its `segments`."""
    return segment.charge / segment.get("m", segment.get("segments", 1))


def unknown_gamma(mix: ic.Mixture, name: str, kappa: Real, diameter: Real) -> ic.Scalar:
    """The screening parameter, which starts from its value for ions of this one diameter."""
    return mix.unknown(name, start=kappa / (1 + sqrt(1 + 2 * kappa * diameter)), positive=True, unit="1/nm")


@attrs.frozen
class MSA(ic.ElectrostaticTerm):
    """Every species is a sphere of the hard-sphere term's diameter, charged or not."""

    def helmholtz(self, mix: ic.Mixture) -> ic.Scalar:
        spheres = mix.term(ic.HardSphereTerm)
        lB, void = self.bjerrum_length(mix), 1 - spheres.packing_moment(mix, 3)

        def ion_sum(f: Callable[[ic.Scalar, ic.Scalar], ic.Scalar]) -> ic.Scalar:
            """Of f(valence, diameter) over all spheres."""
            return mix.segment_sum(lambda s: f(segment_charge(s), spheres.diameter(mix, s)))

        strength = ion_sum(lambda z, d: z**2) + NO_IONS
        gamma = unknown_gamma(mix, "gamma", sqrt(4 * pi * lB * strength), ion_sum(lambda z, d: z**2 * d) / strength)

        eta = ion_sum(lambda z, d: z * d / (1 + gamma * d)) / (
            2 * void / pi + ion_sum(lambda z, d: d**3 / (1 + gamma * d))
        )
        mix.report("eta", eta, "1/nm**2")
        screening = ion_sum(lambda z, d: ((z - eta * d**2) / (1 + gamma * d)) ** 2) + NO_IONS
        mix.closure(gamma, pi * lB * screening / gamma**2 - 1)

        ions = ion_sum(lambda z, d: (gamma * z**2 + eta * z * d) / (1 + gamma * d))
        return gamma**3 / (3 * pi) - lB * ions


def msa(permittivity: float) -> list[ic.Contribution]:
    return [BMCSL(), MSA(permittivity)]


@ic.hookimpl
def isochor_models() -> dict[str, Callable[..., Any]]:
    return {"msa": msa}
