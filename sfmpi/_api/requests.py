"""What a command or a function is asked to compute. Both build the same request, so that both check and warn alike."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any, Self

import numpy as np

from sfmpi.arrays import Array
from sfmpi.errors import InputError, command, option
from sfmpi.mistakes import Mistakes
from sfmpi.model import as_written
from sfmpi.model.description import Outline, as_mapping, parse, unit_of
from sfmpi.model.junction import Junction
from sfmpi.model.problem import Problem, refuse_clean_settings
from sfmpi.model.ranges import listed
from sfmpi.model.settings import OF_CLEAN, Settings
from sfmpi.model.stack import Stack
from sfmpi.model.units import text_of
from sfmpi.parallel.team import Team
from sfmpi.quantities import solve
from sfmpi.storage.folder import Point
from sfmpi.storage.labels import varying
from sfmpi.studies import points as sweep_points
from sfmpi.studies.runs import Runs, points_in
from sfmpi.studies.sweep import ALONE, Study, Task, share_of
from sfmpi.studies.tabulation import Supercurrents, Transitions, as_phases
from sfmpi.theories.choose import theory_of
from sfmpi.theories.interface import Quantity

Values = Mapping[str, Any]

_DEFAULTS = asdict(Settings())
_LEFT_OPEN = {key for key, default in _DEFAULTS.items() if default is None}  # a result has these filled in


class Request(ABC):
    """One or more problems, and the ``grid`` of biases or phases at which a quantity is wanted of each.

    ``shared`` has the keys of a TOML file, and ``overriding`` those of flags or of a function's ``values``.
    What is wrong with them is added to ``errors``, which the caller raises before it uses the request.
    """

    quantity: Quantity
    command: str
    function: str
    unused: tuple[str, ...] = ()  # keys that are passed over, so that one description serves for all quantities
    axis = "bias"  # the key of the grid
    grid: Array = np.zeros(0)
    swept: Sequence[str] = ()  # keys that name a point even if they have one value

    def __init__(self, shared: Values, overriding: Values, errors: Mistakes) -> None:
        points = []
        with errors.noted():
            points = sweep_points.points(self._used(shared), self._used(overriding), self._checked_as)
        self.problems, faults = sweep_points.resolve(map(self._used, points), self._checked_as)
        errors += faults
        if any(problem.stack.is_diffusive for problem in self.problems):  # even those that a table would pass over
            with errors.noted():
                refuse_clean_settings(key for key in OF_CLEAN if key in overriding or key in _settings_in([shared]))
        self._points = points
        self.is_sweep = len(points) > 1
        self.given = sweep_points.chosen(points)
        self._set_by_user = _settings_in([shared, *points]) | (overriding.keys() & self.unused)
        self._written_grid = self._used(shared).get(self.axis)
        with errors.noted():
            self.grid = self._checked_grid(errors)

    @classmethod
    def of(cls, team: Team, stack: Any, settings: Any, values: Any = None, grid: Any = None) -> Self:
        """Make it of a function's arguments. All ranks raise InputError if any has bad ones, or other ones."""
        with team.together("check"):
            _check_types(stack, settings, values)
            values = {key: listed(key, each) for key, each in (values or {}).items()}
            for key in values:
                if key in cls.unused:
                    raise InputError(f"{key} plays no part here, so it cannot be swept")
            shared = as_mapping(stack or Junction(), settings or Settings())
            errors = Mistakes()
            request = cls(shared | {cls.axis: listed(cls.axis, grid)}, values, errors)
            errors.raise_any()
        outline = Outline(shared.get("layers"), request.problems[0].stack.regime)
        request.swept = [outline.resolved(key) for key in values if not isinstance(values[key], Mapping)]
        team.agree(request.problems[0].parameters | {"layers": outline.layers, cls.axis: request.grid})
        team.agree({"points": [problem.parameters for problem in request.problems]})
        return request

    @property
    def _checked_as(self) -> Quantity:
        return self.quantity

    def _used(self, values: Values) -> dict[str, Any]:
        return {key: value for key, value in values.items() if key not in self.unused}

    def _checked_grid(self, errors: Mistakes) -> Array:
        """Return the biases or the phases in the model's units, if the quantity has any, or raise InputError."""
        return self.grid

    @abstractmethod
    def study(self, output: Path | None, task: Task = ALONE) -> Study:
        """Return the sweep that computes it, or one task's share of that. It may raise InputError."""

    def conversions(self) -> list[str]:
        """Say what each value with a unit has become."""
        return as_written.lines(self.problems, self._written_grid if self.axis == "bias" else None)

    def warnings(self) -> list[str]:
        """Warn of a grid that seems to have lost a unit, and of what the user set and no point has a use for.

        What follows from the problems alone is among the theory's cautions.
        """
        bare = as_written.bare_values(self.problems[:1], **{self.axis: self._written_grid})
        found = [text for text in bare if text.startswith(f"{self.axis} ")]
        if not self._set_by_user:
            return found
        passed_over = dict.fromkeys(self.unused, f"in {command(self.command, self.function)}, and is passed over")
        idle = [theory_of(problem).idle_settings(self.quantity) | passed_over for problem in self.problems]
        for key, where in idle[0].items():
            if key in self._set_by_user and all(key in each for each in idle):
                found.append(f"{option(key)} plays no part {where}")
        return found


class RunRequest(Request):
    """Δ(Z) and G(V)."""

    quantity = Quantity.RUN
    command = "run"
    function = "solve"

    def _checked_grid(self, errors: Mistakes) -> Array:
        bias = sweep_points.shared_bias(self._written_grid, self.problems)
        if self._written_grid is not None:  # or else the problems have been checked for it
            for problem in self.problems:
                with errors.noted():
                    solve.check(problem, bias)
        return bias

    def point(self, output: Path) -> Point:
        """Return the only point, with a file of its own."""
        return Point(self.problems[0], self.grid, output, "method" in self.given)

    def study(self, output: Path | None, task: Task = ALONE) -> Runs:
        folder = output or Path()
        points = points_in(folder, self.problems, self.grid, self.swept, self.given)
        study = Runs(folder, points[share_of(len(points), task)], task)
        study.output = output
        return study


class ConvergenceRequest(RunRequest):
    """A run, or only T_c if that is all that the stack has. ``Convergence`` checks for the one that it is."""

    @property
    def _checked_as(self) -> Quantity:
        return Quantity.TRANSITION


class TransitionRequest(Request):
    quantity = Quantity.TRANSITION
    command = "tc"
    function = "critical_temperature"
    unused = Transitions.kind.idle

    def study(self, output: Path | None, task: Task = ALONE) -> Transitions:
        return Transitions(self.problems, output, self.swept, task)


class SupercurrentRequest(Request):
    quantity = Quantity.SUPERCURRENT
    command = "josephson"
    function = "josephson"
    unused = Supercurrents.kind.idle
    axis = "phase"

    def _checked_grid(self, errors: Mistakes) -> Array:
        return as_phases(self._written_grid)

    def study(self, output: Path | None, task: Task = ALONE) -> Supercurrents:
        return Supercurrents(self.problems, output, self.grid, self.swept, task, varied=self._varied)

    def _varied(self, key: str, value: float) -> Problem:
        """Build it as the first point was, so that the defaults which follow the key do so here too."""
        unit = unit_of(key, self.problems[0].parameters)
        point = sweep_points.with_value(self._points[0], key, f"{float(value)!r}{unit}" if unit else value)
        return Problem.resolve(*parse(self._used(point)))


def _check_types(stack: Any, settings: Any, values: Any) -> None:
    if not isinstance(values, Mapping | None) or not all(isinstance(key, str) for key in values or ()):
        raise InputError("values must map parameters to their values, as in {'barrier': [0, 0.5]}")
    if not isinstance(stack, Junction | Stack | None):
        raise InputError(f"expected a sfmpi.Junction or a sfmpi.Stack, not a {type(stack).__name__}")
    if not isinstance(settings, Settings | None):
        raise InputError(f"settings must be a sfmpi.Settings, not a {type(settings).__name__}")


def _settings_in(descriptions: list[Values]) -> set[str]:
    """Name the settings that the user has moved from their defaults."""
    found = set()
    for key, default in _DEFAULTS.items():
        if any(values.get(key, default) != default for values in descriptions):
            found.add(key)
    if found >= _LEFT_OPEN:  # they are a result's, so it was sfmpi that chose these
        found -= {*_LEFT_OPEN, "solver"}
    return found


def names_as_written(study: Study) -> Sequence[str]:
    """Name a study's points for lines of progress, in the user's units if what varies was written with one."""
    points = [problem.parameters for problem in study.problems]
    keys = varying(points)
    if not any(text_of(point.get(key)) for point in points for key in keys):
        return study.names
    return [", ".join(f"{key} = {as_written.worded(point.get(key))}" for key in keys) for point in points]
