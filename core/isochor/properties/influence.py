"""Each species' influence parameter: given, or matched to one tension of its pure liquid. In molecular units."""

import math
import warnings
from typing import NamedTuple

import numpy as np
from chemicals import Tc
from chemicals.interface import Miqueu

from isochor.discretization.grid import Grid
from isochor.discretization.phase_point import PhasePoint
from isochor.errors import InputError, IsochorWarning
from isochor.jit.dialect import Indices, Vector
from isochor.properties import tables
from isochor.properties.gradient_theory import Landscape, SpuriousStates, geometric_profile
from isochor.properties.pure_fluid import HEAVIEST, REFERENCE, PureFluid, anchors, once
from isochor.units import from_internal, positive, to_internal

UNIT = "J*m**5/mol**2"
_NEWTON_PER_METER = to_internal("1 N/m", None, "tension")
# Shares of the critical temperature between which a table is matched. Above, a model's own Tc would distort the match.
_COLDEST, _HOTTEST = 0.3, 0.9
_HOTTEST_OF_REFERENCE = 0.995  # a reference equation has the true Tc


class KnownTension(NamedTuple):
    tension: float
    vapor: PhasePoint
    liquid: PhasePoint


def root_influences(grid: Grid, T: float, nodes: Indices) -> Vector:
    """sqrt(c / kT) of these nodes."""
    if grid.outer_branches_only:
        raise SpuriousStates(
            "Between its vapor and its liquid this model's isotherms have no meaning, as in any multiparameter "
            "equation. Gradient theory needs the single loop of a cubic or a SAFT model."
        )
    roots = np.zeros(len(grid.x))
    for component in np.unique(grid.owners[nodes]).tolist():
        span = grid.spans[component]
        fluid = once(grid, PureFluid, span.start)
        if "influence_parameter" in fluid.parameters:
            to_internal(fluid.parameters["influence_parameter"], UNIT, f"influence_parameter of {fluid.name!r}")
            if (given := grid.node_values("influence_parameter")[span]).min() < 0:
                raise InputError(f"Species {fluid.name!r}: influence_parameter must be zero or more.")
            roots[span] = np.sqrt(given)
        elif span.stop - span.start == 1:
            roots[span] = _matched(fluid, T)
        else:  # sqrt(c) grows about as a chain's mass
            members, at, masses = once(grid, anchors, component)
            by_mass = np.exp(grid.ln_weights[span]) * masses
            if not members or by_mass[masses >= HEAVIEST].sum() > by_mass.sum() / 2:  # most of it is polymer
                raise _too_heavy(fluid)
            per_mass = [_matched(once(grid, PureFluid, node), T) for node in members] / at
            roots[span] = masses * np.interp(masses, at, per_mass)
    if not roots.any():
        raise InputError("An interface needs an influence_parameter above zero for at least one species.")
    return roots[nodes] / math.sqrt(T)


def _matched(fluid: PureFluid, T: float) -> float:
    known = known_tension(fluid, T)
    at = known.liquid.T
    return known.tension / (math.sqrt(at) * geometric_profile(Landscape(*known[1:]), np.ones(1)).tension)


def known_tension(fluid: PureFluid, T: float) -> KnownTension:
    """The user's; else the table's at the nearest temperature that it covers; else a general correlation's."""
    given = {name: fluid.parameters.get(name) for name in ("surface_tension", "surface_tension_T")}
    if any(value is not None for value in given.values()):
        if any(value is None for value in given.values()):
            raise InputError(f"Species {fluid.name!r}: give surface_tension and surface_tension_T together.")
        for (name, value), unit in zip(given.items(), ("mN/m", "temperature"), strict=True):
            to_internal(value, unit, f"{name} of {fluid.name!r}")
        tension, at = (positive(fluid.value(name), None, f"{name} of {fluid.name!r}") for name in given)
        if at >= fluid.critical.T:
            raise InputError(f"Species {fluid.name!r}: surface_tension_T is above its critical point in this model.")
        return KnownTension(tension, *fluid.saturated(at))
    if fluid.value("molar_mass") >= HEAVIEST:
        raise _too_heavy(fluid)
    if table := once(fluid.grid, _table, fluid.node):
        at = min(max(T, table.T_min), table.T_max)
        return KnownTension(table.at(at) * _NEWTON_PER_METER, *fluid.saturated(at))
    message = (
        f"There is no table of the surface tension of {fluid.name!r}, so a general correlation stands in, which may "
        "be off by 20%. Give its species an influence_parameter, or a surface_tension and its surface_tension_T."
    )
    warnings.warn(message, IsochorWarning, stacklevel=2)
    critical, at = fluid.critical, REFERENCE * fluid.critical.T
    estimate = Miqueu(at, critical.T, from_internal(1 / critical.density, "m**3/mol").magnitude, fluid.omega)
    return KnownTension(estimate * _NEWTON_PER_METER, *fluid.saturated(at))


def _table(grid: Grid, node: int) -> tables.Correlation | None:
    fluid = once(grid, PureFluid, node)
    for table in tables.tension(fluid.cas) if fluid.cas else ():
        low = max(table.T_min, _COLDEST * fluid.critical.T)
        hottest = _HOTTEST_OF_REFERENCE if grid.outer_branches_only else _HOTTEST
        high = min(table.T_max, hottest * min(fluid.critical.T, Tc(fluid.cas) or math.inf))
        if low <= high and table.at(high) > 0:
            return table._replace(T_min=low, T_max=high)
    return None


def _too_heavy(fluid: PureFluid) -> InputError:
    return InputError(f"{fluid.name!r} is a polymer, which no correlation covers; give it an influence_parameter.")
