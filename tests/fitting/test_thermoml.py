"""Invented points in the layout of NIST's archive."""

import pytest

import isochor as ic
from isochor.fitting import (
    ActivityCoefficients,
    BubblePoints,
    CloudPoints,
    LiquidDensities,
    MeanActivityCoefficients,
    OsmoticCoefficients,
    VaporPressures,
)

COMPOUNDS = {"ethanol": "C2H6O", "water": "H2O", "carbon dioxide": "CO2", "sodium chloride": "ClNa", "hexane": "C6H14"}
T, P, VAPOR_PRESSURE = ("Temperature, K",), ("Pressure, kPa",), ("Vapor or sublimation pressure, kPa",)
DENSITY, BOILING = ("Mass density, kg/m3",), ("Liquid", "Gas")
X = ("Mole fraction", "ethanol")


def registered(name):
    return f"<RegNum><nOrgNum>{list(COMPOUNDS).index(name) + 1}</nOrgNum></RegNum>" if name else ""


def variable(number, name, compound=None, phase="Liquid"):
    return (
        f"<Variable><nVarNumber>{number}</nVarNumber><VariableID><VariableType><eKind>{name}</eKind></VariableType>"
        f"{registered(compound)}</VariableID><VarPhaseID><eVarPhase>{phase}</eVarPhase></VarPhaseID></Variable>"
    )


def constraint(value, name, compound=None):
    return (
        f"<Constraint><ConstraintID><ConstraintType><eKind>{name}</eKind></ConstraintType>{registered(compound)}"
        f"</ConstraintID><nConstraintValue>{value}</nConstraintValue></Constraint>"
    )


def data_set(components, measured, variables, rows, phases=("Liquid",), fixed="", spread=None):
    name, compound, phase = (*measured, *(None, None, "Liquid")[len(measured) :])
    uncertainty = (
        f"<CombinedUncertainty><nCombExpandUncertValue>{spread}</nCombExpandUncertValue></CombinedUncertainty>"
    )
    parts = [
        *(f"<Component>{registered(each)}</Component>" for each in components),
        f"<Property><nPropNumber>1</nPropNumber><Property-MethodID><PropertyGroup><Group><ePropName>{name}</ePropName>"
        f"</Group></PropertyGroup>{registered(compound)}</Property-MethodID>"
        f"<PropPhaseID><ePropPhase>{phase}</ePropPhase></PropPhaseID></Property>",
        *(f"<PhaseID><ePhase>{each}</ePhase></PhaseID>" for each in phases),
        fixed,
        *(variable(number, *each) for number, each in enumerate(variables, 1)),
    ]
    for *conditions, value in rows:
        values = "".join(
            f"<VariableValue><nVarNumber>{k}</nVarNumber><nVarValue>{x}</nVarValue></VariableValue>"
            for k, x in enumerate(conditions, 1)
        )
        parts.append(
            f"<NumValues>{values}<PropertyValue><nPropNumber>1</nPropNumber><nPropValue>{value}</nPropValue>"
            f"{uncertainty * bool(spread)}</PropertyValue></NumValues>"
        )
    return f"<PureOrMixtureData>{''.join(parts)}</PureOrMixtureData>"


@pytest.fixture
def read(tmp_path):
    def written(kind, *sets, prolog="", **given):
        compounds = "".join(
            f"<Compound>{registered(name)}<sCommonName>{name}</sCommonName><sFormulaMolec>{formula}</sFormulaMolec></Compound>"
            for name, formula in COMPOUNDS.items()
        )
        (tmp_path / "report.xml").write_text(
            f'<?xml version="1.0"?>{prolog}<DataReport xmlns="urn:thermoml">{compounds}{"".join(sets)}</DataReport>'
        )
        return kind.read(tmp_path / "report.xml", **given)

    return written


@pytest.fixture(scope="module")
def eos():
    return ic.model("peng-robinson", ["H2O", "EtOH", "CO2"], kij={})


PURE = data_set(["water"], VAPOR_PRESSURE, [T], [(350, 41.7), (360, 62.2)], BOILING, spread=0.417)
VLE = data_set(["ethanol", "water"], VAPOR_PRESSURE, [T, X], [(350, 0.1, 70), (350, 0.4, 90)], BOILING)
VAPOR = data_set(["ethanol", "water"], (*X, "Gas"), [T, X], [(350, 0.4, 0.62)], BOILING)
ICE = data_set(["water"], (*VAPOR_PRESSURE, None, "Crystal"), [T], [(260, 0.2)], ("Crystal", "Gas"))


def test_each_class_takes_its_own_sets(read, eos):
    pure, mixed = (read(kind, PURE, VLE, VAPOR, ICE) for kind in (VaporPressures, BubblePoints))
    assert [pure.at("p", k).m_as("kPa") for k in range(len(pure))] == pytest.approx([41.7, 62.2])
    assert (pure.shares("z", eos, 0), pure.columns["uncertainty"][0]) == ({"H2O": 1}, pytest.approx(0.01))
    assert [mixed.shares("z", eos, k) for k in (0, 1)] == [{"EtOH": 0.1, "H2O": 0.9}, {"EtOH": 0.4, "H2O": 0.6}]
    assert [mixed.shares("y", eos, k) for k in (0, 1)] == [{}, {"EtOH": 0.62}]


@pytest.mark.parametrize("vapors", [[(351.3, 101, 0.86), (351.3, 101, 0.94)], [(351.3, 101, 0.86)]])
def test_vapors_on_the_two_sides_of_an_azeotrope_are_not_mixed_up(read, eos, vapors):
    liquids = data_set(
        ["ethanol", "water"], X, [T, P], [(351.3, 101, 0.85), (351.3, 101, 0.95), (355, 101, 0.3)], BOILING
    )
    gases = data_set(["ethanol", "water"], (*X, "Gas"), [T, P], [*vapors, (355, 101, 0.58)], BOILING)
    with pytest.warns(ic.IsochorWarning, match="set 1 has vapors that cannot be told apart"):
        data = read(BubblePoints, liquids, gases)
    assert [data.shares("y", eos, k) for k in range(3)] == [{}, {}, {"EtOH": 0.58}]


def test_what_only_some_points_have_or_no_class_takes_is_warned_of(read):
    with pytest.warns(ic.IsochorWarning, match="vapors by mass fraction"):
        read(BubblePoints, VLE, VAPOR.replace("<ePropName>Mole", "<ePropName>Mass"))
    plain = data_set(["water"], VAPOR_PRESSURE, [T], [(370, 90.5)], BOILING)
    with pytest.warns(ic.IsochorWarning, match="uncertainties that only some points have"):
        read(VaporPressures, PURE, plain)
    assert len(read(VaporPressures, PURE, plain, uncertainty=0.02)) == 3


def test_a_coefficient_on_another_standard_state_is_not_taken_for_raoults(read):
    def coefficient(x, state):
        text = data_set(["ethanol", "water"], ("Activity coefficient", "ethanol"), [T, X], [(298, x, 3.9)])
        return read(
            ActivityCoefficients, text.replace("</Property>", f"<eStandardState>{state}</eStandardState></Property>")
        )

    assert len(coefficient(0.1, "Pure compound")) == len(coefficient(0, "Infinite dilution solute")) == 1
    with pytest.raises(ic.InputError, match="standard state 'Infinite dilution solute'"):
        coefficient(0.1, "Infinite dilution solute")


def test_boiling_temperatures_are_compared_as_such(read, eos):
    measured = ("Boiling temperature at pressure P, K",)
    data = read(
        BubblePoints, data_set(["ethanol", "water"], measured, [X], [(0.1, 359.6)], BOILING, constraint(101.3, *P))
    )
    assert (data.observations(eos, 0)[0][:2], data.at("p", 0).m_as("kPa")) == (("T", 359.6), pytest.approx(101.3))


def test_a_solubility_by_molality_in_a_mixed_solvent(read, eos):
    fixed = constraint(0.5, "Solvent: Mass fraction", "ethanol")
    measured = ("Molality, mol/kg", "carbon dioxide")
    data = read(
        BubblePoints,
        data_set(["water", "ethanol", "carbon dioxide"], measured, [T, P], [(300, 900, 2)], BOILING, fixed),
    )
    moles = {"CO2": 2, "EtOH": 500 / 46.068, "H2O": 500 / 18.015}
    assert data.shares("z", eos, 0) == pytest.approx(
        {name: n / sum(moles.values()) for name, n in moles.items()}, rel=1e-4
    )


def test_densities_of_several_systems_are_picked(read, eos):
    sets = (
        data_set(["ethanol", "water"], DENSITY, [T, P, ("Mass fraction", "ethanol")], [(298, 100, 0.3, 950)]),
        data_set(["ethanol", "hexane"], ("Specific volume, m3/kg",), [T, P, X], [(298, 100, 0.3, 0.00125)]),
    )
    with pytest.raises(ic.InputError, match=r"one system.*where=\{'system': 'ethanol \+ water'\}"):
        read(LiquidDensities, *sets)
    assert read(LiquidDensities, *sets, where={"system": "H2O + ethanol"}).shares("w", eos, 0) == {
        "EtOH": 0.3,
        "H2O": 0.7,
    }
    assert read(LiquidDensities, *sets, where={"set": 2}).at("density", 0).m == pytest.approx(800)


def test_cloud_temperatures(read):
    phases, measured = ("Liquid mixture 1", "Liquid mixture 2"), ("Liquid-liquid equilibrium temperature, K",)
    data = read(
        CloudPoints,
        data_set(["ethanol", "hexane"], measured, [(*X, phases[0])], [(0.4, 210)], phases, constraint(101, *P)),
    )
    eos = ic.model("peng-robinson", ["hexane", "ethanol"], kij={})
    assert (data.observations(eos, 0)[0][:2], data.shares("z", eos, 0)["hexane"]) == (("T", 210), 0.6)


def test_coefficients(read, eos):
    molality = ("Molality, mol/kg", "sodium chloride")
    sets = [
        data_set(["sodium chloride", "water"], (name,), [T, molality], [(298, 1, value)])
        for name, value in (("Osmotic coefficient", 0.936), ("Mean ionic activity coefficient", 0.657))
    ]
    sets.append(data_set(["ethanol", "water"], ("Activity coefficient", "ethanol"), [T, X], [(298, 0, 3.9)]))
    osmotic, mean, neutral = (
        read(kind, *sets) for kind in (OsmoticCoefficients, MeanActivityCoefficients, ActivityCoefficients)
    )
    assert (osmotic.at("phi", 0), mean.at("gamma", 0), neutral.at("gamma", 0)) == (0.936, 0.657, 3.9)
    assert (mean.subjects, neutral.shares("z", eos, 0)["EtOH"]) == ({"salt": "sodium chloride", "solvent": "water"}, 0)


def test_a_set_that_cannot_be_read_is_named(read):
    partial = data_set(["ethanol", "water"], X, [T, ("Partial pressure, kPa", "ethanol")], [(350, 20, 0.1)], BOILING)
    with pytest.warns(ic.IsochorWarning, match="set 2 .* varies 'Partial pressure, kPa'"):
        assert len(read(BubblePoints, VLE, partial)) == 2
    with pytest.warns(ic.IsochorWarning, match="set 2 .* varies"):
        read(BubblePoints, VLE, partial, where={"system": "ethanol + water"})
    assert len(read(BubblePoints, VLE, partial, where={"set": 1})) == 2
    with pytest.raises(ic.InputError, match=r"nothing for LiquidDensities.*1: Vapor or sublimation"):
        read(LiquidDensities, VLE)


@pytest.mark.parametrize(
    ("content", "prolog", "message"),
    [
        ("<a>&word;</a>", '<!DOCTYPE DataReport [<!ENTITY word "water">]>', "entities are never expanded"),
        ("<a>" * 40 + "</a>" * 40, "", "limit of 32 levels"),
        ("<a>", "", "not valid XML"),
        (PURE.replace("41.7", "nan"), "", "nPropValue must be a number"),
        (PURE.replace("<nOrgNum>2", "<nOrgNum>9"), "", "does not define"),
    ],
)
def test_bad_xml_is_refused(read, content, prolog, message):
    with pytest.raises(ic.InputError, match=message):
        read(VaporPressures, content, prolog=prolog)
