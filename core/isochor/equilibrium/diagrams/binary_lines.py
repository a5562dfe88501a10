"""A binary's pressure-temperature projection."""

import warnings
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from isochor.discretization.grid import Grid
from isochor.discretization.phase_point import PhasePoint
from isochor.display import table
from isochor.eos import EOS, system_of
from isochor.equilibrium.curves import Locus, extent_of, locus_of, result_at, state_at, warn_of_early_ends
from isochor.equilibrium.results import CloudPoint, Equilibrium
from isochor.equilibrium.tracing.corners import corners_of, ln_nodes
from isochor.equilibrium.tracing.following import Advance, progress
from isochor.equilibrium.tracing.outline import outline
from isochor.equilibrium.tracing.points import NODE, PURE, UNDERFLOW, Line
from isochor.equilibrium.tracing.projection import Projection, coldest_first
from isochor.equilibrium.tracing.section import Section, by_volume, corner_scales, pressure_limit, temperature_limits
from isochor.errors import InputError, IsochorWarning, NoSolutionError
from isochor.state import State, state_of
from isochor.units import Quantity

# About where the components freeze: times the lower critical T, or the higher, but no more than the lower again.
_T_MIN = 0.4, 0.25, 0.7
_P_MAX = 2  # times a diagram's usual limit, so that a line which turns back at high pressure is seen to
_END_POINT = "a critical end point"


@attrs.frozen(eq=False, repr=False)
class CriticalLines:
    """The stable lines of a binary in temperature and pressure.

    `lines` are the critical lines. An end point is a `CloudPoint` whose `parent` is the critical phase. The `type` is
    van Konynenburg and Scott's, "I" to "VI", as it shows within the limits; None if the lines do not tell.
    """

    lines: tuple[Locus[State], ...]
    three_phase_lines: tuple[Locus[Equilibrium], ...]
    end_points: tuple[CloudPoint, ...]
    azeotropic_lines: tuple[Locus[CloudPoint], ...]
    saturation_lines: tuple[Locus[CloudPoint], ...]
    type: str | None

    def _features(self) -> list[tuple[str, str]]:
        kinds: dict[str, Sequence[Locus[Any]]] = {
            "critical line": self.lines,
            "three-phase line": self.three_phase_lines,
            "azeotropic line": self.azeotropic_lines,
        }
        features = [(kind, extent_of(line)) for kind, lines in kinds.items() for line in lines]
        return features + [("end point", f"T={at.T:.6g~}, p={at.p:.6g~}") for at in self.end_points]

    def _repr_html_(self) -> str:
        return table(f"CriticalLines of type {self.type}", ["feature", "where"], self._features())

    def __repr__(self) -> str:
        return f"CriticalLines of type {self.type}:" + "".join(f"\n  {kind}: {text}" for kind, text in self._features())


def critical_lines(
    eos: EOS, *, T_min: Quantity = None, T_max: Quantity = None, p_max: Quantity = None
) -> CriticalLines:
    """A binary's critical, three-phase and azeotropic lines, its critical end points, and its type.

    Args:
        eos: A model of two neutral species.
        T_min: The lowest temperature, such as "200 K"; by default about where the components freeze.
        T_max: The highest temperature.
        p_max: The highest pressure, such as "500 bar"; by default some 50 critical pressures.
    """
    if len(system_of(eos).components) != 2 or system_of(eos).coarsest.charged:
        raise InputError(f"critical_lines needs an EOS of two neutral components, not of {', '.join(eos.names)}.")
    if not (grid := system_of(eos).coarsest).has_no_families:
        raise InputError(
            "critical_lines needs two single species: a family has regions of three phases, and no lines. "
            "Use critical_points or binary_diagram."
        )
    ln_corners = by_volume(grid, ln_nodes(grid, corners_of(grid, eos.names, 2, "eos")))
    scales = corner_scales(grid, ln_corners)
    colder, warmer = sorted(scale.T for scale in scales)
    coldest = max(_T_MIN[0] * colder, min(_T_MIN[1] * warmer, _T_MIN[2] * colder))
    coldest = max(coldest, min(scale.T_stated for scale in scales))
    limits = temperature_limits(T_min, T_max, coldest, max(scale.T_max for scale in scales))
    highest = pressure_limit(p_max, _P_MAX * max(scale.p_max for scale in scales))
    with progress() as advance:
        found = Projection(Section(grid, ln_corners, 0.0, 0.0, *limits, highest), advance)
        saturation = _saturation_lines(found, advance)
    traced = [*found.critical_lines, *found.three_phase.lines, *found.azeotropic.lines]
    if not traced:
        raise NoSolutionError("This binary has no critical line within the limits; widen T_min, T_max or p_max.")
    warn_of_early_ends([line.ends for line in traced], (UNDERFLOW,) if T_min is None else ())
    for at in [*found.lost, *found.three_phase.lost][:1]:
        warnings.warn(
            f"A line from the end point near T = {at.T:.6g} K could not be traced.", IsochorWarning, stacklevel=2
        )
    for point in (*found.end_points, *(at for line in traced for at in (line.first, line.last))):
        PhasePoint(grid, point.T, point.table[0, :-1]).announce()
    return CriticalLines(
        tuple(_critical_line(found, line) for line in found.critical_lines),
        tuple(_three_phase_line(grid, coldest_first(line)) for line in found.three_phase.lines),
        tuple(result_at(CloudPoint, grid, at) for at in sorted(found.end_points, key=lambda at: at.T)),
        tuple(locus_of(CloudPoint, grid, coldest_first(line)) for line in found.azeotropic.lines),
        saturation,
        found.binary_type,
    )


def _critical_line(found: Projection, line: Line) -> Locus[State]:
    """With the pure components' own critical points at its ends."""
    states = [state_at(found.section.grid, point) for point in line.points]
    for place, at, end in zip((0, len(states) + 1), (line.first, line.last), line.ends, strict=True):
        main = found.section.own_nodes[at.feed[:2].argmax()]
        for pure in found.pure if end == PURE else ():
            if np.isfinite(pure.ln_rho[main]).all():
                states.insert(place, state_of(pure))
    first, last = (_END_POINT if end == NODE else end for end in line.ends)
    return Locus(states, (first, last))


def _three_phase_line(grid: Grid, line: Line) -> Locus[Equilibrium]:
    first, last = (_END_POINT if at.kind else end for at, end in zip((line.first, line.last), line.ends, strict=True))
    return locus_of(Equilibrium, grid, Line(line.pieces, (first, last), line.size))


def _saturation_lines(found: Projection, advance: Advance) -> tuple[Locus[CloudPoint], ...]:
    """Of the pure components, up to their critical points."""
    section, loci = found.section, []
    for corner in section.ln_corners:
        for line in outline(section._replace(ln_corners=corner[None] - corner.max()), advance).network.lines:
            points = line.points
            top = max(range(len(points)), key=lambda place: points[place].T)
            rising = points[: top + 1] if top else points[::-1]
            ends = (line.ends[not top], "a critical point" if points[top].kind else line.ends[bool(top)])
            loci.append(locus_of(CloudPoint, section.grid, Line([*rising], ends, line.size)))
    return tuple(loci)
