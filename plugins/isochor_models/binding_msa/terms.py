"""The two contributions of the binding MSA: the electrostatic energy, and the binding that it drives."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, get_args

import attrs
import numpy as np

import isochor as ic
from isochor.math import Real, exp, log, maximum, pi, sqrt, where
from isochor_models.binding_msa import mass_action
from isochor_models.binding_msa.chains import Chain, Guest, PairSums, Sphere, SumKind, Weights
from isochor_models.binding_msa.constants import NAMED, BindingConstant, is_rule
from isochor_models.binding_msa.hosts import Guests, Pair, guests_by_host, segments_of
from isochor_models.binding_msa.layout import beads_of, chains_of, is_chain
from isochor_models.binding_msa.mass_action import Filling, density_of, report_name
from isochor_models.msa import NO_IONS, unknown_gamma

RESOLVED = 200  # beads; resolving so many unlike sites takes minutes to compile
_SOURCE = "Bernard and Simonin, J. Mol. Liq. 270 (2018) 14, doi:10.1016/j.molliq.2018.01.122."

_NO_AFFINITY = 1e-30  # keeps the closures regular where a binding constant is zero
_OVERDRAWN, _NONE_FREE = 1e-8, 1e-14  # shares of an ion that imposed binding may lack, or leave, by round-off
_TANGENT_BELOW = 0.1  # Gamma's closure is a logarithm, continued by its tangent where that could have no value


def _checked_profiles(given: Any) -> tuple[tuple[Pair, tuple[float, ...]], ...]:
    example = "as in imposed={('chain', 'Na+'): 0.5}"
    try:
        profiles = {pair: np.atleast_1d(np.asarray(b, float)) for pair, b in dict(given or {}).items()}
    except (TypeError, ValueError):
        raise ic.InputError(f"imposed must map two names to a bound fraction or a list of them, {example}.") from None
    for pair, profile in profiles.items():
        if not (isinstance(pair, tuple) and len(pair) == 2):
            raise ic.InputError(f"imposed: the key {pair!r} must be two names, {example}.")
        if profile.ndim > 1 or not ((profile >= 0) & (profile <= 1)).all():
            raise ic.InputError(f"imposed[{pair}] must be one fraction from 0 to 1, or one for each bead.")
    return tuple((pair, tuple(profile.tolist())) for pair, profile in profiles.items())


@attrs.frozen
class BindingMSA(ic.ElectrostaticTerm):
    """Charged chains, the ions on their beads, and free ions.

    Args:
        permittivity: Relative, as a number or a `Permittivity`.
        binding: From (chain or bead, ion) to K0, the constant that the uncharged spheres would have: a volume such as
            "0.1 nm**3", "bjerrum", "ebeling" or a `BindingConstant`. For two simple ions that is ion pairing.
        imposed: From such a pair to a bound fraction, for all its sites or for each bead, in place of a constant.
        weights: "matrix" solves the paper's eqs 15 to 18 exactly, and so misses the Debye-Hueckel limit.
        resolve_up_to: The longest chain whose every site is resolved. A uniform chain is smooth past 64 beads anyway.
    """

    reference: ClassVar[str] = _SOURCE
    traces_bead_counts: ClassVar[bool] = True

    binding: ic.PairTable = ic.pair_parameter("volume", also=is_rule)
    imposed: tuple[tuple[Pair, tuple[float, ...]], ...] = attrs.field(default=None, converter=_checked_profiles)
    weights: Weights = "paper"
    resolve_up_to: int = RESOLVED

    def __attrs_post_init__(self) -> None:
        if self.weights not in get_args(Weights):
            raise ic.InputError(f"weights must be 'paper' or 'matrix', not {self.weights!r}.")
        if not isinstance(self.resolve_up_to, int) or self.resolve_up_to < 1:
            raise ic.InputError(f"resolve_up_to must be a whole number of beads, not {self.resolve_up_to!r}.")

    def helmholtz(self, mix: ic.Mixture) -> Real:
        lB, void = self.bjerrum_length(mix), 1 - mix.term(ic.HardSphereTerm).packing_moment(mix, 3)
        (gamma, eta), chains = self._screening(mix), self.chains(mix)

        def y(s: Sphere) -> ic.Scalar:
            return 1 / (1 + gamma * s.d)

        def u(s: Sphere) -> ic.Scalar:
            return s.z - eta * s.d**2

        def pairs(p: Callable[[Sphere], Real], q: Callable[[Sphere], Real], kind: SumKind = "S") -> Real:
            return sum(self._pair_sums(mix, chain).product(p, q, kind) for chain in chains)

        def z(s: Sphere) -> Real:
            return s.z

        def area(s: Sphere) -> Real:
            return s.d**2

        # Eqs 48 and 50. The value at Gamma = eta = 0 is kept apart: it vanishes for a fully bound chain, and its
        # round-off would swamp the rest when that is dilute.
        unscreened = maximum(_sphere_sum(mix, lambda s: s.z**2) + pairs(z, z, "S' unscreened"), 0) + NO_IONS
        of_spheres = _sphere_sum(mix, lambda s: -y(s) * (eta * s.d**2 + gamma * s.d * s.z) * (u(s) * y(s) + s.z))
        of_pairs = pairs(u, u, "S' rest") - eta * pairs(area, lambda s: u(s) + s.z, "S' unscreened")
        ratio = pi * lB * (unscreened + (of_spheres + of_pairs)) / gamma**2
        mix.closure(
            gamma, where(ratio > _TANGENT_BELOW, 0, 1 - ratio / _TANGENT_BELOW) - log(maximum(ratio, _TANGENT_BELOW))
        )

        # Eqs 75 to 77.
        stiffness = 2 * void / pi + _sphere_sum(mix, lambda s: s.d**3 * y(s)) + pairs(area, area)
        mix.closure(eta, eta * stiffness - _sphere_sum(mix, lambda s: s.d * y(s) * s.z) - pairs(area, z))

        # Eq 52.
        own = _sphere_sum(mix, lambda s: y(s) * (eta**2 * s.d**3 - gamma * s.z**2 - 2 * eta * s.z * s.d))
        energy = lB * (own + pairs(u, u) + 2 * void * eta**2 / pi)
        excess = energy - lB * sum(chain.per_volume(chain.bare_energy()) for chain in chains)
        mix.report("energy", energy / mix.density)
        mix.report("excess_energy", excess / mix.density)
        mix.warn_if(
            mix.pressure < 0,
            "The osmotic pressure of this state is negative, so it is not stable; flash it to find its phases.",
        )
        return excess + gamma**3 / (3 * pi)

    def fields(self, mix: ic.Mixture, chain: Chain) -> list[list[Real]]:
        """W_k: the electrostatic energy of binding each of the chain's guests, on each group of its sites."""
        _, eta = self._screening(mix)
        return self._pair_sums(mix, chain).fields(self.bjerrum_length(mix), lambda s: s.z - eta * s.d**2)

    def chains(self, mix: ic.Mixture) -> list[Chain]:
        """Every species that has several beads or binds an ion; for a family, chains of a few whole lengths."""
        return mix.once("binding MSA chains", lambda: self._chains(mix))

    def _chains(self, mix: ic.Mixture) -> list[Chain]:
        pairs = [*self.binding, *(pair for pair, _ in self.imposed)]
        for pair, _ in self.imposed:
            if sum(set(pair) == set(other) for other in pairs) > 1:
                raise ic.InputError(f"{pair} is in 2 pairs of binding and imposed; keep one.")
        hosts = guests_by_host(mix.species, pairs)
        if hosts:
            mix.term(SiteBinding)
        chains = []
        for s in mix.species:
            named = hosts.get(s.name, {})
            if named or is_chain(s):
                guests = self._guests(mix, s, named)
                chains += chains_of(mix, s, guests, self._profile(s, named), self.weights, self.resolve_up_to)
        return chains

    def _profile(self, host: ic.Particle, named: Guests) -> Sequence[float] | None:
        pairs = {pair for ions in named.values() for pair in ions.values()}
        profile = next((profile for pair, profile in self.imposed if pair in pairs), None)
        if profile is not None and len(pairs) > 1:
            raise ic.InputError(f"binding is imposed on {host.name!r}, but that is in {len(pairs)} pairs; keep one.")
        return profile

    def _guests(self, mix: ic.Mixture, host: ic.Particle, named: Guests) -> list[Guest]:
        guests, beads = [], list(zip(segments_of(host), beads_of(mix, host), strict=True))
        for ion in mix.species:
            sphere = beads_of(mix, ion)[0]
            constants = {
                kind: self._constant(mix, named[segment.name][ion.name], bead, sphere)
                for kind, (segment, bead) in enumerate(beads)
                if ion.name in named.get(segment.name, {})
            }
            logs: dict[int, Real] = {k: log(_affinity(mix, K0, beads[k][1], sphere)) for k, K0 in constants.items()}
            guests += [Guest(ion, sphere, constants, logs)] if constants else []
        return guests

    def _constant(self, mix: ic.Mixture, pair: Pair, bead: Sphere, ion: Sphere) -> Real:
        """K0. With imposed binding it is the bead's diameter cubed."""
        given = self.binding.get(pair)
        if isinstance(given, str):
            contact = (bead.d + ion.d) / 2
            return contact**3 * NAMED[given.casefold()](-self.bjerrum_length(mix) * bead.z * ion.z / contact)
        constant = given(mix.T) if isinstance(given, BindingConstant) else self.binding(*pair, bead.d**3)
        mix.require(constant >= 0, f"binding[{pair}] must be zero or more.")
        return constant

    def affinity(self, mix: ic.Mixture, host: ic.Particle, counterion: ic.Particle) -> ic.Scalar:
        """K0 times the hard spheres' contact value, for the pair of these two names."""
        bead, ion = beads_of(mix, host)[0], beads_of(mix, counterion)[0]
        return _affinity(mix, self._constant(mix, (host.name, counterion.name), bead, ion), bead, ion)

    def _screening(self, mix: ic.Mixture) -> tuple[ic.Scalar, ic.Scalar]:
        """Gamma and eta."""

        def declare() -> tuple[ic.Scalar, ic.Scalar]:
            kappa = sqrt(4 * pi * self.bjerrum_length(mix) * (_sphere_sum(mix, lambda s: s.z**2) + NO_IONS))
            size = _sphere_sum(mix, lambda s: s.d) / _sphere_sum(mix, lambda _: 1)
            gamma = unknown_gamma(mix, "gamma", kappa, size)
            return gamma, mix.unknown("eta", start=0, scale=size**-2, unit="1/nm**2")

        return mix.once("binding MSA screening", declare)

    def _pair_sums(self, mix: ic.Mixture, chain: Chain) -> PairSums:
        return mix.once(chain, lambda: PairSums(chain, _fillings(mix)[chain].bound, self._screening(mix)[0]))


@attrs.frozen
class SiteBinding(ic.Contribution):
    """Mass action for the pairs that `BindingMSA` names (eqs 10 to 13), from the ideal gas of unbound ions."""

    reference: ClassVar[str] = _SOURCE

    def helmholtz(self, mix: ic.Mixture) -> Real:
        fillings = [filling for filling in _fillings(mix).values() if filling.chain.guests]
        shares = self._report_hosts(mix, fillings)
        energy: Real = 0.0
        ln_free = {}
        for ion in mix.species:
            hosts = [(f, c) for f in fillings for c, guest in enumerate(f.chain.guests) if guest.species is ion]
            if not hosts:
                continue
            rho_c = density_of(mix, ion)
            taken = shares[ion.label] = sum(f.chain.per_volume(f.chain.total(f.bound[c])) for f, c in hosts) / rho_c
            if any(filling.chain.imposed is None for filling, _ in hosts):
                ln_free[ion] = mix.unknown(f"{ion.label}:ln_free", start=log(_ideal_free_shares(mix)[ion.label]))
                mix.closure(ln_free[ion], mass_action.balance(mix, ion, ln_free[ion], hosts))
                mix.report(f"{ion.label}:free", exp(ln_free[ion]))
                energy += rho_c * exp(ln_free[ion]) * ln_free[ion]
            else:
                free = 1 - taken
                mix.require(free > -_OVERDRAWN, f"the imposed binding needs more {ion.name!r} than there is; add some.")
                energy += rho_c * free * log(where(free > _NONE_FREE, free, 1))
        mix.report("bound_fraction", shares)
        return energy + sum(self._on_sites(mix, filling, ln_free) for filling in fillings)

    def _report_hosts(self, mix: ic.Mixture, fillings: Sequence[Filling]) -> dict[str, Real]:
        """Reports the `coverage` by each guest, and returns that by all."""
        shares: dict[str, Real] = {}
        coverage: dict[Pair, Real] = {}
        for host in dict.fromkeys(filling.chain.species for filling in fillings):
            own = [filling for filling in fillings if filling.chain.species is host]
            each = {
                (host.label, g.species.label): mass_action.mean_over_sites(own, c)
                for c, g in enumerate(own[0].chain.guests)
            }
            shares[host.label], coverage = sum(each.values()), coverage | each
        mix.report("coverage", coverage)
        return shares

    def _on_sites(self, mix: ic.Mixture, filling: Filling, ln_free: Mapping[ic.Particle, ic.Scalar]) -> Real:
        model, chain = mix.term(BindingMSA), filling.chain
        basis, energy, costs = chain.sites.basis, filling.mixing(), []
        for guest, bound, fields in zip(chain.guests, filling.bound, model.fields(mix, chain), strict=True):
            # A polynomial through fractions can leave their range by its own error.
            mix.report(report_name(chain, guest, "profile"), bound, expand=lambda b: np.clip(basis @ b, 0, 1))
            mix.report(report_name(chain, guest, "field"), fields, expand=lambda field: basis @ field)
            ln_density = log(density_of(mix, guest.species))
            ln_activities = [guest.ln_affinities.get(kind, 0.0) + ln_density for kind in chain.sites.kinds]
            energy += chain.total(b * (1 - ln) for b, ln in zip(bound, ln_activities, strict=True))
            if chain.imposed is None:
                strength = mass_action.ordering_strength(chain, guest, model.bjerrum_length(mix))
                _warn_of_ordering(mix, chain, guest, strength)
                bending, pulls = mass_action.smoothing(chain, bound, strength)
                energy += bending
                parts = zip(fields, pulls, ln_activities, strict=True)
                costs.append([field + pull - ln - ln_free[guest.species] for field, pull, ln in parts])
        filling.minimize(mix, costs)
        return chain.per_volume(energy)


def _ideal_free_shares(mix: ic.Mixture) -> dict[str, Real]:
    """Where the descent starts."""

    def compute() -> dict[str, Real]:
        chains = mix.term(BindingMSA).chains(mix)
        ions = dict.fromkeys(guest.species for chain in chains for guest in chain.guests)
        return {ion.label: mass_action.ideal_free_share(mix, ion, chains) for ion in ions}

    return mix.once("binding MSA free shares", compute)


def _fillings(mix: ic.Mixture) -> dict[Chain, Filling]:
    chains = mix.term(BindingMSA).chains(mix)
    return mix.once("binding MSA fillings", lambda: {c: Filling(mix, c, _ideal_free_shares(mix)) for c in chains})


def _affinity(mix: ic.Mixture, constant: Real, bead: Sphere, ion: Sphere) -> ic.Scalar:
    return (constant + _NO_AFFINITY) * mix.term(ic.HardSphereTerm).contact_value(mix, bead.d, ion.d)


def _warn_of_ordering(mix: ic.Mixture, chain: Chain, guest: Guest, strength: Real) -> None:
    found = "the smooth profile" if chain.sites.roughness else "the minimum that annealing reaches"
    advice = "" if chain.sites.roughness else " Properties can jump; resolve_up_to=1 gives a smooth profile instead."
    mix.warn_if(
        (strength > 1) * (mix.sum(lambda s: 1 if s.label == guest.species.label else 0) > 0),
        f"{guest.species.name!r} ions bound on {chain.species.name!r} repel so strongly (z^2 lB / d is above about "
        f"7.1) that the binding MSA can have several roots. This is {found}; another may have a lower free energy."
        + advice,
    )


def _sphere_sum(mix: ic.Mixture, f: Callable[[Sphere], Real]) -> ic.Scalar:
    return mix.segment_sum(lambda segment: f(Sphere.of(mix, segment)))
