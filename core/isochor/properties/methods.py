"""Chooses who computes a property: a plugin, or else Isochor."""

import contextlib
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from isochor.discretization.grid import Grid
from isochor.discretization.phase_array import PhaseArray
from isochor.eos import EOS
from isochor.equilibrium.results import Equilibrium, split_of
from isochor.errors import ConvergenceError, InputError, NoSolutionError
from isochor.properties import transport
from isochor.properties.pure_fluid import once
from isochor.properties.scaling_curves import CONDUCTIVITY, SI_UNITS, VISCOSITY
from isochor.properties.tension import tension
from isochor.registry.manager import plugin_manager
from isochor.state import State, point_of, state_of
from isochor.units import FloatQuantity, from_internal, positive

_OWN: dict[str, Callable[[Any], Any]] = {
    VISCOSITY: transport.viscosity,
    CONDUCTIVITY: transport.thermal_conductivity,
    "surface_tension": tension,
}
_UNITS = SI_UNITS | {"surface_tension": "N/m"}
_AT_ONCE = 10_000  # phases, which bounds the memory of the mixing rules' arrays


def property_of(subject: State | Equilibrium, name: str) -> FloatQuantity:
    inner = point_of(subject) if isinstance(subject, State) else split_of(subject)
    offer = once(inner.grid, _offer, name, plugin_manager())

    def of_one(subject: State | Equilibrium) -> float:
        if offer is None:
            return float(_OWN[name](inner))
        return positive(offer[1](subject), _UNITS[name], f"the {name} of the plugin {offer[0]!r}")

    if not isinstance(inner, PhaseArray):
        return from_internal(of_one(subject), _UNITS[name])
    if offer is None and len(inner.T):
        parts = np.array_split(np.arange(len(inner.T)), math.ceil(len(inner.T) / _AT_ONCE))
        each = map(inner.take, parts) if len(parts) > 1 else [inner]
        return from_internal(np.concatenate(list(map(_OWN[name], each))), _UNITS[name])
    values = np.full(len(inner.T), np.nan)
    for place in range(len(values)):  # a plugin's function takes one state
        with contextlib.suppress(NoSolutionError, ConvergenceError):
            values[place] = of_one(state_of(inner.one(place)))
    return from_internal(values, _UNITS[name])


def _offer(grid: Grid, name: str, manager: Any) -> tuple[str, Callable[[Any], Any]] | None:
    """The manager is a new one whenever plugins come or go."""
    eos: Any = object.__new__(EOS)  # of the system that is traced already
    eos.__attrs_init__(grid.components, grid.system.contributions, grid.system.ideal_gas, grid.system)
    arguments = {"name": name, "eos": eos}
    hooks = manager.hook.isochor_property.get_hookimpls()
    methods = {hook.plugin_name: hook.function(*(arguments[key] for key in hook.argnames)) for hook in hooks}
    offers = sorted((plugin, method) for plugin, method in methods.items() if method is not None)
    if len(offers) > 1:
        raise InputError(
            f"The plugins {' and '.join(plugin for plugin, _ in offers)} each offer the {name} of this model; leave "
            "all but one out with isochor.registry.block(name)."
        )
    if offers and not callable(offers[0][1]):
        raise InputError(f"The plugin {offers[0][0]!r} must give a function for the {name}, not {offers[0][1]!r}.")
    return offers[0] if offers else None
