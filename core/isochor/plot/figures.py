"""Lines through states, and distributions."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes

from isochor.equilibrium import Equilibrium
from isochor.errors import InputError
from isochor.plot.axes import Axis, Units, axes_or_new, in_units, plain, with_legend
from isochor.species.distributions import Distribution
from isochor.species.distributions.univariate import is_by_weight
from isochor.state import State
from isochor.units import Q, ReducedUnits, from_internal

_SHOWN, _POINTS = (1e-5, 1 - 2e-4), 400  # the cumulative shares between which a density is drawn; and its points


def _draw(ax: Axes, points: Sequence[State], x: str, y: str, units: Units, **style: Any) -> Any:
    (across, x_label), (up, y_label) = Axis(x, units).values(points), Axis(y, units).values(points)
    ax.set(xlabel=x_label, ylabel=y_label)
    return ax.plot(across, up, **style)[0]


def states(
    points: Iterable[State | Equilibrium],
    x: str = "density",
    y: str = "T",
    *,
    ax: Axes | None = None,
    units: Units = None,
    **style: Any,
) -> Axes:
    """A line through states, such as a spinodal; or through each phase of equilibria, such as a binodal.

    Args:
        points: In their order along the line.
        x: A property of `State`.
        y: Likewise.
        ax: The axes to draw on; by default those of a new figure.
        units: `ReducedUnits`, or a unit by property, as in {"p": "bar"}.
        **style: For matplotlib's `plot`.
    """
    ax = axes_or_new(ax)
    rows = [point.phases if isinstance(point, Equilibrium) else (point,) for point in points]
    if not rows:
        raise InputError("points is empty, so there is nothing to draw.")
    for point in (point for row in rows for point in row if not isinstance(point, State)):
        raise InputError(f"points must be states or equilibria of fluids, not {type(point).__name__}.")
    count = max(map(len, rows))
    lines = [[row[0] for row in rows], *([[row[-1] for row in rows]] if count > 1 else [])]
    lines += [[row[k] for row in rows if len(row) > k + 1] for k in range(1, count - 1)]
    for line in lines:
        style = style | {"color": _draw(ax, line, x, y, units, **style).get_color(), "label": None}
    return with_legend(ax)


def distributions(
    named: Mapping[str, Distribution],
    *,
    by: Literal["number", "weight"] = "number",
    ax: Axes | None = None,
    units: ReducedUnits | str | None = None,
    label: str = "x",
    **style: Any,
) -> Axes:
    """Density functions, or a tabulated distribution's shares.

    Args:
        named: The distributions, by their legend entries.
        by: Whether to count molecules ("number") or x times molecules ("weight").
        ax: The axes to draw on; by default those of a new figure.
        units: `ReducedUnits`, or the unit of x, such as "kg/mol".
        label: The name of x.
        **style: For matplotlib's `plot`.
    """
    is_weighted = is_by_weight(by)
    if not isinstance(named, Mapping) or not all(isinstance(each, Distribution) for each in named.values()):
        raise InputError("named must be like {'feed': distribution}; for two variables see plot.joint_distributions.")
    ax = axes_or_new(ax)
    chosen: Units = {"x": units} if isinstance(units, str) else units
    for name, distribution in named.items():
        nodes, ln_weights = distribution.quadrature(1)
        shares = np.exp(ln_weights) * (nodes if is_weighted else 1)
        shares /= shares.sum()
        if not distribution.is_discrete:
            low, high = np.interp(_SHOWN, np.cumsum(shares), nodes)
            nodes = np.linspace(low, high, _POINTS)
        values = from_internal(nodes, distribution.unit)
        across, x_label = in_units(list(values), chosen, "x", None, label, f"{label}*")
        if distribution.is_discrete:
            ax.plot(across, shares, **{"marker": "o", "linestyle": "none", "label": plain(name), **style})
            ax.set(xlabel=x_label, ylabel=f"Share by {by}")
            continue
        per_unit = distribution.pdf(values, by) * values / across
        ax.plot(across, Q(per_unit).m_as(""), label=plain(name), **style)
        unit = x_label.removeprefix(label).strip(" *")
        ax.set(xlabel=x_label, ylabel=f"Probability density by {by}" + (f" (per {unit[1:-1]})" if unit else ""))
    return with_legend(ax)
