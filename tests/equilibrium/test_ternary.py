"""Ternary diagrams and coacervates, against flashes and against their models' own equations."""

import numpy as np
import pytest
from scipy.optimize import fsolve

import isochor as ic
from isochor.state import point_of
from support.coacervates import SITE, coacervate
from support.equilibrium_checks import assert_stable, fluid

ALPHA, CHARGE = 3.0, 0.4  # of Voorn and Overbeek's model, and for each monomer


def assert_ties_are_flashes(eos, diagram, **given):
    assert len(diagram.tie_lines) > 4
    for tie in diagram.tie_lines:
        split = ic.flash(eos, z=(tie.parent.z + tie.shadow.z) / 2, **given)
        for phase, own in zip(split.phases, tie.phases, strict=True):
            assert phase.z == pytest.approx(own.z, abs=1e-6)


def test_a_binodal_with_its_plait_point():
    eos, given = fluid("methane", "butane", "decane", model="peng-robinson"), {"T": "350 K", "p": "150 bar"}
    diagram = ic.ternary_diagram(eos, **given)
    assert_ties_are_flashes(eos, diagram, **given)
    critical = ic.critical_point(eos, z=diagram.critical_points[0].z)
    assert (critical.T.m_as("K"), critical.p.m_as("bar")) == pytest.approx((350, 150), rel=1e-7)


def test_a_triangle_and_the_three_regions_on_its_sides():
    kij = {("water", "ethanol"): -0.03, ("ethanol", "hexane"): 0.02}
    eos, given = ic.model("pc-saft", ["water", "ethanol", "hexane"], kij=kij), {"T": "333 K", "p": "1 atm"}
    diagram = ic.ternary_diagram(eos, **given)
    (triangle,), corners = diagram.three_phase_points, [phase.z for phase in diagram.three_phase_points[0].phases]
    assert len(diagram.curves) == 3
    assert_stable(triangle, triangle.fractions @ corners)
    assert ic.flash(eos, z=np.mean(corners, axis=0), **given).fractions == pytest.approx(1 / 3)
    assert_ties_are_flashes(eos, diagram, **given)


def test_a_salt_is_one_corner():
    butanol = ic.model("pc-saft", ["1-butanol"]).species[0].replace(permittivity=17.5)
    eos, given = ic.model("epc-saft", ["water", butanol, "Na+", "Cl-"], kij={}), {"T": "298 K", "p": "1 bar"}
    diagram = ic.ternary_diagram(eos, corners=["water", "1-butanol", {"water": 9, ("Na+", "Cl-"): 1}], **given)
    assert_ties_are_flashes(eos, diagram, **given)


def test_a_ternary_that_mixes_throughout():
    with pytest.raises(ic.NoSolutionError, match="No mixture of pentane, hexane, decane splits"):
        ic.ternary_diagram(fluid("pentane", "hexane", "decane", model="peng-robinson"), T="300 K", p="10 bar")


def volume_fractions(diagram, state):
    return (diagram.concentrations(state) * SITE).m_as("") * [1, 2]


def potentials_and_pressure(phi, length):
    polymer, salt = phi
    solvent, root = np.log(1 - polymer - salt), np.sqrt(CHARGE * polymer + salt)
    own = np.log(polymer) / length - 1.5 * ALPHA * CHARGE * root, np.log(salt) - 1.5 * ALPHA * root
    return [own[0] - solvent, own[1] - solvent, -solvent - polymer * (1 - 1 / length) - ALPHA * root**3 / 2]


def critical_point(guess, weight_mean, z_mean):
    """A vanishing determinant and third derivative. Chains enter by their weight and z averages (Stockmayer)."""

    def conditions(phi):
        (polymer, salt), charges = phi, np.array([CHARGE, 1])
        solvent, strength = 1 - polymer - salt, charges @ phi
        hessian = np.diag([1 / (weight_mean * polymer), 1 / salt]) + 1 / solvent
        hessian -= 0.75 * ALPHA * np.outer(charges, charges) / strength**0.5
        way = np.array([1, -hessian[0, 1] / hessian[1, 1]])
        cubic = -z_mean / (weight_mean * polymer) ** 2 - way[1] ** 3 / salt**2 + way.sum() ** 3 / solvent**2
        return np.linalg.det(hessian), cubic + 0.375 * ALPHA * (charges @ way) ** 3 / strength**1.5

    return fsolve(conditions, 1.05 * guess, xtol=1e-12)


def test_the_coacervate_of_voorn_and_overbeek():
    diagram = ic.ternary_diagram(coacervate(100, 100, CHARGE, ALPHA), T="300 K")
    assert list(diagram.corners) == ["P+ P-", "Na+ Cl-"]
    assert len(diagram.tie_lines) > 8
    for tie in diagram.tie_lines:
        lean, rich = (potentials_and_pressure(volume_fractions(diagram, phase), 100) for phase in tie.phases)
        assert lean == pytest.approx(rich, abs=1e-9)
    (critical,) = (volume_fractions(diagram, state) for state in diagram.critical_points)
    assert critical == pytest.approx(critical_point(critical, 100, 100), rel=1e-6)


def test_a_polydisperse_coacervate_is_critical_by_its_weight_and_z_averages():
    lengths, numbers = np.array([30.0, 100, 300]), np.array([3.0, 2, 1])
    sample = ic.distributions.Tabulated(lengths, numbers)
    diagram = ic.ternary_diagram(coacervate(sample, sample, CHARGE, ALPHA), T="300 K")
    (critical,) = (volume_fractions(diagram, state) for state in diagram.critical_points)
    means = (numbers @ lengths ** (k + 1) / (numbers @ lengths**k) for k in (1, 2))
    assert critical == pytest.approx(critical_point(critical, *means), rel=1e-6)
    (curve,) = diagram.curves  # whole, though the dilute phase is all but free of chains
    for phase in (point_of(phase) for point in curve for phase in point.phases):
        assert abs(phase.x @ phase.grid.charges) < 1e-10 * (phase.x @ abs(phase.grid.charges))
