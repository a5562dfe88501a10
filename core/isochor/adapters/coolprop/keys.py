"""What each of CoolProp's keys means, in SI. Keys are held in capitals, since any case is accepted."""

import re
from collections.abc import Callable
from functools import cached_property, lru_cache, partial
from typing import Any, TypeAlias

import numpy as np

from isochor.adapters.package import PropertyPackage, label_in
from isochor.adapters.si import MOLAR_MASS, R
from isochor.batch import Batch
from isochor.eos import EOS, system_of
from isochor.equilibrium import Equilibrium, critical_point, saturation
from isochor.errors import InputError, NoSolutionError, suggest
from isochor.naming.identity import identify
from isochor.state import State, point_of
from isochor.units import Q, positive

Found: TypeAlias = Equilibrium | State
Reader: TypeAlias = Callable[["Fluid", Any], float]

PHASES = ("liquid", "supercritical", "supercritical_gas", "supercritical_liquid", "critical_point", "gas", "twophase")
# The keyword of `flash`, and the unit.
INPUTS = {
    "T": ("T", "K"),
    "P": ("p", "Pa"),
    "Q": ("vapor_fraction", ""),
    **{
        letter + basis: (keyword, unit.format(amount))
        for letter, keyword, unit in (
            ("D", "density", "{}/m**3"),
            ("H", "h", "J/{}"),
            ("S", "s", "J/({}*K)"),
            ("U", "u", "J/{}"),
        )
        for basis, amount in (("", "kg"), ("MASS", "kg"), ("MOLAR", "mol"))
    },
}
_DERIVATIVE = re.compile(r"D\((\w+)\)/D\((\w+)\)\|(\w+)")


class Fluid:
    """A model and its mole fractions."""

    def __init__(self, eos: EOS, z: tuple[float, ...]) -> None:
        self.eos, self.z, self.is_pure = eos, z, np.count_nonzero(z) == 1

    @cached_property
    def mass(self) -> float:
        return float(system_of(self.eos).coarsest.molar_masses @ self.z) * MOLAR_MASS

    @property
    def R(self) -> float:
        """The model's own."""
        return R * system_of(self.eos).gas_constant

    def limit(self, side: int) -> float:
        """The lowest (0) or highest (1) temperature of a fitted equation."""
        species: Any = self.eos.species[int(np.argmax(self.z))]
        ranges = [found for term in self.eos.contributions if (found := term.temperature_range(species))]
        if not (ranges and self.is_pure):
            raise InputError("Tmin and Tmax need a pure fluid in a model that states them, as multiparameter does.")
        return positive(ranges[0][side], "temperature", "the model's range")

    @cached_property
    def critical(self) -> State:
        return critical_point(self.eos, z=list(self.z))

    @cached_property
    def package(self) -> PropertyPackage:
        return PropertyPackage(self.eos)

    def vapor_pressure(self, T: float) -> float:
        return saturation(self.eos, T=Q(T, "K"), z=list(self.z)).p.magnitude

    @cached_property
    def triple_T(self) -> float:
        """Measured, from `chemicals`: a model of fluids has none."""
        from chemicals import Tt

        found = identify(self.eos.names[int(np.argmax(self.z))]) if self.is_pure else None
        if not (T := found and Tt(found.cas)):
            raise InputError("Ttriple and ptriple need a pure fluid whose triple point `chemicals` lists.")
        return float(T)


def _phase_of(fluid: Fluid, found: Found) -> str:
    if isinstance(found, Equilibrium) and found.phase_count > 1:
        return "twophase"
    state = _one_phase(found)
    if not fluid.is_pure:
        return "gas" if label_in(fluid.package, point_of(state)) == "vapor" else "liquid"
    critical = fluid.critical
    if state.p > critical.p:
        return "supercritical" if state.T > critical.T else "supercritical_liquid"
    return "supercritical_gas" if state.T > critical.T else "liquid" if state.density > critical.density else "gas"


def _one_phase(found: Found, key: str = "This key") -> State:
    """At Q = 0 or 1, the saturated phase."""
    if isinstance(found, State):
        return found
    if np.count_nonzero(shares := found.fractions) > 1:
        raise NoSolutionError(f"{key} belongs to one phase, and this state has {found.phase_count}; ask at Q = 0 or 1.")
    return found.phases[int(shares.argmax())]


def _whole(found: Found) -> Found:
    """At Q = 0 or 1 the saturated phase, whose heat capacities are not those inside the dome."""
    return found if isinstance(found, State | Batch) or np.count_nonzero(found.fractions) > 1 else _one_phase(found)


def _of_whole(name: str) -> Reader:
    return lambda fluid, found: getattr(_whole(found), name).magnitude


def _of_phase(name: str) -> Reader:
    return lambda fluid, found: getattr(_one_phase(found, name), name).magnitude


def _quality(shares: str, fluid: Fluid, found: Found) -> float:
    return float(getattr(found, shares)[0]) if isinstance(found, Equilibrium) and found.phase_count > 1 else -1.0


def _tension(fluid: Fluid, found: Found) -> float:
    if isinstance(found, State):
        raise NoSolutionError("surface_tension needs two phases; give Q as one input.")
    return found.surface_tension.magnitude


def _prandtl(fluid: Fluid, found: Found) -> float:
    state = _one_phase(found, "Prandtl")
    return state.cp.magnitude / fluid.mass * state.viscosity.magnitude / state.thermal_conductivity.magnitude


def _ideal_cp(fluid: Fluid, found: Found) -> float:
    return fluid.R + R * float(point_of(found if isinstance(found, State) else found.phases[0]).ideal[0] @ fluid.z)


def _residual(value: Callable[[State], float], fluid: Fluid, found: Found) -> float:
    return fluid.R * value(_one_phase(found, "A residual property"))


_MOLAR: dict[str, Reader] = {
    **{key: _of_whole(key.lower()) for key in ("H", "S", "U", "CP", "CV")},
    "G": lambda fluid, found: found.h.magnitude - found.T.magnitude * found.s.magnitude,
    "HELMHOLTZ": lambda fluid, found: found.u.magnitude - found.T.magnitude * found.s.magnitude,
    "CP0": _ideal_cp,
}
_RESIDUAL: dict[str, Callable[[State], float]] = {
    "SMOLAR_RESIDUAL": lambda state: state.u_res - state.a_res,
    "HMOLAR_RESIDUAL": lambda state: state.T.magnitude * (state.u_res + state.compressibility_factor - 1),
    "GMOLAR_RESIDUAL": lambda state: state.T.magnitude * (state.a_res + state.compressibility_factor - 1),
}


def _per_mass(read: Reader, fluid: Fluid, found: Found) -> float:
    return read(fluid, found) / fluid.mass


def _with_aliases(table: dict[str, Reader]) -> dict[str, Reader]:
    return {key: read for keys, read in table.items() for key in keys.split()}


CONSTANTS = _with_aliases(
    {
        "M MOLARMASS MOLAR_MASS MOLEMASS": lambda fluid, _: fluid.mass,
        "TCRIT T_CRITICAL": lambda fluid, _: fluid.critical.T.magnitude,
        "PCRIT P_CRITICAL": lambda fluid, _: fluid.critical.p.magnitude,
        "RHOCRIT RHOMASS_CRITICAL": lambda fluid, _: fluid.critical.mass_density.magnitude,
        "RHOMOLAR_CRITICAL": lambda fluid, _: fluid.critical.density.magnitude,
        "ACENTRIC": lambda f, _: -1 - np.log10(f.vapor_pressure(0.7 * f.critical.T.magnitude) / f.critical.p.magnitude),
        "TTRIPLE T_TRIPLE": lambda fluid, _: fluid.triple_T,
        "PTRIPLE P_TRIPLE": lambda fluid, _: fluid.vapor_pressure(fluid.triple_T),
        "GAS_CONSTANT": lambda fluid, _: fluid.R,
        "TMIN T_MIN": lambda fluid, _: fluid.limit(0),
        "TMAX T_MAX": lambda fluid, _: fluid.limit(1),
    }
)
_OUTPUTS = CONSTANTS | _with_aliases(
    {
        "T": _of_whole("T"),
        "P": _of_whole("p"),
        "Q": partial(_quality, "fractions"),
        "QMASS": partial(_quality, "mass_fractions"),
        "DMOLAR": _of_whole("density"),
        "D DMASS": lambda fluid, found: found.density.magnitude * fluid.mass,
        **{f"{key}MOLAR": read for key, read in _MOLAR.items()},
        **{f"{key}MASS": partial(_per_mass, read) for key, read in _MOLAR.items()},
        **{short: partial(_per_mass, _MOLAR[key]) for short, key in zip("HSUGCO", (*"HSUG", "CP", "CV"), strict=True)},
        **{key: partial(_residual, value) for key, value in _RESIDUAL.items()},
        "ALPHAR": lambda fluid, found: _one_phase(found, "alphar").a_res,
        "A SPEED_OF_SOUND": _of_whole("speed_of_sound"),
        "V VISCOSITY": _of_phase("viscosity"),
        "L CONDUCTIVITY": _of_phase("thermal_conductivity"),
        "I SURFACE_TENSION": _tension,
        "PRANDTL": _prandtl,
        "Z": lambda fluid, found: found.p.magnitude / (found.density.magnitude * fluid.R * found.T.magnitude),
        "ISOTHERMAL_COMPRESSIBILITY": _of_phase("isothermal_compressibility"),
        "ISOBARIC_EXPANSION_COEFFICIENT": _of_phase("thermal_expansion"),
        "ISENTROPIC_EXPANSION_COEFFICIENT": lambda fluid, found: (
            _whole(found).speed_of_sound.magnitude ** 2 * found.mass_density.magnitude / found.p.magnitude
        ),
        "PHASE": lambda fluid, found: PHASES.index(_phase_of(fluid, found)),
    }
)


def _gradient(key: str, fluid: Fluid, state: State) -> Any:
    """In T and p."""
    if key in ("T", "P"):
        return np.eye(2)["TP".index(key)]
    T, p, v = state.T.magnitude, state.p.magnitude, 1 / state.density.magnitude
    dv = v * np.array([state.thermal_expansion.magnitude, -state.isothermal_compressibility.magnitude])
    if key[0] == "D":
        return -dv / v**2 * (1 if key.endswith("MOLAR") else fluid.mass)
    ds = np.array([state.cp.magnitude / T, -dv[0]])
    molar = {"S": ds, "U": T * ds - p * dv, "H": T * ds + [0, v], "G": np.array([-state.s.magnitude, v])}[key[0]]
    return molar / (1 if key.endswith("MOLAR") else fluid.mass)


def _derivative(keys: tuple[str, ...], fluid: Fluid, found: Found) -> float:
    state = _one_phase(found, "A derivative")
    of, by, fixed = (_gradient(key, fluid, state) for key in keys)
    return float((of[0] * fixed[1] - of[1] * fixed[0]) / (by[0] * fixed[1] - by[1] * fixed[0]))


def reader(key: Any) -> Reader:
    if not isinstance(key, str):
        raise InputError(f"Output must be one of CoolProp's keys, such as 'Hmass', not {key!r}.")
    return _reader(key)


@lru_cache(maxsize=256)
def _reader(key: str) -> Reader:
    if key.upper() in _OUTPUTS:
        return _OUTPUTS[key.upper()]
    if match := _DERIVATIVE.fullmatch(key.upper()):
        if not set(match.groups()) <= {*INPUTS, "G", "GMASS", "GMOLAR"} - {"Q"} or match[2][0] == match[3][0]:
            raise InputError(f"The derivative {key!r} is not supported; it takes T, P, D, H, S, U and G, two unlike.")
        return partial(_derivative, match.groups())
    raise InputError(f"The output {key!r} is not supported. {suggest(key, map(str.capitalize, _OUTPUTS))}")


def reads_batches(key: str, is_saturated: bool) -> bool:
    """Whether its reader takes a `Batch` too. Where Q is given, a heat capacity may be that of one phase."""
    is_response = re.fullmatch(r"[COA]|C[PV]M(ASS|OLAR)|SPEED_OF_SOUND", key.upper())
    return bool(re.fullmatch(r"[TPZ]|[DHSUG](MASS|MOLAR)?", key.upper()) or (is_response and not is_saturated))


def input_key(key: str) -> str:
    if key.upper() not in INPUTS:
        raise InputError(f"The input {key!r} is not supported. {suggest(key, map(str.capitalize, INPUTS))}")
    return key.upper()
