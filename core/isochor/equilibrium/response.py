"""The heat capacities and the stiffness of phases that stay in equilibrium."""

import math
from typing import Any, NamedTuple

import numpy as np

from isochor.discretization.phase_array import PhaseArray
from isochor.discretization.phase_point import PhasePoint, Split
from isochor.errors import NoSolutionError
from isochor.jit.dialect import Indices, Matrix
from isochor.solvers.split_response import respond
from isochor.threads import chunk_length, in_chunks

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
    responses, known = np.full((1, len(Response._fields)), math.nan), np.array(list(map(_known, split.phases)))
    respond(split.grid.phase_model(("T",)), np.array([0, count]), split.table, known, responses)
    response = Response(*responses[0].tolist())
    if math.isnan(response.cv):
        raise NoSolutionError("These phases are at or too near a point where their heat capacity is infinite.")
    return response


def responses_of(phases: PhaseArray, firsts: Indices, rows: Matrix) -> Response:
    """Of splits whose tables stand one below the other, each from its entry of `firsts`; NaN for one that has none."""
    model, known = phases.grid.phase_model(("T",)), np.column_stack(_known(phases))
    responses = np.full((len(firsts) - 1, len(Response._fields)), math.nan)

    def run(own: slice) -> None:
        respond(model, firsts[own.start : own.stop + 1], rows, known, responses[own])

    in_chunks(run, len(responses), chunk_length(len(phases.grid.x)))
    return Response(*responses.T)


def _known(phase: PhasePoint) -> tuple[Any, ...]:
    return phase.T, phase.cv, phase.dp_dT, phase.u_excess
