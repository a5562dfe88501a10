"""Terms that were written apart make one model."""

import numpy as np
import pytest

import isochor as ic
from isochor import Q
from isochor_models.association import Wertheim
from isochor_models.chain import DimerTPT
from isochor_models.hard_sphere import BMCSL
from isochor_models.msa import MSA
from isochor_models.yukawa import YukawaMSA
from support.yukawa_fluids import tail


def composed(*, sites=1.0, charge=1.0, epsilon=380.0, longest=6.0, only=None):
    """An associating solvent, a salt and a family of chains, under terms from five papers."""
    lengths = ic.distributions.Tabulated([1.0, 2.0, 3.0], [0.5, 0.3, 0.2])
    species = [
        ic.Species("solvent", sigma="3 angstrom", na=1, nb=1, kappa_ab=0.02, epsilon_k_ab=Q(1500 * sites, "K")),
        ic.Species("cation", sigma="3.2 angstrom", charge=charge),
        ic.Species("anion", sigma="3.6 angstrom", charge=-charge),
        ic.Family("chains", lengths, lambda x: ic.Species("chains", m=1 + (longest - 1) * x / 3, sigma="3.4 angstrom")),
    ]
    terms = {"chain": DimerTPT(), "sites": Wertheim(), "ions": MSA(40), "tail": YukawaMSA([tail(0.6, epsilon)])}
    return ic.EOS(species, [BMCSL(), *(term for name, term in terms.items() if only in (None, name))])


FEED = np.array([0.9, 0.02, 0.02, 0.06])


def test_terms_from_different_papers_flash_together():
    eos = composed()
    assert eos.is_truncatable
    split = ic.flash(eos, T="300 K", p="5 bar", z=FEED)
    light, dense = split.phases
    np.testing.assert_allclose(split.fractions @ [light.z, dense.z], FEED, rtol=1e-9)
    assert all(abs(term.a_res) > 1e-3 for term in dense.terms.values())
    solvent, cation, anion, _ = dense.mu_res - light.mu_res + np.log(dense.densities.m / light.densities.m)
    assert (solvent, cation + anion) == pytest.approx((0, 0), abs=1e-8)
    for phase in split.phases:
        own = phase.density * phase.T * Q("1 molar_gas_constant") * (1 + phase.z @ phase.mu_res - phase.a_res)
        assert own.m_as("bar") == pytest.approx(5, rel=1e-7)
        assert phase.z[1] == pytest.approx(phase.z[2], rel=1e-9)


@pytest.mark.parametrize("direction", [(1, 0, 0, 0), (0, 1, 1, 0), (0, 0, 0, 1)])
def test_terms_from_different_papers_satisfy_gibbs_duhem(direction):
    eos, densities = composed(), 28 * FEED
    low, high = (
        eos.state(T="400 K", densities=Q(densities * (1 + step * np.array(direction)), "mol/L"))
        for step in (-1e-4, 1e-4)
    )
    work = densities @ (high.mu_res - low.mu_res + np.log(high.densities.m / low.densities.m))
    assert work == pytest.approx(((high.p - low.p) / Q("400 K") / Q("1 molar_gas_constant")).m_as("mol/L"), rel=1e-6)


@pytest.mark.parametrize("part", ["chain", "sites", "ions", "tail"])
def test_the_composed_model_reduces_to_each_part(part):
    switches = {"chain": {"longest": 1.0}, "sites": {"sites": 0.0}, "ions": {"charge": 0.0}, "tail": {"epsilon": 0.0}}
    off = {key: value for name, switch in switches.items() if name != part for key, value in switch.items()}
    conditions = {"T": "400 K", "density": "28 mol/L", "z": FEED}
    whole, alone = composed(**off).state(**conditions), composed(**off, only=part).state(**conditions)
    assert abs(alone.a_res - alone.terms["BMCSL"].a_res) > 1e-3
    assert whole.a_res == pytest.approx(alone.a_res, rel=1e-12)
    np.testing.assert_allclose(whole.mu_res, alone.mu_res, rtol=1e-11)
