"""The diffusive theory: Usadel's equation. Lengths are in nm, energies and k_B T in meV, and currents in A/µm²."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from sfmpi.arrays import Array
from sfmpi.doubts import Doubt, Topic
from sfmpi.equilibrium.equation import Currents, GapEquation, Grid, Instability
from sfmpi.equilibrium.iteration import Iterate, relaxed
from sfmpi.equilibrium.mixing import Gain
from sfmpi.model.problem import Problem
from sfmpi.numerics.regions import Regions
from sfmpi.parallel.team import Team
from sfmpi.results import Result
from sfmpi.theories.diffusive import cautions, checks
from sfmpi.theories.diffusive.films import Film, Multilayer
from sfmpi.theories.diffusive.linear.instability import deficit, instability
from sfmpi.theories.diffusive.linear.onset import COLDEST, onset
from sfmpi.theories.diffusive.usadel import cost, stages, uniform
from sfmpi.theories.diffusive.usadel.accuracy import ACCURACIES, Resolution
from sfmpi.theories.diffusive.usadel.chain import Chain
from sfmpi.theories.diffusive.usadel.matsubara import AMPERES, Matsubara, State
from sfmpi.theories.interface import DensityRequest, Estimate, Quantity, Theory, Trial

_TIGHTER = 10  # the iteration of the second resolution, so that the estimate holds the error of the first's too
_LEAST_TOLERANCE = 1e-11
_POINTS_IN_KINK = 3
_MOST_RAY_POINTS = 48  # they place a transition of first order within 6e-4 T_c at any temperature
_SHEATH = 1.5  # in √(ħ/2eB): above 1.81 of them, Δ may prefer one side of a film
_SHEATH_SHAPE = 0.3  # near its upper critical field, a sheath is about exp(-0.3 (2eB/ħ) z²)


class DiffusiveTheory(Theory):
    """Δ is held at the points of the elements of each S. A semi-infinite one is followed until it has healed."""

    pins_bulk = False
    has_smooth_current = True
    keeps_digits = True
    is_reciprocal = True  # g → -τ₂ g τ₂ reverses all phases, and leaves the magnets alone

    def __init__(self, problem: Problem, team: Team, resolution: Resolution | None = None) -> None:
        super().__init__(problem, team)
        self.accuracy = ACCURACIES[problem.settings.accuracy]
        self.resolution = resolution or self.accuracy.resolution
        self._bulk_gaps: dict[float, Array] = {}

    def check(self, quantity: Quantity, values: Array) -> None:
        checks.check(self.problem, quantity, values)

    def cautions(self, quantity: Quantity) -> list[Doubt]:
        return cautions.cautions(self.problem, quantity)

    def estimate(self, quantity: Quantity, values: Array) -> Estimate:
        if quantity == Quantity.TRANSITION:
            return cost.of_transition(self.problem)
        if quantity == Quantity.SUPERCURRENT:
            return cost.of_supercurrent(self.problem, self.chain, len(values))
        return cost.of_run(self.problem, self.chain)

    def idle_settings(self, quantity: Quantity) -> dict[str, str]:
        return checks.idle_settings(self.problem, quantity)

    def trials(self) -> list[Trial]:
        return checks.trials(self.problem)

    def instability(self, phases: Sequence[float]) -> Instability:
        return instability(self.problem, phases)

    def deficit(self, temperature: float, phases: Sequence[float]) -> float:
        return deficit(self.problem, temperature, phases)

    def is_surely_normal(self, temperature: float, phases: Sequence[float]) -> bool:
        """The linear theory tells in milliseconds, where a descent to Δ = 0 takes twenty iterations."""
        if any(self.mesh.is_bulk) or temperature < COLDEST * self.problem.critical_temperature:
            return False
        found = self.instability(phases)
        return temperature > found.temperature + (found.error or 0.0) and not (found.may_jump or found.doubts)

    @cached_property
    def chain(self) -> Chain:
        problem = self.problem
        return Chain(Multilayer.of(problem), problem.layout.faces, problem.temperature, self.resolution)

    @cached_property
    def sums(self) -> Matsubara:
        return Matsubara(self.chain, self.team)

    @cached_property
    def _films(self) -> list[Film]:
        """The superconductors."""
        return [self.chain.films[index] for index in self.chain.regions]

    @cached_property
    def _strongest(self) -> Film:
        return max(self._films, key=lambda film: film.critical_temperature)

    @cached_property
    def gap_scale(self) -> float:
        return uniform.unbroken_gap(self._strongest, 0.0)

    @property
    def promised_current(self) -> float:
        return self.accuracy.current

    @cached_property
    def mesh(self) -> Regions:
        """Each S has the weight N/λ, over that of the strongest. A semi-infinite one is listed from its face.

        It counts as a bulk only if it has a gap of its own. Otherwise it holds nothing open, and is like a film.
        """

        def weight(film: Film) -> float:
            return film.conductivity / film.diffusion / uniform.coupling(film)

        positions = []
        weights = []
        for slab, film, elements in zip(self.chain.regions, self._films, self.chain.superconductors, strict=True):
            order = slice(None, None, 1 if math.isfinite(self.chain.faces[slab]) else -1)
            positions.append(elements.z[order])
            weights.append(elements.weights[order] * weight(film) / weight(self._strongest))
        is_infinite = [math.isinf(film.thickness) for film in self._films]
        has_gap = self.bulk_gaps(self.problem.temperature) > 0
        return Regions.of(positions, weights, (is_infinite & has_gap).tolist())

    def _split(self, delta: Array) -> list[Array]:
        """Return the part in each S, in ascending z."""
        return [delta[np.sort(part)] for part in self.mesh.parts]

    def state(self, delta: Array, temperature: float, phases: Sequence[float]) -> State:
        """Return rank 0's Δ on every rank."""
        return State(self._split(self.team.broadcast(delta)), phases, temperature)

    def sampled(self, delta: Array, region: int, z: Array) -> Array:
        return self.chain.superconductors[region].interpolation(z) @ self._split(delta)[region]

    @property
    def coupling(self) -> float:
        return max(map(uniform.coupling, self._films))

    @property
    def energy_scale(self) -> float:
        """Ω has the gradient 2N (Δ - Δ_out)/λ, and the condensation energy is NΔ0²/2."""
        return 4 / (uniform.coupling(self._strongest) * self.gap_scale**2)

    def bulk_gaps(self, temperature: float) -> Array:
        """A step has each material's own gap. A self-consistent bulk feels its exchange field and spin flips too."""
        if temperature not in self._bulk_gaps:
            gaps = []
            for film in self._films:
                is_broken = self.problem.iterates and math.isinf(film.thickness)
                gaps.append((uniform.broken_gap if is_broken else uniform.unbroken_gap)(film, temperature))
            self._bulk_gaps[temperature] = np.array(gaps)
        return self._bulk_gaps[temperature]

    def ray_points(self, temperature: float, *, has_barrier: bool) -> int:
        """Where the spins of an S are split by h, its gap equation has a kink at Δ = h, which is πT wide."""
        if not (has_barrier or any(self.chain.exchange(film).any() for film in self._films)):
            return 0
        return min(math.ceil(_POINTS_IN_KINK * self.gap_scale / (math.pi * temperature)), _MOST_RAY_POINTS)

    def other_shapes(self) -> list[Array]:
        """In a field, a thick stack may superconduct only in a sheath at one face of one S."""
        length = self.chain.magnetic_length
        z = self.mesh.z
        if np.ptp(z) < _SHEATH * length:
            return []
        faces = [z[0]]
        for elements in self.chain.superconductors:
            for face in elements.edges[[0, -1]]:
                if face - faces[-1] > length:
                    faces.append(face)
        return [np.exp(-_SHEATH_SHAPE * ((z - face) / length) ** 2) for face in faces]

    @cached_property
    def _debye(self) -> Array:
        """The ω_D of each node: that of its S, or else of the strongest."""
        debye = np.full(self.chain.network.size, self._strongest.debye)
        for film, elements in zip(self._films, self.chain.superconductors, strict=True):
            debye[elements.nodes] = film.debye
        return debye

    def _along_phases(self, state: State) -> Array:
        """Return the part of 2πT Σ f/(1 + ω²/ω_D²) that has the phase of the nearest S, as (node, spin)."""
        amplitudes = self.sums.pair_amplitudes(state, self._debye)
        turns = np.exp(-1j * np.subtract(state.phases, state.phases[0]))
        return (amplitudes * turns[self.chain.nearest_regions, None]).real

    @cached_property
    def _centre_at_onset(self) -> float:
        faces = self.chain.faces
        return float(faces[np.isfinite(faces)][0]) + onset(self.chain.stack).centre

    def amplitude(self, delta: Array, temperature: float, phases: Sequence[float], grid: Grid) -> Array:
        """Rank 0 broadcasts Δ(z), each rank solves its share of the frequencies, and an Allreduce adds them."""
        state = self.state(delta, temperature, phases)
        if grid == Grid.LINEAR and self.chain.stack.field:
            state = replace(state, centre=self._centre_at_onset)  # one that followed Δ would make the map non-linear
        singlet = self._along_phases(state)[:, 0]
        pairs = zip(self._films, self.chain.superconductors, strict=True)
        return np.concatenate([uniform.coupling(film) * singlet[elements.nodes] for film, elements in pairs])

    def pair_amplitudes(self, delta: Array, phases: Sequence[float], z: Array) -> Array:
        """Return F/F_bulk as rows: the singlet, and the triplet's x, y and z. F_bulk is the strongest S's at T = 0."""
        found = self.chain.sampled(self._along_phases(self.state(delta, self.problem.temperature, phases)), z)
        rows = np.vstack([found[:, 0], self.chain.axes.T @ found[:, 1:].T])
        return rows * uniform.coupling(self._strongest) / self.gap_scale

    def amplitude_inside(self, delta: Array, region: int) -> Array:
        return delta / self.gap_scale * uniform.coupling(self._strongest) / uniform.coupling(self._films[region])

    def amplitude_outside(self, delta: Array, phases: Sequence[float]) -> Array:
        z = self.chain.outside()
        return np.column_stack([z, self.pair_amplitudes(delta, phases, z)[0]])

    def gain(self, temperature: float, grid: Grid) -> Gain:
        """Each S answers a ripple in its Δ as its bulk does."""
        gaps = np.zeros(len(self._films)) if grid == Grid.LINEAR else self.bulk_gaps(temperature)
        matrices = []
        for film, elements, gap in zip(self._films, self.chain.superconductors, gaps, strict=True):
            squares, shapes = elements.ripples
            gains = uniform.ripple_gains(film, gap, squares, *self.sums.rule(temperature))
            matrices.append((shapes * gains) @ (shapes.T * elements.weights))

        def gain(residuals: Array) -> Array:
            return np.concatenate(
                [matrix @ part for matrix, part in zip(matrices, self._split(residuals), strict=True)]
            )

        return gain

    def currents(self, delta: Array, temperature: float, phases: Sequence[float]) -> Currents:
        return self.sums.currents(self.state(delta, temperature, phases))

    def link_conductance(self) -> tuple[float, list[str]]:
        (link,) = pairwise(self.chain.regions)
        return AMPERES / self.chain.resistance_between(*link), []

    def depairing_current(self, gaps: Array) -> float:
        temperature = self.problem.temperature
        return min(
            uniform.depairing_current(film, gap, temperature) for film, gap in zip(self._films, gaps, strict=True)
        )

    def refined(self, state: Iterate) -> tuple["DiffusiveTheory", Iterate]:
        tolerance = max(self.problem.numerics.tolerance / _TIGHTER, _LEAST_TOLERANCE)
        iterations = 2 * max(self.problem.numerics.max_iterations, type(self.problem.settings).max_iterations)
        problem = self.problem.with_settings(tolerance=tolerance, max_iterations=iterations)
        finer = DiffusiveTheory(problem, self.team, self.resolution.finer)
        return finer, Iterate.at(finer.mesh.z, finer._taken_from(self, state.delta))

    def _taken_from(self, other: "DiffusiveTheory", delta: Array) -> Array:
        """Interpolate a Δ on another theory's mesh to this one's."""
        superconductors = enumerate(self.chain.superconductors)
        return np.concatenate([other.sampled(delta, region, elements.z) for region, elements in superconductors])

    def error_of_profile(self, state: Iterate) -> tuple[float, list[str]]:
        if not (self.problem.iterates and state.delta.any()):
            return 0.0, []
        finer, start = self.refined(state)
        equation = GapEquation.of(finer)
        error = float(np.abs(relaxed(equation, start).delta - start.delta).max())
        if error <= self.accuracy.gap * self.gap_scale:
            return error, []
        return error, [self.accuracy.warning("Δ(z)", f"{error:.2g} meV")]

    def with_conductance(self, result: Result, bias: Array) -> Result:
        conductance, doubts = stages.conductance(self._solved(result), bias)
        return replace(result, conductance=conductance, warnings=(*result.warnings, *doubts))

    def with_densities(self, result: Result, asked: DensityRequest, progress: Callable[[float], None]) -> Result:
        solved = self._solved(result)
        z = self.problem.layout.turned(asked.z)
        amplitudes = self.pair_amplitudes(np.concatenate(solved.state.gaps), solved.state.phases, z)
        densities, doubts = stages.densities(solved, asked, amplitudes, progress)
        kept = [text for text in result.warnings if not text.startswith(stages.DENSITIES)]
        kept += [Doubt(Topic.INPUT, text) for text in cautions.on_broadening(result.stack) if text not in kept]
        return replace(result, ldos=densities, warnings=(*kept, *doubts))

    def _solved(self, result: Result) -> stages.Solved:
        phases = [film.phase for film in self._films]
        gaps = stages.gaps_on(self.chain, self.problem, result.pair_potential)
        state = self.state(np.concatenate(gaps), self.problem.temperature, phases)
        return stages.Solved(self.problem, result.pair_potential, state, self.sums.centre(state), self.team)
