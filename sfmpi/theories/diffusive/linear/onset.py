"""The highest temperature at which the normal state of a diffusive stack is unstable. k_B T is in meV."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import pairwise

import numpy as np

from sfmpi.arrays import Array
from sfmpi.numerics.roots import peak_among, root_between
from sfmpi.theories.diffusive.bulk import coupling
from sfmpi.theories.diffusive.films import Multilayer
from sfmpi.theories.diffusive.linear.kernel import REACH, Kernel, Response, faces, magnetic_length

COLDEST = 0.01
"""Of the highest layer's T_c: a stack that is still normal there has a T_c of 0."""

_CURVATURE = 2.0  # bounds |d²/d(ln T)²| of Re ψ(½ + ε/2πT) for all Re ε ≥ 0, and so that of any mode's K/λ
_LEAST_STEP = 0.01  # in ln T; a window of superconductivity within it has an eigenvalue below 1 + 3e-5 λ
_PRECISION = 1e-9  # of T_c; the last secant step leaves far less
_FINER = 1.5  # the second resolution
_SAFETY = 2.0  # on the difference between the two
_LEAST_ERROR = 2e-8  # of T_c, for what the two share: the bulk's λ, and the depth of a semi-infinite S
_SLOPE_STEP = 1e-4  # in ln T
_CENTRE_SPACING = 0.7  # of the magnetic length, which is the width of a peak of the eigenvalue against z₀
_CENTRE_PRECISION = 3e-5  # of the same; the eigenvalue is off by its square
_FAINT = 1e-5  # an error of K that could turn a region's sign: its part of the mode, times the gap to the next mode
_UNCOUPLED = 1e-28  # of K; rounding leaks 1e-32 of a singlet into the triplets that no magnet damps
_DEEPEST_JUMP = 0.5  # of (1 - eigenvalue)/λ; it is at most ln √2 = 0.35 at a uniform film's first-order transition
_SOFT = 0.6  # the part of the cubic term that the triplets must cancel; a uniform film needs all of it to jump


@dataclass(frozen=True)
class Onset:
    """k_B T_c with its estimated error, and the sign of Δ in each S in the mode that is nearest to unstable there.

    ``centre`` is z₀ of a parallel field, from the first face that is not infinitely far. Unless ``may_jump``, no
    transition of first order comes first.
    """

    temperature: float
    error: float
    signs: tuple[int, ...]
    centre: float
    may_jump: bool


def _strongest_coupling(stack: Multilayer) -> float:
    return max(coupling(film.critical_temperature, film.debye) for film in stack.films if film.critical_temperature)


def deficit_at(stack: Multilayer, temperature: float, fineness: float) -> float:
    """Return (1 - eigenvalue)/λ at one temperature."""

    @cache
    def eigenvalue(centre: float) -> float:
        return Response(Kernel(stack, centre, fineness), temperature).leading_value()

    return (1 - eigenvalue(_best_centre(stack, eigenvalue))) / _strongest_coupling(stack)


def onset(stack: Multilayer, fineness: float = 1.0) -> Onset:
    """Return it for a stack with at least one S. ``fineness`` multiplies the numbers of modes and frequencies."""
    highest = max(film.critical_temperature for film in stack.films)
    strongest = _strongest_coupling(stack)
    kernel_at = cache(partial(Kernel, stack, fineness=fineness))

    @cache
    def eigenvalue(temperature: float, centre: float) -> float:
        return Response(kernel_at(centre), temperature).leading_value()

    @cache
    def best_centre(temperature: float) -> float:
        return _best_centre(stack, partial(eigenvalue, temperature))

    def deficit(temperature: float) -> float:
        return (1 - eigenvalue(temperature, best_centre(temperature))) / strongest

    critical = _highest_root(deficit, highest)
    temperature = max(critical, COLDEST * highest)
    centre = best_centre(temperature)
    response = Response(kernel_at(centre), temperature)
    values, shapes = response.eigenmodes()

    finer = Response(Kernel(stack, centre, _FINER * fineness), temperature).leading_value()
    doubt = _SAFETY * abs(finer - values[0])
    error = 0.0
    if values[0] + doubt >= 1 or critical:
        slope = (eigenvalue(temperature * math.exp(_SLOPE_STEP), centre) - values[0]) / _SLOPE_STEP
        error = temperature * (_LEAST_ERROR + doubt / abs(slope)) + temperature - critical

    signs = _signs(stack, response, values, shapes[:, 0], temperature)
    nearly_unstable = shapes[:, values > 1 - _DEEPEST_JUMP * strongest]
    return Onset(critical, float(error), signs, float(centre), _may_jump(response, nearly_unstable))


def _highest_root(deficit: Callable[[float], float], highest: float) -> float:
    """Return the highest T at which the deficit (1 - eigenvalue)/λ is 0, or 0 if there is none.

    A magnetic stack may have several roots, so the search comes down from the highest layer's T_c, in steps of ln T
    that can hide none. The deficit falls no faster than the bulk's, whose slope is 1. And with the curvature C, it
    cannot dip below 0 and be back within √(2 deficit/C).
    """
    warm = cold = highest
    while deficit(cold) > 0:
        if cold <= COLDEST * highest:
            return 0.0
        warm = cold
        step = max(deficit(warm), math.sqrt(2 * deficit(warm) / _CURVATURE), _LEAST_STEP)
        cold = max(warm * math.exp(-step), COLDEST * highest)
    if cold == highest:
        return highest
    return root_between(deficit, cold, warm, _PRECISION * cold)


def _best_centre(stack: Multilayer, eigenvalue: Callable[[float], float]) -> float:
    """Return the z₀ with the largest eigenvalue. Each S, and each face of a thick one, may have a peak of its own."""
    if not stack.field:
        return 0.0
    centres = _trial_centres(stack)
    best = max(centres, key=eigenvalue)
    for trio in zip(centres, centres[1:], centres[2:], strict=False):
        before, middle, behind = map(eigenvalue, trio)
        could_win = 2 * middle - min(before, behind) > eigenvalue(best)
        if middle >= max(before, behind) and could_win:
            peak = peak_among(eigenvalue, trio, _CENTRE_PRECISION * magnetic_length(stack))
            best = max(best, peak, key=eigenvalue)
    return best


def _trial_centres(stack: Multilayer) -> list[float]:
    """Return ascending z₀ around the faces of each S. Further from a face, the eigenvalue is that of the bulk."""
    length = magnetic_length(stack)
    spacing = _CENTRE_SPACING * length
    z = faces(stack)
    marks: set[float] = set()
    for film, ends in zip(stack.films, pairwise(z), strict=True):
        if film.critical_temperature:
            marks.update(ends)
    if math.isinf(stack.films[-1].thickness) and stack.films[-1].critical_temperature:
        marks.remove(z[-1])
    if z[0] < 0:  # the first film is a semi-infinite S
        marks.remove(z[0])
    reach = (REACH - _CENTRE_SPACING) * length
    stops = np.unique(np.clip([*marks, min(marks) - reach, max(marks) + reach], z[0], z[-1]))
    centres = {stops[0] - spacing, stops[-1] + spacing}
    for left, right in pairwise(stops):
        half = min((right - left) / 2, reach)
        offsets = np.linspace(0, half, math.ceil(half / spacing) + 1)
        centres.update(left + offsets, right - offsets)
    return sorted({round(centre / length, 9) * length for centre in centres})


def _signs(stack: Multilayer, response: Response, values: Array, shape: Array, temperature: float) -> tuple[int, ...]:
    """Return the sign of ∫ Δ dz in each S, with the first positive.

    Across a link that hardly couples, the leading mode cannot tell. The element of K between the two sides can.
    """
    count = sum(film.critical_temperature > 0 for film in stack.films)
    regions = response.kernel.regions
    if count == 1:
        return (1,)
    is_sure = np.zeros(count, bool)
    means = np.zeros(count)
    if len(regions) == count:
        sizes = np.array([np.linalg.norm(shape[region.rows]) for region in regions])
        is_sure = sizes * (values[0] - values[1]) > _FAINT
        means = np.array([region.modes.uniform @ shape[region.rows] for region in regions])
    links = means[:-1] * means[1:]
    if not is_sure.all():
        links = np.where(is_sure[:-1] & is_sure[1:], links, _links(stack, temperature))
    return tuple(np.cumprod([1, *np.where(links < 0, -1, 1)]).tolist())


def _links(stack: Multilayer, temperature: float) -> list[float]:
    """Return the element of K between a uniform Δ in each S and in the next.

    A parallel field is left out here, as only the closed form of a layer holds a faint coupling.
    """
    kernel = Kernel(replace(stack, field=0.0), 0.0, 1.0)
    matrix = Response(kernel, temperature).matrix
    links = []
    for before, behind in pairwise(kernel.regions):
        link = before.modes.uniform @ matrix[before.rows, behind.rows] @ behind.modes.uniform
        links.append(link if abs(link) > _UNCOUPLED else 0.0)
    return links


def _may_jump(response: Response, shapes: Array) -> bool:
    """Say whether a finite Δ of one of these shapes might pair better than a small one.

    In a uniform film, with f for a unit Δ and |f|² = f_s² + f_t², the gap equation goes on as -(λΔ³/2) 2πT Σ b, where

        b ≥ ω|f|⁴ - 4 f_s f_t²

    whatever breaks the pairs. So it takes strong triplets within S to turn its sign, and they weaken as T rises. For a
    stack, f_s is the part along the shape, and f_t² counts all triplets in the superconductors.
    """
    amplitudes = response.amplitudes(shapes)
    singlet = (amplitudes[:, :, 0] * shapes).sum(axis=1)
    triplet_squared = (amplitudes[:, :, 1:] ** 2).sum(axis=(1, 2))
    opposing = (response.weights * response.frequencies) @ (singlet**2 + triplet_squared) ** 2
    helping = 4 * response.weights @ (singlet * triplet_squared)
    return bool((helping > _SOFT * opposing).any())
