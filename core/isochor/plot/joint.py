"""Figures of distributions in two variables."""

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes

from isochor.errors import InputError
from isochor.plot.axes import axes_or_new, in_units, plain
from isochor.species.distributions import JointDistribution
from isochor.species.distributions.univariate import is_by_weight
from isochor.units import from_internal

_ENCLOSED = (0.99, 0.9, 0.5)  # of the distribution, by each contour
_WIDTHS = (0.6, 1.2, 2.0)
_POINTS, _LEFT_OUT = 200, 3e-4  # along each axis; and the share beyond either end of it
_LARGEST_MARKER = 200.0


def joint_distributions(
    named: Mapping[str, JointDistribution],
    *,
    by: Literal["number", "weight"] = "number",
    ax: Axes | None = None,
    units: tuple[str | None, str | None] = (None, None),
    labels: tuple[str, str] = ("x", "y"),
) -> Axes:
    """Contours of the joint density that enclose 50, 90 and 99% of each; for a table, a disc as large as each share.

    Args:
        named: The distributions, by their legend entries.
        by: Whether to count molecules ("number") or x times molecules ("weight").
        ax: The axes to draw on; by default those of a new figure.
        units: Of x and y, such as ("kg/mol", None).
        labels: The names of x and y.
    """
    ax = axes_or_new(ax)

    def drawn(distribution: JointDistribution, variable: int, values: Any) -> Any:
        quantity, unit = from_internal(values, distribution.marginals[variable].unit), units[variable]
        numbers, label = in_units(list(quantity), {"x": unit} if unit else None, "x", None, labels[variable], None)
        (ax.set_xlabel, ax.set_ylabel)[variable](label)
        return numbers

    for name, distribution in named.items():
        if not isinstance(distribution, JointDistribution):
            raise InputError(f"named[{name!r}] must have two variables, as state.joint_distribution(family) has.")
        color = ax.plot([], [], label=plain(name))[0].get_color()
        nodes, ln_weights = distribution.quadrature(1)
        shares = np.exp(ln_weights) * (nodes[:, 0] if is_by_weight(by) else 1)
        if any(marginal.is_discrete for marginal in distribution.marginals):
            is_seen = shares > _LEFT_OUT * shares.max()
            x, y = (drawn(distribution, k, nodes[is_seen, k]) for k in range(2))
            ax.scatter(x, y, _LARGEST_MARKER * shares[is_seen] / shares.max(), color=color, alpha=0.6, linewidths=0)
            continue
        ends = [np.quantile(v, [_LEFT_OUT, 1 - _LEFT_OUT], weights=shares, method="inverted_cdf") for v in nodes.T]
        x, y = (np.linspace(low, high, _POINTS) for low, high in ends)
        density = np.exp(distribution.ln_density(np.tile(x, _POINTS), np.repeat(y, _POINTS))).reshape(_POINTS, _POINTS)
        density *= x if is_by_weight(by) else 1
        falling = np.sort(density, axis=None)[::-1]
        levels = np.interp(_ENCLOSED, falling.cumsum() / falling.sum(), falling)
        ax.contour(
            drawn(distribution, 0, x), drawn(distribution, 1, y), density, levels, colors=[color], linewidths=_WIDTHS
        )
    ax.legend(frameon=False)
    return ax
