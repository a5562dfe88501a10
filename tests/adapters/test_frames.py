from xml.etree import ElementTree

import numpy as np
import pytest

import isochor as ic
from isochor import Q
from isochor.adapters import sweep, to_dataframe
from support.adapter_models import CASES, IONS

Z = [0.2, 0.3, 0.5]
HOSTILE = "<script>alert('&')</script>\x1b[2J"


@pytest.fixture(scope="module")
def gas():
    return CASES["cubic"][0]()


def test_an_equilibrium_has_a_row_for_each_phase(gas):
    split = ic.flash(gas, T="320 K", p="10 bar", z=Z)
    frame = to_dataframe(split, ["T", "p", "h", "z", "densities"], units={"T": "degC", "p": "bar"})
    assert frame["T [°C]"].tolist() == pytest.approx([46.85] * 2)
    assert to_dataframe([split, split.phases[0]])["item"].tolist() == [0, 0, 1]
    assert frame["p [bar]"].tolist() == pytest.approx([10, 10])
    assert frame["fraction"] @ frame["z[propane]"] == pytest.approx(0.3)
    assert frame["densities[methane] [mol/m**3]"][1] == split.phases[1].densities[0].m
    total = Q(frame["fraction"] @ frame["h [J/mol]"], frame.attrs["units"]["h [J/mol]"])
    assert total.m_as("kJ/mol") == pytest.approx(split.h.m_as("kJ/mol"))


def test_a_failed_point_keeps_its_row(gas):
    frame = to_dataframe(ic.bubble_point(gas, T=Q([[900], [300]], "K"), z=Z))
    assert frame["status"].tolist() == ["no solution", "ok", "ok"]
    assert frame["point 0"].tolist() == [0, 1, 1]
    assert frame["T [K]"].isna().tolist() == [True, False, False]
    assert frame.query("phase == 'parent'")["z[pentane]"].item() == pytest.approx(0.5)


def test_diagrams_membranes_and_sweeps_convert(gas):
    envelope = ic.phase_envelope(gas, z=Z)
    frame = to_dataframe(envelope)
    assert len(frame) == 2 * sum(map(len, envelope.curves))
    assert frame["T [K]"].max() == envelope.cricondentherm.T.m
    brine = ic.model("msa", [*IONS, IONS[1].replace("P")], permittivity=78)
    outside = brine.state(T="298 K", densities=Q([0.1, 0.1, 0], "mol/L"))
    frame = to_dataframe(ic.donnan(brine, outside=outside, retained={"P": "0.2 mol/L"}), "densities")
    assert frame.set_index("phase")["densities[P] [mol/m**3]"].to_dict() == pytest.approx({"inside": 200, "outside": 0})
    own = sweep(lambda x: {"x": x, "length": Q(x, "m" if x < 2 else "km")}, x=np.array([1.0, 2.0]))
    assert to_dataframe(own)["length [m]"].tolist() == [1, 2000]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"properties": ["densty"]}, "Did you mean 'density'"),
        ({"units": {"p": "K"}}, "p is in 'Pa'"),
        ({"units": {"P": "bar"}}, "Did you mean 'p'"),
    ],
)
def test_bad_columns_are_refused(gas, options, message):
    with pytest.raises(ic.InputError, match=message):
        to_dataframe(gas.state(T="320 K", p="1 bar", z=Z), **options)


def test_names_are_escaped_in_every_repr(gas):
    eos = ic.model("peng-robinson", [gas.species[0].replace(HOSTILE), *gas.species[1:]])
    split, envelope = ic.flash(eos, T="320 K", p="10 bar", z=Z), ic.phase_envelope(eos, z=Z)
    batch = ic.flash(eos, T="320 K", p="10 bar", z=np.array([[-1, 1, 1], *[Z] * 20]))
    for shown in (eos, split, split.phases[0], batch, envelope.curves[0]):
        page = ElementTree.fromstring(shown._repr_html_())
        assert {element.tag for element in page.iter()} == {"table", "caption", "thead", "tbody", "tr", "th", "td"}
        assert "<script>alert('&')</script>" in "".join(page.itertext())
        assert "\x1b" not in repr(shown)
    assert len(ElementTree.fromstring(batch._repr_html_()).find("tbody")) == 11
    assert "parent: 1 of State(" in repr(envelope.cricondentherm)
    for text in (repr(envelope), envelope._repr_html_()):
        assert f"T={envelope.critical_points[0].T:.6g~}" in text
