"""Isochor beside other libraries, each through its public Python interface on one thread."""

from itertools import combinations

import feos
import numpy as np
import si_units as si
import vle
from thermopack.cpa import cpa
from thermopack.cubic import cubic
from thermopack.pcsaft import pcsaft
from thermopack.saftvrmie import saftvrmie

import isochor as ic
from benchmarks.timing import all_times, duration, ratio, row, table
from isochor import Q
from peers import twins

ALKANES = ["methane", "ethane", "propane", "butane", "pentane", "hexane", "heptane", "octane", "nonane", "decane"]
PLAIN = [["methane", "butane"], ALKANES[:5], ALKANES]
ASSOCIATING = [["methane", "ethanol"], [*ALKANES[:4], "ethanol"], [*ALKANES[:9], "ethanol"]]
T, PRESSURES = 300.0, [6e5, 9e5, 12e5, 15e5]


def race(title, ours, peers, rtol=1e-6, calls=1):
    """Each contestant is (task, answer of its result). A peer is timed only if its answer is ours."""
    expected = np.asarray(ours[1](ours[0]()))
    agreeing = {name: peer[0] for name, peer in peers.items() if np.allclose(peer[1](peer[0]()), expected, rtol, 0)}
    assert agreeing, f"{title}: no peer agrees"
    measured = all_times({"Isochor": ours[0], **agreeing}, 9 if expected.size > 1000 else 41)
    times = {name: np.array(found) / calls for name, found in measured.items()}
    own = times.pop("Isochor")
    shown = [f"{name} {duration(np.median(times[name]))}" if name in times else f"{name} differs" for name in peers]
    # Round by round: on a shared machine the best times come from different moments.
    lead = min(np.median(theirs / own) for theirs in times.values())
    row(title, duration(np.median(own)), ", ".join(shown), ratio(lead))


def thermopack_pc_saft(species):
    peer = pcsaft(",".join(twins.THERMOPACK_NAMES[s.name] for s in species))
    for i, s in enumerate(species, 1):
        peer.set_pure_fluid_param(i, s.m, s.sigma.m_as("m"), s.epsilon_k.m_as("K"), 0.0, 0.0)
        for j in range(1, i):
            peer.set_kij(i, j, 0.0)
    return peer


def peng_robinson_pair(names):
    """Ours with thermopack's own constants, and thermopack's."""
    peer = cubic(",".join(twins.THERMOPACK_NAMES[name] for name in names), "PR")
    species = []
    for i, name in enumerate(names, 1):
        Tc, _, pc = peer.get_critical_parameters(i)
        mass = Q(peer.compmoleweight(i), "g/mol")
        species.append(ic.Species(name, Tc=Q(Tc, "K"), pc=Q(pc, "Pa"), omega=peer.acentric_factor(i), molar_mass=mass))
        for j in range(1, i):
            peer.set_kij(i, j, 0.0)
    return ic.model("peng-robinson", species), peer


def at_each_pressure(flash, vapor_fraction, unit=1.0):
    pressures = [p * unit for p in PRESSURES]
    return lambda: [flash(p) for p in pressures], lambda splits: [vapor_fraction(split) for split in splits]


def our_flashes(eos, z):
    temperature = Q(T, "K")
    return at_each_pressure(lambda p: ic.flash(eos, T=temperature, p=p, z=z), lambda at: at.fractions[0], Q(1.0, "Pa"))


def thermopack_flashes(peer, z):
    return at_each_pressure(lambda p: peer.two_phase_tpflash(T, p, z), lambda split: split.betaV)


def vle_flashes(eos, z):
    """Each with the test of the feed's stability, which is a call of its own."""
    Tc, pc, omega = twins.critical_constants(eos.species)
    peer = vle.System.from_arrays(tcs=Tc, pcs=[p / 1e3 for p in pc], omegas=omega)
    return at_each_pressure(lambda p: (peer.stability(z, T, p), peer.flash_pt(T, p, z)), lambda at: at[1].beta, 1e-3)


def pc_saft_flash(names, label):
    eos, z = ic.model("pc-saft", names, kij={}), [1 / len(names)] * len(names)
    twin, temperature, feed = twins.feos_pc_saft(eos.species), T * si.KELVIN, np.array(z) * si.MOL
    peers = {
        "FeOs": at_each_pressure(
            lambda p: feos.PhaseEquilibrium.tp_flash(twin, temperature, p, feed),
            lambda split: split.vapor_phase_fraction,
            si.PASCAL,
        )
    }
    if names in PLAIN:  # thermopack has other association schemes, and its setter for them corrupts memory
        peers["thermopack"] = thermopack_flashes(thermopack_pc_saft(eos.species), z)
    race(f"PC-SAFT TP flash, {len(names)} {label}", our_flashes(eos, z), peers, calls=len(PRESSURES))


def pc_saft_bubble_point(names, label):
    eos, z = ic.model("pc-saft", names, kij={}), [0.01] + [0.99 / (len(names) - 1)] * (len(names) - 1)
    temperature, arguments = Q(T, "K"), (twins.feos_pc_saft(eos.species), T * si.KELVIN, np.array(z))
    ours = (lambda: ic.bubble_point(eos, T=temperature, z=z), lambda point: point.p.m_as("Pa"))
    peers = {
        "FeOs": (lambda: feos.PhaseEquilibrium.bubble_point(*arguments), lambda at: at.vapor.pressure() / si.PASCAL)
    }
    if names in PLAIN:
        pack = thermopack_pc_saft(eos.species)
        peers["thermopack"] = (lambda: pack.bubble_pressure(T, z), lambda point: point[0])
    race(f"PC-SAFT bubble point, {len(names)} {label}", ours, peers)


def mie_flash(names):
    eos, z = ic.model("saft-vr-mie", names), [1 / len(names)] * len(names)
    twin, temperature, feed = twins.feos_mie(eos.species), T * si.KELVIN, np.array(z) * si.MOL
    pack = saftvrmie(",".join(twins.THERMOPACK_NAMES[name] for name in names))
    for i, j in combinations(range(1, len(names) + 1), 2):
        pack.set_eps_kij(i, j, 0.0)
    peers = {
        "FeOs": at_each_pressure(
            lambda p: feos.PhaseEquilibrium.tp_flash(twin, temperature, p, feed),
            lambda split: split.vapor_phase_fraction,
            si.PASCAL,
        ),
        "thermopack": thermopack_flashes(pack, z),
    }
    race(f"SAFT-VR Mie TP flash, {len(names)} alkanes", our_flashes(eos, z), peers, 1e-4, len(PRESSURES))


def cpa_flash(names):
    pack, z = cpa(",".join(twins.THERMOPACK_NAMES[name] for name in names), "SRK"), [1 / len(names)] * len(names)
    for i, j in combinations(range(1, len(names) + 1), 2):
        pack.set_kij(i, j, 0.0, 0.0)
    eos = ic.model("cpa", twins.thermopack_cpa_species(pack, names), kij={})
    peers = {"thermopack": thermopack_flashes(pack, z)}
    race(f"CPA TP flash, {len(names)} with association", our_flashes(eos, z), peers, 1e-5, len(PRESSURES))


def pure_saturation():
    eos, kelvins = ic.model("pc-saft", ["hexane"]), np.linspace(250, 500, 10_000)
    twin, temperatures = twins.feos_pc_saft(eos.species), Q(kelvins, "K")
    ours = (lambda: ic.saturation(eos, T=temperatures).p, lambda p: p.m_as("Pa"))
    peers = {"FeOs": (lambda: feos.Property.vapor_pressure(twin, kelvins[:, None]), lambda found: found[0])}
    race("Pure saturation, 10,000 temperatures", ours, peers)


def fugacities():
    eos, z, p = ic.model("pc-saft", ALKANES), np.full(10, 0.1), 5e6
    package, pack = ic.PropertyPackage(eos), thermopack_pc_saft(eos.species)
    twin, model = twins.feos_pc_saft(eos.species), twins.teqp_pc_saft(eos.species)
    temperature, pressure = T * si.KELVIN, p * si.PASCAL
    densities = eos.state(T=Q(T, "K"), p=Q(p, "Pa"), z=z).densities.m_as("mol/m**3")

    def with_feos():
        state = feos.State(twin, temperature, pressure=pressure, composition=z, density_initialization="liquid")
        return state.ln_phi(), state.n_dln_phi_dnj()

    def with_thermopack():
        found = pack.thermo(T, p, z, pack.LIQPH, dlnfugdn=True)
        return found[0], found[1]

    def with_teqp():
        """Given the density, for which it has no solver."""
        hessian = model.build_Psi_Hessian_autodiff(T, densities) * densities.sum() / (model.get_R(z) * T)
        slopes = hessian @ z
        jacobian = hessian - np.diag(1 / z) + 1 - np.outer(slopes, slopes) / (z @ slopes)
        return np.log(model.get_fugacity_coefficients(T, densities)), jacobian

    peers = {"FeOs": with_feos, "thermopack": with_thermopack, "teqp": with_teqp}
    ours = (lambda: package.ln_phi_and_jacobian(T, p, z, "liquid"), np.vstack)
    race(
        "ln phi and its composition derivatives, 10 alkanes",
        ours,
        {k: (f, np.vstack) for k, f in peers.items()},
        1e-5,
    )


def peng_robinson_flash(names):
    (eos, pack), z = peng_robinson_pair(names), [1 / len(names)] * len(names)
    flasher = twins.thermo_cubic("peng-robinson", eos.species)
    peers = {
        "vle-thermo": vle_flashes(eos, z),
        "thermopack": thermopack_flashes(pack, z),
        "thermo": at_each_pressure(lambda p: flasher.flash(T=T, P=p, zs=z), lambda split: split.VF),
    }
    race(f"Peng-Robinson TP flash, {len(names)} species", our_flashes(eos, z), peers, 1e-5, len(PRESSURES))


def envelope(names, z):
    """Both trace the same temperatures, and give the critical point, the cricondentherm and the cricondenbar."""
    eos, pack = peng_robinson_pair(names)
    (curve,) = ic.phase_envelope(eos, z=z).curves
    lowest_p, lowest_T = 1.02 * curve.p.m_as("Pa").min(), curve.T.m_as("K").min()

    def with_isochor():
        diagram = ic.phase_envelope(eos, z=z)
        return diagram, diagram.curves[0].T, diagram.curves[0].p

    def landmarks(found):
        return found[0].critical_points[0].T.m, found[0].cricondentherm.T.m  # thermopack misses one cricondenbar

    def with_thermopack():
        return pack.critical(z), pack.get_envelope_twophase(lowest_p, z, 3e7, lowest_T, calc_criconden=True)[2]

    peers = {"thermopack": (with_thermopack, lambda found: (found[0][0], found[1][2]))}
    race(f"Peng-Robinson PT envelope, {len(names)} species", (with_isochor, landmarks), peers)


def main():
    table("Against other libraries", "Task", "Isochor", "Peers", "Lead over the fastest")
    for task in (pc_saft_flash, pc_saft_bubble_point):
        for names in PLAIN:
            task(names, "alkanes")
        for names in ASSOCIATING:
            task(names, "with association")
    for names in PLAIN:
        mie_flash(names)
    for names in ASSOCIATING:
        cpa_flash(names)
    pure_saturation()
    fugacities()
    for names in PLAIN:
        peng_robinson_flash(names)
    for names, z in zip(PLAIN, ([0.5] * 2, [0.6] + [0.1] * 4, [0.1] * 10), strict=True):
        envelope(names, z)
