"""A distribution from a table: shares of listed values, or a density such as a chromatograph's."""

import re
import warnings
from itertools import product
from typing import Literal, TypeAlias

import attrs
import numpy as np

from isochor.errors import InputError, IsochorWarning
from isochor.parameters.distribution_titles import POWERS, column_of
from isochor.parameters.headers import Column
from isochor.parameters.instruments import is_zetasizer, reptate_table, zetasizer_table
from isochor.parameters.numerals import readings
from isochor.parameters.storage import PathLike, as_path, located, read_bytes
from isochor.parameters.tables import Table, only_table, read_tables
from isochor.species.distributions import Tabulated
from isochor.species.quadrature import Vector
from isochor.units import Q, from_internal, is_in, parse_unit, to_internal

Weighting: TypeAlias = Literal["number", "mass", "volume", "intensity"]

_VARIABLES = {"molar_mass": "molar_mass", "diameter": "length", "radius": "length", "value": None}
_FORMS = ("share", "per log", "per value", "cumulative")
_NOISE = 0.02  # of the peak: a trace may dip this far below its baseline
_AGREEMENT = 0.1  # with a stated average; the rule of integration and the tails' ends move one by a few percent
_SURELY_GRAMS = 4.5  # a greater log M in kg/mol would be a chain of over 30 tonnes a mole
_RAYLEIGH, _FEW = 1500.0, 0.1  # angstrom, a quarter of a red laser's wavelength; the share of the intensity beyond
_BACKSTEP = 0.1  # of a curve's range: a digitized one may step back a little, and a second one starts over
_TRACE_ROWS = 20  # more rows than these are hardly fractions that were weighed one by one
_STATED = re.compile(
    r"\b(Mn|Mw|PDI|(?:Number|Volume|Intensity) Mean)\b\s*(?:[\[(](\S+)[\])])?"
    r"[\s=:,]+([\d.,]+(?:e[-+]?\d+)?)\s*(k?g/mol|k?Da)?",
    re.I,
)


def read_distribution(
    path: PathLike, *, sheet: str | None = None, sample: str | int | None = None, by: Weighting | None = None
) -> Tabulated:
    """From a table of shares, a GPC trace, a RepTate file or a Zetasizer export.

    Args:
        path: A text or xlsx file. A table has units in its header, as in "molar mass [g/mol]".
        sheet: Which one of a workbook that has several.
        sample: Which one of a file that has several: its name, or its place from 1.
        by: Which weights to read, where the file has several; by default the first of these that it has.
    """
    if by not in (None, *POWERS):
        raise InputError(f"by must be one of {', '.join(map(repr, POWERS))}, not {by!r}.")
    content = read_bytes(file := as_path(path))
    example = "molar mass [g/mol], dW/dlogM"
    table = reptate_table(content, file) or only_table(read_tables(content, file, column_of, example), sheet)
    table = zetasizer_table(_of_sample(table, sample))
    variable, shares = _variable(table), _shares(table, by)
    rows = [row for row in table.rows if not (table.is_empty(row, variable) and table.is_empty(row, shares))]
    table = attrs.evolve(table, rows=rows)
    table.check_has_rows()
    for note in (n for n in table.notes if rows[0].number < n.number < rows[-1].number):
        if not table.line(note).startswith("#"):
            raise InputError(f"{table.place(note)}: a subheading parts the rows; keep one distribution in a file.")
    values, unit = _values(table, variable)
    values, weights = _weights(table, shares, values)
    if shares.owner != "share":  # chromatographs say Da for g/mol
        unit = {"dalton": "g/mol", "kilodalton": "kg/mol"}.get(unit, unit)
    power = _power(table, variable, shares)
    if shares.meaning == "intensity":
        _check_rayleigh(table, to_internal(Q(values, parse_unit(unit)), "length", "size"), weights)
    with located(table.label):
        given = Q(values, parse_unit(unit)) if unit else values
        if power == 1:
            found = Tabulated(given, weights, by="weight")
        else:
            found = Tabulated(given, weights * (values / values.max()) ** -power)
    _check_averages(table, found, str(shares.meaning))
    return found


def _warn(message: str) -> None:
    warnings.warn(message, IsochorWarning, stacklevel=4)


def _of_sample(table: Table, sample: str | int | None) -> Table:
    """An export has a row for each sample, and a table a column that names it."""
    column = next((column for column in table.columns if column.meaning == "sample"), None)
    is_export = is_zetasizer(table)
    groups: dict[object, list[int]] = {}
    for place, row in enumerate(table.rows):
        groups.setdefault(place if is_export else table.text(row, column), []).append(place)
    names = [table.text(table.rows[places[0]], column) for places in groups.values()]
    chosen = [
        own for k, (name, own) in enumerate(zip(names, groups.values(), strict=True), 1) if sample in (None, name, k)
    ]
    if len(chosen) != 1:
        raise InputError(
            f"{table.label} holds {len(names)} sample{'s' * (len(names) > 1)}: {', '.join(map(repr, names[:12]))}. "
            "Pick one with sample=, by its name or by its place from 1."
        )
    return attrs.evolve(table, rows=[table.rows[place] for place in chosen[0]])


def _variable(table: Table) -> Column:
    found = [column for column in table.columns if column.meaning in _VARIABLES]
    if len({column.meaning for column in found}) == 1:  # M beside log M
        found = [column for column in found if column.owner is None and column.unit] or found
    if len(found) != 1:
        raise InputError(f"{table.place()}: there must be one column 'molar mass', 'log M', 'diameter' or 'value'.")
    return found[0]


def _shares(table: Table, by: str | None) -> Column:
    for meaning, form in ((meaning, form) for form in _FORMS for meaning in ([by] if by else POWERS)):
        if found := [column for column in table.columns if (column.meaning, column.owner) == (meaning, form)]:
            if len(found) > 1:
                raise InputError(
                    f"{table.place()}: {found[0].title!r} and {found[1].title!r} both give {meaning}; keep one."
                )
            return found[0]
    vague = table.find("weight")
    cause = f"{vague.title!r} may count molecules or mass" if vague else f"there are no shares{f' by {by}' * bool(by)}"
    raise InputError(
        f"{table.place()}: {cause}. For a curve, such as a GPC trace, name the column 'dW/dlogM', 'dW/dM', "
        "'dN/dlogM' or 'dN/dM'. Only if each row is a fraction by itself, name it 'number fraction' or 'mass fraction'."
    )


def _values(table: Table, column: Column) -> tuple[Vector, str]:
    """With their unit. A radius becomes a diameter."""
    numbers = np.array([table.number(row, column) for row in table.rows])
    if column.owner in ("log", "ln"):
        if np.abs(numbers).max() > 100:
            raise InputError(f"{table.place(column=column)}: these are too large for logarithms.")
        numbers = 10**numbers if column.owner == "log" else np.exp(numbers)
        if column.unit is None and column.meaning == "molar_mass" and np.log10(numbers.max()) > _SURELY_GRAMS:
            column = column._replace(unit="g/mol")
    if numbers.min() <= 0:
        raise InputError(f"{table.place(table.rows[int(numbers.argmin())])}: a value must be above zero.")
    return numbers * (2 if column.meaning == "radius" else 1), table.unit(column, _VARIABLES[str(column.meaning)])


def _weights(table: Table, column: Column, values: Vector) -> tuple[Vector, Vector]:
    """Each value's share. A density is integrated by the trapezoidal rule in its own variable, on any grid."""
    unit = "percent" if re.search("%|percent", f"{column.title} {column.unit}", re.I) else ""
    heights = np.array([table.number(row, column, unit) for row in table.rows])
    lowest = table.place(table.rows[int(heights.argmin())], column)
    if column.owner == "share":
        if heights.min() < 0:
            raise InputError(f"{lowest}: a value must be above zero, and its share zero or more.")
        _check_is_no_trace(table, column, values, heights)
        return values, heights
    steps = np.diff(np.log(values))
    if len(values) < 2 or (-np.sign(np.median(steps)) * steps).max() > _BACKSTEP * np.ptp(np.log(values)):
        raise InputError(f"{table.place(column=column)}: a curve needs two or more values, in rising or falling order.")
    order = np.argsort(values, kind="stable")
    values, heights = values[order], heights[order]
    if column.owner == "cumulative":
        _check_is_whole(table, column, heights / (100 if unit else 1))
        values, heights = np.sqrt(values[1:] * values[:-1]), np.diff(heights) * np.sign(heights[-1] - heights[0])
        widths = np.ones(len(values))
    else:
        edges = np.pad(np.log(values) if column.owner == "per log" else values, 1, "edge")
        widths = (edges[2:] - edges[:-2]) / 2
    if heights.min() < -_NOISE * heights.max():
        raise InputError(f"{lowest}: the curve is far below zero; subtract its baseline.")
    if heights.min() < 0:
        _warn(f"{lowest}: the curve dips below zero, and counts as zero there.")
    weights = heights * widths
    return (values[weights > 0], weights[weights > 0]) if weights.max() > 0 else (values, 0 * weights)


def _check_is_whole(table: Table, column: Column, cumulative: Vector) -> None:
    low, high = cumulative.min(), cumulative.max()
    if low > _NOISE * high or high < 1 - _NOISE:
        _warn(
            f"{table.place(column=column)}: the curve runs only from {low:.3g} to {high:.3g}. What lies beyond its "
            "ends is left out of the distribution."
        )


def _check_is_no_trace(table: Table, column: Column, values: Vector, shares: Vector) -> None:
    """On a grid that is even in log M, a GPC trace and its slices' shares are in proportion."""
    steps = np.abs(np.diff(np.log(values)))
    is_whole = any(np.isclose(shares.sum(), whole, _NOISE) for whole in (1, 100))
    if (
        column.meaning == "mass"
        and len(values) > _TRACE_ROWS
        and not is_whole
        and steps.std() > _AGREEMENT * steps.mean()
    ):
        _warn(
            f"{table.place(column=column)}: these sum to {shares.sum():.4g}, and are read as one share for each row. "
            "If they are the heights of a curve, name the column 'dW/dlogM' or 'dW/dM'."
        )


def _power(table: Table, variable: Column, shares: Column) -> int:
    """Of the variable, by which the file's weights exceed those by number."""
    is_size = variable.meaning in ("diameter", "radius")
    if is_size and shares.meaning == "mass":
        raise InputError(
            f"{table.place()}: diameters do not tell the masses; give a 'number fraction', or for spheres of one "
            "density a 'volume fraction'."
        )
    if not is_size and shares.meaning in ("volume", "intensity"):
        raise InputError(f"{table.place(column=shares)}: weights by {shares.meaning} go with a column 'diameter'.")
    return POWERS[str(shares.meaning)]


def _check_rayleigh(table: Table, diameters: Vector, intensities: Vector) -> None:
    if intensities[diameters > _RAYLEIGH].sum() > _FEW * intensities.sum():
        _warn(
            f"{table.label}: intensities are turned into numbers by Rayleigh's d^6, which undercounts particles above "
            f"{from_internal(_RAYLEIGH, 'nm').m:g} nm; export the instrument's volumes or numbers."
        )


def _check_averages(table: Table, found: Tabulated, weighting: str) -> None:
    """Against those that the file states. One with no unit may be in g/mol or kg/mol."""
    nodes, weights = found.quadrature(0).nodes, found.weights
    is_size = any(column.meaning in ("diameter", "radius") for column in table.columns)
    powers = {f"{weighting} mean": POWERS[weighting]} if is_size else {"mn": 0, "mw": 1}
    own = {name: float(weights @ nodes ** (k + 1) / (weights @ nodes**k)) for name, k in powers.items()}
    own |= {} if is_size else {"pdi": found.dispersity}
    differing = []
    text = "; ".join(table.line(row)[:500] for row in (*table.titles, *table.notes))
    for name, before, number, after in _STATED.findall(text):
        if (average := own.get(name.lower())) is None or not (values := readings(number.rstrip(",")).values()):
            continue
        if name.lower() == "pdi":
            in_its_unit = [average]
        elif is_in(f"1 {before or after}", "length" if is_size else "molar_mass"):
            in_its_unit = [average / to_internal(f"1 {before or after}", None, name)]
        else:
            in_its_unit = [average, average / 1000]
        nearest, stated = max(product(in_its_unit, values), key=lambda pair: min(pair) / max(pair))
        if abs(nearest - stated) > _AGREEMENT * stated:
            differing.append(f"{name} = {number}, but its rows give {nearest:.4g}")
    if differing:
        _warn(f"{table.label} states {'; '.join(differing)}. The rows are used; check what their column means.")
