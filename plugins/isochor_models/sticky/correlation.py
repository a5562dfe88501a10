"""The direct correlation function of a state of sticky ions."""

from typing import Any

import numpy as np

import isochor as ic
from isochor.errors import suggest
from isochor.units import Quantity, to_internal
from isochor_models.sticky.pairs import Pair, shells
from isochor_models.sticky.structure import SAME_LENGTH, Ion, Solution, Structure


def direct_correlation(state: ic.State, first: str, second: str, r: Quantity) -> Any:
    """c(r) of two species. A shell's delta function is left out, and where c steps the inner value is given.

    Args:
        state: Of an EOS with `StickyMSA`.
        first: A species' name.
        second: Another, or the same.
        r: A distance such as "0.3 nm", or an array of them, from half the larger diameter outwards.
    """
    ions, solution, structure = _rebuilt(state)
    for name in {first, second} - ions.keys():
        raise ic.InputError(f"{name!r} is not a species of this state. {suggest(name, ions)}")
    i, j = ions[first], ions[second]
    distances, shortest = to_internal(r, "length", "r"), max(float(i.sigma), float(j.sigma)) / 2
    if np.any(distances < shortest - SAME_LENGTH):
        raise ic.InputError(
            f"r must be at least {shortest:.6g} angstrom, half the larger diameter; c is known no closer."
        )

    def c(distance: float) -> float:
        depth = (i.sigma + j.sigma) / 2 - distance
        if depth < -SAME_LENGTH:
            return float(-solution.bjerrum_length * i.z * j.z / distance)
        return float(structure.direct_correlation(i, j, depth))

    return np.vectorize(c, otypes=[float])(distances)[()]


def _rebuilt(state: ic.State) -> tuple[dict[str, Ion], Solution, Structure]:
    """The state's structure in plain numbers, from what its term reports."""
    if not isinstance(state, ic.State):
        raise ic.InputError("state must be a single State; of an array of states, take one at a time.")
    term = next((term for term in state.terms.values() if "u_sticky" in term), None)
    if term is None:
        raise ic.InputError("state must come from an EOS with a StickyMSA term.")
    if tuple(term.get("diameter", ())) != state.names or tuple(term.get("charge", ())) != state.names:
        raise ic.InputError("direct_correlation takes discrete species; this state has a Family.")

    def length(value: Quantity) -> Any:
        return to_internal(value, "length", "length")

    ions = {name: Ion(name, term.charge[name], length(term.diameter[name])) for name in state.names}
    rho = dict(zip(state.names, to_internal(state.densities, "density", "densities").tolist(), strict=True))
    solution = Solution(length(term.bjerrum_length), lambda f: sum(rho[name] * f(ions[name]) for name in ions))
    lengths = {(a, b): length(L) for (a, b), L in term.bond_length.items() if a <= b}
    pairs = [
        Pair(ions[a], ions[b], rho[a], rho[b], (ions[a].sigma + ions[b].sigma) / 2 - L) for (a, b), L in lengths.items()
    ]
    own = shells(pairs, [term.Lambda[key] for key in lengths])
    return ions, solution, Structure(solution, own, to_internal(term.gamma, "1/nm", "gamma"))
