"""What every kind of measurement shares: checked columns, compositions, and the observations that they yield."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from isochor.eos import EOS
from isochor.errors import InputError
from isochor.fitting.reading.columns import Layout, read_columns
from isochor.fitting.slopes import Keys
from isochor.jit.dialect import Vector
from isochor.naming.components import component_named, find_component, is_pandas, unwrapped
from isochor.naming.identity import fold, identify
from isochor.parameters.storage import PathLike, located
from isochor.units import Quantity, adopted, checked, from_internal, is_in, to_internal

_ROUNDING = 2e-3  # of fractions that sum to one, so that the components that are left out are absent
_COARSE_ROUNDING = 0.03  # of a whole composition with two decimals; further from one, the columns mean something else


class Observation(NamedTuple):
    """One measured number, in molecular units. A fraction's deviation is a difference, any other's a ratio."""

    quantity: str
    measured: float
    unit: str
    is_fraction: bool = False


class Prediction(NamedTuple):
    """`slopes` are of the value's logarithm, or of a fraction itself; None if no parameter is fitted."""

    value: float
    slopes: Any


class Measurements(ABC):
    """Columns of one length, where a single value serves for all rows. `uncertainty` is relative."""

    dimensions: ClassVar[Mapping[str, tuple[str, ...]]]
    """The arguments that are quantities, with the dimensions that each may have."""
    measured: ClassVar[tuple[str, ...]]
    """A table's row is left out if it lacks one of these."""
    fractions: ClassVar[tuple[str, ...]] = ("z", "w")
    phases: ClassVar[tuple[tuple[str, ...], tuple[str, ...]]] = (("liquid",), ())
    """Under a table's title "phase": those of the rows that are read, and of those that are left out."""
    subjects: Mapping[str | int, str] = MappingProxyType({})
    """What a table calls its components, by place, and its "salt" and "solvent"."""
    _normalized: frozenset[str] = frozenset({"y"})  # the fractions that cannot be amounts, as a table's cannot

    def __init__(self, name: str | None, uncertainty: Any, **given: Any) -> None:
        self.name = name or type(self).__name__
        self.columns: dict[str, Vector] = {}
        self.units: dict[str, str] = {}
        self._fractions: dict[str, dict[str | int, Vector]] = {}
        with located(self.name):
            for key, value in {**given, "uncertainty": uncertainty}.items():
                if key in self.fractions and value is not None:
                    self._fractions[key] = _checked_fractions(key, value)
                elif value is not None:
                    self._add(key, value)
            if missing := [key for key in (*self.measured, "uncertainty") if key not in self.columns]:
                raise InputError(f"{missing[0]}= is needed.")
            if {"z", "w"} <= self._fractions.keys():
                raise InputError("give either z= (mole fractions) or w= (mass fractions), not both.")
            lengths = {key: len(column) for key, column in self.columns.items()}
            lengths |= {key: len(c) for key, table in self._fractions.items() for c in table.values() if len(c) > 1}
            if len(set(lengths.values()) - {1}) > 1 or 0 in lengths.values():
                raise InputError(f"the columns must have one length that is not zero, unlike {lengths}.")
        self._length = max(lengths.values())
        self.columns = {key: np.broadcast_to(column, self._length) for key, column in self.columns.items()}

    def _add(self, key: str, value: Any) -> None:
        options = self.dimensions.get(key, ("dimensionless",))
        dimension = next((option for option in options if is_in(value, option)), options[0])
        sample = checked(value, dimension, key) if isinstance(value, str) else value
        self.units[key] = f"{adopted(sample).units:D}".replace("dimensionless", "") if hasattr(sample, "units") else ""
        self.columns[key] = column = np.atleast_1d(to_internal(value, dimension, key))
        if column.ndim != 1 or (column <= 0).any():
            raise InputError(f"{key} must be one value or a list of them, all above zero.")

    @classmethod
    def read(
        cls,
        path: PathLike,
        *,
        sheet: str | None = None,
        where: Mapping[str, Any] | None = None,
        ignore: Sequence[str] = (),
        **given: Any,
    ) -> Self:
        """From a table whose header names the arguments, with their units, or from ThermoML.

        Args:
            path: A CSV, xlsx or ThermoML file.
            sheet: Which one of a workbook that has several.
            where: Picks rows by a column's value or list of values, as in {"salt": "NaCl"}.
            ignore: The titles of columns that do not matter.
            **given: The arguments that the file lacks.
        """
        if not isinstance(where, Mapping | None) or not isinstance(ignore, list | tuple):
            raise InputError("where must be like {'salt': 'NaCl'}, and ignore a list of titles.")
        options = inspect.signature(cls).parameters
        kind = next(base.__name__ for base in cls.__mro__ if base.__module__.startswith("isochor."))
        layout = Layout(kind, cls.dimensions, cls.measured, cls.fractions, cls.phases, options)
        label, columns, subjects = read_columns(path, sheet, layout, given, where or {}, ignore)
        with located(label):
            for key in sorted(columns.keys() & given.keys()):
                raise InputError(f"{key} is in the table already; leave out {key}=.")
            measurements = cls(**columns, **given)
        measurements.subjects, measurements._normalized = subjects, cls._normalized.union(columns)
        return measurements

    def __len__(self) -> int:
        return self._length

    def __repr__(self) -> str:
        return f"<{self.name}: {len(self)} points>"

    def at(self, key: str, point: int) -> Quantity:
        """A column's value in the user's unit, or None if there is no such column."""
        return from_internal(float(self.columns[key][point]), self.units[key]) if key in self.columns else None

    def observation(self, key: str, point: int) -> Observation:
        return Observation(key, float(self.columns[key][point]), self.units[key])

    def shares(self, key: str, eos: EOS, point: int) -> dict[str, float]:
        """The fractions that were given, by the names in this EOS."""
        spelled = {fold(name): name for name in eos.names} | {name: name for name in eos.names}
        found: dict[str, float] = {}
        for owner, column in self._fractions.get(key, {}).items():
            if isinstance(owner, int):
                name = self._at_place(owner, key, eos)
            else:  # a title may have lost its case
                name = component_named(spelled.get(owner) or spelled.get(fold(str(owner)), owner), eos.names, key)
            share = float(column[min(point, len(column) - 1)])
            if share and found.get(name):
                raise InputError(f"{key} gives {name!r} twice, under two of its names; keep one.")
            found[name] = found.get(name) or share
        found = {name: share for name, share in found.items() if not np.isnan(share)}
        excess = sum(found.values()) - 1
        if key in self._normalized and (abs(excess) if len(found) == len(eos.names) else excess) > _COARSE_ROUNDING:
            raise InputError(f"{key} sums to {1 + excess:.6g}; it must hold the fractions of one phase.")
        return found

    def _at_place(self, place: int, key: str, eos: EOS) -> str:
        """The table's own numbering outranks the order of the EOS."""
        stated = self.subjects.get(place)
        if stated and (name := find_component(stated, eos.names)):
            return name
        if place >= len(eos.names):
            raise InputError(f"{key}: component {place + 1} is not in this EOS. Known: {', '.join(eos.names)}.")
        others = [find_component(other, eos.names) for other in self.subjects.values()]
        if stated and (eos.names[place] in others or (identify(stated) and identify(eos.names[place]))):
            return component_named(stated, eos.names, key)
        return eos.names[place]

    def composition(self, eos: EOS, point: int) -> dict[str, Any]:
        """As `z=` or `w=`. A single component that is left out takes the rest."""
        for key in self._fractions.keys() & {"z", "w"}:
            shares = self.shares(key, eos, point)
            others, rest = [name for name in eos.names if name not in shares], 1 - sum(shares.values())
            if len(others) == 1 and rest >= 0:
                shares[others[0]] = rest
            elif others and abs(rest) > _ROUNDING:
                raise InputError(f"{key} sums to {1 - rest:.6g} without {', '.join(others)}; give every fraction.")
            return {key: shares}
        return {}

    def abscissa(self, eos: EOS, point: int) -> tuple[str, Quantity]:
        """What a plot shows the point against: a composition if that varies, and else the first condition that does."""
        for key, table in self._fractions.items():
            if key != "y" and any(np.ptp(column) for column in table.values()):
                name, share = next(iter(self.shares(key, eos, point).items()))
                return f"{key}[{name}]", share
        observed = {observation.quantity for observation in self.observations(eos, point)}
        conditions = [key for key in self.dimensions if key in self.columns and key not in observed]
        key = next((key for key in conditions if np.ptp(self.columns[key])), conditions[0])
        return key, self.at(key, point)

    @abstractmethod
    def observations(self, eos: EOS, point: int) -> list[Observation]:
        """What was measured at a point."""

    @abstractmethod
    def predict(self, eos: EOS, point: int, keys: Keys) -> list[Prediction]:
        """The model's value for each observation."""


def _fraction_column(key: str, shares: Any) -> Vector:
    """A vapor that was not analysed is None, and becomes NaN."""
    if key == "y" and isinstance(shares, list):
        return np.array([np.nan if y is None else to_internal(y, "dimensionless", key) for y in shares])
    return np.array(to_internal(shares, "dimensionless", key), ndmin=1)


def _checked_fractions(key: str, given: Any) -> dict[str | int, Vector]:
    """By name or by place. A list is one composition, and a list of lists has a row for each point."""
    if type(given) is list and given and all(is_pandas(row) or isinstance(row, Mapping) for row in given):
        listed = [unwrapped(row, key) for row in given]
        if all(isinstance(row, Mapping) for row in listed):
            given = {owner: [row.get(owner, 0.0) for row in listed] for row in listed for owner in row}
    if not isinstance(given := unwrapped(given, key), Mapping):
        rows = np.atleast_2d(to_internal(given, "dimensionless", key))
        if rows.ndim != 2 or rows.shape[1] < 2:
            raise InputError(f"{key} needs a fraction of each component, or fractions by name: {{'ethanol': [...]}}.")
        given = dict(enumerate(rows.T))
    table = {owner: _fraction_column(key, shares) for owner, shares in given.items()}
    if not table or any(c.ndim != 1 or not len(c) or (c < 0).any() for c in table.values()):
        raise InputError(f"{key} must hold fractions, none of them negative.")
    if len({len(column) for column in table.values()} - {1}) > 1:
        raise InputError(f"the fractions in {key} must have one length.")
    return table
