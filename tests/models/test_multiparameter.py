"""Reference equations against CoolProp, which has the same coefficients, and teqp, whose solvers are its own."""

import pickle
import sys

import numpy as np
import pytest
import teqp
from CoolProp.CoolProp import PropsSI

import isochor as ic
from isochor import Q
from isochor_models.multiparameter import Departure, library
from stress import reference_equations as survey
from stress.judge import faults
from stress.reference_equations import miss, model, peer_phase, phases_of

GAS = "methane", "ethane", "propane", "nitrogen", "CO2"
COLD_GAS = np.array([0.71, 0.071, 0.048, 0.113, 0.058])
# Between them they have every kind of residual and ideal term.
FLUIDS = ["CO2", "water", "ammonia", "R125", "methanol", "fluorine", "n-Heptane", "hydrogen", "R22"]


def test_no_inner_loop_is_taken_for_the_liquid():
    for solve in (model("CO2").state, lambda **given: ic.flash(model("CO2"), **given)):
        assert solve(T="280 K", p="100 bar").density.m == pytest.approx(21319, abs=0.5)
    with pytest.warns(ic.IsochorWarning, match="neither the gas's branch"):
        model("CO2").state(T="280 K", density="11008 mol/m**3")


@pytest.mark.parametrize("name", FLUIDS)
def test_a_state_is_coolprops(name):
    T, density = 1.1 * PropsSI("Tcrit", name), 1.2 * PropsSI("rhomolar_critical", name)
    state, peer = model(name).state(T=Q(T, "K"), density=Q(density, "mol/m**3")), peer_phase([name], T, density)
    found = [getattr(state, key).m for key in ("p", "h", "s", "cp", "speed_of_sound")]
    assert found == pytest.approx([peer.p(), peer.hmolar(), peer.smolar(), peer.cpmolar(), peer.speed_sound()], 1e-7)


@pytest.mark.parametrize("name", FLUIDS[:3])
def test_random_flashes_of_every_kind(name):
    verdicts = [survey.pure_verdict(name, np.random.default_rng(seed))[0] for seed in range(30)]
    assert not [verdict for verdict in verdicts if verdict.startswith("WRONG")]
    assert verdicts.count(survey.AGREED) >= 28


def test_random_natural_gases():
    assert {survey.gas_verdict(np.random.default_rng(seed), GAS, 180)[0] for seed in range(8)} == {survey.AGREED}


def test_the_critical_point_and_the_saturation_line_up_to_it():
    eos, T = model("CO2"), np.array([216.592, 280, 304, 304.128])
    critical = ic.critical_point(eos)
    assert (critical.T.m, critical.p.m) == pytest.approx((304.1282, 7.3773e6), rel=1e-6)  # Span and Wagner (1996)
    assert ic.saturation(eos, T=Q(T, "K")).p.m == pytest.approx(PropsSI("P", "T", T, "Q", 0, "CO2"), rel=1e-7)
    assert ic.phase_envelope(eos).critical_points[0].T.m == pytest.approx(304.1282)
    with pytest.raises(ic.NoSolutionError, match="critical"):
        ic.saturation(eos, T="305 K")


@pytest.mark.parametrize("other", ["T", "h", "s"])
def test_arrays_across_the_dome(other):
    p, h = np.linspace(10e5, 120e5, 12)[:, None], np.linspace(6e3, 23e3, 9)
    key = {"T": "T", "h": "Hmolar", "s": "Smolar"}[other]
    p, h = (each.ravel() for each in np.broadcast_arrays(p, h))
    values = np.resize(np.linspace(230, 400, 9), len(p)) if other == "T" else PropsSI(key, "P", p, "Hmolar", h, "CO2")
    found = ic.flash(model("CO2"), p=Q(p, "Pa"), **{other: Q(values, survey.UNITS[other])})
    assert found.density.m == pytest.approx(PropsSI("Dmolar", "P", p, key, values, "CO2"), rel=1e-6)


def test_a_binarys_diagram_and_critical_point_satisfy_teqp():
    peer = teqp.build_multifluid_model(["Methane", "Ethane"], teqp.get_datapath(), flags={"Rmodel": "CODATA"})
    diagram = ic.binary_diagram(model("methane", "ethane"), T="250 K")
    critical, curve = diagram.critical_points[0], diagram.curves[0]
    assert peer.get_criticality_conditions(250.0, critical.density.m * critical.z) == pytest.approx([0, 0], abs=1e-7)
    for point in (curve[k] for k in range(5, len(curve) - 5, 15)):
        ln_fugacities = [
            np.log(phase.z * peer.get_fugacity_coefficients(250.0, phase.density.m * phase.z))
            for phase in (point.parent, point.shadow)
        ]
        assert ln_fugacities[0] == pytest.approx(ln_fugacities[1], abs=1e-7)


@pytest.mark.parametrize("solve", [ic.bubble_point, ic.dew_point])
@pytest.mark.parametrize("given", [{"T": "200 K"}, {"p": "40 bar"}])
def test_bubble_and_dew_points_of_a_gas(solve, given):
    point = solve(model(*GAS), z=COLD_GAS, **given)
    phases = [(share, phase.density.m, phase.z) for share, phase in ((1, point.parent), (0, point.shadow))]
    assert miss(GAS, point.T.m, phases, {"p": point.p.m}) < 1e-7
    assert (point.parent.density > 2 * point.shadow.density) == (solve is ic.bubble_point)


def test_a_gass_envelope_passes_through_its_critical_point():
    diagram = ic.phase_envelope(model(*GAS), z=COLD_GAS, T_min="190 K")
    assert diagram.critical_points[0].T.m == pytest.approx(ic.critical_point(model(*GAS), z=COLD_GAS).T.m)
    point = diagram.curves[0][len(diagram.curves[0]) // 3]
    assert miss(GAS, point.T.m, [(1, s.density.m, s.z) for s in (point.parent, point.shadow)], {"p": point.p.m}) < 1e-7


def test_a_feed_in_the_gap_between_its_branches_splits():
    eos, gaps = model(*GAS), 0
    for bar in np.arange(37.0, 45.0, 0.5):
        try:
            eos.state(T="200 K", p=Q(bar, "bar"), z=COLD_GAS)
        except ic.NoSolutionError:
            gaps += 1
        split = ic.flash(eos, T="200 K", p=Q(bar, "bar"), z=COLD_GAS)
        assert split.phase_count == 2
        assert miss(GAS, 200.0, phases_of(split), {"p": 1e5 * bar}) < 1e-7
    assert gaps
    assert not faults(split, COLD_GAS, np.random.default_rng(0))


def test_a_saved_model_needs_no_coolprop(tmp_path, monkeypatch):
    eos, given = model("methane", "ethane"), {"T": "230 K", "p": "30 bar", "z": [0.5, 0.5]}
    ic.save(eos, tmp_path / "gas.json")
    monkeypatch.setitem(sys.modules, "CoolProp", None)
    for copy in (ic.load(tmp_path / "gas.json"), pickle.loads(pickle.dumps(eos))):
        assert ic.flash(copy, **given).h == ic.flash(eos, **given).h
    with pytest.raises(ic.InputError, match="isochor\\[multiparameter\\]"):
        library.pair(*eos.species)


@pytest.mark.parametrize(
    ("T", "p", "message"), [(210, 100, "colder"), (2100, 1, "hotter"), (600, 8500, "higher pressure")]
)
def test_a_state_outside_the_stated_range_warns(T, p, message):
    with pytest.warns(ic.IsochorWarning, match=message):
        ic.flash(model("CO2"), T=Q(T, "K"), p=Q(p, "bar"))


VIRIAL = ic.Species("gas", reducing_T="100 K", reducing_density="10 mol/L", power_terms=[(0.3, 1, 1, 0)])


def test_an_equation_of_ones_own():
    """One power term is a second virial coefficient."""
    state = ic.model("multiparameter", [VIRIAL]).state(T="200 K", density="1 mol/L")
    assert state.compressibility_factor == pytest.approx(1 + 0.3 * 0.1 * 0.5)


def test_a_departure_function_of_ones_own_does_not_get_the_weight_of_coolprops():
    pair, own = ("methane", "isobutane"), Departure(power_terms=[(0.3, 0, 0, 0)])
    whole, without = (
        ic.model("multiparameter", pair, departure={pair: own}, F=F).state(T="400 K", density="1 mol/L", z=[1, 1]).a_res
        for F in (None, {pair: 0})
    )
    assert whole - without == pytest.approx(0.3 / 4)


@pytest.mark.parametrize(
    ("species", "options", "message"),
    [
        (["water", "R32"], {}, "no parameters for the pair"),
        (["water", "R32"], {"missing_pairs": "guess"}, "missing_pairs must be"),
        (["methane", "ethane"], {"gamma_T": {("methane", "ethane"): -1}}, "above zero"),
        (["methane", "ethane"], {"departure": {("methane", "ethane"): 1.0}}, "must be a Departure"),
        ([VIRIAL, VIRIAL.replace("twin")], {"F": {("twin", "gas"): 0.5}}, "give the pair a departure"),
        ([VIRIAL.replace(reducing_T="-100 K")], {}, "reducing_T of 'gas' must be above zero"),
        ([ic.Species("ball", sigma="3 angstrom")], {}, "no reference equation"),
    ],
)
def test_refusals(species, options, message):
    with pytest.raises(ic.InputError, match=message):
        ic.model("multiparameter", species, **options)


def test_a_table_of_the_wrong_width_is_refused():
    with pytest.raises(ic.InputError, match="power_terms"):
        Departure(power_terms=[(1.0, 2.0)])
