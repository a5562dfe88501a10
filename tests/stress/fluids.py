"""Random mixtures of the kinds whose splits are hard to find, each with the conditions at which they are."""

from typing import NamedTuple

import numpy as np

import isochor as ic
from isochor import Q
from isochor_models.cubic import CovolumeNRTL, HuronVidal
from isochor_models.pc_saft import polymer
from support.chain_models import CH2, CH3, CO, alcohol, alkane, on_lattice


class Case(NamedTuple):
    eos: ic.EOS
    T: tuple[float, float]  # kelvin
    p: tuple[float, float]  # bar
    feeds: np.ndarray  # mole fractions, a row each: feeds are mixed from these


def _model(name, species, **options):
    """With heat capacities, which only have to be plausible."""
    eos = ic.model(name, species, **options)
    return ic.EOS(eos.species, eos.contributions, ideal_gas=ic.IdealGas(dict.fromkeys(eos.names, "2 J/(g*K)")))


def _pick(rng, options):
    return options[rng.integers(len(options))]


def _some(rng, names, count):
    return [str(name) for name in rng.choice(names, count, replace=False)]


def _random_kij(rng, names, highest=0.1):
    return {(a, b): rng.uniform(-0.03, highest) * (rng.random() < 0.6) for k, a in enumerate(names) for b in names[:k]}


# The light species, its critical temperature and pressure, its partners, and their usual kij. Which of the types II to
# V of van Konynenburg and Scott a pair has depends on the partner's size and on kij.
_ASYMMETRIC = [
    ("methane", 191, 46, ["pentane", "hexane", "heptane", "decane", "toluene", "cyclohexane"], (0.0, 0.06)),
    ("methane", 191, 46, ["carbon dioxide", "sulfur dioxide", "dimethyl ether"], (0.04, 0.14)),
    ("ethane", 305, 49, ["hexadecane", "eicosane", "ethanol", "1-butanol", "methanol"], (0.0, 0.07)),
    ("ethylene", 282, 50, ["dodecane", "hexadecane", "eicosane"], (0.0, 0.06)),
    ("carbon dioxide", 304, 74, ["octane", "decane", "dodecane", "hexadecane", "eicosane"], (0.07, 0.15)),
    ("carbon dioxide", 260, 40, ["ethane", "propane", "butane", "hexane"], (0.1, 0.2)),
    ("nitrogen", 126, 34, ["ethane", "propane", "ethylene"], (0.02, 0.09)),
]


def _asymmetric(rng, heavies):
    light, Tc, pc, partners, kij = _pick(rng, _ASYMMETRIC)
    others = _some(rng, partners, heavies)
    pairs = {(light, other): rng.uniform(*kij) for other in others}
    eos = _model(_pick(rng, ["peng-robinson", "srk", "pc-saft"]), [light, *others], kij=pairs)
    heavy = np.column_stack([rng.uniform(0, 4, 4), rng.dirichlet(np.ones(heavies), 4)])
    return Case(eos, (0.78 * Tc, 1.2 * Tc), (0.2 * pc, 8 * pc), np.vstack([np.eye(heavies + 1)[0] + 1e-4, heavy]))


def binary(rng):
    return _asymmetric(rng, 1)


def ternary(rng):
    return _asymmetric(rng, 2)


# Molar mass, Tc, pc and omega of the cuts of the Maljamar separator oil (Li and Firoozabadi 2012), with our masses.
_CUTS = np.array([
    [89.9, 516.7, 28.8, 0.265], [125.7, 590.0, 23.7, 0.364], [174.4, 668.6, 18.6, 0.499], [240.3, 745.8, 14.8, 0.661],
    [336.1, 812.7, 12.0, 0.877], [536.7, 914.9, 8.5, 1.279],
])  # fmt: skip


def _cut(rng, number, place):
    M, Tc, pc, omega = (np.interp(place, range(6), column) * rng.normal(1, 0.02) for column in _CUTS.T)
    return ic.Species(f"cut {number}", molar_mass=Q(M, "g/mol"), Tc=Q(Tc, "K"), pc=Q(pc, "bar"), omega=omega)


def oil(rng):
    """CO2, a rich gas or a sour gas, injected into an oil of two to six cuts."""
    injected = _pick(rng, [["carbon dioxide"]] * 3 + [["carbon dioxide", "hydrogen sulfide"], ["ethane", "propane"]])
    light = _some(rng, ["methane", "nitrogen", "butane"], rng.integers(3))
    places = np.sort(rng.uniform(0, 5, rng.integers(2, 7)))
    cuts = [_cut(rng, k, place) for k, place in enumerate([*places[:-1], rng.uniform(3, 5)])]
    usual = {"carbon dioxide": rng.uniform(0.08, 0.13), "hydrogen sulfide": 0.05, "nitrogen": 0.1, "methane": 0.04}
    names = [*injected, *light]
    kij = {(name, cut.name): usual.get(name, rng.uniform(0, 0.05)) for name in names for cut in cuts}
    kij |= {(injected[0], name): 0.1 * (injected[0] != "ethane") for name in names[1:]}
    gas = np.concatenate([[1], rng.uniform(0, 0.25, len(names) - 1) ** 1.5, np.full(len(cuts), 1e-5)])
    stock = np.concatenate([np.zeros(len(injected)), rng.uniform(0, 0.3, len(light)), rng.dirichlet([3] * len(cuts))])
    eos = _model(_pick(rng, ["peng-robinson"] * 3 + ["srk"]), [*names, *cuts], kij=kij)
    return Case(eos, (280, 330), (40, 160), np.array([gas + share * stock for share in (0.005, 0.05, 0.2, 0.7)]))


def flooded_oil(rng):
    """The same with far more of the gas, just above its critical point, where a liquid rich in it hides."""
    case = oil(rng)
    gas, stock = case.feeds[0], case.feeds[-1] - case.feeds[0]
    return case._replace(
        T=(298, 318), p=(55, 100), feeds=np.array([gas + share * stock for share in (0.02, 0.06, 0.15)])
    )


def sour_gas(rng):
    names = ["methane", "hydrogen sulfide", *_some(rng, ["carbon dioxide", "nitrogen", "ethane"], rng.integers(4))]
    kij = _random_kij(rng, names) | {("hydrogen sulfide", "methane"): rng.uniform(0.05, 0.1)}
    feeds = rng.dirichlet([2, 1.5] + [0.7] * (len(names) - 2), 5)
    return Case(_model("peng-robinson", names, kij=kij), (140, 260), (3, 200), feeds)


_HYDROCARBONS = ["methane", "ethane", "propane", "butane", "pentane", "hexane", "octane", "decane", "hexadecane"]


def water_with_hydrocarbons(rng):
    names = ["water", *_some(rng, [*_HYDROCARBONS, "toluene", "carbon dioxide", "nitrogen"], rng.integers(1, 6))]
    model = _pick(rng, ["peng-robinson", "pc-saft"])
    kij = {("water", name): rng.uniform(0, 0.5 if model == "peng-robinson" else 0.1) for name in names[1:]}
    return Case(_model(model, names, kij=kij), (280, 660), (0.5, 600), rng.dirichlet([0.7] * len(names), 5) + 1e-6)


def associating(rng):
    names = _some(rng, ["water", "methanol", "ethanol", "1-butanol", "acetic acid"], rng.integers(1, 3))
    names += _some(rng, ["hexane", "cyclohexane", "decane", "toluene", "acetone", "propane"], rng.integers(1, 3))
    eos = _model("pc-saft", names, kij=_random_kij(rng, names, 0.07))
    return Case(eos, (250, 480), (0.1, 200), rng.dirichlet([1] * len(names), 5))


def many_species(rng):
    names = _some(rng, [*_HYDROCARBONS, "nitrogen", "carbon dioxide", "methanol"], rng.integers(4, 11))
    eos = _model(_pick(rng, ["peng-robinson", "srk", "pc-saft"]), names, kij=_random_kij(rng, names))
    return Case(eos, (170, 650), (1e-3, 1000), rng.dirichlet([_pick(rng, [0.3, 2])] * len(names), 5) + 1e-12)


def reservoir_fluid(rng):
    """Gases over many close cuts, at times with water. The heaviest cuts dislike methane, as asphaltenes do."""
    gases = ["carbon dioxide", "methane", "nitrogen", "ethane", "propane", _pick(rng, ["water", "butane", "butane"])]
    places = np.sort(rng.uniform(0, 5, _pick(rng, [6, 14, 24])))
    cuts = [_cut(rng, k, place) for k, place in enumerate(places)]
    usual = {"carbon dioxide": rng.uniform(0.08, 0.13), "nitrogen": 0.1, "water": 0.5}
    kij = {(gas, cut.name): usual.get(gas, 0.0) for gas in gases for cut in cuts}
    dislike = rng.uniform(0, 0.25)
    kij |= {("methane", cut.name): dislike * (place / 5) ** 3 for cut, place in zip(cuts, places, strict=True)}
    kij |= {(gases[0], gas): 0.1 for gas in gases[1:]} | {(gases[5], g): usual.get(gases[5], 0) for g in gases[1:5]}
    gas = np.concatenate([rng.dirichlet([_pick(rng, [0.3, 10]), 1, 0.1, 0.3, 0.3, 0.3]) + 1e-9, 0 * places])
    stock = np.concatenate([np.zeros(6), rng.dirichlet(3 * np.exp(-rng.uniform(0, 0.6) * places)) + 1e-12])
    eos = _model(_pick(rng, ["peng-robinson", "srk"]), [*gases, *cuts], kij=kij)
    T, p = _pick(rng, [((280, 330), (40, 160)), ((170, 260), (10, 200)), ((300, 650), (10, 700))])
    return Case(eos, T, p, np.array([gas + share * stock for share in (0.005, 0.05, 0.2, 0.7)]))


def graded_solvents(rng):
    """Each is nearly the twin of its neighbours in one or two polarities, so that only the outermost may demix."""
    count, strength = _pick(rng, [8, 20]), rng.uniform(0.1, 0.5)
    cuts = [_cut(rng, k, place) for k, place in enumerate(rng.uniform(0, _pick(rng, [0.1, 2]), count))]
    polarity = rng.random((count, _pick(rng, [1, 2]))) ** _pick(rng, [1, 3])
    apart = strength * ((polarity[:, None] - polarity) ** 2).mean(axis=2)
    kij = {(a.name, b.name): apart[i, j] for i, a in enumerate(cuts) for j, b in enumerate(cuts[:i])}
    feeds = rng.dirichlet([_pick(rng, [0.2, 1])] * count, 5) + 1e-12
    return Case(_model("peng-robinson", cuts, kij=kij), (150, 600), (0.1, 100), feeds)


def pure(rng):
    model, names = _pick(rng, [("peng-robinson", ["helium", "hydrogen"]), ("srk", ["neon"]), ("pc-saft", ["ethanol"])])
    eos = _model(model, [_pick(rng, [*names, *names, "methane", "decane", "water"])])
    critical = ic.critical_point(eos)
    Tc, pc = critical.T.m_as("K"), critical.p.m_as("bar")
    return Case(eos, (0.5 * Tc, 1.05 * Tc), (0.01 * pc, 2 * pc), np.ones((1, 1)))


# A solvent, its critical temperature, the polymers that it dissolves, and the pressures at which it does.
_SOLVENTS = [
    ("pentane", 470, ["HDPE", "PP", "PIB"], 400),
    ("hexane", 508, ["HDPE", "LDPE", "PP"], 400),
    ("butane", 425, ["HDPE", "PP"], 600),
    ("propane", 400, ["LDPE", "PP"], 1500),
    ("cyclohexane", 554, ["PS", "PIB"], 400),
]


def _solution(rng, samples):
    solvent, Tc, polymers, highest = _pick(rng, _SOLVENTS)
    chains = [polymer(_pick(rng, polymers), sample) for sample in samples]
    if len(chains) > 1:
        chains = [chain.replace(f"chain {k}") for k, chain in enumerate(chains)]
    eos = _model("pc-saft", [solvent, *chains], kij={(solvent, c.name): rng.uniform(-0.005, 0.01) for c in chains})
    shares = [[1 - w, *(w * rng.dirichlet([2] * len(chains)))] for w in (3e-4, 0.01, 0.03, 0.08, 0.15, 0.4)]
    feeds = [eos.state(T="500 K", density="1 kg/m**3", w=w).z for w in shares]
    return Case(eos, (0.85 * Tc, 1.06 * Tc), (5, highest), np.array(feeds))


def polymer_solution(rng):
    return _solution(rng, [Q(10 ** rng.uniform(0.3, 3), "kg/mol") for _ in range(rng.integers(1, 4))])


def polymer_family(rng):
    mean = 10 ** rng.uniform(0.3, 2.3)
    if rng.random() < 0.5:
        sample = ic.distributions.SchulzZimm(number_mean=Q(mean, "kg/mol"), dispersity=1 + 10 ** rng.uniform(-1.3, 0.4))
    else:  # as from a GPC trace with one peak or two
        x = np.linspace(-2.3, rng.uniform(2, 4.6), 40)
        weights = np.exp(-(x**2) / 0.8) + rng.random() ** 2 * np.exp(-((x - 2.5) ** 2) / 0.6)
        sample = ic.distributions.Tabulated(Q(min(mean, 50) * np.exp(x), "kg/mol"), weights, by="weight")
    return _solution(rng, [sample])


def blend(rng):
    """Chains on a lattice, from compressible to a millionth of the sites empty; chi N is critical near 400 K."""
    lengths = 10 ** rng.uniform(1, 3, rng.integers(2, 4))
    chains = [on_lattice(f"c{k}", m) for k, m in enumerate(lengths)]
    kij = {
        (a.name, b.name): rng.uniform(0.7, 1.4) * 0.2 * (a.m**-0.5 + b.m**-0.5) ** 2
        for k, a in enumerate(chains)
        for b in chains[:k]
    }
    feeds = rng.dirichlet([1] * len(chains), 5) / lengths
    return Case(_model("sanchez-lacombe", chains, kij=kij), (330, 500), (300, 32000), feeds)


def molten_salts(rng):
    """Charged spheres in a continuum, about their critical points."""
    charges = _pick(rng, [(1, -1), (2, -1), (1, 1, -1), (1, 2, -1), (1, 2, -1, -1)])
    ions = [
        ic.Species(f"ion {k}", sigma=Q(rng.uniform(3, 5.5), "angstrom"), charge=charge, molar_mass="40 g/mol")
        for k, charge in enumerate(charges)
    ]
    z = np.array(charges)
    feeds = rng.dirichlet([1] * len(z), 4)
    feeds[:, z < 0] *= ((feeds @ z.clip(0)) / (feeds @ (-z).clip(0)))[:, None]
    return Case(_model("msa", ions, permittivity=10), (240, 400 * max(charges)), (0.003, 30), feeds)


_PERMITTIVITIES = {
    "nitrogen": 1.0, "methane": 1.0, "carbon dioxide": 1.4, "hexane": 1.9, "toluene": 2.4, "1-butanol": 17.5,
    "ethanol": 24.3, "methanol": 32.6,
}  # fmt: skip


def brine(rng):
    names = _some(rng, list(_PERMITTIVITIES), rng.integers(3))
    others = [ic.model("pc-saft", [name]).species[0].replace(permittivity=_PERMITTIVITIES[name]) for name in names]
    salt = [_pick(rng, ["Li+", "Na+", "K+"]), _pick(rng, ["Cl-", "Br-"])]
    feeds = [[55.5, m, m, *10 ** rng.uniform(-1.5, 1.5, len(names))] for m in 10 ** rng.uniform(-2, 0.3, 4)]
    return Case(_model("epc-saft", ["water", *salt, *others], kij={}), (285, 372), (1, 200), np.array(feeds))


def mie(rng):
    light, Tc, pc = _pick(rng, [("methane", 191, 46), ("carbon dioxide", 304, 74), ("water", 400, 30)])
    partners = ["propane", "hexane", "decane", "pentadecane"]
    names = [light, *_some(rng, partners, rng.integers(1, 3))]
    eos = _model("saft-vr-mie", names, kij=_random_kij(rng, names, 0.08))
    feeds = rng.dirichlet([3] + [0.5] * (len(names) - 1), 5) + 1e-6
    return Case(eos, (0.8 * Tc, 1.6 * Tc), (0.1 * pc, 8 * pc), feeds)


def inhibited_gas(rng):
    """Water, an alcohol or a glycol, and hydrocarbons, with CPA."""
    names = _some(rng, ["water", "methanol", "ethanol", "ethylene glycol", "triethylene glycol"], rng.integers(1, 3))
    names += _some(rng, ["methane", "carbon dioxide", "propane", "heptane", "toluene"], rng.integers(1, 3))
    eos = _model("cpa", names, kij=_random_kij(rng, names, 0.1), combining=_pick(rng, ["CR-1", "Elliott"]))
    return Case(eos, (260, 560), (0.5, 400), rng.dirichlet([1] * len(names), 5))


def excess_energy_mixing(rng):
    names = _some(rng, ["water", "methanol", "ethanol", "acetone"], rng.integers(1, 3))
    names += _some(rng, ["methane", "carbon dioxide", "propane", "hexane", "toluene"], rng.integers(1, 3))
    if rng.random() < 0.5:
        eos = _model("psrk", names)
    else:
        g = {
            pair: Q(rng.uniform(-100, 1300), "K") for name in names[1:] for pair in [(names[0], name), (name, names[0])]
        }
        excess = CovolumeNRTL(g, alpha={(names[0], name): rng.uniform(0.1, 0.4) for name in names[1:]})
        eos = _model("peng-robinson", names, alpha="twu", volume_translation=True, mixing=HuronVidal(excess), kij={})
    return Case(eos, (270, 560), (0.5, 400), rng.dirichlet([1] * len(names), 5))


def groups(rng):
    ketone = ic.Species("ketone", beads=[CH3, CO, (rng.uniform(0.5, 3), CH2), CH3])
    polar = _pick(rng, [ketone, alcohol("alcohol", rng.uniform(1.1, 3))])
    species = [polar, alkane("light", rng.uniform(2.5, 6)), alkane("heavy", 10 ** rng.uniform(1, 2.3))]
    eos = _model(
        "gc-pc-saft", species, kij={("CH2", polar.beads[1 if polar is ketone else 2].name): rng.uniform(0, 0.05)}
    )
    return Case(eos, (260, 600), (0.5, 300), rng.dirichlet([2, 2, 0.2], 5) + 1e-6)


# Fluids for whose every pair there are parameters, with the temperatures and pressures at which they split.
_REFERENCE_MIXTURES = [
    (["methane", "ethane", "propane", "nitrogen", "CO2"], [6, 1, 0.5, 1, 0.7], (170, 270), (10, 130)),
    (["methane", "butane"], [3, 1], (170, 400), (5, 160)),
    (["carbon dioxide", "nitrogen"], [3, 1], (220, 305), (10, 200)),
    (["R32", "R1234yf"], [1, 1], (230, 370), (1, 65)),
]


def reference_equations(rng):
    names, weights, T, p = _pick(rng, _REFERENCE_MIXTURES)
    return Case(ic.model("multiparameter", names), T, p, rng.dirichlet(weights, 5) + 1e-6)


# Each with its share of the states.
KINDS = {
    binary: 5, ternary: 2, oil: 3, flooded_oil: 2, sour_gas: 1, water_with_hydrocarbons: 2, associating: 2,
    many_species: 1, pure: 1, polymer_solution: 2, polymer_family: 1, blend: 1, molten_salts: 1, brine: 1,
    mie: 1, inhibited_gas: 1, excess_energy_mixing: 1, groups: 1, reference_equations: 1,
    reservoir_fluid: 1, graded_solvents: 1,
}  # fmt: skip
