"""A mixture of reference equations in the form of Kunz and Wagner (2012), GERG-2008."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any, ClassVar, Self

import attrs
import numpy as np

import isochor as ic
from isochor.math import Real, Scalar, log, minimum, sqrt
from isochor.units import from_internal
from isochor_models.multiparameter import library
from isochor_models.multiparameter.forms import IDEAL, RESIDUAL, Forms, Table, check_table, total

_TRACE = 1e-50  # a mole fraction that keeps the reducing functions from 0/0 where both of a pair are absent
_ON_THE_LIMIT = 1 + 1e-9  # so that round-off does not put the triple point itself out of range
_USUAL_LIQUID = 3.0  # over the reducing density, for a species that gives no liquid_density
_INVERSE = 1e-9  # how nearly the betas of a pair in its two orders must multiply to 1
_POSITIVE = "reducing_T", "reducing_density", "liquid_density"
_RULES = "lorentz-berthelot", "linear"
_REDUCING_FIELDS = "beta_T", "gamma_T", "beta_v", "gamma_v"
_PAIR_FIELDS = *_REDUCING_FIELDS, "F", "departure"


def _rows(table: Any, field: Any) -> Table:
    try:
        rows = tuple(map(tuple, np.asarray(table, float).tolist()))
    except (TypeError, ValueError):
        rows = ((),)
    check_table("Departure", field.name, rows if np.isfinite(rows).all() else None)
    return rows


def _table() -> Any:
    converter: Any = attrs.Converter(_rows, takes_field=True)
    return attrs.field(default=(), converter=converter)


@attrs.frozen
class Departure:
    """A pair's departure function. Each argument is a table of terms, as those of a species are."""

    power_terms: Table = _table()
    gaussian_terms: Table = _table()
    gerg_terms: Table = _table()


def _tables(forms: Forms, s: ic.Particle) -> dict[str, Table]:
    return {name: s.fixed_array(name) for name in forms if s.has(name)}


@attrs.frozen
class Multiparameter(ic.Contribution):
    """a_res = sum of x_i alpha_i(delta, tau) + sum over pairs of x_i x_j F_ij alpha_ij(delta, tau).

    Each field but the last maps two names to a value. What is left out is CoolProp's.

    Args:
        beta_T: The asymmetry of the reducing temperature; reversing the pair inverts it.
        gamma_T: The factor on the pair's mean reducing temperature.
        beta_v: As `beta_T`, for the reducing volume.
        gamma_v: As `gamma_T`, for the reducing volume.
        F: The weight of the departure function.
        departure: The pair's `Departure`.
        missing_pairs: "lorentz-berthelot" or "linear", to accept that rough rule for a pair with no parameters.
    """

    role: ClassVar[str | None] = "multiparameter"
    outer_branches_only: ClassVar[bool] = True
    liquid_packing: ClassVar[float] = 0.5  # so that twice a liquid's density, beyond any equation's range, is the limit
    species_parameters: ClassVar[Mapping[str, str]] = {
        **dict.fromkeys([*RESIDUAL, *IDEAL, "is_blend"], "dimensionless"),
        **dict.fromkeys(["reducing_T", "T_min", "T_max"], "temperature"),
        **dict.fromkeys(["reducing_density", "liquid_density"], "density"),
        "p_max": "pressure",
        "gas_constant": "J/(mol*K)",
    }

    beta_T: ic.PairTable = ic.pair_parameter(ordered=True)
    gamma_T: ic.PairTable = ic.pair_parameter()
    beta_v: ic.PairTable = ic.pair_parameter(ordered=True)
    gamma_v: ic.PairTable = ic.pair_parameter()
    F: ic.PairTable = ic.pair_parameter()
    departure: ic.PairTable = ic.pair_parameter(also=lambda value: isinstance(value, Departure))
    missing_pairs: str | None = None

    def helmholtz(self, mix: ic.Mixture) -> Real:
        x = {s.label: rho / mix.density for s, rho in zip(mix.species, mix.weighted(lambda _: 1), strict=True)}
        delta, tau = self._reduced(mix, x)

        def alpha(s: ic.Particle) -> Real:
            partners = [t for t in mix.species if s.label < t.label and self.departure.has(s, t)]
            tables = [attrs.asdict(self.departure[s.name, t.name]) for t in partners]
            return total(RESIDUAL, _tables(RESIDUAL, s), delta, tau) + sum(
                x[t.label] * self.F(s, t, 1) * total(RESIDUAL, own, delta, tau)
                for t, own in zip(partners, tables, strict=True)
            )

        mix.report("delta", delta)
        mix.report("tau", tau)
        for s in mix.species:
            for name in filter(s.has, _POSITIVE):
                mix.require(getattr(s, name) > 0, f"The {name} of {s.name!r} must be above zero.")
        self._warn_outside_range(mix)
        return mix.sum(alpha)

    def _reduced(self, mix: ic.Mixture, x: Mapping[str, Scalar]) -> tuple[Scalar, Scalar]:
        """delta and tau, by GERG's reducing functions."""
        if len(mix.species) == 1:
            return mix.density / mix.species[0].reducing_density, mix.species[0].reducing_T / mix.T

        # A fluid that is listed under two names counts once in the asymmetry.
        pooled = {s.label: sum(x[t.label] for t in mix.species if _are_one(s, t)) for s in mix.species}

        def weight(s: ic.Particle, t: ic.Particle, betas: ic.PairTable, gammas: ic.PairTable) -> Scalar:
            s, t = (s, t) if betas.has(s, t) else (t, s)
            beta, first, second = betas(s, t, 1), pooled[s.label], pooled[t.label] + _TRACE
            return 2 * beta * gammas(s, t, 1) * ((first + second) / (beta**2 * first + second))

        def volume(s: ic.Particle) -> Scalar:
            own = x[s.label] / s.reducing_density
            for t in (t for t in mix.species if s.label < t.label):
                mean = (s.reducing_density ** (-1 / 3) + t.reducing_density ** (-1 / 3)) ** 3 / 8
                own += x[t.label] * mean * weight(s, t, self.beta_v, self.gamma_v)
            return own

        def temperature(s: ic.Particle) -> Scalar:
            own = x[s.label] * s.reducing_T
            for t in (t for t in mix.species if s.label < t.label):
                own += x[t.label] * sqrt(s.reducing_T * t.reducing_T) * weight(s, t, self.beta_T, self.gamma_T)
            return own

        return mix.sum(volume), mix.sum(lambda s: temperature(s) / (mix.density * mix.T))

    def _warn_outside_range(self, mix: ic.Mixture) -> None:
        """A mixture's limits are its species', averaged by mole fraction."""
        for limit, value, side, unit in (
            ("T_min", mix.T, "colder", "K"),
            ("T_max", mix.T, "hotter", "K"),
            ("p_max", mix.pressure, "at a higher pressure", "MPa"),
        ):
            if all(s.has(limit) for s in mix.species):
                mean = sum(mix.weighted(lambda s: s.get(limit, 0))) / mix.density  # noqa: B023
                each = [f"{s.name} {from_internal(s.fixed(limit), unit):.6g~}" for s in mix.species]
                stated = each[0] if len(each) == 1 else f"the mean by mole fraction of {', '.join(each)}"
                mix.warn_if(
                    value * _ON_THE_LIMIT < mean if limit == "T_min" else value > mean * _ON_THE_LIMIT,
                    f"A phase is {side} than its equation's stated range ({limit}: {stated}), so it is extrapolated.",
                )
        for s in (s for s in mix.species if s.fixed("is_blend")):
            mix.warn_if(
                s.reducing_T > mix.T,
                f"{s.name!r} is a blend that is treated as one substance, so it boils with no glide. Its single "
                "phases hold; for its bubble and dew points list its components.",
            )

    def molecular_volume(self, mix: ic.Mixture, species: ic.Particle) -> Scalar:
        """The coldest liquid has the `liquid_packing`. A hot gas can be pressed further, as soft spheres can."""
        liquid = species.get("liquid_density", _USUAL_LIQUID * species.reducing_density)
        return self.liquid_packing / liquid * minimum(1, sqrt(sqrt(species.reducing_T / mix.T)))

    def temperature_range(self, species: ic.Species) -> tuple[Any, Any] | None:
        return (species.T_min, species.T_max) if {"T_min", "T_max"} <= species.parameters.keys() else None

    def ideal_helmholtz(self, mix: ic.Mixture, species: ic.Particle) -> Real | None:
        if not (tables := _tables(IDEAL, species)):
            return None
        # In a mixture, which has today's R, each fluid keeps the heat capacity that it has alone.
        ratio = 1 if all(_are_one(species, s) for s in mix.species) else species.get("gas_constant", 1)
        return ratio * total(IDEAL, tables, 1, species.reducing_T / mix.T) - log(species.reducing_density)

    def gas_constant(self, species: Sequence[ic.Species | ic.Family]) -> Any:
        own = [s.parameters for s in species if isinstance(s, ic.Species)]
        return own[0].get("gas_constant") if own and all(each == own[0] for each in own) else None

    def for_species(self, species: Sequence[ic.Species | ic.Family]) -> Self:
        if self.missing_pairs not in (None, *_RULES):
            raise ic.InputError(f"missing_pairs must be {' or '.join(map(repr, _RULES))}, not {self.missing_pairs!r}.")
        fluids = [_checked(s) for s in species]
        tables = {name: dict(getattr(self, name)) for name in _PAIR_FIELDS}
        sources = {name: dict(getattr(self, name).sources) for name in _PAIR_FIELDS}
        self._check_pairs()
        for s, t in combinations(fluids, 2):
            keys = (s.name, t.name), (t.name, s.name)
            is_given = {name: any(key in table for key in keys) for name, table in tables.items()}
            if all(is_given[name] for name in _REDUCING_FIELDS):
                continue
            is_given["F"] |= is_given["departure"]  # CoolProp's weight belongs to CoolProp's function
            pair = library.pair(s, t) or self._by_rule(s, t, any(is_given.values()))
            for name, value in pair.values.items():
                if not is_given[name]:
                    tables[name][pair.names] = Departure(**value) if name == "departure" else value
                    sources[name][pair.names] = pair.source
        for first, second in tables["F"].keys() - {key for pair in tables["departure"] for key in (pair, pair[::-1])}:
            if tables["F"][first, second]:
                raise ic.InputError(f"F[{first}, {second}] weights a departure function; give the pair a departure=.")
        completed = {name: getattr(self, name).of(tables[name], sources[name]) for name in tables}
        return attrs.evolve(self, **completed)

    def _check_pairs(self) -> None:
        for name in _REDUCING_FIELDS:
            for (first, second), value in (table := getattr(self, name)).items():
                if not value > 0:
                    raise ic.InputError(f"{name}[{first}, {second}] must be above zero, not {value}.")
                if "beta" in name and (second, first) in table and abs(value * table[second, first] - 1) > _INVERSE:
                    raise ic.InputError(f"{name} of {first} and {second}: one order is the other's inverse; keep one.")
        for pair, value in self.departure.items():
            if not isinstance(value, Departure):
                raise ic.InputError(f"departure[{', '.join(pair)}] must be a Departure, not {value!r}.")

    def _by_rule(self, s: ic.Species, t: ic.Species, is_partly_given: bool) -> library.Pair:
        if self.missing_pairs is None and not is_partly_given and s.parameters != t.parameters:
            raise ic.InputError(
                f"species: multiparameter has no parameters for the pair {s.name!r} and {t.name!r}. Give its gamma_T= "
                f"and gamma_v=, or accept a rough rule with missing_pairs={_RULES[0]!r} or {_RULES[1]!r}."
            )
        gammas = library.linear_gammas(s, t) if self.missing_pairs == "linear" else {"gamma_T": 1.0, "gamma_v": 1.0}
        source = f"No data: the {self.missing_pairs or _RULES[0]} rule"
        return library.Pair((s.name, t.name), {"beta_T": 1.0, "beta_v": 1.0, **gammas}, source)


def _are_one(s: ic.Particle, t: ic.Particle) -> bool:
    return s.fixed("reducing_T") == t.fixed("reducing_T") and _tables(RESIDUAL, s) == _tables(RESIDUAL, t)


def _checked(species: ic.Species | ic.Family) -> ic.Species:
    if isinstance(species, ic.Family):
        raise ic.InputError(f"species: {species.name!r} is a Family, but a reference equation is one substance's.")
    given = species.parameters
    if not ({"reducing_T", "reducing_density"} <= given.keys() and RESIDUAL.keys() & given.keys()):
        raise ic.InputError(
            f"Species {species.name!r} is no reference equation: it needs reducing_T, reducing_density and a table "
            "such as power_terms. For one of CoolProp's, pass its name."
        )
    for name in given.keys() & {*RESIDUAL, *IDEAL}:
        check_table(f"Species {species.name!r}", name, given[name])
    return species
