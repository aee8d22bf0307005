"""Where the kernel keeps its numbers. A row has one complex number for every lane, and a matrix takes four rows."""

LANES = 32

# The rows of the work array.
MU, ENERGY, WEIGHT, COUPLING_U, COUPLING_V, COSINE_U, COSINE_V = range(7)
FREE, FAR, NEAR, ACROSS, G, R, Y, C, LL, X, NEXT = range(7, 51, 4)
# Those of a run's recurrences, at one node and at the next.
EVEN, ODD = range(51, 67, 8)

# The rows that each link keeps for the way back. A cell also keeps derivatives with respect to its Δ.
PIVOT, M, N, D_OWN, D_ACROSS, D_INSIDE = range(0, 24, 4)
FROM_FAR, FROM_NEAR = range(D_OWN, D_INSIDE, 4)  # what a run keeps in their place
STEPS = D_INSIDE + 1

LINE = 2 * LANES * max(ODD + 8, STEPS + 1)
"""The numbers in the work array, or in what a link keeps. Only those that are used are touched."""

# The columns of a link, as ``Chain.links`` gives them.
WIDTH, IS_CELL, FAR_GAP, NEAR_GAP, FAR_EDGE, NEAR_EDGE, PLAIN = range(7)
