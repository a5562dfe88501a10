"""Traced curves and their special points, each confirmed by a solver that does no tracing."""

import io
import pickle

import attrs
import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy.optimize import brentq

import isochor as ic
from isochor import Q, plot
from isochor.equilibrium.tracing.points import Line, Point
from isochor.equilibrium.tracing.section import Section
from isochor.math import exp, log, log1p
from support.equilibrium_checks import NATURAL_GAS, NATURAL_GAS_CRITICAL, NATURAL_GAS_FEED, assert_stable, fluid, salt

KELVIN = Q(1, "K")


def points(diagram):
    return [point for curve in diagram.curves for point in curve]


def ends(diagram):
    return sorted(end for curve in diagram.curves for end in curve.ends)


def assert_on_the_edge(diagram):
    for point in points(diagram):
        if abs(point.shadow.density / point.parent.density - 1) > 1e-2:
            assert_stable(point, point.parent.z)


@pytest.fixture(scope="module")
def envelope():
    return ic.phase_envelope(fluid(*NATURAL_GAS), z=NATURAL_GAS_FEED)


def test_the_dome_of_a_pure_fluid():
    eos = fluid("propane")
    dome = ic.phase_envelope(eos, T_min="200 K")
    ((curve,), (critical,)) = dome.curves, dome.critical_points
    assert critical.T.m == pytest.approx(ic.critical_point(eos).T.m, rel=1e-9)
    assert dome.cricondentherm.T.m == pytest.approx(critical.T.m, rel=1e-9)
    assert curve.T.m[[0, -1]] == pytest.approx([200, 200])
    below = curve[curve.T < critical.T - 0.01 * KELVIN]
    assert below.p.m == pytest.approx(ic.saturation(eos, T=below.T).p.m, rel=1e-7)


def test_an_envelope_runs_through_its_critical_point(envelope):
    (critical,) = envelope.critical_points
    assert (critical.T.m_as("K"), critical.p.m_as("bar")) == pytest.approx(NATURAL_GAS_CRITICAL, abs=5e-3)
    assert ends(envelope) == ["T_min", "T_min"]
    assert envelope.curves[0].parent.z == pytest.approx(np.tile(NATURAL_GAS_FEED, (len(envelope.curves[0]), 1)))
    assert_on_the_edge(envelope)


def test_nothing_splits_past_the_cricondentherm_or_the_cricondenbar(envelope):
    def count(T, p):
        return ic.flash(fluid(*NATURAL_GAS), T=T, p=p, z=NATURAL_GAS_FEED).phase_count

    hottest, highest, near = envelope.cricondentherm, envelope.cricondenbar, np.linspace(0.95, 1.05, 41)
    assert count(hottest.T * (1 - 1e-6), hottest.p) == 2
    assert count(highest.T, highest.p * (1 - 1e-6)) == 2
    assert (count(hottest.T * (1 + 1e-6), hottest.p * near) == 1).all()
    assert (count(highest.T * near, highest.p * (1 + 1e-6)) == 1).all()


def test_the_envelope_of_a_nearly_pure_feed():
    eos, z = fluid("methane", "butane"), [1e-4, 1 - 1e-4]
    diagram = ic.phase_envelope(eos, z=z)
    assert diagram.critical_points[0].T.m == pytest.approx(ic.critical_point(eos, z=z).T.m, rel=1e-8)
    assert ends(diagram) == ["T_min", "T_min"]


@pytest.mark.parametrize("share", [0.03, 0.1])
def test_a_cricondenbar_beside_the_critical_point_is_the_highest_dew_point(share):
    eos, z = fluid("ethane", "propane", model="peng-robinson"), [1 - share, share]
    diagram = ic.phase_envelope(eos, z=z)
    (critical,), top = diagram.critical_points, diagram.cricondenbar
    beside = top.T + np.array([-0.5, 0, 0.5]) * (critical.T - top.T)
    further, own, nearer = (ic.dew_point(eos, T=T, z=z, retrograde=True).p.m for T in beside)
    assert further < own > nearer > critical.p.m
    assert own == pytest.approx(top.p.m, rel=1e-8)
    assert (np.diff(diagram.curves[0].parent.density.m) > 0).all()


@pytest.mark.parametrize("name", ["methane", "ethane", "hexane"])
def test_a_dome_has_no_maximum_but_its_critical_point(name):
    (curve,) = ic.phase_envelope(fluid(name, model="peng-robinson")).curves
    assert (np.diff(np.log(curve.parent.density.m)) > 1e-3).all()


def test_an_envelope_without_a_critical_point_is_open():
    eos, z = fluid("hydrogen", "decane", model="peng-robinson"), [0.99, 0.01]
    diagram = ic.phase_envelope(eos, z=z, T_min="250 K", p_max="1000 bar")
    assert diagram.critical_points == ic.critical_points(eos, z=z) == ()
    assert "T_min" in ends(diagram)
    assert_on_the_edge(diagram)
    with pytest.raises(ic.NoSolutionError, match="no stable critical point"):
        ic.critical_point(eos, z=z)


def test_an_envelope_turns_a_corner_where_a_second_liquid_appears():
    diagram = ic.phase_envelope(fluid("water", "hexane"), z=[0.4, 0.6])
    assert diagram.three_phase_points
    for triple in diagram.three_phase_points:
        assert triple.phase_count == 3
        assert_stable(triple, [0.4, 0.6])
    assert_on_the_edge(diagram)


def test_the_dome_of_a_salt():
    dome = ic.phase_envelope(salt(1, -1), z=[1, 1])
    assert dome.critical_points[0].T.m == pytest.approx(ic.critical_point(salt(1, -1), z=[1, 1]).T.m, rel=1e-8)
    assert dome.curves[0].shadow.z == pytest.approx(0.5, abs=1e-12)


def test_pxy_between_two_pure_fluids():
    eos = fluid("propane", "butane")
    diagram = ic.binary_diagram(eos, T="300 K")
    assert ends(diagram) == ["a pure component"] * 4
    assert diagram.critical_points == diagram.azeotropes == diagram.three_phase_points == ()
    pure = ic.saturation(eos, T="300 K", z=np.eye(2)).p.m
    for curve in diagram.curves:
        assert sorted(curve.p.m[[0, -1]]) == pytest.approx(sorted(pure), rel=1e-4)
    assert_on_the_edge(diagram)


def test_pxy_that_closes_in_a_critical_point():
    eos = fluid("methane", "butane")
    diagram = ic.binary_diagram(eos, T="350 K")
    (critical,) = diagram.critical_points
    assert ic.critical_point(eos, z=critical.z).T.m_as("K") == pytest.approx(350, rel=1e-7)
    assert max(point.p for point in points(diagram)).m == pytest.approx(critical.p.m, rel=1e-8)


@pytest.mark.parametrize("given", [{"T": "330 K"}, {"p": "1 bar"}], ids=["Pxy", "Txy"])
def test_an_azeotrope(given):
    eos = fluid("ethanol", "benzene", kij=0.02)
    diagram = ic.binary_diagram(eos, **given)
    (azeotrope,) = diagram.azeotropes
    assert azeotrope.parent.z == pytest.approx(azeotrope.shadow.z, abs=1e-8)
    for edge in (ic.bubble_point, ic.dew_point):
        point = edge(eos, z=azeotrope.parent.z, **given)
        assert (point.T.m, point.p.m) == pytest.approx((azeotrope.T.m, azeotrope.p.m), rel=1e-8)
    assert_on_the_edge(diagram)


@pytest.mark.parametrize("given", [{"T": "340 K"}, {"p": "1 bar"}], ids=["Pxy", "Txy"])
def test_a_three_phase_line_with_open_liquid_branches(given):
    eos = fluid("water", "hexane")
    diagram = ic.binary_diagram(eos, **given)
    (triple,) = diagram.three_phase_points
    assert ends(diagram).count("p_max" if "T" in given else "T_min") == 2
    cold, hot = (ic.flash(eos, T=triple.T * factor, p=triple.p, z=[0.6, 0.4]) for factor in (1 - 1e-7, 1 + 1e-7))
    found = sorted(phase.z[0] for phase in (*cold.phases, hot.phases[0]))
    assert sorted(phase.z[0] for phase in triple.phases) == pytest.approx(found, rel=1e-4)
    assert_on_the_edge(diagram)


def test_pxy_that_never_closes():
    diagram = ic.binary_diagram(fluid("helium", "decane", model="peng-robinson"), T="300 K", p_max="500 bar")
    assert ends(diagram) == ["a pure component"] * 2 + ["p_max"] * 2
    assert diagram.critical_points == ()
    assert max(point.p for point in points(diagram)).m_as("bar") == pytest.approx(500)


def test_a_diagram_in_which_nothing_splits():
    with pytest.raises(ic.NoSolutionError, match="Nothing splits"):
        ic.binary_diagram(fluid("methane", "butane"), T="600 K")


def test_the_spinodal_of_a_pure_fluid_is_where_its_isotherms_turn():
    eos = fluid("propane")
    branch = ic.spinodal(eos)[0]
    assert branch.T.max().m == pytest.approx(ic.critical_point(eos).T.m, rel=1e-3)
    for state in branch[::10]:
        left, right = eos.state(T=state.T, density=state.density * np.array([1 - 1e-6, 1 + 1e-6])).p
        assert abs(((right - left) / (2e-6 * state.density * Q(1, "R") * state.T)).m_as("")) < 1e-6


def test_the_spinodal_of_a_mixture_is_where_its_hessian_is_singular():
    eos = fluid("methane", "butane")
    for state in ic.spinodal(eos, z=[0.6, 0.4])[0][::15]:
        up, down = (eos.state(T=state.T, densities=state.densities * (1 + h * np.eye(2))) for h in (1e-5, -1e-5))
        values = np.linalg.eigvals(np.eye(2) + (up.mu_res - down.mu_res) / 2e-5)
        assert min(values) == pytest.approx(0, abs=1e-6)


def test_the_binodal_of_a_pure_fluid_is_its_dome():
    eos = fluid("propane")
    splits = ic.binodal(eos, density="5 mol/L", T_min="250 K")
    assert splits.T.m[-1] == pytest.approx(250)
    assert splits.p.m == pytest.approx(ic.saturation(eos, T=splits.T).p.m, rel=1e-7)
    assert splits.density.m_as("mol/L") == pytest.approx(5)


@pytest.mark.parametrize("on_terminal", [True, False])
def test_progress_shows_only_on_a_terminal(monkeypatch, on_terminal):
    screen = io.StringIO()
    screen.isatty = lambda: on_terminal
    monkeypatch.setattr("sys.stderr", screen)
    monkeypatch.setattr("isochor.equilibrium.tracing.following._PATIENCE", 0.0)
    ic.phase_envelope(fluid("propane"))
    assert ("Tracing" in screen.getvalue()) == on_terminal


def test_an_absent_species_changes_no_envelope():
    three = ic.phase_envelope(fluid("methane", "ethane", "butane"), z=[0.5, 0, 0.5])
    two = ic.phase_envelope(fluid("methane", "butane"), z=[0.5, 0.5])
    for name in ("cricondentherm", "cricondenbar"):
        found, expected = getattr(three, name), getattr(two, name)
        assert (found.T.m, found.p.m) == pytest.approx((expected.T.m, expected.p.m), rel=1e-6)


def test_a_curve_reads_alike_by_point_by_column_and_from_a_pickle(envelope):
    (curve,) = envelope.curves
    stored = pickle.dumps(envelope)
    (copy,) = pickle.loads(stored).curves
    # The continuation's records are free to change, so a pickle names results and none of them.
    assert ic.Curve.__module__.encode() in stored
    assert not any(record.__module__.encode() in stored for record in (Line, Point, Section))
    assert curve.T.m.tolist() == [point.T.m for point in curve] == copy.T.m.tolist()
    assert curve.p.m.tolist() == [point.p.m for point in curve] == copy.p.m.tolist()
    assert curve[2:4].shadow.z.tolist() == copy.shadow.z[2:4].tolist()


def test_a_plot_shows_the_curve(envelope):
    ax = plt.subplots()[1]
    plot.diagram(envelope, ax=ax)
    drawn = np.vstack([line.get_xydata() for line in ax.lines])
    assert drawn[:, 0].max() == pytest.approx(envelope.cricondentherm.T.m_as("K"))
    assert "K" in ax.get_xlabel()


def test_a_dew_curve_goes_on_while_its_shadow_is_not_pure():
    """At some bars the gas holds less than 1e-8 of eicosane. The curve still runs from the oil to nearly pure CO2."""
    eos = fluid("carbon dioxide", "eicosane", model="peng-robinson", kij=0.05)
    (dew,) = (curve for curve in ic.binary_diagram(eos, T="280 K").curves if curve.ends == ("a pure component",) * 2)
    boiling = [ic.saturation(eos, T="280 K", z=z).p.m for z in ([0, 1], [1, 0])]
    assert [dew.p.m.min(), dew.p.m.max()] == pytest.approx(boiling, rel=0.03)
    driest = dew[int(dew.parent.z[:, 1].argmin())]
    assert driest.parent.z[1] < 1e-8
    assert_stable(driest, driest.parent.z)


@attrs.frozen
class Bump(ic.Contribution):
    """A van der Waals fluid, critical at 300 K, whose attraction is stronger around one temperature."""

    center: float = ic.parameter("temperature")
    height: float = ic.parameter()

    def molecular_volume(self, mix, s):
        return s.sigma**3

    def helmholtz(self, mix):
        b = mix.sum(lambda s: s.sigma**3)
        strength = 300 / mix.T + self.height * exp(-((log(mix.T / self.center) / 0.1) ** 2))
        return -mix.density * (log1p(-b) + 27 / 8 * strength * b)


@pytest.mark.parametrize("center", [360, 370, 380, 390, 400])
def test_a_small_closed_loop_is_found_wherever_it_lies_on_the_map(center):
    """It is about 5% wide in T, where the strength is above 1; the map's lattice has rows 12% apart."""
    height = 1.004 - 300 / center

    def excess(T):
        return 300 / T + height * np.exp(-((np.log(T / center) / 0.1) ** 2)) - 1

    eos = ic.EOS([ic.Species("A", sigma="4 angstrom")], [Bump(center * KELVIN, height)])
    expected = [brentq(excess, *ends) for ends in ((center, 450), (0.92 * center, center), (290, 0.92 * center))]
    assert [state.T.m for state in ic.critical_points(eos)] == pytest.approx(expected, rel=1e-9)
    assert ic.critical_point(eos).T.m == pytest.approx(expected[0], rel=1e-9)
