"""Free links with kicks at their nodes: singly, or as a *run* of an odd number n ≥ 3, which counts as one link.

A free link has own = D and across = B, both diagonal. Within a run, K ψ = 0 is the recurrence

    ψ_(i+1) = T ψ_i - ψ_(i-1),   T = B⁻¹ (2D + kick σ_x),

which costs a third as much as to eliminate each node. It is unstable where waves decay, and there runs are short.
"""

from sfmpi.arrays import Array
from sfmpi.numerics.machine_code import inlined
from sfmpi.theories.clean.contour.kernel.algebra import (
    FLOOR,
    Matrix,
    get,
    inverted,
    matrix,
    minus,
    over,
    plus,
    put,
    put_matrix,
    put_symmetric,
    root,
    slab,
    symmetric,
    times,
    transposed,
)
from sfmpi.theories.clean.contour.kernel.rows import (
    ACROSS,
    COSINE_U,
    COSINE_V,
    COUPLING_U,
    COUPLING_V,
    ENERGY,
    EVEN,
    FAR,
    FAR_EDGE,
    FAR_GAP,
    FREE,
    FROM_FAR,
    FROM_NEAR,
    LANES,
    MU,
    NEAR,
    NEAR_EDGE,
    NEAR_GAP,
    NEXT,
    ODD,
    WEIGHT,
    WIDTH,
    G,
    R,
)

_GROWTH = 5.0  # κ × the length of a run; its recurrences lose a factor exp(2κ × length) of their precision


@inlined
def begin_free(work: Array, step: float, gap: float) -> int:
    """Fill in what all free links share. Return how many may form a run, if Δ is at most ``gap``."""
    for lane in range(LANES):
        mu = get(work, MU, lane)
        energy = get(work, ENERGY, lane)
        own_u, across_u = slab(mu + energy, step)
        own_v, across_v = slab(mu - energy, step)
        put_matrix(work, FREE, lane, (own_u, across_u, own_v, across_v))
        put(work, COUPLING_U, lane, over(across_u))
        put(work, COUPLING_V, lane, -over(across_v))
        put(work, COSINE_U, lane, 2 * own_u * over(across_u))
        put(work, COSINE_V, lane, 2 * own_v * over(across_v))
    fastest = FLOOR
    for lane in range(LANES):
        energy = get(work, ENERGY, lane)
        fastest = max(fastest, root(complex(abs(energy.real), abs(energy.imag) + gap) - get(work, MU, lane)).real)
    return int(min(_GROWTH / (fastest * step), 1e9))


@inlined
def fill_free(work: Array, link: Array) -> None:
    """Fill in a free link, with half a kick at each end.

    Where a run of kicks ends, the trapezoid rule lacks (dZ²/12) Δ (2uv)', by Euler and Maclaurin. The link gives the
    slopes in that as ψ' = across ψ(other end) - own ψ.
    """
    far_kick = link[WIDTH] * link[FAR_GAP] / 2
    near_kick = link[WIDTH] * link[NEAR_GAP] / 2
    far_edge = link[FAR_EDGE]
    near_edge = link[NEAR_EDGE]
    for lane in range(LANES):
        own_u, across_u, own_v, across_v = matrix(work, FREE, lane)
        far = far_kick - far_edge * (own_u + own_v)
        near = near_kick - near_edge * (own_u + own_v)
        between = -0.5 * (far_edge + near_edge) * (across_u + across_v)
        put_symmetric(work, FAR, lane, (own_u, far, far, -own_v))
        put_symmetric(work, NEAR, lane, (own_u, near, near, -own_v))
        put_matrix(work, ACROSS, lane, (across_u, between, between, -across_v))


@inlined
def _stepped(work: Array, lane: int, kick: float, now: Matrix, before: Matrix) -> Matrix:
    """Return T now - before."""
    t = (
        get(work, COSINE_U, lane),
        kick * get(work, COUPLING_U, lane),
        kick * get(work, COUPLING_V, lane),
        get(work, COSINE_V, lane),
    )
    return minus(times(t, now), before)


@inlined
def _step_solutions(work: Array, now: int, before: int, kick: float) -> None:
    """Replace the two solutions at the node before by those at the next."""
    for lane in range(LANES):
        first = _stepped(work, lane, kick, matrix(work, now, lane), matrix(work, before, lane))
        second = _stepped(work, lane, kick, matrix(work, now + 4, lane), matrix(work, before + 4, lane))
        put_matrix(work, before, lane, first)
        put_matrix(work, before + 4, lane, second)


@inlined
def _kick(link: Array) -> float:
    """Return Δ dZ at a link's far node."""
    return link[WIDTH] * link[FAR_GAP]


@inlined
def fill_run(work: Array, kept: Array, links: Array) -> None:
    """Fill in the stiffness of a run, and keep how its second node follows its ends: ψ_1 = A ψ_0 + W ψ_n.

    The solutions c and s start from (1, 0) and (0, 1) on the first two nodes. Then W = s_n⁻¹ and A = -W c_n.
    """
    one = 1 + 0j, 0j, 0j, 1 + 0j
    nothing = 0j, 0j, 0j, 0j
    steps = len(links)
    for lane in range(LANES):
        put_matrix(work, EVEN, lane, one)
        put_matrix(work, EVEN + 4, lane, nothing)
        put_matrix(work, ODD, lane, nothing)
        put_matrix(work, ODD + 4, lane, one)
    for node in range(1, steps - 1, 2):
        _step_solutions(work, ODD, EVEN, _kick(links[node]))
        _step_solutions(work, EVEN, ODD, _kick(links[node + 1]))

    far = _kick(links[0]) / 2
    near = links[steps - 1, WIDTH] * links[steps - 1, NEAR_GAP] / 2
    for lane in range(LANES):
        own_u, across_u, own_v, across_v = matrix(work, FREE, lane)
        b = across_u, 0j, 0j, -across_v
        w = inverted(matrix(work, ODD + 4, lane))
        a = minus(nothing, times(w, matrix(work, ODD, lane)))
        last_but_one = times(matrix(work, EVEN + 4, lane), w)
        put_symmetric(work, FAR, lane, minus((own_u, far + 0j, far + 0j, -own_v), times(b, a)))
        put_symmetric(work, NEAR, lane, minus((own_u, near + 0j, near + 0j, -own_v), times(b, last_but_one)))
        put_matrix(work, ACROSS, lane, times(b, w))
        put_matrix(kept, FROM_FAR, lane, a)
        put_matrix(kept, FROM_NEAR, lane, w)


@inlined
def _step_green(work: Array, now: int, before: int, kick: float) -> float:
    """Replace G at the node before by that at the next, and return Im Σ weight G_uv there.

    With E_i = G_ii and H_i = G_(i,i-1), the rows of K G = 1 give

        H_(i+1) = T E_i - H_iᵀ - B⁻¹,   G_(i+1,i-1) = T H_i - E_(i-1),   E_(i+1) = T H_(i+1)ᵀ - G_(i+1,i-1)ᵀ.
    """
    total = 0.0
    for lane in range(LANES):
        source = get(work, COUPLING_U, lane), 0j, 0j, get(work, COUPLING_V, lane)
        h = matrix(work, EVEN + 4, lane)
        next_h = _stepped(work, lane, kick, symmetric(work, now, lane), plus(transposed(h), source))
        skipping = _stepped(work, lane, kick, h, symmetric(work, before, lane))
        next_e = _stepped(work, lane, kick, transposed(next_h), transposed(skipping))
        put_matrix(work, EVEN + 4, lane, next_h)
        put_symmetric(work, before, lane, next_e)
        total += (get(work, WEIGHT, lane) * next_e[1]).imag
    return total


@inlined
def sum_in_run(work: Array, kept: Array, links: Array, at_nodes: Array) -> None:
    """Add Im Σ weight G_uv at the inner nodes, given G_00 as NEXT, G_0n as R and G_nn as G.

    G_10 = A G_00 + W G_n0, G_1n = A G_0n + W G_nn, and G_11 = A B⁻¹ + G_10 Aᵀ + G_1n Wᵀ.
    """
    total = 0.0
    for lane in range(LANES):
        a = matrix(kept, FROM_FAR, lane)
        w = matrix(kept, FROM_NEAR, lane)
        far = symmetric(work, NEXT, lane)
        between = matrix(work, R, lane)
        to_far = plus(times(a, far), times(w, transposed(between)))
        to_near = plus(times(a, between), times(w, symmetric(work, G, lane)))
        held = times(a, (get(work, COUPLING_U, lane), 0j, 0j, get(work, COUPLING_V, lane)))
        second = plus(held, plus(times(to_far, transposed(a)), times(to_near, transposed(w))))
        put_symmetric(work, EVEN, lane, far)
        put_symmetric(work, ODD, lane, second)
        put_matrix(work, EVEN + 4, lane, to_far)
        total += (get(work, WEIGHT, lane) * second[1]).imag
    at_nodes[1] += total
    for node in range(1, len(links) - 2, 2):
        at_nodes[node + 1] += _step_green(work, ODD, EVEN, _kick(links[node]))
        at_nodes[node + 2] += _step_green(work, EVEN, ODD, _kick(links[node + 1]))
    at_nodes[len(links) - 1] += _step_green(work, ODD, EVEN, _kick(links[len(links) - 2]))
