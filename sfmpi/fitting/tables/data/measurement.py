"""One measured table: what was varied, what was measured, and the values of both."""

from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cached_property

import numpy as np

from sfmpi.arrays import Array, Indices
from sfmpi.model.fields import Rule


class Observable(StrEnum):
    """What a table may hold."""

    CRITICAL_TEMPERATURE = "critical_temperature"
    CRITICAL_CURRENT = "critical_current"
    ICRN = "icrn"

    @property
    def is_current(self) -> bool:
        return self != Observable.CRITICAL_TEMPERATURE

    @property
    def symbol(self) -> str:
        return {"critical_temperature": "T_c", "critical_current": "I_c", "icrn": "I_c R_N"}[self]


AMPERES = "A"
"""The unit of a current through the whole junction. The model gives one for each µm², so this needs an area."""


@dataclass(frozen=True)
class Key:
    """One number of a stack, or several that are tied together.

    Attributes
    ----------
    label
        As the user wrote it.
    names
        Each of the numbers, with a layer's as NAME.KEY.
    unit
        Of its values. It is empty if they are in the model's units, or have none.
    """

    label: str
    names: tuple[str, ...]
    rule: Rule
    unit: str = ""

    @property
    def is_thickness(self) -> bool:
        return all(name.endswith(".thickness") for name in self.names)

    def written(self, number: float) -> float | str:
        """Return a value as a TOML file would have it."""
        if self.rule.whole and number == round(number):
            return round(number)
        return f"{number:.12g} {self.unit}" if self.unit else float(f"{number:.12g}")


@dataclass(frozen=True, eq=False)
class Measurement:
    """The rows ascend in the first key, within each group of rows that share the other keys.

    Attributes
    ----------
    keys, x
        What was varied, and its values as (row, key).
    y, unit
        What was measured: in K, A, A/um^2 or mV, or with no unit in the model's.
    errors
        The standard errors of y, if they are stated.
    is_bound
        Whether a row's y is only an upper bound.
    lines
        The line of the file that each row is from.
    notes, warnings
        What the reading has decided, and what it doubts.
    """

    name: str
    keys: tuple[Key, ...]
    x: Array
    observable: Observable
    y: Array
    unit: str
    errors: Array | None
    is_bound: Array
    lines: Indices
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.y)

    def only(self, rows: Indices) -> "Measurement":
        errors = None if self.errors is None else self.errors[rows]
        return replace(
            self, x=self.x[rows], y=self.y[rows], errors=errors, is_bound=self.is_bound[rows], lines=self.lines[rows]
        )

    def ordered(self) -> "Measurement":
        """Put the key with the most values first, and sort the rows."""
        columns = np.argsort([-len(set(column)) for column in self.x.T], kind="stable")
        turned = replace(self, keys=tuple(self.keys[column] for column in columns), x=self.x[:, columns])
        return turned.only(np.lexsort(turned.x.T))

    @cached_property
    def groups(self) -> list[Indices]:
        """The rows of each curve, along which only the first key changes."""
        changes = np.diff(self.x[:, 1:], axis=0).any(axis=1)
        return np.split(np.arange(len(self)), np.flatnonzero(changes) + 1)

    @cached_property
    def is_repeat(self) -> Array:
        """Whether a row has the very numbers of an earlier one."""
        _, firsts = np.unique(np.column_stack([self.x, self.y]), axis=0, return_index=True)
        return ~np.isin(np.arange(len(self)), firsts)
