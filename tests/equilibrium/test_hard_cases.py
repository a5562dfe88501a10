"""The kinds of failure that users of other libraries report."""

import math

import numpy as np
import pytest

import isochor as ic
from isochor import Q
from isochor_models.pc_saft import polymer
from support.equilibrium_checks import (
    NATURAL_GAS,
    NATURAL_GAS_CRITICAL,
    NATURAL_GAS_FEED,
    assert_same,
    assert_stable,
    fluid,
    salt,
)

MODELS = ["pc-saft", "peng-robinson"]
T_C, P_C = NATURAL_GAS_CRITICAL


def kelvin(value):
    return Q(value, "K")


def test_critical_point_of_natural_gas():
    critical = ic.critical_point(fluid(*NATURAL_GAS), z=NATURAL_GAS_FEED)
    assert critical.T.m_as("K") == pytest.approx(T_C, abs=5e-4)
    assert critical.p.m_as("bar") == pytest.approx(P_C, abs=5e-3)


@pytest.mark.parametrize(
    ("T", "p"),
    [
        (np.linspace(150, 450, 25), np.linspace(1, 260, 25)),
        (T_C + np.linspace(-3, 3, 20), P_C + np.linspace(-3, 3, 20)),
    ],
    ids=["wide", "near the critical point"],
)
def test_no_flash_of_natural_gas_fails(T, p):
    splits = ic.flash(fluid(*NATURAL_GAS), T=kelvin(T[:, None]), p=Q(p, "bar"), z=NATURAL_GAS_FEED)
    assert splits.ok.all()
    assert {1, 2} <= set(splits.phase_count.ravel())
    for index in np.ndindex(splits.shape):
        assert_stable(splits[index], NATURAL_GAS_FEED)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("name", ["methane", "decane", "water"])
def test_saturation_up_to_the_critical_point(model, name):
    eos = fluid(name, model=model)
    critical = ic.critical_point(eos)
    gaps = []
    for below in (0.1, 0.03, 1e-2, 1e-3, 1e-6):
        boiling = ic.saturation(eos, T=critical.T - kelvin(below))
        vapor, liquid = boiling.phases
        assert vapor.density < critical.density < liquid.density
        assert_same(ic.saturation(eos, p=boiling.p), boiling, 1e-6)
        gaps.append((liquid.density - vapor.density).m / math.sqrt(below))
    assert gaps == pytest.approx([gaps[-1]] * len(gaps), rel=5e-3)  # the classical exponent of 1/2
    for given in ({"T": critical.T + kelvin(1e-3)}, {"p": critical.p * 1.0001}):
        with pytest.raises(ic.NoSolutionError, match="critical point"):
            ic.saturation(eos, **given)


@pytest.mark.parametrize("distance", [0.1, 0.01, 1e-5])
@pytest.mark.parametrize(
    ("names", "z"), [(("methane", "butane"), [0.6, 0.4]), (NATURAL_GAS, NATURAL_GAS_FEED)], ids=["binary", "gas"]
)
def test_bubble_and_dew_points_beside_a_critical_point(names, z, distance):
    eos = fluid(*names)
    critical = ic.critical_point(eos, z=z)
    bubble = ic.bubble_point(eos, T=critical.T - kelvin(distance), z=z)
    dew = ic.dew_point(eos, T=critical.T + kelvin(distance), z=z, retrograde=True)
    assert bubble.shadow.z[0] > z[0] > dew.shadow.z[0]
    far = ic.bubble_point(eos, T=critical.T - kelvin(2), z=z)
    assert (bubble.shadow.z - z) / distance == pytest.approx((far.shadow.z - z) / 2, rel=0.03)
    for point in (bubble, dew):
        assert np.log(point.parent.z) + point.parent.ln_phi == pytest.approx(
            np.log(point.shadow.z) + point.shadow.ln_phi, abs=1e-9
        )
        assert_same(ic.cloud_point(eos, density=point.parent.density, z=z), point)
    assert (bubble.p + dew.p).m / 2 == pytest.approx(critical.p.m, rel=1e-5)
    assert (bubble.shadow.z + dew.shadow.z) / 2 == pytest.approx(z, abs=1e-5)
    with pytest.raises(ic.NoSolutionError):
        ic.bubble_point(eos, T=critical.T + kelvin(distance), z=z)


def test_retrograde_condensation_lies_between_two_dew_points():
    eos, given = fluid(*NATURAL_GAS), {"T": "350 K", "z": NATURAL_GAS_FEED}
    low, high = (ic.dew_point(eos, **given, retrograde=flag).p for flag in (False, True))
    pressures = [0.9999 * low, 1.0001 * low, 0.9999 * high, 1.0001 * high]
    assert [ic.flash(eos, p=p, **given).phase_count for p in pressures] == [1, 2, 2, 1]


def test_two_dew_points_at_one_pressure():
    eos, given = fluid(*NATURAL_GAS), {"p": "226 bar", "z": NATURAL_GAS_FEED}
    hot, cold = (ic.dew_point(eos, **given, retrograde=flag).T for flag in (False, True))
    temperatures = [0.9999 * cold, 1.0001 * cold, 0.9999 * hot, 1.0001 * hot]
    assert [ic.flash(eos, T=T, **given).phase_count for T in temperatures] == [1, 2, 2, 1]


def test_two_bubble_points_at_one_pressure():
    eos, given = fluid("methane", "butane"), {"p": "118 bar", "z": [0.6, 0.4]}
    cold, hot = (ic.bubble_point(eos, **given, retrograde=flag).T for flag in (False, True))
    temperatures = [0.9999 * cold, 1.0001 * cold, 0.9999 * hot, 1.0001 * hot]
    assert [ic.flash(eos, T=T, **given).phase_count for T in temperatures] == [1, 2, 2, 1]


def test_a_thin_liquid_whose_only_bubble_point_is_met_on_cooling():
    eos, given = fluid("heptane", "nitrogen"), {"p": "156 bar", "z": [0.5767, 0.4233]}
    bubble = ic.bubble_point(eos, **given)
    assert [ic.flash(eos, T=factor * bubble.T, **given).phase_count for factor in (0.9999, 1.0001)] == [2, 1]
    split = ic.flash(eos, vapor_fraction=0.05, **given)
    assert ic.flash(eos, T=split.T, **given).fractions == pytest.approx([0.05, 0.95])


@pytest.mark.parametrize("pair", [("T", "p"), ("p", "h"), ("T", "density")], ids="-".join)
def test_a_start_never_changes_the_answer(pair):
    eos, z = fluid("water", "hexane", "methane"), [0.4, 0.3, 0.3]
    cold = [
        ic.flash(eos, T=kelvin(T), p=Q(p, "bar"), z=z)
        for T, p in [(330, 10), (331, 10), (430, 10), (600, 10), (300, 400)]
    ]
    other_feed = ic.flash(eos, T="330 K", p="10 bar", z=[0, 0.5, 0.5])
    boundary = ic.dew_point(eos, p="10 bar", z=z)
    assert {split.phase_count for split in cold} == {1, 2, 3}
    for split in cold:
        for start in [*cold, other_feed, boundary]:
            assert_same(ic.flash(eos, z=z, start=start, **{name: getattr(split, name) for name in pair}), split, 1e-6)


@pytest.mark.parametrize("impurity", [1e-4, 1e-7, 1e-10])
@pytest.mark.parametrize("main", [0, 1])
def test_a_nearly_pure_feed_keeps_its_phases_in_order(main, impurity):
    eos, z = fluid("methane", "butane"), np.where(np.arange(2) == main, 1 - impurity, impurity)
    given = {"T": ["170 K", "400 K"][main], "z": z}
    bubble, dew = ic.bubble_point(eos, **given), ic.dew_point(eos, **given)
    pure = ic.saturation(eos, T=given["T"], z=np.eye(2)[main])
    assert bubble.parent is bubble.phases[1]
    assert dew.parent is dew.phases[0]
    assert dew.p < bubble.p
    for phase, expected in zip(bubble.phases, pure.phases, strict=True):
        assert phase.density.m == pytest.approx(expected.density.m, rel=100 * impurity)
    if impurity > 1e-9:
        split = ic.flash(eos, p=(bubble.p + dew.p) / 2, **given)
        assert split.phase_count == 2
        assert split.phases[0].z[0] > z[0] > split.phases[1].z[0]


@pytest.mark.parametrize("trace", [0, 1e-30])
@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(
    "solve",
    [
        lambda eos, z: ic.flash(eos, T="330 K", p="10 bar", z=z),
        lambda eos, z: ic.flash(eos, h="-12 kJ/mol", p="10 bar", z=z),
        lambda eos, z: ic.flash(eos, T="330 K", density="1 mol/L", z=z),
        lambda eos, z: ic.flash(eos, T="330 K", vapor_fraction=0.3, z=z),
        lambda eos, z: ic.bubble_point(eos, T="330 K", z=z),
        lambda eos, z: ic.dew_point(eos, p="10 bar", z=z),
    ],
    ids=["TP", "PH", "TV", "share", "bubble", "dew"],
)
def test_an_absent_species_gives_the_smaller_mixture(solve, model, trace):
    full = fluid("water", "hexane", "methane", model=model)
    split, smaller = solve(full, [trace, 0.6, 0.4]), solve(fluid("hexane", "methane", model=model), [0.6, 0.4])
    assert split.fractions == pytest.approx(smaller.fractions, abs=1e-9)
    for phase, expected in zip(split.phases, smaller.phases, strict=True):
        assert phase.densities.m[1:] == pytest.approx(expected.densities.m, rel=1e-8)
        assert (phase.z[0] > 0) == (trace > 0)
        dilute = full.state(T=phase.T, density=phase.density, z=[1e-14, *expected.z])
        assert phase.mu_res == pytest.approx(dilute.mu_res, abs=1e-8)
        assert np.isfinite(phase.ln_phi).all()


@pytest.mark.parametrize("trace", [0, 1e-30])
def test_an_absent_species_leaves_the_critical_point(trace):
    critical = ic.critical_point(fluid("methane", "butane"), z=[trace, 1])
    assert critical.T.m == pytest.approx(ic.critical_point(fluid("butane")).T.m, rel=1e-8)


@pytest.mark.parametrize(("name", "T"), [("decane", 120), ("decane", 135), ("propane", 70), ("eicosane", 150)])
def test_a_cold_liquid_is_not_the_false_dense_root(name, T):
    eos = fluid(name)
    for liquid in (
        eos.state(T=kelvin(T), p="1 bar"),
        eos.state(T=kelvin(T), p="1 bar", phase="liquid"),
        *ic.flash(eos, T=kelvin(T), p="1 bar").phases,
    ):
        assert 0.4 < liquid.packing_fraction < 0.62
        # The true liquid is the first root past the unstable region.
        thinner = eos.state(T=kelvin(T), density=liquid.density * np.linspace(0.5, 0.999, 30))
        assert (thinner.p < liquid.p).all()


@pytest.mark.parametrize("gas", ["hydrogen", "helium"])
@pytest.mark.parametrize(("T", "p"), [(300, 1), (300, 500), (450, 100), (200, 1000)])
def test_a_gas_far_above_its_critical_temperature(gas, T, p):
    eos = fluid(gas, "decane", model="peng-robinson")
    split = ic.flash(eos, T=kelvin(T), p=Q(p, "bar"), z=[0.7, 0.3])
    assert_stable(split, [0.7, 0.3])
    vapor, liquid = split.phases  # though the vapour may hold more moles in a litre
    assert vapor.z[0] > 0.95 > liquid.z[0]
    assert ic.bubble_point(eos, T=kelvin(T), z=liquid.z).p.m_as("bar") == pytest.approx(p, rel=1e-7)
    assert ic.flash(eos, T="2000 K", p=Q(p, "bar"), z=[1, 0]).phase_count == 1


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("name", ["methane", "propane", "decane", "water", "methanol"])
def test_saturation_at_a_fifth_of_the_critical_temperature(model, name):
    eos = fluid(name, model=model)
    T = 0.18 * ic.critical_point(eos).T
    boiling = ic.saturation(eos, T=T)
    vapor, liquid = boiling.phases
    assert boiling.p < Q(1, "Pa")
    assert math.log(liquid.density / vapor.density) == pytest.approx((vapor.mu_res - liquid.mu_res)[0], abs=1e-9)
    assert ic.saturation(eos, p=boiling.p).T.m == pytest.approx(T.m, rel=1e-9)
    assert ic.flash(eos, T=T, p=0.999 * boiling.p).density.m == pytest.approx(0.999 * vapor.density.m, rel=1e-3, abs=0)
    assert ic.flash(eos, T=T, p=1.001 * boiling.p).density.m == pytest.approx(liquid.density.m)


@pytest.mark.parametrize("T", [130, 180, 250])
@pytest.mark.parametrize("names", [("water", "methanol"), ("acetic acid", "ethanol")], ids="+".join)
def test_strong_association_when_cold(names, T):
    eos, z = fluid(*names), [0.4, 0.6]
    dew = ic.dew_point(eos, T=kelvin(T), z=z)
    below, above = (ic.flash(eos, T=kelvin(T), p=factor * dew.p, z=z) for factor in (0.999, 1.001))
    assert (below.phase_count, above.phase_count) == (1, 2)
    assert_stable(above, z)
    assert_stable(ic.flash(eos, T=kelvin(T), p="1 bar", z=z), z)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("other", ["methane", "nitrogen", "carbon dioxide", "hexane", "hexadecane"])
def test_water_with_a_gas_or_an_alkane(model, other):
    eos = fluid("water", other, model=model)
    for T, p, water in [(280, 1, 0.5), (300, 100, 0.99), (350, 30, 0.2), (450, 200, 0.7), (298, 65, 0.5)]:
        split = ic.flash(eos, T=kelvin(T), p=Q(p, "bar"), z=[water, 1 - water])
        assert_stable(split, [water, 1 - water])
        assert max(phase.z[0] for phase in split.phases) > 0.8


@pytest.mark.parametrize("mass", ["100 kg/mol", "5000 kg/mol"])
def test_a_polymer_whose_K_value_underflows(mass):
    eos = ic.model("pc-saft", ["pentane", polymer("HDPE", mass)])
    split = ic.flash(eos, T="420 K", p="5 bar", w=[0.8, 0.2])
    vapor, melt = split.phases
    assert vapor.z[1] == 0
    assert split.mass_fractions[1] * melt.w[1] == pytest.approx(0.2, rel=1e-10)
    assert math.log(melt.z[0]) + melt.ln_phi[0] == pytest.approx(vapor.ln_phi[0], abs=1e-9)
    assert ic.bubble_point(eos, T="420 K", w=melt.w).p.m_as("bar") == pytest.approx(5, rel=1e-8)
    assert_same(ic.flash(eos, T="420 K", density=split.density, w=[0.8, 0.2]), split)


IONIC = ic.ReducedUnits("4 angstrom", permittivity=10)


def test_critical_point_of_the_restricted_primitive_model():
    # The known values for the energy route of the MSA with Carnahan-Starling spheres.
    critical = ic.critical_point(salt(1, -1), z=[1, 1]).reduced(IONIC)
    assert (critical.T, critical.density) == pytest.approx((0.0786, 0.0145), abs=1e-4)


@pytest.mark.parametrize("z", [[2, 1, 4], [1, 1e-9, 1 + 2e-9], [1e-30, 1, 2], [1, 0, 1]], ids=str)
def test_each_phase_is_neutral_to_round_off(z):
    eos, charges = salt(1, 2, -1), np.array([1, 2, -1])
    split = ic.flash(eos, T=IONIC.temperature(0.065), density=IONIC.density(0.015), z=z)
    thin, dense = split.phases[0], split.phases[-1]
    for phase in split.phases:
        assert abs(phase.z @ charges) < 1e-14
    assert split.fractions @ [phase.z for phase in split.phases] == pytest.approx(
        np.divide(z, sum(z)), rel=1e-11, abs=0
    )
    present = np.array(z) > 0
    rise = np.log(dense.densities.m[present] / thin.densities.m[present]) + (dense.mu_res - thin.mu_res)[present]
    step = (split.galvani_potentials[-1] * Q(1, "e/k") / split.T).m_as("")
    assert rise == pytest.approx(-step * charges[present], abs=1e-8)


def test_a_mixed_electrolyte_round_trips_against_T_and_p():
    eos, z = salt(1, 2, -1), [2, 1, 4]
    split = ic.flash(eos, T=IONIC.temperature(0.09), density=IONIC.density(0.01), z=z)
    assert split.phase_count == 2
    assert_same(ic.flash(eos, T=split.T, p=split.p, z=z), split)
