"""Particles that stand for several species at once, so that a pair sum over many is traced once and not for each pair.

Their parameters are symbols that a loop will look up. Whatever else a model asks, all members must answer alike.
"""

import functools
import operator
from collections.abc import Callable, Hashable, Sequence
from typing import Any, NoReturn, TypeVar

import attrs
import numpy as np

from isochor.compiler.symbols import member_bit
from isochor.jit.dialect import IndexTable
from isochor.math import Real, Scalar, as_scalar, symbol, where
from isochor.terms import Particle
from isochor.terms.parameters import PairTable, SeveralNames

Answer = TypeVar("Answer", bound=Hashable)

SIDES = member_bit(1), member_bit(2)  # the tags of a pair's first and second species
NOT_GIVEN = -1


class NotAlike(Exception):
    """The members on one side of the pairs gave these different answers."""

    def __init__(self, side: int, answers: Sequence[Hashable]) -> None:
        self.side, self.answers = side, answers


@attrs.frozen(eq=False)
class PairEntry:
    """A pair parameter, and whether it is given, for each pair of a block."""

    value: Scalar
    is_given: Scalar
    places: IndexTable  # among the parameters, or `NOT_GIVEN`


@attrs.define(eq=False)
class Block:
    """The pairs of one kind of species with another, and what the symbols of their summand stand for."""

    members: tuple[list[int], list[int]]  # places among the densities, for each side
    summand: Scalar = attrs.field(default=as_scalar(0), init=False)
    listed: dict[int, tuple[Scalar, Sequence[Scalar]]] = attrs.field(factory=dict, init=False)  # by the symbol's id
    entries: list[PairEntry] = attrs.field(factory=list, init=False)

    def list_values(self, side: int, values: Sequence[Scalar]) -> Scalar:
        if all(value is values[0] for value in values):
            return values[0]
        for own, known in self.listed.values():
            if own.tags == SIDES[side] and all(map(operator.is_, known, values)):
                return own
        own = symbol(("listed", len(self.listed)), SIDES[side])
        self.listed[id(own)] = own, values
        return own

    def list_entries(self, places: IndexTable) -> PairEntry:
        value, is_given = (symbol((kind, len(self.entries)), sum(SIDES)) for kind in ("pair", "is given"))
        self.entries.append(PairEntry(value, is_given, places))
        return self.entries[-1]

    @functools.cached_property
    def are_unlike(self) -> Any:
        """Which pairs are of two species. Those of a species with itself are traced apart."""
        return np.not_equal.outer(*self.members)

    def agreed(self, answers: Any) -> bool:
        """The one answer of all its pairs."""
        if len(found := np.unique(answers[self.are_unlike])) == 1:
            return bool(found[0])
        side = 0 if (answers != answers[0]).any() else 1
        raise NotAlike(side, [row.tobytes() for row in (answers.T if side else answers)])


class Alike:
    """Implements `Particle` for each of the particles on one side of a block."""

    def __init__(self, block: Block, side: int, particles: Sequence[Particle]) -> None:
        self._block, self._side, self._particles = block, side, particles
        self._parts = {tuple(map(id, particles)): self}
        self.name = _Names(block, side, [particle.name for particle in particles])
        self.label = _Names(block, side, [particle.label for particle in particles])

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return self._merged([getattr(particle, name) for particle in self._particles])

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
    """They can be compared, and looked up in a pair table. Any other use raises."""

    def __init__(self, block: Block, side: int, names: list[str]) -> None:
        self._block, self.side, self.names = block, side, names

    def __repr__(self) -> NoReturn:
        raise TypeError("Several names have no one text.")

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, _Names):
            return _agreed(self.side, [name == other for name in self.names])
        if other.side == self.side:
            return _agreed(self.side, list(map(operator.eq, self.names, other.names)))
        return self._block.agreed(self._oriented(np.equal.outer(self.names, other.names)))

    __hash__ = None  # type: ignore[assignment]

    def are_in(self, table: PairTable, others: Any) -> bool:
        return self._block.agreed(self._places(table, others, has_default=True) != NOT_GIVEN)

    def look_up(self, table: PairTable, others: Any, default: Real | None) -> Scalar:
        places = self._places(table, others, has_default=default is not None)
        otherwise = as_scalar(0 if default is None else default)
        if (places == NOT_GIVEN).all():
            return otherwise
        entry = self._block.list_entries(places)
        return where(entry.is_given, entry.value, otherwise)

    def _places(self, table: PairTable, others: "_Names", *, has_default: bool) -> IndexTable:
        if others.side == self.side:
            raise TypeError("A loop looks up pairs of its two species only.")
        if has_default and not table:
            return np.full(self._block.are_unlike.shape, NOT_GIVEN)
        (firsts, rows), (seconds, columns) = (np.unique(n.names, return_inverse=True) for n in (self, others))
        default, seconds = 0 if has_default else None, seconds.tolist()
        found = ([table(a, b, default) for b in seconds] for a in firsts.tolist())
        places = [[value.payload[1] if value.op == "symbol" else NOT_GIVEN for value in row] for row in found]
        return self._oriented(np.array(places)[np.ix_(rows, columns)])

    def _oriented(self, table: Any) -> Any:
        return table.T if self.side else table
