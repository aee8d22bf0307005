"""Fitting a stack to measured tables."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from sfmpi._api.session import Watcher, team_of, warn
from sfmpi.errors import InputError
from sfmpi.fitting.tables.fit import cost, fit_tables
from sfmpi.fitting.tables.memory import Memory
from sfmpi.fitting.tables.outcome import StackFit
from sfmpi.fitting.tables.request import Asked, Request, agreed
from sfmpi.model.description import as_mapping
from sfmpi.model.settings import Settings
from sfmpi.model.stack import Stack
from sfmpi.storage.claims import claimed
from sfmpi.studies.forecast import counted, duration

Data = str | os.PathLike[str] | Mapping[str, Any]
Names = str | Sequence[str]
Column = int | str


def fit_stack(
    stack: Stack | Sequence[Stack],
    data: Data | Sequence[Data],
    settings: Settings | None = None,
    *,
    x: Names | Sequence[Sequence[str]],
    y: Names,
    free: Names = (),
    fix: Mapping[str, Any] | None = None,
    bounds: Mapping[str, Any] | None = None,
    columns: Sequence[Column] | Sequence[Sequence[Column]] = (),
    units: Sequence[str] | Sequence[Sequence[str]] = (),
    errors: Column | Sequence[Column | None] | None = None,
    sheet: Column | Sequence[Column | None] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    skip_bad_rows: bool = False,
    starts: int | None = None,
    seed: int = 0,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: Callable[[str, float], None] | None = None,
    comm: Any = None,
) -> StackFit:
    """Fit numbers of a stack to a measured table of T_c or I_c, or to several tables together.

    With several tables, ``stack``, ``x``, ``y``, ``columns``, ``units``, ``errors`` and ``sheet`` may each be a list
    with an entry for each table. Stacks share a free key if they have a layer of that name.

    Parameters
    ----------
    stack, settings
        The stack at the first guess, in either regime, and how it is solved.
    data
        The path of a text table or a workbook, or a mapping such as ``{"d (nm)": […], "Tc (K)": […]}``, or a
        pandas.DataFrame. A value of 0, or an entry such as "<1.4", is an upper bound.
    x
        The key that varies from row to row, as "CuNi.thickness", or a list of several.
    y
        "critical_temperature", "critical_current" or "icrn".
    free
        The keys to fit. "a.KEY,b.KEY" ties two together. "dead_layer" is a length that is taken from the thickness
        in ``x``. For a current in amperes, the junction's "area" is fitted unless it is fixed.
    fix, bounds
        Values to hold, as in ``{"area": "4 um^2"}``; and bounds, as in ``{"F.exchange_energy": "5:50 meV"}``,
        which also free a key. By default a key is searched within a factor of 10 about its first guess.
    columns, units
        The columns of ``x`` and then ``y``, by name or by number from 1, and their units. By default they stand in
        that order, or their units tell them apart, and the header has the units.
    errors
        The column of the standard errors, or one for all rows, as in "0.05 K" or "3%".
    sheet, decimal, encoding, skip_bad_rows
        As for ``read_spectrum``.
    starts, seed
        Of the search for minima. The default is four starts for each parameter.
    checkpoint
        A file that keeps every stack that is solved. A fit that was interrupted goes on from it.
    progress
        Called on every rank with what the fit does next, and the share of it that is done. It first hears the cost.
        If None, a terminal or a notebook shows a bar.
    comm
        An mpi4py communicator. The result is the same on any number of ranks.

    Warns
    -----
    AccuracyWarning
        For each entry of the fit's ``warnings``.
    """
    with team_of(comm, "fit_stack") as team:
        with team.together("check"):
            tables = _one_or_more(data)
            asked = Asked(
                stacks=_described(_one_or_more(stack), settings, len(tables)),
                data=tables,
                x=_lists(x),
                y=_one_or_more(y),
                free=[free] if isinstance(free, str) else list(free),
                overriding={},
                fix=fix or {},
                bounds=bounds or {},
                columns=_lists(columns),
                units=_lists(units),
                errors=_one_or_more(errors),
                sheet=_one_or_more(sheet),
                decimal=decimal,
                encoding=encoding,
                skip_bad_rows=skip_bad_rows,
                starts=starts,
                seed=seed,
            )
            _check_names(asked)
            path = None if checkpoint is None else Path(checkpoint)
        request = agreed(asked, team)
        team.agree({"checkpoint": path})
        with claimed([path], team), Watcher("fit", team) as watcher:
            memory = Memory(team, path)
            listener = progress or watcher.say
            listener(cost_in_words(request, team.size), 0.0)
            try:
                found = fit_tables(request, memory, listener)
            finally:
                memory.save()
        memory.leave_team()  # a plot may ask for more, on any one rank
    warn(found.warnings)
    return found


def cost_in_words(request: Request, ranks: int) -> str:
    stacks, seconds, useful = cost(request)
    text = f"the fit solves some {float(f'{stacks:.1g}'):.0f} stacks, in about {duration(round(seconds))} of one core"
    if ranks > 1:
        text += f", or {duration(round(seconds / min(ranks, useful)))} on {counted(ranks, 'rank')}"
    return f"{text}, to a factor of 3. Up to {useful} ranks help"


def _one_or_more(given: Any) -> list[Any]:
    return list(given) if isinstance(given, list | tuple) else [given]


def _lists(given: Any) -> list[list[Any]]:
    """Return one list for all tables, or one for each."""
    entries = _one_or_more(given)
    if any(isinstance(entry, list | tuple) for entry in entries):
        return list(map(_one_or_more, entries))
    return [entries]


def _described(stacks: list[Any], settings: Any, count: int) -> list[tuple[str, dict[str, Any]]]:
    if not count or len(stacks) not in (1, count) or not all(isinstance(stack, Stack) for stack in stacks):
        raise InputError("a fit needs one or more tables, and one sfmpi.Stack for all of them or one for each")
    if not isinstance(settings, Settings | None):
        raise InputError(f"settings must be a sfmpi.Settings, not a {type(settings).__name__}")
    described = [as_mapping(stack, settings or Settings()) for stack in stacks]
    if len(stacks) == 1:
        return [("the stack", described[0])] * count
    return [(f"stack {number}", description) for number, description in enumerate(described, 1)]


def _check_names(asked: Asked) -> None:
    if not (isinstance(asked.fix, Mapping) and isinstance(asked.bounds, Mapping)):
        raise InputError("fix and bounds must map keys to their values, as in fix={'dead_layer': '0.5 nm'}")
    nested = [entry for entries in (*asked.x, *asked.units) for entry in entries]
    for name in [*nested, *asked.y, *asked.free, *asked.fix, *asked.bounds]:
        if not isinstance(name, str):
            raise InputError(f"keys and units are texts, such as 'CuNi.thickness' and 'nm', and not {name!r}")
