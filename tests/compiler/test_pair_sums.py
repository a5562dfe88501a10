"""Pair sums over many species, which run as loops."""

import attrs
import feos
import numpy as np
import pytest
import si_units as si

import isochor as ic
from isochor import Q
from isochor.eos import system_of
from isochor.math import exp, sqrt
from isochor.species.distributions import Tabulated
from isochor_models.hard_sphere import BMCSL
from peers import twins

COUNT = 13


def chains(count):
    return [
        ic.Species(f"s{k}", m=1 + 4 * k / count, sigma=Q(3.6 + k % 5 / 20, "angstrom"), epsilon_k=Q(150 + 2 * k, "K"))
        .replace(f"s{k}", molar_mass=Q(16 + k, "g/mol"))
        for k in range(count)
    ]  # fmt: skip


def loops_of(eos):
    return [len(own.blocks) for own in system_of(eos).coarsest.trace.pair_sums]


@pytest.mark.parametrize(("count", "names"), [(37, []), (COUNT, ["water", "methanol"])])
def test_many_chains_agree_with_feos_up_to_second_derivatives(count, names):
    species = [*chains(count), *(ic.model("pc-saft", names, kij={}).species if names else ())]
    kij = {("s0", "s5"): 0.07, ("s9", "s2"): -0.04}
    gas = ic.IdealGas({s.name: "50 J/(mol*K)" for s in species})
    eos, z = (
        ic.model("pc-saft", species, kij=kij, ideal_gas=gas),
        np.random.default_rng(0).dirichlet([2] * len(species)),
    )
    state = eos.state(T="320 K", p="200 bar", z=z)
    theirs = feos.State(
        twins.feos_pc_saft(species, kij), 320 * si.KELVIN, pressure=200 * si.BAR, composition=z * si.MOL
    )
    assert loops_of(eos) == [1, 1]
    assert state.ln_phi == pytest.approx(theirs.ln_phi(), abs=1e-8)
    jacobian = ic.PropertyPackage(eos).ln_phi_and_jacobian(320.0, 2e7, z, "liquid")[1]
    assert jacobian == pytest.approx(theirs.n_dln_phi_dnj(), abs=1e-7)
    residual_cp = theirs.molar_isobaric_heat_capacity(feos.Contributions.Residual) / (si.JOULE / si.MOL / si.KELVIN)
    assert state.cp.m_as("J/(mol*K)") - 50 == pytest.approx(residual_cp, rel=1e-7)
    assert sum(term["a_res"] for term in state.terms.values()) == pytest.approx(state.a_res, rel=1e-12)


def test_a_cubics_critical_point_has_the_third_derivatives_of_its_loop():
    """Copies of one substance are that substance."""
    light, heavy = ic.model("peng-robinson", ["methane", "butane"], kij={}).species
    copies = [light.replace(f"light {k}") for k in range(6)] + [heavy.replace(f"heavy {k}") for k in range(7)]
    kij = {(a.name, b.name): 0.02 for a in copies[:6] for b in copies[6:]}
    eos = ic.model("peng-robinson", copies, kij=kij)
    found = ic.critical_point(eos, z=[0.1] * 6 + [0.4 / 7] * 7)
    expected = ic.critical_point(
        ic.model("peng-robinson", [light, heavy], kij={("methane", "butane"): 0.02}), z=[0.6, 0.4]
    )
    assert loops_of(eos) == [1]
    assert [found.T.m, found.p.m] == pytest.approx([expected.T.m, expected.p.m], rel=1e-7)


@attrs.frozen
class Attraction(ic.Contribution):
    summand: object
    depth: ic.PairTable = ic.pair_parameter(ordered=True)

    def helmholtz(self, mix):
        return -mix.pair_sum(lambda s, t: self.summand(self, mix, s, t))


def checked(term, mix, s, t):
    mix.require(s.m + t.m > 0, "No chain is shorter than nothing.")
    return s.m * t.m


NUMBERS = np.arange(COUNT)
M, EPSILON, ROWS = 1 + 4 * NUMBERS / COUNT, 150 + 2.0 * NUMBERS, NUMBERS[:, None]
PLAIN, GIVEN = np.outer(M, M), (ROWS == 3) & (NUMBERS == 8)
# The summand, its matrix at 300 K and 0.001 molecules per cubic angstrom, and its loops.
SUMMANDS = {
    "lopsided": (lambda _, mix, s, t: s.m * exp(t.epsilon_k / mix.T), np.outer(M, np.exp(EPSILON / 300)), [1]),
    "an ordered table": (lambda term, _, s, t: term.depth(s, t, sqrt(s.m * t.m)), np.where(GIVEN, 50, PLAIN**0.5), [1]),
    "the table in the other order": (lambda term, _, s, t: s.m * term.depth(t, s), M[:, None] * 50 * GIVEN.T, [1]),
    "whether a pair is given": (lambda term, _, s, t: 9 if term.depth.has(s, t) else t.m, np.where(GIVEN, 9, M), [7]),
    "like pairs apart": (lambda _, mix, s, t: 0 if s is t else s.m * t.m, PLAIN * (ROWS != NUMBERS), [1]),
    "one name": (lambda _, mix, s, t: 7 if s.name == "s4" else t.m, np.where(ROWS == 4, 7, M), [3]),
    "a fixed value": (lambda _, mix, s, t: s.m * (t.fixed("m") > 3), np.outer(M, M > 3), []),
    "a name's text": (lambda _, mix, s, t: len(str(s.name)) * t.m, np.outer(2 + (NUMBERS > 9), M), []),
    "one particle": (lambda _, mix, s, t: 7 if t is mix.species[6] else s.m, np.where(NUMBERS == 6, 7, M[:, None]), []),
    "the density": (lambda _, mix, s, t: s.m * t.m * exp(100 * mix.density), PLAIN * np.exp(0.1), []),
    "a requirement": (checked, PLAIN, []),
}  # fmt: skip


@pytest.mark.parametrize("kind", SUMMANDS)
def test_a_summand_is_looped_only_where_that_gives_its_own_sum(kind):
    summand, matrix, loops = SUMMANDS[kind]
    eos = ic.EOS(chains(COUNT), [BMCSL(), Attraction(summand, {("s3", "s8"): 50.0})])
    rho = 1e-3 * np.random.default_rng(1).dirichlet([3] * COUNT)
    state = eos.state(T="300 K", densities=Q(rho / 6.02214076e-7, "mol/m**3"))
    assert state.terms["Attraction"]["a_res"] == pytest.approx(-rho @ matrix @ rho / 1e-3, rel=1e-12)
    assert loops_of(eos) == loops


def test_a_family_beside_many_species_is_its_members_listed():
    species, lengths, z = chains(COUNT), [20.0, 50.0], np.full(COUNT + 1, 1 / (COUNT + 1))
    polymer = ic.Species("polymer", m=1, sigma="4 angstrom", epsilon_k="250 K")
    family = ic.Family("polymer", Tabulated(lengths, [1, 3]), lambda m: polymer.replace("polymer", m=m))
    members = [polymer.replace(f"member {m}", m=m) for m in lengths]
    mixed, listed = (ic.model("pc-saft", [*species, *more], kij={}) for more in ([family], members))
    found = mixed.state(T="400 K", p="300 bar", z=z)
    expected = listed.state(T="400 K", p="300 bar", z=[*z[:-1], z[0] / 4, 3 * z[0] / 4])
    assert loops_of(mixed) == [1, 1]
    assert found.ln_phi[:COUNT] == pytest.approx(expected.ln_phi[:COUNT], abs=1e-9)
