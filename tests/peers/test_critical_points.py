"""Critical points that are hard to find, against teqp's conditions and the fluids' own constants."""

import numpy as np
import pytest

import isochor as ic
from peers.twins import teqp_cubic

KIJ = {("carbon dioxide", "butane"): 0.127}


@pytest.mark.parametrize("ratio", [3.253, 3.651])
def test_both_critical_points_of_carbon_dioxide_with_butane(ratio):
    # The first chord of the spinodal does not lead to the colder one.
    eos = ic.model("peng-robinson", ["carbon dioxide", "butane"], kij=KIJ)
    peer = teqp_cubic("peng-robinson", eos.species, KIJ)
    gas_liquid, liquid_liquid = ic.critical_points(eos, z=[ratio, 1], stable_only=False)
    assert gas_liquid.T > 1.5 * liquid_liquid.T
    for critical in (gas_liquid, liquid_liquid):
        T, densities = critical.T.m_as("K"), critical.densities.m_as("mol/m**3")
        at, beside = (np.abs(peer.get_criticality_conditions(k * T, k * densities)) for k in (1, 1.01))
        assert (at < 1e-6 * beside).all()


def test_a_loop_that_returns_far_above_does_not_set_the_scale_of_temperature():
    # UNIFAC's polynomials in T make this mixture collapse again from about 1,800 K.
    eos = ic.model("psrk", ["water", "methane"])
    water = eos.species[0].Tc.m_as("K")
    assert ic.critical_point(eos, z=[1, 0]).T.m_as("K") == pytest.approx(water, rel=1e-9)
    assert ic.critical_point(eos, z=[0.95, 0.05]).T.m_as("K") == pytest.approx(water, rel=0.01)
    assert max(curve.T.m_as("K").max() for curve in ic.phase_envelope(eos, z=[0.2, 0.8]).curves) < water


@pytest.mark.parametrize("gas", ["methane", "oxygen"])
def test_a_flash_does_not_start_in_such_a_loop(gas):
    eos = ic.model("psrk", ["water", gas])
    split = ic.flash(eos, T="400 K", p="16 bar", z=[0.25, 0.75])
    assert ic.flash(eos, density=split.density, p="16 bar", z=[0.25, 0.75]).T.m_as("K") == pytest.approx(400)
