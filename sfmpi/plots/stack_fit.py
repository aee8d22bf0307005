"""Each measured table with the fitted curve, and its residuals below."""

from typing import Any

import numpy as np

from sfmpi.arrays import Array
from sfmpi.fitting.tables.outcome import StackFit, TableFit
from sfmpi.plots.kit import style
from sfmpi.plots.kit.column import Column
from sfmpi.plots.kit.sheet import PANEL_WIDTH, Panel, Sheet

_HEIGHTS = (3.0, 1.1)  # inches, of the data and of the residuals
_PREFIXES = ("", "m", "µ", "n", "p")
_UNITS = {"uohm cm": "µΩ cm", "cm^2/s": "cm²/s", "fohm m^2": "fΩ m²", "A/um^2": "A/µm²", "um^2": "µm²", "deg": ""}
_SYMBOLS = {"critical_temperature": "T_c", "critical_current": "I_c", "icrn": "I_cR_N"}
_BELOW_DATA = 5.0  # a logarithmic axis ends this factor below the lowest row, however deep a node is


def stack_fit_figure(found: StackFit) -> Sheet:
    sheet = Sheet()
    count = len(found.tables)
    cells = sheet.add_gridspec(2, count, height_ratios=_HEIGHTS, hspace=0)
    for index, table in enumerate(found.tables):
        top = sheet.panel("" if table.adequate else "the fit is not adequate", "inside")
        bottom = sheet.panel(legend="nowhere", sharex=top)
        top.set_subplotspec(cells[0, index])
        bottom.set_subplotspec(cells[1, index])
        _draw(table, top, bottom)
        top.add_legend()
    sheet.set_size_inches(count * PANEL_WIDTH, sum(_HEIGHTS))
    sheet.align_ylabels()
    return sheet


def _key_column(table: TableFit, key: str) -> Column:
    unit = table.x_units[key]
    return Column(key, table.x[key], _UNITS.get(unit, unit))


def _y_axis(table: TableFit) -> tuple[float, str]:
    """Return the factor that puts a current into a handy unit, and the label."""
    if table.unit not in ("A", "mV"):
        return 1.0, Column(table.y, table.data, _UNITS.get(table.unit, table.unit)).label
    base = 1e-3 if table.unit == "mV" else 1.0
    steps = int(np.clip(np.ceil(-np.log10(base * np.median(table.data)) / 3), 0, len(_PREFIXES) - 1))
    return base * 1e3**steps, f"${_SYMBOLS[table.y]}$ ({_PREFIXES[steps]}{table.unit[-1]})"


def _draw(table: TableFit, top: Panel, bottom: Panel) -> None:
    first, *others = (_key_column(table, key) for key in table.x)
    factor, label = _y_axis(table)
    curves = table.curves()
    is_named = bool(others) and len(curves) <= style.MOST_NAMED
    lone = np.arange(len(table.data))
    for index, curve in enumerate(curves):
        look = style.line(index, len(curves))
        look["linestyle"] = "-"
        name = ", ".join(column.setting(curve.rows[0]) for column in others) if is_named else ""
        top.plot(curve.x, factor * curve.y, label=name if others else "fit", **look)
        _rows(table, curve.rows, factor, (top, bottom), look["color"] if others else "k")
        lone = np.setdiff1d(lone, curve.rows)
    if lone.size:  # rows that share their other keys with no other row
        top.plot(first.values[lone], factor * table.model[lone], "_", color=style.COLOURS[0], markersize=9, label="fit")
        _rows(table, lone, factor, (top, bottom), "k")

    if table.is_current:
        top.is_scalable = True
        top.lowest_logarithm = factor * table.data.min() / _BELOW_DATA
        top.set_scale("log")
        bottom.set_ylabel("ln(data/fit)")
    else:
        top.ticklabel_format(axis="y", useOffset=False)
        bottom.set_ylabel(f"data − fit ({table.unit})" if table.unit else "data − fit")
    top.set_ylabel(label)
    top.tick_params(labelbottom=False)
    first.name(bottom.xaxis)
    bottom.zero_line()
    reach = max(map(abs, bottom.get_ylim()))
    bottom.set_ylim(-1.15 * reach, 1.15 * reach)


def _rows(table: TableFit, rows: Array, factor: float, panels: tuple[Panel, Panel], colour: Any) -> None:
    top, bottom = panels
    x = next(iter(table.x.values()))
    is_alone = len(table.x) == 1
    look: dict[str, Any] = {"color": colour, "markersize": 4, "markerfacecolor": "w", "linestyle": "", "zorder": 3}
    values = rows[~table.is_upper_bound[rows]]
    errors = None if table.errors is None else factor * table.errors[values]
    top.errorbar(x[values], factor * table.data[values], errors, marker="o", label="data" if is_alone else "", **look)
    if table.errors is not None:
        errors = table.errors[values] / table.data[values] if table.is_current else table.errors[values]
    bottom.errorbar(x[values], table.residuals[values], errors, marker="o", **look)
    bounds = rows[table.is_upper_bound[rows]]
    if bounds.size:
        top.plot(x[bounds], factor * table.data[bounds], marker="v", label="upper bound" if is_alone else "", **look)
        bottom.plot(x[bounds], table.residuals[bounds], marker="v", **look)
