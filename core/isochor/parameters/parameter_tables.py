"""Parameter tables: Clapeyron's, whose units are fixed, and plain ones with units in the header."""

import re
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

from isochor.errors import InputError, IsochorWarning
from isochor.parameters import headers
from isochor.parameters.headers import Column, key, vocabulary
from isochor.parameters.records import Declared, Names, PairRecord, PairValue, Record, Values
from isochor.parameters.sheets import Row
from isochor.parameters.tables import Table, read_tables
from isochor.species.species import standard_parameter
from isochor.units import to_internal

_MEANINGS = vocabulary(
    name="species,substance,component,compound,fluid,ion",
    name1="species1,substance1,component1,compound1",
    name2="species2,substance2,component2,compound2",
    cas="CAS number,CAS no,CAS RN",
    site1="",
    site2="",
    source="reference,ref,doi",
    ignored="DIPPR Number,SMILES,SMILES1,SMILES2,InChI,InChIKey,formula,CAS1,CAS2,Vc,note,notes,comment,comments,no",
    molar_mass="Mw,molar weight,molecular weight",
    m="segment,segments,segment number",
    sigma="segment diameter,diameter",
    epsilon_k="epsilon,epsilon/kB,eps/k",
    na="",
    nb="",
    nc="",
    kappa_ab="bondvol",
    epsilon_k_ab="epsilon_assoc,epsilon_ab,epsilon_ab/k",
    mu="dipole,dipole moment",
    q="quadrupole,quadrupole moment",
    charge="z,valence",
    permittivity="",
    Tc="critical temperature",
    pc="critical pressure",
    omega="acentric factor",
    melting_point="",
    enthalpy_of_fusion="heat of fusion",
    influence_parameter="",
    surface_tension="",
    surface_tension_T="",
    kij="k,k12",
    kij_1="",
    kij_2="",
    kij_3="",
    kT="",
)
_NOT_PARAMETERS = ("name", "name1", "name2", "cas", "site1", "site2", "source", "ignored")
# Clapeyron's unit of each; also the dimension that a plain table's unit must have.
_UNITS = {
    "molar_mass": "g/mol",
    "sigma": "angstrom",
    "epsilon_k": "K",
    "epsilon_k_ab": "K",
    "mu": "debye",
    "q": "debye*angstrom",
    "Tc": "K",
    "pc": "Pa",
    "kT": "1/K",
    "kij_1": "1/K",
    "kij_2": "1/K**2",
    "kij_3": "1/K**3",
}
_Columns: TypeAlias = dict[str, tuple[Column, str | None]]  # each with its unit, or None where Clapeyron's is unknown
_SITE_COUNT = re.compile(r"n_\w+", re.I)
_ENDS_IN_VALUES = re.compile(r"(?!#)[^=:]*[\s;,|][-+]?\d*[.,]\d[-+.,;|\s\d]*")
_KIJ_REFERENCE = 298.15  # K, about which kij is expanded


def read_parameter_tables(content: bytes, path: Path) -> Iterator[Record | PairRecord]:
    for table in read_tables(
        content, path, partial(headers.column, meanings=_MEANINGS), "name, m, sigma [angstrom], epsilon_k [K]"
    ):
        name, cas, first, second, source = map(table.find, ("name", "cas", "name1", "name2", "source"))
        if any(column.name.lower() == "groups" for column in table.columns):
            raise InputError(f"{table.place()}: group-contribution files are not supported.")
        if not (name or cas or (first and second)):
            raise InputError(f"{table.place()}: add a column 'name', or 'species1' and 'species2' for pairs.")
        if not (is_clapeyron := _is_clapeyron(table)):  # some of whose own tables are empty
            table.check_has_rows()
        _warn_of_unparted_rows(table)
        columns = _parameter_columns(table, is_clapeyron)
        for row in table.rows:
            place, citation = table.place(row), table.text(row, source)
            if first and second:
                pair = [_names(table, row, column, None) for column in (first, second)]
                yield PairRecord(pair[0], pair[1], place, citation, partial(_pair, table, row, columns))
            else:
                read = partial(_pure, table, row, columns)
                yield Record(_names(table, row, name, cas), place, citation, read, is_clapeyron)


def _warn_of_unparted_rows(table: Table) -> None:
    """One that was typed with another delimiter looks like a note, or like a name with no values."""
    for row in (*table.rows, *table.notes):
        if _ENDS_IN_VALUES.fullmatch(text := table.line(row)[:200]) and sum(cell != "" for cell in row.cells) == 1:
            message = f"{table.place(row)}: {text[:60]!r} is one cell, and is not read. Part it as the header is."
            warnings.warn(message, IsochorWarning, stacklevel=2)


def _is_clapeyron(table: Table) -> bool:
    return any(key(str(cell)).startswith("clapeyrondatabase") for row in table.titles for cell in row.cells)


def _names(table: Table, row: Row, name: Column | None, cas: Column | None) -> Names:
    synonyms = tuple(filter(None, map(str.strip, table.text(row, name).split("~|~"))))
    numbers = re.findall(r"\d{2,7}-\d\d-\d\b", table.text(row, cas))
    if not synonyms and not numbers:
        raise InputError(f"{table.place(row)}: the name is empty.")
    return Names((*synonyms, *numbers[1:]), "".join(numbers[:1]))


def _parameter_columns(table: Table, is_clapeyron: bool) -> _Columns:
    found: _Columns = {}
    for column in table.columns:
        name = column.meaning or re.sub(r"\W+", "_", column.name)
        if name == "m" and "mol" in (column.unit or "").lower():
            name = "molar_mass"
        elif _SITE_COUNT.fullmatch(name):
            name = "n_" + _site(name[2:])
        has_numbers = any(re.match(r"[-+\u2212.,]?\d", table.text(row, column)) for row in table.rows)
        if name in _NOT_PARAMETERS or not (column.meaning or has_numbers):
            continue
        if name in found:
            titles = f"{found[name][0].title!r} and {column.title!r}"
            raise InputError(f"{table.place()}: the columns {titles} both give {name}; keep one.")
        if is_clapeyron and column.unit is None:
            found[name] = column, _UNITS.get(name, "") if column.meaning or _SITE_COUNT.fullmatch(name) else None
        else:
            dimension = standard_parameter(name)[0] or _UNITS.get(name, "dimensionless" if column.meaning else None)
            found[name] = column, table.unit(column, dimension)
    return found


def _site(kind: str) -> str:
    """Clapeyron's usual kinds keep their case in a header of capitals."""
    return re.sub(r"^[hE](?=\d*$)", lambda match: match[0].swapcase(), kind)


def _values(table: Table, row: Row, columns: _Columns, declared: Declared) -> dict[str, Any]:
    values, own = {}, {key(title): meaning for title, meaning in declared.fields.items()}
    for name, (column, unit) in columns.items():
        if not table.is_empty(row, column):
            if meaning := declared.fields.get(column.name) or own.get(key(column.name)):
                name, unit = meaning if column.unit is None and _is_clapeyron(table) else (meaning[0], unit)
            if name in values:
                raise InputError(f"{table.place(row, column)}: another column gives {name} too; keep one.")
            if unit is None:
                raise InputError(
                    f"{table.place(row, column)}: this column is not supported, and may change the model. Remove it, "
                    "or if a term of yours reads it, add its unit to its title in square brackets."
                )
            values[name] = table.quantity(row, column, unit)
    return values


def _pure(table: Table, row: Row, columns: _Columns, declared: Declared) -> Values:
    return Values(_values(table, row, columns, declared))


def _pair(table: Table, row: Row, columns: _Columns, declared: Declared) -> list[PairValue]:
    values = _values(table, row, columns, declared)
    if "kT" in values:
        if "kij_1" in values:
            raise InputError(f"{table.place(row)}: kT and kij_1 both give the slope of kij; keep one.")
        slope = values["kij_1"] = values.pop("kT")
        values["kij"] = values.get("kij", 0.0) + to_internal(slope, "1/K", "kT") * _KIJ_REFERENCE
    first, second = (_site(table.text(row, table.find(title))) for title in ("site1", "site2"))
    if bool(first) != bool(second):
        raise InputError(f"{table.place(row)}: name a site of each species, or of neither.")
    return [PairValue(name, value, (first, second) if first else None) for name, value in values.items()]
