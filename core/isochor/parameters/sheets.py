"""Rows of cells from delimited text or a workbook, and back."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from isochor.errors import InputError
from isochor.parameters.storage import MAX_BYTES, MAX_CELLS, write_atomically

MAX_ROWS = 200_000
MAX_COLUMNS = 500

SPACES = "  "  # as a delimiter: columns lined up with two or more spaces
DELIMITERS = ("\t", ";", ",", "|", SPACES)

Cell: TypeAlias = str | float

# What a spreadsheet would run, or turn into a number or a date.
_NOT_KEPT_AS_TEXT = re.compile(r"\s*(?:[=+\-@]|[\d.,:/\- ]+(?:[eE][-+]?\d+)?%?$)|[\t\r']")
_UNCALCULATED = "#formula without a saved value"
_FORMAT_TEXT = re.compile(r'"[^"]*"|\\.')  # which a number format shows as it stands
_FORMAT_PADDING = re.compile(r"[_*].")


class Row(NamedTuple):
    """`number` is the one that an editor shows. Empty cells at the end are left out."""

    number: int
    cells: tuple[Cell, ...]

    def at(self, place: int) -> Cell:
        return self.cells[place] if place < len(self.cells) else ""


def is_workbook(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def _rows(numbered: Iterable[tuple[int, Iterable[Cell]]], label: str) -> Iterator[Row]:
    total = 0
    for number, given in numbered:
        cells = [cell.strip().removeprefix("'").strip() if isinstance(cell, str) else cell for cell in given]
        total += len(cells)
        while cells and cells[-1] == "":
            cells.pop()
        for count, limit, kind in (
            (number, MAX_ROWS, "rows"),
            (len(cells), MAX_COLUMNS, "columns"),
            (total, MAX_CELLS, "cells"),
        ):
            if count > limit:
                raise InputError(f"{label}, row {number}: the table is past the limit of {limit} {kind}.")
        if cells:
            yield Row(number, tuple(cells))


def text_rows(text: str, delimiter: str, label: str) -> Iterator[Row]:
    if text.count("\n") > MAX_ROWS:
        raise InputError(f"{label}: the table is past the limit of {MAX_ROWS} rows.")
    if delimiter == SPACES:
        yield from _rows(enumerate((re.split(r" {2,}", line.strip()) for line in io.StringIO(text)), 1), label)
        return
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)

    def numbered() -> Iterator[tuple[int, list[str]]]:
        start = 1
        for cells in reader:
            # An unclosed quote swallows the rows after it.
            if reader.line_num > start and any(re.search(rf"\n.*\d\s*[{delimiter}]\s*[-\d]", c) for c in cells):
                raise InputError(f"{label}, row {start}: a quote is opened and not closed.")
            yield start, cells
            start = reader.line_num + 1

    try:
        yield from _rows(numbered(), label)
    except csv.Error as error:
        raise InputError(f"{label}, row {reader.line_num}: {error}.") from None


def workbook_rows(content: bytes, path: Path) -> dict[str, list[Row]]:
    """By the name of each visible sheet."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
                raise InputError(f"{path} unpacks to more than the limit of {MAX_BYTES // 2**20} MB; split it.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=flag) for flag in (True, False)
            )
            return {
                sheet.title: list(_rows(enumerate(_cells(sheet, twin), 1), f"{path}, sheet {sheet.title!r}"))
                for sheet, twin in zip(values.worksheets, formulas.worksheets, strict=True)
                if sheet.sheet_state == "visible"
            }
    except InputError:
        raise
    except Exception as error:  # a damaged workbook raises many unrelated types
        raise InputError(f"{path} is not a workbook that can be read ({error}); save it as xlsx or CSV.") from error


def _cells(sheet: Any, twin: Any) -> Iterator[list[Cell]]:
    def content(cell: Any, written: Any) -> Cell:
        if cell.value is None:
            return _UNCALCULATED if written.data_type == "f" and cell.data_type != "str" else ""
        if type(cell.value) not in (int, float):
            return str(cell.value)
        return _as_shown(cell.value, cell.number_format)

    for each in (sheet, twin):
        each.reset_dimensions()  # some programs state them wrongly
    for row, written_row in zip(sheet.iter_rows(), twin.iter_rows(), strict=True):
        yield [content(cell, written) for cell, written in zip(row, written_row, strict=True)]


def _as_shown(value: float, number_format: str) -> Cell:
    """A format's percent sign multiplies by 100, unless it is quoted or escaped."""
    if "%" in _FORMAT_PADDING.sub("", _FORMAT_TEXT.sub("", number_format)):
        return f"{value * 100:.14e}%"
    return f"{value:.14e}%" if "%" in "".join(_FORMAT_TEXT.findall(number_format)) else float(value)


def write_table(path: Path, rows: Iterable[Sequence[Cell | None]]) -> None:
    """As xlsx, or else CSV, by the path's suffix. Text stays text in a spreadsheet, whatever it starts with."""
    if path.suffix.lower() == ".xlsx":
        write_atomically(path, _workbook(rows))
        return
    text = io.StringIO()
    csv.writer(text).writerows(
        ["'" + cell if isinstance(cell, str) and _NOT_KEPT_AS_TEXT.match(cell) else cell for cell in row]
        for row in rows
    )
    write_atomically(path, text.getvalue().encode("utf-8-sig"))


def _workbook(rows: Iterable[Sequence[Cell | None]]) -> bytes:
    import openpyxl
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    book = openpyxl.Workbook()
    for number, row in enumerate(rows, 1):
        for place, value in enumerate(row, 1):
            if isinstance(value, str):
                book.active.cell(number, place, ILLEGAL_CHARACTERS_RE.sub(" ", value)).data_type = "s"
            else:
                book.active.cell(number, place, value)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()
