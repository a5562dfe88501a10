"""A slice of the binding MSA's survey, and its hardest cases."""

import numpy as np
import pytest

import isochor as ic
from isochor import Q
from stress import charged_chains
from support.polyelectrolytes import T, ions


def test_a_fifty_mer_in_salt_splits_and_a_state_under_tension_says_so():
    species = [ic.Species("P", m=50, charge=-50, sigma="0.4 nm"), *ions([1, -1], [0.45, 0.36])]
    eos = ic.model("binding-msa", species, permittivity=78.4, binding={("P", "ion0"): "0.1 nm**3"})
    case = charged_chains.Solution(eos, np.array([-50.0, 1, -1]), None, "")
    assert charged_chains.flash_fault(case, np.array([0.001, 0.15, 0.1])) is None
    with pytest.warns(ic.IsochorWarning, match="negative"):
        assert eos.state(T="200 K", densities=Q([0.001, 0.05, 0], "mol/L")).p.m < 0


@pytest.mark.parametrize("seed", [1, 4, 29])
def test_a_slice_of_the_survey(seed):
    case = charged_chains.solution(seed)
    for kind, count in (("states", 10), ("flashes", 1), ("membranes", 2)):
        assert list(charged_chains.faults(case, kind, count)) == [None] * count


def test_neighbouring_states_of_an_ordered_chain_share_their_minimum():
    """48 beads with trivalent ions, where an untethered descent jumps in 3 of these 40 states."""
    case = charged_chains.solution(12)._replace(rng=np.random.default_rng([12, 0]))
    assert list(charged_chains.faults(case, "states", 40)) == [None] * 40


def test_a_state_whose_annealing_circles_a_saddle_has_an_answer():
    case, rho = charged_chains.solution(11), np.array([1.02589534e-06, 0, 1.41740402e-03, 1.94408774e-03])
    rho[1] = -(rho @ case.charges) / 3
    assert 0 < case.state(rho).terms["SiteBinding"].bound_fraction["P"] < 1


def test_a_donnan_equilibrium_is_found_beyond_a_jump():
    case = charged_chains.solution(32)._replace(rng=np.random.default_rng([32, 2]))
    assert list(charged_chains.faults(case, "membranes", 4)) == [None] * 4


def test_a_donnan_equilibrium_inside_a_jump_says_so():
    """A scan of the salt inside shows its potential leaping from 0.37 kT below the outside's to 0.08 kT above."""
    case = charged_chains.solution(12)._replace(rng=np.random.default_rng([12, 2]))
    *found, last = charged_chains.faults(case, "membranes", 4)
    assert found == [None] * 3
    assert "potentials jump past" in last


@pytest.mark.filterwarnings("ignore:.*several roots")
@pytest.mark.parametrize("seed", [30, 45])
def test_a_salt_free_coacervate_has_a_vapor_many_decades_down(seed):
    """That of 43 beads lies among the jumps of ordered ions; that of 352 has a smooth profile."""
    case = charged_chains.solution(seed)
    assert charged_chains.flash_fault(case, np.array([-0.04 / case.charges[0], 0.04 / 3, 0])) is None


@pytest.mark.filterwarnings("ignore:.*several roots")
def test_a_vapor_inside_a_jump_says_so():
    case = charged_chains.solution(2305)
    with pytest.raises(ic.NoSolutionError, match="Gibbs energy jumps past"):
        charged_chains.flash_fault(case, np.array([-0.01 / case.charges[0], 0.01 / 3, 0]))


def test_the_trial_phases_beside_a_long_polyion_are_neutral():
    """This liquid is above its vapor's pressure, and only a charged trial phase lies below its tangent plane."""
    species = [ic.Species("P", m=764, charge=-764, sigma="0.2924 nm"), *ions([1, -1], [0.3633, 0.5])]
    eos = ic.model("binding-msa", species, permittivity=25.55, binding={("P", "ion0"): "0.0395 nm**3"})
    assert ic.stability(eos.state(T=T, p="5600 Pa", z=[1, 764, 0])).is_stable
