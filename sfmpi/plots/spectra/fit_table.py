"""The results of spectra that were fitted apart, against the temperature, the field, or the barrier."""

from typing import Any

import numpy as np

from sfmpi.arrays import Array
from sfmpi.fitting.spectra.table import FitTable
from sfmpi.measured.conditions.names import base_of
from sfmpi.model.diffusive import BOHR_MAGNETON
from sfmpi.plots.kit import style
from sfmpi.plots.kit.sheet import Panel, Sheet

Columns = dict[str, Array]

_HELD = 0.05  # a temperature or a field that varies by less than this share was meant to be constant
_HIGHEST_LINEAR = 3.0  # of Z: a tunnel junction among the contacts would squeeze the others into a corner
_TICKS = (0, 0.5, 1, 3, 10, 30, 100)
_LABELS = {"kelvin": "temperature (K)", "barrier": "barrier Z", "number": "spectrum, in the order given"}
_SAMPLES = 201
_GREY = style.COLOURS[-1]
_LIGHT_BLUE = style.COLOURS[5]


def fit_table_figure(table: FitTable) -> Sheet:
    columns = table.columns()
    columns["number"] = np.arange(1, len(table.rows) + 1)
    columns["tesla"] = np.array(table.tesla or [np.nan] * len(table.rows))
    columns = _rows(columns, columns["error"] == "")
    along = _stepped(columns, table)
    sheet = Sheet()
    first = sheet.panel(legend="above", ylabel="Δ(T) (meV)")
    _points(first, columns, along, [name for name in columns if name.endswith("_at_temperature")])
    if "splitting" in columns:
        _splittings(sheet.panel(legend="above", ylabel="splitting h (meV)"), columns, along)
    if np.any(columns["polarisation_low"] < columns["polarisation_high"]):
        lowest = -1 if np.any(columns["polarisation_low"] < 0) else 0
        _polarisations(sheet.panel(legend="above", ylabel="polarisation P", ylim=(lowest, 1)), columns, along)
    else:
        _points(sheet.panel(legend="above", ylabel="broadening (meV)"), columns, along, ["broadening"])
    highest = columns["barrier_high"].max()
    for panel in sheet.panels:
        panel.set_xlabel(_LABELS.get(along, along), parse_math=False)
        if along == "barrier" and highest > _HIGHEST_LINEAR:
            panel.set_xscale("symlog", linthresh=1)
            panel.set_xticks(_TICKS, list(map(str, _TICKS)))
            panel.set_xlim(0, 1.2 * highest)
        if along == "number":
            panel.locator_params("x", integer=True)
        panel.set_xlim(first.get_xlim())
    return sheet.arranged()


def _rows(columns: Columns, chosen: Array) -> Columns:
    return {name: values[chosen] for name, values in columns.items()}


def _stepped(columns: Columns, table: FitTable) -> str:
    """Name the condition that takes the most values, or if all were held the barrier, which a tunnel junction lacks.

    In a map, whose rows are set points, even the finest step counts, and that of a setting before the temperature's.
    """
    known = {name: np.unique(columns[name][np.isfinite(columns[name])]) for name in ("kelvin", *table.settings)}
    stepped = [name for name, values in known.items() if len(values) > 1]
    if varied := [name for name in stepped if np.ptp(known[name]) > _HELD * np.abs(known[name]).max()]:
        return max(varied, key=lambda name: len(known[name]))
    if stepped and table.has_set_points:
        return min(stepped, key=lambda name: name == "kelvin")
    return "barrier" if np.ptp([columns["barrier_low"], columns["barrier_high"]]) else "number"


def _reach(columns: Columns, name: str) -> Array:
    """Return how far each interval reaches below and above its value."""
    return np.abs([columns[f"{name}_low"], columns[f"{name}_high"]] - columns[name])


def _points(panel: Panel, columns: Columns, along: str, names: list[str]) -> None:
    def draw(name: str, chosen: Array, **look: Any) -> None:
        if chosen.any():
            rows = _rows(columns, chosen)
            sideways = _reach(rows, along) if along == "barrier" else None
            panel.errorbar(rows[along], rows[name], _reach(rows, name), sideways, "o", ms=4, elinewidth=1, **look)

    for colour, name in zip(style.COLOURS, names, strict=False):
        words = name.removesuffix("_at_temperature").replace("_", " ")
        draw(name, columns["quotable"], color=colour, label=f"{words}, 95%")
        failure = "no model is adequate" if name == names[0] else None
        draw(name, ~columns["quotable"], color=_GREY, mfc="w", label=failure)
    panel.set_ylim(0, 1.08 * panel.get_ylim()[1])


def _splittings(panel: Panel, columns: Columns, along: str) -> None:
    """Draw them beside the Zeeman energy of the field. What they have beyond it is an exchange field."""
    order = columns[along].argsort()
    places = columns[along][order]
    tesla = columns["tesla"][order]
    label = r"$\mu_\mathrm{B}|B|$"
    if base_of(along) == "T" and np.isnan(tesla).any():
        tesla = places
        label += ", if B is in T"
    if np.isfinite(tesla).all():
        fine = np.linspace(places[0], places[-1], _SAMPLES)
        panel.plot(fine, BOHR_MAGNETON * abs(np.interp(fine, places, tesla)), "k--", linewidth=1, label=label)
    _points(panel, columns, along, ["splitting"])


def _polarisations(panel: Panel, columns: Columns, along: str) -> None:
    def draw(name: str, chosen: Array, **look: Any) -> None:
        if chosen.any():
            rows = _rows(columns, chosen)
            panel.vlines(rows[along], rows[f"{name}_low"], rows[f"{name}_high"], **look)

    established = columns["established"]
    draw("polarisation", established, color=_LIGHT_BLUE, linewidth=5, label="may be claimed")
    draw("without_rivals", established, color="k", linewidth=1, label="without rivals")
    draw("polarisation", ~established, color=_GREY, linestyle=":", label="not established")
    panel.plot(columns[along], columns["polarisation"], "o", color="k", ms=3)
