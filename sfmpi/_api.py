"""The public functions. With a communicator each is collective, and every rank gets the whole answer."""

import os
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from sfmpi.errors import AccuracyWarning, InputError
from sfmpi.fitting.outcome import Fit
from sfmpi.fitting.reader import read_spectrum as read_spectrum
from sfmpi.fitting.request import DEFAULT_STARTS, Request
from sfmpi.fitting.spectrum import Spectrum
from sfmpi.model.junction import Junction
from sfmpi.model.problem import Problem, as_bias
from sfmpi.model.settings import Settings
from sfmpi.parallel.launch import threads_chosen
from sfmpi.parallel.team import Team
from sfmpi.pipeline import junction as stages
from sfmpi.pipeline.local import DEFAULT_SMEARING, with_local_density
from sfmpi.results import Curves, Result
from sfmpi.storage import collective, files, folder, tables


@contextmanager
def _team(comm: Any) -> Iterator[Team]:
    """The matrices are small, so more BLAS threads than one only slow them down."""
    with threadpool_limits(None if threads_chosen() else 1):
        yield Team(comm)


def _warn(messages: Iterable[str]) -> None:
    for message in messages:
        warnings.warn(message, AccuracyWarning, stacklevel=3)


def solve(
    junction: Junction | None = None,
    settings: Settings | None = None,
    *,
    bias: ArrayLike | None = None,
    comm: Any = None,
) -> Result:
    """Find Δ(Z), and from it G(V) and I(V).

    Parameters
    ----------
    junction, settings
        The paper's junction and normal accuracy if None.
    bias
        eV/Δ0, with positive V for electrons that go from F into S; 301 values from 0 to 3 if None.
    comm
        An mpi4py communicator. Without one, MPI is not loaded.

    Raises
    ------
    InputError, NotConvergedError
        On every rank.

    Warns
    -----
    AccuracyWarning
        For each entry of the result's ``warnings``.
    """
    problem, voltages = Problem.resolve(junction or Junction(), settings or Settings()), as_bias(bias)
    problem.check(voltages)
    with _team(comm) as team:
        result = stages.solve(problem, voltages, team, stages.Observer())
        table = team.broadcast_table({name: team.gather(rows) for name, rows in result._channels.table.items()})
    _warn(result.warnings)
    return replace(result, _channels=replace(result._channels, table=table))


def conductance(result: Result, bias: ArrayLike, *, comm: Any = None) -> Curves:
    """Return G in e²/h at new biases in Δ0/e, without solving for Δ(Z) again."""
    with _team(comm) as team:
        found = stages.rebias(result, as_bias(bias), team)
    _warn(found.warnings)
    return found.conductance


def ldos(result: Result, *, z: ArrayLike | None = None, smearing: float = DEFAULT_SMEARING, comm: Any = None) -> Result:
    """Return the result with its ``ldos``: N_σ(Z, ε) for |ε| ≤ 3 Δ0, and the magnetisation.

    ``z`` is in 1/k_FS, and spans the junction if None. ``smearing`` is a Gaussian's standard deviation in Δ0.
    """
    with _team(comm) as team:
        return with_local_density(result, z, smearing, team)


def save(result: Result, path: str | os.PathLike[str], *, force: bool = False) -> None:
    """Write a result as the command line would. Call it on one rank. It replaces a file only with ``force``."""
    files.check_output(Path(path), force=force)
    collective.write(Path(path), result, Team())


def load(path: str | os.PathLike[str]) -> Any:
    """Return a file's Result, or a sweep folder's table, and repeat any stored warnings.

    The table maps column names to arrays, with one row for each point and bias, as in ``sfmpi export``.
    ``pandas.DataFrame`` takes it as it is.
    """
    results, messages = folder.read(Path(path))
    _warn(messages)
    return tables.tidy(results) if Path(path).is_dir() else results[0]


def fit(
    spectra: Spectrum | Sequence[Spectrum],
    *,
    gap_mev: float,
    kelvin: float,
    coherence_length: float = 50.0,
    average: str = "forward",
    profile: str = "self-consistent",
    fix: Mapping[str, float] | None = None,
    free: Iterable[str] = (),
    bounds: Mapping[str, tuple[float, float]] | None = None,
    starts: int = DEFAULT_STARTS,
    seed: int = 0,
    comm: Any = None,
) -> Fit:
    """Fit Λ and I to all spectra together, and H_B and a normalisation to each.

    Parameters
    ----------
    spectra
        From ``read_spectrum``, or ``Spectrum(bias_mv, conductance)``.
    gap_mev, kelvin
        The bulk gap at T = 0, and the temperature of the measurement.
    coherence_length, average, profile
        Ξ0, the angle average, and "self-consistent" or "step".
    fix, free, bounds
        By name: mismatch, exchange, gap (meV), broadening (meV), temperature (K), barrier, normalisation and
        offset (mV). "barrier.2" is that of the second spectrum alone. Bounds also free a parameter.
    starts, seed
        Of the search for minima.

    Warns
    -----
    AccuracyWarning
        For each entry of the fit's ``warnings``.
    """
    from sfmpi.fitting.fit import fit_spectra  # loads the optimiser

    given = [spectra] if isinstance(spectra, Spectrum) else list(spectra)
    if not all(isinstance(spectrum, Spectrum) for spectrum in given):
        raise InputError("spectra must be Spectrum objects: read a file with sfmpi.read_spectrum")
    request = Request(gap_mev, kelvin, coherence_length, average, profile, fix or {}, free, bounds or {}, starts, seed)
    with _team(comm) as team:
        found = fit_spectra(given, request, team, lambda _: None)
    _warn(found.warnings)
    return found
