"""Point dipoles and quadrupoles on PC-SAFT chains, each series closed by a Pade approximant."""

from collections.abc import Callable, Mapping, Sequence
from itertools import combinations
from math import prod
from typing import ClassVar, NamedTuple, TypeAlias

import attrs

import isochor as ic
from isochor.math import Real, as_scalar, minimum, pi, polynomial, sqrt
from isochor.units import COULOMB_CONSTANT

# A row for each power of the packing fraction, and a column for each of 1, (m - 1)/m and (m - 1)(m - 2)/m^2.
Constants: TypeAlias = Sequence[Sequence[float]]

_A_DD = (
    (0.30435038064, 0.95346405973, -1.16100802773),
    (-0.13585877707, -1.83963831920, 4.52586067320),
    (1.44933285154, 2.01311801180, 0.97512223853),
    (0.35569769252, -7.37249576667, -12.2810377713),
    (-2.06533084541, 8.23741345333, 5.93975747420),
)
_B_DD = (
    (0.21879385627, -0.58731641193, 3.48695755800),
    (-1.18964307357, 1.24891317047, -14.9159739347),
    (1.16268885692, -0.50852797392, 15.3720218600),
)
_C_DD = (
    (-0.06467735252, -0.95208758351, -0.62609792333),
    (0.19758818347, 2.99242575222, 1.29246858189),
    (-0.80875619458, -2.38026356489, 1.65427830900),
    (0.69028490492, -0.27012609786, -3.43967436378),
)
_A_QQ = (
    (1.237830788, 1.285410878, 1.794295401),
    (2.435503144, -11.46561451, 0.769510293),
    (1.633090469, 22.08689285, 7.264792255),
    (-1.611815241, 7.46913832, 94.48669892),
    (6.977118504, -17.19777208, -77.1484579),
)
_B_QQ = (
    (0.454271755, -0.813734006, 6.868267516),
    (-4.501626435, 10.06402986, -5.173223765),
    (3.585886783, -10.87663092, -17.2402066),
)
_C_QQ = (
    (-0.500043713, 2.000209381, 3.135827145),
    (6.531869153, -6.78386584, 7.247588801),
    (-16.01477983, 20.38324603, 3.075947834),
    (14.42597018, -10.89598394, 0.0),
)
_A_DQ = (
    (0.697094963, -0.673459279, 0.670340770),
    (-0.633554144, -1.425899106, -4.338471826),
    (2.945509028, 4.19441392, 7.234168360),
    (-1.467027314, 1.0266216, 0.0),
)
_B_DQ = (
    (-0.484038322, 0.67651011, -1.167560146),
    (1.970405465, -3.013867512, 2.13488432),
    (-2.118572671, 0.46742656, 0.0),
)
_C_DQ = (
    (0.795009692, -2.099579397, 0.0),
    (3.386863396, -5.941376392, 0.0),
    (0.475106328, -0.178820384, 0.0),
)
_DQQ_OVER_DDQ = 1.1937350

# The approximant is 0/0 where the polar species are absent.
_NO_ENERGY, _NO_DENSITY = 1e-90, 1e-35


@attrs.frozen
class Multipoles(ic.Contribution):
    """Species give the dipole moment `mu` and the quadrupole moment `q`. Those without either cost nothing."""

    role: ClassVar[str | None] = "polar"
    species_parameters: ClassVar[Mapping[str, str]] = {"mu": "debye", "q": "debye*angstrom"}
    reference: ClassVar[str] = (
        "Dipoles: Gross and Vrabec (2006), doi:10.1002/aic.10683. Quadrupoles: Gross (2005), doi:10.1002/aic.10502. "
        "Both together: Vrabec and Gross, J. Phys. Chem. B 112 (2008) 51."
    )

    def helmholtz(self, mix: ic.Mixture) -> Real:
        has_dipoles, has_quadrupoles = (any(_has(s, moment) for s in mix.species) for moment in ("mu", "q"))
        energy: Real = 0
        if has_dipoles:
            second, third = _series(mix, "mu", (_A_DD, _B_DD, _C_DD), 3, 1)
            energy += _pade(-pi * second, -4 / 3 * pi**2 * third)
        if has_quadrupoles:
            second, third = _series(mix, "q", (_A_QQ, _B_QQ, _C_QQ), 7, 3)
            energy += _pade(-9 / 16 * pi * second, 9 / 16 * pi**2 * third)
        if has_dipoles and has_quadrupoles:
            second, third = _cross_series(mix)
            energy += _pade(-9 / 4 * pi * second, pi**2 * third)
        return energy


def _pade(second: Real, third: Real) -> Real:
    return second**2 / (second - third - _NO_ENERGY)


def _has(s: ic.Particle, moment: str) -> bool:
    return any(part.fixed(moment, 0) != 0 for _, part in s.bead_counts)


class _Chain(NamedTuple):
    """A molecule as one of equal segments. Beads are averaged as by Sauer, Stavrou and Gross (2014)."""

    m: ic.Scalar
    sigma: ic.Scalar
    epsilon_k: ic.Scalar


def _chain(s: ic.Particle) -> _Chain:
    if s.has("m"):
        return _Chain(s.m, s.sigma, s.epsilon_k)
    m = as_scalar(sum(count for count, _ in s.segment_counts))
    volume = sum(count * bead.sigma**3 for count, bead in s.segment_counts)
    return _Chain(m, (volume / m) ** (1 / 3), sum(count * bead.epsilon_k for count, bead in s.segment_counts) / m)


def _strength(mix: ic.Mixture, s: ic.Particle, moment: str) -> ic.Scalar:
    """The squared moment of one segment, over 4 pi eps_0 kT."""
    parts = [(1, s)] if s.has(moment) else s.bead_counts
    return COULOMB_CONSTANT * sum(number * part.get(moment, 0) ** 2 for number, part in parts) / (_chain(s).m * mix.T)


def _diameters(*species: ic.Particle) -> Real:
    """The product of sigma_ij over the pairs."""
    return prod((s.sigma + t.sigma) / 2 for s, t in combinations(map(_chain, species), 2))


def _integral(mix: ic.Mixture, constants: Constants, *species: ic.Particle) -> ic.Scalar:
    """A series in the packing fraction, for the geometric mean of segment numbers that stop at two."""
    eta = mix.term(ic.HardSphereTerm).packing_moment(mix, 3)
    inverse_m = prod(minimum(_chain(s).m, 2) ** (-1 / len(species)) for s in species)
    first, second, third = mix.once(constants, lambda: [polynomial(eta, own) for own in zip(*constants, strict=True)])
    return first + (1 - inverse_m) * (second + (1 - 2 * inverse_m) * third)


def _pair_integral(mix: ic.Mixture, a: Constants, b: Constants, s: ic.Particle, t: ic.Particle) -> ic.Scalar:
    energy = sqrt(_chain(s).epsilon_k) * sqrt(_chain(t).epsilon_k)
    return _integral(mix, a, s, t) + _integral(mix, b, s, t) * (energy / mix.T)


def _series(
    mix: ic.Mixture, moment: str, constants: Sequence[Constants], pair_power: int, triple_power: int
) -> tuple[Real, Real]:
    """The sums of second and third order, for one kind of moment."""
    a, b, c = constants

    def is_polar(s: ic.Particle) -> bool:
        return _has(s, moment)

    def weighted(integral: Callable[..., Real], power: int) -> Callable[..., Real]:
        def term(*species: ic.Particle) -> Real:
            return prod(_strength(mix, s, moment) for s in species) / _diameters(*species) ** power * integral(*species)

        return term

    return (
        mix.pair_sum(
            weighted(lambda s, t: _pair_integral(mix, a, b, s, t), pair_power), among=is_polar, symmetric=True
        ),
        mix.triple_sum(
            weighted(lambda *species: _integral(mix, c, *species), triple_power), among=is_polar, symmetric=True
        ),
    )


def _cross_series(mix: ic.Mixture) -> tuple[Real, Real]:
    """The same between dipoles and quadrupoles.

    Both sums are linear in a dilute species, so its density is kept above zero: that gives the right potential at
    infinite dilution.
    """

    def is_polar(s: ic.Particle) -> bool:
        return _has(s, "mu") or _has(s, "q")

    def strengths(s: ic.Particle, t: ic.Particle) -> ic.Scalar:
        return _strength(mix, s, "mu") * _strength(mix, t, "q")

    def pair(s: ic.Particle, t: ic.Particle) -> Real:
        return strengths(s, t) / _diameters(s, t) ** 5 * _pair_integral(mix, _A_DQ, _B_DQ, s, t)

    def triple(s: ic.Particle, t: ic.Particle, u: ic.Particle) -> Real:
        third = _strength(mix, u, "mu") * _chain(u).sigma + _DQQ_OVER_DDQ * _strength(mix, u, "q") / _chain(u).sigma
        weight = strengths(s, t) * (_chain(s).sigma / _chain(t).sigma) * third
        return weight / _diameters(s, t, u) ** 2 * _integral(mix, _C_DQ, s, t, u)

    return mix.pair_sum(pair, among=is_polar, trace=_NO_DENSITY), mix.triple_sum(
        triple, among=is_polar, trace=_NO_DENSITY
    )
