import csv

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from scipy.integrate import quad
from scipy.optimize import curve_fit

import isochor as ic
from isochor import Q
from isochor.fitting import (
    BubblePoints,
    CloudPoints,
    LiquidDensities,
    MeanActivityCoefficients,
    MolalScale,
    OsmoticCoefficients,
    Parameter,
    VaporPressures,
    compare,
    fit,
)
from isochor_models.pc_saft import polymer
from isochor_models.permittivity import Water
from support.equilibrium_checks import fluid as mixture

SEGMENTS = ["m", "sigma", "epsilon_k"]
SALT = ("Na+", "Cl-")
IONS = [ic.Species("Na+", sigma="3.6 angstrom", charge=1), ic.Species("Cl-", sigma="3.6 angstrom", charge=-1)]
# Hamer and Wu (1972), doi:10.1063/1.3253108.
MOLALITY = Q([0.001, 0.01, 0.05, 0.1, 0.2, 0.5, 1], "mol/kg")
PHI = [0.988, 0.968, 0.944, 0.933, 0.924, 0.921, 0.936]
GAMMA = [0.965, 0.903, 0.822, 0.779, 0.734, 0.681, 0.657]
# Laliberte's correlation, as the thermo package evaluates it.
BRINE = {
    "molality": Q([0, 0.1, 0.5, 1, 2, 3], "mol/kg"),
    "density": Q([997.04, 1001.09, 1016.95, 1036.12, 1072.37, 1106.03], "kg/m**3"),
    "molar_mass": "58.443 g/mol",
}


def saturation_data(fluid):
    T = np.linspace(0.5, 0.95, 15) * PropsSI("Tcrit", fluid)
    p, density = (PropsSI(key, "T", T, "Q", 0, fluid) for key in "PD")
    return [VaporPressures(T=Q(T, "K"), p=Q(p, "Pa")), LiquidDensities(T=Q(T, "K"), density=Q(density, "kg/m**3"))]


def far_from(name):
    species = ic.model("pc-saft", [name]).species[0]
    return ic.model("pc-saft", [species.replace(m=2, sigma="0.35 nm", epsilon_k="200 K")])


@pytest.mark.parametrize(
    ("name", "fluid", "more"), [("hexane", "n-Hexane", []), ("methanol", "Methanol", ["kappa_ab", "epsilon_k_ab"])]
)
def test_a_fit_from_afar_beats_the_published_parameters(name, fluid, more):
    data = saturation_data(fluid)
    result, published = fit(far_from(name), SEGMENTS + more, data), compare(ic.model("pc-saft", [name]), data)
    assert not result.failures
    for label in ("VaporPressures", "LiquidDensities"):
        assert result.mean_deviations[label] < published.mean_deviations[label]
    assert result.values["sigma"].units == result.standard_errors["sigma"].units == Q("1 nm").units
    assert result.eos.species[0].sigma == result.values["sigma"]
    assert ic.sources(result.eos)[name].endswith("fitted")


def test_values_and_errors_are_those_of_scipys_curve_fit():
    data, eos = saturation_data("n-Hexane"), ic.model("pc-saft", ["hexane"])

    def log_ratios(_, m, sigma, epsilon_k):
        species = eos.species[0].replace(m=m, sigma=Q(sigma, "angstrom"), epsilon_k=Q(epsilon_k, "K"))
        return np.log1p([row.deviation for row in compare(ic.model("pc-saft", [species]), data).deviations])

    values, covariance = curve_fit(log_ratios, np.zeros(30), np.zeros(30), [3.06, 3.8, 236.8], epsfcn=1e-14)
    result, errors = fit(eos, SEGMENTS, data), np.sqrt(np.diag(covariance))
    assert [Q(value).magnitude for value in result.values.values()] == pytest.approx(values, rel=1e-6)
    assert [Q(error).magnitude for error in result.standard_errors.values()] == pytest.approx(errors, rel=1e-3)
    assert result.correlation == pytest.approx(covariance / np.outer(errors, errors), abs=1e-4)


CONTINUUM = {"permittivity": Water()}
SIZE = ("sigma", list(SALT))


@pytest.mark.parametrize(
    ("model", "options", "parameters"),
    [
        ("msa", {"permittivity": 78.4}, [SIZE]),
        ("msa", CONTINUUM, [SIZE, "decrement"]),
        ("binding-msa", CONTINUUM | {"binding": {SALT: "0.05 L/mol"}}, [SIZE, "decrement", "binding"]),
        ("sticky-electrolyte", CONTINUUM | {"stickiness": {SALT: 0.1}}, [SIZE, "decrement", "stickiness"]),
        ("epc-saft", {}, [("sigma", "Na+"), ("kij", "water", "Na+")]),
    ],
)
def test_sodium_chloride_is_met_within_one_percent(model, options, parameters):
    species, solvent = (["water", *SALT], "water") if model == "epc-saft" else (IONS, MolalScale(**BRINE))
    common = {"T": "25 degC", "molality": MOLALITY, "solvent": solvent}
    data = [MeanActivityCoefficients(gamma=GAMMA, **common), OsmoticCoefficients(phi=PHI, **common)]
    result = fit(ic.model(model, species, **options), parameters, data)
    assert not result.failures
    assert max(result.mean_deviations.values()) < 0.01


def test_kij_is_recovered_from_bubble_points_in_a_table(tmp_path):
    names = ["methane", "butane"]
    true = ic.model("peng-robinson", names, kij={tuple(names): 0.03})
    points = [ic.bubble_point(true, T="300 K", z=[x, 1 - x]) for x in (0.05, 0.2, 0.4)]
    rows = [f"{point.p.m_as('bar')},{point.parent.z[0]},{point.shadow.z[1]}" for point in points]
    rows[0] = rows[0].rpartition(",")[0]  # its vapour was not analysed
    (path := tmp_path / "vle.csv").write_text("\n".join(["p [bar],x1,y(Butane)", *rows]))
    result = fit(ic.model("peng-robinson", names), ["kij"], BubblePoints.read(path, T="300 K"))
    assert result.values == {"kij": pytest.approx(0.03, abs=1e-8)}
    assert set(result.mean_deviations) == {"BubblePoints", "BubblePoints y[butane]"}


def test_kij_is_recovered_from_a_polydisperse_polymers_cloud_points():
    species = ["pentane", polymer("PE", ic.distributions.SchulzZimm(number_mean="20 kg/mol", dispersity=2))]
    true = ic.model("pc-saft", species, kij={("PE", "pentane"): 0.004})
    p = [ic.cloud_point(true, T=Q(T, "K"), w=[0.98, 0.02]).p.m_as("bar") for T in (450, 470)]
    data = CloudPoints(T=Q([450, 470], "K"), p=Q(p, "bar"), w={"PE": 0.02})
    result = fit(ic.model("pc-saft", species), [("kij", "pentane", "PE")], data)
    assert result.values["kij[pentane, PE]"] == pytest.approx(0.004, abs=1e-7)


def test_a_point_without_a_solution_is_reported_and_the_rest_fitted(tmp_path):
    data, eos = saturation_data("n-Hexane"), ic.model("pc-saft", ["hexane"])
    impossible = VaporPressures(T="900 K", p="50 bar", name="=typo")
    with pytest.warns(ic.IsochorWarning, match="1 of 31 points have no solution"):
        result = fit(eos, SEGMENTS, [*data, impossible])
    (failure,) = result.failures
    assert (failure.data, failure.calculated) == ("=typo", None)
    assert "critical point" in failure.failure
    assert "=typo, point 0" in repr(result)
    assert result.values["m"] == pytest.approx(fit(eos, SEGMENTS, data).values["m"], rel=1e-5)

    result.write(tmp_path / "deviations.csv")
    rows = list(csv.DictReader((tmp_path / "deviations.csv").read_text("utf-8-sig").splitlines()))
    assert float(rows[0]["deviation"]) == pytest.approx(float(rows[0]["calculated"]) / float(rows[0]["measured"]) - 1)
    assert rows[-1]["data"] == "'=typo"
    figure = result.plot()
    assert [line.get_label() for line in figure.axes[2].lines][-1] == "no solution"


def test_a_point_that_loses_its_solution_on_the_way_does_not_stop_the_fit():
    true = ic.model("srk", ["ethane"])
    T = Q([200, 230, 260], "K")
    data = [VaporPressures(T=T, p=ic.saturation(true, T=T).p), VaporPressures(T="315 K", p="50 bar")]
    with pytest.warns(ic.IsochorWarning, match="1 of 4 points"):
        result = fit(ic.model("srk", [true.species[0].replace(Tc="330 K")]), ["Tc"], data)
    assert result.values["Tc"].m_as("K") == pytest.approx(true.species[0].Tc.m_as("K"), rel=1e-7)
    assert result.failures[0].data == "VaporPressures 2"


def test_bounds_hold_and_undetermined_parameters_are_named():
    data, eos = saturation_data("n-Hexane"), ic.model("pc-saft", ["hexane"])
    with pytest.warns(ic.IsochorWarning, match="m ended on a bound"):
        result = fit(eos, [Parameter("m", start=2.9, bounds=(None, 3)), "sigma", "epsilon_k"], data)
    assert result.values["m"] == pytest.approx(3)
    pure = VaporPressures(T=Q([300, 350, 400], "K"), p=Q([0.22, 1.3, 4.7], "bar"), z={"hexane": 1})
    with pytest.warns(ic.IsochorWarning, match="do not determine kij;"):
        result = fit(ic.model("pc-saft", ["hexane", "ethane"]), [("m", "hexane"), "kij"], pure)
    assert result.standard_errors["kij"] == np.inf
    assert result.standard_errors["m[hexane]"] < 0.01


def test_an_unfinished_fit_is_no_answer():
    with pytest.raises(ic.ConvergenceError, match="used up max_evaluations; it reached m ="):
        fit(far_from("hexane"), SEGMENTS, saturation_data("n-Hexane")[1], max_evaluations=2)
    with pytest.raises(ic.NoSolutionError, match="no point has a solution"):
        fit(far_from("hexane"), ["m"], VaporPressures(T="900 K", p="1 bar"))


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ("m", "must be a list"),
        (["m"], "several species have m"),
        (["sgima"], "Did you mean 'sigma'"),
        ([("m", "metane")], "Did you mean 'methane'"),
        ([("kij", "methane", "buthane")], "Did you mean 'butane'"),
        ([("kij_1", "methane", "butane")], "start="),
        ([("sigma", ["methane", "butane"])], "no one value to start from"),
        ([("m", "methane"), ("m", "methane")], "listed twice"),
        ([("molar_mass", "methane")], "cannot be fitted"),
        ([Parameter("kij", bounds=(0.1, 0.2))], "between its bounds"),
        ([Parameter("sigma", "butane", start=3)], "needs a unit"),
        (["kij", ("m", "butane"), ("m", "methane")], "2 measured values cannot fix 3"),
    ],
)
def test_bad_parameters(parameters, message):
    data = BubblePoints(T="300 K", p=Q([20, 40], "bar"), z={"methane": [0.1, 0.2]})
    with pytest.raises(ic.InputError, match=message):
        fit(ic.model("pc-saft", ["methane", "butane"]), parameters, data)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: VaporPressures(T=[300], p="1 bar"), "T needs a unit"),
        (lambda: VaporPressures(T="300 K"), "p= is needed"),
        (lambda: VaporPressures(T=Q([1, 2], "K"), p=Q([1, 2, 3], "bar")), "one length"),
        (lambda: VaporPressures(T="300 K", p="0 bar"), "above zero"),
        (lambda: BubblePoints(T="300 K", p="1 bar", z={"etane": 0.1}), "'etane' is not in this EOS"),
        (lambda: BubblePoints(T="300 K", p="1 bar", z={"methane": 30}), "sums to 30"),
        (lambda: BubblePoints(T="300 K", p="1 bar"), "point 0: A mixture needs z="),
        (lambda: OsmoticCoefficients(T="300 K", phi=1, molality="1 molal"), "goes with solvent="),
        (lambda: OsmoticCoefficients(T="300 K", phi=1, molarity="1 mol/L"), "has 0 ions"),
        (lambda: [1, 2], "list of measurements"),
    ],
)
def test_bad_data(make, message):
    with pytest.raises(ic.InputError, match=message):
        compare(ic.model("pc-saft", ["methane", "butane"]), make())


def test_the_molal_scale_keeps_the_gibbs_duhem_relation():
    scale, eos = MolalScale(**BRINE), ic.model("msa", IONS, permittivity=78.4)

    def own(m):
        state = eos.state(T="25 degC", densities=scale.molarity(Q(m, "mol/kg")) * np.ones(2))
        return state.osmotic_coefficient, np.exp(state.mu_res.mean())

    def molal(m):
        return scale.to_molal(Q(m, "mol/kg"), *own(m))

    phi, gamma = molal(3)
    integral = quad(lambda root: 2 * (molal(root**2).osmotic - 1) / root, 0, 3**0.5)[0]
    assert np.log(gamma) == pytest.approx(phi - 1 + integral, abs=1e-9)
    assert scale.to_mcmillan_mayer("3 mol/kg", phi, gamma) == pytest.approx(own(3), rel=1e-13)


def test_molarity_and_molality():
    scale = MolalScale(**BRINE)
    molarity = scale.molarity(Q([0, 1, 3], "molal"))
    assert molarity.m_as("mol/L") == pytest.approx([0, 1.03612 / 1.058443, 3 * 1.10603 / 1.175329], rel=2e-5)
    assert scale.molality(molarity).m_as("molal") == pytest.approx([0, 1, 3], rel=1e-12)
    with pytest.raises(ic.InputError, match="above 3 mol/kg"):
        scale.molarity("4 molal")
    with pytest.raises(ic.InputError, match="two or more"):
        MolalScale(molality="1 molal", density="1 kg/L", molar_mass="58 g/mol")


def test_a_fit_takes_the_nearest_crossing():
    # FeOs 0.10 computed these liquid-liquid points with kij = 0.035.
    x = np.array([0.8713776, 0.0428439, 0.8573424, 0.0591847, 0.8407147, 0.0810327, 0.8205252, 0.1101792])
    data = CloudPoints(
        T=Q(np.repeat([265, 270, 275, 280], 2), "K"), p="1 atm", z=np.column_stack([x, 1 - x]), solve_for="T"
    )
    (kij,) = fit(mixture("methanol", "hexane", kij=0.03), ["kij"], data).values.values()
    assert kij == pytest.approx(0.035, abs=1e-5)


def test_a_fit_takes_the_nearer_of_two_bubble_points():
    eos, z = mixture("methane", "butane", kij=0.02), [0.6, 0.4]
    hot = ic.bubble_point(eos, p="120 bar", z=z, retrograde=True)
    data = BubblePoints(T=hot.T, p="120 bar", z=z, solve_for="T")
    (kij,) = fit(mixture("methane", "butane", kij=0.018), ["kij"], data).values.values()
    assert kij == pytest.approx(0.02, abs=1e-7)
