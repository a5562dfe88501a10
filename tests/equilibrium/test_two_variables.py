"""Families in two variables."""

import numpy as np
import pytest

import isochor as ic
from isochor import Q
from isochor.species.distributions import Beta, Joint, JointTable, SchulzZimm, Sum, Tabulated

SOLVENT = ic.Species("solvent", m=2, sigma="3.7 angstrom", epsilon_k="190 K")
LENGTHS, SHARES = SchulzZimm(number_mean=40, dispersity=1.3), Beta(mean=0.5, width=0.08, maximum=1)
WHERE = {"T": "330 K", "p": "50 bar"}


def copolymer(n, share, name="P"):
    return ic.Species(name, m=n, sigma="3.9 angstrom", epsilon_k=Q(250, "K") + Q(80, "K") * share)


def solution(distribution, member=copolymer):
    return ic.model("pc-saft", [SOLVENT, ic.Family("P", distribution, member)])


@pytest.fixture(scope="module")
def split():
    return ic.flash(solution(Joint(LENGTHS, SHARES, correlation=-0.4)), **WHERE, z=[0.995, 0.005])


def test_a_table_splits_as_its_members_listed_one_by_one():
    n, share, weights = [20, 20, 60, 90], [0.2, 0.9, 0.2, 0.6], np.array([0.4, 0.3, 0.2, 0.1])
    family = ic.flash(solution(JointTable(n, share, weights)), **WHERE, z=[0.995, 0.005])
    members = [copolymer(*member, f"P{k}") for k, member in enumerate(zip(n, share, strict=True))]
    listed = ic.flash(ic.model("pc-saft", [SOLVENT, *members]), **WHERE, z=[0.995, *0.005 * weights])
    assert family.phase_count == listed.phase_count > 1
    for ours, theirs in zip(family.phases, listed.phases, strict=True):
        daughter = ours.joint_distribution("P")
        assert ours.z[1] * daughter.weights == pytest.approx(theirs.z[1:], rel=1e-8, abs=0)
        assert daughter.marginals[1].values == pytest.approx([0.2, 0.6, 0.9])
        assert daughter.marginals[1].weights[0] == pytest.approx(theirs.z[[1, 3]].sum() / theirs.z[1:].sum())


def test_ions_of_any_size_and_charge_equal_those_listed():
    d, z, weights = [0.3, 0.3, 0.6], [1, 2, 1], np.array([0.5, 0.2, 0.3])
    anion, densities = ic.Species("X", sigma="0.4 nm", charge=-1), Q([1, 1.2], "mol/L")

    def ion(d, z, name="M"):
        return ic.Species(name, sigma=d, charge=z)

    family = ic.model("msa", [ic.Family("M", JointTable(Q(d, "nm"), z, weights), ion), anion], permittivity=30)
    listed = ic.model("msa", [*(ion(Q(d[k], "nm"), z[k], f"M{k}") for k in range(3)), anion], permittivity=30)
    ours, theirs = (
        family.state(T="300 K", densities=densities),
        listed.state(T="300 K", densities=Q([*weights, 1.2], "mol/L")),
    )
    assert [ours.p.m, ours.mu_res[0]] == pytest.approx([theirs.p.m, weights @ theirs.mu_res[:3]], rel=1e-10)


def test_a_variable_that_changes_nothing_leaves_the_split_in_the_other():
    two = ic.flash(solution(Joint(LENGTHS, SHARES, 0.6), lambda n, _: copolymer(n, 0.5)), **WHERE, z=[0.995, 0.005])
    one = ic.flash(solution(LENGTHS, lambda n: copolymer(n, 0.5)), **WHERE, z=[0.995, 0.005])
    assert two.fractions == pytest.approx(one.fractions, rel=1e-6)
    for ours, theirs in zip(two.phases, one.phases, strict=True):
        assert ours.distribution("P").pdf([10, 40]) == pytest.approx(theirs.distribution("P").pdf([10, 40]), rel=1e-4)
    assert two.phases[0].joint_distribution("P").marginals[1].number_mean < 0.49  # short chains have less of it


def test_the_daughters_add_up_to_the_parent(split):
    parent, n, share = (
        Joint(LENGTHS, SHARES, correlation=-0.4),
        np.array([[8], [33], [71]]),
        np.array([0.31, 0.5, 0.77]),
    )
    held = [fraction * phase.z[1] / 0.005 for fraction, phase in zip(split.fractions, split.phases, strict=True)]
    daughters = [phase.joint_distribution("P") for phase in split.phases]
    assert sum(a * d.pdf(n, share) for a, d in zip(held, daughters, strict=True)) == pytest.approx(
        parent.pdf(n, share), rel=1e-4
    )
    total = sum(a * d.marginals[1].pdf(share) for a, d in zip(held, daughters, strict=True))
    assert total == pytest.approx(SHARES.pdf(share), rel=1e-4)


def test_the_ratio_of_two_daughters_is_that_of_a_trace_of_each_member(split):
    """The potentials come from the phases' own moments, by way of a listed species of zero density."""
    n, share, ln_ratio = 27.0, 0.63, 0.0
    for sign, phase in zip((1, -1), split.phases, strict=True):
        daughter = phase.joint_distribution("P")
        table = ic.Family("P", JointTable(*daughter.values, daughter.weights), copolymer)
        eos = ic.model("pc-saft", [SOLVENT, table, copolymer(n, share, "trace")])
        mu = eos.state(T=WHERE["T"], densities=[*phase.densities, "0 mol/L"]).mu_res[2]
        ln_ratio += sign * (np.log(phase.densities[1].m * daughter.pdf(n, share)) + mu)
    assert ln_ratio == pytest.approx(0, abs=1e-4)


def test_a_daughter_is_the_parent_of_a_next_stage_and_is_saved(split, tmp_path):
    rich = split.phases[-1]
    ic.save(solution(rich.joint_distribution("P")), tmp_path / "model.json")
    again = ic.load(tmp_path / "model.json").state(T=WHERE["T"], densities=rich.densities)
    assert again.a_res == pytest.approx(rich.a_res, rel=1e-5)


def test_a_melt_that_demixes_by_composition_alone_is_found():
    def member(n, share):
        return ic.Species("P", m=n, sigma="3.9 angstrom", epsilon_k=Q(150, "K") + Q(300, "K") * share)

    table = Joint(Tabulated([30, 60], [1, 1]), Tabulated([0.1, 0.5, 0.9], [1, 1, 1e-3]))
    family = ic.flash(ic.model("pc-saft", [ic.Family("P", table, member)]), T="400 K", p="10 bar")
    listed = [member(n, share).replace(f"{n} {share}") for n, share in zip(*table.values, strict=True)]
    theirs = ic.flash(ic.model("pc-saft", listed), T="400 K", p="10 bar", z=table.weights)
    assert family.phase_count == theirs.phase_count == 3
    assert family.fractions == pytest.approx(theirs.fractions, rel=1e-6)


def test_a_bimodal_family_splits_as_its_two_modes():
    modes = [SchulzZimm(number_mean=15, dispersity=1.2), SchulzZimm(number_mean=90, dispersity=1.1, minimum=30)]

    def member(n):
        return copolymer(n, 0.5)

    blend = ic.flash(solution(Sum(modes, [3, 1]), member), **WHERE, z=[0.996, 0.004])
    families = [ic.Family(name, mode, member) for name, mode in zip("AB", modes, strict=True)]
    apart = ic.flash(ic.model("pc-saft", [SOLVENT, *families]), **WHERE, z=[0.996, 0.003, 0.001])
    assert blend.fractions == pytest.approx(apart.fractions, rel=1e-6)
    ours, theirs, n = blend.phases[-1], apart.phases[-1], np.array([12, 45, 100])
    expected = sum(theirs.z[k + 1] * theirs.distribution(name).pdf(n) for k, name in enumerate("AB"))
    assert ours.z[1] * ours.distribution("P").pdf(n) == pytest.approx(expected, rel=1e-3)


def test_what_cannot_be_done_in_two_variables_is_named(split):
    def sticky(n, share):
        return copolymer(n, share).replace(na=1, nb=1, kappa_ab=0.01, epsilon_k_ab=Q(2000, "K") * share)

    with pytest.raises(ic.InputError, match="JointTable of at most 32"):
        solution(Joint(LENGTHS, SHARES), sticky)
    with pytest.raises(ic.InputError, match="one distributed variable"):
        solution(LENGTHS, lambda n: copolymer(n, 0.5)).state(**WHERE, z=[1, 1]).joint_distribution("P")
