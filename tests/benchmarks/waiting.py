"""What a user waits for, and what grows with the species. Every figure comes from a fresh process."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time

import numpy as np

from benchmarks.timing import duration, row, table

UNIT = "import numpy, scipy.optimize, pint; pint.Quantity(1, 'm')"
FIRST_FLASH = """
import isochor as ic
ic.flash(ic.model("pc-saft", ["methane", "butane"]), T="300 K", p="30 bar", z=[0.5, 0.5])
"""
# Linux only; getrusage would report the parent's peak.
PEAK = "peak = lambda: int(open('/proc/self/status').read().split('VmHWM:')[1].split()[0]) / 1024\n"
MANY_SPECIES = """
import json, time, timeit
n = {count}
species = [
    ic.Species(f"s{{k}}", m=1 + 4 * k / n, sigma="3.8 angstrom", epsilon_k=f"{{150 + 100 * (k / n) ** 0.3}} K")
    for k in range(n)
]
before, start = peak(), time.perf_counter()
eos = ic.model("pc-saft", species)
flash = lambda: ic.flash(eos, T="300 K", p="1.5 bar", z=[1 / n] * n)
assert flash().phase_count == 2
first = time.perf_counter() - start
print(json.dumps([first, min(timeit.repeat(flash, number=1, repeat=max(3, 500 // n))), peak() - before]))
"""
MILLION = """
import json, numpy as np
eos = ic.model("pc-saft", ["methane", "butane"])
T, p = ic.Q(np.linspace(200, 400, 1000)[:, None], "K"), ic.Q(np.linspace(1, 100, 1000), "bar")
ic.flash(eos, T=T[:2], p=p, z=[0.5, 0.5])
before = peak()
splits = ic.flash(eos, T=T, p=p, z=[0.5, 0.5])
grown = peak() - before
assert splits.ok.all()
print(json.dumps([grown, 8 * (2e6 + 3 * int(splits.phase_count.sum())) / 2**20]))
"""


def run(script, cache):
    """Seconds, and what the script printed."""
    on_all_cores = {name: value for name, value in os.environ.items() if name != "ISOCHOR_THREADS"}
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-c", script], env=on_all_cores | {"ISOCHOR_CACHE": cache}, capture_output=True, check=True
    )
    return time.perf_counter() - start, json.loads(done.stdout or "null")


def main():
    with tempfile.TemporaryDirectory() as folder:
        rounds = []
        for cache in (f"{folder}/cache{k}" for k in range(5)):
            rounds.append([run(script, cache)[0] for script in (UNIT, FIRST_FLASH, UNIT, FIRST_FLASH)])
        before, cold, after, warm = np.transpose(rounds)
        units = (before + after) / 2
        table(f"Waiting, in units of {duration(np.median(units))}", "Script", "Time", "Units")
        for state, times in (("warm", warm), ("empty", cold)):
            row(f"Build and flash, {state} cache", duration(np.median(times)), f"{np.median(times / units):.1f}")

        table("PC-SAFT by species", "Species", "First build and flash", "Units", "Memory", "Each flash")
        for count in (5, 10, 20, 50, 100, 500):
            shutil.copytree(cache, own := f"{folder}/{count}")
            unit = run(UNIT, own)[0]
            first, each, memory = run(FIRST_FLASH + PEAK + MANY_SPECIES.format(count=count), own)[1]
            row(count, duration(first), f"{first / unit:.1f}", f"{memory:.0f} MB", duration(each))

        run(FIRST_FLASH + PEAK + MILLION.replace("1000", "10"), cache)  # so that compiling is not counted
        grown, results = run(FIRST_FLASH + PEAK + MILLION, cache)[1]
        print(f"\nA million flashes in one call add {grown:.0f} MB at their peak; the results are {results:.0f} MB.")
