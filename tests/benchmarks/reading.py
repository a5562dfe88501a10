"""Every public property of each kind of batch: the time of reading it first, over that of solving the batch.

`python -m benchmarks.reading WORD ...` lists each property of the batches whose titles hold one of the words.
"""

import sys
import time
import warnings
from collections import defaultdict
from functools import cache, cached_property, partial
from operator import attrgetter
from statistics import median

import numpy as np

import isochor as ic
from benchmarks.timing import duration, ratio, row, table
from isochor import Q
from isochor.adapters import PropertyPackage
from isochor_models.pc_saft import polymer

POINTS, FEW_POINTS, ROUNDS = 5000, 500, 5
SAMPLE, PATIENCE = 20, 0.3  # what takes this many seconds for a whole batch is timed on so many of its points
MODELS = "peng-robinson", "pc-saft"
ALKANES, GAS = ("methane", "ethane", "propane", "butane", "pentane"), np.array([0.6, 0.1, 0.1, 0.1, 0.1])
# The columns, each with the ends of the names that it covers. All else is thermodynamic.
GROUPS = {
    "cp, sound of a split": ("split.cv", "split.cp", "split.speed_of_sound"),
    "`terms`": ("a_res of terms",),
    "Transport": ("viscosity", "thermal_conductivity", "thermalConductivity"),
    "Activity": ("ln_gamma",),
    "Tension": ("surface_tension",),
    "`to_dataframe`": ("to_dataframe",),
}


@cache
def fluid(model, *names):
    return ic.model(model, list(names), kij={})


def kelvins(low, high, count=POINTS):
    return Q(np.linspace(low, high, count), "K")


def usual_batches(model):
    gas, pure = fluid(model, *ALKANES), fluid(model, "propane")
    yield "States at T and p", partial(gas.state, T=kelvins(300, 400), p="200 bar", z=GAS)
    yield "States at T and density", partial(gas.state, T=kelvins(350, 450), density="8 mol/L", z=GAS)
    densities = Q(np.linspace(1, 8, POINTS)[:, None] * GAS, "mol/L")
    yield "States at `densities`", partial(gas.state, T="400 K", densities=densities)
    flashes = partial(ic.flash, gas, p="20 bar", z=GAS)
    yield "TP flashes", partial(flashes, T=kelvins(250, 330))
    ends = flashes(T=kelvins(250, 330, 2))
    yield "PH flashes", partial(flashes, h=Q(np.linspace(*ends.h.m, POINTS), ends.h.u))
    yield "Flashes at T and density", partial(ic.flash, gas, T=kelvins(250, 330), density="2 mol/L", z=GAS)
    yield "Bubble points", partial(ic.bubble_point, gas, T=kelvins(200, 280), z=GAS)
    yield "Dew points", partial(ic.dew_point, gas, T=kelvins(250, 330), z=GAS)
    yield "Saturation", partial(ic.saturation, pure, T=kelvins(200, 350))


def special_batches():
    masses = ic.distributions.SchulzZimm(number_mean="20 kg/mol", dispersity=2, maximum="400 kg/mol")
    solution, T = ic.model("pc-saft", ["pentane", polymer("HDPE", masses)]), kelvins(450, 470, FEW_POINTS)
    yield "States of a family", "pc-saft", partial(solution.state, T=T, p="200 bar", w=[0.9, 0.1])
    yield "TP flashes of a family", "pc-saft", partial(ic.flash, solution, T=T, p="50 bar", w=[0.9, 0.1])
    brine, T = ic.model("epc-saft", ["water", "Na+", "Cl-"]), kelvins(378, 381, FEW_POINTS)
    yield "States of a brine", "epc-saft", partial(brine.state, T=T, p="5 bar", z=[50, 1, 1])
    yield "TP flashes of a brine", "epc-saft", partial(ic.flash, brine, T=T, p="1.15 bar", z=[50, 1, 1])


def properties_of(kind):
    names = (name for name in dir(kind) if isinstance(getattr(kind, name), property | cached_property))
    return [name for name in names if name[0] != "_" and name not in ("names", "phases", "parent", "shadow")]


def readers_of(result):
    """By name. What is no number is read down to one."""
    readers = {"to_dataframe": ic.to_dataframe}
    state = result if isinstance(result, ic.State) else result.phases[0]
    term, is_charged = next(iter(state.terms)), "Na+" in state.names
    own = {name: attrgetter(name) for name in properties_of(ic.State) if name not in ("terms", "per_mass")}
    own["per_mass.h"] = attrgetter("per_mass.h")
    own["a_res of terms"] = lambda states: states.terms[term].a_res
    own["ln_gamma"] = lambda states: (
        (
            states.activity("molal", solvent="water")
            if is_charged
            else states.activity("mole fraction", reference="pure liquid")
        ).ln_gamma
    )
    if result is state:
        return readers | own
    paths = [name + ".h" * (name == "per_mass") for name in properties_of(type(result))]
    readers |= {f"split.{path}": attrgetter(path) for path in paths}
    return readers | {f"phases.{name}": lambda batch, read=read: read(batch.phases) for name, read in own.items()}


def seconds(call, *arguments):
    start = time.process_time()
    call(*arguments)
    return time.process_time() - start


def reading_time(batch, read):
    """None if the batch has no such property. A copy of a batch has evaluated nothing yet."""
    sample = np.linspace(0, len(batch) - 1, SAMPLE).astype(int)
    try:
        read(batch[sample])
    except ic.IsochorError:
        return None
    half, whole = (min(seconds(read, batch[places]) for _ in range(3)) for places in (sample[::2], sample))
    if min(2 * half, whole) * len(batch) / SAMPLE > PATIENCE and whole > 1.6 * half:
        return whole * len(batch) / SAMPLE
    return min(seconds(read, batch[:]) for _ in range(ROUNDS))


def of_batch(solve):
    """The time of solving one point, and each property's ratio."""
    batch = solve()
    assert batch.ok.all()
    solving = min(seconds(solve) for _ in range(ROUNDS))
    times = {name: reading_time(batch, read) for name, read in readers_of(batch[0]).items()}
    return solving / len(batch), {name: own / solving for name, own in times.items() if own is not None}


def of_package(model):
    """A package solves and reads in one call, so each property counts by what it adds to the molecular weight."""
    package, T = PropertyPackage(fluid(model, *ALKANES)), kelvins(300, 400).m

    def timed(name):
        return seconds(package.single_phase, name, T, 2e7, GAS)

    rounds = [{name: timed(name) for name in package.single_phase_properties} for _ in range(ROUNDS)]
    times = {name: min(own[name] for own in rounds) for name in rounds[0]}
    solving = min(own for name, own in times.items() if name.startswith("molecularWeight"))
    return solving / POINTS, {name: max(own / solving - 1, 0) for name, own in times.items()}


def surveys():
    """By title: one for each model."""
    found = defaultdict(dict)
    for model in MODELS:
        for title, solve in usual_batches(model):
            found[title][model] = partial(of_batch, solve)
        found["`PropertyPackage`"][model] = partial(of_package, model)
    for title, model, solve in special_batches():
        found[title][model] = partial(of_batch, solve)
    return found


def main(words=()):
    """Each cell is the largest ratio of its properties and of the models."""
    table("Reading a batch", "Batch", "Solving a point", "Thermodynamic: median", "worst", *GROUPS)
    for title, by_model in surveys().items():
        if words and not any(word in title for word in words):
            continue
        with warnings.catch_warnings(action="ignore", category=ic.IsochorWarning):
            times, ratios = zip(*(survey() for survey in by_model.values()), strict=True)
        worst = {name: max(own[name] for own in ratios) for name in ratios[0]}
        groups = [[own for name, own in worst.items() if name.endswith(ends)] for ends in GROUPS.values()]
        rest = [own for name, own in worst.items() if not name.endswith(sum(GROUPS.values(), ()))]
        cells = [ratio(median(rest)), *(ratio(max(group)) if group else "" for group in (rest, *groups))]
        row(title, ", ".join(map(duration, times)), *cells)
        for model, own in zip(by_model, ratios, strict=True) if words else ():
            print(f"{model}:", ", ".join(f"{name} {ratio(own[name])}" for name in sorted(own, key=own.get)[::-1]))


if __name__ == "__main__":
    main(sys.argv[1:])
