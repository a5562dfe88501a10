"""The terms that are PC-SAFT's own. Equation numbers are those of Gross and Sadowski (2001)."""

from collections.abc import Sequence
from typing import ClassVar

import attrs

import isochor as ic
from isochor.math import exp, minimum, pi, polynomial, sqrt
from isochor_models.hard_sphere import BMCSL

_REFERENCE = "Gross and Sadowski (2001), doi:10.1021/ie0003887."

# Table 1, to the digits of the authors' program: a row for each power of the packing fraction.
_A = (
    (0.91056314451539, -0.30840169182720, -0.09061483509767),
    (0.63612814494991, 0.18605311591713, 0.45278428063920),
    (2.68613478913903, -2.50300472586548, 0.59627007280101),
    (-26.5473624914884, 21.4197936296668, -1.72418291311787),
    (97.7592087835073, -65.2558853303492, -4.13021125311661),
    (-159.591540865600, 83.3186804808856, 13.7766318697211),
    (91.2977740839123, -33.7469229297323, -8.67284703679646),
)
_B = (
    (0.72409469413165, -0.57554980753450, 0.09768831158356),
    (2.23827918609380, 0.69950955214436, -0.25575749816100),
    (-4.00258494846342, 3.89256733895307, -9.15585615297321),
    (-21.00357681484648, -17.21547164777212, 20.64207597439724),
    (26.8556413626615, 192.6722644652495, -38.80443005206285),
    (206.5513384066188, -161.8264616487648, 93.6267740770146),
    (-355.60235612207947, -165.2076934555607, -29.66690558514725),
)
# The integrals diverge as the mean segment number vanishes, as it can among the fragments of a very broad polymer.
_FEWEST_SEGMENTS = 1 / 3


@attrs.frozen
class SoftSpheres(BMCSL):
    """Hard spheres of Chen and Kreglewski's temperature-dependent diameter (eq A.9)."""

    reference: ClassVar[str] = _REFERENCE + " Hard spheres: Boublik (1970); Mansoori and others (1971)."

    def diameter(self, mix: ic.Mixture, segment: ic.Particle) -> ic.Scalar:
        return segment.sigma * (1 - 0.12 * exp(-3 * segment.epsilon_k / mix.T))


@attrs.frozen
class Dispersion(ic.Contribution):
    """The attraction between chains (eqs A.10 to A.19).

    k_ij is a cubic in T - 298.15 K, with the coefficients `kij`, `kij_1`, `kij_2` and `kij_3`.
    """

    role: ClassVar[str | None] = "dispersion"
    reference: ClassVar[str] = _REFERENCE

    kij: ic.PairTable = ic.pair_parameter()
    kij_1: ic.PairTable = ic.pair_parameter("1/K")
    kij_2: ic.PairTable = ic.pair_parameter("1/K**2")
    kij_3: ic.PairTable = ic.pair_parameter("1/K**3")

    def pair_energy(self, mix: ic.Mixture, s: ic.Particle, t: ic.Particle) -> ic.Scalar:
        """epsilon_ij / k of two segments (eq A.15)."""
        return sqrt(s.epsilon_k) * sqrt(t.epsilon_k) * (1 - self._kij(mix, s, t))

    def segment_energy(
        self, mix: ic.Mixture, s: ic.Particle, i: ic.Particle, t: ic.Particle, j: ic.Particle
    ) -> ic.Scalar:
        """That of segment i of the molecule s and j of t. Without a kij of their own they take the molecules'."""
        if (i.name, j.name) != (s.name, t.name) and self._is_given(s, t) and not self._is_given(i, j):
            return sqrt(i.epsilon_k) * sqrt(j.epsilon_k) * (1 - self._kij(mix, s, t))
        return self.pair_energy(mix, i, j)

    def _is_given(self, s: ic.Particle, t: ic.Particle) -> bool:
        return any(table.has(s, t) for table in (self.kij, self.kij_1, self.kij_2, self.kij_3))

    def _kij(self, mix: ic.Mixture, s: ic.Particle, t: ic.Particle) -> ic.Scalar:
        slopes = [table(s, t, 0) for table in (self.kij_1, self.kij_2, self.kij_3)]
        return polynomial(mix.T - 298.15, [self.kij(s, t), *slopes])

    def pair_diameter(self, mix: ic.Mixture, s: ic.Particle, t: ic.Particle) -> ic.Scalar:
        """sigma_ij (eq A.14)."""
        return (s.sigma + t.sigma) / 2

    def helmholtz(self, mix: ic.Mixture) -> ic.Scalar:
        eta = mix.term(ic.HardSphereTerm).packing_moment(mix, 3)
        inverse_m = minimum(mix.density / mix.sum(_segments), 1 / _FEWEST_SEGMENTS)

        def integral(table: Sequence[Sequence[float]]) -> ic.Scalar:
            first, second, third = (polynomial(eta, column) for column in zip(*table, strict=True))
            return first + (1 - inverse_m) * (second + (1 - 2 * inverse_m) * third)

        def perturbation(order: int) -> ic.Scalar:
            return mix.pair_sum(
                lambda s, t: sum(
                    m_i
                    * m_j
                    * (self.segment_energy(mix, s, i, t, j) / mix.T) ** order
                    * self.pair_diameter(mix, i, j) ** 3
                    for m_i, i in s.segment_counts
                    for m_j, j in t.segment_counts
                )
            )

        spheres = eta * (8 - 2 * eta) / (1 - eta) ** 4
        bonds = polynomial(eta, (0, 20, -27, 12, -2)) / ((1 - eta) * (2 - eta)) ** 2
        m_C1 = 1 / (inverse_m * (1 + bonds) + (spheres - bonds))
        return -pi * (2 * integral(_A) * perturbation(1) + m_C1 * integral(_B) * perturbation(2))


def _segments(species: ic.Particle) -> ic.math.Real:
    if species.runs[0][1] is species:
        return species.m  # which must be given
    return sum(count for count, _ in species.segment_counts)
