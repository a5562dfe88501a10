"""Charged dimers in the polymer MSA against their exact limits."""

import numpy as np
import pytest
from scipy.optimize import brentq

import isochor as ic
from isochor import Q

# Lengths are in nm, and the Bjerrum length is 1 / T*.
UNITS = ic.ReducedUnits("1 nm", permittivity=1)


def dimer(plus=1.0, minus=1.0, z=1.0, name="dimer"):
    return ic.Species(name, beads=[ic.Bead(sigma=Q(plus, "nm"), charge=z), ic.Bead(sigma=Q(minus, "nm"), charge=-z)])


def model(*species, **options):
    return ic.model("polar-dimer", species, permittivity=1, **options)


def at(eos, T, *rho):
    return eos.state(T=UNITS.temperature(T), densities=UNITS.density(np.array(rho)))


@pytest.mark.parametrize(("T", "rho"), [(1, 1e-5), (0.06, 0.1), (1e-3, 0.4)])
def test_dimers_of_unit_spheres(T, rho):
    term = at(model(dimer()), T, rho).terms["PolarDimerMSA"]
    gamma = brentq(lambda g: g * (1 + g) ** 3 - 2 * np.pi * rho / T, 0, 100, xtol=1e-20)
    assert term.gamma.m_as("1/nm") == pytest.approx(gamma, rel=1e-12, abs=0)
    energy = gamma**3 / (3 * np.pi * rho) - (gamma / (1 + gamma)) ** 2 / T
    assert term.a_res == pytest.approx(energy, rel=1e-11, abs=0)


def test_the_dilute_limit_of_a_mixture():
    T, rho = 0.06, np.array([1e-14, 3e-14])
    term = at(model(dimer(1, 0.4), dimer(0.8, 1.5, 2, "other")), T, *rho).terms["PolarDimerMSA"]
    coupling = rho @ [1.16 / 1.4, 4 * 2.89 / 2.3] / T
    assert term.gamma.m_as("1/nm") == pytest.approx(2 * np.pi * coupling, rel=1e-9, abs=0)
    assert term.a_res * rho.sum() == pytest.approx(-4 * np.pi**2 / 3 * coupling**3, rel=1e-9, abs=0)


def test_the_second_virial_coefficient_is_that_of_uncharged_dimers():
    assert at(model(dimer()), 0.06, 1e-16).a_res == pytest.approx(11 * np.pi / 6 * 1e-16, rel=1e-9, abs=0)


def test_at_strong_coupling_each_charge_is_screened_at_its_surface():
    T = 1e-24
    term = at(model(dimer(1, 0.4, 2)), T, 0.2).terms["PolarDimerMSA"]
    assert T * term.a_res == pytest.approx(-4 * (1 + 1 / 0.4 - 2 / 1.4), rel=1e-5)


def test_the_electrostatic_pressure():
    eos = model(dimer(1, 0.4))
    state, chains = at(eos, 0.1, 0.2), at(ic.model("hard-chain", eos.species), 0.1, 0.2)
    pressure = -(state.terms["PolarDimerMSA"].gamma.m_as("1/nm") ** 3) / (3 * np.pi)
    assert state.compressibility_factor - chains.compressibility_factor == pytest.approx(pressure / 0.2, rel=1e-11)


@pytest.mark.parametrize(("z", "rho"), [(0, 0.1), (1, 0)], ids=["uncharged", "absent"])
def test_without_dipoles_only_hard_chains_remain(z, rho):
    eos = model(dimer(1, 0.7, z), ic.Species("solvent", beads=[(2.5, ic.Bead(sigma="0.8 nm"))]))
    state, chains = at(eos, 0.1, rho, 0.2), at(ic.model("hard-chain", eos.species), 0.1, rho, 0.2)
    np.testing.assert_allclose(state.mu_res, chains.mu_res, rtol=1e-13)


def critical(species, **options):
    return ic.critical_point(model(species, **options)).reduced(UNITS)


@pytest.mark.parametrize(("contact", "T", "ions"), [("BMCSL", 0.062725, 0.047404), ("PY", 0.062653, 0.047112)])
def test_the_critical_point_with_each_contact_value(contact, T, ions):
    """The values are from a separate implementation of the equations."""
    point = critical(dimer(), contact=contact)
    assert (point.T, 2 * point.density) == pytest.approx((T, ions), abs=1e-6)


def test_the_critical_point_scales_with_size_and_charge():
    base, larger, stronger = critical(dimer(1, 0.4)), critical(dimer(1, 2.5)), critical(dimer(1, 0.4, 2))
    assert larger[:2] == pytest.approx((0.4 * base.T, 0.4**3 * base.density), rel=1e-7)
    assert stronger[:2] == pytest.approx((4 * base.T, base.density), rel=1e-7)


def test_other_charged_shapes_are_refused():
    with pytest.raises(ic.InputError, match="two beads of opposite charge"):
        model(ic.Species("ion", sigma="1 nm", charge=1))
    with pytest.raises(ic.InputError, match="opposite charges"):
        model(ic.Species("dimer", beads=[ic.Bead(sigma="1 nm", charge=2), ic.Bead(sigma="1 nm", charge=-1)]))
