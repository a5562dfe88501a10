"""Fluids and checks that the tests of equilibria share."""

from functools import cache

import numpy as np
import pytest

import isochor as ic
from stress.judge import faults

NATURAL_GAS = ("methane", "ethane", "propane", "pentane", "heptane", "decane")
NATURAL_GAS_FEED = [0.8097, 0.0566, 0.0306, 0.0457, 0.0330, 0.0244]
NATURAL_GAS_CRITICAL = 283.364, 221.09  # K and bar, with PC-SAFT in FeOs 0.10


@cache
def fluid(*names, model="pc-saft", kij=None):
    """`kij` is that of the first two."""
    return ic.model(model, list(names), kij={} if kij is None else {names[:2]: kij})


@cache
def salt(*charges, sigma="4 angstrom"):
    ions = [ic.Species(f"ion {k}", sigma=sigma, charge=charge) for k, charge in enumerate(charges)]
    return ic.model("msa", ions, permittivity=10)


def assert_stable(split, z):
    """Balances, equal fugacities, distinct phases, and nothing below the tangent plane."""
    assert faults(split, np.asarray(z, float), np.random.default_rng(0)) == [], split


def assert_same(split, expected, rel=1e-7):
    assert split.phase_count == expected.phase_count
    assert split.T.m_as("K") == pytest.approx(expected.T.m_as("K"), rel=rel)
    assert split.p.m_as("Pa") == pytest.approx(expected.p.m_as("Pa"), rel=rel, abs=0)
    assert split.fractions == pytest.approx(expected.fractions, abs=rel)
    for phase, other in zip(split.phases, expected.phases, strict=True):
        assert phase.densities.m == pytest.approx(other.densities.m, rel=10 * rel, abs=0)
