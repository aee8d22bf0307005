"""From lists and ranges of values to the points of a sweep."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from sfmpi.arrays import Array
from sfmpi.errors import InputError
from sfmpi.mistakes import Mistakes
from sfmpi.model.description import PARAMETERS, Outline, parse
from sfmpi.model.fields import CLEAN
from sfmpi.model.junction import Junction
from sfmpi.model.problem import Problem
from sfmpi.model.ranges import MAX_POINTS, expand
from sfmpi.model.scales import as_real_bias
from sfmpi.theories.choose import theory_of
from sfmpi.theories.interface import Quantity

Values = Mapping[str, Any]
"""Parameters under their keys, as TOML gives them."""

_PROBED = 10  # with so many times more points than values, each value is tried once before the points are made
_TOO_MANY = f"the sweep has more than the limit of {MAX_POINTS} points"


def points(given: Values, overriding: Values, quantity: Quantity = Quantity.RUN) -> list[dict[str, Any]]:
    """Return the product of all lists of values, for each of the given ``points`` or for the shared values alone.

    ``overriding`` values hold for every point. Keys that are no parameters are passed over in ``given``.
    """
    listed = given.get("points", [{}])
    if not isinstance(listed, list) or not listed or not all(isinstance(entry, dict) for entry in listed):
        raise InputError("points must be a list of tables, written as [[points]]")
    if len(listed) > MAX_POINTS:
        raise InputError(_TOO_MANY)
    outline = Outline(given.get("layers"), overriding.get("regime", given.get("regime", CLEAN)))
    mistakes = Mistakes()
    shared = outline.values | {key: value for key, value in given.items() if key in PARAMETERS}
    found: list[dict[str, Any]] = []
    for entry in listed:
        written = {}
        for key, value in [*shared.items(), *_flat(entry), *_flat(overriding)]:
            with mistakes.noted():
                written[outline.resolved(key)] = value
            if mistakes.are_too_many:
                raise InputError(*mistakes)
        axes = _axes(written, MAX_POINTS - len(found), mistakes)
        if wrong := _probed(axes, outline, quantity):
            raise InputError(*mistakes, *wrong)
        found += [outline.filled(dict(zip(axes, point, strict=True))) for point in itertools.product(*axes.values())]
    if mistakes:
        _, wrong = resolve(found, quantity)
        raise InputError(*dict.fromkeys(mistakes + wrong))
    return found


def _axes(written: Values, room: int, mistakes: Mistakes) -> dict[str, list[Any]]:
    """Return the values of each key, or raise InputError if they make more points than there is room for."""
    axes = {}
    for key, value in written.items():
        is_nested = isinstance(value, list) and value and isinstance(value[0], list)
        with mistakes.noted():
            axes[key] = [value] if key == "ring_widths" and not is_nested else expand(key, value)
        if math.prod(map(len, axes.values())) > room:
            raise InputError(*mistakes, f"{_TOO_MANY}: give {key}, or another, fewer values")
    return axes


def _probed(axes: Values, outline: Outline, quantity: Quantity) -> list[str]:
    """Try each value of a large product once, and return what is wrong, before all its points are made."""
    counts = list(map(len, axes.values()))
    if math.prod(counts) <= _PROBED * sum(counts):
        return []
    first = {key: values[0] for key, values in axes.items()}
    probes = (outline.filled(first | {key: x}) for key, values in axes.items() for x in values)
    _, wrong = resolve(probes, quantity)
    return wrong


def shared_bias(values: Any, problems: Sequence[Problem]) -> Array:
    """Return the biases that all points share, in Δ0/e, or raise InputError if their units make them differ."""
    if problems and problems[0].stack.is_diffusive:
        return as_real_bias(values, max((problem.stack for problem in problems), key=lambda stack: stack.largest_gap))
    stacks = {problem.stack.gap: problem.stack for problem in problems}
    # With no good point, any scale will do to find what is wrong with the biases themselves.
    first, *others = stacks.values() or [Junction(gap=1).stack]
    bias = as_real_bias(values, first)
    if others and not np.array_equal(bias, as_real_bias(values, others[0])):
        raise InputError(
            "bias has a unit, but the points differ in their gap, and all must share one bias in Δ0/e. Give it "
            'without a unit, as in "0:3:301": the table then has each point\'s bias_mV'
        )
    return bias


def with_value(point: Values, key: str, value: Any) -> dict[str, Any]:
    """Return one of the ``points`` with another value of a parameter, which may be a layer's NAME.KEY."""
    name, dot, inner = key.rpartition(".")
    if not dot:
        return {**point, key: value}
    layers = [layer | {inner: value} if str(layer["name"]) == name else layer for layer in point["layers"]]
    return {**point, "layers": layers}


def chosen(given: Iterable[Values]) -> set[str]:
    """Return the keys that some points set, and so do not leave to sfmpi."""
    return {key for point in given for key, value in point.items() if value != "auto"}


def _flat(entry: Values) -> Iterator[tuple[str, Any]]:
    """Give the items, with those of a table under NAME.KEY, which is how TOML reads such a key."""
    for name, value in entry.items():
        if isinstance(value, dict):
            yield from ((f"{name}.{key}", inner) for key, inner in value.items())
        else:
            yield name, value


def resolve(given: Iterable[Values], quantity: Quantity = Quantity.RUN) -> tuple[list[Problem], list[str]]:
    """Return the distinct problems of the good points, and what is wrong with the others."""
    problems = []
    mistakes = Mistakes()
    for point in given:
        with mistakes.noted():
            problems.append(Problem.resolve(*parse(point)))
            theory_of(problems[-1]).check(quantity, np.zeros(1))
        if mistakes.are_too_many:
            break
    return list(dict.fromkeys(problems)), mistakes
