"""UNIFAC: Fredenslund, Jones and Prausnitz (1975); Weidlich and Gmehling (1987); Horstmann and others (2005)."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cache, partial
from itertools import permutations
from typing import TYPE_CHECKING, Any, Self

import attrs

import isochor as ic
from isochor.math import Real, exp, log, polynomial
from isochor_models.cubic.constants import cas_of, supplemented, thermo_module, without_foreign
from isochor_models.cubic.mixing import ExcessGibbs

if TYPE_CHECKING:
    from isochor_models.cubic.terms import Cubic

# thermo's names for each table's subgroups, its interactions and its assignment of groups.
_TABLES = {
    "original": ("UFSG", "UFIP", "UNIFAC"),
    "dortmund": ("DOUFSG", "DOUFIP2016", "MODIFIED_UNIFAC"),
    "psrk": ("PSRKSG", "PSRKIP", "PSRK"),
}
# The molecules that are one subgroup of PSRK's, which that assignment leaves out.
WHOLE_MOLECULES = {
    "74-85-1": 109, "74-86-2": 110, "7664-41-7": 111, "630-08-0": 112, "1333-74-0": 113, "7783-06-4": 114,
    "7727-37-9": 115, "7440-37-1": 116, "124-38-9": 117, "74-82-8": 118, "7782-44-7": 119, "7782-39-0": 120,
    "7446-09-5": 121, "10102-43-9": 122, "10024-97-2": 123, "2551-62-4": 124, "7440-59-7": 125, "7440-01-9": 126,
    "7439-90-9": 127, "7440-63-3": 128, "7664-39-3": 129, "7647-01-0": 130, "10035-10-6": 131, "10034-85-2": 132,
    "463-58-1": 133, "75-21-8": 139, "7782-41-4": 142, "7782-50-5": 143, "7726-95-6": 144, "74-90-8": 145,
    "10102-44-0": 146, "75-73-0": 147, "10028-15-6": 148, "2696-92-6": 149,
}  # fmt: skip


def _thermo() -> Any:
    return thermo_module("unifac", "UNIFAC's tables")


@cache
def _published(table: str) -> tuple[dict[int, list[Any]], dict[str, list[float]]]:
    subgroups, interactions = (getattr(_thermo(), name) for name in _TABLES[table][:2])
    return (
        {number: [group.main_group_id, group.R, group.Q, group.group] for number, group in subgroups.items()},
        {
            f"{m} {n}": [*value] if isinstance(value, tuple) else [value]
            for m, row in interactions.items()
            for n, value in row.items()
        },
    )


def _with_published(held: Mapping[Any, Any], wanted: list[Any], table: str, part: int) -> dict[Any, Any]:
    missing = [key for key in wanted if key not in held]
    published: Mapping[Any, Any] = _published(table)[part] if missing else {}
    return {**held, **{key: published[key] for key in missing if key in published}}


@attrs.frozen
class UNIFAC(ExcessGibbs):
    """Species give `unifac`, a list of (subgroup's number, count), which `isochor.model` looks up by name.

    An EOS holds the part of the table that it uses, so that a saved model does not depend on thermo: `subgroups` as
    main group, R, Q and name, and `interactions` as the polynomial a_mn(T), in kelvin, under the key "m n". Entries
    that are given outrank the table's.
    """

    table: str = "original"
    combinatorial: bool = True
    subgroups: Mapping[int, list[Any]] = attrs.field(factory=dict, repr=False, hash=False)
    interactions: Mapping[str, list[float]] = attrs.field(factory=dict, repr=False, hash=False)

    def __attrs_post_init__(self) -> None:
        if not isinstance(self.table, str) or self.table not in _TABLES:
            raise ic.InputError(f"table must be one of {', '.join(map(repr, _TABLES))}, not {self.table!r}.")

    def for_species(self, species: Sequence[ic.Species | ic.Family]) -> Self:
        molecules = [s.generic_member if isinstance(s, ic.Family) else s for s in species]
        listed = [groups for s in molecules if isinstance(groups := s.parameters.get("unifac"), tuple)]
        numbers = {int(g[0]) for groups in listed for g in groups if isinstance(g, tuple) and isinstance(g[0], float)}
        subgroups = _with_published(self.subgroups, sorted(numbers), self.table, 0)
        mains = sorted({row[0] for row in subgroups.values()})
        pairs = [f"{m} {n}" for m, n in permutations(mains, 2)]
        return attrs.evolve(
            self, subgroups=subgroups, interactions=_with_published(self.interactions, pairs, self.table, 1)
        )

    def completed(self, species: ic.Species) -> ic.Species:
        equation = f"the {self.table} UNIFAC"  # each table numbers its subgroups in its own way
        if "unifac" in (species := without_foreign(species, ["unifac"], equation)).parameters:
            return species
        cas = cas_of(species)
        if self.table == "psrk" and cas in WHOLE_MOLECULES:
            return supplemented(species, f"PSRK's subgroups (for {equation})", unifac=[(WHOLE_MOLECULES[cas], 1)])
        if not (groups := cas and _thermo().UNIFAC_group_assignment_DDBST(cas, _TABLES[self.table][2])):
            raise ic.InputError(
                f"species: no groups of the {self.table} UNIFAC table are known for {species.name!r}; pass a Species "
                "with unifac=[(subgroup's number, count), ...]."
            )
        source = f"DDBST's assignment in the thermo package (for {equation})"
        return supplemented(species, source, unifac=sorted(groups.items()))

    def _groups(self, mix: ic.Mixture, s: ic.Particle) -> list[tuple[int, Real, Real]]:
        """Each subgroup's main group, and its shares of the molecule's volume and area."""
        found = []
        for plain, traced in zip(s.fixed_array("unifac"), s.array("unifac"), strict=True):
            if not isinstance(plain, tuple) or len(plain) != 2 or plain[0] not in self.subgroups:
                raise ic.InputError(f"unifac of {s.name!r}: {plain} is not a subgroup of this table with its count.")
            mix.require(traced[1] > 0, f"The counts in unifac of {s.name!r} must be above zero.")
            main, *sizes, _ = self.subgroups[plain[0]]
            R, Q = mix.constants(("UNIFAC subgroup", plain[0]), sizes)
            found.append((main, traced[1] * R, traced[1] * Q))
        return found

    def _psi(self, mix: ic.Mixture, m: int, n: int) -> Real:
        if m == n:
            return 1
        if f"{m} {n}" not in self.interactions:
            first, second = (next(row[3] for row in self.subgroups.values() if row[0] == k) for k in (m, n))
            raise ic.InputError(f"the {self.table} UNIFAC table has no parameters between {first} and {second}.")
        return exp(-polynomial(mix.T, mix.constants(("UNIFAC", m, n), self.interactions[f"{m} {n}"])) / mix.T)

    def energy(self, mix: ic.Mixture, cubic: Cubic) -> Real:
        mains = list(dict.fromkeys(main for s in mix.species for main, _, _ in self._groups(mix, s)))

        def r(s: ic.Particle) -> Real:
            return sum(volume for _, volume, _ in self._groups(mix, s))

        def q(s: ic.Particle, only: int | None = None) -> Real:
            return sum(area for main, _, area in self._groups(mix, s) if only in (None, main))

        def solution_of_groups(areas: Mapping[int, Real]) -> Real:
            total = sum(areas.values())
            return -sum(areas[n] * log(sum(areas[m] * self._psi(mix, m, n) for m in areas) / total) for n in areas)

        def pure(s: ic.Particle) -> Real:
            return solution_of_groups({main: q(s, main) for main, _, _ in self._groups(mix, s)})

        residual = solution_of_groups({main: mix.sum(partial(q, only=main)) for main in mains}) - mix.sum(pure)
        if not self.combinatorial:
            return residual
        power = 0.75 if self.table == "dortmund" else 1
        sizes = power * mix.sum(lambda s: log(r(s))) - mix.density * log(mix.sum(lambda s: r(s) ** power) / mix.density)
        shapes = mix.sum(lambda s: q(s) * log(q(s) / r(s))) - mix.sum(q) * log(mix.sum(q) / mix.sum(r))
        return residual + sizes + 5 * shapes
