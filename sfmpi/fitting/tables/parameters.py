"""The numbers that a fit of a stack may free, each with its unit, its first guess and its bounds."""

import math
import re
from dataclasses import dataclass, replace
from typing import Any

from sfmpi.errors import InputError, option
from sfmpi.fitting.tables.data.measurement import Key
from sfmpi.inference.unknowns import LOGARITHMIC, Unknown
from sfmpi.model import units
from sfmpi.model.fields import Rule
from sfmpi.model.problem import Problem
from sfmpi.model.scales import in_model_units
from sfmpi.model.stack import Stack

DEAD_LAYER = "dead_layer"
AREA = "area"
OWN_KEYS = (DEAD_LAYER, AREA)
"""What a fit has beside the keys of a stack."""

_SQUARE = units.Kind("an area", "um^2", "4 um^2")
AREA_KEY = Key(AREA, (), Rule("of the junction", 1e-8, 1e10, kind=_SQUARE), _SQUARE.unit)
_OF_DEAD_LAYER = Rule("taken from a thickness", kind=units.LENGTH)

_FACTOR = 10.0  # about the first guess, within which the search looks by default
_HALF_TURN = 180.0
_KNEE = 0.1  # of a range that starts at 0: the search is even below this share of it, and logarithmic above


@dataclass(frozen=True)
class Parameter:
    """A key with a first guess and bounds in its unit. ``limits`` are those beyond which the model takes no value."""

    key: Key
    guess: float
    low: float
    high: float
    limits: tuple[float, float]

    @property
    def name(self) -> str:
        return self.key.label

    @property
    def sign(self) -> int:
        """A number that is negative throughout is searched by its size."""
        return -1 if self.high < 0 else 1

    @property
    def unknown(self) -> Unknown:
        low, high = sorted((self.sign * self.low, self.sign * self.high))
        warp = None
        if self.key.rule.kind != units.ANGLE and low >= 0:
            warp = LOGARITHMIC if low else (_KNEE * high, 0.0)
        return Unknown(self.name, self.sign * self.guess, low, high, warp=warp, spread=1.0)

    def worded(self, number: float) -> str:
        return f"{number:.4g} {self.key.unit}".strip()

    def as_bound(self, low: float, high: float) -> str:
        """Word the option that gives it these bounds."""
        return bound_option(self.key, f"{low:.3g}", f"{high:.3g}")


def bound_option(key: Key, low: str, high: str) -> str:
    if option("bound") == "bound":
        ends = [f"{end} {key.unit}" if key.unit else end for end in (low, high)]
        return option("bounds", {key.label: tuple(ends)})
    word = f"{key.label}={low}:{high}{key.unit}"
    return option("bound", f'"{word}"' if " " in word else word)


def number_of(key: Key, given: Any, stack: Stack) -> float:
    """Return a value that the user wrote for a key, in the key's unit."""
    kind = key.rule.kind
    if kind and units.has_unit(given):
        if key.unit:
            return float(units.read(key.label, given, kind))
        return float(in_model_units(key.label, given, kind, stack))
    if problem := Rule("", -1e300, 1e300).problem(key.label, given):
        raise InputError(problem)
    if not (given and key.unit and kind) or kind == units.ANGLE:
        return float(given)
    if stack.is_diffusive or key.label == AREA:
        raise InputError(f'{key.label} = {given} needs its unit, as in "{kind.example}"')
    return float(given) * _size(key, stack)


def _size(key: Key, stack: Stack) -> float:
    """Return the unit in which a stack holds a key, in the key's own unit."""
    kind = key.rule.kind
    if stack.is_diffusive or not (key.unit and kind and kind.scale):
        return 1.0
    return float(getattr(stack.scales, kind.scale))


def of_stack(key: Key, problem: Problem, bounds: Any) -> Parameter:
    """Return a key of a stack as a parameter. A clean stack's is in the kind of unit that it was written in."""
    if key.rule.whole:
        raise InputError(f"{key.label} is a whole number, which cannot be fitted: try its values one by one")
    stack = problem.stack
    held = next((problem.parameters[name] for name in key.names if problem.parameters.get(name)), 0.0)
    kind = key.rule.kind
    if kind and (stack.is_diffusive or not kind.scale or units.text_of(held)):
        key = replace(key, unit=kind.unit)
    size = _size(key, stack)
    limits = (key.rule.low * size, key.rule.high * size)
    guess = float(held) * size
    is_missing = not (math.isfinite(guess) and limits[0] <= guess <= limits[1])
    if bounds is not None:
        return _within(key, None if is_missing else guess, _ends(key, bounds, stack), limits)
    if kind == units.ANGLE:
        return Parameter(key, guess, guess - _HALF_TURN, guess + _HALF_TURN, limits)
    if is_missing or not guess:
        raise InputError(
            f"{key.label} has no value other than 0 to start from: give it a first guess in the stack, or its bounds "
            f"with {bound_option(key, 'LOW', 'HIGH')}"
        )
    low, high = sorted((guess / _FACTOR, guess * _FACTOR))
    return Parameter(key, guess, max(low, limits[0]), min(high, limits[1]), limits)


def dead_layer_key(unit: str) -> Key:
    return Key(DEAD_LAYER, (), _OF_DEAD_LAYER, unit)


def own_parameter(key: Key, guess: float | None, bounds: Any, usual: tuple[float, float], stack: Stack) -> Parameter:
    """Return the dead layer or the area, with its ``usual`` bounds unless it is given others."""
    limits = (key.rule.low, key.rule.high)
    if bounds is not None:
        return _within(key, guess, _ends(key, bounds, stack), limits)
    low, high = usual
    if guess is None:
        guess = low
    return Parameter(key, guess, min(low, guess), max(high, 2 * guess), limits)


def _ends(key: Key, bounds: Any, stack: Stack) -> tuple[float, float]:
    """Read two values, or a text such as "5:50 meV", whose unit may stand after either number."""
    if isinstance(bounds, str):
        parts = [units.split(part) for part in bounds.split(":")]
        last = next((unit for _, unit in reversed(parts) if unit), "")
        are_numbers = all(re.search(r"\d", number) for number, _ in parts)
        if are_numbers:
            bounds = [f"{number} {unit or last}" if last else float(number) for number, unit in parts]
    if isinstance(bounds, str) or not hasattr(bounds, "__len__") or len(bounds) != 2:
        raise InputError(f"the bounds of {key.label} must be two values, as in {bound_option(key, '1', '20')}")
    low, high = (number_of(key, end, stack) for end in bounds)
    return low, high


def _within(key: Key, guess: float | None, ends: tuple[float, float], limits: tuple[float, float]) -> Parameter:
    low, high = ends
    found = Parameter(key, (low + high) / 2 if guess is None else guess, low, high, limits)
    span = f"{low:.4g} to {found.worded(high)}"
    if not low < high:
        raise InputError(f"the bounds of {key.label} must ascend, and not go from {span}")
    if low < limits[0] or high > limits[1]:
        raise InputError(
            f"the bounds of {key.label}, {span}, must lie from {limits[0]:.4g} to {found.worded(limits[1])}"
        )
    if not low <= found.guess <= high:
        raise InputError(
            f"{key.label} starts at {found.worded(found.guess)}, outside its bounds of {span}: "
            "change the first guess or the bounds"
        )
    return found
