"""Particles that stand for several species at once, so that a sum over many is traced once and not for each term.

Their parameters are symbols that a loop will look up. Whatever else a model asks, all members must answer alike.
"""

import functools
import operator
from collections.abc import Callable, Hashable, Sequence
from typing import Any, NoReturn, TypeVar

import attrs
import numpy as np

from isochor.compiler.symbols import ANY_SIDE, SIDES
from isochor.errors import InputError
from isochor.jit.dialect import IndexTable, Indices
from isochor.math import Real, Scalar, as_scalar, rewrite, symbol, where
from isochor.terms import Particle, Site
from isochor.terms.parameters import PairTable, SeveralNames

Answer = TypeVar("Answer", bound=Hashable)

NOT_GIVEN = -1


class NotAlike(Exception):
    """The members on one side of a block gave these different answers; or its tuples did, if there is no `side`."""

    def __init__(self, side: int | None, answers: Any) -> None:
        self.side, self.answers = side, answers


@attrs.frozen(eq=False)
class PairEntry:
    """A pair parameter, and whether it is given, for each tuple of a block."""

    value: Scalar
    is_given: Scalar
    places: Indices  # among the parameters, or `NOT_GIVEN`


@attrs.define(eq=False)
class Block:
    """Tuples of one, two or three different items that a summand treats alike, and what its symbols stand for."""

    members: tuple[list[int], ...]  # the items on each side
    chosen: Any  # which tuples of those it holds, with an axis for each side
    # The summand for each way to give it the sides as arguments, and how often that counts.
    values: dict[tuple[int, ...], tuple[int, Scalar]] = attrs.field(factory=dict)
    warnings: list[tuple[Scalar, str]] = attrs.field(factory=list)
    listed: dict[int, tuple[Scalar, Sequence[Scalar]]] = attrs.field(factory=dict)  # by the symbol's id
    entries: list[PairEntry] = attrs.field(factory=list)

    @functools.cached_property
    def tuples(self) -> IndexTable:
        """A row for each, of its places on the sides."""
        return np.argwhere(self.chosen)

    @property
    def content(self) -> Hashable:
        """Equal for blocks of the same terms."""
        values = tuple((way, count, id(value)) for way, (count, value) in self.values.items())
        listed = tuple(tuple(map(id, own)) for _, own in self.listed.values())
        entries = tuple(entry.places.tobytes() for entry in self.entries)
        return tuple(map(tuple, self.members)), np.packbits(self.chosen).tobytes(), values, listed, entries

    def items_at(self, places: Sequence[int]) -> list[int]:
        return [members[place] for members, place in zip(self.members, places, strict=True)]

    def stand_ins(self, items: Sequence[Any]) -> list[Any]:
        """One for the particles, or the sites, on each side. Two sites of one particle get one stand-in for it."""
        sides = [[items[k] for k in members] for members in self.members]
        if not isinstance(items[0], Site):
            return [Alike(self, side, particles) for side, particles in enumerate(sides)]
        kinds = [_agreed(side, [site.kind for site in sites]) for side, sites in enumerate(sides)]
        owners: list[Any] = [Alike(self, side, [site.species for site in sites]) for side, sites in enumerate(sides)]
        ids = [np.array([id(site.species) for site in sites])[self.tuples[:, k]] for k, sites in enumerate(sides)]
        if len(sides) == 2 and self.agreed(ids[0] == ids[1]):
            owners[1] = owners[0]
        return list(map(Site, owners, kinds))

    def list_values(self, side: int, values: Sequence[Scalar]) -> Scalar:
        if all(value is values[0] for value in values):
            return values[0]
        if any(value.tags for value in values):
            raise TypeError("a parameter varies along a family")
        for own, known in self.listed.values():
            if own.tags == SIDES[side] and all(map(operator.is_, known, values)):
                return own
        own = symbol(("listed", len(self.listed)), SIDES[side])
        self.listed[id(own)] = own, values
        return own

    def list_entries(self, places: Indices) -> PairEntry:
        for entry in self.entries:
            if np.array_equal(entry.places, places):
                return entry
        tags = sum(SIDES[: len(self.members)])
        value, is_given = (symbol((kind, len(self.entries)), tags) for kind in ("pair", "is given"))
        self.entries.append(PairEntry(value, is_given, places))
        return self.entries[-1]

    def agreed(self, answers: Any) -> bool:
        """The one answer of all its tuples."""
        if np.any(answers) and not np.all(answers):
            raise NotAlike(None, np.array(answers))
        return bool(answers[0])

    def for_tuple(self, expressions: Sequence[Scalar], number: int) -> list[Scalar]:
        """What they are for this one of its `tuples`."""
        places = self.tuples[number]
        values = {key: own[places[SIDES.index(name.tags)]] for key, (name, own) in self.listed.items()}
        for entry in self.entries:
            place = int(entry.places[number])
            values[id(entry.value)] = symbol(("parameter", place))
            values[id(entry.is_given)] = as_scalar(place != NOT_GIVEN)
        return rewrite(expressions, lambda node: values.get(id(node)) if node.tags & ANY_SIDE else node)


class Alike:
    """Implements `Particle` for each of the particles on one side of a block."""

    def __init__(self, block: Block, side: int, particles: Sequence[Particle]) -> None:
        self._block, self._side, self._particles = block, side, particles
        self._parts = {tuple(map(id, particles)): self}
        self._read: dict[str, Any] = {}
        self.name = _Names(block, side, [particle.name for particle in particles])
        self.label = _Names(block, side, [particle.label for particle in particles])

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        if name not in self._read:
            try:
                self._read[name] = self._merged([getattr(particle, name) for particle in self._particles])
            except InputError:
                self.has(name)  # those that lack it may be in none of the tuples
                raise
        return self._read[name]

    def has(self, name: str) -> bool:
        return self._agreed(lambda particle: particle.has(name))

    def get(self, name: str, default: Real) -> Any:
        return getattr(self, name) if self.has(name) else as_scalar(default)

    def array(self, name: str) -> Any:
        return self._merged([particle.array(name) for particle in self._particles])

    def fixed(self, name: str, default: Any = None) -> Any:
        return self._agreed(lambda particle: particle.fixed(name, default))

    def fixed_array(self, name: str) -> Any:
        return self._agreed(lambda particle: particle.fixed_array(name))

    def _agreed(self, ask: Callable[[Particle], Answer]) -> Answer:
        return _agreed(self._side, [ask(particle) for particle in self._particles])

    def _merged(self, values: Sequence[Any]) -> Any:
        """One value for all members' parameters, beads, or tuples of those."""
        _agreed(self._side, [len(value) if isinstance(value, tuple) else None for value in values])
        if isinstance(values[0], tuple):
            return tuple(self._merged(column) for column in zip(*values, strict=True))
        if isinstance(values[0], Scalar):
            return self._block.list_values(self._side, values)
        _agreed(self._side, list(map(operator.is_, values, self._particles)))  # a chain without beads is its own bead
        if (key := tuple(map(id, values))) not in self._parts:
            self._parts[key] = Alike(self._block, self._side, values)
        return self._parts[key]


def _agreed(side: int, answers: Sequence[Answer]) -> Answer:
    if len(set(answers)) > 1:
        raise NotAlike(side, answers)
    return answers[0]


class _Names(SeveralNames):
    """They can be compared, extended to those of sites, and looked up in a pair table. Any other use raises."""

    def __init__(self, block: Block, side: int, names: list[str]) -> None:
        self._block, self.side, self.names = block, side, names

    def __repr__(self) -> NoReturn:
        raise TypeError("it reads the text of a name")

    def __add__(self, suffix: str) -> "_Names":
        return _Names(self._block, self.side, [name + suffix for name in self.names])

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, _Names):
            return _agreed(self.side, [name == other for name in self.names])
        if other.side == self.side:
            return _agreed(self.side, list(map(operator.eq, self.names, other.names)))
        return self._block.agreed(self._by_tuple(operator.eq, other))

    __hash__ = None  # type: ignore[assignment]

    def are_in(self, table: PairTable, others: Any) -> bool:
        given = set(table)
        return bool(given) and self._block.agreed(self._by_tuple(lambda a, b: table.key(a, b) in given, others))

    def look_up(self, table: PairTable, others: Any, default: Real | None) -> Scalar:
        def place(first: str, second: str) -> int:
            value = table(first, second, None if default is None else 0)
            return value.payload[1] if value.op == "symbol" else NOT_GIVEN

        otherwise = as_scalar(0 if default is None else default)
        if default is not None and not table:
            return otherwise
        if (is_missing := (places := self._by_tuple(place, others)) == NOT_GIVEN).all():
            return otherwise
        entry = self._block.list_entries(places)
        return where(entry.is_given, entry.value, otherwise) if is_missing.any() else entry.value

    def _by_tuple(self, ask: Callable[[str, str], Any], others: "_Names") -> Any:
        """It is asked once for each two names."""
        (firsts, rows), (seconds, columns) = (np.unique(own.names, return_inverse=True) for own in (self, others))
        tuples, firsts, seconds = self._block.tuples, firsts.tolist(), seconds.tolist()
        codes = rows[tuples[:, self.side]] * len(seconds) + columns[tuples[:, others.side]]
        asked, places = np.unique(codes, return_inverse=True)
        return np.array([ask(firsts[k // len(seconds)], seconds[k % len(seconds)]) for k in asked.tolist()])[places]
