"""The tangent-plane test, and the splits that a search for speed once stepped over."""

import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar

import isochor as ic
from isochor import Q
from isochor_models.pc_saft import polymer
from support.chain_models import on_lattice
from support.equilibrium_checks import assert_stable, fluid, salt


def classical_distance(state, trial):
    return trial.z @ (np.log(trial.z) + trial.ln_phi - np.log(state.z) - state.ln_phi)


@pytest.mark.parametrize("thorough", [False, True])
@pytest.mark.parametrize(
    ("eos", "T", "p", "x"),
    [
        (fluid("methane", "heptane", model="peng-robinson", kij=0.03), "175 K", "44 bar", 0.83),
        (fluid("methane", "butane"), "300 K", "30 bar", 0.5),
        (fluid("water", "hexane"), "300 K", "1 bar", 0.01),
    ],
)
def test_the_distance_is_the_least_over_all_compositions(eos, T, p, x, thorough):
    state = eos.state(T=T, p=p, z=[x, 1 - x])

    def distance(logit):
        return classical_distance(state, eos.state(T=T, p=p, z=[np.exp(logit), 1]))

    grid = np.linspace(-16, 16, 321)
    nearest = grid[np.argmin([distance(logit) for logit in grid])]
    expected = minimize_scalar(distance, bounds=(nearest - 0.1, nearest + 0.1), options={"xatol": 1e-8})
    found = ic.stability(state, thorough=thorough)
    assert not found.is_stable
    assert found.distance == pytest.approx(expected.fun, rel=1e-7)
    assert found.distance == pytest.approx(classical_distance(state, found.trial), rel=1e-9)
    assert np.log(found.trial.z[0] / found.trial.z[1]) == pytest.approx(expected.x, abs=1e-3)


def test_the_phases_of_a_split_are_stable_and_are_their_own_trial():
    for phase in ic.flash(fluid("methane", "hexane", "water"), T="300 K", p="10 bar", z=[0.3, 0.3, 0.4]).phases:
        for found in (ic.stability(phase), ic.stability(phase, thorough=True)):
            assert (found.is_stable, found.distance, found.trial) == (True, 0, phase)


def test_a_superheated_liquid_lies_above_its_vapor_by_their_gibbs_energies():
    liquid, vapor = (fluid("butane").state(T="300 K", p="1 bar", phase=phase) for phase in ("liquid", "vapor"))
    found = ic.stability(liquid)
    assert found.distance == pytest.approx((vapor.ln_phi - liquid.ln_phi)[0], rel=1e-10)
    assert found.trial.density.m == pytest.approx(vapor.density.m, rel=1e-10)


def test_a_liquid_under_tension_gives_way_to_its_vapor():
    state = fluid("butane").state(T="300 K", density="9.5 mol/L")
    found = ic.stability(state)
    assert state.p.m < 0 < found.trial.p.m
    assert not found.is_stable
    assert found.trial.packing_fraction < 0.01


def test_a_batch_of_states_changes_at_the_bubble_point():
    eos, z = fluid("methane", "butane"), [0.3, 0.7]
    pressures = ic.bubble_point(eos, T="300 K", z=z).p * np.array([0.5, 1 - 1e-6, 1 + 1e-6, 2])
    assert ic.stability(eos.state(T="300 K", p=pressures, z=z)).is_stable.tolist() == [False, False, True, True]


@pytest.mark.parametrize("thorough", [False, True])
def test_a_family_changes_at_its_cloud_point(thorough):
    masses = ic.distributions.SchulzZimm(number_mean="20 kg/mol", dispersity=2)
    eos, given = ic.model("pc-saft", ["pentane", polymer("HDPE", masses)]), {"T": "460 K", "w": [0.98, 0.02]}
    cloud = ic.cloud_point(eos, **given)
    below, above = (ic.stability(eos.state(p=cloud.p * factor, **given), thorough) for factor in (0.9999, 1.0001))
    assert above.is_stable
    assert below.trial.w == pytest.approx(cloud.shadow.w, abs=1e-3)


def test_a_trial_phase_of_ions_is_neutral():
    units = ic.ReducedUnits("4 angstrom", permittivity=10)
    state = salt(1, 2, -1).state(T=units.temperature(0.065), density=units.density(0.001), z=[2, 1, 4])
    quick, thorough = ic.stability(state), ic.stability(state, thorough=True)
    assert quick.distance == pytest.approx(thorough.distance) != 0
    assert abs(quick.trial.z @ [1, 2, -1]) < 1e-12


def test_bad_input():
    with pytest.raises(ic.InputError, match="must be a State"):
        ic.stability(fluid("butane"))
    with pytest.raises(ic.InputError, match="thorough must be True or False"):
        ic.stability(fluid("butane").state(T="300 K", p="1 bar"), thorough="yes")


def test_cold_compressed_methane_and_heptane_are_two_liquids():
    # As thermopack splits them.
    split = ic.flash(
        fluid("methane", "heptane", model="peng-robinson", kij=0.03), T="175 K", p="44 bar", z=[0.83, 0.17]
    )
    assert sorted(phase.z[0] for phase in split.phases) == pytest.approx([0.7929, 0.9732], abs=1e-3)


def test_a_bubble_point_is_not_that_of_a_liquid_which_has_split_already():
    eos = fluid("methane", "decane", model="peng-robinson", kij=0.04)
    bubble = ic.bubble_point(eos, T="168 K", z=[0.75, 0.25])
    assert classical_distance(bubble.parent, eos.state(T=bubble.T, p=bubble.p, z=[0.996, 0.004], phase="liquid")) > 0
    assert_stable(bubble, [0.75, 0.25])


def test_maljamar_oil_with_carbon_dioxide_has_three_phases():
    # The oil of Li and Firoozabadi (2012); the split is that of a separate Peng-Robinson program.
    constants = zip(
        [304.2, 516.7, 590.0, 668.6, 745.8, 812.7, 914.9],
        [73.9, 28.8, 23.7, 18.6, 14.8, 12.0, 8.5],
        [0.225, 0.265, 0.364, 0.499, 0.661, 0.877, 1.279],
        strict=True,
    )
    species = [
        ic.Species(f"c{k}", Tc=Q(T, "K"), pc=Q(p, "bar"), omega=omega) for k, (T, p, omega) in enumerate(constants)
    ]
    eos = ic.model("peng-robinson", species, kij={("c0", f"c{k}"): 0.115 for k in range(1, 7)})
    z = [0.955, *(0.045 * np.array([0.2354, 0.3295, 0.1713, 0.1099, 0.0574, 0.0965]))]
    assert ic.flash(eos, T="305.35 K", p="70.57 bar", z=z).fractions == pytest.approx(
        [0.1779, 0.7505, 0.0716], abs=2e-3
    )


@pytest.mark.parametrize(("m", "chi_N", "bar"), [(100, 2.5, 3e4), (100, 2.02, 4e4), (1000, 3.0, 3e4), (20, 2.2, 5e4)])
def test_a_nearly_incompressible_blend_splits_as_flory_and_huggins_say(m, chi_N, bar):
    eos = ic.model(
        "sanchez-lacombe", [on_lattice("A", m), on_lattice("B", m)], kij={("A", "B"): chi_N / m * 400 / 1000}
    )
    expected = brentq(lambda x: np.log(x / (1 - x)) + chi_N * (1 - 2 * x), 1e-6, 0.499)
    for x in (0.5, expected + 2e-3):
        split = ic.flash(eos, T="400 K", p=Q(bar, "bar"), z=[x, 1 - x])
        assert sorted(phase.z[0] for phase in split.phases) == pytest.approx([expected, 1 - expected], abs=1e-3)


@pytest.mark.parametrize(("m", "bar"), [(100, 3e4), (300, 2e4), (30, 5e4)])
def test_a_high_pressure_neither_hides_nor_feigns_an_instability(m, bar):
    eos = ic.model("sanchez-lacombe", [on_lattice("A", m), on_lattice("B", m)], kij={("A", "B"): 2.002 / m * 0.4})
    given = {"T": "400 K", "p": Q(bar, "bar")}

    def exchange_potential(x):  # by symmetry it is zero in both phases
        return np.log(x / (1 - x)) - np.diff(eos.state(z=[x, 1 - x], **given).ln_phi)[0]

    edge = brentq(exchange_potential, 0.4, 0.499)
    outside, inside = ([x, 1 - x] for x in (edge - 3e-6, edge + 3e-6))
    assert [ic.flash(eos, z=z, **given).phase_count for z in (outside, inside)] == [1, 2]
    assert [ic.stability(eos.state(z=z, **given)).is_stable for z in (outside, inside)] == [True, False]


@pytest.mark.parametrize("w", [0.02, 0.0855, 0.15])
@pytest.mark.parametrize("below", [1e-4, 3e-3, 2e-2])
def test_a_bimodal_polymer_solution_splits_below_its_cloud_pressure(w, below):
    M = np.geomspace(0.656, 656, 150)
    x = np.log(M / 6.56)
    trace = ic.distributions.Tabulated(
        Q(M, "kg/mol"), np.exp(-(x**2) / 0.8) + np.exp(-((x - 2.5) ** 2) / 0.6), by="weight"
    )
    eos, given = ic.model("pc-saft", ["hexane", polymer("HDPE", trace)]), {"T": "458 K", "w": [1 - w, w]}
    cloud = ic.cloud_point(eos, **given)
    split = ic.flash(eos, p=cloud.p * (1 - below), **given)
    assert split.phase_count == 2
    assert_stable(split, cloud.parent.z)


def test_a_light_liquid_between_a_dense_gas_and_an_oil():
    # Each pure liquid dissolves the oil or boils away.
    z = [0.82317, 0.09856, 0.07827]
    split = ic.flash(fluid("methane", "pentadecane", "butane", kij=0.0372), T="193 K", p="43.816 bar", z=z)
    assert_stable(split, z)
    assert split.phase_count == 3
