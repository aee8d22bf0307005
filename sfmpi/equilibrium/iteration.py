"""The self-consistency loop, and its state, which is all that a checkpoint holds."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from sfmpi.arrays import Array
from sfmpi.equilibrium.equation import GapEquation, Grid
from sfmpi.equilibrium.mixing import Mixer
from sfmpi.errors import NotConvergedError

COARSE, FULL, CONVERGED = range(3)

COLLAPSED = 2e-3
"""A film's Δ/Δ0 that falls below this is taken as 0. A true one is that small only within 1e-6 T_c of T_c."""

_COARSE_TOLERANCE = 3e-3  # the coarse map itself is off by about 0.01
_MOST_COARSE_ITERATIONS = 12  # it needs about 5, unless it is too rough to converge
_LEAST_COARSE = 0.6  # of the bulk's gap; whether a weaker film superconducts at all is left to the full map,
_PLAIN = 0.2  # unless the residual is this share of Δ, which is far more than the two maps differ by
# The longest step of a descent, as a root mean square over a region, in Δ0 and as a share of Δ. Either is less than the
# distance from a film's solution to the barrier below it, unless that solution is about to vanish.
_LONGEST_STEP = 0.15
_LONGEST_SHARE = 0.35
# Of Δ. Near T_c even a small residual leaves Δ far from its solution, which the length of the step shows.
_LAST_STEP = 0.003
_FAINT = 1e-3  # of the largest Δ: a region with less has only what its neighbours lend it
_FAINTEST = 1e-22  # of the largest gap: a current through less is below the rounding floor
_LEAST_START = 0.3  # in Δ0; near the bulk's T_c, a thin film's Δ may be larger than the bulk's


@dataclass(frozen=True)
class Iterate:
    """Δ/Δ0 at the layout's ``z`` for the next iteration, or the final one, and how it was reached.

    ``amplitude`` has rows (Z, F/F_bulk) outside S, once they have been found for a converged state.
    """

    stage: int
    z: Array
    delta: Array
    residuals: Array
    mixer: Mixer
    coarse_iterations: int = 0
    amplitude: Array = field(default_factory=lambda: np.zeros((0, 2)))

    @classmethod
    def at(cls, z: Array, delta: Array, stage: int = FULL) -> "Iterate":
        return cls(stage, z, delta, np.zeros(0), Mixer.empty(len(z)))

    @classmethod
    def unstarted(cls) -> "Iterate":
        """Return the state of a run that has done no work. Like any flat profile, it is never started from."""
        return cls.at(np.zeros(1), np.ones(1), COARSE)

    def restarted(self, delta: Array, stage: int = FULL) -> "Iterate":
        """Start on a similar problem, with what the mixer has learnt from this one."""
        return Iterate(stage, self.z, delta, np.zeros(0), self.mixer)

    def moved_to(self, equation: GapEquation) -> "Iterate":
        """Return the state on an equation's mesh. The mixer's history belongs to the old one."""
        mesh = equation.mesh
        state = self
        if mesh.z.shape != self.z.shape or not np.allclose(mesh.z, self.z, rtol=1e-12, atol=0):
            state = Iterate.at(mesh.z, np.interp(mesh.z, self.z, self.delta), min(self.stage, FULL))
            state = replace(state, residuals=self.residuals, coarse_iterations=self.coarse_iterations)
        return replace(state, delta=np.where(mesh.weights > 0, state.delta, equation.step))

    def advanced(self, equation: GapEquation, least: float) -> "Iterate":
        """Mix in the Δ(Z) that this one gives, and move on a stage if they are close enough."""
        mesh = equation.mesh
        residual = equation(self.delta) - self.delta
        residuals = np.append(self.residuals, np.abs(residual).max())
        mixer = self.mixer.added(self.delta, residual)
        can_collapse = not any(mesh.is_bulk)
        scale = equation.theory.gap_scale
        size = min(mesh.largest_size(self.delta), scale) if can_collapse else scale
        if all(mesh.is_bulk):
            if self.stage == FULL and self.mixer.ends_at(self.delta):
                mixer = _probed(equation, mixer, residual - self.mixer.residuals[:, -1])
            delta = mixer.proposal(equation.gain, mesh.weights)
        else:  # Δ = 0 solves the gap equation of a finite S too, so the step is a descent in free energy
            step = mixer.descent(equation.gain, mesh.weights)
            longest = min(_LONGEST_STEP * scale, _LONGEST_SHARE * size)
            delta = self.delta + step * longest / max(mesh.largest_size(step), longest)
        following = replace(self, delta=delta, residuals=residuals, mixer=mixer)

        is_plain = mesh.largest_size(residual) > _PLAIN * size  # the coarse map then points the right way
        if can_collapse and np.abs(delta).max() < least and (is_plain or self.stage == FULL):
            return replace(following, stage=CONVERGED, delta=0 * delta, residuals=np.append(residuals, 0))
        if self.stage == COARSE:
            following = replace(following, coarse_iterations=len(residuals))
            is_weak = can_collapse and size < _LEAST_COARSE * max(*equation.bulk_gaps, _LEAST_START * scale)
            if (is_weak and not is_plain) or len(residuals) >= _MOST_COARSE_ITERATIONS:
                return replace(following, stage=FULL, mixer=Mixer.empty(len(delta)))
            tolerance = _COARSE_TOLERANCE * scale
        else:
            tolerance = equation.problem.numerics.tolerance * size
            if mesh.largest_size(delta - self.delta) > _LAST_STEP * size:
                return following
        if not residuals[-1] < tolerance:
            return following

        if not all(mesh.is_bulk):
            return replace(following, stage=self.stage + 1, mixer=mixer.added(delta, 0 * delta))
        if self.stage == COARSE:  # the full map is first taken at the same Δ, which shows how the two differ
            return replace(following, stage=FULL, delta=self.delta)
        return replace(following, stage=CONVERGED, mixer=mixer.next_stage(equation.gain, mesh.weights))


def _probed(equation: GapEquation, mixer: Mixer, difference: Array) -> Mixer:
    """Try the next step on the coarse map, to which its ``difference`` from the full one is added.

    The two respond alike within about 1%, so this saves a full iteration for the price of a coarse one.
    """
    coarse = replace(equation, grid=Grid.COARSE)
    trial = mixer.proposal(equation.gain, equation.mesh.weights)
    return mixer.added(trial, coarse(trial) + difference - trial)


def from_above(equation: GapEquation, signs: Array | float = 1.0, stage: int = FULL) -> Iterate:
    """Return a start from which a descent ends on the largest solution with these signs in the regions."""
    mesh = equation.mesh
    least = _LEAST_START * equation.theory.gap_scale
    sizes = np.where(mesh.is_bulk, equation.bulk_gaps, np.maximum(equation.bulk_gaps, least))
    return Iterate.at(mesh.z, mesh.spread(signs * sizes), stage if equation.theory.has_coarse_grid else FULL)


def relaxed(
    equation: GapEquation, state: Iterate, report: Callable[[Iterate], None] | None = None, least: float | None = None
) -> Iterate:
    """Iterate until Δ(Z) has converged, or has fallen below ``least`` in a film. ``report`` hears of each state."""
    numerics = equation.problem.numerics
    least = least or COLLAPSED * equation.theory.gap_scale
    stages = {COARSE: replace(equation, grid=Grid.COARSE), FULL: equation}
    while state.stage != CONVERGED:
        state = state.advanced(stages[state.stage], least)
        if report:
            report(state)
        if state.stage != CONVERGED and len(state.residuals) >= numerics.max_iterations:
            raise NotConvergedError(
                f"Δ(Z) has not converged in {len(state.residuals)} iterations: the residual is "
                f"{state.residuals[-1]:.1e}, and the tolerance at full accuracy is {numerics.tolerance:g}"
            )
    return state


def faint_regions(equation: GapEquation, delta: Array) -> Array:
    """Say of each region whether it has no Δ of its own, so that ``with_faint_regions`` finds it afresh."""
    sizes = np.sqrt(equation.mesh.means(delta**2))
    return (sizes < _FAINT * sizes.max()) & equation.theory.keeps_digits


def with_faint_regions(equation: GapEquation, state: Iterate, similar: Iterable[Iterate]) -> Iterate:
    """Converge the Δ that a normal S borrows relative to itself, since a current may be in proportion to it.

    The rest of a converged state is held, and the equation is then linear. At some phases the borrowed Δ cancels, so
    its size in ``similar`` states counts too.
    """
    mesh = equation.mesh
    numerics = equation.problem.numerics
    is_faint = mesh.spread(faint_regions(equation, state.delta))
    if not is_faint.any():
        return state
    usual = _FAINTEST * equation.theory.gap_scale
    for other in similar:
        usual = max(usual, np.abs(other.delta[is_faint]).max())
    equation(np.where(is_faint, 0, state.delta))  # a theory that starts from its last solution first has to forget it
    borrowed = np.zeros(len(mesh.z))
    mixer = Mixer.empty(len(mesh.z))
    for _ in range(numerics.max_iterations):
        delta = np.where(is_faint, borrowed, state.delta)
        residual = np.where(is_faint, equation(delta) - delta, 0)
        if np.abs(residual).max() <= numerics.tolerance * np.abs(borrowed).max(initial=usual):
            return replace(state, delta=delta)
        mixer = mixer.added(borrowed, residual)
        borrowed = mixer.proposal(equation.gain, mesh.weights)
    raise NotConvergedError(f"the Δ that a normal S borrows has not converged in {numerics.max_iterations} iterations")
