"""What other models and tables say of a pair. Each function takes the substance of lower Tc first.

The tables and the reference models are those of the `thermo` package.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from typing import Any

import numpy as np

from isochor.naming.identity import CAS_NUMBER
from isochor_models.cubic import SRK, CriticalConstants
from isochor_models.cubic.unifac import WHOLE_MOLECULES
from isochor_models.kij.matching import (
    Measure,
    Target,
    curvature,
    excess_gibbs,
    excess_gibbs_unsplit,
    ln_henry,
    solute_activity,
)
from isochor_models.kij.ppr78 import ppr78_kij
from isochor_models.kij.published import published_for_pc_saft
from isochor_models.kij.substance import Substance, measured_pressure

_LIQUID_TC = 400.0  # kelvin; a substance of lower Tc is mostly met as a gas, for which UNIFAC was not made
_CRYOGENIC_TC = 350.0  # below, a pair's slope would be carried far from where it was matched, so it has none
_LIQUID_P, _DENSE_P = 3e6, 1e7  # Pa: enough for a liquid at 0.9 Tc, and for a dense phase with a dissolved gas
_TRACE = 1e-12  # in place of an absent component, which thermo does not take
_INSOLUBLE = 3e6  # Pa; Henry's constant of a solute that stays dilute in water
_SAME_HENRY = 0.3  # in its logarithm; two tables that differ by less confirm each other
_UNIFAC_TABLES = {"Dortmund": "DOUFIP2016", "modified 2.0": "DOUF2IP"}
_NEAR_IDEAL = 0.1  # gE/RT below which no model splits a liquid
_MOST_TAKEN_UP = 0.15  # in gE/RT; a larger error is more likely the correlation's
_WATER, _METHANE, _R134A = "7732-18-5", "74-82-8", "811-97-2"


def _are_listed(cas_numbers: Sequence[str]) -> bool:
    """A petroleum fraction has no number, and CoolProp makes one up for orthohydrogen."""
    return all(map(CAS_NUMBER.fullmatch, cas_numbers))


def _are_liquids(light: Substance, heavy: Substance) -> bool:
    return light.Tc > _LIQUID_TC


def _temperatures(light: Substance, heavy: Substance) -> Sequence[float]:
    """Where such a pair is usually met as a liquid, in kelvin."""
    if _are_liquids(light, heavy):
        mean = (light.Tc + heavy.Tc) / 2
        return round(min(0.52 * mean, 0.72 * light.Tc, 370)), round(min(0.66 * mean, 0.88 * light.Tc, 450))
    if heavy.Tc < _CRYOGENIC_TC:
        return (round(0.8 * heavy.Tc, 1),)
    return round(min(0.65 * heavy.Tc, 305)), round(min(0.85 * heavy.Tc, 420))


def _measure(light: Substance, heavy: Substance, T: Sequence[float]) -> Measure:
    if max(T) < 0.9 * light.Tc:
        return excess_gibbs(_LIQUID_P)
    is_soluble = light.Tc > 0.6 * min(T) and heavy.cas != _WATER
    return solute_activity(_DENSE_P, 0.25 if is_soluble else 0.02)


def _of_model(source: str, light: Substance, heavy: Substance, liquid: Callable[..., Any]) -> Target:
    """`liquid` gives ln phi from the keywords of thermo's cubics."""
    T = _temperatures(light, heavy)
    Tcs, Pcs, omegas = map(list, zip(light.constants or (), heavy.constants or (), strict=True))

    def ln_phi(T: float, p: float, x: float) -> Any:
        x = min(max(x, _TRACE), 1 - _TRACE)
        return liquid(T=float(T), P=p, zs=[x, 1 - x], Tcs=Tcs, Pcs=Pcs, omegas=omegas)

    measure = _measure(light, heavy, T)
    return Target(f"Matched to {source}", T, [measure(ln_phi, each) for each in T], measure)


def _of_peng_robinson(
    source: str, kij: Callable[[float], Any], model: str, light: Substance, heavy: Substance
) -> Target | None:
    from thermo.eos_mix import PRMIX

    T = _temperatures(light, heavy)
    if (first := kij(T[0])) is None:
        return None
    if model == "peng-robinson":
        return Target(source, [0], [first]) if first == kij(T[0] + 1) else Target(source, T, list(map(kij, T)))

    def liquid(**state: Any) -> Any:
        cubic = PRMIX(kijs=[[0, k := kij(state["T"])], [k, 0]], **state)
        return cubic.lnphis_l if hasattr(cubic, "lnphis_l") else cubic.lnphis_g

    return _of_model(f"Peng-Robinson with {source}", light, heavy, liquid)


def chemsep(light: Substance, heavy: Substance, model: str) -> Target | None:
    from thermo.interaction_parameters import IPDB

    if not _are_listed(cas := [light.cas, heavy.cas]) or not IPDB.has_ip_specific("ChemSep PR", cas, "kij"):
        return None
    kij = IPDB.get_ip_specific("ChemSep PR", cas, "kij")
    return _of_peng_robinson("ChemSep's table of published kij", lambda T: kij, model, light, heavy)


def ppr78(light: Substance, heavy: Substance, model: str) -> Target | None:
    return _of_peng_robinson("E-PPR78's prediction", lambda T: ppr78_kij(light, heavy, T), model, light, heavy)


@cache
def _subgroups(cas: str, assignment: str) -> dict[int, int]:
    from thermo.unifac import UNIFAC_group_assignment_DDBST

    if assignment == "PSRK" and cas in WHOLE_MOLECULES:
        return {WHOLE_MOLECULES[cas]: 1}
    return dict(UNIFAC_group_assignment_DDBST(cas, assignment)) if _are_listed([cas]) else {}


def unifac_model(cas_numbers: Sequence[str], table: str) -> Any:
    """Thermo's model with one of its tables of interactions; None where that lacks a pair of the groups."""
    from thermo import unifac

    is_psrk = table == "PSRKIP"
    groups = [_subgroups(cas, "PSRK" if is_psrk else "MODIFIED_UNIFAC") for cas in cas_numbers]
    subgroups, interactions = unifac.PSRKSG if is_psrk else unifac.DOUFSG, getattr(unifac, table)
    if not all(groups) or any(number not in subgroups for each in groups for number in each):
        return None
    mains = {subgroups[number].main_group_id for each in groups for number in each}
    if any(a != b and b not in interactions.get(a, {}) for a in mains for b in mains):
        return None
    return unifac.UNIFAC.from_subgroups(300.0, [0.5, 0.5], groups, subgroups, interactions, version=2 if is_psrk else 1)


def _pressure_error(light: Substance, heavy: Substance, model: str, T: float) -> float:
    """ln of the two vapor pressures' sum over that by Soave's alpha. A fitted kij would take it up, so this does."""
    from thermo import eos

    pair, cubic = (light, heavy), {"peng-robinson": eos.PR, "srk": eos.SRK}.get(model)
    if cubic is None or any(each.species.parameters.keys() & {"twu", "mathias_copeman"} for each in pair):
        return 0.0
    by_cubic = [cubic(*each.constants or (), T=T, P=_LIQUID_P).Psat(T) for each in pair]
    measured = [measured_pressure(each.cas, T) or own for each, own in zip(pair, by_cubic, strict=True)]
    # ln of the relative volatility moves by up to 4 gE/RT. Half of it must stay, or close boilers get false azeotropes.
    most = min(_MOST_TAKEN_UP, abs(math.log(measured[0] / measured[1])) / 8)
    return min(max(math.log(sum(measured) / sum(by_cubic)), -most), most)


def unifac(light: Substance, heavy: Substance, model: str) -> Target | None:
    """The mean of two tables for Dortmund's groups. Machine learning has filled the gaps of the second."""
    T = _temperatures(light, heavy)
    tables = _UNIFAC_TABLES if _are_liquids(light, heavy) else {}
    models = {name: each for name, table in tables.items() if (each := unifac_model([light.cas, heavy.cas], table))}
    if not models:
        return None

    def ln_gammas(T: float, x: float) -> Any:
        return np.log([each.to_T_xs(float(T), [x, 1 - x]).gammas() for each in models.values()]).mean(axis=0)

    values = {each: float(ln_gammas(each, 0.5).mean()) + _pressure_error(light, heavy, model, each) for each in T}
    miscible = {each: g for each, g in values.items() if g > _NEAR_IDEAL and curvature(partial(ln_gammas, each)) > 0}
    source = f"Matched to UNIFAC ({' and '.join(models)})"
    return Target(source, T, [*values.values()], excess_gibbs_unsplit(_LIQUID_P, miscible))


def like_r134a(light: Substance, heavy: Substance, model: str) -> Target | None:
    """Refrigerants that have no groups are all far from ideal with hydrocarbons, and about equally so."""
    kinds = {light.kind: light, heavy.kind: heavy}
    if kinds.keys() != {"fluorinated", "hydrocarbon"}:
        return None
    stand_in = Substance(CriticalConstants()[_R134A], _R134A, "fluorinated")
    kij = partial(ppr78_kij, stand_in, kinds["hydrocarbon"])
    return _of_peng_robinson("E-PPR78's prediction for R134a, as a stand-in", kij, model, light, heavy)


def psrk(light: Substance, heavy: Substance, model: str) -> Target | None:
    """Holderbaum and Gmehling (1991), in closed form so that no model is compiled for a pair."""
    from thermo.eos_mix import SRKMIX

    if (excess := unifac_model([light.cas, heavy.cas], "PSRKIP")) is None:
        return None

    def liquid(T: float, P: float, zs: list[float], **constants: Any) -> Any:
        cubic = SRKMIX(T=T, P=P, zs=zs, **constants)
        RT, b = 8.314462618 * T, np.array(cubic.bs)
        sizes, ln_gamma = b / cubic.b, np.log(excess.to_T_xs(T, zs).gammas())
        attractions = cubic.a_alphas / (b * RT) + (ln_gamma - np.log(sizes) + sizes - 1) / SRK.mhv1_q
        B = cubic.b * P / RT
        A = B * (attractions @ zs)
        Z = min(root.real for root in np.roots([1, -1, A - B - B**2, -A * B]) if root.imag == 0 and root.real > B)
        return sizes * (Z - 1) - math.log(Z - B) - attractions * math.log1p(B / Z)

    return _of_model("PSRK", light, heavy, liquid)


def henry(light: Substance, heavy: Substance, model: str) -> Target | None:
    """Of a sparingly soluble gas or liquid in water."""
    from thermo.interaction_parameters import IPDB

    cas = [light.cas, heavy.cas]

    def ln_H(table: str, T: float) -> float:
        A, B, C, D = (IPDB.get_ip_specific(table, cas, key) for key in "ABCD")
        return float(A + B / T + C * math.log(T) + D * T)

    if heavy.cas != _WATER or not _are_listed(cas):
        return None
    if (at_room := ln_H("Sander T dep", 293)) < math.log(_INSOLUBLE):  # zero if it is missing
        return None
    # ChemSep's equations reach higher, but several are misprinted.
    is_confirmed = abs(ln_H("ChemSep Henry", 293) - at_room) < _SAME_HENRY
    table, source, T = (
        ("ChemSep Henry", "ChemSep", (293, 353)) if is_confirmed else ("Sander T dep", "Sander", (288, 318))
    )
    return Target(f"Matched to Henry's constant from {source}", T, [ln_H(table, each) for each in T], ln_henry)


def water_in_oil(light: Substance, heavy: Substance, model: str) -> Target | None:
    """One kij of a cubic cannot give both phases."""
    return Target("The usual value, which gives the water in a hydrocarbon phase but not the reverse", [0], [0.5])


def targets(first: Substance, second: Substance, model: str) -> Iterator[tuple[tuple[str, str], Target]]:
    """The best first, each with the two names in its order."""
    light, heavy = sorted((first, second), key=lambda substance: substance.Tc)
    names = light.species.name, heavy.species.name
    if model in ("pc-saft", "epc-saft") and (published := published_for_pc_saft(light, heavy)):
        yield names, published
    if not light.constants:
        return
    if not (light.cas and heavy.cas) and light.kind == heavy.kind and light.cas != _METHANE:
        yield names, Target("Zero, as is usual between petroleum fractions and hydrocarbons past methane", [0], [0.0])
    for method in _order(model, light, heavy):
        if target := method(light, heavy, model):
            yield names, target


def _order(
    model: str, light: Substance, heavy: Substance
) -> list[Callable[[Substance, Substance, str], Target | None]]:
    """What was made for the model itself comes first, and UNIFAC before what must go through Peng-Robinson."""
    kinds, is_cubic = {light.kind, heavy.kind}, model in ("peng-robinson", "srk")
    if kinds == {"water", "hydrocarbon"}:  # to which Peng-Robinson is no guide for another model
        return [water_in_oil] if is_cubic else [henry, unifac]
    if "water" in kinds and is_cubic:  # whose kij depends strongly on temperature
        return [*[henry] * (not _are_liquids(light, heavy)), ppr78, unifac, chemsep, psrk]
    if model == "peng-robinson":
        return [chemsep, ppr78, unifac, like_r134a, psrk]
    return [henry, unifac, chemsep, ppr78, like_r134a, psrk]
