"""Quantities and strings on the way in and out, and reduced units."""

import numpy as np
import pint
import pytest
from hypothesis import given, strategies as st
from scipy import constants

import isochor as ic
from isochor import Q
from isochor.units import from_internal, positive, to_internal
from support.equilibrium_checks import fluid


def test_quantities_are_those_of_the_application_registry():
    state = fluid("methane").state(T=pint.Quantity(300, "K"), p="1 bar")
    assert state.T + pint.Quantity(1, "K") == Q(301, "K")


@pytest.mark.parametrize(
    "T",
    ["298.15 K", "298.15K", " 2.9815e2 kelvin ", "25 degC", "25 °C", "77 degF", "536.67 degR", Q(25, "degC"),
     Q(np.float64(298.15), "K"), Q(np.array(298150), "mK")],
    ids=str,
)  # fmt: skip
def test_ways_to_write_a_temperature(T):
    for _ in range(2):  # the second time it comes from a cache
        assert fluid("methane").state(T=T, p="1 bar").T.m_as("K") == pytest.approx(298.15, rel=1e-14)


@pytest.mark.parametrize(
    ("text", "dimension", "expected"),
    [
        ("0.3 nm", "length", 3),
        ("3 Å", "length", 3),
        ("1 atm", "pressure", 101325 / constants.k * 1e-30),
        ("1 mol/L", "density", constants.N_A * 1e-27),
        ("1 molar", "density", constants.N_A * 1e-27),
        ("1 mol/m^3", "density", constants.N_A * 1e-30),
        ("2 /nm**3", "density", 2e-3),
        ("1 kJ/mol", "energy", 1e3 / constants.R),
        ("1 eV", "energy", constants.e / constants.k),
        ("120 K", "energy", 120),
        ("20 kg/mol", "molar_mass", 2e4),
        ("5 percent", "dimensionless", 0.05),
    ],
)
def test_molecular_units(text, dimension, expected):
    assert to_internal(text, dimension, "x") == pytest.approx(expected, rel=1e-12)


def test_molal_is_a_unit():
    assert Q(2, "molal") == Q(2, "mol/kg")


@given(st.floats(1e-30, 1e30), st.sampled_from(["bar", "psi", "J/(mol*K)", "kg/m**3", "V", "debye", "m/s"]))
def test_in_and_out_again(value, unit):
    assert from_internal(to_internal(Q(value, unit), unit, "x"), unit).m_as(unit) == pytest.approx(
        value, rel=1e-13, abs=0
    )


def test_a_remembered_unit_is_still_checked():
    T = Q(300.0, "K")
    assert positive(T, "temperature", "T") == 300
    with pytest.raises(ic.InputError, match="wrong dimension"):
        positive(T, "pressure", "p")
    with pytest.raises(ic.InputError, match="above zero"):
        positive(-T, "temperature", "T")
    T.ito("degC")
    assert positive(T, "temperature", "T") == pytest.approx(300)


@pytest.mark.parametrize(
    "feed",
    [{"z": (1, 3)}, {"z": np.array([25, 75])}, {"z": {"butane": 3, "methane": 1}}, {"z": Q([2, 6], "kmol")},
     {"z": ["1 mol", "3000 mmol"]}, {"w": [16.043, 3 * 58.123]}, {"w": {"methane": "16.043 g", "butane": "174.369 g"}},
     {"z": [0.5e308, 1.5e308]}],
    ids=str,
)  # fmt: skip
def test_ways_to_write_a_composition(feed):
    assert fluid("methane", "butane").state(T="400 K", p="1 bar", **feed).z == pytest.approx([0.25, 0.75], rel=1e-12)


def test_a_density_may_be_a_mass_density():
    gas, z = fluid("methane", "butane"), [0.25, 0.75]
    molar, specific = "2 mol/L", Q(2 * (0.25 * 16.043 + 0.75 * 58.123), "g/L")
    assert gas.state(T="400 K", density=specific, z=z).density.m_as("mol/L") == pytest.approx(2)
    assert ic.flash(gas, T="300 K", density=molar, z=z).mass_density.m_as("g/L") == pytest.approx(specific.m)
    cloud = ic.cloud_point(gas, density=specific, z=z)
    assert cloud.parent.density.m_as("mol/L") == pytest.approx(2)
    assert ic.binodal(gas, density=specific, z=z).density.m_as("mol/L") == pytest.approx(2)
    with pytest.raises(ic.InputError, match="density must be above zero"):
        gas.state(T="400 K", density=-specific, z=z)


def test_a_thin_gas_is_ideal_in_si_units():
    state = fluid("argon").state(T="300 K", p="1e-3 Pa")
    assert state.density.m_as("mol/m**3") == pytest.approx(1e-3 / (constants.R * 300), rel=1e-9, abs=0)
    assert state.speed_of_sound.m_as("m/s") == pytest.approx((5 / 3 * constants.R * 300 / 0.039948) ** 0.5, rel=1e-6)


def test_reduced_units_of_a_simple_fluid():
    units = ic.ReducedUnits("3.4 angstrom", "120 K")
    assert units.temperature(1.5).m_as("K") == pytest.approx(180)
    assert units.density(0.8).m_as("mol/m**3") == pytest.approx(0.8 / 3.4e-10**3 / constants.N_A)
    assert units.pressure(2).m_as("Pa") == pytest.approx(2 * 120 * constants.k / 3.4e-10**3)
    assert units.reduce(Q([1, 2], "kJ/mol")) == pytest.approx(np.array([1e3, 2e3]) / (constants.R * 120))
    state = fluid("argon").state(T=units.temperature(2), density=units.density(0.3))
    assert state.reduced(units) == pytest.approx((2, 0.3, 0.6 * state.compressibility_factor))


def test_reduced_units_of_ions():
    contact = constants.e**2 / (4 * np.pi * constants.epsilon_0 * 78.4 * 4e-10)
    assert ic.ReducedUnits("4 angstrom", permittivity=78.4).temperature().m_as("K") == pytest.approx(
        contact / constants.k
    )


@pytest.mark.parametrize(
    ("text", "dimension", "value", "unit"),
    [
        ("25 C", "temperature", 298.15, "K"), ("212 F", "temperature", 373.15, "K"),
        ("\u221210 ° C", "temperature", 263.15, "K"), ("540 R", "temperature", 300, "K"),
        ("100 kpa", "pressure", 1e5, "Pa"), ("760 Torr", "pressure", 101325, "Pa"), ("2 bara", "pressure", 2e5, "Pa"),
        ("1 psia", "pressure", 6894.757, "Pa"), ("0 psig", "pressure", 101325, "Pa"),
        ("10 psig", "pressure", 170272.57, "Pa"), ("2 barg", "pressure", 301325, "Pa"),
        ("-0.5 bar (g)", "pressure", 51325, "Pa"), ("1 MPa gauge", "pressure", 1101325, "Pa"),
        ("10 kg/m3", "kg/m**3", 10, "g/L"), ("1 mol dm-3", "density", 1, "mol/L"), ("3 A", "length", 0.3, "nm"),
        ("1 kJ/kg K", "J/(kg*K)", 1, "J/(g*K)"), ("5 nM", None, 5e-9, "mol/L"), ("2 C", None, 2, "coulomb"),
    ],
)  # fmt: skip
def test_a_typed_unit_is_read_as_a_header_is(text, dimension, value, unit):
    assert from_internal(to_internal(text, dimension, "it"), unit).m == pytest.approx(value)


def test_typed_spellings_in_calls():
    eos = ic.model("srk", [ic.Species("gas", Tc="-82.6 C", pc="45 barg", omega=0, molar_mass="16 G/MOL")])
    assert (eos.species[0].Tc.m_as("K"), eos.species[0].pc.m_as("bar")) == pytest.approx((190.55, 46.01325))
    assert eos.state(T="25 C", density="16 kg/m3").density.m == pytest.approx(1000)
    assert eos.state(T="25 C", p=Q([0, 1], "barg")).p.m == pytest.approx([101325, 201325])
    with pytest.raises(ic.InputError, match="mega or milli"):
        eos.state(T="25 C", p="1 MPA")


def test_a_unit_has_the_size_that_its_own_registry_gives_it():
    own = pint.UnitRegistry()
    own.define("technical = 98066.5 * pascal")
    own.define("barg = 1e5 * pascal; offset: 95000")  # on a hill
    eos = ic.model("srk", [ic.Species("gas", Tc=own.Quantity(190, "K"), pc=own.Quantity(50, "technical"), omega=0)])
    assert eos.species[0].pc.m_as("Pa") == pytest.approx(4903325)
    assert eos.state(T="300 K", p=own.Quantity(1, "barg")).p.m == pytest.approx(195000)
    assert ic.flash(eos, T="300 K", p=own.Quantity([1.0, 2], "technical")).p.m == pytest.approx([98066.5, 196133])


def test_results_follow_a_new_application_registry():
    before, after = pint.get_application_registry().get(), pint.UnitRegistry()
    eos, earlier = ic.model("pc-saft", ["methane"]), Q(300, "K")
    pint.set_application_registry(after)
    try:
        for T in (earlier, "300 K", after.Quantity(300, "K")):
            assert (ic.flash(eos, T=T, p="0 barg").p - after.Quantity(1, "atm")).m == pytest.approx(0, abs=1e-6)
        assert ic.model("pc-saft", ["methane"]).species[0].sigma < after.Quantity(1, "nm")
    finally:
        pint.set_application_registry(before)


TOWERS = ["m**9**9**9", "m^(9^9)", "(((((min/s)**99)**99)**99)**99)*m", "m**9⁹⁹⁹⁹⁹⁹⁹⁹⁹", "m cubed⁹⁹⁹⁹⁹⁹⁹⁹⁹"]
TOWERS += ["(min/s)⁹⁹⁹⁹⁹⁹⁹⁹⁹*m", "m**(9)**(99999999)", "9**99999999*m", "m**9,9,9,9**9,9,9,9,9,9,9", "m" + "*s/s" * 60]


@pytest.mark.parametrize("unit", TOWERS, ids=range(len(TOWERS)))
def test_a_unit_that_would_take_long_to_evaluate_is_refused(unit):
    with pytest.raises(ic.InputError, match=r"is not a unit|followed by a unit"):
        ic.Species("a", sigma=f"1 {unit}")


@pytest.mark.parametrize("unit", ["mol/m**3", "mol m^-3", "mol·m⁻³", "mol / meter ** 3", "mol per meter cubed"])
def test_ordinary_powers_are_read(unit):
    assert ic.Species("a", crowding=f"1 {unit}").crowding == ic.Q(1, "mol/m**3")
