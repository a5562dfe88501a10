"""Isochor as a phase model of the `thermo` package."""

import math
import warnings
from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache, partial
from operator import attrgetter
from typing import Any, Literal

import casadi as ca
import numpy as np
from scipy.optimize import newton, root as find_root
from thermo.equilibrium import EquilibriumState
from thermo.phases import Phase

from isochor.adapters.casadi import helmholtz_function
from isochor.adapters.package import PropertyPackage, equilibrium_in, label_in, labels_in, properties_in
from isochor.adapters.properties import PhaseProperties
from isochor.adapters.si import DENSITY, PRESSURE, R
from isochor.adapters.solid_phases import SolidPhase, parts_of
from isochor.discretization.phase_point import PhasePoint
from isochor.eos import EOS, system_of
from isochor.equilibrium import bubble_point
from isochor.equilibrium.search.feed_paths import loop_temperature, mean_volume
from isochor.errors import ConvergenceError, InputError, IsochorWarning, NoSolutionError, suggest
from isochor.phase.ideal_gas_table import ideal_state
from isochor.solids.lookup import Solids
from isochor.terms.heat_capacities import ROOM
from isochor.units import Q

__all__ = ["IsochorFlash", "IsochorPhase"]

_ENTROPY_SHIFT = R * math.log(Phase.P_REF_IG / 1e5)  # thermo's ideal gas has no entropy at 1 atm, and ours at 1 bar
_CP_STEP = 0.002  # of ln T, the spacing of the ideal gas's table, whose slope is constant between its points
_CRITICAL_PACKING = 1 / 3  # of a liquid's
_SPECIFICATIONS = {
    "T": "temperature",
    "P": "pressure",
    "V": "volume",
    "H": "enthalpy",
    "S": "entropy",
    "U": "internalEnergy",
    "VF": "phaseFraction",
}


def _reader(name: str) -> Callable[["IsochorPhase"], Any]:
    def read(self: "IsochorPhase") -> Any:
        value = self._properties.read(name, per_mass=False)
        return value.tolist() if isinstance(value, np.ndarray) else value

    return read


class IsochorPhase(Phase):
    """One root of an EOS, for thermo's flashers: give them `IsochorPhase(eos, "vapor")` and one for "liquid".

    Derivatives in the mole fractions are those of a composition that is normalized after the change.
    """

    model_attributes = ("package", "root")
    _is_template = True  # as the user made it, to tell a flasher its role

    def __init__(
        self,
        eos: EOS,
        root: Literal["vapor", "liquid"],
        T: float = Phase.T_DEFAULT,
        P: float = Phase.P_DEFAULT,
        zs: Sequence[float] | None = None,
    ) -> None:
        if root not in ("vapor", "liquid"):
            raise InputError(f"root must be 'vapor' or 'liquid', not {root!r}.")
        self.package, self.root = _package_of(eos) if isinstance(eos, EOS) else PropertyPackage(eos), root
        self.N = len(eos.names)
        self.T, self.P, self.zs = T, P, [1 / self.N] * self.N if zs is None else zs

    def __repr__(self) -> str:
        return f"IsochorPhase({self.package.compounds}, {self.root!r}, T={self.T}, P={self.P}, zs={self.zs})"

    def to_TP_zs(self, T: float, P: float, zs: Sequence[float]) -> "IsochorPhase":
        phase = type(self)(self.package.eos, self.root, T, P, zs)
        phase._is_template = False
        return phase

    @cached_property
    def is_gas(self) -> bool:
        """thermo labels a result by this, and where there is one root the vapor's is the liquid."""
        return (self.root if self._is_template else label_in(self.package, self._properties.state)) == "vapor"

    @property
    def is_liquid(self) -> bool:
        return not self.is_gas

    def to(
        self, zs: Sequence[float], T: float | None = None, P: float | None = None, V: float | None = None
    ) -> "IsochorPhase":
        if [T, P, V].count(None) != 1:
            raise InputError("A phase is fixed by two of T, P and V.")
        if V is None:
            assert T is not None
            assert P is not None
            return self.to_TP_zs(T, P, zs)
        with np.errstate(divide="ignore"):
            ln_rho = np.log(np.divide(zs, sum(zs) * V * DENSITY))
        T = self._temperature(ln_rho, P) if T is None else T
        phase = self.to_TP_zs(T, PhasePoint(system_of(self.package.eos).coarsest, T, ln_rho).p * PRESSURE, zs)
        for root in ("vapor", "liquid") if phase.P > 0 else ():
            properties = properties_in(self.package, T, phase.P, zs, root)
            if math.isclose(properties.v, V, rel_tol=1e-7):
                phase._properties = properties
                return phase
        raise NoSolutionError(f"At T = {T:.6g} K no mechanically stable phase with P > 0 has V = {V:.6g} m^3/mol.")

    def _temperature(self, ln_rho: Any, P: Any) -> float:
        def state(ln_T: float) -> PhasePoint:
            return PhasePoint(system_of(self.package.eos).coarsest, math.exp(ln_T), ln_rho)

        ln_T, outcome = newton(
            lambda y: state(y).p - P / PRESSURE,
            math.log(1000.0),  # from above, where the pressure is convex in ln T
            lambda y: math.exp(y) * state(y).dp_dT,
            tol=1e-13,
            maxiter=200,
            full_output=True,
            disp=False,
        )
        if not outcome.converged:
            raise ConvergenceError(f"No temperature was found at which this volume has P = {P:.6g} Pa.")
        return math.exp(ln_T)

    @cached_property
    def _properties(self) -> PhaseProperties:
        return properties_in(self.package, self.T, self.P, self.zs, self.root)

    def lnphis_at_zs(self, zs: Sequence[float], most_stable: bool = False) -> list[float]:
        return self.package.ln_phi_and_jacobian(self.T, self.P, zs, None if most_stable else self.root)[0].tolist()

    def lnphis_lowest_Gibbs(self) -> list[float]:
        return self.lnphis_at_zs(self.zs, most_stable=True)

    def fugacities_lowest_Gibbs(self) -> list[float]:
        return (self.P * np.exp(self.lnphis_lowest_Gibbs()) * self.zs).tolist()

    lnphis = _reader("logFugacityCoefficient")
    dlnphis_dT = _reader("logFugacityCoefficient.Dtemperature")
    dlnphis_dP = _reader("logFugacityCoefficient.Dpressure")
    dlnphis_dns = dlnphis_dzs = _reader("logFugacityCoefficient.Dmoles")
    dfugacities_dzs = Phase.dfugacities_dns
    # Of formation, from the constants that a flash attaches to its phases.
    Hfs, Gfs, Sfs = (property(attrgetter(f"constants.{name}")) for name in ("Hfgs", "Gfgs", "Sfgs"))
    V, dV_dzs = _reader("volume"), _reader("volume.DmolFraction")
    H, dH_dzs = _reader("enthalpy"), _reader("enthalpy.DmolFraction")
    Cp = dH_dT = dH_dT_P = _reader("enthalpy.Dtemperature")
    dH_dP = dH_dP_T = _reader("enthalpy.Dpressure")
    dS_dT = dS_dT_P = _reader("entropy.Dtemperature")
    dS_dP = dS_dP_T = _reader("entropy.Dpressure")
    dS_dzs = _reader("entropy.DmolFraction")

    def S(self) -> float:
        return float(self._properties.entropy.value) + _ENTROPY_SHIFT

    def H_dep(self) -> float:
        return -R * self.T**2 * float(self._properties.x @ self.dlnphis_dT())

    def S_dep(self) -> float:
        return self.H_dep() / self.T - R * float(self._properties.x @ self.lnphis())

    def dP_dT(self) -> float:
        return self._properties.state.dp_dT * PRESSURE

    def dP_dV(self) -> float:
        return 1 / float(self._properties.read("volume.Dpressure", per_mass=False))

    dP_dT_V, dP_dV_T = dP_dT, dP_dV

    def dH_dT_V(self) -> float:
        return self.dH_dT() + self.dH_dP() * self.dP_dT()

    def dH_dP_V(self) -> float:
        return self.dH_dT_V() / self.dP_dT()

    def dH_dV_T(self) -> float:
        return self.dH_dP() * self.dP_dV()

    def dH_dV_P(self) -> float:
        return self.dH_dT() * self.dT_dV()

    def dS_dT_V(self) -> float:
        return self.Cv() / self.T

    def dS_dP_V(self) -> float:
        return self.dS_dT_V() / self.dP_dT()

    def _ideal_gas(self, T: float) -> Any:
        """Rows of each component's cp, h and s at 1 bar."""
        grid = system_of(self.package.eos).coarsest
        grid.announce_ideal_gas(ROOM, np.ones(len(grid.x)))  # of an estimate only, since thermo probes any T
        gas = grid.ideal_table
        cv, u, s = ideal_state(gas, T)
        return R * np.array([cv + 1, (u + 1) * T, s - gas.offsets + math.log(T)])

    def Cpigs_pure(self) -> list[float]:
        return self._ideal_gas(self.T)[0].tolist()

    def Cpig_integrals_pure(self) -> list[float]:
        return self._ideal_gas(self.T)[1].tolist()

    def Cpig_integrals_over_T_pure(self) -> list[float]:
        return self._ideal_gas(self.T)[2].tolist()

    def dCpigs_dT_pure(self) -> list[float]:
        low, high = (self.T * math.exp(side * _CP_STEP) for side in (-1, 1))
        return ((self._ideal_gas(high)[0] - self._ideal_gas(low)[0]) / (high - low)).tolist()

    @cached_property
    def _higher(self) -> dict[str, float]:
        found = _higher_derivatives_of(self.package.eos)(T=self.T, V=self.V(), x=self._properties.x)
        return {name: float(value) for name, value in found.items()}

    def d2P_dT2(self) -> float:
        return self._higher["d2P_dT2"]

    def d2P_dTdV(self) -> float:
        return self._higher["d2P_dTdV"]

    def d2P_dV2(self) -> float:
        return self._higher["d2P_dV2"]

    d2P_dT2_V, d2P_dV2_T = d2P_dT2, d2P_dV2

    # A derivative at constant V or T, and then another at constant T or P.

    def d2P_dTdP(self) -> float:
        return self.d2P_dTdV() * self.dV_dP()

    def d2P_dVdP(self) -> float:
        return self.d2P_dV2() * self.dV_dP()

    def d2P_dT2_PV(self) -> float:
        return self.d2P_dT2() + self.d2P_dTdV() * self.dV_dT()

    def d2P_dVdT_TP(self) -> float:
        return self.d2P_dTdV() + self.d2P_dV2() * self.dV_dT()

    def d2H_dTdP(self) -> float:
        return -self.T * self.d2V_dT2()

    def dH_dep_dT(self) -> float:
        return self.Cp_dep()

    def d2G_dT2(self) -> float:
        return -self.dS_dT()

    def d2G_dP2(self) -> float:
        return self.dV_dP()

    def d2G_dTdP(self) -> float:
        return self.dV_dT()

    d2G_dPdT = d2G_dTdP

    def d2H_dT2(self) -> float:
        """From Cp = Cv + T (dP/dT) (dV/dT)."""
        T, dP_dT, dV_dT = self.T, self.dP_dT(), self.dV_dT()
        dCv_dT = self._properties.x @ self.dCpigs_dT_pure() + self._higher["dCv_res_dT"] + T * self.d2P_dT2() * dV_dT
        return float(dCv_dT + dP_dT * dV_dT + T * (self.d2P_dT2_PV() * dV_dT + dP_dT * self.d2V_dT2()))

    def _set_mechanical_critical_point(self) -> tuple[float, float, float]:
        """Where this composition's isotherm has a flat inflection."""
        grid, x = system_of(self.package.eos).coarsest, self._properties.x
        derivatives = partial(_higher_derivatives_of(self.package.eos), x=x)

        def slope_and_curvature(ln_T_and_V: Any) -> list[float]:
            T, V = np.exp(ln_T_and_V)
            found = derivatives(T=T, V=V)
            return [float(found["dP_dV"]) * V**2 / (R * T), float(found["d2P_dV2"]) * V**3 / (R * T)]

        with np.errstate(divide="ignore"):
            ln_x = np.log(x)
        if not (T := loop_temperature(grid, ln_x)):
            raise NoSolutionError("The isotherms of this composition have no loop, and so no critical point.")
        V = mean_volume(grid, ln_x, T) / (_CRITICAL_PACKING * grid.model().liquid_packing * DENSITY)
        if not (solved := find_root(slope_and_curvature, np.log([T, V]), tol=1e-12)).success:
            raise ConvergenceError(f"The mechanical critical point was not found from T = {T:.6g} K: {solved.message}")
        T, V = np.exp(solved.x).tolist()
        P = float(derivatives(T=T, V=V)["P"])
        self._mechanical_critical_T, self._mechanical_critical_P, self._mechanical_critical_V = T, P, V
        return T, P, V

    mu, k = _reader("viscosity"), _reader("thermalConductivity")

    def sigma(self) -> float | None:
        """Of a liquid against its own vapor at this temperature; None for a gas, as in thermo."""
        if self.is_gas:
            return None
        return bubble_point(self.package.eos, T=Q(self.T, "K"), z=list(self.zs)).surface_tension.magnitude


class _Solid(Phase):
    force_phase = phase = "s"
    is_solid, is_gas, is_liquid = True, False, False

    def __init__(self, solid: SolidPhase) -> None:
        self._solid, self.name, self.T, self.P = solid, solid.name, solid.T, solid.p
        self.zs, self.N = solid.x.tolist(), len(solid.x)

    def __repr__(self) -> str:
        return f"<solid {self.name}, T={self.T}, P={self.P}>"

    def V(self) -> float:
        return self._solid.volume

    def H(self) -> float:
        return self._solid.enthalpy

    def S(self) -> float:
        return self._solid.entropy + _ENTROPY_SHIFT

    def Cp(self) -> float:
        raise NoSolutionError(f"The solid {self.name!r} has only V, H and S, and what follows from those.")

    Cv = mu = k = Cp


class IsochorFlash:
    """Isochor's flash, with thermo's `EquilibriumState` as its result. thermo's own take no solids in mixtures.

    Args:
        constants: thermo's `ChemicalConstantsPackage`, in the order of the EOS.
        correlations: Its `PropertyCorrelationsPackage`.
        eos: The model.
        solids: Names or `Solid`s that may form.
    """

    def __init__(self, constants: Any, correlations: Any, eos: EOS, solids: Solids | None = None) -> None:
        self.constants, self.correlations, self.package = constants, correlations, PropertyPackage(eos, solids=solids)
        if len(eos.names) != constants.N:
            raise InputError(f"constants has {constants.N} components, and the EOS {len(eos.names)}.")

    def flash(self, zs: Sequence[float] | None = None, **specifications: float) -> Any:
        """At two of T, P, V, H, S, U and VF, in SI and per mole."""
        for name in specifications.keys() - _SPECIFICATIONS.keys():
            raise InputError(f"flash has no specification {name!r}. {suggest(name, _SPECIFICATIONS)}")
        given = {_SPECIFICATIONS[key]: v - _ENTROPY_SHIFT if key == "S" else v for key, v in specifications.items()}
        split, solids, shares = parts_of(equilibrium_in(self.package, zs, **given))
        T, P, eos = split.T, split.p * PRESSURE, self.package.eos
        roots: list[Any] = labels_in(self.package, split)
        fluids = [IsochorPhase(eos, root, T, P, own.x.tolist()) for root, own in zip(roots, split.phases, strict=True)]
        feed = shares @ np.array([phase.zs for phase in fluids] + [solid.x for solid in solids])
        gas = fluids.pop(0) if roots[:1] == ["vapor"] else None
        with warnings.catch_warnings():  # thermo reads each volume at once, though its user may never
            warnings.filterwarnings("ignore", ".* has no volume_change", IsochorWarning)
            return EquilibriumState(
                *(T, P, feed.tolist(), gas, fluids, list(map(_Solid, solids)), shares.tolist()),
                flash_specs=specifications,
                constants=self.constants,
                correlations=self.correlations,
                flasher=self,
            )


_package_of = lru_cache(maxsize=16)(PropertyPackage)  # thermo tells two phases' models apart by identity


@lru_cache(maxsize=16)
def _higher_derivatives_of(eos: EOS) -> Any:
    """Third derivatives of the energy, which the compiled kernels do not hold."""
    T, V, x = ca.MX.sym("T"), ca.MX.sym("V"), ca.MX.sym("x", len(eos.names))
    energy = V * helmholtz_function(eos)(T, x / V)
    P, Cv_res = R * T / V - ca.gradient(energy, V), -T * ca.gradient(ca.gradient(energy, T), T)
    dP_dT, dP_dV = ca.gradient(P, T), ca.gradient(P, V)
    outputs = {
        "P": P,
        "dP_dV": dP_dV,
        "d2P_dT2": ca.gradient(dP_dT, T),
        "d2P_dTdV": ca.gradient(dP_dT, V),
        "d2P_dV2": ca.gradient(dP_dV, V),
        "dCv_res_dT": ca.gradient(Cv_res, T),
    }
    return ca.Function("higher_derivatives", [T, V, x], list(outputs.values()), ["T", "V", "x"], list(outputs))
