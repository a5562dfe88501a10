"""The interface of a term for short-ranged, saturating bonds between sites."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar, NamedTuple

from isochor.math import Real, Scalar
from isochor.terms.contribution import Contribution
from isochor.terms.mixture import Mixture, Particle


class Site(NamedTuple):
    """One kind of site on one component, or on one kind of its beads."""

    species: Particle
    kind: str

    @property
    def name(self) -> str:
        """Its name in pair parameters."""
        return self.species.name + ":" + self.kind  # a sum, which a loop's stand-in for many names can follow


class AssociationTerm(Contribution):
    """Takes sites and their strengths, and reports the `bonded_fraction` of each as "species:kind"."""

    role: ClassVar[str | None] = "association"

    @abstractmethod
    def sites(self, species: Particle) -> dict[str, Real]:
        """How many sites of each kind one molecule has."""

    @abstractmethod
    def strength(self, mix: Mixture, first: Site, second: Site) -> Real:
        """Delta, the bonding volume of two sites; 0 if they do not bond."""

    @abstractmethod
    def solve_bonding(
        self, mix: Mixture, densities: Sequence[Scalar], strengths: Sequence[Sequence[Real]]
    ) -> tuple[Real, Sequence[Real]]:
        """The Helmholtz energy density and each site's unbonded fraction, from the sites' densities and strengths."""

    def all_sites(self, mix: Mixture) -> list[tuple[Site, Scalar]]:
        """Each with its density. A molecule that has no sites of its own has those of its beads."""

        def carriers(s: Particle) -> Sequence[tuple[Real, Particle]]:
            return [(1, s)] if self.sites(s) else s.bead_counts

        def densities(place: int, kind: str) -> list[Scalar]:
            def per_molecule(s: Particle) -> Real:
                return sum(number * self.sites(part).get(kind, 0) for number, part in carriers(s)[place : place + 1])

            return mix.once(("site densities", place, kind), lambda: mix.weighted(per_molecule))

        return [
            (Site(part, kind), densities(place, kind)[index])
            for index, s in enumerate(mix.species)
            for place, (_, part) in enumerate(carriers(s))
            for kind in self.sites(part)
        ]

    def helmholtz(self, mix: Mixture) -> Real:
        found = self.all_sites(mix)
        sites = [site for site, _ in found]
        strengths = mix.pair_matrix(lambda first, second: self.strength(mix, first, second), sites)
        energy, unbonded = self.solve_bonding(mix, [density for _, density in found], strengths)
        labels = [f"{site.species.label}:{site.kind}" for site in sites]
        mix.report("bonded_fraction", {label: 1 - x for label, x in zip(labels, unbonded, strict=True)})
        return energy
