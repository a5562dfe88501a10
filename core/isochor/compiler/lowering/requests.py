"""What a kernel is to compute, as plain data, from which its name in the cache is made."""

from collections.abc import Hashable, Mapping, Sequence
from enum import IntEnum
from typing import Any, NamedTuple, TypeAlias

from isochor.compiler.symbols import VARYING
from isochor.math import Scalar, Tape, flatten, symbol

Place: TypeAlias = tuple[int, int]  # an argument, and an index in it

PRODUCTS = -1  # the argument that a kernel makes for itself: each matrix times the densities, and then its pair sum


TUPLE = 3  # after the three sides of a block: the level of what belongs to a whole tuple


class Origin(IntEnum):
    COEFFICIENTS, STORE, PAIR_PARAMETER, IS_GIVEN = range(4)


class Source(NamedTuple):
    """Where a loop finds one input: at `start` plus `stride` times its place on this level, or in that pair table."""

    origin: Origin
    start: int
    level: int
    stride: int = 0


class Tuples(NamedTuple):
    """What a loop runs over, and what it gathers for each tuple.

    `runs` are rows of 32-bit integers: the places on all sides but the last, the range of places on that, and what
    to add to such a place for the tuple's number.
    """

    members: tuple[tuple[int, ...], ...]  # the items on each side
    runs: bytes
    sources: tuple[Source, ...]


class Filling(NamedTuple):
    """A loop that puts the values of a tape in the store: as a row for each tuple, or each in its symmetric matrix."""

    tuples: Tuples
    pair_tables: tuple[bytes, ...]  # the place of each tuple's parameter; negative if there is none
    tape: Tape
    rows: tuple[int, ...]
    start: int
    are_matrices: bool


class Matrices(NamedTuple):
    """Those of the pair sums that are free of the densities."""

    start: int  # of the store, among the coefficients
    number: int
    species: int

    def place(self, matrix: int) -> int:
        return self.start + matrix * self.species**2


class Request(NamedTuple):
    """The tape's symbols are places. A kernel that uses `matrices` takes the coefficients and the variables first."""

    kind: tuple[Any, ...]  # one of `differentiate`'s
    tape: Tape
    rows: tuple[int, ...]
    lengths: tuple[int, ...]  # of the inputs
    variables: tuple[Place, ...]
    matrices: Matrices | None = None
    is_sparse: bool = False  # whether few variables enter otherwise than singly or through sums
    is_minor: bool = False  # whether it takes no time beside the loops that go with it, and so needs no optimizing


class Preparation(NamedTuple):
    """The kernel from the parameters to the coefficients and the store."""

    coefficients: Request
    matrices: Matrices
    fillings: tuple[Filling, ...]
    memos: tuple[int, ...]  # which it forgets


class BlockLoop(NamedTuple):
    tuples: Tuples
    summand: Request  # of what is gathered, and of the tuple's weights and then the bulk values


class LoopRequest(NamedTuple):
    """A kernel (coefficients, store, operands, multipliers) -> its outputs, one after the other in one array.

    | Kind | Outputs |
    |---|---|
    | values | the results |
    | taylor | those and their first three derivatives, from the operands and theirs |
    | first | the results, and their Jacobian |
    | second | U, where U + U' is the Hessian of the multipliers times the results |
    | energy | the one result, its gradient and its U |
    """

    kind: str
    weights: int
    bulk: int
    is_rowwise: bool
    blocks: tuple[BlockLoop, ...]


class Stage(NamedTuple):
    """One loop in a kernel. Its memo holds the last operands, and the results, Jacobian and U that they gave."""

    operands: int
    results: int
    is_rowwise: bool
    memo: int  # in the store

    @property
    def memo_length(self) -> int:
        return self.operands + self.results + (self.results + self.operands) * self.operands


class Staged(NamedTuple):
    """A kernel of a `Request`'s kind that holds loops, and is joined from its `parts` by the chain rule.

    The first is the kernel itself, with the loops' results as further variables. The next one or two give the
    operands, and then come one or two for each loop.
    """

    kind: str
    lengths: tuple[int, ...]  # of the inputs
    variables: int
    rows: int  # of its Jacobian
    stages: tuple[Stage, ...]
    store: int  # where it starts among the coefficients
    work: int  # where this kernel's matrices start in that
    parts: tuple[Any, ...]

    @property
    def work_lengths(self) -> list[int]:
        """Of the operands' Jacobian, the results', and the first part's Jacobian or Hessian; then of two more."""
        if self.kind in ("values", "taylor"):
            return []
        size, operands = self.variables, sum(stage.operands for stage in self.stages)
        results = sum(stage.results for stage in self.stages)
        if self.kind == "first":
            return [operands * size, results * size, self.rows * (size + results)]
        widest = max(results, *(stage.operands for stage in self.stages))
        return [operands * size, results * size, (size + results) ** 2, size**2, widest * size]


class Factored(NamedTuple):
    """Of a Hessian that is left to be joined through the model's sums."""

    sums: int
    zeros: frozenset[int]  # the places of factors that are always zero


class Derived(NamedTuple):
    """The straight code that answers a request.

    After the kernel's inputs it takes the products with the densities and with a direction, if it uses matrices. After
    the kernel's outputs it gives a Hessian's factors, if it is `factored`, and then the multiple of each matrix in it.
    """

    tape: Tape
    inputs: int
    outputs: int
    size: int  # of the Hessian, which is the last output; 0 if there is none
    factored: Factored | None


def product_symbols(matrix: int, species: int) -> list[Scalar]:
    return [symbol(("product", matrix * (species + 1) + k), VARYING) for k in range(species + 1)]


def located(values: Sequence[Scalar], places: Mapping[Hashable, Place]) -> tuple[Tape, tuple[int, ...]]:
    """As `flatten`, with each symbol's place for its name."""
    tape, rows = flatten(values)

    def place(name: Any) -> Place:
        return (PRODUCTS, name[1]) if name[0] == "product" else places[name]

    return tuple(("symbol", place(row[1])) if row[0] == "symbol" else row for row in tape), rows


def request(
    kind: tuple[Any, ...],
    values: Sequence[Scalar],
    inputs: Sequence[Sequence[Scalar]],
    variables: Sequence[Scalar] = (),
    matrices: Matrices | None = None,
) -> Request:
    """For a kernel whose arguments are arrays of these `inputs`."""
    places = {node.payload: (k, index) for k, group in enumerate(inputs) for index, node in enumerate(group)}
    tape, rows = located(values, places)
    has_products = any(row[0] == "symbol" and row[1][0] == PRODUCTS for row in tape)
    located_variables = tuple(places[node.payload] for node in variables)
    return Request(kind, tape, rows, tuple(map(len, inputs)), located_variables, matrices if has_products else None)
