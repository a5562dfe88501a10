"""Array inputs: broadcasting, work shared among threads, and results with a status for each point."""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from operator import itemgetter, methodcaller
from typing import Any, Generic, TypeAlias, TypeVar, cast, overload

import attrs
import numpy as np
import pint
from numpy.typing import NDArray

from isochor.display import batch_html
from isochor.errors import ConvergenceError, InputError, IsochorError, NoSolutionError
from isochor.naming.components import is_pandas, labels_of, unwrapped
from isochor.threads import in_chunks
from isochor.units import Q, adopted

Item = TypeVar("Item")
Other = TypeVar("Other")

_STATUS = {InputError: "bad input", NoSolutionError: "no solution", ConvergenceError: "not converged"}

Step: TypeAlias = Callable[[Any], Any]  # from a result to an attribute, an entry or what a call gives


@attrs.frozen
class Attribute:
    name: str

    def __call__(self, item: Any) -> Any:
        return getattr(item, self.name)


class Packed(Sequence[Any]):
    """Items that are kept as bare numbers. An object is made only for one that is asked for."""

    phase_places: Any = None  # if the items are the phases of points: a row for each point, -1 past its last phase

    @abstractmethod
    def take(self, items: Any) -> "Packed": ...

    @abstractmethod
    def read(self, step: Step) -> Any:
        """The step of all items at once: further packed items, or a new array with NaN for what an item would refuse.

        None if they must take it one by one.
        """

    def refused(self) -> list[int]:
        """The items that may raise an error when they are made."""
        return []


class Batch(Generic[Item]):
    """Results at many points. `batch[i]` is one result, or raises that point's error.

    Any attribute or method of a result reads across all points: numbers as an array that is masked where a point
    failed, and other things as a further batch.
    """

    def __init__(
        self,
        items: Sequence[Any],
        shape: tuple[int, ...] | None = None,
        errors: Mapping[int, IsochorError] | None = None,
    ) -> None:
        self._items, self._errors = items, errors or {}
        self.shape = (len(items),) if shape is None else shape

    @property
    def ok(self) -> NDArray[np.bool_]:
        """True where the point has an answer."""
        ok = np.ones(math.prod(self.shape), bool)
        ok[list(self._errors)] = False
        return ok.reshape(self.shape)

    @property
    def status(self) -> NDArray[np.object_]:
        """At each point "ok", "bad input", "no solution" or "not converged"."""
        status = np.full(math.prod(self.shape), "ok", dtype=object)
        for place, error in self._errors.items():
            status[place] = next((text for kind, text in _STATUS.items() if isinstance(error, kind)), "failed")
        return status.reshape(self.shape)

    @property
    def errors(self) -> dict[tuple[int, ...], IsochorError]:
        """The error of each point that failed, by its index."""
        return {tuple(map(int, np.unravel_index(k, self.shape))): error for k, error in sorted(self._errors.items())}

    def __len__(self) -> int:
        return self.shape[0]

    @overload
    def __getitem__(self, index: int | tuple[int, ...]) -> Item: ...
    @overload
    def __getitem__(self, index: slice | NDArray[np.bool_]) -> "Batch[Item]": ...
    @overload
    def __getitem__(self, index: Any) -> Any: ...
    def __getitem__(self, index: Any) -> Any:
        # As in states.terms["MSA"].
        if isinstance(index, str) or (isinstance(index, tuple) and all(isinstance(part, str) for part in index)):
            return self._read(itemgetter(index))
        if _is_point(index, self.shape):
            places = np.ravel_multi_index(tuple(np.ravel(index)), self.shape)
        else:
            places = np.arange(math.prod(self.shape)).reshape(self.shape)[index]
        if places.ndim:
            flat = places.ravel().tolist()
            errors = {k: self._errors[flat[k]] for k in np.flatnonzero(~self.ok.ravel()[places]).tolist()}
            if isinstance(self._items, Packed):
                return Batch(self._items.take(places.ravel()), places.shape, errors)
            return Batch([None if k in errors else self._items[p] for k, p in enumerate(flat)], places.shape, errors)
        place = int(places)
        if place in self._errors:
            raise self._errors[place]
        return self._items[place]

    def __iter__(self) -> Iterator[Item]:
        return (self[k] for k in range(len(self)))

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return self._read(Attribute(name))

    def _read(self, step: Step) -> Any:
        """As `map`, but at array speed where the items are packed."""
        try:
            with np.errstate(all="ignore"):
                values = self._items.read(step) if isinstance(self._items, Packed) else None
        except (NoSolutionError, ConvergenceError):  # which may be the fault of a few points
            values = None
        if values is None:
            return self.map(step)
        if isinstance(values, Packed):
            return self._of_packed(values)
        numbers = getattr(values, "magnitude", values)
        is_missing = np.isnan(np.ma.getdata(numbers))
        if not self._errors and len(self.shape) == 1 and not np.ma.isMaskedArray(numbers) and not is_missing.any():
            return values
        is_missing |= np.ma.getmask(numbers)
        is_missing[list(self._errors)] = True
        if is_missing.all() and is_missing.size and self.ok.any():
            step(self._items[int(self.ok.argmax())])  # says why no point has it
        return _shaped(with_numbers(values, lambda own: np.ma.masked_array(own, is_missing)), self.shape)

    def _of_packed(self, items: Packed) -> "Batch[Any]":
        if items.phase_places is not None:
            return self._with_phases(items, items.phase_places < 0)
        errors = dict(self._errors)
        for place in sorted(set(items.refused()) - errors.keys()):
            try:
                items[place]
            except (NoSolutionError, ConvergenceError) as error:
                errors[place] = error
        if len(errors) == len(items) > len(self._errors):
            raise errors[int(self.ok.argmax())]
        return Batch(items, self.shape, errors)

    def __dir__(self) -> list[str]:
        solved = (self._items[place] for place in range(math.prod(self.shape)) if place not in self._errors)
        return sorted({*super().__dir__(), *(name for name in dir(next(solved, None)) if not name.startswith("_"))})

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return self._read(methodcaller("__call__", *args, **kwargs))

    def each(self, function: Callable[[Item], Other]) -> "Batch[Other]":
        """The function of each result, as a batch of the same shape in which a point may fail."""
        errors, values = dict(self._errors), []
        for place in range(math.prod(self.shape)):
            try:
                values.append(None if place in errors else function(self._items[place]))
            except (NoSolutionError, ConvergenceError) as error:
                errors[place] = error
                values.append(None)
        return Batch(values, self.shape, errors)

    def map(self, function: Callable[[Item], Any]) -> Any:
        """The function of each result, gathered as an attribute is."""
        results = self.each(function)
        errors, values = results._errors, list(results._items)
        present = [value for value in values if value is not None]
        if errors and len(errors) == len(values):
            raise errors[int(self.ok.argmax())]  # that of the function, unless no point was solved
        if present and type(present[0]) is tuple and all(hasattr(part, "density") for part in present[0]):
            return results._by_phase(values)
        if not present or not isinstance(present[0], pint.Quantity | np.ndarray | float | int):
            return results
        unit = getattr(present[0], "units", None)
        numbers = [np.asarray(value if unit is None else value.m_as(unit)) for value in present]
        # Points may differ in their number of phases.
        stacked = np.ma.masked_all(
            (len(values), *np.max([n.shape for n in numbers], axis=0).astype(int)), numbers[0].dtype
        )
        for place, number in zip((k for k, value in enumerate(values) if value is not None), numbers, strict=True):
            stacked[cast(Any, (place, *map(slice, number.shape)))] = number
        return _shaped(stacked if unit is None else Q(stacked, unit), self.shape)

    def _by_phase(self, points: list[Any]) -> "Batch[Any]":
        width = max(len(phases or ()) for phases in points)
        items = [phase for phases in points for phase in [*(phases or ()), *[None] * width][:width]]
        return self._with_phases(items, np.reshape([phase is None for phase in items], (-1, width)))

    def _with_phases(self, items: Sequence[Any], is_absent: NDArray[np.bool_]) -> "Batch[Any]":
        """With a last axis over the phases, as `fractions` has."""
        absent, width = NoSolutionError("This point has fewer phases."), is_absent.shape[1]
        missing = {k: self._errors.get(k // width, absent) for k in np.flatnonzero(is_absent).tolist()}
        return Batch(items, (*self.shape, width), missing)

    def _repr_html_(self) -> str:
        return batch_html(self)

    def __repr__(self) -> str:
        return f"{type(self).__name__}(shape={self.shape}, failed={len(self._errors)})"


def is_packed(batch: Batch[Any]) -> bool:
    """Whether its items are kept as bare numbers."""
    return isinstance(batch._items, Packed)


def _is_point(index: Any, shape: tuple[int, ...]) -> bool:
    parts = index if isinstance(index, tuple) else (index,)
    return len(parts) == len(shape) and all(type(k) is int and 0 <= k < n for k, n in zip(parts, shape, strict=True))


def with_numbers(values: Any, function: Callable[[Any], Any]) -> Any:
    """The function of an array, which keeps its unit if it has one."""
    return Q(function(values.magnitude), values.units) if isinstance(values, pint.Quantity) else function(values)


def _shaped(values: Any, shape: tuple[int, ...]) -> Any:
    """From a masked array with a row for each point. It stays one only if something is masked."""
    return with_numbers(values, lambda own: (own if np.ma.is_masked(own) else own.data).reshape(shape + own.shape[1:]))


def is_array(value: Any, point_dimensions: int = 0) -> bool:
    """Whether the argument holds more than one point's value."""
    if value is None or type(value) is str:
        return False
    if type(value) is list and point_dimensions:
        if not value or type(value[0]) is float:
            return False
        return isinstance(value[0], (list, tuple, np.ndarray)) or hasattr(value[0], "keys")
    if isinstance(value, pint.Quantity):
        value = value.magnitude
        return isinstance(value, np.ndarray) and value.ndim > point_dimensions
    return (isinstance(value, np.ndarray) or is_pandas(value)) and bool(value.ndim > point_dimensions)


def _labelled_rows(value: Any, name: str) -> tuple[list[Any] | None, Any]:
    """The components' labels and the bare rows, of a DataFrame or of a list of compositions by name."""
    if type(value) is not list:
        return labels_of(value, name), value.to_numpy(na_value=np.nan) if is_pandas(value) else value
    rows = [unwrapped(row, name) for row in value]
    if not any(isinstance(row, Mapping) for row in rows):
        return None, rows
    if not all(isinstance(row, Mapping) for row in rows):
        raise InputError(f"{name} must have names in every row or in none.")
    labels = list(dict.fromkeys(label for row in rows for label in row))
    return labels, [[row.get(label, 0.0) for label in labels] for row in rows]


def numbers_of(values: Any, name: str) -> Any:
    """An array of floats, with NaN for what is masked."""
    refusal = InputError(f"{name} must be a rectangular array of numbers.")
    if isinstance(values, list | tuple) and any(getattr(item, "dimensionality", None) for item in values):
        raise refusal
    try:
        array = values if type(values) is np.ndarray else np.ma.asarray(values)
        if array.dtype.kind in "iufO":
            return np.ma.filled(array.astype(float, copy=False), np.nan)
    except (TypeError, ValueError):
        pass
    raise refusal


class Points:
    """Arguments broadcast against each other. The last axis of those named in `vectors` runs over the components."""

    def __init__(self, arguments: Mapping[str, Any], vectors: Sequence[str] = ("z", "w", "densities")) -> None:
        self.fixed = {name: v for name, v in arguments.items() if v is not None and not is_array(v, name in vectors)}
        self.units, self._given = {}, dict(arguments)
        self._labels: dict[str, list[Any] | None] = {}
        arrays: dict[str, Any] = {}
        for name in arguments.keys() - self.fixed.keys():
            if (value := arguments[name]) is not None:
                if name in vectors:
                    self._labels[name], value = _labelled_rows(value, name)
                value = self._given[name] = adopted(value) if isinstance(value, pint.Quantity) else value
                self.units[name] = getattr(value, "units", None)
                arrays[name] = numbers_of(getattr(value, "magnitude", value), name)
        shapes = {name: array.shape[:-1] if name in vectors else array.shape for name, array in arrays.items()}
        try:
            self.shape = np.broadcast_shapes(*shapes.values())
        except ValueError:
            raise InputError(f"The arrays do not broadcast; their shapes are {dict(sorted(shapes.items()))}.") from None
        self.size = math.prod(self.shape)
        self.arrays: dict[str, Any] = {}
        for name, array in arrays.items():
            tail = array.shape[-1:] if name in vectors else ()
            if array.shape != (self.size, *tail) or len(self.shape) != 1:
                array = np.broadcast_to(array, self.shape + tail).reshape(self.size, *tail)
            self.arrays[name] = array

    def at(self, place: int) -> dict[str, Any]:
        """The arguments of one point."""
        return self.fixed | {name: self.one(name, place) for name in self.arrays}

    def one(self, name: str, place: int) -> Any:
        if name not in self.arrays:
            return self.fixed.get(name)
        value = self._with_unit(name, self.arrays[name][place])
        return dict(zip(labels, value, strict=True)) if (labels := self._labels.get(name)) else value

    def column(self, name: str) -> Any:
        """One argument at all points, with 1 in the place of what is not finite; and where that is."""
        if name in self.fixed:
            return self.fixed[name], np.zeros(self.size, bool)
        is_bad = ~np.isfinite(self.arrays[name])
        if getattr(self._given[name], "magnitude", None) is self.arrays[name] and not is_bad.any():
            return self._given[name], is_bad
        return self._with_unit(name, np.where(is_bad, 1.0, self.arrays[name])), is_bad

    def _with_unit(self, name: str, values: Any) -> Any:
        return values if self.units[name] is None else Q(values, self.units[name])

    def solve_each(
        self, solve: Callable[..., Any], places: Sequence[int]
    ) -> tuple[dict[int, Any], dict[int, IsochorError]]:
        """Results and errors by place. A mistake that every point shares is raised at once."""
        results, errors = {}, {}

        def run(chunk: slice) -> None:
            for place in places[chunk]:
                try:
                    results[place] = solve(**self.at(place))
                except IsochorError as error:
                    errors[place] = error.with_traceback(None)

        in_chunks(run, len(places))
        if errors and len(errors) == self.size and all(isinstance(error, InputError) for error in errors.values()):
            raise errors[0]
        return results, errors

    def each(self, solve: Callable[..., Item]) -> Batch[Item]:
        results, errors = self.solve_each(solve, range(self.size))
        return Batch([results.get(place) for place in range(self.size)], self.shape, errors)
