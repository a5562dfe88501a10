"""How phases in equilibrium answer a change of temperature or volume, when matter moves freely between them."""

import math
from typing import Any, NamedTuple

import numpy as np

from isochor.discretization.phase_array import PhaseArray
from isochor.discretization.phase_point import Split
from isochor.errors import NoSolutionError

_SINGULAR = 1e13  # the condition number beyond which the phase rule leaves no freedom
_FLAT = 1e-10  # of the ideal gas's stiffness: below this the pressure does not change with the volume


class Response(NamedTuple):
    """For one molecule of feed; numbers, or arrays over many splits."""

    T: Any
    volume: Any
    cv: Any
    dp_dT: Any  # at fixed volume
    dp_dV: Any  # at fixed temperature

    @property
    def cp(self) -> float:
        if math.isnan(cp := float(self.cp_or_nan)):
            raise NoSolutionError("At fixed pressure these phases take up heat at one temperature, so cp is infinite.")
        return cp

    @property
    def cp_or_nan(self) -> Any:
        slope = np.where(-self.dp_dV * self.volume**2 > _FLAT * self.T, self.dp_dV, math.nan)
        return self.cv - self.T * self.dp_dT**2 / slope

    @property
    def adiabatic_stiffness(self) -> Any:
        """dp / d(density) at fixed entropy."""
        return self.volume**2 * (self.T * self.dp_dT**2 / self.cv - np.minimum(self.dp_dV, 0.0))


def response_of(split: Split) -> Response:
    count, nodes = len(split.table), split.table[:, :-1]
    if count > np.isfinite(nodes).any(axis=0).sum() + 1:
        raise NoSolutionError("These phases coexist at one temperature only, so their heat capacities are infinite.")
    phases = PhaseArray(split.grid, np.full(count, split.T), nodes.T, np.full(count, split.p))
    response = Response(*(float(values[0]) for values in responses_of(phases, split.table[None])))
    if math.isnan(response.cv):
        raise NoSolutionError("These phases are at or too near a point where their heat capacity is infinite.")
    return response


def responses_of(phases: PhaseArray, tables: Any) -> Response:
    """Of splits with the same nodes and number of phases, or of one with ions; NaN where the equations are singular.

    It linearizes equal potentials, equal pressures, neutrality and the material balance. Every change below has three
    axes: the splits, its rows, and coefficients. These are of each phase's B d(rho) over its density, each phase's new
    molecules at fixed densities, each one's electric potential, and lastly d ln T and d ln V of the whole. So the
    system is small, however many nodes there are. An incipient phase gives the limit from inside the split.
    """
    splits, count = tables.shape[:2]

    def by_phase(values: Any) -> Any:
        """With the phases first and the splits next, and then as matrices."""
        matrices = np.moveaxis(values, -1, 0) if values.ndim == 3 else values.T.reshape(splits * count, 1, -1)
        return np.ascontiguousarray(matrices.reshape(splits, count, *matrices.shape[1:]).swapaxes(0, 1))

    present = np.isfinite(tables[0, :, :-1]).any(axis=0)
    curvature, basis = by_phase(phases.hessians[0]), by_phase(phases.hessians[1][:, present])
    T, density, x = by_phase(phases.T)[0], by_phase(phases.density), by_phase(phases.x[present])
    dp_dT, cv, u_res = by_phase(phases.dp_dT), by_phase(phases.cv), by_phase(phases.u_res)
    ln_rho, ln_volume = by_phase(phases.ln_rho[present]).mT, tables[:, :, -1].T[..., None, None]
    ln_amounts, rank, charges = ln_rho + ln_volume, basis.shape[2], phases.grid.charges[present]
    ln_feed, ln_ions = np.logaddexp.reduce(ln_amounts), ln_rho[:, 0, charges != 0, 0]
    # The phase with most of the ions is the ground, and stays neutral because the others do.
    ground = np.logaddexp.reduce(ln_amounts[:, 0, charges != 0, 0], axis=1).argmax()
    floating = [k for k in range(count) if k != ground and np.isfinite(ln_ions[k]).any()]
    columns = np.eye(count * (rank + 1) + len(floating) + 2)
    coordinates = columns[: count * rank].reshape(count, 1, rank, -1)
    grown = columns[count * rank : count * (rank + 1), None, None]
    electric, (d_ln_T, d_ln_V) = columns[count * (rank + 1) : -2], columns[-2:]

    pushed = density * curvature[..., :-1, :-1] @ coordinates
    d_mu = basis.mT @ (pushed + T * curvature[..., :-1, -1:] * d_ln_T)
    for k, potential in zip(floating, electric, strict=True):
        d_mu[k] += np.outer(charges, potential)
    enrichment = np.exp(ln_rho - np.log(density) - ln_feed)
    d_ln_rho = (np.exp(ln_amounts - ln_feed) * d_mu - enrichment * grown).sum(axis=0) - d_mu

    equations = [*(coordinates - (basis * x) @ d_ln_rho)]
    for k in floating:
        ions = np.exp(ln_ions[k] - ln_ions[k].max()) * charges[charges != 0]
        equations.append(ions[None] @ d_ln_rho[k][:, charges != 0])
    pressures = T * (density * (x @ d_ln_rho + x @ basis.mT @ pushed) + dp_dT * d_ln_T)
    moles, volume = density * np.exp(ln_volume), np.exp(ln_volume).sum(axis=0)
    warming = moles / moles.sum(axis=0) * (cv * d_ln_T - T * curvature[..., -1:, :-1] @ coordinates)
    heat = (warming + u_res * grown).sum(axis=0)
    equations += [*(pressures[1:] - pressures[0]), (grown / density).sum(axis=0) - volume * d_ln_V]

    changes = _solution(np.concatenate(equations, axis=1))
    by_T, by_V = (pressures[0] @ changes)[:, 0].T  # the lightest phase's has the least round-off
    T, volume = T.ravel(), volume.ravel()
    return Response(T, volume, (heat @ changes)[:, 0, 0], by_T / T, by_V / volume)


def _solution(systems: Any) -> Any:
    """Every coefficient's change with the last two."""
    systems = systems / (np.abs(systems[..., :-2]).max(axis=2, keepdims=True) + math.ulp(0.0))
    square, unit = systems[..., :-2], np.eye(systems.shape[1])
    with np.errstate(all="ignore"):
        is_regular = (np.linalg.cond(square / np.abs(square).max(axis=1, keepdims=True), 1) < _SINGULAR)[:, None, None]
    changes = np.linalg.solve(np.where(is_regular, square, unit), np.where(is_regular, -systems[..., -2:], math.nan))
    return np.concatenate([changes, np.broadcast_to(np.eye(2), (len(systems), 2, 2))], axis=1)
