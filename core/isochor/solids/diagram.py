"""The solid-liquid diagram of a binary at one pressure."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import attrs
import numpy as np

from isochor.activity import formula_unit
from isochor.batch import Batch
from isochor.discretization.grid import Grid
from isochor.eos import EOS, system_of
from isochor.equilibrium.saturation import saturation
from isochor.errors import ConvergenceError, InputError, NoSolutionError
from isochor.jit.dialect import Matrix, Vector
from isochor.solids.candidates import Candidates, candidates_on
from isochor.solids.lookup import Solids
from isochor.solids.precipitation import SolidSplit
from isochor.solids.results import SolidEquilibrium, fluid_amounts, present_in, solid_split_of
from isochor.solids.saturation import COLDEST, COOLING, ROOT_TOLERANCE, first_on_cooling, saturated, solids_or_crystals
from isochor.units import ArrayQuantity, FloatQuantity, Quantity, from_internal, positive

_FEWEST_POINTS, _WIDEST_GAP, _MOST_HALVINGS = 12, 0.02, 8  # of a line; in the share of one component; of a step in T
_BELOW_BOILING = 0.999  # of the solvent's boiling point, where a salt's line starts


@attrs.frozen(eq=False)
class Liquidus:
    """The fluids that one solid saturates, by falling temperature."""

    solid: str
    points: Batch[SolidEquilibrium] = attrs.field(repr=False)

    @property
    def T(self) -> ArrayQuantity:
        """Temperatures."""
        return self.points.T

    @property
    def z(self) -> Matrix:
        """Mole fractions over all fluid phases, a row for each point."""
        return np.array([_overall(solid_split_of(point)) for point in self.points])

    @property
    def w(self) -> Matrix:
        """Mass fractions, likewise."""
        masses = self.z * solid_split_of(self.points[0]).candidates.grid.molar_masses
        return masses / masses.sum(axis=1, keepdims=True)


@attrs.frozen(eq=False)
class EutecticDiagram:
    """From `eutectic_diagram`. At a eutectic or a peritectic the fluid is saturated with the two solids `present`."""

    p: FloatQuantity
    lines: tuple[Liquidus, ...]
    eutectics: tuple[SolidEquilibrium, ...]
    peritectics: tuple[SolidEquilibrium, ...]


class _Branch(NamedTuple):
    """A solid, and the end of the axis (0 or 1) toward which its saturated fluids lie."""

    solid: int
    side: int


def eutectic_diagram(eos: EOS, *, p: Quantity, solids: Solids | None = None) -> EutecticDiagram:
    """The liquidus lines, eutectics and peritectics of two species, or of a solvent and one salt.

    A line starts at a melting point; a salt's starts where its solvent boils.

    Args:
        eos: The model.
        p: Pressure, such as "1 bar".
        solids: Names or `Solid`s, also compounds and hydrates; by default the crystal of each component.
    """
    grid, pressure = system_of(eos).coarsest, positive(p, "pressure", "p")
    tracer = _Tracer(eos, candidates_on(grid, solids_or_crystals(eos, solids)), ends_of(grid), pressure)
    lines, eutectics, peritectics = [], dict[frozenset[int], SolidSplit](), []
    pending = list(tracer.tops())
    while pending:
        branch, top = pending.pop(0)
        bottom, other = tracer.bottom(branch, top)
        lines.append((branch, tracer.between(branch, top, bottom)))
        if other is None:
            continue
        if (tracer.places[other] < tracer.place_of(bottom)) == branch.side:  # both solids lie to one side of the fluid
            peritectics.append(bottom)
            pending.append((_Branch(other, branch.side), bottom))
        else:
            eutectics.setdefault(frozenset((branch.solid, other)), bottom)
    for _, splits in lines:
        tracer.candidates.announce(splits[-1].T, pressure, present_in(splits[-1]))
        for phase in (phase for split in (splits[0], splits[-1]) for phase in split.fluid.phases):
            phase.announce()
    lines.sort(key=lambda line: tracer.place_of(line[1][len(line[1]) // 2]))
    return EutecticDiagram(
        from_internal(pressure, "Pa"),
        tuple(
            Liquidus(tracer.candidates.labels[branch.solid], Batch(list(map(SolidEquilibrium, splits))))
            for branch, splits in lines
        ),
        tuple(map(SolidEquilibrium, sorted(eutectics.values(), key=tracer.place_of))),
        tuple(map(SolidEquilibrium, sorted(peritectics, key=tracer.place_of))),
    )


def ends_of(grid: Grid) -> Matrix:
    """The mole fractions at the two ends of the axis."""
    ions = [grid.names[node] for node in np.flatnonzero(grid.charges)] if grid.has_no_families else []
    if not grid.has_no_families or (len(grid.names), len(ions)) not in ((2, 0), (3, 2)):
        raise InputError(
            "eutectic_diagram takes two species, or a solvent and the two ions of a salt; for other feeds give "
            "freezing_point an array of compositions."
        )
    if not ions:
        return np.eye(2)
    salt = formula_unit(grid, grid.charges, ions, "eos")
    return np.array([grid.charges == 0, salt / salt.sum()])


def _overall(split: SolidSplit) -> Vector:
    return fluid_amounts(split).sum(axis=0)


class _Tracer:
    def __init__(self, eos: EOS, candidates: Candidates, ends: Matrix, p: float) -> None:
        self.eos, self.candidates, self.ends, self.p = eos, candidates, ends, p
        self.places = (ends[1] > 0) @ candidates.formulas / candidates.sizes
        with np.errstate(divide="ignore"):
            self._ln_ends, self._ln_solids = np.log(ends), np.log(candidates.formulas / candidates.sizes).T

    def place_of(self, split: SolidSplit) -> float:
        return float(_overall(split) @ (self.ends[1] > 0))

    def _at(self, branch: _Branch, T: float) -> SolidSplit:
        return saturated(self.candidates, branch.solid, self._ln_ends[branch.side], T, self.p)[0]

    def tops(self) -> Iterator[tuple[_Branch, SolidSplit]]:
        """Where lines start: at each solid that melts to its own composition, and at the hottest salt solution."""
        salts = []
        for j, solvent in enumerate(self.candidates.solvents):
            if solvent is not None:
                salts.append(_Branch(j, int(self.ends[1, solvent] > 0)))
            elif (top := first_on_cooling(self.candidates, self._ln_solids[j], self.p)).drives.argmax() == j:
                yield from ((_Branch(j, side), top) for side in (0, 1) if self.places[j] != side)
        if salts:
            boiling = saturation(self.eos, p=from_internal(self.p, "Pa"), z=self.ends[salts[0].side]).T.m_as("K")
            for branch in salts:
                try:
                    top = self._at(branch, _BELOW_BOILING * boiling)
                except (NoSolutionError, ConvergenceError):  # as a hydrate that has melted
                    continue
                if top.drives.argmax() == branch.solid:
                    yield branch, top
                    return
            raise NoSolutionError(f"No salt saturates the solvent at its boiling point, {boiling:.5g} K.")

    def bottom(self, branch: _Branch, top: SolidSplit) -> tuple[SolidSplit, int | None]:
        """Where another solid saturates the line, and which; None if none does."""
        from scipy.optimize import brentq

        def rivals(split: SolidSplit) -> Vector:
            return np.where(np.arange(len(split.drives)) == branch.solid, -math.inf, split.drives)

        def at(ln_T: float) -> SolidSplit:
            return self._at(branch, math.exp(ln_T))

        def rivalry(ln_T: float) -> float:
            """At its top a line may have no solution, or be saturated by the solid that it comes from."""
            return -1.0 if ln_T == math.log(top.T) else float(rivals(at(ln_T)).max())

        warm = math.log(top.T)
        if len(self.places) == 1:
            return at(warm + math.log(2 * COLDEST)), None
        while warm > math.log(COLDEST * self.candidates.temperatures.min()):
            if rivalry(warm - COOLING) > 0:
                split = at(brentq(rivalry, warm - COOLING, warm, xtol=ROOT_TOLERANCE))
                return split, int(rivals(split).argmax())
            warm -= COOLING
        return at(warm), None

    def between(self, branch: _Branch, top: SolidSplit, bottom: SolidSplit) -> list[SolidSplit]:
        def filled(warm: SolidSplit, cold: SolidSplit, halvings: int) -> list[SolidSplit]:
            if not halvings or abs(self.place_of(warm) - self.place_of(cold)) < _WIDEST_GAP:
                return [cold]
            middle = self._at(branch, (warm.T + cold.T) / 2)
            return filled(warm, middle, halvings - 1) + filled(middle, cold, halvings - 1)

        points = [top]
        for T in np.linspace(top.T, bottom.T, _FEWEST_POINTS)[1:].tolist():
            points += filled(points[-1], bottom if T == bottom.T else self._at(branch, T), _MOST_HALVINGS)
        return points
