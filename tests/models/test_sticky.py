"""Sticky electrolytes: exact limits, the end of the solution, refusals, and the solvers."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq, fsolve

import isochor as ic
from isochor import Q
from isochor_models.hard_sphere import BMCSL
from isochor_models.msa import MSA
from isochor_models.sticky import StickyMSA, direct_correlation
from support.reference_files import stored

PAIR = ("A", "B")
WATER = 78.358
BJERRUM = 16710.094689828737 / (WATER * 298)  # nm
PER_MOLAR = 0.602214076  # per nm^3

ignore_association = pytest.mark.filterwarnings("ignore:The degree of association")


def ion(name, sigma, charge):
    return ic.Species(name, sigma=Q(sigma, "nm"), charge=charge)


def sticky(species, **options):
    return ic.model("sticky-electrolyte", species, permittivity=WATER, **options)


def salt(sizes=(0.42, 0.42), z=2, U=None, xi=None, L=None, **options):
    return sticky(
        [ion("A", sizes[0], z), ion("B", sizes[1], -z)],
        energy=None if U is None else {PAIR: Q(U, "K")},
        stickiness=None if xi is None else {PAIR: xi},
        bond_length=None if L is None else {PAIR: Q(L, "nm")},
        **options,
    )


def at(eos, *molarities):
    return eos.state(T="298 K", densities=Q(np.resize(molarities, len(eos.names)), "mol/L"))


def term(state):
    return state.terms["StickyMSA"]


def adhesive_spheres(tau, closure="PY"):
    return sticky([ic.Species("S", sigma="1 nm")], stickiness={("S", "S"): 1 / tau}, closure=closure)


def packed(eta):
    return Q(6 * eta / np.pi, "1/nm**3")


def baxter_lambda(eta, tau):
    return min(np.roots([eta / 12, -(tau + eta / (1 - eta)), (1 + eta / 2) / (1 - eta) ** 2]))


@pytest.mark.parametrize("options", [{}, {"xi": 0}, {"xi": 0, "L": 0.25}], ids=["no pairs", "contact", "overlap"])
def test_without_stickiness_it_is_blums_msa(options):
    eos = salt((0.22, 0.42), **options)
    state, plain = at(eos, 1.5), at(ic.model("msa", eos.species, permittivity=WATER), 1.5)
    assert term(state).gamma.m == pytest.approx(plain.terms["MSA"].gamma.m, rel=1e-12)
    assert term(state).u_electrostatic == pytest.approx(plain.u_res, rel=1e-12)
    assert state.a_res == pytest.approx(plain.a_res, rel=1e-12)
    assert state.mu_res.sum() == pytest.approx(plain.mu_res.sum(), rel=1e-12)
    assert term(state).a_sticky == pytest.approx(0, abs=1e-13)


@ignore_association
@pytest.mark.parametrize(("eta", "tau"), [(0.3, 0.5), (0.05, 0.2), (0.45, 0.15), (0.12, 0.0977)])
def test_baxters_adhesive_spheres(eta, tau):
    state = adhesive_spheres(tau).state(T="300 K", density=packed(eta))
    Lambda = baxter_lambda(eta, tau)
    assert term(state).Lambda["S", "S"] == pytest.approx(Lambda, rel=1e-10)
    assert term(state).association["S", "S"] == pytest.approx(2 * eta * Lambda, rel=1e-10)
    # The energy route: each sphere has eta Lambda bonds, and a bond's weight is 1 / tau.
    work = quad(lambda xi: -eta * baxter_lambda(eta, 1 / xi) / xi, 0, 1 / tau, epsabs=1e-12)[0]
    assert term(state).a_res == pytest.approx(work, rel=1e-6)


@ignore_association
def test_baxters_direct_correlation_function():
    eta, tau = 0.3, 0.5
    r, Lambda = np.linspace(0.5, 1, 6), baxter_lambda(eta, tau)
    mu = Lambda * eta * (1 - eta)
    a, b = (1 + 2 * eta - mu) / (1 - eta) ** 2, (mu - 3 * eta) / (2 * (1 - eta) ** 2)
    q = np.polynomial.Polynomial([Lambda / 12 - a / 2 - b, b, a / 2])
    # r c = -q' + 12 eta (q' * q), where q' has a delta function at contact.
    slope = q.deriv()
    folded = [quad(lambda t, x=x: slope(t) * q(t - x), x, 1)[0] - q(1) * q(1 - x) for x in r]
    state = adhesive_spheres(tau).state(T="300 K", density=packed(eta))
    expected = (12 * eta * np.array(folded) - slope(r)) / r
    np.testing.assert_allclose(direct_correlation(state, "S", "S", Q(r, "nm")), expected, rtol=1e-10)


@ignore_association
def test_baxters_critical_points():
    """The top of his dome is where Lambda's two roots meet. By the energy route the fluid splits well above it."""
    tau, eta = (2 - 2**0.5) / 6, (3 * 2**0.5 - 4) / 2
    state = adhesive_spheres(tau * (1 + 1e-6)).state(T="300 K", density=packed(eta))
    assert term(state).Lambda["S", "S"] == pytest.approx(6 / eta * (tau + eta / (1 - eta)), rel=3e-3)
    with pytest.raises(ic.NoSolutionError, match="fold"):
        adhesive_spheres(tau * (1 - 1e-4)).state(T="300 K", density=packed(eta))

    def energy(eta, tau):
        work = quad(lambda xi: -eta * baxter_lambda(eta, 1 / xi) / xi, 0, 1 / tau, epsabs=1e-13)[0]
        return eta * (np.log(eta) + eta * (4 - 3 * eta) / (1 - eta) ** 2 + work)

    def conditions(x):
        steps = np.linspace(-0.01, 0.01, 7)
        return np.polynomial.polynomial.polyfit(steps, [energy(x[0] + step, x[1]) for step in steps], 6)[2:4]

    critical = ic.critical_point(sticky([ic.Species("S", sigma="1 nm")], energy={("S", "S"): "-300 K"}, closure="PY"))
    found = [critical.packing_fraction, 1 / term(critical).stickiness["S", "S"]]
    assert found == pytest.approx(fsolve(conditions, [0.3, 0.12], xtol=1e-6, epsfcn=1e-8), rel=1e-4)


def test_adhesive_spheres_have_no_solution_inside_baxters_dome():
    with pytest.raises(ic.NoSolutionError, match="fold"):
        adhesive_spheres(0.0975).state(T="300 K", density=packed(0.12))


def test_direct_correlation_of_the_restricted_primitive_model():
    """Waisman and Lebowitz's, on top of Wertheim's for hard spheres."""
    state, sigma, x = at(salt(), 1), 0.42, np.linspace(0.5, 1, 5)
    eta, gamma = state.packing_fraction, term(state).gamma.m_as("1/nm")
    first, second = (1 + 2 * eta) ** 2 / (1 - eta) ** 4, -((1 + eta / 2) ** 2) / (1 - eta) ** 4
    spheres = -first - 6 * eta * second * x - eta / 2 * first * x**3
    B = gamma * sigma / (1 + gamma * sigma)
    ions = 4 * BJERRUM / sigma * (2 * B - B**2 * x)
    np.testing.assert_allclose(direct_correlation(state, "A", "B", Q(x * sigma, "nm")), spheres + ions, rtol=1e-10)
    np.testing.assert_allclose(direct_correlation(state, "A", "A", Q(x * sigma, "nm")), spheres - ions, rtol=1e-10)
    assert direct_correlation(state, "A", "B", "1 nm") == pytest.approx(4 * BJERRUM)


@pytest.mark.parametrize("L", [None, 0.24])
def test_direct_correlation_on_the_shell_gives_the_cavity_value(L):
    state = at(salt((0.22, 0.42), U=-2000, L=L), 1)
    c = direct_correlation(state, "B", "A", term(state).bond_length[PAIR])
    assert np.exp(-1 - c) == pytest.approx(term(state).cavity[PAIR], rel=1e-10)


@pytest.mark.parametrize("L", [0.42, 0.3, 0.21])
def test_gamma_of_a_symmetric_salt(L):
    values = term(at(salt(U=-1800, L=L), 1))
    m = PER_MOLAR * np.pi * values.Lambda[PAIR] * L**2 / 6
    half_kappa = np.sqrt(8 * np.pi * BJERRUM * PER_MOLAR)
    expected = brentq(lambda g: g * (1 + 0.42 * g + m * L) - half_kappa * (1 - m * (0.42 - L)), 0, 10, xtol=1e-14)
    assert values.gamma.m_as("1/nm") == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize("L", [0.32, 0.22])
def test_dilute_ions_obey_mass_action_with_debye_hueckel_activities(L):
    xi, rho = 1000, 1e-8 * PER_MOLAR
    values = term(at(salt((0.22, 0.42), xi=xi, L=L), 1e-8))
    ln_y = -4 * BJERRUM * np.sqrt(32 * np.pi * BJERRUM * rho)
    alpha = np.pi * xi * L**3 / 3 * rho * np.exp(ln_y)
    assert np.log(values.cavity[PAIR]) == pytest.approx(ln_y, rel=1e-3)
    assert values.association[PAIR] == pytest.approx(alpha, rel=1e-5)
    assert values.a_sticky == pytest.approx(-alpha / 2, rel=1e-5)


@pytest.mark.parametrize("L", [None, 0.33])
def test_splitting_an_ion_changes_nothing(L):
    pairs = [("A", "B"), ("A2", "B")]
    split = sticky(
        [ion("A", 0.3, 2), ion("A2", 0.3, 2), ion("B", 0.42, -2)],
        energy=dict.fromkeys(pairs, "-1800 K"),
        bond_length=L and dict.fromkeys(pairs, Q(L, "nm")),
    )
    parts, whole = at(split, 0.3, 0.7, 1), at(salt((0.3, 0.42), U=-1800, L=L), 1)
    np.testing.assert_allclose(parts.mu_res, whole.mu_res[[0, 0, 1]], rtol=1e-10)
    assert parts.a_res == pytest.approx(whole.a_res, rel=1e-11)
    stuck = term(parts).association["B", "A"] + term(parts).association["B", "A2"]
    assert stuck == pytest.approx(term(whole).association["B", "A"], rel=1e-10)


def test_the_closed_form_is_the_limit_of_the_quadrature():
    """Like pairs stick too, so that bonds form triangles."""
    species = [ion("A", 0.3, 1), ion("B", 0.42, -1)]
    stickiness = {("A", "A"): 0.8, PAIR: 15, ("B", "B"): 0.5}
    closed = at(sticky(species, stickiness=stickiness, bond_length={PAIR: "0.36 nm"}), 2)
    integrated = at(sticky(species, stickiness=stickiness, bond_length={PAIR: Q(0.36 - 2e-12, "nm")}), 2)
    assert "gamma_node_0" in term(integrated)
    assert "gamma_node_0" not in term(closed)
    assert term(closed).a_sticky == pytest.approx(term(integrated).a_sticky, rel=1e-9)
    assert closed.mu_res.sum() == pytest.approx(integrated.mu_res.sum(), rel=1e-9)


def test_at_contact_the_two_energies_add_up_to_the_temperature_derivative():
    state = at(salt((0.22, 0.42), U=-2000), 1)
    assert state.u_res == pytest.approx(term(state).u_electrostatic + term(state).u_sticky, rel=1e-11)


def test_activity_and_osmotic_coefficients_obey_gibbs_duhem():
    eos = salt((0.22, 0.42), U=-2000, L=0.3)
    roots, weights = np.polynomial.legendre.leggauss(24)
    x = (roots + 1) / 2  # the molarity is x^4
    integral = 2 * weights @ [(at(eos, value**4).osmotic_coefficient - 1) / value for value in x]
    state = at(eos, 1)
    assert np.log(state.activity("molar").mean(*PAIR)) == pytest.approx(state.osmotic_coefficient - 1 + integral)


def test_ions_may_be_absent():
    species = [ion("A", 0.3, 1), ion("B", 0.42, -1), ic.Species("S", sigma="0.3 nm")]
    state = at(sticky(species, stickiness={PAIR: 50}), 0, 0, 5)
    np.testing.assert_allclose(state.mu_res, at(ic.model("hard-sphere", species), 0, 0, 5).mu_res, rtol=1e-12)


def test_a_family_that_does_not_stick_is_truncatable():
    sizes = ic.distributions.Tabulated(Q([0.3, 0.5], "nm"), [1, 3])
    family = ic.Family("C", sizes, lambda sigma: ic.Species("C", sigma=sigma, charge=-1))
    ions = [ion("A", 0.3, 1), ion("B", 0.42, -1)]
    eos = sticky([*ions, family], stickiness={PAIR: 50})
    discrete = sticky([*ions, ion("C", 0.3, -1), ion("D", 0.5, -1)], stickiness={PAIR: 50})
    state, expected = at(eos, 1, 0.6, 0.4), at(discrete, 1, 0.6, 0.1, 0.3)
    assert eos.is_truncatable
    assert state.osmotic_coefficient == pytest.approx(expected.osmotic_coefficient, rel=1e-11)
    with pytest.raises(ic.InputError, match="has a Family"):
        direct_correlation(state, "A", "B", "0.3 nm")


def test_the_error_of_the_approximation_is_as_documented():
    """Against the factorization with its delay terms kept."""
    exact = {state["id"]: state.get("for_information_delay_terms_kept") for state in stored("sticky")["states"]}
    for name, U, L, error in [("fig6_L0.22", -1000, 0.22, 0.0008), ("strong_overlap_2-2", -2500, 0.24, 0.082)]:
        Lambda = term(at(salt((0.22, 0.42), U=U, L=L), 1)).Lambda[PAIR]
        assert Lambda / exact[name]["Lambda"][0] - 1 == pytest.approx(error, rel=0.02)


def test_the_minimum_of_lambda_in_figure_6():
    short, middle, long = (term(at(salt((0.22, 0.42), U=-1000, L=L), 1)) for L in (0.22, 0.284, 0.31))
    assert 0.127 < middle.Lambda[PAIR] < long.Lambda[PAIR] < short.Lambda[PAIR] < 0.133
    assert 3.589 < -short.u_coulomb < -long.u_coulomb < 3.592


@pytest.mark.parametrize(("molarity", "fold"), [(0.001, -2480), (0.01, -2300), (0.1, -2360), (1, -2580)])
def test_overlapping_ions_have_no_solution_past_the_fold(molarity, fold):
    assert term(at(salt(U=fold + 10, L=0.25), molarity)).association[PAIR] < 0.75
    for U in (fold - 10, 2 * fold):
        with pytest.raises(ic.NoSolutionError, match=r"too strong.*fold"):
            at(salt(U=U, L=0.25), molarity)


def test_a_degree_of_association_above_one_warns():
    with pytest.warns(ic.IsochorWarning, match="degree of association of '[AB]' is above 1"):
        state = at(salt(U=-3000), 1)
    assert term(state).association[PAIR] == pytest.approx(1.86, abs=0.005)


def test_an_energy_that_overflows_is_named():
    with pytest.raises(ic.NoSolutionError, match="overflows"):
        at(salt(U=-1e6), 1)


def test_the_py_closure_fails_for_a_strong_electrolyte():
    with pytest.raises(ic.NoSolutionError, match="negative cavity value"):
        at(salt(xi=1100, closure="PY"), 1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"U": -1000, "L": 0.321}, "past contact"),
        ({"U": -1000, "L": 0.209}, "at least half the larger"),
        ({"U": -1000, "L": 0}, "at least half the larger"),
        ({"L": 0.3}, "is not sticky"),
        ({"U": -1000, "xi": 5}, "both an energy and a stickiness"),
        ({"xi": -1}, "zero or more"),
        ({"xi": 1, "closure": "MSA"}, "'HNC' or 'PY'"),
    ],
)
def test_bad_parameters_are_refused(options, message):
    with pytest.raises(ic.InputError, match=message):
        salt((0.22, 0.42), **options)


def test_bad_compositions_of_terms_and_species_are_refused():
    ions = [ion("A", 0.3, 1), ion("B", 0.42, -1)]
    with pytest.raises(ic.InputError, match="HardSphereTerm"):
        ic.EOS(ions, [StickyMSA(WATER)])
    with pytest.raises(ic.InputError, match="twice"):
        ic.EOS(ions, [BMCSL(), MSA(WATER), StickyMSA(WATER)])
    with pytest.raises(ic.InputError, match="single spheres"):
        sticky([ions[0].replace(m=2), ions[1]])
    with pytest.raises(ic.InputError, match="not in this EOS"):
        sticky(ions, stickiness={("A", "C"): 1})
    with pytest.raises(ic.InputError, match="not a species"):
        sticky(ions, stickiness={("A:a", "B"): 1})
    with pytest.raises(ic.InputError, match="needs a unit"):
        sticky(ions, energy={PAIR: -1000})


def test_direct_correlation_refuses_what_it_cannot_give():
    eos = salt()
    with pytest.raises(ic.InputError, match="half the larger diameter"):
        direct_correlation(at(eos, 1), "A", "B", Q([0.3, 0.2], "nm"))
    with pytest.raises(ic.InputError, match="not a species"):
        direct_correlation(at(eos, 1), "A", "C", "0.3 nm")
    with pytest.raises(ic.InputError, match="single State"):
        direct_correlation(eos.state(T=Q([290, 300], "K"), density="1 mol/L", z=[0.5, 0.5]), "A", "B", "0.3 nm")
    with pytest.raises(ic.InputError, match="StickyMSA"):
        direct_correlation(at(ic.model("hard-sphere", eos.species), 1), "A", "B", "0.3 nm")


def assert_coexist(split):
    thin, dense = split.phases
    assert dense.density > 3 * thin.density
    potentials = [phase.z @ (np.log(phase.densities.m) + phase.mu_res) for phase in split.phases]
    assert potentials[0] == pytest.approx(potentials[1], abs=1e-9)


@pytest.mark.parametrize("L", [None, 0.4])
def test_the_flash_splits_a_cold_sticky_salt(L):
    eos = salt(z=1, U=-400, L=L)
    split = ic.flash(eos, T="36 K", density="0.5 mol/L", z=[0.5, 0.5])
    assert_coexist(split)
    for phase in split.phases:
        assert eos.state(T="36 K", densities=phase.densities).p.m == pytest.approx(split.p.m, rel=1e-7)
    assert term(split.phases[0]).association[PAIR] > 0.1


@ignore_association
def test_the_flash_steps_over_the_gap_in_baxters_solution():
    assert_coexist(ic.flash(adhesive_spheres(0.09), T="300 K", density=packed(0.15)))


@pytest.mark.parametrize("L", [None, 0.3])
def test_donnan_equilibrium(L):
    species = [ion("A", 0.3, 1), ion("B", 0.42, -1), ion("P", 1.0, -4)]

    def across_membrane(energy):
        eos = sticky(species, energy={PAIR: energy}, bond_length=L and {PAIR: Q(L, "nm")})
        return ic.donnan(eos, outside=at(eos, 0.2, 0.2, 0), retained={"P": "0.05 mol/L"})

    def salt_potential(side):
        return np.sum(np.log(side.densities.m[:2]) + side.mu_res[:2])

    result = across_membrane("-1000 K")
    assert salt_potential(result.inside) == pytest.approx(salt_potential(result.outside), abs=1e-10)
    assert result.inside.densities.m_as("mol/L") @ [1, -1, -4] == pytest.approx(0, abs=1e-12)
    # Neutral pairs are not kept out as free coions are.
    unpaired = across_membrane("1e5 K")
    assert result.inside.densities[1] > 1.001 * unpaired.inside.densities[1]
    plain = ic.model("msa", species, permittivity=WATER)
    expected = ic.donnan(plain, outside=at(plain, 0.2, 0.2, 0), retained={"P": "0.05 mol/L"})
    assert unpaired.osmotic_pressure.m == pytest.approx(expected.osmotic_pressure.m, rel=1e-9)


@pytest.mark.parametrize(("z", "U"), [(1, -500), (2, -2000)])
def test_the_flash_ignores_the_dense_collapse_of_hnc(z, U):
    eos = salt(z=z, U=U)
    (phase,) = ic.flash(eos, T="298 K", density="2 mol/L", z=[0.5, 0.5]).phases
    assert phase.p.m == pytest.approx(at(eos, 1).p.m, rel=1e-10)
