"""Panels of a table's columns against what was swept: a family of curves, or a map."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

from sfmpi.arrays import Array
from sfmpi.plots.kit import style
from sfmpi.plots.kit.column import Column
from sfmpi.plots.kit.sheet import Panel, Sheet
from sfmpi.plots.kit.table import Table, changes

Curve = tuple[Array, Array]

_MOST_FOLLOWERS = 2  # named on an axis; more would run past the panel


def family(
    sheet: Sheet,
    title: str,
    table: Table,
    x: str,
    y: str,
    *more: str,
    smooth: Callable[[Table], Curve | None] | None = None,
) -> Panel:
    """Draw y against x, with a curve for each combination of the other swept keys and of any ``more``.

    Too many curves for a legend get a colour bar. No curve runs from one layer to another. An infinite x is a level.
    ``smooth`` may give a finer curve for the rows of one, which has their x among its own.
    """
    panel = sheet.panel(title)
    keys = [key for key in table.swept if x not in (key, *table.followers[key])] + list(more)
    named = [table.columns[other] for key in keys for other in (key, *_unequal(table, key)[:_MOST_FOLLOWERS])]
    groups = [rows[np.argsort(table[x][rows], kind="stable")] for rows in table.groups(keys)]
    across = table.columns[x]
    layers = table.get("layer", "")
    scale = None
    if len(groups) > style.MOST_NAMED and named[0].is_finite:
        scale = ScalarMappable(Normalize(named[0].values.min(), named[0].values.max()), style.COLOUR_MAP)
        panel.colour_bar = (scale, _with_followers(table, keys[0]))
    for index, rows in enumerate(groups):
        look = style.line(index, len(groups))
        if scale:
            look |= {"color": scale.to_rgba(named[0].values[rows[0]]), "marker": None}
        else:
            look["label"] = ", ".join(column.setting(rows[0]) for column in named)
        if across.is_text:
            look["linestyle"] = "none"
        if smooth and (finer := smooth(table.rows(rows))):
            places = np.flatnonzero(np.isin(finer[0], table[x][rows])).tolist()
            look = {"marker": panel.marker_for(len(rows)), "markevery": places} | look
            panel.curve(finer[0], finer[1], **look)
        else:
            gaps = changes(layers[rows])
            panel.curve(np.insert(table[x][rows], gaps, np.nan), np.insert(table[y][rows], gaps, np.nan), **look)
        if table[x][rows[-1]] == np.inf:
            label = across.setting(rows[-1]) if index == 0 else None
            panel.axhline(table[y][rows[-1]], color=look["color"], linewidth=0.7, linestyle=":", label=label)
    panel.name_axes(_with_followers(table, x), table.columns[y])
    return panel


def colour_map(sheet: Sheet, title: str, table: Table, x: str, y: str, key: str, **look: Any) -> Panel:
    """Colour a cell for each row by the value of a key. Combinations that were not solved stay blank."""
    xs, across = np.unique(table[x], return_inverse=True)
    ys, up = np.unique(table[y], return_inverse=True)
    values = np.full((len(ys), len(xs)), np.nan)
    values[up, across] = table[key]
    panel = sheet.panel(title)
    panel.colour(xs, ys, replace(table.columns[key], values=values), shading="nearest", **look)
    panel.name_axes(_with_followers(table, x), _with_followers(table, y))
    return panel


def mark(panel: Panel, x: Array, y: Array, label: str, marker: str, fill: str, **look: Any) -> None:
    """Put a symbol on some points, if there are any."""
    if len(x):
        panel.plot(x, y, marker, label=label, markersize=4.5, mew=0.8, color="black", markerfacecolor=fill, **look)


def _unequal(table: Table, key: str) -> list[str]:
    """List the parameters that move along with a key, and do not have its values."""
    return [other for other in table.followers.get(key, []) if not np.array_equal(table[other], table[key])]


def _with_followers(table: Table, key: str) -> Column:
    """Return a column whose axis also names the parameters that move along with it."""
    symbols = [table.columns[other].symbol for other in table.followers.get(key, [])]
    if not symbols:
        return table.columns[key]
    if len(symbols) > _MOST_FOLLOWERS:
        symbols[_MOST_FOLLOWERS:] = ["…"]
    relation = "swept with" if _unequal(table, key) else "equal to"
    return replace(table.columns[key], remark=f"\n{relation} {', '.join(symbols)}")
