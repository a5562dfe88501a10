"""Many phases on one grid, evaluated in compiled loops and read by the formulas of one."""

import warnings
from collections.abc import Hashable
from functools import cached_property
from typing import Any

import numpy as np

from isochor.discretization.grid import TRACE, Grid, is_probing
from isochor.discretization.phase_point import Heating, PhasePoint
from isochor.errors import IsochorWarning
from isochor.jit.dialect import Indices, Matrix, Vector
from isochor.phase import state_loop as loop
from isochor.threads import in_chunks


class PhaseArray(PhasePoint):
    """Every number and vector of a `PhasePoint` gains a last axis, over the phases. What one would refuse is NaN."""

    functions = np
    T: Any
    ln_rho: Any
    rho: Any
    x: Any
    given_p: Any

    def __init__(self, grid: Grid, T: Vector, ln_rho: Matrix, given_p: Vector | None) -> None:
        self.grid, self.T, self.ln_rho, self.given_p = grid, T, np.ascontiguousarray(ln_rho), given_p
        self._sums: dict[tuple[Hashable, ...], Matrix] = {}

    def __reduce__(self) -> tuple[object, ...]:
        return PhaseArray, (self.grid, self.T, self.ln_rho, self.given_p)

    def take(self, places: Indices) -> "PhaseArray":
        given_p = None if self.given_p is None else self.given_p[places]
        return PhaseArray(self.grid, self.T[places], self.ln_rho[:, places], given_p)

    def one(self, place: int) -> PhasePoint:
        given_p = None if self.given_p is None else float(self.given_p[place])
        return PhasePoint(self.grid, float(self.T[place]), self.ln_rho[:, place].copy(), given_p)

    def _evaluated(self, extras: tuple[Hashable, ...] = ()) -> Matrix:
        if extras not in self._sums:
            model, rho = self.grid.phase_model(extras), self.rho
            sums = np.full((loop.FIRST_MU + len(rho), len(self.T)), np.nan)
            in_chunks(lambda own: loop.phase_sums(model, self.T, rho, sums, own.start, own.stop), len(self.T))
            self._sums[extras] = self._sums[()] = sums
        return self._sums[extras]

    @cached_property
    def hessians(self) -> tuple[Any, Any]:
        """`curvature` and `basis`, as in a point's `thermal`. They are large, so take a chunk of phases first."""
        rank, curvatures, bases = loop.phase_hessians(self.grid.phase_model(("T",)), self.T, self.ln_rho)
        return curvatures.reshape(rank + 1, rank + 1, -1), bases.reshape(rank, len(self.ln_rho), -1)

    def total(self, first: Any, second: Any) -> Any:
        return (first * second).sum(axis=0)

    @cached_property
    def density(self) -> Any:
        return self.rho.sum(axis=0)

    @property
    def masses(self) -> Any:
        return self.grid.molar_masses[:, None]

    @property
    def energy(self) -> Any:
        return self._evaluated()[loop.ENERGY]

    @property
    def mu(self) -> Any:
        return self._evaluated()[loop.FIRST_MU :]

    @property
    def packing(self) -> Any:
        return self._evaluated()[loop.PACKING]

    @cached_property
    def heating(self) -> Heating:
        return Heating(*self._evaluated(("T",))[loop.ENERGY_T : loop.FIRST_MU])

    @property
    def dp_dln_rho(self) -> Any:
        return self.T * self._evaluated()[loop.STIFFNESS]

    @property
    def dp_drho(self) -> Any:
        return np.where(self.dp_dln_rho > 0, self.dp_dln_rho / self.density, np.nan)

    @cached_property
    def ideal_means(self) -> Any:
        announce_ideal_gases(self.grid, self.T, self.x)
        return loop.ideal_means(self.grid.ideal_table, self.T, self.x)

    @cached_property
    def ideal_by_node(self) -> Any:
        """A point's `ideal`."""
        announce_ideal_gases(self.grid, self.T, self.x)
        return loop.ideal_columns(self.grid.ideal_table, self.T).reshape(3, -1, len(self.T))

    def announce_ideal_entropy(self) -> None:
        announce_ideal_gases(self.grid, self.T, self.x, of_entropy=True)


def announce_ideal_gases(grid: Grid, T: Vector, x: Matrix, *, of_entropy: bool = False) -> None:
    """What `Grid.announce_ideal_gas` says of any of these phases, once."""

    def matters(span: slice, places: Indices) -> bool:
        part = np.zeros((len(x), len(places)))
        part[span] = x[span, places]
        own, whole = (loop.ideal_means(grid.ideal_table, T[places], y)[0] + y.sum(axis=0) for y in (part, x[:, places]))
        return bool((own > TRACE * whole).any())

    for own in grid.reservations:
        if own.is_of_entropy == of_entropy and not is_probing.get():
            span, outside = grid.spans[own.component], np.flatnonzero((own.low > T) | (own.high < T))
            # The richest usually settles it.
            if len(outside) and any(matters(span, at) for at in (outside[[x[span, outside].sum(0).argmax()]], outside)):
                warnings.warn(own.message, IsochorWarning, stacklevel=4)
