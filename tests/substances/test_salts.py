import pytest

import isochor as ic


# At 1 mol/kg and 25 degC, by PHREEQC's pitzer.dat.
@pytest.mark.parametrize(
    ("salt", "osmotic", "mean"),
    [
        ("CaCl2", 1.048, 0.499),
        ("MgCl2", 1.109, 0.566),
        ("Na2SO4", 0.642, 0.201),
        ("HCl", 1.04, 0.812),
        ("KOH", 0.999, 0.75),
    ],
)
def test_against_pitzers_model(salt, osmotic, mean):
    eos = ic.model("epc-saft", ["water", salt])
    z = ic.neutral_composition(eos, salts={salt: "1 mol/kg"}, solvent="water")
    activity = eos.state(T="25 degC", p="1 atm", z=z).activity("molal", solvent="water")
    assert activity.osmotic_coefficient == pytest.approx(osmotic, rel=0.07)
    assert activity.mean(salt) == pytest.approx(mean, rel=0.14)


def test_what_is_missing_is_named():
    with pytest.raises(ic.InputError, match=r"no parameters for the ion [Bb]a"):
        ic.model("epc-saft", ["water", "BaCl2"])
    with pytest.warns(ic.IsochorWarning, match=r"no kij for Zn2\+ \+ Br-"):
        ic.model("epc-saft", ["water", "ZnBr2"])
    activity = (
        ic.model("epc-saft", ["water", "NaCl"])
        .state(T="300 K", p="1 bar", z=[55, 1, 1])
        .activity("molal", solvent="water")
    )
    with pytest.raises(ic.InputError, match="'KCl' is no salt of the ions"):
        activity.mean("KCl")


# In mol/kg at 60 degC and 75 bar, which was not fitted, by PHREEQC's pitzer.dat.
@pytest.mark.parametrize(("molality", "dissolved"), [(0, 0.879), (1, 0.739), (3, 0.526)])
def test_co2_is_salted_out(molality, dissolved):
    eos = ic.model("epc-saft", ["water", "NaCl", "CO2"])
    phases = ic.flash(eos, T="60 degC", p="75 bar", z=[55.508, molality, molality, 5]).phases
    brine = max(phases, key=lambda phase: phase.z[0])
    assert 55.508 * brine.z[3] / brine.z[0] == pytest.approx(dissolved, rel=0.07)
    assert "PHREEQC" in ic.sources(eos)["kij[CO2, water]"]
    assert "Held" in ic.sources(eos)["kij[Cl-, Na+]"]
