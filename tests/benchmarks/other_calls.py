"""The calls beside the flash of a small mixture, each against the peer that is fastest at it."""

import feos
import numpy as np
import si_units as si
from CoolProp import CoolProp
from thermopack.cubic import cubic

import isochor as ic
from benchmarks.against_peers import ALKANES, PRESSURES, T, our_flashes, peng_robinson_pair, race, thermopack_flashes
from benchmarks.timing import table
from isochor import Q
from peers import twins

POINTS = 5000
GAS = [0.6, 0.1, 0.1, 0.1, 0.1]
THIRTY = (
    "C1,C2,C3,IC4,NC4,IC5,NC5,NC6,NC7,NC8,NC9,NC10,NC11,NC12,NC13,NC14,NC15,NC16,NC17,NC18,NC19,NC20,N2,CO2,H2S,"
    "BENZENE,TOLU,CYCLOHEX,PRLN,C2_1"
)


def kelvin(state):
    return state.T.m_as("K")


def heat_capacities():
    eos, kelvins = ic.model("multiparameter", ["propane"]), np.linspace(250, 500, POINTS)
    temperatures = Q(kelvins, "K")
    ours = (lambda: eos.state(T=temperatures, p="20 bar").cp, lambda cp: cp.m)
    peer = (lambda: CoolProp.PropsSI("Cpmolar", "T", kelvins, "P", 2e6, "propane"), np.array)
    race("cp of 5,000 states of propane's reference equation", ours, {"CoolProp": peer}, 1e-4)


def pure_fluid():
    eos, temperature = ic.model("pc-saft", ["hexane"]), Q(400.0, "K")
    twin, theirs = twins.feos_pc_saft(eos.species), 400.0 * si.KELVIN
    peer = (lambda: feos.State.critical_point(twin), lambda state: state.temperature / si.KELVIN)
    race("PC-SAFT critical point, pure", (lambda: ic.critical_point(eos), kelvin), {"FeOs": peer})
    ours = (lambda: ic.saturation(eos, T=temperature), lambda at: at.p.m_as("Pa"))
    peer = (lambda: feos.PhaseEquilibrium.pure(twin, theirs), lambda at: at.vapor.pressure() / si.PASCAL)
    race("PC-SAFT saturation, one point", ours, {"FeOs": peer})


def enthalpy_flashes():
    """At 20 bar, evenly in h from a cold liquid through boiling to a hot gas."""
    eos, peer, pressure = ic.model("multiparameter", ["propane"]), CoolProp.AbstractState("HEOS", "propane"), 2e6
    levels = np.linspace(*(CoolProp.PropsSI("Hmolar", "T", T, "P", pressure, "propane") for T in (250, 450)), 20)
    numbers, p = levels.tolist(), Q(pressure, "Pa")
    enthalpies = [Q(h, "J/mol") for h in numbers]

    def with_coolprop(h):
        peer.update(CoolProp.HmolarP_INPUTS, h, pressure)
        return peer.T()

    ours = (lambda: [ic.flash(eos, p=p, h=h).T for h in enthalpies], lambda found: [T.m for T in found])
    peers = {"CoolProp": (lambda: [with_coolprop(h) for h in numbers], np.array)}
    race("PH flash of propane's reference equation", ours, peers, 1e-5, len(numbers))


def critical_points():
    eos = ic.model("pc-saft", ALKANES[:5], kij={})
    twin, feed = twins.feos_pc_saft(eos.species), np.array(GAS) * si.MOL
    peer = (lambda: feos.State.critical_point(twin, feed), lambda state: state.temperature / si.KELVIN)
    race("PC-SAFT critical point, 5 alkanes", (lambda: ic.critical_point(eos, z=GAS), kelvin), {"FeOs": peer})
    cubic_eos, pack = peng_robinson_pair(ALKANES[:5])
    peers = {"thermopack": (lambda: pack.critical(GAS), lambda found: found[0])}
    race("Peng-Robinson critical point, 5 species", (lambda: ic.critical_point(cubic_eos, z=GAS), kelvin), peers, 1e-5)


def one_state():
    (eos, pack), temperature, pressure = peng_robinson_pair(ALKANES[:5]), Q(T, "K"), Q(2e7, "Pa")
    ours = (lambda: eos.state(T=temperature, p=pressure, z=GAS).density, lambda density: density.m)
    peers = {"thermopack": (lambda: pack.specific_volume(T, 2e7, GAS, pack.LIQPH), lambda found: 1 / found[0])}
    race("Peng-Robinson state and its density, 5 species", ours, peers, 1e-5)


def many_species():
    pack, species = cubic(THIRTY, "PR"), []
    for i in range(1, 31):
        Tc, _, pc = pack.get_critical_parameters(i)
        species.append(ic.Species(f"species {i}", Tc=Q(Tc, "K"), pc=Q(pc, "Pa"), omega=pack.acentric_factor(i)))
        for j in range(1, i):
            pack.set_kij(i, j, 0.0)
    eos, z = ic.model("peng-robinson", species, kij={}), [1 / 30] * 30
    peers = {"thermopack": thermopack_flashes(pack, z)}
    race("Peng-Robinson TP flash, 30 species", our_flashes(eos, z), peers, 1e-5, len(PRESSURES))


def pxy_diagram():
    eos = ic.model("pc-saft", ["propane", "hexane"], kij={})
    twin, count = twins.feos_pc_saft(eos.species), len(ic.binary_diagram(eos, T="330 K").curves[0])
    ours = (
        lambda: ic.binary_diagram(eos, T="330 K"),
        lambda diagram: max(c.p.m_as("Pa").max() for c in diagram.curves),
    )
    peer = (
        lambda: feos.PhaseDiagram.binary_vle(twin, 330 * si.KELVIN, npoints=count),
        lambda diagram: (diagram.vapor.pressure / si.PASCAL).max(),
    )
    race("PC-SAFT Pxy diagram, with as many points", ours, {"FeOs": peer}, 1e-4)


def main():
    table("Other calls", "Task", "Isochor", "Peers", "Lead over the fastest")
    for task in (heat_capacities, enthalpy_flashes, pure_fluid, critical_points, one_state, many_species, pxy_diagram):
        task()
