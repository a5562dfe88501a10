"""Substances by name, and where their parameters come from."""

import subprocess
import sys
import types

import pytest
from CoolProp.CoolProp import PropsSI

import isochor as ic


@pytest.mark.parametrize("model", ["peng-robinson", "srk", "pc-saft"])
@pytest.mark.parametrize("name", ["Carbon Dioxide", "CARBONDIOXIDE", "124-38-9", "CO2", " carbon  dioxide"])
def test_any_spelling_gives_the_substance_under_that_name(model, name):
    (species,) = ic.model(model, [name]).species
    assert species.name == name
    assert species.molar_mass.m_as("g/mol") == pytest.approx(44.01, abs=1e-3)


@pytest.mark.parametrize(("name", "fluid"), [("methane", "Methane"), ("H2", "Hydrogen"), ("R134a", "R134a")])
def test_critical_constants_are_those_of_the_reference_equation(name, fluid):
    (species,) = ic.model("srk", [name]).species
    assert species.Tc.m_as("K") == pytest.approx(PropsSI("Tcrit", fluid), rel=1e-3)
    assert species.pc.m_as("Pa") == pytest.approx(PropsSI("pcrit", fluid), rel=1e-3)
    assert species.omega == pytest.approx(PropsSI("acentric", fluid), abs=1e-3)


@pytest.mark.parametrize(
    ("model", "name", "message"),
    [
        ("srk", "metane", "Did you mean 'methane'"),
        ("pc-saft", "tolune", "Did you mean 'toluene'"),
        ("pc-saft", "C2H6O", "no parameters for 'C2H6O'"),  # ethanol or dimethyl ether
        ("pc-saft", "polystyrene", "needs a molar mass"),
        ("srk", "Na+", "has no Tc"),
        ("hard-sphere", "argon", "Pass a Species"),
        ("srk", " ", "not empty"),
    ],
)
def test_a_miss_says_what_to_do(model, name, message):
    with pytest.raises(ic.InputError, match=message):
        ic.model(model, [name])


def test_too_many_species_are_refused_before_any_is_looked_up():
    with pytest.raises(ic.InputError, match="limit of 500"):
        ic.model("srk", [f"unknown {k}" for k in range(501)])


def test_shipped_substances_import_no_extra_and_nothing_slow():
    code = "import sys, isochor; isochor.model('pc-saft', ['Water', '64-17-5']); print(*sys.modules)"
    imported = subprocess.run([sys.executable, "-c", code], check=True, capture_output=True, text=True).stdout.split()
    assert not {"chemicals", "matplotlib", "pandas", "thermo", "CoolProp", "pyomo", "scipy.optimize"} & set(imported)


def test_sources_name_equations_parameters_and_pairs():
    own = ic.Species("mine", m=1, sigma="3 angstrom", epsilon_k="100 K")
    changed = ic.model("pc-saft", ["ethane"]).species[0].replace(m=1.7)
    found = ic.sources(ic.model("pc-saft", ["water", own, changed], kij={("water", "mine"): 0.1}))
    assert "ie0003887" in found["Dispersion"]
    assert "Chapman" in found["TPT1"]
    assert "ie010954d" in found["water"]
    assert found["ethane"].endswith("m changed")
    assert found["mine"] == found["kij[mine, water]"] == "given by the user"


def test_a_plugins_substances_and_pairs_come_before_the_built_in_ones():
    ours = {n: ic.Species(n, m=2, sigma="3 angstrom", epsilon_k="200 K", source="Our lab") for n in ("methane", "oil")}
    plugin = types.ModuleType("lab")
    plugin.isochor_parameters = ic.hookimpl(lambda model: ours)
    plugin.isochor_pair_parameters = ic.hookimpl(lambda model: {"kij": {("oil", "methane"): 0.05}})
    ic.registry.register("lab", plugin)
    try:
        eos = ic.model("pc-saft", ["METHANE", "Oil", "ethane"])
        unrelated = ic.model("pc-saft", ["oil", ic.Species("methane", m=1, sigma="3 angstrom", epsilon_k="99 K")])
    finally:
        ic.registry.unregister("lab")
    assert [species.m for species in eos.species] == [2, 2, 1.6069]
    assert dict(eos.contributions[2].kij) == {("METHANE", "Oil"): 0.05}
    assert ic.sources(eos)["kij[METHANE, Oil]"] == "Our lab"
    assert not unrelated.contributions[2].kij
