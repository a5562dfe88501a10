"""Runs the contributions once and gathers the model's equations."""

import traceback
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

import attrs

from isochor.compiler.moments import Moment, NotTruncatable
from isochor.compiler.symbolic_mixture import Report, Slot, SymbolicMixture, Unknown
from isochor.compiler.symbols import COUPLING, MEMBERS, PRESSURE, THERMAL, VARYING, Parameters
from isochor.compiler.waits import warn_if_slow
from isochor.errors import InputError
from isochor.math import Scalar, as_scalar, log, walk, where
from isochor.species import Family, Species
from isochor.terms import Contribution
from isochor.terms.mixture import Array


@attrs.frozen(eq=False)
class Trace:
    """The energy is `sum(shares)`, with each moment equal to its sum and each unknown's closure zero."""

    parameters: Parameters
    slots: list[Slot]
    shares: dict[str, Scalar]
    volumes: list[Scalar]
    moments: list[Moment]  # grouped by family
    loops: list[Scalar]  # their nodes
    unknowns: list[Unknown]  # the minimized ones last
    requirements: list[tuple[Scalar, str]]
    parameter_requirements: list[tuple[Scalar, str]]  # which need checking only once
    fold_causes: list[str]
    warnings: list[tuple[Scalar, str]]
    reports: dict[str, dict[str, Report]]
    packing_term: Contribution | None
    immobile: list[int]  # components without an ideal term


def trace(
    components: Sequence[Species | Family], contributions: Sequence[Contribution], pseudo: Mapping[int, Array]
) -> Trace:
    """Raises `NotTruncatable` for a family that has to be added to `pseudo`."""
    mix = SymbolicMixture(components, contributions, pseudo)
    shares, volumes = {}, {}
    reports: dict[str, dict[str, Report]] = {}
    for term in mix.terms:
        with _blaming(term):
            mix.reports = reports[term.name] = {}
            shares[term.name] = as_scalar(term.helmholtz(mix))
            term.describe(mix)
            own = [term.molecular_volume(mix, slot.particle) for slot in mix.slots]
            if any(volume is not None for volume in own):
                volumes[term.name] = [as_scalar(0 if volume is None else volume) for volume in own]
                if any(volume.tags & VARYING for volume in volumes[term.name]):
                    raise InputError("molecular_volume may depend on the species and the temperature only.")
    if len(volumes) > 1:
        raise InputError(f"contributions: {' and '.join(volumes)} both exclude the molecules' volume; keep one.")
    immobile = sorted({s.component for s in mix.slots if any(term.is_immobile(s.particle) for term in mix.terms)})
    if immobile:
        shares["Immobile"] = -_ideal_energy(mix, immobile)

    unknowns = sorted((u for array in mix.declared.values() for u in array), key=lambda u: u.is_minimized)
    warn_if_slow(len(mix.slots), len(unknowns))
    energy = as_scalar(sum(shares.values()))
    equations = [energy, *(part for u in unknowns for part in (u.start, u.scale, u.closure) if part is not None)]
    requirements = [item for item in mix.requirements if item[0].tags & (THERMAL | VARYING)]
    conditions = [condition for condition, _ in requirements + mix.warnings]
    _refuse_free_members(equations + conditions)
    _refuse_misplaced_symbols(equations + [condition for condition, _ in requirements], unknowns)
    for unknown in unknowns:
        if unknown.closure is None:
            unknown.closure = _total_derivative(energy, unknown, mix)
            unknown.closure *= unknown.scale / mix.density if unknown.is_minimized else 1
            equations.append(unknown.closure)
    reports = {
        term: {name: report for name, report in own.items() if not any(v.tags & MEMBERS for v in report.values)}
        for term, own in reports.items()
    }
    shown = [value for own in reports.values() for report in own.values() for value in report.values]
    everything = equations + shown + conditions
    return Trace(
        parameters=mix.parameters,
        slots=mix.slots,
        shares=shares,
        volumes=next(iter(volumes.values()), [as_scalar(0)] * len(mix.slots)),
        moments=_moments_behind(everything, mix),
        loops=[node for node in walk(everything, lambda n: n.tags & VARYING) if node.op == "loop"] if mix.loops else [],
        unknowns=unknowns,
        requirements=requirements,
        parameter_requirements=[item for item in mix.requirements if not item[0].tags & (THERMAL | VARYING)],
        fold_causes=mix.fold_causes,
        warnings=list({(id(met), message): (met, message) for met, message in mix.warnings}.values()),
        reports=reports,
        packing_term=next((term for term in contributions if term.name in volumes), None),
        immobile=immobile,
    )


def _ideal_energy(mix: SymbolicMixture, components: list[int]) -> Scalar:
    """What solvers add for these components. Cancelling it in the residual spares every solver a special case."""
    densities = mix.weighted(lambda _: 1)
    totals = [sum(rho for rho, s in zip(densities, mix.slots, strict=True) if s.component == k) for k in components]
    return as_scalar(sum(rho * (log(where(rho > 0, rho, 1)) - 1) for rho in totals))


@contextmanager
def _blaming(term: Contribution) -> Iterator[None]:
    """Names the term, and the last line of its author's code, in an error raised while it is traced."""
    try:
        yield
    except InputError as error:
        core = Path(__file__).parents[1]
        frames = traceback.extract_tb(error.__traceback__)
        own = [f for f in frames if not Path(f.filename).is_relative_to(core) and "contextlib" not in f.filename]
        place = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
        raise InputError(f"{term.name}{place}: {error}") from error


def _refuse_free_members(expressions: list[Scalar]) -> None:
    for node in walk(expressions, lambda n: n.tags & MEMBERS):
        if node.op == "symbol" and node.tags & MEMBERS:
            raise NotTruncatable(node.payload[1])


def _refuse_misplaced_symbols(equations: list[Scalar], unknowns: list[Unknown]) -> None:
    for node in walk(equations, lambda n: n.tags & VARYING):
        if node is PRESSURE:
            raise InputError("mix.pressure follows from the energy, so it can stand only in warn_if and report.")
        if node is COUPLING and unknowns and unknowns[-1].is_minimized:
            raise InputError("mix.coupling and mix.minimize are two ways to choose a root; a model can use only one.")


def _total_derivative(energy: Scalar, unknown: Unknown, mix: SymbolicMixture) -> Scalar:
    """d energy / d unknown, through the moments whose weights depend on it too."""
    derivative = mix.total_derivative(energy, unknown.symbol)
    if derivative.op == "constant":
        raise InputError(f"The unknown {unknown.name!r} does not enter the energy; use it or give it a closure.")
    return derivative


def _moments_behind(expressions: list[Scalar], mix: SymbolicMixture) -> list[Moment]:
    needed = {id(node) for node in walk(expressions)} if mix.moments.found else set()
    moments: list[Moment] = []
    for moment in reversed(mix.moments.found.values()):
        if id(moment.symbol) in needed:
            needed.update(id(node) for node in walk([moment.weight]))
            moments.insert(0, moment)
    return sorted(moments, key=lambda moment: moment.family)
