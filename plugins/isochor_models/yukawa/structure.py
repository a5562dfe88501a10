"""Contact values, structure factors and pair distributions of a state of Yukawa chains."""

import math
from collections.abc import Callable
from typing import Any, Literal, TypeAlias, get_args

import numpy as np

import isochor as ic
from isochor.errors import suggest
from isochor.units import Quantity, to_internal
from isochor_models.yukawa.chains import Field
from isochor_models.yukawa.factor import Array, Beads, Factor

Part: TypeAlias = Literal["overall", "intermolecular", "intramolecular"]
Group: TypeAlias = str | tuple[str, int] | None

_HIGHEST_K = 400.0  # over the least diameter; the kinks of g(r) need this much
_NEGLIGIBLE = 1e-6  # of g - 1
_MOST_POINTS = 2**19
_CHUNK = 50_000  # beads times wave numbers that are held at once
_ON_CONTACT = 1e-12  # relative: a distance this far inside contact is contact, converted from another unit
_WHOLE = 1e-9  # what such a conversion may leave of a whole number of beads
_ROUND_OFF = 1e-14  # relative, of the transforms
_LARGEST_TURN, _MOST_HALVINGS = 0.5, 40  # radians of det q between two wave numbers, for no full turn to be missed


class Structure:
    """The pair structure of a state whose EOS has `YukawaMSA`.

    Results are averages over all beads, or `between` two groups of them. A group is a species' name, one bead as
    (name, index), or None for all beads. `part` is "overall", "intermolecular" or "intramolecular".
    """

    def __init__(self, state: ic.State) -> None:
        if not isinstance(state, ic.State):
            raise ic.InputError(f"Structure takes one State, from eos.state or a flash, not a {type(state).__name__}.")
        self._names, self._factor = state.names, _factor_of(state)
        if not self._is_factorized():
            raise ic.NoSolutionError(
                f"{state} has no valid structure: its fluctuations diverge at some wavelength, so it would split or "
                "order. Raise T, or take a phase from a flash."
            )

    def contact(self, *, part: Part = "overall", between: tuple[Group, Group] = (None, None)) -> float:
        """g just outside contact, averaged over the pairs of beads. A bond's delta function is left out."""
        first, second = self._groups(between, part).T
        factor, sigma = self._factor, self._factor.beads.sigma
        X, t, void = factor.XX.sum(axis=1), factor.tau.sum(axis=1), factor.void
        shielding = np.outer(t, sigma) / (2 * void)
        excess = 1.5 * factor.xi2 / void**2 * np.outer(sigma, sigma) - shielding - shielding.T + X @ factor.K @ X.T
        inter = first @ (1 / void + 2 * excess / np.add.outer(sigma, sigma)) @ second
        bent = _apart(2, first, second, factor) / (factor.bond[1:] * factor.bond[:-1])
        return float(_chosen(part, inter, bent @ (1 / (4 * math.pi * (sigma[2:] + sigma[:-2])))))

    def S(self, k: Quantity, *, part: Part = "overall", between: tuple[Group, Group] = (None, None)) -> Any:
        """The structure factor at `k`, such as "5 1/nm" or an array. Each bead's own 1 is intramolecular."""
        wave_numbers, groups = _not_negative(k, "1/angstrom", "k"), self._groups(between, part)

        def transform(chunk: Array) -> Array:
            inter, _, within = self._factor.correlations(chunk, groups)
            return _chosen(part, inter, within)[:, 0, 1]

        density = math.sqrt(np.prod(self._factor.beads.density @ (groups > 0)))
        return (density * self._in_chunks(transform, wave_numbers.ravel())).reshape(wave_numbers.shape)[()]

    def g(self, r: Quantity, *, part: Part = "overall", between: tuple[Group, Group] = (None, None)) -> Any:
        """The pair distribution at `r`, such as "0.5 nm" or an array. A bond's delta function is left out."""
        distances, groups = _not_negative(r, "length", "r"), self._groups(between, part)
        factor, beads = self._factor, self._factor.beads
        # Beads of one size share a core, so each size is transformed apart.
        sides = [[x * (beads.sigma == size) for size in np.unique(beads.sigma[x > 0])] for x in groups.T]
        grid, smooth = self._smooth_part(sides[0], sides[1], part)
        g = np.zeros(distances.shape)
        for a, first in enumerate(sides[0]):
            for b, second in enumerate(sides[1]):
                contact = (beads.sigma[first.argmax()] + beads.sigma[second.argmax()]) / 2
                is_outside = distances >= contact * (1 - _ON_CONTACT)
                x = distances[is_outside]
                tails = np.exp(-np.outer(x - contact, factor.z)) @ ((first @ beads.w) * (factor.K @ (second @ beads.w)))
                bent = _apart(2, first, second, factor) / (8 * math.pi * factor.bond[1:] * factor.bond[:-1])
                bent = (x[:, None] < factor.bond[1:] + factor.bond[:-1]) @ bent
                rest = np.interp(x, grid, smooth[:, a, b], right=0.0)
                g[is_outside] += (rest + _chosen(part, first.sum() * second.sum() * x + tails, bent)) / x
        return g[()]

    def _smooth_part(self, firsts: list[Array], seconds: list[Array], part: Part) -> tuple[Array, Array]:
        """r, and r times the inverse transform of h - c less its steps, out to where it has died away."""
        from scipy.fft import dst

        factor, sigma = self._factor, self._factor.beads.sigma
        groups = np.array(firsts + seconds).T
        # What is known is taken off terms that grow as 1 / density, which leaves their round-off in a thin gas.
        own = np.sqrt(factor.inverse_density @ groups**2)
        noise = _ROUND_OFF * np.outer(own[: len(firsts)], own[len(firsts) :])

        def transform(k: Array) -> Array:
            h, c, within = (block[:, : len(firsts), len(firsts) :] for block in factor.correlations(k, groups))
            bonds = np.sinc(np.outer(k / math.pi, np.where(np.isfinite(factor.bond), factor.bond, 0)))
            cores = np.sinc(np.outer(k / (2 * math.pi), sigma)) * sigma
            bends = bonds[:, 1:] * bonds[:, :-1] - cores[:, 2:] * cores[:, :-2] / (
                4 * factor.bond[1:] * factor.bond[:-1]
            )
            for apart, known in enumerate((np.ones_like(cores), bonds, bends)):
                weights = np.array([[_apart(apart, x, y, factor) for y in seconds] for x in firsts])
                within = within - np.einsum("ki,abi->kab", known, weights)
            within[abs(within) < noise] = 0
            return _chosen(part, h - c, within) * k[:, None, None]

        highest, points = _HIGHEST_K / sigma.min(), 4096
        values = self._in_chunks(transform, np.arange(1, points + 1) * highest / points)
        while points < _MOST_POINTS:
            step, padded = highest / points, 8 * points
            r = np.arange(1, padded) * math.pi / (step * padded)
            # Tapered, or the cut at the highest k would ring at every r.
            taper = 1 - (np.arange(1, points + 1) / points) ** 8
            smooth = dst(values * taper[:, None, None], 1, padded - 1, axis=0) * step / (4 * math.pi**2)
            far = slice(padded // 2, None)
            size = max(1.0, abs(smooth).max() / sigma.max())
            if abs(smooth[far] / r[far, None, None]).max() < _NEGLIGIBLE * size and r[-1] > 16 * sigma.max():
                return r, smooth
            between = self._in_chunks(transform, (np.arange(points) + 0.5) * step)
            points *= 2
            values = np.stack([between, values], axis=1).reshape(points, *values.shape[1:])
        raise ic.ConvergenceError("Correlations in this state reach too far for g(r) to be transformed; use S(k).")

    def _is_factorized(self) -> bool:
        """Whether det q(s) has no zero with Re s > 0, by its phase along the imaginary axis."""
        sigma = self._factor.beads.sigma
        k = np.concatenate(
            [np.linspace(0, 30 / sigma.max(), 120), np.geomspace(31 / sigma.max(), 1e4 / sigma.min(), 200)]
        )
        values = self._in_chunks(self._factor.determinant, k)
        for _ in range(_MOST_HALVINGS):
            turns = np.angle(values[1:] * values[:-1].conj())
            coarse = np.flatnonzero(abs(turns) > _LARGEST_TURN)
            if not len(coarse):
                return bool(values[0].real > 0 and abs(turns.sum()) < math.pi / 2)
            middles = (k[coarse] + k[coarse + 1]) / 2
            k = np.insert(k, coarse + 1, middles)
            values = np.insert(values, coarse + 1, self._in_chunks(self._factor.determinant, middles))
        return False  # a zero on the axis itself

    def _in_chunks(self, f: Callable[[Array], Array], k: Array) -> Array:
        count = 1 + len(k) * len(self._factor.beads.sigma) // _CHUNK
        return np.concatenate([f(chunk) for chunk in np.array_split(k, min(count, len(k)))])

    def _groups(self, between: tuple[Group, Group], part: Part) -> Array:
        """Each bead's share of the two groups, in two columns."""
        if part not in get_args(Part):
            raise ic.InputError(f"part must be one of {', '.join(map(repr, get_args(Part)))}, not {part!r}.")
        if not isinstance(between, tuple | list) or len(between) != 2:
            raise ic.InputError(f"between takes two groups, as in ('A', 'B') or (('A', 0), 'B'), not {between!r}.")
        groups = np.array([self._group(group) for group in between]).T
        if part != "intermolecular" and not (self._factor.beads.density @ groups).all():
            raise ic.NoSolutionError("A species at zero density has only part='intermolecular'.")
        return groups

    def _group(self, group: Group) -> Array:
        beads = self._factor.beads
        if group is None:
            return np.asarray(beads.density / beads.density.sum())
        name, index = group if isinstance(group, tuple | list) and len(group) == 2 else (group, None)
        if name not in self._names:
            raise ic.InputError(f"between: {name!r} is not a species of this state. {suggest(str(name), self._names)}")
        members = np.flatnonzero(beads.species == self._names.index(name))
        if index is not None:
            if not isinstance(index, int | np.integer) or not -len(members) <= index < len(members):
                raise ic.InputError(f"between: {name!r} has the beads 0 to {len(members) - 1}, and no {index!r}.")
            members = members[[index]]
        return np.bincount(members, minlength=len(beads.sigma)) / len(members)


def _factor_of(state: ic.State) -> Factor:
    term = next((values for values in state.terms.values() if "scaled_S" in values), None)
    if term is None:
        raise ic.InputError("Structure needs a state of an EOS with YukawaMSA, such as the model 'yukawa-chain'.")
    if "runs" not in term:
        raise ic.InputError("Structure needs discrete species; stand a few Species in for the Family.")
    size = len(term.scaled_u)
    modes, runs = term.modes.reshape(-1, size), term.runs.reshape(-1, 3 + size)
    for species, count in runs[:, :2]:
        if abs(count - round(count)) > _WHOLE:
            raise ic.InputError(f"Structure needs whole beads, but {state.names[int(species)]!r} has m = {count:g}.")
    rows = np.repeat(runs, np.round(runs[:, 1]).astype(int), axis=0)
    species = rows[:, 0].astype(int)
    beads = Beads(species, to_internal(state.densities, "density", "densities")[species], rows[:, 2], rows[:, 3:])
    return Factor(beads, Field(modes[0], modes[3 : 3 + size], modes[1], modes[2]), modes[3 + size :])


def _apart(bonds: int, first: Array, second: Array, factor: Factor) -> Array:
    """The weight, over its density, of the pair that each bead forms with the one so many bonds further on."""
    if bonds == 0:
        return np.asarray(first * second * factor.inverse_density)
    species = factor.beads.species
    pairs = first[bonds:] * second[:-bonds] + second[bonds:] * first[:-bonds]
    return np.asarray(pairs * (species[bonds:] == species[:-bonds]) * factor.inverse_density[bonds:])


def _chosen(part: Part, inter: Array, intra: Array) -> Array:
    return inter if part == "intermolecular" else intra if part == "intramolecular" else inter + intra


def _not_negative(value: Quantity, dimension: str, name: str) -> Array:
    values = np.asarray(to_internal(value, dimension, name))
    if not values.size or (values < 0).any():
        raise ic.InputError(f"{name} must be one or more values, none below zero.")
    return values
