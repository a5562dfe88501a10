"""ThermoML, the XML of NIST's archive, as a table of the data sets that one class of measurements can take."""

import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from isochor.errors import InputError, IsochorWarning
from isochor.fitting.reading import labels
from isochor.fitting.reading.thermoml_sets import SHARES, Compound, DataSet, Point, composition_of, data_sets
from isochor.naming.components import is_same_substance
from isochor.parameters.headers import Column
from isochor.parameters.sheets import MAX_COLUMNS, MAX_ROWS, Row
from isochor.parameters.tables import Table

_ATMOSPHERE = 101.325  # kPa
_MEASURED = {
    "LiquidDensities": "density",
    "ActivityCoefficients": "gamma",
    "MeanActivityCoefficients": "mean gamma",
    "OsmoticCoefficients": "phi",
}


_Cells = dict[tuple[str, str | None, str | None], float | str]  # by meaning, owner and unit
_SET, _DOUBT = ("set", None, None), ("doubt", None, None)  # a doubt is warned of if its row is picked


class _Vapor(NamedTuple):
    conditions: set[object]
    point: Point
    fits_several: bool  # liquids


def read_thermoml(content: bytes, path: Path, kind: str, where: Mapping[str, Any], given: Mapping[str, Any]) -> Table:
    sets = data_sets(content, path)
    rows, unread = [], []
    for data in (data for data in sets if _is_of(kind, data)):
        try:
            rows += list(_rows(kind, data, sets))
        except InputError as error:
            unread.append((data.system, f"set {data.number} ({data.system}) {error}"))
    if (component := given.get("component")) is not None and kind == "ActivityCoefficients":
        rows = [row for row in rows if is_same_substance(str(row["solute", None, None]), component)]
    if not rows:
        held = [
            f"{d.number}: {', '.join(sorted(q.name for q in d.quantities if q.is_property))} of {d.system}"
            for d in sets
        ]
        causes = "; ".join(cause for _, cause in unread) or "Its sets are " + "; ".join(held[:20])
        raise InputError(f"{path} has nothing for {kind}. {causes}.")
    rows = [rows[row.number - 1] for row in labels.selected(_table(path, rows), where).rows]
    numbers = {row[_SET] for row in rows}
    systems = set() if "set" in where else {data.system for data in sets if data.number in numbers}
    doubts = [cause for system, cause in unread if not where or system in systems]
    doubts += dict.fromkeys(f"set {row[_SET]} {row.pop(_DOUBT)}" for row in rows if _DOUBT in row)
    table = _checked(path, rows)
    uncertain = {key[1] for row in rows for key in row if key[0] == "uncertainty"}
    if uncertain - {c.owner for c in table.columns if c.meaning == "uncertainty"} and "uncertainty" not in given:
        doubts.append("uncertainties that only some points have, for which you may pass uncertainty=")
    if doubts:
        warnings.warn(f"{path}: not read: {'; '.join(doubts)}.", IsochorWarning, stacklevel=4)
    return table


def _table(path: Path, rows: list[_Cells]) -> Table:
    keys = list(dict.fromkeys(key for row in rows for key in row))
    if len(rows) > MAX_ROWS or len(keys) > MAX_COLUMNS:
        raise InputError(f"{path} is past the limit of {MAX_ROWS} rows or {MAX_COLUMNS} columns; split it.")
    columns = []
    for place, (meaning, owner, unit) in enumerate(keys):
        title = {"name": "substance", "measured T": "out_T"}.get(meaning, f"{meaning} {owner or ''}".strip())
        columns.append(Column(place, title, title, unit, meaning.removeprefix("measured "), owner))
    cells = [Row(number, tuple(row.get(key, "") for key in keys)) for number, row in enumerate(rows, 1)]
    return Table(str(path), (), 0, columns, cells, None)


def _checked(path: Path, rows: list[_Cells]) -> Table:
    """The sets that are read as one must have the same columns. A vapor may be unknown; an uncertainty is dropped."""
    if system := (table := _table(path, rows)).find("system"):
        labels.only_value(table, system)
    shared = set(rows[0]).intersection(*rows)
    if ("measured T", None, "K") not in shared:
        rows = [{("T", *key[1:]) if key[0] == "measured T" else key: cell for key, cell in row.items()} for row in rows]
        shared = set(rows[0]).intersection(*rows)
    rows = [{key: cell for key, cell in row.items() if key in shared or key[0] != "uncertainty"} for row in rows]
    if differing := {key[0] for row in rows for key in row.keys() - shared} - {"y"}:
        numbers = list(dict.fromkeys(str(row[_SET]) for row in rows))
        raise InputError(
            f"{path}: the sets {', '.join(numbers)} differ in how they give {' and '.join(sorted(differing))}; read "
            f"them one by one, as in where={{'set': {numbers[0]}}}."
        )
    return _table(path, rows)


def _is_of(kind: str, data: DataSet) -> bool:
    measured = {q.meaning for q in data.quantities if q.is_property}
    if not data.liquids or any(phase.startswith(("Crystal", "Glass", "Liquid crystal")) for phase in data.phases):
        return False
    if kind in _MEASURED:
        wanted = {_MEASURED[kind], "volume"} if kind == "LiquidDensities" else {_MEASURED[kind]}
        return any(q.meaning in wanted and q.is_property and q.phase in data.liquids for q in data.quantities)
    if measured.isdisjoint({"T", "p", *SHARES}):
        return False
    if kind == "CloudPoints":
        return len(data.liquids) > 1
    boils = len(data.liquids) == 1 and "Gas" in data.phases and (len(data.compounds) == 1) == (kind == "VaporPressures")
    return boils and not _is_vapor_only(data)


def _is_vapor_only(data: DataSet) -> bool:
    """The archive gives a vapor's composition a set of its own, at the conditions of the set that has T and p."""
    return all(q.meaning in ("z", "w") and q.phase == "Gas" for q in data.quantities if q.is_property) and not (
        {"T", "p"} <= {q.meaning for q in data.quantities}
        and any(q.phase in data.liquids and q.meaning in SHARES for q in data.quantities)
    )


def _rows(kind: str, data: DataSet, sets: list[DataSet]) -> Iterator[_Cells]:
    if unknown := [q.name for q in data.quantities if q.meaning is None and not q.is_property]:
        raise InputError(f"varies {unknown[0]!r}, which is not supported")
    vapors = _vapors(data, sets) if kind == "BubblePoints" else []
    for point, spreads in zip(data.points, data.uncertainties, strict=True):
        cells: _Cells = {_SET: data.number}
        if "Air at 1 atmosphere" in data.phases or any(q.name.startswith("Normal") for q in point):
            cells["p", None, "kPa"] = _ATMOSPHERE
        for q, value in point.items():
            is_solved = q.meaning == "T" and q.is_property and kind in ("BubblePoints", "CloudPoints")
            if q.meaning in ("T", "p"):
                cells["measured T" if is_solved else q.meaning, None, q.unit] = value
        if kind in _MEASURED:
            yield from _property_rows(kind, data, point, spreads, cells)
            continue
        for q, spread in spreads.items():
            if spread > 0 and (q.meaning == "p" or (q.meaning == "T" and kind != "VaporPressures")):
                cells["uncertainty", q.meaning, q.unit] = spread
        if kind == "BubblePoints":
            cells |= _vapor(data, point, vapors)
        yield from (cells | liquid for liquid in _liquids(data, point))


def _property_rows(kind: str, data: DataSet, point: Point, spreads: Point, cells: _Cells) -> Iterator[_Cells]:
    for q, value in point.items():
        meaning = "density" if q.meaning == "volume" else q.meaning
        if meaning != _MEASURED[kind] or q.phase not in data.liquids:
            continue
        column = meaning.removeprefix("mean ")
        own = cells | {(column, None, q.unit): 1 / value if q.meaning == "volume" and value else value}
        if spreads.get(q, 0) > 0 and value > 0:
            own["uncertainty", column, "relative"] = spreads[q] / value
        _check_standard_state(q.standard_state, meaning, q.compound, point)
        if kind == "ActivityCoefficients":
            own["solute", None, None] = _named(data, q.compound).name
        if kind in ("ActivityCoefficients", "LiquidDensities"):
            yield from (own | liquid for liquid in _liquids(data, point, q.phase))
            continue
        salts = [(other, molality) for other, molality in point.items() if other.meaning == "molality"]
        if len(salts) != 1 or len(data.compounds) != 2:
            raise InputError("is not of one salt in one solvent, by molality")
        salt = _named(data, salts[0][0].compound)
        (solvent,) = (compound.name for key, compound in data.compounds.items() if key != salts[0][0].compound)
        yield own | {
            ("molality", None, "mol/kg"): salts[0][1],
            ("salt", None, None): salt.name,
            ("solvent", None, None): solvent,
        }


def _check_standard_state(state: str, meaning: str, solute: str, point: Point) -> None:
    """With no solute, a coefficient that is worth stating is against its pure liquid, whatever the label."""
    is_absent = any(q.meaning in SHARES and q.compound == solute and x == 0 for q, x in point.items())
    if meaning == "gamma" and state and not state.startswith("Pure") and not is_absent:
        raise InputError(f"refers to the standard state {state!r}, and not to the pure liquid")
    if meaning == "mean gamma" and "concentration" in state:
        raise InputError(f"refers to the standard state {state!r}, and not to the molal scale")


def _named(data: DataSet, key: str) -> Compound:
    if key not in data.compounds:
        raise InputError("has a quantity that names none of its components")
    return data.compounds[key]


def _conditions(point: Point) -> set[object]:
    return {(q.meaning, q.compound, x) for q, x in point.items() if q.phase != "Gas" or q.meaning in ("T", "p")}


def _vapors(data: DataSet, sets: list[DataSet]) -> list[_Vapor]:
    """Those of other sets. On the two sides of an azeotrope, different liquids have the same T and p."""
    liquids = [(_conditions(point), str(_liquids(data, point))) for point in data.points]
    others = (other for other in sets if other.compounds == data.compounds and _is_vapor_only(other))
    found = ((_conditions(point), point) for other in others for point in other.points)
    return [_Vapor(own, point, len({x for held, x in liquids if own <= held}) > 1) for own, point in found]


def _vapor(data: DataSet, point: Point, vapors: list[_Vapor]) -> _Cells:
    own = _conditions(point)
    twins = [vapor for vapor in vapors if vapor.conditions <= own]
    points = [point, *(twin.point for twin in twins)]
    shares = {(q.meaning, q.compound, x) for each in points for q, x in each.items() if q.phase == "Gas"}
    by_mole = [(compound, x) for meaning, compound, x in shares if meaning == "z"]
    if any(twin.fits_several for twin in twins) or len(dict(by_mole)) < len(by_mole):
        return {_DOUBT: "has vapors that cannot be told apart by their conditions"}
    if not by_mole and any(meaning == "w" for meaning, _, _ in shares):
        return {_DOUBT: "has vapors by mass fraction"}
    return {("y", _named(data, compound).name, None): x for compound, x in sorted(by_mole)}


def _liquids(data: DataSet, point: Point, phase: str | None = None) -> list[_Cells]:
    """The composition of each liquid that the point fixes."""
    if len(data.compounds) == 1:
        return [{("name", None, None): data.system}]
    found: list[_Cells] = []
    for liquid in [phase] if phase else data.liquids:
        # Only a liquid has a molality, whatever phase the file names.
        shares = {
            (str(q.meaning), q.compound): value
            for q, value in point.items()
            if q.meaning in SHARES
            and (q.phase == liquid or (len(data.liquids) == 1 and (q.phase != "Gas" or q.meaning not in ("z", "w"))))
        }
        if (composition := composition_of(data, shares)) is not None:
            basis, fractions = composition
            cells: _Cells = {(basis, data.compounds[key].name, None): x for key, x in fractions.items()}
            found.append(cells | {("system", None, None): data.system})
    if not found:
        raise InputError("does not give a liquid's whole composition")
    return found
