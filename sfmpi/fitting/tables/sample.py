"""A stack as the user described it, of which a fit varies some numbers."""

import json
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from typing import Any

from sfmpi.errors import InputError
from sfmpi.fitting.tables.data.measurement import Key, Observable
from sfmpi.mistakes import Mistakes
from sfmpi.model import units
from sfmpi.model.description import PARAMETERS, Outline, parse
from sfmpi.model.fields import CLEAN, is_unset, rules
from sfmpi.model.problem import Problem
from sfmpi.model.ranges import expand
from sfmpi.model.scales import SCALE_KEYS
from sfmpi.model.settings import Settings
from sfmpi.model.stack import Layer, Stack
from sfmpi.storage import point_table

Values = Mapping[str, Any]
"""Values as a TOML file writes them, with a layer's under NAME.KEY."""


class Sample:
    """``values`` has the keys that were given one value, and ``swept`` names those that were given several."""

    def __init__(self, name: str, description: Values, overriding: Values) -> None:
        """Take a description as TOML gives it. Of the ``overriding`` values, those that it cannot have are left out."""
        if "layers" not in description:
            raise InputError(f"{name} has no [[layers]]: a fit needs a stack, and not a plain junction")
        self.name = name
        self.outline = Outline(description["layers"], overriding.get("regime", description.get("regime", CLEAN)))
        self.values: dict[str, Any] = {}
        self.swept = _keys_of_points(description.get("points", []))
        given = self.outline.values | {key: x for key, x in description.items() if key in PARAMETERS}
        mistakes = Mistakes()
        for key, value in given.items():
            with mistakes.noted():
                self._take(self.outline.resolved(key), value)
        for key, value in overriding.items():
            if resolved := self.resolved(key):
                with mistakes.noted():
                    self._take(resolved, value)
        mistakes.raise_any()

    def _take(self, key: str, given: Any) -> None:
        values = [given] if key == "ring_widths" else expand(key, given)
        self.values.pop(key, None)
        self.swept.discard(key)
        if len(values) > 1:
            self.swept.add(key)
        elif not _is_default(key, values[0]):
            self.values[key] = units.text_of(values[0]) or values[0]

    @property
    def is_clean(self) -> bool:
        return self.outline.regime == CLEAN

    @property
    def has_real_units(self) -> bool:
        return not self.is_clean or any(key in self.values for key in SCALE_KEYS)

    def resolved(self, key: str) -> str | None:
        """Return a key with a layer's number replaced by its name, or None if this stack cannot have it."""
        with suppress(InputError):
            return self.outline.resolved(key)
        return None

    def is_superconductor(self, key: str) -> bool:
        name = key.rpartition(".")[0]
        return any(layer["superconductor"] for layer in self.outline.layers if str(layer["name"]) == name)

    def description(self, changes: Values, observable: Observable | None = None) -> dict[str, Any]:
        """Return what ``parse`` takes, with the changes that it can have, and nothing that the observable ignores."""
        own = {key: x for key, x in changes.items() if self.resolved(key)}
        idle = idle_keys(observable) if observable else ()
        return self.outline.filled({key: x for key, x in (self.values | own).items() if key not in idle})

    def as_toml(self, changes: Values, points: list[Values], remarks: Iterable[str]) -> str:
        """Return a file that describes the changed stack, with a sweep over some points."""
        swept = list(points[0])
        if len(swept) == 1:
            changes = {**changes, swept[0]: [point[swept[0]] for point in points]}
            points = []
        description = self.description(changes)
        layers = description.pop("layers")
        lines = [f"# {' '.join(remark.split())}" for remark in remarks]
        lines += _assignments(description)
        for layer in layers:
            kept = {key: x for key, x in layer.items() if x is not False}
            lines += ["", "[[layers]]", *_assignments(kept)]
        for point in points:
            lines += ["", "[[points]]", *_assignments(point)]
        return "\n".join([*lines, ""])


def problem_of(description: Values) -> Problem:
    return Problem.resolve(*parse(description))


def idle_keys(observable: Observable) -> Collection[str]:
    return (point_table.SUPERCURRENTS if observable.is_current else point_table.TRANSITIONS).idle


def key_among(label: str, samples: list[Sample]) -> Key:
    """Return a key, or several that commas tie together. Each must be a number of one of the stacks."""
    is_one = "," not in label or any(sample.resolved(label) for sample in samples)  # a layer's name may have a comma
    parts = [label] if is_one else [part.strip() for part in label.split(",")]
    names = []
    found = []
    for part in parts:
        sample = next((sample for sample in samples if sample.resolved(part)), samples[0])
        name = sample.outline.resolved(part)
        layer, _, inner = name.rpartition(".")
        rule = rules(Layer if layer else Stack).get(inner)
        if rule is None or rule.choices:
            raise InputError(f"{part} is no number of the stack, so a fit cannot vary it")
        names.append(name)
        found.append(rule.under(sample.outline.regime))
    if len({rule.kind for rule in found}) > 1:
        raise InputError(f"{label} ties numbers of different kinds: put spaces between keys that vary apart")
    return Key(label, tuple(names), found[0])


def _keys_of_points(points: Any) -> set[str]:
    if not isinstance(points, list) or not all(isinstance(point, dict) for point in points):
        raise InputError("points must be a list of tables, written as [[points]]")
    keys = set()
    for point in points:
        for name, value in point.items():
            keys |= {f"{name}.{key}" for key in value} if isinstance(value, dict) else {name}
    return keys


def _is_default(key: str, value: Any) -> bool:
    """A stack from Python has all its keys. Those that follow from others must go on doing so."""
    if isinstance(value, units.Derived):
        return is_unset(value)
    layer, _, inner = key.rpartition(".")
    default = getattr(Layer, inner) if layer else getattr(Settings, key, getattr(Stack, key, None))
    return type(value) is type(default) and bool(value == default)


def _assignments(values: Values) -> list[str]:
    """JSON writes texts, numbers and lists as TOML does."""
    lines = []
    for key, value in values.items():
        name = key if key.isidentifier() else json.dumps(key, ensure_ascii=False)
        lines.append(f"{name} = {json.dumps(value, ensure_ascii=False).replace('Infinity', 'inf')}")
    return lines
