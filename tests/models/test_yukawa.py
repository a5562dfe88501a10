"""The Yukawa chain model's exact limits and its equilibria."""

import math
import pickle

import numpy as np
import pytest
from hypothesis import given, strategies as st

import isochor as ic
from isochor import Q
from isochor_models.chain import TPT1, DimerTPT
from isochor_models.hard_sphere import BMCSL
from isochor_models.yukawa import YukawaMSA
from support.yukawa_fluids import MIXTURE, UNITS, A, B, chain, fluid, pair_tail, spheres_of_many_sizes, state_at, tail

TWO_TAILS = [tail(1.8, 1.5), tail(4.0, -0.8)]
SIZES = ic.distributions.Beta(mean="1 angstrom", width=0.02, maximum="2 angstrom")


def tail_at(eos, T, *densities):
    return state_at(eos, T, *densities).terms["YukawaMSA"]


def assert_same(state, other):
    assert state.a_res == pytest.approx(other.a_res, rel=1e-11)
    assert UNITS.reduce(state.p) == pytest.approx(UNITS.reduce(other.p), rel=1e-11)
    assert state.terms["YukawaMSA"].gamma.m == pytest.approx(other.terms["YukawaMSA"].gamma.m, rel=1e-11)


def assert_coexist(phases):
    potentials = [phase.mu_res + np.log(phase.densities.m) for phase in phases]
    np.testing.assert_allclose(potentials[0], potentials[1], atol=1e-8)
    assert phases[1].packing_fraction > 1.05 * phases[0].packing_fraction


@given(z=st.floats(0.5, 12), eta=st.floats(0.01, 0.55), strength=st.floats(-30, 0.04))
def test_monomers_follow_the_known_msa(z, eta, strength):
    K, c, E = strength * z**2 / (1 + z), 1 - eta, math.exp(-z)
    term = tail_at(fluid(chain(1), tails=[tail(z, K)]), 1.0, 6 * eta / math.pi)
    L = 12 * eta * ((1 + eta / 2) * z + 1 + 2 * eta)
    H = E * L + c**2 * z**3 + 6 * eta * c * z**2 + 18 * eta**2 * z - 12 * eta * (1 + 2 * eta)
    Phi, psi = H / (z**3 * c**2), (z**2 * c**2 * (1 - E) - 12 * eta * c * (1 - z / 2 - (1 + z / 2) * E)) / H
    Gamma = UNITS.reduce(term.gamma)
    assert Gamma > -z / 2
    assert Gamma * (Gamma + z) * (1 + psi * Gamma) ** 2 == pytest.approx(-6 * eta * K / Phi**2, rel=1e-10)
    energy = -K * (L / (z**2 * c**2 * Phi) - Gamma / (Phi**2 * (1 + psi * Gamma)))
    assert term.u_total == pytest.approx(energy, rel=1e-10)


def test_the_helmholtz_energy_is_the_integral_of_the_energy_over_the_coupling():
    eos, (nodes, weights) = fluid(*MIXTURE, tails=TWO_TAILS), np.polynomial.legendre.leggauss(20)
    couplings = (nodes + 1) / 2
    integral = sum(w / 2 * tail_at(eos, 2 / x, 0.08, 0.1).u_total / x for x, w in zip(couplings, weights, strict=True))
    state = state_at(eos, 2.0, 0.08, 0.1)
    term = state.terms["YukawaMSA"]
    assert term.a_res + term.u_isolated == pytest.approx(integral, rel=1e-12)


def test_the_internal_energy_is_that_of_the_pairs():
    state = state_at(fluid(chain(8)), 2.3, 0.085)
    term = state.terms["YukawaMSA"]
    assert state.u_res == pytest.approx(term.u_total - term.u_isolated, rel=1e-12)


@pytest.mark.parametrize(("m", "pairs"), [(1, 0), (2, 1), (3, 2 - math.expm1(-1.8) / 3.6)])
def test_a_thin_gas_keeps_the_energy_of_its_molecules_alone(m, pairs):
    state = state_at(fluid(chain(m)), 2.0, 1e-18)
    assert state.terms["YukawaMSA"].u_total == pytest.approx(-pairs / 2, abs=1e-14)
    assert state.mu_res == pytest.approx(0, abs=1e-14)


def test_the_second_virial_coefficient_of_monomers():
    # Spheres, the tail in first order, and the ring of two tails; that is all that the MSA keeps at this order.
    z, K = 1.8, 0.5
    virial = 2 * math.pi / 3 - 2 * math.pi * K * (1 + z) / z**2 - math.pi * K**2 / (2 * z)
    eos = fluid(chain(1), tails=[tail(z, K)])
    assert state_at(eos, 1.0, 1e-8).a_res / 1e-8 == pytest.approx(virial, rel=1e-6)


SIZE_OF = {"A": 1.0, "B": 1.3}
AS_PAIRS = {
    (s.name, t.name): s.w * t.w * math.sqrt(SIZE_OF[s.name] * SIZE_OF[t.name]) * 2 / (SIZE_OF[s.name] + SIZE_OF[t.name])
    for s, t in ((A, A), (A, B), (B, B))
}


@pytest.mark.parametrize(
    ("species", "tails", "densities"),
    [
        pytest.param(MIXTURE, [pair_tail(1.8, AS_PAIRS)], (0.08, 0.1), id="as pairs"),
        pytest.param(MIXTURE, [tail(1.8, 0.3, weight="w"), tail(1.8, 0.7, weight="w")], (0.08, 0.1), id="split tail"),
        pytest.param(MIXTURE, [tail(weight="w"), tail(5.0, 0.0, weight="w")], (0.08, 0.1), id="zero tail"),
        pytest.param((ic.Species("BAA", beads=[B, A, A]), MIXTURE[1]), None, (0.08, 0.1), id="reversed"),
        pytest.param((*MIXTURE, MIXTURE[1].replace("twin")), None, (0.08, 0.03, 0.07), id="split species"),
        pytest.param((*MIXTURE, ic.Species("absent", beads=[A])), None, (0.08, 0.1, 0), id="absent species"),
    ],
)
def test_one_fluid_written_in_another_way_is_the_same(species, tails, densities):
    plain = [tail(weight="w")]
    rewritten = state_at(fluid(*species, tails=tails or plain), 2.0, *densities)
    assert_same(rewritten, state_at(fluid(*MIXTURE, tails=plain), 2.0, 0.08, 0.1))


def test_pairs_of_one_name_may_differ_in_size():
    beads = [ic.Bead(sigma="1 angstrom"), ic.Bead(sigma="1.3 angstrom")]
    by_species = fluid(ic.Species("AB", beads=beads), tails=[pair_tail(1.8, {("AB", "AB"): 1.0})])
    by_bead = fluid(ic.Species("AB", beads=[A, B]), tails=[pair_tail(1.8, dict.fromkeys(AS_PAIRS, 1.0))])
    assert_same(state_at(by_species, 2.0, 0.15), state_at(by_bead, 2.0, 0.15))


@pytest.mark.parametrize("tails", [[tail()], TWO_TAILS], ids=["one tail", "two tails"])
def test_a_run_equals_its_beads_one_by_one(tails):
    beads = [ic.Bead(f"bead {k}", sigma="1 angstrom") for k in range(6)]
    states = [state_at(fluid(species, tails=tails), 3.0, 0.1) for species in (chain(6), ic.Species("6", beads=beads))]
    assert_same(*states)


@pytest.mark.parametrize("m", [100, 129, 1000, 1234.5])
def test_long_chains_are_the_same_in_one_mode_and_in_two(m):
    halves = [tail(1.8, 0.3), tail(1.8, 0.7)]
    assert_same(state_at(fluid(chain(m), tails=halves), 3.0, 0.6 / m), state_at(fluid(chain(m)), 3.0, 0.6 / m))


def test_a_thousand_listed_beads_are_a_chain_of_that_length():
    listed = ic.Species("listed", beads=[A] * 1000)
    assert_same(state_at(fluid(listed), 3.0, 6e-4), state_at(fluid(chain(1000)), 3.0, 6e-4))


@pytest.mark.parametrize("beads", [[(2.5, A)], [(1.25, A), (1.25, A)], [ic.Bead(sigma="1 angstrom", segments=2.5)]])
def test_a_fractional_count_of_beads_is_a_chain_of_that_length(beads):
    assert_same(state_at(fluid(ic.Species("counted", beads=beads)), 3.0, 0.2), state_at(fluid(chain(2.5)), 3.0, 0.2))


@pytest.mark.parametrize("m", [1, 1.4, 2, 2.5, 16])
def test_dimer_tpt_counts_sphere_bonds_and_dimer_bonds(m):
    eta = 0.3
    spheres, dimers = math.log((1 - eta / 2) / (1 - eta) ** 3), math.log((1 + 2 * eta) / (1 - eta) ** 2)
    expected = -(m - 1) * spheres if m <= 2 else -m / 2 * spheres - (m / 2 - 1) * dimers
    state = state_at(ic.EOS([chain(m)], [BMCSL(), DimerTPT()]), 1.0, 6 * eta / (math.pi * m))
    assert state.terms["DimerTPT"].a_res == pytest.approx(expected, rel=1e-13)


def test_dimer_tpt_stands_in_for_tpt1_in_pc_saft():
    ethane = ic.model("pc-saft", ["ethane"])
    swapped = ic.EOS(ethane.species, [DimerTPT() if isinstance(t, TPT1) else t for t in ethane.contributions])
    assert any(isinstance(term, DimerTPT) for term in swapped.contributions)
    conditions = {"T": "250 K", "density": "15 mol/L"}
    assert swapped.state(**conditions).a_res == pytest.approx(ethane.state(**conditions).a_res, rel=1e-13)


@pytest.mark.parametrize(("m", "count"), [(3, 1), (4, 2), (5, 1)])
def test_only_the_four_mer_has_two_critical_points(m, count):
    assert len(ic.critical_points(fluid(chain(m)))) == count


@pytest.mark.parametrize(("m", "T"), [(1, 0.9), (1, 0.62), (2, 1.0), (4, 1.2), (8, 1.8), (16, 1.6)])
def test_solvers_step_over_the_gap(m, T):
    eos, kelvin, inside = fluid(chain(m)), UNITS.temperature(T), 0.14 * 6 / (math.pi * m)
    with pytest.raises(ic.NoSolutionError, match="flash"):
        state_at(eos, T, inside)
    saturated = ic.saturation(eos, T=kelvin)
    assert_coexist(saturated.phases)
    vapor, liquid = (phase.packing_fraction for phase in saturated.phases)
    for ratio in (1e-3, 0.99, 1.01, 1e3):
        (phase,) = ic.flash(eos, T=kelvin, p=ratio * saturated.p).phases
        assert phase.packing_fraction < vapor if ratio < 1 else phase.packing_fraction > liquid
        root = eos.state(T=kelvin, p=ratio * saturated.p)
        assert root.packing_fraction == pytest.approx(phase.packing_fraction, rel=1e-6, abs=0)
    split = ic.flash(eos, T=kelvin, density=UNITS.density(inside))
    assert [phase.packing_fraction for phase in split.phases] == pytest.approx([vapor, liquid], rel=1e-7, abs=0)


def test_the_dome_of_the_four_mer_passes_both_critical_points_and_a_triple_point():
    diagram = ic.phase_envelope(fluid(chain(4)))
    assert [state.T.m for state in diagram.critical_points] == pytest.approx([1.996530, 1.993395], abs=1e-6)
    (triple,) = diagram.three_phase_points
    assert_coexist(triple.phases[:2])
    assert_coexist(triple.phases[1:])


def test_the_dome_of_a_long_chain_has_its_thin_critical_point():
    eos = fluid(chain(1000))
    (on_the_dome,) = ic.phase_envelope(eos).critical_points
    assert on_the_dome.T.m == pytest.approx(ic.critical_point(eos).T.m, rel=1e-7)


@pytest.mark.parametrize("T", [1.9912, 1.9936, 1.9945, 1.9950, 1.9958])
def test_the_four_mer_saturates_at_given_pressure_between_its_critical_points(T):
    eos = fluid(chain(4))
    p = ic.saturation(eos, T=UNITS.temperature(T)).p
    assert_coexist(ic.saturation(eos, p=p).phases)


def test_a_vapor_that_underflows_is_named_as_the_cause():
    with pytest.raises(ic.ConvergenceError, match="too thin"):
        ic.saturation(fluid(chain(1000)), T=UNITS.temperature(1.74))


def test_a_binary_diagram_runs_between_the_saturated_pure_fluids():
    T, eos = UNITS.temperature(1.0), fluid(chain(1, "monomer"), chain(2, "dimer"))
    (curve, *_) = ic.binary_diagram(eos, T=T).curves
    pure = [UNITS.reduce(ic.saturation(fluid(chain(m)), T=T).p) for m in (2, 1)]
    assert sorted(UNITS.reduce(curve[k].p) for k in (0, -1)) == pytest.approx(pure, rel=1e-3)
    assert_coexist(curve[len(curve) // 2].phases)


def test_a_family_of_sizes_is_truncatable_and_equals_its_members():
    sizes, shares = [0.8, 1.0, 1.25], [0.3, 0.5, 0.2]
    family = spheres_of_many_sizes(ic.distributions.Tabulated(Q(sizes, "angstrom"), shares))
    members = [ic.Species(str(size), sigma=Q(size, "angstrom"), w=size) for size in sizes]
    mixture, density = fluid(*members, tails=[tail(weight="w")]), UNITS.density(0.1)
    assert family.is_truncatable
    cloud, expected = ic.cloud_point(family, density=density), ic.cloud_point(mixture, density=density, z=shares)
    assert cloud.T.m == pytest.approx(expected.T.m, rel=1e-9)
    assert cloud.shadow.density.m == pytest.approx(expected.shadow.density.m, rel=1e-8)


def test_the_larger_spheres_of_a_family_condense_first():
    eos = spheres_of_many_sizes(SIZES)
    gas, liquid = (ic.cloud_point(eos, density=UNITS.density(density)) for density in (0.05, 0.6))
    means = [UNITS.reduce(cloud.shadow.distribution("spheres").number_mean) for cloud in (gas, liquid)]
    assert means[0] > 1.02 > 0.98 > means[1]


@pytest.mark.parametrize("member", [chain, lambda m: ic.Species("chain", beads=[(m, A)])], ids=["m", "count"])
def test_a_family_of_lengths_is_truncatable_and_equals_its_members(member):
    family = fluid(ic.Family("chain", ic.distributions.Tabulated([2.5, 40], [0.9, 0.1]), member))
    assert family.is_truncatable
    assert_same(state_at(family, 3.0, 0.1), state_at(fluid(chain(2.5, "short"), chain(40)), 3.0, 0.09, 0.01))


def test_a_model_survives_saving_and_pickling(tmp_path):
    eos = fluid(*MIXTURE, tails=[pair_tail(1.8, AS_PAIRS)])
    ic.save(eos, tmp_path / "model.json")
    for copy in (ic.load(tmp_path / "model.json"), pickle.loads(pickle.dumps(eos))):
        assert_same(state_at(copy, 2.0, 0.08, 0.1), state_at(eos, 2.0, 0.08, 0.1))


LENGTHS = ic.distributions.SchulzZimm(number_mean=50, dispersity=1.5)
POLYMER = ic.Family("polymer", LENGTHS, lambda m: ic.Species("polymer", m=m, sigma="1 angstrom"))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: ic.model("yukawa-chain", [chain(2)]), "tails"),
        (lambda: YukawaMSA([]), "one or more Tail"),
        (lambda: YukawaMSA(tail()), "a list"),
        (lambda: ic.Tail(z=1.8, epsilon="1 K"), "needs a unit"),
        (lambda: tail(z=0), "above zero"),
        (lambda: ic.Tail(z="1 1/nm"), "either epsilon"),
        (lambda: tail(weight=2.0), "names a parameter"),
        (lambda: fluid(chain(2), tails=[tail(weight="w")]), "lacks the parameter 'w'"),
        (lambda: fluid(chain(2), tails=[tail(weight="sigma")]), "plain number"),
        (lambda: fluid(*MIXTURE, tails=[pair_tail(1.8, {("AAB", "AAB"): 1.0})]), "no segment is named 'AAB'"),
        (lambda: fluid(chain(0.5)), "m of 1 or more"),
        (lambda: fluid(chain(2.5), tails=TWO_TAILS), "whole"),
        (lambda: fluid(POLYMER, tails=TWO_TAILS), "one fixed segment number"),
        (lambda: fluid(ic.Species("AB", beads=[(0.5, A), (2, B)])), "count of like beads of 1 or more"),
        (lambda: fluid(ic.Species("A", beads=[(2.5, A)]), tails=TWO_TAILS), "whole"),
        (lambda: ic.EOS([chain(2)], [YukawaMSA([tail()])]), "HardSphereTerm"),
        (lambda: ic.EOS([chain(2)], [BMCSL(), TPT1(), DimerTPT()]), "twice"),
    ],
)
def test_bad_input_is_refused(build, message):
    with pytest.raises(ic.InputError, match=message):
        build()
