import math

import numpy as np
import pytest
from hypothesis import given, strategies as st

import isochor as ic
from isochor import Q
from isochor_models.binding_msa import BindingMSA
from isochor_models.hard_sphere import BMCSL
from support import binding_msa_numpy as every_site
from support.polyelectrolytes import T, chain_model, ions, per_nm3, permittivity, state_of
from support.reference_files import stored

LB, D = 0.714, 0.4
FIGURE_2 = stored("bimsa")["figure_2"]


def vinylic(n, lB=LB, **options):
    return chain_model(n, -1, D, [1, -1], [D, D], lB, **options)


def gamma_of(state):
    return state.terms["BindingMSA"].gamma.m_as("1/nm")


def test_without_chains_or_binding_it_is_the_msa():
    salt, densities = ions([2, -1, 0], [0.6, 0.35, 0.3]), [0.3, 0.6, 2.0]
    ours, plain = (state_of(ic.model(name, salt, permittivity=78.4), densities) for name in ("binding-msa", "msa"))
    assert ours.mu_res == pytest.approx(plain.mu_res, rel=1e-11)


@pytest.mark.parametrize(("rho", "K0"), [(1e-6, 0.2), (0.3, 0.2), (2.0, 1e4)])
def test_ion_pairing_has_its_closed_form(rho, K0):
    lB, binding = 1.6, {("ion0", "ion1"): Q(K0, "nm**3")}
    eos = ic.model("binding-msa", ions([1, -1], [D, D]), permittivity=permittivity(lB), binding=binding)
    state = state_of(eos, [rho, rho])
    alpha, gamma, x = 1 - state.terms["SiteBinding"].bound_fraction["ion0"], gamma_of(state), state.packing_fraction
    assert 4 * gamma**2 * (1 + gamma * D) ** 3 == pytest.approx(8 * math.pi * lB * rho * (alpha + gamma * D))
    constant = K0 * (1 - x / 2) / (1 - x) ** 3 * math.exp(lB / (1 + gamma * D) ** 2 / D)
    assert (1 - alpha) / alpha**2 == pytest.approx(rho * constant)


def test_two_copies_of_a_chain_share_their_counterions_as_one():
    whole = vinylic(5, K0=0.5)
    chain, *salt = whole.species
    binding = {(name, "ion0"): "0.5 nm**3" for name in ("chain", "twin")}
    halves = ic.model(
        "binding-msa", [chain, chain.replace("twin"), *salt], permittivity=permittivity(LB), binding=binding
    )
    split, one = state_of(halves, [0.004, 0.008, 0.12, 0.06]), state_of(whole, [0.012, 0.12, 0.06])
    assert split.mu_res == pytest.approx(one.mu_res[[0, 0, 1, 2]], rel=1e-11)


def test_a_chain_may_be_given_by_its_segments():
    beads = vinylic(5, K0=0.5)
    segments = ic.EOS([ic.Species("chain", m=5, charge=-5, sigma=Q(D, "nm")), *beads.species[1:]], beads.contributions)
    densities = [0.012, 0.12, 0.06]
    assert state_of(segments, densities).mu_res == pytest.approx(state_of(beads, densities).mu_res, rel=1e-11)


def test_fully_bound_monomers_are_polar_dimers():
    dimer = ic.Species("dimer", beads=[ic.Bead(sigma="0.4 nm", charge=-1), ic.Bead(sigma="0.28 nm", charge=1)])
    dimers = state_of(ic.model("polar-dimer", [dimer], permittivity=permittivity(2.0)), [0.6])
    bound = state_of(chain_model(1, -1, 0.4, [1], [0.28], 2.0, b_imposed=1), [0.6, 0.6])
    assert gamma_of(bound) == pytest.approx(dimers.terms["PolarDimerMSA"].gamma.m_as("1/nm"), rel=1e-11)
    assert bound.p.m == pytest.approx(dimers.p.m, rel=1e-10)


def test_an_imposed_profile_screens_by_its_mean_square_charge_when_dilute():
    b, rho_p = np.array([0.1, 0.5, 0.3, 0.8, 0.6, 0.2, 0.7, 0.4]), 1e-18
    state = state_of(vinylic(8, b_imposed=b), [rho_p, 8 * rho_p, 0])
    square = (b.sum() - 8) ** 2 + b @ (1 - b) + (8 - b.sum())
    assert gamma_of(state) ** 2 / rho_p == pytest.approx(math.pi * LB * square)


def test_fully_bound_chains_converge_at_any_dilution():
    states = state_of(vinylic(32, b_imposed=1), np.outer(np.logspace(-30, -9, 100), [1, 32, 0]))
    assert states.ok.all()
    assert states.osmotic_coefficient == pytest.approx(1 / 33, rel=1e-4)


def test_imposing_the_equilibrium_profile_leaves_the_pressure():
    densities = [0.012, 0.12, 0.06]
    free = state_of(vinylic(5, K0=0.5), densities)
    held = state_of(vinylic(5, b_imposed=free.terms["SiteBinding"]["chain:profile"].round(12)), densities)
    assert held.osmotic_coefficient == pytest.approx(free.osmotic_coefficient, rel=1e-10)


def test_a_scarce_ion_is_shared_between_imposed_and_free_binding_without_excess():
    dimers = [ic.Species(name, m=2, charge=-2, sigma=Q(D, "nm")) for name in ("free", "held")]
    options = {"binding": {("free", "ion0"): "100 nm**3"}, "imposed": {("held", "ion0"): 0.5}}
    eos = ic.model("binding-msa", [*dimers, *ions([1], [D])], permittivity=78.4, **options)
    term = state_of(eos, [0.1, 0.01, 0.22]).terms["SiteBinding"]
    assert term.bound_fraction["free"] > 0.9
    assert 0.22 * term["ion0:free"] + 0.2 * term.bound_fraction["free"] + 0.02 * 0.5 == pytest.approx(0.22, rel=1e-10)


@pytest.mark.parametrize(("rho_m", "expected"), [(1e-4, 0.694), (1e-8, 0.995), (1e-16, 1.0)])
def test_the_papers_weights_reach_the_debye_hueckel_limit(rho_m, expected):
    state = state_of(chain_model(32, -1, D, [1], [D], LB, K0=0.1), [rho_m / 32, rho_m])
    assert 2 * gamma_of(state) / state.terms["BindingMSA"].kappa.m_as("1/nm") == pytest.approx(expected, abs=5e-4)


def test_the_matrix_weights_miss_it():
    state = state_of(vinylic(10, weights="matrix"), [1e-17, 2e-16, 1e-16])
    ratio = 2 * gamma_of(state) / state.terms["BindingMSA"].kappa.m_as("1/nm")
    assert ratio**2 == pytest.approx(0.647, abs=5e-4)


def test_endless_chains_tend_to_their_own_limiting_law():
    state = state_of(chain_model(10**5, -1, D, [1], [D], 0.5 * D), [1e-14, 1e-9])
    assert state.osmotic_coefficient == pytest.approx(1 - 2 * 0.5 / 3, abs=0.01)


@pytest.mark.parametrize(("curve", "bound"), [("unbound", None), ("bound", 1)])
def test_the_whole_of_figure_2(curve, bound):
    eos = chain_model(32, 1, 0.857, [-1], [0.857], 0.713881, b_imposed=bound)
    rho = 10 ** np.array(FIGURE_2["log10_packing_fraction"]) * 3 / (math.pi * 0.857**3)
    energies = state_of(eos, np.outer(rho, [1 / 32, 1])).map(lambda s: s.terms["BindingMSA"].excess_energy)
    assert energies * 33 / 64 == pytest.approx(FIGURE_2[f"E_exc_per_sphere_{curve}"], rel=FIGURE_2["rtol"])


@pytest.mark.parametrize(("rho_m", "salt"), [(1e-6, 0), (1e-2, 0), (1e-2, 0.06)])
def test_a_smooth_profile_on_the_longest_chain_keeps_its_stated_error(longest, rho_m, salt):
    state = state_of(longest, [rho_m / 10_000, rho_m + salt, salt])
    profile = state.terms["SiteBinding"]["chain:profile"]
    phi, exact = every_site.solve(10_000, D, LB, 0.1, rho_m, salt, profile)
    assert state.osmotic_coefficient == pytest.approx(phi, abs=1e-7)
    assert profile.mean() == pytest.approx(exact.mean(), abs=1e-7)
    assert profile == pytest.approx(exact, abs=1e-4)


@pytest.fixture(scope="module")
def longest():
    return vinylic(10_000, K0=0.1)


@given(ln_rho=st.floats(-25, 0), ln_salt=st.floats(-25, -1), ln_K0=st.floats(-8, 12), lB=st.floats(0.05, 2.5))
def test_the_energy_is_the_derivative_in_the_bjerrum_length(ln_rho, ln_salt, ln_K0, lB):
    """It holds only where every closure makes the free energy stationary."""
    rho, salt = math.exp(ln_rho), math.exp(ln_salt)
    state = state_of(chain_model(5, -1, 0.5, [1, -1], [0.3, 0.4], lB, K0=math.exp(ln_K0)), [rho / 5, rho + salt, salt])
    assert state.u_res == pytest.approx(state.terms["BindingMSA"].excess_energy, rel=1e-7, abs=1e-12)


@pytest.mark.parametrize("absent", [[0, 1], [0]])
def test_an_absent_species_has_the_potential_of_a_trace(absent):
    eos = chain_model(5, -1, D, [1, 1, -1], [D, 0.3, D], LB, K0=0.5)
    for salt in np.linspace(0.05, 0.15, 41):  # many, since a slip in round-off shows at only some
        densities = np.array([1e-14, 5e-14, salt, salt]) + ([0, 0.1, 0, 0.1] if absent == [0] else 0)
        trace = state_of(eos, densities)
        densities[absent] = 0
        assert state_of(eos, densities).mu_res == pytest.approx(trace.mu_res, rel=1e-9)


def test_a_state_at_a_given_osmotic_pressure():
    eos = vinylic(5, K0=0.5)
    state = state_of(eos, [0.012, 0.12, 0.06])
    assert per_nm3(eos.state(T=T, p=state.p, z=state.z).density) == pytest.approx(0.192)


@pytest.mark.filterwarnings("ignore:The osmotic pressure")
def test_strong_repulsion_between_bound_ions_is_warned_of():
    state_of(vinylic(10, lB=7.1 * D, K0=1e-3), [1e-4, 1e-3, 0])
    state_of(vinylic(10, lB=7.2 * D, K0=0), [1e-4, 1e-3, 0])
    with pytest.warns(ic.IsochorWarning, match="several roots"):
        state_of(vinylic(10, lB=7.2 * D, K0=1e-3), [1e-4, 1e-3, 0])


def test_states_out_of_range_are_refused():
    with pytest.raises(ic.InputError, match="not neutral"):
        state_of(vinylic(5, K0=0.5), [0.012, 0.12, 0.0])
    with pytest.raises(ic.NoSolutionError, match="needs more 'ion0'"):
        state_of(chain_model(5, -1, D, [2], [D], LB, b_imposed=0.6), [0.01, 0.025])


BEAD = ic.Bead(sigma="0.4 nm", charge=-1)
CHAIN, PAIR = ic.Species("chain", beads=[BEAD] * 4), ("chain", "ion0")


@pytest.mark.parametrize(
    ("chain", "options", "message"),
    [
        (CHAIN, {"binding": {PAIR: 0.1}}, "needs a unit"),
        (CHAIN, {"binding": {PAIR: "-1 nm**3"}}, "zero or more"),
        (CHAIN, {"binding": {PAIR: "1 nm**3"}, "imposed": {PAIR: 0.5}}, "is in 2 pairs"),
        (CHAIN, {"binding": {("chain", "chain"): "1 nm**3"}}, "must name a small ion"),
        (CHAIN, {"imposed": {("chain", "Na"): 0.5}}, "not a species"),
        (CHAIN, {"imposed": {PAIR: 1.5}}, "from 0 to 1"),
        (CHAIN, {"imposed": 0.5}, "must map two names"),
        (CHAIN, {"imposed": {PAIR: [0.5, 0.5]}}, "has 2 fractions"),
        (CHAIN, {"imposed": {PAIR: [0.5] * 4}, "resolve_up_to": 3}, "needs resolve_up_to=4"),
        (CHAIN, {"weights": "exact"}, "'paper' or 'matrix'"),
        (ic.Species("chain", m=2.5, sigma="0.4 nm", charge=-2), {}, "whole number"),
    ],
)
def test_bad_models_are_named(chain, options, message):
    with pytest.raises(ic.InputError, match=message):
        ic.model("binding-msa", [chain, *ions([1, -1], [D, D])], permittivity=78.4, **options)


def test_binding_needs_its_term():
    with pytest.raises(ic.InputError, match="needs a SiteBinding"):
        ic.EOS([CHAIN, *ions([1], [D])], [BMCSL(), BindingMSA(78.4, {PAIR: "1 nm**3"})])
