"""E-PPR78's groups (Jaubert and others), which predict the kij of Peng-Robinson. `thermo` has their interactions."""

from collections import Counter

from isochor_models.kij.substance import Substance
from isochor_models.petroleum.fractions import CARBON_MASS, HYDROGEN_MASS

_MOLECULES = {
    "74-82-8": {"CH4": 1}, "74-84-0": {"C2H6": 1}, "74-85-1": {"C2H4": 1}, "74-86-2": {"C2H2": 1},
    "124-38-9": {"CO2": 1}, "7727-37-9": {"N2": 1}, "7783-06-4": {"H2S": 1}, "7732-18-5": {"H2O": 1},
    "1333-74-0": {"H2": 1}, "630-08-0": {"CO": 1}, "7440-59-7": {"He": 1}, "7440-37-1": {"Ar": 1},
    "7446-09-5": {"SO2": 1}, "7782-44-7": {"O2": 1}, "10102-43-9": {"NO": 1}, "463-58-1": {"COS": 1},
    "7664-41-7": {"NH3": 1}, "10024-97-2": {"N2O": 1}, "76-16-4": {"C2F6": 1}, "75-37-6": {"C2H4F2": 1},
    "811-97-2": {"C2H2F4": 1},
}  # fmt: skip
# By the number of Dortmund UNIFAC's subgroup.
_SUBGROUPS = {
    1: ["CH3"], 2: ["CH2"], 3: ["CH"], 4: ["C"], 5: ["CH2CHalkenic"] * 2, 6: ["CH2CHalkenic"] * 2,
    7: ["CH2CHalkenic", "Calkenic"], 8: ["CH2CHalkenic", "Calkenic"], 70: ["Calkenic"] * 2, 9: ["CHaro"],
    10: ["Cfused_aromatic"], 11: ["Caro", "CH3"], 12: ["Caro", "CH2"], 13: ["Caro", "CH"], 59: ["CH3", "SH"],
    60: ["CH2", "SH"], 74: ["CF3"], 75: ["CF2"], 78: ["CH2cyclic"], 79: ["CHcyclic"], 80: ["CHcyclic"],
}  # fmt: skip
_LARGEST_GAP = 0.05  # the share of the contacts between the two molecules for which an interaction may be missing


def groups_of(substance: Substance) -> dict[str, float]:
    """Empty for a substance that the method does not cover. A petroleum fraction is a chain and an aromatic part."""
    from thermo.unifac import UNIFAC_group_assignment_DDBST

    if not substance.cas:
        ratio = substance.species.hydrogen_to_carbon
        carbons = substance.species.molar_mass.m_as("g/mol") / (CARBON_MASS + ratio * HYDROGEN_MASS)
        chain = min(max((ratio - 1) / (1 + 2 / carbons), 0), 1)  # the share of its carbon, if the rest is CH
        return {"CH3": 2 * chain, "CH2": (carbons - 2) * chain, "CHaro": carbons * (1 - chain)}
    if substance.cas in _MOLECULES:
        return dict(_MOLECULES[substance.cas])
    subgroups = Counter(UNIFAC_group_assignment_DDBST(substance.cas, "MODIFIED_UNIFAC"))
    if not subgroups.keys() <= _SUBGROUPS.keys():
        return {}
    return dict(Counter(group for number in subgroups.elements() for group in _SUBGROUPS[number]))


def ppr78_kij(first: Substance, second: Substance, T: float) -> float | None:
    """At T (K); None where a group, or the interaction of two, is missing."""
    from thermo.group_contribution.ppr78 import EPPR78_INTERACTIONS_BY_STR as interactions, PPR78_kij

    own, other = groups_of(first), groups_of(second)
    if not (own and other and first.constants and second.constants):
        return None
    missing = sum(own[a] * other[b] for a in own for b in other if a != b and not any(interactions[a, b]))
    if missing > _LARGEST_GAP * sum(own.values()) * sum(other.values()):
        return None
    return float(PPR78_kij(T, own, other, *first.constants, *second.constants, version="extended"))
