"""Heterosegmented gc-PC-SAFT: Gross, Spuhl, Tumakaka and Sadowski (2003), doi:10.1021/ie020509y; Sauer, Stavrou and
Gross (2014), doi:10.1021/ie502203w."""

from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import Any, ClassVar

import attrs

import isochor as ic
from isochor.math import Real, sqrt
from isochor_models.association import Wertheim
from isochor_models.chain import TPT1
from isochor_models.pc_saft import Dispersion, Multipoles, SoftSpheres


@attrs.frozen
class GroupChain(TPT1):
    """Bonds join groups, whatever their `segments`: in a row, or as the species' `bonds` pair their places."""

    species_parameters: ClassVar[Mapping[str, str]] = {"bonds": "dimensionless"}
    traces_bead_counts: ClassVar[bool] = True

    def bonds(self, mix: ic.Mixture, species: ic.Particle) -> list[ic.Bond]:
        if species.runs[0][1] is species:  # a chain of m equal segments, such as a solvent
            if species.has("bonds"):
                raise ic.InputError(f"bonds of {species.name!r} pair places in beads=, which it does not have.")
            return super().bonds(mix, species)
        links: list[tuple[Real, ic.Particle, ic.Particle]]
        if species.has("bonds"):
            links = [(1, *pair) for pair in _joined(mix, species)]
        else:
            links = [(count - 1, bead, bead) for count, bead in species.runs]
            links += [(1, left, right) for (_, left), (_, right) in pairwise(species.runs)]
        return self.summed(mix, links)


def _joined(mix: ic.Mixture, species: ic.Particle) -> list[tuple[ic.Particle, ic.Particle]]:
    counts = [mix.plain(count) for count, _ in species.runs]
    if any(len(count) > 1 or count[0] % 1 for count in counts):
        raise ic.InputError(f"{species.name!r} has bonds, so it needs fixed, whole numbers of groups.")
    groups = [bead for count, (_, bead) in zip(counts, species.runs, strict=True) for _ in range(int(count[0]))]
    pairs, places = species.fixed_array("bonds"), range(len(groups))
    if not all(
        isinstance(pair, tuple) and len(set(pair)) == len(pair) == 2 and set(pair) <= {*places} for pair in pairs
    ):
        raise ic.InputError(f"bonds of {species.name!r} must be pairs of two places, from 0 to {places[-1]}.")
    if len(set(map(frozenset, pairs))) < len(pairs):
        raise ic.InputError(f"bonds of {species.name!r} have a pair twice; list each in one order only.")
    reached = {0.0}
    while joined := {place for pair in pairs if reached & {*pair} for place in pair} - reached:
        reached |= joined
    if len(reached) < len(groups):
        raise ic.InputError(f"bonds of {species.name!r} do not join its {len(groups)} groups into one molecule.")
    species.array("bonds")  # so that it counts as read
    return [(groups[int(first)], groups[int(second)]) for first, second in pairs]


@attrs.frozen
class GroupDispersion(Dispersion):
    """kij acts between the groups of unlike molecules only, so that it leaves the pure fluids as they were fitted."""

    def segment_energy(
        self, mix: ic.Mixture, s: ic.Particle, i: ic.Particle, t: ic.Particle, j: ic.Particle
    ) -> ic.Scalar:
        return sqrt(i.epsilon_k) * sqrt(j.epsilon_k) if s.name == t.name else super().segment_energy(mix, s, i, t, j)


def gc_pc_saft(
    kij: Any = None, kappa_ab: Any = None, epsilon_k_ab: Any = None, kij_1: Any = None
) -> list[ic.Contribution]:
    """The pairs are those of groups' names."""
    return [SoftSpheres(), GroupChain(), GroupDispersion(kij, kij_1), Wertheim(kappa_ab, epsilon_k_ab), Multipoles()]


@ic.hookimpl
def isochor_models() -> dict[str, Callable[..., Any]]:
    return {"gc-pc-saft": gc_pc_saft}
