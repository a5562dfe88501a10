"""The bound fractions as unknowns, and the free energy of binding (eqs 10 to 13), for ions that compete for a site.

The guests fill a site in turn, each taking the share 1 / (1 + exp(-logit)) of what those before it have left. In
these variables the entropy's curvature is diagonal, so each closure is a derivative of the free energy.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

import isochor as ic
from isochor.math import Real, exp, log, log1p, maximum, sqrt, where
from isochor_models.binding_msa.chains import Chain, Guest

_NO_COUNTERIONS = 1e-80  # keeps the closures regular where there are none
_NO_SITES = 1e-100  # and a mean over the sites
_ALTERNATING_TERMS = 40  # of the series in `ordering_strength`, whose last is halved to hasten it
# The stiffness over the excess of `ordering_strength`, and the excess by which it has set in smoothly. With these the
# free energy of an endless chain is convex at every wavelength.
_STIFFNESS, _ONSET = 1.5, 0.1


class Turn(NamedTuple):
    """One guest on one group of sites."""

    logit: ic.Scalar
    is_open: Real  # 0 if K0 is zero, or the group only pads the code
    taken: Real  # of what the guests before it have left
    left: Real
    mixing: Real  # taken ln taken + left ln left

    @classmethod
    def at(cls, logit: ic.Scalar, is_open: Real) -> "Turn":
        """With its digits at either end."""
        is_high = logit > 0
        ln_odds = where(is_high, -logit, logit)
        odds = exp(ln_odds)
        taken, left = where(is_high, 1, odds) / (1 + odds), where(is_high, odds, 1) / (1 + odds)
        mixing = odds / (1 + odds) * ln_odds - log1p(odds)
        return cls(logit, is_open, is_open * taken, is_open * left + (1 - is_open), is_open * mixing)


class Filling:
    """The ions on one chain's sites: `bound` is b by guest and group, and `vacant` what they leave of each group."""

    def __init__(self, mix: ic.Mixture, chain: Chain, free_shares: dict[str, Real]) -> None:
        sites = chain.sites
        self.chain = chain
        self.turns: list[dict[int, Turn]] = [{} for _ in sites.kinds]
        self.bound: list[Sequence[Real]] = []
        self.vacant: list[Real] = [1.0] * len(sites.kinds)
        if chain.imposed is not None:
            self.bound, self.vacant = [chain.imposed], [1 - b for b in chain.imposed]
            return
        ideal = [
            {
                kind: exp(ln) * density_of(mix, g.species) * free_shares[g.species.label]
                for kind, ln in g.ln_affinities.items()
            }
            for g in chain.guests
        ]
        for c, guest in enumerate(chain.guests):
            groups = [g for g, kind in enumerate(sites.kinds) if kind in guest.constants]
            starts = {
                k: log(odds / (1 + sum(later.get(k, 0) for later in ideal[c + 1 :]))) for k, odds in ideal[c].items()
            }
            logits = mix.unknowns(report_name(chain, guest, "logit"), [starts[sites.kinds[g]] for g in groups])
            bound: list[Real] = [0.0] * len(sites.kinds)
            for g, logit in zip(groups, logits, strict=True):
                turn = self.turns[g][c] = Turn.at(logit, (guest.constants[sites.kinds[g]] > 0) * (sites.sizes[g] > 0))
                bound[g], self.vacant[g] = self.vacant[g] * turn.taken, self.vacant[g] * turn.left
            self.bound.append(bound)

    def mixing(self) -> Real:
        """The sum of b ln b over the sites of one chain, their vacancies too."""
        by_group = []
        for turns in self.turns:
            total: Real = 0.0
            for turn in reversed(turns.values()):
                total = turn.mixing + turn.left * total
            by_group.append(total)
        return self.chain.total(by_group)

    def minimize(self, mix: ic.Mixture, costs: Sequence[Sequence[Real]]) -> None:
        """`costs` is the work of binding each guest on each group, but for the site's entropy."""
        for g, turns in enumerate(self.turns):
            later: Real = 0.0  # the free energy of a site that is left to the later guests
            for c, turn in reversed(turns.items()):
                mix.minimize(turn.logit, turn.logit + turn.is_open * (costs[c][g] - later))
                later = turn.mixing + turn.taken * costs[c][g] + turn.left * later

    def unfilled_by(self, guest: int) -> Real:
        """The sites of one chain that hold no ion of this kind, counted without a difference."""
        others = [bound for c, bound in enumerate(self.bound) if c != guest]
        return self.chain.total(sum(shares) for shares in zip(self.vacant, *others, strict=True))


def density_of(mix: ic.Mixture, species: ic.Particle) -> ic.Scalar:
    return mix.sum(lambda s: 1 if s.label == species.label else 0) + _NO_COUNTERIONS


def report_name(chain: Chain, guest: Guest, name: str) -> str:
    return f"{chain.label}:{name}" if len(chain.guests) == 1 else f"{chain.label}:{guest.species.label}:{name}"


def ideal_free_share(mix: ic.Mixture, ion: ic.Particle, chains: Sequence[Chain]) -> ic.Scalar:
    """Of mass action without a field or a rival: the root of a quadratic, in the form that does not cancel."""
    hosts = [(chain, guest) for chain in chains for guest in chain.guests if guest.species is ion]
    sites = sum(chain.per_volume(chain.total(k in g.constants for k in chain.sites.kinds)) for chain, g in hosts)
    affinity: Real = 0.0
    for ln_affinity in (ln for _, guest in hosts for ln in guest.ln_affinities.values()):
        affinity = maximum(affinity, exp(ln_affinity))
    ions = affinity * density_of(mix, ion)
    linear = 1 + affinity * sites - ions
    larger = (abs(linear) + sqrt(linear**2 + 4 * ions)) / 2
    return where(linear > 0, 1 / larger, larger / ions)


def balance(mix: ic.Mixture, ion: ic.Particle, ln_free: ic.Scalar, hosts: Sequence[tuple[Filling, int]]) -> ic.Scalar:
    """ln of the ion's free and bound shares. Near saturation the vacancies are counted, as they keep their digits."""
    density = density_of(mix, ion)
    bound = sum(f.chain.per_volume(f.chain.total(f.bound[c])) for f, c in hosts)
    unfilled = sum(f.chain.per_volume(f.unfilled_by(c)) for f, c in hosts)
    sites = sum(f.chain.per_volume(sum(f.chain.sites.sizes)) for f, _ in hosts)
    is_saturated = (unfilled < bound) * (density < 2 * bound)
    excess = exp(ln_free) + ((sites - density) - unfilled) / density
    return where(is_saturated, log1p(where(is_saturated, excess, 0)), log(exp(ln_free) + bound / density))


def mean_over_sites(fillings: Sequence[Filling], guest: int) -> Real:
    """Of this guest's b. Absent chains count alike."""
    chains = [(filling.chain, filling.chain.total(filling.bound[guest])) for filling in fillings]
    weights = [chain.per_volume(1) + _NO_SITES for chain, _ in chains]
    filled = sum(weight * total for weight, (_, total) in zip(weights, chains, strict=True))
    return filled / sum(weight * sum(chain.sites.sizes) for weight, (chain, _) in zip(weights, chains, strict=True))


def ordering_strength(chain: Chain, guest: Guest, lB: Real) -> Real:
    """Above 1, a half-filled, unscreened chain is unstable to filling every other site."""
    if not chain.spacing:
        return 0.0
    ions = [guest.sphere] * 2
    terms: list[Real] = []
    for step in range(1, _ALTERNATING_TERMS + 1):
        path = np.full(len(chain.diameters), (step * chain.spacing + 1) / len(chain.diameters))
        terms.append((-1) ** (step + 1) * chain.weight(path.tolist(), ions))
    return lB * guest.sphere.z**2 * (sum(terms) - terms[-1] / 2) * (sum(guest.constants.values()) > 0)


def smoothing(chain: Chain, bound: Sequence[Real], strength: Real) -> tuple[Real, list[Real]]:
    """What keeps a smooth profile from ordering: its energy for one chain, and its field on each group."""
    excess = maximum(strength - 1, 0)
    stiffness = _STIFFNESS * excess**2 / (excess + _ONSET)
    slopes: list[Real] = [0.0] * len(bound)
    for (g, h), entry in chain.sites.roughness.items():
        slopes[g] += entry * bound[h]
        slopes[h] += entry * bound[g]
    fields = [
        slope * (stiffness / size) if chain.sites.roughness else 0.0
        for slope, size in zip(slopes, chain.sites.sizes, strict=True)
    ]
    return stiffness / 2 * sum(slope * b for slope, b in zip(slopes, bound, strict=True)), fields
