"""The monomer and chain terms of SAFT-VR Mie: Lafitte and others (2013), doi:10.1063/1.4819786, appendix A."""

from collections.abc import Callable, Mapping
from functools import partial
from itertools import combinations_with_replacement
from typing import ClassVar

import attrs

import isochor as ic
from isochor.math import Real, as_scalar, exp, expm1, log1p, pi, polynomial, sqrt, tanh
from isochor_models.hard_sphere import BMCSL
from isochor_models.saft_vr_mie.potential import Mie, compressibility, mean_attraction


def own_potential(s: ic.Particle) -> Mie:
    return Mie(s.sigma, s.epsilon_k, s.lr, s.la)


@attrs.frozen
class MieSpheres(BMCSL):
    """Hard spheres of Barker and Henderson's diameter."""

    species_parameters: ClassVar[Mapping[str, str]] = {"lr": "dimensionless", "la": "dimensionless"}
    file_fields: ClassVar[Mapping[str, tuple[str, str]]] = {"lambda_r": ("lr", ""), "lambda_a": ("la", "")}

    def diameter(self, mix: ic.Mixture, segment: ic.Particle) -> ic.Scalar:
        return mix.once(("Mie diameter", segment), lambda: own_potential(segment).diameter(mix.T))

    def helmholtz(self, mix: ic.Mixture) -> ic.Scalar:
        for s in mix.species:
            if s.runs[0][1] is not s:
                raise ic.InputError(f"{s.name!r} has beads, and SAFT-VR Mie is for chains of m equal segments.")
            cause = f"{s.name!r} needs lr > la > 4 and an epsilon_k above zero."
            mix.require((s.lr > s.la) * (s.la > 4) * (s.epsilon_k > 0), cause)
        return super().helmholtz(mix)


@attrs.frozen
class MieDispersion(ic.Contribution):
    """Three orders of the perturbation. A pair has `kij` or its own `epsilon_k`, and `gamma_ij` or its own `lr`."""

    role: ClassVar[str | None] = "dispersion"

    kij: ic.PairTable = ic.pair_parameter()
    gamma_ij: ic.PairTable = ic.pair_parameter()
    epsilon_k: ic.PairTable = ic.pair_parameter("temperature")
    lr: ic.PairTable = ic.pair_parameter()

    def __attrs_post_init__(self) -> None:
        for correction, value in (("kij", "epsilon_k"), ("gamma_ij", "lr")):
            for pair in getattr(self, correction).keys() & getattr(self, value).keys():
                raise ic.InputError(f"The pair {pair} has both {correction} and its own {value}; keep one.")

    def potential(self, s: ic.Particle, t: ic.Particle) -> Mie:
        """By the combining rules."""
        if s is t and not any(table.has(s, s) for table in (self.kij, self.gamma_ij, self.epsilon_k, self.lr)):
            return own_potential(s)
        sigma = (s.sigma + t.sigma) / 2
        epsilon = sqrt(s.epsilon_k * s.sigma**3) * sqrt(t.epsilon_k * t.sigma**3) / sigma**3
        lr, la = (3 + sqrt(a - 3) * sqrt(b - 3) for a, b in ((s.lr, t.lr), (s.la, t.la)))
        epsilon = self.epsilon_k(s, t) if self.epsilon_k.has(s, t) else epsilon * (1 - self.kij(s, t))
        lr = self.lr(s, t) if self.lr.has(s, t) else lr - (lr - 3) * self.gamma_ij(s, t)
        return Mie(sigma, epsilon, lr, la)

    def helmholtz(self, mix: ic.Mixture) -> ic.Scalar:
        given = {*self.gamma_ij, *self.epsilon_k, *self.lr}
        for s, t in combinations_with_replacement(mix.species, 2) if given else ():
            if (pair := self.kij.key(s.name, t.name)) in given:
                u = self.potential(s, t)
                mix.require((u.lr > u.la) * (u.epsilon_k >= 0), f"The pair {pair} needs lr > la and epsilon_k >= 0.")
        zeta, zeta_bar = packing_fractions(mix)
        spheres, segments = mix.term(ic.HardSphereTerm), mix.sum(lambda s: s.m)

        def energy(s: ic.Particle, t: ic.Particle) -> ic.Scalar:
            u, d = self.potential(s, t), (spheres.diameter(mix, s) + spheres.diameter(mix, t)) / 2
            depth = u.epsilon_k / mix.T
            chi = u.f(1) * zeta_bar + u.f(2) * zeta_bar**5 + u.f(3) * zeta_bar**8
            first = depth * mean_attraction(u.first_order(), u.sigma, d, zeta)
            second = (
                depth**2 / 2 * compressibility(zeta) * (1 + chi) * mean_attraction(u.second_order(), u.sigma, d, zeta)
            )
            third = -(depth**3) * u.f(4) * (zeta_bar / segments) * exp(u.f(5) * zeta_bar + u.f(6) * zeta_bar**2)
            return s.m * t.m * (first + second + third)

        return mix.pair_sum(energy, symmetric=True)


def packing_fractions(mix: ic.Mixture) -> tuple[ic.Scalar, ic.Scalar]:
    """Those of the one fluid that stands for the mixture: zeta_x from the hard diameters, and from sigma."""
    spheres = mix.term(ic.HardSphereTerm)

    def one_fluid(xi: list[ic.Scalar]) -> ic.Scalar:
        """The pair sum of ((d_i + d_j) / 2)^3, from the moments of d."""
        return (xi[3] + 3 * xi[1] * xi[2] / xi[0]) / 4

    def moment_of_sigma(k: int) -> ic.Scalar:
        return mix.once(("moment of sigma", k), lambda: mix.segment_sum(lambda s: pi / 6 * s.sigma**k))

    zetas = [
        one_fluid([moment(k) for k in range(4)]) for moment in (partial(spheres.packing_moment, mix), moment_of_sigma)
    ]
    return mix.shared(zetas[0]), mix.shared(zetas[1])


@attrs.frozen
class MieChain(ic.ChainTerm):
    """Each bond adds -ln g, with g the Mie fluid's pair distribution at sigma."""

    def bond_energy(self, mix: ic.Mixture, species: ic.Particle, bond: ic.Bond) -> Real:
        (zeta, zeta_bar), u, d = packing_fractions(mix), own_potential(species), bond.first_diameter
        depth = u.epsilon_k / mix.T

        def contact(powers: list[tuple[Real, ic.Scalar]], scale: Callable[[ic.Scalar], ic.Scalar]) -> ic.Scalar:
            """g_1 or g_2. At fixed composition zeta is proportional to the segments' density."""
            slope = mix.derivative(lambda x: x * scale(x) * mean_attraction(powers, u.sigma, d, x), zeta)
            virial = mean_attraction([(factor * exponent, exponent) for factor, exponent in powers], u.sigma, d, zeta)
            return (3 * slope - scale(zeta) * virial) / (2 * pi * d**3)

        correction = 10 * (1 - tanh(10 * (0.57 - u.alpha))) * expm1(depth)
        correction *= zeta_bar * exp(-6.7 * zeta_bar - 8 * zeta_bar**2)
        g1 = contact(u.first_order(), lambda _: as_scalar(1))
        g2 = (1 + correction) * contact(u.second_order(), lambda x: compressibility(x) / 2)
        k = (
            -log1p(-zeta) + polynomial(zeta, (0, 42, -39, 9, -2)) / (6 * (1 - zeta) ** 3),
            polynomial(zeta, (0, -12, 6, 0, 1)) / (2 * (1 - zeta) ** 3),
            -3 * zeta**2 / (8 * (1 - zeta) ** 2),
            polynomial(zeta, (0, 3, 3, 0, -1)) / (6 * (1 - zeta) ** 3),
        )
        ln_hard_spheres = polynomial(u.sigma / d, k)
        return -ln_hard_spheres - depth * (g1 + depth * g2) * exp(-ln_hard_spheres)
