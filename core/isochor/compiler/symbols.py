"""The inputs of a traced model, tagged so that an expression tells what it depends on."""

from collections.abc import Hashable

from isochor.math import Scalar, rewrite, symbol

THERMAL = 1  # the temperature
VARYING = 2  # what changes from one evaluation to the next at one temperature
MEMBERS = ~3  # one bit for each depth of nested sums over a family

TEMPERATURE = symbol(("T",), THERMAL)
COUPLING = symbol(("coupling",), VARYING)
PRESSURE = symbol(("pressure",), VARYING)  # known only once the equations are solved


def varying(kind: str, index: Hashable) -> Scalar:
    return symbol((kind, index), VARYING)


def member_bit(depth: int) -> int:
    return 4 << depth


# The tags of the species that a loop's summand is traced for. No sums over families nest so deep.
SIDES = member_bit(20), member_bit(21), member_bit(22)
ANY_SIDE = sum(SIDES)


def member(family: int, depth: int = 0) -> list[Scalar]:
    """A family's two distributed variables: bound by the sum at this depth, or free at depth 0."""
    return [symbol(("member", family, depth, variable), member_bit(depth)) for variable in range(2)]


def rebound(expression: Scalar, family: int, depth: int, new_depth: int) -> Scalar:
    """With the member at one depth exchanged for that at another."""
    new = dict(zip(map(id, member(family, depth)), member(family, new_depth), strict=True))
    return rewrite([expression], lambda node: new.get(id(node)) if node.tags & member_bit(depth) else node)[0]


class Parameters:
    """The run-time parameters of a trace. Compiled code depends on their places, never on their values."""

    def __init__(self) -> None:
        self.symbols: dict[Hashable, Scalar] = {}
        self.values: list[float] = []

    def __call__(self, key: Hashable, value: float) -> Scalar:
        if key not in self.symbols:
            self.symbols[key] = symbol(("parameter", len(self.values)))
            self.values.append(value)
        return self.symbols[key]
