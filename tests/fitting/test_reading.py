"""Nothing in a table that changes its meaning is skipped in silence."""

import pytest

import isochor as ic
from isochor.fitting import (
    BubblePoints,
    CloudPoints,
    LiquidDensities,
    MeanActivityCoefficients,
    VaporPressures,
    compare,
)

BRINE = {"T": "25 C", "solvent": "water"}


@pytest.fixture
def read(tmp_path):
    def written(kind, text, **given):
        (tmp_path / "table.csv").write_text(text, encoding="utf-8")
        return kind.read(tmp_path / "table.csv", **given)

    return written


@pytest.fixture(scope="module")
def eos():
    return ic.model("peng-robinson", ["methane", "butane"])


def column(data, key, unit):
    return pytest.approx([data.at(key, k).m_as(unit) for k in range(len(data))])


@pytest.mark.parametrize(
    ("title", "cell", "key"),
    [
        ("x methane [wt%]", "5", "w"), ("w1 [mol%]", "5", "z"), ("x (mass fraction)", "0.05", "w"),
        ("CH4 [wt %]", "5", "w"), ("mass fraction of C1", "0.05", "w"), ("mol% methane", "5", "z"),
        ("x\u2081", "0.05", "z"), ("x1 (exp)", "0.05", "z"), ("x(1)", "0.05", "z"), ("x2", "0.95", "z"),
        ("x1 (% w/w)", "5", "w"), ("x methane wt%", "5", "w"), ("100 w1", "5", "w"), ("x1 (liquid)", "0.05", "z"),
        ("x1,basis", "0.05,mass", "w"), ("x1\nK,bar,wt%", "5", "w"),
        ("component 1,component 2,x", "nC4,C1,0.95", "z"), ("system,x1", "butane + methane,0.95", "z"),
    ],
)  # fmt: skip
def test_a_fraction_keeps_its_basis_and_its_owner(read, eos, title, cell, key):
    data = read(BubblePoints, f"T/K,p/bar,{title}\n300,30,{cell}\n")
    assert data.composition(eos, 0) == {key: pytest.approx({"methane": 0.05, "butane": 0.95})}


def test_a_title_numbers_the_components(read, eos):
    data = read(BubblePoints, "VLE of n-butane (1) + methane (2) at 300 K\np/bar,x1\n30,0.95\n")
    assert (data.shares("z", eos, 0), [300]) == ({"butane": 0.95}, column(data, "T", "K"))
    with pytest.raises(ic.InputError, match="'ethane' is not in this EOS"):
        read(BubblePoints, "ethane (1) + butane (2)\nT/K,p/bar,x1\n300,30,0.05\n").shares("z", eos, 0)


@pytest.mark.parametrize("title", ["y\u2081", "y1 (exp)", "y1_exp", "y1exp", "y_CH4", "x1 (vapor)", "y1 (calc),y1"])
def test_a_measured_vapor_is_read(read, eos, title):
    cells = "0.5,0.84" if "calc" in title else "0.84"
    assert read(BubblePoints, f"T/K,Pexp/bar,x1,{title}\n300,21,0.1,{cells}\n").shares("y", eos, 0) == {"methane": 0.84}


@pytest.mark.parametrize(
    "heading", ["T = {} K", "# T/K = {}", "T={}K", "T = ({} ± 0.05) K", "Isotherm at {} K", "{} K", '"T = {} K, run 2"']
)
def test_subheadings_give_each_block_its_condition(read, heading):
    text = f"p/kPa,x1,y1\n{heading.format(313.15)}\n12,0.1,0.4\n15,0.3,0.5\n{heading.format(333.15)}\n32,0.1,0.4\n"
    assert column(read(BubblePoints, text), "T", "K") == [313.15, 313.15, 333.15]
    assert column(read(BubblePoints, text, where={"T": "60 C"}), "p", "kPa") == [32]
    with pytest.raises(ic.InputError, match="states another T"):
        read(BubblePoints, text, T="313.15 K")


def test_subheadings_of_composition_and_with_a_decimal_comma(read, eos):
    data = read(LiquidDensities, "p = 2,5 MPa\nT/K;rho/(kg/m3)\nx1 = 0,1\n300;550,5\nx1 = 0,2\n300;530,5\n")
    assert [data.shares("z", eos, k)["methane"] for k in (0, 1)] == [0.1, 0.2]
    assert column(data, "p", "bar") == [25, 25]


@pytest.mark.parametrize(
    ("title", "kPa"),
    [
        ("p = 10 000 kPa", 10_000), ("at 10,000.5 kPa", 10_000.5), ("p = 2 bar gauge", 301.325),
        ("p = 2 bar(g)", 301.325), ("p = 1e-1 MPa, measured 2019-03-04", 100), ("T = 280 K to 320 K at 5 bar", 500),
        ("At p = 10 MPa and T = 280-320 K", 10_000), ("p = 5 bar, with an uncertainty in p: 1 kPa", 500),
        ("Boiling point p = 5 bar", 500), ("x1 = 0.25 300 K, 1 bar", 100),
        ("critical pressure = 38 bar", None), ("p = 1 to 5 MPa", None), ("from 1 MPa - 5 MPa", None),
    ],
)  # fmt: skip
def test_a_title_states_the_pressure(read, title, kPa):
    p = read(LiquidDensities, f'"{title}"\nT/K,rho [kg/m3]\n300,650\n').at("p", 0)
    assert (p and p.m_as("kPa")) == pytest.approx(kPa)


@pytest.mark.parametrize("title", ["p = 1,000 kPa", "at 1,000 kPa", "p = 10", "p = 10 MPA", "Uncertainty in p = 5 kPa"])
def test_a_pressure_that_is_not_taken_is_warned_of(read, title):
    text = f"{title}\nT/K,rho [kg/m3]\n300,650\n"
    with pytest.warns(ic.IsochorWarning, match="row 1: its p is not taken"):
        assert read(LiquidDensities, text).at("p", 0) is None
    assert column(read(LiquidDensities, text, p="3 bar"), "p", "bar") == [3]


@pytest.mark.parametrize(
    ("titles", "cells", "message"),
    [
        ("x1,x2", "0.1,0.6", "z sums to 0.7"),
        ("w1,w2", "0.7,0.6", "w sums to 1.3"),
        ("x1,y1,y2", "0.1,0.8,0.7", "y sums"),
    ],
)
def test_fractions_of_two_phases_are_not_scaled_into_one(read, eos, titles, cells, message):
    with pytest.raises(ic.InputError, match=message):
        compare(eos, read(BubblePoints, f"T/K,p/bar,{titles}\n300,30,{cells}\n"))


SALTS = "salt,molality [mol/kg],gamma\nLiCl,0.1,0.79\nNaCl,0.1,0.78\nsodium chloride,1,0.66\n"


@pytest.mark.parametrize(
    ("kind", "text", "given", "message"),
    [
        (MeanActivityCoefficients, SALTS, BRINE, r"one salt.*where=\{'salt': 'LiCl'\}"),
        (MeanActivityCoefficients, "m [mol/kg],gamma\nLiCl\n0.1,0.79\nNaCl\n0.1,0.78\n", BRINE, "subheading 'NaCl'"),
        (MeanActivityCoefficients, "m [mol/kg],w ethanol,gamma\n0.1,0.2,0.7\n", BRINE, "cannot take this condition"),
        (LiquidDensities, "T/K,m [mol/kg],rho [kg/m3]\n300,1,1030\n", {}, "cannot take this condition"),
        (BubblePoints, "T/K,p/bar,x1 [vol%]\n300,30,5\n", {}, "give mole fractions"),
        (BubblePoints, "T/K,p/bar,x1,y1 [wt%]\n300,30,0.1,50\n", {}, "give mole fractions"),
        (BubblePoints, "T/K,p/bar,x1,type\n300,30,0.1,bubble\n300,3,0.1,dew\n", {}, "phases that this class"),
        (BubblePoints, "T/K,p/bar,x1,solvent\n300,30,0.1,C4\n300,30,0.1,C5\n", {}, "one solvent"),
        (BubblePoints, "p/bar,x1\n30,0.1\nT = 320 K\n35,0.1\n", {}, "do not give every row one T"),
        (LiquidDensities, "rho [g/L],x1\nT=300 K; p=1 bar\n650,0\nT=310 K; p=9\n640,0\n", {}, "row 4: the subheading"),
        (LiquidDensities, "m = 1 mol kg-1\nT/K,rho [kg/m3]\n300,1030\n", {}, "cannot take this condition"),
        (VaporPressures, "T/K,ln(p/kPa)\n300,3\n", {}, r"no column 'p' among 'T/K', 'ln\(p"),
        (BubblePoints, "p/bar,x1\n30,0.1\n\nT/K,p/bar,x1\n320,35,0.1\n", {}, "a table in row 1 and another in row 4"),
        (CloudPoints, "T/K,p/bar,w1,phase\n300,30,0.1,LLE\n300,3,0.1,SLE\n", {}, "phases that this class"),
        (VaporPressures, "T/K,p/bar,Phase\n300,1,liquid\n400,2,vapor\n", {}, "phases that this class"),
        (VaporPressures, "T/K,p/bar,Phase\n300,1,liquid\n310,1,liquid\n", {}, "not saturated"),
        (LiquidDensities, "Clapeyron Estimator\nT,out_rl\n230,25.8\n", {}, "too low for mol/m"),
        (VaporPressures, "T/K,p/bar," + ",".join(f"u{k}" for k in range(499)) + "\n300,1\n", {}, "limit of 500"),
    ],
)
def test_a_table_that_mixes_or_hides_a_meaning_is_refused(read, kind, text, given, message):
    with pytest.raises(ic.InputError, match=message):
        read(kind, text, **given)


def test_rows_are_picked_and_checked_against_the_models_salt(read):
    data = read(MeanActivityCoefficients, SALTS, where={"salt": "NaCl"}, **BRINE)
    assert column(data, "molality", "mol/kg") == [0.1, 1]
    assert not compare(ic.model("epc-saft", ["water", "Na+", "Cl-"]), data).failures
    with pytest.raises(ic.InputError, match="the table is of NaCl"):
        compare(ic.model("epc-saft", ["water", "K+", "Cl-"]), data)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("T/K,p/bar,pH\n300,1,7\n", r"ignore=\['pH'\]"),
        ("T/K,p/bar\nsolid\n300,1\n", "'solid' is not read"),
        ("T/K,p/bar,u(T)/K\n300,1,0.1\n", "only one uncertainty"),
        ("T/K,p/bar\n300,1\nafter degassing\n310,2\n", "'after degassing' is not read"),
    ],
)
def test_what_is_not_used_is_warned_of(read, text, message):
    with pytest.warns(ic.IsochorWarning, match=message):
        read(VaporPressures, text)


def test_a_column_may_be_ignored(read):
    assert len(read(VaporPressures, "T/K,p/bar,pH,source\n300,1,7,book\n", ignore=["pH"])) == 1


@pytest.mark.parametrize(
    ("title", "cell"),
    [
        ("u(p)/kPa", 4),
        ("uncertainty [kPa]", 4),
        ("\u03b4p (mbar)", 40),
        ("p error [%]", 2),
        ("ur(p)", 0.02),
        ("uncertainty", 0.02),
    ],
)
def test_an_uncertainty_becomes_relative(read, title, cell):
    assert read(VaporPressures, f"T/K,p/bar,{title}\n300,2,{cell}\n").columns["uncertainty"] == pytest.approx([0.02])


def test_an_uncertainty_of_temperature_or_of_a_coefficient(read):
    boiling = read(BubblePoints, "t/°C,p/bar,x1,u(t)/°C\n26.85,30,0.1,0.3\n", solve_for="T")
    activity = read(MeanActivityCoefficients, "m [mol/kg],gamma,u(gamma)\n1,0.5,0.01\n", **BRINE)
    assert [*boiling.columns["uncertainty"], *activity.columns["uncertainty"]] == pytest.approx([0.001, 0.02])


def test_the_webbooks_tables(read):
    saturated = (
        "Temperature (C)\tPressure (psia)\tDensity (l, mol/l)\tVolume (l, l/mol)\tCp (l, J/mol*K)\t"
        "Surf. Tension (l, N/m)\tDensity (v, mol/l)\tSound Spd. (v, m/s)\n"
        "7\t84\t11.8\t0.085\tundefined\t0.009\t0.28\t220\n"
    )
    liquid = read(LiquidDensities, saturated)
    assert (column(liquid, "density", "mol/L"), liquid.at("p", 0)) == ([11.8], None)
    assert column(read(VaporPressures, saturated), "p", "psi") == [84]
    isobar = (
        "Temperature (K)\tPressure (MPa)\tDensity (kg/m3)\tJoule-Thomson (K/MPa)\tTherm. Cond. (W/m*K)\tPhase\n"
        "280\t1\t520\t-0.1\t0.1\tliquid\n300\t1\t490\t0.1\t0.09\tliquid\n300\t1\t21\t20\t0.02\tvapor\n"
    )
    assert column(read(LiquidDensities, isobar), "density", "kg/m**3") == [520, 490]


def test_clapeyrons_tables_are_in_si_units(read, eos):
    saturated = "Clapeyron Estimator,,\n[method = saturation_p_rhol],,\nT,out_pre,out_rho\n120,0.2e6,25000.0\n"
    assert column(read(VaporPressures, saturated), "p", "bar") == [2]
    assert column(read(LiquidDensities, saturated), "density", "mol/L") == [25]
    boiling = read(
        BubblePoints, "Clapeyron Estimator,,,\n[method = bubble_point],,,\np,x,out_T,out_y\n2e6,0.1,300,0.8\n"
    )
    assert [(each.quantity, each.measured) for each in boiling.observations(eos, 0)] == [
        ("T", 300),
        ("y[methane]", 0.8),
    ]


def test_a_footnote_on_errors_states_no_condition(read):
    text = "T/K,rho [kg/m3]\n300,650\nStandard uncertainties are 0.02 K and 0.5 kPa\n"
    assert read(LiquidDensities, text).at("p", 0) is None
