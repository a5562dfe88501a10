import numpy as np
import pytest
from chemicals import iapws95_rhol_sat, permittivity_IAPWS

import isochor as ic
from isochor import Q
from isochor_models.debye_hueckel import Born, DebyeHueckel
from isochor_models.hard_sphere import BMCSL
from isochor_models.msa import MSA
from isochor_models.permittivity import MoleAverage, Water

NAMES = ["water", "Na+", "Cl-"]
IONS = [ic.Species("+", sigma="4 angstrom", charge=1), ic.Species("-", sigma="4 angstrom", charge=-1)]
ONE_MOLAL = [55.508, 1, 1]
SOLVENT = ic.Species("solvent", m=1, sigma="3 angstrom", epsilon_k="300 K", permittivity_1=40, permittivity_T1="280 K")


def activity(eos, molality):
    return eos.state(T="25 degC", p="1 atm", z=[55.508, molality, molality]).activity("molal", solvent="water")


@pytest.mark.parametrize("electrostatics", [DebyeHueckel, MSA])
def test_either_electrostatic_term_has_the_limiting_law(electrostatics):
    eos = ic.model("epc-saft", NAMES, electrostatics=electrostatics)
    assert np.log(activity(eos, 1e-6).mean("Na+", "Cl-")) == pytest.approx(-1.176e-3, rel=3e-3)
    assert electrostatics.__name__ in eos.state(T="300 K", p="1 bar", z=ONE_MOLAL).terms


def test_shipped_parameters_are_near_hamer_and_wus_sodium_chloride():
    found = [activity(ic.model("epc-saft", NAMES), molality).osmotic_coefficient for molality in (0.1, 1, 3)]
    assert found == pytest.approx([0.933, 0.936, 1.045], rel=0.025)


def test_brine_boils_into_pure_steam_by_raoults_law():
    eos = ic.model("epc-saft", NAMES)
    bubble = ic.bubble_point(eos, T="25 degC", z=ONE_MOLAL)
    pure = ic.saturation(eos, T="25 degC", z=[1, 0, 0])
    assert bubble.shadow.z[1] < 1e-18
    assert (bubble.p / pure.p).m_as("") == pytest.approx(np.exp(-2 * 0.936 / 55.508), abs=1e-3)


def test_keeping_ions_out_of_the_gas_leaves_the_liquid_as_published():
    models = (ic.model("epc-saft", NAMES, volatile_ions=flag) for flag in (False, True))
    kept, published = (eos.state(T="350 K", density="54 mol/L", z=ONE_MOLAL).mu_res for eos in models)
    assert kept == pytest.approx(published, rel=1e-13)


def beside_brine(name, permittivity, **options):
    other = ic.model("pc-saft", [name]).species[0].replace(permittivity=permittivity)
    return ic.model("epc-saft", ["water", other, "Na+", "Cl-"], **{"kij": {}} | options)


@pytest.mark.parametrize(("T", "p"), [("298.15 K", "1 bar"), ("350 K", "150 bar")])
@pytest.mark.parametrize(
    ("name", "permittivity"),
    [("nitrogen", 1.0), ("carbon dioxide", 1.4), ("hexane", 1.9), ("1-butanol", 17.5), ("methanol", 32.6)],
)
def test_the_salt_stays_in_the_water(name, permittivity, T, p):
    split = ic.flash(beside_brine(name, permittivity), T=T, p=p, z=[55.51, 10, 0.5, 0.5])
    brine = max(split.phases, key=lambda phase: phase.z[0])
    assert split.phase_count <= 2
    assert 0.4 < 55.51 * brine.z[2] / brine.z[0] < 0.7  # mol/kg


@pytest.mark.parametrize("z", [[55, 0, 6, 6], [55, 1, 1, 1], [55, 50, 1, 1]])
def test_keeping_the_salt_dissolved_leaves_an_aqueous_phase_as_published(z):
    models = (beside_brine("carbon dioxide", 1.4, volatile_ions=flag) for flag in (False, True))
    kept, published = (eos.state(T="300 K", density="33 mol/L", z=z).mu_res for eos in models)
    assert kept == pytest.approx(published, rel=1e-13)


def test_an_ion_in_oil_pays_borns_work_of_transfer():
    state = beside_brine("hexane", 1.9).state(T="298.15 K", p="1 bar", z=[0, 1, 1e-9, 1e-9])
    length = (Q(1, "e**2 / epsilon_0") / (4 * np.pi * Q(298.15, "k * K"))).m_as("angstrom")
    expected = length * (1 / 1.9 - 1 / 78.30) * (1 / 2.8232 + 1 / 2.756) / 0.88
    assert state.terms["SolvatedIons"].a_res == pytest.approx(1e-9 * expected, rel=1e-5)


def test_ions_of_like_charge_do_not_attract():
    names = [*NAMES, "K+"]
    models = (ic.model("epc-saft", names, kij=kij) for kij in ({}, {("Na+", "K+"): 1}))
    default, explicit = (eos.state(T="300 K", density="55 mol/L", z=[55, 1, 2, 1]).a_res for eos in models)
    assert default == pytest.approx(explicit, rel=1e-13)


def test_a_family_of_polycations_equals_its_members_beside_another_cation():
    def oligomer(n):
        return ic.Species("P", m=n, charge=n, sigma="3 angstrom", epsilon_k="200 K")

    family = ic.Family("P", ic.distributions.Tabulated([2, 4], [1, 1]), oligomer)
    at = {"T": "300 K", "density": "50 mol/L"}
    found = ic.model("epc-saft", [*NAMES, family], kij={}).state(**at, z=[55, 1, 4, 1])
    listed = ic.model("epc-saft", [*NAMES, oligomer(2), oligomer(4).replace("long")], kij={})
    assert found.a_res == pytest.approx(listed.state(**at, z=[55, 1, 4, 0.5, 0.5]).a_res, rel=1e-11)


def test_without_ions_it_is_pc_saft():
    states = [ic.model(m, ["hexane"]).state(T="300 K", density="7.6 mol/L") for m in ("epc-saft", "pc-saft")]
    assert states[0].a_res == pytest.approx(states[1].a_res, rel=1e-13)


@pytest.mark.parametrize("molarity", [1e-12, 1.3e-3, 1.6e-3, 1])
def test_debye_hueckel_has_the_classical_activity_coefficient(molarity):
    charged, plain = (ic.EOS(IONS, [BMCSL(), *terms]) for terms in ([DebyeHueckel(78.4)], []))
    state, spheres = (eos.state(T="298 K", densities=Q([molarity] * 2, "mol/L")) for eos in (charged, plain))
    kappa, lB = (state.terms["DebyeHueckel"][key] for key in ("kappa", "bjerrum_length"))
    expected = -(lB * kappa / (2 * (1 + kappa * IONS[0].sigma))).m_as("")
    assert state.mu_res - spheres.mu_res == pytest.approx([expected] * 2, rel=1e-11, abs=0)


def test_born_gives_the_textbook_energy_of_solvation():
    state = ic.EOS(IONS, [BMCSL(), MSA(78.4), Born()]).state(T="298 K", densities=Q([1, 1], "mol/L"))
    expected = -Q(1, "e**2 / epsilon_0") / (8 * np.pi * Q("2 angstrom") * Q(298, "k * K")) * (1 - 1 / 78.4)
    assert state.terms["Born"].a_res == pytest.approx(expected.m_as(""), rel=1e-8)


@pytest.mark.parametrize(("T", "density"), [(278.15, 999.97), (298.15, 997.05), (353.15, 971.79)])
def test_waters_permittivity_follows_iapws_and_falls_with_salt(T, density):
    eos = ic.model("msa", IONS, permittivity=Water("0.05 L/mol"))
    state = eos.state(T=Q(T, "K"), densities=Q([1, 1], "mol/L"))
    assert state.terms["MSA"].permittivity == pytest.approx(permittivity_IAPWS(T, density) / 1.1, rel=3e-3)


def test_the_permittivity_of_mixed_solvents_is_their_mole_average():
    alcohol = ic.model("pc-saft", ["methanol"]).species[0].replace(permittivity=32.6)
    state = ic.model("epc-saft", [*NAMES, alcohol], kij={}).state(T="25 degC", density="40 mol/L", z=[30, 1, 1, 10])
    assert state.terms["DebyeHueckel"].permittivity == pytest.approx(0.75 * 78.30 + 0.25 * 32.6, abs=0.01)


@pytest.mark.parametrize(
    ("species", "options", "message"),
    [
        ([*NAMES, "eicosane"], {}, "'eicosane' lacks the parameter 'permittivity'"),
        (NAMES[1:], {}, "every species is charged"),
        (NAMES, {"variant": "new"}, "'revised' or 'advanced'"),
        (NAMES, {"volatile_ions": "no"}, "True or False"),
        ([SOLVENT.replace(permittivity=30), *NAMES[1:]], {}, "keep one"),
        ([SOLVENT.replace(permittivity_3=20, permittivity_T3="350 K"), *NAMES[1:]], {}, "lacks permittivity_2"),
        (NAMES, {"electrostatics": "msa"}, "a term's class"),
        (NAMES, {"permittivity": MoleAverage}, "call it"),
    ],
)
def test_bad_input(species, options, message):
    with pytest.raises(ic.InputError, match=message):
        ic.model("epc-saft", species, **options)


def test_a_constant_permittivity_overrules_the_shipped_waters_table():
    def gamma(**options):
        state = ic.model("epc-saft", NAMES, **options).state(T="25 degC", p="1 bar", z=[55.51, 1, 1])
        return state.activity("molal", solvent="water").mean("Na+", "Cl-")

    assert gamma(permittivity=78.30334375) == pytest.approx(gamma())  # Malmberg and Maryott's at 25 degC


def test_water_alone_boils_as_it_does_with_its_ions_absent():
    absent = ic.saturation(ic.model("epc-saft", NAMES), T="100 degC", z=[1, 0, 0]).p
    assert ic.saturation(ic.model("epc-saft", ["water"]), T="100 degC").p.m == pytest.approx(absent.m)


@pytest.mark.parametrize("T", [400.0, 500.0, 573.0, 620.0])
def test_hot_waters_permittivity_is_iapwss(T):
    state = ic.model("epc-saft", NAMES).state(T=ic.Q(T, "K"), p="200 bar", z=[55.51, 0.1, 0.1], phase="liquid")
    bjerrum = state.terms["DebyeHueckel"].bjerrum_length.m_as("angstrom")
    assert 167101 / (T * bjerrum) == pytest.approx(permittivity_IAPWS(T, iapws95_rhol_sat(T)), rel=3e-3)


def test_beyond_its_table_a_permittivity_warns():
    with pytest.warns(ic.IsochorWarning, match="permittivity of 'water' is extrapolated"):
        ic.model("epc-saft", NAMES).state(T="250 K", p="1 bar", z=[55.51, 0.1, 0.1])


def test_a_gas_and_a_solvent_beside_a_brine_build_from_names():
    gas, solvent = ic.model("epc-saft", [*NAMES, "CO2", "methanol"], kij={}).species[3:]
    assert (gas.permittivity, solvent.permittivity) == pytest.approx((1.45, 33.0), rel=0.01)
