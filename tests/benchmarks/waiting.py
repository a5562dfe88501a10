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
import json, time, timeit, warnings
n = {count}
chains = lambda **more: [
    ic.Species(f"s{{k}}", m=1 + 4 * k / n, sigma="3.8 angstrom", epsilon_k=f"{{150 + 100 * (k / n) ** 0.3}} K", **more)
    for k in range(n)
]
warnings.simplefilter("ignore")  # of pairs without a kij, and of slow flashes
ic.model("pc-saft", ["water", "methanol"]).state(T="300 K", p="1 bar", z=[1, 1])
before, start, z = peak(), time.process_time(), [1 / n] * n
eos = {model}
state, flash = lambda: eos.state(T="300 K", p="100 bar", z=z), lambda: ic.flash(eos, T="{T} K", p="1.5 bar", z=z)
state()
first, repeats = time.process_time() - start, max(1, 300 // n)
times = [min(timeit.repeat(call, number=1, repeat=repeats, timer=time.process_time)) for call in (state, flash)]
print(json.dumps([first, *times, peak() - before]))
"""
# Each model, the temperature of a flash that splits, and the numbers of species.
MIXTURES = {
    "PC-SAFT, nonpolar chains": ("ic.model('pc-saft', chains())", 300, (5, 20, 100, 500)),
    "PC-SAFT, real substances": (
        "ic.model('pc-saft', [*ic.substances('pc-saft')][:n])",
        400,
        (5, 20, 50, 100, 200, 500),
    ),
    "SAFT-VR Mie, chains": ("ic.model('saft-vr-mie', chains(lr=15, la=6))", 300, (5, 20, 100)),
}
WARM_UP = """
for names in (["water", "methanol"], ["water", "methanol", "hexane"]):
    ic.flash(ic.model("pc-saft", names, kij={}), T="330 K", p="1 bar", z=[1] * len(names))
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


def many_species(cache):
    """With the solvers in the cache, and none of these kernels."""
    run(FIRST_FLASH + WARM_UP, cache)
    table("Many species", "Model", "Species", "Build and first state", "Memory", "Each state", "Each flash")
    for name, (model, T, counts) in MIXTURES.items():
        for count in counts:
            with tempfile.TemporaryDirectory() as folder:
                shutil.copytree(cache, own := f"{folder}/cache")
                script = FIRST_FLASH + PEAK + MANY_SPECIES.format(count=count, model=model, T=T)
                first, state, flash, memory = run(script, own)[1]
            row(name, count, duration(first), f"{memory:.0f} MB", duration(state), duration(flash))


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

        many_species(cache)

        run(FIRST_FLASH + PEAK + MILLION.replace("1000", "10"), cache)  # so that compiling is not counted
        grown, results = run(FIRST_FLASH + PEAK + MILLION, cache)[1]
        print(f"\nA million flashes in one call add {grown:.0f} MB at their peak; the results are {results:.0f} MB.")
