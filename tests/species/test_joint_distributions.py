"""Distributions of two variables, sums of distributions, and the gamma distribution with a lower end."""

import math
import pickle

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad

import isochor as ic
from isochor import Q
from isochor.species.distributions import Beta, Joint, JointTable, LogNormal, SchulzZimm, Sum, Tabulated

LENGTHS = SchulzZimm(number_mean=20, dispersity=1.5)
SHARES = Beta(mean=0.4, width=0.1, maximum=1)


def mean(distribution, f, level=1):
    nodes, ln_weights = distribution.quadrature(level)
    return np.exp(ln_weights) @ f(*nodes.reshape(len(nodes), -1).T)


@pytest.mark.parametrize("level", [1, 4])
@pytest.mark.parametrize("dispersity", [1.01, 1.2, 3])
def test_a_gamma_distribution_with_a_lower_end_is_scipys(dispersity, level):
    ours = SchulzZimm(number_mean="200 g/mol", dispersity=dispersity, minimum="92 g/mol")
    variance = (dispersity - 1) * 200**2
    exact = stats.gamma(108**2 / variance, loc=92, scale=variance / 108)
    assert [mean(ours, lambda x, k=k: x**k, level) for k in (1, 2, 3)] == pytest.approx(
        [exact.moment(k) for k in (1, 2, 3)], rel=1e-9
    )
    x = np.array([50, 92.5, 200, 400])
    assert ours.pdf(Q(x, "g/mol")).m_as("mol/g") == pytest.approx(exact.pdf(x), rel=1e-8)


@pytest.mark.parametrize("by", ["number", "weight"])
def test_a_sum_has_the_moments_and_the_density_of_its_parts(by):
    short = SchulzZimm(number_mean="10 kg/mol", dispersity=1.5)
    blend = Sum([short, LogNormal(number_mean="2e5 g/mol", dispersity=1.1)], [3, 1], by=by)
    numbers = np.array([3, 1]) / ([10, 200] if by == "weight" else 1)
    numbers = numbers / numbers.sum()
    assert blend.number_mean.m_as("kg/mol") == pytest.approx(numbers @ [10, 200], rel=1e-9)
    assert blend.weight_mean.m_as("kg/mol") == pytest.approx(numbers @ [150, 44000] / (numbers @ [10, 200]), rel=1e-9)
    x = np.array([5.0, 60, 200])
    parts = stats.gamma(2, scale=5).pdf(x), stats.lognorm(math.sqrt(math.log(1.1)), scale=200 / 1.1**0.5).pdf(x)
    assert blend.pdf(Q(x, "kg/mol")).m_as("mol/kg") == pytest.approx(numbers @ parts, rel=1e-8)


def test_a_sum_of_tables_is_one_table():
    nodes, ln_weights = Sum([Tabulated([1, 2], [1, 1]), Tabulated([2, 3], [1, 3])], [1, 1]).quadrature(0)
    assert (nodes, np.exp(ln_weights)) == (pytest.approx([1, 2, 3]), pytest.approx([0.25, 0.375, 0.375]))


@pytest.mark.parametrize("correlation", [0, 0.5, -0.9])
def test_two_log_normal_variables_have_their_exact_cross_moment(correlation):
    joint = Joint(LogNormal(number_mean=3, dispersity=1.5), LogNormal(number_mean=7, dispersity=1.1), correlation)
    covariance = correlation * math.sqrt(math.log(1.5) * math.log(1.1))
    assert mean(joint, lambda x, y: x * y) == pytest.approx(21 * math.exp(covariance), rel=1e-9)
    assert joint.pearson == pytest.approx(math.expm1(covariance) / math.sqrt(0.5 * 0.1), abs=1e-9)
    logs = stats.multivariate_normal(
        np.log([3 / 1.5**0.5, 7 / 1.1**0.5]), [[math.log(1.5), covariance], [covariance, math.log(1.1)]]
    )
    assert joint.pdf(2.0, 8.0) == pytest.approx(logs.pdf(np.log([2, 8])) / 16, rel=1e-8)


@pytest.mark.parametrize(
    "first",
    [
        LENGTHS,
        SchulzZimm(number_mean=20, dispersity=3, maximum=100),
        SchulzZimm(number_mean=20, dispersity=1.5, minimum=5),
        Beta(mean=20, width=0.8, maximum=50),
    ],
    ids=str,
)
def test_a_correlation_leaves_the_marginals(first):
    joint = Joint(first, SHARES, correlation=0.7)
    assert mean(joint, lambda x, _: x) == pytest.approx(first.number_mean, rel=2e-9)
    assert mean(joint, lambda _, y: y**2) == pytest.approx(0.16 * 1.1, rel=1e-9)
    assert quad(lambda y: joint.pdf(15.0, y), 0, 1)[0] == pytest.approx(first.pdf(15.0), rel=1e-7)


def test_a_joint_density_has_both_units():
    joint = Joint(SchulzZimm(number_mean="20 kg/mol", dispersity=2), Beta(mean="1 nm", width=0.1, maximum="2 nm"))
    assert joint.pdf("20 kg/mol", "3 nm").m == 0
    expected = joint.first.pdf("9 kg/mol", by="weight") * joint.second.pdf("1.1 nm")
    assert joint.pdf("9 kg/mol", "11 angstrom", by="weight").m_as("mol/kg/nm") == pytest.approx(
        expected.m_as("mol/kg/nm")
    )


@pytest.mark.parametrize(
    "distribution",
    [
        Joint(LENGTHS, SHARES, -0.3),
        Joint(Sum([LENGTHS, SchulzZimm(number_mean=90, dispersity=1.1, minimum=8)], [1, 2], by="weight"), SHARES),
        JointTable([3, 3, 8], [0.1, 0.7, 0.2], [1, 2, 3], by="weight"),
    ],
    ids=["correlated", "bimodal", "table"],
)
def test_they_are_saved_and_pickled(distribution, tmp_path):
    family = ic.Family("chains", distribution, lambda n, y: ic.Species("chain", m=n, sigma=Q(0.3, "nm") * (1 + y)))
    eos = ic.model("hard-chain", [family])
    ic.save(eos, tmp_path / "model.json")
    for copy in (ic.load(tmp_path / "model.json"), pickle.loads(pickle.dumps(eos))):
        assert copy.species[0].member(4, 0.5) == ic.Species("chain", m=4, sigma=Q(0.3, "nm") * 1.5)
        for ours, theirs in zip(distribution.quadrature(0), copy.species[0].distribution.quadrature(0), strict=True):
            np.testing.assert_array_equal(ours, theirs)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: SchulzZimm(number_mean=20, dispersity=2, minimum=20), "below the number mean"),
        (lambda: SchulzZimm(number_mean=20, dispersity=2, minimum=19.9), "nearly all members"),
        (lambda: Sum([LENGTHS], [1, 2]), "1 parts, but 2 weights"),
        (lambda: Sum([LENGTHS, LENGTHS], [1, -2]), "above zero"),
        (lambda: Sum([LENGTHS, Tabulated([1], [1])], [1, 2]), "cannot add a table"),
        (lambda: Sum([LENGTHS, Beta(mean="1 nm", width=0.1, maximum="2 nm")], [1, 2]), "each part"),
        (lambda: Joint(LENGTHS, 3), "two distributions"),
        (lambda: Joint(LENGTHS, SHARES, 1), "correlation must be"),
        (lambda: Joint(LENGTHS, Tabulated([1, 2], [1, 1]), 0.5), "JointTable"),
        (lambda: JointTable([1, 2], [1], [1, 1]), "one length"),
        (lambda: JointTable([1, 2], [1, 2], [1, 1]).pdf(1, 1), "no density"),
        (lambda: ic.Family("F", Joint(LENGTHS, SHARES), lambda n: ic.Species("F", m=n)), "member failed"),
        (lambda: ic.Family("F", Joint(LENGTHS, SHARES), lambda n, y: ic.Species("F", m=n * (y - 0.5))), "above zero"),
        (lambda: ic.Family("F", Joint(LENGTHS, SHARES), lambda n, y: ic.Species("F", m=n)).member(3), "x and y"),
    ],
)
def test_bad_input_is_named(build, message):
    with pytest.raises(ic.InputError, match=message):
        build()
