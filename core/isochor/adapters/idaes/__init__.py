"""An IDAES property package: a vapor and a liquid in equilibrium, initialised by Isochor's flash.

A stream of one phase holds none of the other, and its equilibrium equations move to its dew or bubble temperature. So
one set of smooth equations serves on both sides of a phase boundary.
"""

from typing import Any

import pyomo.environ as pyo
from idaes.core import (
    Component,
    EnergyBalanceType,
    LiquidPhase,
    MaterialBalanceType,
    MaterialFlowBasis,
    PhysicalParameterBlock,
    StateBlock,
    StateBlockData,
    VaporPhase,
    declare_process_block_class,
)
from idaes.core.initialization import InitializationStatus, InitializerBase
from idaes.core.util.initialization import fix_state_vars, revert_state_vars
from idaes.core.util.math import smooth_max, smooth_min
from idaes.core.util.scaling import get_scaling_factor, set_scaling_factor
from pyomo.common.config import ConfigValue, In
from pyomo.environ import units

from isochor.adapters.idaes.streams import ROOTS, copy_inlet, fault_of, start_from_flash, start_isentropic_twin
from isochor.adapters.package import PropertyPackage
from isochor.adapters.pyomo import phase_block
from isochor.adapters.pyomo.algebraic import TEMPERATURE_RANGE, algebraic_phase
from isochor.adapters.si import R, discrete_grid
from isochor.errors import ConvergenceError, InputError, IsochorError

__all__ = ["IsochorParameterBlock", "check_streams"]

_SMOOTHING = 1e-4  # K
_SHARE_SMOOTHING = 1e-5  # on a boundary, the absent phase keeps half of this share
_WIDE_RANGE = 500.0  # K: above a boiling range, so that a Newton step past one boundary is not taken to be past both
_DISTINCT = 1e-3  # of the packing fractions; it shuts out the trivial solution, which meets all equations
_FRACTION = (-0.02, 1.02)  # an interior-point solver starts 0.01 inside a bound, which must not move a trace
_ENERGY = 1e3  # J/mol: the scale of an enthalpy's constraint
_MOLAR = {"enth_mol": units.J / units.mol, "entr_mol": units.J / units.mol / units.K}
_SCALING = {
    "flow_mol": 1, "temperature": 1e-2, "pressure": 1e-5, "mole_frac_comp": 1, "mole_frac_phase_comp": 1,
    "phase_frac": 1, "enth_mol": 1 / _ENERGY, "enth_mol_phase": 1 / _ENERGY, "entr_mol": 1 / R, "entr_mol_phase": 1 / R,
}  # fmt: skip
_PROPERTIES = (
    "flow_mol", "flow_mol_phase", "flow_mol_comp", "flow_mol_phase_comp", "flow_mass", "flow_vol", "flow_vol_phase",
    "temperature", "pressure", "mole_frac_comp", "mole_frac_phase_comp", "phase_frac", "enth_mol", "enth_mol_phase",
    "entr_mol", "entr_mol_phase", "energy_internal_mol_phase", "dens_mol", "dens_mol_phase", "dens_mass",
    "dens_mass_phase", "mw", "mw_phase",
)  # fmt: skip


def _free(state: Any) -> list[str]:
    return [name for name in ("temperature", "pressure") if not state.component(name).fixed]


class _Initializer(InitializerBase):
    """For IDAES's `Initializer` objects."""

    def fix_initialization_states(self, model: Any) -> None:
        self._free = {id(state): _free(state) for state in model.values()}
        for state in model.values():
            copy_inlet(state)
        model.fix_initialization_states()

    def precheck(self, model: Any) -> None:
        """A flash needs no count of the degrees of freedom."""

    def initialization_routine(self, model: Any) -> None:
        for state in model.values():
            start_from_flash(state, self._free[id(state)])
            start_isentropic_twin(state)

    def postcheck(self, model: Any, *_: Any, **__: Any) -> Any:
        """Nor of residuals, which smoothing may leave above IDAES's tolerance."""
        self._update_summary(model, "status", InitializationStatus.Ok)
        return InitializationStatus.Ok


class _StateBlock(StateBlock):
    default_initializer = _Initializer

    def fix_initialization_states(self) -> None:
        fix_state_vars(self)
        for state in self.values():
            if not state.config.defined_state:
                state.sum_of_fractions.deactivate()

    def initialize(
        self, state_args: Any = None, state_vars_fixed: bool = False, hold_state: bool = False, **_: Any
    ) -> Any:
        """Sets every variable from a flash at the state variables' values. It calls no solver."""
        free = list(map(_free, self.values()))
        flags = None if state_vars_fixed else fix_state_vars(self, state_args)
        try:
            for state, own in zip(self.values(), free, strict=True):
                start_from_flash(state, own)
        except IsochorError:
            self.release_state(flags)
            raise
        if hold_state:
            return flags
        return self.release_state(flags)

    def release_state(self, flags: Any, *_: Any, **__: Any) -> None:
        if flags is not None:
            revert_state_vars(self, flags)


@declare_process_block_class("IsochorParameterBlock")
class IsochorParameterData(PhysicalParameterBlock):
    """The property package of one `eos`, as in `IsochorParameterBlock(eos=eos)`."""

    CONFIG = PhysicalParameterBlock.CONFIG()
    CONFIG.declare("eos", ConfigValue(description="The model, of uncharged species."))
    CONFIG.declare("temperatures", ConfigValue(TEMPERATURE_RANGE, description="The streams' range, in K."))

    def build(self) -> None:
        super().build()
        grid = discrete_grid(self.config.eos, "An IDAES package")
        if grid.charged:
            raise InputError("An IDAES package takes no ions: its phases would have to be kept neutral.")
        algebraic_phase(grid, self.config.temperatures)
        self._state_block_class = globals()["IsochorStateBlock"]
        self.package = PropertyPackage(self.config.eos)
        self.Vap, self.Liq = VaporPhase(), LiquidPhase()
        for name in grid.names:
            if hasattr(self, name):
                raise InputError(f"IDAES has its own use for the name {name!r}; give that species another.")
            self.add_component(name, Component())
        masses = dict(zip(grid.names, (self.package.compound_constant("molecularWeight") / 1e3).tolist(), strict=True))
        self.mw_comp = pyo.Param(self.component_list, initialize=masses, units=units.kg / units.mol)
        for name, factor in _SCALING.items():
            self.set_default_scaling(name, factor)

    @classmethod
    def define_metadata(cls, metadata: Any) -> None:
        metadata.add_properties({name: {"method": None} for name in _PROPERTIES})
        metadata.add_default_units(
            {"time": units.s, "length": units.m, "mass": units.kg, "amount": units.mol, "temperature": units.K}
        )


@declare_process_block_class("IsochorStateBlock", block_class=_StateBlock)
class IsochorStateData(StateBlockData):
    """A stream, of `flow_mol`, `mole_frac_comp`, `temperature` and `pressure`.

    Its equations are in one of the blocks `two_phases` and `one_phase`.
    """

    CONFIG = StateBlockData.CONFIG()
    CONFIG.declare("phase", ConfigValue(None, In([None, *ROOTS]), description="The stream's only phase, if known."))

    def build(self) -> None:
        super().build()
        names, phases, (low, high) = self.component_list, self.phase_list, self.params.config.temperatures
        self.flow_mol = pyo.Var(initialize=1.0, units=units.mol / units.s)
        self.mole_frac_comp = pyo.Var(names, initialize=1 / len(names), bounds=_FRACTION)
        self.temperature = pyo.Var(initialize=min(max(300.0, low), high), bounds=(low, high), units=units.K)
        self.pressure = pyo.Var(initialize=1e5, bounds=(0, None), units=units.Pa)
        self.phase_frac = pyo.Var(phases, initialize=0.5, bounds=_FRACTION)
        self.mole_frac_phase_comp = pyo.Var(phases, names, initialize=1 / len(names), bounds=_FRACTION)
        self.ln_density = pyo.Var(phases, initialize=0.0)
        for name, unit in _MOLAR.items():
            own = pyo.Var(phases, initialize=0.0, units=unit)
            self.add_component(f"{name}_phase", own)
            self.add_component(name, pyo.Expression(expr=sum(self.phase_frac[p] * own[p] for p in phases)))
        if not self.config.defined_state:
            self.sum_of_fractions = pyo.Constraint(expr=sum(self.mole_frac_comp.values()) == 1)
        self.placeholders = {name: own.extract_values() for name, own in self.define_state_vars().items()}
        self._add_expressions()
        self.use(self.config.phase)

    def _add_expressions(self) -> None:
        names, phases, x = self.component_list, self.phase_list, self.mole_frac_phase_comp

        def by_phase(rule: Any) -> Any:
            return pyo.Expression(phases, rule=lambda _, p: rule(p))

        self.flow_mol_phase = by_phase(lambda p: self.flow_mol * self.phase_frac[p])
        self.flow_mol_comp = pyo.Expression(names, rule=lambda _, j: self.flow_mol * self.mole_frac_comp[j])
        self.flow_mol_phase_comp = pyo.Expression(phases, names, rule=lambda _, p, j: self.flow_mol_phase[p] * x[p, j])
        self.enthalpy_flow = by_phase(lambda p: self.flow_mol_phase[p] * self.enth_mol_phase[p])
        self.mw_phase = by_phase(lambda p: sum(x[p, j] * self.params.mw_comp[j] for j in names))
        self.mw = pyo.Expression(expr=sum(self.mole_frac_comp[j] * self.params.mw_comp[j] for j in names))
        self.dens_mol_phase = by_phase(lambda p: pyo.exp(self.ln_density[p]) * units.mol / units.m**3)
        self.dens_mass_phase = by_phase(lambda p: self.dens_mol_phase[p] * self.mw_phase[p])
        self.dens_mol = pyo.Expression(expr=1 / sum(self.phase_frac[p] / self.dens_mol_phase[p] for p in phases))
        self.dens_mass = pyo.Expression(expr=self.dens_mol * self.mw)
        self.flow_mass = pyo.Expression(expr=self.flow_mol * self.mw)
        self.flow_vol = pyo.Expression(expr=self.flow_mol / self.dens_mol)
        self.flow_vol_phase = by_phase(lambda p: self.flow_mol_phase[p] / self.dens_mol_phase[p])
        self.energy_internal_mol_phase = by_phase(
            lambda p: self.enth_mol_phase[p] - self.pressure / self.dens_mol_phase[p]
        )

    def use(self, only: str | None) -> None:
        """Builds the equations of two phases, or of this one alone. IDAES would reactivate any that were left."""
        wanted, other = ("one_phase", "two_phases") if only else ("two_phases", "one_phase")
        if self.component(wanted) is None:
            self.del_component(other)
            self.add_component(wanted, pyo.Block())
            (self._add_one_phase if only else self._add_two_phases)(self.component(wanted))
        if only:
            self.one_phase.vapor_fraction.set_value(float(only == "Vap"))

    def _fluid(self, p: str, T: Any, ln_density: Any, *, caloric: bool) -> Any:
        """A phase at the stream's pressure. With `caloric`, it is the one whose enthalpy and entropy flow."""
        config, density = self.params.config, pyo.exp(ln_density)
        z = [self.mole_frac_phase_comp[p, j] for j in self.component_list]
        fluid = phase_block(config.eos, T=T, density=density, z=z, caloric=caloric, temperatures=config.temperatures)
        fluid.at_pressure = pyo.Constraint(expr=(fluid.p - self.pressure / units.Pa) / (density * R * T) == 0)
        if caloric:
            fluid.del_component("temperature_range")  # the stream has bounds, and an absent phase counts for nothing
            fluid.enthalpy = pyo.Constraint(expr=(self.enth_mol_phase[p] / _MOLAR["enth_mol"] - fluid.h) / _ENERGY == 0)
            fluid.entropy = pyo.Constraint(expr=(self.entr_mol_phase[p] / _MOLAR["entr_mol"] - fluid.s) / R == 0)
        return fluid

    def _add_one_phase(self, block: Any) -> None:
        block.vapor_fraction = pyo.Param(initialize=1.0, mutable=True)
        block.fluid = self._fluid("Vap", self.temperature / units.K, self.ln_density["Vap"], caloric=True)
        block.alike = pyo.ConstraintList()
        for p, share in (("Vap", block.vapor_fraction), ("Liq", 1 - block.vapor_fraction)):
            block.alike.add(self.phase_frac[p] == share)
            for j in self.component_list:
                block.alike.add(self.mole_frac_phase_comp[p, j] == self.mole_frac_comp[j])
        for own in (self.ln_density, self.enth_mol_phase, self.entr_mol_phase):
            block.alike.add(own["Liq"] == own["Vap"])

    def _add_two_phases(self, block: Any) -> None:
        names, x, share = self.component_list, self.mole_frac_phase_comp, self.phase_frac
        T, block.T = self.temperature / units.K, pyo.Var(initialize=self.temperature.value, doc="Of the equilibrium")
        block.ln_density = pyo.Var(self.phase_list, initialize=0.0)
        # An absent phase stays at the boundary, since beyond it that root of the density may not exist.
        for p, limited in (("Vap", smooth_max), ("Liq", smooth_min)):
            block.add_component(p, self._fluid(p, limited(T, block.T, _SMOOTHING), self.ln_density[p], caloric=True))
            block.add_component(f"saturated_{p}", self._fluid(p, block.T, block.ln_density[p], caloric=False))

        def equal_fugacities(_: Any, j: str) -> Any:
            ln_K = block.saturated_Liq.mu_res[j] - block.saturated_Vap.mu_res[j]
            return x["Vap", j] == x["Liq", j] * pyo.exp(ln_K + block.ln_density["Liq"] - block.ln_density["Vap"])

        block.equal_fugacities = pyo.Constraint(names, rule=equal_fugacities)
        block.balance = pyo.Constraint(
            names, rule=lambda _, j: self.mole_frac_comp[j] == sum(share[p] * x[p, j] for p in ROOTS)
        )
        block.equal_sums = pyo.Constraint(expr=sum(x["Vap", j] - x["Liq", j] for j in names) == 0)
        block.whole = pyo.Constraint(expr=share["Vap"] + share["Liq"] == 1)
        block.distinct = pyo.Constraint(
            expr=block.saturated_Liq.packing_fraction - block.saturated_Vap.packing_fraction >= _DISTINCT
        )
        # Either the equilibrium is at the stream's temperature, or one phase is absent.
        wanted = share["Vap"] + (T - block.T) / _WIDE_RANGE
        block.regime = pyo.Constraint(
            expr=share["Vap"] == smooth_max(0, smooth_min(1, wanted, _SHARE_SMOOTHING), _SHARE_SMOOTHING)
        )

    def calculate_scaling_factors(self) -> None:
        super().calculate_scaling_factors()
        flow = get_scaling_factor(self.flow_mol)
        for name in ("flow_mol_phase", "flow_mol_comp", "flow_mol_phase_comp"):
            set_scaling_factor(self.component(name), flow, overwrite=False)
        set_scaling_factor(self.enthalpy_flow, flow / _ENERGY, overwrite=False)

    def define_state_vars(self) -> dict[str, Any]:
        return {name: self.component(name) for name in ("flow_mol", "mole_frac_comp", "temperature", "pressure")}

    def get_material_flow_terms(self, p: str, j: str) -> Any:
        return self.flow_mol_phase_comp[p, j]

    def get_enthalpy_flow_terms(self, p: str) -> Any:
        return self.enthalpy_flow[p]

    def get_material_density_terms(self, p: str, j: str) -> Any:
        return self.dens_mol_phase[p] * self.mole_frac_phase_comp[p, j]

    def get_energy_density_terms(self, p: str) -> Any:
        return self.dens_mol_phase[p] * self.energy_internal_mol_phase[p]

    def get_material_flow_basis(self) -> Any:
        return MaterialFlowBasis.molar

    def default_material_balance_type(self) -> Any:
        return MaterialBalanceType.componentTotal

    def default_energy_balance_type(self) -> Any:
        return EnergyBalanceType.enthalpyTotal


IsochorParameterBlock: Any = globals()["IsochorParameterBlock"]  # IDAES's decorator put it there


def check_streams(model: Any) -> None:
    """Raises a `ConvergenceError` that names each stream whose solved state is not the stable one.

    Equal fugacities do not prove stability, so call it after a solve.

    Args:
        model: A flowsheet or any part of one.
    """
    streams = [block for block in model.block_data_objects(active=True) if isinstance(block, IsochorStateData)]
    if not streams:
        raise InputError(f"{model.name} has no stream of an IsochorParameterBlock.")
    faults = [f"{stream.name} {fault}" for stream in streams if (fault := fault_of(stream))]
    if faults:
        raise ConvergenceError("; ".join(faults) + ". Initialize these streams again, and solve.")
