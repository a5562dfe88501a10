"""The `Mixture` that contributions are run on: it records what they compute."""

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from itertools import count, permutations
from typing import Any, TypeVar

import attrs
import numpy as np
from numpy.typing import ArrayLike

from isochor.compiler.looping.blocks import NotLooped, Summand
from isochor.compiler.looping.sums import FEWEST_IN_MATRIX, MANY_SPECIES, Loop, LoopedMatrix, unrolled
from isochor.compiler.moments import Moments
from isochor.compiler.symbolic_parameters import TracedParticle, with_traced_fields
from isochor.compiler.symbols import (
    ANY_SIDE,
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
from isochor.compiler.waits import warn_if_long
from isochor.errors import InputError
from isochor.math import Real, Scalar, apply, as_scalar, evaluate_on_arrays, symbol, walk
from isochor.species import Family, Species
from isochor.species.quadrature import columns
from isochor.terms import Contribution, Particle
from isochor.terms.mixture import Among, Array, Item

Value = TypeVar("Value")

_FEWEST_LOOPED = 4  # species or sites; a sum over fewer is not even tried as a loop
_LONG_SUMMAND = 60  # operations; with fewer, a sum over single species is quicker unrolled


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
        self.loops: dict[Hashable, Loop] = {}  # so that a sum which is written twice is one node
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
        self._summand: Summand | None = None  # that is being traced as a loop
        self._stand_ins: list[Any] = []  # kept, since a model may remember things by their ids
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
        return list(self.once("species", lambda: tuple(slot.particle for slot in self.slots)))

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
        first = self._weighted(self.slots[0], f)
        # What the temperature alone decides costs nothing to run, but much to compile for many.
        changing = VARYING if len(self.slots) < MANY_SPECIES else VARYING | THERMAL
        if len(self.slots) >= _FEWEST_LOOPED and _operations(first, changing) >= _LONG_SUMMAND:
            return self._sum(f, 1, self.slots, symmetric=True)
        return _shared(sum((self._weighted(slot, f) for slot in self.slots[1:]), first))

    def segment_sum(self, f: Callable[[Particle], Real]) -> Scalar:
        return self.sum(lambda s: sum(number * f(segment) for number, segment in s.segment_counts))

    def pair_sum(
        self, f: Callable[..., Real], *, among: Among | None = None, symmetric: bool = False, trace: float = 0
    ) -> Scalar:
        return self._sum(f, 2, self._among(among, trace), symmetric=symmetric)

    def triple_sum(
        self, f: Callable[..., Real], *, among: Among | None = None, symmetric: bool = False, trace: float = 0
    ) -> Scalar:
        return self._sum(f, 3, self._among(among, trace), symmetric=symmetric)

    def _among(self, among: Among | None, trace: float) -> list[Slot]:
        slots = [slot for slot in self.slots if among is None or among(slot.particle)]
        if not trace:
            return slots
        return [attrs.evolve(slot, density=self._weighted(slot, lambda _: 1) + trace) for slot in slots]

    def _sum(self, f: Callable[..., Real], order: int, slots: list[Slot], *, symmetric: bool) -> Scalar:
        discrete, families = ([s for s in slots if (s.density is None) == is_family] for is_family in (False, True))
        loop = self._loop(Summand(f, order, symmetric, [slot.particle for slot in discrete]))
        if loop is None:
            return _shared(self._nested_sum(f, order, symmetric, slots))
        (total,) = loop([slot.density for slot in discrete if slot.density is not None])
        if not families:
            return total
        return _shared(total + self._nested_sum(f, order, symmetric, discrete + families, len(discrete)))

    def pair_matrix(self, f: Callable[[Item, Item], Real], items: Sequence[Item]) -> Sequence[Sequence[Real]]:
        if (loop := self._loop(Summand(f, 2, False, items), is_rowwise=True)) is None:
            return [[f(first, second) for second in items] for first in items]
        return LoopedMatrix(loop, f, items)

    def product(self, matrix: Sequence[Sequence[Real]], vector: Sequence[Real]) -> Sequence[Real]:
        if any(len(row) != len(vector) for row in ([matrix] if isinstance(matrix, LoopedMatrix) else matrix)):
            raise InputError(f"product needs a matrix with a column for each of the vector's {len(vector)} entries.")
        if isinstance(matrix, LoopedMatrix) and not any(as_scalar(x).tags & MEMBERS for x in vector):
            return matrix.loop(vector)
        return [sum(entry * x for entry, x in zip(row, vector, strict=True)) for row in matrix]

    def neighbor_sum(self, f: Callable[[Particle, Particle], Real]) -> Callable[[Particle], Scalar]:
        particles, densities = self.species, [slot.density for slot in self.slots if slot.density is not None]
        summand = Summand(f, 2, False, particles)
        loop = self._loop(summand, is_rowwise=True) if len(densities) == len(particles) else None
        rows = dict(zip(particles, loop(densities), strict=True)) if loop else {}
        return lambda s: rows[s] if s in rows else self.sum(lambda t: f(s, t))

    def _loop(self, summand: Summand, *, is_rowwise: bool = False) -> Loop | None:
        """None if the sum is short, or must be unrolled, which gives the same numbers."""
        size = len(summand.items)
        if size < _FEWEST_LOOPED or self._depth or self._summand:
            return None
        first_term = summand.first_term()
        is_quadratic = summand.order == 2 and not is_rowwise and first_term.args and not first_term.tags & VARYING
        if is_quadratic and size < FEWEST_IN_MATRIX:
            return None
        self._summand = summand
        try:
            loop = Loop(summand.blocks(self), size, is_rowwise)
            if not loop.is_worthwhile(len(self.slots)):
                return None
            self.warnings += loop.warnings()
        except NotLooped as cause:
            own = sum(bool(node.args) for node in walk([first_term], lambda node: node.op != "shared"))
            terms = math.comb(size, summand.order) if summand.is_symmetric else size**summand.order
            warn_if_long(terms * min(own, _LONG_SUMMAND), f"a sum cannot be a loop: {cause}")
            return None
        finally:
            self._summand = None
            self._stand_ins += summand.stand_ins
        return self.loops.setdefault((size, is_rowwise, *(block.content for block in loop.blocks)), loop)

    def _refuse_in_loop(self, method: str) -> None:
        if self._summand:
            raise NotLooped(f"it calls mix.{method}")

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
        return self.moments.substituted(self.total_derivative(as_scalar(f(x)), x), x, at)

    def total_derivative(self, expression: Scalar, x: Scalar) -> Scalar:
        if self.loops:
            moved = [x, *(moment.symbol for moment in self.moments.found.values())]
            (expression,) = unrolled([expression], "a derivative inside a model", moved)
        return self.moments.total_derivative(expression, x)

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
        self._refuse_in_loop("unknown")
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
        self._refuse_in_loop("closure")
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
        self._refuse_in_loop("plain")

        def number(name: tuple[Any, ...]) -> Any:
            if name[0] == "member" and isinstance(family := self._components[name[1]], Family):
                return columns(family.distribution.quadrature(0).nodes)[:, name[3]]
            return self.parameters.values[name[1]] if name[0] == "parameter" else math.nan

        return np.array(evaluate_on_arrays(as_scalar(value), number), float, ndmin=1)

    def constants(self, key: Hashable, values: ArrayLike) -> list[Scalar]:
        numbers = np.ravel(np.asarray(values, float)).tolist()
        return [self.parameters(("constant", key, place), number) for place, number in enumerate(numbers)]

    def require(self, condition: Real, cause: str) -> None:
        self._refuse_in_loop("require")
        self.requirements.append((as_scalar(condition), cause))

    def explain_fold(self, cause: str) -> None:
        self.fold_causes.append(cause)

    def warn_if(self, condition: Real, message: str) -> None:
        condition = as_scalar(condition)
        held = self._summand.warnings if self._summand and condition.tags & ANY_SIDE else self.warnings
        held.append((condition, message))

    def report(
        self,
        name: str,
        value: Real | Sequence[Real] | dict[Any, Real],
        unit: str = "",
        *,
        expand: Callable[[Array], Array] | None = None,
    ) -> None:
        self._refuse_in_loop("report")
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
        if self._summand:
            self._summand.fetched.append(self._remembered[key])
        return self._remembered[key]


def _shared(total: Real) -> Scalar:
    """Marks a sum as a point where differentiation cuts the graph, which keeps Hessians small."""
    total = as_scalar(total)
    return apply("shared", total) if total.tags & VARYING and not total.tags & MEMBERS else total


def _operations(term: Scalar, tags: int) -> int:
    """Those with these tags, since the mixture's sums."""
    nodes = walk([term], lambda node: node.tags & tags and node.op not in ("shared", "entry"))
    return sum(bool(node.tags & tags) for node in nodes)
