"""Binding constants K0 that depend on the temperature.

Bjerrum's and Ebeling's are functions of b = lB |z z'| / a, for a contact distance a. Each is given over a^3 exp(b).
That makes it K0, as the model multiplies K0 by exp(b) for two ions at zero density.
"""

import math
from abc import ABC, abstractmethod
from typing import Any

import attrs
import numpy as np

import isochor as ic
from isochor.math import Real, Scalar, exp, maximum, minimum, pi, polynomial, where

_FAR = 45.0  # exp(-b) is below round-off here, and so is the last term of the asymptotic series
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(40)
_SERIES_TERMS, _ASYMPTOTIC_TERMS = 60, 30


class BindingConstant(ABC):
    """A K0 that depends on the temperature. Make it an attrs class, with `parameter` fields."""

    @abstractmethod
    def __call__(self, T: ic.Scalar) -> Real:
        """K0 in cubic angstrom, at T in kelvin."""


@attrs.frozen
class VantHoff(BindingConstant):
    """K0 exp(-(enthalpy / R) (1 / T - 1 / T0)).

    Args:
        K0: At `T0`, such as "0.1 nm**3".
        enthalpy: Of binding the uncharged spheres, such as "-5 kJ/mol".
        T0: A temperature.
    """

    K0: float = ic.parameter("volume", above_zero=True)
    enthalpy: float = ic.parameter("energy")
    T0: float = ic.parameter("temperature", default="298.15 K", above_zero=True)

    def __call__(self, T: ic.Scalar) -> Real:
        return self.K0 * exp(-self.enthalpy * (1 / T - 1 / self.T0))


def bjerrum(b: Real) -> Scalar:
    """K = 4 pi times the integral of r^2 exp(a b / r) from a to a b / 2; zero for b up to 2."""
    b = maximum(b, 2)
    half = minimum(b - 2, _FAR) / 2
    rises = [half * (1 + node) for node in _NODES.tolist()]  # of the energy, above that at contact
    return 4 * pi * b**3 * half * sum(w * exp(-t) / (b - t) ** 4 for w, t in zip(_WEIGHTS.tolist(), rises, strict=True))


def ebeling(b: Real) -> Scalar:
    """K = 8 pi a^3 times the sum of b^2m / ((2m)! (2m - 3)) from m = 2."""
    near, far = minimum(maximum(b, 0), _FAR), maximum(b, _FAR)
    terms = [1 / (math.factorial(2 * m) * (2 * m - 3)) for m in range(2, _SERIES_TERMS)]
    series = 8 * pi * near**4 * polynomial(near**2, terms) * exp(-near)
    asymptote = 4 * pi / far * polynomial(1 / far, [math.factorial(k + 3) / 6 for k in range(_ASYMPTOTIC_TERMS)])
    return where(b < _FAR, series, asymptote)


NAMED = {"bjerrum": bjerrum, "ebeling": ebeling}


def is_rule(value: Any) -> bool:
    """Whether a value in `binding` is one of these, and so no volume."""
    return isinstance(value, BindingConstant) or (isinstance(value, str) and value.casefold() in NAMED)
