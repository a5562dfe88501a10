"""What a pure solid is: a formula, and the product of activities at which it is saturated."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import attrs

from isochor.errors import InputError
from isochor.math import Real, Scalar, log, maximum
from isochor.species.species import check_name
from isochor.terms import parameter
from isochor.units import Quantity, from_internal, positive, to_internal

_BAR = 1e5  # Pa, at which a solubility product is given
_R: float = from_internal(1.0, "J/(mol*K)").magnitude


def _checked_name(name: Any) -> str:
    return check_name(name, "Solid")


def _checked_formula(given: Any) -> dict[str, float]:
    if not isinstance(given, Mapping) or not given:
        raise InputError(f"formula must give the count of each component, as in {{'Na+': 1, 'Cl-': 1}}, not {given!r}.")
    return {name: positive(count, "dimensionless", f"formula[{name!r}]") for name, count in given.items()}


@attrs.frozen
class Solid(ABC):
    """A phase of fixed composition. A new kind is a frozen attrs subclass with `ln_solubility_product`.

    Args:
        name: Its key in results.
        formula: The molecules of each component in a formula unit; by default one of the component `name`.
        solvent: The component in which the others' activities are molal, from infinite dilution. Without it, each
            activity is referred to that component's own liquid. Either is the model's, at the same T and p.
        temperature: Near which its data hold, such as "25 degC". Searches start there.
        source: Where the data come from.
    """

    name: str = attrs.field(converter=_checked_name)
    formula: Mapping[str, float] = attrs.field(
        default=attrs.Factory(lambda self: {self.name: 1}, takes_self=True),
        converter=_checked_formula,
        hash=False,
        kw_only=True,
    )
    solvent: str | None = attrs.field(default=None, kw_only=True)
    temperature: Quantity = parameter("temperature", default="25 degC", above_zero=True)
    source: str = attrs.field(default="", eq=False, kw_only=True)

    @abstractmethod
    def ln_solubility_product(self, T: Scalar, p: Scalar) -> Real:
        """At `T` in K and `p` in Pa. It is called once, on traced numbers, so it computes with `isochor.math`.

        Its derivatives give the solid's enthalpy, entropy and volume.
        """


def _si(value: Quantity, unit: str) -> float:
    return 0.0 if value is None else float(from_internal(to_internal(value, None, unit), unit).magnitude)


@attrs.frozen(kw_only=True)
class Crystal(Solid):
    """A solid known by how it melts. With a `formula` it is a compound, and melts to its unmixed liquids.

    Args:
        name: Its key in results, and the component that it is made of unless there is a `formula`.
        melting_point: Such as "278.7 K".
        enthalpy_of_fusion: At the melting point, such as "9.87 kJ/mol".
        heat_capacity_change: The liquid's less the solid's, in J/(mol K); by default zero.
        volume_change: The liquid's less the solid's, in cm**3/mol. Without it pressure does not move the melting point.
        pressure: At which it has that melting point.
    """

    melting_point: Quantity = parameter("temperature", above_zero=True)
    enthalpy_of_fusion: Quantity = parameter("energy", above_zero=True)
    heat_capacity_change: Quantity = parameter("J/(mol*K)", default=None)
    volume_change: Quantity = parameter("volume", default=None)
    pressure: Quantity = parameter("pressure", default="1 atm", above_zero=True)
    solvent: None = attrs.field(default=None, init=False, repr=False)
    temperature: Quantity = attrs.field(
        default=attrs.Factory(lambda self: self.melting_point, takes_self=True), init=False, repr=False
    )

    def ln_solubility_product(self, T: Scalar, p: Scalar) -> Real:
        T_m, dh = _si(self.melting_point, "K"), _si(self.enthalpy_of_fusion, "J/mol")
        dcp, dv = _si(self.heat_capacity_change, "J/(mol*K)"), _si(self.volume_change, "m**3/mol")
        # Below Kauzmann's temperature the entropy of fusion stays zero, or the crystal would melt again on cooling.
        t = maximum(T, T_m * math.exp(-dh / (T_m * dcp))) if dcp > 0 else T
        dg = dh * (1 - t / T_m) + dcp * (t - T_m - t * log(t / T_m)) + dv * (p - _si(self.pressure, "Pa"))
        return -dg / (_R * T)


@attrs.frozen(kw_only=True)
class Salt(Solid):
    """A solid known by how it dissolves, on the molal scale. A hydrate has the solvent in its `formula`.

    Args:
        name: Its key in results.
        formula: Such as {"Na+": 1, "Cl-": 1}.
        solubility_product: At `temperature` and 1 bar, with molalities in mol/kg.
        enthalpy_of_solution: To infinite dilution, such as "3.9 kJ/mol". It is needed away from `temperature`.
        heat_capacity_change: On dissolving, in J/(mol K); by default zero.
        volume_change: On dissolving, in cm**3/mol. Without it pressure does not move the solubility product.
        solvent: The component that it dissolves in.
        temperature: Of the solubility product and the enthalpy.
    """

    solubility_product: float = parameter(above_zero=True)
    enthalpy_of_solution: Quantity = parameter("energy", default=None)
    heat_capacity_change: Quantity = parameter("J/(mol*K)", default=None)
    volume_change: Quantity = parameter("volume", default=None)
    solvent: str = "water"

    def ln_solubility_product(self, T: Scalar, p: Scalar) -> Real:
        T_0, dh = _si(self.temperature, "K"), _si(self.enthalpy_of_solution, "J/mol")
        dcp, dv = _si(self.heat_capacity_change, "J/(mol*K)"), _si(self.volume_change, "m**3/mol")
        dg = dh * (1 - T / T_0) + dcp * (T - T_0 - T * log(T / T_0)) + dv * (p - _BAR)
        return math.log(self.solubility_product) - dg / (_R * T)
