"""Sums over many species, which run as loops."""

import json

import attrs
import feos
import numpy as np
import pytest
import si_units as si

import isochor as ic
from isochor import Q
from isochor.compiler.looping import sums
from isochor.eos import system_of
from isochor.math import exp, sqrt
from isochor.species.distributions import Tabulated
from isochor_models.association import Wertheim
from isochor_models.cubic import CovolumeNRTL, HuronVidal
from isochor_models.hard_sphere import BMCSL
from peers import twins
from support.formula import Formula

COUNT = 13


def chains(count):
    return [
        ic.Species(f"s{k}", m=1 + 4 * k / count, sigma=Q(3.6 + k % 5 / 20, "angstrom"), epsilon_k=Q(150 + 2 * k, "K"))
        .replace(f"s{k}", molar_mass=Q(16 + k, "g/mol"))
        for k in range(count)
    ]  # fmt: skip


def loops_of(eos):
    return len(system_of(eos).coarsest.trace.loops)


@pytest.fixture
def short_loops(monkeypatch):
    """So that a few species, which compile quickly, take the way of many."""
    monkeypatch.setattr(sums, "_FEWEST_OPERATIONS", 1)


def require_agreement(eos, peer):
    """Up to second derivatives."""
    z = np.random.default_rng(0).dirichlet([2] * len(eos.species))
    state = eos.state(T="320 K", p="200 bar", z=z)
    theirs = feos.State(peer, 320 * si.KELVIN, pressure=200 * si.BAR, composition=z * si.MOL)
    assert state.ln_phi == pytest.approx(theirs.ln_phi(), abs=1e-8)
    jacobian = ic.PropertyPackage(eos).ln_phi_and_jacobian(320.0, 2e7, z, "liquid")[1]
    assert jacobian == pytest.approx(theirs.n_dln_phi_dnj(), abs=1e-7)
    residual_cp = theirs.molar_isobaric_heat_capacity(feos.Contributions.Residual) / (si.JOULE / si.MOL / si.KELVIN)
    assert state.cp.m_as("J/(mol*K)") - 50 == pytest.approx(residual_cp, rel=1e-7)
    assert sum(term["a_res"] for term in state.terms.values()) == pytest.approx(state.a_res, rel=1e-12)


def gas_of(species):
    return ic.IdealGas({s.name: "50 J/(mol*K)" for s in species})


@pytest.mark.parametrize(("count", "names"), [(37, []), (COUNT, ["water", "methanol"])])
def test_many_chains_agree_with_feos_up_to_second_derivatives(count, names):
    species = [*chains(count), *(ic.model("pc-saft", names, kij={}).species if names else ())]
    kij = {("s0", "s5"): 0.07, ("s9", "s2"): -0.04}
    eos = ic.model("pc-saft", species, kij=kij, ideal_gas=gas_of(species))
    assert loops_of(eos) == 2
    require_agreement(eos, twins.feos_pc_saft(species, kij))


def test_looped_dipoles_and_sites_agree_with_feos_up_to_third_derivatives(short_loops, tmp_path):
    sites = [[{"na": 1, "nb": 1 + k, "kappa_ab": 0.01 + k / 100, "epsilon_k_ab": 2000 - 200 * k}] for k in range(3)]
    fields = [{"mu": 2.7}, {"mu": 1.4}, {"mu": 2, "association_sites": sites[0]}, {"mu": 1}]
    fields += [{"association_sites": own} for own in sites[1:]]
    records = [
        {
            "identifier": {"name": f"s{k}"},
            "molarweight": 50,
            "m": 1.3 + k / 4,
            "sigma": 3.6 - k / 9,
            "epsilon_k": 230 + k,
        }
        | own
        for k, own in enumerate(fields)
    ]
    (path := tmp_path / "records.json").write_text(json.dumps(records))
    names, z = [record["identifier"]["name"] for record in records], np.full(6, 1 / 6)
    eos = ic.model(
        "pc-saft", names, parameters=path, kij={}, ideal_gas=ic.IdealGas(dict.fromkeys(names, "50 J/(mol*K)"))
    )
    peer = feos.EquationOfState.pcsaft(feos.Parameters.from_json(names, str(path)))
    assert loops_of(eos) == 4  # pairs and triples of dipoles; the sites' start, and their closures
    require_agreement(eos, peer)
    critical = feos.State.critical_point(peer, z)
    assert ic.critical_point(eos, z=z).T.m == pytest.approx(critical.temperature / si.KELVIN, rel=1e-8)


def test_looped_mie_chains_agree_with_feos(short_loops):
    species, kij = [s.replace(s.name, lr=12 + k, la=6) for k, s in enumerate(chains(4))], {("s0", "s2"): 0.05}
    eos = ic.model("saft-vr-mie", species, kij=kij, gamma_ij={("s0", "s2"): 0.025}, ideal_gas=gas_of(species))
    assert loops_of(eos) == 2  # the chains, and the pairs
    require_agreement(eos, twins.feos_mie(species, kij))


def test_real_mixtures_and_local_compositions_are_looped():
    names = [name for name in ic.substances("pc-saft") if name.endswith(("anone", "anol", "anal"))][:40]
    assert loops_of(ic.model("pc-saft", names, kij={})) == 6
    species = [ic.Species(f"s{k}", Tc=Q(300 + k, "K"), pc="40 bar", omega=0.2) for k in range(40)]
    assert loops_of(ic.model("peng-robinson", species, mixing=HuronVidal(CovolumeNRTL()), kij={})) == 2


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
    assert loops_of(eos) == 1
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
    "lopsided": (lambda _, mix, s, t: s.m * exp(t.epsilon_k / mix.T), np.outer(M, np.exp(EPSILON / 300)), 1),
    "an ordered table": (lambda term, _, s, t: term.depth(s, t, sqrt(s.m * t.m)), np.where(GIVEN, 50, PLAIN**0.5), 1),
    "the table in the other order": (lambda term, _, s, t: s.m * term.depth(t, s), M[:, None] * 50 * GIVEN.T, 1),
    "whether a pair is given": (lambda term, _, s, t: 9 if term.depth.has(s, t) else t.m, np.where(GIVEN, 9, M), 1),
    "like pairs apart": (lambda _, mix, s, t: 0 if s is t else s.m * t.m, PLAIN * (ROWS != NUMBERS), 1),
    "one name": (lambda _, mix, s, t: 7 if s.name == "s4" else t.m, np.where(ROWS == 4, 7, M), 1),
    "a fixed value": (lambda _, mix, s, t: s.m * (t.fixed("m") > 3), np.outer(M, M > 3), 0),
    "a name's text": (lambda _, mix, s, t: len(str(s.name)) * t.m, np.outer(2 + (NUMBERS > 9), M), 0),
    "one particle": (lambda _, mix, s, t: 7 if t is mix.species[6] else s.m, np.where(NUMBERS == 6, 7, M[:, None]), 0),
    "one pair": (lambda _, mix, s, t: (s is mix.species[3]) * (t is mix.species[8]) + s.m * t.m, PLAIN + GIVEN, 0),
    "the density": (lambda _, mix, s, t: s.m * exp(100 * t.m * mix.density), np.outer(M, np.exp(M / 10)), 1),
    "a requirement": (checked, PLAIN, 0),
}  # fmt: skip


@pytest.mark.parametrize("kind", SUMMANDS)
def test_a_summand_is_looped_only_where_that_gives_its_own_sum(kind, short_loops):
    summand, matrix, loops = SUMMANDS[kind]
    eos = ic.EOS(chains(COUNT), [BMCSL(), Attraction(summand, {("s3", "s8"): 50.0})])
    rho = 1e-3 * np.random.default_rng(1).dirichlet([3] * COUNT)
    state = eos.state(T="300 K", densities=Q(rho / 6.02214076e-7, "mol/m**3"))
    assert state.terms["Attraction"]["a_res"] == pytest.approx(-rho @ matrix @ rho / 1e-3, rel=1e-12)
    assert loops_of(eos) == loops


def held_pair(mix):
    first, second = mix.species[3], mix.species[8]
    return mix.pair_sum(lambda s, t: 40 if s is first and t is second else s.m * t.m)


def held_ids(mix):
    special = {(id(mix.species[3]), id(mix.species[8])): 40}
    return mix.pair_sum(lambda s, t: special.get((id(s), id(t)), s.m * t.m))


def crowded(mix, x):
    return mix.pair_sum(lambda s, t: exp(x * s.m / t.m))


def stationary(mix):
    """Its unknown settles where the slope of its pair sum is that at zero."""
    x = mix.unknown("x", start=0.1)
    return crowded(mix, x) - x * mix.pair_sum(lambda s, t: s.m / t.m)


def nested(mix):
    inner = crowded(mix, 100 * mix.density)
    return mix.pair_sum(lambda s, t: sqrt(s.m + 1e5 * inner * t.m))


def local(mix):
    around = mix.neighbor_sum(lambda s, t: exp(100 * mix.density * s.m / t.m))
    return mix.sum(lambda s: s.m * around(s) ** 2)


RATIOS = np.outer(M, 1 / M)


def crowding(rho):
    return np.exp(100 * rho.sum() * RATIOS)


ENERGIES = {
    "a pair that is held": (held_pair, lambda rho: rho @ np.where(GIVEN, 40, PLAIN) @ rho, 0),
    "a pair whose ids are held": (held_ids, lambda rho: rho @ np.where(GIVEN, 40, PLAIN) @ rho, 0),
    "lopsided triples": (
        lambda mix: mix.triple_sum(lambda s, t, u: 1e3 * s.m / (t.m + 2 * u.m) * (1 if s is u else 3)),
        lambda rho: 1e3 * np.einsum("i,jk,ik,i,j,k", M, 1 / np.add.outer(M, 2 * M), 3 - 2 * np.eye(COUNT), *[rho] * 3),
        1,
    ),
    "a derivative": (
        lambda mix: mix.derivative(lambda x: crowded(mix, 100 * mix.density * x), mix.density / mix.density),
        lambda rho: rho @ (crowding(rho) * 100 * rho.sum() * RATIOS) @ rho,
        0,
    ),
    "an unknown": (stationary, lambda rho: rho.sum() ** 2, 2),
    "a loop in a loop": (
        nested,
        lambda rho: rho @ np.sqrt(M[:, None] + 1e5 * (rho @ crowding(rho) @ rho) * M) @ rho,
        2,
    ),
    "neighbors": (local, lambda rho: rho @ (M * (crowding(rho) @ rho) ** 2), 1),
}


@pytest.mark.parametrize("kind", ENERGIES)
def test_an_energy_of_loops_has_the_potentials_of_its_formula(kind, short_loops):
    written, energy, loops = ENERGIES[kind]
    eos = ic.EOS(chains(COUNT), [BMCSL(), Formula(written)])
    rho = 1e-3 * np.random.default_rng(1).dirichlet([3] * COUNT)
    densities = Q(rho / 6.02214076e-7, "mol/m**3")
    found, spheres = (own.state(T="300 K", densities=densities) for own in (eos, ic.EOS(chains(COUNT), [BMCSL()])))
    expected = [energy(rho + 1e-30j * step).imag / 1e-30 for step in np.eye(COUNT)]
    assert found.mu_res - spheres.mu_res == pytest.approx(expected, rel=1e-9)
    assert loops_of(eos) == loops


def test_a_looped_summand_still_warns(short_loops):
    def summand(_, mix, s, t):
        mix.warn_if(s.epsilon_k + t.epsilon_k > mix.T, "Too cold.")
        return s.m * t.m

    eos = ic.EOS(chains(COUNT), [BMCSL(), Attraction(summand)])
    assert loops_of(eos) == 2
    eos.state(T="349 K", density="1 mol/L", z=np.ones(COUNT))
    with pytest.warns(ic.IsochorWarning, match="Too cold"):
        eos.state(T="347 K", density="1 mol/L", z=np.ones(COUNT))


@pytest.mark.filterwarnings("error")
def test_a_long_sum_that_cannot_be_a_loop_says_why_before_it_is_traced():
    with pytest.raises(ic.IsochorWarning, match=r"minutes or more .* it calls mix\.require"):
        ic.EOS(chains(400), [Attraction(checked)])


def test_a_family_beside_many_species_is_its_members_listed():
    species, lengths, z = chains(COUNT), [20.0, 50.0], np.full(COUNT + 1, 1 / (COUNT + 1))
    polymer = ic.Species("polymer", m=1, sigma="4 angstrom", epsilon_k="250 K")
    family = ic.Family("polymer", Tabulated(lengths, [1, 3]), lambda m: polymer.replace("polymer", m=m))
    members = [polymer.replace(f"member {m}", m=m) for m in lengths]
    mixed, listed = (ic.model("pc-saft", [*species, *more], kij={}) for more in ([family], members))
    found = mixed.state(T="400 K", p="300 bar", z=z)
    expected = listed.state(T="400 K", p="300 bar", z=[*z[:-1], z[0] / 4, 3 * z[0] / 4])
    assert loops_of(mixed) == 2
    assert found.ln_phi[:COUNT] == pytest.approx(expected.ln_phi[:COUNT], abs=1e-9)


def test_many_species_with_many_sites_warn_of_slow_flashes():
    alcohols = [s.replace(s.name, na=1, nb=1, kappa_ab=0.02, epsilon_k_ab="2500 K") for s in chains(150)]
    with pytest.warns(ic.IsochorWarning, match="150 species and 300 internal unknowns"):
        ic.EOS(alcohols, [BMCSL(), Wertheim()])
