"""Many phases on one grid, evaluated in compiled loops and read by the formulas of one."""

import contextlib
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np

from isochor.discretization.grid import Grid
from isochor.discretization.phase_point import Heating, PhasePoint, kept
from isochor.errors import ConvergenceError, NoSolutionError
from isochor.jit.dialect import Indices, Matrix, Vector
from isochor.math import Scalar
from isochor.phase import state_loop as loop
from isochor.phase.density_root import LIQUID
from isochor.phase.saturation_table import NO_LINE
from isochor.threads import chunk_length, in_chunks

_LONGER_CHUNKS = 8  # than those of flashes, since Python's overhead holds up the other threads


def in_long_chunks(work: Callable[[slice], object], size: int, grid: Grid) -> None:
    """For work of about one evaluation a point."""
    in_chunks(work, size, _LONGER_CHUNKS * chunk_length(len(grid.x)))


class PhaseArray(PhasePoint):
    """Every number and vector of a `PhasePoint` gains a last axis, over the phases. What one would refuse is NaN.

    `sums` are those of `phase_sums` without derivatives in T, if they are known already.
    """

    functions = np
    T: Any
    ln_rho: Any
    rho: Any
    x: Any
    given_p: Any

    def __init__(self, grid: Grid, T: Vector, ln_rho: Matrix, given_p: Vector | None, sums: Any = None) -> None:
        self.grid, self.T, self.ln_rho, self.given_p = grid, T, np.ascontiguousarray(ln_rho), given_p
        self._sums: dict[tuple[Hashable, ...], Matrix] = {} if sums is None else {(): sums}

    def __reduce__(self) -> tuple[object, ...]:
        return PhaseArray, (self.grid, self.T, self.ln_rho, self.given_p)

    def take(self, places: Indices) -> "PhaseArray":
        given_p = None if self.given_p is None else self.given_p[places]
        taken = PhaseArray(self.grid, self.T[places], self.ln_rho.take(places, axis=1), given_p)
        taken._sums = {extras: sums.take(places, axis=0) for extras, sums in list(self._sums.items())}
        return taken

    def one(self, place: int) -> PhasePoint:
        given_p = None if self.given_p is None else float(self.given_p[place])
        return PhasePoint(self.grid, float(self.T[place]), self.ln_rho[:, place].copy(), given_p)

    def total(self, first: Any, second: Any) -> Any:
        return np.einsum("i...,i...->...", first, second)

    def by_node(self, constants: Any) -> Any:
        return constants[..., None]

    def provided(self, is_met: Any, value: Any, refusal: str | Callable[[], str]) -> Any:
        return value if is_met.all() else np.where(is_met, value, np.nan)

    def only_where(self, is_wanted: Any, function: Callable[..., Any], *values: Any) -> Any:
        if len(places := np.flatnonzero(is_wanted)) == len(self.T):
            return function(self, *values)
        found = np.zeros(len(self.T))
        if len(places):
            found[places] = function(self.take(places), *(own[..., places] for own in values))
        return found

    def densest_root(self, ln_x: Any, place: Callable[[PhasePoint], str]) -> "PhaseArray":
        rows = np.column_stack([self.T, self.p, ln_x.T])
        is_new = np.ones(len(rows), bool)  # along a series of concentrations the reference is often the same
        is_new[1:] = (rows[1:] != rows[:-1]).any(axis=1)
        firsts, model = np.flatnonzero(is_new), self.grid.model()
        points, ln_rho = rows[firsts, :2], rows[firsts, 2:]
        is_posed = (points[:, 1] > 0) & ~np.isnan(ln_rho).any(axis=1)
        points[~is_posed, 0] = np.nan
        in_chunks(
            lambda own: loop.solve_states(model, NO_LINE, points[own], ln_rho[own], LIQUID, loop.NO_SUMS), len(firsts)
        )
        ln_rho[is_left := np.isnan(points[:, 0])] = np.nan
        for k in np.flatnonzero(is_left & is_posed).tolist():
            with contextlib.suppress(NoSolutionError, ConvergenceError):
                ln_rho[k] = self.one(firsts[k]).densest_root(rows[firsts[k], 2:], place).ln_rho
        roots = PhaseArray(self.grid, self.T[firsts], ln_rho.T, rows[firsts, 1])
        roots._evaluated()
        return roots if is_new.all() else roots.take(np.cumsum(is_new) - 1)

    def values_of(self, expressions: Sequence[Scalar]) -> Any:
        model, kernel = self.grid.phase_model(), self.grid.programs[()].evaluator(expressions)
        values, rho, p = np.full((len(self.T), len(expressions)), np.nan), self.rho, np.asarray(self.p)

        def run(own: slice) -> None:
            loop.traced_values(model, kernel, self.T, p, rho, values, own.start, own.stop)

        in_long_chunks(run, len(self.T), self.grid)
        return values.T

    def _evaluated(self, extras: tuple[Hashable, ...] = ()) -> Matrix:
        if extras not in self._sums:
            model, rho = self.grid.phase_model(extras), self.rho
            sums = self._blank()
            in_long_chunks(
                lambda own: loop.phase_sums(model, self.T, rho, sums, own.start, own.stop), len(self.T), self.grid
            )
            self._sums[extras] = sums
            self._sums.setdefault((), sums)
        return self._sums[extras].T

    @kept
    def hessians(self) -> Any:
        """The `curvature` of a point's `thermal`. They are large, so take a chunk of phases first."""
        side, curvatures = loop.phase_hessians(self.grid.phase_model(("T",)), self.T, self.rho, sums := self._blank())
        self._sums = {("T",): sums, (): sums} | self._sums
        return curvatures.reshape(side, side, len(self.T))

    def _blank(self) -> Matrix:
        return np.empty((len(self.T), loop.FIRST_MU + len(self.ln_rho)))

    @kept
    def density(self) -> Any:
        return self.rho.sum(axis=0)

    @property
    def energy(self) -> Any:
        return self._evaluated()[loop.ENERGY]

    @property
    def mu(self) -> Any:
        return self._evaluated()[loop.FIRST_MU :]

    @property
    def packing(self) -> Any:
        return self._evaluated()[loop.PACKING]

    @kept
    def heating(self) -> Heating:
        return Heating(*self._evaluated(("T",))[loop.ENERGY_T : loop.FIRST_MU])

    @property
    def dp_dln_rho(self) -> Any:
        return self.T * self._evaluated()[loop.STIFFNESS]

    @kept
    def ideal_means(self) -> Any:
        self.grid.announce_ideal_gas(self.T, self.x)
        return loop.ideal_means(self.grid.ideal_table, self.T, self.x)

    @kept
    def ideal(self) -> Any:
        self.grid.announce_ideal_gas(self.T, self.x)
        return loop.ideal_columns(self.grid.ideal_table, self.T).reshape(3, len(self.ln_rho), len(self.T))
