"""The fits of many spectra, each apart, as one table."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from sfmpi.arrays import Array
from sfmpi.fitting.spectra import report
from sfmpi.fitting.spectra.outcome import Fit
from sfmpi.fitting.wording import percent
from sfmpi.inference.unknowns import Interval

Row = dict[str, Any]

_UNKNOWN = Interval(math.nan, math.nan, math.nan)


def _cells(intervals: dict[str, Interval]) -> Row:
    row: Row = {}
    for name, interval in intervals.items():
        row |= {name: interval.value, f"{name}_low": interval.low, f"{name}_high": interval.high}
    return row


EMPTY_ROW = (
    _cells(dict.fromkeys(("gap_at_temperature", "gap", "broadening", "barrier", "polarisation"), _UNKNOWN))
    | dict.fromkeys(("without_rivals_low", "without_rivals_high", "rms"), math.nan)
    | {"established": False, "adequate": False, "quotable": False, "misfit": math.nan}
    | dict.fromkeys(("model", "rivals", "warnings", "error"), "")
)
"""The columns that every table has, in their order."""


def fitted_row(found: Fit) -> Row:
    """Return the quoted model's values. The intervals of the gap, the broadening and P span the trusted models.

    P has a value only if the data show one, so that a column of them holds no false magnet.
    """
    model = found.models[found.quoted]
    spectrum = model.spectra[0]
    overall = found.polarisation or _UNKNOWN
    alone = found.without_rivals or _UNKNOWN
    is_shown = found.established and model.is_polarisation and (not overall.low <= 0 <= overall.high or found.gap_alone)
    intervals = {p.alias or p.name: one for p, one in model.intervals.items() if p.free or p.name in model.results}
    intervals |= spectrum.own
    intervals |= {
        "gap_at_temperature": found.measured_gap(),
        "gap": found.spanned_shared("gap"),
        "broadening": found.spanned_shared("broadening"),
        "barrier": spectrum.barrier,
        "polarisation": Interval(model.polarisation.value if is_shown else math.nan, overall.low, overall.high),
    }
    others = {
        "without_rivals_low": alone.low,
        "without_rivals_high": alone.high,
        "rms": model.rms,
        "established": found.established,
        "adequate": model.adequate,
        "quotable": model.quotable,
        "misfit": model.misfit,
        "model": found.quoted,
        "rivals": " ".join(found.contenders),
        "warnings": " | ".join(found.warnings),
    }
    return EMPTY_ROW | _cells(intervals) | others


@dataclass(frozen=True, eq=False, repr=False)
class FitTable:
    """The result of ``fit`` with ``each=True``. It prints as a short table.

    Attributes
    ----------
    rows
        A dictionary for each spectrum, which ``pandas.DataFrame`` takes. One that failed has the reason in "error".
    fits
        Each one's ``Fit.as_dict()``, or None if it failed.
    settings
        The columns that hold the field, or whatever else a file steps.
    warnings
        Those of all fits, and the errors, each after the name of its spectrum.
    notes
        How the first spectrum was read, and what its fit assumed.
    has_set_points
        Whether the rows are the steps of a map, and not separate contacts.
    tesla
        The field of each row, or NaN where the file does not give it with its unit.
    """

    rows: list[Row]
    fits: list[dict[str, Any] | None]
    settings: tuple[str, ...]
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    has_set_points: bool
    tesla: tuple[float, ...] = ()

    def columns(self) -> dict[str, Array]:
        return {name: np.array([row[name] for row in self.rows]) for name in self.rows[0]}

    def as_dict(self) -> dict[str, Any]:
        """Return everything in types that JSON holds, with None for what is unknown."""
        rows = list(map(_without_nan, self.rows))
        return {"rows": rows, "fits": self.fits, "warnings": list(self.warnings), "notes": list(self.notes)}

    def __repr__(self) -> str:
        third = "splitting" if "splitting" in self.rows[0] else "barrier"
        titles = ["gap at that T (meV)", "broadening (meV)", "splitting (meV)" if third == "splitting" else third]
        lines = [["spectrum", "K", *titles, "P (95%)", "model", "rivals"]]
        for row in self.rows:
            cells = ["failed"] if row["error"] else _results(row, third)
            lines.append([row["spectrum"], f"{row['kelvin']:.4g}", *cells])
        return report.table(lines)


def _without_nan(row: Row) -> Row:
    return {name: None if value != value else value for name, value in row.items()}  # only NaN differs from itself


def _results(row: Row, third: str) -> list[str]:
    def interval(name: str) -> Interval:
        return Interval(row[name], row[f"{name}_low"], row[f"{name}_high"])

    shown = map(interval, ("gap_at_temperature", "broadening", third))
    cells = ["" if math.isnan(one.value) else report.rounded(one) for one in shown]
    polarisation = interval("polarisation")
    claim = report.outwards(polarisation) if row["established"] else "not established"
    if polarisation.low == polarisation.high:
        claim = f"{polarisation.low:g} (fixed)"
    model = row["model"] if row["quotable"] else "none is adequate"
    if row["quotable"] and row["misfit"]:
        model += f", to {percent(row['misfit'])}"
    return [*cells, claim, model, row["rivals"]]
