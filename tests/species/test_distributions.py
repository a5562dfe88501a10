"""Distributions against their closed forms and SciPy's."""

import numpy as np
import pytest
from scipy import stats

import isochor as ic
from isochor import Q
from isochor.species.distributions import Beta, LogNormal, SchulzZimm, Tabulated
from isochor.species.quadrature import gauss_rule_of


def beta(width, maximum):
    shape = (maximum - 1 - width) / (maximum * width)
    return Beta(mean=1, width=width, maximum=maximum), stats.beta(shape, (maximum - 1) * shape, scale=maximum)


def gamma(dispersity):
    return SchulzZimm(number_mean=1, dispersity=dispersity), stats.gamma(1 / (dispersity - 1), scale=dispersity - 1)


def log_normal(dispersity):
    twin = stats.lognorm(np.sqrt(np.log(dispersity)), scale=dispersity**-0.5)
    return LogNormal(number_mean=1, dispersity=dispersity), twin


PAIRS = {
    "beta": beta(0.01, 2),
    "beta, long": beta(0.01, 5),
    "beta, singular ends": beta(0.8, 2),
    **{f"gamma {dispersity}": gamma(dispersity) for dispersity in (1.0001, 1.05, 2, 3.5, 20)},
    **{f"log-normal {dispersity}": log_normal(dispersity) for dispersity in (1.01, 2, 10)},
}
each_pair = pytest.mark.parametrize(("ours", "twin"), PAIRS.values(), ids=PAIRS)


@each_pair
def test_averages(ours, twin):
    assert ours.number_mean == pytest.approx(1, rel=1e-10)
    assert ours.weight_mean == pytest.approx(twin.moment(2), rel=1e-10)
    assert ours.width == pytest.approx(twin.var(), rel=1e-9)
    assert ours.dispersity == pytest.approx(twin.moment(2), rel=1e-10)


@each_pair
def test_density_functions(ours, twin):
    x = twin.ppf([1e-3, 0.2, 0.5, 0.7])
    np.testing.assert_allclose(ours.pdf(x), twin.pdf(x), rtol=1e-9)
    np.testing.assert_allclose(ours.pdf(x, by="weight"), x * twin.pdf(x), rtol=1e-9)
    assert ours.pdf(-1.0) == 0


def test_the_rule_holds_in_a_tail_that_has_no_weight_in_the_parent():
    """The 300th moment of system I's parent comes from diameters near 1.8, beyond all but 1e-16 of it."""
    nodes, ln_weights = beta(0.01, 2)[0].quadrature(1)
    exact = np.log(2 * (49.5 + np.arange(300)) / (99 + np.arange(300))).sum()
    assert np.logaddexp.reduce(ln_weights + 300 * np.log(nodes)) == pytest.approx(exact, abs=1e-10)


def test_pseudo_components_are_the_parents_own_gauss_rule():
    nodes, ln_weights = gauss_rule_of(gamma(2)[0].quadrature(2), 8)
    np.testing.assert_allclose([nodes, np.exp(ln_weights)], np.polynomial.laguerre.laggauss(8), rtol=1e-9)


@pytest.mark.parametrize("kind", [SchulzZimm, LogNormal])
def test_units_and_the_weight_mean(kind):
    masses = kind(weight_mean="60 kg/mol", dispersity=3)
    assert masses.number_mean.m_as("g/mol") == pytest.approx(20_000, rel=1e-10)
    plain = kind(number_mean=20, dispersity=3)
    assert masses.pdf("5000 g/mol").m_as("mol/kg") == pytest.approx(plain.pdf(5), rel=1e-10)


def test_a_cut_tail():
    cut = SchulzZimm(number_mean=1, dispersity=2, maximum=3)
    assert cut.number_mean == pytest.approx(stats.truncexpon(3).mean(), rel=1e-12)
    np.testing.assert_allclose(cut.pdf(np.array([1, 3.1])), stats.truncexpon(3).pdf([1, 3.1]), rtol=1e-12)


def test_a_table_by_number_and_by_weight():
    masses = Q([10, 30], "kg/mol")
    for table in (Tabulated(masses, [3, 1]), Tabulated(masses, [50, 50], by="weight")):
        np.testing.assert_allclose(table.weights, [0.75, 0.25])
        assert (table.number_mean.m_as("kg/mol"), table.weight_mean.m_as("kg/mol")) == pytest.approx((15, 20))


def test_the_closest_beta_has_the_same_mean_and_width():
    closest = gamma(1.01)[0].closest_beta(maximum=2)
    x = np.array([0.7, 1, 1.6])
    np.testing.assert_allclose(closest.pdf(x), stats.beta(49.5, 49.5, scale=2).pdf(x), rtol=1e-8)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Beta(mean=1, width=0.5, maximum=1.4), "maximum must be above"),
        (lambda: Beta(mean="1 nm", width=0.01, maximum=2), "maximum"),
        (lambda: SchulzZimm(dispersity=2), "either number_mean= or weight_mean="),
        (lambda: SchulzZimm(number_mean=1, dispersity=1), "use a Species"),
        (lambda: LogNormal(number_mean=5, dispersity=2, maximum=4), "above the number mean"),
        (lambda: Tabulated([1, 2], [1]), "one length"),
        (lambda: Tabulated([0, 2], [1, 1]), "above zero"),
        (lambda: Tabulated([1, 2], [1, -1]), "zero or more"),
        (lambda: Tabulated([1, 2], [1, 1], by="mass"), "'number' or 'weight'"),
        (lambda: Tabulated([1, 2], [1, 1]).pdf(1.5), "no density function"),
        (lambda: gamma(2)[0].closest_beta(), "needs maximum="),
    ],
)
def test_bad_input_is_refused(build, message):
    with pytest.raises(ic.InputError, match=message):
        build()
