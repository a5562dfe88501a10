import CoolProp.CoolProp as peer
import numpy as np
import pytest

import isochor as ic
from isochor import PhaseSI, PropsSI

OURS, THEIRS = "pc-saft::n-Propane", "n-Propane"

EXACT = """
    T P D Dmass Dmolar H Hmolar S Smolar U Umolar G Gmolar Helmholtzmass Helmholtzmolar C Cpmolar O Cvmolar
    Cp0mass Cp0molar A speed_of_sound Z Phase alphar Smolar_residual Hmolar_residual Gmolar_residual M gas_constant
    isothermal_compressibility isobaric_expansion_coefficient isentropic_expansion_coefficient Tcrit pcrit rhocrit
    rhomolar_critical Ttriple ptriple Tmin Tmax acentric d(Hmass)/d(T)|P d(P)/d(T)|Dmolar d(Umass)/d(Dmass)|T
    d(Gmolar)/d(Smolar)|Hmass
"""


@pytest.mark.parametrize(
    "state", [("T", 400, "P", 1e5), ("P", 5e6, "T", 300), ("T", 500, "Q", 1), ("H", 3e6, "S", 7e3)]
)
def test_a_script_for_coolprop_needs_only_another_import(state):
    for tolerance, keys in ((1e-5, EXACT), (0.07, "V viscosity L conductivity"), (0.14, "Prandtl")):
        for key in keys.split():
            expected = peer.PropsSI(key, *state, "Water")
            assert PropsSI(key, *state, "Water") == pytest.approx(expected, rel=tolerance), key


def test_other_spellings_of_coolprop():
    assert PropsSI("Water", "Tcrit") == pytest.approx(peer.PropsSI("Water", "Tcrit"))
    assert PropsSI("D", "T", 300, "P", 1e5, "BICUBIC&HEOS::Water") == PropsSI("D", "T", 300, "P", 1e5, "Water")


@pytest.mark.parametrize("key", ["H", "Hmolar", "S", "Smolar", "U", "Umolar", "D", "Dmolar"])
def test_differences_match_and_each_input_inverts(key):
    def change(function, fluid):
        return function(key, "T", 350, "P", 1e6, fluid) - function(key, "P", 1e6, "Q", 0.3, fluid)

    assert change(PropsSI, OURS) == pytest.approx(change(peer.PropsSI, THEIRS), rel=0.03)
    assert PropsSI("Q", key, PropsSI(key, "P", 1e6, "Q", 0.3, OURS), "P", 1e6, OURS) == pytest.approx(0.3)


def test_free_energies_and_tension():
    T, p, h, s, g, a, rho = PropsSI(["T", "P", "H", "S", "G", "Helmholtzmass", "D"], "T", 300, "Q", 0.5, OURS)
    assert (g, a) == pytest.approx((h - T * s, g - p / rho))
    assert PropsSI("d(G)/d(P)|T", "T", 300, "P", 1e5, OURS) == pytest.approx(1 / PropsSI("D", "T", 300, "P", 1e5, OURS))
    assert PropsSI("I", "T", 280, "Q", 0, OURS) == pytest.approx(peer.PropsSI("I", "T", 280, "Q", 0, THEIRS), rel=0.02)


def test_arrays_have_coolprops_shapes():
    for arguments in (("D", "T", [300, 310]), (["D", "C"], "T", [300, 310, 320]), (["D", "C"], "T", 300)):
        expected = peer.PropsSI(*arguments, "P", 1e5, THEIRS)
        assert PropsSI(*arguments, "P", 1e5, OURS) == pytest.approx(expected, rel=0.02)
    assert PropsSI("D", "T", np.array([[300], [310]]), "P", (1e5, 2e5, 3e5), OURS).shape == (2, 3)
    assert PropsSI("D", "T", [], "P", 1e5, OURS).shape == (0,)
    assert type(PropsSI("Tcrit", "", 0, "", 0, OURS)) is type(PropsSI("Tcrit", OURS)) is float
    with pytest.warns(ic.IsochorWarning, match="1 of 2 values failed"):
        assert np.isinf(PropsSI("P", "T", [300, 400], "Q", 0, OURS)).tolist() == [False, True]


def test_phases_are_named_and_may_be_imposed():
    for state in ((300, 1e5), (300, 2e6), (300, 8e6), (400, 1e5), (400, 8e6)):
        assert PhaseSI("T", state[0], "P", state[1], OURS) == peer.PhaseSI("T", state[0], "P", state[1], THEIRS)
    assert PhaseSI("T", 300, "Q", 0.5, OURS) == "twophase"
    expected = peer.PropsSI("D", "T|liquid", 300, "P", 9e5, THEIRS)  # superheated
    assert PropsSI("D", "T|liquid", 300, "P", 9e5, OURS) == pytest.approx(expected, rel=0.01)


def test_mixtures_by_name_and_by_model():
    eos = ic.model("peng-robinson", ["methane", "propane"])
    expected = ic.flash(eos, T="250 K", p="20 bar", z=[0.3, 0.7])
    for fluid in ("PR::methane[0.3]&propane[0.7]", (eos, [3, 7])):
        found = PropsSI(["Q", "Qmass", "A"], "T", 250, "P", 2e6, fluid)
        assert found == pytest.approx([expected.fractions[0], expected.mass_fractions[0], expected.speed_of_sound.m])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("GWP100", OURS), "'GWP100' is not supported"),
        (("D", OURS), "depends on the state"),
        (("D", "Tau", 1, "P", 1e5, OURS), "'Tau' is not supported"),
        (("D", "H", 1, "Hmolar", 1, OURS), "independent"),
        (("D", "T", 300, "P", 1e5, "INCOMP::MEG-20%"), "backend 'INCOMP' is not supported"),
        (("T", "D", 100, "Q", 0.5, OURS), "D and Q are not supported"),
        (("d(d(H)/d(T)|P)/d(T)|P", "T", 300, "P", 1e5, OURS), "is not supported"),
        (("d(H)/d(T)|T", "T", 300, "P", 1e5, OURS), "is not supported"),
        (("V", "T", 300, "Q", 0.5, OURS), "belongs to one phase"),
        (("C", "T", 300, "Q", 0.5, OURS), "infinite"),
        (("P", "T", 400, "Q", 0.5, OURS), "vapor_fraction"),
        (("D", "T", "300 K", "P", 1e5, OURS), "plain number"),
        (("D", "T|ice", 300, "P", 1e5, OURS), "no phase 'ice'"),
        (("D", "T", 300, "P", 1e5, "PR::methane&propane"), "mole fractions"),
    ],
)
def test_what_is_unsupported_is_a_value_error_that_names_it(arguments, message):
    with pytest.raises(ValueError, match=message):
        PropsSI(*arguments)


@pytest.mark.parametrize(
    "inputs",
    [("T", [250, 300, -1], "P", 5e5), ("T", [250, 300, 900], "Q", [0, 0.5, 1]), ("P", 5e5, "H", [-5e5, -2e5, 0])],
)
def test_an_array_has_the_values_of_its_points(inputs):
    keys, fluid = ["T", "D", "Hmolar", "G", "Z", "C", "O", "A", "Q", "alphar"], "pc-saft::propane"
    with pytest.warns(ic.IsochorWarning, match="given as inf"):
        whole = ic.PropsSI(keys, *inputs, fluid)
    for row, first, second in zip(whole, *np.broadcast_arrays(*inputs[1::2]), strict=True):
        for key, value in zip(keys, row, strict=True):
            try:
                alone = ic.PropsSI(key, inputs[0], first, inputs[2], second, fluid)
            except ValueError:
                alone = np.inf
            assert value == pytest.approx(alone, rel=1e-8, abs=1e-6), key
