"""What a fit of a stack returns."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from sfmpi.arrays import Array
from sfmpi.fitting.tables.combinations import Combination
from sfmpi.fitting.wording import listed
from sfmpi.model.stack import Stack
from sfmpi.results.sample_sheet import sample_sheet
from sfmpi.results.text import aligned

_SYMBOLS = {"critical_temperature": "T_c", "critical_current": "I_c", "icrn": "I_c R_N"}
_FEWEST_DIGITS = 3
_MOST_DIGITS = 8
_ERROR_DIGITS = 2  # of an interval's half width, which sets the digits of its three numbers


@dataclass(frozen=True)
class Estimate:
    """A best value and its 95% interval. The unit is empty for a number in the model's units, or with none."""

    value: float
    low: float
    high: float
    unit: str

    def worded(self, number: float) -> str:
        """Write a number with the digits that the interval warrants."""
        half = min(filter(None, (self.value - self.low, self.high - self.value)), default=0)
        digits = _FEWEST_DIGITS
        if half and number:
            digits = int(np.floor(np.log10(abs(number))) - np.floor(np.log10(half))) + _ERROR_DIGITS
        return f"{float(f'{number:.{np.clip(digits, _FEWEST_DIGITS, _MOST_DIGITS)}g}'):.{_MOST_DIGITS}g}"


@dataclass(frozen=True, eq=False)
class Curve:
    """The fitted model along a table's first key, for some of its ``rows``, which share the other keys."""

    rows: Array
    x: Array
    y: Array


@dataclass(frozen=True, eq=False)
class TableFit:
    """One table and the fit to it, with the rows in ascending order.

    Attributes
    ----------
    x, x_units
        The values and the unit of each key that varies.
    y, unit
        What was measured, and the unit of ``data``, ``errors`` and ``model``: K, A, A/um^2, mV, or the model's.
    is_upper_bound, lines
        For each row, whether it is only a bound, and its line in the file.
    residuals, rms
        Data less model: of T_c in its unit, or of the logarithm of a current.
    flaw
        How the model fails to describe the table. It is empty if the fit is ``adequate``.
    notes
        What was decided in reading the table.
    stack, toml
        The fitted stack, less any dead layer; and the text of a file that sweeps it over the rows.
    """

    name: str
    x: dict[str, Array]
    x_units: dict[str, str]
    y: str
    unit: str
    data: Array
    errors: Array | None
    is_upper_bound: Array
    lines: Array
    model: Array
    residuals: Array
    rms: float
    flaw: str
    notes: tuple[str, ...]
    stack: Stack
    toml: str
    curves: Callable[[], list[Curve]] = field(repr=False)

    @property
    def adequate(self) -> bool:
        return not self.flaw

    @property
    def is_current(self) -> bool:
        return self.y != "critical_temperature"

    @property
    def scatter(self) -> str:
        if self.is_current:
            return f"{self.rms:.2g} in ln {_SYMBOLS[self.y]}"
        return f"{self.rms:.2g} {self.unit or 'Δ0'}"

    def as_dict(self) -> dict[str, Any]:
        arrays = {
            name: getattr(self, name) for name in ("data", "errors", "is_upper_bound", "lines", "model", "residuals")
        }
        found = {name: getattr(self, name) for name in ("name", "y", "unit", "x_units", "rms", "adequate", "notes")}
        found["x"] = {name: values.tolist() for name, values in self.x.items()}
        return found | {name: values.tolist() for name, values in arrays.items() if values is not None}


@dataclass(frozen=True, eq=False, repr=False)
class StackFit:
    """A stack fitted to measured tables. It prints as `sfmpi fit-stack` does, and ``sfmpi.plot`` draws it.

    Attributes
    ----------
    parameters
        For each free key its ``value``, the ``low`` and ``high`` ends of its 95% interval, and their ``unit``.
        An interval spans the ``alternatives`` too.
    correlation
        The matrix of the parameters, in their order, at the best fit.
    alternatives
        The values at each other minimum that fits as well, best first.
    combinations
        What the data determine of parameters that they cannot separate: each has a ``formula``, a ``value``,
        a ``low`` and a ``high``.
    tables
        For each table its ``x``, ``data``, ``model``, ``residuals``, ``rms``, ``adequate``, ``stack`` and ``toml``.
    warnings
        About the fit, and from the model at the best fit.
    """

    parameters: dict[str, Estimate]
    correlation: Array
    alternatives: list[dict[str, float]]
    combinations: list[Combination]
    tables: list[TableFit]
    warnings: tuple[str, ...]

    @property
    def adequate(self) -> bool:
        """Whether the model describes every table. With no stated errors, that says only that no trend shows."""
        return all(table.adequate for table in self.tables)

    @property
    def rms(self) -> float:
        """Of the first table's residuals."""
        return self.tables[0].rms

    @property
    def stack(self) -> Stack:
        """The fitted stack of the first table."""
        return self.tables[0].stack

    @property
    def headline(self) -> str:
        if len(self.tables) == 1:
            [table] = self.tables
            if table.flaw:
                return f"The fit is not adequate: {table.flaw}. The rms is {table.scatter}."
            text = f"The fit is adequate: the residuals show no clear trend, and their rms is {table.scatter}."
        elif self.adequate:
            scatters = listed(table.scatter for table in self.tables)
            text = f"The fit is adequate: no table shows a clear trend. The rms is {scatters}."
        else:
            flaws = [f"in {table.name}, {table.flaw}" for table in self.tables if table.flaw]
            return f"The fit is not adequate: {'; '.join(flaws)}."
        if self.combinations:
            names = dict.fromkeys(name for found in self.combinations for name in found.parameters)
            text += f" But the data cannot separate {listed(names)}."
        elif self.alternatives:
            text += " But it is not the only one."
        return text

    def as_dict(self) -> dict[str, Any]:
        """Return what ``--json`` writes."""
        return {
            "parameters": {name: asdict(found) for name, found in self.parameters.items()},
            "rms": self.rms,
            "adequate": self.adequate,
            "correlation": self.correlation.tolist(),
            "warnings": list(self.warnings),
            "alternatives": self.alternatives,
            "combinations": list(map(asdict, self.combinations)),
            "tables": [table.as_dict() for table in self.tables],
        }

    def __repr__(self) -> str:
        estimates = self.parameters.values()
        columns = {
            "parameter": list(self.parameters),
            "value": [found.worded(found.value) for found in estimates],
            "95% interval": [f"{found.worded(found.low)} to {found.worded(found.high)}" for found in estimates],
            "unit": [found.unit for found in estimates],
        }
        for number, values in enumerate(self.alternatives, 2):
            columns[f"minimum {number}"] = [f"{value:.4g}" for value in values.values()]
        parts = [self.headline, aligned(columns)]
        for found in self.combinations:
            parts.append(f"determined: {found.formula} = {found.value:.4g}, from {found.low:.4g} to {found.high:.4g}")
        for stack in dict.fromkeys(table.stack for table in self.tables):
            if stack.is_diffusive:
                parts.append(f"at the best fit:\n{sample_sheet(stack)}")
        return "\n\n".join(parts)
