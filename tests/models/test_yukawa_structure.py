"""Limits and sum rules of the structure of Yukawa chains."""

import math

import numpy as np
import pytest
from scipy.integrate import simpson

import isochor as ic
from isochor import Q
from isochor_models.yukawa import Structure
from support.yukawa_fluids import MIXTURE, UNITS, A, chain, fluid, pair_tail, spheres_of_many_sizes, state_at, tail


def structure(m, T, eta, tails=None):
    return Structure(state_at(fluid(chain(m), tails=tails), T, 6 * eta / (math.pi * m)))


def mixture(*densities):
    return Structure(state_at(fluid(*MIXTURE, tails=[tail(weight="w")]), 2.5, *densities))


def wave(k):
    return Q(k, "1/angstrom")


def test_without_a_tail_spheres_are_those_of_percus_and_yevick():
    eta, k, r = 0.4, np.array([0.0, 0.3, 2.0, 6.5, 20.0]), np.linspace(0, 1, 4001)
    spheres = structure(1, 1.0, eta, [tail(epsilon=0.0)])
    c = -((1 + 2 * eta) ** 2 * (1 + eta * r**3 / 2) - 6 * eta * (1 + eta / 2) ** 2 * r) / (1 - eta) ** 4
    transform = 24 * eta * simpson(c * r**2 * np.sinc(np.outer(k, r) / math.pi), x=r)
    np.testing.assert_allclose(spheres.S(wave(k)), 1 / (1 - transform), rtol=1e-9)
    assert spheres.contact() == pytest.approx((1 + eta / 2) / (1 - eta) ** 2, rel=1e-13)
    assert spheres.g("1 angstrom") == pytest.approx(spheres.contact(), abs=1e-5)


def test_a_thin_gas_of_spheres_shows_the_bare_tail():
    r = np.array([0.0, 0.99, 1.0, 1.5, 3.0, 1e4])
    expected = (r >= 1) * (1 + 0.5 * np.exp(-1.8 * (r - 1)) / np.maximum(r, 1))
    np.testing.assert_allclose(structure(1, 2.0, 1e-14).g(UNITS.length(r)), expected, atol=1e-12)


@pytest.mark.parametrize("m", [1, 2, 8])
def test_g_gives_back_the_energy_of_the_thermodynamics(m):
    T, rho, r = 3.0, 0.6 / m, np.linspace(1, 12, 11001)
    state = state_at(fluid(chain(m)), T, rho)
    g, term = Structure(state).g(UNITS.length(r)), state.terms["YukawaMSA"]
    energy = -2 * math.pi * m**2 * rho / T * simpson(g * r * np.exp(-1.8 * (r - 1)), x=r)
    assert energy == pytest.approx(term.u_total - term.u_bonded, rel=2e-5)


@pytest.mark.parametrize("between", [(("AAB", 0), ("AAB", -1)), (("AAB", 1), "solvent"), ("solvent", "solvent")])
def test_g_starts_at_the_contact_value_and_is_the_sum_of_its_parts(between):
    mixed = mixture(0.08, 0.1)
    r = UNITS.length((1.3 if between[0] == "solvent" else 1.15) + np.array([0, 0.4, 2]))
    parts = {part: mixed.g(r, part=part, between=between) for part in ("overall", "intermolecular", "intramolecular")}
    for part, g in parts.items():
        assert g[0] == pytest.approx(mixed.contact(part=part, between=between), abs=2e-3)
    np.testing.assert_allclose(parts["overall"], parts["intermolecular"] + parts["intramolecular"], atol=1e-5)
    np.testing.assert_allclose(parts["overall"], mixed.g(r, between=between[::-1]), atol=1e-12)


def test_partial_structure_factors_add_up():
    mixed, k, shares = mixture(0.08, 0.1), wave([0.0, 2.0, 6.0]), {"AAB": 0.24 / 0.34, "solvent": 0.1 / 0.34}
    total = sum(math.sqrt(shares[a] * shares[b]) * mixed.S(k, between=(a, b)) for a in shares for b in shares)
    np.testing.assert_allclose(total, mixed.S(k), rtol=1e-12)


@pytest.mark.parametrize(("m", "norm"), [(1, 1), (2, 2), (3, 17 / 6), (4, 3.5), (16, 6.0001)])
def test_the_intramolecular_part_depends_on_neither_temperature_nor_density(m, norm):
    for T, eta in ((5.0, 0.01), (2.5, 0.4)):
        assert structure(m, T, eta).S(wave(0), part="intramolecular") == pytest.approx(norm, abs=5e-5)


def test_a_thousand_beads_continue_the_trend_of_shorter_chains():
    # The ends' share, and so the distance from the endless chain, falls as 1 / m.
    S = [structure(m, 5.0, 0.3).S(wave(6.5)) for m in (250, 500, 1000)]
    assert (S[0] - S[1]) / (S[1] - S[2]) == pytest.approx(2, rel=0.01)


def test_an_absent_species_has_the_structure_of_infinite_dilution():
    options = {"part": "intermolecular", "between": ("AAB", "solvent")}
    absent, r = mixture(0.0, 0.25), UNITS.length([1.2, 1.5, 2.5])
    np.testing.assert_allclose(absent.g(r, **options), mixture(1e-9, 0.25).g(r, **options), atol=1e-7)
    with pytest.raises(ic.NoSolutionError, match="zero density"):
        absent.g(r, between=("AAB", "AAB"))


def test_structure_ends_before_the_solution_does():
    assert structure(1, 0.928, 0.1).S(wave(0)) > 1e3
    state = state_at(fluid(chain(1)), 0.926, 0.6 / math.pi)
    with pytest.raises(ic.NoSolutionError, match="no valid structure"):
        Structure(state)


def test_a_diblock_that_would_order_has_no_structure_though_it_does_not_split():
    small = ic.Bead("B", sigma="0.8 angstrom")
    tails = [pair_tail(1.0, {("A", "A"): 0.8, ("A", "B"): -0.1, ("B", "B"): 1.0})]
    eos, k = fluid(ic.Species("AABB", beads=[A, A, small, small]), tails=tails), np.linspace(0, 3, 31)
    assert k[Structure(state_at(eos, 3.43, 0.147)).S(wave(k), between=(("AABB", 0), ("AABB", 0))).argmax()] > 0.5
    cold = state_at(eos, 2.94, 0.147)
    assert cold.isothermal_compressibility.m > 0
    with pytest.raises(ic.NoSolutionError, match="no valid structure"):
        Structure(cold)


def test_bad_input_is_refused():
    dimers = structure(2, 3.0, 0.3)
    family = spheres_of_many_sizes(ic.distributions.Tabulated(Q([0.9, 1.1], "angstrom"), [1, 1]))
    for call, message in [
        (lambda: Structure(fluid(chain(2))), "one State"),
        (lambda: Structure(state_at(ic.model("hard-chain", [chain(2)]), 1.0, 0.1)), "YukawaMSA"),
        (lambda: Structure(state_at(family, 3.0, 0.3)), "discrete species"),
        (lambda: structure(2.5, 3.0, 0.3), "whole beads"),
        (lambda: dimers.g(1.5), "needs a unit"),
        (lambda: dimers.g("-1 nm"), "below zero"),
        (lambda: dimers.S("1 nm"), "wrong dimension"),
        (lambda: dimers.contact(part="inter"), "'intermolecular'"),
        (lambda: dimers.contact(between="chain"), "two groups"),
        (lambda: dimers.contact(between=("chian", None)), "'chain'"),
        (lambda: dimers.contact(between=(("chain", 2), None)), "beads 0 to 1"),
    ]:
        with pytest.raises(ic.InputError, match=message):
            call()
