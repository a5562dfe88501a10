"""Ice and salts from brine. PHREEQC's values are those of its frezchem.dat, a Pitzer model fitted to measurements."""

import math

import numpy as np
import pytest
from scipy.constants import R

import isochor as ic
from isochor import Q

pytestmark = pytest.mark.filterwarnings("ignore:.*permittivity")

BRINE = ic.model("epc-saft", ["water", "Na+", "Cl-"])
SOLIDS = ["ice", "NaCl", "hydrohalite"]


def brine(molality):
    return ic.neutral_composition(BRINE, salts={("Na+", "Cl-"): Q(molality, "mol/kg")}, solvent="water")


def molality_of(phase):
    return phase.z[1] / phase.z[0] / 0.0180152


def test_freezing_points_against_phreeqc_and_the_cryoscopic_constant():
    T = ic.freezing_point(BRINE, p="1 atm", z=brine([1e-7, 1, 3]), solids=SOLIDS).T.m_as("K")
    assert (273.1525 - T[0]) / 2e-7 == pytest.approx(1.860, rel=2e-3)
    assert T[1:] == pytest.approx([269.730, 262.195], abs=0.05)


def test_the_diagram_of_brine_against_phreeqc():
    diagram = ic.eutectic_diagram(BRINE, p="1 bar", solids=SOLIDS)
    (eutectic,), (peritectic,) = diagram.eutectics, diagram.peritectics
    assert [line.solid for line in diagram.lines] == ["ice", "hydrohalite", "NaCl"]
    assert (eutectic.present, peritectic.present) == (["ice", "hydrohalite"], ["NaCl", "hydrohalite"])
    assert eutectic.T.m_as("K") == pytest.approx(251.97, abs=0.3)
    assert molality_of(eutectic.phases[0]) == pytest.approx(5.144, rel=0.1)
    assert peritectic.T.m_as("K") == pytest.approx(273.32, abs=3)


def test_a_saturated_brine_has_the_solubility_product():
    solution = ic.solubility(BRINE, "NaCl", T="25 degC", p="1 bar")
    molality, activity = solution.molality.m_as("mol/kg"), solution.phases[0].activity("molal", solvent="water")
    assert (molality * activity.mean("Na+", "Cl-")) ** 2 == pytest.approx(37.70, rel=2e-3)  # PHREEQC's
    assert molality == pytest.approx(6.103, rel=0.08)
    assert solution.mass_fraction == pytest.approx(1 / (1 + 1000 / (58.443 * molality)), rel=1e-4)
    crystals = ic.flash(BRINE, T="25 degC", p="1 bar", z=brine(50.0), solids=SOLIDS)
    assert (crystals.present, molality_of(crystals.phases[0])) == (["NaCl"], pytest.approx(molality, rel=1e-8))


@pytest.mark.parametrize("product", [1e-14, 1e-50])
def test_a_sparingly_soluble_salt_follows_van_t_hoff(product):
    salt = ic.Salt("X", formula={"Na+": 1, "Cl-": 1}, solubility_product=product, enthalpy_of_solution="60 kJ/mol")
    expected = math.sqrt(product * math.exp(-60e3 / R * (1 / 310 - 1 / 298.15)))
    result = ic.flash(BRINE, T="310 K", p="1 bar", z=brine(1.0), solids=[salt])
    found = [molality_of(result.phases[0]), ic.solubility(BRINE, salt, T="310 K", p="1 bar").molality.m_as("mol/kg")]
    assert found == pytest.approx([expected] * 2, rel=1e-3, abs=0)


def test_a_salt_with_no_enthalpy_warns_away_from_its_temperature():
    salt = ic.Salt("X", formula={"Na+": 1, "Cl-": 1}, solubility_product=1e-14)
    assert ic.solubility(BRINE, salt, T="25 degC", p="1 bar").molality.m_as("mol/kg") == pytest.approx(1e-7, rel=1e-3)
    with pytest.warns(ic.IsochorWarning, match="no enthalpy_of_solution"):
        ic.solubility(BRINE, salt, T="60 degC", p="1 bar")


def test_brine_freezes_solid_and_boils_dry():
    z = np.array([0.9, 0.05, 0.05])
    frozen, dry = ic.flash(BRINE, T=Q([245, 400], "K"), p="1 bar", z=z, solids=SOLIDS)
    assert (frozen.fluid, frozen.solids) == (None, pytest.approx({"ice": 0.8, "NaCl": 0, "hydrohalite": 0.2}))
    assert (dry.fractions, dry.solids) == (
        pytest.approx([0.9]),
        pytest.approx({"ice": 0, "NaCl": 0.1, "hydrohalite": 0}),
    )


@pytest.mark.parametrize(
    ("solids", "message"),
    [
        (None, "name the solids"),
        ([ic.Salt("X", formula={"Na+": 2, "Cl-": 1}, solubility_product=1)], "must be neutral"),
        ([ic.Crystal("X", formula={"Na+": 1, "Cl-": 1}, melting_point="1074 K", enthalpy_of_fusion="1 eV")], "a Salt"),
        (["ice", "water"], "listed twice"),
        (["KCl"], "no known solid"),
    ],
)
def test_bad_input(solids, message):
    with pytest.raises(ic.InputError, match=message):
        ic.freezing_point(BRINE, p="1 bar", z=brine(1.0), solids=solids)
