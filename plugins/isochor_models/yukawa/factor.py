"""Baxter's factor function of Yukawa chains, in Fourier space and in the symbols of docs/models/yukawa.md.

q R = I - phi t R - U V' R: bonds, which two recurrences invert, and a part of rank M + 2. So the cost is linear in
the number of beads. An array over rows is indexed (bead, row 0/A/B, k, column).
"""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from isochor_models.yukawa.chains import Field, Run, solve_chain

Array: TypeAlias = NDArray[Any]

_ALPHA = np.array([[1.0, 1, 1], [1, 0, 1], [1, 1, 0]])
_SERIES_BELOW = 0.5  # |y| in `_phi`, below which fifteen terms reach round-off


class Beads(NamedTuple):
    """Every bead of every species, in order. `density` is that of its molecules."""

    species: Array
    density: Array
    sigma: Array
    w: Array


class Correlations(NamedTuple):
    """Transforms at each k, between each two groups of beads."""

    h_inter: Array
    c_inter: Array
    within: Array  # of one molecule, with each bead's own delta function


class Factor:
    """`K` is over kT. `bond[i]` is the length of the bond from bead i to the next, or infinity."""

    def __init__(self, beads: Beads, field: Field, K: Array) -> None:
        self.beads, self.z, self.K = beads, field.z, K
        (species, rho, sigma, w), (z, Gamma, u, v) = beads, field
        self.bond = np.where(species[1:] == species[:-1], (sigma[1:] + sigma[:-1]) / 2, math.inf)
        self.inverse_density = np.divide(1, rho, out=np.zeros_like(rho), where=rho > 0)
        self.void, self.xi2 = 1 - math.pi / 6 * rho @ sigma**3, math.pi / 6 * rho @ sigma**2

        traced = Field(*(array.astype(object) for array in field))
        chains = (
            [Run(1, 1, float(sigma[i]), w[i].astype(object)) for i in np.flatnonzero(species == k)]
            for k in np.unique(species)
        )
        solved = [run for runs in chains for run in solve_chain(runs, traced)]
        self.XX = np.array([(run.X0, run.A.total, run.B.total) for run in solved], float)
        self.tau = np.array([(0, run.tA, run.tB) for run in solved], float)
        self._bb = self.XX.copy()
        self._bb[:, 0] -= w + np.outer(sigma, u)
        self._bb *= (z / -np.expm1(-np.outer(sigma, z)))[:, None]

        a = -2 * math.pi * self.XX @ np.linalg.solve(np.diag(z) + Gamma, K)
        q1, q2 = a @ u, a @ (2 * v - u * z) - 2 * math.pi / self.void * self.tau
        q1[:, 0] += math.pi / self.void * sigma
        q2[:, 0] += 2 * math.pi / self.void * (1 + 3 * self.xi2 * sigma / self.void)
        self._V = np.dstack([q1, q2, a])[:, :, None]

    def determinant(self, k: Array) -> Array:
        """det q(-ik) R, which tends to 1."""
        phi, U = self._transforms(k)
        return np.asarray(np.linalg.det(self._reduced(self._along_bonds(phi, U))))

    def correlations(self, k: Array, groups: Array) -> Correlations:
        """A column of `groups` holds each bead's weight in one group."""
        rho, V = self.beads.density, self._V
        phi, U = self._transforms(k)
        phases = np.exp(0.5j * np.outer(self.beads.sigma, k))[:, None, :, None] * groups[:, None, None, :]
        own = self._along_bonds(phi, phases * np.array([1, 0, 0])[:, None, None])
        spread = self._along_bonds(phi, U)
        response = np.linalg.solve(self._reduced(spread), _inner(V, own))
        h = _inner(own, spread) @ response
        h = h + _adjoint(h) + _adjoint(response) @ _inner(spread, spread, rho) @ response

        bonded_V = V + np.zeros_like(U)
        hop = phi[:, :, None] / 2
        bonded_V[1:, 1] -= hop[1:] * (V[:-1, 0] + V[:-1, 1]) / self.bond[:, None, None]
        bonded_V[:-1, 2] -= hop[:-1] * (V[1:, 0] + V[1:, 2]) / self.bond[:, None, None]
        A, B = (np.einsum("ikg,ikc->kgc", phases[:, 0].conj(), rows.sum(axis=1)) for rows in (bonded_V, U))
        c = A @ _adjoint(B)
        c = c + _adjoint(c) - B @ _inner(V, V, rho) @ _adjoint(B)
        return Correlations(h.real, c.real, _inner(own, own, self.inverse_density).real)

    def _reduced(self, spread: Array) -> Array:
        return np.eye(self._V.shape[-1]) - _inner(self._V, spread, self.beads.density)

    def _transforms(self, k: Array) -> tuple[Array, Array]:
        """phi and U: those of 1 inside the core, and of the functions of x that multiply t, q1, q2 and a in Q."""
        sigma, z, s = self.beads.sigma[:, None], self.z, -1j * k
        phi1, phi2, phi3 = (sigma**n * _phi(n, s * sigma) for n in (1, 2, 3))
        core, z_core, shifted = np.exp(-s * sigma)[..., None], np.exp(-z * sigma)[:, None], s[:, None] + z
        inside = ((1 - core * z_core) / shifted - z_core * phi1[..., None]) / z
        U = np.zeros((len(sigma), 3, len(k), 2 + len(z)), complex)
        U[:, 0, :, 0], U[:, 0, :, 1] = -phi2, phi3 - sigma * phi2 / 2
        U[..., 2:] = -self._bb[:, :, None] * inside[:, None]
        U[:, 0, :, 2:] -= self.beads.w[:, None] * (phi1[..., None] + core / shifted)
        return phi1, U

    def _along_bonds(self, phi: Array, rows: Array) -> Array:
        """(I - phi t R)^-1 rows."""
        y, hop = rows.copy(), phi[:, :, None] / 2
        for i, length in enumerate(self.bond):
            y[i + 1, 1] += hop[i + 1] / length * (y[i, 0] + y[i, 1])
        for i, length in reversed(list(enumerate(self.bond))):
            y[i, 2] += hop[i] / length * (y[i + 1, 0] + y[i + 1, 2])
        return y


def _inner(left: Array, right: Array, weights: Array | None = None) -> Array:
    """The sum over beads of weight times left^H alpha right, at each k."""
    weighted = np.einsum("ab,ibkc->kiac", _ALPHA, left.conj(), optimize=True)
    if weights is not None:
        weighted = weighted * weights[:, None, None]
    rows = 3 * len(left)
    flat = np.moveaxis(right, 2, 0).reshape(right.shape[2], rows, -1)
    return np.asarray(weighted.reshape(len(weighted), rows, -1).swapaxes(1, 2) @ flat)


def _adjoint(matrices: Array) -> Array:
    return matrices.conj().swapaxes(1, 2)


def _phi(n: int, y: Array) -> Array:
    """The sum of (-y)^j / (j + n)!, whose closed form loses its digits at small y."""
    is_small = abs(y) < _SERIES_BELOW
    values = np.empty_like(y)
    values[is_small] = np.polyval([1 / math.factorial(j + n) for j in range(14, -1, -1)], -y[is_small])
    x = -y[~is_small]
    values[~is_small] = (np.exp(x) - sum(x**j / math.factorial(j) for j in range(n))) / x**n
    return values
