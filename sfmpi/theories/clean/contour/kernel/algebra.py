"""Complex numbers and 2 × 2 matrices in one lane of the kernel's rows."""

import math

import numpy as np

from sfmpi.arrays import Array
from sfmpi.numerics.machine_code import inlined
from sfmpi.theories.clean.contour.kernel.rows import LANES

Matrix = tuple[complex, complex, complex, complex]
"""The elements uu, uv, vu and vv."""

FLOOR = 1e-100  # added to couplings through a thick S, which would otherwise decay into slow denormal numbers
_DEEPEST = 40.0  # exp(-40) is below rounding
_DOUBLINGS = 6
_TERMS = 15  # exp(x/2⁶) for |x| ≤ 40 needs so many to reach rounding


@inlined
def get(rows: Array, row: int, lane: int) -> complex:
    """Indices are unsigned, which spares numba's test for negative ones."""
    real = 2 * LANES * row + lane
    return complex(rows[np.uint64(real)], rows[np.uint64(real + LANES)])


@inlined
def put(rows: Array, row: int, lane: int, value: complex) -> None:
    real = 2 * LANES * row + lane
    rows[np.uint64(real)] = value.real
    rows[np.uint64(real + LANES)] = value.imag


@inlined
def matrix(rows: Array, row: int, lane: int) -> Matrix:
    return get(rows, row, lane), get(rows, row + 1, lane), get(rows, row + 2, lane), get(rows, row + 3, lane)


@inlined
def put_matrix(rows: Array, row: int, lane: int, a: Matrix) -> None:
    put_symmetric(rows, row, lane, a)
    put(rows, row + 2, lane, a[2])


@inlined
def symmetric(rows: Array, row: int, lane: int) -> Matrix:
    """A symmetric matrix's vu is neither stored nor, therefore, computed."""
    uu, uv, _, vv = matrix(rows, row, lane)
    return uu, uv, uv, vv


@inlined
def put_symmetric(rows: Array, row: int, lane: int, a: Matrix) -> None:
    put(rows, row, lane, a[0])
    put(rows, row + 1, lane, a[1])
    put(rows, row + 3, lane, a[3])


@inlined
def times(a: Matrix, b: Matrix) -> Matrix:
    return a[0] * b[0] + a[1] * b[2], a[0] * b[1] + a[1] * b[3], a[2] * b[0] + a[3] * b[2], a[2] * b[1] + a[3] * b[3]


@inlined
def plus(a: Matrix, b: Matrix) -> Matrix:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3]


@inlined
def minus(a: Matrix, b: Matrix) -> Matrix:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2], a[3] - b[3]


@inlined
def transposed(a: Matrix) -> Matrix:
    return a[0], a[2], a[1], a[3]


@inlined
def trace(a: Matrix, b: Matrix) -> complex:
    uu, _, _, vv = times(a, b)
    return uu + vv


@inlined
def over(z: complex) -> complex:
    scale = 1 / (z.real * z.real + z.imag * z.imag)
    return complex(z.real * scale, -z.imag * scale)


@inlined
def inverted(a: Matrix) -> Matrix:
    scale = over(a[0] * a[3] - a[1] * a[2])
    return a[3] * scale, -a[1] * scale, -a[2] * scale, a[0] * scale


@inlined
def root(z: complex) -> complex:
    """Return the square root with a positive real part."""
    large = math.sqrt((math.sqrt(z.real * z.real + z.imag * z.imag) + abs(z.real)) / 2) + FLOOR
    small = abs(z.imag) / (2 * large)
    return complex(large if z.real >= 0 else small, math.copysign(small if z.real >= 0 else large, z.imag))


@inlined
def _decay(z: complex) -> complex:
    """Return exp(-z) - 1 for Re z ≥ 0: Taylor's series of a small part of z, doubled by (1 + e)² = 1 + e (2 + e)."""
    turns = float(int(z.imag / math.tau + math.copysign(0.5, z.imag)))
    x = complex(-min(z.real, _DEEPEST), math.tau * turns - z.imag) * 0.5**_DOUBLINGS
    e = 0j
    for term in range(_TERMS, 0, -1):
        e = x * (1 + e) * (1 / term)
    for _ in range(_DOUBLINGS):
        e = e * (2 + e)
    return e


@inlined
def slab(k2: complex, width: float) -> tuple[complex, complex]:
    """Return own = k cot kd and across = k/sin kd."""
    kappa = root(-k2)
    e = _decay(kappa * width)
    scale = -kappa * over(e * (2 + e))
    return scale * (2 + e * (2 + e)), 2 * scale * (1 + e)
