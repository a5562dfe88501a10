"""The `Mixture` that contributions are run on: it records what they compute."""

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from itertools import count, permutations
from typing import Any, TypeVar

import attrs
import numpy as np
from numpy.typing import ArrayLike

from isochor.compiler import pair_sums
from isochor.compiler.moments import Moments
from isochor.compiler.symbolic_parameters import TracedParticle, with_traced_fields
from isochor.compiler.symbols import (
    COUPLING,
    MEMBERS,
    PRESSURE,
    TEMPERATURE,
    THERMAL,
    VARYING,
    Parameters,
    member,
    varying,
)
from isochor.errors import InputError
from isochor.math import Real, Scalar, apply, as_scalar, evaluate_on_arrays, symbol
from isochor.species import Family, Species
from isochor.species.quadrature import columns
from isochor.terms import Contribution, Particle
from isochor.terms.mixture import Among, Array

Value = TypeVar("Value")


@attrs.define(eq=False)
class Unknown:
    name: str
    symbol: Scalar
    start: Scalar
    scale: Scalar
    bounds: tuple[float, float]
    closure: Scalar | None = None
    is_minimized: bool = False


@attrs.frozen(eq=False)
class Report:
    """A value that states show. `labels` is None for one number, a count for an array, or a mapping's keys."""

    values: tuple[Scalar, ...]
    labels: int | tuple[Any, ...] | None
    unit: str
    expand: Callable[[Array], Array] | None = None


@attrs.frozen(eq=False)
class Slot:
    """One entry of `weighted`: a species, a pseudo-component, or a whole family (which has no `density`)."""

    component: int
    particle: TracedParticle
    density: Scalar | None


class SymbolicMixture:
    """Implements `Mixture`. `pseudo` gives the nodes of each family that runs as pseudo-components."""

    T = TEMPERATURE
    coupling = COUPLING
    pressure = PRESSURE

    def __init__(
        self, components: Sequence[Species | Family], contributions: Sequence[Contribution], pseudo: Mapping[int, Array]
    ) -> None:
        self.parameters = Parameters()
        self.moments = Moments()
        self.pair_sums: list[pair_sums.PairSum] = []
        self.declared: dict[str, list[Unknown]] = {}
        self.requirements: list[tuple[Scalar, str]] = []
        self.fold_causes: list[str] = []
        self.warnings: list[tuple[Scalar, str]] = []
        self.reports: dict[str, Report] = {}  # of the term being traced
        self.terms = [with_traced_fields(term, ("term", term.name), self.parameters) for term in contributions]
        self.slots: list[Slot] = []
        self._components = components
        self._by_symbol: dict[int, Unknown] = {}
        self._remembered: dict[Hashable, Any] = {}
        self._depth = 0
        self._arguments = count()
        for index, component in enumerate(components):
            if isinstance(component, Species):
                self._add_discrete(index, self._particle(index))
            elif index not in pseudo:
                self.slots.append(Slot(index, self._particle(index, member(index)), None))
            for node, values in enumerate(pseudo.get(index, ())):
                x = self.constants(("node", index, node), values)
                self._add_discrete(index, self._particle(index, x, f"{component.name}[{node}]"))

    def _add_discrete(self, index: int, particle: TracedParticle) -> None:
        self.slots.append(Slot(index, particle, varying("density", len(self.slots))))

    def _particle(self, index: int, x: Sequence[Scalar] = (), label: str | None = None) -> TracedParticle:
        component = self._components[index]
        source = component.generic_member if isinstance(component, Family) else component
        key, counts = ("species", component.name), any(term.traces_bead_counts for term in self.terms)
        return TracedParticle(source, component.name, key, self.parameters, x, label=label, traces_counts=counts)

    @property
    def species(self) -> Sequence[Particle]:
        return [slot.particle for slot in self.slots]

    @property
    def density(self) -> Scalar:
        return self.once("density", lambda: self.sum(lambda _: 1))

    def weighted(self, f: Callable[[Particle], Real]) -> list[Scalar]:
        return [self._weighted(slot, f) for slot in self.slots]

    def _weighted(self, slot: Slot, f: Callable[[Particle], Real]) -> Scalar:
        if slot.density is not None:
            return slot.density * as_scalar(f(slot.particle))
        self._depth += 1
        try:
            x = member(slot.component, self._depth)
            particle = self.once(("member", slot.component, self._depth), lambda: self._particle(slot.component, x))
            return self.moments.integral(as_scalar(f(particle)), slot.component, self._depth)
        finally:
            self._depth -= 1

    def sum(self, f: Callable[[Particle], Real]) -> Scalar:
        return _shared(sum(self.weighted(f)))

    def segment_sum(self, f: Callable[[Particle], Real]) -> Scalar:
        return self.sum(lambda s: sum(number * f(segment) for number, segment in s.segment_counts))

    def pair_sum(
        self, f: Callable[[Particle, Particle], Real], *, among: Among | None = None, symmetric: bool = False
    ) -> Scalar:
        slots = self._among(among)
        discrete, families = ([s for s in slots if (s.density is None) == is_family] for is_family in (False, True))
        if (total := self._looped_sum(f, discrete)) is None:
            return _shared(self._nested_sum(f, 2, symmetric, slots))
        return (
            _shared(total + self._nested_sum(f, 2, symmetric, discrete + families, len(discrete)))
            if families
            else total
        )

    def triple_sum(
        self, f: Callable[[Particle, Particle, Particle], Real], *, among: Among | None = None, symmetric: bool = False
    ) -> Scalar:
        return _shared(self._nested_sum(f, 3, symmetric, self._among(among)))

    def _among(self, among: Among | None) -> list[Slot]:
        return [slot for slot in self.slots if among is None or among(slot.particle)]

    def _looped_sum(self, f: Callable[[Particle, Particle], Real], slots: list[Slot]) -> Scalar | None:
        if len(slots) < pair_sums.FEWEST_LOOPED or self._depth:
            return None
        discrete = [(slot, slot.density) for slot in self.slots if slot.density is not None]
        particles: dict[int, Particle] = {k: slot.particle for k, (slot, _) in enumerate(discrete) if slot in slots}
        if (found := pair_sums.looped(f, particles, [self.requirements, self.warnings])) is None:
            return None
        diagonal = [found[0].get(place, as_scalar(0)) for place in range(len(discrete))]
        total = symbol(("pair sum", len(self.pair_sums)), THERMAL | VARYING)
        self.pair_sums.append(pair_sums.PairSum(total, [rho for _, rho in discrete], diagonal, found[1]))
        return total

    def _nested_sum(
        self, f: Callable[..., Real], order: int, symmetric: bool, slots: list[Slot], first: int = 0
    ) -> Real:
        """Runs over falling indices only, the highest from `first` on, with f summed over their distinct orders."""

        def term(places: tuple[int, ...], chosen: tuple[Particle, ...]) -> Real:
            if len(places) == order:
                orders = {tuple(places[k] for k in order_): order_ for order_ in permutations(range(order))}
                if symmetric:
                    return len(orders) * f(*chosen)
                return sum(f(*(chosen[k] for k in order_)) for order_ in orders.values())

            def inner(place: int) -> Scalar:
                return self._weighted(slots[place], lambda s: term((*places, place), (*chosen, s)))

            return sum(map(inner, range(places[-1] + 1) if places else range(first, len(slots))))

        return term((), ())

    def shared(self, value: Real) -> Scalar:
        return _shared(value)

    def derivative(self, f: Callable[[Scalar], Real], at: Real) -> Scalar:
        at = as_scalar(at)
        x = symbol(("argument", next(self._arguments)), at.tags)
        return self.moments.substituted(self.moments.total_derivative(as_scalar(f(x)), x), x, at)

    def unknown(
        self,
        name: str,
        start: Real,
        *,
        positive: bool = False,
        bounds: tuple[float, float] | None = None,
        scale: Real | None = None,
        unit: str = "",
    ) -> Scalar:
        scales = None if scale is None else [scale]
        (value,) = self.unknowns(name, [start], positive=positive, bounds=bounds, scales=scales)
        self.report(name, value, unit)
        return value

    def unknowns(
        self,
        name: str,
        starts: Sequence[Real],
        *,
        positive: bool = False,
        bounds: tuple[float, float] | None = None,
        scales: Sequence[Real] | None = None,
        unit: str = "",
    ) -> list[Scalar]:
        if name not in self.declared:
            limits = bounds or (0.0 if positive else -math.inf, math.inf)
            if not limits[0] < limits[1]:
                raise InputError(f"the bounds of the unknown {name!r} must rise, unlike {limits}.")
            self.declared[name] = [
                self._declare(name, start, scale, limits)
                for start, scale in zip(starts, [None] * len(starts) if scales is None else scales, strict=True)
            ]
        if len(self.declared[name]) != len(starts):
            raise InputError(f"the unknown {name!r} was declared with {len(self.declared[name])} entries before.")
        values = [unknown.symbol for unknown in self.declared[name]]
        self.report(name, values, unit)
        return values

    def _declare(self, name: str, start: Real, scale: Real | None, bounds: tuple[float, float]) -> Unknown:
        value = varying("unknown", len(self._by_symbol))
        if scale is None:
            gaps = [abs(value - bound) for bound in bounds if math.isfinite(bound)] or [1 + abs(value)]
            scale = gaps[0] if len(gaps) == 1 else apply("min", *gaps)
        self._by_symbol[id(value)] = Unknown(name, value, as_scalar(start), as_scalar(scale), bounds)
        return self._by_symbol[id(value)]

    def closure(self, unknown: Scalar, residual: Real) -> None:
        declared = self._by_symbol.get(id(unknown))
        if declared is None:
            raise InputError("closure takes a value from mix.unknown as its first argument.")
        if declared.closure is not None and declared.closure is not residual:
            raise InputError(f"the unknown {declared.name!r} has a closure already; rename one of the two.")
        declared.closure = as_scalar(residual)

    def minimize(self, unknown: Scalar, gradient: Real | None = None) -> None:
        if id(unknown) not in self._by_symbol:
            raise InputError("minimize takes a value from mix.unknown as its first argument.")
        self._by_symbol[id(unknown)].is_minimized = True
        if gradient is not None:
            self.closure(unknown, gradient)

    def plain(self, value: Real) -> Array:
        def number(name: tuple[Any, ...]) -> Any:
            if name[0] == "member" and isinstance(family := self._components[name[1]], Family):
                return columns(family.distribution.quadrature(0).nodes)[:, name[3]]
            return self.parameters.values[name[1]] if name[0] == "parameter" else math.nan

        return np.array(evaluate_on_arrays(as_scalar(value), number), float, ndmin=1)

    def constants(self, key: Hashable, values: ArrayLike) -> list[Scalar]:
        numbers = np.ravel(np.asarray(values, float)).tolist()
        return [self.parameters(("constant", key, place), number) for place, number in enumerate(numbers)]

    def require(self, condition: Real, cause: str) -> None:
        self.requirements.append((as_scalar(condition), cause))

    def explain_fold(self, cause: str) -> None:
        self.fold_causes.append(cause)

    def warn_if(self, condition: Real, message: str) -> None:
        self.warnings.append((as_scalar(condition), message))

    def report(
        self,
        name: str,
        value: Real | Sequence[Real] | dict[Any, Real],
        unit: str = "",
        *,
        expand: Callable[[Array], Array] | None = None,
    ) -> None:
        if isinstance(value, dict):
            self.reports[name] = Report(tuple(map(as_scalar, value.values())), tuple(value), unit)
        elif isinstance(value, Sequence):
            self.reports[name] = Report(tuple(map(as_scalar, value)), len(value), unit, expand)
        else:
            self.reports[name] = Report((as_scalar(value),), None, unit)

    def term(self, interface: Callable[..., Value]) -> Value:
        assert isinstance(interface, type)
        for term in self.terms:
            if isinstance(term, interface):
                return term  # type: ignore[return-value]
        raise InputError(f"it needs a {interface.__name__} among the contributions; add one.")

    def once(self, key: Hashable, compute: Callable[[], Value]) -> Value:
        if key not in self._remembered:
            self._remembered[key] = compute()
        return self._remembered[key]


def _shared(total: Real) -> Scalar:
    """Marks a sum as a point where differentiation cuts the graph, which keeps Hessians small."""
    total = as_scalar(total)
    return apply("shared", total) if total.tags & VARYING and not total.tags & MEMBERS else total
