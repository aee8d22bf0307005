"""I(φ) as a smooth curve, from its values at even steps of the phase. Phases are in degrees."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sfmpi.arrays import Array

STEP = 15.0
PHASES = np.arange(STEP / 2, 360, STEP)
"""Those of a survey. They miss 0 and 180°, where I may jump."""

_ORDERS = np.arange(1, len(PHASES) // 2)  # the harmonics that a survey can tell apart
_MIDDLE = slice(3, 6)  # of those, the three about half way
_LAST = slice(-3, None)
_EVERY_THIRD = slice(1, None, 3)  # these phases miss 0 and 180° too


def _amplitudes(phases: Array, currents: Array, orders: Array) -> Array:
    """Return a_n + i b_n of I = Σ a_n sin nφ + b_n cos nφ, by the midpoint rule."""
    return 2j / len(phases) * currents @ np.exp(-1j * np.outer(np.radians(phases), orders))


@dataclass(frozen=True, eq=False)
class Survey:
    """The currents at ``PHASES``, and their series I = Σ a_n sin nφ + b_n cos nφ."""

    currents: Array

    @cached_property
    def harmonics(self) -> Array:
        """a_n + i b_n, from n = 1."""
        return _amplitudes(PHASES, self.currents, _ORDERS)

    def at(self, phases: Array | float) -> Array:
        """Return the sum of the series."""
        return (np.exp(1j * np.multiply.outer(np.radians(phases), _ORDERS)) @ self.harmonics).imag

    @property
    def tail(self) -> float:
        """The size of the last harmonics together, which stands for all that the series leaves out."""
        return float(np.abs(self.harmonics[_LAST]).sum())

    @property
    def aliasing(self) -> float:
        """The error that the steps leave in the first two harmonics. It is the less of two generous estimates.

        The harmonics 24 ± n are taken for the nth. They are extrapolated as a power of n, which suits a smooth curve.
        And a third of the phases have at least three times the error, which suits a curve with a jump.
        """
        middle = np.abs(self.harmonics[_MIDDLE]).max()
        last = np.abs(self.harmonics[_LAST]).max()
        decay = last / middle if last < middle else 1.0
        coarse = _amplitudes(PHASES[_EVERY_THIRD], self.currents[_EVERY_THIRD], _ORDERS[:2])
        return float(min(2 * last * decay, np.abs(coarse - self.harmonics[:2]).max() / 2))

    @property
    def preference(self) -> float:
        """½ ∫ I dφ from 0 to π, which is Σ a_n/n over odd n. It is positive if 0 has less energy than π."""
        return float((self.harmonics.real / _ORDERS)[::2].sum())

    def error_of_harmonics(self, error: float) -> float:
        """Return that of a_1, b_1, a_2 and b_2, if no current is off by more than ``error``."""
        return 4 / np.pi * error + self.aliasing

    def error_of_preference(self, error: float) -> float:
        """Do the same for the preference. Even a sawtooth's terms past the last add up to less than tail/6."""
        return np.pi / 2 * error + self.aliasing + self.tail / 6
