"""Each species of a model as a pure fluid: the landmarks by which its correlations are scaled."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from isochor.discretization.grid import Grid
from isochor.discretization.phase_point import PhasePoint
from isochor.equilibrium.search.boundary_selection import SATURATION, find_boundary
from isochor.equilibrium.search.spinodal_map import hottest_critical_point
from isochor.errors import InputError, NoSolutionError
from isochor.jit.dialect import Vector
from isochor.naming.identity import SAME_MASS, Identity, reading_of
from isochor.species import Family

Made = TypeVar("Made")

REFERENCE = 0.7  # T / Tc of the liquid by which fluids are compared, as in the acentric factor
HEAVIEST = 1500.0  # dalton; chains entangle from about here, and no correlation for solvents reaches them
TRACE = 1e-9  # a mass fraction below which no property notices a species
_TAIL = 1e-3  # the share of a phase's mass that a family's tail may have beyond HEAVIEST
_AIR = Identity("air", "132259-10-0", 28.96)  # the one blend that the tables list
_ANCHORS = 9  # members of a family that are worked out, and between which the others are interpolated


class PureFluid:
    """One node of a grid by itself, in molecular units."""

    def __init__(self, grid: Grid, node: int) -> None:
        self.grid, self.node = grid, node
        component = grid.components[grid.owners[node]]
        self.name, self.is_member = component.name, isinstance(component, Family)
        self.parameters = (component.generic_member if isinstance(component, Family) else component).parameters
        self._ln_x = np.where(np.arange(len(grid.x)) == node, 0.0, -math.inf)

    def value(self, parameter: str) -> float:
        """NaN if the species has no such parameter."""
        return float(self.grid.node_values(parameter)[self.node])

    @cached_property
    def mass(self) -> float:
        return float(self.grid.molar_masses[self.node])

    @cached_property
    def cas(self) -> str | None:
        """None unless both its name and its molar mass are a known substance's."""
        if self.is_member or math.isnan(mass := self.value("molar_mass")):
            return None
        found = _AIR if self.name.lower() == _AIR.name else reading_of(self.name).likeliest
        return found.cas if found and abs(mass / found.grams_per_mole - 1) < SAME_MASS else None

    @cached_property
    def critical(self) -> PhasePoint:
        try:
            return hottest_critical_point(self.grid, self._ln_x)
        except NoSolutionError:
            raise InputError(
                f"In this model pure {self.name!r} has no vapor-liquid critical point, by which to scale its "
                "correlations. A solute in a continuum solvent has no such properties of its own."
            ) from None

    def saturated(self, T: float) -> list[PhasePoint]:
        """The vapor and the liquid."""
        return find_boundary(self.grid, self._ln_x, SATURATION, T, 0.0).phases

    @cached_property
    def reference_liquid(self) -> PhasePoint:
        return self.saturated(REFERENCE * self.critical.T)[1]

    @property
    def omega(self) -> float:
        return -1 - math.log10(self.reference_liquid.p / self.critical.p)


def once(grid: Grid, make: Callable[..., Made], *arguments: Any) -> Made:
    """`make(grid, *arguments)`, worked out once for a grid."""
    store = grid.notes.setdefault("properties", {})
    if (key := (make, *arguments)) not in store:
        store[key] = make(grid, *arguments)
    return store[key]


def anchors(grid: Grid, component: int) -> tuple[list[int], Vector, Vector]:
    """A few nodes of a family, evenly spread in ln M below HEAVIEST; their masses; and those of all its nodes."""
    span = grid.spans[component]
    masses = grid.node_values("molar_mass")[span]
    light = np.flatnonzero(masses < HEAVIEST)
    if np.isnan(masses).any() or (len(masses) > 1 and np.ptp(masses) == 0):
        raise InputError(f"This property needs a molar_mass that varies along the family {grid.names[component]!r}.")
    if not light.size:
        return [], np.empty(0), masses
    # The first nodes of a distribution that starts at zero are no molecules, and weigh nothing.
    order = light[np.argsort(masses[light])]
    below = np.cumsum(np.exp(grid.ln_weights[span][order]) * masses[order])
    order = order[below > _TAIL * below[-1]] if len(order) > _ANCHORS else order
    targets = np.geomspace(masses[order[0]], masses[order[-1]], _ANCHORS)
    if len(order) > _ANCHORS:
        order = order[np.unique(np.abs(masses[order] - targets[:, None]).argmin(axis=1))]
    return (span.start + order).tolist(), masses[order], masses


def as_few_fluids(point: PhasePoint) -> tuple[list[int], Any]:
    """Nodes and their mole fractions. A family's members are shared out to its anchors, keeping moles and mass.

    Of many phases, the nodes are those of any, and have a share of zero in the others.
    """
    grid, nodes, shares = point.grid, [], []
    w, is_heavy = point.x * point.masses / point.molar_mass, grid.molar_masses >= HEAVIEST
    totals = grid.by_component(w)
    is_present = totals >= TRACE
    if is_heavy.any():
        is_polymer = is_present & (grid.by_component(w * point.by_node(is_heavy)) > _TAIL * totals)
        for component in np.nonzero(is_polymer)[0].tolist():
            raise InputError(
                f"{grid.names[component]!r} has molecules above {HEAVIEST:g} g/mol. A polymer's transport depends on "
                "its coils and entanglements, which the residual entropy does not see."
            )
    for component in np.flatnonzero(anywhere(is_present)).tolist():
        span = grid.spans[component]
        own, x = [span.start], point.x[span]
        if len(x) > 1:
            own, at, masses = once(grid, anchors, component)
            x = np.array([np.interp(masses, at, unit) for unit in np.eye(len(own))]) @ x
        nodes += own
        shares.append(x * is_present[component])
    x = np.concatenate(shares)
    return np.compress(is_used := anywhere(x > 0), nodes).tolist(), x[is_used] / x.sum(axis=0)


def anywhere(is_met: Any) -> Any:
    """For each node: whether in any phase."""
    return is_met if is_met.ndim == 1 else is_met.any(axis=1)
