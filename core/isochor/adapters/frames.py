"""Results as pandas tables."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import pint

from isochor.batch import Batch, is_packed, with_numbers
from isochor.equilibrium import CloudPoint, Equilibrium, MembraneEquilibrium, PhaseDiagram
from isochor.equilibrium.results import roles_of
from isochor.errors import InputError, IsochorError, NoSolutionError, suggest
from isochor.solids import SolidEquilibrium
from isochor.state import State
from isochor.units import Q, parse_unit

_Row: TypeAlias = dict[str, Any]

_PROPERTIES = [name for name, value in vars(State).items() if isinstance(value, property) and name[0] != "_"]
_PROPERTIES = [name for name in _PROPERTIES if name not in ("names", "per_mass", "terms")]


def to_dataframe(
    result: Any, properties: Sequence[str] = ("T", "p", "density", "z"), *, units: Mapping[str, str] | None = None
) -> Any:
    """A row for each phase. A point that failed keeps a row, with its `status`.

    A column's name ends in its unit, which `frame.attrs["units"]` holds too.

    Args:
        result: A state, an equilibrium, a batch, a curve, a diagram or a list of those.
        properties: Those of `State` that become columns.
        units: Another unit for any of them, as in {"p": "bar"}.
    """
    try:
        import pandas
    except ImportError as error:
        raise ImportError("to_dataframe needs pandas: pip install 'isochor[pandas]'") from error
    properties = [properties] if isinstance(properties, str) else list(properties)
    for name in properties:
        if name not in _PROPERTIES:
            raise InputError(f"properties: a State has no {name!r} for a table. {suggest(name, _PROPERTIES)}")
    columns = _Columns(units or {})

    def frame_of(part: Any, **labels: int) -> Any:
        if isinstance(part, Batch) and is_packed(part) and isinstance(first := _first(part), State | Equilibrium):
            return pandas.DataFrame(columns.numbers(labels | _whole_columns(part, first, properties)))
        return pandas.DataFrame([columns.numbers(labels | row) for row in _rows(part, properties)])

    if isinstance(result, PhaseDiagram) and result.curves:
        frame = pandas.concat([frame_of(curve, curve=k) for k, curve in enumerate(result.curves)], ignore_index=True)
    else:
        frame = frame_of(result)
    for name in columns.wanted.keys() - columns.seen - set(properties):
        raise InputError(f"units: the table has no {name!r}. {suggest(name, {*columns.seen, *properties})}")
    frame.attrs["units"] = columns.units
    return frame


def _first(batch: Batch[Any]) -> Any:
    """That has an answer."""
    return batch[tuple(map(int, np.unravel_index(batch.ok.argmax(), batch.shape)))] if batch.ok.any() else None


def _whole_columns(batch: Batch[Any], first: State | Equilibrium, properties: list[str]) -> _Row:
    """What `_rows` gives, for a batch whose attributes are read all at once."""
    states = batch.phases if isinstance(first, Equilibrium) else batch
    exists = states.ok.reshape(batch.ok.size, -1)
    points, places = np.nonzero(exists | (np.arange(exists.shape[1]) == 0))  # a point that failed keeps a row

    def column(values: Any) -> Any:
        numbers = np.ma.filled(values, np.nan)
        return numbers.reshape(exists.shape + numbers.shape[len(states.shape) :])[points, places]

    table: _Row = dict(zip(_axes(batch), np.unravel_index(points, batch.shape), strict=True))
    table["status"] = batch.status.ravel()[points]
    if isinstance(first, Equilibrium):
        fractions, labels = column(batch.fractions), [f"phase {k}" for k in range(exists.shape[1])]
        if isinstance(first, CloudPoint):
            parents = np.ma.filled(batch.volume_fractions, 0.0).reshape(exists.shape).argmax(axis=1)
            roles = np.array(["shadow", "parent"], object)[(places == parents[points]).astype(int)]
        else:
            roles = np.array(labels, object)[places]
        table |= {"phase": np.where(exists[points, places], roles, np.nan), "fraction": fractions}
    names = (first.phases[0] if isinstance(first, Equilibrium) else first).names
    for name in properties:
        with contextlib.suppress(NoSolutionError):  # at every point, so there is no column
            values = with_numbers(getattr(states, name), column)
            table[name] = dict(zip(names, values.T, strict=True)) if values.ndim > 1 else values
    return table


def _axes(batch: Batch[Any]) -> list[str]:
    return ["point"] if len(batch.shape) == 1 else [f"point {axis}" for axis in range(len(batch.shape))]


def _rows(result: Any, properties: list[str]) -> Iterator[_Row]:
    def within(labels: _Row, part: Any) -> Iterator[_Row]:
        return (labels | row for row in _rows(part, properties))

    if isinstance(result, State):
        row: _Row = {}
        for name in properties:
            try:
                value = getattr(result, name)
            except NoSolutionError:
                continue  # such as ln_phi at a negative pressure: an empty cell
            row[name] = dict(zip(result.names, value, strict=True)) if np.ndim(value) else value
        yield row
    elif isinstance(result, Equilibrium):
        for role, fraction, phase in zip(roles_of(result), result.fractions, result.phases, strict=True):
            yield from within({"phase": role, "fraction": fraction}, phase)
    elif isinstance(result, SolidEquilibrium):
        for place, (fraction, phase) in enumerate(zip(result.fractions, result.phases, strict=True)):
            yield from within({"phase": f"phase {place}", "fraction": fraction}, phase)
        conditions = {name: getattr(result, name) for name in ("T", "p") if name in properties}
        yield from (
            {"phase": f"solid {name}", "fraction": result.solids[name], **conditions} for name in result.present
        )
    elif isinstance(result, MembraneEquilibrium):
        yield from within({"phase": "inside"}, result.inside)
        yield from within({"phase": "outside"}, result.outside)
    elif isinstance(result, PhaseDiagram):
        for number, curve in enumerate(result.curves):
            yield from within({"curve": number}, curve)
    elif isinstance(result, Batch):
        for index, status in np.ndenumerate(result.status):
            labels = {**dict(zip(_axes(result), index, strict=True)), "status": status}
            try:
                item = result[index]
            except IsochorError:
                yield labels
            else:
                yield from within(labels, {"value": item} if isinstance(item, Real | pint.Quantity) else item)
    elif isinstance(result, list | tuple):
        for number, item in enumerate(result):
            yield from within({"item": number}, item)
    elif isinstance(result, Mapping):  # what a swept function of one's own may return
        yield dict(result)
    else:
        raise InputError(f"to_dataframe takes a state, an equilibrium, a batch, a diagram or a list, not {result!r}.")


class _Columns:
    """Takes the unit off each value and puts it in the column's name."""

    def __init__(self, wanted: Mapping[str, str]) -> None:
        self.wanted = {name: str(unit) for name, unit in wanted.items()}
        self.units: dict[str, str] = {}
        self.seen: set[str] = set()
        self._texts: dict[str, str] = {}

    def numbers(self, row: _Row) -> _Row:
        numbers = {}
        for name, entry in row.items():
            self.seen.add(name)
            parts = {f"{name}[{key}]": v for key, v in entry.items()} if isinstance(entry, dict) else {name: entry}
            for column, value in parts.items():
                if isinstance(value, pint.Quantity) or name in self.wanted:
                    value, unit = self._converted(name, value)
                    column = f"{column} [{unit}]"
                    self.units[column] = unit
                numbers[column] = value
        return numbers

    def _converted(self, name: str, value: Any) -> tuple[Any, str]:
        value = value if isinstance(value, pint.Quantity) else Q(value)
        unit = parse_unit(self.wanted.setdefault(name, f"{value.units:D}"), f"{value.units:D}")
        if name not in self._texts:
            self._texts[name] = f"{unit:~C}"
        try:
            return value.m_as(unit), self._texts[name]
        except pint.DimensionalityError:
            raise InputError(f"units: {name} is in '{value.units:~C}', which is not like '{unit:~C}'.") from None
