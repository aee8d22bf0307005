"""The supercurrent of one junction."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from sfmpi.arrays import Array
from sfmpi.doubts import Doubt, Topic
from sfmpi.equilibrium.branches import along_ray
from sfmpi.equilibrium.equation import GapEquation
from sfmpi.equilibrium.harmonics import PHASES, Survey
from sfmpi.equilibrium.josephson import Link
from sfmpi.errors import InputError, option
from sfmpi.model.problem import Problem
from sfmpi.parallel.team import Team
from sfmpi.quantities.state_doubts import on_healing, on_rigidity, superconductor_names
from sfmpi.theories.choose import theory_of
from sfmpi.theories.interface import Quantity, Theory

_LEFT_AT_HALF = 1.5  # an error over its change as the steps are halved: 4/3 if it is of second order


@dataclass(frozen=True)
class CurrentPhase:
    """I(φ), its largest error, the largest |I|, e I_c R_N/Δ0 and the φ of least energy.

    I is in eΔ0/ħ for each channel, and φ in degrees. A diffusive stack has I in A/µm², and I_c R_N in mV.
    Below the rounding floor I is 0, and the ground phase is NaN. That is NaN too if one S has no gap of its own.

    Attributes
    ----------
    normal_resistance
        R_N in ħ/e² for each channel, or R_N times the area in fΩ m². Its product with I_c is ``icrn``.
    critical_current_positive, critical_current_negative
        I_c+ and I_c-, the largest I and the largest -I.
    diode_efficiency
        (I_c+ - I_c-)/(I_c+ + I_c-). It is 0 if it is below its error, which is 0 too where symmetry forbids it.
    first_harmonic, second_harmonic, first_harmonic_cosine, second_harmonic_cosine
        a_1, a_2, b_1 and b_2 of I = Σ a_n sin nφ + b_n cos nφ. Each is 0 if it is below the ``harmonic_error``.
    survey
        The whole of I(φ), whichever phases were asked for.
    """

    phase: Array
    current: Array
    current_error: float
    critical_current: float
    icrn: float
    ground_phase: float
    doubts: tuple[Doubt, ...]
    normal_resistance: float = math.nan
    critical_current_positive: float = 0.0
    critical_current_negative: float = 0.0
    diode_efficiency: float = 0.0
    diode_efficiency_error: float = 0.0
    first_harmonic: float = 0.0
    second_harmonic: float = 0.0
    first_harmonic_cosine: float = 0.0
    second_harmonic_cosine: float = 0.0
    harmonic_error: float = 0.0
    survey: Survey = field(default_factory=lambda: Survey(np.zeros(len(PHASES))))


def check(problem: Problem) -> None:
    """Raise InputError if the supercurrent cannot be computed. The settings of the conductance play no part."""
    names = superconductor_names(problem)
    if len(names) != 2:
        has = f"only the layer {names[0]}" if len(names) == 1 else f"the {len(names)} layers {', '.join(names)}"
        text = f"a supercurrent needs exactly two superconductors, and this stack has {has}"
        if problem.stack.is_diffusive and len(names) > 2:
            text += ". Make a thin, weak one, such as the Al of Nb/Al/AlOx/Nb, a normal layer with the same ρ and D"
        raise InputError(text)
    theory_of(problem).check(Quantity.SUPERCURRENT, np.zeros(0))


def current_phase(problem: Problem, phases: Array, team: Team) -> CurrentPhase:
    """Return it on every rank. The phases of the stack's own layers play no part."""
    theory = theory_of(problem, team)
    equation = GapEquation.of(theory)
    link = Link(equation, None if problem.iterates else equation.step)
    conductance, texts = theory.link_conductance()
    resistance = 1 / conductance if conductance else math.inf
    peaks = np.array(link.critical_currents())
    ground = link.ground_phase()
    gapless = _gapless(equation)
    if gapless and not problem.iterates:  # Δ is 0 on one side, and any current is rounding
        text = f"{gapless}, so with a step profile there is no supercurrent, and no 0 or π state"
        doubts = (*theory.cautions(Quantity.SUPERCURRENT), Doubt(Topic.STATE, text))
        return CurrentPhase(phases, np.zeros(len(phases)), 0.0, 0.0, 0.0, math.nan, doubts, resistance)
    texts += _on_link(theory, link, peaks.max())
    of_profile = _error_of_profile(theory, link)
    currents = np.array([link.current(phase) for phase in phases])
    reached = np.array([currents.max(initial=0), -currents.min(initial=0)])
    if theory.is_reciprocal:
        reached[:] = reached.max()
    excess = max(float((reached - peaks).max()), 0.0)
    error = math.hypot(link.error, of_profile)
    if excess > error:  # the survey has missed a peak
        peaks = np.maximum(peaks, reached)
    else:
        error += excess
    largest = float(peaks.max())

    if link.is_normal:
        largest = error = ground = 0.0
    elif math.isnan(ground):
        texts.append(
            f"the supercurrent is below the rounding floor of {problem.words.current(error, '.1e')}, so it is given as "
            "0, and whether this is a 0 or a π junction cannot be told"
        )
        largest = 0.0
    elif error > theory.promised_current * largest:
        texts.append(_on_error(error / largest))
    if gapless and not link.is_normal:
        ground = math.nan
        texts.append(
            f"{gapless}, so it cannot hold a phase: this is neither a 0 nor a π junction, and the current comes only "
            "from forcing a phase on its induced Δ"
        )
    doubts = (*theory.cautions(Quantity.SUPERCURRENT), *(Doubt(Topic.STATE, text) for text in texts))
    icrn = largest / conductance if conductance else 0.0
    positive, negative = np.minimum(peaks, largest).tolist()
    currents = np.clip(currents, -negative, positive)
    found = CurrentPhase(phases, currents, error, largest, icrn, ground, doubts, resistance, positive, negative)
    if largest:
        found = replace(found, survey=link.survey)
    if not theory.is_reciprocal:
        found = _with_diode_efficiency(found)
    return _with_harmonics(found)


def _if_above(error: float, value: float) -> float:
    """Return 0 for a value that cannot be told from it."""
    return float(value) if abs(value) > error else 0.0


def _with_diode_efficiency(found: CurrentPhase) -> CurrentPhase:
    """Its error is that of the two critical currents, if they are off in opposite directions."""
    total = found.critical_current_positive + found.critical_current_negative
    if not total:
        return replace(found, diode_efficiency=math.nan, diode_efficiency_error=math.nan)
    efficiency = (found.critical_current_positive - found.critical_current_negative) / total
    error = 2 * found.current_error / total
    return replace(found, diode_efficiency=_if_above(error, efficiency), diode_efficiency_error=error)


def _with_harmonics(found: CurrentPhase) -> CurrentPhase:
    first, second = found.survey.harmonics[:2]
    error = found.survey.error_of_harmonics(found.current_error)
    return replace(
        found,
        first_harmonic=_if_above(error, first.real),
        second_harmonic=_if_above(error, second.real),
        first_harmonic_cosine=_if_above(error, first.imag),
        second_harmonic_cosine=_if_above(error, second.imag),
        harmonic_error=error,
    )


def _gapless(equation: GapEquation) -> str | None:
    """Say so if only one of the two materials superconducts at this temperature."""
    problem = equation.problem
    gaps = problem.layout.reordered(equation.bulk_gaps)
    if gaps.all() or not gaps.any():
        return None
    name = superconductor_names(problem)[int(gaps.argmin())]
    return f"the superconductor {name} has no gap of its own at {problem.words.named_temperature(equation.temperature)}"


def _error_of_profile(theory: Theory, link: Link) -> float:
    """Return what the resolution of Δ(Z) adds to the error, which near T_c is the most. It is found at the peak."""
    if abs(link.current(link.peak)) <= link.floor:
        return 0.0
    refined = theory.refined(link.states[link.peak])
    if not refined:
        return 0.0
    finer, start = refined
    other = Link(GapEquation.of(finer), None if finer.problem.iterates else start.delta, start)
    return _LEFT_AT_HALF * abs(other.current(link.peak) - link.current(link.peak))


def _on_error(share: float) -> str:
    amount = f"{share:.1%} of the critical current" if share < 1 else "more than its size, so its sign is unknown"
    return f"the supercurrent may be off by {amount}; {option('accuracy', 'high')} has finer grids"


def _on_link(theory: Theory, link: Link, largest: float) -> Iterator[str]:
    mesh = theory.mesh
    profiles = {phase: state.delta for phase, state in link.states.items()}
    first = next(iter(profiles))
    equation = link.equation(first)
    if link.is_normal:
        temperature = theory.problem.words.named_temperature(equation.temperature)
        yield f"the stack is normal at {temperature}, so it carries no supercurrent"
        return
    lost = [phase for phase, delta in profiles.items() if (mesh.means(delta) <= 0).any()]
    if lost and not _gapless(equation):
        yield (
            f"Δ of a finite S vanishes or changes sign at phases from {min(lost):.0f}° to {max(lost):.0f}°, "
            "so the junction cannot hold those, and I(φ) may jump there"
        )
    if theory.problem.iterates and theory.problem.layout.is_film and along_ray(equation, profiles[first])[0] > 0:
        yield f"at {first:g}° this superconducting state is metastable: the normal state has a lower free energy"
    strongest = max(profiles.values(), key=lambda delta: mesh.weights @ delta**2)
    yield from on_healing(equation, strongest)
    yield from on_rigidity(theory, strongest, largest)
