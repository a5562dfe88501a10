"""The mixture as a contribution sees it. Every number is in molecular units (see `isochor.units`)."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from typing import Any, Protocol, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from isochor.math import Real, Scalar

Value = TypeVar("Value")
Item = TypeVar("Item")
Array: TypeAlias = NDArray[np.float64]


class Particle(Protocol):
    """A species, a family's generic member, or a bead. Its parameters read as traced attributes."""

    @property
    def name(self) -> str:
        """The species' or family's name. A bead has its own, or else its species'."""

    @property
    def label(self) -> str:
        """The name, made unique among a family's pseudo-components. A bead's is "species/bead"."""

    @property
    def beads(self) -> Sequence[Particle]:
        """The beads in order; empty for a chain of `m` equal segments. Refuses groups and fractional counts."""

    @property
    def runs(self) -> Sequence[tuple[Scalar, Particle]]:
        """Runs of equal beads, in order, as (count, bead). Without beads that is (1, itself)."""

    @property
    def blocks(self) -> Sequence[tuple[Scalar, Particle]]:
        """The `runs` counted in segments, of which a group has several. Without beads that is (m, itself)."""

    @property
    def bead_counts(self) -> Sequence[tuple[Scalar, Particle]]:
        """The `runs` summed for each kind of bead. Use it wherever their order does not matter."""

    @property
    def segment_counts(self) -> Sequence[tuple[Scalar, Particle]]:
        """The `blocks` summed for each kind of bead."""

    @property
    def charge(self) -> Scalar:
        """The valence: zero if none was given, and the sum over the beads for a chain of them."""

    def __getattr__(self, name: str) -> Scalar: ...

    def __hash__(self) -> int: ...

    def array(self, name: str) -> tuple[Any, ...]:
        """A parameter that must be an array, as a tuple of traced values or of such tuples."""

    def has(self, name: str) -> bool:
        """Whether this parameter was given."""

    def get(self, name: str, default: Real) -> Scalar:
        """The parameter, or `default` where it was not given."""

    def fixed(self, name: str, default: float | None = None) -> float | None:
        """The plain value, for choices of structure; None if it varies along a family."""

    def fixed_array(self, name: str) -> tuple[Any, ...]:
        """The plain values of an array, likewise."""


Among: TypeAlias = Callable[[Particle], bool]


class Mixture(Protocol):
    """Temperature, composition and internal unknowns."""

    @property
    def T(self) -> Scalar:
        """The temperature."""

    @property
    def species(self) -> Sequence[Particle]:
        """The components, in the order of `weighted`.

        A family whose varying parameters reach the energy from here, outside a sum, runs as pseudo-components.
        """

    @property
    def density(self) -> Scalar:
        """Molecules per volume."""

    @property
    def coupling(self) -> Scalar:
        """A factor that is 1 in the answer. The solver raises it from 0, so as to follow the physical root."""

    @property
    def pressure(self) -> Scalar:
        """That of the whole model, over k. It can stand only in `warn_if` and `report`."""

    def weighted(self, f: Callable[[Particle], Real]) -> list[Scalar]:
        """rho_i f(i) for each component; for a family, the integral over its members."""

    def sum(self, f: Callable[[Particle], Real]) -> Scalar:
        """The sum of rho_i f(i)."""

    def segment_sum(self, f: Callable[[Particle], Real]) -> Scalar:
        """The sum of f over all segments or beads in a unit volume."""

    def pair_sum(
        self,
        f: Callable[[Particle, Particle], Real],
        *,
        among: Among | None = None,
        symmetric: bool = False,
        trace: float = 0,
    ) -> Scalar:
        """The sum of rho_i rho_j f(i, j), over all components or over those that pass the test `among`.

        `symmetric` promises that f is the same in any order, so that only one is traced. `trace` is added to each
        density, for a ratio of sums that is 0/0 where a species is absent.
        """

    def triple_sum(
        self,
        f: Callable[[Particle, Particle, Particle], Real],
        *,
        among: Among | None = None,
        symmetric: bool = False,
        trace: float = 0,
    ) -> Scalar:
        """The sum of rho_i rho_j rho_k f(i, j, k), likewise."""

    def neighbor_sum(self, f: Callable[[Particle, Particle], Real]) -> Callable[[Particle], Scalar]:
        """For each i, the sum of rho_j f(i, j): a function to call inside a `sum` over i, as local compositions do."""

    def pair_matrix(self, f: Callable[[Item, Item], Real], items: Sequence[Item]) -> Sequence[Sequence[Real]]:
        """f(i, j) by rows, for particles or for sites. If they are many, use it only in `product`.

        A family is one item, so f must not tell its members apart by `is`.
        """

    def product(self, matrix: Sequence[Sequence[Real]], vector: Sequence[Real]) -> Sequence[Real]:
        """The sum of `matrix[i][j] vector[j]` for each i. With a large `pair_matrix` it runs as a loop."""

    def shared(self, value: Real) -> Scalar:
        """The value, differentiated once however often it is used, as a sum is. Only speed depends on it."""

    def derivative(self, f: Callable[[Scalar], Real], at: Real) -> Scalar:
        """The exact df/dx at x = `at`. Whatever f does not compute from its argument is held constant."""

    def unknown(
        self,
        name: str,
        start: Real,
        *,
        positive: bool = False,
        bounds: tuple[float, float] | None = None,
        scale: Real | None = None,
        unit: str = "",
    ) -> Scalar:
        """An internal unknown, which states report in `unit`. Terms that give the same name share it.

        The energy is made stationary in it unless it gets a `closure`. `scale` is the size of a large change: by
        default its value if it is positive, and else one more than its magnitude.
        """

    def unknowns(
        self,
        name: str,
        starts: Sequence[Real],
        *,
        positive: bool = False,
        bounds: tuple[float, float] | None = None,
        scales: Sequence[Real] | None = None,
        unit: str = "",
    ) -> list[Scalar]:
        """An array of unknowns."""

    def closure(self, unknown: Scalar, residual: Real) -> None:
        """Determine the unknown by `residual` = 0."""

    def minimize(self, unknown: Scalar, gradient: Real | None = None) -> None:
        """Make the energy a minimum in the unknown: the one that a descent from the starts reaches.

        `gradient`, if given, is its closure: the energy's derivative times any positive factor that makes it a number
        of kT, such as one over the density of the species that the unknown belongs to.
        """

    def plain(self, value: Real) -> Array:
        """What an expression of parameters comes to, for choices of structure; NaN if it depends on the state.

        That is one number, or one for each member of a family: its table, or the nodes of its coarsest quadrature.
        """

    def constants(self, key: Hashable, values: ArrayLike) -> list[Scalar]:
        """Numbers that the term has computed itself, traced like parameters, so that other values compile nothing."""

    def require(self, condition: Real, cause: str) -> None:
        """Where the condition fails the model has no solution; if parameters alone decide it, the EOS is refused."""

    def explain_fold(self, cause: str) -> None:
        """What the error says where the root that is followed in the `coupling` ends."""

    def warn_if(self, condition: Real, message: str) -> None:
        """Warn when a state that meets the condition is returned."""

    def report(
        self,
        name: str,
        value: Real | Sequence[Real] | dict[Any, Real],
        unit: str = "",
        *,
        expand: Callable[[Array], Array] | None = None,
    ) -> None:
        """Show a value in `state.terms`. `expand` takes the numbers of a sequence to the array that is shown."""

    def term(self, interface: Callable[..., Value]) -> Value:
        """The contribution of this class in the EOS; an error if there is none."""

    def once(self, key: Hashable, compute: Callable[[], Value]) -> Value:
        """`compute()`, traced only the first time that this key is used."""
