"""What an array gains from a second thread."""

import os
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np

import isochor as ic
from benchmarks.timing import all_times, duration, row, table
from isochor import Q


def on_threads(count, task):
    def call():
        os.environ["ISOCHOR_THREADS"] = str(count)
        task()
        os.environ["ISOCHOR_THREADS"] = "1"

    return call


def share(title, task):
    """Beside a control that shares nothing, which shows what the machine's second core can give."""
    numbers, sines = np.linspace(1, 2, 400_000), np.empty((2, 400_000))

    def control_alone():
        np.sin(numbers, sines[0])
        np.sin(numbers, sines[1])

    def control_shared():
        other = pool.submit(np.sin, numbers, sines[1])
        np.sin(numbers, sines[0])
        other.result()

    with ThreadPoolExecutor(1) as pool:
        calls = dict(enumerate([control_alone, on_threads(1, task), on_threads(2, task), control_shared]))
        control, one, two, shared = np.array(list(all_times(calls, 100, time.perf_counter).values()))
    row(title, duration(np.median(one)), f"{np.median(one / two):.2f}", f"{np.median(control / shared):.2f}")


def main():
    hexane, gas = ic.model("pc-saft", ["hexane"]), ic.model("pc-saft", ["methane", "butane"])
    T = Q(np.linspace(250, 500, 10_000), "K")
    table("Threads", "Task", "One thread", "Gain from a second", "That of NumPy's sines")
    share("10,000 saturation points", lambda: ic.saturation(hexane, T=T))
    share("10,000 flashes", lambda: ic.flash(gas, T=T, p="30 bar", z=[0.5, 0.5]))
