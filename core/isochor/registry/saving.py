"""Models as versioned JSON files."""

import json
from pathlib import Path
from typing import Any

from isochor.eos import EOS, system_of
from isochor.errors import InputError
from isochor.math import Scalar
from isochor.parameters.storage import (
    MAX_BYTES,
    PathLike,
    as_path,
    decode,
    located,
    parse_json,
    read_bytes,
    write_atomically,
)
from isochor.registry.encoding import Decoder, encode, expect
from isochor.registry.substances import check_count
from isochor.species import Species
from isochor.species.species import entries
from isochor.terms.ideal_gas import IdealGas, with_lookups

_FORMAT, _VERSION = "isochor-model", 1
_PARTS = ("species", "contributions", "ideal_gas")
_MOST_TERMS = 100


def save(eos: EOS, path: PathLike) -> None:
    """Write the model so that `load` gives it back exactly, or say why that cannot be done and write nothing."""
    if not isinstance(eos, EOS):
        raise InputError(f"save takes the EOS and then the path, not {eos!r} first.")
    file = as_path(path)
    with located("This model cannot be saved"):
        document = _document(list(eos.species), list(eos.contributions), _whole_ideal_gas(eos))
        text = json.dumps(document, indent=1, allow_nan=False) + "\n"
        if len(text) > MAX_BYTES:
            raise InputError(f"it would be past the limit of {MAX_BYTES // 2**20} MB.")
        species, terms, ideal_gas = _parts(parse_json(text, Path("its text")))
        if _document(species, terms, ideal_gas) != document:
            raise InputError("a term changes its fields when it is built from them again; fix its converters.")
        for term, again in zip(eos.contributions, terms, strict=True):
            if type(again) is not type(term):
                raise InputError(f"the class {term.name} has been defined again since; build the model anew.")
    write_atomically(file, text.encode())


def load(path: PathLike) -> EOS:
    """The model in a file from `save`. Nothing in the file is run or imported."""
    file = as_path(path)
    document = parse_json(decode(read_bytes(file), file), file)
    with located(str(file)):
        species, terms, ideal_gas = _parts(document)
        try:
            return EOS(species, terms, ideal_gas=ideal_gas)
        except InputError:
            raise
        except (TypeError, ValueError, AttributeError, LookupError, ArithmeticError) as error:
            raise InputError(f"a term cannot work with the fields that it was given ({error}).") from error


def _whole_ideal_gas(eos: EOS) -> IdealGas:
    """So that the loaded model does not depend on the tables that are installed then."""
    grid = system_of(eos).coarsest
    masses = grid.node_values("molar_mass")
    species = [(c, masses[span][0]) for c, span in zip(eos.species, grid.spans, strict=True) if isinstance(c, Species)]
    return with_lookups(eos.ideal_gas, species)


def _document(species: list[Any], terms: list[Any], ideal_gas: Any) -> dict[str, Any]:
    def named(part: Any) -> Any:
        with located(part.name):
            return encode(part)

    parts = [named(component) for component in species], [named(term) for term in terms], encode(ideal_gas)
    return {"format": _FORMAT, "version": _VERSION, **dict(zip(_PARTS, parts, strict=True))}


def _parts(document: Any) -> tuple[Any, Any, Any]:
    if not isinstance(document, dict) or document.get("format") != _FORMAT:
        raise InputError("it is not a saved model. Pass a parameter file to isochor.model, as parameters=[path].")
    if (version := expect(document.get("version"), int, "version")) != _VERSION:
        raise InputError(f"its format is version {version}, and this Isochor reads version {_VERSION}; upgrade it.")
    for key in sorted(document.keys() - {"format", "version", *_PARTS}):
        raise InputError(f"{key[:40]!r} is no part of a saved model.")
    check_count(len(expect(document.get("species"), list, "species")))
    if len(expect(document.get("contributions"), list, "contributions")) > _MOST_TERMS:
        raise InputError(f"it has more than the limit of {_MOST_TERMS} contributions.")
    decoded = Decoder()
    species, terms, ideal_gas = (decoded(document.get(key)) for key in _PARTS)
    for component in (c for c in species if isinstance(c, Species)):
        values = [value for part in (component, *component.beads) for value in entries((*part.parameters.values(),))]
        if any(isinstance(getattr(value, "magnitude", value), Scalar) for value in values):
            raise InputError(f"{component.name!r} is not a family, so its parameters cannot be expressions.")
    return species, terms, ideal_gas
