"""A sum over the pairs of many species, as a quadratic form whose matrix a loop fills for each temperature.

That needs a summand that is free of the densities. Any other sum is unrolled, which gives the same numbers.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from itertools import product
from typing import Any

import attrs

from isochor.compiler.alike import NOT_GIVEN, SIDES, Alike, Block, NotAlike
from isochor.compiler.symbols import MEMBERS, VARYING
from isochor.math import Real, Scalar, apply, as_scalar, rewrite, symbol, walk
from isochor.terms import Particle

FEWEST_LOOPED = 12  # species; for fewer, unrolled code is as quick
_MOST_KINDS = 8  # of species that a summand tells apart; each pair of kinds is a loop


@attrs.frozen(eq=False)
class PairSum:
    """`symbol` stands for the sum of rho_i rho_j f(i, j)."""

    symbol: Scalar
    densities: list[Scalar]
    diagonal: list[Scalar]  # f(i, i)
    blocks: list[Block]  # all other pairs

    def unrolled(self) -> Scalar:
        rows: list[dict[int, Real]] = [defaultdict(float, {i: own}) for i, own in enumerate(self.diagonal)]
        for block in self.blocks:
            for (first, i), (second, j) in product(*map(enumerate, block.members)):
                if i != j:
                    rows[max(i, j)][min(i, j)] += for_members(block, block.summand, {0: first, 1: second})
        rho = self.densities
        return apply("shared", sum(rho[i] * sum(rho[j] * f for j, f in row.items()) for i, row in enumerate(rows)))


def for_members(block: Block, expression: Scalar, members: dict[int, int]) -> Scalar:
    """What it is for the member at the given place on each side of the block, or on the one side that it uses."""
    listed = [(name, own) for name, own in block.listed.values() if SIDES.index(name.tags) in members]
    values = {id(name): own[members[SIDES.index(name.tags)]] for name, own in listed}
    for entry in block.entries if len(members) == 2 else ():
        place = int(entry.places[members[0], members[1]])
        values[id(entry.value)] = symbol(("parameter", place))
        values[id(entry.is_given)] = as_scalar(place != NOT_GIVEN)
    return rewrite([expression], lambda node: values.get(id(node)) if node.tags & MEMBERS else node)[0]


def unrolled(expressions: Sequence[Scalar], pair_sums: Sequence[PairSum]) -> list[Scalar]:
    """With each of these sums written out."""
    if not pair_sums:
        return list(expressions)
    by_symbol = {id(own.symbol): own for own in pair_sums}
    return rewrite(expressions, lambda node: own.unrolled() if (own := by_symbol.get(id(node))) else None)


def looped(
    f: Callable[[Any, Any], Real], particles: dict[int, Particle], effects: Sequence[list[Any]]
) -> tuple[dict[int, Scalar], list[Block]] | None:
    """The diagonal and the blocks, for particles by their places among the densities. None if it must be unrolled.

    `effects` are the lists to which f must add nothing for a block, since they hold what is said of single pairs.
    """
    diagonal = {}
    for place, particle in particles.items():
        diagonal[place] = as_scalar(f(particle, particle))
        if not _is_constant(diagonal[place], 0):
            return None
    lengths = [len(effect) for effect in effects]
    try:
        blocks = _traced_blocks(f, particles)
    except Exception:  # f wants single particles; a true error is raised again for those
        blocks = None
    for effect, length in zip(effects, lengths, strict=True):
        blocks = blocks if len(effect) == length else None
        del effect[length:]
    if blocks is None or not all(_is_faithful(block, f, particles) for block in blocks):
        return None
    return diagonal, [block for block in blocks if block.summand is not as_scalar(0)]


def _is_constant(summand: Scalar, bound: int) -> bool:
    """At one temperature, and for one value of the tags that are `bound`."""
    is_argument = (node.op == "symbol" and node.payload[0] == "argument" for node in walk([summand]))
    return not summand.tags & (VARYING | MEMBERS) & ~bound and not any(is_argument)


def _traced_blocks(f: Callable[[Any, Any], Real], particles: dict[int, Particle]) -> list[Block] | None:
    """All species start as one kind, which is divided wherever f tells them apart."""
    kinds = [list(particles)]
    while len(kinds) <= _MOST_KINDS:
        blocks = [Block((first, second)) for first, second in product(kinds, kinds) if len({*first, *second}) > 1]
        for block in blocks:
            sides = (Alike(block, side, [particles[i] for i in block.members[side]]) for side in range(2))
            try:
                block.summand = as_scalar(f(*sides))
            except NotAlike as signal:
                kinds.remove(divided := block.members[signal.side])
                kinds += _grouped(divided, signal.answers)
                break
            if not _is_constant(block.summand, sum(SIDES)):
                return None
        else:
            return blocks
    return None


def _grouped(members: list[int], answers: Sequence[Hashable]) -> list[list[int]]:
    groups = defaultdict(list)
    for member, answer in zip(members, answers, strict=True):
        groups[answer].append(member)
    return list(groups.values())


def _is_faithful(block: Block, f: Callable[[Any, Any], Real], particles: dict[int, Particle]) -> bool:
    """Whether it gives what f does with each member on each side. `Alike` cannot see a test such as `s is water`."""
    firsts, seconds = block.members
    return all(
        for_members(block, block.summand, {0: a, 1: b}) is as_scalar(f(particles[firsts[a]], particles[seconds[b]]))
        for a, b in _covering_pairs(len(firsts), len(seconds))
        if firsts[a] != seconds[b]
    )


def _covering_pairs(rows: int, columns: int) -> Iterator[tuple[int, int]]:
    return ((k % rows, (k + 1) % columns) for k in range(max(rows, columns)))
