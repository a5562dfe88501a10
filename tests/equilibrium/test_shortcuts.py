"""The quick routes give what the general ones do."""

import numpy as np
import pytest

import isochor as ic
from isochor import Q
from isochor.equilibrium import fast_path
from isochor.equilibrium.search import boundary_selection
from isochor.phase.shortcuts import Shortcut
from stress.aiming import random_point
from stress.flashes import Survey
from stress.fluids import KINDS, polymer_family
from support.equilibrium_checks import assert_same, assert_stable, fluid

STATE = {"T": Q(300, "K"), "p": Q(10.0, "bar")}


@pytest.mark.parametrize(
    "z",
    [
        [1, 3],
        (0.25, 0.75),
        np.array([1, 3]),
        np.array([0.25, 0.75], np.float32),
        np.array([0.25, 0.75], ">f8"),
        np.array([0.25, 9.0, 0.75])[::2],
        np.array([0.75, 0.25])[::-1],
        np.frombuffer(np.array([0.25, 0.75]).tobytes()),  # read-only
    ],
)
def test_every_form_of_a_feed_is_read_alike(z):
    eos, named = fluid("methane", "butane"), {"methane": 0.25, "butane": 0.75}
    assert_same(ic.flash(eos, **STATE, z=z), ic.flash(eos, **STATE, z=named), 1e-12)
    assert_same(ic.bubble_point(eos, T="300 K", z=z), ic.bubble_point(eos, T="300 K", z=named), 1e-11)


@pytest.mark.parametrize("z", [["0.5", "0.5"], [0.5], [0.5, -0.5], [0.0, 0.0], [0.5, np.nan], [0.5, np.inf]])
def test_a_bad_feed_is_still_refused(z):
    with pytest.raises(ic.InputError, match="z"):
        ic.flash(fluid("methane", "butane"), **STATE, z=z)


def test_a_quantity_that_changes_in_place_is_read_again():
    eos, T = fluid("methane", "butane"), Q(300.0, "K")
    before = ic.flash(eos, T=T, p="10 bar", z=[0.5, 0.5])
    T.ito("degC")
    assert_same(ic.flash(eos, T=T, p="10 bar", z=[0.5, 0.5]), before, 1e-12)
    with pytest.raises(ic.InputError, match="dimension"):
        ic.flash(eos, T=T, p=T, z=[0.5, 0.5])


@pytest.mark.parametrize("model", ["pc-saft", "peng-robinson"])
def test_raoults_start_never_hides_a_lone_phase(model):
    """Between close boilers the estimate is off by more than the two-phase region is wide."""
    eos, z = fluid("propane", "butane", model=model), [0.5, 0.5]
    dew, bubble = (solve(eos, T="340 K", z=z).p.m_as("bar") for solve in (ic.dew_point, ic.bubble_point))
    for p in np.linspace(0.7 * dew, 1.3 * bubble, 60):
        split = ic.flash(eos, T="340 K", p=Q(p, "bar"), z=z)
        assert split.phase_count == (2 if dew < p < bubble else 1)
        assert_stable(split, z)


def test_raoults_start_never_hides_a_second_liquid():
    z = [0.3, 0.3, 0.4]
    split = ic.flash(fluid("methane", "hexane", "water"), **STATE, z=z)
    assert split.phase_count == 3
    assert_stable(split, z)


def without(names, eos, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("ISOCHOR_NO_SHORTCUTS", names)
        return ic.EOS(eos.species, eos.contributions, ideal_gas=eos.ideal_gas)


def outcome(solve, eos, **arguments):
    try:
        return solve(eos, **arguments)
    except ic.NoSolutionError:
        return None


@pytest.mark.filterwarnings("ignore:.*outside the range of the association kernel", "ignore:.*stated range")
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind is not polymer_family], ids=lambda kind: kind.__name__)
def test_every_solver_answers_alike_with_no_shortcut(kind, seed, monkeypatch):
    survey = Survey(kind, seed)
    quick, general = survey.case.eos, without("all", survey.case.eos, monkeypatch)
    T, p, z = random_point(survey.case, survey.rng).arguments.values()
    split = ic.flash(quick, T=T, p=p, z=z)
    calls = [
        (ic.flash, {"T": T, "p": p}),
        (ic.flash, {"p": p, "h": split.h}),
        (ic.flash, {"T": T, "density": split.density}),
    ]
    calls += [
        (solve, given) for solve in (ic.bubble_point, ic.dew_point, ic.cloud_point) for given in ({"T": T}, {"p": p})
    ]
    for solve, given in calls:
        found, expected = (outcome(solve, eos, z=z, **given) for eos in (quick, general))
        assert (found is None) == (expected is None), (solve, given)
        if expected is not None:
            assert_same(found, expected, 1e-6)


@pytest.mark.parametrize(
    ("names", "kij", "solve", "T", "z"),
    [
        (("nitrogen", "ethane"), 0.075, ic.bubble_point, "130.3 K", [0.534, 0.466]),  # it splits into two liquids
        (("water", "ethane"), 0.0, ic.dew_point, "591.4 K", [0.727, 0.273]),  # it splits again when dense
    ],
)
def test_the_direct_route_declines_a_boundary_of_another_kind(names, kij, solve, T, z, monkeypatch):
    eos = fluid(*names, model="peng-robinson", kij=kij)
    found, expected = (outcome(solve, each, T=T, z=z) for each in (eos, without("all", eos, monkeypatch)))
    assert (found and found.p.m) == pytest.approx(expected and expected.p.m)


@pytest.mark.parametrize("given", [{"T": "300 K"}, {"T": "350 K"}, {"p": "60 bar"}, {"p": "95 bar"}])
def test_a_bubble_point_far_from_raoults_law_needs_no_scan(given, monkeypatch):
    eos = fluid("methane", "butane")
    expected = ic.bubble_point(without("all", eos, monkeypatch), z=[0.5, 0.5], **given)
    monkeypatch.setattr(boundary_selection, "first_boundary", None)
    assert_same(ic.bubble_point(eos, z=[0.5, 0.5], **given), expected, 1e-8)


TEMPERATURES = Q(np.linspace(280, 320, 200), "K")
CALLS = {
    "pure_line": lambda eos: ic.saturation(eos, T=TEMPERATURES).p.m,
    "saturation_table": lambda eos: ic.flash(eos, p="60 bar", h=Q(np.linspace(180, 480, 50), "kJ/kg")).density.m,
    "raoult_start": lambda eos: ic.flash(eos, T=TEMPERATURES, p="10 bar", z=[0.5, 0.5]).fractions,
    "two_phase_step": lambda eos: ic.flash(eos, T=TEMPERATURES, p="10 bar", z=[0.5, 0.5]).fractions,
    "direct_boundary": lambda eos: ic.dew_point(eos, T=TEMPERATURES[::20], z=[0.5, 0.5]).p.m,
    "incipient_newton": lambda eos: ic.bubble_point(eos, T=TEMPERATURES, z=[0.02, 0.98]).p.m,
    "array_loop": lambda eos: ic.flash(eos, T=TEMPERATURES, density="1 mol/L", z=[0.5, 0.5]).fractions,
}


@pytest.mark.parametrize("name", CALLS)
def test_a_switch_changes_the_round_off_and_nothing_else(name, monkeypatch):
    eos = fluid("butane") if name == "pure_line" else fluid("methane", "butane")
    eos = ic.model("multiparameter", ["CO2"]) if name == "saturation_table" else eos
    quick, general = CALLS[name](eos), CALLS[name](without(name, eos, monkeypatch))
    assert quick == pytest.approx(general, rel=1e-8)
    assert (quick != general).any()


def test_many_states_from_the_saturation_table_are_those_of_the_general_search(monkeypatch):
    eos, rng = ic.model("multiparameter", ["CO2"]), np.random.default_rng(0)
    boiling = ic.saturation(eos, T=Q(rng.uniform(218, 304, 400), "K"))
    beside = boiling.p.m * (1 + rng.choice([-1, 1], 400) * 10 ** rng.uniform(-6, -1, 400))
    T = Q(np.hstack([boiling.T.m, rng.uniform(298, 312, 300), rng.uniform(250, 900, 300)]), "K")
    p = Q(np.hstack([beside, rng.uniform(6e6, 9e6, 300), 10 ** rng.uniform(2, 8, 300)]), "Pa")
    quick, general = (each.state(T=T, p=p).density.m for each in (eos, without("saturation_table", eos, monkeypatch)))
    assert quick == pytest.approx(general, rel=1e-10)
    assert (quick != general).any()


def test_the_single_point_route_is_switched_off(monkeypatch):
    eos, general = fluid("methane", "butane"), without("single_point", fluid("methane", "butane"), monkeypatch)
    quick = ic.flash(eos, **STATE, z=[0.5, 0.5])
    monkeypatch.setattr(fast_path, "flash_of_amounts", None)
    assert_same(ic.flash(general, **STATE, z=[0.5, 0.5]), quick, 1e-12)
    with pytest.raises(TypeError):
        ic.flash(eos, **STATE, z=[0.5, 0.5])


def test_every_shortcut_is_tested_here_and_an_unknown_one_is_refused(monkeypatch):
    assert {shortcut.name.lower() for shortcut in Shortcut} == {*CALLS, "single_point"}
    with pytest.raises(ic.InputError, match="Did you mean 'raoult_start'"):
        without("raoult", fluid("butane"), monkeypatch)
