"""The ideal gas's heat capacities and reference state, which caloric properties need beside the residual energy."""

import math
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any, Literal

import attrs
import numpy as np

from isochor.errors import InputError
from isochor.naming.components import unwrapped
from isochor.naming.identity import SAME_MASS, Identity, formula_of, reading_of
from isochor.naming.polymers import repeat_unit
from isochor.species import Family, Species
from isochor.species.quadrature import Vector
from isochor.terms.heat_capacities import ROOM, Curve, Sources, estimated, sources_of, through_points, unlisted_fluid
from isochor.units import Q, Quantity, checked, positive, to_internal

_REFERENCES = None, "ideal gas", "formation"
_LIGHTEST_POLYMER = 3  # repeat units; a lighter "PE" or "PS" is a label for something else
_MOLAR, _SPECIFIC = "J/(mol*K)", "J/(kg*K)"
# A name such as "S2" or "C1" may be a user's label for anything.
_LABEL = re.compile(r"\w\w|\w\d+")
_GASES = ("H2", "D2", "N2", "O2", "F2", "CO", "NO", "HF", "He", "Ne", "Ar", "Kr", "Xe")


@attrs.frozen
class HeatCapacity:
    """cp / k at rising temperatures in kelvin, of a molecule or, if `per_mass`, of a dalton."""

    temperatures: tuple[float, ...]
    values: tuple[float, ...]
    per_mass: bool

    @property
    def curve(self) -> Curve:
        if len(self.values) == 1:
            return Curve(lambda T: np.full(len(T), self.values[0]), 0.0, math.inf, "the given value")
        return through_points(self.temperatures, self.values, "the given table")


def _heat_capacity(given: Any, label: str) -> HeatCapacity:
    if isinstance(given, HeatCapacity):
        return given
    T, cp = given if isinstance(given, tuple | list) and len(given) == 2 else (None, given)
    try:
        values, per_mass = to_internal(cp, _SPECIFIC, label), True
    except InputError:
        values, per_mass = to_internal(cp, _MOLAR, label), False
    temperatures = np.atleast_1d(1.0 if T is None else to_internal(T, "temperature", label))
    values = np.atleast_1d(values)
    is_table = values.shape == temperatures.shape and values.ndim == 1 and values.size > 0
    if not is_table or (np.diff(temperatures, prepend=0) <= 0).any():
        raise InputError(f"{label} must be one value, or (temperatures, values) of one length with T rising.")
    positive(float(values.min()), "dimensionless", label)
    return HeatCapacity(tuple(temperatures.tolist()), tuple(values.tolist()), per_mass)


def _sources(given: Any, label: str) -> Sources:
    if not isinstance(given, Sources) or not np.isfinite(given.curve.at(np.array([ROOM]))).all():
        raise InputError(f"{label} is not what save writes; give a heat capacity in heat_capacities.")
    return given


def _atoms(formula: Any, label: str) -> dict[str, float]:
    from chemicals.elements import nested_formula_parser, periodic_table

    is_formula = isinstance(formula, str) and re.fullmatch(r"(?:[A-Z][a-z]?|[()]|(?<=[\w)])\d*\.?\d)+", formula[:80])
    try:
        atoms = dict(nested_formula_parser(formula)) if is_formula else {}
    except (ValueError, IndexError):
        atoms = {}
    if not atoms or not all(element in periodic_table and count > 0 for element, count in atoms.items()):
        raise InputError(f"{label} must be a formula such as 'C8H8', not {formula!r}.")
    return atoms


def _by_name(example: str, convert: Any, **options: Any) -> Any:
    def converter(given: Any, field: Any) -> dict[str, Any]:
        if not isinstance(given := unwrapped(given, field.name), Mapping | None):
            raise InputError(f"{field.name} must be a mapping by name, as in {{'argon': {example!r}}}.")
        return {name: convert(value, f"{field.name}[{name!r}]") for name, value in (given or {}).items()}

    return attrs.field(default=None, converter=attrs.Converter(converter, takes_field=True), hash=False, **options)


@attrs.frozen(getstate_setstate=False)
class IdealGas:
    """What caloric properties need. For a component that is not listed, the model's own is taken, or it is looked up.

    Args:
        heat_capacities: By name, cp per mole or per mass, such as "20.8 J/(mol*K)"; or a pair (temperatures, values).
        formulas: By name, a formula such as "C8H8" from which cp is estimated; of a polymer, that of its repeat unit.
        reference: The h and s of each pure ideal gas at 298.15 K and 1 bar. With "ideal gas" they are zero, and with
            "formation" its enthalpy of formation and absolute entropy. None is the model's own, or else "ideal gas".
        formation_enthalpies: By name, of the ideal gas, such as "-74.5 kJ/mol"; for the reference "formation".
        standard_entropies: Likewise, such as "186.3 J/(mol*K)".
        looked_up: Filled by `save` with the tables' entries, so that a loaded model needs no table.
    """

    heat_capacities: Mapping[str, HeatCapacity] = _by_name("20.786 J/(mol*K)", _heat_capacity)
    formulas: Mapping[str, str] = _by_name("Ar", lambda formula, label: _atoms(formula, label) and formula)
    reference: Literal["ideal gas", "formation"] | None = None
    formation_enthalpies: Mapping[str, Quantity] = _by_name("0 kJ/mol", lambda h, label: checked(h, "J/mol", label))
    standard_entropies: Mapping[str, Quantity] = _by_name("155 J/(mol*K)", lambda s, label: checked(s, _MOLAR, label))
    looked_up: Mapping[str, Sources] = _by_name("...", _sources, eq=False, repr=False, kw_only=True)

    def __attrs_post_init__(self) -> None:
        if not isinstance(self.reference, str | None) or self.reference not in _REFERENCES:
            raise InputError(f"reference must be 'ideal gas', 'formation' or None, not {self.reference!r}.")
        if self.reference != "formation" and (self.formation_enthalpies or self.standard_entropies):
            raise InputError("formation_enthalpies and standard_entropies count only with reference='formation'.")

    def __getstate__(self) -> dict[str, Any]:
        return attrs.asdict(self, recurse=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__init__(**state)  # type: ignore[misc]  # an older pickle has only the first field

    def heat_capacity(self, name: str, molar_mass: float, T: Vector) -> tuple[Vector, bool]:
        """cp / k at these temperatures in kelvin, and whether that is per dalton. The molar mass may be NaN."""
        curve, per_mass = heat_capacity_of(self, Species(name), molar_mass)
        return curve.at(T), per_mass


def heat_capacity_of(gas: IdealGas, component: Species | Family, molar_mass: float) -> tuple[Curve, bool]:
    """And whether it is per dalton. The molar mass is NaN where it is unknown, and 0 for a family."""
    found = _source(gas, component, molar_mass)
    if isinstance(found, Sources | HeatCapacity):
        return found.curve, isinstance(found, HeatCapacity) and found.per_mass
    return found


def with_lookups(gas: IdealGas, masses: Iterable[tuple[Species, float]]) -> IdealGas:
    """With all that would be looked up for these species."""
    sources, enthalpies, entropies = {}, dict(gas.formation_enthalpies), dict(gas.standard_entropies)
    for species, mass in masses:
        with suppress(InputError):  # said again if a caloric property is read
            if isinstance(found := _source(gas, species, mass), Sources):
                sources[species.name] = found
        with suppress(InputError):
            if gas.reference == "formation":
                enthalpies[species.name], entropy = _formation(gas, species.name, mass)
                entropies |= {} if entropy is None else {species.name: entropy}
    return attrs.evolve(gas, looked_up=sources, formation_enthalpies=enthalpies, standard_entropies=entropies)


def _source(
    gas: IdealGas, component: Species | Family, molar_mass: float
) -> HeatCapacity | Sources | tuple[Curve, bool]:
    name = component.name
    if name in gas.heat_capacities:
        return gas.heat_capacities[name]
    if name in gas.formulas:
        return _from_formula(_atoms(gas.formulas[name], name), molar_mass)
    if name in gas.looked_up:
        return gas.looked_up[name]
    member = component.generic_member if isinstance(component, Family) else component
    if "hydrogen_to_carbon" in member.parameters:
        ratio = positive(member.hydrogen_to_carbon, "dimensionless", f"The hydrogen_to_carbon of {name!r}")
        return _from_formula({"C": 1, "H": ratio}, 0.0)
    if (unit := repeat_unit(name)) and _is_polymer(molar_mass, _mass(atoms := _atoms(unit, name))):
        return _from_formula(atoms, 0.0)
    found, cause = _substance(name, molar_mass)
    if found is not None:
        return sources_of(found.cas, formula_of(found)[0])
    if unlisted := unlisted_fluid(name, molar_mass):
        return unlisted
    raise InputError(
        f"Caloric properties need the ideal-gas heat capacity of {name!r}, {cause}; give "
        f"ideal_gas=IdealGas({{{name!r}: '... J/(mol*K)'}}), a value per kg, or its formula in formulas=."
    )


def formation_of(gas: IdealGas, species: Species, molar_mass: float) -> tuple[float, float | None]:
    """h / k and s / k of the ideal gas at 298.15 K and 1 bar; the latter None if it is unknown."""
    h, s = _formation(gas, name := species.name, molar_mass)
    return to_internal(h, "J/mol", name), None if s is None else to_internal(s, _MOLAR, name)


def _formation(gas: IdealGas, name: str, molar_mass: float) -> tuple[Quantity, Quantity | None]:
    h, s = gas.formation_enthalpies.get(name), gas.standard_entropies.get(name)
    found, cause = _substance(name, molar_mass) if h is None or s is None else (None, "")
    if found is not None and formula_of(found)[1]:
        found, cause = None, "an ion, whose value in a gas would not suit a model that omits part of its solvation"
    if found is not None:
        from chemicals import reaction

        measured = [method for method in reaction.Hfg_methods(found.cas) if method != "JOBACK"]
        if h is None and measured:
            h = Q(reaction.Hfg(found.cas, measured[0]), "J/mol")
        if s is None and (absolute := reaction.S0g(found.cas)) is not None:
            s = Q(absolute, _MOLAR)
    if h is None:
        raise InputError(
            f"reference='formation' needs the enthalpy of formation of {name!r}, "
            f"{cause or 'which `chemicals` does not have'}; give formation_enthalpies={{{name!r}: '... kJ/mol'}}."
        )
    return h, s


def _is_polymer(molar_mass: float, unit_mass: float) -> bool:
    return molar_mass == 0 or molar_mass >= _LIGHTEST_POLYMER * unit_mass


def _mass(atoms: Mapping[str, float]) -> float:
    from chemicals.elements import molecular_weight

    return float(molecular_weight(atoms))


def _from_formula(atoms: Mapping[str, float], molar_mass: float) -> tuple[Curve, bool]:
    """The formula is the molecule's own unless the molar mass says otherwise."""
    mass = _mass(atoms)
    if not abs(molar_mass / mass - 1) > SAME_MASS:
        return estimated(atoms), False
    unit = estimated(atoms, is_repeat_unit=True)
    return unit._replace(at=lambda T: unit.at(T) / mass), True


def _substance(name: str, molar_mass: float) -> tuple[Identity | None, str]:
    """What the name surely stands for; or else why it is not sure, as a clause."""
    found, doubt = reading_of(name)
    if found is None:
        return None, f"but that name {doubt}" if doubt else "which `chemicals` does not have"
    if abs(molar_mass / found.grams_per_mole - 1) > SAME_MASS:
        return None, f"whose molar mass is not that of {found}"
    if math.isnan(molar_mass) and (doubt or (_LABEL.fullmatch(name) and name not in _GASES)):
        return None, f"which has no molar_mass to show that it is {found}"
    return found, ""
