"""Limiting laws for line charges: Manning, J. Chem. Phys. 51 (1969) 924.

The paper has a free energy only below the threshold of condensation. The one here holds at any charge density and
valence, and its derivatives are the paper's eqs 24 to 29 and 40 to 48. The competition of unlike valences is not in the
paper; docs/models/manning.md has its equations.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

import attrs
import numpy as np

import isochor as ic
from isochor.math import Real, exp, expm1, log, log1p, maximum, minimum, pi, sqrt, where

_NO_IONS, _FEW_IONS = 1e-100, 1e-98  # keeps the closure of an absent ion regular; with fewer in all, none condenses
_EXHAUSTED = (
    "the counterions are exhausted: condensation needs more of them than there are. Manning's laws do not cover "
    "that; add salt."
)


@attrs.frozen
class LineChargeTerm(ic.ElectrostaticTerm):
    """A species with a `spacing` is a piece of an endless rod: its beads or segments lie that far apart."""

    species_parameters: ClassVar[Mapping[str, str]] = {"spacing": "length"}

    def is_immobile(self, species: ic.Particle) -> bool:
        return species.has("spacing")

    def describe(self, mix: ic.Mixture) -> None:
        """With no `kappa` of all charges: the rods and their condensed ions do not screen."""
        mix.report("bjerrum_length", self.bjerrum_length(mix), "nm")
        if isinstance(self.permittivity, ic.Permittivity):
            mix.report("permittivity", self.relative_permittivity(mix))

    def rods(self, mix: ic.Mixture) -> list[ic.Particle]:
        """The polyions, checked."""
        rods = [s for s in mix.species if self.is_immobile(s)]
        if not rods:
            raise ic.InputError("no species is a polyion; give one spacing=, the distance between its charged groups.")
        for rod in rods:
            mix.require(rod.spacing > 0, f"The spacing of {rod.name!r} must be above zero.")
            mix.require(rod.charge != 0, f"{rod.name!r} has a spacing, so it is a polyion; give it a charge.")
        return rods

    def rod_sum(self, mix: ic.Mixture, f: Callable[[ic.Particle], Real]) -> ic.Scalar:
        """Over the polyions in a unit volume."""
        return mix.sum(lambda s: f(s) if self.is_immobile(s) else 0)

    def ion_sum(self, mix: ic.Mixture, f: Callable[[ic.Scalar], Real]) -> ic.Scalar:
        """Of f(valence) over all else."""
        return mix.sum(lambda s: 0 if self.is_immobile(s) else f(s.charge))

    def length(self, rod: ic.Particle) -> ic.Scalar:
        """Of one molecule."""
        return sum(count for count, _ in rod.blocks) * rod.spacing

    def charge_parameter(self, mix: ic.Mixture, rod: ic.Particle) -> ic.Scalar:
        """Elementary charges in a Bjerrum length of rod: Manning's xi, times the valence of a group."""
        return self.bjerrum_length(mix) * abs(rod.charge) / self.length(rod)


@attrs.frozen(eq=False)
class _Ions:
    """The small ions of one charge. Where they compete with those of another, `ln_free` is an unknown."""

    labels: Sequence[str]
    sign: float
    valence: Real
    density: Real
    ln_free: ic.Scalar | None  # of the share that is not condensed


class _Stretch(NamedTuple):
    """The `share` of a rod on which one valence condenses. The rest is for a molecule that is all like that."""

    share: Real
    ions: _Ions | None
    r: Real  # the share of the charge that condensation leaves
    nu: Real  # the condensed ions
    energy: Real  # apart from screening, and from the entropy of the free ions


@attrs.frozen
class Manning(LineChargeTerm):
    """Counterions of the highest valence condense, and where they run short the next. The free ions screen the rods."""

    def helmholtz(self, mix: ic.Mixture) -> Real:
        rods, classes, factor = self.rods(mix), self._ions(mix), 4 * pi * self.bjerrum_length(mix)

        def over_stretches(rod: ic.Particle, f: Callable[[_Stretch], Real]) -> Real:
            return sum(stretch.share * f(stretch) for stretch in self._stretches(mix, rod))

        def q(rod: ic.Particle) -> Real:
            return self.charge_parameter(mix, rod) * abs(rod.charge) * over_stretches(rod, lambda s: s.r**2)

        def condensed(ions: _Ions) -> Real:
            return self.rod_sum(mix, lambda rod: over_stretches(rod, lambda s: s.nu if s.ions is ions else 0))

        energy: Real = 0.0
        strength: Real = 0.0  # the sum of rho z^2 over the free ions
        free: dict[str, Real] = {}
        for ions in classes:
            N, N_c = _or_one(ions.density), condensed(ions)
            if ions.ln_free is None:
                mix.require(N_c < N, _EXHAUSTED)
                ln_free, N_f = log1p(-N_c / N), ions.density - N_c
            else:
                ln_free, N_f = ions.ln_free, N * exp(ions.ln_free)
                mix.closure(ln_free, log(exp(ln_free) + N_c / N))
            energy += N_f * ln_free - N_c * (log(N) - 1)
            strength += ions.valence**2 * N_f
            free |= dict.fromkeys(ions.labels, exp(ln_free))
        mix.require(
            (strength > 0) + (self.rod_sum(mix, lambda _: 1) == 0), "nothing screens the polyions; add small ions."
        )
        ln_kappa = log(factor * _or_one(strength)) / 2
        if any(ions.ln_free is not None for ions in classes):
            mix.closure(_load(mix), _load(mix) - self.rod_sum(mix, q) / (2 * strength))
            self._require_enough(mix)

        def on_rod(rod: ic.Particle) -> Real:
            return over_stretches(rod, lambda s: s.energy) - q(rod) * (ln_kappa + log(rod.spacing))

        mix.report("kappa", sqrt(factor * strength), "1/nm")
        mix.report("xi", {rod.label: self.charge_parameter(mix, rod) for rod in rods})
        mix.report("condensed_fraction", {rod.label: over_stretches(rod, lambda s: 1 - s.r) for rod in rods})
        mix.report("free_fraction", free)
        return energy + self.rod_sum(mix, on_rod)

    def _ions(self, mix: ic.Mixture) -> list[_Ions]:
        """By rising valence."""

        def classes() -> list[_Ions]:
            small = [
                (s, float(z[0])) for s in mix.species if not self.is_immobile(s) and (z := mix.plain(s.charge)).any()
            ]
            rods = np.concatenate([mix.plain(rod.charge) for rod in self.rods(mix)])
            charges = sorted({z for _, z in small}, key=abs)

            def of(charge: float) -> _Ions:
                members = [s for s, z in small if z == charge]
                labels = [s.label for s in members]
                valence = sum(abs(s.charge) for s in members) / len(members)
                density = mix.sum(lambda s: s.label in labels)
                if sum(z * charge > 0 for z in charges) == 1 or not (rods * charge < 0).any():
                    return _Ions(labels, np.sign(charge), valence, density, None)
                ln_free = mix.unknown(f"{labels[0]}:ln_free", start=-1)
                return _Ions(labels, np.sign(charge), valence, density + _NO_IONS, ln_free)

            return [of(charge) for charge in charges]

        return mix.once("Manning's ions", classes)

    def _threshold(self, mix: ic.Mixture, rod: ic.Particle, ions: _Ions) -> _Stretch:
        """A whole rod in these counterions."""
        rivals = sum(other.density for other in self._ions(mix) if other.sign == ions.sign)
        z = ions.valence * (rivals > _FEW_IONS)
        r = 1 / maximum(1, self.charge_parameter(mix, rod) * z)
        nu = (1 - r) * abs(rod.charge) / ions.valence
        return _Stretch(1.0, ions, r, nu, -nu * 3 * log(rod.spacing))  # each condenses into spacing^3

    def _counterions(self, mix: ic.Mixture, rod: ic.Particle) -> list[_Ions]:
        signs = np.unique(np.sign(mix.plain(next(s for s in mix.species if s.label == rod.label).charge)))
        if len(signs) > 1:
            raise ic.InputError(f"the charge of {rod.name!r} changes its sign; make that two families.")
        return [ions for ions in self._ions(mix) if ions.sign == -signs[0]]

    def _stretches(self, mix: ic.Mixture, rod: ic.Particle) -> list[_Stretch]:
        """Each valence takes, from those below it, the share that makes the free energy least."""
        whole = [self._threshold(mix, rod, ions) for ions in self._counterions(mix, rod)]
        if len(whole) < 2:
            return whole or [_Stretch(1.0, None, 1.0, 0.0, 0.0)]
        xi, free = self.charge_parameter(mix, rod), {ions: self._free_density(mix, ions) for ions in self._ions(mix)}
        strength = sum(ions.valence**2 * density for ions, density in free.items())
        ln_kappa_b = log(4 * pi * self.bjerrum_length(mix) * strength * rod.spacing**2) / 2

        def in_its_volume(s: _Stretch) -> Real:
            """What Manning's volume of condensation adds. It is the one that makes his threshold a minimum."""
            assert s.ions
            return -s.nu * log(4 * pi * math.e * xi * s.ions.valence * (s.ions.valence + 1))

        stretches: list[_Stretch] = []
        least: Real = 0.0  # the potential of a rod that has the valences so far
        for s in whole:
            assert s.ions
            energy = s.energy + in_its_volume(s) - in_its_volume(whole[-1])
            potential = energy - xi * abs(rod.charge) * s.r**2 * ln_kappa_b
            potential += s.nu * (s.ions.valence**2 * _load(mix) - log(free[s.ions]))
            if not stretches:
                stretches, least = [s._replace(energy=energy)], potential
                continue
            # Its ions add nu (t ln t + 1 - t) as an ideal gas on the share t of the rod, and nothing on a whole one.
            ln_share = where(s.nu > 0, minimum((least - potential) / _or_one(s.nu), 0), 0)
            share = exp(ln_share)
            stretches = [t._replace(share=t.share * -expm1(ln_share), energy=t.energy + s.nu) for t in stretches]
            stretches.append(s._replace(share=share, energy=energy + s.nu * ln_share))
            least = share * (potential + s.nu * ln_share) + (1 - share) * (least + s.nu)
        return stretches

    def _free_density(self, mix: ic.Mixture, ions: _Ions) -> Real:
        if ions.ln_free is not None:
            return ions.density * exp(ions.ln_free)
        alone = [ions]
        return ions.density - self.rod_sum(
            mix, lambda rod: self._threshold(mix, rod, ions).nu if self._counterions(mix, rod) == alone else 0
        )

    def _require_enough(self, mix: ic.Mixture) -> None:
        """Neutrality sees to it, unless polyions of both signs neutralize each other."""

        def covered(ions: _Ions) -> Real:
            needed = self.rod_sum(
                mix, lambda rod: self._threshold(mix, rod, ions).nu if ions in self._counterions(mix, rod) else 0
            )
            return where(needed > 0, ions.density / _or_one(needed), 2)

        for sign in {ions.sign for ions in self._ions(mix)}:
            mix.require(sum(covered(ions) for ions in self._ions(mix) if ions.sign == sign) > 1, _EXHAUSTED)


def _load(mix: ic.Mixture) -> ic.Scalar:
    """Minus the derivative of the rods' screening energy in the sum of rho z^2."""
    return mix.unknown("screening_load", start=0)


def _or_one(value: Real) -> ic.Scalar:
    """Keeps a quotient or logarithm finite where what it multiplies is absent."""
    return where(value > 0, value, 1)


@ic.hookimpl
def isochor_models() -> dict[str, Callable[..., Any]]:
    return {"manning": lambda permittivity: [Manning(permittivity)]}
