"""The Helmholtz energy of sticky ions: the MSA outside the cores, and the HNC or PY closure on the shells."""

from collections.abc import Callable, Iterable, Sequence
from itertools import combinations_with_replacement
from typing import ClassVar, Literal

import attrs
from numpy.polynomial.legendre import leggauss

import isochor as ic
from isochor.math import Real, exp, expm1, log1p, maximum, pi, sqrt
from isochor_models.msa import unknown_gamma
from isochor_models.sticky.pairs import Pair, shells
from isochor_models.sticky.structure import NO_IONS, SAME_LENGTH, Ion, Solution, Structure

# Gauss-Legendre on [0, 1], for switching the shells on.
_NODES, _WEIGHTS = ((leggauss(6)[0] + 1) / 2).tolist(), (leggauss(6)[1] / 2).tolist()
# The sticky energy is the depth of a square well this wide, in contact distances.
_WELL_WIDTH = 0.1
_DEEPEST_WELL = 700  # kT; the exponential of 710 overflows
_PAST_THE_FOLD = (
    "The sticky attraction is too strong here: the solution for Lambda ends in a fold. "
    "Weaken the attraction, or move a bond_length closer to contact."
)


@attrs.frozen
class StickyMSA(ic.ElectrostaticTerm):
    """The MSA for spheres of which chosen pairs stick. It is exact at contact and an approximation with overlap.

    Args:
        permittivity: Relative, as a number or a `Permittivity`.
        energy: U of each sticky pair, such as "-2000 K" or a value in J/mol; negative attracts.
        stickiness: Or its xi = 1 / tau, a plain number.
        bond_length: Of a sticky pair, such as "0.3 nm": from half the larger diameter up to contact, the default.
        closure: On the shells. "PY" gives Baxter's adhesive spheres.
    """

    reference: ClassVar[str] = (
        "The sticky electrolyte model of Lee, Rasaiah and Cummings, for unequal ions that may overlap: see "
        "docs/models/sticky.md."
    )

    energy: ic.PairTable = ic.pair_parameter("energy")
    stickiness: ic.PairTable = ic.pair_parameter()
    bond_length: ic.PairTable = ic.pair_parameter("length")
    closure: Literal["HNC", "PY"] = "HNC"

    def __attrs_post_init__(self) -> None:
        if self.closure not in ("HNC", "PY"):
            raise ic.InputError(f"closure must be 'HNC' or 'PY', not {self.closure!r}.")
        for pair in self.energy.keys() & self.stickiness.keys():
            raise ic.InputError(f"The pair {pair} has both an energy and a stickiness; keep one.")
        for pair in self.bond_length.keys() - self.energy.keys() - self.stickiness.keys():
            raise ic.InputError(f"bond_length: the pair {pair} is not sticky; give it an energy or a stickiness.")

    def helmholtz(self, mix: ic.Mixture) -> Real:
        def ion(s: ic.Particle) -> Ion:
            return mix.once(("sticky ion", id(s)), lambda: _ion(mix, s))

        solution = Solution(self.bjerrum_length(mix), lambda f: mix.sum(lambda s: f(ion(s))))
        particles, pairs = self._sticky_pairs(mix, ion)
        xi = [self._stickiness(mix, s, t, pair) for (s, t), pair in zip(particles, pairs, strict=True)]

        # The unknown is h - c on each shell. The stickiness rises from zero, which selects the physical branch.
        indirect = mix.unknowns("indirect_correlation", [0] * len(pairs), scales=[2] * len(pairs))
        cavities = [exp(value) if self.closure == "HNC" else 1 + value for value in indirect]
        Lambdas = [expm1(mix.coupling * log1p(x)) * y for x, y in zip(xi, cavities, strict=True)]
        actual = _structure(mix, "gamma", solution, pairs, Lambdas)
        for pair, value in zip(pairs, indirect, strict=True):
            mix.closure(value, value - _indirect_correlation(actual, pair))
        mix.explain_fold(_PAST_THE_FOLD)
        ln_y = [self._ln_cavity(mix, value) for value in indirect]

        plain = _structure(mix, "gamma_msa", solution, [], []) if pairs else actual
        msa = plain.electrostatic_energy() + plain.gamma**3 / (3 * pi)
        if not pairs:
            energy = msa
        elif self.closure == "HNC" and all(self._is_at_contact(mix, s, t) for s, t in particles):
            energy = _closed_form(solution, actual, pairs, Lambdas, ln_y)
        else:
            energy = msa + self._switching_work(mix, solution, pairs, Lambdas, ln_y)

        well_depths = [self.energy(s, t, 0) for s, t in particles]
        stuck = sum(pair.bonds(Lambda) * U for pair, Lambda, U in zip(pairs, Lambdas, well_depths, strict=True))
        mix.report("a_sticky", (energy - msa) / mix.density)
        mix.report("u_sticky", stuck / mix.T / mix.density)
        mix.report("u_electrostatic", actual.electrostatic_energy() / mix.density)
        mix.report("u_coulomb", actual.coulomb_energy() / mix.density)
        mix.report("diameter", {s.label: ion(s).sigma for s in mix.species}, "nm")
        mix.report("charge", {s.label: ion(s).z for s in mix.species})
        mix.report("bond_length", _by_pair(pairs, [pair.length for pair in pairs]), "nm")
        mix.report("stickiness", _by_pair(pairs, xi))
        mix.report("Lambda", _by_pair(pairs, Lambdas))
        mix.report("cavity", _by_pair(pairs, cavities))
        mix.report("indirect_correlation", _by_pair(pairs, indirect))
        _report_association(mix, pairs, Lambdas)
        return energy

    def _sticky_pairs(
        self, mix: ic.Mixture, ion: Callable[[ic.Particle], Ion]
    ) -> tuple[list[tuple[ic.Particle, ic.Particle]], list[Pair]]:
        named = {name for pair in (*self.energy, *self.stickiness) for name in pair}
        for name in named - {s.name for s in mix.species}:
            raise ic.InputError(f"{name!r} is not a species; whole ions stick, so name two of them.")
        particles, pairs = [], []
        present = zip(mix.species, mix.weighted(lambda s: s.name in named), strict=True)
        for (s, rho_s), (t, rho_t) in combinations_with_replacement(present, 2):
            if self.energy.has(s, t) or self.stickiness.has(s, t):
                particles.append((s, t))
                pairs.append(Pair(ion(s), ion(t), rho_s, rho_t, self._overlap(mix, s, t)))
        return particles, pairs

    def _is_at_contact(self, mix: ic.Mixture, s: ic.Particle, t: ic.Particle) -> bool:
        """Whether the pair is at contact at every temperature."""
        if not self.bond_length.has(s, t):
            return True
        spheres, first, second = mix.term(ic.HardSphereTerm), s.fixed("sigma"), t.fixed("sigma")
        if first is None or second is None or any(spheres.diameter(mix, k) is not k.sigma for k in (s, t)):
            return False
        return bool(abs(self.bond_length[s.name, t.name].m_as("angstrom") - (first + second) / 2) < SAME_LENGTH)

    def _overlap(self, mix: ic.Mixture, s: ic.Particle, t: ic.Particle) -> Real:
        if not self.bond_length.has(s, t):
            return 0
        first, second = (mix.term(ic.HardSphereTerm).diameter(mix, k) for k in (s, t))
        length, subject = self.bond_length(s, t), f"The bond_length of {s.name!r} and {t.name!r}"
        overlap = (first + second) / 2 - length
        if self._is_at_contact(mix, s, t):
            remedy = "leave it out to follow their diameters, or start it below contact"
            mix.require(abs(overlap) < SAME_LENGTH, f"{subject} was given at contact and cannot leave it; {remedy}.")
            return 0
        mix.require(overlap > -SAME_LENGTH, f"{subject} is past contact; it is at most the mean of their diameters.")
        is_long_enough = length > maximum(first, second) / 2 - SAME_LENGTH
        mix.require(is_long_enough, f"{subject} is too short; it is at least half the larger of their diameters.")
        return overlap

    def _stickiness(self, mix: ic.Mixture, s: ic.Particle, t: ic.Particle, pair: Pair) -> Real:
        if self.energy.has(s, t):
            depth = -self.energy(s, t) / mix.T
            cause = f"The stickiness of {s.name!r} and {t.name!r} overflows; weaken their energy."
            mix.require(depth < _DEEPEST_WELL, cause)
            return 12 * _WELL_WIDTH * (1 + pair.overlap / pair.length) * exp(depth)
        mix.require(self.stickiness(s, t) >= 0, f"The stickiness of {s.name!r} and {t.name!r} must be zero or more.")
        return self.stickiness(s, t)

    def _ln_cavity(self, mix: ic.Mixture, indirect: Real) -> Real:
        if self.closure == "HNC":
            return indirect
        mix.require(indirect > -1, "The PY closure gives a negative cavity value here; use closure='HNC'.")
        return log1p(indirect)

    def _switching_work(
        self, mix: ic.Mixture, solution: Solution, pairs: Sequence[Pair], Lambdas: Sequence[Real], ln_y: Sequence[Real]
    ) -> Real:
        """The energy relative to the plain MSA, along the straight path from Lambda = 0."""
        per_bond = [value - 1 for value in ln_y]
        for node, (t, weight) in enumerate(zip(_NODES, _WEIGHTS, strict=True)):
            structure = _structure(mix, f"gamma_node_{node}", solution, pairs, [t * Lambda for Lambda in Lambdas])
            for k, pair in enumerate(pairs):
                per_bond[k] -= weight * self._ln_cavity(mix, _indirect_correlation(structure, pair))
        return sum(pair.bonds(Lambda) * work for pair, Lambda, work in zip(pairs, Lambdas, per_bond, strict=True))


def _ion(mix: ic.Mixture, s: ic.Particle) -> Ion:
    if s.beads or s.fixed("m", 1) != 1:
        raise ic.InputError(f"{s.name!r} is a chain, but this model takes single spheres; leave out m and beads.")
    return Ion(s.label, s.charge, mix.term(ic.HardSphereTerm).diameter(mix, s))


def _structure(
    mix: ic.Mixture, name: str, solution: Solution, pairs: Sequence[Pair], Lambdas: Sequence[Real]
) -> Structure:
    """At these Lambdas, with a Gamma of its own."""
    strength = solution.total(lambda k: k.z**2) + NO_IONS
    kappa = sqrt(4 * pi * solution.bjerrum_length * strength)
    gamma = unknown_gamma(mix, name, kappa, solution.total(lambda k: k.z**2 * k.sigma) / strength)
    structure = Structure(solution, shells(pairs, Lambdas), gamma)
    mix.closure(gamma, structure.screening_residual())
    return structure


def _indirect_correlation(structure: Structure, pair: Pair) -> Real:
    return -1 - structure.direct_correlation(pair.first, pair.second, pair.overlap)


def _closed_form(
    solution: Solution, structure: Structure, pairs: Sequence[Pair], Lambdas: Sequence[Real], ln_y: Sequence[Real]
) -> Real:
    """The whole energy under the HNC closure, when every shell is at contact."""
    void, own = structure.void, shells(pairs, Lambdas)

    def contact_value(pair: Pair) -> Real:
        """Of hard spheres, by Percus and Yevick."""
        return 1 / void + pi * pair.first.sigma * pair.second.sigma * structure.area / (4 * void**2 * pair.length)

    def triangles(i: Ion) -> Real:
        return sum(
            j.partner_density * j.theta * k.partner_density * k.theta * structure.theta(j.partner, k.partner)
            for j in own.get(i.label, ())
            for k in own[i.label]
        )

    bonding = sum(
        pair.bonds(Lambda) * (value - contact_value(pair))
        for pair, Lambda, value in zip(pairs, Lambdas, ln_y, strict=True)
    )
    clusters = solution.total(lambda i: structure.omega(i) ** 2 / (2 * void) - triangles(i) / (6 * pi))
    return structure.electrostatic_energy() + structure.gamma**3 / (3 * pi) + bonding + clusters


def _by_pair(pairs: Sequence[Pair], values: Iterable[Real]) -> dict[tuple[str, str], Real]:
    """Keyed by two names, in either order."""
    table = {(pair.first.label, pair.second.label): value for pair, value in zip(pairs, values, strict=True)}
    return table | {(second, first): value for (first, second), value in table.items()}


def _report_association(mix: ic.Mixture, pairs: Sequence[Pair], Lambdas: Sequence[Real]) -> None:
    """alpha_ij, the mean number of j stuck to one i."""
    lengths = _by_pair(pairs, [pair.length for pair in pairs])
    alpha: dict[tuple[str, str], Real] = {}
    for i, own in shells(pairs, Lambdas).items():
        row = {(i, s.partner.label): 2 * s.partner_density * s.theta * lengths[i, s.partner.label] for s in own}
        mix.warn_if(
            sum(row.values()) > 1,
            f"The degree of association of {i!r} is above 1. Sticky bonds do not saturate, so it no longer counts "
            "ion pairs.",
        )
        alpha |= row
    mix.report("association", alpha)
