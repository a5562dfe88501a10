"""A feed under two specifications, and the two solvers from which every flash is built."""

import math

import attrs
import numpy as np

from isochor.discretization.grid import Grid
from isochor.discretization.phase_point import PhasePoint, Split
from isochor.equilibrium.arguments import HIGHEST_PRESSURE, described
from isochor.errors import ConvergenceError, NoSolutionError
from isochor.jit.dialect import Matrix, Vector
from isochor.numerics.tolerances import LAST_STEP, LN_UNDERFLOW, TINY
from isochor.phase.diagnostics import MULTIPHASE_NEWTON, unconverged
from isochor.phase.records import MINIMIZED, OK, UNCONVERGED, Model
from isochor.solvers.newton.specifications import PRESSURE, TEMPERATURE, VOLUME, Specifications, shortfall
from isochor.solvers.phase_split.gibbs_minimization import flash_tp
from isochor.solvers.phase_split.multiphase_newton import solve_stable

NO_START = np.empty((0, 0))
_LN_THIN_VAPOR = -100.0  # ln density of a first vapor: that of polyions has its spinodal many decades below others'
_CIRCLING = 0.05  # a residual that stays below this, and above round-off, may be circling a jump in a vapor's energy
_AROUND_A_JUMP, _MOST_RESTARTS = np.linspace(-1.5, 1.5, 61), 5  # of ln density, in steps shorter than most pieces
_DETOURS, _DETOUR_STEPS = (0.01, 0.03, 0.1, 0.3, 1.0), 4  # of ln p: the gaps of natural gases are up to 0.1 wide


def flash_at_T_and_p(grid: Grid, ln_feed: Vector, T: float, p: float, start: Matrix = NO_START) -> Split:
    status, progress, table = flash_tp(grid.model(), T, p, ln_feed, start)
    if status == UNCONVERGED and grid.outer_branches_only and len(detour := _from_nearby(grid, ln_feed, T, p)):
        return Split(grid, T, p, detour)
    if status != OK:
        raise grid.failure(status, progress, described(grid, ln_feed, (TEMPERATURE, T), (PRESSURE, p)))
    return Split(grid, T, p, table)


def _from_nearby(grid: Grid, ln_feed: Vector, T: float, p: float) -> Matrix:
    """Follows a split from another pressure, for a feed that lies in the gap between its two outer branches."""
    for ln_ratio in (sign * size for size in _DETOURS for sign in (-1, 1)):
        table = NO_START
        for remaining in np.linspace(ln_ratio, 0.0, _DETOUR_STEPS + 1).tolist():
            status, _, reached = flash_tp(grid.model(), T, p * math.exp(remaining), ln_feed, table)
            if status == OK and remaining == 0:
                return reached
            if status == OK:
                table = reached
            if len(table) < 2:
                break
    return NO_START


@attrs.define(eq=False)
class FlashProblem:
    grid: Grid
    ln_feed: Vector
    specs: Specifications
    least_residual: float = math.inf  # of the Newton runs that failed
    tried: set[str] = attrs.Factory(set)  # the starts of `newton_from`
    last: tuple[float, Matrix] = math.inf, NO_START  # the residual and the phases with which the last of them ended

    @property
    def _model(self) -> Model:
        is_isothermal = self.specs.first_kind == TEMPERATURE and not len(self.specs.gas.owners)
        return self.grid.model(() if is_isothermal else ("T",))

    @property
    def place(self) -> str:
        return described(self.grid, self.ln_feed, self.specs[:2], self.specs[2:4])

    def shortfall(self, split: Split) -> float:
        """The residual of the second specification."""
        return shortfall(self._model, split.T, split.p, split.table, self.specs)

    def newton(self, T: float, table: Matrix) -> Split | None:
        """The stable split that meets the specifications, if Newton's method reaches it from these phases."""
        found, residual, T, p, table = solve_stable(self._model, T, table, self.ln_feed, self.specs)
        p = self.specs.first_value if self.specs.first_kind == PRESSURE else p
        if found and table[0, :-1].max() < LN_UNDERFLOW:
            raise NoSolutionError(
                f"At {self.place} the feed condenses, and leaves a vapor too thin for a float to hold. "
                "A flash at a low pressure gives the condensed phases."
            )
        if found and (p < HIGHEST_PRESSURE or self.specs.first_kind == PRESSURE):
            return Split(self.grid, T, p, table)
        self.least_residual, self.last = min(self.least_residual, residual), (residual, table)
        return None

    def newton_from(self, split: Split, shortfall: float) -> Split | None:
        """The same from a simpler flash. At given T and volume two starts need one trial only.

        One phase always leads back to the homogeneous feed. And phases that fall short of the volume may leave it to
        a vapor so thin that a bracket would need many flashes to reach its pressure.
        """
        if (self.specs.first_kind, self.specs.second_kind) != (TEMPERATURE, VOLUME):
            return self.newton(split.T, split.table)
        is_homogeneous, tried = len(split.table) == 1, self.tried
        result = None if is_homogeneous else self.newton(split.T, split.table)
        if result is None and shortfall > 0 and "vapor" not in tried:
            tried.add("vapor")
            vapor = np.append(self.ln_feed + _LN_THIN_VAPOR, math.log(shortfall * self.specs.second_value))
            result = self.newton(split.T, np.vstack([vapor, split.table]))
            if result is None and is_homogeneous and self._model.layout[MINIMIZED]:
                result = self._beside_jump(split.T)
        if result is None and is_homogeneous and "feed" not in tried:
            tried.add("feed")
            result = self.newton(split.T, split.table)
        return result

    def _beside_jump(self, T: float) -> Split | None:
        """An annealed vapor whose Gibbs energy jumps past the liquid's in one place may still meet it in another."""
        residual, table = self.last
        if len(table) != 2 or not LAST_STEP < residual < _CIRCLING:
            return None
        liquid, present = PhasePoint(self.grid, T, table[1, :-1]), self.ln_feed > -math.inf
        vapors = [PhasePoint(self.grid, T, table[0, :-1] + step) for step in _AROUND_A_JUMP]
        gaps = np.array([v.x[present] @ (v.potentials[present] - liquid.potentials[present]) for v in vapors])
        for k in abs(gaps).argsort()[:_MOST_RESTARTS]:
            if result := self.newton(T, np.array([[*vapors[k].ln_rho, table[0, -1]], table[1]])):
                return result
        if not (gaps.min() < 0 < gaps.max() and len(self.last[1]) == 2 and LAST_STEP < self.last[0] < _CIRCLING):
            return None
        vapors[0].announce()
        raise NoSolutionError(
            f"At {self.place} the vapor's Gibbs energy jumps past the liquid's, as the model's unknowns change from "
            "one of their minima to another. Change the temperature a little, or use a model that has one minimum."
        )

    def failure(self) -> ConvergenceError:
        return unconverged(self.place, (MULTIPHASE_NEWTON, self.least_residual), "the flash")


def mixed(first: Split, second: Split, share: float) -> Matrix:
    """The phases of two splits of one feed by the lever rule, with this `share` of the second.

    It starts Newton's method inside a jump, such as boiling. The phases are those of the split that has more, and of
    the other's the one least like any of them; its rest are counted with their likes.
    """
    if len(second.table) > len(first.table):
        first, second, share = second, first, 1 - share
    kept, others = first.table.copy(), second.table.copy()
    kept[:, -1] += math.log(max(1 - share, TINY))
    others[:, -1] += math.log(max(share, TINY))
    rho, other_rho = np.exp(kept[:, :-1]), np.exp(others[:, None, :-1])
    apart = np.abs(other_rho - rho).sum(axis=2) / (other_rho + rho).sum(axis=2)
    newcomer = int(apart.min(axis=1).argmax())
    for row in set(range(len(others))) - {newcomer}:
        like = apart[row].argmin()
        kept[like, -1] = np.logaddexp(kept[like, -1], others[row, -1])
    return np.vstack([kept, others[newcomer]])
