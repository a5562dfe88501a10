"""A property package: SI floats and arrays, under the concepts and property names of CAPE-OPEN 1.1."""

import math
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import partial
from numbers import Real
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
import pint

from isochor.adapters.fugacity import BAD_INPUT, fugacity_table
from isochor.adapters.properties import NAMES, ArrayProperties, PhaseProperties
from isochor.adapters.si import PRESSURE, discrete_grid
from isochor.adapters.solid_phases import SolidPhase, parts_of
from isochor.batch import Points, is_array, numbers_of
from isochor.discretization.composition import amounts, ln_mole_fractions
from isochor.discretization.phase_array import PhaseArray, in_long_chunks
from isochor.discretization.phase_point import PhasePoint, Split
from isochor.discretization.saturation_line import line_for_states
from isochor.eos import EOS
from isochor.equilibrium import Equilibrium, flash
from isochor.equilibrium.results import split_of
from isochor.errors import InputError, NoSolutionError, suggest
from isochor.jit.dialect import Matrix, Vector
from isochor.phase import density_root as roots
from isochor.phase.state_loop import NO_SUMS, solve_states
from isochor.solids import SolidEquilibrium
from isochor.solids.candidates import candidates_on
from isochor.solids.lookup import Solids, listed
from isochor.state_arrays import feeds_of
from isochor.units import Q, from_internal, parse_unit, to_internal

PhaseLabel: TypeAlias = Literal["vapor", "liquid"] | None
Basis: TypeAlias = Literal["mole", "mass"]

_ROOTS = {None: roots.STABLE, "vapor": roots.VAPOR, "liquid": roots.LIQUID}
# Each is a keyword of `flash`, and its unit with {} for the basis.
_SPECIFICATIONS = {
    "temperature": ("T", "K"),
    "pressure": ("p", "Pa"),
    "enthalpy": ("h", "J/{}"),
    "entropy": ("s", "J/({}*K)"),
    "internalEnergy": ("u", "J/{}"),
    "density": ("density", "{}/m**3"),
    "volume": ("density", "{}/m**3"),
    "phaseFraction": ("vapor_fraction", ""),
}
_CONSTANTS = {
    "molecularWeight": ("molar_mass", "g/mol"),
    "charge": ("charge", ""),
    "criticalTemperature": ("Tc", "K"),
    "criticalPressure": ("pc", "Pa"),
    "acentricFactor": ("omega", ""),
}
_OVERALL = {
    "density": "density",
    "enthalpy": "h",
    "entropy": "s",
    "internalEnergy": "u",
    "heatCapacityCp": "cp",
    "heatCapacityCv": "cv",
    "speedOfSound": "speed_of_sound",
}
_OF_SOLIDS: dict[str, Callable[[SolidPhase], float]] = {
    "density": lambda solid: 1 / solid.volume,
    "volume": lambda solid: solid.volume,
    "enthalpy": lambda solid: solid.enthalpy,
    "entropy": lambda solid: solid.entropy,
    "internalEnergy": lambda solid: solid.enthalpy - solid.p * solid.volume,
    "gibbsEnergy": lambda solid: solid.enthalpy - solid.T * solid.entropy,
}
_COEXISTING = 1e-3  # in a mole fraction and in ln density: what a host's own flash may leave unconverged


class PhaseSplit(NamedTuple):
    """A flash's answer in SI, with an entry or row for each phase, by rising packing fraction, and then the solids."""

    temperature: float
    pressure: float
    phases: tuple[str, ...]  # "vapor" or "liquid", the root that `single_phase` needs; then "solid:" and a name
    phase_fractions: Vector  # of the feed's moles
    fractions: Matrix  # mole fractions


class PropertyPackage:
    """An EOS for process simulators. It holds no state between calls, so threads may share it.

    Temperatures are in K and pressures in Pa. A composition `z` is mole fractions or any amounts in proportion.
    `phase` picks the root of lowest or highest density; None, the one of lower Gibbs energy.

    Args:
        eos: The model.
        solids: Names or `Solid`s that may form in `flash` and `overall`.
    """

    single_phase_properties = tuple(NAMES)
    two_phase_properties = ("kvalue", "logKvalue", "surfaceTension")
    overall_properties = tuple(_OVERALL)
    solid_properties = tuple(_OF_SOLIDS)

    def __init__(self, eos: EOS, *, solids: Solids | None = None) -> None:
        self.eos, self._grid = eos, discrete_grid(eos, "A PropertyPackage")
        self.compounds, self.solids = eos.names, None if solids is None else listed(solids)
        self._candidates = None if self.solids is None else candidates_on(self._grid, self.solids)
        self._model, self._shape = self._grid.model(), (len(eos.names) + 2, len(eos.names))
        self._needs_state = self._grid.charged or bool(self._grid.trace.warnings)

    def __reduce__(self) -> tuple[object, ...]:
        # The addresses of machine code mean nothing in another process.
        return partial(type(self), solids=self.solids), (self.eos,)

    def __repr__(self) -> str:
        return f"PropertyPackage(compounds={self.compounds})"

    def compound_constant(self, name: str) -> Vector:
        """One value for each compound, where the model has that parameter; molecularWeight is in g/mol."""
        if name not in _CONSTANTS:
            raise InputError(f"There is no compound constant {name!r}. {suggest(name, _CONSTANTS)}")
        parameter, unit = _CONSTANTS[name]
        values = self._grid.node_values(parameter, 0.0 if name == "charge" else math.nan)
        if np.isnan(values).any():
            lacking = self.compounds[int(np.isnan(values).argmax())]
            raise InputError(f"{name} is the species' parameter {parameter}, which {lacking!r} lacks.")
        return np.asarray(from_internal(values, unit).magnitude if unit else values)

    def ln_phi_and_jacobian(self, T: float, p: float, z: Any, phase: PhaseLabel = None) -> tuple[Vector, Matrix]:
        """logFugacityCoefficient and its Dmoles, n d ln phi_i / d n_j, by the shortest way."""
        table = self._table(T, p, z, phase)
        return table[-2], table[:-2]

    def single_phase(
        self, names: str | Sequence[str], T: Any, p: Any, z: Any, phase: PhaseLabel = None, *, basis: Basis = "mole"
    ) -> Any:
        """The value of one of `single_phase_properties`, or a tuple of values for a list of names.

        Arrays of T and p and rows of compositions broadcast; the points then come first in each value's shape.
        """
        per_mass, is_one = _is_per_mass(basis), isinstance(names, str) or not isinstance(names, Iterable)
        wanted = [str(names)] if is_one else list(map(str, names))
        if type(T) is list or type(p) is list:
            T, p = (numbers_of(own, name) if type(own) is list else own for own, name in ((T, "T"), (p, "p")))
        if is_array(T) or is_array(p) or is_array(z, 1):
            values = self._at_points(wanted, per_mass, Points({"T": T, "p": p, "z": z}), phase)
        else:
            properties = self._properties(T, p, z, phase)
            values = [properties.read(name, per_mass) for name in wanted]
        return values[0] if is_one else tuple(values)

    def _at_points(self, names: list[str], per_mass: bool, points: Points, phase: PhaseLabel) -> list[Any]:
        """A point that the loop leaves goes the way of a single call, which raises its error or gives its warning."""
        if not points.size:
            none = ArrayProperties(PhaseArray(self._grid, np.empty(0), np.empty((len(self.compounds), 0)), np.empty(0)))
            return [np.empty(points.shape + none.columns(name, per_mass).shape[1:]) for name in names]

        def alone(place: int) -> list[Any]:
            properties = self._properties(*(points.one(name, place) for name in "Tpz"), phase)  # type: ignore[call-arg]
            return [properties.read(name, per_mass) for name in names]

        # The first point shows each value's shape, and any mistake that all share.
        columns = [np.full((points.size, *np.shape(value)), math.nan) for value in alone(0)]
        given = [(points.fixed | points.arrays)[name] for name in "Tp"]
        conditions = np.column_stack([np.broadcast_to(own, points.size) for own in given]) / [1.0, PRESSURE]
        conditions[~((conditions > 0) & (conditions < math.inf)).all(axis=1), 0] = math.nan
        line = line_for_states(self._grid, points.size, _ROOTS[phase])

        def run(chunk: slice) -> None:
            places, own = np.arange(chunk.start, chunk.stop), conditions[chunk]
            ln_rho, is_bad = feeds_of(self._grid, points, ln_mole_fractions, places)
            own[is_bad, 0] = math.nan
            solve_states(self._model, line, own, ln_rho, _ROOTS[phase], NO_SUMS)
            if (exists := ~np.isnan(own[:, 0])).any():
                properties = ArrayProperties(PhaseArray(self._grid, own[exists, 0], ln_rho[exists].T, own[exists, 1]))
                for name, column in zip(names, columns, strict=True):
                    column[places[exists]] = properties.columns(name, per_mass)

        in_long_chunks(run, points.size, self._grid)
        is_left = ~np.all([np.isfinite(column).reshape(points.size, -1).all(axis=1) for column in columns], axis=0)
        for place in np.flatnonzero(is_left).tolist():
            for column, value in zip(columns, alone(place), strict=True):
                column[place] = value
        return [column.reshape(points.shape + column.shape[1:]) for column in columns]

    def two_phase(self, name: str, T: float, p: float, vapor: Any, liquid: Any) -> Any:
        """One of `two_phase_properties` between phases of these compositions; of a K value also its Dtemperature or
        Dpressure. For surfaceTension the phases must coexist, and `vapor` may be a lighter liquid."""
        if name == "surfaceTension":
            return float(self._coexisting(T, p, vapor, liquid).surface_tension.magnitude)
        slopes = [stem + end for stem in ("kvalue", "logKvalue") for end in (".Dtemperature", ".Dpressure")]
        known = [*self.two_phase_properties, *slopes]
        if name not in known:
            raise InputError(f"There is no two-phase property {name!r}. {suggest(name, known)}")
        stem, dot, variable = name.partition(".")
        wanted = ["logFugacityCoefficient", "logFugacityCoefficient" + dot + variable]
        dense, thin = (self.single_phase(wanted, T, p, *own) for own in ((liquid, "liquid"), (vapor, "vapor")))
        ln_K, slope = np.subtract(dense, thin)
        return np.asarray(slope if stem == "logKvalue" else np.exp(ln_K) * (slope if variable else 1))

    def _coexisting(self, T: float, p: float, first: Any, second: Any) -> Equilibrium:
        """Solved anew in a closed vessel that holds both, since a tension needs more digits than a host gives."""
        dense = self._table(T, p, second, "liquid")[-1]
        for root in ("vapor", "liquid"):
            given = [PhasePoint(self._grid, T, row) for row in (self._table(T, p, first, root)[-1], dense)]
            rho = (given[0].rho + given[1].rho) / 2
            split = split_of(flash(self.eos, T=Q(T, "K"), density=from_internal(rho.sum(), "mol/m**3"), z=rho))
            gaps = np.array([[_gap(own, found) for found in split.phases] for own in given])
            if gaps.min(axis=1).max() < _COEXISTING and len(places := np.unique(gaps.argmin(axis=1))) == 2:
                return Equilibrium(split.grid, split.T, split.p, split.table[places])
        raise NoSolutionError(f"surfaceTension needs phases that coexist, which these do not at {T} K and {p} Pa.")

    def overall(
        self, names: str | Sequence[str], z: Any = None, *, basis: Basis = "mole", **specifications: float
    ) -> Any:
        """One of `overall_properties` of all the phases that `flash` finds, or a tuple for a list of names.

        Heat capacities and the speed of sound are those of phases that stay in equilibrium.
        """
        wanted, is_one = _names(names, _OVERALL, "overall")
        result = self._equilibrium(z, basis, specifications)
        if isinstance(result, SolidEquilibrium) and result.fluid and not result.solid_fraction:
            result = result.fluid
        for name in (name for name in wanted if not hasattr(type(result), _OVERALL[name])):
            raise NoSolutionError(f"{name} is not offered while a solid is present.")
        mass = result.molar_mass.m_as("kg/mol") if _is_per_mass(basis) else 1.0
        factors = {"density": mass, "speedOfSound": 1.0}
        values = [float(getattr(result, _OVERALL[name]).magnitude * factors.get(name, 1 / mass)) for name in wanted]
        return values[0] if is_one else tuple(values)

    def solid_phase(self, names: str | Sequence[str], T: float, p: float, solid: str, *, basis: Basis = "mole") -> Any:
        """One of `solid_properties`, or a tuple for a list of names, of one of `solids` or a label from `flash`."""
        wanted, is_one = _names(names, _OF_SOLIDS, "solid")
        known, label = self._candidates.labels if self._candidates else [], str(solid).removeprefix("solid:")
        if self._candidates is None or label not in known:
            raise InputError(f"This package has no solid {label!r}; list it in solids=. {suggest(label, known)}")
        phase = SolidPhase(self._candidates, known.index(label), _number(T, "T"), _number(p, "p"))
        mass = phase.mass if _is_per_mass(basis) else 1.0
        values = [_OF_SOLIDS[name](phase) * (mass if name == "density" else 1 / mass) for name in wanted]
        return values[0] if is_one else tuple(values)

    def flash(self, z: Any = None, *, basis: Basis = "mole", **specifications: float) -> PhaseSplit:
        """The stable phases at two of temperature, pressure, enthalpy, entropy, internalEnergy, volume, density and
        phaseFraction. The last is the vapor's share of the moles; `basis` applies to the five before it."""
        split, solids, shares = parts_of(self._equilibrium(z, basis, specifications))
        labels = (*labels_in(self, split), *(f"solid:{solid.name}" for solid in solids))
        compositions = np.array([state.x for state in split.phases] + [solid.x for solid in solids])
        return PhaseSplit(split.T, split.p * PRESSURE, labels, shares, compositions)

    def _equilibrium(self, z: Any, basis: Basis, specifications: dict[str, float]) -> Equilibrium | SolidEquilibrium:
        amount = "kg" if _is_per_mass(basis) else "mol"
        given: dict[str, Any] = {}
        for name, value in specifications.items():
            if name not in _SPECIFICATIONS:
                raise InputError(f"flash has no specification {name!r}. {suggest(name, _SPECIFICATIONS)}")
            keyword, unit = _SPECIFICATIONS[name]
            number = _number(value, name, above_zero=keyword in ("T", "p", "density"))
            number = 1 / number if name == "volume" else number
            given[keyword] = Q(number, parse_unit(unit.format(amount))) if unit else number
        if len(given) != 2 or len(specifications) != 2:
            names = ", ".join(specifications) or "none"
            raise InputError(f"flash takes two independent ones of {', '.join(_SPECIFICATIONS)}; it got {names}.")
        if is_array(z, 1) or (
            z is not None and not hasattr(z, "keys") and np.ndim(to_internal(z, "dimensionless", "z")) > 1
        ):
            raise InputError("z must be one composition; isochor.flash takes arrays of them.")
        if self.solids and "vapor_fraction" not in given:
            with_solids: SolidEquilibrium = flash(self.eos, z=z, solids=self.solids, **given)
            return with_solids
        result: Equilibrium = flash(self.eos, z=z, **given)
        if split_of(result).p <= 0:
            raise NoSolutionError("This feed meets the specifications only at a pressure that is not positive.")
        if self.solids and (found := flash(self.eos, T=result.T, p=result.p, z=z, solids=self.solids)).solid_fraction:
            raise NoSolutionError(f"Solid {found.present[0]} forms at this phaseFraction; specify an enthalpy instead.")
        return result

    def _label(self, state: PhasePoint, place: int, count: int) -> str:
        thin, dense = (
            math.exp(np.logaddexp.reduce(self._table(state.T, state.p * PRESSURE, state.x, root)[-1]))
            for root in ("vapor", "liquid")
        )
        if dense > thin * (1 + 1e-6):
            return "vapor" if state.density**2 < thin * dense else "liquid"
        # One root serves either label. A critical point lies near a third of a liquid's packing.
        share = 0.6 if count > 1 else 1 / 3
        return (
            "vapor"
            if place == 0 and state.rho @ state.values.volumes < share * self._model.liquid_packing
            else "liquid"
        )

    def _properties(self, T: float, p: float, z: Any, phase: PhaseLabel) -> PhaseProperties:
        table = self._table(T, p, z, phase)
        return PhaseProperties(PhasePoint(self._grid, float(T), table[-1], p / PRESSURE), table[-2], table[:-2])

    def _table(self, T: float, p: float, z: Any, phase: PhaseLabel) -> Matrix:
        """Arguments are examined only when the compiled call refuses them."""
        table = np.empty(self._shape)
        if type(T) is not float or type(p) is not float:
            T, p = _number(T, "T"), _number(p, "p")
        if type(z) is not np.ndarray and type(z) is not list:
            if isinstance(z, pint.Quantity):
                z = to_internal(z, "dimensionless", "z")
            elif hasattr(z, "keys"):
                z = amounts(self._grid, z, "dimensionless", "z")
        try:
            status = fugacity_table(self._model, T, p / PRESSURE, np.asarray(z, float), _ROOTS[phase], table)
        except (TypeError, ValueError, KeyError, AssertionError):
            status = BAD_INPUT
        if status == BAD_INPUT:
            if phase not in ("vapor", "liquid", None):
                raise InputError(f"phase must be 'vapor', 'liquid' or None, not {phase!r}.")
            _number(T, "T"), _number(p, "p"), ln_mole_fractions(self._grid, z, None)
            raise InputError(f"z must be a list or array of plain numbers for {', '.join(self.compounds)}.")
        if status:
            _, progress, _ = roots.density_root(
                self._model, T, p / PRESSURE, ln_mole_fractions(self._grid, z, None), _ROOTS[phase]
            )
            raise self._grid.failure(status, progress, f"T = {T:.8g} K and p = {p:.8g} Pa")
        if self._needs_state:
            ln_mole_fractions(self._grid, z, None)  # refuses a net charge
            PhasePoint(self._grid, T, table[-1]).announce()
        return table


def _names(names: Any, known: Collection[str], kind: str) -> tuple[list[str], bool]:
    """And whether one was given by itself."""
    is_one = isinstance(names, str) or not isinstance(names, Iterable)
    wanted = [str(names)] if is_one else list(map(str, names))
    for name in (name for name in wanted if name not in known):
        raise InputError(f"There is no {kind} property {name!r}. {suggest(name, known)}")
    return wanted, is_one


def _gap(first: PhasePoint, second: PhasePoint) -> float:
    return float(max(np.abs(first.x - second.x).max(), abs(math.log(first.density / second.density))))


def _number(value: Any, name: str, *, above_zero: bool = True) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"{name} must be one plain number in SI units, not {value!r}.")
    if not math.isfinite(value) or (above_zero and value <= 0):
        raise InputError(f"{name} must be finite{' and above zero' * above_zero}, not {value}.")
    return float(value)


def _is_per_mass(basis: Basis) -> bool:
    if basis not in ("mole", "mass"):
        raise InputError(f"basis must be 'mole' or 'mass', not {basis!r}.")
    return basis == "mass"


def label_in(package: PropertyPackage, state: PhasePoint) -> str:
    """ "vapor" or "liquid", of a phase by itself."""
    return package._label(state, 0, 1)


def labels_in(package: PropertyPackage, split: Split) -> list[str]:
    """The same of each phase among the others."""
    return [package._label(state, k, len(split.table)) for k, state in enumerate(split.phases)]


def equilibrium_in(package: PropertyPackage, z: Any, **specifications: float) -> Equilibrium | SolidEquilibrium:
    """What `flash` reports on, per mole."""
    return package._equilibrium(z, "mole", specifications)


def properties_in(package: PropertyPackage, T: float, p: float, z: Any, phase: PhaseLabel) -> PhaseProperties:
    """For the adapters that build on a package."""
    return package._properties(T, p, z, phase)
