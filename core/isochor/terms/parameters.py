"""Fields of a contribution that stay adjustable after its code is compiled."""

import copy
import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, Protocol

import attrs

from isochor.errors import InputError
from isochor.math import Real, Scalar, as_scalar
from isochor.naming.components import component_named, find_component, is_pandas, labels_of, unwrapped
from isochor.units import Quantity, checked, positive, to_internal

DIMENSION = "isochor.dimension"


class Named(Protocol):
    """A particle or an association site."""

    @property
    def name(self) -> str: ...


class SeveralNames(ABC):
    """The `name` of a particle that stands for several, while a loop over their pairs is traced."""

    @abstractmethod
    def are_in(self, table: "PairTable", others: Any) -> bool: ...

    @abstractmethod
    def look_up(self, table: "PairTable", others: Any, default: Real | None) -> Scalar: ...


def parameter(dimension: str = "dimensionless", *, default: Any = attrs.NOTHING, above_zero: bool = False) -> Any:
    """An attrs field that takes a quantity. Inside `helmholtz` it is a traced value in molecular units.

    `dimension` is any unit, or one of length, temperature, pressure, energy, volume, density and molar_mass.
    """

    def convert(value: Any, field: Any) -> Any:
        if value is None and default is None:
            return None
        if above_zero:
            positive(value, dimension, field.name)
        return checked(value, dimension, field.name)

    converter: Any = attrs.Converter(convert, takes_field=True)
    return attrs.field(default=default, converter=converter, metadata={DIMENSION: dimension})


def pair_parameter(
    dimension: str = "dimensionless",
    *,
    also: Callable[[Any], bool] | None = None,
    ordered: bool = False,
    keyword_only: bool = False,
) -> Any:
    """An attrs field that takes a mapping from two names to a quantity, and holds a `PairTable`.

    Args:
        dimension: As for `parameter`.
        also: A value that it accepts, such as the name of a rule, is kept as it is, to be read as `table[a, b]`.
        ordered: Whether (a, b) and (b, a) are two entries.
        keyword_only: Whether it stays out of the positional arguments, as a field added to a released class must.
    """

    def convert(value: Any, field: Any) -> PairTable:
        kind = OrderedPairTable if ordered else PairTable
        pairs = checked_pairs({} if value is None else value, dimension, field.name, also, ordered=ordered)
        return kind(pairs, sources=value.sources if isinstance(value, PairTable) else {})

    converter: Any = attrs.Converter(convert, takes_field=True)
    return attrs.field(default=None, converter=converter, metadata={DIMENSION: dimension}, kw_only=keyword_only or None)


def checked_pairs(
    given: Any, dimension: str | None, name: str, also: Callable[[Any], bool] | None = None, *, ordered: bool = False
) -> tuple[tuple[tuple[str, str], Quantity], ...]:
    example = f"as in {name}={{('methane', 'butane'): ...}}"
    if ordered and type(given) is PairTable:
        given = {**given, **{(b, a): value for (a, b), value in given.items()}}
    if not isinstance(given := _by_pair(given, name), Mapping):
        raise InputError(f"{name} must be a mapping keyed by two names, {example}.")
    pairs: dict[tuple[str, str], Quantity] = {}
    for key, value in given.items():
        if not (isinstance(key, tuple) and len(key) == 2 and all(isinstance(part, str) for part in key)):
            raise InputError(f"{name}: the key {key!r} must be two names, {example}.")
        stored = value if also and also(value) else checked(value, dimension, f"{name}[{key}]")
        if pairs.setdefault(key if ordered else PairTable.key(*key), stored) != stored:
            raise InputError(f"{name} gives {key} two different values, one in each order; keep one.")
    return tuple(sorted(pairs.items()))


def _by_pair(given: Any, name: str) -> Any:
    """A labelled matrix may be full or a triangle, whose other half is empty or all zero."""
    if not is_pandas(given) or given.ndim == 1 or labels_of(given, name) is None:
        return unwrapped(given, name)
    cells = [((row, column), value) for column in given for row, value in given[column].dropna().items()]
    ranks = {label: rank for rank, label in enumerate(given)}
    sides = {ranks.get(row, -1) < ranks[column] for (row, column), value in cells if value != 0 and row != column}
    return {key: value for key, value in cells if value != 0 or (len(sides) > 1 and key[0] != key[1])}


def with_own_names(value: Any, names: Sequence[str], label: str = "") -> Any:
    """A term, or a part of one, whose pair tables call each species or bead by the one of `names` that it is."""
    if isinstance(value, PairTable):
        keys = {pair: value.key(*(_own_name(part, names, label) for part in pair)) for pair in value}
        if all(pair == key for pair, key in keys.items()):
            return value
        pairs: dict[tuple[str, str], Quantity] = {}
        for pair, key in keys.items():
            if pairs.setdefault(key, value[pair]) != value[pair]:
                raise InputError(f"{label} gives {key} two different values, under other names; keep one.")
        return value.of(dict(sorted(pairs.items())), {keys[p]: s for p, s in value.sources.items() if p in keys})
    if type(value) in (tuple, list):
        items = [with_own_names(item, names, label) for item in value]
        return value if all(map(operator.is_, items, value)) else type(value)(items)
    renamed = value
    for field in attrs.fields(type(value)) if attrs.has(type(value)) else ():
        if (new := with_own_names(held := getattr(value, field.name), names, field.name)) is not held:
            renamed = copy.copy(renamed)
            object.__setattr__(renamed, field.name, new)
    return renamed


def _own_name(key: str, names: Sequence[str], label: str) -> str:
    """A site is "species:kind"."""
    owner, colon, kind = key.rpartition(":")
    if key not in names and owner and (name := find_component(owner, names)):
        return name + colon + kind
    return component_named(key, names, label)


@attrs.frozen(repr=False, slots=False)
class PairTable(Mapping[tuple[str, str], Quantity]):
    """Symmetric values keyed by two names. Inside `helmholtz`, `table(a, b)` is the traced value for two particles."""

    _pairs: tuple[tuple[tuple[str, str], Quantity], ...]
    _trace: Callable[[tuple[str, str], float], Scalar] | None = attrs.field(default=None, eq=False)
    sources: Mapping[tuple[str, str], str] = attrs.field(factory=dict, eq=False)
    _by_key: dict[tuple[str, str], Quantity] = attrs.field(
        init=False, eq=False, default=attrs.Factory(lambda self: dict(self._pairs), takes_self=True)
    )

    @staticmethod
    def key(first: str, second: str) -> tuple[str, str]:
        """That under which this pair is held."""
        return (first, second) if first <= second else (second, first)

    @classmethod
    def of(cls, values: Mapping[tuple[str, str], Any], sources: Mapping[tuple[str, str], str]) -> "PairTable":
        """Values with the source of each, for a `pair_parameter` field to check."""
        pairs = {cls.key(*key): value for key, value in values.items()}
        return cls(tuple(pairs.items()), sources={cls.key(*key): text for key, text in sources.items() if text})

    def __getitem__(self, key: tuple[str, str]) -> Quantity:
        return self._by_key[self.key(*key)]

    def __iter__(self) -> Iterator[tuple[str, str]]:
        return iter(self._by_key)

    def __len__(self) -> int:
        return len(self._pairs)

    def __repr__(self) -> str:
        return repr(self._by_key)

    def has(self, a: Named, b: Named) -> bool:
        """Whether this pair was given."""
        first: str | SeveralNames = a.name
        return first.are_in(self, b.name) if isinstance(first, SeveralNames) else (first, b.name) in self

    def __call__(self, a: Named | str, b: Named | str, default: Real | None = None) -> Scalar:
        """For two particles or names. A pair that was not given has `default`, or else a zero that a fit can move."""
        assert self._trace is not None, "a pair parameter is called only inside helmholtz"
        first: str | SeveralNames = a if isinstance(a, str) else a.name
        second = b if isinstance(b, str) else b.name
        if isinstance(first, SeveralNames):
            return first.look_up(self, second, default)
        key = self.key(first, second)
        if key in self._by_key:
            return self._trace(key, to_internal(self._by_key[key], None, str(key)))
        if default is None and key[0] != key[1]:
            return self._trace(key, 0.0)
        return as_scalar(0 if default is None else default)


class OrderedPairTable(PairTable):
    """One in which (a, b) and (b, a) are two entries."""

    @staticmethod
    def key(first: str, second: str) -> tuple[str, str]:
        return first, second
