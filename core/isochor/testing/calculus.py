"""Checks that the energy is a smooth function with the right limit, and that its closures are solved."""

from typing import Any

import numpy as np
from scipy.integrate import quad

from isochor.jit.dialect import Vector
from isochor.state import State, point_of
from isochor.testing.subject import Failure, Subject, require_close, state_on

_STEP = 1e-4  # relative, of a fourth-order difference


def ideal_gas_limit(subject: Subject) -> None:
    """Ions approach it as the root of the density, and strong bonds break late, so the search goes far down."""
    for exponent in range(4, 41, 4):
        state = state_on(subject.grid, subject.T, subject.densities * 10.0**-exponent)
        if max(abs(state.a_res), *np.abs(state.mu_res)) < 1e-7:
            return
    shares = {name: term.a_res for name, term in state.terms.items()}
    worst = max(shares, key=lambda name: abs(shares[name]))
    raise Failure(
        f"At 1e-{exponent} times the density, {worst} still has a_res = {shares[worst]:.6g}. helmholtz must return "
        "the residual energy per volume, which vanishes faster than the density."
    )


def gibbs_duhem(subject: Subject) -> None:
    """dp = sum of rho_i d mu_i, integrated along a path; it breaks where the energy jumps or has a kink."""
    grid, rho = subject.grid, point_of(subject.state).rho
    change = -rho * (0.2 + 0.1 * _neutral_direction(subject, 0))

    def at(share: float) -> State:
        return State(grid, subject.T, np.log(rho + share * change))

    def rate(share: float) -> float:
        values = point_of(at(share)).values
        return float((values.basis @ (rho + share * change)) @ values.curvature @ (values.basis @ change))

    integral = change.sum() + quad(rate, 0, 1, epsabs=1e-10 * rho.sum(), epsrel=1e-10, full_output=True)[0]
    finding = (
        "Over a fifth of the density, the sum of rho d mu is {found} rho kT but p changes by {expected} rho kT. "
        "The energy has a jump or a kink there, or a closure changes its root."
    )
    require_close(
        integral / rho.sum(), (point_of(at(1)).p - point_of(at(0)).p) / (subject.T * rho.sum()), 1e-7, finding
    )


def derivatives(subject: Subject) -> None:
    """First and second, in T and along changes of the densities."""
    rho = point_of(subject.state).rho
    _compare_with_differences(subject, "the temperature", subject.T, 0 * rho)
    _compare_with_differences(subject, "the density", 0.0, rho)
    for seed in (1, 2):
        _compare_with_differences(subject, "the composition", 0.0, rho * _neutral_direction(subject, seed))


def _compare_with_differences(subject: Subject, variable: str, T_rate: float, rates: Vector) -> None:
    rho = point_of(subject.state).rho

    def values_at(step: float) -> Vector:
        """Per molecule: the energy and its derivative in ln T, then the potentials."""
        values = subject.grid.evaluate(subject.T + step * T_rate, np.log(rho + step * rates), ("T",))
        return np.array([values.energy / rho.sum(), values.extra_gradient[0] * subject.T / rho.sum(), *values.mu])

    values = point_of(subject.state).thermal
    pulled = values.curvature @ [*(values.basis @ rates), T_rate]
    slope = values.mu @ rates + values.extra_gradient[0] * T_rate
    exact = [slope / rho.sum(), pulled[-1] * subject.T / rho.sum(), *(pulled[:-1] @ values.basis)]
    near, far = (values_at(step) - values_at(-step) for step in (_STEP, 2 * _STEP))
    finding = (
        f"A derivative in {variable} is {{found}}, but differences give {{expected}}. Look for a kink at this state, "
        "or a root or logarithm of zero, even in a branch of `where` that is not taken."
    )
    require_close(exact, (8 * near - far) / (12 * _STEP), 1e-6, finding)


def closures(subject: Subject) -> None:
    """They are solved from this state down to a thin gas, to a small part of their sensitivity to the variables."""
    grid, unknowns = subject.grid, subject.grid.trace.unknowns
    if not unknowns:
        return
    equations = [unknown.closure for unknown in unknowns if unknown.closure is not None]
    expressions = equations + [unknown.scale for unknown in unknowns]
    inputs = np.append(grid.parameters[:-1], subject.T)

    def at(variables: Vector) -> Any:
        """The residuals, and the unknowns' scales."""
        return np.split(grid.programs[()].values_of(expressions, inputs, variables), 2)

    for factor in (1.0, 0.5, 0.2, 0.1, 1e-2, 1e-3, 1e-4, 1e-6, 1e-9):
        variables = point_of(state_on(grid, subject.T, factor * subject.densities)).values.variables
        (left, scales), sizes = at(variables), variables.copy()
        sizes[-1 - len(unknowns) : -1] = scales
        sensitivity = sum(np.abs(at(variables - step)[0] - left) / 1e-6 for step in np.diag(1e-6 * sizes))
        for unknown, own, allowed in zip(unknowns, left, 1e-8 * np.asarray(sensitivity), strict=True):
            if not abs(own) <= allowed:
                raise Failure(f"At {factor:g} times the density, the closure of {unknown.name!r} leaves {own:.3g}.")


def _neutral_direction(subject: Subject, seed: int) -> Vector:
    """Relative changes of the nodes' densities, at most 1, that move no net charge."""
    charges, rho = subject.grid.charges, point_of(subject.state).rho
    direction = np.random.default_rng(seed).uniform(-1, 1, len(rho))
    if charges.any():
        direction -= charges * (direction @ (rho * charges)) / (rho @ charges**2)
    return direction / max(1.0, float(np.abs(direction).max()))
