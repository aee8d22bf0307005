"""Which column of a table is which, and in what unit."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice, product

from sfmpi.errors import InputError
from sfmpi.fitting.tables.data import column_units
from sfmpi.fitting.tables.data.column_units import MODEL, Conversion
from sfmpi.fitting.tables.data.measurement import Observable
from sfmpi.measured.messages import option
from sfmpi.measured.notes import note
from sfmpi.measured.tables.names import BRACKETS
from sfmpi.measured.tables.table import Column, Table
from sfmpi.model.units import ANGLE, Kind

_EXAMPLES = {Observable.CRITICAL_TEMPERATURE: "K", Observable.CRITICAL_CURRENT: "uA", Observable.ICRN: "uV"}


@dataclass(frozen=True)
class Role:
    """What a column is read for: a key or an observable of this ``name``, with a unit that suits ``wanted``.

    A plain number is in the model's units if the stack is clean, and must be if it has no real units.
    """

    name: str
    wanted: Kind | Observable | None
    is_clean: bool
    has_real_units: bool

    @property
    def example(self) -> str:
        if isinstance(self.wanted, Kind):
            return self.wanted.unit
        return _EXAMPLES[self.wanted] if self.wanted else MODEL

    def stated(self, column: Column) -> Conversion | None:
        """Return the conversion by the column's name, if that settles it."""
        if self.wanted is None:
            return None if column.unit or "%" in column.name else Conversion("")
        if found := column_units.stated(column.name, self.wanted):
            return found
        is_ours = column.name == self.name  # as sfmpi's own tables have it
        if self.wanted == ANGLE:
            return Conversion(ANGLE.unit) if is_ours else None
        if not self.is_clean or column.unit:
            return None
        return Conversion("") if is_ours or not self.has_real_units else None

    def given(self, label: str) -> Conversion:
        """Return the conversion by a unit that the user gives."""
        if label == MODEL and (self.is_clean or self.wanted is None):
            return Conversion("")
        if self.wanted and (found := column_units.conversion(label, self.wanted)):
            return found
        raise InputError(f"{label!r} of {option('units')} is no unit of {self.name}, as {self.example!r} is")


def chosen(table: Table, roles: Sequence[Role], named: Sequence[int | str], spare: Column | None) -> list[Column]:
    """Return the column of each role. Unless they are ``named``, their units tell them apart, or their order."""
    if named:
        columns = [table.find(name, "columns") for name in named]
        if len(set(columns)) < len(columns):
            raise InputError(f"{option('columns')} names one column twice. {table.listing}.")
        return columns
    numeric = [column for column in table.columns if column.kind != "text" and column.number and column is not spare]
    if len(numeric) < len(roles):
        names = ", ".join(role.name for role in roles)
        raise InputError(f"has {len(numeric)} columns of numbers, and needs one for each of {names}. {table.listing}.")
    in_order = numeric[: len(roles)]
    suited = [_suited(role, numeric) for role in roles]
    ways = list(islice((way for way in product(*suited) if len(set(way)) == len(roles)), 2))
    if len(ways) == 1:
        return list(ways[0])
    return in_order


def _suited(role: Role, columns: list[Column]) -> list[Column]:
    """Return the columns that have the role's own name, or else a unit for it."""
    suited = [column for column in columns if role.stated(column)]
    for column in suited:
        ending = column.name.removeprefix(role.name)
        if ending != column.name and (not ending or ending[1:] == next(column_units.labels_in(ending), None)):
            return [column]
    return suited


def conversions(table: Table, roles: Sequence[Role], columns: list[Column], given: Sequence[str]) -> list[Conversion]:
    """Return that of each column, by the ``given`` units or else by its name."""
    if given:
        return [role.given(label) for role, label in zip(roles, given, strict=True)]
    found = []
    for role, column in zip(roles, columns, strict=True):
        conversion = role.stated(column)
        if conversion is None:
            raise InputError(_unknown_unit(table, roles, role, column))
        if role.wanted and not conversion.unit:
            note(f"column {column} has no unit, and is taken in the model's")
        found.append(conversion)
    return found


def _unknown_unit(table: Table, roles: Sequence[Role], role: Role, column: Column) -> str:
    order = " and then ".join(each.name for each in roles)
    if column.unit:
        return (
            f"column {column} is in {column.unit.label}, which is no unit of {role.name}. "
            f"Name the columns of {order} with {option('columns')}. {table.listing}."
        )
    examples = [each.example for each in roles]
    cause = "no unit that sfmpi knows" if BRACKETS.search(column.name) else "no unit"
    text = (
        f'column {column} states {cause} for {role.name}. Write it in the header, as in "name ({role.example})", '
        f"or give the units of {order}, as in {option('units', examples)}"
    )
    if role.is_clean:
        text += f"; {MODEL!r} stands for the model's unit"
    return text
