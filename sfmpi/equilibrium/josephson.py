"""The current between two superconductors against their phase difference, in degrees."""

import math
import operator
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from sfmpi.arrays import Array
from sfmpi.equilibrium.equation import GapEquation
from sfmpi.equilibrium.harmonics import PHASES, STEP, Survey
from sfmpi.equilibrium.iteration import Iterate, faint_regions, from_above, relaxed, with_faint_regions
from sfmpi.equilibrium.linear import leading_mode
from sfmpi.numerics.roots import peak_among

_PEAK_PRECISION = 0.2  # gives a smooth peak to 1e-5
_PARABOLA_PRECISION = 0.05  # the same for the next step to the top of a parabola, which may fall short
_ROOT_PRECISION = 0.01
_NEGLIGIBLE = 1e-5  # of the largest |I|: if the last harmonics are this small, the series stands for I(φ)
_ROUGH_STEP = 1.0  # at which no peak of the series is missed
_FINE_STEP = 0.02  # at which the series gives its peak to 1e-7


class Link:
    """Solves each phase once, starting from the nearest that is known. Currents are in the theory's unit.

    ``error`` and ``floor`` are the largest estimated error and the highest rounding floor of the currents so far.
    """

    def __init__(self, equation: GapEquation, held: Array | None = None, start: Iterate | None = None) -> None:
        """If a Δ(Z) is ``held``, it is used at every phase. Otherwise the first phase may have a ``start``."""
        self._equation = equation
        self._layout = equation.problem.layout
        self._is_reciprocal = equation.theory.is_reciprocal
        self._held = held
        self._start = start
        self._currents: dict[float, float] = {}
        self.states: dict[float, Iterate] = {}
        self._series: Survey | None = None  # once it has shown that its harmonics will do for any phase
        self.error = 0.0
        self.floor = 0.0

    @property
    def is_normal(self) -> bool:
        return not any(state.delta.any() for state in self.states.values())

    @property
    def peak(self) -> float:
        """The phase of the largest |I| so far."""
        return max(self._currents, key=lambda phase: abs(self._currents[phase]))

    def equation(self, phase: float) -> GapEquation:
        return replace(self._equation, phases=self._layout.reordered((0.0, math.radians(phase))))

    def current(self, phase: float) -> float:
        phase = round(float(phase) % 360, 9) % 360
        if self._is_reciprocal and not 0 < phase < 180:
            return -self.current(360 - phase) if phase % 180 else 0.0
        if phase not in self._currents and self._series is not None:
            return float(self._series.at(phase))
        if phase not in self._currents:
            equation = self.equation(phase)
            state = self._solved(equation, phase)
            if self._held is None:
                state = with_faint_regions(equation, state, self.states.values())
            self.states[phase] = state
            found = equation.currents(self.states[phase].delta)
            self._currents[phase] = self._layout.direction * float(found.values[0])
            self.error = max(self.error, float(found.errors[0]))
            self.floor = max(self.floor, float(found.floors[0]))
        return self._currents[phase]

    def _solved(self, equation: GapEquation, phase: float) -> Iterate:
        mesh = equation.mesh
        if self._held is not None:
            return Iterate.at(mesh.z, self._held)
        known = [x for x, state in self.states.items() if self._holds(state)]
        start = self.states[min(known, key=lambda x: abs(x - phase))] if known else self._start
        if start:
            return relaxed(equation, start.restarted(start.delta))
        # Above the bulk's T_c, no transition is of first order.
        if equation.is_surely_normal or (not equation.bulk_gaps.any() and leading_mode(equation).value <= 1):
            return Iterate.at(mesh.z, np.zeros(len(mesh.z)))
        return relaxed(equation, from_above(equation))

    def _holds(self, state: Iterate) -> bool:
        """Say whether no region has lost its Δ to the phase, so that other phases may start from this state."""
        is_positive = self._equation.mesh.means(state.delta) > 0
        return bool((is_positive | faint_regions(self._equation, state.delta)).all())

    @cached_property
    def survey(self) -> Survey:
        survey = Survey(np.array([self.current(phase) for phase in PHASES]))
        is_smooth = self._equation.theory.has_smooth_current and self._is_reciprocal
        if is_smooth and survey.tail < _NEGLIGIBLE * np.abs(survey.currents).max():
            self._series = survey
            self.error += survey.tail
        return survey

    def critical_currents(self) -> tuple[float, float]:
        """Return the largest I and the largest -I."""
        largest = float(np.abs(self.survey.currents).max())
        if largest <= self.floor:
            return largest, largest
        if self._series is not None:
            largest = self._peak_of_series(self._series)
        elif self._is_reciprocal:
            largest = self._climbed(abs, 180.0)
        else:
            return self._climbed(operator.pos, math.inf), self._climbed(operator.neg, math.inf)
        return largest, largest

    @staticmethod
    def _peak_of_series(series: Survey) -> float:
        phases = np.arange(0, 180, _ROUGH_STEP)
        sizes = np.abs(series.at(phases))
        tops = phases[(sizes >= np.roll(sizes, 1)) & (sizes >= np.roll(sizes, -1))]
        around = np.arange(-_ROUGH_STEP, _ROUGH_STEP, _FINE_STEP)
        return float(np.abs(series.at(tops[:, None] + around)).max())

    def _climbed(self, height: Callable[[Any], Any], last: float) -> float:
        """Return the largest height of I up to the ``last`` phase. Each peak that may hide it is climbed."""
        heights = height(self.survey.currents)
        largest = float(heights.max())
        neighbours = np.array([np.roll(heights, 1), np.roll(heights, -1)])
        is_peak = heights >= neighbours.max(axis=0)
        may_be_highest = 2 * heights - neighbours.min(axis=0) > largest
        for phase in PHASES[is_peak & may_be_highest & (last > PHASES)]:
            largest = max(largest, self._top(lambda x: height(self.current(x)), phase, last))
        return largest

    def _top(self, height: Callable[[float], float], phase: float, last: float) -> float:
        """Return the top of the peak beside a phase of the survey.

        Parabolas from the survey's own points need the fewest solves, but an odd I(φ) may peak at its jump at 180°.
        """
        if not self._is_reciprocal:
            return float(height(peak_among(height, (phase - STEP, phase, phase + STEP), _PARABOLA_PRECISION)))

        from scipy.optimize import minimize_scalar  # slow to import

        bounds = (phase - STEP, min(phase + STEP, last))
        options = {"xatol": _PEAK_PRECISION}
        return -float(minimize_scalar(lambda x: -height(x), bounds=bounds, method="bounded", options=options).fun)

    def ground_phase(self) -> float:
        """Return the phase of least ∫ I dφ, from 0 up to 360°, or NaN if the current is below the rounding floor.

        Of two mirror images it is the one up to 180°.
        """
        currents = self.survey.currents
        if np.abs(currents).max() <= self.floor:
            return math.nan
        energies = np.append(0, np.cumsum(currents[:-1]))  # at the multiples of the survey's step
        if self._is_reciprocal:
            energies = energies[: round(180 / STEP) + 1]
        phase = STEP * float(np.argmin(energies))
        if self._is_reciprocal and phase in (0, 180):
            return 0.0 if self.survey.preference > 0 else 180.0
        low = phase - STEP / 2
        high = phase + STEP / 2
        if self.current(low) * self.current(high) >= 0:
            return phase

        from scipy.optimize import brentq

        return round(float(brentq(self.current, low, high, xtol=_ROOT_PRECISION)), 2) % 360
