"""A slice of the stress test, and proof that its judge can fail."""

import json
from pathlib import Path

import numpy as np
import pytest

import isochor as ic
from isochor import Q
from isochor.equilibrium.results import split_of
from stress import fluids
from stress.flashes import Survey
from stress.judge import faults
from support.equilibrium_checks import assert_stable

# Flashes that the stress test caught at commit 8cf374f, with the phases that were returned then.
CAUGHT = json.loads((Path(__file__).parent / "wrong_at_8cf374f.json").read_text())


@pytest.mark.filterwarnings("ignore::isochor.errors.IsochorWarning")
@pytest.mark.parametrize("kind", fluids.KINDS, ids=lambda kind: kind.__name__)
def test_flashes_beside_boundaries_are_right(kind):
    survey = Survey(kind, seed=0, states=60).run()
    assert [failure for failure in survey.failures if failure[0] != "unaimed"] == []
    assert survey.counts[2] > 0


@pytest.mark.parametrize("caught", CAUGHT, ids=lambda caught: f"{caught['kind']} {caught['seed']}")
def test_the_judge_catches_a_released_wrong_split_and_passes_todays(caught):
    eos, z = Survey(getattr(fluids, caught["kind"]), caught["seed"]).case.eos, np.array(caught["z"])
    split = ic.flash(eos, T=Q(caught["T"], "K"), p=Q(caught["p"], "Pa"), z=z)
    released = ic.Equilibrium(*split_of(split)[:3], np.array(caught["phases"]))
    assert faults(released, z, np.random.default_rng(0)) == ["unstable"]
    assert faults(split, z, np.random.default_rng(0)) == []


def test_a_polymer_solution_beside_its_solvents_critical_point():
    # The liquid crosses a wide unstable region, where fully damped steps crawl.
    eos = Survey(fluids.polymer_solution, 5000195).case.eos
    z = np.array([0.9998324171509261, 8.094013018216498e-07, 1.4791305901416144e-05, 0.00015198214187064186])
    assert_stable(ic.flash(eos, T="547.635057 K", p="38.267225 bar", z=z), z)


def test_a_small_vapor_fraction_in_a_three_phase_band_a_billionth_wide():
    eos = Survey(fluids.polymer_solution, 5000119).case.eos
    z = np.array([0.9997917749394548, 0.00017697695376863205, 3.1248106776610885e-05])
    split = ic.flash(eos, T="369.511268 K", vapor_fraction=1e-5, z=z)
    assert (split.phase_count, split.fractions[0]) == (3, pytest.approx(1e-5))
    assert_stable(split, z)


def test_a_search_goes_past_one_flash_that_fails():
    eos = Survey(fluids.polymer_solution, 11000045).case.eos
    z = np.array([0.999999638574545, 2.12601744009258e-07, 1.3159209547810857e-07, 1.7231615730731854e-08])
    split = ic.flash(eos, s="40.737949874869734 J/(mol*K)", h="22981.65457055444 J/mol", z=z)
    assert (split.s.m, split.h.m) == pytest.approx((40.737949874869734, 22981.65457055444))
    assert_stable(split, z)


@pytest.mark.filterwarnings("ignore::isochor.errors.IsochorWarning")
def test_a_dense_brine_is_not_placed_where_its_permittivity_vanishes():
    eos = Survey(fluids.brine, 11000624).case.eos
    z = np.array(
        [0.9369657633468056, 0.000732415531851466, 0.000732415531851466, 0.058433279503835436, 0.003136126085656137]
    )
    split = ic.flash(eos, p="161984.56505829893 Pa", density="51663.819978902 mol/m**3", z=z)
    assert Q(373, "K") > split.T
    assert_stable(split, z)


def test_two_polymers_demix_inside_their_gel():
    eos = Survey(fluids.polymer_solution, 12001315).case.eos
    z = np.array([0.9998799461280853, 0.00011869495817084148, 1.358913743932732e-06])
    split = ic.flash(eos, T="537.5793472 K", p="75.22438199 bar", z=z)
    assert split.phase_count == 3
    assert_stable(split, z)


def test_the_gel_of_a_second_polymer_is_found():
    eos = Survey(fluids.polymer_solution, 12000236).case.eos
    z = np.array([0.9999815085221345, 7.142268182350132e-06, 1.134920968319145e-05])
    split = ic.flash(eos, T="493.3000668 K", p="24.4705758 bar", z=z)
    assert split.phase_count == 3
    assert_stable(split, z)


def test_an_alcohol_rich_phase_between_water_and_oil_is_found():
    kij = {("water", "ethanol"): -0.03, ("ethanol", "hexane"): 0.06}
    eos, rng = ic.model("pc-saft", ["water", "ethanol", "hexane"], kij=kij), np.random.default_rng(0)
    for z in rng.dirichlet([2, 2, 2], 30):
        assert not faults(ic.flash(eos, T="270 K", p="100 bar", z=z), z, rng)


def test_the_judge_catches_a_split_of_another_feed():
    split = ic.flash(ic.model("pc-saft", ["methane", "butane"]), T="300 K", p="30 bar", z=[0.5, 0.5])
    assert faults(split, np.array([0.4, 0.6]), np.random.default_rng(0)) == ["balance"]


@pytest.mark.parametrize("bar", [77.7, 77.9, 78.0, 78.08])
def test_long_chains_split_up_to_their_cloud_point_beside_a_critical_point(bar):
    # The feed is inside its spinodal, but its chains are too few for a distance of 1e-11 for each molecule.
    eos = Survey(fluids.polymer_solution, 320).case.eos
    given = {
        "T": "1550.869847172756 K",
        "z": np.array([0.999976049507335, 1.811988906582633e-05, 5.83060359920721e-06]),
    }
    assert any(bar < cloud.p.m_as("bar") < 1.01 * bar for cloud in ic.cloud_points(eos, **given))
    assert not ic.stability(eos.state(p=Q(bar, "bar"), **given)).is_stable
    split = ic.flash(eos, p=Q(bar, "bar"), **given)
    assert split.phase_count == 2
    assert_stable(split, given["z"])


@pytest.mark.parametrize("bar", [4058, 4060, 4064])
def test_a_blend_beside_its_critical_point_splits_about_in_half(bar):
    eos, z = Survey(fluids.blend, 1022).case.eos, np.array([0.9659097987422773, 0.03409020125772275])
    assert ic.cloud_points(eos, T="349.134289245568 K", z=z)[-1].p < Q(bar, "bar")
    split = ic.flash(eos, T="349.134289245568 K", p=Q(bar, "bar"), z=z)
    assert split.fractions == pytest.approx([0.5, 0.5], abs=0.1)
    assert_stable(split, z)


@pytest.mark.filterwarnings("ignore:The permittivity of 'water' is extrapolated")
@pytest.mark.parametrize(
    ("seed", "feed", "T", "bar"),
    [(32, 3, 606.01, 91.585), (113, 3, 666.97, 182.32), (74, 2, 667.8, 159.19), (137, 3, 684.34, 211.88)],
    ids=["thin brine", "dense brine", "dense brine beside an oil", "thin brine of two solvents"],
)
def test_the_brines_that_no_pure_liquid_leads_to(seed, feed, T, bar):
    case = Survey(fluids.brine, seed).case
    assert_stable(ic.flash(case.eos, T=Q(T, "K"), p=Q(bar, "bar"), z=case.feeds[feed]), case.feeds[feed])


@pytest.mark.parametrize(
    ("seed", "T", "bar", "z"),
    [(62000023, 340.65364, 0.883271, [0.29555, 0.1363, 0.56815]), (63000311, 410.953, 22.86, [0.0342, 0.3105, 0.6552])],
)
def test_the_thin_liquid_of_the_weaker_of_two_molten_salts(seed, T, bar, z):
    assert_stable(ic.flash(Survey(fluids.molten_salts, seed).case.eos, T=Q(T, "K"), p=Q(bar, "bar"), z=z), z)


def test_a_split_that_wanders_in_round_off_stops_where_its_equations_are_met():
    eos, z = Survey(fluids.groups, 63000508).case.eos, [0.16370518642478182, 0.8312223885456899, 0.005072425029528299]
    assert_stable(ic.flash(eos, T="642.8487677540918 K", p="226.0358487950617 bar", z=z), z)


def test_a_search_that_strode_past_its_answer_goes_back():
    # Below 140 K this model's liquid expands again, so both ends of one stride are too thin.
    eos, z = ic.model("saft-vr-mie", ["methane", "pentadecane"], kij={}), [0.956, 0.044]
    split = ic.flash(eos, p="18.07 bar", density="17845 mol/m**3", z=z)
    assert ic.flash(eos, p="18.07 bar", T=split.T, z=z).density.m == pytest.approx(17845)


def test_three_cloud_points_within_one_step_of_a_scan():
    eos, given = (
        ic.model("saft-vr-mie", ["water", "pentadecane"], kij={}),
        {"p": "129.5646 bar", "z": [0.86856, 0.13144]},
    )
    temperatures = np.arange(590.0, 612.0)
    changes = np.diff(ic.flash(eos, T=Q(temperatures, "K"), **given).phase_count) != 0
    assert changes.sum() == 3
    assert [cloud.T.m_as("K") // 1 for cloud in ic.cloud_points(eos, **given)] == list(temperatures[:-1][changes])
