"""The planar interface of square-gradient theory, when c_ij is the geometric mean. Energies are over kT.

The gradient energy is then that of one variable, s = sum_i sqrt(c_i) rho_i. So at each s the densities minimize the
grand potential, and the tension is the integral of sqrt(2 excess) ds; see docs/interfaces.md.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.integrate import cumulative_simpson
from scipy.special import expit

from isochor.discretization.grid import Evaluation
from isochor.discretization.phase_point import PhasePoint
from isochor.errors import ConvergenceError, NoSolutionError
from isochor.jit.dialect import Matrix, Vector
from isochor.numerics.eigen import eigensolver
from isochor.solvers.interface_path import Coexistence, follow_minima

# s runs as a logistic function of these. The integrand then decays both ways, and equal weights are exact to 1e-6.
STEP = 0.2
LOGITS = STEP * np.arange(-50, 51)
_ROUND_OFF = 1e-14  # of the grand potential, over the size of its terms
_CLEAR = 100.0  # times the noise, above which an excess is signal


class SpuriousStates(NoSolutionError):
    """The model's energy means nothing between its phases."""


class Profile(NamedTuple):
    tension: float  # over kT
    positions: Vector
    rho: Matrix  # a row for each position


class Landscape:
    """The grand potential per volume at the potentials of two coexisting phases, less theirs."""

    def __init__(self, first: PhasePoint, second: PhasePoint) -> None:
        self.grid, self.T, self.pressure = first.grid, first.T, first.p / first.T
        self.present = np.flatnonzero(np.isfinite(first.ln_rho) & np.isfinite(second.ln_rho))
        self.ends = np.array([first.ln_rho, second.ln_rho])[:, self.present]
        self.potentials = second.potentials[self.present]
        size = float(np.exp(self.ends).max(axis=0) @ (1 + np.abs(self.potentials)))
        self.noise = _ROUND_OFF * size + max(abs(self.at(end)[0]) for end in self.ends)

    def at(self, ln_rho: Vector) -> tuple[float, Evaluation | None]:
        """Infinite where the model has no state. Vectors run over the nodes that are present."""
        whole = np.full(len(self.grid.x), -math.inf)
        whole[self.present] = ln_rho
        try:
            values = self.grid.evaluate(self.T, whole)
        except NoSolutionError:
            return math.inf, None
        return float(np.exp(ln_rho) @ (ln_rho - 1 - self.potentials)) + values.energy + self.pressure, values

    def checked(self, excesses: Vector) -> Vector:
        if not np.isfinite(excesses).all() or excesses.min() < -_CLEAR * self.noise:
            raise SpuriousStates(
                "Between these phases the model has no states, or some that are more stable than they are, so "
                "gradient theory does not apply."
            )
        if excesses.max() < _CLEAR**2 * self.noise:
            raise NoSolutionError("These phases are so near a critical point that round-off hides their interface.")
        return np.maximum(excesses, 0.0)


def geometric_profile(landscape: Landscape, roots: Vector) -> Profile:
    """`roots` are sqrt(c_i / kT)."""
    first, last = np.exp(landscape.ends) @ roots
    shares = expit(LOGITS)
    levels = first * shares[::-1] + last * shares
    excesses, ln_rho = _sweep(landscape, roots, levels, landscape.ends[0])
    if len(roots) > 1:  # the minimum that is followed from one side may not be the lowest
        others, from_last = (found[::-1] for found in _sweep(landscape, roots, levels[::-1], landscape.ends[1]))
        excesses, ln_rho = np.minimum(excesses, others), np.where((others < excesses)[:, None], from_last, ln_rho)
    slopes, ds = np.sqrt(2 * landscape.checked(excesses)), abs(last - first) * shares * shares[::-1]
    clear = excesses > _CLEAR * landscape.noise
    positions = cumulative_simpson(ds[clear] / slopes[clear], x=LOGITS[clear], initial=0.0)
    return Profile(STEP * float(slopes @ ds), positions, np.exp(ln_rho[clear]))


def _sweep(landscape: Landscape, roots: Vector, levels: Vector, ln_rho: Vector) -> tuple[Vector, Matrix]:
    both = Coexistence(landscape.T, landscape.pressure, landscape.noise, landscape.present, landscape.potentials, roots)
    excesses, rows = follow_minima(landscape.grid.phase_model(), both, eigensolver(), levels, ln_rho)
    if math.isnan(excesses[-1]):
        raise ConvergenceError(f"The densities inside the interface at T = {landscape.T:.6g} K were not found.")
    return excesses, rows
