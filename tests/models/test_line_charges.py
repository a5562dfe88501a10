import math

import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy.integrate import solve_bvp
from scipy.optimize import minimize_scalar

import isochor as ic
from isochor import Q, donnan
from isochor_models.permittivity import Water
from support.polyelectrolytes import KT, T, ions, per_nm3, rod_model, state_of
from support.reference_files import stored

LB = 0.7135
TABLES = stored("manning")


def manning(xi, z=(1, -1), z_p=-1):
    return rod_model("manning", LB, LB / xi, z_p, z)


def cell(xi, z=(1,)):
    return rod_model("poisson-boltzmann-cell", LB, LB / xi, -1, z, radius="0.5 nm")


def cell_state(xi, filled, z_c=1):
    n_e = filled * xi / (math.pi * 0.25 * LB)
    return state_of(cell(xi, [z_c]), [n_e, n_e / z_c])


def salt_free_phi(x):
    return 1 - x / 2 if x < 1 else 1 / (2 * x)


def dialysed(xi, ratio, z=(1, -1), nu=(1, 1)):
    """The exclusion factor, and the osmotic pressure over n_out, at n_e / n_out = ratio."""
    eos, n_out = manning(xi, z), 1e-3
    outside = state_of(eos, [0, nu[0] * n_out, nu[1] * n_out])
    result = donnan(eos, outside=outside, retained={"rod": Q(ratio * n_out, "1/nm**3")})
    inside = per_nm3(result.inside.densities[2]) / nu[1]
    return (1 - inside / n_out) / ratio, per_nm3(result.osmotic_pressure) / n_out


@pytest.mark.parametrize("row", TABLES["table_I"]["rows"])
def test_table_1(row):
    exclusion = 2 * dialysed(row["xi"], 1e-4)[0] - dialysed(row["xi"], 2e-4)[0]  # extrapolated to no polymer
    assert exclusion == pytest.approx(row["exclusion_recomputed"], abs=1e-8)
    assert exclusion == pytest.approx(row["exclusion_printed_theory"], abs=TABLES["table_I"]["atol_printed"])


@pytest.mark.parametrize("row", TABLES["table_II"]["rows"])
def test_table_2(row):
    n_e, n_s = row["n_e_mmol_per_L"], row["n_s_mmol_per_L"]
    gamma = manning(row["xi"]).state(T=T, densities=Q([n_e, n_e + n_s, n_s], "mmol/L")).activity("molar").gamma("ion0")
    assert gamma == pytest.approx(row["gamma_1_recomputed"], rel=1e-9)
    assert gamma == pytest.approx(row["gamma_1_printed_theory"], abs=TABLES["table_II"]["atol_printed"])


@given(xi=st.floats(0.01, 10), ln_ratio=st.floats(-10, 10))
def test_osmotic_pressures_are_additive_at_any_ratio(xi, ln_ratio):
    """Eq 50."""
    n_e, n_s = 1e-4 * math.exp(ln_ratio), 1e-4
    pressure = per_nm3(state_of(manning(xi), [n_e, n_e + n_s, n_s]).p)
    assert pressure == pytest.approx(salt_free_phi(xi) * n_e + 2 * n_s, rel=1e-11, abs=0)


@pytest.mark.parametrize("xi", [0.5, 2.85])
def test_in_excess_salt_the_activity_product_is_additive_but_single_ions_are_not(xi):
    """Eqs 55 to 57, to first order in n_e / n_s."""
    n_e, n_s, phi_p = 1e-8, 1e-3, salt_free_phi(xi)
    activity = state_of(manning(xi), [n_e, n_e + n_s, n_s]).activity("molar")
    assert (activity.mean("ion0", "ion1") ** 2 * (n_e + n_s) - n_s) / n_e == pytest.approx(phi_p, rel=1e-4)
    if xi > 1:
        assert (activity.gamma("ion0") * (n_e + n_s) - n_s) / n_e == pytest.approx(1.5 * phi_p, rel=1e-4)
        assert (activity.gamma("ion1") - 1) * n_s / n_e == pytest.approx(-0.5 * phi_p, rel=1e-4)


@pytest.mark.parametrize(("xi", "z", "nu"), [(0.3, (2, -1), (1, 2)), (2.85, (3, -2), (2, 3)), (2.85, (1, -2), (2, 1))])
def test_the_limit_of_salt_exclusion_at_any_valence(xi, z, nu):
    r = min(1, 1 / (xi * z[0]))
    assert dialysed(xi, 1e-5, z, nu)[0] == pytest.approx(
        r * (1 - xi * r * z[0] / 2) / (nu[1] * (z[0] - z[1])), rel=1e-5
    )


@pytest.mark.parametrize("xi", [0.5, 2.85])
def test_the_second_virial_coefficient_of_donnan_pressure(xi):
    r = min(1, 1 / xi)
    assert dialysed(xi, 1e-3)[1] == pytest.approx((r * 1e-3) ** 2 * (1 - (xi * r) ** 2 / 4) / 4, rel=1e-3)


def test_at_the_threshold_the_potentials_are_continuous_and_the_energy_jumps():
    n_e, rho = 2e-3, [3e-3, 1e-3]
    below, above = (state_of(manning(xi), [n_e, *rho]) for xi in (1 - 1e-9, 1 + 1e-9))
    assert above.mu_res == pytest.approx(below.mu_res, abs=1e-7)
    jump = n_e * (math.log(4 * math.pi * sum(rho) / rho[0]) + n_e / (2 * sum(rho)))
    assert (above.u_res - below.u_res) * (n_e + sum(rho)) == pytest.approx(jump)


def test_only_the_charge_per_length_matters_whatever_its_sign():
    single = state_of(manning(2.85, (2, -1)), [2e-3, 2e-3, 2e-3])
    double = state_of(manning(2.85 / 2, (-2, 1), z_p=2), [1e-3, 2e-3, 2e-3])
    assert double.mu_res[1:] == pytest.approx(single.mu_res[1:], rel=1e-12)
    assert double.osmotic_coefficient == pytest.approx(single.osmotic_coefficient, rel=1e-12)


def beside_dna(calcium, n_e=1e-3, salt=6e-3, z=(2, 1, -1)):
    return state_of(manning(4.2, z), [n_e, calcium, n_e + salt, salt + 2 * calcium])


def test_a_trace_of_calcium_condenses_and_leaves_the_rest_to_sodium():
    plain, absent, trace = state_of(manning(4.2), [1e-3, 7e-3, 6e-3]), beside_dna(0), beside_dna(1e-12)
    assert trace.mu_res == pytest.approx(absent.mu_res, abs=1e-7)
    assert [trace.p.m, *trace.mu_res[2:]] == pytest.approx([plain.p.m, *plain.mu_res[1:]], rel=1e-7)
    assert trace.terms["Manning"].condensed_fraction["rod"] == pytest.approx(1 - 1 / 4.2)
    assert 0 < trace.terms["Manning"].free_fraction["ion0"] < 0.1


@pytest.mark.parametrize("salt", [6e-4, 6e-3, 6e-2])
def test_a_trace_binds_about_as_in_the_two_variable_theory(salt):
    """There theta_2 / c_2 = (e / V) (theta_1 / c_1)^2, with theta_1 = 1 - 1 / xi and V = 8 pi e (xi - 1) b^3."""
    n_e, b = 1e-8, LB / 4.2
    free = beside_dna(1e-20, n_e, salt).terms["Manning"].free_fraction["ion0"]
    expected = (1 - 1 / 4.2) ** 2 / (8 * math.pi * 3.2 * b**3 * salt**2)
    assert 1 / 3 < (1 - free) / (free * n_e) / expected < 3


@pytest.mark.parametrize("calcium", [1e-5, 3e-4, 4.4e-4, 1e-3])
def test_the_shares_of_two_valences_minimize_the_free_energy_on_the_page(calcium):
    xi, n_e, b, z, N = 4.2, 1e-3, LB / 4.2, np.array([1, 2]), np.array([7e-3, calcium])
    r = 1 / (xi * z)
    nu = (1 - r) / z
    volume = -nu * np.log(4 * math.pi * math.e * xi * z * (z + 1))

    def energy(t):
        shares = np.array([1 - t, t])
        free = N - n_e * shares * nu
        ln_kappa_b = math.log(4 * math.pi * LB * (free @ z**2 + 6e-3 + 2 * calcium) * b**2) / 2
        on_rod = shares @ (volume - volume[1] - xi * r**2 * ln_kappa_b) + nu[1] * (t * math.log(t) + 1 - t)
        return free @ (np.log(free * b**3) - 1) - N @ (np.log(N * b**3) - 1) + n_e * on_rod

    most = min(1, calcium / (n_e * nu[1]) * (1 - 1e-12))
    least = min(minimize_scalar(energy, bounds=(0, most), options={"xatol": 1e-13}).fun, energy(most))
    state = beside_dna(calcium)
    assert state.terms["Manning"].a_res * per_nm3(state.density) == pytest.approx(least, rel=1e-9)


@given(ln_xi=st.floats(-1.5, 2), ln_amounts=st.lists(st.floats(-25, -2), min_size=4, max_size=4))
def test_any_amounts_of_three_valences_have_a_state(ln_xi, ln_amounts):
    n_e, *salts = np.exp(ln_amounts)
    eos, rho = (
        manning(math.exp(ln_xi), (3, 2, 1, -1)),
        np.array([n_e, *salts[:2], salts[2] + n_e, np.dot(salts, [3, 2, 1])]),
    )
    free = state_of(eos, rho).terms["Manning"].free_fraction
    neutralized = sum((1 - free[f"ion{k}"]) * rho[k + 1] * (3 - k) for k in range(3))
    lowest, highest = (n_e * max(0, 1 - 1 / (z * math.exp(ln_xi))) for z in (1, 3))
    assert lowest * (1 - 1e-4) <= neutralized + 1e-16 and neutralized <= highest * (1 + 1e-4) + 1e-16  # noqa: PT018


@pytest.mark.parametrize("name", ["manning", "poisson-boltzmann-cell"])
def test_a_permittivity_that_follows_a_rule_is_reported(name):
    rod = ic.Species("rod", charge=-1, spacing="0.25 nm", radius="0.5 nm")
    eos = ic.model(name, [rod, *ions([1])], permittivity=Water())
    term = state_of(eos, [1e-3, 1e-3]).terms[eos.contributions[0].name]
    assert term.permittivity == pytest.approx(78.30, abs=0.005)  # Malmberg and Maryott's at 25 degC


def test_polyions_that_neutralize_each_other_run_out_of_counterions():
    rods = [ic.Species(name, charge=z, spacing="0.2 nm") for name, z in (("A", -1), ("C", 1))]
    eos = ic.model("manning", [*rods, *ions([2, 1, -1])], permittivity=78.4)
    with pytest.raises(ic.NoSolutionError, match="exhausted"):
        state_of(eos, [1e-3, 1e-3, 1e-6, 1e-6, 3e-6])


@pytest.mark.parametrize(("xi", "z_c"), [(0.3, 1), (0.3, 2), (0.8, 2), (2.85, 1)])
def test_the_dilute_cell_tends_to_mannings_law(xi, z_c):
    x, L = xi * z_c, 60
    slow = (math.pi / (L + x / (x - 1))) ** 2 if x > 1 else 0
    limit = state_of(manning(xi, [z_c]), [1e-3, 1e-3 / z_c]).osmotic_coefficient
    assert cell_state(xi, math.exp(-2 * L), z_c).osmotic_coefficient == pytest.approx(limit * (1 + slow), rel=1e-5)


def test_nothing_is_singular_in_the_cell_where_s_is_zero():
    state = cell_state(0.75, math.exp(-6))
    assert state.terms["PoissonBoltzmannCell"].s == pytest.approx(0, abs=1e-13)
    assert state.osmotic_coefficient == pytest.approx(1 / 1.5, rel=1e-12)


def test_an_uncharged_rod_only_excludes_volume():
    assert cell_state(1e-7, 0.3).osmotic_coefficient == pytest.approx(1 / 0.7, rel=1e-6)


@given(ln_xi=st.floats(-8, 4), ln_filled=st.floats(-80, -1e-3))
def test_the_cells_pressure_is_the_density_at_its_wall(ln_xi, ln_filled):
    state = cell_state(math.exp(ln_xi), math.exp(ln_filled))
    wall = (1 + state.terms["PoissonBoltzmannCell"].s) / (2 * math.exp(ln_xi))
    assert state.osmotic_coefficient == pytest.approx(wall, rel=1e-7)


@pytest.mark.parametrize(("xi", "filled"), [(0.5, 1e-3), (2.85, 0.3), (2.85, 1e-4), (4.2, 1e-9)])
def test_the_numerical_cell_without_its_salt_is_the_closed_form(xi, filled):
    exact = cell_state(xi, filled)
    numerical = cell(xi, (1, -1)).state(T=T, densities=[*exact.densities, "0 mol/L"])
    assert numerical.mu_res[:2] == pytest.approx(exact.mu_res, abs=1e-8)
    assert exact.activity("molar").gamma("ion0") == pytest.approx(exact.osmotic_coefficient)
    surfaces = [state.terms["PoissonBoltzmannCell"].surface_potential.m for state in (numerical, exact)]
    assert surfaces[0] == pytest.approx(surfaces[1], rel=1e-8)


@pytest.mark.parametrize(("z", "n_e", "salt"), [(1, 1e-2, 1e-3), (1, 1e-4, 0.1), (2, 1e-3, 1e-3)])
def test_the_cell_with_salt_solves_the_differential_equation(z, n_e, salt):
    xi, charges, outside = 2.85, np.array([[z], [-1]]), np.array([[salt], [z * salt]])
    L = -math.log(math.pi * 0.25 * LB / xi * n_e) / 2

    def equation(t, y):
        """In t = ln(r / a): the potential, its slope, and the co-ions within r."""
        ions = outside * np.exp(-charges * y[0])
        return [y[1], -math.pi * LB * np.exp(2 * t) * (charges * ions).sum(0), 2 * np.exp(2 * (t - L)) * ions[1]]

    t = np.linspace(0, L, 200)
    exact = solve_bvp(
        equation, lambda a, R: [a[1] - 2 * xi, R[1], a[2]], t, np.zeros((3, 200)), tol=1e-8, max_nodes=1e5
    )
    assert exact.success
    eos = cell(xi, (z, -1))
    result = donnan(eos, outside=state_of(eos, [0, salt, z * salt]), retained={"rod": Q(n_e, "1/nm**3")})
    wall, _, co_ions = exact.y[:, -1]
    assert z * salt - per_nm3(result.inside.densities[2]) == pytest.approx(z * salt - co_ions, rel=1e-5)
    assert (result.potential * Q(1, "e") / KT).m_as("") == pytest.approx(wall, abs=1e-7)
    assert per_nm3(result.inside.p) == pytest.approx((outside * np.exp(-charges * wall)).sum(), rel=1e-8)


def test_a_thin_weak_rod_in_excess_dilute_salt_has_mannings_activities():
    densities = [1e-11, 1e-6 + 1e-11, 1e-6]
    ours, limit = (state_of(eos, densities) for eos in (cell(0.02, (1, -1)), manning(0.02)))
    assert math.log(ours.activity("molar").mean("ion0", "ion1")) == pytest.approx(limit.mu_res[1], rel=0.02)


def test_an_unresolved_cell_is_warned_of():
    with pytest.warns(ic.IsochorWarning, match="too steep"):
        state_of(cell(2.85, (1, -1)), [1e-40, 1e-31 + 1e-40, 1e-31])
    with pytest.warns(ic.IsochorWarning, match="lost in round-off"):
        state_of(cell(2.85, (1, -1)), [1e-14, 1e-3, 1e-3])


def test_overlapping_rods_are_refused():
    with pytest.raises(ic.NoSolutionError, match="rods overlap"):
        state_of(cell(2.85), [9.0, 9.0])


@pytest.mark.parametrize(
    ("name", "rod", "message"),
    [
        ("manning", {"charge": -1}, "give one spacing="),
        ("manning", {"charge": -1, "spacing": 0.25}, "needs a unit"),
        ("manning", {"charge": -1, "spacing": "0 nm"}, "above zero"),
        ("manning", {"spacing": "0.25 nm"}, "give it a charge"),
        ("poisson-boltzmann-cell", {"charge": -1, "spacing": "0.25 nm"}, "lacks the parameter 'radius'"),
    ],
)
def test_bad_rods_are_named(name, rod, message):
    with pytest.raises(ic.InputError, match=message):
        ic.model(name, [ic.Species("rod", **rod), *ions([1])], permittivity=78.4)
