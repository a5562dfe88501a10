"""Finds the kij with which any model reproduces a property of a binary liquid, for all pairs of a mixture at once."""

import inspect
import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

import isochor as ic
from isochor.registry import PairEstimate

Names = tuple[str, str]
LnPhi = Callable[[float, float, float], Sequence[float]]  # of a binary liquid, from T (K), p (Pa) and the first's x
Measure = Callable[[LnPhi, float], float]

_REFERENCE_T = 298.15  # kelvin, about which `kij_1` is the slope
_HENRY_P = 1e5  # pascal
_LN_RATIOS, _LEAST_CURVATURE = np.linspace(-3, 3, 13), 0.02  # the margin is for what lies between those points
_FIRST_STEP, _LONGEST_STEP, _LARGEST = 0.02, 0.2, 0.9
_TOLERANCE, _MOST_ROUNDS = 1e-5, 12  # in kij, which is rounded to as much
_AT_REST = 1e-8  # after a shorter step at one temperature, its secant would be round-off


class Target(NamedTuple):
    """The values of `measure` at one or two temperatures (K); without a measure, those of kij itself."""

    source: str
    T: Sequence[float]
    values: Sequence[float]
    measure: Measure | None = None


def excess_gibbs(p: float) -> Measure:
    """Of the equimolar liquid, over RT."""
    return lambda ln_phi, T: (sum(ln_phi(T, p, 0.5)) - ln_phi(T, p, 1.0)[0] - ln_phi(T, p, 0.0)[1]) / 2


def curvature(ln_coefficients: Callable[[float], Sequence[float]]) -> float:
    """The least slope of ln(a1 / a2) in ln(x1 / x2). It is 1 in an ideal solution, and below 0 in one that splits."""
    ratios = [first - second for first, second in map(ln_coefficients, 1 / (1 + np.exp(-_LN_RATIOS)))]
    return 1 + float(np.min(np.diff(ratios) / np.diff(_LN_RATIOS)))


def excess_gibbs_unsplit(p: float, miscible: Mapping[float, float]) -> Measure:
    """As `excess_gibbs`, but above the wanted value for as long as the liquid splits.

    `miscible` has those values, at each temperature at which it should not. In a regular solution the curvature
    is 1 - 2 gE/RT, so both branches have about one slope in kij.
    """

    def measure(ln_phi: LnPhi, T: float) -> float:
        excess = excess_gibbs(p)(ln_phi, T)
        if T not in miscible:
            return excess
        return max(excess, miscible[T] + (_LEAST_CURVATURE - curvature(lambda x: ln_phi(T, p, x))) / 2)

    return measure


def solute_activity(p: float, x: float) -> Measure:
    """ln of the first component's activity coefficient, against itself as a pure fluid, which may be a gas."""
    return lambda ln_phi, T: ln_phi(T, p, x)[0] - ln_phi(T, p, 1.0)[0]


def ln_henry(ln_phi: LnPhi, T: float) -> float:
    """Of the first component in the second, in pascal."""
    return ln_phi(T, _HENRY_P, 0.0)[0] + math.log(_HENRY_P)


def matched(
    targets: Mapping[Names, Target], species: Mapping[str, ic.Species], recipe: Callable[..., Any]
) -> dict[Names, PairEstimate]:
    """By the secant method. One model of all the species serves each round, so nothing is compiled for a pair."""
    if "kij_1" not in inspect.signature(recipe).parameters:
        targets = {pair: target._replace(T=target.T[:1], values=target.values[:1]) for pair, target in targets.items()}
    given = {pair: np.array(target.values) for pair, target in targets.items() if target.measure is None}
    solved = {pair: k for pair, k in given.items() if np.abs(k).max() < _LARGEST}
    kij = {pair: np.zeros(len(target.T)) for pair, target in targets.items() if pair not in given}
    members = [each for name, each in species.items() if any(name in pair for pair in kij)]
    before: dict[Names, tuple[Any, Any]] = {}
    pending = list(kij)
    for _ in range(_MOST_ROUNDS):
        if not pending:
            break
        eos = _model(members, recipe, {pair: _line(targets[pair].T, k) for pair, k in kij.items()})
        for pair in list(pending):
            residual, k = _residual(eos, pair, targets[pair]), kij[pair]
            step = np.full_like(k, _FIRST_STEP)
            if pair in before:
                moved, change = k - before[pair][0], residual - before[pair][1]
                with np.errstate(all="ignore"):
                    step = np.where(np.abs(moved) < _AT_REST, 0, -residual * moved / change)
                step = step.clip(-_LONGEST_STEP, _LONGEST_STEP)
            has_liquid = np.isfinite(residual).all()
            if not (has_liquid and np.all(np.abs(k + step) < _LARGEST)):
                pending.remove(pair)
                continue
            before[pair], kij[pair] = (k, residual), k + step
            if np.abs(step).max() < _TOLERANCE:
                pending.remove(pair)
                solved[pair] = kij[pair]
    return {pair: _estimate(targets[pair], k) for pair, k in solved.items()}


def _line(T: Sequence[float], kij: Any) -> dict[str, Any]:
    if len(T) == 1:
        return {"kij": float(kij[0])}
    slope = float(kij[1] - kij[0]) / (T[1] - T[0])
    return {"kij": float(kij[0]) + slope * (_REFERENCE_T - T[0]), "kij_1": ic.Q(slope, "1/K")}


def _model(species: Sequence[ic.Species], recipe: Callable[..., Any], lines: Mapping[Names, dict[str, Any]]) -> ic.EOS:
    options: dict[str, dict[Names, Any]] = {}
    for pair, line in lines.items():
        for option, value in line.items():
            options.setdefault(option, {})[pair] = value
    return ic.EOS(species, recipe(**options))


def _residual(eos: ic.EOS, pair: Names, target: Target) -> Any:
    places = [eos.names.index(name) for name in pair]

    def ln_phi(T: float, p: float, x: float) -> Any:
        z = np.zeros(len(eos.names))
        z[places] = x, 1 - x
        return eos.state(T=ic.Q(T, "K"), p=ic.Q(p, "Pa"), z=z, phase="liquid").ln_phi[places]

    assert target.measure is not None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ic.IsochorWarning)  # of states that are not the user's
        try:
            return np.array([target.measure(ln_phi, T) for T in target.T]) - target.values
        except (ic.NoSolutionError, ic.ConvergenceError):
            return np.full(len(target.T), np.nan)


def _estimate(target: Target, kij: Any) -> PairEstimate:
    line = _line(target.T, kij)
    values = {"kij": round(line["kij"], 5)}
    if "kij_1" in line:
        values["kij_1"] = ic.Q(round(line["kij_1"].magnitude, 7), "1/K")
    at = f", at {' and '.join(f'{T:.0f}' for T in target.T)} K" if all(target.T) else ""
    return PairEstimate(values, target.source + at)
