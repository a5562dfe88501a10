"""What a table says outside its rows: conditions such as "T = 333.15 K", and which component is number 1."""

import re
import unicodedata
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import product
from typing import Any

import attrs
import numpy as np

from isochor.errors import InputError, IsochorWarning
from isochor.fitting.reading.titles import FRACTIONS, column_of
from isochor.naming.identity import reading_of
from isochor.parameters.headers import Column, unit_of
from isochor.parameters.numerals import Numerals
from isochor.parameters.sheets import Row
from isochor.parameters.tables import Table
from isochor.units import Q, from_internal, parse_unit, to_internal

_DIMENSIONS = {"T": "temperature", "p": "pressure", "molality": "mol/kg", "molarity": "density"}
_NUMBER = r"[-+\u2212]?(?:\d{1,3}(?: \d{3})+(?!\d)|\d+)(?:[.,]\d+)*(?:[eE][-+]?\d+)?"
_SECOND_WORD = r"\s+gauge|\s(?:kg|L|dm)\^?[-\u2212]\d"
_UNIT = rf"(?:°\s?|deg\s)?(?:[A-Za-z]+\s?\(g\)|[^\s,;)\d][^\s,;)]*(?<![.:])(?:{_SECOND_WORD})?)"
_EQUATION = re.compile(rf"([^=,;:]+?)\s*[=:]\s*({_NUMBER})\s*({_UNIT})?")
_BARE = re.compile(rf"(?:^|\b(?:at|and|isotherm|isobar)\s+|[(,]\s*(?<!\d,))({_NUMBER})\s*({_UNIT})?", re.I)
_UP_TO = rf"\s*(?:to|-|\u2013|\.\.+)\s*{_NUMBER}(?![\d.,]*-[a-z])"  # and not the locant of a name
_RANGE = re.compile(rf"{_NUMBER}(?:\s*(K|°\s?C|[kM]?Pa|bar|atm){_UP_TO}\s*\1|(?:{_UP_TO})+)")
_NO_CONDITION = re.compile(  # a substance's constant, or a limit
    r"\b(?:(?:critical|triple.point|m(?:ax|in)(?:imum|\.)?) \S+|(?:melting|freezing|boiling) (?:point|temp\S*))$", re.I
)
_OF_ERRORS = re.compile(r"uncertain|accura|precis|error|resolution|within|±|\bu\(", re.I)
_LONGEST_LINE, _LONGEST_NAME = 400, 4  # characters; words
_ROUNDING = 1e-3  # "298 K" is "25 °C"

_Key = tuple[str, Any]  # a column's meaning and owner


def _text(table: Table, row: Row) -> str:
    text = unicodedata.normalize("NFKC", table.line(row)[:_LONGEST_LINE]).lstrip("# ")
    return re.sub(r"\(?(\d[\d.,]*)\s*±\s*[\d.,]*\d\)?", r"\1", text)  # as in "T = (298.15 ± 0.05) K"


def _value(column: Column, number: str, unit: str | None) -> float | None:
    """In molecular units; None if the number or the unit cannot be read."""
    with suppress(InputError):
        value = Numerals.of([number], ".").value(number)
        if column.meaning in FRACTIONS:
            return value / (100 if column.unit or "%" in (unit or "") else 1)
        dimension = _DIMENSIONS[str(column.meaning)]
        quantity = Q(value, parse_unit(unit_of(column.unit or unit, dimension)))
        return float(to_internal(quantity, dimension, column.title))
    return None


def _conditions(text: str) -> Iterator[tuple[_Key, float | None]]:
    """None for a T or p that is stated but cannot be read, or that may be an uncertainty."""
    text = _RANGE.sub("...", text)
    of_errors = _OF_ERRORS.search(text)
    for equation in _EQUATION.finditer(text):
        name, number, unit = equation.groups()
        words = name.split()
        columns = (column_of(0, " ".join(words[first:])) for first in range(len(words)))
        column = next((column for column in columns if column.meaning in (*_DIMENSIONS, "z", "w")), None)
        if column is None or _NO_CONDITION.search(" ".join(words)):
            continue
        value = None if of_errors and of_errors.start() < equation.end(1) else _value(column, number, unit)
        if value is not None or column.meaning in ("T", "p"):
            yield (str(column.meaning), column.owner), value
    for (number, unit), meaning in product([] if of_errors else _BARE.findall(text), ("T", "p")):
        if _value(column := column_of(0, meaning), "1", unit) is not None:
            yield (meaning, None), _value(column, number, unit)


def with_conditions(table: Table, given: Mapping[str, Any]) -> Table:
    """With a column for each condition that a title states for all rows, or a subheading for those below it."""
    present = {(column.meaning, column.owner) for column in table.columns}
    stated: dict[_Key, dict[int, set[float]]] = {}  # by the number of the row that states it
    unread: dict[_Key, Row] = {}
    for row in reversed((*table.titles, *table.notes)):  # so that a later block's error precedes the first's warning
        found = list(_conditions(_text(table, row)))
        is_read = found and all(value is not None or key in present for key, value in found)
        if not is_read and table.header < row.number < table.rows[-1].number:
            _check_subheading(table, row)
        for key, value in (each for each in found if each[0] not in present):
            if value is None:
                unread[key] = row
            else:
                stated.setdefault(key, {}).setdefault(row.number, set()).add(value)
    for (name, _), row in unread.items():
        if (name, None) not in stated and given.get(name) is None:
            message = f"{table.place(row)}: its {name} is not taken as the rows' condition. If it is, pass {name}=."
            warnings.warn(message, IsochorWarning, stacklevel=4)
    for key, by_row in stated.items():
        if (values := _by_block(table, key[0], by_row)) is None:
            continue
        if given.get(key[0]) is None:
            table = _with_column(table, key, values)
        elif key[0] in FRACTIONS or not np.allclose(
            to_internal(given[key[0]], _DIMENSIONS[key[0]], key[0]), values, _ROUNDING, 0
        ):
            rows = " and ".join(map(str, sorted(by_row)))
            raise InputError(f"{table.label} states another {key[0]} in row {rows}; leave out {key[0]}=.")
    return table


def _by_block(table: Table, name: str, by_row: Mapping[int, set[float]]) -> list[float] | None:
    """Each row's value. A footnote counts only alone, and a title that lists several values not at all."""
    single = {number: min(values) for number, values in by_row.items() if len(values) == 1}
    above = {number: value for number, value in single.items() if number < table.rows[-1].number}
    if len(set(single.values())) == 1 and len(single) == len(by_row) and min(above, default=0) < table.rows[0].number:
        return [*single.values()][:1] * len(table.rows)
    unclear = [number for number in by_row.keys() - single.keys() if table.header < number < table.rows[-1].number]
    if not above and not unclear:
        return None
    if unclear or min(above) > table.rows[0].number:
        raise InputError(f"{table.label}: its subheadings do not give every row one {name}; make that a column.")
    return [above[max(number for number in above if number < row.number)] for row in table.rows]


def _with_column(table: Table, key: _Key, values: Sequence[float]) -> Table:
    unit = {"T": "K", "p": "kPa", "molality": "mol/kg", "molarity": "mol/L"}.get(key[0])
    numbers = from_internal(np.array(values), unit).magnitude.tolist() if unit else values
    place = table.columns[-1].place + 1
    rows = [Row(row.number, (*map(row.at, range(place)), x)) for row, x in zip(table.rows, numbers, strict=True)]
    return attrs.evolve(table, rows=rows, columns=[*table.columns, Column(place, key[0], key[0], unit, *key)])


def _check_subheading(table: Table, row: Row) -> None:
    text = _text(table, row)
    is_first, is_numbering = row.number < table.rows[0].number, len(numbered_components(text)) > 1
    if is_first and is_numbering:
        return
    if not is_first and (is_numbering or _EQUATION.search(text) or reading_of(text, False).trusted):
        raise InputError(f"{table.place(row)}: the subheading {text[:60]!r} is not understood; make it a column.")
    if not table.line(row).startswith("#"):
        message = f"{table.place(row)}: {text[:60]!r} is not read. If it changes no row's meaning, start it with '# '."
        warnings.warn(message, IsochorWarning, stacklevel=5)


def numbered_components(text: str) -> dict[int, str]:
    """By place, from "ethanol (1) + water (2)"."""
    found = {}
    for before, number in re.findall(r"([^+]+?)\s*\(([1-9])\)", text):
        words = before.strip(" /-\u2013{,").split()[-_LONGEST_NAME:]
        names = (" ".join(words[first:]).lstrip("{") for first in range(len(words)))
        if name := next((name for name in names if reading_of(name, False).trusted), None):
            found[int(number) - 1] = name
    return found


def components_in_titles(table: Table) -> dict[int, str]:
    above = [row for row in (*table.titles, *table.notes) if row.number < table.rows[0].number]
    return {place: name for row in above for place, name in numbered_components(_text(table, row)).items()}
