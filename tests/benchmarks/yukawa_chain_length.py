"""Times a 1,000-bead Yukawa chain against a 16-bead one."""

from functools import partial

import isochor as ic
from benchmarks.timing import best_times, duration, row, table
from isochor import Q

ONE = [ic.Tail(z="1.8 1/angstrom", epsilon="1 K")]
TAILS = {"one tail": ONE, "two tails": [*ONE, ic.Tail(z="4 1/angstrom", epsilon="-0.3 K")]}
SPECIES = {
    "m=": lambda m: ic.Species("chain", m=m, sigma="1 angstrom"),
    "beads=": lambda m: ic.Species("chain", beads=[ic.Bead(sigma="1 angstrom")] * m),
}


def solve(eos):
    return eos.state(T="5 K", p=Q(1e8, "Pa")).a_res


def build_and_solve(species, tails):
    return solve(ic.model("yukawa-chain", [species], tails=tails))


def main():
    table("Yukawa chains", "Model", "Task", "16 beads", "1,000 beads", "Ratio")
    for name, tails in TAILS.items():
        for form, species in SPECIES.items():
            tasks = {
                "build and solve": {m: partial(build_and_solve, species(m), tails) for m in (16, 1000)},
                "state at T and p": {
                    m: partial(solve, ic.model("yukawa-chain", [species(m)], tails=tails)) for m in (16, 1000)
                },
            }
            for task, calls in tasks.items():
                short, long = best_times(calls, 5).values()
                row(f"{name}, {form}", task, duration(short), duration(long), f"{long / short:.2f}")
