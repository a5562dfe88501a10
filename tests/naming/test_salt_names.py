import pytest

import isochor as ic
from isochor.naming.salts import ions_of


@pytest.mark.parametrize(
    ("name", "ions"),
    [
        ("CaCl2", {"Ca2+": 1, "Cl-": 2}),
        ("Sodium sulphate", {"Na+": 2, "SO4 2-": 1}),
        ("(NH4)2SO4", {"NH4+": 2, "SO4 2-": 1}),
        ("Mg(NO3)2", {"Mg2+": 1, "NO3-": 2}),
        ("CH3COONa", {"Na+": 1, "CH3COO-": 1}),
        ("ZnSO\u2084", {"Zn2+": 1, "SO4 2-": 1}),
        ("7647-14-5", {"Na+": 1, "Cl-": 1}),
        ("hydrochloric acid", {"H+": 1, "Cl-": 1}),
        ("hydrogen chloride", None),
        ("CaCl", None),
        ("CCl4", None),
    ],
)
def test_the_ions_of_a_salt(name, ions):
    assert ions_of(name) == ions


def test_salts_share_their_ions_and_keep_the_users_names():
    assert ic.model("epc-saft", ["water", "NaCl", "CaCl2"]).names == ("water", "Na+", "Cl-", "Ca2+")
    assert ic.model("epc-saft", ["water", "CaCl2", "Ca++"]).names == ("water", "Cl-", "Ca++")
    assert ic.model("srk", ["HCl"]).names == ("HCl",)


def test_a_salt_is_a_key_of_a_composition():
    eos, at = ic.model("epc-saft", ["water", "NaCl", "CaCl2"]), {"T": "300 K", "p": "1 bar"}
    by_moles = eos.state(**at, z={"water": 55, "NaCl": 1, "calcium chloride": 0.5})
    assert by_moles.z == pytest.approx([55 / 58.5, 1 / 58.5, 2 / 58.5, 0.5 / 58.5])
    by_mass = eos.state(**at, w={"water": "1 kg", "CaCl2": "110.978 g"})
    assert by_mass.z / by_mass.z[0] * 55.5087 == pytest.approx([55.5087, 0, 2, 1], rel=1e-5)
    with pytest.raises(ic.InputError, match="negative for the salt"):
        eos.state(**at, z={"water": 55, "NaCl": 2, "CaCl2": -0.1})
