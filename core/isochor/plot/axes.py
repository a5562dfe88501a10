"""What can stand on an axis, in which unit, and under which label."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes

from isochor.equilibrium import PhaseDiagram
from isochor.errors import InputError, IsochorWarning, suggest
from isochor.species import Family
from isochor.state import State, point_of
from isochor.units import Quantity, ReducedUnits, parse_unit

# Label, default unit, and label in reduced units.
_QUANTITIES = {
    "T": ("Temperature", "K", "$T^*$"),
    "p": ("Pressure", "bar", "$p^*$"),
    "density": ("Density", "mol/L", r"$\rho^*$"),
    "mass_density": ("Density", "kg/m**3", None),
    "packing_fraction": ("Packing fraction", "", None),
    "z": ("Mole fraction of {}", "", None),
    "w": ("Mass fraction of {}", "", None),
    "number_mean": ("Number mean of {}", None, r"$\langle x \rangle^*$ of {}"),
    "weight_mean": ("Weight mean of {}", None, r"$\langle x \rangle_w^*$ of {}"),
    "width": ("Width of {}", "", None),
    "dispersity": ("Dispersity of {}", "", None),
}
_OF_CORNERS = {
    "share": ("Mole fraction of {}", "", None),
    "mass_share": ("Mass fraction of {}", "", None),
    "concentration": ("Concentration of {}", "mol/L", r"$\rho^*$ of {}"),
    "mass_concentration": ("Concentration of {}", "g/L", None),
}

Units = ReducedUnits | Mapping[str, str] | None


@attrs.frozen
class Axis:
    """`name` is a property of a state or of its distribution; "w:PE" picks the component."""

    name: str
    units: Units
    diagram: PhaseDiagram | None = None  # whose corners it may be about

    @property
    def quantity(self) -> str:
        return self.name.partition(":")[0]

    def values(self, states: Sequence[State]) -> tuple[Any, str]:
        """The numbers to draw, and the axis's label."""
        quantity, _, component = self.name.partition(":")
        if quantity in _OF_CORNERS and self.diagram and self.diagram.corners:
            return self._of_corner(self.diagram, states)
        if quantity not in _QUANTITIES:
            raise InputError(f"There is no axis {quantity!r}. {suggest(quantity, _QUANTITIES)}")
        label, unit, reduced_label = _QUANTITIES[quantity]
        names = states[0].names
        families = [c.name for c in point_of(states[0]).grid.components if isinstance(c, Family)]
        component = component or (families or names)[0]
        if component not in names:
            raise InputError(f"The axis {self.name!r} names no component. {suggest(component, names)}")
        if quantity in ("z", "w"):
            raw = [getattr(state, quantity)[names.index(component)] for state in states]
        elif "{}" in label:
            raw = [getattr(state.distribution(component), quantity) for state in states]
        else:
            raw = [getattr(state, quantity) for state in states]
        return in_units(
            raw,
            self.units,
            quantity,
            unit,
            *(text and text.format(plain(component)) for text in (label, reduced_label)),
        )

    def _of_corner(self, diagram: PhaseDiagram, states: Sequence[State]) -> tuple[Any, str]:
        labels = list(diagram.corners)
        corner = self.name.partition(":")[2] or labels[-1]
        if corner not in labels:
            raise InputError(f"The axis {self.name!r} names no corner. {suggest(corner, labels)}")
        read = diagram.shares if self.quantity.endswith("share") else diagram.concentrations
        raw = list(read(list(states), "mass" if self.quantity.startswith("mass") else "moles")[:, labels.index(corner)])
        label, unit, reduced_label = _OF_CORNERS[self.quantity]
        texts = (text and text.format(plain(corner)) for text in (label, reduced_label))
        return in_units(raw, self.units, self.quantity, unit, *texts)


def axes_or_new(ax: Axes | None) -> Axes:
    return ax or pyplot.subplots(layout="constrained")[1]


def with_legend(ax: Axes, **options: Any) -> Axes:
    if ax.get_legend_handles_labels()[0]:
        ax.legend(frameon=False, **options)
    return ax


def in_units(
    values: Sequence[Quantity],
    units: Units,
    key: str,
    default: str | None,
    label: str | None,
    reduced_label: str | None,
) -> tuple[Any, str]:
    _warn_of_unused(units)
    if not hasattr(values[0], "units"):
        return np.array(values), str(label)
    if isinstance(units, ReducedUnits) and reduced_label:
        return np.array([units.reduce(value) for value in values]), reduced_label
    text = units.get(key, default) if isinstance(units, Mapping) else default
    unit = parse_unit(text) if text else values[0].units
    if unit.dimensionality != values[0].dimensionality:
        raise InputError(f"units[{key!r}]: {text!r} has the wrong dimension; give a unit like {values[0].units:~}.")
    return np.array([value.m_as(unit) for value in values]), f"{label} ({unit:~P})".replace("/l)", "/L)")


def _warn_of_unused(units: Any) -> None:
    if isinstance(units, ReducedUnits | None):
        return
    known = [*_QUANTITIES, *_OF_CORNERS, "position", "x"]
    if not isinstance(units, Mapping):
        warnings.warn(f"units={units!r} is not used; write it like {{'p': 'MPa'}}.", IsochorWarning, stacklevel=2)
        return
    for key in (key for key in units if key not in known):
        warnings.warn(f"units[{key!r}] is not used. {suggest(key, known)}", IsochorWarning, stacklevel=2)


def plain(text: str) -> str:
    """So that matplotlib does not read a name as a formula."""
    return text.replace("$", r"\$")
