"""What the solvers return."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING

import attrs
import numpy as np

from isochor.discretization.grid import Grid
from isochor.discretization.phase_point import Split
from isochor.display import phases_html
from isochor.equilibrium.response import Response, response_of
from isochor.errors import NoSolutionError
from isochor.jit.dialect import Matrix, Vector
from isochor.state import PerMass, State, point_of
from isochor.units import ArrayQuantity, FloatQuantity, from_internal

if TYPE_CHECKING:
    from isochor.properties.tension import Interface


@attrs.frozen(eq=False, repr=False, slots=False, getstate_setstate=False)
class Equilibrium:
    """One or more coexisting phases, stable against any other."""

    _grid: Grid
    _T: float
    _p: float
    _table: Matrix

    @property
    def T(self) -> FloatQuantity:
        """Temperature."""
        return from_internal(self._T, "K")

    @property
    def p(self) -> FloatQuantity:
        """Pressure."""
        return from_internal(self._p, "Pa")

    @cached_property
    def phases(self) -> tuple[State, ...]:
        """By rising packing fraction."""
        return tuple([State(self._grid, self._T, row[:-1], self._p) for row in self._table])

    @property
    def phase_count(self) -> int:
        """The number of phases."""
        return len(self._table)

    @property
    def fractions(self) -> Vector:
        """Each phase's share of the feed's moles."""
        return split_of(self).fractions

    @property
    def mass_fractions(self) -> Vector:
        """Each phase's share of the feed's mass."""
        return self._shares([phase.density * phase.molar_mass for phase in map(point_of, self.phases)])

    @property
    def volume_fractions(self) -> Vector:
        """Each phase's share of the volume."""
        return self._shares([1.0] * len(self._table))

    @property
    def density(self) -> FloatQuantity:
        """Moles per volume over all phases."""
        return from_internal(1 / np.exp(self._table[:, -1]).sum(), "mol/m**3")

    @property
    def mass_density(self) -> FloatQuantity:
        """Mass per volume over all phases."""
        return from_internal(self._total("molar_mass") / np.exp(self._table[:, -1]).sum(), "kg/m**3")

    @property
    def molar_mass(self) -> FloatQuantity:
        """Of the feed."""
        return from_internal(self._total("molar_mass"), "g/mol")

    @property
    def u(self) -> FloatQuantity:
        """Internal energy per mole of feed."""
        return from_internal(self._total("u"), "J/mol")

    @property
    def h(self) -> FloatQuantity:
        """Enthalpy per mole of feed."""
        return from_internal(self._total("h"), "J/mol")

    @property
    def s(self) -> FloatQuantity:
        """Entropy per mole of feed."""
        return from_internal(self._total("s"), "J/(mol*K)")

    @property
    def cv(self) -> FloatQuantity:
        """Heat capacity per mole of feed at fixed volume, with the heat of what changes phase."""
        return from_internal(self._response.cv, "J/(mol*K)")

    @property
    def cp(self) -> FloatQuantity:
        """The same at fixed pressure. A boiling pure fluid has none."""
        return from_internal(self._response.cp, "J/(mol*K)")

    @property
    def speed_of_sound(self) -> FloatQuantity:
        """Of sound so slow that the phases stay in equilibrium. At a `CloudPoint`, the limit from inside the split."""
        return from_internal(math.sqrt(self._response.adiabatic_stiffness / self._total("molar_mass")), "m/s")

    @cached_property
    def _response(self) -> Response:
        return response_of(split_of(self))

    @property
    def per_mass(self) -> PerMass:
        """u, h, s, cv and cp per kilogram of feed."""
        return PerMass(self)

    @property
    def surface_tension(self) -> FloatQuantity:
        """Between two phases, by gradient theory unless a plugin has another method."""
        from isochor.properties.methods import property_of

        return property_of(self, "surface_tension")

    def interface(
        self, phases: tuple[int, int] | None = None, *, beta: Mapping[tuple[str, str], float] | None = None
    ) -> "Interface":
        """The tension and the density profiles between two phases, by gradient theory.

        Args:
            phases: Their places in `phases`; needed where there are more than two.
            beta: By two components' names, in c_ij = (1 - beta_ij) sqrt(c_i c_j); by default zero.
        """
        from isochor.properties.tension import interface_of

        return interface_of(split_of(self), phases, beta)

    def _total(self, name: str) -> float:
        return float(self.fractions.dot([getattr(point_of(phase), name) for phase in self.phases]))

    @property
    def galvani_potentials(self) -> ArrayQuantity:
        """Each phase's electric potential less the first's. Like single-ion potentials, it depends on convention."""
        grid, first = self._grid, point_of(self.phases[0])
        ion = int(np.where(grid.charges != 0, first.ln_rho, -math.inf).argmax())
        if grid.charges[ion] == 0 or first.ln_rho[ion] == -math.inf:
            raise NoSolutionError("Without ions the phases have no Galvani potential.")
        potentials = np.array([point_of(phase).potentials[ion] for phase in self.phases])
        return from_internal((potentials[0] - potentials) / grid.charges[ion] * self._T, "V")

    def _shares(self, per_volume: list[float]) -> Vector:
        amounts = np.exp(self._table[:, -1]) * per_volume
        return np.asarray(amounts / amounts.sum())

    def _repr_html_(self) -> str:
        return phases_html(type(self).__name__, dict(zip(roles_of(self), self.phases, strict=True)), self.fractions)

    def __repr__(self) -> str:
        rows = zip(roles_of(self), self.fractions, self.phases, strict=True)
        phases = "".join(f"\n  {role}: {share:.6g} of {phase}" for role, share, phase in rows)
        return f"{type(self).__name__}(T={self.T:.6g~}, p={self.p:.6g~}):{phases}"

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self._grid, self._T, self._p, self._table)


class CloudPoint(Equilibrium):
    """The feed at the edge of its stability, and the phase that is about to appear."""

    @property
    def parent(self) -> State:
        """The phase that holds the whole feed."""
        return self.phases[int(self._table[:, -1].argmax())]

    @property
    def shadow(self) -> State:
        """The incipient phase."""
        return self.phases[int(self._table[:, -1].argmin())]


def split_of(result: Equilibrium) -> Split:
    """For the rest of Isochor: the result in molecular units."""
    return Split(result._grid, result._T, result._p, result._table)


def roles_of(result: Equilibrium) -> tuple[str, ...]:
    """What reprs and tables call each phase."""
    if isinstance(result, CloudPoint):
        return tuple("parent" if phase is result.parent else "shadow" for phase in result.phases)
    return tuple(f"phase {place}" for place in range(result.phase_count))
