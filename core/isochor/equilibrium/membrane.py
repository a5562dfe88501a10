"""Equilibrium across a membrane that some species cannot pass (Donnan equilibrium).

The inside minimizes its grand potential at the outside's chemical potentials, among neutral compositions. The
multiplier of neutrality is the Donnan potential: see docs/theory/newton.md.
"""

import math
from collections.abc import Mapping
from typing import Any, overload

import attrs
import numpy as np
from numpy.typing import NDArray

from isochor.batch import Batch, Points, is_array
from isochor.discretization.composition import NEUTRALITY
from isochor.discretization.grid import Grid
from isochor.discretization.phase_point import PhasePoint
from isochor.display import phases_html
from isochor.eos import EOS, check_packing, system_of
from isochor.equilibrium.refinement import on_grid, solved
from isochor.errors import InputError, NoSolutionError
from isochor.jit.dialect import Vector
from isochor.naming.components import by_component, unwrapped
from isochor.numerics.tolerances import SETBACK
from isochor.phase.records import OK
from isochor.signatures import Value
from isochor.solvers.grand_potential import AT_A_JUMP, minimize_grand_potential
from isochor.state import State, point_of, state_of
from isochor.units import FloatQuantity, Quantity, from_internal, to_internal

_SHORTEST_STAGE = 1e-5  # of the way from the outside's retained amounts to the inside's
_SIDESTEPS = (0.03, -0.03, 0.1, -0.1, 0.3, -0.3, 1.0, -1.0)  # of ln density: starts from which a jump may be passed by


@attrs.frozen(eq=False, repr=False)
class MembraneEquilibrium:
    """The two sides of a membrane. Each is one phase; `flash` tells whether it would split."""

    inside: State
    outside: State
    _passing: NDArray[np.bool_]  # by component

    @property
    def osmotic_pressure(self) -> FloatQuantity:
        """The inside's pressure less the outside's."""
        return self.inside.p - self.outside.p

    @property
    def potential(self) -> FloatQuantity:
        """The inside's electric potential less the outside's. Like single-ion activities, it depends on convention."""
        inside, outside, grid = point_of(self.inside), point_of(self.outside), point_of(self.inside).grid
        ions = np.where(self._passing[grid.owners] & (grid.charges != 0), outside.ln_rho, -math.inf)
        ion = int(ions.argmax())
        if ions[ion] == -math.inf:
            raise NoSolutionError("No ion crosses this membrane, so nothing fixes a Donnan potential.")
        work = outside.potentials[ion] - inside.potentials[ion]
        return from_internal(work / grid.charges[ion] * inside.T, "V")

    def _repr_html_(self) -> str:
        return phases_html("MembraneEquilibrium", {"inside": self.inside, "outside": self.outside})

    def __repr__(self) -> str:
        sides = f"\n  inside {self.inside}\n  outside {self.outside}"
        return f"MembraneEquilibrium(osmotic_pressure={self.osmotic_pressure:.6g~}):{sides}"


@overload
def donnan(eos: EOS, *, outside: State, retained: Mapping[str, Value]) -> MembraneEquilibrium: ...
@overload
def donnan(eos: EOS, *, outside: State | Batch[State], retained: Mapping[str, Any]) -> Batch[MembraneEquilibrium]: ...
def donnan(
    eos: EOS, *, outside: State | Batch[State], retained: Mapping[str, Quantity]
) -> MembraneEquilibrium | Batch[MembraneEquilibrium]:
    """The `MembraneEquilibrium` with a reservoir. Arrays, or many states outside, give a `Batch`.

    Args:
        eos: The model.
        outside: The reservoir, from `eos.state`.
        retained: The components that cannot pass, with their moles of molecules per volume inside, as in
            {"DNA": "1 mmol/L"}; zero keeps one out. Every other component passes.
    """
    system = system_of(eos)
    retained = unwrapped(retained, "retained")
    if not isinstance(retained, Mapping) or not retained:
        raise InputError("retained must map each species that cannot pass to its density, as in {'DNA': '1 mmol/L'}.")
    if isinstance(outside, Batch) or any(map(is_array, retained.values())):
        return _at_each_point(eos, outside, retained)
    if not isinstance(outside, State) or point_of(outside).grid.system.components != system.components:
        raise InputError("outside must be one state of this EOS, as in outside=eos.state(T=..., densities=...).")
    if point_of(outside).grid.system.contributions != system.contributions:
        raise InputError("outside is a state of another model; make it with this eos.state(...).")
    held = _retained_densities(eos.names, retained)
    passing = np.isnan(held)

    def solve(grid: Grid) -> tuple[PhasePoint, PhasePoint]:
        reservoir = on_grid(point_of(outside), grid)
        grid = reservoir.grid
        target = np.nan_to_num(held)[grid.owners] * np.exp(grid.ln_weights)
        return _filled(reservoir, passing[grid.owners], target), reservoir

    inside, reservoir = solved(eos, solve)
    return MembraneEquilibrium(state_of(inside), state_of(reservoir), passing)


def _at_each_point(eos: EOS, outside: Any, retained: Mapping[str, Quantity]) -> Batch[MembraneEquilibrium]:
    shape = outside.shape if isinstance(outside, Batch) else ()
    labels = {name: f"retained[{name!r}]" for name in retained}

    def solve(**at: Any) -> Any:
        state = outside[np.unravel_index(int(at["outside"]), shape)] if shape else outside
        return donnan(eos, outside=state, retained={name: at[label] for name, label in labels.items()})

    places = np.arange(math.prod(shape)).reshape(shape)
    return Points({"outside": places} | {labels[name]: value for name, value in retained.items()}).each(solve)


def _retained_densities(names: tuple[str, ...], retained: Mapping[str, Quantity]) -> Vector:
    """By component; NaN for one that passes."""
    held = np.full(len(names), math.nan)
    for name, given in by_component(retained, names, "retained").items():
        value = to_internal(given, "density", f"retained[{name!r}]")
        if not isinstance(value, float) or value < 0:
            raise InputError(f"retained[{name!r}] must be one density, zero or more, not {given}.")
        held[names.index(name)] = value
    return held


def _filled(outside: PhasePoint, passing: NDArray[np.bool_], target: Vector) -> PhasePoint:
    """Moves the retained densities from the outside's to the target in stages, so that a liquid stays a liquid."""
    grid, T = outside.grid, outside.T
    with np.errstate(divide="ignore"):
        ln_target = np.log(target)
    check_packing(grid, T, ln_target, "retained")
    free = passing & (outside.ln_rho > -math.inf)
    _check_balance(grid, free, target)
    if not free.any():
        if not target.any():
            raise InputError("Nothing would be inside: no retained density is above zero, and nothing outside passes.")
        grid.evaluate(T, ln_target)
        return PhasePoint(grid, T, ln_target)
    potentials = np.where(free, outside.potentials, math.nan)
    ln_rho, reached, stage = outside.ln_rho, 0.0, 1.0
    while reached < 1:
        share = min(1.0, reached + stage)
        with np.errstate(divide="ignore"):
            start = np.where(passing, ln_rho, np.log((1 - share) * outside.rho + share * target))
        status, progress, found = minimize_grand_potential(grid.model(), T, start, potentials)
        if status == AT_A_JUMP and share == 1:
            return _beside_jump(grid, T, found, potentials)
        if status in (OK, AT_A_JUMP):
            ln_rho, reached, stage = found, share, 2 * stage
        elif (stage := stage * SETBACK) < _SHORTEST_STAGE * max(reached, _SHORTEST_STAGE):
            place = f"T = {T:.6g} K, as membrane equilibrium was followed to {reached:.3g} of the retained densities,"
            raise grid.failure(status, progress, place)
    return PhasePoint(grid, T, ln_rho)


def _beside_jump(grid: Grid, T: float, ln_rho: Vector, potentials: Vector) -> PhasePoint:
    """Potentials that jump past the outside's in one place may still meet them in another."""
    for step in _SIDESTEPS:
        status, _, found = minimize_grand_potential(grid.model(), T, ln_rho + step * ~np.isnan(potentials), potentials)
        if status == OK:
            return PhasePoint(grid, T, found)
    PhasePoint(grid, T, ln_rho).announce()
    raise NoSolutionError(
        f"At T = {T:.6g} K the inside's potentials jump past the outside's, as the model's unknowns change from one "
        "of their minima to another. Change the retained densities a little, or use a model that has one minimum."
    )


def _check_balance(grid: Grid, free: NDArray[np.bool_], target: Vector) -> None:
    net, ions = float(target @ grid.charges), grid.charges[free & (grid.charges != 0)]
    if abs(net) <= NEUTRALITY * (target @ abs(grid.charges)):
        is_balanced = not len(ions) or ions.min() < 0 < ions.max()
    else:
        is_balanced = bool((ions * net < 0).any())
    if not is_balanced:
        raise InputError(
            "The inside cannot be neutral: no ion that passes balances its charge. Add a salt to outside, or list "
            "the counterions under retained."
        )
