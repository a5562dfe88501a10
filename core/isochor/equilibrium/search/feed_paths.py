"""One-parameter paths of the homogeneous feed, along which its stability is scanned."""

import math
from abc import ABC, abstractmethod
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from isochor.discretization.grid import Grid
from isochor.discretization.phase_point import PhasePoint
from isochor.jit.dialect import Matrix, Vector
from isochor.numerics.tolerances import LN_UNDERFLOW, MOST_HALVINGS
from isochor.phase import density_root as roots
from isochor.phase.evaluate import ANY_TEMPERATURE
from isochor.phase.records import OK
from isochor.solvers.boundary.temperature_scale import (
    ANY_LOOP,
    LIQUID_LOOP,
    feed_loop_temperature,
    has_loop,
    seed_loop_temperatures,
)
from isochor.solvers.newton import specifications
from isochor.solvers.stability.density_scan import probe_isobar, probe_isotherm
from isochor.solvers.stability.descent import UNSTABLE

_HIGH_PRESSURE_HALVINGS = 4  # beyond that pressure, while the feed is still unstable
_ABOVE, _BELOW, _WIDEST = 1.5, 0.1, 0.002  # a scan's ends: times the highest, the lowest and again the highest loop's T
_EXTRAPOLATED = 0.5  # times the lowest T of a fitted equation: its loops are nonsense below
_LN_T_STEP, _HOTTER_STEP, _MOST_HOTTER = 0.04, 0.25, 4  # of a scan; and beyond its hot end, while that is unstable
_LIQUID_START = 0.7  # of the loop's T: about the normal boiling point
HOT_START = 1.3  # times that, for a flash: near the critical point, from where both sides are reached
_SMALL_MOLECULE = 100.0  # cubic angstroms
_GAS_PACKINGS = 1e-4, 0.1, 20  # over a liquid's: first, last and number, spaced evenly in their logarithm
# The rest go this share of the way, in steps of 3% of a liquid's packing.
_TOWARD_CLOSE_PACKING, _DENSE_SAMPLES = 0.7, 46


class Probe(NamedTuple):
    """The feed at the place `s` of a path."""

    s: float
    T: float
    ln_rho: Vector
    ln_density: float
    p: float
    least_eigenvalue_estimate: float
    tpd: float  # of `other` from the tangent plane; inf if no other minimum is known
    other: Vector
    is_stable: bool
    margin: tuple[bool, float]  # lower for a feed that is nearer to splitting

    @property
    def exists(self) -> bool:
        return not math.isnan(self.p)


_HIGHEST_SCANNED = 300.0  # 40 kbar
_ISOBAR_ITERATIONS = 5  # of Newton's method, from within a few percent
_AS_IT_IS = np.zeros(1)
_new_probe = partial(tuple.__new__, Probe)  # in half the constructor's time


def probe_at(grid: Grid, s: float, T: float, ln_rho: Vector) -> Probe:
    return _probes([s], *probe_isotherm(grid.model(), T, ln_rho, _AS_IT_IS))[0]


def _probes(places: list[float], findings: Matrix, ln_rhos: Matrix, others: Matrix) -> list[Probe]:
    probes = []
    for k, (T, p, ln_density, eigenvalue, tpd) in enumerate(findings.tolist()):
        is_stable, margin = tpd >= UNSTABLE and eigenvalue > 0, (True, eigenvalue) if tpd == math.inf else (False, tpd)
        probes.append(
            _new_probe((places[k], T, ln_rhos[k], ln_density, p, eigenvalue, tpd, others[k], is_stable, margin))
        )
    return probes


def loop_temperature(grid: Grid, ln_feed: Vector) -> float:
    """About the feed's critical temperature; 0 if it has none."""
    return feed_loop_temperature(grid.model(), ln_feed, LIQUID_LOOP)


def seed_temperatures(grid: Grid, ln_feed: Vector) -> list[float]:
    """The same of each species that is present, and then of a few members of each family."""
    if not grid.has_no_families or grid.charged:
        return list(seed_loop_temperatures(grid.model(), ln_feed).tolist())
    return [
        T for T, ln_z in zip(_species_temperatures(grid).tolist(), ln_feed.tolist(), strict=True) if ln_z > -math.inf
    ]


def _species_temperatures(grid: Grid) -> Vector:
    """Of neutral species, whose liquids do not depend on the feed."""
    if "loops" not in grid.notes:
        grid.notes["loops"] = seed_loop_temperatures(grid.model(), np.zeros(len(grid.x)))
    return np.asarray(grid.notes["loops"])


def temperature_range(grid: Grid, ln_feed: Vector) -> tuple[float, float]:
    """From well above every component's critical temperature to far below."""
    scales = seed_temperatures(grid, ln_feed)
    hottest = max(scales)
    # The feed's own loop is sought only where it matters: above its species' loops, or diluted by one that has none.
    if min(scales) == 0 or not grid.has_no_families or has_loop(grid.model(), hottest, ln_feed):
        scales = [T for T in (loop_temperature(grid, ln_feed), *scales) if T > 0] or [ANY_TEMPERATURE]
        hottest = max(*scales, feed_loop_temperature(grid.model(), ln_feed, ANY_LOOP))
    stated = _EXTRAPOLATED * grid.stated_temperatures(ln_feed)[0]
    return _ABOVE * hottest, max(_BELOW * min(scales), _WIDEST * max(scales), stated)


def mean_volume(grid: Grid, ln_feed: Vector, T: float) -> float:
    """Of a mean molecule; that of a small one where nothing excludes volume."""
    return roots.molecular_volume(grid.model(), T, ln_feed) or _SMALL_MOLECULE


def sample_densities(grid: Grid, ln_feed: Vector, T: float, fineness: int = 1, stride: int = 1) -> Vector:
    """ln of densities from a thin gas to a compressed liquid."""
    model = grid.model()
    ln_packings = _ln_packings(model.liquid_packing, model.close_packing, fineness)
    return ln_packings[::stride] - math.log(mean_volume(grid, ln_feed, T))


@cache
def _ln_packings(liquid: float, close: float, fineness: int) -> Vector:
    first, last, count = _GAS_PACKINGS
    thin = np.geomspace(first * liquid, last * liquid, count * fineness, endpoint=False)
    dense = np.linspace(last * liquid, liquid + _TOWARD_CLOSE_PACKING * (close - liquid), _DENSE_SAMPLES * fineness)
    return np.asarray(np.log(np.concatenate([thin, dense])))


def starting_temperature(grid: Grid, ln_feed: Vector) -> float:
    """One at which the feed can be a liquid."""
    if not grid.has_no_families or grid.charged:
        return _LIQUID_START * loop_temperature(grid, ln_feed) or ANY_TEMPERATURE
    return _LIQUID_START * float(np.exp(ln_feed) @ _species_temperatures(grid)) or ANY_TEMPERATURE


class Path(ABC):
    """s rises as the feed gets denser or colder."""

    kind: int  # the specification that is constant along it, and its value
    value: float

    def __init__(self, grid: Grid, ln_feed: Vector) -> None:
        self.grid, self.ln_feed = grid, ln_feed

    @abstractmethod
    def at(self, s: float) -> Probe: ...

    @abstractmethod
    def place_of(self, T: float, ln_rho: Vector) -> float: ...

    @abstractmethod
    def samples(self) -> list[Probe]: ...

    @abstractmethod
    def beside(self, probe: Probe, t: float) -> tuple[float, Vector]:
        """T and ln rho a little further on, in a variable t in which the path is smooth through a critical point."""


class Isotherm(Path):
    """Runs in density, in which the two-phase region is wide even where it is a sliver in pressure."""

    kind = specifications.TEMPERATURE

    def __init__(self, grid: Grid, ln_feed: Vector, T: float, stride: int = 1, p_max: float = math.inf) -> None:
        super().__init__(grid, ln_feed)
        self.value, self._stride, self._p_max = T, stride, p_max

    def at(self, s: float) -> Probe:
        return probe_at(self.grid, s, self.value, self.ln_feed + s)

    def place_of(self, T: float, ln_rho: Vector) -> float:
        return float(np.logaddexp.reduce(ln_rho))

    def beside(self, probe: Probe, t: float) -> tuple[float, Vector]:
        return probe.T, probe.ln_rho + t

    def samples(self) -> list[Probe]:
        places = sample_densities(self.grid, self.ln_feed, self.value, stride=self._stride)
        if self._p_max < math.inf:  # up to the first sample beyond it
            status, _, ln_rho = roots.density_root(
                self.grid.model(), self.value, self._p_max, self.ln_feed, roots.STABLE
            )
            places = (
                places[: max(int(places.searchsorted(np.logaddexp.reduce(ln_rho))), 1) + 1] if status == OK else places
            )
        probes = _probes(places.tolist(), *probe_isotherm(self.grid.model(), self.value, self.ln_feed, places))
        while not probes[0].is_stable and probes[0].s > LN_UNDERFLOW:
            probes.insert(0, self.at(max(probes[0].s - 2 * (probes[1].s - probes[0].s), LN_UNDERFLOW)))
        ln_limit = math.log(self.grid.model().close_packing / mean_volume(self.grid, self.ln_feed, self.value))
        for halvings in range(MOST_HALVINGS):  # of the free volume
            is_soft = self._stride == 1 and probes[-1].p < _HIGHEST_SCANNED  # as a lattice fluid stays
            if probes[-1].p > self._p_max:
                break
            if not is_soft and (probes[-1].is_stable or halvings >= _HIGH_PRESSURE_HALVINGS):
                break
            probes.append(self.at(float(np.logaddexp(probes[-1].s, ln_limit)) - math.log(2)))
        return probes


class _Cooling(Path):
    @abstractmethod
    def _go_on(self, probes: list[Probe], places: list[float]) -> list[Probe]: ...

    def place_of(self, T: float, ln_rho: Vector) -> float:
        return -math.log(T)

    def samples(self) -> list[Probe]:
        hottest, coldest = temperature_range(self.grid, self.ln_feed)
        probes = [self.at(-math.log(hottest))]
        for _ in range(_MOST_HOTTER):
            if not probes[0].is_stable:
                probes.insert(0, self.at(probes[0].s - _HOTTER_STEP))
        return self._go_on(probes, np.arange(-math.log(hottest), -math.log(coldest), _LN_T_STEP)[1:].tolist())


class Isobar(_Cooling):
    """The feed takes its root of lowest Gibbs energy, so its density may jump."""

    kind = specifications.PRESSURE

    def __init__(self, grid: Grid, ln_feed: Vector, p: float) -> None:
        super().__init__(grid, ln_feed)
        self.value = p

    def at(self, s: float) -> Probe:
        return self._go_on([], [s])[0]

    def _go_on(self, probes: list[Probe], places: list[float]) -> list[Probe]:
        if not places:
            return probes
        temperatures = np.array([math.exp(-s) for s in places])
        return probes + _probes(places, *probe_isobar(self.grid.model(), self.value, self.ln_feed, temperatures))

    def beside(self, probe: Probe, t: float) -> tuple[float, Vector]:
        """In ln density where that changes faster than ln T, as at a pure fluid's critical point."""
        start = PhasePoint(self.grid, probe.T, probe.ln_rho)
        is_by_density = abs(start.dp_dT) * start.T > abs(start.dp_dln_rho)
        T, ln_rho = (probe.T, probe.ln_rho + t) if is_by_density else (probe.T * math.exp(-t), probe.ln_rho)
        for _ in range(_ISOBAR_ITERATIONS):
            state = PhasePoint(self.grid, T, ln_rho)
            if is_by_density:
                T += (self.value - state.p) / state.dp_dT
            else:
                ln_rho = ln_rho + (self.value - state.p) / state.dp_dln_rho
        return T, ln_rho


class Isochore(_Cooling):
    kind = specifications.VOLUME

    def __init__(self, grid: Grid, ln_feed: Vector, volume: float, ends_at_first_split: bool = True) -> None:
        super().__init__(grid, ln_feed)
        self.value, self.ends_at_first_split = volume, ends_at_first_split

    def at(self, s: float) -> Probe:
        return probe_at(self.grid, s, math.exp(-s), self.ln_feed - math.log(self.value))

    def _go_on(self, probes: list[Probe], places: list[float]) -> list[Probe]:
        for s in places:
            if self.ends_at_first_split and not probes[-1].is_stable and any(probe.is_stable for probe in probes):
                break
            probes.append(self.at(s))
        return probes

    def beside(self, probe: Probe, t: float) -> tuple[float, Vector]:
        return probe.T * math.exp(-t), probe.ln_rho
