"""Activity and osmotic coefficients on a named scale and reference."""

import math
from collections.abc import Sequence
from typing import Any, Literal, TypeAlias, get_args

import attrs
import numpy as np

from isochor.discretization.grid import Grid
from isochor.discretization.phase_point import PhasePoint
from isochor.errors import InputError, NoSolutionError, suggest
from isochor.jit.dialect import Vector
from isochor.naming.components import component_named
from isochor.naming.salts import ions_among
from isochor.units import from_internal

Scale: TypeAlias = Literal["molar", "molal", "mole fraction"]
Reference: TypeAlias = Literal["infinite dilution", "pure liquid"]

_LN_LARGEST = 700  # of a float
_DILUTE = 1e-10  # below this ideal lowering the osmotic coefficient is round-off, and its limit is the better answer


@attrs.frozen(eq=False)
class Activity:
    """From `State.activity`. A single ion's coefficient depends on the model's convention; a salt's mean does not."""

    scale: Scale
    reference: Reference
    solvent: tuple[str, ...]
    ln_gamma: Vector
    """Of each component. A solvent's is on the mole-fraction scale, and zero in the solvent without solutes."""
    _osmotic_coefficient: float | None = attrs.field(repr=False)
    _grid: Grid = attrs.field(repr=False)
    _charges: Vector = attrs.field(repr=False)

    @property
    def osmotic_coefficient(self) -> float:
        """How far the solutes lower the solvent's chemical potential, over the ideal value of this scale."""
        if self._osmotic_coefficient is None:
            raise InputError("An osmotic coefficient needs a solvent; use reference='infinite dilution' and solvent=.")
        return self._osmotic_coefficient

    def gamma(self, name: str) -> float:
        """One component's activity coefficient."""
        return _coefficient(self.ln_gamma[place_of(self._grid, name, "name")])

    def mean(self, cation: str, anion: str | None = None) -> float:
        """The mean ionic activity coefficient of the salt of these two ions, or of one by name, such as "CaCl2"."""
        places = _ions_of(self._grid, self._charges, cation if anion is None else (cation, anion), "mean")
        (first, second), (ln_first, ln_second) = self._charges[places], self.ln_gamma[places]
        return _coefficient((second * ln_first - first * ln_second) / (second - first))


def _coefficient(logarithm: Any) -> Any:
    if np.ndim(logarithm):
        return np.exp(np.where(abs(logarithm) > _LN_LARGEST, math.nan, logarithm))
    if abs(logarithm) > _LN_LARGEST:
        raise NoSolutionError(f"This activity coefficient is exp({logarithm:.6g}), beyond a float; read ln_gamma.")
    return math.exp(logarithm)


def place_of(grid: Grid, component: str, argument: str) -> int:
    return grid.names.index(component_named(component, grid.names, argument))


def _ions_of(grid: Grid, charges: Vector, ions: Sequence[str], argument: str) -> list[int]:
    if isinstance(salt := ions, str) and not (ions := list(ions_among(salt, grid.names) or ())):
        raise InputError(f"{argument}: {salt!r} is no salt of the ions in this EOS; name its cation and its anion.")
    places = [place_of(grid, ion, argument) for ion in ions]
    pairs = charges[places].reshape(2, -1)
    for first, second in pairs.T[pairs[0] * pairs[1] >= 0]:
        raise InputError(f"{argument}: a salt needs charges of opposite sign, unlike {first:+g} and {second:+g}.")
    return places


def formula_unit(grid: Grid, charges: Vector, ions: Sequence[str], argument: str) -> Vector:
    """The fewest whole ions that are neutral; with a fractional valence, one of the more highly charged."""
    places = _ions_of(grid, charges, ions, argument)
    counts = np.abs(charges[places[::-1]])
    is_whole = (counts == counts.round()).all()
    unit = np.zeros(len(charges))
    unit[places] = counts / (math.gcd(*map(int, counts)) if is_whole else counts.min())
    return unit


def activity_of(state: PhasePoint, scale: Scale, solvent: str | Sequence[str] | None, reference: Reference) -> Activity:
    for name, value, choices in (("scale", scale, get_args(Scale)), ("reference", reference, get_args(Reference))):
        if value not in choices:
            raise InputError(f"{name}: there is no {name} {value!r}. {suggest(value, choices)}")
    if not isinstance(solvent, Sequence | None):
        raise InputError(f"solvent must be a component's name or a list of names, not {solvent!r}.")
    names = (solvent,) if isinstance(solvent, str) else tuple(solvent or ())
    osmotic: float | None
    if reference == "pure liquid":
        if scale != "mole fraction" or names:
            raise InputError("reference='pure liquid' goes with the scale 'mole fraction' and no solvent=.")
        ln_gamma, osmotic = _from_pure_liquids(state), None
    elif names:
        ln_gamma, osmotic = _in_solvent(state, scale, names)
    elif scale == "molar":
        osmotic = state.osmotic_coefficient
        ln_gamma = state.mu + 0 * osmotic  # in an array, refused where that is
    else:
        raise InputError(
            f"The {scale} scale needs solvent=, the name of a component. A model whose solvent is a continuum "
            "knows no amount of solvent, so its scale is 'molar'."
        )
    charges = state.averaged(np.broadcast_to(state.by_node(state.grid.charges), ln_gamma.shape))
    return Activity(scale, reference, names, state.averaged(ln_gamma), osmotic, state.grid, charges)


def _liquid(state: PhasePoint, ln_amounts: Vector, label: str) -> tuple[Any, Vector]:
    """ln density and residual potentials of the densest root of this composition, at the state's T and p."""

    def place(own: PhasePoint) -> str:
        return f"the reference state, {label} at T = {own.T:.6g} K and p = {from_internal(own.p, 'Pa'):.6g~},"

    liquid = state.densest_root(ln_amounts - _ln_sum(ln_amounts), place)
    return _ln_sum(liquid.ln_rho), _at_pressure(liquid)


def _ln_sum(logarithms: Vector) -> Any:
    largest = logarithms.max(axis=0)
    return largest + np.log(np.exp(logarithms - largest).sum(axis=0))


def _at_pressure(phase: PhasePoint) -> Vector:
    """The potentials less what the density solver's last error adds, which would swamp a dilute solvent's change."""
    error = phase.p / phase.T + phase.energy - phase.total(phase.rho, 1 + phase.mu)
    return np.asarray(phase.mu + error / phase.density)


def _check_uncharged(grid: Grid, place: int, remedy: str) -> None:
    if grid.charges[grid.spans[place]].any():
        raise InputError(f"{grid.names[place]!r} is charged, so it has no liquid of its own; {remedy}.")


def _from_pure_liquids(state: PhasePoint) -> Vector:
    grid = state.grid
    ln_gamma = state.mu + _ln_sum(state.ln_rho)
    for place, span in enumerate(grid.spans):
        _check_uncharged(grid, place, "use reference='infinite dilution' and solvent=")
        ln_amounts, own = np.full(ln_gamma.shape, -math.inf), state.ln_rho[span]
        ln_amounts[span] = np.where(own.max(axis=0) > -math.inf, own, state.by_node(grid.ln_weights[span]))
        ln_density, mu = _liquid(state, ln_amounts, f"pure {grid.names[place]}")
        ln_gamma[span] -= ln_density + mu[span]
    return np.asarray(ln_gamma + 0 * ln_gamma.sum(axis=0))  # in an array, all are refused if one is


def _in_solvent(state: PhasePoint, scale: Scale, names: tuple[str, ...]) -> tuple[Vector, float]:
    grid, functions = state.grid, state.functions
    places = [place_of(grid, name, "solvent") for name in names]
    for place in places:
        _check_uncharged(grid, place, "name an uncharged solvent")
    is_solvent = state.by_node(np.isin(grid.owners, places))
    solvent, solutes = state.total(state.rho, is_solvent), state.total(state.rho, ~is_solvent)
    if np.any(solvent == 0):
        raise InputError(f"solvent: this state holds no {' or '.join(map(repr, names))}.")
    ln_pure, mu_pure = _liquid(state, np.where(is_solvent, state.ln_rho, -math.inf), " + ".join(names))
    molar = _at_pressure(state) - mu_pure
    molal = molar + functions.log(solvent) - ln_pure
    dilution = functions.log1p(solutes / solvent)  # -ln x of the solvent
    by_scale = {
        "molar": (molar, solutes / functions.exp(ln_pure)),
        "molal": (molal, solutes / solvent),
        "mole fraction": (molal + dilution, dilution),
    }
    ln_gamma, ideal = by_scale[scale]
    ln_activity = state.total(state.rho * is_solvent, molal) / solvent
    osmotic: Any = np.where(ideal > _DILUTE, -ln_activity / np.maximum(ideal, _DILUTE), 1.0)
    return np.where(is_solvent, molal + dilution, ln_gamma), osmotic if osmotic.ndim else float(osmotic)
