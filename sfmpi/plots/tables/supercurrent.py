"""The table of ``sfmpi josephson``: I(φ), and I_c against what was swept with the 0 and π states marked."""

from dataclasses import replace
from functools import partial

import numpy as np
from matplotlib.ticker import LogLocator

from sfmpi.arrays import Array
from sfmpi.errors import InputError
from sfmpi.plots.kit import curves, style
from sfmpi.plots.kit.sheet import Panel, Sheet
from sfmpi.plots.kit.table import Table
from sfmpi.plots.tables import smooth_currents
from sfmpi.quantities.zero_pi import Passage
from sfmpi.storage.point_table import TRANSITION_KIND

_VALUE = "critical_current"
_GROUND = "ground_phase"
_FLOOR = "current_error"  # for a point below the rounding floor, it is that floor
_TITLES = {_VALUE: "critical current", "icrn": "critical current × normal resistance"}
_OTHER = "other ground phase"
_MARKERS = {"0 state": ("o", "black"), "π state": ("s", "white"), _OTHER: ("D", "0.7")}  # the shape and its fill
_SAME_PHASE = 1.0  # degrees; a ground state this near to 0 or 180 is marked as that
_WIDEST_LINEAR = 20.0  # a larger ratio of I_c hides the small lobes on a linear axis
_WIDEST_PLAIN = 300.0  # a log axis of a smaller ratio has too few powers of ten to be read by them alone
_DEEPEST_DIP = 30.0  # a node that lies further below all points runs off the log axis, and does not squeeze them
_VANISHING = 1e-9  # of the largest I_c; where no error is stated, less is taken for rounding


def draw(sheet: Sheet, table: Table) -> None:
    keys = table.swept
    points = table.firsts(keys)
    if "phase" in table and "current" in table:
        table = table.adding(current=replace(table.columns["current"], quantity="supercurrent"))
        panel = curves.family(
            sheet, "current–phase relation", table, "phase", "current", smooth=smooth_currents.current_phase
        )
        drawn = np.concatenate([line.get_xdata() for line in panel.lines])
        replace(table.columns["phase"], values=drawn).name(panel.xaxis)
        panel.zero_line()
        if not keys:
            _describe(panel, points, drawn.min())
            return
    elif not keys:
        raise InputError("this table has no columns phase and current, and nothing in it was swept")
    x = keys[0]
    for y in _TITLES:
        if y in table:
            _against(sheet, points, x, y)
    if len(keys) == 2 and points.can_map(*keys):
        y = keys[1]
        norm = "log" if _decay(points, x, _VALUE) > _WIDEST_LINEAR else "linear"
        panel = curves.colour_map(sheet, _TITLES[_VALUE], points, x, y, _VALUE, norm=norm)
        _mark_states(panel, points, x, y)
        faint = points.rows(_is_faint(points))
        curves.mark(panel, faint[x], faint[y], "below rounding", "v", "white")
    if _OTHER in _states(points):  # the phase jumps and wraps round, so no line joins the points
        panel = curves.family(sheet, "ground state", points.rows(_flows(points)), x, _GROUND)
        for line in panel.lines:
            line.set(linestyle="none", marker="o", markersize=3)


def _flows(points: Table) -> Array:
    """Say of each point whether it has a current, and so a ground state and a logarithm."""
    rounding = _VANISHING * np.nan_to_num(points[_VALUE]).max()
    return points[_VALUE] > np.where(np.isnan(points.get(_FLOOR)), rounding, 0)


def _is_faint(points: Table) -> Array:
    """Say of each point whether all that is known of its current is that it lies below the rounding floor."""
    return (points[_VALUE] == 0) & (points.get(_FLOOR) > 0)


def _states(points: Table) -> Array:
    """Name each point's ground state. One with no current has none."""
    phase = np.where(_flows(points), points.get(_GROUND), np.nan)
    from_zero = np.abs((phase + 180) % 360 - 180)
    cases = [from_zero <= _SAME_PHASE, from_zero >= 180 - _SAME_PHASE, np.isfinite(from_zero)]
    return np.select(cases, list(_MARKERS), "")


def _mark_states(panel: Panel, points: Table, x: str, y: str) -> None:
    for state, (marker, fill) in _MARKERS.items():
        chosen = _states(points) == state
        curves.mark(panel, points[x][chosen], points[y][chosen], state, marker, fill)


def _decay(points: Table, x: str, y: str) -> float:
    """Return the ratio of the largest value to the smallest, or 1 if the current passes through 0 instead of decaying.

    It does that against an angle, and wherever it vanishes with no floor to stand for it.
    """
    flows = _flows(points)
    vanishes = np.isfinite(points[_VALUE]) & ~flows & ~_is_faint(points)
    values = points[y][flows & (points[y] > 0)]
    if points.columns[x].is_angle or vanishes.any() or not len(values):
        return 1.0
    return values.max() / values.min()


def _against(sheet: Sheet, points: Table, x: str, y: str) -> None:
    """Draw I_c or I_c R_N. Only I_c has a floor, so a faint point's I_c R_N is marked at 0, or on the lower edge."""
    decay = _decay(points, x, y)
    is_logarithmic = decay > _WIDEST_LINEAR
    smooth = partial(smooth_currents.critical_current, key=x, column=y, is_logarithmic=is_logarithmic)
    panel = curves.family(sheet, _TITLES[y], points, x, y, smooth=smooth)
    _mark_states(panel, points, x, y)
    places, _ = smooth_currents.located(points.rows(points.get(TRANSITION_KIND, "").astype(str) != Passage.PHI0), x)
    for index, place in enumerate(places):
        panel.axvline(place, linestyle=":", label=None if index else "0–π transition", **style.GUIDE)
    faint = points.rows(_is_faint(points))
    if y == _VALUE:
        curves.mark(panel, faint[x], faint.get(_FLOOR), "upper limit", "v", "white")
    else:
        transform = panel.get_xaxis_transform() if is_logarithmic else panel.transData
        curves.mark(panel, faint[x], faint[y], "below rounding", "v", "white", transform=transform, clip_on=False)
    panel.lowest_logarithm = min([*points[y][points[y] > 0], *faint.get(_FLOOR)], default=0) / _DEEPEST_DIP
    if not is_logarithmic:
        panel.zero_line()
        return
    panel.set_scale("log")
    if decay < _WIDEST_PLAIN and not len(faint) and panel.dataLim.minposy >= panel.lowest_logarithm:
        panel.yaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), major_formatter="{x:g}", minor_formatter="")


def _describe(panel: Panel, point: Table, first_phase: float) -> None:
    """Add a lone junction's critical current, or its upper limit, and its ground state to its I(φ)."""
    unit = point.columns[_VALUE].unit
    symbol = "$I_c/A$" if unit else "$I_c$"
    if _is_faint(point)[0]:
        level = point[_FLOOR][0]
        label = f"{symbol} < {level:.2g} {unit}".strip()
    else:
        level = point[_VALUE][0]
        label = f"{symbol} = {level:.4g} {unit}".strip()
        if "icrn" in point:
            label += f", {point.columns['icrn'].setting()}"
    panel.axhline(level, linestyle="--", label=label, **style.GUIDE)
    if state := _states(point)[0]:
        start = first_phase - _SAME_PHASE  # of the turn that is drawn
        phase = start + (point[_GROUND][0] - start) % 360
        label = f"ground state at {phase:.0f}°"
        if state != _OTHER:
            label += f": a {state}"
        panel.plot(phase, 0, "o", color="black", markerfacecolor="white", label=label)
