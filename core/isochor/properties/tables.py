"""The correlations in `chemicals` for the saturated liquid and the dilute gas, in SI.

They are those of the VDI Heat Atlas (2nd ed.), Perry's Handbook (8th ed.), Viswanath and Natarajan (1989), Mulero and
Cachadina (2012) and Jasper (1972), as that package credits them. Each function lists them, the likeliest best first.
"""

import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import chemicals
from chemicals import dippr, interface, thermal_conductivity, viscosity

_PERRY = ("C1", "C2", "C3", "C4", "C5")


class Correlation(NamedTuple):
    at: Callable[[Any], Any]  # those of gases take arrays too
    T_min: float
    T_max: float


def _row(
    table: Any,
    cas: str,
    equation: Callable[..., float],
    columns: Iterable[str],
    limits: Callable[[str], tuple[float, float]] | None = None,
) -> list[Correlation]:
    """One or none. `limits` are for a table that states no range."""
    if cas not in table.index:
        return []
    coefficients = [float(table.at[cas, column]) for column in columns]
    low, high = limits(cas) if limits else (float(table.at[cas, "Tmin"]), float(table.at[cas, "Tmax"]))
    if not (all(map(math.isfinite, coefficients)) and low < high):
        return []
    return [Correlation(lambda T: equation(T, *coefficients), low, high)]


def _dippr_102(T: Any, A: float, B: float, C: float, D: float) -> Any:
    """That of `chemicals` takes no arrays."""
    return A * T**B / (1 + (C + D / T) / T)


def _gas_range(cas: str) -> tuple[float, float]:
    """The Atlas's polynomials stray outside this one."""
    return 250.0, 750.0


def _liquid_range(cas: str) -> tuple[float, float]:
    tensions = interface.sigma_data_VDI_PPDS_11  # which has the Atlas's melting and critical temperatures
    if cas in tensions.index:
        return float(tensions.at[cas, "Tm"]), float(tensions.at[cas, "Tc"])
    return chemicals.Tm(cas) or math.nan, chemicals.Tc(cas) or math.nan


def liquid_viscosity(cas: str) -> list[Correlation]:
    def in_centipoise(T: float, *coefficients: float) -> float:
        return 1e-3 * viscosity.Viswanath_Natarajan_3(T, *coefficients)

    return [
        *_row(viscosity.mu_data_VDI_PPDS_7, cas, viscosity.PPDS9, "ABCDE", _liquid_range),
        *_row(viscosity.mu_data_Perrys_8E_2_313, cas, dippr.EQ101, _PERRY),
        *_row(viscosity.mu_data_VN3, cas, in_centipoise, "ABC"),
    ]


def gas_viscosity(cas: str) -> list[Correlation]:
    return [
        *_row(viscosity.mu_data_Perrys_8E_2_312, cas, _dippr_102, _PERRY[:4]),
        *_row(viscosity.mu_data_VDI_PPDS_8, cas, dippr.EQ100, "ABCDE", _gas_range),
    ]


def liquid_conductivity(cas: str) -> list[Correlation]:
    return [
        *_row(thermal_conductivity.k_data_VDI_PPDS_9, cas, dippr.EQ100, "ABCDE", _liquid_range),
        *_row(thermal_conductivity.k_data_Perrys_8E_2_315, cas, dippr.EQ100, _PERRY),
    ]


def gas_conductivity(cas: str) -> list[Correlation]:
    return [
        *_row(thermal_conductivity.k_data_Perrys_8E_2_314, cas, _dippr_102, _PERRY[:4]),
        *_row(thermal_conductivity.k_data_VDI_PPDS_10, cas, dippr.EQ100, "ABCDE", _gas_range),
    ]


def tension(cas: str) -> list[Correlation]:
    mulero = "Tc", "sigma0", "n0", "sigma1", "n1", "sigma2", "n2"
    return [
        *_row(interface.sigma_data_Mulero_Cachadina, cas, interface.REFPROP_sigma, mulero),
        *_row(interface.sigma_data_VDI_PPDS_11, cas, dippr.EQ106, ("Tc", *"ABCDE"), _liquid_range),
        *_row(interface.sigma_data_Jasper_Lange, cas, interface.Jasper, "ab"),
    ]
