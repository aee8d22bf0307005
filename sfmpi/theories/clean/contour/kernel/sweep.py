"""The way in along a chain, which gives its stiffness, and the way back, which gives its pair amplitude.

For the two charges (u, v), K = H - ε is a symmetric matrix of 2 × 2 blocks over the nodes. A link adds ``own`` to each
of its nodes and -``across`` between them. Going in from the far end, with Y the stiffness of all that lies behind a
node, and C its coupling to the far face L of a film,

    P = Y + own,   M = P⁻¹ across,   N = P⁻¹ C,   then   Y ← own - acrossᵀ M,   K_LL ← K_LL - Cᵀ N,   C ← acrossᵀ N.

So ψ_i = M ψ_(i+1) - N ψ_L. Given G = K⁻¹ on the faces, the way back has, with X_i = G_iL,

    R = G_(i,i+1) = M G_(i+1) - N X_(i+1)ᵀ,   X_i = M X_(i+1) - N G_LL,   G_i = P⁻¹ + R Mᵀ - X_i Nᵀ.
"""

from sfmpi.arrays import Array
from sfmpi.numerics.machine_code import inlined
from sfmpi.theories.clean.contour.kernel.algebra import (
    FLOOR,
    get,
    inverted,
    matrix,
    minus,
    plus,
    put,
    put_matrix,
    put_symmetric,
    symmetric,
    times,
    transposed,
)
from sfmpi.theories.clean.contour.kernel.cells import cell_mean, fill_cell
from sfmpi.theories.clean.contour.kernel.free_links import begin_free, fill_free, fill_run, sum_in_run
from sfmpi.theories.clean.contour.kernel.rows import (
    ACROSS,
    FAR,
    FAR_GAP,
    IS_CELL,
    LANES,
    LL,
    MU,
    NEAR,
    NEXT,
    PIVOT,
    PLAIN,
    STEPS,
    WEIGHT,
    WIDTH,
    C,
    G,
    M,
    N,
    R,
    X,
    Y,
)


@inlined
def _eliminate(work: Array, kept: Array, is_film: bool) -> None:
    for lane in range(LANES):
        inverse = inverted(plus(symmetric(work, Y, lane), symmetric(work, FAR, lane)))
        across = matrix(work, ACROSS, lane)
        m = times(inverse, across)
        put_symmetric(work, Y, lane, minus(symmetric(work, NEAR, lane), times(transposed(across), m)))
        put_symmetric(kept, PIVOT, lane, inverse)
        put_matrix(kept, M, lane, m)
    if is_film:
        for lane in range(LANES):
            c = matrix(work, C, lane)
            n = times(symmetric(kept, PIVOT, lane), c)
            put_symmetric(work, LL, lane, minus(symmetric(work, LL, lane), times(transposed(c), n)))
            floor = complex(FLOOR, FLOOR)
            onward = times(transposed(matrix(work, ACROSS, lane)), n)
            put_matrix(work, C, lane, plus(onward, (floor, floor, floor, floor)))
            put_matrix(kept, N, lane, n)


@inlined
def _begin_film(work: Array, kept: Array) -> None:
    """The first node is the far face itself, so ψ_0 = ψ_L: P⁻¹ = M = 0 and N = -1."""
    nothing = 0j, 0j, 0j, 0j
    for lane in range(LANES):
        put_symmetric(work, LL, lane, symmetric(work, FAR, lane))
        put_symmetric(work, Y, lane, symmetric(work, NEAR, lane))
        put_matrix(work, C, lane, minus(nothing, transposed(matrix(work, ACROSS, lane))))
        put_matrix(kept, PIVOT, lane, nothing)
        put_matrix(kept, M, lane, nothing)
        put_matrix(kept, N, lane, (-1 + 0j, 0j, 0j, -1 + 0j))


@inlined
def _step_back(work: Array, kept: Array, is_film: bool) -> None:
    for lane in range(LANES):
        put_matrix(work, R, lane, times(matrix(kept, M, lane), symmetric(work, G, lane)))
        put_symmetric(work, NEXT, lane, symmetric(kept, PIVOT, lane))
    if is_film:
        for lane in range(LANES):
            n = matrix(kept, N, lane)
            x = matrix(work, X, lane)
            put_matrix(work, R, lane, minus(matrix(work, R, lane), times(n, transposed(x))))
            x = minus(times(matrix(kept, M, lane), x), times(n, symmetric(work, LL, lane)))
            put_matrix(work, X, lane, x)
            put_symmetric(work, NEXT, lane, minus(symmetric(work, NEXT, lane), times(x, transposed(n))))
    for lane in range(LANES):
        onward = times(matrix(work, R, lane), transposed(matrix(kept, M, lane)))
        put_symmetric(work, NEXT, lane, plus(symmetric(work, NEXT, lane), onward))


@inlined
def _at_node(work: Array) -> float:
    """Move on to the next node, and sum there."""
    total = 0.0
    for lane in range(LANES):
        put_symmetric(work, G, lane, symmetric(work, NEXT, lane))
        total += (get(work, WEIGHT, lane) * get(work, NEXT + 1, lane)).imag
    return total


@inlined
def _load(work: Array, row: int, source: Array, first: int) -> None:
    """Copy rows of points, whose real and imaginary parts alternate. Lanes past the last point repeat it."""
    for offset in range(source.shape[0]):
        for lane in range(LANES):
            real = min(2 * (first + lane), source.shape[1] - 2)
            put(work, row + offset, lane, complex(source[offset, real], source[offset, real + 1]))


@inlined
def _go_in(work: Array, kept: Array, links: Array, longest: int, is_film: bool, goes_back: bool) -> int:
    """Eliminate the nodes from the far end in, and return how many links or runs that took.

    Only for the way back does each need a row of its own in ``kept``.
    """
    node = count = 0
    while node < len(links):
        row = kept[count if goes_back else 0]
        steps = max(min(int(links[node, PLAIN]), longest), 1)
        if steps % 2 == 0:  # a run has an odd number
            steps -= 1
        if links[node, IS_CELL]:
            fill_cell(work, row, links[node, WIDTH], links[node, FAR_GAP])
        elif steps == 1:
            fill_free(work, links[node])
        else:
            fill_run(work, row, links[node : node + steps])
        if is_film and node == 0:
            _begin_film(work, row)
        else:
            _eliminate(work, row, is_film)
        put(row, STEPS, 0, complex(steps))
        node += steps
        count += 1
    return count


@inlined
def _go_back(work: Array, kept: Array, links: Array, is_film: bool, at_nodes: Array, in_cells: Array) -> None:
    node = len(links)
    at_nodes[node] += _at_node(work)
    for index in range(len(kept) - 1, -1, -1):
        row = kept[index]
        steps = int(get(row, STEPS, 0).real)
        node -= steps
        _step_back(work, row, is_film)
        if links[node, IS_CELL]:
            in_cells[node] += cell_mean(work, row, links[node, WIDTH])
        elif steps > 1:
            sum_in_run(work, row, links[node : node + steps], at_nodes[node:])
        at_nodes[node] += _at_node(work)


@inlined
def kernel(links: Array, chain: Array, points: Array, faces: Array, sums: Array, room: Array) -> None:
    """Reduce a chain to its faces or, if ``sums`` has room, go there and back.

    ``chain`` has the width of a free link, the largest |Δ| and the number of faces. ``points`` has the rows
    μ = 1 - ε⊥, ε and a weight, and ``faces`` has the rows of four matrices; both are complex. The first matrix is a
    semi-infinite S's Y beyond its far end. The way there makes the first three K_near, K_(near,far) and K_far. For the
    way back, the last three are G_far, G_(near,far) and G_near, and ``sums`` gains Im Σ weight G_uv as
    (node or cell, link). ``room`` has a line to work in, and one for each link that is kept.
    """
    goes_back = sums.shape[1] > 0
    is_film = chain[0, 2] == 2
    size = points.shape[1] // 2
    rows = room[0]
    kept = room[1:]
    for first in range(0, size, LANES):
        filled = min(LANES, size - first)
        _load(rows, MU, points, first)
        _load(rows, Y, faces[:4], first)
        longest = begin_free(rows, chain[0, 0], chain[0, 1])
        count = _go_in(rows, kept, links, longest, is_film, goes_back)
        if goes_back:
            _load(rows, LL, faces[4:], first)
            for lane in range(filled, LANES):
                put(rows, WEIGHT, lane, 0j)
            _go_back(rows, kept[:count], links, is_film, sums[0], sums[1])
        else:
            for offset in range(12):
                for lane in range(filled):
                    value = get(rows, Y + offset, lane)
                    faces[offset, 2 * (first + lane)] = value.real
                    faces[offset, 2 * (first + lane) + 1] = value.imag
