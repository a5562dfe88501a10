"""A substance's constants for a cubic equation, from the packages that hold them."""

import importlib
import re
import statistics
import warnings
from collections.abc import Iterable, Iterator, Mapping
from types import ModuleType
from typing import Any

import isochor as ic
from isochor.parameters import common_names, identify

# Methods of `chemicals` that predict a constant from the structure.
_ESTIMATES = frozenset({"JOBACK", "WILSON_JASPERSON", "FEDORS"})
_SLIP = 5  # a factor that no two honest values of one constant differ by
_SAME_MASS = 0.005  # relative; a "C7" of another mass is a petroleum fraction, and not heptane


class CriticalConstants(Mapping[str, ic.Species]):
    """The data banks of the `chemicals` package. It answers to many more names than it lists."""

    def __getitem__(self, name: str) -> ic.Species:
        found = identify(name)
        if found is None:
            raise KeyError(name)
        from chemicals import acentric, critical

        values, methods = {}, {}
        for key, lookup, available in (
            ("Tc", critical.Tc, critical.Tc_methods),
            ("pc", critical.Pc, critical.Pc_methods),
            ("omega", acentric.omega, acentric.omega_methods),
        ):
            if not (offered := available(found.cas)):
                raise ic.InputError(
                    f"species: chemicals knows {name!r} as {found}, but has no {key} for it. "
                    "Pass a Species with Tc=, pc= and omega=."
                )
            methods[key], values[key] = _first_plausible(
                {bank: lookup(found.cas, method=bank) for bank in offered}, key
            )
        if estimated := [key for key, method in methods.items() if method in _ESTIMATES]:
            message = f"{' and '.join(estimated)} of {name!r}: chemicals has only an estimate from the structure."
            warnings.warn(message, ic.IsochorWarning, stacklevel=2)
        banks = ", ".join(f"{key} from {method}" for key, method in methods.items())
        return ic.Species(
            found.name,
            molar_mass=found.molar_mass,
            Tc=ic.Q(values["Tc"], "K"),
            pc=ic.Q(values["pc"], "Pa"),
            omega=values["omega"],
            source=f"The chemicals package, {found}: {banks}",
        )

    def __iter__(self) -> Iterator[str]:
        return iter(common_names())

    def __len__(self) -> int:
        return len(common_names())


def _first_plausible(by_bank: dict[str, float], key: str) -> tuple[str, float]:
    """The banks have a few slips of the decimal point, as phenanthrene's Tc of 0.869 K is."""
    if key == "omega" or len(by_bank) < 3:
        return next(iter(by_bank.items()))
    usual = statistics.median_low(by_bank.values())
    return next((bank, value) for bank, value in by_bank.items() if usual / _SLIP < value < usual * _SLIP)


def thermo_module(name: str, purpose: str) -> ModuleType:
    try:
        return importlib.import_module(f"thermo.{name}")
    except ImportError as error:
        raise ic.InputError(f"{purpose} come from the thermo package; install isochor[thermo].") from error


def cas_of(species: ic.Species) -> str:
    """Empty unless its name is a substance's, and its molar mass does not say otherwise."""
    found = identify(species.name)
    mass = species.parameters.get("molar_mass")
    is_same = found and (mass is None or abs(mass.m_as("g/mol") / found.grams_per_mole - 1) < _SAME_MASS)
    return found.cas if found and is_same else ""


def published(species: ic.Species, table: str, keys: list[str]) -> tuple[list[float], str] | None:
    """Values from one of thermo's tables of pure substances, and their source."""
    database = thermo_module("interaction_parameters", "Alpha functions and volume shifts").SPDB
    row = database.tables[table].get(cas_of(species), {})
    if any(row.get(key) is None for key in keys):
        return None
    return [row[key] for key in keys], f"the table {table} of the thermo package"


def supplemented(species: ic.Species, source: str, **parameters: Any) -> ic.Species:
    note = "; ".join(filter(None, [species.source, f"{' and '.join(parameters)} from {source}"]))
    return ic.Species(species.name, beads=species.beads, source=note, **species.parameters, **parameters)


def without_foreign(species: ic.Species, names: Iterable[str], equation: str) -> ic.Species:
    """Less those of these parameters that were looked up for another equation, as when a model's species are reused.

    The source of such a parameter ends in "(for <equation>)", unless the user has changed the value since.
    """
    notes, parameters = species.source.split("; "), dict(species.parameters)
    for name in parameters.keys() & names:
        last = next((note for note in reversed(notes) if re.search(rf"(^|, ){name}\b", note)), "")
        if (found := re.fullmatch(rf"{name} from .* \(for (.*)\)", last)) and found[1] != equation:
            notes.remove(last)
            del parameters[name]
    if len(parameters) == len(species.parameters):
        return species
    return ic.Species(species.name, beads=species.beads, source="; ".join(notes), **parameters)
