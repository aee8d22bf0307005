"""Where a film turns superconducting as it cools. Temperatures are k_B T/Δ0."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from sfmpi.arrays import Array
from sfmpi.equilibrium.branches import along_ray
from sfmpi.equilibrium.equation import GapEquation, Instability, Pairing
from sfmpi.equilibrium.iteration import COARSE, from_above, relaxed
from sfmpi.equilibrium.linear import COLDEST, Mode, leading_mode

_SCAN_STEP = 0.04  # the widest range of temperatures that a search may step over unseen
_STEEPEST = 1.5  # a film's eigenvalue rises with cooling at most this many times as fast as the bulk's
_PRECISION = 2e-5  # of T_c
_CROSSING_PRECISION = 2e-4  # a first-order transition closer than ten times this to T_c is not told from it
_TRICRITICAL = 0.6  # of the bulk's T_c; an exchange field makes the transition first order only below 0.56
_TRIAL_STEP = 0.12  # of the search for it, which matters only if the finite solution is re-entrant too
_LEAST_JUMP = 0.05  # in Δ0: a smaller Δ above T_c is not followed


def highest_crossing(eigenvalue: Callable[[float], float], theory: Pairing) -> float:
    """Return the highest temperature at which the eigenvalue is 1, or 0 if there is none above ``COLDEST``.

    A magnetic stack may cross 1 more than once, so the search comes down from the bulk's T_c.
    """
    from scipy.optimize import brentq  # slow to import

    excess = cache(lambda temperature: eigenvalue(temperature) - 1)
    steepest = _STEEPEST * theory.coupling
    warm = cold = theory.problem.critical_temperature
    while excess(warm) > 0:  # a film's confined levels can raise T_c
        cold = warm
        warm += _SCAN_STEP
    while excess(cold) <= 0:
        safe = cold * np.exp(excess(cold) / steepest)  # no crossing lies above this
        if safe <= COLDEST:
            return 0.0
        step = min(_SCAN_STEP, cold / 2)
        warm = cold
        cold = max(min(safe, cold - step), COLDEST)
    return float(brentq(excess, cold, warm, xtol=_PRECISION))


def linear_transition(equation: GapEquation) -> Instability:
    """Return it for a theory with one gap, Δ0. With a semi-infinite S it is the bulk's, and several S get no signs."""
    layout = equation.problem.layout
    if not layout.is_film:
        signs = np.array([1] if layout.is_lone_bulk else [])
        return Instability(equation.problem.critical_temperature, signs, may_jump=False)
    mode: Mode | None = None

    def eigenvalue(temperature: float) -> float:
        nonlocal mode
        mode = leading_mode(replace(equation, temperature=temperature), mode)
        return mode.value

    value = highest_crossing(eigenvalue, equation.theory)
    assert mode is not None
    signs = mode.signs(replace(equation, temperature=max(value, COLDEST)))
    return Instability(value, signs, may_jump=layout.is_magnetic)


def first_order_crossing(equation: GapEquation, critical: float, signs: Array) -> float | None:
    """Return the temperature above T_c up to which a finite Δ has a lower free energy than none, if there is one."""
    from scipy.optimize import brentq

    scale = equation.theory.gap_scale
    step = _SCAN_STEP * scale

    @cache
    def energy(temperature: float) -> float:
        """Return that of the largest solution for each unit of thickness, or a positive value if there is none."""
        warmed = replace(equation, temperature=temperature)
        delta = relaxed(warmed, from_above(warmed, signs, COARSE), least=_LEAST_JUMP * scale).delta
        return along_ray(warmed, delta)[0] / warmed.mesh.weights.sum() or _LEAST_JUMP**2

    precision = _CROSSING_PRECISION * scale
    lowest = max(critical + 10 * precision, COLDEST * scale)
    trials = np.arange(lowest, _TRICRITICAL * equation.problem.critical_temperature, _TRIAL_STEP * scale)
    cold = next((float(x) for x in trials[::-1] if energy(float(x)) < 0), None)
    if cold is None:
        return None
    while energy(cold + step) < 0:
        cold += step
    return float(brentq(energy, cold, cold + step, xtol=precision))
