"""Hard-sphere mixtures: Boublik (1970); Mansoori, Carnahan, Starling and Leland (1971)."""

from collections.abc import Callable
from typing import Any, Literal

import attrs

import isochor as ic
from isochor.math import Real, log1p, maximum, pi, polynomial, where

_SERIES_BELOW = 1e-3  # a packing fraction, below which six terms reach round-off


@attrs.frozen
class BMCSL(ic.HardSphereTerm):
    """`contact="PY"` gives the other terms Percus-Yevick contact values; the energy is BMCSL's either way."""

    contact: Literal["BMCSL", "PY"] = "BMCSL"

    def __attrs_post_init__(self) -> None:
        if not isinstance(self.contact, str) or self.contact not in ("BMCSL", "PY"):
            raise ic.InputError(f"contact must be 'BMCSL' or 'PY', not {self.contact!r}.")

    def helmholtz(self, mix: ic.Mixture) -> ic.Scalar:
        xi0, xi1, xi2, xi3 = (self.packing_moment(mix, k) for k in range(4))
        # The closed form of h is 0/0 in a thin gas.
        closed = (log1p(-xi3) + xi3 / (1 - xi3) ** 2) / maximum(xi3, _SERIES_BELOW / 2) ** 2
        h = where(xi3 < _SERIES_BELOW, polynomial(xi3, [n - 1 / n for n in range(2, 8)]), closed)
        return 6 / pi * (3 * xi1 * xi2 / (1 - xi3) + xi2**3 * h - xi0 * log1p(-xi3))

    def contact_value(self, mix: ic.Mixture, first_diameter: Real, second_diameter: Real) -> ic.Scalar:
        return (1 + self._curvature_term(mix, first_diameter, second_diameter)) / (1 - self.packing_moment(mix, 3))

    def ln_contact_value(self, mix: ic.Mixture, first_diameter: Real, second_diameter: Real) -> ic.Scalar:
        return log1p(self._curvature_term(mix, first_diameter, second_diameter)) - log1p(-self.packing_moment(mix, 3))

    def _curvature_term(self, mix: ic.Mixture, d_i: Real, d_j: Real) -> ic.Scalar:
        t = d_i * d_j / (d_i + d_j) * mix.shared(self.packing_moment(mix, 2) / (1 - self.packing_moment(mix, 3)))
        return 3 * t if self.contact == "PY" else t * (3 + 2 * t)


@ic.hookimpl
def isochor_models() -> dict[str, Callable[..., Any]]:
    return {"hard-sphere": lambda: [BMCSL()]}
