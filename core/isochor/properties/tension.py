"""The interface between two coexisting phases, and its tension."""

import warnings
from collections.abc import Mapping
from numbers import Integral
from typing import Any

import attrs
import numpy as np

from isochor.discretization.phase_point import PhasePoint, Split
from isochor.errors import InputError, IsochorWarning, NoSolutionError
from isochor.jit.dialect import Matrix
from isochor.naming.components import component_named
from isochor.properties.gradient_theory import Landscape, Profile, SpuriousStates, geometric_profile
from isochor.properties.influence import known_tension, root_influences
from isochor.properties.pure_fluid import TRACE, PureFluid, as_few_fluids, once
from isochor.properties.relaxation import relaxed_profile
from isochor.solvers.boundary.bubble_dew import DENSEST_VAPOR
from isochor.solvers.boundary.temperature_scale import is_liquid
from isochor.state import State, state_of
from isochor.terms.parameters import checked_pairs
from isochor.units import ArrayQuantity, FloatQuantity, from_internal

_MOST_NODES = 100  # with beta, whose cost grows as their cube
_PARACHOR_POWER = 1.26 / 0.325  # the critical exponents of the tension and of the difference in density
_ROUND_OFF = 1e-12
_EDGES = 0.1, 0.9  # of the way between the phases, where an interface's thickness is read


@attrs.frozen(eq=False, repr=False)
class Interface:
    """A planar interface, from `Equilibrium.interface`. It runs from the first of its `phases` to the second."""

    phases: tuple[State, State]
    _T: float
    _profile: Profile  # by component

    @property
    def names(self) -> tuple[str, ...]:
        """The components' names."""
        return self.phases[0].names

    @property
    def tension(self) -> FloatQuantity:
        """The excess grand potential per area."""
        return from_internal(self._profile.tension * self._T, "N/m")

    @property
    def positions(self) -> ArrayQuantity:
        """Across the interface, with zero midway between its edges."""
        return from_internal(self._profile.positions - sum(self._edges()) / 2, "nm")

    @property
    def densities(self) -> ArrayQuantity:
        """Moles per volume, with a row for each position and a column for each component."""
        return from_internal(self._profile.rho, "mol/m**3")

    @property
    def thickness(self) -> FloatQuantity:
        """Between its edges, where the densities have gone 10% and 90% of the length of their path."""
        low, high = self._edges()
        return from_internal(high - low, "nm")

    def _edges(self) -> list[float]:
        path = np.cumsum([0.0, *np.linalg.norm(np.diff(self._profile.rho, axis=0), axis=1)])
        return np.interp(_EDGES, path / path[-1], self._profile.positions).tolist()

    def __repr__(self) -> str:
        return f"Interface(tension={self.tension.to('mN/m'):.6g~}, thickness={self.thickness:.4g~})"


def interface_of(split: Split, phases: Any, beta: Mapping[tuple[str, str], float] | None) -> Interface:
    first, second = _pair(split, phases)
    grid, landscape = split.grid, Landscape(first, second)
    roots = root_influences(grid, split.T, landscape.present)
    deviations = _deviations(landscape, beta)
    if deviations.any():
        profile = relaxed_profile(landscape, (1 - deviations) * np.outer(roots, roots))
    else:
        profile = geometric_profile(landscape, roots)
    if beta is None and len(roots) > 1 and _is_dense(first) and _is_dense(second):
        message = (
            "Between two liquids the tension hangs on the cross influence parameters. With geometric means, as "
            "here, it may be many times too low; match interface(beta={(a, b): ...}) to one measured tension."
        )
        warnings.warn(message, IsochorWarning, stacklevel=3)
    by_component = profile.rho @ (grid.owners[landscape.present, None] == np.arange(len(grid.names)))
    return Interface((state_of(first), state_of(second)), split.T, profile._replace(rho=by_component))


def tension(split: Split) -> float:
    """By gradient theory; by parachors in a model that has no meaning between its phases."""
    try:
        return interface_of(split, None, None)._profile.tension * split.T  # noqa: SLF001 - of this module's class
    except SpuriousStates:
        if _is_dense(split.phases[0]) or not split.grid.has_no_families:
            raise
    vapor, liquid = split.phases
    nodes = sorted({*as_few_fluids(vapor)[0], *as_few_fluids(liquid)[0]})
    fluids = [once(split.grid, PureFluid, node) for node in nodes]
    known = [known_tension(fluid, split.T) for fluid in fluids]
    parachors = [own.tension ** (1 / _PARACHOR_POWER) / (own.liquid.density - own.vapor.density) for own in known]
    if not (total := float((liquid.rho - vapor.rho)[nodes] @ parachors)) > 0:
        raise NoSolutionError("Neither gradient theory nor parachors give this model a tension between these phases.")
    if len(nodes) > 1 or "influence_parameter" in fluids[0].parameters:
        message = "Gradient theory does not apply to this model, so the tension is Weinaug and Katz's, from parachors."
        warnings.warn(message, IsochorWarning, stacklevel=4)
    return total**_PARACHOR_POWER


def _is_dense(phase: PhasePoint) -> bool:
    model = phase.grid.model()
    is_packed = phase.rho @ phase.values.volumes > DENSEST_VAPOR * model.liquid_packing
    return bool(is_packed and is_liquid(model, phase.T, phase.ln_rho))


def _pair(split: Split, places: Any) -> tuple[PhasePoint, PhasePoint]:
    phases, grid = split.phases, split.grid
    if len(phases) == 1:
        raise NoSolutionError("There is one phase here, and so no interface; a bubble_point or dew_point has one.")
    if places is None and len(phases) > 2:
        raise NoSolutionError(f"There are {len(phases)} phases here; choose two, as in interface((0, 1)).tension.")
    places = (0, 1) if places is None else places
    is_pair = isinstance(places, tuple | list) and len(places) == 2 and places[0] != places[1]
    if not (is_pair and all(isinstance(place, Integral) and int(place) >= 0 for place in places)):
        raise InputError(f"phases must be the places of two different phases, such as (0, 1), not {places!r}.")
    if max(places) >= len(phases):
        raise NoSolutionError(f"There are {len(phases)} phases here, so there is no phase {max(places)}.")
    first, second = (phases[place] for place in places)
    if (ions := (first.x + second.x) * (grid.charges != 0)).sum() > TRACE:
        raise InputError(
            f"Gradient theory gives no interface with ions, such as {grid.names[grid.owners[ions.argmax()]]!r}: "
            "their double layer is not local."
        )
    return first, second


def _deviations(landscape: Landscape, beta: Any) -> Matrix:
    """beta_ij of the nodes that are present."""
    names, owners = landscape.grid.names, landscape.grid.owners[landscape.present]
    matrix = np.zeros((len(names), len(names)))
    for pair, value in checked_pairs({} if beta is None else beta, "dimensionless", "beta"):
        i, j = (names.index(component_named(name, names, "beta")) for name in pair)
        if i == j:
            raise InputError(f"beta[{pair}] must be for two different components.")
        matrix[i, j] = matrix[j, i] = value
    kinds = np.unique(owners)
    if np.linalg.eigvalsh(1 - matrix[np.ix_(kinds, kinds)]).min() < -_ROUND_OFF or matrix.max() >= 2:
        raise InputError(
            "beta would let some gradients lower the energy without limit: 1 - beta must have no negative "
            "eigenvalue. In a binary keep it from 0 to below 2; two components with no beta between them need the "
            "same beta with every other."
        )
    if matrix.any() and len(owners) > _MOST_NODES:
        raise InputError(f"beta takes at most {_MOST_NODES} species and members; give the family a short Tabulated.")
    return matrix[np.ix_(owners, owners)]
