"""Relative permittivities that depend on temperature and composition, for any electrostatic term."""

from functools import reduce
from itertools import count, pairwise, takewhile
from typing import ClassVar

import attrs

import isochor as ic
from isochor.math import Real, maximum, polynomial, where
from isochor.terms.electrostatic import Permittivity

_MOLTEN = 0.6  # the ions' share of the molecules, beyond that in any brine
_ON_THE_LIMIT = 1e-3  # kelvin, so that round-off does not put 0 or 100 degC out of range


@attrs.frozen
class Water(Permittivity):
    """Liquid water from 0 to 100 degC, over 1 + `decrement` times the density of all ions.

    Args:
        decrement: A volume, such as "0.05 L/mol".
    """

    reference: ClassVar[str] = "Malmberg and Maryott, J. Res. Natl. Bur. Stand. 56 (1956) 1."

    decrement: float = ic.parameter("volume", default="0 L/mol")

    @staticmethod
    def pure(celsius: Real) -> Real:
        """The value without salt."""
        return polynomial(celsius, (87.740, -0.40008, 9.398e-4, -1.410e-6))

    def __call__(self, mix: ic.Mixture) -> Real:
        celsius = mix.T - 273.15
        is_outside = abs(celsius - 50) > 50 + _ON_THE_LIMIT
        mix.warn_if(is_outside, "The permittivity of water is extrapolated outside 0 to 100 degC.")
        return self.pure(celsius) / (1 + self.decrement * mix.sum(lambda s: s.charge != 0))


@attrs.frozen
class MoleAverage(Permittivity):
    """The mole-fraction average over the uncharged species or, with `ions=True`, over all.

    A species gives a constant `permittivity`, or the points `permittivity_1` at `permittivity_T1`, `permittivity_2`
    at `permittivity_T2` and so on. Straight lines join the points, and go on beyond the ends: down to 1, and with a
    warning once that is further than the last two points are apart.
    """

    reference: ClassVar[str] = "An average by mole fraction of the species' own values."

    ions: bool = False

    def __call__(self, mix: ic.Mixture) -> Real:
        def counts(s: ic.Particle) -> bool:
            return self.ions or not is_ion(s)

        if not any(map(is_ion, mix.species)):
            return 1
        members = [s for s in mix.species if counts(s)]
        if not members:
            raise ic.InputError("The permittivity is an average over solvents, but every species is charged; add one.")
        if len(members) == 1:
            return own_permittivity(mix, members[0])
        total = mix.sum(lambda s: own_permittivity(mix, s) if counts(s) else 0)
        counted = mix.sum(lambda s: int(counts(s)))
        if self.ions:
            return total / counted
        # In a melt the average would hang on the ratio of traces, so there it tends to the most polar solvent's value.
        melt = mix.density * (maximum(1 - counted / mix.density - _MOLTEN, 0) / (1 - _MOLTEN)) ** 4
        return (total + melt * highest_permittivity(mix)) / (counted + melt)


def is_ion(s: ic.Particle) -> bool:
    """Whether any segment is charged."""
    return any(segment.fixed("charge", 0) != 0 for _, segment in s.blocks)


def highest_permittivity(mix: ic.Mixture) -> ic.Scalar:
    """That of the most polar solvent."""
    return reduce(maximum, [own_permittivity(mix, s) for s in mix.species if not is_ion(s)])


def own_permittivity(mix: ic.Mixture, s: ic.Particle) -> ic.Scalar:
    """That of one species at the mixture's temperature."""
    numbers = list(takewhile(lambda k: s.has(f"permittivity_{k}"), count(1)))
    if numbers and s.has("permittivity"):
        raise ic.InputError(f"{s.name!r} has both a constant permittivity and a table of them; keep one.")
    if s.has(f"permittivity_{len(numbers) + 2}"):
        raise ic.InputError(f"The table of {s.name!r} lacks permittivity_{len(numbers) + 1}; number its points from 1.")
    if len(numbers) < 2:
        return s.permittivity_1 if numbers else s.permittivity
    points = [(getattr(s, f"permittivity_T{k}"), getattr(s, f"permittivity_{k}")) for k in numbers]
    value: Real = 0
    for k, ((T_low, low), (T_high, high)) in enumerate(pairwise(points)):
        mix.require(T_low < T_high, f"The temperatures of the permittivities of {s.name!r} must rise.")
        line = low + (high - low) * (mix.T - T_low) / (T_high - T_low)
        value = where(T_low < mix.T, line, value) if k else line
    (first, _), (second, _), (last_but_one, _), (last, _) = *points[:2], *points[-2:]
    is_outside = (2 * first - second > mix.T) + (2 * last - last_but_one < mix.T)
    mix.once(
        ("permittivity's range", s.name),
        lambda: mix.warn_if(is_outside, f"The permittivity of {s.name!r} is extrapolated beyond its table."),
    )
    return maximum(value, 1)
