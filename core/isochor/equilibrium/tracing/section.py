"""The plane of a diagram: what is fixed in it, the mixtures that its feed is made of, and its limits."""

import math
from typing import NamedTuple

import numpy as np

from isochor.discretization.grid import Grid
from isochor.equilibrium.search.feed_paths import loop_temperature, mean_volume, seed_temperatures
from isochor.errors import InputError
from isochor.jit.dialect import Matrix, Vector
from isochor.phase.evaluate import ANY_TEMPERATURE
from isochor.phase.records import DISCRETE
from isochor.solvers.continuation.curve_point import MOST_CORNERS
from isochor.units import Quantity, positive

TRACE = 1e-6  # the share of the occupied volume at which a curve counts as having lost one of the corners
# Default limits, in multiples of the loop's T. They span what is usually drawn: from the triple point to far above.
T_MIN, _T_MAX, ABOVE = 0.6, 2.5, 1.2  # the last also keeps each species' own critical point, or T_min, inside
_CROWDED = 1e3  # times the density at which the smallest component, at its mean size, fills all space
_P_MAX, _CRITICAL_Z = 25, 0.1  # critical pressures; and one of those over T and a liquid's density


class Section(NamedTuple):
    """With one corner T and p are free, with two one of them or both, and with three neither."""

    grid: Grid
    ln_corners: Matrix  # over the nodes, a row each; several are scaled to fill the same volume
    T: float = 0.0  # 0 if it is free
    p: float = 0.0
    T_min: float = 0.0
    T_max: float = math.inf
    p_max: float = math.inf
    trace: float = 0.0  # the least share of a corner

    def on(self, grid: Grid) -> "Section":
        """On other nodes of the same components."""
        if grid is self.grid:
            return self
        totals = np.array([[np.logaddexp.reduce(row[span]) for span in self.grid.spans] for row in self.ln_corners])
        ln_corners = totals[:, grid.owners] + grid.ln_weights
        for row in ln_corners:
            charges = np.exp(row) * grid.charges
            row[charges < 0] += (
                math.log(charges[charges > 0].sum() / -charges[charges < 0].sum()) if charges.any() else 0
            )
        return self._replace(grid=grid, ln_corners=np.ascontiguousarray(ln_corners))

    @property
    def ln_collapse(self) -> float:
        """ln of a density that only members of all but no size can reach. No boundary leads to such a phase."""
        grid = self.grid
        if grid.has_no_families:
            return math.inf
        smallest = grid.by_component(np.exp(grid.ln_weights) * grid.volumes(self.T or ANY_TEMPERATURE)).min()
        return math.log(_CROWDED / smallest) if smallest > 0 else math.inf

    def ln_feed(self, ln_shares: Vector) -> Vector:
        ln_amounts = np.logaddexp.reduce(self.ln_corners + ln_shares[: len(self.ln_corners), None])
        return np.asarray(ln_amounts - np.logaddexp.reduce(ln_amounts))

    @property
    def own_nodes(self) -> np.ndarray:
        """For each corner, the nodes that no other has."""
        present = self.ln_corners > -math.inf
        return np.asarray(present & (present.sum(axis=0) == 1))

    @property
    def holds_tie_lines(self) -> bool:
        """Whether every phase can be made of the corners, so that each shadow is also a parent."""
        present = (self.ln_corners > -math.inf).any(axis=0)
        independent = present.sum() - self.grid.charges[present].any()
        return bool(independent == len(self.ln_corners) and self.own_nodes.any(axis=1).all())


def padded(ln_amounts: Vector) -> Vector:
    """ln of the shares, with 0 for the corners that there are not."""
    ln_shares = np.zeros(MOST_CORNERS)
    ln_shares[: len(ln_amounts)] = ln_amounts - np.logaddexp.reduce(ln_amounts)
    return ln_shares


def by_volume(grid: Grid, ln_amounts: Matrix) -> Matrix:
    """Corners, scaled to fill the same volume."""
    fractions = ln_amounts - np.logaddexp.reduce(ln_amounts, axis=1, keepdims=True)
    return np.array([row - math.log(mean_volume(grid, row, ANY_TEMPERATURE)) for row in fractions])


class Scales(NamedTuple):
    T: float  # about a feed's critical temperature
    T_max: float  # its default limits
    p_max: float
    T_stated: float  # the lowest at which the model claims to hold, or 0


def scales_of(grid: Grid, ln_feed: Vector) -> Scales:
    seeds = seed_temperatures(grid, ln_feed)
    T = loop_temperature(grid, ln_feed) or max(seeds) or ANY_TEMPERATURE
    species = sum(ln_x > -math.inf for ln_x in ln_feed.tolist()[: grid.model().layout[DISCRETE]])
    critical_pressure = _CRITICAL_Z * T * grid.model().liquid_packing / mean_volume(grid, ln_feed, T)
    hottest = max(_T_MAX * T, ABOVE * max(seeds[:species], default=0.0))
    return Scales(T, hottest, _P_MAX * critical_pressure, grid.stated_temperatures(ln_feed)[0])


def corner_scales(grid: Grid, ln_corners: Matrix) -> list[Scales]:
    return [scales_of(grid, row - np.logaddexp.reduce(row)) for row in ln_corners]


def temperature_limits(T_min: Quantity, T_max: Quantity, coldest: float, hottest: float) -> tuple[float, float]:
    """Those given, and else the defaults, which give way to the other limit."""
    low = None if T_min is None else positive(T_min, "temperature", "T_min")
    high = max(hottest, ABOVE * (low or 0.0)) if T_max is None else positive(T_max, "temperature", "T_max")
    low = low or (coldest if coldest < high else T_MIN * high)
    if low >= high:
        raise InputError(f"T_max must be above T_min, which is {low:.6g} K.")
    return low, high


def pressure_limit(p_max: Quantity, default: float) -> float:
    return default if p_max is None else positive(p_max, "pressure", "p_max")
