import numpy as np
import pytest
from scipy.constants import R

import isochor as ic
from isochor import Q
from support.chain_models import on_lattice


def test_the_pressure_is_the_papers_equation_of_state():
    chain = ic.Species("a", T_star="476 K", p_star="298 MPa", rho_star="775 kg/m**3", molar_mass="86 g/mol")
    r = 0.086 * 298e6 / (R * 476 * 775)
    for rho in (1e-5, 0.05, 0.85):
        p = ic.model("sanchez-lacombe", [chain]).state(T="400 K", density=Q(775 * rho, "kg/m**3")).p.m
        reduced = -(rho**2) - 400 / 476 * (np.log1p(-rho) + (1 - 1 / r) * rho)
        assert p == pytest.approx(298e6 * reduced, rel=1e-9)


def test_a_family_has_the_exact_critical_point_and_spinodal():
    """The holes are Flory and Huggins's solvent, with chi = epsilon / kT (Stockmayer 1949)."""
    lengths = ic.distributions.SchulzZimm(number_mean=50, dispersity=2)
    eos = ic.model("sanchez-lacombe", [ic.Family("P", lengths, lambda m: on_lattice("P", m))])
    weight_mean, z_mean = 100, 150
    filled = 1 / (1 + weight_mean / z_mean**0.5)

    def spinodal_T(phi):
        return 2 * 500 / (1 / (1 - phi) + 1 / (weight_mean * phi))

    critical = ic.critical_point(eos)
    assert (critical.packing_fraction, critical.T.m) == pytest.approx((filled, spinodal_T(filled)), rel=1e-7)
    for curve in ic.spinodal(eos):
        assert curve.T.m == pytest.approx(spinodal_T(curve.packing_fraction), rel=1e-7)


def test_a_dense_blend_has_flory_and_huggins_binodal():
    """For equal lengths N it is ln(x / (1 - x)) = chi N (2 x - 1), with chi = 2 k_ij epsilon / kT."""
    eos = ic.model("sanchez-lacombe", [on_lattice("A", 100), on_lattice("B", 100)], kij={("A", "B"): 0.012})
    x = ic.flash(eos, T="400 K", p="40000 bar", z=[1, 1]).phases[0].z[0]
    assert np.log(x / (1 - x)) / (2 * x - 1) == pytest.approx(2 * 0.012 * 500 / 400 * 100, rel=1e-5)
