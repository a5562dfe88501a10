"""Minute phases that use up a scarce species, as the longest chains of a tail do when they precipitate.

Their share of the Gibbs energy is below its round-off, so no line search can steer them.
"""

import math

from isochor.jit.dialect import Matrix, Vector, compiled, optional
from isochor.numerics.tolerances import LAST_STEP, NEARLY_MET
from isochor.phase.records import Fluid, Phase

MINUTE = -5.0  # ln of the cubic angstroms that a phase fills for each molecule of feed
MAIN_SHARE = 1e-3  # a species that is less of a phase does not decide whether it exists
_LN_ENRICHED, _LN_HARMLESS = 3.0, -4.0  # of a species that it holds 20 times as much of, a new phase first takes 2%
_LN_SCALINGS = -60.0, 20.0  # the range in which a phase's size is sought, which spans a log-normal tail
_LN_OVERFULL = 50.0  # keeps an exponential finite


@compiled
def harmless_ln_odds(fluid: Fluid, trial: Phase, ln_feed: Vector, ln_fractions: Vector) -> float:
    """ln of an amount of the trial phase that leaves the feed most of each main species in which it is rich."""
    harmless = math.inf
    for i in range(fluid.size):
        is_main = trial.rho[i] > 0 and trial.rho[i] * fluid.volumes[i] >= MAIN_SHARE * trial.packing / fluid.size
        if is_main and ln_fractions[i] - ln_feed[i] > _LN_ENRICHED:
            harmless = min(harmless, ln_feed[i] - ln_fractions[i] + _LN_HARMLESS)
    return harmless


@compiled
def _filled(fluid: Fluid, ln_feed: Vector, ln_amounts: Matrix, a: int, shift: float, ln_volume: float) -> float:
    """The packing of a phase that is scaled by exp(shift), once the feed is shared out."""
    packing = 0.0
    for i in range(fluid.size):
        if ln_feed[i] > -math.inf:
            top, total = ln_amounts[a, i] + shift, 0.0
            for b in range(len(ln_amounts)):
                top = max(top, ln_amounts[b, i]) if b != a else top
            for b in range(len(ln_amounts)):
                total += math.exp(ln_amounts[b, i] + shift * (b == a) - top)
            packing += (
                fluid.volumes[i] * math.exp(min(ln_feed[i] + ln_amounts[a, i] - top - ln_volume, _LN_OVERFULL)) / total
            )
    return packing


@optional
def resize(fluid: Fluid, ln_feed: Vector, ln_amounts: Matrix, a: int, ln_volume: float, packing: float) -> None:
    """Scales a liquid to what the feed can fill at this packing; a linear step in its volume misses by decades."""
    if abs(_filled(fluid, ln_feed, ln_amounts, a, 0.0, ln_volume) / packing - 1) < NEARLY_MET:
        return
    low, high = _LN_SCALINGS[0], _LN_SCALINGS[1] - ln_volume
    if _filled(fluid, ln_feed, ln_amounts, a, low, ln_volume) < packing:
        return
    while high - low > LAST_STEP:
        shift = (low + high) / 2
        if _filled(fluid, ln_feed, ln_amounts, a, shift, ln_volume) > packing:
            low = shift
        else:
            high = shift
    for i in range(fluid.size):
        ln_amounts[a, i] += low
