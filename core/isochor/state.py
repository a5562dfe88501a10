"""One homogeneous phase and its properties."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import attrs
import numpy as np

from isochor.activity import Activity, Reference, Scale, activity_of
from isochor.discretization.grid import Grid
from isochor.discretization.phase_point import PhasePoint
from isochor.display import phases_html
from isochor.errors import InputError, NoSolutionError, suggest
from isochor.jit.dialect import Vector
from isochor.naming.components import find_component
from isochor.species import Family
from isochor.species.daughter import Daughter, JointDaughter
from isochor.species.distributions import Distribution
from isochor.species.quadrature import normalized
from isochor.units import ArrayQuantity, FloatQuantity, ReducedUnits, from_internal, quantity


class ReducedState(NamedTuple):
    """T*, rho* and p*."""

    T: float
    density: float
    p: float


class TermValues(Mapping[str, Any]):
    """One term's share `a_res`, its internal unknowns and what else it reports, by key or as attributes."""

    def __init__(self, values: dict[str, Any]) -> None:
        self._values = values

    def __getitem__(self, name: str) -> Any:
        return self._values[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        if name not in self._values:
            raise AttributeError(f"This term reports no {name!r}. {suggest(name, self._values)}")
        return self._values[name]

    def __repr__(self) -> str:
        return repr(self._values)


PER_MASS = ("u", "h", "s", "cv", "cp")
_GRAMS = 1e3  # in a kilogram: results have molar masses in g/mol


@attrs.frozen(repr=False)
class PerMass:
    """The molar caloric properties of a state or an equilibrium, read per kilogram."""

    _molar: Any

    def __getattr__(self, name: str) -> FloatQuantity:
        if name not in PER_MASS:
            raise AttributeError(f"per_mass has u, h, s, cv and cp, but no {name!r}.")
        specific = _GRAMS * getattr(self._molar, name).magnitude / self._molar.molar_mass.magnitude
        return quantity(specific, "J/kg" if name in ("u", "h") else "J/(kg*K)")


@attrs.frozen(init=False, eq=False, repr=False, slots=False, getstate_setstate=False)
class State:
    """A phase, from `EOS.state` or an equilibrium. Properties are computed when they are first read.

    Vectors have one entry for each component. A family's potentials are number averages over its members.
    """

    _point: PhasePoint

    def __init__(self, grid: Grid, T: float, ln_rho: Vector, given_p: float | None = None) -> None:
        self.__dict__["_point"] = PhasePoint(grid, T, ln_rho, given_p)

    @property
    def names(self) -> tuple[str, ...]:
        """The components' names."""
        return self._point.grid.names

    @property
    def T(self) -> FloatQuantity:
        """Temperature."""
        return from_internal(self._point.T, "K")

    @property
    def p(self) -> FloatQuantity:
        """Pressure; in a model with a continuum solvent, the osmotic pressure."""
        return from_internal(self._point.p, "Pa")

    @property
    def density(self) -> FloatQuantity:
        """Moles of molecules per volume."""
        return from_internal(self._point.density, "mol/m**3")

    @property
    def densities(self) -> ArrayQuantity:
        """Each component's moles per volume."""
        return from_internal(self._point.grid.by_component(self._point.rho), "mol/m**3")

    @property
    def mass_density(self) -> FloatQuantity:
        """Mass per volume."""
        return from_internal(self._point.density * self._point.molar_mass, "kg/m**3")

    @property
    def molar_mass(self) -> FloatQuantity:
        """The number-averaged molar mass."""
        return from_internal(self._point.molar_mass, "g/mol")

    @property
    def z(self) -> Vector:
        """Mole fractions."""
        return self._point.grid.by_component(self._point.x)

    @property
    def w(self) -> Vector:
        """Mass fractions."""
        return self._point.grid.by_component(self._point.x * self._point.masses) / self._point.molar_mass

    @property
    def packing_fraction(self) -> float:
        """The share of the volume that the molecules exclude; 0 if no term excludes any."""
        return self._point.packing

    @property
    def compressibility_factor(self) -> float:
        """p / (density R T)."""
        return self._point.compressibility_factor

    @property
    def osmotic_coefficient(self) -> float:
        """For solutes in a continuum solvent: the osmotic pressure over its ideal value (McMillan-Mayer).

        The ideal value leaves out an immobile species, such as an endless rod. See `activity` for an explicit solvent.
        """
        return self._point.osmotic_coefficient

    def activity(
        self, scale: Scale, *, solvent: str | Sequence[str] | None = None, reference: Reference = "infinite dilution"
    ) -> Activity:
        """Activity and osmotic coefficients.

        Args:
            scale: "molar", "molal" or "mole fraction".
            solvent: One component or several, as a liquid at this T and p; by default the model's continuum.
            reference: "infinite dilution" in the solvent, or each component's own "pure liquid" (Raoult).
        """
        return activity_of(self._point, scale, solvent, reference)

    @property
    def a_res(self) -> float:
        """Residual Helmholtz energy per mole, over RT."""
        return self._point.a_res

    @property
    def u_res(self) -> float:
        """Residual internal energy per mole, over RT."""
        return self._point.u_res

    @property
    def mu_res(self) -> Vector:
        """Residual chemical potentials at fixed T and V, over RT."""
        return self._point.averaged(self._point.mu_res)

    @property
    def ln_phi(self) -> Vector:
        """Logarithms of the fugacity coefficients."""
        Z = self.compressibility_factor
        Z = self._point.provided(
            Z > 0, Z, lambda: f"ln_phi does not exist at p = {self.p:.6g~}, which is not positive; read mu_res."
        )
        return np.asarray(self.mu_res - self._point.functions.log(Z))

    @property
    def isothermal_compressibility(self) -> FloatQuantity:
        """d ln density / dp at fixed T."""
        return from_internal(1 / (self._point.density * self._point.dp_drho), "1/Pa")

    @property
    def thermal_expansion(self) -> FloatQuantity:
        """-d ln density / dT at fixed p."""
        return from_internal(self._point.dp_dT / (self._point.density * self._point.dp_drho), "1/K")

    @property
    def u(self) -> FloatQuantity:
        """Molar internal energy. Like h, s and the heat capacities it needs the EOS's `ideal_gas`."""
        return from_internal(self._point.u, "J/mol")

    @property
    def h(self) -> FloatQuantity:
        """Molar enthalpy."""
        return from_internal(self._point.h, "J/mol")

    @property
    def s(self) -> FloatQuantity:
        """Molar entropy."""
        return from_internal(self._point.s, "J/(mol*K)")

    @property
    def cv(self) -> FloatQuantity:
        """Molar heat capacity at fixed volume."""
        return from_internal(self._point.cv, "J/(mol*K)")

    @property
    def cp(self) -> FloatQuantity:
        """Molar heat capacity at fixed pressure."""
        return from_internal(self._point.cp, "J/(mol*K)")

    @property
    def per_mass(self) -> PerMass:
        """u, h, s, cv and cp per kilogram."""
        return PerMass(self)

    @property
    def speed_of_sound(self) -> FloatQuantity:
        """The thermodynamic speed of sound."""
        point = self._point
        square = point.cp / point.cv * point.dp_drho / point.molar_mass
        square = point.provided(square > 0, square, "This state's cv is negative, so it has no speed of sound.")
        return from_internal(point.functions.sqrt(square), "m/s")

    @property
    def joule_thomson(self) -> FloatQuantity:
        """dT / dp at fixed enthalpy."""
        expansion = self._point.T * self._point.dp_dT / (self._point.density * self._point.dp_drho)
        return from_internal((expansion - 1) / (self._point.density * self._point.cp), "K/Pa")

    @property
    def viscosity(self) -> FloatQuantity:
        """Dynamic viscosity, by residual-entropy scaling unless a plugin has another method."""
        from isochor.properties.methods import property_of

        return property_of(self, "viscosity")

    @property
    def thermal_conductivity(self) -> FloatQuantity:
        """By residual-entropy scaling, unless a plugin has another method."""
        from isochor.properties.methods import property_of

        return property_of(self, "thermal_conductivity")

    @property
    def terms(self) -> Mapping[str, TermValues]:
        """By the term's name: its share of `a_res`, its unknowns and its reports."""
        return dict(self._terms)

    @cached_property
    def _terms(self) -> dict[str, TermValues]:
        trace = self._point.grid.trace
        shown = [v for own in trace.reports.values() for report in own.values() for v in report.values]
        numbers, used = self._point.values_of([*trace.shares.values(), *shown]), len(trace.shares)
        shares = _entries(numbers[:used] / self._point.density)
        terms: dict[str, dict[str, Any]] = {name: {"a_res": a} for name, a in zip(trace.shares, shares, strict=True)}
        for term, own in trace.reports.items():
            for name, report in own.items():
                plain, used = numbers[used : used + len(report.values)], used + len(report.values)
                if report.expand and plain.size:
                    plain = np.apply_along_axis(report.expand, 0, plain)
                if isinstance(report.labels, int):
                    terms[term][name] = from_internal(plain, report.unit)
                else:
                    each = [from_internal(entry, report.unit) for entry in _entries(plain)]
                    terms[term][name] = (
                        each[0] if report.labels is None else dict(zip(report.labels, each, strict=True))
                    )
        return {name: TermValues(values) for name, values in terms.items()}

    def distribution(self, family: str) -> Daughter:
        """The distribution that a family has in this phase; of two variables, that of the first."""
        daughter = self._daughter(family)
        return daughter if isinstance(daughter, Daughter) else daughter.marginals[0]

    def joint_distribution(self, family: str) -> JointDaughter:
        """The distribution that a family of two variables has in this phase."""
        daughter = self._daughter(family)
        if isinstance(daughter, Daughter):
            raise InputError(f"family: {family!r} has one distributed variable; read distribution({family!r}).")
        return daughter

    def _daughter(self, family: str) -> Daughter | JointDaughter:
        families = {c.name: (k, c) for k, c in enumerate(self._point.grid.components) if isinstance(c, Family)}
        if (family := find_component(family, list(families)) or family) not in families:
            raise InputError(f"family: {family!r} is not a Family of this EOS. {suggest(family, families)}")
        index, component = families[family]
        rule, ln_rho = self._point.grid.rules[index], self._point.ln_rho[self._point.grid.spans[index]]
        if ln_rho.max() == -math.inf:
            raise NoSolutionError(f"This phase holds no {family!r}, so that family has no distribution in it.")
        parent, own = component.distribution, normalized(rule.nodes, ln_rho)
        return Daughter(parent, rule, own) if isinstance(parent, Distribution) else JointDaughter(parent, rule, own)

    def reduced(self, units: ReducedUnits) -> ReducedState:
        """Temperature, density and pressure as plain numbers in a paper's units."""
        return ReducedState(*(float(units.reduce(value)) for value in (self.T, self.density, self.p)))

    def __repr__(self) -> str:
        shares = ", ".join(f"{name!r}: {share:.6g}" for name, share in zip(self.names, self.z, strict=True))
        return f"State(T={self.T:.6g~}, p={self.p:.6g~}, density={self.density:.6g~C}, z={{{shares}}})"

    def _repr_html_(self) -> str:
        return phases_html("State", {"": self})

    def __reduce__(self) -> tuple[object, ...]:
        point = self._point
        return State, (point.grid, point.T, point.ln_rho, point.given_p)


def _entries(values: Any) -> list[Any]:
    """Along the first axis; a vector's as plain floats."""
    return values.tolist() if values.ndim == 1 else list(values)


def point_of(state: State) -> PhasePoint:
    """For the rest of Isochor: the state in molecular units."""
    return state._point


def state_of(point: PhasePoint) -> State:
    state = State.__new__(State)
    state.__dict__["_point"] = point
    return state
