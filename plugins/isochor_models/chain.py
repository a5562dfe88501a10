"""Tangent chains by Wertheim's perturbation theory: Chapman, Jackson and Gubbins (1988)."""

from collections.abc import Callable
from typing import Any, ClassVar

import attrs

import isochor as ic
from isochor.math import log1p, maximum
from isochor_models.hard_sphere import BMCSL


@attrs.frozen
class TPT1(ic.ChainTerm):
    """Each bond adds -ln g, with g the contact value of its two spheres."""

    def bond_energy(self, mix: ic.Mixture, species: ic.Particle, bond: ic.Bond) -> ic.Scalar:
        return -mix.term(ic.HardSphereTerm).ln_contact_value(mix, bond.first_diameter, bond.second_diameter)


@attrs.frozen
class DimerTPT(TPT1):
    """Of a chain's m - 1 bonds, m/2 join spheres into dimers and the rest join dimers. Up to m = 2 it is TPT1."""

    reference: ClassVar[str] = (
        "Chang and Sandler, J. Chem. Phys. 103 (1995) 3196, as used by Kalyuzhnyi, McCabe, Cummings and Stell (2002)"
    )

    def bond_energy(self, mix: ic.Mixture, species: ic.Particle, bond: ic.Bond) -> ic.Scalar:
        spheres, (_, d_i, d_j) = mix.term(ic.HardSphereTerm), bond
        xi2, xi3 = spheres.packing_moment(mix, 2), spheres.packing_moment(mix, 3)
        # The contact value of two dimers' spheres, over its value of 1/2 in a thin gas.
        ln_dimer_contact = log1p(6 * d_i * d_j / (d_i + d_j) * (xi2 / (1 - xi3))) - log1p(-xi3)
        m = maximum(sum(count for count, _ in species.segment_counts), 2)
        sphere_share = m / (2 * (m - 1))
        return sphere_share * super().bond_energy(mix, species, bond) - (1 - sphere_share) * ln_dimer_contact


@ic.hookimpl
def isochor_models() -> dict[str, Callable[..., Any]]:
    return {"hard-chain": lambda: [BMCSL(), TPT1()]}
