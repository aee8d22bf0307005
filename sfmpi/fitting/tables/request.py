"""What a fit of a stack is asked to do. The command and the function build the same ``Request``."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sfmpi.arrays import Array
from sfmpi.errors import InputError, is_command_line, option
from sfmpi.fitting.tables import parameters
from sfmpi.fitting.tables.data.measurement import AMPERES, Key, Measurement, Observable
from sfmpi.fitting.tables.data.reading import Source, read_measurement
from sfmpi.fitting.tables.parameters import AREA, AREA_KEY, DEAD_LAYER, OWN_KEYS, Parameter
from sfmpi.fitting.tables.predictions import check
from sfmpi.fitting.tables.sample import Sample, Values, idle_keys, key_among, problem_of
from sfmpi.fitting.wording import listed
from sfmpi.measured.keywords import DECIMAL_MARKS
from sfmpi.measured.messages import line_list
from sfmpi.measured.tables.sheet import TableOptions
from sfmpi.mistakes import Mistakes
from sfmpi.model.description import unknown
from sfmpi.model.fields import Rule
from sfmpi.model.problem import Problem
from sfmpi.parallel.team import Team

_STARTS = Rule("", 1, 1000, whole=True)
_SEED = Rule("", 0, 2**63, whole=True)
_SPARE_ROWS = 2  # beyond one for each parameter: with fewer, the scatter is all but unknown
_FEWEST_FOR_SCATTER = 3  # rows of each table in a joint fit, unless its errors are stated


@dataclass(frozen=True)
class Asked:
    """What the user gave. ``stacks`` has the name and the description of the stack of each of the ``data``.

    ``x``, ``y``, ``columns``, ``units``, ``errors`` and ``sheet`` have one entry for all tables, or one for each.
    ``overriding`` values replace those of the descriptions, as do those in ``fix``, which may not be freed.
    """

    stacks: Sequence[tuple[str, Values]]
    data: Sequence[Any]
    x: Sequence[Sequence[str]]
    y: Sequence[str]
    free: Sequence[str]
    overriding: Values
    fix: Values
    bounds: Values
    columns: Sequence[Sequence[int | str]]
    units: Sequence[Sequence[str]]
    errors: Sequence[int | str | None]
    sheet: Sequence[int | str | None]
    decimal: str | None
    encoding: str | None
    skip_bad_rows: bool
    starts: int | None
    seed: int

    def of_table(self, index: int, keyword: str) -> Any:
        given = getattr(self, keyword)
        if len(given) > 1 and len(given) != len(self.data):
            raise InputError(
                f"{option(keyword)} is given {len(given)} times for {len(self.data)} table(s): "
                "give it once for all of them, or once for each"
            )
        return given[index % len(given)] if given else None


@dataclass(frozen=True, eq=False)
class Series:
    """A table with its stack. ``typical`` is that stack at the first guess, and at the table's last row."""

    sample: Sample
    data: Measurement
    typical: Problem


@dataclass
class Request:
    """The checked tables, the free parameters, and the ``fixed`` values of the dead layer and the area.

    ``thinned`` is the key of the thicknesses that lose the dead layer.
    """

    series: list[Series]
    starts: int | None
    seed: int
    parameters: list[Parameter] = field(default_factory=list)
    fixed: dict[str, float] = field(default_factory=dict)
    thinned: Key | None = None

    @property
    def guesses(self) -> dict[str, float]:
        return {parameter.name: parameter.guess for parameter in self.parameters}

    def remarks(self, values: Mapping[str, float]) -> Iterator[str]:
        """Give the values that a stack has no key for."""
        values = {**self.fixed, **values}
        if self.thinned:
            dead = f"{values[DEAD_LAYER]:.6g} {self.thinned.unit}".strip()
            yield f"A dead layer of {dead} has been taken from {listed(self.thinned.names)}."
        if AREA in values:
            yield f"The area of the junction is {values[AREA]:.6g} {AREA_KEY.unit}."

    def changes(self, series: Series, values: Mapping[str, float], x: Array | None = None) -> dict[str, Any]:
        """Return what these values of the parameters, and of a row's keys, change in the stack of a table."""
        found: dict[str, Any] = {}
        for parameter in self.parameters:
            found |= dict.fromkeys(parameter.key.names, parameter.key.written(values[parameter.name]))
        if x is not None:
            found |= at_row(series.data, x)
        dead = values.get(DEAD_LAYER, self.fixed.get(DEAD_LAYER))
        if dead and self.thinned:
            for name in self.thinned.names:
                whole = found.get(name, series.sample.values.get(name))
                if whole is not None:
                    thickness = parameters.number_of(self.thinned, whole, series.typical.stack)
                    found[name] = self.thinned.written(max(thickness - dead, 0))
        return found


def at_row(data: Measurement, x: Array) -> dict[str, Any]:
    return {name: key.written(number) for key, number in zip(data.keys, x, strict=True) for name in key.names}


def agreed(asked: Asked, team: Team) -> Request:
    """Return the request on all ranks, or raise InputError on all if any finds a fault, or has another request."""
    with team.together("read"):
        request = _requested(asked)
    shared = {name: getattr(request, name) for name in ("parameters", "fixed", "starts", "seed")}
    shared["tables"] = [series.data for series in request.series]
    shared["stacks"] = [series.sample.values for series in request.series]
    team.agree(shared, "Give every rank the same, and let each see the same files")
    return request


def _requested(asked: Asked) -> Request:
    """Read the tables and check everything, or raise InputError."""
    mistakes = Mistakes(filter(None, [_SEED.problem("seed", asked.seed)]))
    if asked.starts is not None:
        mistakes += filter(None, [_STARTS.problem("starts", asked.starts)])
    if asked.decimal not in (None, *DECIMAL_MARKS):
        mistakes.append(f"decimal must be point or comma, not {asked.decimal!r}")
    samples = _samples(asked)
    free = _free_keys(asked, samples, mistakes)
    sources = []
    for index, sample in enumerate(samples):
        with mistakes.noted():
            sources.append(_source(asked, index, sample))
    mistakes.raise_any()

    request = Request(list(map(_series, samples, sources)), asked.starts, asked.seed)
    for key in free:
        with mistakes.noted():
            request.parameters.append(_parameter(key, request.series, asked.bounds.get(key.label)))
    with mistakes.noted():
        _add_dead_layer(request, asked)
    with mistakes.noted():
        _add_area(request, asked)
    mistakes.raise_any()
    _check_counts(request)
    for series in request.series:
        _check_rows(request, series)
    return request


def _samples(asked: Asked) -> list[Sample]:
    """Return that of each table. A value is set in every stack that can have it, and one must."""
    overriding: dict[str, Any] = {}
    for label, value in {**asked.overriding, **asked.fix}.items():
        if label not in OWN_KEYS:
            overriding |= dict.fromkeys([label, *label.split(",")], value)
    made: dict[str, Sample] = {}
    for name, description in asked.stacks:
        if name not in made:
            made[name] = Sample(name, description, overriding)
    samples = [made[name] for name, _ in asked.stacks]
    for label in {**asked.overriding, **asked.fix}:
        if label not in OWN_KEYS and not any(sample.resolved(label) for sample in samples):
            key_among(label, samples)
    return samples


def _free_keys(asked: Asked, samples: list[Sample], mistakes: Mistakes) -> list[Key]:
    """Return those of the stacks. Bounds free a key too."""
    keys = []
    labels = dict.fromkeys([*asked.free, *asked.bounds])
    for label in labels:
        if label in asked.fix:
            mistakes.append(f"{label} is both fixed and free")
        elif "." not in label and label not in OWN_KEYS and "did you mean" in (text := unknown(label, OWN_KEYS, "key")):
            mistakes.append(text)
        elif label not in OWN_KEYS:
            with mistakes.noted():
                keys.append(key_among(label, samples))
    names = [name for key in keys for name in key.names]
    mistakes += [f"{name} is freed twice" for name in dict.fromkeys(names) if names.count(name) > 1]
    return keys


def _source(asked: Asked, index: int, sample: Sample) -> Source:
    data = asked.data[index]
    is_file = isinstance(data, str | os.PathLike)
    if not (is_file or hasattr(data, "keys")):
        raise InputError(f"data must be the path of a table or a mapping of columns, not a {type(data).__name__}")
    observable = _observable(asked.of_table(index, "y"))
    keys = tuple(key_among(label, [sample]) for label in asked.of_table(index, "x") or ())
    names = [name for key in keys for name in key.names]
    if not names or len(set(names)) < len(names):
        raise InputError(f"{option('x')} must name each key that varies along a table, and each only once")
    if idle := [name for name in names if name in idle_keys(observable)]:
        raise InputError(f"{idle[0]} plays no part in {observable.symbol}, so it cannot be {option('x')}")
    if swept := sorted(sample.swept.difference(names)):
        raise InputError(f"{sample.name} has several values of {listed(swept)}: a fit takes one, as only x varies")
    return Source(
        data=data,
        name=os.fspath(data) if is_file else f"table {index + 1}",
        keys=keys,
        observable=observable,
        columns=asked.of_table(index, "columns") or (),
        units=asked.of_table(index, "units") or (),
        errors=asked.of_table(index, "errors"),
        options=TableOptions(asked.of_table(index, "sheet"), asked.encoding, DECIMAL_MARKS.get(str(asked.decimal))),
        skip_bad_rows=asked.skip_bad_rows,
    )


def _observable(name: Any) -> Observable:
    if name in list(Observable):
        return Observable(name)
    text = f"{option('y')} must be {listed(Observable, 'or')}, not {name!r}"
    if "field" in str(name):
        text += (
            f". A critical field is fitted as T_c against the field: {option('x', 'perpendicular_field')} "
            f"(or field, in the plane) and {option('y', Observable.CRITICAL_TEMPERATURE.value)}"
        )
    raise InputError(text)


def _series(sample: Sample, source: Source) -> Series:
    data = read_measurement(source, is_clean=sample.is_clean, has_real_units=sample.has_real_units)
    faults = []
    for x in data.x[[-1, len(data) // 2]]:  # one bad row is named later, by its line
        try:
            typical = problem_of(sample.description(at_row(data, x), data.observable))
            check(typical, data.observable, is_real=bool(data.unit))
            return Series(sample, data, typical)
        except InputError as error:
            faults.append(error)
    raise InputError(*(f"{sample.name}, for {data.name}: {text}" for text in faults[-1].args))


def _parameter(key: Key, series: list[Series], bounds: Any) -> Parameter:
    """It starts from the first stack that gives it a value."""
    users = []
    for each in series:
        own = [name for name in key.names if each.sample.resolved(name)]
        if varied := set(own).intersection(at_row(each.data, each.data.x[0])):
            raise InputError(f"{min(varied)} varies along {each.data.name}, so it cannot be free too")
        if set(own).difference(idle_keys(each.data.observable)):
            users.append(each.typical)
    if not users:
        raise InputError(f"{key.label} plays no part in {series[0].data.observable.symbol}, so it cannot be fitted")
    problem = max(users, key=lambda problem: any(problem.parameters.get(name) for name in key.names))
    return parameters.of_stack(key, problem, bounds)


def _own_value(asked: Asked, key: Key, series: Series) -> float | None:
    """Return what the user gave for the dead layer or the area, if anything."""
    places = [asked.fix, asked.overriding, *(description for _, description in asked.stacks)]
    given = next((place[key.label] for place in places if key.label in place), None)
    if isinstance(given, list) and len(given) == 1:
        [given] = given
    if given is None:
        return None
    number = parameters.number_of(key, given, series.typical.stack)
    if problem := Rule("", key.rule.low, key.rule.high).problem(key.label, number):
        raise InputError(problem)
    return number


def _is_named(asked: Asked, name: str) -> bool:
    places = [asked.free, asked.bounds, asked.fix, asked.overriding, *(values for _, values in asked.stacks)]
    return any(name in place for place in places)


def _add_dead_layer(request: Request, asked: Asked) -> None:
    """It is taken from the normal layers whose thickness varies, or if there are none from the superconductors."""
    if not _is_named(asked, DEAD_LAYER):
        return
    found = []
    for series in request.series:
        for key, column in zip(series.data.keys, series.data.x.T, strict=True):
            if key.is_thickness and column.any():
                found.append((series.sample.is_superconductor(key.names[0]), series, key, column))
    if not found:
        raise InputError(f"{DEAD_LAYER} is taken from a thickness in {option('x')}, and there is none")
    is_superconductor, series, first, column = min(found, key=lambda entry: entry[0])
    names = [name for kind, _, key, _ in found if kind == is_superconductor for name in key.names]
    request.thinned = Key(first.label, tuple(dict.fromkeys(names)), first.rule, first.unit)
    key = parameters.dead_layer_key(first.unit)
    value = _own_value(asked, key, series)
    if DEAD_LAYER in asked.free or DEAD_LAYER in asked.bounds:
        # A superconductor cannot vanish, and half of the rows must be left to fit.
        most = column.min() if is_superconductor else np.median(column[column > 0])
        usual = (0.0, float(most))
        bounds = asked.bounds.get(DEAD_LAYER)
        request.parameters.append(parameters.own_parameter(key, value, bounds, usual, series.typical.stack))
    else:
        request.fixed[DEAD_LAYER] = value or 0.0


def _add_area(request: Request, asked: Asked) -> None:
    users = [series for series in request.series if series.data.unit == AMPERES]
    is_free = AREA in asked.free or AREA in asked.bounds
    if not users:
        if is_free or AREA in asked.fix:
            raise InputError(f"{AREA} plays no part, as no table has a critical current in amperes")
        return
    value = _own_value(asked, AREA_KEY, users[0])
    if value and not is_free:
        request.fixed[AREA] = value
        return
    usual = (AREA_KEY.rule.low, AREA_KEY.rule.high)
    stack = users[0].typical.stack
    request.parameters.append(parameters.own_parameter(AREA_KEY, value, asked.bounds.get(AREA), usual, stack))


def _check_counts(request: Request) -> None:
    names = [parameter.name for parameter in request.parameters]
    if not names:
        example = option("free", "NAME.exchange_energy" if is_command_line() else ["NAME.exchange_energy"])
        raise InputError(f"nothing is free: name the numbers to fit, as in {example}")
    counts = [int(np.sum(~(series.data.is_bound | series.data.is_repeat))) for series in request.series]
    if sum(counts) < len(names) + _SPARE_ROWS:
        raise InputError(
            f"too few rows: a fit of {listed(names)} needs {len(names) + _SPARE_ROWS} with a value, and there are "
            f"{sum(counts)}. Free fewer parameters, or add rows"
        )
    for series, count in zip(request.series, counts, strict=True):
        if count < _FEWEST_FOR_SCATTER and series.data.errors is None:
            raise InputError(f"{series.data.name} has too few rows to show its scatter: give its {option('errors')}")


def _check_rows(request: Request, series: Series) -> None:
    """Name the rows at which the stack cannot be computed at the first guess."""
    data = series.data
    lines: dict[str, list[int]] = {}
    for x, line in zip(data.x, data.lines.tolist(), strict=True):
        try:
            problem = problem_of(
                series.sample.description(request.changes(series, request.guesses, x), data.observable)
            )
            check(problem, data.observable, is_real=bool(data.unit))
        except InputError as error:
            lines.setdefault(error.args[0], []).append(line)
    mistakes = Mistakes(f"{data.name}, {line_list(sorted(rows))}: {text}" for text, rows in lines.items())
    mistakes.raise_any()
