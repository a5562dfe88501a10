"""Cubic equations of state with van der Waals mixing: Peng and Robinson (1976), and Soave (1972)."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import Any, ClassVar

import attrs

import isochor as ic
from isochor.math import log1p, polynomial, sqrt
from isochor.parameters import common_names, identify

# Methods of `chemicals` that predict a constant from the structure.
_ESTIMATES = frozenset({"JOBACK", "WILSON_JASPERSON", "FEDORS"})


@attrs.frozen
class Cubic(ic.Contribution):
    """p = RT / (v - b) - a(T) / ((v + delta_1 b) (v + delta_2 b)). Species give `Tc`, `pc` and `omega`."""

    role: ClassVar[str | None] = "cubic"
    deltas: ClassVar[tuple[float, float]]
    omega_a: ClassVar[float]
    omega_b: ClassVar[float]
    slope: ClassVar[tuple[float, ...]]  # of sqrt(alpha), as a polynomial in the acentric factor

    kij: ic.PairTable = ic.pair_parameter()

    def molecular_volume(self, mix: ic.Mixture, species: ic.Particle) -> ic.Scalar:
        return self.omega_b * species.Tc / species.pc

    def root_of_a(self, mix: ic.Mixture, s: ic.Particle) -> ic.Scalar:
        root_of_alpha = abs(1 + polynomial(s.omega, self.slope) * (1 - sqrt(mix.T / s.Tc)))
        return s.Tc * sqrt(self.omega_a / s.pc) * root_of_alpha

    def helmholtz(self, mix: ic.Mixture) -> ic.Scalar:
        b = mix.sum(lambda s: self.molecular_volume(mix, s))
        a = mix.pair_sum(lambda s, t: self.root_of_a(mix, s) * self.root_of_a(mix, t) * (1 - self.kij(s, t)))
        first, second = self.deltas
        attraction = log1p((first - second) * b / (1 + second * b)) / ((first - second) * b)
        return -mix.density * log1p(-b) - a / mix.T * attraction


@attrs.frozen
class PengRobinson(Cubic):
    deltas = (1 + 2**0.5, 1 - 2**0.5)
    omega_a, omega_b = 0.4572355289213822, 0.07779607390388846  # from the critical conditions
    slope = (0.37464, 1.54226, -0.26992)


@attrs.frozen
class SRK(Cubic):
    deltas = (1.0, 0.0)
    omega_a, omega_b = 1 / (9 * (2 ** (1 / 3) - 1)), (2 ** (1 / 3) - 1) / 3
    slope = (0.480, 1.574, -0.176)


class CriticalConstants(Mapping[str, ic.Species]):
    """The data banks of the `chemicals` package. It answers to many more names than it lists."""

    def __getitem__(self, name: str) -> ic.Species:
        found = identify(name)
        if found is None:
            raise KeyError(name)
        from chemicals import acentric, critical

        values, methods = {}, {}
        for key, lookup, available in (
            ("Tc", critical.Tc, critical.Tc_methods),
            ("pc", critical.Pc, critical.Pc_methods),
            ("omega", acentric.omega, acentric.omega_methods),
        ):
            if not (offered := available(found.cas)):
                raise ic.InputError(
                    f"species: chemicals knows {name!r} as {found}, but has no {key} for it. "
                    "Pass a Species with Tc=, pc= and omega=."
                )
            methods[key], values[key] = offered[0], lookup(found.cas, method=offered[0])
        if estimated := [key for key, method in methods.items() if method in _ESTIMATES]:
            message = f"{' and '.join(estimated)} of {name!r}: chemicals has only an estimate from the structure."
            warnings.warn(message, ic.IsochorWarning, stacklevel=2)
        banks = ", ".join(f"{key} from {method}" for key, method in methods.items())
        return ic.Species(
            found.name,
            molar_mass=found.molar_mass,
            Tc=ic.Q(values["Tc"], "K"),
            pc=ic.Q(values["pc"], "Pa"),
            omega=values["omega"],
            source=f"The chemicals package, {found}: {banks}",
        )

    def __iter__(self) -> Iterator[str]:
        return iter(common_names())

    def __len__(self) -> int:
        return len(common_names())


@ic.hookimpl
def isochor_parameters(model: str) -> Mapping[str, ic.Species] | None:
    return CriticalConstants() if model in ("peng-robinson", "srk") else None


@ic.hookimpl
def isochor_models() -> dict[str, Callable[..., Any]]:
    return {"peng-robinson": lambda kij=None: [PengRobinson(kij)], "srk": lambda kij=None: [SRK(kij)]}
