"""A chain with the ions on its sites, and the sums over the pairs within it."""

import math
from collections.abc import Callable, Iterable, Sequence
from itertools import combinations_with_replacement
from typing import Literal, NamedTuple, TypeAlias

import attrs

import isochor as ic
from isochor.math import Real, exp, expm1, log1p
from isochor_models.binding_msa.sites import Sites, summed
from isochor_models.msa import segment_charge

Weights: TypeAlias = Literal["paper", "matrix"]
SumKind: TypeAlias = Literal["S", "S' unscreened", "S' rest"]


class Sphere(NamedTuple):
    """Valence and diameter."""

    z: Real
    d: Real

    @classmethod
    def of(cls, mix: ic.Mixture, segment: ic.Particle) -> "Sphere":
        return cls(segment_charge(segment), mix.term(ic.HardSphereTerm).diameter(mix, segment))


@attrs.frozen(eq=False)
class Guest:
    """An ion that a chain binds. By kind of bead, it has K0 and the logarithm of K0 g where that kind binds it."""

    species: ic.Particle
    sphere: Sphere
    constants: dict[int, Real]
    ln_affinities: dict[int, Real]


@attrs.frozen(eq=False)
class Chain:
    """Tangent beads, which can each hold one ion. One bead is an ion that pairs."""

    species: ic.Particle
    label: str
    per_volume: Callable[[Real], ic.Scalar]  # a value for one chain, times the density of these chains
    beads: Sequence[Sphere]  # of each kind
    diameters: Sequence[Real]  # that the paths count
    sites: Sites
    spacing: int  # the fewest bonds between two sites that bind; 0 if there are not two
    weights: Weights
    guests: Sequence[Guest]
    imposed: Sequence[Real] | None  # b of each group, for its only guest
    is_ampholyte: bool

    def total(self, by_group: Iterable[Real]) -> Real:
        """The sum over the sites of one chain."""
        return sum(size * value for size, value in zip(self.sites.sizes, by_group, strict=True))

    def weight(self, path: Sequence[Real], ions: Sequence[Sphere]) -> Real:
        """c of a path over so many beads of each diameter, with these ions bound at its ends."""
        if self.weights == "paper":
            return 1 / (_dot(path, self.diameters) + sum(ion.d for ion in ions))
        # Eqs 15 to 18 solved as they stand.
        (beads,), (d,) = path, self.diameters
        return exp((1 - beads) * math.log(2)) / d * math.prod(d / (d + ion.d) for ion in ions)

    def path_weights(self, *ions: Sphere) -> list[Real]:
        return [e * self.weight(path, ions) for path, e in zip(self.sites.paths, self.sites.exists, strict=True)]

    def bare_energy(self) -> Real:
        """J0: the Coulomb energy of one bare chain at zero density, over the Bjerrum length."""
        weights, beads = self.path_weights(), self.beads
        return sum(beads[a].z * beads[b].z * summed(terms, weights) for (a, b), terms in self.sites.bead_pairs.items())


class PairSums:
    """Eqs 33 to 62 at one Gamma: rho_p S and rho_p S' = -rho_p dS/dGamma, for each two kinds of sphere on a chain.

    `bound` has each guest's b on each group. Where the charges of a chain can cancel exactly, the unscreened part of S'
    is split from the rest.
    """

    def __init__(self, chain: Chain, bound: Sequence[Sequence[Real]], gamma: ic.Scalar) -> None:
        self._chain, self._gamma, sites = chain, gamma, chain.sites
        self._sums: dict[SumKind, list[tuple[Sphere, Sphere, Real]]] = {"S": [], "S' unscreened": [], "S' rest": []}
        self._felt: list[list[list[tuple[Sphere, Real]]]] = [[[] for _ in sites.kinds] for _ in bound]
        ions, is_imposed = [guest.sphere for guest in chain.guests], chain.imposed is not None

        for kind, G in self._kernels((), is_split=is_imposed or chain.is_ampholyte).items():
            for (a, b), terms in sites.bead_pairs.items():
                self._add(kind, chain.beads[a], chain.beads[b], summed(terms, G))

        for c, ion in enumerate(ions):
            for kind, G in self._kernels((ion,), is_split=is_imposed).items():
                around = sites.over_beads(G)
                for a, bead in enumerate(chain.beads):
                    self._add_bound(kind, c, bound[c], bead, [row.get(a, 0.0) for row in around], orders=2)

        for c, e in combinations_with_replacement(range(len(ions)), 2):
            for kind, G in self._kernels((ions[c], ions[e]), is_split=is_imposed).items():
                for (one, other), near in zip(((c, e), (e, c)), sites.over_sites(G, bound[e], bound[c]), strict=True):
                    self._add_bound(kind, one, bound[one], ions[other], near, orders=1)
                    if c == e:
                        break

    def _kernels(self, ions: Sequence[Sphere], *, is_split: bool) -> dict[SumKind, list[Real]]:
        """G = c times the product of y along each path, and its part in S'."""
        chain, gamma = self._chain, self._gamma

        def along(f: Callable[[Real], Real]) -> list[Real]:
            of_beads, of_ions = [f(d) for d in chain.diameters], sum(f(ion.d) for ion in ions)
            return [_dot(path, of_beads) + of_ions for path in chain.sites.paths]

        weights, ln_y, reach = (
            chain.path_weights(*ions),
            along(lambda d: -log1p(gamma * d)),
            along(lambda d: d / (1 + gamma * d)),
        )
        G: list[Real] = [c * exp(ln) for c, ln in zip(weights, ln_y, strict=True)]
        if not is_split:
            return {"S": G, "S' rest": [g * length for g, length in zip(G, reach, strict=True)]}
        parts = zip(weights, ln_y, reach, along(lambda d: gamma * d**2 / (1 + gamma * d)), strict=True)
        return {
            "S": G,
            "S' unscreened": [c * length for c, length in zip(weights, along(lambda d: d), strict=True)],
            "S' rest": [c * (expm1(ln) * length - shortening) for c, ln, length, shortening in parts],
        }

    def _add(self, kind: SumKind, first: Sphere, second: Sphere, value: Real) -> None:
        self._sums[kind].append((first, second, self._chain.per_volume(value)))

    def _add_bound(
        self, kind: SumKind, guest: int, bound: Sequence[Real], other: Sphere, near: Sequence[Real], orders: int
    ) -> None:
        """`near` is the sum of G over the other spheres, from a site of each group."""
        pairs = self._chain.total(b * value for b, value in zip(bound, near, strict=True))
        self._add(kind, self._chain.guests[guest].sphere, other, orders * pairs)
        if kind == "S":
            for felt, value in zip(self._felt[guest], near, strict=True):
                felt.append((other, value))

    def product(self, p: Callable[[Sphere], Real], q: Callable[[Sphere], Real], kind: SumKind) -> Real:
        """rho_p <p, q>: the sum of p on one sphere times q on another, over the pairs within each chain."""
        return sum(S * ((p(a) * q(b) + p(b) * q(a)) / 2) for a, b, S in self._sums[kind])

    def fields(self, lB: Real, u: Callable[[Sphere], Real]) -> list[list[Real]]:
        """W_k of each guest on each group (eqs 58 to 62)."""
        return [
            [2 * lB * u(guest.sphere) * sum(u(other) * value for other, value in felt) for felt in groups]
            for guest, groups in zip(self._chain.guests, self._felt, strict=True)
        ]


def _dot(first: Sequence[Real], second: Sequence[Real]) -> Real:
    return sum(a * b for a, b in zip(first, second, strict=True))
