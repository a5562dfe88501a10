"""A table's columns as arguments. Each is used, or is known to be harmless, or is reported."""

import re
import warnings
from collections.abc import Collection, Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

import attrs
import numpy as np

from isochor.errors import InputError, IsochorWarning
from isochor.fitting.reading import labels
from isochor.fitting.reading.headings import components_in_titles, with_conditions
from isochor.fitting.reading.thermoml import read_thermoml
from isochor.fitting.reading.titles import FRACTIONS, column_of
from isochor.parameters.headers import Column, unit_of
from isochor.parameters.sheets import Row
from isochor.parameters.storage import PathLike, as_path, is_xml, read_bytes
from isochor.parameters.tables import Table, only_table, read_tables
from isochor.units import Q, parse_unit, to_internal

_CONDITIONS = ("p", "molality", "molarity", "z", "w")  # a class that cannot take one cannot describe the table
_LABELS = ("name", "salt", "solute", "solvent", "polymer", "system", "component")
_CLAPEYRON_UNITS = {"T": "K", "p": "Pa", "density": "mol/m**3", "molality": "mol/kg"}
_THINNEST_LIQUID = 1500  # mol/m^3, about that of hexatriacontane


class Layout(NamedTuple):
    """What a class of measurements takes from a table."""

    kind: str
    dimensions: Mapping[str, tuple[str, ...]]
    measured: Sequence[str]
    fractions: Sequence[str]
    phases: tuple[Collection[str], Collection[str]]  # of the rows that are read, and of those that are left out
    options: Collection[str]


class Contents(NamedTuple):
    """`subjects` are what the table calls its components, by place, and its salt and solvent."""

    label: str
    arguments: dict[str, Any]
    subjects: dict[str | int, str]


def read_columns(
    path: PathLike,
    sheet: str | None,
    layout: Layout,
    given: Mapping[str, Any],
    where: Mapping[str, Any],
    ignore: Sequence[str],
) -> Contents:
    content = read_bytes(file := as_path(path))
    if is_xml(content):
        table = read_thermoml(content, file, layout.kind, where, given)
    else:
        table = _in_clapeyrons_units(only_table(read_tables(content, file, column_of, "T [K], p [bar]"), sheet))
        table = labels.selected(with_conditions(table, given), where)
    ignored = [labels.titled(table, title, "ignore") for title in ignore]
    picked = [c for c in (labels.titled(table, title, "where") for title in where) if c.meaning in (None, "phase")]
    optional = (c for c in table.columns if c.meaning not in (*layout.dimensions, *layout.fractions))
    empty = [column for column in optional if all(table.is_empty(row, column) for row in table.rows)]
    table = attrs.evolve(table, columns=[c for c in table.columns if c not in ignored + picked + empty])
    table = labels.on_stated_basis(_single_phase(table, layout))
    columns = {key: column for key in layout.dimensions if (column := table.find(key))}
    if "density" in layout.measured and "p" in columns and _is_saturated(table):
        del columns["p"]
    _check_unused(table, layout, {key: options for key, options in layout.dimensions.items() if not table.find(key)})
    table = _with_measured_rows(table, columns, layout.measured, given)

    found: dict[str, Any] = {key: _quantities(table, c, layout.dimensions[key]) for key, c in columns.items()}
    for column in (column for column in table.columns if column.meaning in layout.fractions):
        if column.owner in (shares := found.setdefault(str(column.meaning), {})):
            raise InputError(f"{table.place(column=column)}: another column gives this fraction; keep one.")
        shares[column.owner] = [_share(table, row, column) for row in table.rows]
    subjects = _subjects(table, layout, found)
    defaults = {
        "solvent": subjects.get("solvent") if "molality" in found else None,
        "component": subjects.get("solute"),
    }
    defaults["solve_for"] = "T" if "T" in columns and columns["T"].title.startswith("out_") else None
    found |= {key: value for key, value in defaults.items() if value and key in layout.options and key not in given}
    compared = layout.measured[-1]
    if "solve_for" in layout.options:
        compared = "T" if "density" in found else {**found, **given}.get("solve_for", "p")
    if (uncertainty := _uncertainty(table, compared, found, "uncertainty" in given)) is not None:
        found["uncertainty"] = uncertainty
    return Contents(table.label, found, subjects)


def _warn(message: str) -> None:
    warnings.warn(message, IsochorWarning, stacklevel=5)


def _in_clapeyrons_units(table: Table) -> Table:
    """Its estimator's tables state none, and mark what was measured with "out_"."""
    if not any(column.title.startswith("out_") for column in table.columns):
        return table
    for column in (c for c in table.columns if c.meaning == "density" and c.unit is None):
        densities = [table.number(row, column) for row in table.rows if not table.is_empty(row, column)]
        if max(densities, default=np.inf) < _THINNEST_LIQUID:
            raise InputError(f"{table.place(column=column)}: these are too low for mol/m^3; add the unit to the title.")
    columns = [c._replace(unit=c.unit or _CLAPEYRON_UNITS.get(c.meaning or "")) for c in table.columns]
    return attrs.evolve(table, columns=columns)


def _is_saturated(table: Table) -> bool:
    """Then the pressure is a result, and the liquid is at the model's own bubble point."""
    titles = [c.title for c in table.columns if c.meaning in ("p", "density")]
    return any(title.startswith("out_p") or re.search(r"\(l,", title) for title in titles)


def _single_phase(table: Table, layout: Layout) -> Table:
    """The WebBook's isotherms and isobars have a pressure at each temperature too, which is no vapor pressure."""
    if layout.kind == "VaporPressures" and table.find("phase") and len(table.rows) > 1:
        for column in filter(None, map(table.find, ("T", "p"))):
            if len({table.text(row, column) for row in table.rows}) == 1:
                raise InputError(f"{table.place(column=column)}: this is constant, so the states are not saturated.")
    return labels.of_phases(table, *layout.phases)


def _check_unused(table: Table, layout: Layout, absent: Mapping[str, tuple[str, ...]]) -> None:
    for column in table.columns:
        place, remedy = table.place(column=column), f"If it does not matter, pass ignore=[{column.title!r}]."
        if column.meaning == "unfit":
            raise InputError(f"{place}: give mole fractions, or for a liquid mass fractions. {remedy}")
        if column.meaning in _CONDITIONS and column.meaning not in (*layout.dimensions, *layout.fractions):
            is_second_scale = column.meaning in ("molality", "molarity") and any(
                c.meaning in FRACTIONS for c in table.columns
            )
            if not is_second_scale:
                raise InputError(f"{place}: {layout.kind} cannot take this condition. {remedy}")
            _warn(f"{place}: this column is not used. {remedy}")
        if column.meaning is None:
            for key, options in absent.items():
                if any(_has(column, option) for option in options if option != "dimensionless"):
                    raise InputError(f"{place}: if this column is {key}, name it so; else remove it.")
    unknown = [c.title for c in table.columns if not c.meaning]
    if unknown and all(table.find(key) for key in layout.measured[-1:]):
        _warn(f"{table.place()}: some columns are not understood. If they do not matter, pass ignore={unknown}.")


def _with_measured_rows(
    table: Table, columns: Mapping[str, Column], measured: Sequence[str], given: Collection[str]
) -> Table:
    if columns.keys().isdisjoint(measured) or not (measured[-1] in columns or measured[-1] in given):
        titles = ", ".join(repr(column.title) for column in table.columns)
        raise InputError(f"{table.place()}: there is no column {measured[-1]!r} among {titles}; add it, or pass it.")
    last = columns.get(measured[-1])
    rows = [row for row in table.rows if last is None or not table.is_empty(row, last)]
    for row, column in product(set(table.rows) - set(rows), columns.values()):
        if not table.is_empty(row, column):
            table.number(row, column)  # a row is left out for a missing value, never for being garbled
    if not rows:
        raise InputError(f"{table.place()}: the column {measured[-1]!r} is empty.")
    return attrs.evolve(table, rows=rows)


def _subjects(table: Table, layout: Layout, found: dict[str, Any]) -> dict[str | int, str]:
    """Without fractions, a column of names picks pure fluids, and joins `found` as their compositions."""
    subjects: dict[Any, str] = components_in_titles(table)
    for column in (column for column in table.columns if column.meaning in _LABELS):
        if column.meaning == "name" and "z" in layout.fractions and not found.keys() & {"z", "w"}:
            listed = [table.text(row, column) for row in table.rows]
            if "" in listed:
                raise InputError(f"{table.place(table.rows[listed.index('')], column)}: the cell is empty; fill it.")
            found["z"] = {name: [float(other == name) for other in listed] for name in listed}
        elif not (value := labels.only_value(table, column)):
            continue
        elif column.meaning == "system":
            subjects |= dict(enumerate(labels.members(value))) if len(labels.members(value)) > 1 else {}
        elif column.meaning in ("name", "solute") and not layout.fractions:
            subjects["salt"] = value
        else:
            subjects[column.owner if column.meaning == "component" else column.meaning] = value
    return subjects


def _has(column: Column, dimension: str) -> bool:
    try:
        return bool(unit_of(column.unit, dimension))
    except InputError:
        return False


def _quantities(table: Table, column: Column, dimensions: tuple[str, ...]) -> Any:
    unit = table.unit(column, next((d for d in dimensions if _has(column, d)), dimensions[0]))
    numbers = np.array([table.number(row, column, unit) for row in table.rows])
    values = Q(numbers, parse_unit(unit)) if unit else numbers
    if (internal := to_internal(values, None, table.place(column=column))).min() <= 0:
        raise InputError(f"{table.place(table.rows[int(internal.argmin())], column)}: the value must be above zero.")
    return values


def _share(table: Table, row: Row, column: Column) -> float | None:
    if column.meaning == "y" and table.is_empty(row, column):
        return None
    share = table.number(row, column, column.unit or "") / (100 if column.unit else 1)
    if not 0 <= share <= 1:
        raise InputError(f"{table.place(row, column)}: a fraction is from 0 to 1; for percent, add [%] to the title.")
    return share


def _uncertainty(table: Table, compared: str, found: Mapping[str, Any], is_given: bool) -> Any:
    """Relative, of the quantity that is compared."""
    relative = None
    for column in (c for c in table.columns if c.meaning == "uncertainty" and not (is_given and c.owner)):
        is_wanted = relative is None and column.owner in (None, compared) and compared in found
        if is_wanted and (relative := _relative(table, column, found[compared])) is not None:
            continue
        _warn(
            f"{table.place(column=column)}: only one uncertainty is used, that of {compared}, in its unit or in %. "
            f"If this one does not matter, pass ignore=[{column.title!r}]."
        )
    return relative


def _relative(table: Table, column: Column, measured: Any) -> Any:
    """A plain number is relative under "uncertainty" or "ur(p)", and absolute under "u(gamma)"."""
    if column.unit == "relative" or (column.owner is None and column.unit in (None, "-", "1")):
        return _quantities(table, column._replace(unit=None), ("dimensionless",))
    if _has(column, "dimensionless"):
        return _quantities(table, column, ("dimensionless",))
    if not hasattr(measured, "units"):
        return None if column.unit else _quantities(table, column, ("dimensionless",)) / measured
    if not _has(column, dimension := f"{measured.units:D}"):
        return None
    spread = _quantities(table, column, (dimension,))
    step = to_internal(spread, None, "spread") - to_internal(Q(0.0, spread.units), None, "zero")  # of degC too
    return step / to_internal(measured, None, "measured")
