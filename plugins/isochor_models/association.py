"""Wertheim's association, in the stationary form of Michelsen and Hendriks (2001)."""

from collections.abc import Callable, Sequence
from itertools import chain
from typing import Any, ClassVar

import attrs

import isochor as ic
from isochor.math import Real, expm1, log, log1p, sqrt, where
from isochor.units import to_internal
from isochor_models.chain import TPT1
from isochor_models.hard_sphere import BMCSL

# A molecule's first group of sites has no number.
_GROUPS = ("", *"23456789")
_STANDARD_KINDS = tuple(letter + group for group in _GROUPS for letter in "abc")
_STANDARD_BONDS = ({"a", "b"}, {"c"})


@attrs.frozen
class Wertheim(ic.AssociationTerm):
    """Sites a bond with b, and c with c; species count them in `na`, `nb` and `nc`.

    Unlike species take the geometric mean of `kappa_ab` and the arithmetic mean of `epsilon_k_ab` (Wolbach and
    Sandler, 1998). `kappa` and `epsilon_k` overrule that for two species, or for two sites named "species:kind".
    Further groups of sites are numbered from 2 to 9: `na2`, `nb2`, `nc2`, `kappa_ab2` and `epsilon_k_ab2`.
    A kind of any other name, say H, is counted in `n_H` and bonds only as these two say.
    """

    volume_parameters: ClassVar[tuple[str, ...]] = ("kappa_ab",)  # which make no sense without sites

    kappa: ic.PairTable = ic.pair_parameter()
    epsilon_k: ic.PairTable = ic.pair_parameter("temperature")

    def __attrs_post_init__(self) -> None:
        for pair, value in (*self.kappa.items(), *self.epsilon_k.items()):
            if to_internal(value, None, str(pair)) < 0:
                raise ic.InputError(f"The bonding volume and energy of {pair} must be zero or more, not {value}.")

    def helmholtz(self, mix: ic.Mixture) -> Real:
        sites = [site for site, _ in self.all_sites(mix)]
        for site in sites:
            count = self.sites(site.species)[site.kind]
            mix.require(count >= 0, f"The number of sites {site.name!r} must be zero or more.")
            for name in filter(site.species.has, (parameter_of(site, own) for own in self.volume_parameters)):
                mix.require(getattr(site.species, name) >= 0, f"{name} of {site.species.name!r} must be zero or more.")
        by_name = {
            name: [site for site in sites if site.species.name == name]
            for name in {*chain(*self.kappa, *self.epsilon_k)}
        }
        names = {part.name for s in mix.species for part in (s, *(bead for _, bead in s.bead_counts))}
        for pair, value in (*self.kappa.items(), *self.epsilon_k.items()):
            if (pair[0] in names) != (pair[1] in names):
                raise ic.InputError(f"the pair {pair} must be two species, or two sites named 'species:kind'.")
            is_bonded = any(self._bond(a, b) for a in by_name[pair[0]] for b in by_name[pair[1]])
            if pair[0] in names and not is_bonded and to_internal(value, None, str(pair)) > 0:
                raise ic.InputError(f"no site of {pair[0]!r} bonds with one of {pair[1]!r}; give them na=, nb= or nc=.")
        return super().helmholtz(mix)

    def _bond(self, first: ic.Site, second: ic.Site) -> bool:
        is_standard = first.kind in _STANDARD_KINDS and second.kind in _STANDARD_KINDS
        is_named = self.kappa.has(first, second) or self.epsilon_k.has(first, second)
        return is_named or (is_standard and {first.kind[0], second.kind[0]} in _STANDARD_BONDS)

    def sites(self, species: ic.Particle) -> dict[str, Real]:
        names = (name.rpartition(":") for pair in (*self.kappa, *self.epsilon_k) for name in pair)
        named = [kind for owner, _, kind in names if owner == species.name]
        counts = {kind: f"n{kind}" for kind in _STANDARD_KINDS if species.has(f"n{kind}") or kind in named}
        counts |= {kind: f"n_{kind}" for kind in named if kind not in _STANDARD_KINDS}
        for volume in (name for name in self.volume_parameters if not counts and species.fixed(name, 0) != 0):
            raise ic.InputError(f"{species.name!r} has {volume} but no sites; give it na= and nb=, or nc=.")
        if not counts and species.fixed("n_H", 0) and species.fixed("n_e", 0):
            raise ic.InputError(
                f"{species.name!r} has n_H and n_e, but no pair of sites says how they bond; give that pair, or the "
                "file that holds it."
            )
        return {kind: getattr(species, count) for kind, count in counts.items() if species.fixed(count, 1) != 0}

    def strength(self, mix: ic.Mixture, first: ic.Site, second: ic.Site) -> Real:
        if not self._bond(first, second):
            return 0
        kappa = self.pair_value(self.kappa, "kappa_ab", geometric_mean, first, second)
        epsilon = self.pair_value(self.epsilon_k, "epsilon_k_ab", lambda a, b: (a + b) / 2, first, second)
        return kappa * expm1(epsilon / mix.T) * self.contact_volume(mix, first.species, second.species)

    def pair_value(
        self, table: ic.PairTable, name: str, rule: Callable[[Real, Real], Real], first: ic.Site, second: ic.Site
    ) -> Real:
        """That given for the two sites, or for their species; else the rule's, from each site's own `name`."""
        for pair in ((first, second), (first.species, second.species)):
            if table.has(*pair):
                return table(*pair)
        return rule(*(getattr(site.species, parameter_of(site, name)) for site in (first, second)))

    def contact_volume(self, mix: ic.Mixture, s: ic.Particle, t: ic.Particle) -> Real:
        """What the bonding volume is in units of: the contact value times a cubed diameter."""
        spheres = mix.term(ic.HardSphereTerm)
        contact = spheres.contact_value(mix, spheres.diameter(mix, s), spheres.diameter(mix, t))
        return sqrt(s.sigma * t.sigma) ** 3 * contact

    def solve_bonding(
        self, mix: ic.Mixture, densities: Sequence[ic.Scalar], strengths: Sequence[Sequence[Real]]
    ) -> tuple[Real, Sequence[Real]]:
        if not any(map(_partners, strengths)):
            return 0, [1] * len(densities)  # no site has a partner

        if has_closed_form := all(len(_partners(row)) == 1 for row in strengths):
            pairs = [(densities[j], densities[k], row[k]) for j, row in enumerate(strengths) for k in _partners(row)]
            X = [_unbonded(*pair) for pair in pairs]
            mix.report("X", X)
        else:  # The start is exact where every site is like its partners.
            X = mix.unknowns("X", [2 / (1 + sqrt(1 + 4 * b)) for b in mix.product(strengths, densities)], positive=True)
        free = [rho * x for rho, x in zip(densities, X, strict=True)]
        energy: Real = 0
        for rho, x, b in zip(densities, X, mix.product(strengths, free), strict=True):
            if not has_closed_form:
                mix.closure(x, log(x) + log1p(b))
            energy += rho * (log(x) + 1 - x - x * b / 2)
        return energy, X


def parameter_of(site: ic.Site, name: str) -> str:
    """The name with the number of the site's group."""
    return name + (site.kind[1:] if site.kind in _STANDARD_KINDS else "")


def geometric_mean(a: Real, b: Real) -> Real:
    return a if a is b else sqrt(a) * sqrt(b)


def _partners(strengths: Sequence[Real]) -> list[int]:
    return [k for k, delta in enumerate(strengths) if not isinstance(delta, int) or delta]


def _unbonded(own: ic.Scalar, partners: ic.Scalar, strength: Real) -> ic.Scalar:
    """Of a site that bonds with one kind alone: the root of a X^2 + b X = 1, in the form that keeps its digits."""
    a, b = own * strength, 1 + (partners - own) * strength
    q = where(b > 0, b, -b) + sqrt(b**2 + 4 * a)
    return where(b > 0, 2, q) / where(b > 0, q, 2 * a)


@ic.hookimpl
def isochor_models() -> dict[str, Callable[..., Any]]:
    return {"associating-hard-chain": lambda kappa=None, epsilon_k=None: [BMCSL(), TPT1(), Wertheim(kappa, epsilon_k)]}
