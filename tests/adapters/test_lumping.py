"""Families as pseudo-components. IDAES's share is in `test_idaes`."""

import math
import pickle

import numpy as np
import pytest
import thermo
from tespy.components import SimpleHeatExchanger, Sink, Source
from tespy.connections import Connection
from tespy.networks import Network

import isochor as ic
from isochor import Q
from isochor.adapters.tespy import IsochorWrapper
from isochor.adapters.thermo import IsochorFlash
from isochor_models import pc_saft
from support.polydisperse_fluids import polyethylene

D = ic.distributions
GAMMA = D.SchulzZimm(number_mean="20 kg/mol", dispersity=2)
FEED = {"w": [0.95, 0.05]}


def solution(masses=GAMMA, **options):
    return ic.model("pc-saft", ["pentane", polyethylene(masses)], kij={("PE", "pentane"): 0.003}, **options)


@pytest.fixture(scope="module")
def lumping():
    gas = ic.IdealGas({"PE": "2.2 J/(g*K)"})
    eos = solution(ideal_gas=gas)
    return eos, ic.lump(eos, 3, T="460 K", **FEED)


def test_the_members_keep_the_moments_of_an_exponential_distribution(lumping):
    _, lumped = lumping
    masses = np.array([species.molar_mass.m_as("kg/mol") for species in lumped.eos.species[1:]])
    shares = lumped.z[1:] / lumped.z[1:].sum()
    assert [shares @ (masses / 20) ** k for k in range(6)] == pytest.approx(list(map(math.factorial, range(6))))
    assert lumped.eos.state(T="460 K", p="200 bar", z=lumped.z).w[0] == pytest.approx(0.95, rel=1e-12)
    rows = pickle.loads(pickle.dumps(lumped)).composition(z=[[1, 0], [0, 1]])
    assert rows == pytest.approx(np.array([[1, 0, 0, 0], [0, *shares]]))


def test_the_shift_is_that_of_the_cloud_point(lumping):
    eos, lumped = lumping
    exact = ic.cloud_point(eos, T="460 K", **FEED).p
    assert abs(lumped.cloud_point_shift) < 1e-5 * exact
    mean = ic.model("pc-saft", ["pentane", polyethylene(GAMMA).member("20 kg/mol")], kij={("PE", "pentane"): 0.003})
    for given, name in (({"T": "460 K"}, "p"), ({"p": "150 bar"}, "T")):
        before, after = (getattr(ic.cloud_point(own, **given, **FEED), name) for own in (eos, mean))
        shift = ic.lump(eos, 1, **given, **FEED).cloud_point_shift
        assert (shift / (after - before)).m_as("") == pytest.approx(1, rel=1e-6)


def test_the_property_package_splits_the_solution(lumping):
    eos, lumped = lumping
    exact = ic.flash(eos, T="460 K", p="150 bar", **FEED)
    split = ic.PropertyPackage(lumped.eos).flash(lumped.z, temperature=460, pressure=150e5)
    assert split.phase_fractions == pytest.approx(exact.fractions, abs=2e-3)
    mean = lumped.distribution("PE", split.fractions[1]).weight_mean
    assert (mean / exact.phases[1].distribution("PE").weight_mean).m_as("") == pytest.approx(1, abs=0.02)


def test_thermo_splits_the_solution(lumping):
    eos, lumped = lumping
    masses = ic.PropertyPackage(lumped.eos).compound_constant("molecularWeight").tolist()
    constants = thermo.ChemicalConstantsPackage(names=list(lumped.eos.names), MWs=masses)
    correlations = thermo.PropertyCorrelationsPackage(constants, skip_missing=True)
    result = IsochorFlash(constants, correlations, lumped.eos).flash(zs=lumped.z.tolist(), T=400.0, P=5e5)
    exact = ic.flash(eos, T="400 K", p="5 bar", **FEED)
    assert result.betas_mass == pytest.approx(exact.mass_fractions, abs=1e-5)


def test_tespy_heats_the_solution(lumping):
    eos, lumped = lumping
    network, heater = Network(iterinfo=False), SimpleHeatExchanger("heater", Q=2e5, pr=1)
    inlet, outlet = Connection(Source("in"), "out1", heater, "in1"), Connection(heater, "out1", Sink("out"), "in1")
    network.add_conns(inlet, outlet)
    arguments = {
        "fluid_engines": {"dope": IsochorWrapper},
        "fluid_wrapper_kwargs": {"dope": {"eos": lumped.eos, "z": lumped.z}},
    }
    inlet.set_attr(fluid={"dope": 1}, m=1, T=400, p=100e5, **arguments)
    network.solve("design")
    ends = [ic.flash(eos, T=Q(end.T.val_SI, "K"), p="100 bar", **FEED) for end in (inlet, outlet)]
    assert [end.phase_count for end in ends] == [1, 2]
    assert (ends[1].per_mass.h - ends[0].per_mass.h).m_as("J/kg") == pytest.approx(2e5, rel=1e-4)


def test_two_variables_keep_their_covariance():
    def copolymer(n, share):
        return ic.Species("P", m=n, sigma="3.9 angstrom", epsilon_k=Q(250, "K") + Q(80, "K") * share)

    feed = D.Joint(D.SchulzZimm(number_mean=40, dispersity=1.3), D.Beta(mean=0.5, width=0.08, maximum=1), -0.4)
    lumped = ic.lump(ic.model("pc-saft", [ic.Family("P", feed, copolymer)]), 6)
    table = lumped.distribution("P")
    assert len(lumped.eos.names) <= 6
    moments = [value for own in table.marginals for value in (float(own.number_mean), own.width)]
    assert [*moments, table.pearson] == pytest.approx([40, 0.3, 0.5, 0.08, feed.pearson], rel=1e-6)


def test_a_short_table_is_kept_and_its_polymer_keeps_its_heat_capacity():
    eos = solution(D.Tabulated(Q([30, 10, 30, 50], "kg/mol"), [1, 2, 1, 0]))
    lumped = ic.lump(eos, **FEED)
    assert lumped.members == {"PE": ("PE 1", "PE 2")}
    with pytest.warns(ic.IsochorWarning, match="estimated"):
        before, after = (
            own.state(T="460 K", p="200 bar", **feed).h for own, feed in ((eos, FEED), (lumped.eos, {"z": lumped.z}))
        )
    assert after.m_as("J/mol") == pytest.approx(before.m_as("J/mol"), rel=1e-10)


def test_a_term_that_tells_members_from_species_is_announced():
    class Selfish(ic.Contribution):
        def helmholtz(self, mix):
            return mix.pair_sum(lambda s, t: s.m * t.m * s.sigma**3 * (s.name == t.name))

    eos = solution()
    with pytest.warns(ic.IsochorWarning, match="lumping changes its energy"):
        ic.lump(ic.EOS(eos.species[1:], [*ic.model("pc-saft", eos.species[1:]).contributions, Selfish()]), 2)


def test_an_endless_broad_tail_is_announced():
    with pytest.warns(ic.IsochorWarning, match="maximum="):
        ic.lump(solution(D.LogNormal(number_mean="20 kg/mol", dispersity=5)), 3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"count": 0}, "from 1 to 32"),
        ({"count": 2.5}, "whole number"),
        ({"count": {"PP": 3}}, "one entry for each family"),
        ({"count": 3, "T": "460 K", "p": "1 bar"}, "not both"),
        ({"count": 3, "T": "460 K"}, "needs z="),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ic.InputError, match=message):
        ic.lump(solution(), **arguments)


def test_a_model_without_a_family_is_refused(lumping):
    with pytest.raises(ic.InputError, match="needs a model with a Family"):
        ic.lump(lumping[1].eos)


def test_a_family_may_be_listed_before_a_species():
    chains = pc_saft.polymer("HDPE", ic.distributions.SchulzZimm(number_mean="2 kg/mol", dispersity=2))
    lumping = ic.lump(ic.model("pc-saft", [chains, "pentane"]), 3, z=[0.01, 0.99])
    assert lumping.eos.names[-1] == "pentane"
    assert [lumping.z[:3].sum(), lumping.z[-1]] == pytest.approx([0.01, 0.99])
    assert lumping.distribution("HDPE", [0, 0, 1, 5]).number_mean.m == pytest.approx(
        lumping.distribution("HDPE").values[-1].m
    )
