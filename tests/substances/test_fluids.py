"""The fluids and polymers that PC-SAFT knows by name: published, fitted and estimated."""

import re

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI

import isochor as ic
from isochor import Q, substances
from isochor.fitting import LiquidDensities, VaporPressures, compare
from isochor.naming.identity import identify
from isochor_models.pc_saft import polymer
from isochor_models.pc_saft.catalog import Fluids, fitted_rows
from isochor_models.pc_saft.estimation import estimate
from isochor_models.pc_saft.substances import substances as published
from isochor_models.structure import structure
from substances.fit_polymers import TAIT, melt
from substances.saturation_data import COOLPROP, deviations, of_chemicals, of_coolprop


def test_coolprops_fluids_build_by_name_and_follow_their_equations():
    models = {name: ic.model("pc-saft", [name]) for name in sorted(COOLPROP)}
    found = {name: deviations(models[name], of_coolprop(name, coldest=0.5)) for name in list(models)[::6]}
    assert np.all(np.median(list(found.values()), axis=0) < 0.01)
    assert all(max(row) < 0.08 for name, row in found.items() if PropsSI("Tcrit", name) > 40)


@pytest.mark.parametrize(("name", "within"), [("hydrogen", 0.03), ("helium", 0.05)])
def test_a_quantum_fluid_is_a_fair_gas(name, within):
    density = ic.model("pc-saft", [name]).state(T="273 K", p="150 bar").density.m_as("mol/m**3")
    assert density == pytest.approx(PropsSI("Dmolar", "T", 273, "P", 150e5, name), rel=within)


@pytest.mark.parametrize("name", ["MEG", "acetonitrile", "phenol", "1-octanol"])
def test_a_fit_has_the_deviations_that_its_source_states(name):
    eos = ic.model("pc-saft", [name])
    p, density = 100 * deviations(eos, next(of_chemicals(identify(name).cas)))
    assert f"{p:.2f}% in vapor pressure and {density:.2f}% in liquid density" in ic.sources(eos)[name]


def test_every_name_in_the_table_means_its_row():
    for row in fitted_rows().values():
        assert Fluids()[row["name"]] is Fluids()[row["cas"]]


def test_sites_and_dipoles_are_where_they_belong():
    glycol, refrigerant, oxygen = ic.model("pc-saft", ["MEG", "R32", "O2"], kij={}).species
    assert (glycol.na, glycol.nb) == (2, 2)
    assert refrigerant.mu.m_as("debye") == pytest.approx(1.98, abs=0.02)
    assert oxygen.parameters.keys() == {"m", "sigma", "epsilon_k", "molar_mass"}


@pytest.mark.parametrize(
    ("smiles", "kind", "donors"),
    [
        ("C1=CC=C(C=C1)O", "alcohol", (1, 0, 0)),
        ("C(CC(=O)O)C(=O)O", "acid", (2, 2, 0)),
        ("CCOC(=O)C", "polar", (0, 0, 0)),
        ("C1CCOC1", "polar", (0, 0, 0)),
        ("C[N+](=O)[O-]", "polar", (0, 0, 0)),
        ("C1=CC=NC=C1", "polar", (0, 0, 0)),
        ("C1COCCN1", "amine", (0, 0, 1)),
        ("C[C@@H](CN)O", "alcohol", (1, 0, 1)),
        ("C(C(F)(F)F)F", "fluorinated", (0, 0, 0)),
        ("[Na+].[Cl-]", "salt", (0, 0, 0)),
    ],
)
def test_kinds_from_structures(smiles, kind, donors):
    assert (structure(smiles).kind, structure(smiles)[2:5]) == (kind, donors)


def test_an_estimate_warns_once_and_reloads_in_silence(tmp_path):
    with pytest.warns(ic.IsochorWarning, match=r"estimated .* likely error is \d+% in vapor pressure") as caught:
        eos = ic.model("pc-saft", ["2-methyldecane"])
    assert len(caught) == 1
    assert ic.sources(eos)["2-methyldecane"].startswith("Estimated")
    boils = ic.saturation(eos, p="1 atm").T
    assert boils.m_as("K") == pytest.approx(462.4, abs=2)  # CRC Handbook
    ic.save(eos, tmp_path / "model.json")
    assert boils == ic.saturation(ic.load(tmp_path / "model.json"), p="1 atm").T


@pytest.mark.parametrize("name", ["1-hexanol", "butyl acetate", "1-octene"])
def test_an_estimate_is_near_its_stated_error(name):
    """That holds for four in five."""
    species, warning = estimate(identify(name))
    stated = [int(percent) / 100 for percent in re.findall(r"(\d+)%", warning)]
    assert max(stated) < 0.12
    assert np.all(
        deviations(ic.model("pc-saft", [species]), next(of_chemicals(identify(name).cas))) < 2 * np.array(stated)
    )


def test_no_constants_no_estimate():
    with pytest.raises(ic.InputError, match="no Tc, pc and omega"):
        ic.model("pc-saft", ["sucralose"])
    with pytest.raises(ic.InputError, match="no parameters for the ion"):  # for which chemicals has constants
        ic.model("pc-saft", ["Cl-"])


def test_search_tells_the_three_kinds_apart():
    assert "doi:" in substances("pc-saft", "Hexane")["hexane"]
    glycols = substances("pc-saft", "glycol")
    assert glycols["ethylene glycol"].startswith("Fitted")
    assert all("glycol" in name.lower() for name in glycols)
    assert substances("pc-saft", "2-methyldecane")["2-methyldecane"].startswith("Estimated")
    assert substances("epc-saft", "CaCl2").keys() == {"Ca2+", "Cl-"}
    assert substances("pc-saft", "r134a").keys() == {"R134a"}
    assert substances("hard-sphere", "argon") == {}
    with pytest.raises(ic.InputError, match="Did you mean 'pc-saft'"):
        substances("pcsaft")


@pytest.mark.parametrize("name", sorted(TAIT.keys() - {"HDPE"}))
def test_a_fitted_polymer_has_its_melts_density(name):
    result = compare(ic.model("pc-saft", [polymer(name, "100 kg/mol")]), melt(name))
    assert not result.failures
    assert result.mean_deviations["LiquidDensities"] < 0.012


@pytest.mark.parametrize(("name", "solvent", "phases"), [("PVAc", "ethyl acetate", 1), ("PMMA", "hexane", 2)])
def test_a_fitted_polymer_dissolves_in_its_solvents_alone(name, solvent, phases):
    eos = ic.model("pc-saft", [solvent, polymer(name, "50 kg/mol")])
    assert ic.flash(eos, T="25 degC", p="1 bar", w=[0.9, 0.1]).phase_count == phases


PUBLISHED = {key: species for key, species in published().items() if key != species.name}
NOT_IN_COOLPROP = {"hexadecane", "eicosane", "ethyl acetate", "1-propanol", "2-propanol", "1-butanol", "acetic acid"}
NOT_IN_COOLPROP |= {"butanone"}


@pytest.mark.parametrize("cas", PUBLISHED, ids=[species.name for species in PUBLISHED.values()])
def test_a_published_fluid_against_an_independent_equation(cas):
    species = PUBLISHED[cas]
    assert identify(species.name).cas == cas
    assert species.molar_mass.m_as("g/mol") == pytest.approx(identify(cas).grams_per_mole, rel=3e-4)
    assert "doi:" in species.source
    if species.name in NOT_IN_COOLPROP:
        from thermo import VaporPressure, VolumeLiquid

        T = np.array([0.6, 0.7, 0.8]) * ic.model("srk", [cas]).species[0].Tc.m_as("K")
        p, volume = (list(map(kind(CASRN=cas).T_dependent_property, T)) for kind in (VaporPressure, VolumeLiquid))
        density = 1 / np.array(volume)
    else:
        T = np.array([0.72, 0.8, 0.9]) * PropsSI("Tcrit", cas)
        p, density = (PropsSI(key, "T", T, "Q", 0, cas) for key in ("P", "Dmolar"))
    data = [VaporPressures(T=Q(T, "K"), p=Q(p, "Pa")), LiquidDensities(T=Q(T, "K"), density=Q(density, "mol/m**3"))]
    result = compare(ic.model("pc-saft", [cas]), data)
    assert not result.failures
    # The model's own error; it is largest for the polar gases, whose published sets have no polar term.
    assert result.mean_deviations["VaporPressures"] < 0.05
    assert result.mean_deviations["LiquidDensities"] < (0.07 if species.name == "water" else 0.04)


# Specific volume in cm^3/g as a quadratic in degC: the Tait fits of Danner and High's handbook, as PolyKin lists them.
@pytest.mark.parametrize(
    ("name", "celsius", "volume"),
    [
        ("HDPE", 170, (1.1567, 6.2888e-4, 1.1268e-6)),
        ("LDPE", 160, (1.1004, 1.4557e-3, -1.5749e-6)),
        ("polypropylene", 230, (1.2033, 4.8182e-4, 7.7589e-7)),
        ("PIB", 80, (1.0890, 2.5554e-4, 2.2682e-6)),
        ("ps", 160, (0.93805, 3.3086e-4, 6.6910e-7)),
    ],
)
def test_a_published_polymer_has_its_melts_density(name, celsius, volume):
    melt = ic.model("pc-saft", [polymer(name, "100 kg/mol")]).state(T=Q(celsius, "degC"), p="1 bar", phase="liquid")
    assert melt.mass_density.m_as("g/cm**3") * np.polyval(volume[::-1], celsius) == pytest.approx(1, abs=0.03)


def test_a_polymer_with_a_distribution_is_a_family():
    family = polymer("PE", ic.distributions.SchulzZimm(number_mean="20 kg/mol", dispersity=2))
    assert family.member("1000 g/mol").m == pytest.approx(26.3)
    with pytest.raises(ic.InputError, match="Did you mean 'polystyrene'"):
        polymer("polystyrol", "1 kg/mol")
