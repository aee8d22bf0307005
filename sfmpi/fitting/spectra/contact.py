"""One measured spectrum as a fit sees it: its independent points, and their weights."""

from functools import cached_property

import numpy as np

from sfmpi.errors import InputError, option
from sfmpi.fitting.spectra.judging.noise_sources import DataNoise, noise_of
from sfmpi.fitting.spectra.request import Span
from sfmpi.inference.scatter import roughness
from sfmpi.measured.roles.column_names import kind_of, stated_unit
from sfmpi.measured.spectrum import Spectrum, independent_half, inverted

_FEWEST_POINTS = 15  # twice the parameters of a default fit
_MOST_POINTS = 10_000  # the time grows with them, and no contact has that much detail
_LEAST_NOISE = 1e-4  # of the typical G, so that noise-free data still get finite weights
_MOST_WEIGHT = 10.0  # over the median's: an error from a few repeats can be tiny by chance


class Contact:
    """A ``spectrum``, less some ranges of the bias. Each holds for both signs, unless it begins below zero.

    ``whole`` has all independent points, and ``kept`` marks those that are fitted, which the arrays hold.
    ``level`` is the typical G, and ``noise`` the scatter between neighbours. ``errors`` are that, or the given ones;
    they are relative weights.
    """

    def __init__(self, spectrum: Spectrum, exclude: list[Span]) -> None:
        self.spectrum = spectrum
        self.whole = whole = independent_half(spectrum)
        self.mirrored = whole is not spectrum
        bias = whole.bias_mv
        self.kept = kept = np.ones_like(bias, bool)
        for low, high in exclude:
            kept &= (bias < low) | (bias > high)
            if low >= 0 or self.mirrored:
                kept &= (bias > -low) | (bias < -high)
        self.name = whole.name
        self.bias_mv = bias[kept]
        self.widest_mv = float(abs(bias).max())
        self.data = data = whole.conductance[kept]
        if not _FEWEST_POINTS <= len(data) <= _MOST_POINTS:
            after = "" if kept.all() else f" after {option('exclude')}"
            raise InputError(
                f"{self.name} has {len(data)} independent points{after}, "
                f"and a fit takes {_FEWEST_POINTS} to {_MOST_POINTS}"
            )
        self.level = float(data.mean())
        if not self.level > 0 or np.ptp(data) == 0:
            raise InputError(
                f"the conductance of {self.name} is constant or not positive: check {option('columns')} and its sign"
            )
        self.noise = max(roughness(data), _LEAST_NOISE * self.level)
        if whole.errors is None:
            self.errors = np.full(len(data), self.noise)
        else:
            given = whole.errors[kept]
            self.errors = np.maximum(given, np.median(given) / _MOST_WEIGHT)

    @cached_property
    def data_noise(self) -> DataNoise:
        repeats = None if self.whole.repeats is None else self.whole.repeats[:, self.kept]
        return noise_of(self.bias_mv, self.data, self.errors, repeats)

    def inverted(self) -> Spectrum:
        """Take the data as dV/dI."""
        if self.spectrum.conductance.min() <= 0:
            raise InputError(f"{self.name} reaches zero, so it is no resistance")
        return inverted(self.spectrum)

    def chi_squared_of(self, share: float) -> float:
        """Return the χ² of missing every point by a share of the typical G."""
        return ((share * self.level / self.errors) ** 2).sum()

    @property
    def named_quantity(self) -> bool:
        """Whether its file says if the signal is G or dV/dI. A current is G, or was differentiated."""
        label = self.whole.raw.signal_label if self.whole.raw else ""
        unit = stated_unit(label)
        return kind_of(label) in ("conductance", "resistance", "current") or bool(unit and unit.base == "A")
