"""ePC-SAFT: PC-SAFT with ions. Held and others (2014), doi:10.1016/j.cherd.2014.05.017."""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Literal

import attrs
import numpy as np

import isochor as ic
from isochor.math import Real, as_scalar, exp, maximum, minimum, polynomial, sqrt
from isochor.terms.electrostatic import Permittivity
from isochor_models.association import Wertheim
from isochor_models.chain import TPT1
from isochor_models.debye_hueckel import Born, DebyeHueckel
from isochor_models.epc_saft.pairs import pairs
from isochor_models.epc_saft.substances import SOURCE, Substances
from isochor_models.pc_saft import Dispersion, Multipoles, SoftSpheres
from isochor_models.permittivity import MoleAverage, highest_permittivity, is_ion, own_permittivity

_SIGMA_TERMS = {"sigma_t1": "length", "sigma_t2": "1/K", "sigma_t3": "length", "sigma_t4": "1/K"}
_DENSEST_GAS, _BARRIER = 0.1, 50.0  # a packing fraction, and kT for each ion
_AQUEOUS, _NONPOLAR = 0.5, 0.2  # polarities between which `SolvatedIons` comes on


def sigma_at(mix: ic.Mixture, s: ic.Particle) -> ic.Scalar:
    """sigma + sigma_t1 exp(sigma_t2 T) + sigma_t3 exp(sigma_t4 T), for a species that has those four."""
    if not any(map(s.has, _SIGMA_TERMS)):
        return s.sigma
    return s.sigma + s.sigma_t1 * exp(s.sigma_t2 * mix.T) + s.sigma_t3 * exp(s.sigma_t4 * mix.T)


@attrs.frozen
class ElectrolyteSpheres(SoftSpheres):
    """An ion's diameter is 0.88 sigma at any temperature."""

    species_parameters: ClassVar[Mapping[str, str]] = _SIGMA_TERMS
    reference: ClassVar[str] = SOURCE

    def diameter(self, mix: ic.Mixture, segment: ic.Particle) -> ic.Scalar:
        softness = 1 if is_ion(segment) else exp(-3 * segment.epsilon_k / mix.T)
        return sigma_at(mix, segment) * (1 - 0.12 * softness)


def _sign_of_charge(mix: ic.Mixture, segment: ic.Particle) -> float:
    charge = segment.fixed("charge", 0)
    signs = set(np.sign(mix.plain(segment.charge) if charge is None else [charge]).tolist())
    if signs >= {-1, 1}:
        raise ic.InputError(f"the charge of {segment.name!r} changes its sign; make that two families.")
    return float(sum(signs))


@attrs.frozen
class ElectrolyteDispersion(Dispersion):
    """There is none between ions of like charge, unless their `kij` is given."""

    def pair_energy(self, mix: ic.Mixture, s: ic.Particle, t: ic.Particle) -> ic.Scalar:
        are_alike = _sign_of_charge(mix, s) * _sign_of_charge(mix, t) > 0
        return as_scalar(0) if are_alike and not self.kij.has(s, t) else super().pair_energy(mix, s, t)

    def pair_diameter(self, mix: ic.Mixture, s: ic.Particle, t: ic.Particle) -> ic.Scalar:
        return (sigma_at(mix, s) + sigma_at(mix, t)) / 2


@attrs.frozen
class ElectrolyteAssociation(Wertheim):
    """The bonding volume follows sigma's change with temperature."""

    reference: ClassVar[str] = "Gross and Sadowski (2002), doi:10.1021/ie010954d."

    def contact_volume(self, mix: ic.Mixture, s: ic.Particle, t: ic.Particle) -> Real:
        growth = sigma_at(mix, s) / s.sigma * (sigma_at(mix, t) / t.sigma)
        return super().contact_volume(mix, s, t) * sqrt(growth) ** 3


@attrs.frozen
class NonvolatileIons(ic.Contribution):
    """Keeps ions out of a gas, which the published model assumes but its energy does not ensure.

    The term is exactly zero at a packing fraction above 0.1, so in every liquid.
    """

    reference: ClassVar[str] = "Isochor's own."

    def helmholtz(self, mix: ic.Mixture) -> Real:
        thinness = maximum(1 - mix.term(ic.HardSphereTerm).packing_moment(mix, 3) / _DENSEST_GAS, 0)
        return _BARRIER * thinness**4 * mix.sum(lambda s: int(is_ion(s)))


@attrs.frozen
class SolvatedIons(ic.Contribution):
    """Keeps the salt with the most polar solvent. Without Born's term, ions gain by leaving it for a poor dielectric.

    This is Born's work of that transfer, switched on as a phase loses its polarity. The term is exactly zero with one
    solvent, and wherever the most polar one makes up half of the molecules.
    """

    reference: ClassVar[str] = "Isochor's own, after Born, Z. Phys. 1 (1920) 45."

    def helmholtz(self, mix: ic.Mixture) -> Real:
        solvents = [s for s in mix.species if not is_ion(s)]
        if len(solvents) in (1, len(mix.species)):
            return 0
        best = highest_permittivity(mix)
        polarity = mix.sum(lambda s: 0 if is_ion(s) else own_permittivity(mix, s)) / (best * mix.density)
        t = minimum(maximum((_AQUEOUS - polarity) / (_AQUEOUS - _NONPOLAR), 0), 1)
        switch = t**4 * polynomial(t, (35, -84, 70, -20))  # from 0 to 1, with three continuous derivatives

        spheres, electrostatics = mix.term(ic.HardSphereTerm), mix.term(ic.ElectrostaticTerm)
        extra_length = electrostatics.bjerrum_length(mix) * (1 - electrostatics.relative_permittivity(mix) / best)
        return switch * extra_length * mix.sum(lambda s: s.charge**2 / spheres.diameter(mix, s) if is_ion(s) else 0)


def epc_saft(
    kij: Any = None,
    kappa_ab: Any = None,
    epsilon_k_ab: Any = None,
    kij_1: Any = None,
    kij_2: Any = None,
    kij_3: Any = None,
    variant: Literal["revised", "advanced"] = "revised",
    permittivity: float | Permittivity | None = None,
    electrostatics: Callable[[Any], ic.ElectrostaticTerm] = DebyeHueckel,
    volatile_ions: bool = False,
) -> list[ic.Contribution]:
    """The advanced variant adds Born's term, and counts the ions in the permittivity.

    `electrostatics` is the class of the term for the ions' atmosphere, such as `MSA`.
    """
    if variant not in ("revised", "advanced"):
        raise ic.InputError(f"variant must be 'revised' or 'advanced', not {variant!r}.")
    if volatile_ions not in (True, False):
        raise ic.InputError(f"volatile_ions must be True or False, not {volatile_ions!r}.")
    if not callable(electrostatics):
        raise ic.InputError("electrostatics must be a term's class, as in electrostatics=isochor_models.msa.MSA.")
    is_advanced = variant == "advanced"
    permittivity = MoleAverage(ions=is_advanced) if permittivity is None else permittivity
    lacks_solvation = isinstance(permittivity, MoleAverage) and not is_advanced
    return [
        ElectrolyteSpheres(),
        TPT1(),
        ElectrolyteDispersion(kij, kij_1, kij_2, kij_3),
        ElectrolyteAssociation(kappa_ab, epsilon_k_ab),
        Multipoles(),
        electrostatics(permittivity),
        *[Born()] * is_advanced,
        *[NonvolatileIons()] * (not volatile_ions),
        *[SolvatedIons()] * (lacks_solvation and not volatile_ions),
    ]


@ic.hookimpl
def isochor_models() -> dict[str, Callable[..., Any]]:
    return {"epc-saft": epc_saft}


@ic.hookimpl
def isochor_parameters(model: str) -> Mapping[str, ic.Species] | None:
    return Substances() if model == "epc-saft" else None


@ic.hookimpl
def isochor_pair_parameters(model: str) -> Mapping[str, Mapping[tuple[str, str], Any]] | None:
    return pairs() if model == "epc-saft" else None
