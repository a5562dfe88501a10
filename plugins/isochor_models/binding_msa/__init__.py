"""The binding MSA for charged chains: Bernard and Simonin, J. Mol. Liq. 270 (2018) 14.

The paper stops at the free energy for one diameter. Unequal diameters, several chains and competing ions are
derived here.
"""

from collections.abc import Callable
from typing import Any

import isochor as ic
from isochor_models.binding_msa.chains import Weights
from isochor_models.binding_msa.constants import BindingConstant, VantHoff
from isochor_models.binding_msa.terms import RESOLVED, BindingMSA, SiteBinding
from isochor_models.chain import TPT1
from isochor_models.hard_sphere import BMCSL

__all__ = ["BindingConstant", "BindingMSA", "SiteBinding", "VantHoff"]


def binding_msa(
    permittivity: float,
    binding: Any = None,
    imposed: Any = None,
    weights: Weights = "paper",
    resolve_up_to: int = RESOLVED,
) -> list[ic.Contribution]:
    return [BMCSL(), TPT1(), BindingMSA(permittivity, binding, imposed, weights, resolve_up_to), SiteBinding()]


@ic.hookimpl
def isochor_models() -> dict[str, Callable[..., Any]]:
    return {"binding-msa": binding_msa}
