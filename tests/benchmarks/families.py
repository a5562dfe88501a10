"""How a family's cost grows with its nodes, and a split beside FeOs given the same nodes as species."""

import tracemalloc
from functools import partial
from unittest import mock

import feos
import numpy as np
import si_units as si

import isochor as ic
from benchmarks.timing import best_times, duration, ratio, row, table
from isochor import Q
from isochor.compiler.lowering import machine_code
from peers import twins
from support.polydisperse_fluids import PENTANE, one_by_one, polyethylene

NODES = (100, 1000, 10_000)
T, P, W = Q(460.0, "K"), Q(60.0, "bar"), [0.95, 0.05]
TASKS = {
    "TP flash": partial(ic.flash, T=T, p=P, w=W),
    "Cloud point": partial(ic.cloud_point, T=T, w=W),
    "Flash at fixed volume, three phases": partial(ic.flash, T=T, density=Q(250.0, "kg/m**3"), w=W),
}


def solution(nodes, heaviest=30):
    masses = np.geomspace(1, heaviest, nodes)
    family = polyethylene(ic.distributions.Tabulated(Q(masses, "kg/mol"), masses * np.exp(-masses / 5)))
    return ic.model("pc-saft", [PENTANE, family])


def peak_memory(call):
    """In bytes. The compiled solvers allocate through Python, so they are counted too."""
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def scaling():
    table("Families", "Task", "Nodes", "Time", "Growth", "Peak memory", "Growth", "New kernels")
    for title, task in TASKS.items():
        task(solution(10))
        calls, memory, kernels = {}, {}, {}
        for nodes in NODES:
            with mock.patch.object(machine_code, "load", wraps=machine_code.load) as load:
                calls[nodes] = partial(task, solution(nodes))
                calls[nodes]()
            kernels[nodes] = load.call_count
            memory[nodes] = peak_memory(lambda: task(solution(nodes)))  # noqa: B023 - used at once
        times = best_times(calls, 7)
        for fewer, nodes in zip((None, *NODES), NODES, strict=False):
            slower, larger = (f"{cost[nodes] / cost[fewer]:.1f}" if fewer else "" for cost in (times, memory))
            size = f"{memory[nodes] / 1e6:.2f} MB"
            row(title, f"{nodes:,}", duration(times[nodes]), slower, size, larger, kernels[nodes])


def against_feos():
    eos = solution(50, heaviest=10)  # with longer chains FeOs seldom converges
    family, feed = eos.species[1], eos.state(T=T, p=P, w=W)
    twin = twins.feos_pc_saft([PENTANE, *one_by_one(family)])
    moles = np.hstack([feed.z[0], feed.z[1] * family.distribution.weights]) * si.MOL
    table("A split of 50 nodes", "Pressure", "Isochor", "FeOs", "Lead")
    for bar in (40, 50, 60, 70):
        ours = partial(ic.flash, eos, T=T, p=Q(bar, "bar"), w=W)
        theirs = partial(feos.PhaseEquilibrium.tp_flash, twin, T.m * si.KELVIN, bar * si.BAR, moles)
        try:
            share = theirs().vapor_phase_fraction
        except RuntimeError:
            row(f"{bar} bar", duration(best_times({"Isochor": ours})["Isochor"]), "fails", "")
            continue
        assert np.isclose(ours().fractions, share, rtol=1e-5).any(), f"FeOs differs at {bar} bar"
        times = best_times({"Isochor": ours, "FeOs": theirs}, 2)
        row(f"{bar} bar", *map(duration, times.values()), ratio(times["FeOs"] / times["Isochor"]))


def main():
    scaling()
    against_feos()
