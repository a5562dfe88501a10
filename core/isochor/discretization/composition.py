"""Users' compositions, checked and spread over a grid's nodes."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pint

from isochor.discretization.grid import Grid
from isochor.errors import InputError
from isochor.jit.dialect import Vector
from isochor.naming.components import by_component, unwrapped
from isochor.naming.salts import ions_among
from isochor.numerics.tolerances import TINY
from isochor.units import has_unit_of, positive, to_internal

# Above what quadrature and rounding leave of a neutral feed's charge; the rest is removed.
NEUTRALITY = 1e-8
_ROUGH_NEUTRALITY = 1e-4  # on the coarsest quadrature, which is never the last to see a feed
_SEQUENCES = list, tuple


def amounts(grid: Grid, given: Any, dimension: str, name: str) -> Vector:
    """One amount for each component, from a list or from a mapping by name in which the absent may be left out."""
    given = unwrapped(given, name)
    if isinstance(given, Mapping):
        salts = {key: ions for key in given if (ions := ions_among(key, grid.names))}
        of_salts = [
            _of_salt(grid, ions, _converted(given[key], dimension, name), dimension, name)
            for key, ions in salts.items()
        ]
        given = by_component({key: given[key] for key in given if key not in salts}, grid.names, name)
        values = _stacked(
            [_converted(given[key], dimension, name) if key in given else 0.0 for key in grid.names], name
        ) + sum(of_salts)
    elif isinstance(given, list | tuple) and any(isinstance(item, str | pint.Quantity) for item in given):
        values = _stacked([_converted(item, dimension, name) for item in given], name)
    else:
        values = np.atleast_1d(_converted(given, dimension, name))
    if values.shape != (len(grid.names),):
        raise InputError(f"{name} needs one entry for each of {', '.join(grid.names)}; its shape is {values.shape}.")
    if min(listed := values.tolist()) < 0:
        raise InputError(f"{name} is negative for {grid.names[int(values.argmin())]!r}; amounts must be zero or more.")
    if not any(listed):
        raise InputError(f"{name} is zero throughout; at least one amount must be above zero.")
    return values


def _of_salt(grid: Grid, ions: Mapping[str, int], amount: Any, dimension: str, name: str) -> Vector:
    """A salt's amount as its ions', by count or by mass."""
    counts = np.array([ions.get(each, 0) for each in grid.names], float)
    if dimension == "kg":
        masses = counts * grid.by_component(np.exp(grid.ln_weights) * grid.molar_masses)
        counts = masses / masses.sum()
    if (amount := _stacked([amount], name)[0]) < 0:
        raise InputError(f"{name} is negative for the salt of {' and '.join(ions)}; amounts must be zero or more.")
    return np.asarray(amount * counts)


def _stacked(entries: list[Any], name: str) -> Vector:
    if not all(isinstance(entry, float) for entry in entries):
        raise InputError(f"{name} takes one value for each component; for many points give one array, a row for each.")
    return np.array(entries)


def _converted(value: Any, dimension: str, name: str) -> Any:
    """Shares may be plain numbers, or the amounts that they are shares of."""
    is_plain = not isinstance(value, str) and not getattr(value, "dimensionality", None)
    return to_internal(value, "dimensionless" if is_plain and dimension in ("mol", "kg") else dimension, name)


def ln_mole_fractions(grid: Grid, z: Any, w: Any) -> Vector:
    """Of the nodes; -inf where there is none."""
    if w is None and grid.has_no_families and not grid.charged:
        if z is None and len(grid.names) == 1:
            return np.zeros(1)
        shares = z.tolist() if type(z) is np.ndarray and z.ndim == 1 else z
        try:  # the usual call, without numpy's overhead
            total = math.fsum(shares) if type(shares) in _SEQUENCES and len(shares) == len(grid.names) else 0.0
            if 0 < total < math.inf:
                fractions = shares if total == 1 else [share / total for share in shares]
                return np.fromiter(map(math.log, fractions), float, len(shares))
        except (TypeError, ValueError, OverflowError):
            pass
    if z is not None and w is not None:
        raise InputError("Give the composition as either z= (mole fractions) or w= (mass fractions), not both.")
    if w is not None:
        name = "w"
        moles = amounts(grid, w, "kg", name) / grid.by_component(np.exp(grid.ln_weights) * grid.molar_masses)
    elif z is not None or len(grid.names) == 1:
        name = "z"
        moles = amounts(grid, 1.0 if z is None else z, "mol", name)
    else:
        raise InputError(f"A mixture needs z= (mole fractions) or w= (mass fractions) of {', '.join(grid.names)}.")
    ln_moles = spread(grid, moles, name)
    return np.asarray(ln_moles - np.logaddexp.reduce(ln_moles))


def number_density(grid: Grid, ln_x: Vector, density: Any) -> float:
    """Of a composition whose `density` is given in moles or in mass."""
    if has_unit_of(density, "kg/m**3"):
        return positive(density, "kg/m**3", "density") / float(np.exp(ln_x).dot(grid.molar_masses))
    return positive(density, "density", "density")


def neutrality_tolerance(grid: Grid) -> float:
    """The largest net charge of a feed, over all its charge."""
    return _ROUGH_NEUTRALITY if grid.level == 0 and grid.system.levels > 1 else NEUTRALITY


def spread(grid: Grid, by_component: Any, name: str) -> Any:
    """The logarithm of each node's amount, for a neutral composition. Of many, a row each, a charged one is NaN."""
    with np.errstate(divide="ignore", invalid="ignore"):
        ln_amounts = np.log(by_component).take(grid.owners, axis=-1) + grid.ln_weights
        if not grid.charged:
            return ln_amounts
        shares = np.exp(ln_amounts.T - ln_amounts.max(axis=-1))
    net, whole = grid.charges @ shares, abs(grid.charges) @ shares
    is_neutral, shift = abs(net) <= neutrality_tolerance(grid) * whole, net / (grid.charges**2 @ shares + TINY)
    if ln_amounts.ndim > 1:
        shift[~is_neutral] = math.nan
    elif not is_neutral:
        raise InputError(
            f"{name} is not neutral: the net charge is {net / whole:+.3g} of all charge. "
            "Add counterions, so that the amounts times the charges sum to zero."
        )
    return ln_amounts - shift[..., None] * grid.charges
