"""A model as CasADi functions, with exact derivatives of every order, for optimization and dynamic simulation.

Their inputs are `T` in K and the components' `densities` in mol/m^3. With those as variables nothing has to be
solved for a density, so an optimizer never jumps between roots.
"""

import math
from typing import Any

import casadi as ca
import numpy as np

from isochor.adapters.equations import Equations, equations_of
from isochor.adapters.si import DENSITY, R, discrete_grid
from isochor.discretization.grid import Grid
from isochor.eos import EOS
from isochor.errors import IsochorError
from isochor.phase.ideal_gas_table import TEMPERATURES
from isochor.terms.heat_capacities import ROOM

__all__ = ["helmholtz_function", "phase_function"]

_callbacks: list[Any] = []  # CasADi holds no reference to one, and graphs that use it may outlive our functions


def helmholtz_function(eos: EOS) -> Any:
    """(T, densities) -> the residual Helmholtz energy per volume, in J/m^3."""
    T, densities, energy, _ = _graph(discrete_grid(eos, "A CasADi function"))
    return ca.Function("helmholtz", [T, densities], [energy], ["T", "densities"], ["helmholtz"])


def phase_function(eos: EOS, *, caloric: bool = False) -> Any:
    """(T, densities) -> `p` in Pa, `ln_fugacity` of fugacities in Pa, `mu_res` over RT and `packing_fraction`.

    With `caloric` it also gives `h` in J/mol and `s` in J/(mol K), and takes only MX symbols.
    """
    grid = discrete_grid(eos, "A CasADi function")
    T, densities, energy, packing = _graph(grid, ca.MX if caloric else ca.SX)
    gradient, density = ca.gradient(energy, ca.vertcat(T, densities)), ca.sum1(densities)
    entropy, potentials = -gradient[0], gradient[1:]
    p = density * R * T + ca.dot(densities, potentials) - energy
    is_absent = densities == 0
    ln_present = ca.log(densities + is_absent)  # the slope of ln 0, times a zero, would make every derivative NaN
    outputs = {
        "p": p,
        "ln_fugacity": ln_present + ca.log(R * T) + potentials / (R * T) + ca.if_else(is_absent, -math.inf, 0),
        "mu_res": residual_potentials(grid, potentials / (R * T), densities),
        "packing_fraction": packing,
    }
    if caloric:
        h, s = _ideal_gas(grid, T)
        ln_pressures = ln_present + ca.log(T / DENSITY)
        outputs["h"] = (ca.dot(densities, R * (h - T)) + energy + T * entropy + p) / density
        outputs["s"] = (ca.dot(densities, R * (s - ln_pressures)) + entropy) / density
    return ca.Function("phase", [T, densities], list(outputs.values()), ["T", "densities"], list(outputs))


def residual_potentials(grid: Grid, potentials: Any, densities: Any) -> Any:
    """`PhasePoint.mu_res`, from the energy's derivatives over RT."""
    if (ratio := grid.system.gas_constant) == 1:
        return potentials
    ln_rho = ca.log((densities + (densities == 0)) / DENSITY)
    return (potentials - (ratio - 1) * ca.if_else(densities > 0, ln_rho, -1)) / ratio


def _graph(grid: Grid, kind: Any = ca.SX) -> tuple[Any, Any, Any, Any]:
    """T, the densities, the energy and the packing fraction."""
    equations = equations_of(grid)
    kind = ca.MX if equations.closures else kind
    T, densities = kind.sym("T"), kind.sym("densities", len(grid.names))
    variables = ca.vertcat(T, densities)
    if equations.closures:
        variables = ca.vertcat(variables, _unknowns(grid, equations, variables))
    values = equations.function(("values",), [equations.energy, equations.packing])(ca.vertcat(variables, 1))
    return T, densities, values[0], values[1]


def _unknowns(grid: Grid, equations: Equations, state: Any) -> Any:
    """Our solver finds the physical root. CasADi's accepts it as it is, and differentiates through the closures."""
    unknowns, given = ca.SX.sym("unknowns", len(equations.closures)), ca.SX.sym("state", state.numel())
    residuals = equations.function(("values",), equations.closures)(ca.vertcat(given, unknowns, 1)).T
    options = {"abstol": math.inf, "error_on_fail": False, "show_eval_warnings": False}
    root = ca.rootfinder("closures", "newton", {"x": unknowns, "p": given, "g": residuals}, options)
    _callbacks.append(_ClosureSolver(grid))
    return root(_callbacks[-1](state), state)


class _ClosureSolver(ca.Callback):
    """Where the model has no solution it gives NaN, which is how CasADi tells an optimizer to shorten its step."""

    def __init__(self, grid: Grid) -> None:
        super().__init__()
        self._grid, self._size, self._count = grid, len(grid.names), len(grid.trace.unknowns)
        self.construct("solve_closures")

    def get_sparsity_in(self, _: int) -> Any:
        return ca.Sparsity.dense(1 + self._size)

    def get_sparsity_out(self, _: int) -> Any:
        return ca.Sparsity.dense(self._count)

    def has_jacobian(self) -> bool:
        return True

    def get_jacobian(self, name: str, inputs: list[str], outputs: list[str], options: dict[str, Any]) -> Any:
        """Zero: the root does not depend on the guess."""
        arguments = [ca.MX.sym("state", 1 + self._size), ca.MX.sym("unknowns", self._count)]
        return ca.Function(name, arguments, [ca.MX(self._count, 1 + self._size)], inputs, outputs, options)

    def eval(self, arguments: list[Any]) -> list[Any]:
        state = np.array(arguments[0].nonzeros())
        try:
            with np.errstate(all="ignore"):
                variables = self._grid.evaluate(state[0], np.log(state[1:] / DENSITY)).variables
        except IsochorError:
            return [np.full(self._count, math.nan)]
        return [variables[self._size : self._size + self._count]]


def _ideal_gas(grid: Grid, T: Any) -> tuple[Any, Any]:
    """h / k, and s / k + ln p, of each component: the table of `ideal_gas_table`, with a straight cp between rows."""
    grid.announce_ideal_gas(ROOM, np.ones(len(grid.x)))  # of an estimate; the range is the caller's to keep
    gas, last = grid.ideal_table, len(TEMPERATURES) - 1
    cp, h, s = (gas.table[row::3] * gas.scales[:, None] for row in range(3))
    slope = np.diff(cp, append=cp[:, -1:]) / np.diff(TEMPERATURES, append=math.inf)
    columns = np.vstack([TEMPERATURES, cp, slope, h, s + gas.offsets[:, None]])
    lookup = ca.interpolant("ideal_gas", "linear", [np.arange(last + 1.0)], columns.ravel("F"))
    place = ca.floor(ca.log(T / TEMPERATURES[0]) / math.log(TEMPERATURES[1] / TEMPERATURES[0]))
    row = lookup(ca.fmin(ca.fmax(place, 0), last))
    base, (cp, slope, h, s) = row[0], ca.vertsplit(row[1:], len(grid.names))
    rise = T - base
    return h + rise * (cp + slope * rise / 2), s + (cp - slope * base) * ca.log(T / base) + slope * rise
