"""Methane with a family of alkanes, light enough to have transport properties."""

from functools import cache

import isochor as ic
from isochor import Q


@cache
def oil():
    def alkane(mass):
        return ic.Species("oil", molar_mass=mass, m=mass * Q(0.032, "mol/g"), sigma="3.85 angstrom", epsilon_k="245 K")

    masses = ic.distributions.SchulzZimm(number_mean="150 g/mol", dispersity=1.1, maximum="600 g/mol")
    gas = ic.IdealGas({"oil": "1.65 J/(g*K)"})
    return ic.model("pc-saft", ["methane", ic.Family("oil", masses, alkane)], ideal_gas=gas)
