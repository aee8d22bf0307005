"""Parameters that the data cannot separate, and the combinations of them that they do determine."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from sfmpi.arrays import Array
from sfmpi.fitting.tables.parameters import Parameter
from sfmpi.inference.noise import LIMIT_95

_LOOSE = 0.6  # of its larger end: an interval this wide, a factor of 2.5, leaves a parameter open
_TIGHTER = 0.25  # a combination counts as determined if its range is below this share of its members'
_SLIGHT = 0.08  # a member that adds less than this share of the largest part is left out of a combination
_ROUND = 0.03  # a power this close to a simple fraction is written as that
_LARGEST_DENOMINATOR = 4


@dataclass(frozen=True)
class Combination:
    """A ``formula`` of some ``parameters``, each in its own unit, with its value and about its 95% interval."""

    parameters: tuple[str, ...]
    formula: str
    value: float
    low: float
    high: float


def is_loose(parameter: Parameter, low: float, high: float) -> bool:
    """Say whether an interval leaves the size of a number open, or ends only where the search did."""
    is_cut = parameter.limits[0] < parameter.low >= low or parameter.limits[1] > parameter.high <= high
    return is_cut or high - low > _LOOSE * max(abs(low), abs(high))


def determined(parameters: list[Parameter], best: Array, covariance: Array, inside: Array) -> list[Combination]:
    """Return what is determined of the parameters that are loose.

    ``covariance`` is that of their values at the ``best`` ones, and ``inside`` has rows of values that fit as well.
    A product of powers, such as h/D, or a sum, as of two resistances, is read off the covariance. It must then hold
    along the whole valley, which the rows show.
    """
    ends = zip(parameters, inside.min(axis=0), inside.max(axis=0), strict=True)
    loose = [index for index, each in enumerate(ends) if is_loose(*each)]
    scales = [index for index in loose if (inside[:, index] * best[index] > 0).all()]
    names = np.array([parameter.name for parameter in parameters], object)

    relative = covariance[np.ix_(scales, scales)] / np.outer(best[scales], best[scales])
    products = _steady(names[scales], np.log(abs(best[scales])), relative, np.log(abs(inside[:, scales])), _product)
    sums = _steady(names[loose], best[loose], covariance[np.ix_(loose, loose)], inside[:, loose], _sum)
    if products:  # a fixed ratio is also a difference that vanishes, but a ratio is what a reader expects
        sums = {found: share for found, share in sums.items() if not found.low < 0 < found.high}
    return list(max(products, sums, key=_merit))


def _merit(found: dict[Combination, float]) -> float:
    return -sum(map(math.log, found.values()))


Writer = Callable[[list[str], Array, Array], Combination]
"""Makes a combination of names, their factors, and the value, low and high of the sum with those factors."""


def _steady(names: Array, best: Array, covariance: Array, inside: Array, write: Writer) -> dict[Combination, float]:
    """Return the sums that hardly vary, each with its range as a share of its members'."""
    if len(names) < 2:
        return {}
    deviations = np.sqrt(np.diag(covariance))
    variances, directions = np.linalg.eigh(covariance / np.outer(deviations, deviations))
    found = {}
    for parts in _reduced(directions.T[variances < _TIGHTER**2]):
        members = np.flatnonzero(abs(parts) > _SLIGHT * abs(parts).max())
        factors = np.zeros(len(parts))
        factors[members] = parts[members] / deviations[members]
        factors = np.array([_rounded(factor) for factor in factors / factors[members[0]]])
        value = factors @ best
        reach = math.sqrt(LIMIT_95 * abs(factors @ covariance @ factors))
        taken = [value - reach, value + reach, *(inside @ factors)]
        share = np.ptp(taken) / (abs(factors) * np.ptp(inside, axis=0)).max()
        if len(members) > 1 and share < 2 * _TIGHTER:
            numbers = np.array([value, min(taken), max(taken)])
            found[write(names[members].tolist(), factors[members], numbers)] = float(share)
    return found


def _reduced(rows: Array) -> Array:
    """Mix the rows by Gauss and Jordan's elimination, so that each has as few entries as can be."""
    rows = rows.copy()
    for index, row in enumerate(rows):
        pivot = abs(row).argmax()
        others = np.arange(len(rows)) != index
        rows[others] -= np.outer(rows[others, pivot] / row[pivot], row)
    return rows


def _rounded(factor: float) -> float:
    simple = float(Fraction(factor).limit_denominator(_LARGEST_DENOMINATOR))
    return simple if abs(simple - factor) < _ROUND * abs(factor) else float(f"{factor:.3g}")


def _product(names: list[str], powers: Array, logarithms: Array) -> Combination:
    formula = names[0]
    for name, power in zip(names[1:], powers[1:], strict=True):
        formula += f" {'×' if power > 0 else '/'} {name}"
        if abs(power) != 1:
            formula += f"^{abs(power):.3g}"
    return Combination(tuple(names), formula, *np.exp(logarithms).tolist())


def _sum(names: list[str], factors: Array, numbers: Array) -> Combination:
    formula = names[0]
    for name, factor in zip(names[1:], factors[1:], strict=True):
        formula += " + " if factor > 0 else " - "
        formula += name if abs(factor) == 1 else f"{abs(factor):.3g} {name}"
    return Combination(tuple(names), formula, *numbers.tolist())
