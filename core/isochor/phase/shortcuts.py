"""Quick routes for common problems. Each may decline, but never answers otherwise than the general route."""

import enum
import os

from isochor.errors import InputError, suggest
from isochor.jit.dialect import compiled
from isochor.phase import records as at
from isochor.phase.records import Fluid


class Shortcut(enum.IntFlag):
    SINGLE_POINT = enum.auto()  # one state of listed neutral species, with the least Python
    ARRAY_LOOP = enum.auto()  # many points in a compiled loop
    PURE_LINE = enum.auto()  # in that loop, a saturation point from the one before
    RAOULT_START = enum.auto()  # a flash starts from an ideal gas over the liquid
    TWO_PHASE_STEP = enum.auto()  # the Newton step of two phases in symmetric form
    DIRECT_BOUNDARY = enum.auto()  # a bubble or dew point with no scan
    INCIPIENT_NEWTON = enum.auto()  # the Newton step of a parent and its shadow by Gibbs and Duhem
    SATURATION_TABLE = enum.auto()  # a table of boiling points tells the phase of a pure fluid of outer branches


# Compiled code takes plain numbers.
_, _, PURE_LINE, RAOULT_START, TWO_PHASE_STEP, DIRECT_BOUNDARY, INCIPIENT_NEWTON, _ = map(int, Shortcut)


def enabled_shortcuts() -> Shortcut:
    """All but those that ISOCHOR_NO_SHORTCUTS lists, or none if it is "all"."""
    enabled, known = ~Shortcut(0), {name.lower(): shortcut for name, shortcut in Shortcut.__members__.items()}
    known["all"] = enabled
    for name in os.environ.get("ISOCHOR_NO_SHORTCUTS", "").replace(",", " ").split():
        if name not in known:
            raise InputError(f"ISOCHOR_NO_SHORTCUTS: there is no shortcut {name!r}. {suggest(name, known)}")
        enabled &= ~known[name]
    return enabled


@compiled
def may_take(fluid: Fluid, shortcut: int) -> bool:
    return fluid.layout[at.SHORTCUTS] & shortcut != 0
