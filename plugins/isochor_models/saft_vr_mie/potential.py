"""The Mie potential between two segments, and its perturbation integrals (Lafitte and others 2013, appendix A)."""

from typing import NamedTuple

import numpy as np

from isochor.math import Real, Scalar, exp, expm1, log, log1p, pi, polynomial

# The effective packing fraction: a row for each power of the packing fraction, a column for each of 1 / lambda.
_EFFECTIVE_PACKING = (
    (0.81096, 1.7888, -37.578, 92.284),
    (1.0205, -19.341, 151.26, -463.50),
    (-1.9057, 22.845, -228.14, 973.92),
    (1.0885, -6.1962, 106.98, -677.64),
)
# Table II: f_1 to f_6, each a ratio of two cubics in alpha.
_PHI = (
    (7.5365557, -37.60463, 71.745953, -46.83552, -2.467982, -0.50272, 8.0956883),
    (-359.44, 1825.6, -3168.0, 1884.2, -0.82376, -3.1935, 3.7090),
    (1550.9, -5070.1, 6534.6, -3288.7, -2.7171, 2.0883, 0.0),
    (-1.19932, 9.063632, -17.9482, 11.34027, 20.52142, -56.6377, 40.53683),
    (-1911.28, 21390.175, -51320.7, 37064.54, 1103.742, -3264.61, 2556.181),
    (9236.9, -129430.0, 357230.0, -315530.0, 1390.2, -4518.2, 4241.6),
)

# The diameter's quadrature is that of Aasen and others (2019), doi:10.1063/1.5111364, as in FeOs and teqp: ten
# points, from where the Boltzmann factor is round-off. It is good to 2e-7 up to kT = 5 epsilon.
_NODES, _WEIGHTS = (column.tolist() for column in np.polynomial.legendre.leggauss(10))
_IMPENETRABLE = -float(np.log(np.finfo(float).eps))
_NEWTON_STEPS = 3  # to that point, on which the diameter hardly depends


class Mie(NamedTuple):
    """u = C epsilon ((sigma / r)^lr - (sigma / r)^la)."""

    sigma: Scalar
    epsilon_k: Scalar
    lr: Scalar
    la: Scalar

    @property
    def C(self) -> Scalar:
        return self.lr / (self.lr - self.la) * (self.lr / self.la) ** (self.la / (self.lr - self.la))

    @property
    def alpha(self) -> Scalar:
        """The reduced van der Waals constant."""
        return self.C * (1 / (self.la - 3) - 1 / (self.lr - 3))

    def f(self, k: int) -> Scalar:
        return polynomial(self.alpha, _PHI[k - 1][:4]) / polynomial(self.alpha, (1, *_PHI[k - 1][4:]))

    def diameter(self, T: Scalar) -> Scalar:
        """Barker and Henderson's: the integral of 1 - exp(-u / kT) from 0 to sigma. Here y = ln(sigma / r)."""
        strength, gap = self.C * self.epsilon_k / T, self.lr - self.la
        y = log1p(_IMPENETRABLE / strength) / self.lr
        for _ in range(_NEWTON_STEPS):
            y -= (self.la * y + log(expm1(gap * y) * strength / _IMPENETRABLE)) / (self.lr + gap / expm1(gap * y))
        half_width = -expm1(-y) / 2
        ys = [-log(1 - half_width * (1 + node)) for node in _NODES]
        factors = [exp(strength * (exp(self.la * y) - exp(self.lr * y))) for y in ys]
        return self.sigma * (1 - half_width * sum(w * factor for w, factor in zip(_WEIGHTS, factors, strict=True)))

    def first_order(self) -> list[tuple[Real, Scalar]]:
        """-u / epsilon as a sum of (sigma / r)^exponent, each with its factor."""
        return [(self.C, self.la), (-self.C, self.lr)]

    def second_order(self) -> list[tuple[Real, Scalar]]:
        """(u / epsilon)^2, likewise."""
        return [(self.C**2, 2 * self.la), (-2 * self.C**2, self.la + self.lr), (self.C**2, 2 * self.lr)]


def mean_attraction(powers: list[tuple[Real, Scalar]], sigma: Scalar, d: Scalar, zeta: Scalar) -> Scalar:
    """The sum of factor x0^lambda (a1S + B) / (rho_s epsilon), over the powers.

    What does not depend on the packing fraction `zeta` is gathered first, and so is computed once for a temperature.
    """
    x0, sutherland = sigma / d, []
    core: Real = 0
    slope: Real = 0
    for factor, exponent in powers:
        weight = 2 * pi * d**3 * factor * x0**exponent
        I = (1 - x0 ** (3 - exponent)) / (exponent - 3)  # noqa: E741
        J = (1 - x0 ** (4 - exponent)) / (exponent - 4) - I
        core, slope = core + weight * I, slope + weight * J
        effective = polynomial(zeta, [0, *(polynomial(1 / exponent, row) for row in _EFFECTIVE_PACKING)])
        sutherland.append(weight / (exponent - 3) * _contact_value(effective))
    return core * _contact_value(zeta) - slope * (4.5 * zeta * (1 + zeta) / (1 - zeta) ** 3) - sum(sutherland)


def _contact_value(zeta: Scalar) -> Scalar:
    """Carnahan and Starling's (1 - zeta / 2) / (1 - zeta)^3."""
    inverse = 1 / (1 - zeta)
    return inverse**2 * (0.5 + 0.5 * inverse)


def compressibility(zeta: Scalar) -> Scalar:
    """K_HS."""
    return (1 - zeta) ** 4 / polynomial(zeta, (1, 4, 4, -4, 1))
