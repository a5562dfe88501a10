"""Where a solid first appears: on cooling, and on adding more of it."""

import math
from collections.abc import Callable
from typing import Any, overload

import numpy as np

from isochor.batch import Batch
from isochor.discretization.composition import ln_mole_fractions
from isochor.discretization.grid import Grid
from isochor.eos import EOS, system_of
from isochor.equilibrium.search.flash_problem import flash_at_T_and_p
from isochor.errors import ConvergenceError, InputError, NoSolutionError
from isochor.jit.dialect import Vector
from isochor.signatures import Composition, Value
from isochor.solids.candidates import Candidates, candidates_on
from isochor.solids.flash import at_points, solved_with_solids
from isochor.solids.lookup import Solids, listed
from isochor.solids.precipitation import SATURATED, SolidSplit, drives_in, fluid_alone
from isochor.solids.results import SolidEquilibrium, Solubility
from isochor.solids.solid import Solid
from isochor.units import Quantity, positive

ROOT_TOLERANCE = 1e-13  # of a logarithm
COOLING = 0.01  # of ln T: a step of the scan. A peak of the drive between two steps is searched as well.
COLDEST, _HOTTEST = 0.2, 2.0  # the scan's ends, over the temperature at which the solids' data hold
_LN_DILUTE, _LN_TRACE, _LN_PURE = -7.0, -650.0, 30.0  # solid added for each molecule: first, least and most
_UNCONVERGED = 1e3 * SATURATED  # a root search that leaves more has ended on a jump of the drive
_PEAK_TOLERANCE = 1e-9  # of ln T; a frost that is narrower is no solid that one could see
_LN_STRIDE = 0.4  # short, so that a brine is not flashed far beyond saturation


@overload
def freezing_point(
    eos: EOS, *, p: Value, z: Composition = None, w: Composition = None, solids: Solids | None = None
) -> SolidEquilibrium: ...
@overload
def freezing_point(
    eos: EOS, *, p: Any, z: Any = None, w: Any = None, solids: Solids | None = None
) -> Batch[SolidEquilibrium]: ...
def freezing_point(
    eos: EOS, *, p: Quantity, z: Any = None, w: Any = None, solids: Solids | None = None
) -> SolidEquilibrium | Batch[SolidEquilibrium]:
    """Where a solid first appears on cooling: a freezing, frost or wax appearance point. Arrays give a `Batch`.

    Args:
        eos: The model.
        p: Pressure, such as "1 bar".
        z: Mole fractions, as in `flash`.
        w: Mass fractions, in place of `z`.
        solids: Names or `Solid`s; by default the crystal of each component.
    """
    items = solids_or_crystals(eos, solids)

    def at_point(p: Quantity, z: Any = None, w: Any = None) -> SolidEquilibrium:
        pressure = positive(p, "pressure", "p")

        def on_grid(grid: Grid) -> SolidSplit:
            return first_on_cooling(candidates_on(grid, items), ln_mole_fractions(grid, z, w), pressure)

        return SolidEquilibrium(solved_with_solids(eos, on_grid))

    return at_points(at_point, p=p, z=z, w=w)


def solids_or_crystals(eos: EOS, solids: Solids | None) -> tuple[str | Solid, ...]:
    if system_of(eos).coarsest.charged and solids is None:
        raise InputError("With ions, name the solids that may form, as in solids=['ice', 'NaCl', 'hydrohalite'].")
    return listed(eos.names if solids is None else solids)


def first_on_cooling(candidates: Candidates, ln_feed: Vector, p: float) -> SolidSplit:
    from scipy.optimize import brentq, minimize_scalar

    if not (possible := candidates.possible(ln_feed)).any():
        raise NoSolutionError(f"This feed lacks what {' or '.join(dict.fromkeys(candidates.labels))} is made of.")

    def drive(ln_T: float) -> float:
        return float((fluid_alone(candidates, ln_feed, math.exp(ln_T), p).drives / candidates.sizes).max())

    typical = candidates.temperatures[possible]
    scan = [_without_solid(drive, math.log(typical.max()))]
    while scan[-1][0] > math.log(COLDEST * typical.min()):
        warm, cold = scan[-1][0], scan[-1][0] - COOLING
        try:
            scan.append((cold, drive(cold)))
        except NoSolutionError as error:
            raise NoSolutionError(f"No solid appears down to {math.exp(warm):.5g} K. {error}") from None
        if scan[-1][1] <= 0 and len(scan) > 2 and scan[-3][1] < scan[-2][1] > scan[-1][1]:
            # A frost may dissolve again in the liquid that condenses.
            warm = scan[-3][0]
            peak = minimize_scalar(lambda y: -drive(y), bounds=(cold, warm), options={"xatol": _PEAK_TOLERANCE})
            if peak.fun < 0:
                scan.append((peak.x, -peak.fun))
        if scan[-1][1] > 0:
            return fluid_alone(candidates, ln_feed, math.exp(brentq(drive, scan[-1][0], warm, xtol=ROOT_TOLERANCE)), p)
    raise NoSolutionError(f"No solid appears in this feed down to {math.exp(scan[-1][0]):.5g} K.")


def _without_solid(drive: Callable[[float], float], start: float) -> tuple[float, float]:
    """The first ln T above the start at which there is no solid, and its drive."""
    ln_T = start
    while ln_T < start + math.log(_HOTTEST):
        ln_T += COOLING
        try:
            if (value := drive(ln_T)) < 0:
                return ln_T, value
        except (NoSolutionError, ConvergenceError):
            if ln_T < start + 2 * COOLING:
                raise
            break
    raise NoSolutionError(
        f"This feed holds a solid at every temperature from {math.exp(start):.5g} to {math.exp(ln_T - COOLING):.5g} K."
    )


@overload
def solubility(
    eos: EOS, solid: str | Solid, *, T: Value, p: Value, z: Composition = None, w: Composition = None
) -> Solubility: ...
@overload
def solubility(eos: EOS, solid: str | Solid, *, T: Any, p: Any, z: Any = None, w: Any = None) -> Batch[Solubility]: ...
def solubility(
    eos: EOS, solid: str | Solid, *, T: Quantity, p: Quantity, z: Any = None, w: Any = None
) -> Solubility | Batch[Solubility]:
    """The solution that a solid saturates, with no regard to other solids. Arrays give a `Batch`.

    Args:
        eos: The model.
        solid: A name or a `Solid`.
        T: Temperature, such as "300 K".
        p: Pressure, such as "1 bar".
        z: Mole fractions of what it is added to. They may be left out if there is only one solvent.
        w: Mass fractions, in place of `z`.
    """
    if not isinstance(solid, str | Solid):
        raise InputError(f"solid must be one name or Solid, not {solid!r}.")

    def at_point(T: Quantity, p: Quantity, z: Any = None, w: Any = None) -> Solubility:
        kelvin, pressure, dissolved = positive(T, "temperature", "T"), positive(p, "pressure", "p"), []

        def on_grid(grid: Grid) -> SolidSplit:
            candidates = candidates_on(grid, (solid,))
            if len(candidates.labels) > 1:
                raise InputError(f"solid: each member of {solid!r} has its own solubility; use flash(..., solids=).")
            ln_solvent = ln_mole_fractions(grid, _only_solvent(candidates) if z is None and w is None else z, w)
            split, amount = saturated(candidates, 0, ln_solvent, kelvin, pressure)
            dissolved.append(amount)
            return split

        return Solubility(solved_with_solids(eos, on_grid), dissolved[-1])

    return at_points(at_point, T=T, p=p, z=z, w=w)


def _only_solvent(candidates: Candidates) -> dict[str, float]:
    grid, solvent = candidates.grid, candidates.solvents[0]
    is_other = (candidates.formulas[:, 0] == 0) & (grid.charges == 0)
    owners = {*grid.owners[is_other], *([] if solvent is None else [grid.owners[solvent]])}
    if len(owners) != 1:
        raise InputError(f"Give z= or w= of what {candidates.labels[0]!r} is added to.")
    return {grid.names[owners.pop()]: 1.0}


def saturated(candidates: Candidates, j: int, ln_solvent: Vector, T: float, p: float) -> tuple[SolidSplit, float]:
    """With solid j, and the formula units added for each molecule of the solution.

    The drive cannot fall as more is added, since the flashed fluid's Gibbs energy is convex.
    """
    from scipy.optimize import brentq

    formula = candidates.formulas[:, j]
    with np.errstate(divide="ignore"):
        ln_formula = np.log(formula)
    potential = candidates.potentials(T, p, np.arange(len(candidates.sizes)) == j)[j]

    def solution(ln_added: float) -> Vector:
        return np.logaddexp(ln_solvent, ln_added + ln_formula) - math.log1p(math.exp(ln_added) * formula.sum())

    def drive(ln_added: float) -> float:
        split = flash_at_T_and_p(candidates.grid, solution(ln_added), T, p)
        return float(drives_in(split, formula[:, None], np.array([potential]))[0])

    low = high = _LN_DILUTE
    while (value := drive(low)) > 0:
        if low == _LN_TRACE:
            raise NoSolutionError(f"At {T:.6g} K this fluid is saturated with {candidates.labels[j]!r} already.")
        low, high = max(low - value / formula.sum() + _LN_DILUTE, _LN_TRACE), low
    while low == high or (value := drive(high)) <= 0:
        if high > _LN_PURE:
            raise NoSolutionError(
                f"At {T:.6g} K and this pressure no amount of {candidates.labels[j]!r} saturates the fluid: it melts."
            )
        low, high = high, high + max(_LN_STRIDE, high / 2)
    ln_added = brentq(drive, low, high, xtol=ROOT_TOLERANCE)
    split = fluid_alone(candidates, solution(ln_added), T, p)
    if abs(split.drives[j]) > _UNCONVERGED:
        raise ConvergenceError(f"At {T:.6g} K the solubility of {candidates.labels[j]!r} did not converge.")
    return split, 1 / (math.exp(-ln_added) + float(formula.sum()))
