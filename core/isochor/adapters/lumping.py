"""Families as a few pseudo-components, for hosts that need a fixed list of compounds."""

import copy
import math
import warnings
from collections.abc import Mapping, Sequence
from itertools import product
from numbers import Integral
from typing import Any, Literal

import attrs
import numpy as np

from isochor.batch import Points, is_array
from isochor.discretization.composition import amounts, ln_mole_fractions
from isochor.discretization.grid import Grid
from isochor.discretization.phase_point import PhasePoint
from isochor.eos import EOS, system_of
from isochor.equilibrium import CloudPoint, cloud_point
from isochor.errors import ConvergenceError, InputError, IsochorError, IsochorWarning, NoSolutionError, suggest
from isochor.jit.dialect import Indices, Vector
from isochor.naming.polymers import repeat_unit
from isochor.species import Family, Species
from isochor.species.distributions import JointTable, Tabulated
from isochor.species.family import marginals_of
from isochor.species.quadrature import Quadrature, gauss_rule_of, merged, normalized
from isochor.terms import IdealGas, PairTable
from isochor.units import Quantity, from_internal

_MOST = 32  # pseudo-components of one family; the compilation grows as their square
_USUAL = {1: 4, 2: 10}  # by the number of distributed variables
_FAR_TAIL = 100  # weight means; no real sample reaches this far
_FINE_LEVEL, _FINE_JOINT_LEVEL = 5, 1  # of the quadrature whose moments are kept; a high one lives far out in the tail
_KEPT = 1e-8  # of a moment, and of the energy: above round-off
_TRIAL_T, _TRIAL_PACKING = 400.0, 0.3  # K, and a share of a liquid's: any state shows whether two energies differ


@attrs.frozen(eq=False, repr=False)
class Lumping:
    """What `lump` returns.

    Attributes:
        eos: The model with pseudo-components in each family's place.
        members: Their names, by the family's.
        z: The feed's mole fractions in `eos`, if one was given.
        original_cloud_point: That of the feed with its families, if `T` or `p` was given.
        cloud_point: That of the lumped feed.
        cloud_point_shift: The second less the first: a pressure at given `T`, and a temperature at given `p`.
    """

    eos: EOS
    members: Mapping[str, tuple[str, ...]]
    _tabulated: EOS  # the same members, still as families
    z: Vector | None = None
    original_cloud_point: CloudPoint | None = None
    cloud_point: CloudPoint | None = None
    cloud_point_shift: Quantity = None

    def composition(self, *, z: Any = None, w: Any = None) -> Vector:
        """The mole fractions in `eos` of a feed of the original model.

        Args:
            z: Mole fractions, in which a family is one entry; or rows of them.
            w: Mass fractions, in place of `z`.
        """
        if is_array(z, 1) or is_array(w, 1):
            points = Points({"z": z, "w": w})
            name = "z" if w is None else "w"
            rows = [self.composition(**{"z": z, "w": w, name: points.one(name, k)}) for k in range(points.size)]
            return np.reshape(rows, (*points.shape, -1))
        grid = system_of(self._tabulated).coarsest
        return np.asarray(np.exp(ln_mole_fractions(grid, z, w))[_listed_order(grid)])

    def distribution(self, name: str, z: Any = None) -> Tabulated | JointTable:
        """A family's pseudo-components with their shares, and so their means.

        Args:
            name: The family's.
            z: Mole fractions in `eos`, such as those of a host's phase; by default the shares are the parent's.
        """
        if not isinstance(name, str) or name not in self.members:
            raise InputError(f"{name!r} is no family of this lumping. {suggest(name, self.members)}")
        grid, place = system_of(self._tabulated).coarsest, self._tabulated.names.index(name)
        family = grid.components[place]
        assert isinstance(family, Family)
        nodes, ln_weights = family.distribution.quadrature(0)
        if z is None:
            return _table(family, nodes, np.exp(ln_weights))
        shares = amounts(system_of(self.eos).coarsest, z, "mol", "z")[np.sort(grid.owners) == place]
        if not shares.any():
            raise InputError(f"z holds none of {name!r}, so it has no distribution.")
        return _table(family, nodes, shares)

    def __repr__(self) -> str:
        counts = ", ".join(f"{name!r} as {len(names)}" for name, names in self.members.items())
        moved = "" if self.cloud_point_shift is None else f"; the cloud point moved by {self.cloud_point_shift:.3g~}"
        return f"Lumping({counts} pseudo-components{moved})"


def lump(
    eos: EOS,
    count: int | Mapping[str, int] | None = None,
    *,
    T: Quantity = None,
    p: Quantity = None,
    z: Any = None,
    w: Any = None,
    parent: Literal["dense", "vapor"] = "dense",
    shadow: Literal["liquid", "vapor"] | None = None,
) -> Lumping:
    """Replaces each family by pseudo-components that keep its moments, and says how far the cloud point moved.

    Args:
        eos: A model with families.
        count: The most pseudo-components for each, or by the family's name. In one variable n of them keep the moments
            up to order 2n - 1. In two, 6, 10 or 15 keep all those up to order 2, 3 or 4. By default 4, or 10 in two.
        T: The temperature at which to compare the cloud points, such as "460 K". Give at most one of `T` and `p`.
        p: The pressure at which to compare them, such as "100 bar".
        z: The feed's mole fractions in `eos`.
        w: Its mass fractions, in place of `z`.
        parent: As in `cloud_point`.
        shadow: Likewise.
    """
    families = {c.name: c for c in system_of(eos).components if isinstance(c, Family)}
    if not families:
        raise InputError("lump needs a model with a Family; this one has a fixed list of compounds already.")
    if T is not None and p is not None:
        raise InputError("lump compares cloud points at one of T= and p=, not both.")
    counts = _checked_counts(count, families)
    tables = {name: _tabulated(family, counts[name]) for name, family in families.items()}
    members = {name: _members(family) for name, family in tables.items()}
    names = {name: tuple(member.name for member in own) for name, own in members.items()}
    species = [member for c in eos.species for member in members.get(c.name, [c])]
    lumped = EOS(species, _renamed(eos.contributions, names), ideal_gas=_ideal_gas(eos.ideal_gas, families, names))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "This model is not truncatable", IsochorWarning)
        tabulated = EOS([tables.get(c.name, c) for c in eos.species], eos.contributions, ideal_gas=eos.ideal_gas)
    _check_same_energy(tabulated, lumped)

    result = Lumping(lumped, names, tabulated)
    if T is None and p is None:
        return result if z is None and w is None else attrs.evolve(result, z=result.composition(z=z, w=w))
    feed, given = result.composition(z=z, w=w), dict[str, Any](T=T, p=p, parent=parent, shadow=shadow)
    try:
        before = cloud_point(eos, z=z, w=w, **given)
    except (NoSolutionError, ConvergenceError) as error:
        raise type(error)(f"{error} To lump without comparing cloud points, leave out T= and p=.") from None
    try:
        after = cloud_point(lumped, z=feed, **given)
    except NoSolutionError as error:
        raise NoSolutionError(f"The lumped feed has lost its cloud point; raise count. {error}") from None
    shift = after.T - before.T if T is None else after.p - before.p
    return attrs.evolve(result, z=feed, original_cloud_point=before, cloud_point=after, cloud_point_shift=shift)


def _listed_order(grid: Grid) -> Indices:
    """The nodes as the lumped model lists them. A grid has its families' last, wherever they were listed."""
    return np.argsort(grid.owners, kind="stable")


def _checked_counts(count: Any, names: Mapping[str, Family]) -> dict[str, int]:
    if count is None:
        return {name: _USUAL[len(marginals_of(family.distribution))] for name, family in names.items()}
    counts = dict(count) if isinstance(count, Mapping) else dict.fromkeys(names, count)
    if counts.keys() != set(names):
        raise InputError(f"count needs one entry for each family, {', '.join(names)}; it has {list(counts)}.")
    for own in counts.values():
        if isinstance(own, bool) or not isinstance(own, Integral) or not 1 <= int(own) <= _MOST:
            raise InputError(f"count must be a whole number from 1 to {_MOST}, not {own!r}.")
    return counts


def _tabulated(family: Family, count: int) -> Family:
    is_joint = len(marginals_of(family.distribution)) == 2
    nodes, ln_weights = family.distribution.quadrature(_FINE_JOINT_LEVEL if is_joint else _FINE_LEVEL)
    is_held = np.exp(ln_weights) > 0
    fine = Quadrature(nodes[is_held], ln_weights[is_held])
    rule = _joint_rule(fine, count, family.name) if is_joint else gauss_rule_of(merged(*fine), count)
    if not (np.isfinite(rule.ln_weights).all() and (rule.nodes > 0).all() and (np.exp(rule.ln_weights) > 0).all()):
        raise ConvergenceError(f"{family.name!r} is too broad for {count} pseudo-components; ask for fewer.")
    x = rule.nodes.reshape(len(rule.nodes), -1)[:, 0]
    reach = x.max() * (np.exp(rule.ln_weights) @ x) / (np.exp(rule.ln_weights) @ x**2)
    if reach > _FAR_TAIL and math.isinf(marginals_of(family.distribution)[0].support[1]):
        warnings.warn(
            f"The high moments of {family.name!r} put a pseudo-component at {reach:.3g} times its weight mean; give "
            "the distribution a maximum=, or lower count.",
            IsochorWarning,
            stacklevel=4,
        )
    result = copy.copy(family)
    object.__setattr__(result, "distribution", _table(family, rule.nodes, np.exp(rule.ln_weights)))
    return result


def _joint_rule(fine: Quadrature, count: int, name: str) -> Quadrature:
    """Nonnegative least squares keeps n moments with at most n of the nodes (Caratheodory's theorem)."""
    from scipy.optimize import nnls

    if len(fine.nodes) <= count:
        return fine
    weights, order = np.exp(fine.ln_weights), (math.isqrt(8 * count + 1) - 3) // 2
    means = weights @ fine.nodes
    if order <= 1:
        return Quadrature(means[None], np.zeros(1))
    deviations = fine.nodes - means
    x, y = (deviations / np.maximum(np.sqrt(weights @ deviations**2), _KEPT * means)).T
    powers = np.array([x**a * y**b for a in range(order + 1) for b in range(order + 1 - a)])
    # Scaled by the weights' roots, so that common members are tried before those of the far tails.
    roots = np.sqrt(weights)
    factors, residual = nnls(powers * roots, powers @ weights, maxiter=100 * count)
    if residual > _KEPT * np.abs(powers @ weights).max():
        raise ConvergenceError(f"No {count} members were found that keep the moments of {name!r}; ask for fewer.")
    return normalized(fine.nodes[factors > 0], np.log((factors * roots)[factors > 0]))


def _table(family: Family, nodes: Vector, weights: Vector) -> Tabulated | JointTable:
    columns = zip(nodes.reshape(len(nodes), -1).T, marginals_of(family.distribution), strict=True)
    x, *y = (from_internal(column.copy(), marginal.unit) for column, marginal in columns)
    return JointTable(x, y[0], weights) if y else Tabulated(x, weights)


def _members(family: Family) -> list[Species]:
    columns = [marginal.values for marginal in marginals_of(family.distribution) if isinstance(marginal, Tabulated)]
    return [family.member(*at).replace(f"{family.name} {k}") for k, at in enumerate(zip(*columns, strict=True), 1)]


def _renamed(value: Any, names: Mapping[str, Sequence[str]]) -> Any:
    """Terms, or a part of one, in whose pair tables a family's entries hold for each of its members."""

    def keys(key: str) -> Sequence[str]:
        owner, colon, kind = key.rpartition(":")  # of a site
        return names.get(key) or [name + colon + kind for name in names.get(owner, [owner])]

    if isinstance(value, PairTable):
        origins = {value.key(*new): pair for pair in value for new in product(*map(keys, pair))}
        values = {new: value[pair] for new, pair in sorted(origins.items())}
        return value.of(values, {new: value.sources.get(pair, "") for new, pair in origins.items()})
    if type(value) in (tuple, list):
        return type(value)(_renamed(item, names) for item in value)
    if attrs.has(type(value)):
        value = copy.copy(value)
        for field in attrs.fields(type(value)):
            object.__setattr__(value, field.name, _renamed(getattr(value, field.name), names))
    return value


def _ideal_gas(gas: IdealGas, families: Mapping[str, Family], names: Mapping[str, Sequence[str]]) -> IdealGas:
    """A polymer's formula follows from its name, which its members no longer have."""
    polymers = {
        name: unit
        for name, family in families.items()
        if "hydrogen_to_carbon" not in family.generic_member.parameters and (unit := repeat_unit(name))
    }
    tables = attrs.asdict(gas, recurse=False, filter=lambda _, value: isinstance(value, dict))
    tables["formulas"] = polymers | tables["formulas"]
    spread: dict[str, Any] = {
        field: {new: value for name, value in table.items() for new in names.get(name, [name])}
        for field, table in tables.items()
    }
    return attrs.evolve(gas, **spread)


def _check_same_energy(tabulated: EOS, lumped: EOS) -> None:
    """A term may treat two members of one family otherwise than two species."""
    grids = [system_of(eos).coarsest for eos in (tabulated, lumped)]
    try:
        volumes, packing = grids[0].volumes(_TRIAL_T), _TRIAL_PACKING * grids[0].model().liquid_packing
        ln_rho = np.log(packing / len(volumes) / np.maximum(volumes, volumes[volumes > 0].min()))
        before = PhasePoint(grids[0], _TRIAL_T, ln_rho).energy
        after = PhasePoint(grids[1], _TRIAL_T, ln_rho[_listed_order(grids[0])]).energy
    except IsochorError:  # the model does not reach that state
        return
    if abs(after - before) > _KEPT * (abs(before) + np.exp(ln_rho).sum()):
        warnings.warn(
            "This model treats separate species otherwise than the members of one family, so lumping changes its "
            f"energy, by {abs(after / before - 1):.2g} of it in a trial state. More pseudo-components will not help.",
            IsochorWarning,
            stacklevel=3,
        )
