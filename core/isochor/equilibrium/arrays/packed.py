"""The results of a compiled loop as bare numbers; an object is made only for a point that is asked for."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from types import SimpleNamespace
from typing import Any

import numpy as np

from isochor.batch import Attribute, Packed, Step, with_numbers
from isochor.discretization.grid import Grid
from isochor.discretization.phase_array import PhaseArray
from isochor.equilibrium.response import Response, responses_of
from isochor.equilibrium.results import CloudPoint, Equilibrium, split_of
from isochor.jit.dialect import Indices, Matrix, Vector
from isochor.state import PER_MASS, PerMass, state_of
from isochor.state_arrays import PackedStates
from isochor.units import from_internal


class PackedEquilibria(Packed):
    """A chunk is each point's number of phases, and their tables one below the other. `others` replace its failures."""

    def __init__(
        self,
        kind: type[Equilibrium],
        grid: Grid,
        T_and_p: Matrix,
        chunks: list[tuple[Indices, Matrix]],
        others: dict[int, Equilibrium],
    ) -> None:
        self._kind, self._grid, self._T_and_p, self._chunks, self._others = kind, grid, T_and_p, chunks, others
        for place, result in others.items():
            T_and_p[place, :2] = split_of(result)[1:3]

    @classmethod
    def of(cls, kind: type[Equilibrium], grid: Grid, results: list[Equilibrium]) -> "PackedEquilibria":
        chunk = np.zeros(len(results), np.int64), np.empty((0, len(grid.x) + 1))
        return cls(kind, grid, np.empty((len(results), 2)), [chunk], dict(enumerate(results)))

    def __reduce__(self) -> tuple[object, ...]:
        return PackedEquilibria, (self._kind, self.grid, self._T_and_p, self._chunks, self._others)

    def __len__(self) -> int:
        return len(self._T_and_p)

    def __getitem__(self, place: Any) -> Any:
        if place in self._others:
            return self._others[place]
        T, p = self._T_and_p[place, :2].tolist()
        return self._kind(self.grid, T, p, self._rows[self._firsts[place] : self._firsts[place + 1]].copy())

    def take(self, items: Indices) -> "PackedEquilibria":
        places = self.places[items]
        chunk = self.counts[items], self._rows[places[places >= 0]]
        return PackedEquilibria(self._kind, self.grid, self._T_and_p[items], [chunk], {})

    @property
    def grid(self) -> Grid:
        return self._grid  # its name in the pickles of earlier releases

    @property
    def temperatures(self) -> Vector:
        return self._T_and_p[:, 0]

    def read(self, step: Step) -> Any:
        column = self._columns().get(step.name) if isinstance(step, Attribute) else None
        return column and column()

    def _columns(self) -> dict[str, Callable[[], Any]]:
        columns: dict[str, Callable[[], Any]] = {
            "T": lambda: from_internal(self._T_and_p[:, 0], "K"),
            "p": lambda: from_internal(self._T_and_p[:, 1], "Pa"),
            "phase_count": self.counts.copy,
        }
        if len(self) and not self.counts.any():
            return columns | {"fractions": lambda: np.ma.masked_all((len(self), 1))}
        columns |= {name: partial(self._total, name) for name in ("u", "h", "s", "molar_mass")}
        columns |= {name: partial(self._response, name) for name in ("cv", "cp", "speed_of_sound")}
        if self._kind is CloudPoint:
            columns |= {"parent": partial(self._one_phase, True), "shadow": partial(self._one_phase, False)}
        return columns | {
            "fractions": lambda: self._shares(self._moles),
            "mass_fractions": lambda: self._shares(self._moles * self.phases.molar_mass),
            "volume_fractions": lambda: self._shares(self.volumes),
            "density": lambda: from_internal(1 / self._sums(self.volumes), "mol/m**3"),
            "mass_density": lambda: from_internal(
                self._mean(self.phases.molar_mass) / self._sums(self.volumes), "kg/m**3"
            ),
            "galvani_potentials": self._galvani_potentials,
            "phases": lambda: PackedStates(self.phases, self.places),
            "per_mass": lambda: _PackedPerMass(self),
        }

    @cached_property
    def counts(self) -> Indices:
        counts = np.concatenate([np.empty(0, np.int64), *(counts for counts, _ in self._chunks)])
        for place, result in self._others.items():
            counts[place] = result.phase_count
        return counts

    @cached_property
    def _firsts(self) -> Indices:
        return np.append(0, np.cumsum(self.counts))

    @cached_property
    def _owners(self) -> Indices:
        return np.repeat(np.arange(len(self)), self.counts)

    @cached_property
    def _rows(self) -> Matrix:
        looped = np.concatenate([np.empty((0, len(self.grid.x) + 1)), *(rows for _, rows in self._chunks)])
        if not self._others:
            return looped
        rows, is_other = np.empty((len(self._owners), looped.shape[1])), np.isin(self._owners, list(self._others))
        rows[~is_other] = looped
        rows[is_other] = np.concatenate([split_of(self._others[place]).table for place in sorted(self._others)])
        return rows

    @cached_property
    def places(self) -> Any:
        """Of each point's phases among the rows; -1 past its last."""
        phases = np.arange(self.counts.max(initial=1))
        return np.where(phases < self.counts[:, None], self._firsts[:-1, None] + phases, -1)

    @cached_property
    def phases(self) -> PhaseArray:
        T, p = (self._T_and_p[self._owners, column] for column in range(2))
        return PhaseArray(self.grid, T, self._rows[:, :-1].T, p)

    @cached_property
    def volumes(self) -> Vector:
        return np.asarray(np.exp(self._rows[:, -1]))

    @cached_property
    def _moles(self) -> Vector:
        return np.asarray(self.volumes * self.phases.density)

    def _sums(self, values: Vector) -> Vector:
        """Over each point's phases; 1 for a point that failed."""
        return np.where(self.counts > 0, np.bincount(self._owners, values, len(self)), 1.0)

    def _shares(self, amounts: Vector) -> Any:
        return self._by_phase(amounts / self._sums(amounts)[self._owners])

    def _by_phase(self, values: Vector) -> Any:
        return np.ma.masked_array(values[self.places], self.places < 0)

    def _mean(self, values: Any) -> Vector:
        return self._sums(self._moles * values) / self._sums(self._moles)

    def _total(self, name: str) -> Any:
        return with_numbers(getattr(state_of(self.phases), name), self._mean)

    def _response(self, name: str) -> Any:
        if name == "speed_of_sound":
            return from_internal(
                np.sqrt(self._responses.adiabatic_stiffness / self._mean(self.phases.molar_mass)), "m/s"
            )
        return from_internal(self._responses.cv if name == "cv" else self._responses.cp_or_nan, "J/(mol*K)")

    @cached_property
    def _responses(self) -> Response:
        return responses_of(self.phases, self._firsts, self._rows)

    def _galvani_potentials(self) -> Any:
        """By the ion of which each point's first phase has most."""
        phases, firsts, charges = self.phases, self._firsts[self._owners], self.grid.charges
        ions = np.where(charges[:, None] != 0, phases.ln_rho, -np.inf).argmax(axis=0)[firsts]
        steps = phases.potentials[ions, firsts] - phases.potentials[ions, np.arange(len(ions))]
        steps[charges[ions] == 0] = np.nan
        return with_numbers(from_internal(steps / charges[ions] * phases.T, "V"), self._by_phase)

    def _one_phase(self, is_parent: bool) -> PackedStates:
        volumes = np.where(self.places >= 0, self.volumes[self.places], -1.0 if is_parent else np.inf)
        own = volumes.argmax(axis=1) if is_parent else volumes.argmin(axis=1)
        return PackedStates(self.phases, self.places).take(np.arange(len(self)) * volumes.shape[1] + own)


class _PackedPerMass(Packed):
    def __init__(self, molar: PackedEquilibria) -> None:
        self._molar = molar

    def __len__(self) -> int:
        return len(self._molar)

    def __getitem__(self, place: Any) -> Any:
        return PerMass(self._molar[place])

    def take(self, items: Indices) -> "_PackedPerMass":
        return _PackedPerMass(self._molar.take(items))

    def read(self, step: Step) -> Any:
        if not (isinstance(step, Attribute) and step.name in PER_MASS):
            return None
        molar = {name: self._molar.read(Attribute(name)) for name in (step.name, "molar_mass")}
        return None if molar[step.name] is None else step(PerMass(SimpleNamespace(**molar)))


class Gathered(Packed):
    """Packed items on several grids, as a family's are. Each part comes with its items' places; the rest are None."""

    def __init__(self, parts: Sequence[tuple[Indices, Any]], size: int) -> None:
        self._parts, self._homes = parts, np.full((2, size), -1)
        for number, (places, _) in enumerate(parts):
            self._homes[0, places], self._homes[1, places] = number, np.arange(len(places))

    def __len__(self) -> int:
        return int(self._homes.shape[1])

    def __getitem__(self, place: Any) -> Any:
        number, own = self._homes[:, place].tolist()
        return self._parts[number][1][own] if number >= 0 else None

    def take(self, items: Indices) -> "Gathered":
        numbers, own = self._homes[:, items]
        parts = [(np.flatnonzero(numbers == k), part) for k, (_, part) in enumerate(self._parts)]
        taken = [(places, part.take(own[places])) for places, part in parts if len(places)]
        return Gathered(taken or [(places, part.take(places)) for places, part in parts[:1]], len(items))

    def refused(self) -> list[int]:
        return [int(places[own]) for places, part in self._parts for own in part.refused()]

    def read(self, step: Step) -> Any:
        values = [(places, part.read(step)) for places, part in self._parts]
        if any(own is None for _, own in values):
            return None
        if isinstance(first := values[0][1], Packed):
            return Gathered(values, len(self)) if first.phase_places is None else self._phases(values)
        numbers = [getattr(own, "magnitude", own) for _, own in values]
        tail = np.max([own.shape[1:] for own in numbers], axis=0).astype(int)
        whole: Any = np.ma.masked_array(np.zeros((len(self), *tail), numbers[0].dtype), True)
        for (places, _), own in zip(values, numbers, strict=True):
            whole[(places, *map(slice, own.shape[1:]))] = own
        return with_numbers(first, lambda _: whole)

    def _phases(self, parts: list[tuple[Indices, PackedStates]]) -> "Gathered":
        width, spread = max(own.places.shape[1] for _, own in parts), []
        for places, own in parts:
            points, phases = np.nonzero(own.places >= 0)
            spread.append((places[points] * width + phases, PackedStates(own.phases, own.places[points, phases])))
        gathered = Gathered(spread, len(self) * width)
        gathered.phase_places = gathered._homes[0].reshape(-1, width)
        return gathered
