"""What the figures draw, and under which labels."""

import numpy as np
import pytest

import isochor as ic
from isochor import plot
from isochor.species.distributions import Beta, Joint, SchulzZimm, Tabulated
from support.polydisperse_fluids import PENTANE, UNITS, polyethylene

MASSES = SchulzZimm(number_mean="20 kg/mol", dispersity=2)


@pytest.fixture(scope="module")
def diagram():
    return ic.binary_diagram(ic.model("pc-saft", [PENTANE, polyethylene(MASSES)]), T="460 K")


def test_a_cloud_curve_with_its_shadow_and_special_points(diagram):
    ax = plot.diagram(diagram, units={"p": "MPa"})
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Mass fraction of PE", "Pressure (MPa)")
    assert ax.get_legend_handles_labels()[1] == ["cloud", "shadow", "critical point", "three phases"]
    np.testing.assert_allclose(ax.lines[0].get_ydata(), diagram.curves[0].p.m_as("MPa"))


def test_both_phases_of_each_split_in_reduced_units(diagram):
    ax = plot.states(diagram.curves[0], "density", "p", units=UNITS, label="ties")
    assert (len(ax.lines), ax.get_ylabel()) == (2, "$p^*$")
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["ties"]


@pytest.mark.parametrize("by", ["number", "weight"])
def test_a_density_function_has_unit_area_in_the_axis_unit(by):
    ax = plot.distributions({"feed": MASSES}, by=by, units="g/mol", label="Molar mass")
    x, y = ax.lines[0].get_data()
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Molar mass (g/mol)", f"Probability density by {by} (per g/mol)")
    assert np.diff(x) @ (y[1:] + y[:-1]) / 2 == pytest.approx(1, abs=1e-3)


def test_bad_axes_are_refused(diagram):
    with pytest.raises(ic.InputError, match="no axis 'densty'"):
        plot.diagram(diagram, "densty")
    with pytest.raises(ic.InputError, match="wrong dimension"):
        plot.diagram(diagram, units={"p": "K"})
    with pytest.raises(ic.InputError, match="nothing to draw"):
        plot.states([])


def test_a_table_by_weight_and_by_no_other_word():
    table = {"feed": Tabulated([1, 3], [1, 1])}
    assert plot.distributions(table, by="weight").lines[0].get_ydata() == pytest.approx([0.25, 0.75])
    with pytest.raises(ic.InputError, match="'number' or 'weight'"):
        plot.distributions(table, by="mass")
    with pytest.raises(ic.InputError, match="named must be like"):
        plot.distributions(table["feed"])


@pytest.mark.parametrize("units", [{"P": "MPa"}, "MPa"])
def test_a_unit_that_is_not_used_is_warned_of(diagram, units):
    with pytest.warns(ic.IsochorWarning, match="is not used.*'p'"):
        plot.states(diagram.curves[0], "density", "p", units=units)


def labels(ax):
    return {text.get_text() for text in ax.texts}


def test_a_gap_between_liquids_does_not_flatten_the_vapor():
    eos = ic.model("pc-saft", ["methanol", "cyclohexane"], kij={("methanol", "cyclohexane"): 0.051})
    pxy = ic.binary_diagram(eos, T="300 K")
    ax = plot.diagram(pxy)
    assert 0.5 < pxy.three_phase_points[0].p.m_as("bar") / ax.get_ylim()[1] < 0.9
    assert {"V", "L + L", "V + L"} <= labels(ax)
    styles = {line.get_label(): line.get_linestyle() for line in ax.lines}
    assert len({styles[kind] for kind in ("bubble", "dew", "cloud")}) == 3


def test_a_triangle_has_its_corners_and_tie_lines():
    eos = ic.model("peng-robinson", ["methane", "butane", "decane"])
    ternary = ic.ternary_diagram(eos, T="350 K", p="150 bar")
    ax = plot.diagram(ternary)
    (plait,) = (line for line in ax.lines if line.get_label() == "plait point")
    _, butane, decane = ternary.critical_points[0].z
    assert plait.get_xydata()[0] == pytest.approx([butane / 2 + decane, butane * 3**0.5 / 2])
    assert {"methane", "butane", "decane", "V + L"} <= labels(ax)


def test_contours_enclose_the_stated_shares():
    parent = Joint(SchulzZimm(number_mean=40, dispersity=1.3), Beta(mean=0.5, width=0.08, maximum=1), 0.5)
    (contours,) = plot.joint_distributions({"feed": parent}).collections
    nodes, ln_weights = parent.quadrature(2)
    enclosed = [np.exp(ln_weights) @ path.contains_points(nodes) for path in contours.get_paths()[1:]]
    assert enclosed == pytest.approx([0.9, 0.5], abs=0.01)
