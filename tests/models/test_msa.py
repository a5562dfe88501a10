"""The mean spherical approximation against its exact limits."""

import numpy as np
import pytest
from scipy.optimize import brentq

import isochor as ic
from isochor import Q
from isochor_models.msa import MSA

# Lengths are in nm, and the Bjerrum length is 1 / T*.
UNITS = ic.ReducedUnits("1 nm", permittivity=40)


def ions(sizes, charges):
    pairs = enumerate(zip(sizes, charges, strict=True))
    return ic.model("msa", [ic.Species(str(k), sigma=Q(s, "nm"), charge=z) for k, (s, z) in pairs], permittivity=40)


def at(eos, T, *rho):
    return eos.state(T=UNITS.temperature(T), densities=UNITS.density(np.array(rho)))


@pytest.mark.parametrize(("T", "rho"), [(1, 1e-6), (0.5, 0.1), (0.02, 0.3)])
def test_ions_of_one_size(T, rho):
    state = at(ions([1, 1], [2, -1]), T, rho, 2 * rho)
    term, kappa = state.terms["MSA"], np.sqrt(4 * np.pi * 6 * rho / T)
    gamma = (np.sqrt(1 + 2 * kappa) - 1) / 2
    energy = -2 * gamma / (1 + gamma) / T
    assert term.kappa.m_as("1/nm") == pytest.approx(kappa, rel=1e-12, abs=0)
    assert term.gamma.m_as("1/nm") == pytest.approx(gamma, rel=1e-12, abs=0)
    assert term.eta.m_as("1/nm**2") == pytest.approx(0, abs=1e-14)
    assert state.u_res == pytest.approx(energy, rel=1e-12, abs=0)
    assert term.a_res == pytest.approx(energy + gamma**3 / (9 * np.pi * rho), rel=1e-12, abs=0)


def test_ions_of_unequal_size_follow_blums_equations():
    s, z, rho, T = np.array([0.4, 1.2, 0.8]), np.array([2, 1, -1]), np.array([0.1, 0.15, 0.35]), 0.4
    void = 1 - np.pi / 6 * rho @ s**3

    def eta(gamma):
        return rho @ (s * z / (1 + gamma * s)) / (2 * void / np.pi + rho @ (s**3 / (1 + gamma * s)))

    gamma = brentq(lambda g: g**2 - np.pi / T * rho @ ((z - eta(g) * s**2) / (1 + g * s)) ** 2, 0, 10, xtol=1e-14)
    eos = ions(s, z)
    state, spheres = at(eos, T, *rho), at(ic.model("hard-sphere", eos.species), T, *rho)
    assert state.terms["MSA"].gamma.m_as("1/nm") == pytest.approx(gamma, rel=1e-12)
    pressure = -(gamma**3) / (3 * np.pi) - 2 * eta(gamma) ** 2 / (np.pi * T)
    assert state.osmotic_coefficient - spheres.osmotic_coefficient == pytest.approx(pressure / rho.sum(), rel=1e-11)


def test_the_limiting_law_of_debye_and_hueckel():
    z, rho, T = np.array([3, -1]), 1e-20, 1.4
    state = at(ions([0.9, 0.4], z), T, rho, 3 * rho)
    kappa = np.sqrt(4 * np.pi * 12 * rho / T)
    np.testing.assert_allclose(state.mu_res, -(z**2) * kappa / (2 * T), rtol=1e-8)
    assert state.terms["MSA"].a_res == pytest.approx(-(kappa**3) / (12 * np.pi * 4 * rho), rel=1e-8, abs=0)


def test_the_bjerrum_length_of_water():
    eos = ic.model("msa", ions([0.3, 0.3], [1, -1]).species, permittivity=78.4)
    state = eos.state(T="25 degC", densities=Q([0.1, 0.1], "mol/L"))
    assert state.terms["MSA"].bjerrum_length.m_as("nm") == pytest.approx(16710.0947 / (78.4 * 298.15), rel=1e-8)


@pytest.mark.parametrize(("charges", "rho"), [([1, -1, 0], [0, 0, 0.5]), ([0, 0, 0], [0.1, 0.2, 0.3])])
def test_without_ions_only_hard_spheres_remain(charges, rho):
    eos = ions([0.5, 0.8, 1], charges)
    state, spheres = at(eos, 0.1, *rho), at(ic.model("hard-sphere", eos.species), 0.1, *rho)
    np.testing.assert_allclose(state.mu_res, spheres.mu_res, rtol=1e-13)
    assert state.isothermal_compressibility.m == pytest.approx(spheres.isothermal_compressibility.m, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    "trimer",
    [
        {"sigma": "1 nm", "m": 3, "charge": 3},
        {"beads": [ic.Bead(sigma="1 nm", charge=1)] * 3},
        {"beads": [ic.Bead(sigma="1 nm", segments=3, charge=3)]},
    ],
    ids=["segments", "beads", "group"],
)
def test_a_chains_charge_is_spread_over_its_segments(trimer):
    free = ions([1, 0.5], [1, -1])
    chained = ic.model("msa", [ic.Species("trimer", **trimer), free.species[1]], permittivity=40)
    assert 4 * at(chained, 0.3, 0.1, 0.3).a_res == pytest.approx(6 * at(free, 0.3, 0.3, 0.3).a_res, rel=1e-12)


def critical(sizes, z=1):
    return ic.critical_point(ions(sizes, [z, -z]), z=[0.5, 0.5]).reduced(UNITS)


def test_the_critical_point_of_the_restricted_primitive_model():
    assert critical([1, 1])[:2] == pytest.approx((0.0786, 0.0145), abs=5e-5)


def test_the_critical_point_scales_with_size_and_charge():
    base, larger, stronger = critical([1, 0.4]), critical([1, 2.5]), critical([1, 0.4], z=2)
    assert larger[:2] == pytest.approx((0.4 * base.T, 0.4**3 * base.density), rel=1e-7)
    assert stronger[:2] == pytest.approx((4 * base.T, base.density), rel=1e-7)


def test_bad_input_is_refused():
    eos = ions([1, 1], [1, -1])
    with pytest.raises(ic.InputError, match="neutral"):
        at(eos, 1, 0.1, 0.2)
    with pytest.raises(ic.InputError, match="above zero"):
        MSA(0)
    with pytest.raises(ic.InputError, match="HardSphereTerm"):
        ic.EOS(eos.species, [MSA(40)])
