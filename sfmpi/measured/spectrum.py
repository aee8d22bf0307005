"""A measured spectrum, and the steps that prepare it for a fit.

The fit treats points as independent, so no step here makes new points by interpolation.
"""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from sfmpi.arrays import Array, Indices
from sfmpi.errors import InputError
from sfmpi.measured.curves.mirror import SAME_BIAS_STEPS, mirror_images
from sfmpi.measured.curves.sweeps import Merged, resolution, typical_step
from sfmpi.measured.messages import option, span
from sfmpi.measured.notes import WARNING, note, warn
from sfmpi.model.units import BIAS, Kind, converted

# With more points than this for each point of the background, neighbours share most of its noise.
COARSE_BACKGROUND = 2

CONDUCTANCE = Kind("a conductance or a pure number", "S", "2 mS", others=(("", 1),))
PURE_NUMBER = Kind("a pure number", "", "2")


class Raw(NamedTuple):
    """The numbers of a file before any step: the labels of two columns, and their values along each sweep."""

    bias_label: str
    signal_label: str
    ramps: tuple[tuple[Array, Array], ...]


@dataclass(frozen=True, eq=False, repr=False)
class Spectrum:
    """Differential conductance against bias, sorted by ascending bias.

    Parameters
    ----------
    bias_mv : array_like
        Bias voltage in mV, or a quantity of Pint or Astropy.
    conductance : array_like
        G = dI/dV at each bias, in any unit. A quantity is converted to siemens, unless it is dimensionless.
    name : str
        A label for messages and reports.
    notes : tuple of str
        What was assumed or changed on the way from the file. Doubts begin with ``warning:``.
    errors : array_like, optional
        The standard error of each G, in the unit of G, if it was measured. It is a quantity if G is one.
    raw : Raw, optional
        What `read_spectrum` found in the file, for plots.
    repeats : array_like, optional
        The sweeps whose mean is G, as (sweep, point), with NaN where a sweep lacks a bias. They show the noise.
        They are dropped unless their mean is G, as in a copy with another G.
    window : int
        If G is the slope of I(V), the rows in the widest window over which it was taken, and else 0.

    Raises
    ------
    InputError
        Unless the arrays are real, finite, one-dimensional, not empty and of one length, and the errors positive.
    """

    bias_mv: Array
    conductance: Array
    name: str = ""
    notes: tuple[str, ...] = ()
    errors: Array | None = None
    raw: Raw | None = field(default=None, kw_only=True)
    repeats: Array | None = field(default=None, kw_only=True)
    window: int = field(default=0, kw_only=True)

    def __post_init__(self) -> None:
        label = self.name or "spectrum"
        bias = _checked(self.bias_mv, f"{label}: bias_mv", BIAS)
        conductance = _checked(self.conductance, f"{label}: conductance", CONDUCTANCE)
        if bias.size != conductance.size:
            raise InputError(f"{label}: {bias.size} biases but {conductance.size} conductances")
        arrays = {"bias_mv": bias, "conductance": conductance}
        if self.errors is not None:
            errors = _checked(self.errors, f"{label}: errors", CONDUCTANCE)
            if errors.size != bias.size or errors.min() <= 0:
                raise InputError(f"{label}: errors must hold one positive number for each of {bias.size} biases")
            if _has_dimension(self.errors) != _has_dimension(self.conductance):
                raise InputError(f"{label}: give both the conductance and its errors a unit, or neither")
            arrays["errors"] = errors
        if self.repeats is not None and _is_mean_of(self.repeats, conductance):
            arrays["repeats"] = np.asarray(self.repeats, dtype=float)
        object.__setattr__(self, "repeats", None)
        order = np.argsort(bias, kind="stable")
        for name, values in arrays.items():
            ordered = values[..., order]
            ordered.flags.writeable = False
            object.__setattr__(self, name, ordered)
        object.__setattr__(self, "notes", (self.notes,) if isinstance(self.notes, str) else tuple(self.notes))

    def __repr__(self) -> str:
        name = f" {self.name!r}" if self.name else ""
        facts = f"{self.bias_mv.size} points {span(self.bias_mv)}"
        if self.errors is not None:
            facts += ", with errors"
        if warnings := sum(text.startswith(WARNING) for text in self.notes):
            facts += f", {warnings} warning(s) in its notes"
        return f"<Spectrum{name}: {facts}>"


def _checked(values: Array, what: str, kind: Kind) -> Array:
    values = converted(what, values, kind)
    with suppress(TypeError, ValueError):
        if not (np.iscomplexobj(values) or np.ma.is_masked(values)):
            array = np.asarray_chkfinite(values, dtype=float)
            if array.ndim == 1 and array.size:
                return array
    raise InputError(
        f"{what} must be a one-dimensional array of real numbers: not empty, and none masked, NaN or infinite"
    )


def _is_mean_of(repeats: Array, conductance: Array) -> bool:
    repeats = np.asarray(repeats, dtype=float)
    if repeats.shape[1:] != conductance.shape or len(repeats) < 2:
        return False
    excess = np.nansum(repeats - conductance, axis=0) / len(repeats)
    return bool(abs(excess).max() <= resolution(np.nan_to_num(repeats)))


def _has_dimension(values: Array) -> bool:
    try:
        converted("", values, PURE_NUMBER)
    except InputError:
        return True
    return False


def select_range(curve: Merged, low_mv: float, high_mv: float) -> Merged:
    """Keep the points with ``low_mv <= V <= high_mv``."""
    bias = curve.bias
    kept = np.flatnonzero((bias >= low_mv) & (bias <= high_mv))
    between = f"from {low_mv:g} to {high_mv:g} mV"
    if not (kept.size and low_mv < high_mv):
        raise InputError(
            f"no points lie {between}; the data run {span(bias)}. "
            f"Change {option('bias_range')}, with the lower bias first."
        )
    note(f"kept the {kept.size} of {bias.size} points {between}")
    return curve.at(kept)


def divided_by(curve: Merged, background: Spectrum) -> Merged:
    """Divide by a normal-state spectrum, interpolated linearly to the same biases.

    The background is never extrapolated. Mirrored data are divided by its even part,
    so that they stay mirrored and still count once.
    """
    bias, conductance, errors, deviations = curve
    known = background.bias_mv
    subject = f"the background {background.name or 'spectrum'}"
    if max(known[0] - bias[0], bias[-1] - known[-1]) > SAME_BIAS_STEPS * typical_step(bias):
        raise InputError(f"runs {span(bias)}, but {subject} only {span(known)}. Narrow it with {option('bias_range')}.")
    divisor = np.interp(bias, known, background.conductance)
    bad = np.sign(divisor[0]) * divisor <= 0
    if bad.any():
        raise InputError(
            f"{subject} reaches zero near {bias[bad][0]:g} mV, "
            f"so it cannot be a normal-state conductance. Check {option('background')}."
        )
    images = mirror_images(bias, conductance)
    divisor[images] = divisor[images].mean(axis=0)
    for text in background.notes:
        note(f"{text} (in the background)")
    note(f"divided by {'the even part of ' if images.size else ''}{subject}")
    if bias.size > COARSE_BACKGROUND * np.sum((known >= bias[0]) & (known <= bias[-1])):
        warn(
            "the background has far fewer points than the spectrum; any noise in it is now "
            "shared between neighbours, which makes a fit's intervals too narrow"
        )
    ratio = conductance / divisor
    if background.errors is not None:
        errors = np.hypot(errors, ratio * np.interp(bias, known, background.errors))
    return Merged(bias, ratio, errors / abs(divisor), deviations / divisor)


def at_points(spectrum: Spectrum, points: Indices) -> Spectrum:
    """Return some points of a spectrum, with their errors and repeats."""
    return replace(
        spectrum,
        bias_mv=spectrum.bias_mv[points],
        conductance=spectrum.conductance[points],
        errors=None if spectrum.errors is None else spectrum.errors[points],
        repeats=None if spectrum.repeats is None else spectrum.repeats[:, points],
    )


def inverted(spectrum: Spectrum) -> Spectrum:
    """Return 1/G, with the errors and the repeats to first order."""
    g = spectrum.conductance
    return replace(
        spectrum,
        conductance=1 / g,
        errors=None if spectrum.errors is None else spectrum.errors / g**2,
        repeats=None if spectrum.repeats is None else 1 / g - (spectrum.repeats - g) / g**2,
    )


def independent_half(spectrum: Spectrum) -> Spectrum:
    """Return the V ≥ 0 half of mirrored data, and any other spectrum unchanged.

    Data are mirrored if G(−V) = G(V) to rounding, or to far better than their noise, where both signs
    were recorded. Points of negative bias that have no image are moved to ``|V|``, so none is lost.
    """
    bias = spectrum.bias_mv
    copies, _ = mirror_images(bias, spectrum.conductance)
    if not copies.size:
        return spectrum
    kept = np.delete(np.arange(bias.size), copies)
    fact = f"the data are mirrored, G(-V) = G(V), so only {kept.size} of the {bias.size} points count, at |V|"
    return replace(at_points(spectrum, kept), bias_mv=abs(bias[kept]), notes=(*spectrum.notes, fact))
