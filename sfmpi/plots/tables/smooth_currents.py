"""Smooth curves through a table of supercurrents: I(φ) from each point's survey, and I_c down to its nodes."""

from itertools import pairwise

import numpy as np
from scipy.interpolate import PchipInterpolator

from sfmpi.arrays import Array
from sfmpi.equilibrium.harmonics import PHASES, Survey
from sfmpi.plots.kit.curves import Curve
from sfmpi.plots.kit.table import Table
from sfmpi.storage.point_table import SHAPE, TRANSITION, TRANSITION_KEY, shape_of

_SAMPLES = 361  # along a curve
_VISIBLE = 0.005  # of I_c: a series with larger last terms would ring, as it does beside a jump
_TOWARDS_NODE = np.geomspace(1e-5, 0.5, 40)  # of the step; a logarithmic axis shows all these distances
_AT_NODE = 0.02  # of the step: a nearer point says nothing of the slope there
_FAINTEST = 1e-6  # of I_c: it stands for 0 where a logarithm is taken
_LEAST_EXCESS = 0.1  # of p: I_c exceeds the rest by about 0.7 p, unless I(φ) is far from a sine


def current_phase(point: Table) -> Curve | None:
    """Return I(φ) over the phases in one point's rows, or over a turn if there is only one. Older tables lack it."""
    shape = shape_of(str(max(point.get(SHAPE, ""), key=lambda text: len(str(text)))))
    asked = point["phase"]
    critical = point["critical_current"].max()
    if not np.isfinite(critical * shape).all():
        return None
    ends = (asked.min(), asked.max()) if np.ptp(asked) else (min(asked[0], 0), max(asked[0], 360))
    phases = np.union1d(np.linspace(*ends, _SAMPLES), asked)
    survey = Survey(shape)
    if survey.tail < _VISIBLE:
        return phases, critical * survey.at(phases)
    known, firsts = np.unique(np.append(asked % 360, PHASES), return_index=True)
    currents = np.append(point["current"], critical * shape)[firsts]
    turns = np.concatenate([known - 360, known, known + 360])
    return phases, PchipInterpolator(turns, np.tile(currents, 3))(phases % 360)


def located(points: Table, key: str) -> tuple[Array, Array]:
    """Return the places of the transitions that were solved for along a key, and the I_c at each, as drawn."""
    found = points.rows((points.get(TRANSITION_KEY, "").astype(str) == key) & np.isfinite(points.get(TRANSITION)))
    if not len(found):
        return np.zeros(0), np.zeros(0)
    finite = points.rows(np.isfinite(points[key])).sorted_by(key)
    return np.interp(found[TRANSITION], finite.model[key], finite[key]), found.get("transition_current", 0.0)


def critical_current(points: Table, key: str, column: str, *, is_logarithmic: bool) -> Curve | None:
    """Return I_c or I_c R_N through some points in ascending order, if they have a 0-π transition between them."""
    if points.columns[key].is_text:
        return None
    points = points.rows(np.isfinite(points[key]))
    flows = points["critical_current"] > 0
    solved = points.rows(flows)
    curve = _through_nodes(solved, key, column, is_logarithmic=is_logarithmic) if len(solved) > 1 else None
    if curve is None:
        return None
    fine, values = curve
    values[np.searchsorted(fine, solved[key])] = solved[column]

    # A point without a current is joined to its neighbours by straight lines, or by none if it has failed.
    is_between_currents = np.interp(fine, points[key], flows) == 1
    places = np.append(fine[is_between_currents], points[key][~flows])
    order = np.argsort(places)
    return places[order], np.append(values[is_between_currents], points[column][~flows])[order]


def _through_nodes(points: Table, key: str, column: str, *, is_logarithmic: bool) -> Curve | None:
    """I_c has a cusp at a transition, so it is drawn as the sum of two parts that are smooth but for a sign.

    With I(φ) = p sin φ + rest, where p is the preference for 0 over π, one is the size of the rest. The other is what
    p adds to that, and vanishes with p at each transition.
    """
    x = points[key]
    places, depths = located(points, key)
    shapes = np.array([shape_of(str(text)) for text in points.get(SHAPE, "")])
    is_old = np.isnan(shapes).any(axis=1)
    if is_old.any() and not len(places):
        return None
    shapes[is_old] = np.outer(np.cos(np.radians(points.get("ground_phase")[is_old])), np.sin(np.radians(PHASES)))
    surveys = [Survey(currents) for currents in points["critical_current"][:, None] * np.nan_to_num(shapes)]
    preferences = np.array([survey.preference for survey in surveys])
    nodes = _nodes(x, preferences, places)
    if not len(nodes):
        return None

    steps = np.diff(x)[np.searchsorted(x[1:-1], nodes)]  # of the sweep, at each node
    near = nodes[:, None] + np.outer(steps, [*-_TOWARDS_NODE, 0, *_TOWARDS_NODE])
    fine = np.unique(np.clip([*np.linspace(x[0], x[-1], _SAMPLES), *x, *near.ravel()], x[0], x[-1]))
    is_clear = (np.abs(x[:, None] - nodes) > _AT_NODE * steps).all(axis=1)
    if is_clear.sum() < 2:
        return None

    critical = points["critical_current"]
    sine = np.sin(np.radians(PHASES))
    rests = np.array([np.abs(survey.currents - survey.preference * sine).max() for survey in surveys])
    rests = np.clip(rests, _FAINTEST * critical, critical - _LEAST_EXCESS * np.abs(preferences))
    factors = points[column] / critical  # 1, or R_N
    knots, firsts = np.unique(np.append(x, places), return_index=True)
    sizes = np.append(rests * factors, depths * np.interp(places, x, factors))[firsts]
    rest = _interpolated(knots, sizes, fine, is_logarithmic)

    reach = np.diff(nodes).mean() if len(nodes) > 1 else np.ptp(x)
    envelope = ((critical - rests) * factors)[is_clear] / _zeros_at(nodes, reach, x[is_clear])
    return fine, rest + _zeros_at(nodes, reach, fine) * _interpolated(x[is_clear], envelope, fine, is_logarithmic)


def _nodes(x: Array, preferences: Array, places: Array) -> Array:
    """Return the ``places`` that were solved for, and an interpolated one at each other change of sign."""
    nodes = list(places)
    roots = PchipInterpolator(x, preferences).roots(extrapolate=False)
    for low, high in pairwise(range(len(x))):
        margin = _AT_NODE * (x[high] - x[low])
        is_located = ((x[low] - margin <= places) & (places <= x[high] + margin)).any()
        if preferences[low] * preferences[high] < 0 and not is_located:
            nodes.append(roots[np.nanargmin(np.abs(roots - (x[low] + x[high]) / 2))])
    return np.sort(nodes)


def _zeros_at(nodes: Array, reach: float, x: Array) -> Array:
    """Return a function that has the cusp of |x| at each node, and levels off further than ``reach`` from them."""
    distances = np.abs(x[:, None] - nodes)
    return (distances / np.hypot(distances, reach)).prod(axis=1)


def _interpolated(x: Array, y: Array, fine: Array, is_logarithmic: bool) -> Array:
    """Interpolate without overshooting, and by the logarithm where the values decay over decades."""
    if is_logarithmic and (y > 0).all():
        return np.exp(PchipInterpolator(x, np.log(y))(fine))
    return PchipInterpolator(x, y)(fine)
