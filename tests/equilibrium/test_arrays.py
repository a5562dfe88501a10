"""Arrays of points: the same answers as one by one, and a status for each."""

import pickle

import numpy as np
import pytest

import isochor as ic
from isochor import Q
from support.equilibrium_checks import assert_same, fluid

Z = [0.5, 0.5]
T, P = Q([250.0, 300.0, 450.0], "K"), Q([1.0, 30.0, 80.0], "bar")


@pytest.fixture
def gas():
    return fluid("methane", "butane")


@pytest.mark.parametrize(
    ("solve", "arrays"),
    [
        (ic.flash, {"T": T, "p": P}),
        (ic.flash, {"T": Q([-20, 25, 170], "degC"), "density": Q([5, 100, 500], "kg/m**3")}),
        (ic.flash, {"p": P, "h": Q([-15, -8, 5], "kJ/mol")}),
        (ic.flash, {"p": P, "s": Q([-1, -1.5, 0], "kJ/(kg*K)")}),
        (ic.flash, {"u": Q([-15, -8, 5], "kJ/mol"), "density": Q([1, 2, 3], "mol/L")}),
        (ic.flash, {"p": P, "vapor_fraction": np.array([0, 0.4, 1])}),
        (ic.flash, {"T": 0.7 * T, "vapor_fraction": [1, 0.4, 0]}),
        (ic.bubble_point, {"T": 0.7 * T}),
        (ic.bubble_point, {"p": P}),
        (ic.dew_point, {"T": 0.7 * T}),
        (ic.dew_point, {"p": P}),
        (ic.cloud_point, {"T": 0.7 * T}),
        (ic.cloud_point, {"density": Q([1, 5, 12], "mol/L")}),
    ],
    ids=lambda value: "-".join(value) if isinstance(value, dict) else value.__name__,
)
def test_an_array_equals_its_points(gas, solve, arrays):
    feeds = [[0.5, 0.5], [0.0, 1.0], [0.4, 0.6]]
    batch = solve(gas, z=feeds, **arrays)
    for k, z in enumerate(feeds):
        single = solve(gas, z=z, **{name: values[k] for name, values in arrays.items()})
        assert_same(batch[k], single)
        assert (batch.T[k].m, batch.p[k].m) == pytest.approx((single.T.m, single.p.m))
        assert list(batch.fractions[k, : single.phase_count]) == pytest.approx(single.fractions)


def test_arrays_broadcast(gas):
    feeds = np.array([[0.2, 0.8], [0.7, 0.3]])
    batch = ic.flash(gas, T=T[:, None, None], p=P[:, None], w=feeds)
    assert batch.shape == batch.h.shape == (3, 3, 2)
    assert_same(batch[1, 2, 0], ic.flash(gas, T=T[1], p=P[2], w=feeds[0]))
    assert_same(batch[1][-1][0], batch[1, 2, 0])


def test_phases_read_along_a_last_axis(gas):
    batch = ic.flash(gas, T=Q([300, 500, -1], "K"), p="30 bar", z=Z)
    assert batch.phases.status.tolist() == [["ok", "ok"], ["ok", "no solution"], ["bad input"] * 2]
    assert (batch.phases.density.m.mask == batch.fractions.mask).all()
    assert list(batch.phases[:2, 0].z[:, 0]) == [batch[k].phases[0].z[0] for k in (0, 1)]


def test_a_bad_point_loses_no_others(gas):
    batch = ic.bubble_point(gas, T=Q([300, np.nan, -5, 500, 300, 310], "K"), z=[Z, Z, Z, Z, [-1, 2], Z])
    assert list(batch.status) == ["ok", "bad input", "bad input", "no solution", "bad input", "ok"]
    assert list(batch.p.m.mask) == list(batch.shadow.z.mask[:, 0]) == list(~batch.ok)
    assert_same(batch[5], ic.bubble_point(gas, T="310 K", z=Z))
    assert "z is negative" in str(batch.errors[4,])
    with pytest.raises(ic.NoSolutionError):
        batch[3]


def test_a_bad_state_loses_no_others(gas):
    states = gas.state(T="300 K", density=Q([0.1, 1e3, 3], "mol/L"), z=Z)
    assert list(states.status) == ["ok", "bad input", "ok"]
    assert states.a_res[2] == gas.state(T="300 K", density="3 mol/L", z=Z).a_res
    assert list(ic.flash(gas, T="300 K", density=Q([0.1, 1e3, 3], "mol/L"), z=Z).status) == list(states.status)


def test_a_masked_result_can_be_the_next_input(gas):
    bubbles = ic.bubble_point(gas, T=Q([300, 500], "K"), z=Z)
    assert list(ic.flash(gas, T="300 K", p=0.9 * bubbles.p, z=Z).status) == ["ok", "bad input"]


def test_an_empty_array(gas):
    batch = ic.flash(gas, T=Q([], "K"), p="1 bar", z=Z)
    assert batch.shape == batch.p.shape == batch.h.shape == (0,)


def test_an_array_takes_a_start(gas):
    cold = ic.flash(gas, T=T, p=P, z=Z)
    for start in (cold[1], cold):
        for warm, expected in zip(ic.flash(gas, p=P, h=cold.h, z=Z, start=start), cold, strict=True):
            assert_same(warm, expected)


def test_a_batch_pickles(gas):
    batch = ic.bubble_point(gas, T=T, z=Z)
    copy = pickle.loads(pickle.dumps(batch))
    assert list(copy.status) == ["ok", "ok", "no solution"]
    assert_same(copy[1], batch[1])
