"""Wertheim's association against the closed forms of Huang and Radosz's schemes."""

import numpy as np
import pytest

import isochor as ic
from isochor import Q

T, KAPPA, EPSILON = 300, 0.02, 2000


def molecule(name="A", sigma=1.0, kappa=KAPPA, epsilon=EPSILON, **sites):
    return ic.Species(name, sigma=Q(sigma, "nm"), kappa_ab=kappa, epsilon_k_ab=Q(epsilon, "K"), **sites)


def at(species, *per_nm3, **options):
    eos = ic.model("associating-hard-chain", species, **options)
    return eos.state(T=Q(T, "K"), densities=Q(np.array(per_nm3), "1/nm**3"))


def unbonded(state, site):
    return 1 - state.terms["Wertheim"].bonded_fraction[site]


def strength(rho, kappa=KAPPA, epsilon=EPSILON):
    """Delta among spheres of 1 nm at this total density."""
    eta = np.pi / 6 * rho
    return kappa * np.expm1(epsilon / T) * (1 - eta / 2) / (1 - eta) ** 3


def paired(b):
    """The root of X = 1 / (1 + b X)."""
    return 2 / (1 + np.sqrt(1 + 4 * b))


def three_b(b):
    X = 2 / (1 - b + np.sqrt((1 + b) ** 2 + 4 * b))
    return {"a": X, "b": 2 * X - 1}


SCHEMES = {
    "1A": ({"nc": 1}, lambda b: {"c": paired(b)}),
    "2B": ({"na": 1, "nb": 1}, lambda b: dict.fromkeys("ab", paired(b))),
    "3B": ({"na": 2, "nb": 1}, three_b),
    "4C": ({"na": 2, "nb": 2}, lambda b: dict.fromkeys("ab", paired(2 * b))),
}


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize(("rho", "epsilon"), [(1e-4, 2000), (0.7, 500), (0.7, 3000)])
def test_the_closed_forms(scheme, rho, epsilon):
    sites, closed_form = SCHEMES[scheme]
    state = at([molecule(epsilon=epsilon, **sites)], rho)
    expected = closed_form(rho * strength(rho, epsilon=epsilon))
    for kind, X in expected.items():
        assert unbonded(state, f"A:{kind}") == pytest.approx(X, rel=1e-8)
    energy = sum(sites[f"n{kind}"] * (np.log(X) + (1 - X) / 2) for kind, X in expected.items())
    assert state.terms["Wertheim"].a_res == pytest.approx(energy, rel=1e-8)


@pytest.mark.parametrize("epsilon", [3000, 9000])
def test_unequal_numbers_of_sites_bond_in_pairs(epsilon):
    state, b = at([molecule(epsilon=epsilon, na=3, nb=1)], 0.7), 0.7 * strength(0.7, epsilon=epsilon)
    bonded = state.terms["Wertheim"].bonded_fraction
    assert 3 * bonded["A:a"] == pytest.approx(bonded["A:b"], rel=1e-12)
    assert state.terms["Wertheim"].X[1] == pytest.approx(1 / (1 + 3 * b * unbonded(state, "A:a")), rel=1e-9, abs=0)


def test_complete_dimerization_gives_the_pressure_of_tangent_dimers():
    bonded = at([molecule(epsilon=20000, nc=1)], 0.6)
    dimers = at([ic.Species("dimer", sigma="1 nm", m=2)], 0.3)
    assert bonded.p.m == pytest.approx(dimers.p.m, rel=1e-10)


def test_unlike_species_follow_the_combining_rules():
    sizes, rho = np.array([1.0, 0.6]), 0.4
    state = at([molecule("A", 1.0, 0.01, 1500, na=1), molecule("B", 0.6, 0.04, 2500, nb=1)], rho, rho)
    void = 1 - np.pi / 6 * rho * np.sum(sizes**3)
    t = sizes.prod() / sizes.sum() * np.pi / 6 * rho * np.sum(sizes**2) / void
    delta = 0.02 * np.expm1(2000 / T) * sizes.prod() ** 1.5 * (1 + 3 * t + 2 * t**2) / void
    assert unbonded(state, "A:a") == pytest.approx(paired(rho * delta), rel=1e-11)


@pytest.mark.parametrize(
    ("options", "kappa", "epsilon"),
    [
        ({"kappa": {("B", "A"): 0.05}}, 0.05, EPSILON),
        ({"epsilon_k": {("A", "B"): "900 K"}}, KAPPA, 900),
        ({"kappa": {("A", "B"): 0.05, ("A:a", "B:b"): 0.003}}, 0.003, EPSILON),
        ({"kappa": {("A", "B"): 0}}, 0, EPSILON),
    ],
    ids=["volume", "energy", "sites before species", "switched off"],
)
def test_cross_association_can_be_overruled(options, kappa, epsilon):
    state = at([molecule("A", na=1), molecule("B", nb=1)], 0.3, 0.3, **options)
    assert unbonded(state, "B:b") == pytest.approx(paired(0.3 * strength(0.6, kappa, epsilon)), rel=1e-11)


def test_two_groups_on_one_molecule_follow_the_combining_rules():
    state = at([molecule(kappa=0.01, epsilon=1500, na=1, nb2=1, kappa_ab2=0.04, epsilon_k_ab2="2500 K")], 0.5)
    assert unbonded(state, "A:b2") == pytest.approx(paired(0.5 * strength(0.5, 0.02, 2000)), rel=1e-11)


def test_an_override_leaves_self_association_alone():
    species = [molecule("A", na=1, nb=1), molecule("B", na=1, nb=1)]
    state = at(species, 0.2, 0.4, kappa={("A", "B"): 0})
    assert unbonded(state, "A:a") == pytest.approx(paired(0.2 * strength(0.6)), rel=1e-11)
    assert unbonded(state, "B:b") == pytest.approx(paired(0.4 * strength(0.6)), rel=1e-11)


def test_named_kinds_bond_only_as_listed():
    species = ic.Species("A", sigma="1 nm", n_H=2, n_e=2, n_x=1)
    pairs = [("A:H", "A:e"), ("A:x", "A:x")]
    kappa, epsilon_k = dict(zip(pairs, [KAPPA, 0.001], strict=True)), dict.fromkeys(pairs, Q(EPSILON, "K"))
    state = at([species], 0.5, kappa=kappa, epsilon_k=epsilon_k)
    assert unbonded(state, "A:H") == pytest.approx(paired(2 * 0.5 * strength(0.5)), rel=1e-11)
    assert unbonded(state, "A:x") == pytest.approx(paired(0.5 * strength(0.5, 0.001)), rel=1e-11)


def test_an_absent_species_has_its_potential_at_infinite_dilution():
    solute = ic.Species("B", sigma="1 nm", nb=1)
    options = {"kappa": {("A", "B"): 0.05}, "epsilon_k": {("A", "B"): "900 K"}}
    state = at([molecule(na=1, nb=1), solute, ic.Species("inert", sigma="1 nm")], 0.5, 0, 0, **options)
    X = 1 / (1 + 0.5 * paired(0.5 * strength(0.5)) * strength(0.5, 0.05, 900))
    assert unbonded(state, "B:b") == pytest.approx(X, rel=1e-11)
    assert state.mu_res[1] - state.mu_res[2] == pytest.approx(np.log(X), rel=1e-11)


@pytest.mark.parametrize("species", [ic.Species("A", sigma="1 nm"), molecule(na=2)], ids=["no sites", "no partner"])
def test_without_bonds_the_term_vanishes(species):
    assert at([species], 0.5).terms["Wertheim"].a_res == 0


def test_bad_input_is_refused():
    with pytest.raises(ic.InputError, match="no sites"):
        at([molecule()], 0.5)
    with pytest.raises(ic.InputError, match="kappa_ab"):
        at([ic.Species("A", sigma="1 nm", na=1, nb=1)], 0.5)
    with pytest.raises(ic.InputError, match="sites 'A:H' must be zero or more"):
        at([molecule(n_H=-2, n_e=2)], 0.5, kappa={("A:H", "A:e"): 0.01})
    with pytest.raises(ic.InputError, match="n_H"):
        at([molecule(na=1, nb=1)], 0.5, kappa={("A:H", "A:b"): 0.01})
