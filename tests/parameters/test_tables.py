"""Tables as people save them."""

import csv
import io
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings, strategies as st

import isochor as ic
from isochor import Q
from isochor.fitting import BubblePoints, LiquidDensities, VaporPressures
from isochor.parameters.sheets import write_table

STYLES = st.fixed_dictionaries(
    {
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252", "xlsx"]),
        "marks": st.sampled_from([",.", ";,", ";.", "\t.", "\t,", ",,", "|."]),
        "newline": st.sampled_from(["\n", "\r\n", "\r"]),
        "titles": st.sampled_from([[], [["Table 3, measured at 25 °C; run 2"]], [["Name", "Müller"], [], ["# notes"]]]),
        "case": st.sampled_from([str, str.upper, str.lower]),
        "blanks": st.booleans(),
        "margin": st.integers(0, 2),
    }
)
NUMBERS = st.floats(1e-2, 1e5)


def saved(folder, header, rows, *, encoding, marks, newline, titles, case, blanks, margin):
    rows = [*titles, [case(title) for title in header], *rows]
    rows = [[""] * margin + list(row) for each in rows for row in [each, *[[""] * len(header)] * blanks]]
    path = folder / ("table.xlsx" if encoding == "xlsx" else "table.csv")
    if encoding == "xlsx":
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(path)
    else:
        text = io.StringIO()
        cells = [[c if isinstance(c, str) else f"{c:.12f}".replace(".", marks[1]) for c in row] for row in rows]
        csv.writer(text, delimiter=marks[0], lineterminator=newline).writerows(cells)
        path.write_bytes(text.getvalue().encode(encoding))
    return path


@given(style=STYLES, numbers=st.tuples(NUMBERS, NUMBERS, NUMBERS))
def test_parameters_in_any_style(tmp_path_factory, style, numbers):
    header = ["Name", "Mw [g/mol]", "m", "sigma (Å)", "epsilon/k / K"]
    path = saved(
        tmp_path_factory.getbasetemp(), header, [["1,2-éther", 50.0, *numbers], ["b", 1.0, 1.0, 1.0, 1.0]], **style
    )
    (s,) = ic.model("pc-saft", ["1,2-Ether"], parameters=path).species
    assert (s.m, s.sigma.m_as("angstrom"), s.epsilon_k.m_as("K")) == pytest.approx(numbers, rel=1e-9)


@given(style=STYLES, rows=st.lists(st.tuples(NUMBERS, NUMBERS, st.floats(0, 100)), min_size=1, max_size=5))
def test_measurements_in_any_style(tmp_path_factory, style, rows):
    data = BubblePoints.read(saved(tmp_path_factory.getbasetemp(), ["T [°C]", "p/kPa", "x ethane [%]"], rows, **style))
    eos = ic.model("pc-saft", ["methane", "ethane"])
    for k, row in enumerate(rows):
        found = data.at("T", k).m_as("degC"), data.at("p", k).m_as("kPa"), 100 * data.composition(eos, k)["z"]["ethane"]
        assert found == pytest.approx(row, rel=1e-9, abs=1e-11)


@given(style=STYLES, rows=st.lists(st.tuples(NUMBERS, NUMBERS), min_size=1, max_size=5))
def test_distributions_in_any_style(tmp_path_factory, style, rows):
    found = ic.read_distribution(saved(tmp_path_factory.getbasetemp(), ["M (kg/mol)", "mass fraction"], rows, **style))
    mass, share = np.array(rows).T
    assert found.number_mean.m_as("kg/mol") == pytest.approx(share.sum() / (share / mass).sum(), rel=1e-9)


@pytest.mark.filterwarnings("ignore::isochor.errors.IsochorWarning")
@settings(max_examples=150)
@given(content=st.binary(max_size=30) | st.text('0123456789,.;"\n\t e-%#', max_size=30).map(str.encode))
def test_any_bytes_give_a_table_or_an_input_error(tmp_path_factory, content):
    (path := tmp_path_factory.getbasetemp() / "junk.csv").write_bytes(b"T [K],p [Pa]\n" + content)
    try:
        outcome = np.isfinite(VaporPressures.read(path).columns["p"]).all()
    except ic.InputError as error:
        outcome = "junk.csv" in str(error)
    assert outcome


def read(tmp_path, text, kind=VaporPressures):
    (path := tmp_path / "data.csv").write_text(text, encoding="utf-8")
    return kind.read(path)


@pytest.mark.parametrize(
    "text",
    [
        "sep=;\nT_K;p_Pa\n300,5;1.234,5\n310;2.500",
        'T in K,"p, Pa"\n300.5,"1,234.5"\n310,"2,500"',
        "T;p\nK;Pa\n300,5;1 234,5\n310;2\u00a0500",
        "T [K],p [Pa]\nkelvin,Pa\n\uff13\uff10\uff10\uff0e\uff15,1234.5\n310,2500",
        "# T [K]   p [Pa]\n  300.5   1.2345D3\n  310     2.5e+03\n",
        "T [K],p [Pa],rho [kg/m3]\n300.5,1234.5,\n305,n/a,800\nT [K],p [Pa],rho [kg/m3]\n310,2500\nSource: our lab",
    ],
)
def test_spellings_of_one_table(tmp_path, text):
    data = read(tmp_path, text)
    assert [(data.at("T", k).m_as("K"), data.at("p", k).m_as("Pa")) for k in range(len(data))] == [
        pytest.approx((300.5, 1234.5)),
        pytest.approx((310, 2500)),
    ]


@pytest.mark.parametrize("unit", ["kg/m3", "kg m-3", "kg·m⁻³", "KG/M^3", "g/L"])
def test_spellings_of_one_unit(tmp_path, unit):
    assert read(tmp_path, f"T (K),Density ({unit})\n300,800", LiquidDensities).at("density", 0).m_as(
        "g/L"
    ) == pytest.approx(800)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("T [K];p [Pa]\n300;101.325", "row 2, 'p .Pa.': '101.325' may be 101.325 or 101325"),
        ('T [K],p [Pa]\n\n300.5,"1,234"', "row 3, .* may be 1.234 or 1234"),
        ("T [K],p [Pa]\n300,5,12,5", "row 2 has 4 cells"),
        ("T [K],P [MPA]\n300,1", "row 1, .* mega or milli"),
        ("T,p\n300,1", "row 1, 'T': its unit is missing"),
        ("T [K],p [Pa]\n300,12 Pa", "row 2, .* is not a number"),
        ("T [K],p [Pa]\n300,1e999", "row 2, .* is not a number"),
        ("T [K],p [Pa]\n,5", "row 2, .* the cell is empty"),
        ("T [K],p [Pa]\n300,1\n310,-1", "row 3, .* above zero"),
        ("T [K],p [Pa]\n300,1\n310;2", "row 3"),
        ("T [K],p [Pa]\n300,1\n310 2", "row 3, .* is not a number"),
        ("T [K];p [Pa]\n300;1\n310.5,2", "row 3, .* is not a number"),
        ("T [K],p [Pa]\nK,bar\n300,1", "row 2: 'bar' is not the unit"),
        ('T [K],p [Pa],note\n300,1,"oops\n310,2,a\n320,3,b', "row 2: a quote is opened"),
        ("T [K],p [Pa],pressure [bar]\n300,1,2", "both give p"),
        ("T [K],Druck [bar]\n300,1", "if this column is p"),
        ("T [K],p [Pa]", "no rows"),
        ("300,1\n310,2", "is a header"),
        ("T [K],p [9**9**9**9 Pa]\n300,1", "is not a unit"),
        pytest.param("T [K],p [Pa]\n" + "1,1\n" * 200_001, "limit of 200000 rows", id="long"),
        pytest.param("T [K],p [Pa]\n" + "1," * 600, "limit of 500 columns", id="wide"),
    ],
)
def test_a_doubtful_table_is_refused_with_file_row_and_cause(tmp_path, text, message):
    with pytest.raises(ic.InputError, match=f"data.csv.*{message}"):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("M [g/mol],weight\n10,1", "may count molecules or mass"),
        ("diameter [nm],mass fraction\n1,1", "do not tell the masses"),
        ("M [g/mol],count\n10,1\n20,-1", "row 3"),
    ],
)
def test_a_doubtful_distribution_is_refused(tmp_path, text, message):
    (path := tmp_path / "sizes.csv").write_text(text)
    with pytest.raises(ic.InputError, match=message):
        ic.read_distribution(path)


def test_workbooks(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "data.xlsx"
    for sheet, p in ((book.active, 2.5), (book.create_sheet("Formula"), "=1+1")):
        sheet.append(["T [K]", "p [bar]"])
        sheet.append([300, p])
    book.save(path)
    assert VaporPressures.read(path, sheet="Sheet").at("p", 0) == Q(2.5, "bar")
    with pytest.raises(ic.InputError, match="Name one of the sheets"):
        VaporPressures.read(path)
    with pytest.raises(ic.InputError, match=r"'Formula', row 2, .*formula without a saved value"):
        VaporPressures.read(path, sheet="Formula")


@pytest.mark.parametrize("title", ["x1", "x1 [%]"])
@pytest.mark.parametrize(
    ("number_format", "shown"),
    [("0.0%", 50), ('0%" mol"', 50), (r"0.0\%", 0.5), ('0.0" %"', 0.5), ('0.0" % mol"', 0.5)],
)
def test_a_workbooks_percentage_is_read_as_it_is_shown(tmp_path, title, number_format, shown):
    book = openpyxl.Workbook()
    book.active.append(["T [K]", "p [bar]", title])
    book.active.append([300, 30, 0.5])
    book.active["C2"].number_format = number_format
    book.save(tmp_path / "data.xlsx")
    shares = BubblePoints.read(tmp_path / "data.xlsx").shares("z", ic.model("pc-saft", ["methane", "ethane"]), 0)
    assert shares == {"methane": pytest.approx(shown / 100)}


def test_oversized_and_damaged_files_are_refused(tmp_path):
    with zipfile.ZipFile(packed := tmp_path / "packed.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("sheet.xml", bytes(33 * 2**20))
    with (large := tmp_path / "large.csv").open("wb") as file:
        file.truncate(33 * 2**20)
    (cut := tmp_path / "cut.xlsx").write_bytes(packed.read_bytes()[:100])
    for path, message in ((packed, "limit of 32 MB"), (large, "limit of 32 MB"), (cut, "not a workbook")):
        with pytest.raises(ic.InputError, match=message):
            VaporPressures.read(path)


def test_exported_text_stays_text(tmp_path):
    texts = ["=1+1", "+A1", "-2", "@SUM(A1)", " =1", "74-82-8", "1e5"]
    for suffix in ("csv", "xlsx"):
        write_table(tmp_path / f"out.{suffix}", [[*texts, "Na+", -2.5]])
    (row,) = csv.reader((tmp_path / "out.csv").read_text("utf-8-sig").splitlines())
    assert row == [*("'" + text for text in texts), "Na+", "-2.5"]
    (cells,) = openpyxl.load_workbook(tmp_path / "out.xlsx").active.rows
    assert [(c.value, c.data_type) for c in cells] == [*((text, "s") for text in [*texts, "Na+"]), (-2.5, "n")]
