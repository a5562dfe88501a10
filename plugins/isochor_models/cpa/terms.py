"""Cubic plus association: Kontogeorgis and others, Ind. Eng. Chem. Res. 35 (1996) 4310, and Fluid Phase Equilib. 158
(1999) 201."""

from collections.abc import Callable, Mapping
from typing import ClassVar, Literal

import attrs

import isochor as ic
from isochor.math import Real, sqrt
from isochor_models.association import Wertheim, geometric_mean
from isochor_models.cubic import SRK, CriticalConstants, Cubic
from isochor_models.cubic.constants import cas_of, supplemented


@attrs.frozen
class CPACubic(SRK):
    """SRK with a = a0 (1 + c1 (1 - sqrt(T / Tc)))^2. A species without `a0` gives `Tc`, `pc` and `omega` instead."""

    species_parameters: ClassVar[Mapping[str, str]] = {
        **SRK.species_parameters,
        "a0": "Pa*m**6/mol**2",
        "b": "volume",
        "c1": "dimensionless",
        "pc": "pressure",
        "omega": "dimensionless",
    }
    file_fields: ClassVar[Mapping[str, tuple[str, str]]] = {"a": ("a0", "Pa*m**6/mol**2"), "b": ("b", "m**3/mol")}

    def helmholtz(self, mix: ic.Mixture) -> ic.Scalar:
        for s in filter(_is_fitted, mix.species):
            mix.require((s.a0 >= 0) * (s.b > 0), f"{s.name!r} needs a b above zero, and an a0 of zero or more.")
        return super().helmholtz(mix)

    def molecular_volume(self, mix: ic.Mixture, species: ic.Particle) -> ic.Scalar:
        if not _is_fitted(species):
            return super().molecular_volume(mix, species)
        return species.b - species.get("volume_shift", 0)

    def root_of_a(self, mix: ic.Mixture, s: ic.Particle) -> ic.Scalar:
        if not _is_fitted(s):
            return super().root_of_a(mix, s)
        return sqrt(s.a0) * abs(1 + s.c1 * (1 - sqrt(mix.T / s.Tc)))

    def completed(self, species: ic.Species) -> ic.Species:
        """Tables of CPA's parameters often leave out the measured Tc."""
        if "Tc" not in species.parameters and (cas := cas_of(species)):
            species = supplemented(species, "the chemicals package", Tc=CriticalConstants()[cas].Tc)
        return super().completed(species)


def _is_fitted(s: ic.Particle) -> bool:
    return any(map(s.has, ("a0", "b", "c1")))


@attrs.frozen
class CPAAssociation(Wertheim):
    """Delta = g b_ij beta (exp(epsilon / kT) - 1), where beta is `kappa_ab`.

    `contact` is the simplified g, or Carnahan and Starling's. Unlike species combine beta and epsilon ("CR-1"), or
    Delta itself ("Elliott"); so do sites of other names, where each of the two species bonds with itself through them.
    """

    contact: Literal["simplified", "Carnahan-Starling"] = "simplified"
    combining: Literal["CR-1", "Elliott"] = "CR-1"

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        for name, choices in (("contact", ("simplified", "Carnahan-Starling")), ("combining", ("CR-1", "Elliott"))):
            if getattr(self, name) not in choices:
                raise ic.InputError(f"{name} must be {choices[0]!r} or {choices[1]!r}, not {getattr(self, name)!r}.")

    def contact_volume(self, mix: ic.Mixture, s: ic.Particle, t: ic.Particle) -> ic.Scalar:
        cubic = mix.term(Cubic)
        eta = mix.sum(lambda i: cubic.covolume(mix, i)) / (4 + 4 * mix.sum(lambda i: i.get("volume_shift", 0)))
        g = 1 / (1 - 1.9 * eta) if self.contact == "simplified" else (1 - eta / 2) / (1 - eta) ** 3
        b = (cubic.covolume(mix, s) + cubic.covolume(mix, t)) / 2
        return b * mix.shared(g / (1 + mix.sum(lambda i: i.get("volume_shift", 0))))

    def _is_given(self, first: ic.Site, second: ic.Site) -> bool:
        pairs = ((first, second), (first.species, second.species))
        return any(table.has(*pair) for table in (self.kappa, self.epsilon_k) for pair in pairs)

    def _own_bonds(self, first: ic.Site, second: ic.Site) -> list[tuple[ic.Site, ic.Site]]:
        """The bond of each species with itself that is like this one."""
        return [(ic.Site(site.species, first.kind), ic.Site(site.species, second.kind)) for site in (first, second)]

    def _bond(self, first: ic.Site, second: ic.Site) -> bool:
        return super()._bond(first, second) or all(self.kappa.has(*own) for own in self._own_bonds(first, second))

    def pair_value(
        self, table: ic.PairTable, name: str, rule: Callable[[Real, Real], Real], first: ic.Site, second: ic.Site
    ) -> Real:
        own = self._own_bonds(first, second)
        if all(table.has(*pair) for pair in own) and not (
            table.has(first, second) or table.has(*(p[0].species for p in own))
        ):
            return rule(*(table(*pair) for pair in own))
        return super().pair_value(table, name, rule, first, second)

    def strength(self, mix: ic.Mixture, first: ic.Site, second: ic.Site) -> Real:
        if self.combining == "CR-1" or self._is_given(first, second) or not self._bond(first, second):
            return super().strength(mix, first, second)
        return geometric_mean(*(Wertheim.strength(self, mix, *own) for own in self._own_bonds(first, second)))
