"""Mixing rules that match a cubic equation to a model of the excess Gibbs energy."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, ClassVar, Self

import attrs

import isochor as ic
from isochor.math import Real, exp, log

if TYPE_CHECKING:
    from isochor_models.cubic.terms import Cubic


class ExcessGibbs(ABC):
    """An activity-coefficient model. Make it an attrs class, with `parameter` and `pair_parameter` fields."""

    reads_kij: ClassVar[bool] = False

    @abstractmethod
    def energy(self, mix: ic.Mixture, cubic: Cubic) -> Real:
        """The density times g^E / kT."""

    def completed(self, species: ic.Species) -> ic.Species:
        """As for a `Contribution`."""
        return species

    def for_species(self, species: Sequence[ic.Species | ic.Family]) -> Self:
        """As for a `Contribution`."""
        return self


def _packed_attraction(cubic: Cubic) -> float:
    """Lambda: the attraction's energy at v = b, in a / b."""
    first, second = cubic.deltas
    return math.log((1 + first) / (1 + second)) / (first - second)


def _own_attraction(mix: ic.Mixture, cubic: Cubic, s: ic.Particle) -> ic.Scalar:
    return cubic.root_of_a(mix, s) ** 2 / (cubic.covolume(mix, s) * mix.T)


@attrs.frozen
class HuronVidal:
    """The two excess energies agree at infinite pressure: Huron and Vidal, Fluid Phase Equilib. 3 (1979) 255."""

    excess: ExcessGibbs

    def __attrs_post_init__(self) -> None:
        if not isinstance(self.excess, ExcessGibbs):
            raise ic.InputError(f"excess must be a model such as NRTL(...) or UNIFAC(), not {self.excess!r}.")

    def reduced_attraction(self, mix: ic.Mixture, cubic: Cubic) -> ic.Scalar:
        """The density times a / (b kT)."""
        ideal = mix.sum(lambda s: _own_attraction(mix, cubic, s))
        return ideal - self.excess.energy(mix, cubic) / _packed_attraction(cubic)


@attrs.frozen
class MHV1(HuronVidal):
    """They agree near zero pressure: Michelsen, Fluid Phase Equilib. 60 (1990) 213.

    `q` is the attraction's energy in a liquid, in a / b. By default it is the cubic's `mhv1_q`.
    """

    q: float | None = ic.parameter(default=None)

    def reduced_attraction(self, mix: ic.Mixture, cubic: Cubic) -> ic.Scalar:
        if (q := cubic.mhv1_q if self.q is None else self.q) is None:
            raise ic.InputError(f"MHV1 has no q for {cubic.name}; give q=.")
        mix.require(q < 0, "The q of MHV1 must be below zero, as in q=-0.593.")
        b = mix.sum(lambda s: cubic.covolume(mix, s)) / mix.density
        sizes = mix.density * log(b) - mix.sum(lambda s: log(cubic.covolume(mix, s)))
        return mix.sum(lambda s: _own_attraction(mix, cubic, s)) + (self.excess.energy(mix, cubic) + sizes) / q


@attrs.frozen
class NRTL(ExcessGibbs):
    """Renon and Prausnitz (1968), with tau_ij = `tau` + `g` / T for the ordered pair (i, j). No pair is implied."""

    g: ic.PairTable = ic.pair_parameter("temperature", ordered=True)
    alpha: ic.PairTable = ic.pair_parameter()
    tau: ic.PairTable = ic.pair_parameter(ordered=True)

    def weight(self, mix: ic.Mixture, cubic: Cubic, j: ic.Particle) -> Real:
        return 1

    def is_given(self, j: ic.Particle, i: ic.Particle) -> bool:
        return self.g.has(j, i) or self.tau.has(j, i)

    def interaction(self, mix: ic.Mixture, cubic: Cubic, j: ic.Particle, i: ic.Particle) -> tuple[Real, Real]:
        """tau_ji and alpha_ji."""
        if j.name != i.name and not (self.is_given(j, i) and self.alpha.has(j, i)):
            raise ic.InputError(f"NRTL needs alpha, and g or tau in both orders, for {j.name!r} and {i.name!r}.")
        return self.tau(j, i, 0) + self.g(j, i, 0) / mix.T, self.alpha(j, i, 0)

    def energy(self, mix: ic.Mixture, cubic: Cubic) -> Real:
        def neighbors(i: ic.Particle, j: ic.Particle, power: int) -> Real:
            tau, alpha = self.interaction(mix, cubic, j, i)
            return self.weight(mix, cubic, j) * exp(-alpha * tau) * tau**power

        weights, energies = (mix.neighbor_sum(partial(neighbors, power=power)) for power in (0, 1))
        return mix.sum(lambda i: energies(i) / weights(i))


@attrs.frozen
class CovolumeNRTL(NRTL):
    """Huron and Vidal's own form, with neighbours weighted by b. Pairs without values follow the cubic's kij."""

    reads_kij: ClassVar[bool] = True

    def weight(self, mix: ic.Mixture, cubic: Cubic, j: ic.Particle) -> Real:
        return cubic.covolume(mix, j)

    def interaction(self, mix: ic.Mixture, cubic: Cubic, j: ic.Particle, i: ic.Particle) -> tuple[Real, Real]:
        if j is i or self.is_given(j, i) or self.is_given(i, j) or self.alpha.has(j, i):
            return super().interaction(mix, cubic, j, i)
        unlike = 2 * cubic.pair_attraction(mix, j, i) / ((cubic.covolume(mix, j) + cubic.covolume(mix, i)) * mix.T)
        return _packed_attraction(cubic) * (_own_attraction(mix, cubic, i) - unlike), 0
