"""The solids that may form, on a grid and in molecular units: their formulas, potentials and properties."""

import math
import warnings
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from isochor.compiler.tangents import directional_derivative
from isochor.discretization.grid import Grid
from isochor.discretization.phase_point import PhasePoint
from isochor.errors import InputError, IsochorWarning, NoSolutionError
from isochor.jit.dialect import Vector
from isochor.math import FLOAT_OPERATIONS, Scalar, Tape, as_scalar, flatten, replay, symbol, walk
from isochor.naming.components import component_named
from isochor.phase import density_root as roots, records
from isochor.phase.ideal_gas_table import ideal_state
from isochor.registry.manager import plugin_manager
from isochor.solids.lookup import Entry, entries_of
from isochor.solids.solid import Salt, Solid
from isochor.species import Family
from isochor.units import from_internal, to_internal

Mask: TypeAlias = NDArray[np.bool_]

_T, _P = symbol("solid's T"), symbol("solid's p")
_PASCALS = from_internal(1.0, "Pa").magnitude
_MOLAL = to_internal("1 mol/kg", None, "molality")
_AMBIENT = to_internal("1 bar", None, "p")
_HIGH_PRESSURE = to_internal("100 bar", None, "p")  # here 10 cm^3/mol change a solubility by 4% at 300 K
_NEAR_ITS_DATA = 2.0  # K, over which 20 kJ/mol change a solubility product by 5%
_LEAST_LIQUID = 1 / 3  # of a liquid's packing: about that of a critical point
_NEUTRAL = 1e-12  # the round-off in the charge of a formula with fractional counts
_MOST_NODES = 2000  # the solver's matrices are dense


class _Liquid(NamedTuple):
    """A pure liquid's potential over kT, and its derivatives."""

    potential: float
    by_T: float
    by_p: float


class Candidates:
    """`formulas` has a row for each node and a column for each solid."""

    def __init__(self, grid: Grid, entries: Sequence[Entry]) -> None:
        if len(grid.x) > _MOST_NODES:
            raise InputError(f"Solids take at most {_MOST_NODES} nodes, not {len(grid.x)}; use a shorter table.")
        self.grid, self.entries = grid, entries
        self.labels = [entry.label for entry in entries]
        self.formulas = np.column_stack([self._formula(entry) for entry in entries])
        self.sizes = self.formulas.sum(axis=0)
        self.solvents = [self._solvent(entry) for entry in entries]
        self.temperatures = np.array([to_internal(e.solid.temperature, None, "temperature") for e in entries])
        self._heat_capacities: dict[int, float] = {}
        self._ln_K = [_traced(entry.solid) for entry in entries]
        self._tape = flatten(self._ln_K)
        self.has_volume = np.array([any(node is _P for node in walk([ln_K])) for ln_K in self._ln_K])

    def __reduce__(self) -> tuple[object, ...]:
        return Candidates, (self.grid, self.entries)

    def _node(self, name: str, entry: Entry) -> int:
        place = self.grid.names.index(component_named(name, self.grid.names, f"The solid {entry.label!r}"))
        if isinstance(self.grid.components[place], Family) and entry.member is None:
            raise InputError(
                f"The solid {entry.label!r}: {name!r} is a Family. Give its members a melting_point and an "
                f"enthalpy_of_fusion, and ask for solids=[{name!r}]."
            )
        return self.grid.spans[place].start + (entry.member or 0)

    def _formula(self, entry: Entry) -> Vector:
        formula = np.zeros(len(self.grid.x))
        for name, count in entry.solid.formula.items():
            formula[self._node(name, entry)] += count
        if not math.isclose(charge := formula @ self.grid.charges, 0, abs_tol=_NEUTRAL):
            raise InputError(f"The solid {entry.label!r} has a charge of {charge:+g}; its formula must be neutral.")
        if entry.solid.solvent is None and self.grid.charges[formula > 0].any():
            raise InputError(f"The solid {entry.label!r} holds ions, which have no liquid of their own; use a Salt.")
        return formula

    def _solvent(self, entry: Entry) -> int | None:
        if entry.solid.solvent is None:
            return None
        node = self._node(entry.solid.solvent, entry)
        if self.grid.charges[node]:
            raise InputError(f"The solid {entry.label!r} needs an uncharged solvent, not {entry.solid.solvent!r}.")
        return node

    def possible(self, ln_feed: Vector) -> Mask:
        """Whether the feed has all that each solid is made of."""
        return ~self.formulas[ln_feed == -math.inf].any(axis=0)

    def potentials(self, T: float, p: float, wanted: Mask) -> Vector:
        """Over kT, as `PhasePoint.potentials` of a formula unit; infinite where not `wanted`."""
        ln_K, potentials = _values(self._tape, T, p), np.full(len(wanted), math.inf)
        for j in np.flatnonzero(wanted).tolist():
            liquid, nodes = self._reference(j, T, p), np.flatnonzero(self.formulas[:, j]).tolist()
            potentials[j] = ln_K[j]
            for node in nodes:
                if continued := self._continued(j, node, T, p):
                    potentials[j] += self.formulas[node, j] * continued.potential
                    continue
                state = liquid(node)
                own = int(state.ln_rho.argmax())
                is_needed = ln_K[j] < 0 or own != node  # above its melting point any root rules the solid out
                if is_needed and state.rho @ state.values.volumes < _LEAST_LIQUID * self.grid.model().liquid_packing:
                    raise NoSolutionError(
                        f"The solid {self.labels[j]!r} is referred to liquid {self.grid.names[self.grid.owners[own]]}, "
                        f"which this model does not have at T = {T:.6g} K and p = {p * _PASCALS:.6g} Pa."
                    )
                standard = 0.0 if own == node else math.log(_MOLAL * self._masses[own])
                potentials[j] += self.formulas[node, j] * (state.ln_rho[own] + standard + state.values.mu[node])
        return potentials

    @cached_property
    def _masses(self) -> Vector:
        masses = self.grid.node_values("molar_mass")
        for node in (node for node in self.solvents if node is not None and math.isnan(masses[node])):
            raise InputError(f"Molalities need the molar_mass of {self.grid.names[self.grid.owners[node]]!r}.")
        return masses

    def _reference(self, j: int, T: float, p: float) -> Callable[[int], PhasePoint]:
        """The liquid to which a solid refers each node's activity."""
        grid, solvent = self.grid, self.solvents[j]
        found: dict[int, PhasePoint] = {}

        def liquid(node: int) -> PhasePoint:
            if (node := node if solvent is None else solvent) not in found:
                status, progress, ln_rho = roots.density_root(grid.model(), T, p, self._pure(node), roots.LIQUID)
                if status != records.OK:
                    place = f"T = {T:.6g} K, in the liquid to which the solid {self.labels[j]!r} is referred,"
                    raise grid.failure(status, progress, place)
                found[node] = PhasePoint(grid, T, ln_rho, p)
            return found[node]

        return liquid

    def _pure(self, node: int) -> Vector:
        return np.where(np.arange(len(self.grid.x)) == node, 0.0, -math.inf)

    @cached_property
    def coldest(self) -> list[float]:
        """Where each node's equation ends; zero if its model states no range."""
        return [self.grid.stated_temperatures(self._pure(node))[0] for node in range(len(self.grid.x))]

    def _continued(self, j: int, node: int, T: float, p: float) -> _Liquid | None:
        """Below a fitted equation's range its liquid turns wild and then ends, so it is continued at a constant cp."""
        if self.solvents[j] is not None or (T0 := self.coldest[node]) <= T:
            return None
        last = self._reference(j, T0, p)(node)
        if node not in self._heat_capacities:  # at one pressure, so that the volume is exactly dg/dp
            self._heat_capacities[node] = self._reference(j, T0, _AMBIENT)(node).cp
        cp = self._heat_capacities[node]
        h, s = last.u + p / last.density + cp * (T - T0), last.s + cp * math.log(T / T0)
        volume = (1 + (T - T0) * last.dp_dT / last.dp_dln_rho) / last.density
        _, energy, entropy = ideal_state(self.grid.ideal_table, T)[:, node]
        return _Liquid(h / T - s - (energy + 1 - entropy), (energy - h / T) / T, volume / T)

    @cached_property
    def _slopes(self) -> tuple[Tape, tuple[int, ...]]:
        one = as_scalar(1)
        return flatten(
            [directional_derivative(ln_K, [(variable, one)]) for ln_K in self._ln_K for variable in (_T, _P)]
        )

    def volume(self, j: int, T: float, p: float) -> float:
        """Of a formula unit: T d potential / dp."""
        liquid, slope = self._reference(j, T, p), _values(self._slopes, T, p)[2 * j + 1] * _PASCALS
        for node in np.flatnonzero(self.formulas[:, j]).tolist():
            continued = self._continued(j, node, T, p)
            own = continued.by_p if continued else _rise(liquid(node), node) / liquid(node).dp_dln_rho
            slope += self.formulas[node, j] * own
        return T * float(slope)

    def enthalpy_and_entropy(self, j: int, T: float, p: float) -> tuple[float, float]:
        """Of a formula unit, on the fluid's scale."""
        liquid, formula = self._reference(j, T, p), self.formulas[:, j]
        slope = _values(self._slopes, T, p)[2 * j]
        for node in np.flatnonzero(formula).tolist():
            if continued := self._continued(j, node, T, p):
                slope += formula[node] * continued.by_T
                continue
            state = liquid(node)
            at_fixed_density = state.thermal.basis[:, node] @ state.thermal.curvature[:-1, -1]
            slope += formula[node] * (at_fixed_density - _rise(state, node) * state.dp_dT / state.dp_dln_rho)
        _, energy, entropy = ideal_state(self.grid.ideal_table, T)[:, formula > 0] @ formula[formula > 0]
        potential = self.potentials(T, p, np.arange(len(self.sizes)) == j)[j]
        return T * (energy - T * slope), entropy - self.sizes[j] - potential - T * slope

    def announce(self, T: float, p: float, present: Mask) -> None:
        """Warns of data that the solids lack, where they would matter."""
        for j in np.flatnonzero(np.abs(self.temperatures - T) > _NEAR_ITS_DATA).tolist():
            if isinstance(solid := self.entries[j].solid, Salt) and solid.enthalpy_of_solution is None:
                warnings.warn(
                    f"The solid {self.labels[j]!r} has no enthalpy_of_solution, so it is taken as zero away from "
                    f"{self.temperatures[j]:.5g} K.",
                    IsochorWarning,
                    stacklevel=4,
                )
        if p > _HIGH_PRESSURE:
            for label in dict.fromkeys(self.labels[j] for j in np.flatnonzero(present & ~self.has_volume)):
                warnings.warn(
                    f"The solid {label!r} has no volume_change, so pressure does not move its melting point or "
                    "solubility product; above 100 bar that matters.",
                    IsochorWarning,
                    stacklevel=4,
                )


def _rise(state: PhasePoint, node: int) -> float:
    """d potential / d ln density."""
    values = state.values
    return 1 + float(values.basis[:, node] @ values.curvature @ (values.basis @ state.rho))


def _traced(solid: Solid) -> Scalar:
    try:
        return as_scalar(solid.ln_solubility_product(_T, _P))
    except (InputError, TypeError) as error:
        raise InputError(
            f"The solid {solid.name!r}: ln_solubility_product failed on traced numbers. {error}"
        ) from error


def _values(tape: tuple[Tape, tuple[int, ...]], T: float, p: float) -> Vector:
    given = {_T.payload: T, _P.payload: p * _PASCALS}
    try:
        values = np.array(replay(*tape, given.__getitem__, FLOAT_OPERATIONS))
    except (ArithmeticError, ValueError):
        values = np.array([math.nan])
    if not np.isfinite(values).all():
        raise NoSolutionError(f"A solubility product is not finite at T = {T:.6g} K and p = {p * _PASCALS:.6g} Pa.")
    return values


def candidates_on(grid: Grid, solids: tuple[str | Solid, ...]) -> Candidates:
    """The last answer is kept, since looking names up takes longer than a flash."""
    key, last = (solids, plugin_manager()), grid.notes.get("solids")
    if last is None or last[0] != key:
        last = grid.notes["solids"] = key, Candidates(grid, entries_of(solids, grid.components))
    return last[1]
