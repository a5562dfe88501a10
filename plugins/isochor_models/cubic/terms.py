"""Cubic equations of state: Peng and Robinson (1976), and Soave (1972)."""

import math
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self

import attrs

import isochor as ic
from isochor.math import as_scalar, exp, log1p, maximum, polynomial, sqrt
from isochor_models.cubic.constants import published, supplemented, without_foreign
from isochor_models.cubic.mixing import HuronVidal

_ALPHAS = {"soave": "", "twu": "twu", "mathias-copeman": "mathias_copeman"}  # and the species parameter of each


@attrs.frozen
class Cubic(ic.Contribution):
    """p = RT / (v + c - b) - a(T) / ((v + c + delta_1 b) (v + c + delta_2 b)). Species give `Tc`, `pc` and `omega`.

    A species with `twu` or `mathias_copeman` has that alpha function, and one with `volume_shift` that c. The fields
    `alpha` and `volume_translation` ask for these of every species. k_ij is `kij + kij_1 (T - 298.15 K)`.
    """

    role: ClassVar[str | None] = "cubic"
    species_parameters: ClassVar[Mapping[str, str]] = {
        "twu": "dimensionless",
        "mathias_copeman": "dimensionless",
        "volume_shift": "volume",
    }
    deltas: ClassVar[tuple[float, float]]
    omega_a: ClassVar[float]
    omega_b: ClassVar[float]
    slope: ClassVar[tuple[float, ...]]  # of sqrt(alpha), as a polynomial in the acentric factor
    mhv1_q: ClassVar[float | None] = None  # the default of that mixing rule
    tables: ClassVar[Mapping[str, tuple[str, list[str]]]] = {}  # of thermo, with their columns, by species parameter

    kij: ic.PairTable = ic.pair_parameter()
    kij_1: ic.PairTable = ic.pair_parameter("1/K", keyword_only=True)
    alpha: str = attrs.field(default="soave", kw_only=True)
    volume_translation: bool = attrs.field(default=False, kw_only=True)
    mixing: HuronVidal | None = attrs.field(default=None, kw_only=True)

    def __attrs_post_init__(self) -> None:
        if not isinstance(self.alpha, str) or self.alpha not in _ALPHAS:
            raise ic.InputError(f"alpha must be one of {', '.join(map(repr, _ALPHAS))}, not {self.alpha!r}.")
        if not isinstance(self.volume_translation, bool):
            raise ic.InputError("volume_translation must be True or False; a species takes its own volume_shift=.")
        if not isinstance(self.mixing, HuronVidal | None):
            raise ic.InputError(f"mixing must be a rule such as HuronVidal(NRTL(...)), not {self.mixing!r}.")
        if self.mixing and (self.kij or self.kij_1) and not self.mixing.excess.reads_kij:
            raise ic.InputError(f"{type(self.mixing.excess).__name__} takes the place of kij; leave that out.")

    def __getattr__(self, name: str) -> Any:
        """A pickle may be older than a field."""
        if name not in ("kij_1", "alpha", "volume_translation", "mixing"):
            raise AttributeError(name)
        return getattr(Cubic(), name)

    def covolume(self, mix: ic.Mixture, s: ic.Particle) -> ic.Scalar:
        return self.molecular_volume(mix, s) + s.get("volume_shift", 0)

    def molecular_volume(self, mix: ic.Mixture, species: ic.Particle) -> ic.Scalar:
        """b - c."""
        shift = species.volume_shift if self.volume_translation else species.get("volume_shift", 0)
        return self.omega_b * species.Tc / species.pc - shift

    def root_of_alpha(self, T: ic.Scalar, s: ic.Particle) -> ic.Scalar:
        """At the reduced temperature T: Twu and others (1991), Mathias and Copeman (1983), or Soave."""
        given = [name for name in ("twu", "mathias_copeman") if s.has(name)] or [_ALPHAS[self.alpha]]
        if given == [""]:
            return abs(1 + polynomial(s.omega, self.slope) * (1 - sqrt(T)))
        if len(given) > 1 or len(constants := s.array(given[0])) != 3:
            raise ic.InputError(f"{s.name!r} needs either twu or mathias_copeman, as a list of three numbers.")
        if given == ["twu"]:
            L, M, N = constants
            return as_scalar(T ** (N * (M - 1) / 2) * exp(L * (1 - T ** (N * M)) / 2))
        below = maximum(1 - sqrt(T), 0)  # above Tc only the first constant counts
        return abs(below**2 * polynomial(below, constants[1:]) + 1 + (1 - sqrt(T)) * as_scalar(constants[0]))

    def root_of_a(self, mix: ic.Mixture, s: ic.Particle) -> ic.Scalar:
        return s.Tc * sqrt(self.omega_a / s.pc) * self.root_of_alpha(mix.T / s.Tc, s)

    def pair_attraction(self, mix: ic.Mixture, s: ic.Particle, t: ic.Particle) -> ic.Scalar:
        """a_ij."""
        kij = self.kij(s, t) + self.kij_1(s, t, 0) * (mix.T - 298.15)
        return self.root_of_a(mix, s) * self.root_of_a(mix, t) * (1 - kij)

    def helmholtz(self, mix: ic.Mixture) -> ic.Scalar:
        for s in (s for s in mix.species if s.has("volume_shift")):
            mix.require(self.molecular_volume(mix, s) > 0, f"The volume_shift of {s.name!r} must be below its b.")
        excluded, b = mix.sum(lambda s: self.molecular_volume(mix, s)), mix.sum(lambda s: self.covolume(mix, s))
        c = mix.sum(lambda s: s.get("volume_shift", 0))
        if self.mixing is None:
            a = mix.pair_sum(lambda s, t: self.pair_attraction(mix, s, t))
        else:
            a = b * mix.T * self.mixing.reduced_attraction(mix, self)
        first, second = self.deltas
        attraction = log1p((first - second) * b / (1 + c + second * b)) / ((first - second) * b)
        return -mix.density * log1p(-excluded) - a / mix.T * attraction

    def completed(self, species: ic.Species) -> ic.Species:
        equation = next((kind.__name__ for kind in type(self).__mro__ if "slope" in vars(kind)), self.name)

        def having(name: str, value: Any, source: str) -> ic.Species:
            return supplemented(species, f"{source} (for {equation})", **{name: value})

        species = without_foreign(species, Cubic.species_parameters, equation)
        if self.alpha != "soave" and species.parameters.keys().isdisjoint(_ALPHAS.values()):
            if found := self._published(species, _ALPHAS[self.alpha], "it keeps Soave's alpha"):
                species = having(_ALPHAS[self.alpha], *found)
            elif "omega" in species.parameters:
                soave = float(polynomial(species.omega, self.slope))
                species = having("mathias_copeman", (soave, 0, 0), "the acentric factor")
        if self.volume_translation and "volume_shift" not in species.parameters:
            values, source = self._published(species, "volume_shift", "its volume is not shifted") or ([0], "no table")
            species = having("volume_shift", ic.Q(values[0], "m**3/mol"), source)
        return self.mixing.excess.completed(species) if self.mixing else species

    def for_species(self, species: Sequence[ic.Species | ic.Family]) -> Self:
        if self.mixing is None:
            return self
        return attrs.evolve(self, mixing=attrs.evolve(self.mixing, excess=self.mixing.excess.for_species(species)))

    def _published(self, species: ic.Species, name: str, otherwise: str) -> tuple[list[float], str] | None:
        if name not in self.tables:
            raise ic.InputError(f"{self.name} has no table of {name}; pass {species.name!r} as a Species with {name}=.")
        if (found := published(species, *self.tables[name])) is None:
            warnings.warn(
                f"No {name} is published for {species.name!r}, so {otherwise}.", ic.IsochorWarning, stacklevel=5
            )
        return found


def _pina_martinez(kind: str) -> dict[str, tuple[str, list[str]]]:
    table = f"{kind}Twu_PinaMartinez"
    return {"twu": (table, [f"Twu{kind}{letter}" for letter in "LMN"]), "volume_shift": (table, [f"Twu{kind}c"])}


@attrs.frozen
class PengRobinson(Cubic):
    deltas = (1 + 2**0.5, 1 - 2**0.5)
    omega_a, omega_b = 0.4572355289213822, 0.07779607390388846  # from the critical conditions
    slope = (0.37464, 1.54226, -0.26992)
    mhv1_q = -0.53  # the usual one for this equation
    tables = _pina_martinez("PR")


@attrs.frozen
class SRK(Cubic):
    deltas = (1.0, 0.0)
    omega_a, omega_b = 1 / (9 * (2 ** (1 / 3) - 1)), (2 ** (1 / 3) - 1) / 3
    slope = (0.480, 1.574, -0.176)
    mhv1_q = math.log(1.1 / 2.1)  # PSRK's, for v = 1.1 b: Holderbaum and Gmehling (1991)
    tables = _pina_martinez("SRK") | {
        "mathias_copeman": ("chemsep_PSRK_matthias_copeman", ["MCSRKC1", "MCSRKC2", "MCSRKC3"])
    }
