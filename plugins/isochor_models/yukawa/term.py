"""The polymer mean spherical approximation for Yukawa chains: Kalyuzhnyi, McCabe, Cummings and Stell (2002).

Numbers in brackets are the equations of docs/models/yukawa.md.
"""

from collections.abc import Callable
from functools import cache, partial
from itertools import pairwise
from typing import NamedTuple, TypeVar, cast

import attrs
import numpy as np

import isochor as ic
from isochor.math import Real, pi, sqrt
from isochor_models.yukawa.chains import ENDLESS, Array, Field, Run, SolvedRun, solve_chain

Value = TypeVar("Value")

_WEAK = 0.01  # added to K's size, so that S has a scale where a tail has no strength


class Unknowns(NamedTuple):
    S: Array
    u: Array
    v: Array


@attrs.frozen
class YukawaMSA(ic.YukawaTerm):
    """The tails' energy, less that of isolated molecules, so that it vanishes in a thin gas."""

    def helmholtz(self, mix: ic.Mixture) -> Real:
        spheres, modes = mix.term(ic.HardSphereTerm), self.modes(mix)
        xi2, void = spheres.packing_moment(mix, 2), 1 - spheres.packing_moment(mix, 3)
        z, K = np.array(modes.z, object), np.array(modes.K, object) / mix.T
        unknown, S, field = _unknowns(mix, z, K)
        _, Gamma, u, v = field

        runs = _remembered(partial(_runs, mix, modes.amplitudes))
        chain = _remembered(lambda species: solve_chain(runs(species), field))

        def bead_sum(f: Callable[[SolvedRun], Array]) -> Callable[..., ic.Scalar]:
            """An entry of the sum of f over all beads in a unit volume."""
            own: Callable[[ic.Particle], Array] = _remembered(lambda species: sum(map(f, chain(species))))
            return lambda *entry: mix.sum(lambda species: own(species)[entry])

        sigma_X, unshielded, D = map(bead_sum, (lambda run: run.X * run.sigma, SolvedRun.unshielded, SolvedRun.D))
        v_Gamma, S_Gamma = v @ Gamma, S @ Gamma
        for m in range(len(z)):
            mix.closure(unknown.v[m], v[m] - pi / (2 * void) * sigma_X(m))  # [3]
            pull = 4 * v_Gamma[m] + v[m] * (2 * z[m] + 12 * xi2 / void)
            mix.closure(unknown.u[m], u[m] * z[m] ** 2 + pull + 2 * pi / void * unshielded(m))  # [4]
            for n in range(m, len(z)):
                # [6]. The coupling belongs on K; taken into S it leaves Gamma's steps for the solver to see.
                mix.closure(unknown.S[m, n], (z[m] + z[n]) * S[m, n] + 2 * S_Gamma[m, n] + mix.coupling * D(m, n))
        mix.explain_fold("the Yukawa tails attract too strongly at this density; raise T, or flash the fluid")

        alone = Field(z, 0 * Gamma, 0 * u, 0 * v)
        energy = mix.sum(lambda species: _energy(chain(species), K))
        isolated = mix.sum(lambda species: _energy(solve_chain(runs(species), alone), K))
        mix.report("u_total", energy / mix.density)
        mix.report("u_isolated", isolated / mix.density)
        mix.report("u_bonded", mix.sum(lambda species: _bonded_energy(runs(species), K)) / mix.density)
        mix.report("gamma", np.trace(Gamma), "1/nm")
        _report_for_structure(mix, field, K, runs)

        square = Gamma @ Gamma
        entropic: Real = (square * Gamma.T).sum() / (3 * pi) + z @ square.diagonal() / (2 * pi)
        return energy - isolated + entropic  # [7]


def _remembered(f: Callable[[ic.Particle], Value]) -> Callable[[ic.Particle], Value]:
    return cast(Callable[[ic.Particle], Value], cache(f))


def _unknowns(mix: ic.Mixture, z: Array, K: Array) -> tuple[Unknowns, Array, Field]:
    """u and v are unknowns too, so that composition enters through sums alone.

    Each is declared in units of a large change, which for S is one that moves Gamma by z / 2.
    """
    size = len(z)
    s = np.empty((size, size), object)
    upper = np.triu_indices(size)
    s[upper] = s.T[upper] = mix.unknowns("scaled_S", [0] * len(upper[0]))
    u, v = (np.array(mix.unknowns(name, [0] * size)) for name in ("scaled_u", "scaled_v"))
    root = np.array([sqrt(z[m] / (4 * pi * sqrt(K[m] @ K[m] + _WEAK**2))) for m in range(size)])
    S = s * np.outer(root, root)
    return Unknowns(s, u, v), S, Field(z, (2 * pi * K) @ S, u * (4 * z), v * (4 * z**2))


def _runs(mix: ic.Mixture, amplitudes: Callable[[ic.Particle], list[Real]], species: ic.Particle) -> list[Run]:
    runs = []
    for count, segment in species.blocks:
        w = np.array(amplitudes(segment), object)
        whole = _whole_length(mix, species, count, len(w))
        runs.append(Run(count, whole, mix.term(ic.HardSphereTerm).diameter(mix, segment), w))
    return runs


def _whole_length(mix: ic.Mixture, species: ic.Particle, count: ic.Scalar, modes: int) -> int | None:
    """Of a run of `count` beads, where the trace relies on it. One mode takes any; several need powers of a matrix."""
    what = "segment number m" if species.has("m") else "count of like beads"
    m, *others = mix.plain(count).tolist()
    if not others and species.label == species.name:  # the tail of a family may be shorter
        mix.require(count >= 1, f"{species.name!r} needs a {what} of 1 or more for its Yukawa tails")
    is_listed = not species.has("m") and not others and m.is_integer()
    if modes == 1 and not is_listed:
        return None
    cause = (
        f"with several tails, or pairs of several names, {species.name!r} needs one fixed {what} that is whole or "
        f"above {ENDLESS}; any other needs a single tail with epsilon="
    )
    if others:
        raise ic.InputError(cause + ".")
    mix.require(count > ENDLESS if m > ENDLESS else count == round(m), cause)
    return ENDLESS + 1 if m > ENDLESS else max(round(m), 1)


def _energy(chain: list[SolvedRun], K: Array) -> Real:
    """One molecule's share of e in [7]."""
    return -sum(run.w @ K @ run.b() for run in chain)


def _bonded_energy(runs: list[Run], K: Array) -> Real:
    inside = sum((run.length - 1) * (run.w @ K @ run.w) / run.sigma for run in runs)
    return -inside - sum(2 * (a.w @ K @ b.w) / (a.sigma + b.sigma) for a, b in pairwise(runs))


def _report_for_structure(mix: ic.Mixture, field: Field, K: Array, runs: Callable[[ic.Particle], list[Run]]) -> None:
    """In molecular units. The runs of a family are not shown."""
    mix.report("modes", list(np.vstack([field.z, field.u, field.v, field.Gamma, K]).flat))
    if all(species.label == species.name for species in mix.species):
        rows = [(k, run.length, run.sigma, *run.w) for k, species in enumerate(mix.species) for run in runs(species)]
        mix.report("runs", [entry for row in rows for entry in row])
