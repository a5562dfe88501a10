"""A model on one set of nodes: what connects components, as users list them, with the arrays that solvers take."""

import math
import warnings
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cached_property
from logging import DEBUG
from typing import Any, NamedTuple, Protocol

import numpy as np

from isochor.compiler.program import Program
from isochor.compiler.tracing import Trace
from isochor.discretization.density_scale import check_density_scale
from isochor.discretization.ideal_part import IdealCurve, Reservation, ideal_curves
from isochor.errors import InputError, IsochorError, IsochorWarning, NoSolutionError
from isochor.jit.dialect import Matrix, Vector
from isochor.math import as_scalar, evaluate_on_arrays
from isochor.numerics.tolerances import TINY
from isochor.phase import records as at
from isochor.phase.diagnostics import Progress, logger, observed, unconverged
from isochor.phase.evaluate import evaluate_state
from isochor.phase.ideal_gas_table import IdealTable, tabulate
from isochor.phase.records import Model
from isochor.phase.shortcuts import Shortcut
from isochor.phase.state_loop import ideal_means
from isochor.species import Family, Species
from isochor.species.family import additive_values
from isochor.species.quadrature import Quadrature, columns
from isochor.terms import Contribution, IdealGas
from isochor.units import from_internal, positive

_UNLIMITED = 1e30  # kelvin; finite, so that an absent species does not count
_TRACE = 0.01  # of the heat capacity: an error in so small a share is lost in that of the rest

is_probing = ContextVar("is_probing", default=False)


@contextmanager
def probing() -> Iterator[None]:
    """Within it no state draws a warning: for those that a host program only visits on its way."""
    token = is_probing.set(True)
    try:
        yield
    finally:
        is_probing.reset(token)


class Refinable(Protocol):
    """A `System`, as its grids know it."""

    components: Sequence[Species | Family]
    contributions: Sequence[Contribution]
    ideal_gas: IdealGas
    gas_constant: float
    shortcuts: Shortcut
    levels: int
    pseudo: list[int]

    def grid(self, level: int) -> "Grid": ...


class Evaluation(NamedTuple):
    """The residual energy and its derivatives; the Hessian in the nodes' densities is basis^T curvature basis."""

    energy: float
    mu: Vector
    extra_gradient: Vector
    curvature: Matrix  # bordered by the extras
    basis: Matrix
    variables: Vector
    volumes: Vector


class Programs(dict[tuple[Hashable, ...], Program]):
    """The programs of one trace, by the extra variables that they differentiate in."""

    def __init__(self, trace: Trace) -> None:
        self.trace = trace

    def __missing__(self, extras: tuple[Hashable, ...]) -> Program:
        return self.setdefault(extras, Program(self.trace, extras))


class Grid:
    """`rules` holds each component's nodes; a species has one, of weight 1."""

    def __init__(self, system: Refinable, level: int, rules: Sequence[Quadrature], programs: Programs) -> None:
        self.system, self.level, self.rules, self.programs, self.trace = system, level, rules, programs, programs.trace
        self.components = components = system.components
        self.names = tuple(component.name for component in components)
        continuous = [slot.component for slot in self.trace.slots if slot.density is None]
        order = [index for index in range(len(components)) if index not in continuous] + continuous
        ends = np.cumsum([len(rules[index].nodes) for index in order]).tolist()
        spans = {index: slice(end - len(rules[index].nodes), end) for index, end in zip(order, ends, strict=True)}
        self.spans = [spans[index] for index in range(len(components))]
        self._continuous, self._order = continuous, order
        self.owners = np.concatenate([np.full(len(rules[index].nodes), index) for index in order])
        self.members = np.concatenate([columns(rules[index].nodes) for index in order])
        self.x = self.members[:, 0].copy()
        self.ones = np.ones(len(self.x))  # a product with them is the quickest sum
        self.ln_weights = np.concatenate([rules[index].ln_weights for index in order])
        self.charges = self.node_values("charge", 0.0)
        self.charged = bool(self.charges.any())
        self.outer_branches_only = any(term.outer_branches_only for term in system.contributions)
        self.has_no_families = all(isinstance(component, Species) for component in components)
        self._may_lack_scale = self.trace.packing_term is None and not self.charged  # ions may be points
        self._models: dict[tuple[Hashable, ...], Model] = {}
        self._last_volumes: tuple[float, Vector] | None = None
        self.notes: dict[Hashable, Any] = {}  # what solvers learn about this grid and want to keep
        for condition, cause in self.trace.parameter_requirements:
            if not np.all(evaluate_on_arrays(condition, self._static_input)):
                raise InputError(cause)

    def _static_input(self, name: tuple[Any, ...]) -> Any:
        return self.members[self.spans[name[1]], name[3]] if name[0] == "member" else self.parameters[name[1]]

    def __reduce__(self) -> tuple[object, ...]:
        return type(self.system).grid, (self.system, self.level)

    def node_values(self, name: str, default: float = math.nan) -> Vector:
        """An additive parameter at every node: the molecule's own, or else the sum over its beads."""
        members = [c.generic_member if isinstance(c, Family) else c for c in self.components]
        return np.concatenate([additive_values(members[k], name, self.rules[k].nodes, default) for k in self._order])

    @cached_property
    def molar_masses(self) -> Vector:
        masses = self.node_values("molar_mass")
        if np.isnan(masses).any():
            name = self.components[self.owners[np.isnan(masses)][0]].name
            raise InputError(f"Masses need the molar_mass of every species; give {name!r} one, or work in moles.")
        return masses

    @cached_property
    def _ideal_curves(self) -> list[IdealCurve]:
        masses, system = self.node_values("molar_mass"), self.system
        # No listed substance has a family's mass.
        own = [masses[span][0] * isinstance(c, Species) for c, span in zip(self.components, self.spans, strict=True)]
        return ideal_curves(self.components, system.contributions, system.ideal_gas, own, system.gas_constant)

    @cached_property
    def ideal_table(self) -> IdealTable:
        masses, scales = self.node_values("molar_mass"), np.ones(len(self.x))
        for curve, span in zip(self._ideal_curves, self.spans, strict=True):
            scales[span] = masses[span] if curve.per_mass else 1.0
        return tabulate([curve.rows for curve in self._ideal_curves], self.owners, scales, self.ln_weights)

    @cached_property
    def reservations(self) -> list[Reservation]:
        return [reservation for curve in self._ideal_curves for reservation in curve.reservations]

    def announce_ideal_gas(self, T: Any, amounts: Any, *, of_entropy: bool = False) -> None:
        """Warns of a heat capacity that is estimated or out of its range, unless its component is a mere trace.

        With an array of T, `amounts` has a column for each.
        """
        low, high = (T.min(initial=math.inf), T.max(initial=0.0)) if isinstance(T, np.ndarray) else (T, T)
        for own in self.reservations:
            if (low < own.low or high > own.high) and own.is_of_entropy == of_entropy and not is_probing.get():
                every_T, x, span = np.ravel(T), amounts.reshape(len(self.x), -1), self.spans[own.component]
                outside = np.flatnonzero((every_T < own.low) | (every_T > own.high))
                richest = outside[np.argsort(x[span].sum(axis=0)[outside])[-1:]]  # which usually settles it
                if any(self._is_more_than_trace(span, every_T[at], x[:, at]) for at in (richest, outside)):
                    warnings.warn(own.message, IsochorWarning, stacklevel=4)

    def _is_more_than_trace(self, span: slice, T: Vector, amounts: Matrix) -> bool:
        """By the share of these nodes in the ideal gas's cp, at any of the points."""
        part = np.zeros_like(amounts)
        part[span] = amounts[span]
        own, whole = (ideal_means(self.ideal_table, T, x)[0] + x.sum(axis=0) for x in (part, amounts))
        return bool((own > _TRACE * whole).any())

    @cached_property
    def _temperature_ranges(self) -> Matrix | None:
        ranges = np.tile([[0.0], [_UNLIMITED]], len(self.x))
        for component, span in zip(self.components, self.spans, strict=True):
            for term in self.system.contributions if isinstance(component, Species) else ():
                if given := term.temperature_range(component):  # type: ignore[arg-type]
                    low, high = (positive(T, "temperature", f"The temperature_range of {term.name}") for T in given)
                    ranges[:, span.start] = max(low, ranges[0, span.start]), min(high, ranges[1, span.start])
        return ranges if ranges[0].any() else None

    def stated_temperatures(self, ln_amounts: Vector) -> tuple[float, float]:
        """The terms' `temperature_range`, averaged by mole fraction."""
        if self._temperature_ranges is None:
            return 0.0, _UNLIMITED
        amounts = np.exp(ln_amounts - max(ln_amounts.max(), -_UNLIMITED)) + TINY
        low, high = (self._temperature_ranges @ amounts / amounts.sum()).tolist()
        return low, high

    def by_component(self, values: Vector) -> Vector:
        """Sums over each component's nodes, which are the first axis."""
        if self.has_no_families:
            return values.astype(float)
        if values.ndim > 1:
            return np.array([values[span].sum(axis=0) for span in self.spans])
        return np.bincount(self.owners, values, len(self.components)).astype(float)

    def model(self, extras: tuple[Hashable, ...] = ()) -> Model:
        """The compiled model, with derivatives in the `extras` too: "T" first, then keys of parameters."""
        if self._may_lack_scale:
            check_density_scale(self.phase_model(), self.system.contributions, self.names, self.owners, self.ln_weights)
            self._may_lack_scale = False
        model = self._models.get(extras) or self.phase_model(extras)
        return observed(model) if logger.isEnabledFor(DEBUG) else model

    def phase_model(self, extras: tuple[Hashable, ...] = ()) -> Model:
        """The same for a phase of given densities, which needs no `molecular_volume`."""
        if extras not in self._models:
            program, term = self.programs[extras], self.trace.packing_term
            layout, families = program.layout.copy(), program.families.copy()
            layout[at.CHARGED], layout[at.SHORTCUTS] = self.charged, self.system.shortcuts
            layout[at.OUTER_ONLY] = self.outer_branches_only
            if self.trace.warnings and self.system.levels == 1:
                layout[at.WARNS] = program.evaluator([as_scalar(sum(met != 0 for met, _ in self.trace.warnings))])
            for row, index in zip(families, self._continuous, strict=True):
                row[at.FIRST_NODE], row[at.END_NODE] = self.spans[index].start, self.spans[index].stop
            self._models[extras] = Model(
                layout,
                families,
                program.coupled,
                self.parameters,
                program.extras,
                np.array([self.x, self.charges]),
                self.members,
                program.bounds,
                float(term.close_packing) if term else 1.0,
                float(term.liquid_packing) if term else 0.8,
            )
        return observed(self._models[extras]) if logger.isEnabledFor(DEBUG) else self._models[extras]

    @property
    def third_order_model(self) -> Model:
        """The model with the kernels that `cubic_form` needs."""
        return observed(self._third_order_model) if logger.isEnabledFor(DEBUG) else self._third_order_model

    @cached_property
    def _third_order_model(self) -> Model:
        self.model()
        model, program = self._models[()], self.programs[()]
        layout, families = model.layout.copy(), model.families.copy()
        layout[at.TAYLOR], *members = program.taylor_kernels
        families[:, at.MEMBER_TAYLOR] = members
        return model._replace(layout=layout, families=families)

    @cached_property
    def parameters(self) -> Vector:
        return np.array([*self.trace.parameters.values, math.nan])

    def evaluate(self, T: float, ln_rho: Vector, extras: tuple[Hashable, ...] = ()) -> Evaluation:
        status, progress, mu, curvature, basis, variables, volumes = evaluate_state(self.phase_model(extras), T, ln_rho)
        if status != at.OK:
            raise self.failure(status, progress, f"T = {T:.6g} K and density = {_density_text(ln_rho)}")
        size = len(ln_rho)
        return Evaluation(float(mu[-1]), mu[:size], mu[size:-1], curvature, basis, variables, volumes)

    def volumes(self, T: float) -> Vector:
        """What a molecule of each node fills."""
        last = self._last_volumes  # searches ask many times at one temperature
        if last is None or last[0] != T:
            last = self._last_volumes = T, evaluate_state(self.phase_model(), T, np.full(len(self.x), -math.inf))[-1]
        return last[1]

    def failure(self, status: int, progress: Progress, place: str) -> IsochorError:
        """The error for an evaluation's or a density solve's status."""
        if status >= at.REQUIREMENT:
            return NoSolutionError(f"At {place}: {self.trace.requirements[status - at.REQUIREMENT][1]}")
        if status == at.OVERPACKED:
            return NoSolutionError(f"At {place} the fluid would be denser than close packing.")
        if status == at.NOT_FINITE:
            return NoSolutionError(f"At {place} the model's energy is not a finite number.")
        if status == at.NO_ROOT:
            cause = " ".join(self.trace.fold_causes) or "The physical root of its closures ends in a fold."
            return NoSolutionError(f"At {place} the model has no solution. {cause}")
        return unconverged(place, progress)


def _density_text(ln_rho: Vector) -> str:
    return f"{from_internal(np.exp(ln_rho).sum(), 'mol/m**3').magnitude:.6g} mol/m^3"
