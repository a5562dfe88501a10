"""Critical points that the first chord of the spinodal does not lead to, against teqp's conditions."""

import numpy as np
import pytest

import isochor as ic
from peers.twins import teqp_cubic

KIJ = {("carbon dioxide", "butane"): 0.127}


@pytest.mark.parametrize("ratio", [3.253, 3.651])
def test_both_critical_points_of_carbon_dioxide_with_butane(ratio):
    eos = ic.model("peng-robinson", ["carbon dioxide", "butane"], kij=KIJ)
    peer = teqp_cubic("peng-robinson", eos.species, KIJ)
    gas_liquid, liquid_liquid = ic.critical_points(eos, z=[ratio, 1], stable_only=False)
    assert gas_liquid.T > 1.5 * liquid_liquid.T
    for critical in (gas_liquid, liquid_liquid):
        T, densities = critical.T.m_as("K"), critical.densities.m_as("mol/m**3")
        at, beside = (np.abs(peer.get_criticality_conditions(k * T, k * densities)) for k in (1, 1.01))
        assert (at < 1e-6 * beside).all()
