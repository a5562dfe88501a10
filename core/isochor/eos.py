"""An equation of state: components, and the contributions to their Helmholtz energy."""

import math
import warnings
from collections import Counter
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from functools import partial
from typing import Any, Literal, Unpack, overload

import attrs
import numpy as np

from isochor.batch import Batch, Points, is_array
from isochor.discretization import composition
from isochor.discretization.grid import Grid
from isochor.discretization.phase_point import PhasePoint
from isochor.discretization.system import PSEUDO_COMPONENTS, System
from isochor.display import eos_html
from isochor.errors import InputError, IsochorWarning, NoSolutionError
from isochor.jit.dialect import Vector
from isochor.naming.components import by_component
from isochor.phase import density_root as roots, records
from isochor.phase.shortcuts import Shortcut
from isochor.signatures import Composition, StateConditions, Value
from isochor.species import Family, Species
from isochor.species.species import STANDARD_PARAMETERS, Parametrized, entries, standard_parameter
from isochor.state import State, state_of
from isochor.state_arrays import states_at
from isochor.terms import Contribution, IdealGas
from isochor.terms.parameters import with_own_names
from isochor.units import Quantity, positive, to_internal

Root = Literal["vapor", "liquid"]

MAX_SPECIES = 500
_ROOTS = {None: roots.STABLE, "vapor": roots.VAPOR, "liquid": roots.LIQUID}


@attrs.frozen(init=False, eq=False)
class EOS:
    """The contributions are traced here, so a missing parameter or provider is refused at once.

    Args:
        species: The components, in the order of every composition.
        contributions: The terms of the residual Helmholtz energy, each at most once.
        ideal_gas: Heat capacities and the reference state, for caloric properties; by default they are looked up.
    """

    species: tuple[Species | Family, ...]
    contributions: tuple[Contribution, ...]
    ideal_gas: IdealGas = attrs.field(repr=False)
    _system: System = attrs.field(repr=False)

    def __init__(
        self,
        species: Iterable[Species | Family],
        contributions: Iterable[Contribution],
        *,
        ideal_gas: IdealGas | None = None,
    ) -> None:
        components = _checked_components(species)
        terms = with_own_names(_checked_terms(contributions), names_in_pairs(components))
        _check_parameters(components, terms)
        terms = tuple(term.for_species(components) for term in terms)
        ideal_gas = _checked_ideal_gas(ideal_gas, components)
        system = System(components, terms, ideal_gas)
        _check_unread_parameters(components, system)
        for index in system.pseudo:
            warnings.warn(
                f"This model is not truncatable in the family {components[index].name!r}, which runs as at most "
                f"{PSEUDO_COMPONENTS[-1]} pseudo-components: slower, and less exact in the tails.",
                IsochorWarning,
                stacklevel=2,
            )
        self.__attrs_init__(components, terms, ideal_gas, system)

    @property
    def names(self) -> tuple[str, ...]:
        """The components' names, in the order of every composition."""
        return self._system.coarsest.names

    @property
    def is_truncatable(self) -> bool:
        """Whether every family enters through moments alone, so that its cost is linear in the nodes."""
        return not self._system.pseudo

    @overload
    def state(self, *, phase: Root | None = None, **given: Unpack[StateConditions[Value, Composition]]) -> State: ...
    @overload
    def state(self, *, phase: Root | None = None, **given: Unpack[StateConditions[Any, Any]]) -> Batch[State]: ...
    def state(
        self,
        *,
        T: Quantity,
        p: Quantity = None,
        density: Quantity = None,
        densities: Quantity = None,
        z: Any = None,
        w: Any = None,
        phase: Root | None = None,
    ) -> State | Batch[State]:
        """One homogeneous `State`, stable or not; `stability` tells whether it would split. Arrays give a `Batch`.

        Args:
            T: Temperature, such as "300 K".
            p: Pressure, such as "1 bar". Give one of `p`, `density` and `densities`.
            density: The total, such as "5 mol/L" or "400 kg/m**3".
            densities: Each component's moles per volume, in place of a density and a composition.
            z: Mole fractions, or any amounts in proportion, as a list or by name. A pure fluid needs none.
            w: Mass fractions, in place of `z`.
            phase: At given `p`, the root of lowest or highest density; None takes that of lowest Gibbs energy.
        """
        if (p is None) + (density is None) + (densities is None) != 2:
            raise InputError("state takes exactly one of p=, density= and densities=.")
        if phase is not None and not (isinstance(phase, str) and phase in _ROOTS):
            raise InputError(f"phase must be 'vapor', 'liquid' or None, not {phase!r}.")
        if phase is not None and p is None:
            raise InputError("phase= chooses among the roots at a given p=; with a density leave it out.")
        system = self._system
        grid = system.grid(1) if system.levels > 1 else system.coarsest
        if (
            is_array(T)
            or is_array(density if p is None else p)
            or is_array(z, 1)
            or (densities is not None and is_array(densities, 1))
            or (w is not None and is_array(w, 1))
        ):
            points = Points({"T": T, "p": p, "density": density, "densities": densities, "z": z, "w": w})
            if Shortcut.ARRAY_LOOP not in system.shortcuts:
                return points.each(partial(self.state, phase=phase))
            return states_at(grid, points, _ROOTS[phase], partial(self.state, phase=phase))
        kelvin = positive(T, "temperature", "T")
        if p is not None:
            pressure = positive(p, "pressure", "p")
            ln_x = composition.ln_mole_fractions(grid, z, w)
            status, progress, ln_rho = roots.density_root(grid.model(), kelvin, pressure, ln_x, _ROOTS[phase])
            if status == records.UNCONVERGED and grid.outer_branches_only:
                raise NoSolutionError(
                    f"At T = {T} and p = {p} neither the gas's branch of the isotherm nor the liquid's has a state "
                    "of this composition; flash finds the phases that it splits into."
                )
            if status != records.OK:
                raise grid.failure(status, progress, f"T = {T} and p = {p}")
            return _announced(PhasePoint(grid, kelvin, ln_rho, pressure))
        if densities is None:
            ln_x = composition.ln_mole_fractions(grid, z, w)
            ln_rho = ln_x + math.log(composition.number_density(grid, ln_x, density))
        elif z is not None or w is not None:
            raise InputError("densities= gives the composition already; leave out z= and w=.")
        else:
            ln_rho = composition.spread(grid, composition.amounts(grid, densities, "density", "densities"), "densities")
        check_packing(grid, kelvin, ln_rho, "density" if densities is None else "densities")
        point = PhasePoint(grid, kelvin, ln_rho)
        point.values  # noqa: B018 - a state with no solution is refused now, not when it is read
        if grid.outer_branches_only and roots.is_spurious_state(grid.model(), kelvin, ln_rho):
            message = (
                "This density lies on neither the gas's branch of its isotherm nor the liquid's, so it is no phase."
            )
            warnings.warn(message, IsochorWarning, stacklevel=2)
        return _announced(point)

    def _repr_html_(self) -> str:
        return eos_html(self)


def system_of(eos: EOS) -> System:
    """For the rest of Isochor: the traced model and its grids."""
    if not isinstance(eos, EOS):
        raise InputError(f"eos must be an EOS, from isochor.model or isochor.EOS, not {eos!r}.")
    return eos._system


def _announced(point: PhasePoint) -> State:
    point.announce()
    return state_of(point)


def check_packing(grid: Grid, T: float, ln_rho: Vector, name: str) -> None:
    model = grid.phase_model()
    packing = np.exp(ln_rho).dot(grid.volumes(T))
    if not packing < model.close_packing:
        raise InputError(
            f"{name} gives a packing fraction of {packing:.4g}, past close packing at {model.close_packing:.4g}; "
            f"it must be below {model.close_packing / packing:.4g} times that value."
        )


def _checked_components(species: Any) -> tuple[Species | Family, ...]:
    if isinstance(species, str) or not np.iterable(species) or not (components := tuple(species)):
        raise InputError("species must be a list of one or more Species or Family.")
    if len(components) > MAX_SPECIES:
        raise InputError(f"species: {len(components)} components are past the limit of {MAX_SPECIES}; use a Family.")
    for component in components:
        if not isinstance(component, Species | Family):
            raise InputError(f"species: {component!r} is not a Species or Family; isochor.model looks up names.")
    for name, count in Counter(component.name for component in components).items():
        if count > 1:
            raise InputError(f"species: {name!r} is listed {count} times; give each its own name.")
    return components


def _checked_terms(contributions: Any) -> tuple[Contribution, ...]:
    if not np.iterable(contributions):
        raise InputError("contributions must be a list, such as [BMCSL()].")
    terms = tuple(contributions)
    seen: dict[str, Contribution] = {}
    for term in terms:
        if not isinstance(term, Contribution):
            remedy = f"; call it, as in {term.__name__}()" if isinstance(term, type) else ""
            remedy = "; pass it as ideal_gas=" if isinstance(term, IdealGas) else remedy
            raise InputError(f"contributions: {term!r} is not an instance of Contribution{remedy}.")
        for part in filter(None, {term.name, term.role}):
            if part in seen:
                names = f"{seen[part].name} and {term.name}"
                raise InputError(f"contributions: {names} would count the {term.role or part} term twice; keep one.")
            seen[part] = term
    return terms


def _checked_ideal_gas(ideal_gas: Any, components: tuple[Species | Family, ...]) -> IdealGas:
    if not isinstance(ideal_gas, IdealGas | None):
        raise InputError(
            f"ideal_gas must be an IdealGas, as in IdealGas({{'argon': '20.786 J/(mol*K)'}}), not {ideal_gas!r}."
        )
    names = [component.name for component in components]
    given: IdealGas = ideal_gas or IdealGas()
    tables = attrs.asdict(given, recurse=False, filter=lambda _, value: isinstance(value, dict))
    renamed: dict[str, Any] = {
        key: by_component(table, names, "ideal_gas") for key, table in tables.items() if table.keys() - names
    }
    return attrs.evolve(given, **renamed) if renamed else given


def _parts(components: Iterable[Species | Family]) -> Iterable[tuple[str, Parametrized]]:
    """Every species and distinct bead, with its component's name."""
    for component in components:
        molecule = component.generic_member if isinstance(component, Family) else component
        for part in (molecule, *{id(bead): bead for bead in molecule.beads}.values()):
            yield component.name, part


def names_in_pairs(components: Sequence[Species | Family]) -> list[str]:
    """Those of the components, and of the beads that have one."""
    beads = (bead.name for _, bead in _parts(components) if not isinstance(bead, Species) and bead.name)
    return list(dict.fromkeys([*(component.name for component in components), *beads]))


def _check_parameters(components: tuple[Species | Family, ...], terms: tuple[Contribution, ...]) -> None:
    for term in terms:
        for owner, part in _parts(components):
            for name in term.species_parameters.keys() & part.parameters.keys():
                try:
                    for entry in entries(part.parameters[name]):
                        to_internal(entry, term.species_parameters[name], name)
                except InputError as error:
                    raise InputError(f"Species {owner!r}: {error}") from None


def _check_unread_parameters(components: tuple[Species | Family, ...], system: System) -> None:
    """A misspelt optional parameter, such as a charge, would otherwise be dropped in silence."""
    read = {part for key in system.coarsest.trace.parameters.symbols if isinstance(key, tuple) for part in key}
    declared = {name for term in system.contributions for name in term.species_parameters}
    for owner, part in _parts(components):
        for name in (name for name in part.parameters.keys() - read - declared if standard_parameter(name)[0] is None):
            if near := get_close_matches(name, {*STANDARD_PARAMETERS, *declared} - part.parameters.keys(), 1, 0.8):
                raise InputError(f"Species {owner!r}: no term reads {name!r}. Did you mean {near[0]!r}?")
