"""A model's equations with SI inputs and its parameters as constants, for hosts that take them whole."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from isochor.adapters.si import DENSITY, PRESSURE
from isochor.compiler.differentiate import derive
from isochor.compiler.looping.sums import unrolled
from isochor.compiler.lowering.requests import request
from isochor.compiler.symbols import COUPLING, TEMPERATURE
from isochor.discretization.grid import Grid
from isochor.math import Real, Scalar, as_scalar, rewrite


class Equations(NamedTuple):
    """Expressions of the `variables`: T in K, the densities in mol/m^3, and the unknowns."""

    variables: list[Scalar]
    energy: Scalar  # residual Helmholtz energy in J/m^3
    packing: Scalar
    closures: list[Scalar]
    starts: list[Scalar]
    scales: list[Scalar]
    requirements: list[Scalar]

    def function(self, kind: tuple[Any, ...], values: Sequence[Scalar]) -> Any:
        """A CasADi function of one array, the variables and then the coupling, of a kind of `differentiate`."""
        return derive(request(kind, values, [[*self.variables, COUPLING]], self.variables))


def equations_of(grid: Grid) -> Equations:
    trace = grid.trace
    densities = [slot.density for slot in trace.slots if slot.density is not None]
    constants = zip(trace.parameters.symbols.values(), trace.parameters.values, strict=True)
    replacements = {id(symbol): as_scalar(value) for symbol, value in constants}
    replacements |= {id(rho): rho / DENSITY for rho in densities}

    def in_si(expressions: Sequence[Real]) -> list[Scalar]:
        return rewrite(
            unrolled([as_scalar(e) for e in expressions], "an export"), lambda node: replacements.get(id(node))
        )

    packing = sum(rho * volume for rho, volume in zip(densities, trace.volumes, strict=True))
    energy, packing = in_si([PRESSURE * TEMPERATURE * sum(trace.shares.values()), packing])
    return Equations(
        [TEMPERATURE, *densities, *(unknown.symbol for unknown in trace.unknowns)],
        energy,
        packing,
        in_si([unknown.closure for unknown in trace.unknowns if unknown.closure is not None]),
        in_si([unknown.start for unknown in trace.unknowns]),
        in_si([unknown.scale for unknown in trace.unknowns]),
        in_si([condition for condition, _ in trace.requirements]),
    )
