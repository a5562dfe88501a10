"""Every edge of the one-phase region, and the choice among them."""

import numpy as np
import pytest

import isochor as ic
from isochor import Q
from isochor_models.pc_saft import polymer
from support.equilibrium_checks import assert_same, assert_stable, fluid

LIQUIDS, FEED = fluid("methanol", "cyclohexane", kij=0.051), {"p": "1 bar", "z": [0.27, 0.73]}


def test_a_liquid_that_boils_also_clouds_on_cooling():
    cloud = ic.cloud_point(LIQUIDS, shadow="liquid", **FEED)
    assert cloud.T.m_as("K") == pytest.approx(312.9523684945, abs=1e-3)  # Clapeyron.jl's test of LLE_temperature
    for shadow in ("vapor", None):
        assert_same(ic.cloud_point(LIQUIDS, shadow=shadow, **FEED), ic.bubble_point(LIQUIDS, **FEED))


def test_cloud_points_are_where_the_flash_changes():
    points = ic.cloud_points(LIQUIDS, **FEED)
    counts = [ic.flash(LIQUIDS, T=point.T * side, **FEED).phase_count for point in points for side in (0.9999, 1.0001)]
    assert counts == [2, 1, 1, 2, 2, 1]
    for kind, places in [({"parent": "dense"}, [0, 1]), ({"parent": "vapor"}, [2]), ({"shadow": "liquid"}, [0, 2])]:
        assert [point.T for point in ic.cloud_points(LIQUIDS, **kind, **FEED)] == [points[k].T for k in places]


def test_a_second_liquid_may_be_the_lighter_phase():
    cloud = ic.cloud_point(LIQUIDS, shadow="liquid", p="1 bar", z=[0.9, 0.1])
    other_side = ic.cloud_point(LIQUIDS, shadow="liquid", p="1 bar", z=cloud.shadow.z)
    assert other_side.T.m == pytest.approx(cloud.T.m, rel=1e-8)
    assert other_side.shadow.z == pytest.approx([0.9, 0.1], abs=1e-6)


def test_a_feed_with_no_second_liquid_or_no_edge():
    eos, z = fluid("methane", "butane"), [0.3, 0.7]
    with pytest.raises(ic.NoSolutionError, match="with a liquid shadow"):
        ic.cloud_point(eos, T="300 K", z=z, shadow="liquid")
    assert ic.cloud_points(eos, T="600 K", z=z) == ()


def test_arrays_and_an_isochore():
    z = [[0.27, 0.73], [0.5, 0.5]]
    clouds, every = ic.cloud_point(LIQUIDS, p="1 bar", z=z, shadow="liquid"), ic.cloud_points(LIQUIDS, p="1 bar", z=z)
    assert [every[k][0].T.m for k in range(2)] == pytest.approx(clouds.T.m)
    dew = every[0][-1]
    assert_same(ic.cloud_points(LIQUIDS, density=dew.parent.density, z=z[0])[-1], dew)


def test_a_window_of_two_kelvin_between_two_splits_is_found():
    eos, given = fluid("water", "propane", kij=0.0), {"p": "25 bar", "z": [0.5, 0.5]}
    bubble = ic.bubble_point(eos, p="25 bar", z=[1e-3, 1])
    given["z"] = ic.flash(eos, T=bubble.T - Q(2, "K"), **given).phases[0].z  # a liquid that clouds just below boiling
    cloud, boils, *_ = ic.cloud_points(eos, **given)
    assert cloud.T.m == pytest.approx(bubble.T.m - 2, rel=1e-8)
    assert 0 < boils.T.m - cloud.T.m < 2.1


@pytest.mark.parametrize(("solvent", "T", "Mn", "dispersity"), [("hexane", 480, 236, 1.09), ("pentane", 450, 30, 1.5)])
def test_a_cloud_curve_is_smooth_through_the_critical_composition(solvent, T, Mn, dispersity):
    masses = ic.distributions.SchulzZimm(number_mean=Q(Mn, "kg/mol"), dispersity=dispersity)
    eos = ic.model("pc-saft", [solvent, polymer("HDPE", masses)])
    critical = ic.binary_diagram(eos, T=Q(T, "K")).critical_points[0]
    offsets = np.array([-3e-2, -1e-2, -1e-3, -1e-5, 1e-5, 1e-3, 1e-2, 3e-2])
    clouds = [ic.cloud_point(eos, T=Q(T, "K"), w=[1 - w, w]) for w in critical.w[1] * (1 + offsets)]
    pressures = [cloud.p.m / critical.p.m for cloud in clouds]
    assert pressures == pytest.approx(np.polyval([*np.polyfit(offsets, pressures, 3)[:3], 1], offsets), abs=1e-7)
    assert [cloud.shadow.w[1] > cloud.parent.w[1] for cloud in clouds] == list(offsets < 0)
    for cloud in clouds:
        assert_stable(cloud, cloud.parent.z)


@pytest.mark.parametrize("solve", [ic.cloud_point, ic.cloud_points])
@pytest.mark.parametrize(("given", "message"), [({"shadow": "gas"}, "shadow must be"), ({"T": "300 K"}, "exactly one")])
def test_bad_input(solve, given, message):
    with pytest.raises(ic.InputError, match=message):
        solve(LIQUIDS, **FEED, **given)
