"""A cell of constant Δ, which is solved exactly however wide it is."""

from sfmpi.arrays import Array
from sfmpi.numerics.machine_code import inlined
from sfmpi.theories.clean.contour.kernel.algebra import (
    Matrix,
    get,
    matrix,
    over,
    plus,
    put,
    put_matrix,
    put_symmetric,
    root,
    slab,
    symmetric,
    trace,
)
from sfmpi.theories.clean.contour.kernel.rows import (
    ACROSS,
    D_ACROSS,
    D_INSIDE,
    D_OWN,
    ENERGY,
    FAR,
    LANES,
    MU,
    NEAR,
    NEXT,
    WEIGHT,
    G,
    R,
)


@inlined
def _slab_slopes(k2: complex, width: float, own: complex, across: complex) -> tuple[complex, complex, complex]:
    """Return ∂/∂k² of ln[sin(kd)/k], which is ln det K with the nodes held still, of own, and of across.

    They are (d own - 1)/2k², (own - d across²)/2k² and across (1 - d own)/2k².
    """
    scale = 0.5 * over(k2)
    d_log = scale * (width * own - 1)
    return d_log, scale * (own - width * across * across), -across * d_log


@inlined
def _paired(even: complex, odd: complex, energy: complex, delta: float) -> Matrix:
    """Return τ_z f(k²) in a cell, where k² = μ + [[ε, -Δ], [Δ, -ε]] has the eigenvalues μ ± Ω.

    ``even`` and ``odd`` are (f₊ + f₋)/2 and (f₊ - f₋)/2Ω.
    """
    return even + odd * energy, -odd * delta, -odd * delta, odd * energy - even


@inlined
def _paired_slope(odd: complex, up: complex, down: complex, inverse: complex, energy: complex, delta: float) -> Matrix:
    """Return the derivative of that with respect to Δ, given f' at μ ± Ω, and 1/Ω. It has ∂Ω/∂Δ = -Δ/Ω."""
    change = -delta * inverse
    a = _paired(change * (up - down) * 0.5, change * inverse * ((up + down) * 0.5 - odd), energy, delta)
    return a[0], a[1] - odd, a[2] - odd, a[3]


@inlined
def fill_cell(work: Array, kept: Array, width: float, delta: float) -> None:
    """Fill in a cell's stiffness, and what gives its mean of K⁻¹_uv, which is ∂ ln det K/∂Δ over twice its width."""
    for lane in range(LANES):
        mu = get(work, MU, lane)
        energy = get(work, ENERGY, lane)
        omega = root((energy - delta) * (energy + delta))
        inverse = over(omega)
        own_up, across_up = slab(mu + omega, width)
        own_down, across_down = slab(mu - omega, width)
        own_odd = (own_up - own_down) * inverse * 0.5
        across_odd = (across_up - across_down) * inverse * 0.5
        own = _paired((own_up + own_down) * 0.5, own_odd, energy, delta)
        put_symmetric(work, FAR, lane, own)
        put_symmetric(work, NEAR, lane, own)
        put_matrix(work, ACROSS, lane, _paired((across_up + across_down) * 0.5, across_odd, energy, delta))

        d_log_up, d_own_up, d_across_up = _slab_slopes(mu + omega, width, own_up, across_up)
        d_log_down, d_own_down, d_across_down = _slab_slopes(mu - omega, width, own_down, across_down)
        put_symmetric(kept, D_OWN, lane, _paired_slope(own_odd, d_own_up, d_own_down, inverse, energy, delta))
        d_across = _paired_slope(across_odd, d_across_up, d_across_down, inverse, energy, delta)
        put_symmetric(kept, D_ACROSS, lane, d_across)
        put(kept, D_INSIDE, lane, delta * inverse * (d_log_down - d_log_up))


@inlined
def cell_mean(work: Array, kept: Array, width: float) -> float:
    total = 0.0
    for lane in range(LANES):
        ends = trace(symmetric(kept, D_OWN, lane), plus(symmetric(work, G, lane), symmetric(work, NEXT, lane)))
        between = trace(symmetric(kept, D_ACROSS, lane), matrix(work, R, lane))
        total += (get(work, WEIGHT, lane) * (ends - 2 * between + get(kept, D_INSIDE, lane))).imag
    return total / (2 * width)
