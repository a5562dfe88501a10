"""Ratios within Isochor: a user's term beside a built-in one, and two threads beside one."""

import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np

import isochor as ic
from benchmarks.timing import all_times, best_times, duration, row, table
from isochor import Q
from isochor.math import log1p, sqrt

REAL_CORES = 1.8  # what two threads must gain the control


class VanDerWaals(ic.Contribution):
    def molecular_volume(self, mix, s):
        return s.Tc / (8 * s.pc)

    def helmholtz(self, mix):
        b = mix.sum(lambda s: self.molecular_volume(mix, s))
        a = 27 / 64 * mix.sum(lambda s: s.Tc / sqrt(s.pc)) ** 2
        return -mix.density * log1p(-b) - a / mix.T


def on_threads(count, task):
    def call():
        os.environ["ISOCHOR_THREADS"] = str(count)
        task()
        os.environ["ISOCHOR_THREADS"] = "1"

    return call


def compare(title, first, second):
    before, after = best_times({0: first, 1: second}, 60).values()
    row(title, duration(before), duration(after), f"{before / after:.2f}")


def share(title, task):
    """A virtual machine's second core comes and goes. Work that shares nothing shows the rounds in which it is real."""
    numbers, sines = np.linspace(1, 2, 400_000), np.empty((2, 400_000))

    def control_alone():
        np.sin(numbers, sines[0])
        np.sin(numbers, sines[1])

    def control_shared():
        other = pool.submit(np.sin, numbers, sines[1])
        np.sin(numbers, sines[0])
        other.result()

    with ThreadPoolExecutor(1) as pool:
        calls = [control_alone, on_threads(1, task), on_threads(2, task), control_shared]
        control, one, two, shared = np.array(list(all_times(dict(enumerate(calls)), 300).values()))
    gains, is_real = one / two, control / shared > REAL_CORES
    on_real_cores = f"{np.median(gains[is_real]):.2f}" if is_real.any() else "none"
    row(
        title,
        duration(one.min()),
        f"{np.median(gains):.2f}",
        f"{np.median(control / shared):.2f}",
        is_real.sum(),
        on_real_cores,
        1.7,
    )


def main():
    table("Within Isochor", "Task: first against second", "First", "Second", "Ratio")
    built_in = ic.model("srk", ["methane", "decane"])
    own = ic.EOS(built_in.species, [VanDerWaals()])
    state = {"T": Q(300.0, "K"), "p": Q(20.0, "bar"), "z": [0.5, 0.5]}
    assert ic.flash(own, **state).phase_count == ic.flash(built_in, **state).phase_count == 2
    compare(
        "Flash: built-in SRK, a user's van der Waals",
        lambda: ic.flash(built_in, **state),
        lambda: ic.flash(own, **state),
    )

    hexane, gas = ic.model("pc-saft", ["hexane"]), ic.model("pc-saft", ["methane", "butane"])
    T = Q(np.linspace(250, 500, 10_000), "K")
    tasks = {
        "10,000 saturation points": lambda: ic.saturation(hexane, T=T),
        "10,000 flashes": lambda: ic.flash(gas, T=T, p="30 bar", z=[0.5, 0.5]),
    }
    table("Two threads", "Task", "One thread", "Gain", "Control", "Rounds on real cores", "Gain in those", "Target")
    for title, task in tasks.items():
        share(title, task)
