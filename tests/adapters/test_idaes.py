"""Pyomo and IDAES, solved by POUNCE. One file, since IDAES is slow to import."""

from functools import cache

import numpy as np
import pyomo.environ as pyo
import pytest
from idaes.core import FlowsheetBlock
from idaes.models.unit_models import Compressor, Feed, Flash, Heater, HeatExchanger
from pyomo.util.check_units import assert_units_consistent
from scipy.optimize import brentq

import isochor as ic
from isochor import Q
from isochor.adapters.idaes import IsochorParameterBlock, check_streams
from isochor.adapters.pyomo import phase_block
from support.adapter_models import example
from support.polydisperse_fluids import polyethylene

EXAMPLE = example("idaes_flowsheet")
ALKANES = ("peng-robinson", "methane", "propane", "pentane")


@cache
def model_of(name, *species):
    return ic.model(name, species, **({} if len(species) == 1 or name == "epc-saft" else {"kij": {}}))


def solve(model):
    pyo.assert_optimal_termination(pyo.SolverFactory("pounce").solve(model, options={"max_iter": 100}))


@pytest.mark.parametrize(
    ("names", "z"),
    [
        (("pc-saft", "water", "methanol"), [0.4, 0.6]),
        (("pc-saft", "water", "methanol"), [0.0, 1.0]),
        (("epc-saft", "water", "Na+", "Cl-"), [0.96, 0.02, 0.02]),
        (("multiparameter", "water"), [1.0]),  # with a gas constant and an ideal gas of its own
    ],
)
def test_a_block_started_elsewhere_solves_to_the_state(names, z):
    eos, caloric = model_of(*names), "Na+" not in names
    state = eos.state(T="310 K", p="50 bar", z=z)
    density = state.density.m_as("mol/m**3")
    model = pyo.ConcreteModel()
    model.T, model.density = pyo.Var(initialize=300), pyo.Var(initialize=1.03 * density)
    model.fluid = phase_block(eos, T=model.T, density=model.density, z=z, caloric=caloric)
    model.T.fix(310)
    model.pressure = pyo.Constraint(expr=model.fluid.p / 50e5 == 1)
    solve(model)
    assert model.density.value == pytest.approx(density, rel=1e-7)
    fugacities = [pyo.value(model.fluid.fugacity[name]) for name in eos.names]
    assert fugacities == pytest.approx(50e5 * np.exp(state.ln_phi) * z, rel=1e-6, abs=0)
    if caloric:
        assert pyo.value(model.fluid.h) == pytest.approx(state.h.m_as("J/mol"), abs=0.01)
        assert pyo.value(model.fluid.s) == pytest.approx(state.s.m_as("J/(mol*K)"), abs=1e-4)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"T": "300 K"}, "T must be one number in SI"),
        ({"density": -1.0}, "above zero"),
        ({"z": [0.5, 0.5]}, "a mole fraction for each"),
        ({"z": {"ethane": 1}}, "not in this EOS"),
        ({"caloric": True, "temperatures": (400, 300)}, "a lower and a higher"),
    ],
)
def test_bad_input_to_a_block(change, message):
    with pytest.raises(ic.InputError, match=message):
        phase_block(model_of(*ALKANES), **{"T": 300, "density": 40, "z": [0.6, 0.25, 0.15]} | change)


def plant_by_flashes(eos, z, T, p, p_high, T_cold, drop):
    """The example's work and heat in W, and its drum."""
    feed, high = ic.flash(eos, T=Q(T, "K"), p=Q(p, "Pa"), z=z), Q(p_high, "Pa")
    work = (ic.flash(eos, s=feed.s, p=high, z=z).h - feed.h) / 0.8
    cold = ic.flash(eos, T=Q(T_cold, "K"), p=high, z=z).h
    drum = ic.flash(eos, h=cold, p=Q(p_high - drop, "Pa"), z=z)
    return work.m_as("J/mol"), (cold - feed.h - work).m_as("J/mol"), drum


@pytest.mark.parametrize(
    ("names", "z", "T", "p", "p_high", "T_cold", "recovery"),
    [
        (ALKANES, [0.6, 0.25, 0.15], 320, 3e5, 15e5, 290, 0.6),
        (("pc-saft", "methane", "methanol", "water"), [0.8, 0.15, 0.05], 360, 1e5, 8e5, 310, 0.9),
    ],
    ids=["alkanes", "associating"],
)
def test_a_flowsheet_agrees_with_the_flash_and_is_optimized(names, z, T, p, p_high, T_cold, recovery):
    eos, drop = model_of(*names), 0.1 * p_high
    model = EXAMPLE["flowsheet"](eos, z, T, p, p_high, T_cold)
    fs, outlet = model.fs, model.fs.drum.control_volume.properties_out[0]

    def check():
        pressure, cold = fs.cooler.outlet.pressure[0].value, fs.cooler.outlet.temperature[0].value
        work, heat, drum = plant_by_flashes(eos, z, T, p, pressure, cold, drop)
        assert fs.compressor.work_mechanical[0].value == pytest.approx(work, abs=0.2)
        assert fs.cooler.heat_duty[0].value == pytest.approx(heat, abs=0.2)
        assert outlet.temperature.value == pytest.approx(drum.T.m_as("K"), abs=1e-3)
        assert outlet.phase_frac["Vap"].value == pytest.approx(drum.fractions[0], abs=1e-5)
        for label, phase in zip(("Vap", "Liq"), drum.phases, strict=True):
            assert [outlet.mole_frac_phase_comp[label, j].value for j in eos.names] == pytest.approx(phase.z, abs=1e-5)
        return pressure, cold

    check()
    EXAMPLE["optimize"](model, eos.names[1], recovery, (p, 3 * p_high), (200, 330))
    best, cold = check()

    def cost(pressure):
        def surplus(T_cold):
            drum = plant_by_flashes(eos, z, T, p, pressure, T_cold, drop)[2]
            return drum.fractions[1] * drum.phases[1].z[1] / z[1] - recovery

        T_cold = brentq(surplus, cold - 8, cold + 8)
        work, heat, _ = plant_by_flashes(eos, z, T, p, pressure, T_cold, drop)
        return (work - heat * 2 * (330 / T_cold - 1)) / 1e3

    assert pyo.value(fs.work) == pytest.approx(cost(best), rel=1e-4)
    assert cost(0.98 * best) > cost(best) < cost(1.02 * best)


def sheet(eos):
    model = pyo.ConcreteModel()
    model.fs = FlowsheetBlock(dynamic=False)
    model.fs.properties = IsochorParameterBlock(eos=eos)
    return model, model.fs, {"property_package": model.fs.properties}


def fix(port, T, p, z, flow=1):
    port.flow_mol.fix(flow), port.temperature.fix(T), port.pressure.fix(p)
    for variable, share in zip(port.mole_frac_comp.values(), z, strict=True):
        variable.fix(share)


def test_a_pure_fluid_is_heated_from_liquid_through_boiling_to_vapor():
    eos = model_of("peng-robinson", "propane")
    model, fs, package = sheet(eos)
    fs.heater = Heater(**package)
    fix(fs.heater.inlet, 250, 10e5, [1])
    fs.heater.heat_duty.fix(12e3)
    fs.heater.default_initializer(solver="pounce", writer_config={}).initialize(fs.heater)
    assert_units_consistent(model)
    start, outlet = eos.state(T="250 K", p="10 bar").h, fs.heater.control_volume.properties_out[0]
    boiling = ic.saturation(eos, p="10 bar").phases
    for duty in (1e3, 12e3, 25e3):
        fs.heater.heat_duty.fix(duty)
        solve(model)
        check_streams(model)
        h = start + Q(duty, "J/mol")
        share = ((h - boiling[1].h) / (boiling[0].h - boiling[1].h)).m_as("")
        assert outlet.temperature.value == pytest.approx(ic.flash(eos, h=h, p="10 bar").T.m_as("K"), abs=1e-3)
        assert outlet.phase_frac["Vap"].value == pytest.approx(np.clip(share, 0, 1), abs=1e-5)


def test_an_exchanger_takes_a_wide_boiling_gas_past_its_dew_point():
    eos, z = model_of(*ALKANES), [0.4, 0.2, 0.4]
    _, fs, package = sheet(eos)
    fs.unit = HeatExchanger(hot_side=package, cold_side=package)
    fix(fs.unit.hot_side_inlet, 400, 5e5, z)
    fix(fs.unit.cold_side_inlet, 250, 5e5, [0, 0.1, 0.9], flow=3)
    fs.unit.area.fix(1), fs.unit.overall_heat_transfer_coefficient.fix(100)
    fs.unit.initialize(solver="pounce", optarg={"max_iter": 50})
    h = eos.state(T="400 K", p="5 bar", z=z).h - Q(fs.unit.heat_duty[0].value, "J/mol")
    expected = ic.flash(eos, h=h, p="5 bar", z=z)
    assert expected.phase_count == 2
    assert fs.unit.hot_side_outlet.temperature[0].value == pytest.approx(expected.T.m_as("K"), abs=1e-3)


def test_an_initializer_object_compresses_a_gas_above_its_cricondenbar():
    eos, z = model_of(*ALKANES), [0.9, 0.1, 0]
    model, fs, package = sheet(eos)
    fs.unit = Compressor(**package)
    fix(fs.unit.inlet, 300, 30e5, z)
    fs.unit.ratioP.fix(5), fs.unit.efficiency_isentropic.fix(0.8)
    fs.unit.default_initializer(solver="pounce", writer_config={}, solver_options={"max_iter": 50}).initialize(fs.unit)
    check_streams(model)
    work = plant_by_flashes(eos, z, 300, 30e5, 150e5, 300, 0)[0]
    assert fs.unit.work_mechanical[0].value == pytest.approx(work, abs=0.2)


def test_a_drum_strips_the_solvent_from_a_lumped_polymer():
    family = polyethylene(ic.distributions.SchulzZimm(number_mean="20 kg/mol", dispersity=2))
    eos = ic.model("pc-saft", ["pentane", family], kij={}, ideal_gas=ic.IdealGas({"PE": "2.2 J/(g*K)"}))
    lumping = ic.lump(eos, 3, w=[0.8, 0.2])
    model, fs, package = sheet(lumping.eos)
    fs.drum = Flash(**package)
    fix(fs.drum.inlet, 400, 60e5, lumping.z)
    fs.drum.heat_duty.fix(0), fs.drum.deltaP.fix(-57e5)
    fs.drum.initialize(solver="pounce", optarg={"max_iter": 50})
    fs.drum.heat_duty.fix(3e3)
    solve(model)
    check_streams(model)
    h = eos.state(T="400 K", p="60 bar", w=[0.8, 0.2]).h + Q(3, "kJ/mol")
    expected = ic.flash(eos, h=h, p="3 bar", w=[0.8, 0.2])
    assert pyo.value(fs.drum.vap_outlet.flow_mol[0]) == pytest.approx(expected.fractions[0], abs=1e-5)


def test_a_stream_that_is_not_stable_is_named():
    model, fs, package = sheet(model_of(*ALKANES))
    fs.feed = Feed(**package, property_package_args={"phase": "Vap"})
    fix(fs.feed.outlet, 280, 5e5, [0.6, 0.25, 0.15])
    fs.feed.initialize(solver="pounce")
    with pytest.raises(ic.ConvergenceError, match=r"fs.feed.properties.* where the flash finds .* liquid"):
        check_streams(model)


def test_what_the_package_cannot_hold_is_refused():
    _, fs, package = sheet(model_of("peng-robinson", "methane", "hexane", "water"))
    fs.feed = Feed(**package)
    fix(fs.feed.outlet, 300, 5e5, [0.3, 0.3, 0.4])
    with pytest.raises(ic.NoSolutionError, match="vapor, liquid, liquid"):
        fs.feed.initialize(solver="pounce")
    with pytest.raises(ic.InputError, match="no ions"):
        sheet(model_of("epc-saft", "water", "Na+", "Cl-"))
