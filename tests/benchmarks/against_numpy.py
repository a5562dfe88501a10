"""A state of each paper's model beside a plain NumPy and SciPy solve of the same equations.

The plain solves give one number each, for the one case timed; a state has every first and second derivative too.
"""

import numpy as np
from scipy.optimize import brentq, fsolve

import isochor as ic
from benchmarks.timing import best_times, duration, ratio, row, table
from isochor import Q
from support import binding_msa_numpy as every_site, polyelectrolytes as poly, yukawa_fluids as yukawa


def plain_dimers(rho, plus, minus, z, lB):
    xi0, xi1, xi2, xi3 = (np.pi / 6 * rho @ (plus**k + minus**k) for k in range(4))
    void = 1 - xi3
    spheres = 6 / np.pi * ((xi2**3 / xi3**2 - xi0) * np.log(void) + 3 * xi1 * xi2 / void + xi2**3 / (xi3 * void**2))
    t = xi2 * plus * minus / ((plus + minus) * void)
    q = rho * z**2 * (plus**2 + minus**2) / (plus + minus)

    def closure(gamma):
        first, second = 1 / (1 + gamma * plus), 1 / (1 + gamma * minus)
        return gamma - np.pi * lB * q @ (first * second * (first + second))

    gamma = brentq(closure, 0, 2 * np.pi * lB * q.sum())
    screening = gamma**3 / (3 * np.pi) - lB * gamma**2 * q @ (1 / ((1 + gamma * plus) * (1 + gamma * minus)))
    return (spheres - rho @ np.log((1 + 3 * t + 2 * t**2) / void) + screening) / rho.sum()


def plain_manning(groups, rho, xi):
    r = min(1, 1 / xi)
    return (rho.sum() - (1 - r) * groups - xi * r**2 * groups / 2) / rho.sum()


def plain_yukawa(m, z, K, eta):
    """Gamma of a homonuclear chain with one tail."""
    f, c = -np.expm1(-z) / z, 1 - eta

    def closure(gamma):
        y = f / (2 + 2 * f * gamma)
        n, h = (1 - y**m) / (m * (1 - y)), y / (1 - y)
        s = h * (1 - n)
        V = 3 * eta * (1 + 2 * s) / c
        U = -(V * (4 * gamma + 2 * z + 12 * eta / c) + 12 * eta * (s + n) / c) / z**2
        X0 = 1 / (1 + f * gamma + (f + f * z / 2 - 1) * U + f * V)
        return gamma**2 + z * gamma + 6 * K * eta * X0**2 * (1 + 4 * s + 2 * h**2 * (1 - 2 * n + y ** (m - 1)))

    return brentq(closure, -z / 2, 0)


def plain_sticky(rho, sigma, z, lB, stickiness):
    """Lambda of two ions that stick at contact."""
    L = sigma.mean()
    void = 1 - np.pi / 6 * rho @ sigma**3
    v = np.pi / void * sigma

    def closures(logs):
        gamma, theta = np.exp(logs[0]), np.pi * np.exp(logs[1]) * L**2 / 6 * (1 - np.eye(2))
        b = theta * sigma
        matrix = np.diag(1 + gamma * sigma) + (np.outer(sigma, v * sigma) / 2 - b) * rho
        N = np.linalg.solve(matrix, -gamma * z + (theta - np.outer(sigma, v) / 2) @ (rho * z))
        X = z + sigma * N
        P = rho @ (sigma * X)
        a = (2 * gamma * X + sigma * (rho @ (v * X)) - v * P) / (rho @ X**2)
        u = np.pi / void * (2 * (1 - b @ rho) + v * (rho @ sigma**2) + a * P)
        F = theta - np.outer(sigma, v) - np.outer(X, a)
        c = -(u[1] * sigma[0] / 2 + v[1] + a[1] * N[0] + rho @ (theta[0] * F[1])) / (2 * np.pi * L) - lB * z.prod() / L
        return rho @ a**2 / (4 * np.pi * lB) - 1, logs[1] - np.log(stickiness) + 1 + c

    return np.exp(fsolve(closures, [np.log(np.pi * lB * rho @ z**2) / 2, 0.0], xtol=1e-11)[1])


def race(title, eos, T, densities, read, plain):
    def ours():
        return eos.state(T=T, densities=densities)

    assert np.isclose(read(ours()), plain(), rtol=1e-6, atol=0), (title, read(ours()), plain())
    own, other = best_times({"ours": ours, "plain": plain}).values()
    row(title, duration(own), duration(other), ratio(other / own))


def main():
    table("The papers' models", "Model", "Isochor", "NumPy", "Lead")
    lB, T = 0.714, poly.T

    def per_nm3(values):
        return Q(np.array(values), "1/nm**3")

    rho, plus, minus, z = np.array([[0.5, 0.2, 0.3], [0.4, 0.5, 0.3], [0.3, 0.2, 0.45], [1, 2, 1]])
    dimers = [
        ic.Species(f"d{k}", beads=[ic.Bead(sigma=Q(a, "nm"), charge=q), ic.Bead(sigma=Q(b, "nm"), charge=-q)])
        for k, (a, b, q) in enumerate(zip(plus, minus, z, strict=True))
    ]
    eos = ic.model("polar-dimer", dimers, permittivity=poly.permittivity(lB))
    race(
        "Polar dimers, 3 species",
        eos,
        T,
        per_nm3(rho),
        lambda s: s.a_res,
        lambda: plain_dimers(rho, plus, minus, z, lB),
    )

    def osmotic(state):
        return state.osmotic_coefficient

    eos, small = poly.rod_model("manning", lB, 0.25, -1, [1, -1]), np.array([0.02, 0.01])
    race("Manning, with salt", eos, T, per_nm3([0.01, *small]), osmotic, lambda: plain_manning(0.01, small, lB / 0.25))

    eos, start = poly.chain_model(32, -1, 0.4, [1, -1], [0.4, 0.4], lB, K0=0.1), np.full(32, 0.3)
    densities = per_nm3([0.006 / 32, 0.012, 0.006])
    race(
        "Binding MSA, 32 beads",
        eos,
        T,
        densities,
        osmotic,
        lambda: every_site.solve(32, 0.4, lB, 0.1, 0.006, 0.006, start)[0],
    )

    def gamma(state):
        return state.terms["YukawaMSA"].gamma.m_as("1/angstrom")

    eos, densities = yukawa.fluid(yukawa.chain(4)), yukawa.UNITS.density(np.array([6 * 0.3 / (4 * np.pi)]))
    race("Yukawa chain, 4 beads", eos, Q(3.0, "K"), densities, gamma, lambda: plain_yukawa(4, 1.8, 1 / 3, 0.3))

    def stickiness(state):
        return state.terms["StickyMSA"].Lambda["ion0", "ion1"]

    salt, sigma, valences = np.array([[0.6, 0.6], [0.22, 0.42], [2, -2]])
    options = {"permittivity": poly.permittivity(lB), "stickiness": {("ion0", "ion1"): 500}}
    eos = ic.model("sticky-electrolyte", poly.ions(valences, sigma), **options)
    race(
        "Sticky ions at contact",
        eos,
        T,
        per_nm3(salt),
        stickiness,
        lambda: plain_sticky(salt, sigma, valences, lB, 500),
    )
