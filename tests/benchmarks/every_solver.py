"""Every public solver with every model that it applies to. There is no peer: the tables show what a call costs."""

import warnings
from functools import partial

import isochor as ic
from benchmarks.timing import best_times, duration, row, table
from isochor import Q
from isochor.math import log1p, sqrt
from plugins.test_model_checks import BUILT_IN
from support.chain_models import alkane, on_lattice

CARBONS = {"propane": 3, "butane": 4, "hexane": 6}
T, Z = Q(400.0, "K"), [0.5, 0.5]
ROUNDS = 5


class VanDerWaals(ic.Contribution):
    """As a user would write it."""

    def molecular_volume(self, mix, s):
        return s.Tc / (8 * s.pc)

    def helmholtz(self, mix):
        b = mix.sum(lambda s: self.molecular_volume(mix, s))
        a = 27 / 64 * mix.sum(lambda s: s.Tc / sqrt(s.pc)) ** 2
        return -mix.density * log1p(-b) - a / mix.T


def of_alkanes(model, names):
    heat = ic.IdealGas(dict.fromkeys(names, "2 J/(g*K)"))
    if model == "a user's":
        return ic.EOS(ic.model("srk", names).species, [VanDerWaals()])
    if model == "gc-pc-saft":
        return ic.model(model, [alkane(name, CARBONS[name]) for name in names], ideal_gas=heat)
    if model == "sanchez-lacombe":
        chains = [on_lattice(name, 1.5 + CARBONS[name], f"{290 + 30 * CARBONS[name]} K") for name in names]
        return ic.model(model, chains, ideal_gas=heat)
    return ic.model(model, names)


def fluid_calls(model):
    pure, pair, three = (of_alkanes(model, names) for names in (["hexane"], ["propane", "hexane"], list(CARBONS)))
    split = ic.flash(pair, T=T, vapor_fraction=0.5, z=Z)
    p, liquid = split.p, pair.state(T=T, p=3 * split.p, z=Z)
    return {
        "`eos.state`": partial(pair.state, T=T, p=p, z=Z),
        "`stability`": partial(ic.stability, liquid),
        "`flash` at T and p": partial(ic.flash, pair, T=T, p=p, z=Z),
        "at p and h": partial(ic.flash, pair, p=p, h=split.h, z=Z),
        "at p and s": partial(ic.flash, pair, p=p, s=split.s, z=Z),
        "at T and density": partial(ic.flash, pair, T=T, density=split.density, z=Z),
        "at u and density": partial(ic.flash, pair, u=split.u, density=split.density, z=Z),
        "at p and vapor fraction": partial(ic.flash, pair, p=p, vapor_fraction=0.5, z=Z),
        "`saturation` at T": partial(ic.saturation, pure, T=T),
        "at p": partial(ic.saturation, pure, p=p / 4),
        "`bubble_point`": partial(ic.bubble_point, pair, T=T, z=Z),
        "`dew_point`": partial(ic.dew_point, pair, T=T, z=Z),
        "`cloud_point`": partial(ic.cloud_point, pair, T=T, z=Z),
        "`cloud_points`": partial(ic.cloud_points, pair, T=T, z=Z),
        "`critical_point`": partial(ic.critical_point, pair, z=Z),
        "`critical_points`": partial(ic.critical_points, pair, z=Z),
        "`spinodal`": partial(ic.spinodal, pair, z=Z),
        "`binodal`": partial(ic.binodal, pair, density=split.density, z=Z),
        "`phase_envelope`": partial(ic.phase_envelope, pair, z=Z),
        "`binary_diagram` at T": partial(ic.binary_diagram, pair, T=T),
        "`binary_diagram` at p": partial(ic.binary_diagram, pair, p=p),
        "`ternary_diagram`": partial(ic.ternary_diagram, three, T=T, p=p),
        "`critical_lines`": partial(ic.critical_lines, pair),
    }


def fluids(models):
    table("Every solver", "Call", *models)
    columns = [best_times(fluid_calls(model), ROUNDS) for model in models]
    for call in columns[0]:
        row(call, *(duration(column[call]) for column in columns))


def other_models(models):
    table("The other models", "Model", "Species", "`eos.state`", "`stability`", "`flash` at T and density")
    for model in models:
        species, options, conditions, _ = BUILT_IN[model]
        eos = ic.model(model, species, **options)
        state = eos.state(**conditions)
        calls = partial(eos.state, **conditions), partial(ic.stability, state)
        calls += (partial(ic.flash, eos, T=state.T, density=state.density, z=state.z),)
        row(model, len(species), *map(duration, best_times(dict(enumerate(calls)), ROUNDS).values()))


def solids_and_membranes():
    table("Solids and membranes", "Call", "Model", "Time")
    pair, at = ic.model("peng-robinson", ["benzene", "naphthalene"], kij={}), {"T": "25 degC", "p": "1 bar"}
    species, options, _, _ = BUILT_IN["manning"]
    rods = ic.model("manning", species, **options)
    outside = rods.state(T=at["T"], densities=Q([0, 1, 1], "mmol/L"))
    for name, model, call in (
        ("`flash` with `solids`", "peng-robinson", partial(ic.flash, pair, z=Z, solids=["naphthalene"], **at)),
        ("`solubility`", "peng-robinson", partial(ic.solubility, pair, "naphthalene", **at)),
        ("`freezing_point`", "peng-robinson", partial(ic.freezing_point, pair, p=at["p"], z=Z)),
        ("`eutectic_diagram`", "peng-robinson", partial(ic.eutectic_diagram, pair, p=at["p"])),
        ("`donnan`", "manning", partial(ic.donnan, rods, outside=outside, retained={"rod": "0.05 mmol/L"})),
    ):
        row(name, model, duration(best_times({name: call}, ROUNDS)[name]))


def main():
    warnings.filterwarnings("ignore", category=ic.IsochorWarning)
    models = ["peng-robinson", "srk", "psrk", "cpa", "pc-saft", "gc-pc-saft", "saft-vr-mie", "sanchez-lacombe"]
    models += ["multiparameter", "a user's"]
    fluids(models)
    other_models([model for model in BUILT_IN if model not in models])
    solids_and_membranes()
