"""Warnings of models that are too large to be quick, given before the wait."""

import warnings

from isochor.errors import IsochorWarning

_LONG_TO_COMPILE = 100_000  # unrolled operations, which take about half a minute
_LONG_TO_FLASH = 5e9  # species times unknowns times the square of both together; about a minute


def warn_if_long(operations: int, cause: str) -> None:
    if operations > _LONG_TO_COMPILE:
        warnings.warn(
            f"This model may take minutes or more to compile: it has some {operations:,} operations, since {cause}. "
            "Use fewer species, or see 'Many species' in the manual's page on plugins.",
            IsochorWarning,
            stacklevel=2,
        )


def warn_if_slow(species: int, unknowns: int) -> None:
    """A stability test has a trial phase for each species, and each step of those solves for the unknowns."""
    if species > 100 and species * unknowns * (species + unknowns) ** 2 > _LONG_TO_FLASH:
        warnings.warn(
            f"This model has {species} species and {unknowns} internal unknowns, such as the bonded fractions of "
            "sites. A state will take about a second, but a flash minutes or more; lump the species to shorten that.",
            IsochorWarning,
            stacklevel=2,
        )
