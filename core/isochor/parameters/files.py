"""Puts together the species and pair parameters that a list of files holds."""

import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from functools import cache, cached_property, lru_cache
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import attrs
import numpy as np

from isochor.errors import InputError, IsochorWarning
from isochor.naming.identity import SAME_MASS, Identity, element_named, fold, formula_of, identify, reading_of
from isochor.parameters.feos import read_feos
from isochor.parameters.lookup import nearly_means
from isochor.parameters.parameter_tables import read_parameter_tables
from isochor.parameters.records import Declared, GroupPairRecord, GroupRecord, Names, PairRecord, PairValue, Record
from isochor.parameters.sheets import is_workbook
from isochor.parameters.storage import as_path, decode, located, parse_json, read_bytes
from isochor.species import Bead, Species
from isochor.units import to_internal

_BONDS = (("a", "b"), ("b", "a"), ("c", "c"))


class Substance(NamedTuple):
    """A component under its name in the model, and what files may call it."""

    species: Species
    names: Names
    groups: Mapping[str, str] = {}
    place: str = ""  # in a file, if it comes from one


class Pair(NamedTuple):
    option: str
    key: tuple[str, str]
    value: Any
    place: str
    source: str


@attrs.frozen
class _File:
    records: Sequence[Record]
    pairs: Sequence[PairRecord]
    groups: Sequence[GroupRecord]
    group_pairs: Sequence[GroupPairRecord]

    @cached_property
    def _places(self) -> dict[str, list[int]]:
        """Of the records that have each name or structure."""
        places: dict[str, list[int]] = {}
        for place, record in enumerate(self.records):
            for key in (*record.names.keys, *record.names.structures):
                places.setdefault(key, []).append(place)
        return places

    def matching(self, wanted: Names, declared: Declared) -> list[Record]:
        """A record's own name comes before another's synonym, and that before another name for its substance."""
        places = {place for key in (*wanted.keys, *wanted.structures) for place in self._places.get(key, ())}
        found = [self.records[place] for place in sorted(places) if self.records[place].names.matches(wanted)]
        if found := [record for record in found if fold(record.names.first) in wanted.keys] or found:
            return found
        same = [record for record in self.records if record.names.substance == wanted.substance != ""]
        return [record for record in same if _has_mass_of(record.read(declared).parameters, wanted.substance)]


@lru_cache(maxsize=8)
def _parse(content: bytes, path: Path) -> _File:
    text = "" if is_workbook(content) else decode(content, path)
    if text.lstrip().startswith(("[", "{")) or (text and path.suffix.lower() == ".json"):
        entries: list[Any] = list(read_feos(parse_json(text, path), path))
    else:
        entries = list(read_parameter_tables(content, path))
    kinds = (Record, PairRecord, GroupRecord, GroupPairRecord)
    by_kind: list[Any] = [[entry for entry in entries if isinstance(entry, kind)] for kind in kinds]
    return _File(*by_kind)


class ParameterFiles:
    """A later file overrules an earlier one."""

    def __init__(self, paths: Any, declared: Declared | None = None) -> None:
        self.declared = declared or Declared()
        listed = [paths] if isinstance(paths, str | os.PathLike) else paths
        if isinstance(listed, Mapping) or not np.iterable(listed):
            raise InputError(f"parameters must be a list of paths, not {paths!r}.")
        with located("parameters"):
            self._files = [_parse(read_bytes(path), path) for path in map(as_path, listed)]
        for records in (records for file in self._files for records in (file.groups, file.group_pairs) if records):
            if "bonds" not in self.declared.fields:
                raise InputError(f"{records[0].place} is of groups, which only a model such as gc-pc-saft reads.")

    @property
    def names(self) -> list[str]:
        return [name for file in self._files for record in file.records for name in record.names.names]

    def find(self, name: str) -> Substance | None:
        """The last file's record, with those of earlier files that give other parameters altogether."""
        if not any(file.records for file in self._files):
            return None
        declared = self.declared
        for wanted in _searches(name):
            if found := [records[-1] for file in self._files if (records := file.matching(wanted, declared))]:
                break
        else:
            return None
        names = wanted.joined(record.names for record in reversed(found))
        parameters: dict[str, Any] = {}
        groups: dict[str, str] = {}
        used: list[Record] = []
        beads: tuple[str, ...] = ()
        for file in reversed(self._files):
            if records := file.matching(wanted, declared) or file.matching(names, declared):
                values = records[-1].read(declared)
                if (parameters.keys() & values.parameters.keys()) <= {"molar_mass"} and not (
                    used and (beads or values.beads)
                ):
                    beads = values.beads
                    parameters, groups = values.parameters | parameters, {**values.groups, **groups}
                    _check_agreement(records, name, declared)
                    used.append(records[-1])
        sources = [_source(record) for record in used]
        ion = wanted.first != name and "charge" in parameters and identify(name)
        if ion and parameters["charge"] != formula_of(ion)[1]:
            return None  # as the file's "iron" may be Fe2+ where Fe3+ is wanted
        if "molar_mass" not in parameters and not beads and (identity := _identity(names)):
            parameters["molar_mass"] = identity.molar_mass
            sources.append(f"molar_mass of {identity} from the chemicals package")
        place = "; ".join(record.place for record in used)
        with located(place):
            if taken := sorted(parameters.keys() & {"beads", "self"}):
                raise InputError(f"{taken[0]!r} cannot be the name of a parameter.")
            species = Species(name, beads=self._beads(beads), source="; ".join(sources), **parameters)
        return Substance(species, used[0].names.joined([*(r.names for r in used), Names((name,))]), groups, place)

    def _beads(self, names: Sequence[str]) -> list[Bead]:
        beads = {}
        for name in dict.fromkeys(names):
            found = [own for file in self._files if (own := [group for group in file.groups if group.name == name])]
            if not found:
                raise InputError(f"no file has its group {name!r}; also pass the file of the groups' parameters.")
            *earlier, last = found[-1]
            values = last.read(self.declared).parameters
            for other in (record for record in earlier if record.read(self.declared).parameters != values):
                raise InputError(f"{other.place} and {last.place} give the group {name!r} different values; keep one.")
            with located(last.place):
                beads[name] = Bead(name, **{"segments" if key == "m" else key: value for key, value in values.items()})
        return [beads[name] for name in names]

    def warn_of_near_records(self, name: str, others: Sequence[str]) -> None:
        """Of a row that may have been meant for this component, in a file that has none for it."""
        wanted, taken = Names((name,)), set(map(fold, others))
        for file in (file for file in self._files if file.records and not file.matching(wanted, self.declared)):
            spellings = (name, *(found.name for found in [identify(name)] if found))
            for record in (r for r in file.records if not r.names.cas and taken.isdisjoint(r.names.keys)):
                if nearly_means(record.names.first, spellings, wanted.substance):
                    question = f"Is their {record.names.first!r} misspelt, in {record.place}?"
                    warnings.warn(f"One of the files has no {name!r}. {question}", IsochorWarning, stacklevel=4)

    def pairs(self, substances: Sequence[Substance]) -> list[Pair]:
        """Those among these substances."""
        found: dict[tuple[str, ...], Pair] = {}
        defined = {key for file in self._files for record in file.records for key in record.names.keys}
        beads = {bead.name for substance in substances for bead in substance.species.beads}
        for file in (file for file in self._files if file.pairs or file.group_pairs):
            own: dict[tuple[str, ...], Pair] = {}
            known = [_known_as(substance) for substance in substances] if file.pairs else []
            for pair in (*_pairs_in(file, known, defined, self.declared), *_group_pairs_in(file, beads, self.declared)):
                key = pair.key if pair.option in self.declared.ordered else sorted(pair.key)
                other = own.setdefault((pair.option, *key), pair)
                if other.value != pair.value:
                    raise InputError(
                        f"{other.place} and {pair.place} give {pair.option} of {pair.key} two values; keep one."
                    )
            found |= own
        return list(found.values())


def _searches(name: str) -> Iterator[Names]:
    """The name; then its substance, which may be rare; then a cation's element, as Clapeyron's "sodium" is."""
    yield Names((name,), structures=(name,) * name.startswith("InChI="))
    if (identity := identify(name)) is not None:
        yield Names((identity.name,), identity.cas)
        elements, charge = formula_of(identity)
        if charge > 0 and list(elements.values()) == [1] and "H" not in elements:
            yield Names(tuple(map(element_named, elements)))


def _identity(names: Names) -> Identity | None:
    """For a molar mass that the file leaves out."""
    found, doubt = reading_of(names.cas or names.first)
    if found and doubt:
        warnings.warn(f"{names.first!r} {doubt}; it gets the molar mass of {found}.", IsochorWarning, stacklevel=2)
    return found


def _has_mass_of(parameters: Mapping[str, Any], cas: str) -> bool:
    """A "C7" of 96 g/mol is a petroleum fraction, and not heptane."""
    mass = to_internal(parameters["molar_mass"], None, "molar_mass") if "molar_mass" in parameters else None
    if not isinstance(mass, float):
        return mass is None  # one that varies is a family's
    return (identity := identify(cas)) is None or abs(mass / identity.grams_per_mole - 1) <= SAME_MASS


def _known_as(substance: Substance) -> Substance:
    """With its CAS number and usual name, which a file of pairs may use where the file of substances does not."""
    known = (found for name in substance.names.names if (found := identify(name)))
    if substance.names.cas or (identity := next(known, None)) is None:
        return substance
    if not _has_mass_of(substance.species.parameters, identity.cas):
        return substance
    return substance._replace(names=substance.names.joined([Names((identity.name,), identity.cas)]))


def _source(record: Record | PairRecord) -> str:
    """Without the folder, which means nothing on another machine."""
    place = os.path.basename(record.place)
    return f"{record.citation} ({place})" if record.citation else place


def _check_agreement(records: Sequence[Record], name: str, declared: Declared) -> None:
    last = records[-1]
    for other in (record for record in records[:-1] if record.read(declared) != last.read(declared)):
        clash = f"{other.place} and {last.place} both match {name!r}, with different values"
        if not last.may_repeat:
            remedy = "keep one" if last.names.cas == other.names.cas else "ask for one by its CAS number"
            raise InputError(f"{clash}; {remedy}.")
        warnings.warn(f"{clash}; the later is used.", IsochorWarning, stacklevel=2)


def _meant(written: Names, substances: Sequence[Substance]) -> list[Substance]:
    named = [s for s in substances if fold(s.species.name) in written.keys and written.matches(s.names)]
    return named or [s for s in substances if written.matches(s.names) or written.substance == s.names.cas != ""]


def _pairs_in(file: _File, substances: Sequence[Substance], defined: set[str], declared: Declared) -> Iterator[Pair]:
    """`defined` are the names of the files' own substances, which are no slips."""

    @cache
    def exact_or_near(written: Names) -> tuple[list[Substance], list[Substance]]:
        if (exact := _meant(written, substances)) or written.cas or not defined.isdisjoint(written.keys):
            return exact, exact
        return [], [s for s in substances if nearly_means(written.first, s.names.names, s.names.cas)]

    for record in file.pairs:
        (firsts, near_firsts), (seconds, near_seconds) = map(exact_or_near, (record.first, record.second))
        if near_firsts and near_seconds and not (firsts and seconds):
            written, near = (record.second, near_seconds) if firsts else (record.first, near_firsts)
            message = f"{record.place} is not used. If its {written.first!r} is {near[0].species.name!r}, write that."
            warnings.warn(message, IsochorWarning, stacklevel=5)
        for first, second in product(firsts, seconds):
            for value in record.read(declared):
                with located(record.place):
                    keys = _keys(value, first, second)
                yield from (Pair(value.option, key, value.value, record.place, _source(record)) for key in keys)


def _group_pairs_in(file: _File, beads: set[str], declared: Declared) -> Iterator[Pair]:
    for record in (record for record in file.group_pairs if {*record.names} <= beads):
        for value in record.read(declared):
            yield Pair(value.option, record.names, value.value, record.place, os.path.basename(record.place))


def _keys(value: PairValue, first: Substance, second: Substance) -> list[tuple[str, str]]:
    """Two names of species, or of sites as "species:kind"."""
    s, t = first.species, second.species
    if value.sites:
        for species, kind in zip((s, t), value.sites, strict=True):
            if not {f"n_{kind}", f"n{kind}"} & species.parameters.keys():
                raise InputError(f"{species.name!r} has no sites {kind!r}; also pass the file that gives its n_{kind}.")
        return [(f"{s.name}:{value.sites[0]}", f"{t.name}:{value.sites[1]}")]
    if value.groups is None or (max(len(first.groups), len(second.groups)) < 2 and not any(value.groups)):
        return [(s.name, t.name)]
    suffixes = []
    for substance, group in zip((first, second), value.groups, strict=True):
        known = substance.groups or {"": ""}
        if group not in known:
            raise InputError(f"{substance.species.name!r} has no sites with the id {group!r}; it has {list(known)}.")
        suffixes.append(known[group])
    kinds = [(a + suffixes[0], b + suffixes[1]) for a, b in _BONDS]
    return [
        (f"{s.name}:{a}", f"{t.name}:{b}") for a, b in kinds if s.parameters.get(f"n{a}") and t.parameters.get(f"n{b}")
    ]
