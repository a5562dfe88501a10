"""Curves of a log-normal distribution, whose averages are exact, as instruments write them."""

import numpy as np
import pytest

import isochor as ic

MN, MW = 50e3, 100e3
LN_M = np.log(np.sqrt(MN * MW)) + 5 * np.sinh(np.linspace(-1, 1, 161) * 1.5) / np.sinh(1.5)  # unevenly spaced
M = np.exp(LN_M)
PER_LOG = np.exp(-((LN_M - np.log(np.sqrt(MN * MW))) ** 2) / (2 * np.log(MW / MN)))
CUMULATIVE = np.concatenate([[0], np.cumsum((PER_LOG[1:] + PER_LOG[:-1]) * np.diff(LN_M))])


@pytest.fixture
def read(tmp_path):
    def written(head, *columns, name="trace.csv", delimiter=",", end="\n", **options):
        rows = (
            delimiter.join(x if isinstance(x, str) else f"{x:.8g}" for x in row) for row in zip(*columns, strict=True)
        )
        (tmp_path / name).write_bytes(end.join([head, *rows]).encode())
        return ic.read_distribution(tmp_path / name, **options)

    return written


def averages(found, unit="g/mol"):
    return found.number_mean.m_as(unit), found.weight_mean.m_as(unit)


@pytest.mark.parametrize(
    ("head", "values", "heights"),
    [
        ("M [g/mol],dW/dlogM", M, PER_LOG),
        ("MW (Daltons),dwt/d(logM)", M[::-1], PER_LOG[::-1]),
        ("log M,W(log M)", np.log10(M), PER_LOG),
        ("log(M / (kg/mol)),dw/dlog(M)", np.log10(M / 1e3), PER_LOG),
        ("Slice Log MW,w(log(M))", np.log10(M), PER_LOG),
        ("ln M [g/mol],dW/dlnM [a.u.]", LN_M, 7 * PER_LOG),
        ("molar mass / kDa,dW/dM [mol/g]", M / 1e3, PER_LOG / M),
        ("M [g/mol],dN/dlogM", M, PER_LOG / M),
        ("M [g/mol],dN/dM", M, PER_LOG / M**2),
        ("log M,n(M)", np.log10(M), PER_LOG / M**2),
        ("M [g/mol],cumulative weight fraction", M, CUMULATIVE),
        ("M [g/mol],Cumulative wt %", M, 100 - 100 * CUMULATIVE / CUMULATIVE[-1]),
    ],
)
def test_a_curve_on_an_uneven_grid(read, head, values, heights):
    assert averages(read(head, values, heights)) == pytest.approx((MN, MW), rel=2e-3)


@pytest.mark.parametrize("end", ["\n", "\r", "\r\n"])
@pytest.mark.parametrize("delimiter", ["\t", " "])
@pytest.mark.parametrize(
    "head",
    [
        "",
        "Mn=50;Mw=100;PDI=2",
        "Mn=50000;Mw=100000;\n# a note\nM\tW(logM)\t",
        "chem=PS;\nM (g/mol) W(logM) (-)",
        "PDI=2;\nM(w) w",
    ],
)
def test_reptates_files(read, head, delimiter, end):
    found = read(head.replace("\n", end), M, PER_LOG, name="sample.gpc", delimiter=delimiter, end=end)
    assert averages(found) == pytest.approx((MN, MW), rel=2e-3)


@pytest.mark.parametrize(
    "head", ["Mn=80;Mw=100\nM W(logM)", "Mn: 80 kg/mol\nM [g/mol]\tdW/dlogM", "Mn\t50\tg/mol\nM [g/mol]\tdW/dlogM"]
)
def test_an_average_that_the_rows_do_not_give_is_warned_of(read, head):
    with pytest.warns(ic.IsochorWarning, match=r"states Mn = [58]0, but its rows give (5|49\.9|4\.99)"):
        read(head, M, PER_LOG, delimiter="\t")


def test_a_trace_under_the_title_of_shares_is_warned_of(read):
    with pytest.warns(ic.IsochorWarning, match="heights of a curve"):
        read("M [g/mol],mass fraction", M, PER_LOG)


@pytest.mark.parametrize("rows", [slice(75, None), slice(None, 85)])
def test_a_cumulative_curve_that_lacks_an_end_is_warned_of(read, rows):
    with pytest.warns(ic.IsochorWarning, match="runs only from"):
        read("M [g/mol],Cumulative wt %", M[rows], 100 * CUMULATIVE[rows] / CUMULATIVE[-1])


@pytest.mark.parametrize(("title", "cells"), [("mass fraction", ["25%", "0.75"]), ("w [%]", ["25%", "75"])])
def test_a_share_in_percent_among_plain_ones(read, title, cells):
    assert averages(read(f"M [g/mol],{title}", [1000, 3000], cells)) == pytest.approx((2000, 2500))


def test_noise_below_the_baseline_is_warned_of_and_a_wrong_baseline_refused(read):
    with pytest.warns(ic.IsochorWarning, match="counts as zero"):
        assert averages(read("M [g/mol],dW/dlogM", M, PER_LOG - 1e-6)) == pytest.approx((MN, MW), rel=2e-3)
    with pytest.raises(ic.InputError, match="baseline"):
        read("M [g/mol],dW/dlogM", M, PER_LOG - 0.1)


@pytest.mark.parametrize(
    ("head", "values", "message"),
    [
        ("M [g/mol],signal", M, "For a curve, such as a GPC trace"),
        ("log M,dW/dlogM", np.log10(M / 1e3), "unit is missing"),
        ("M [g/mol],dW/dlogM", np.concatenate([M[::2], M[1::2]]), "rising or falling order"),
        ("M [g/mol],intensity", M, "go with a column 'diameter'"),
    ],
)
def test_what_cannot_be_told_is_refused(read, head, values, message):
    with pytest.raises(ic.InputError, match=message):
        read(head, values, PER_LOG)


def test_one_of_several_samples_is_picked(read):
    columns = (["A"] * len(M) + ["B"] * len(M), [*M, *2 * M], [*PER_LOG, *PER_LOG])
    with pytest.raises(ic.InputError, match="2 samples: 'A', 'B'"):
        read("sample,M [g/mol],dW/dlogM", *columns)
    assert averages(read("sample,M [g/mol],dW/dlogM", *columns, sample="B"))[0] == pytest.approx(2 * MN, rel=2e-3)


SIZES, NUMBERS = np.array([10.0, 20, 40]), np.array([0.5, 0.3, 0.2])  # a number mean of 19 nm


@pytest.mark.parametrize(
    ("head", "scale", "power"),
    [
        ("Size (d.nm),Intensity (Percent)", 1, 6),
        ("Size (r.nm),Mean Volume (%)", 0.5, 3),
        ("radius [nm],number", 0.5, 0),
    ],
)
def test_light_scattering_weights_become_numbers(read, head, scale, power):
    assert averages(read(head, scale * SIZES, NUMBERS * SIZES**power), "nm")[0] == pytest.approx(19)


def test_intensities_of_large_particles_are_warned_of(read):
    with pytest.warns(ic.IsochorWarning, match="Rayleigh"):
        read("Size (d.nm),Intensity", 10 * SIZES, NUMBERS)


@pytest.mark.parametrize("by", [None, "volume", "intensity"])
def test_a_zetasizer_export(read, by):
    kinds = {
        "Sizes[{}] (d.nm)": SIZES,
        "Intensities[{}] (Percent)": NUMBERS * SIZES**6,
        "Volumes[{}] (Percent)": NUMBERS * SIZES**3,
    }
    head = "\t".join(["Sample Name", *(title.format(k) for title in kinds for k in (1, 2, 3)), "Temperature (°C)"])
    columns = [
        ["first", "second"],
        *([x, x * (1 + ("Size" in title))] for title, row in kinds.items() for x in row),
        [25, 25],
    ]
    with pytest.raises(ic.InputError, match="'first', 'second'"):
        read(head, *columns, delimiter="\t", by=by)
    for sample, mean in (("first", 19), (2, 38)):
        assert averages(read(head, *columns, delimiter="\t", by=by, sample=sample), "nm")[0] == pytest.approx(mean)
