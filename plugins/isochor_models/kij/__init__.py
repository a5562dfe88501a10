"""Binary interaction parameters from names alone: published, or else matched to a predictive model."""

from collections.abc import Callable, Mapping, Sequence
from importlib.util import find_spec
from typing import Any

import attrs

import isochor as ic
from isochor.registry import PairEstimate, PairEstimator
from isochor_models.epc_saft.substances import SOURCE as HELD
from isochor_models.kij.matching import Names, matched
from isochor_models.kij.substance import Component, member_of, substance_of
from isochor_models.kij.targets import targets

_MODELS = ("peng-robinson", "srk", "pc-saft", "epc-saft", "cpa", "saft-vr-mie", "gc-pc-saft")


@attrs.frozen
class _Estimator:
    """It serves one model, in which names are unique, and is asked of each of a component's many pairs."""

    model: str
    _charges: dict[str, float] = attrs.field(factory=dict, init=False)
    _kinds: dict[str, str | None] = attrs.field(factory=dict, init=False)

    def _charge(self, each: Component) -> float:
        if each.name not in self._charges:
            self._charges[each.name] = float(each.parameters.get("charge", 0) if isinstance(each, ic.Species) else 0)
        return self._charges[each.name]

    def _kind(self, each: Component) -> str | None:
        if each.name not in self._kinds:
            self._kinds[each.name] = substance.kind if (substance := substance_of(each)) else None
        return self._kinds[each.name]

    def are_unlike(self, first: Component, second: Component) -> bool:
        """Parameters of the user's own, which have no source, are the user's to judge."""
        if not (member_of(first).source and member_of(second).source):
            return False
        # Held's ions were fitted with a kij, and those of a file may not be.
        if self._charge(first) * self._charge(second) < 0:
            return all(member_of(ion).source.startswith(HELD) for ion in (first, second))
        return (a := self._kind(first)) is not None and (b := self._kind(second)) is not None and a != b

    def estimate(
        self, pairs: Sequence[tuple[Component, Component]], recipe: Callable[..., Any]
    ) -> dict[Names, PairEstimate]:
        if find_spec("thermo") is None:
            raise ic.InputError("kij='auto' takes its tables from the thermo package: pip install 'isochor[thermo]'.")
        # The kij of a molecule of groups are its groups', which it shares with others.
        components = {each.name: each for pair in pairs for each in pair if not member_of(each).beads}
        known = {name: each for name, component in components.items() if (each := substance_of(component))}
        species = {name: substance.species for name, substance in known.items()}
        # Ions of like charge have no dispersion, and so need no kij.
        found = {(a.name, b.name): PairEstimate({}, "") for a, b in pairs if self._charge(a) * self._charge(b) > 0}
        untried = [
            targets(known[a.name], known[b.name], self.model) for a, b in pairs if {a.name, b.name} <= known.keys()
        ]
        while untried:  # a pair that cannot be matched to one target goes on to its next
            tried = [(target, rest) for rest in untried if (target := next(rest, None))]
            found |= matched(dict(target for target, _ in tried), species, recipe)
            untried = [rest for (names, _), rest in tried if names not in found]
        return found


@ic.hookimpl
def isochor_pair_estimator(model: str, options: Mapping[str, Any]) -> PairEstimator | None:
    if options.get("mixing") is not None:  # an excess Gibbs energy then takes the place of kij
        return None
    return _Estimator(model) if model in _MODELS else None
