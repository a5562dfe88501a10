"""Unlike beads, competing ions, families of lengths and temperature-dependent constants."""

import math
import pickle

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq, minimize_scalar

import isochor as ic
from isochor import Q
from isochor.compiler import kernels
from isochor.math import as_scalar
from isochor_models.binding_msa import VantHoff
from isochor_models.binding_msa.constants import bjerrum, ebeling
from support.binding_msa_sites import EverySite, Polymer
from support.polyelectrolytes import T, chain_model, ions, permittivity, state_of

LB = 0.714
BEADS = {"a": (-1, 0.4), "n": (0, 0.4), "c": (1, 0.4), "w": (-1, 0.55), "s": (1, 0.3)}  # valence and diameter
SALT = [1, -1], [0.35, 0.45]


def both_ways(sequences, salt, constants, rho, lB=LB, **options):
    """The plugin's state and the solution of every site. `constants` has K0 by a bead's letter and an ion's place."""
    beads = {letter: ic.Bead(letter, charge=z, sigma=Q(d, "nm")) for letter, (z, d) in BEADS.items()}
    chains = [ic.Species(f"chain{k}", beads=[beads[b] for b in letters]) for k, letters in enumerate(sequences)]
    binding = {(letter, f"ion{c}"): Q(K0, "nm**3") for (letter, c), K0 in constants.items()}
    eos = ic.model("binding-msa", [*chains, *ions(*salt)], permittivity=permittivity(lB), binding=binding, **options)
    polymers = [
        Polymer(
            *np.array([BEADS[b] for b in letters], float).T,
            np.array([[constants.get((b, c), 0.0) for b in letters] for c in range(len(salt[0]))]),
        )
        for letters in sequences
    ]
    return state_of(eos, rho), EverySite(polymers, *salt, lB).solve(rho)


def assert_agree(state, exact, rel=1e-8):
    assert [state.a_res, state.osmotic_coefficient] == pytest.approx([exact.a_res, exact.phi], rel=rel)
    assert state.mu_res == pytest.approx(exact.mu_res, rel=rel)


def test_sites_that_bind_or_do_not_on_beads_of_unlike_size():
    state, exact = both_ways(["wnsawn"], SALT, {("w", 0): 0.3, ("s", 1): 2.0}, [0.004, 0.068, 0.06])
    assert_agree(state, exact)
    for c in range(2):
        assert state.terms["SiteBinding"][f"chain0:ion{c}:profile"] == pytest.approx(exact.bound[0][c], rel=1e-8)


def test_sodium_and_calcium_compete_for_one_site():
    salt = [1, 2, -1], [0.35, 0.5, 0.45]
    state, exact = both_ways(["a" * 7], salt, {("a", 0): 0.1, ("a", 1): 0.1}, [0.002, 0.01, 0.01, 0.016])
    assert_agree(state, exact)
    term = state.terms["SiteBinding"]
    assert term["chain0:ion1:profile"] == pytest.approx(exact.bound[0][1], rel=1e-8)
    assert [term.coverage["chain0", f"ion{c}"] for c in range(2)] == pytest.approx(exact.bound[0].mean(1)[:2])
    assert term.bound_fraction["ion1"] > 2 * term.bound_fraction["ion0"]


def test_a_polycation_beside_a_polyanion_each_with_its_counterion():
    assert_agree(*both_ways(["a" * 8, "s" * 5], SALT, {("a", 0): 0.2, ("s", 1): 0.05}, [0.003, 0.002, 0.054, 0.04]))


@pytest.mark.parametrize("letters", ["ac" * 75, "a" * 75 + "c" * 75, "an" * 75, "aacnncacaanc" * 3])
def test_the_sequence_of_a_bare_chain_matters_as_it_does_for_every_pair(letters):
    net = -sum(BEADS[b][0] for b in letters) * 1e-4
    assert_agree(*both_ways([letters], SALT, {}, [1e-4, 0.05 + net, 0.05]))


def test_a_neutral_polyampholyte_is_an_ideal_gas_when_dilute():
    beads = [ic.Bead(sigma="0.4 nm", charge=z) for z in (-1, 1)]
    eos = ic.model("binding-msa", [ic.Species("P", beads=beads * 10)], permittivity=78.4)
    states = state_of(eos, np.logspace(-40, -12, 15)[:, None])
    assert states.osmotic_coefficient == pytest.approx(1, abs=1e-6)


def test_a_smooth_profile_is_that_of_every_site_and_another_length_compiles_nothing():
    for n in (150, 77):
        count = len(kernels._addresses)
        state, exact = both_ways(["a" * n], SALT, {("a", 0): 0.2}, [0.01 / n, 0.04, 0.03], lB=1.2)
        assert_agree(state, exact, 1e-9)
        assert state.terms["SiteBinding"]["chain0:profile"] == pytest.approx(exact.bound[0][0], abs=1e-8)
    assert len(kernels._addresses) == count


def test_where_ions_order_the_state_is_a_minimum_below_the_smooth_saddle():
    """Nine sites, of which every other fills. The reference, a root finder, stays on a profile between the two."""
    n, lB, rho = 9, 3.2, [1e-6, 9e-6 + 1e-4, 1e-4]
    with pytest.warns(ic.IsochorWarning, match="several roots"):
        state = state_of(chain_model(n, -1, 0.3, [1, -1], [0.3, 0.3], lB, K0=1e-4), rho)
    every = EverySite([Polymer(-np.ones(n), np.full(n, 0.3), np.outer([1e-4, 0], np.ones(n)))], [1, -1], [0.3] * 2, lB)
    term, b = state.terms["BindingMSA"], state.terms["SiteBinding"]["chain:profile"]

    def energy(profile):
        at = term.gamma.m_as("1/nm"), term.eta.m_as("1/nm**2")
        return every.energy(np.array(rho), *at, [np.outer([1, 0], profile)]).real / sum(rho)

    assert energy(b) == pytest.approx(state.a_res, rel=1e-9)
    for change in np.random.default_rng(0).normal(size=(50, n)):
        assert energy(1 / (1 + (1 / b - 1) * np.exp(0.02 * (change + change[::-1])))) > energy(b)


def chain(n, name="P"):
    return ic.Species(name, m=n, charge=-n, sigma="0.4 nm")


def with_salt(chains, **options):
    binding = {(c.name, "ion0"): "0.1 nm**3" for c in chains}
    return ic.model("binding-msa", [*chains, *ions(*SALT)], permittivity=78.4, binding=binding, **options)


def test_a_tabulated_family_is_its_members_listed():
    family = with_salt([ic.Family("P", ic.distributions.Tabulated([3, 8], [1, 3]), chain)])
    ours, theirs = (
        state_of(family, [0.004, 0.057, 0.03]),
        state_of(with_salt([chain(3, "A"), chain(8, "B")]), [0.001, 0.003, 0.057, 0.03]),
    )
    assert family.is_truncatable
    assert ours.p.m == pytest.approx(theirs.p.m, rel=1e-11)
    assert ours.mu_res == pytest.approx([theirs.mu_res[:2] @ [0.25, 0.75], *theirs.mu_res[2:]], rel=1e-11)


def test_a_long_table_of_lengths_is_interpolated_to_its_stated_error():
    lengths = np.arange(4, 101, 8)
    weights = np.exp(-lengths / 30) / np.exp(-lengths / 30).sum()
    rho = [*(0.01 * weights / (weights @ lengths)), 0.04, 0.03]
    state = state_of(
        with_salt([ic.Family("P", ic.distributions.Tabulated(lengths, weights), chain)]), [sum(rho[:-2]), *rho[-2:]]
    )
    polymers = [Polymer(-np.ones(n), np.full(n, 0.4), np.outer([0.1, 0], np.ones(n))) for n in lengths]
    exact = EverySite(polymers, *SALT, state.terms["BindingMSA"].bjerrum_length.m_as("nm")).solve(rho)
    assert state.osmotic_coefficient == pytest.approx(exact.phi, abs=2e-5)
    assert state.mu_res[0] == pytest.approx(weights @ exact.mu_res[:-2], abs=1e-4 * weights @ lengths)


def test_a_polyelectrolyte_fractionates_with_its_long_chains_in_the_dense_phase():
    lengths = ic.distributions.SchulzZimm(number_mean=12, dispersity=1.3, maximum=60)
    eos = ic.model("binding-msa", [ic.Family("P", lengths, chain), *ions(*SALT)], permittivity=78.4)
    feed = ic.neutral_composition(eos, polymers={("P", "ion0"): "50 mmol/L"}, salts={("ion0", "ion1"): "10 mmol/L"})
    split = ic.flash(eos, T=T, density=feed.sum(), z=feed.m)
    thin, dense = (phase.distribution("P").number_mean for phase in split.phases)
    assert thin < lengths.number_mean < dense


@pytest.mark.parametrize("b", [0.5, 2.5, 10, 44, 46, 120])
def test_the_named_constants_are_their_integrals(b):
    def scaled(integrand, upper):
        return 4 * math.pi * quad(integrand, 1, upper, epsabs=0, epsrel=1e-12, limit=200)[0]

    def even_terms(r):  # of the exponential, from the fourth on; twice those of Ebeling's two signs
        x = b / r
        tail = math.cosh(x) - 1 - x**2 / 2 if x > 0.3 else sum(x**k / math.factorial(k) for k in range(4, 16, 2))
        return 2 * r**2 * tail * math.exp(-b)

    expected = scaled(lambda r: r**2 * math.exp(b / r - b), max(b / 2, 1))
    assert float(bjerrum(as_scalar(b))) == pytest.approx(expected, rel=1e-10)
    assert float(ebeling(as_scalar(b))) == pytest.approx(scaled(even_terms, np.inf), rel=1e-9)


def paired(rule):
    return ic.model("binding-msa", ions([1, -1], [0.4, 0.4]), permittivity=10, binding={("ion0", "ion1"): rule})


def pairing_pressure(T, rho):
    """In reduced units, from the closed forms for ions of one size with Ebeling's constant."""
    x, K = (
        math.pi / 6 * rho,
        8 * math.pi * sum(T ** (-2 * m) / (math.factorial(2 * m) * (2 * m - 3)) for m in range(2, 60)),
    )

    def free(gamma):
        k = rho / 2 * K * (1 - x / 2) / (1 - x) ** 3 * math.exp((1 / (1 + gamma) ** 2 - 1) / T)
        return 2 / (1 + math.sqrt(1 + 4 * k))

    gamma = brentq(lambda g: g**2 * (1 + g) ** 3 - math.pi * rho / T * (free(g) + g), 1e-6, 10, xtol=1e-15)
    pairs = rho / 2 * (1 - free(gamma)) * (1 + 3 * x / (1 - x) - x / (2 - x))
    return rho * (1 + x + x**2 - x**3) / (1 - x) ** 3 - pairs - gamma**3 / (3 * math.pi)


def test_the_critical_point_of_pairing_ions_is_one_call():
    def flattest(T):
        return minimize_scalar(
            lambda rho: (pairing_pressure(T, rho + 1e-5) - pairing_pressure(T, rho - 1e-5)) / 2e-5, bounds=(0.02, 0.1)
        )

    T_c = brentq(lambda T: flattest(T).fun, 0.06, 0.09)
    ours = ic.critical_point(paired("ebeling"), z=[0.5, 0.5]).reduced(ic.ReducedUnits("0.4 nm", permittivity=10))
    assert (ours.T, ours.density) == (pytest.approx(T_c, rel=1e-6), pytest.approx(flattest(T_c).x, rel=1e-3))


def test_a_constant_that_depends_on_temperature_adds_its_enthalpy(tmp_path):
    ic.save(paired(VantHoff("0.2 nm**3", "-6 kJ/mol", T0="500 K")), tmp_path / "model.json")
    warm, fixed = (
        eos.state(T="500 K", densities=["0.1 mol/L"] * 2)
        for eos in (ic.load(tmp_path / "model.json"), paired("0.2 nm**3"))
    )
    pairs = fixed.terms["SiteBinding"].bound_fraction["ion0"] / 2
    assert warm.a_res == pytest.approx(fixed.a_res, rel=1e-12)
    assert warm.u_res - fixed.u_res == pytest.approx(pairs * -6000 / (8.314462618 * 500), rel=1e-9)
    assert pickle.loads(pickle.dumps(paired("bjerrum"))).contributions == paired("bjerrum").contributions


A, N, W = (ic.Bead(letter, charge=BEADS[letter][0], sigma=Q(BEADS[letter][1], "nm")) for letter in "anw")
K0 = "0.1 nm**3"


@pytest.mark.parametrize(
    ("beads", "options", "message"),
    [
        ([A, W] * 3, {"weights": "matrix"}, "one diameter"),
        ([A, W] * 3, {"binding": {("a", "ion0"): K0}, "resolve_up_to": 5}, "differ in diameter.*resolve_up_to=6"),
        ([A, N, A, A, N, N, A, N, N, N, A, N, A, A], {"binding": {("a", "ion0"): K0}, "resolve_up_to": 5}, "period"),
        ([A, N], {"imposed": {("a", "ion0"): [0.5, 0.5]}}, "must be zero on the beads"),
        ([A, N], {"imposed": {("a", "ion0"): 0.5}, "binding": {("n", "ion0"): K0}}, "is in 2 pairs"),
        ([A, N], {"binding": {("a", "ion0"): K0, ("n", "ion1"): K0, ("ion0", "ion1"): K0}}, "two sets"),
        ([A, N], {"binding": {("a", "ion0"): "fuoss"}}, "fuoss"),
    ],
)
def test_bad_models_are_named(beads, options, message):
    with pytest.raises(ic.InputError, match=message):
        ic.model("binding-msa", [ic.Species("P", beads=beads), *ions(*SALT)], permittivity=78.4, **options)
