"""Hexane in models that share nothing but its name: the tables and the entropy make their properties meet."""

import pytest
from CoolProp.CoolProp import PropsSI

import isochor as ic
from support.chain_models import alkane

LATTICE = {"T_star": "476 K", "p_star": "298 MPa", "rho_star": "775 kg/m**3", "molar_mass": "86.18 g/mol"}
HEXANE = {
    **dict.fromkeys(["saft-vr-mie", "cpa", "psrk", "multiparameter"], "hexane"),
    "gc-pc-saft": alkane("hexane", 6),
    "sanchez-lacombe": ic.Species("hexane", **LATTICE),
}


@pytest.mark.parametrize("model", HEXANE)
def test_each_model_has_transport_and_a_tension(model):
    eos = ic.model(model, [HEXANE[model]])
    for keys, *state in ((["V", "L", "I"], "T", 320, "Q", 0), (["V", "L"], "T", 320, "P", 2e7)):
        assert ic.PropsSI(keys, *state, eos) == pytest.approx(PropsSI(keys, *state, "n-Hexane"), rel=0.1)
