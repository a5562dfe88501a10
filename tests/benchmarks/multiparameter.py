"""Flashes of reference equations against CoolProp's, by its quickest interface, at the same random states."""

import warnings

import numpy as np
from CoolProp import CoolProp as cp

import isochor as ic
from benchmarks.timing import best_times, duration, ratio, row, table
from isochor import Q

GAS = {"methane": 0.85, "ethane": 0.07, "propane": 0.04, "n-Butane": 0.02, "nitrogen": 0.02}
CASES = {  # composition, range of T in K and of p in bar, and the number of states
    "water": ({"water": 1.0}, (280, 900), (0.1, 500), 100),
    "CO2": ({"CO2": 1.0}, (230, 500), (1, 300), 100),
    "R134a": ({"R134a": 1.0}, (230, 450), (0.5, 60), 100),
    "R32 and R1234yf": ({"R32": 0.7, "R1234yf": 0.3}, (230, 400), (1, 40), 10),
    "natural gas of 5": (GAS, (180, 300), (5, 100), 10),
}


def compare(label, kind, eos, z, peer, points):
    """The points are arguments of `flash`. Those at which CoolProp fails are left out."""
    pair, keys = (cp.PT_INPUTS, "pT") if kind == "TP" else (cp.HmolarP_INPUTS, "hp")
    kept = []
    for point in points:
        try:
            peer.update(pair, *(point[key].m for key in keys))
            kept.append(point)
        except ValueError:
            pass
    numbers = [[point[key].m for key in keys] for point in kept]
    arrays = {key: Q(np.array([point[key].m for point in kept]), kept[0][key].units) for key in keys}
    pairs = [[point[key] for key in keys] for point in kept]
    singly = {
        "TP": lambda: [ic.flash(eos, p=p, T=T, z=z) for p, T in pairs],
        "PH": lambda: [ic.flash(eos, h=h, p=p, z=z) for h, p in pairs],
    }
    calls = {
        "peer": lambda: [peer.update(pair, first, second) for first, second in numbers],
        "single": singly[kind[:2]],
        "array": lambda: ic.flash(eos, z=z, **arrays),
    }
    times = best_times(calls, rounds=40 if len(z) == 1 else 4)
    ratios = (ratio(times["peer"] / times[name]) for name in ("single", "array"))
    row(label, kind, duration(times["single"] / len(kept)), duration(times["peer"] / len(kept)), *ratios)


def main():
    warnings.filterwarnings("ignore", ".*stated range")
    table("Reference equations", "Fluid", "Flash", "Isochor", "CoolProp", "Times as fast", "In an array")
    rng = np.random.default_rng(0)
    for label, (feed, temperatures, pressures, count) in CASES.items():
        eos, z = ic.model("multiparameter", list(feed)), list(feed.values())
        peer = cp.AbstractState("HEOS", "&".join(feed))
        peer.set_mole_fractions(z)
        T, p = rng.uniform(*temperatures, count).tolist(), np.exp(rng.uniform(*np.log(pressures), count)).tolist()
        states = [{"T": Q(t, "K"), "p": Q(1e5 * bar, "Pa")} for t, bar in zip(T, p, strict=True)]
        compare(label, "TP", eos, z, peer, states)
        compare(label, "PH", eos, z, peer, [{"p": at["p"], "h": ic.flash(eos, z=z, **at).h} for at in states])
        if len(z) == 1:
            boiling = rng.uniform(temperatures[0], 0.98 * peer.T_critical(), count)
            splits = [ic.flash(eos, T=Q(t, "K"), vapor_fraction=rng.random()) for t in boiling]
            compare(label, "PH, boiling", eos, z, peer, [{"p": split.p, "h": split.h} for split in splits])
