"""Tensions against sgtpy's, with its own SAFT-VR Mie and the same influence parameters."""

import pytest

import isochor as ic
from isochor import Q

sgtpy, sgt = pytest.importorskip("sgtpy"), pytest.importorskip("sgtpy.sgt")
INFLUENCE = {"methane": 1.92e-20, "decane": 9.5e-19}


@pytest.fixture(scope="module")
def eos():
    species = ic.model("saft-vr-mie", list(INFLUENCE)).species
    return ic.model(
        "saft-vr-mie", [s.replace(influence_parameter=Q(INFLUENCE[s.name], "J*m**5/mol**2")) for s in species]
    )


def twin(s):
    sizes = {"ms": s.m, "sigma": s.sigma.m_as("angstrom"), "eps": s.epsilon_k.m_as("K")}
    return sgtpy.component(s.name, **sizes, lambda_r=s.lr, lambda_a=s.la, cii=INFLUENCE[s.name])


@pytest.mark.parametrize("T", [300.0, 550.0])
def test_a_pure_fluid(eos, T):
    peer = sgtpy.saftvrmie(twin(eos.species[1]))
    p, liquid, vapor = peer.psat(T)
    expected = sgt.sgt_pure(1 / vapor, 1 / liquid, T, p, peer)
    assert ic.saturation(eos, T=Q(T, "K"), z=[0, 1]).surface_tension.m_as("mN/m") == pytest.approx(expected, rel=1e-4)


def test_a_mixture(eos):
    peer = sgtpy.saftvrmie(sgtpy.mixture(*map(twin, eos.species)))
    bubble = ic.bubble_point(eos, T="350 K", z=[0.3, 0.7])
    state = *(phase.densities.magnitude for phase in bubble.phases), 350.0, bubble.p.magnitude
    expected = sgt.sgt_mix_beta0(*state, peer, n=40, s=1, check_eq=False)
    assert bubble.surface_tension.m_as("mN/m") == pytest.approx(expected, rel=1e-5)
    # Stored, since it is slow: sgtpy 0.0.23's sgt_mix with this beta, at 30 points over 60 angstrom.
    ours = bubble.interface(beta={("methane", "decane"): 0.3}).tension
    assert ours.m_as("mN/m") == pytest.approx(10.28429, rel=2e-4)
