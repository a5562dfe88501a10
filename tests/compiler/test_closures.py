"""Internal unknowns: found, bounded, shared and differentiated through by the core."""

import math

import attrs
import numpy as np
import pytest

import isochor as ic
from isochor import Q
from isochor.math import log, pi, sqrt
from isochor_models.hard_sphere import BMCSL
from support.equilibrium_checks import assert_same, salt
from support.formula import Formula

IONIC = ic.ReducedUnits("4 angstrom", permittivity=10)
PLAIN = ic.ReducedUnits("1 angstrom", "1 K")


@attrs.frozen
class RestrictedMSA(ic.ElectrostaticTerm):
    sigma: float = ic.parameter("length")

    def helmholtz(self, mix):
        strength = self.bjerrum_length(mix) * mix.sum(lambda s: s.charge**2)
        gamma = mix.unknown("gamma", start=sqrt(pi * strength), positive=True)
        return gamma**3 / (3 * pi) - strength * gamma / (1 + gamma * self.sigma)


@attrs.frozen
class DoubleWell(ic.Contribution):
    """(y^2 - 1)^2 + tilt y for each molecule. Newton's method goes from a start near zero to the maximum."""

    tilt: float = ic.parameter()
    start: float = ic.parameter()

    def helmholtz(self, mix):
        y = mix.unknown("y", start=self.start)
        mix.minimize(y)
        mix.warn_if(mix.pressure > mix.T * mix.density / 2, "pressed")
        return mix.density * ((y**2 - 1) ** 2 + self.tilt * y)


@pytest.mark.parametrize(("tilt", "start", "side"), [(0.3, 0.0, -1), (0.3, 0.2, 1), (0.3, -40.0, -1), (0.0, 0.0, 1)])
def test_a_minimized_unknown_descends_from_its_start_and_off_a_saddle(tilt, start, side):
    eos = ic.EOS([ic.Species("A")], [DoubleWell(tilt, start)])
    with pytest.warns(ic.IsochorWarning, match="pressed"):
        state = eos.state(T="300 K", density="1 mol/L")
    assert state.terms["DoubleWell"].y == pytest.approx(side * max(side * np.roots([4, 0, -4, tilt])), rel=1e-12)


def test_the_pressure_cannot_enter_the_energy():
    class Circular(ic.Contribution):
        def helmholtz(self, mix):
            return mix.pressure

    with pytest.raises(ic.InputError, match="only in warn_if"):
        ic.EOS([ic.Species("A")], [Circular()])


def ion(name, charge):
    return ic.Species(name, sigma="4 angstrom", charge=charge)


def restricted(species):
    return ic.EOS(species, [BMCSL(), RestrictedMSA(permittivity=10, sigma="4 angstrom")])


def waisman_lebowitz(T, density, mean_square_charge=1):
    """Gamma sigma, and the closed forms of the energy and the pressure's part, per ion over kT."""
    x = math.sqrt(4 * math.pi * density * mean_square_charge / T)
    gamma = x / (1 + math.sqrt(1 + 2 * x))
    pressure = -(gamma**3) / (3 * math.pi * density)
    return gamma, -mean_square_charge / T * gamma / (1 + gamma), pressure


def carnahan_starling(density):
    eta = math.pi / 6 * density
    return (1 + eta + eta**2 - eta**3) / (1 - eta) ** 3


@pytest.mark.parametrize("density", [1e-20, 1e-4, 0.7])
@pytest.mark.parametrize("T", [0.03, 0.5, 1e3])
def test_an_unknown_without_a_closure_makes_the_energy_stationary(T, density):
    eos = restricted([ion("+", 1), ion("-", -1)])
    state = eos.state(T=IONIC.temperature(T), density=IONIC.density(density), z=[1, 1])
    gamma, energy, pressure = waisman_lebowitz(T, density)
    assert 4 * state.terms["RestrictedMSA"].gamma == pytest.approx(gamma, rel=1e-10, abs=0)
    assert state.u_res == pytest.approx(energy, rel=1e-10, abs=0)
    assert state.compressibility_factor == pytest.approx(carnahan_starling(density) + pressure, rel=1e-10)


def test_second_and_third_derivatives_pass_through_the_unknown():
    eos, given = restricted([ion("+", 1), ion("-", -1)]), {"T": IONIC.temperature(0.06)}
    assert_same(ic.saturation(eos, **given), ic.saturation(salt(1, -1), **given), 1e-9)
    ours, theirs = (ic.critical_point(model, z=[1, 1]) for model in (eos, salt(1, -1)))
    assert ours.reduced(IONIC) == pytest.approx(theirs.reduced(IONIC), rel=1e-7)


def test_a_stationary_unknown_with_a_family():
    cations = ic.Family("+", ic.distributions.Beta(mean=1, width=0.05, maximum=2), lambda q: ion("+", q))
    state = restricted([cations, ion("-", -1)]).state(T=IONIC.temperature(0.2), density=IONIC.density(0.1), z=[1, 1])
    _, energy, pressure = waisman_lebowitz(0.2, 0.1, (1.05 + 1) / 2)
    assert state.u_res == pytest.approx(energy, rel=1e-10)
    assert state.compressibility_factor == pytest.approx(carnahan_starling(0.1) + pressure, rel=1e-10)


def test_a_family_splits_through_a_stationary_unknown_as_its_members_do():
    charges, weights = [0.8, 1.0, 1.2], [0.25, 0.5, 0.25]
    family = restricted(
        [ic.Family("+", ic.distributions.Tabulated(charges, weights), lambda q: ion("+", q)), ion("-", -1)]
    )
    listed = restricted([*(ion(str(q), q) for q in charges), ion("-", -1)])
    given = {"T": IONIC.temperature(0.07), "density": IONIC.density(0.015)}
    split, expected = ic.flash(family, z=[1, 1], **given), ic.flash(listed, z=[*weights, 1], **given)
    assert family.is_truncatable
    assert split.phase_count == 2
    assert split.fractions == pytest.approx(expected.fractions, rel=1e-9)
    for phase, other in zip(split.phases, expected.phases, strict=True):
        assert phase.z[0] * phase.distribution("+").weights == pytest.approx(other.z[:3], rel=1e-8)


class Other(Formula):
    pass


def state_of(*terms, density):
    return ic.EOS([ic.Species("point")], terms).state(T="1 K", density=PLAIN.density(density))


@pytest.mark.parametrize("density", [1e-6, 1.0, 1e8])
def test_a_bounded_unknown_with_a_closure(density):
    def dimers(mix):
        free = mix.unknown("free", start=0.5, bounds=(0, 1))
        mix.closure(free, free * (1 + mix.density * free) - 1)
        return mix.density * (log(free) - free / 2 + 0.5)

    state, free = state_of(Formula(dimers), density=density), 2 / (1 + math.sqrt(1 + 4 * density))
    assert state.terms["Formula"].free == pytest.approx(free, rel=1e-11)
    assert state.mu_res[0] == pytest.approx(math.log(free), rel=1e-8)
    slope = 0.5 + 0.5 / math.sqrt(1 + 4 * density)
    assert PLAIN.reduce(state.isothermal_compressibility) == pytest.approx(1 / (density * slope), rel=1e-8, abs=0)


@pytest.mark.parametrize(("bounds", "root"), [((0, 10), 2), ((-10, 0), -2)])
def test_bounds_choose_the_root(bounds, root):
    def square(mix):
        y = mix.unknown("y", start=sum(bounds) / 2, bounds=bounds)
        mix.closure(y, y**2 - mix.density)
        return y**3

    state = state_of(Formula(square), density=4)
    assert (state.terms["Formula"].y, state.mu_res[0]) == pytest.approx((root, 1.5 * root), rel=1e-11)


def test_no_root_inside_the_bounds_is_no_answer():
    def beyond(mix):
        y = mix.unknown("y", start=0.5, bounds=(0, 1))
        mix.closure(y, y - mix.density)
        return y**2

    with pytest.raises((ic.NoSolutionError, ic.ConvergenceError)):
        state_of(Formula(beyond), density=2)


def test_two_terms_share_an_unknown():
    spring = Formula(lambda mix: mix.unknown("y", start=0) ** 2 / 2)
    load = Other(lambda mix: -mix.density * mix.unknown("y", start=0))
    state = state_of(spring, load, density=3)
    assert (state.terms["Formula"].y, state.terms["Other"].y) == pytest.approx((3, 3))
    assert (state.terms["Formula"].a_res, state.terms["Other"].a_res) == pytest.approx((1.5, -3))
    assert state.mu_res[0] == pytest.approx(-3)


def test_an_array_of_unknowns_some_stationary_and_some_not():
    def chain(mix):
        first, second = mix.unknowns("y", [1, 1], positive=True)
        mix.closure(first, first - mix.density**2)
        return second**2 / 2 - first * second

    state = state_of(Formula(chain), density=2)
    assert np.array(state.terms["Formula"].y) == pytest.approx([4, 4])
    assert state.mu_res[0] == pytest.approx(-2 * 2**3)


def test_a_requirement_explains_why_there_is_no_solution():
    def limited(mix):
        mix.require(mix.density < 1, "the lattice is full.")
        return mix.density**2

    with pytest.raises(ic.NoSolutionError, match="the lattice is full"):
        state_of(Formula(limited), density=2)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda mix: mix.closure(mix.density, 0), "takes a value from mix.unknown"),
        (lambda mix: mix.unknown("y", start=0.5, bounds=(1, 0)), "must rise"),
        (lambda mix: mix.unknown("y", start=1) + sum(mix.unknowns("y", [1, 1])), "declared with 1"),
        (lambda mix: [mix.closure(y := mix.unknown("y", start=1), y - k) for k in (1, 2)], "has a closure already"),
        (lambda mix: mix.unknown("y", start=Q(1, "nm")), "isochor.parameter"),
    ],
)
def test_a_wrong_declaration_is_refused(function, message):
    with pytest.raises(ic.InputError, match=message):
        state_of(Formula(function), density=1)
