"""Finds the table in a file: its delimiter, its header below any title rows, and its way of writing numbers."""

import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import islice, pairwise
from pathlib import Path
from typing import TypeAlias

import attrs

from isochor.errors import InputError
from isochor.parameters import headers, sheets
from isochor.parameters.headers import Column
from isochor.parameters.numerals import Numerals, readings
from isochor.parameters.sheets import Row
from isochor.parameters.storage import decode, located
from isochor.units import Q, Quantity, parse_unit

ColumnReader: TypeAlias = Callable[[int, str], Column]  # of a title's place and text

_TITLE_ROWS = 100
_EMPTY = frozenset({"", "-", "--", "\u2013", "\u2014", "n/a", "na", "n.a.", "null", "none"})
_TEXT_COLUMNS = frozenset({"name", "name1", "name2", "cas", "source", "ignored"})
_STATEMENT = re.compile(r"(?!InChI=)[^=]{1,60}(?:\s=|=\s*[-+]?\d)")  # as "T = 298,15 K", which a comma splits


@attrs.frozen(eq=False)
class Table:
    label: str
    titles: Sequence[Row]  # the rows above the header
    header: int
    columns: Sequence[Column]
    rows: Sequence[Row]
    delimiter: str | None
    notes: Sequence[Row] = ()  # comments and subheadings below the header

    def line(self, row: Row) -> str:
        """A title or note as one text."""
        cells = (cell if isinstance(cell, str) else f"{cell:.15g}" for cell in row.cells if cell != "")
        return ("," if self.delimiter == "," else " ").join(cells)

    def check_has_rows(self) -> None:
        if not self.rows:
            raise InputError(f"{self.label}: there are no rows below the header in row {self.header}.")

    def place(self, row: Row | None = None, column: Column | None = None) -> str:
        """For messages. Without a row, the header."""
        return f"{self.label}, row {row.number if row else self.header}" + (f", {column.title!r}" if column else "")

    def find(self, meaning: str) -> Column | None:
        found = [column for column in self.columns if column.meaning == meaning]
        if len(found) > 1:
            titles = " and ".join(repr(column.title) for column in found)
            raise InputError(f"{self.place()}: the columns {titles} both give {meaning}; keep one.")
        return found[0] if found else None

    def text(self, row: Row, column: Column | None) -> str:
        cell = "" if column is None else row.at(column.place)
        return " ".join(cell.split()) if isinstance(cell, str) else f"{cell:.15g}"

    def is_empty(self, row: Row, column: Column) -> bool:
        return self.text(row, column).lower() in _EMPTY

    def unit(self, column: Column, dimension: str | None) -> str:
        with located(self.place(column=column)):
            return headers.unit_of(column.unit, dimension)

    def number(self, row: Row, column: Column, unit: str = "") -> float:
        """The cell's magnitude in `unit`, which is the column's."""
        cell = row.at(column.place)
        if not isinstance(cell, str):
            return cell
        with located(self.place(row, column)):
            if self.is_empty(row, column):
                raise InputError("the cell is empty; fill it or remove the row.")
            if cell.endswith("%") and unit in ("", "percent"):
                return self._numerals.value(cell[:-1]) / (1 if unit else 100)
            return self._numerals.value(cell)

    def quantity(self, row: Row, column: Column, unit: str) -> Quantity:
        number = self.number(row, column, unit)
        return Q(number, parse_unit(unit)) if unit else number

    @cached_property
    def _numerals(self) -> Numerals:
        places = [column.place for column in self.columns if column.meaning not in _TEXT_COLUMNS]
        cells = {cell for row in self.rows for place in places if isinstance(cell := row.at(place), str)}
        return Numerals.of(cells, "," if self.delimiter == ";" else ".")


def read_tables(content: bytes, path: Path, column_of: ColumnReader, example: str) -> list[Table]:
    """One for each sheet that has a header with a known title. `example` is such a header."""
    if sheets.is_workbook(content):
        book = sheets.workbook_rows(content, path)
        found = [_table(f"{path}, sheet {name!r}", rows, None, column_of) for name, rows in book.items()]
    else:
        text = decode(content, path)
        known = {d: _header(_first_rows(text, d), column_of)[0] for d in sheets.DELIMITERS}
        # With no header in sight the commonest is tried, so that a fault that hid the header is named.
        delimiter = max(known, key=known.__getitem__ if any(known.values()) else text.count)
        found = [_table(str(path), list(sheets.text_rows(text, delimiter, str(path))), delimiter, column_of)]
    if not any(found):
        raise InputError(f"{path}: none of the first {_TITLE_ROWS} rows is a header, such as {example!r}.")
    return [table for table in found if table]


def only_table(tables: Sequence[Table], sheet: str | None) -> Table:
    chosen = [table for table in tables if sheet is None or table.label.endswith(f", sheet {sheet!r}")]
    if len(chosen) != 1:
        places = "; ".join(table.label for table in tables)
        raise InputError(f"There are tables in {places}. Name one of the sheets with sheet=.")
    chosen[0].check_has_rows()
    return chosen[0]


def _first_rows(text: str, delimiter: str) -> list[Row]:
    rows: list[Row] = []
    with suppress(InputError):  # a wrong delimiter may break any rule
        for row in islice(sheets.text_rows(text[:200_000], delimiter, ""), _TITLE_ROWS):
            rows.append(row)
    return rows


def _columns(row: Row, column_of: ColumnReader) -> list[Column]:
    titles = [str(cell).lstrip("# ") for cell in row.cells]
    return [column_of(place, title) for place, title in enumerate(titles) if title]


def _header(rows: Sequence[Row], column_of: ColumnReader) -> tuple[int, int]:
    """The greatest number of known titles in a row, and the first row that has so many."""
    best = (0, 0)
    for index, row in enumerate(rows[:_TITLE_ROWS]):
        if len(row.cells) > max(1, best[0]) and not any(map(_is_number, row.cells)):
            known = sum(column.meaning is not None for column in _columns(row, column_of))
            best = (known, index) if known > best[0] else best
    return best


def _is_number(cell: sheets.Cell) -> bool:
    return not isinstance(cell, str) or bool(readings(cell))


def _table(label: str, rows: Sequence[Row], delimiter: str | None, column_of: ColumnReader) -> Table | None:
    known, index = _header(rows, column_of)
    if not known:
        return None
    header, body = rows[index], list(rows[index + 1 :])
    columns = _columns(header, column_of)
    for above, row in pairwise(rows[:index]):
        is_data = len(row.cells) == len(above.cells) > 1 and all(map(_is_number, row.cells))
        if is_data and any(column.meaning for column in _columns(above, column_of)):
            raise InputError(f"{label} has a table in row {above.number} and another in row {header.number}; split it.")
    if body and _is_row_of_units(body[0]):
        units = body.pop(0)
        columns = [_with_unit(column, units, label) for column in columns]
    data, notes = _data_and_notes(body, header, columns, label)
    return Table(label, rows[:index], header.number, columns, data, delimiter, notes)


def _with_unit(column: Column, units: Row, label: str) -> Column:
    below = _unbracketed(str(units.at(column.place)))
    if column.unit and _are_different_units(column.unit, below):
        raise InputError(f"{label}, row {units.number}: {below!r} is not the unit in {column.title!r}; keep one.")
    return column._replace(unit=column.unit or below or None)


def _are_different_units(*texts: str) -> bool:
    try:
        return len({headers.unit_of(text, None) for text in texts} - {""}) > 1
    except InputError:  # a title's brackets may hold something other than a unit
        return False


def _unbracketed(text: str) -> str:
    return text[1:-1] if re.fullmatch(r"\[.*\]|\(.*\)", text) else text


def _is_row_of_units(row: Row) -> bool:
    texts = [cell for cell in row.cells if isinstance(cell, str) and (cell == "1" or not _is_number(cell))]
    return len(texts) == len(row.cells) and any(
        headers.is_usual_unit(_unbracketed(text)) for text in texts[1:] or texts
    )


def _data_and_notes(
    rows: Iterable[Row], header: Row, columns: Sequence[Column], label: str
) -> tuple[list[Row], list[Row]]:
    """Without rules and repeats of the header."""
    data, notes = [], []
    for row in rows:
        filled = [cell for cell in row.cells if not isinstance(cell, str) or cell.strip("-= ")]
        if not filled or row.cells == header.cells:
            continue
        first = str(filled[0])
        is_comment = first.startswith("#") and not first[1:2].isupper()
        is_statement = _STATEMENT.match(first) and len(filled) < max(len(columns), 3)
        if is_comment or is_statement or (len(filled) == 1 and _is_note(filled[0])):
            notes.append(row)
        elif len(row.cells) > columns[-1].place + 1:
            raise InputError(
                f"{label}, row {row.number} has {len(row.cells)} cells, and the header {columns[-1].place + 1}. Give "
                "every column a title, and put quotes round a name or number that contains the delimiter."
            )
        else:
            data.append(row)
    return data, notes


def _is_note(cell: sheets.Cell) -> bool:
    """Data parted by another delimiter also comes as one cell."""
    if not isinstance(cell, str) or any(all(map(_is_number, re.split(marks, cell))) for marks in (r"[\s|;]+", r",\s*")):
        return False
    return not re.search(r"\d\s*[;\t|]\s*\d|\d,\s*\d+[.,]\d", cell)
