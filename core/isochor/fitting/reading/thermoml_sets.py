"""The data sets of a ThermoML file, and the compositions that their quantities fix."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

import attrs

from isochor.errors import InputError
from isochor.naming.identity import identify
from isochor.parameters.storage import decode, located, parse_xml

# The meaning and unit of each name of a property, variable or constraint.
_QUANTITIES = {
    "Temperature, K": ("T", "K"),
    "Boiling temperature at pressure P, K": ("T", "K"),
    "Normal boiling temperature, K": ("T", "K"),
    "Liquid-liquid equilibrium temperature, K": ("T", "K"),
    "Pressure, kPa": ("p", "kPa"),
    "Vapor or sublimation pressure, kPa": ("p", "kPa"),
    "Mass density, kg/m3": ("density", "kg/m**3"),
    "Amount density, mol/m3": ("density", "mol/m**3"),
    "Specific volume, m3/kg": ("volume", "kg/m**3"),
    "Molar volume, m3/mol": ("volume", "mol/m**3"),
    "Activity coefficient": ("gamma", None),
    "Mean ionic activity coefficient": ("mean gamma", None),
    "Osmotic coefficient": ("phi", None),
    "Mole fraction": ("z", None),
    "Mass fraction": ("w", None),
    "Molality, mol/kg": ("molality", "mol/kg"),
    "Solvent: Mole fraction": ("solvent z", None),
    "Solvent: Mass fraction": ("solvent w", None),
}
SHARES = ("z", "w", "molality", "solvent z", "solvent w")
_UNCERTAINTIES = ("nCombExpandUncertValue", "nCombStdUncertValue", "nExpandUncertValue", "nStdUncertValue")


class Compound(NamedTuple):
    name: str
    formula: str


class _Quantity(NamedTuple):
    meaning: str | None
    unit: str | None
    name: str
    compound: str
    phase: str
    is_property: bool
    standard_state: str


Point = dict[_Quantity, float]


@attrs.frozen
class DataSet:
    number: str
    compounds: dict[str, Compound]
    phases: frozenset[str]
    points: list[Point]
    uncertainties: list[Point]

    @property
    def system(self) -> str:
        return " + ".join(sorted(compound.name for compound in self.compounds.values()))

    @property
    def liquids(self) -> list[str]:
        return sorted(
            phase for phase in self.phases if phase.startswith(("Liquid", "Solution")) and "crystal" not in phase
        )

    @property
    def quantities(self) -> set[_Quantity]:
        return {quantity for point in self.points for quantity in point}


def data_sets(content: bytes, path: Path) -> list[DataSet]:
    root = parse_xml(decode(content, path), path)
    if root.tag != "DataReport":
        raise InputError(f"{path} is XML, but not ThermoML, whose root is DataReport.")
    with located(str(path)):
        compounds = {_registered(element): _compound(element) for element in root.findall("Compound")}
        return [_data_set(k, element, compounds) for k, element in enumerate(root.findall("PureOrMixtureData"), 1)]


def _registered(element: Element | None) -> str:
    """The key of the compound that an element refers to."""
    found = [] if element is None else [*element.findall("RegNum"), *element.findall("nCompIndex")]
    return " ".join("".join(found[0].itertext()).split()) if found else ""


def _compound(element: Element) -> Compound:
    """Its first name, unless that is not known to mean its structure and another name is."""
    names = [name.text.strip() for name in element.findall("sCommonName") if name.text] or [
        element.findtext("sIUPACName", "")
    ]
    if known := identify(element.findtext("sStandardInChIKey", "").strip()):
        names = [name for name in (*names, known.name) if identify(name) == known] or names
    return Compound(names[0] or f"compound {_registered(element)}", element.findtext("sFormulaMolec", "").strip())


def _number(element: Element, tag: str) -> float:
    text = element.findtext(tag, "")
    try:
        if math.isfinite(number := float(text)):
            return number
    except ValueError:
        pass
    raise InputError(f"{tag} must be a number, not {text[:40]!r}.")


def _quantity(element: Element, identity: str) -> _Quantity:
    """Of a Property, Variable or Constraint."""
    names = [e.text or "" for e in element.iterfind(f"{identity}/*/*") if e.tag.startswith("e")]
    name = (element.findtext(".//ePropName") or "".join(names[:1])).strip()
    phase = next((e.text for e in element.iter() if e.tag in ("ePropPhase", "eVarPhase", "eConstraintPhase")), "")
    is_direct = element.findtext("ePresentation", "Direct").strip().startswith("Direct")
    meaning, unit = _QUANTITIES.get(name, (None, None)) if is_direct else (None, None)
    compound, standard_state = _registered(element.find(identity)), element.findtext("eStandardState", "").strip()
    return _Quantity(meaning, unit, name, compound, (phase or "").strip(), element.tag == "Property", standard_state)


def _data_set(place: int, element: Element, compounds: Mapping[str, Compound]) -> DataSet:
    number = element.findtext("nPureOrMixtureDataNumber", str(place)).strip()
    with located(f"set {number}"):
        fixed = {_quantity(e, "ConstraintID"): _number(e, "nConstraintValue") for e in element.findall("Constraint")}
        variables = {_number(e, "nVarNumber"): _quantity(e, "VariableID") for e in element.findall("Variable")}
        properties = {_number(e, "nPropNumber"): _quantity(e, "Property-MethodID") for e in element.findall("Property")}
        points, uncertainties = [], []
        try:
            own = {key: compounds[key] for key in map(_registered, element.findall("Component"))}
            for row in element.findall("NumValues"):
                point = dict(fixed)
                spreads: Point = {}
                for value in row.findall("VariableValue"):
                    point[variables[_number(value, "nVarNumber")]] = _number(value, "nVarValue")
                for value in (v for v in row.findall("PropertyValue") if v.find("nPropValue") is not None):
                    point[quantity := properties[_number(value, "nPropNumber")]] = _number(value, "nPropValue")
                    for tag in _UNCERTAINTIES:
                        if value.find(f".//{tag}") is not None:
                            spreads.setdefault(quantity, _number(value, f".//{tag}"))
                points.append(point)
                uncertainties.append(spreads)
        except KeyError as error:
            raise InputError(f"it refers to {error}, which the file does not define.") from None
    phases = frozenset((phase.text or "").strip() for phase in element.iterfind("PhaseID/ePhase"))
    return DataSet(number, own, phases, points, uncertainties)


def _completed(shares: Mapping[str, float], keys: list[str]) -> dict[str, float] | None:
    others = [key for key in keys if key not in shares]
    if len(others) > 1 or not shares.keys() <= set(keys):
        return None
    return {**shares, **dict.fromkeys(others, max(1 - sum(shares.values()), 0.0))}


def composition_of(data: DataSet, shares: Mapping[tuple[str, str], float]) -> tuple[str, dict[str, float]] | None:
    """Fractions of the whole, from those or from molalities and the fractions in their solvent."""
    by_kind = {kind: {key: x for (meaning, key), x in shares.items() if meaning == kind} for kind in SHARES}
    keys = list(data.compounds)
    for basis in ("z", "w"):
        if by_kind[basis] and (whole := _completed(by_kind[basis], keys)):
            return basis, whole
    solutes = [kind for kind in ("z", "w", "molality") if by_kind[kind]]
    basis = "w" if by_kind["solvent w"] else "z"
    if len(solutes) != 1:
        return None
    own = by_kind[solutes[0]]
    if not (solvent := _completed(by_kind[f"solvent {basis}"], [key for key in keys if key not in own])):
        return None
    if solutes != [basis]:
        masses = {key: _kilograms_per_mole(data.compounds[key]) for key in solvent}
        amounts = {key: x * masses[key] if basis == "z" else x for key, x in solvent.items()}  # kilograms
        if solutes != ["w"]:
            amounts = {key: mass / sum(amounts.values()) / masses[key] for key, mass in amounts.items()}  # moles in one
        basis, solvent = "w" if solutes == ["w"] else "z", amounts
    if solutes == ["molality"]:
        total = sum(solvent.values()) + sum(own.values())
        return basis, {key: amount / total for key, amount in (own | solvent).items()}
    rest = (1 - sum(own.values())) / sum(solvent.values())
    return basis, own | {key: amount * rest for key, amount in solvent.items()}


def _kilograms_per_mole(compound: Compound) -> float:
    from chemicals.elements import molecular_weight, nested_formula_parser

    try:
        if mass := molecular_weight(nested_formula_parser(compound.formula[:200])):
            return float(mass) / 1000
    except (ValueError, KeyError, IndexError):
        pass
    raise InputError(f"needs the molar mass of {compound.name}, whose formula is not given")
