"""Divides the terms of a sum into blocks that its summand treats alike, and checks that it does."""

import gc
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from itertools import combinations_with_replacement, pairwise, product
from types import FunctionType, ModuleType
from typing import Any

import attrs
import numpy as np
import pint

from isochor.compiler.looping.alike import Block, NotAlike
from isochor.compiler.symbolic_parameters import TracedParticle
from isochor.math import Real, Scalar, as_scalar, walk
from isochor.terms import PairTable, Site

_MOST_KINDS, _MOST_BLOCKS = 12, 100  # each block is a loop to compile
_CHECKED_OPERATIONS = 8000  # of a sum's sample, which take a tenth of a second


class NotLooped(Exception):
    """Says why."""


@attrs.define(eq=False)
class Summand:
    """A function of `order` particles or sites, while it is traced. The mixture notes here what it does."""

    f: Callable[..., Real]
    order: int
    is_symmetric: bool
    items: Sequence[Any]
    warnings: list[tuple[Scalar, str]] = attrs.field(factory=list)  # about stand-ins
    fetched: list[Any] = attrs.field(factory=list)  # from the mixture
    stand_ins: list[Any] = attrs.field(factory=list)

    def first_term(self) -> Scalar:
        return as_scalar(self.f(*self.items[: self.order]))

    def blocks(self, mixture: object) -> list[Block]:
        """Those that are not zero. Together they hold each set of up to `order` different items once."""
        try:
            blocks = [block for sides in range(1, self.order + 1) for block in self._traced_blocks(sides)]
        except Exception as error:  # f wants single particles; a true error is raised again for those
            raise NotLooped(str(error)) from error
        held = _particles_behind([self.f, *self.fetched], mixture)
        is_held = np.array([id(item.species if isinstance(item, Site) else item) in held for item in self.items])
        for block in blocks:
            self._check(block, is_held, _CHECKED_OPERATIONS // len(blocks))
        return [
            block
            for block in blocks
            if block.warnings or any(value is not as_scalar(0) for _, value in block.values.values())
        ]

    def _traced_blocks(self, sides: int) -> list[Block]:
        """All items start as one kind, which is divided wherever f tells them apart."""
        kinds = [list(range(len(self.items)))]
        while len(kinds) <= _MOST_KINDS:
            done: list[Block] = []
            pending = [Block(own, _rising(own)) for own in combinations_with_replacement(kinds, sides)]
            while pending:
                block = pending.pop()
                try:
                    done += [self._traced(block)] if block.chosen.any() else []
                except NotAlike as signal:
                    if signal.side is not None:
                        kinds.remove(divided := block.members[signal.side])
                        kinds += _grouped(divided, signal.answers)
                        break
                    pending += [_part_of(block, signal.answers), _part_of(block, ~signal.answers)]
                if len(done) > _MOST_BLOCKS:
                    raise NotLooped(f"it tells more than {_MOST_BLOCKS} kinds of term apart")
            else:
                return done
        raise NotLooped(f"it tells more than {_MOST_KINDS} kinds of species apart")

    def _traced(self, block: Block) -> Block:
        self.stand_ins += (stand_ins := block.stand_ins(self.items))
        self.warnings, sides = block.warnings, range(len(stand_ins))
        ways = [way for way in product(sides, repeat=self.order) if len(set(way)) == len(sides)]
        for way, count in Counter(tuple(sorted(way)) if self.is_symmetric else way for way in ways).items():
            block.values[way] = count, as_scalar(self.f(*(stand_ins[side] for side in way)))
        return block

    def _check(self, block: Block, is_held: Any, operations: int) -> None:
        """That it gives what f does. Stand-ins cannot see a test such as `s is water and t is methanol`.

        For that f must hold the particles, so every tuple of held ones is checked. Of the others a sample is, with
        each member on each side if that is cheap.
        """
        values, tuples = [value for _, value in block.values.values()], block.tuples
        held = [is_held[members][tuples[:, side]] for side, members in enumerate(block.members)]
        numbers = set(np.flatnonzero(sum(held) >= min(len(held), 2)).tolist())
        stride = 1 + len(walk(values)) * sum(map(len, block.members)) // operations
        for side, members in enumerate(block.members):
            one_of_each = np.full(len(members), -1)
            one_of_each[tuples[:, side]] = np.arange(len(tuples))
            numbers.update(one_of_each[::stride].tolist(), one_of_each[is_held[members]].tolist())
        for number in sorted(numbers - {-1}):
            items = [self.items[k] for k in block.items_at(tuples[number])]
            for way, value in zip(block.values, block.for_tuple(values, number), strict=True):
                if value is not as_scalar(self.f(*(items[side] for side in way))):
                    raise NotLooped(f"it singles out {' with '.join(repr(item.name) for item in items)}")


def _rising(members: Sequence[list[int]]) -> Any:
    """The tuples in which sides of one kind have rising places."""
    places = np.indices([len(own) for own in members], sparse=True)
    chosen = np.ones([len(own) for own in members], bool)
    for first, second in pairwise(range(len(members))):
        if members[first] is members[second]:
            chosen &= places[first] < places[second]
    return chosen


def _part_of(block: Block, is_kept: Any) -> Block:
    chosen = block.chosen.copy()
    chosen[block.chosen] = is_kept
    return Block(block.members, chosen)


def _grouped(members: list[int], answers: Sequence[Hashable]) -> list[list[int]]:
    groups = defaultdict(list)
    for member, answer in zip(members, answers, strict=True):
        groups[answer].append(member)
    return list(groups.values())


def _particles_behind(roots: Iterable[Any], mixture: object) -> set[int]:
    """The ids of the particles that these objects lead to and of such beads' molecules, and any ids that they hold."""
    found, seen, pending = set(), {id(mixture): mixture}, list(roots)
    while pending:
        if id(own := pending.pop()) in seen:
            continue
        seen[id(own)] = own
        if isinstance(own, TracedParticle):
            found |= {id(own), id(own._molecule)}  # noqa: SLF001
        elif isinstance(own, int):
            found.add(own)
        elif isinstance(own, FunctionType):
            named = [own.__globals__.get(name) for name in own.__code__.co_names if not _is_ours(own)]
            pending += [own.__closure__, own.__defaults__, own.__kwdefaults__, *named]
        elif not isinstance(own, type | ModuleType | Scalar | PairTable | pint.Quantity | Block):
            pending += gc.get_referents(own)
    return found


def _is_ours(function: FunctionType) -> bool:
    """Isochor's own modules hold no particles, but much else."""
    return str(function.__module__).startswith("isochor.")
