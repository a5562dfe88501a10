"""What a kernel is to compute, as plain data, from which its name in the cache is made."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

from isochor.compiler.symbols import VARYING
from isochor.math import Scalar, Tape, flatten, symbol

Place: TypeAlias = tuple[int, int]  # an argument, and an index in it

PRODUCTS = -1  # the argument that a kernel makes for itself: each matrix times the densities, and then its pair sum


class BlockLoop(NamedTuple):
    """A loop over pairs. Its tape reads the coefficients; those shifted by each member's place; and the `tables`."""

    firsts: tuple[int, ...]
    seconds: tuple[int, ...]
    tape: Tape
    rows: tuple[int, ...]
    tables: tuple[tuple[int, ...], ...]  # of each pair's parameter; the tape gets its value and whether there is one


class Filling(NamedTuple):
    """How one matrix is made."""

    diagonal: int  # where it lies among the coefficients
    loops: tuple[BlockLoop, ...]


class Matrices(NamedTuple):
    """Those of the looped pair sums."""

    start: int  # among the coefficients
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
    fillings: tuple[Filling, ...] = ()  # of a kernel from the parameters to the coefficients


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
