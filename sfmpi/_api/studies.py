"""Sweeps, critical temperatures, supercurrents, what they would cost, and figures."""

import itertools
import os
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any, overload

from sfmpi._api.requests import Request, RunRequest, SupercurrentRequest, TransitionRequest, Values, names_as_written
from sfmpi._api.session import Watcher, team_of, warn
from sfmpi.arrays import Array
from sfmpi.errors import InputError
from sfmpi.model.junction import Junction
from sfmpi.model.settings import Settings
from sfmpi.model.stack import Stack
from sfmpi.parallel.team import Team
from sfmpi.quantities import critical_temperature as onset
from sfmpi.results import summary
from sfmpi.storage import folder, point_table, store, tables
from sfmpi.studies import sweep as engine
from sfmpi.studies.forecast import RANKS, Forecast, forecast

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Output = str | os.PathLike[str] | None

_REQUESTS: dict[str, type[Request]] = {
    "solve": RunRequest,
    "sweep": RunRequest,
    "critical_temperature": TransitionRequest,
    "josephson": SupercurrentRequest,
}


def _finished(request: Request, output: Any, team: Team, label: str, *, force: bool) -> Any:
    """Solve what is left of a request's study, and return that. Raise unless every point then has a result."""
    with team.together("check"):
        if not isinstance(output, str | os.PathLike | None):
            raise InputError(f"output must be a path, not a {type(output).__name__}")
        study = request.study(None if output is None else Path(output))
    team.agree({"output": study.output})
    names = names_as_written(study)
    done = itertools.count(1)
    with engine.claimed(study, team), Watcher(label, team) as watcher:
        plans = engine.planned(study, team, resume=True, force=force)
        pending = max(sum(plan.status == store.PENDING for plan in plans), 1)  # only rank 0 has the plans
        outcomes = engine.run(study, plans, team, lambda index, _: watcher.counted(next(done), pending, names[index]))
        study.finish(team, lambda _: None)
    engine.concluded(study, outcomes, team, force=False)
    return study


def sweep(
    junction: Junction | Stack,
    values: Values,
    settings: Settings | None = None,
    *,
    bias: Any = None,
    output: Output = None,
    force: bool = False,
    comm: Any = None,
) -> dict[str, Array]:
    """Solve every combination of some values, and return the table that ``load`` gives of the folder.

    Parameters
    ----------
    junction, settings
        What all points share.
    values
        The values of each swept parameter, as in ``{"barrier": [0, 0.5]}``. A layer's is named ``"NAME.KEY"``.
    bias
        As for ``solve``.
    output
        A folder that gets one result for each point. Finished points are not solved again, and unfinished ones
        go on from their checkpoints. If None, nothing is kept; with several ranks it must be given.
    force
        Solve a point afresh if its file has other parameters or biases, which is otherwise an InputError.
    comm
        An mpi4py communicator. The ranks split into groups that share the points.

    Raises
    ------
    InputError, NotConvergedError
        On every rank. The other points are finished and kept first.
    """
    with team_of(comm, "sweep") as team, ExitStack() as scratch:
        request = RunRequest.of(team, junction, settings, values, bias)
        with team.together("check"):
            if not values:
                raise InputError("values must map one or more parameters to their values, as in {'barrier': [0, 0.5]}")
            if output is None:
                if team.size > 1:
                    raise InputError("a sweep on several ranks needs an output folder that all of them see")
                output = scratch.enter_context(tempfile.TemporaryDirectory())
        study = _finished(request, output, team, "sweep", force=force)
        with team.together("read"):
            results, messages = folder.read(study.output)
    warn([*request.warnings(), *messages])
    return tables.of_sweep(results)


def _table(request: Request, output: Output, team: Team, *, force: bool) -> tuple[dict[str, Array], list[str]]:
    """Return on every rank the whole table, and all warnings."""
    study = _finished(request, output, team, request.function, force=force)
    rows = team.tell(study.rows)
    return point_table.as_columns(rows), [*request.warnings(), *point_table.warnings_of(rows), *study.afterthoughts]


@overload
def critical_temperature(
    stack: Stack | Junction,
    settings: Settings | None = None,
    *,
    values: None = None,
    comm: Any = None,
) -> float: ...


@overload
def critical_temperature(
    stack: Stack | Junction,
    settings: Settings | None = None,
    *,
    values: Values,
    output: Output = None,
    force: bool = False,
    comm: Any = None,
) -> dict[str, Array]: ...


def critical_temperature(
    stack: Stack | Junction,
    settings: Settings | None = None,
    *,
    values: Values | None = None,
    output: Output = None,
    force: bool = False,
    comm: Any = None,
) -> float | dict[str, Array]:
    """Return k_B T_c/Δ0: the highest temperature at which the gap equation, linearised in Δ, has a solution.

    It is 0 if there is none, and the bulk's for a semi-infinite S. The stack's own temperature plays no part.
    That of a diffusive stack is in K, and its table has only columns with a unit, such as ``critical_temperature_K``.

    Parameters
    ----------
    values
        The values of each swept parameter, as for ``sweep``. With them the table of `sfmpi tc` is returned, as a
        dictionary of columns: the parameters, ``critical_temperature``, ``crossing_temperature``, ``signs`` and
        ``warnings``, and with a material ``critical_temperature_K``. ``values={}`` gives that table for one stack.
    output
        A .csv file for that table. The points that it has are not solved again, and all of them are returned.
    force
        Replace an output that cannot be extended, which is otherwise an InputError.
    comm
        An mpi4py communicator.
    """
    with team_of(comm, "critical_temperature") as team:
        request = TransitionRequest.of(team, stack, settings, values)
        team.agree({"values is given": values is not None})
        if values is not None:
            table, messages = _table(request, output, team, force=force)
            warn(messages)
            return table
        with team.together("check"):
            if output is not None:
                raise InputError("output goes with values: add values={} for the table of this one stack")
            (problem,) = request.study(None).problems
        with Watcher("T_c", team):
            found = onset.critical_temperature(problem, team)
    warn([*request.warnings(), *found.doubts])
    return found.temperature / problem.words.degree


def josephson(
    stack: Stack,
    settings: Settings | None = None,
    *,
    phase: Any = None,
    values: Values | None = None,
    output: Output = None,
    force: bool = False,
    comm: Any = None,
) -> dict[str, Array]:
    """Return the supercurrent I(φ) = (2e/ħ) ∂Ω/∂φ through a stack with two superconductors.

    All states count here, while a result's ``free_energy`` has the Debye cut. So its derivative by φ is not I.

    Parameters
    ----------
    stack, settings
        What all points share. ``Settings(profile="step")`` holds Δ at its bulk value, which is far cheaper.
    phase
        φ in degrees, the phase of the second superconductor less that of the first; "0:360:13" if None.
        It may have a unit, as in "0:2pi:13" or "1.5 rad".
    values, output, force, comm
        As for ``critical_temperature``.

    Returns
    -------
    dict
        The columns of `sfmpi josephson`, with one row for each point and phase, in ascending phase: the parameters,
        ``phase``, and ``current`` in eΔ0/ħ for each channel of S. ``critical_current``, ``icrn`` = e I_c R_N/Δ0,
        ``ground_phase`` and ``warnings`` are those of the row's point, whichever phases are asked for.
        ``current_error`` is the estimated error of the point's currents. If they are below the rounding floor, it is
        that floor, they are 0, and ``ground_phase`` is NaN. A diffusive stack has ``current_A_per_um2``,
        ``critical_current_A_per_um2``, ``icrn_mV`` and ``current_error_A_per_um2`` in their place.
        Its ``ground_phase`` is NaN too where one superconductor has no gap of its own.

        Each point also has ``normal_resistance``, ``critical_current_positive`` and ``critical_current_negative``,
        ``diode_efficiency``, and ``first_harmonic`` and ``second_harmonic`` with their cosine parts. The efficiency and
        the harmonics are 0 if they are below ``diode_efficiency_error`` and ``harmonic_error``.
        If one key is swept, each 0-π transition is located by further solves. Its place is under ``transition``, in
        the rows of the last point before it; other rows have NaN. The tutorial on junctions lists all columns.
    """
    with team_of(comm, "josephson") as team:
        request = SupercurrentRequest.of(team, stack, settings, values, phase)
        table, messages = _table(request, output, team, force=force)
    warn(messages)
    return table


def estimate(
    junction: Junction | Stack | None = None,
    settings: Settings | None = None,
    *,
    of: str = "solve",
    values: Values | None = None,
    bias: Any = None,
    phase: Any = None,
    ranks: int = 1,
) -> Forecast:
    """Return what a call would cost on so many ranks, without solving anything. It prints as ``--dry-run`` does.

    ``of`` names the function: "solve", "sweep", "critical_temperature" or "josephson". The other arguments are that
    function's. The result has ``points``, ``core_seconds``, ``wall_seconds``, ``memory`` in bytes on the fullest rank,
    ``useful_ranks`` for one point, and ``warnings``. It is good to a factor of about 2.
    """
    if problem := RANKS.problem("ranks", ranks):
        raise InputError(problem)
    if of not in list(_REQUESTS):
        raise InputError(f"of must be 'solve', 'sweep', 'critical_temperature' or 'josephson', not {of!r}")
    kind = _REQUESTS[of]
    if bias is not None and kind is not RunRequest:
        raise InputError(f"bias goes with of='solve', and not with of={of!r}")
    if phase is not None and kind is not SupercurrentRequest:
        raise InputError(f"phase goes with of='josephson', and not with of={of!r}")
    request = kind.of(Team(), junction, settings, values, phase if bias is None else bias)
    found = forecast(request.study(None), int(ranks), [*request.conversions(), *summary.of_sweep(request.problems)])
    warn([*request.warnings(), *found.warnings])
    return found


def plot(subject: Any, *, average: str | None = None, normalised: bool = False, scale: str | None = None) -> "Figure":
    """Return a matplotlib figure of a result, a table, a measured spectrum or a fit.

    A table is what ``sweep``, ``critical_temperature``, ``josephson`` or ``load`` returns. The path of a result, of a
    sweep's folder or of a table will do too. ``average`` chooses one angle average.
    ``normalised`` draws G/G_N, where G_N is the same stack's G in the normal state.
    ``scale`` is "linear" or "log", for the axes of G and I_c.
    In a notebook the figure shows as a cell's value; elsewhere use its ``savefig``.
    """
    from sfmpi.plots.choose import figure_of  # loads matplotlib

    figure, messages = figure_of(subject, average, normalised=normalised, scale=scale)
    warn(messages)
    return figure
