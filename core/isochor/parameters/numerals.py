"""Numbers as spreadsheets write them, with either decimal mark."""

import math
import re
from collections.abc import Iterable

import attrs

from isochor.errors import InputError

_SIGNS = str.maketrans({"\u2212": "-", "\u2013": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'"})
_SIGNS |= {ord(sign) + 0xFEE0: sign for sign in "0123456789+-.,eE"}  # their full-width forms
_NUMBER = re.compile(r"([-+]?)([0-9.,' ]*[0-9][.,]?)(?:[eEdD]([-+]?[0-9]{1,3}))?")
_LONGEST = 60
_OTHER = {".": ",", ",": "."}
_WORDS = {".": "point", ",": "comma"}


def _digits_pattern(mark: str) -> re.Pattern[str]:
    grouped = rf"[1-9][0-9]{{0,2}}(?:[{_OTHER[mark]}' ][0-9]{{3}})+"
    return re.compile(rf"(?:{grouped}|[0-9]*)(?:[{mark}][0-9]*)?")


_DIGITS = {mark: _digits_pattern(mark) for mark in _OTHER}


def readings(text: str) -> dict[str, float]:
    """The value of the text for each decimal mark that can explain it."""
    match = _NUMBER.fullmatch(text.translate(_SIGNS).strip()) if len(text) <= _LONGEST else None
    if match is None:
        return {}
    sign, digits, exponent = match.groups()
    marks = [mark for mark in _OTHER if _DIGITS[mark].fullmatch(digits)]
    if exponent:  # a mantissa has no thousands
        marks = [mark for mark in marks if _OTHER[mark] not in digits]
    plain = {mark: re.sub(f"[{_OTHER[mark]}' ]", "", digits).replace(mark, ".") for mark in marks}
    return {mark: float(f"{sign}{number}e{exponent or 0}") for mark, number in plain.items()}


@attrs.frozen
class Numerals:
    """A table's way of writing numbers, which settles cells such as 1,234 or else refuses them."""

    decimal_marks: frozenset[str]
    group_marks: frozenset[str]
    likely_mark: str | None

    @classmethod
    def of(cls, cells: Iterable[str], likely_mark: str | None) -> "Numerals":
        """From the cells that can be read in one way only. `likely_mark` serves if there is none."""
        decimal: set[str] = set()
        group: set[str] = set()
        for cell in (cell.translate(_SIGNS) for cell in cells):
            if ("." in cell or "," in cell) and len(found := readings(cell)) == 1:
                (mark,) = found
                decimal.add(mark)
                group.update(_OTHER[mark] * (_OTHER[mark] in cell))
        return cls(frozenset(decimal), frozenset(group), likely_mark)

    def value(self, text: str) -> float:
        found = readings(text)
        if not found or not all(map(math.isfinite, found.values())):
            raise InputError(f"{text[:40]!r} is not a number.")
        if len(set(found.values())) == 1:
            return next(iter(found.values()))
        used = "." if "." in text.translate(_SIGNS) else ","
        marks = self.decimal_marks or {self.likely_mark}
        if used in marks and used not in self.group_marks and (len(marks) == 1 or used == self.likely_mark):
            return found[used]
        if marks == {_OTHER[used]} and used in self.group_marks:
            return found[_OTHER[used]]
        raise InputError(
            f"{text!r} may be {found[used]:g} or {found[_OTHER[used]]:g}, and the other cells do not tell which. "
            f"Leave out the {_WORDS[used]} if it parts thousands, or add a final 0 if it is the decimal mark."
        )
