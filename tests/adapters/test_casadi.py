import gc

import casadi as ca
import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar

import isochor as ic
from isochor.adapters.casadi import helmholtz_function, phase_function
from support.adapter_models import CASES, energy_and_gradient, example, state_at


@pytest.mark.parametrize("case", CASES)
def test_three_orders_of_derivatives_are_exact(case):
    build, T, densities = CASES[case]
    eos, point = build(), np.array([T, *densities])
    x = ca.MX.sym("x", len(point))
    energy = helmholtz_function(eos)(x[0], x[1:])
    gc.collect()
    hessian, gradient = ca.hessian(energy, x)
    direction = point * [1, *[0.7] * len(densities)]
    orders = ca.Function("orders", [x], [energy, gradient, hessian @ direction])
    third = ca.Function("third", [x], [ca.jtimes(hessian @ direction, x, ca.DM(direction))])

    def ours(step):
        return energy_and_gradient(eos, T + step * direction[0], (point + step * direction)[1:])

    value, first, second = (result.full().ravel() for result in orders(point))
    assert value == pytest.approx(ours(0)[0], rel=1e-10)
    assert first == pytest.approx(ours(0)[1], rel=1e-9)
    assert second == pytest.approx((ours(1e-5)[1] - ours(-1e-5)[1]) / 2e-5, rel=1e-6)
    assert third(point).full().ravel() == pytest.approx((ours(3e-4)[1] - 2 * first + ours(-3e-4)[1]) / 9e-8, rel=1e-4)


@pytest.mark.parametrize("case", ["cubic", "association"])
def test_a_phase_has_the_properties_of_a_state(case):
    build, T, densities = CASES[case]
    eos = build()
    state = eos.state(T=ic.Q(T, "K"), p="80 bar", z=densities)
    phase, densities, kelvin = phase_function(eos, caloric=True), state.densities.m, ca.MX.sym("T")
    got = {name: value.full().ravel() for name, value in phase(T=T, densities=densities).items()}
    assert got["p"] == pytest.approx(80e5, rel=1e-8)
    assert got["ln_fugacity"] == pytest.approx(state.ln_phi + np.log(state.z * 80e5), rel=1e-9)
    assert got["packing_fraction"] == pytest.approx(state.packing_fraction)
    assert (got["h"][0], got["s"][0]) == pytest.approx((state.h.m, state.s.m), rel=1e-9)
    cv = ca.Function("cv", [kelvin], [kelvin * ca.gradient(phase(T=kelvin, densities=densities)["s"], kelvin)])
    assert float(cv(T)) == pytest.approx(state.cv.m, rel=1e-9)


def test_a_model_without_unknowns_is_plain_casadi():
    build, T, densities = CASES["cubic"]
    restored = ca.Function.deserialize(phase_function(build()).serialize())
    assert restored(T=ca.SX.sym("T"), densities=densities)["p"].shape == (1, 1)
    assert float(restored(T=T, densities=densities)["p"]) == pytest.approx(state_at(build(), T, densities).p.m)


def test_an_optimizer_is_told_where_there_is_no_solution():
    assert np.isnan(float(helmholtz_function(CASES["association"][0]())(300, [1e5, 1e5])))


@pytest.mark.parametrize("names", [["methane", "propane", "pentane"], ["methane", "methanol", "water"]])
def test_ipopt_finds_the_best_flash_drum(names):
    eos, feed = ic.model("pc-saft", names, kij={}), [0.2, 0.3, 0.5]
    start = ic.flash(eos, T="330 K", p="10 bar", z=feed)
    limit = 0.9 * start.phases[1].z[0]
    drum = example("flash_drum")
    T, p, recovery = drum["best_drum"](eos, feed, start, kept=1, impurity=0, limit=limit)

    def kept_at(T):
        """By flashes, at the pressure that puts the methane at its limit."""

        def split(bar):
            return ic.flash(eos, T=ic.Q(T, "K"), p=ic.Q(bar, "bar"), z=feed)

        dew = ic.dew_point(eos, T=ic.Q(T, "K"), z=feed).p.m_as("bar")
        bar = brentq(lambda bar: split(bar).phases[-1].z[0] - limit, 1.01 * dew, 30, xtol=1e-11)
        return split(bar).fractions[1] * split(bar).phases[1].z[1] / feed[1], bar

    assert (recovery, p.m_as("bar")) == pytest.approx(kept_at(T.m), rel=1e-6)
    best = minimize_scalar(lambda T: drum["cooling_cost"](T) - kept_at(T)[0], bounds=(300, 345), method="bounded")
    assert T.m == pytest.approx(best.x, abs=0.01)


@pytest.mark.parametrize("middle", ["propane", "methanol"])
def test_an_absent_component_leaves_the_derivatives_of_the_others(middle):
    def slopes(names, at):
        T, densities = ca.MX.sym("T"), ca.MX.sym("densities", len(names))
        found = phase_function(ic.model("pc-saft", names, kij={}), caloric=True)(T=T, densities=densities)
        values = ca.vertcat(found["p"], found["s"], found["ln_fugacity"][0])
        both = ca.vertcat(ca.jacobian(values, T), ca.hessian(found["p"], T)[0], ca.gradient(found["p"], densities)[0])
        return ca.Function("slopes", [T, densities], [both])(320, at).full()

    assert slopes(["methane", middle, "pentane"], [200, 0, 100]) == pytest.approx(
        slopes(["methane", "pentane"], [200, 100])
    )


def test_residual_potentials_are_over_a_models_own_gas_constant():
    state = (eos := ic.model("multiparameter", ["propane"])).state(T="300 K", p="1 bar")
    assert float(phase_function(eos)(T=300, densities=state.densities.m)["mu_res"]) == pytest.approx(state.mu_res[0])
