"""Fitting measured spectra."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal, overload

from sfmpi._api.session import Watcher, team_of, warn
from sfmpi.errors import InputError
from sfmpi.fitting.spectra.outcome import Fit
from sfmpi.fitting.spectra.request import DEFAULT_STARTS, Request
from sfmpi.fitting.spectra.table import FitTable
from sfmpi.measured.reader import read_spectrum
from sfmpi.measured.spectrum import Spectrum
from sfmpi.model import units

Source = Spectrum | str | os.PathLike[str]


@overload
def fit(spectra: Spectrum | Sequence[Spectrum], *, each: Literal[False] = False, **options: Any) -> Fit: ...
@overload
def fit(spectra: Source | Sequence[Source], *, each: Literal[True], **options: Any) -> FitTable: ...
def fit(  # type: ignore[misc]
    spectra: Source | Sequence[Source],
    *,
    kelvin: float | Sequence[float] | None = None,
    superconductor: str | None = None,
    gap_mev: float | None = None,
    model: str | Sequence[str] | None = None,
    coherence_length: float | None = None,
    average: str | None = None,
    profile: str = "self-consistent",
    fix: Mapping[str, float] | None = None,
    free: Iterable[str] = (),
    bounds: Mapping[str, tuple[float, float]] | None = None,
    exclude: Sequence[float] | Sequence[tuple[float, float]] = (),
    starts: int = DEFAULT_STARTS,
    seed: int = 0,
    progress: Callable[[str, float], None] | None = None,
    comm: Any = None,
    rivals: bool = True,
    each: bool = False,
    reading: Mapping[str, Any] | None = None,
    tip: str | None = None,
    tip_gap_mev: float | None = None,
) -> Fit | FitTable:
    """Fit the spin polarisation to all spectra together, by each of several models, and try their rivals.

    Parameters
    ----------
    spectra
        From ``read_spectrum``, or ``Spectrum(bias_mv, conductance)``. With ``each``, also paths of files.
    kelvin
        The temperature of the measurement, or one for each spectrum. With ``each``, a file's column may give it.
    superconductor, gap_mev
        Nb, Pb, Al, In, Sn, V, Ta or NbN; and the gap at T = 0 to start from. At least one must be given.
    model
        One or more of "ballistic", "diffusive", "strijkers", "bdg", "two-gaps" and "spin-split". The first four by
        default.
    coherence_length, average, profile
        For bdg: Ξ0, the angle average, and "self-consistent" or "step". The first two are the superconductor's
        and "hemisphere" if it is named, and else 50 and "forward".
    fix, free, bounds
        By name: polarisation, gap (meV), broadening (meV), smearing (mV), temperature (K), barrier, normalisation,
        offset (mV), leak, series, tilt and curvature, of which "background" is the last two; and a model's own.
        "barrier.2" is that of the second spectrum alone. Bounds also free a parameter.
    exclude
        A range of biases (low, high) in mV to leave out, or several. It holds for both signs unless low < 0.
    starts, seed
        Of the search for minima.
    progress
        Called on every rank with what the fit does next, and the share of it that is done. If None, a terminal
        or a notebook shows a bar.
    rivals
        If False, the contact is assumed to have no leak, one gap and one barrier.
    each, reading
        Fit every spectrum, or every sweep of a file that holds a map, apart, and return a table. One that fails gets
        a row with the reason. ``reading`` has keywords of ``read_spectrum`` for the files.
    tip, tip_gap_mev
        The superconductor of the other electrode, or its gap, if that is not normal. Each model is then taken in its
        tunnelling limit, with the further parameters tip_gap, which is fixed, and tip_broadening.

    Warns
    -----
    AccuracyWarning
        For each entry of the fit's ``warnings``.
    """
    from sfmpi.fitting.spectra.each import fit_each  # these load much of SciPy
    from sfmpi.fitting.spectra.fit import fit_spectra

    with team_of(comm, "fit") as team:
        with team.together("check"):
            given = _sources(spectra, each=each)
            keywords = _reading(reading or {}, each=each)
            request = Request(
                kelvin=units.converted("kelvin", kelvin, units.TEMPERATURE),
                superconductor=superconductor,
                gap_mev=units.converted("gap_mev", gap_mev, units.GAP),
                model=model,
                coherence_length=coherence_length,  # type: ignore[arg-type]  # None gets the default
                average=average,  # type: ignore[arg-type]
                profile=profile,
                fix=fix or {},
                free=[free] if isinstance(free, str) else sorted(free, key=str),
                bounds=bounds or {},
                exclude=units.converted("exclude", exclude, units.BIAS),
                starts=starts,
                seed=seed,
                rivals=rivals,
                tip=tip,
                tip_gap_mev=units.converted("tip_gap_mev", tip_gap_mev, units.GAP),
            )
        team.agree({"request": request, "spectra": given, "each": each, "reading": keywords})

        def read(path: str, selection: Mapping[str, Any]) -> Spectrum:
            return read_spectrum(path, **{**keywords, **selection})

        found: Fit | FitTable
        with Watcher("fit", team) as watcher:
            listener = progress or watcher.say
            if each:
                found = fit_each(given, request, team, listener, reading=keywords, read=read)
            else:
                found = fit_spectra(given, request, team, listener)
    warn(found.warnings)
    return found


def _sources(spectra: Any, *, each: bool) -> list[Any]:
    any_source = Spectrum | str | os.PathLike
    given = [spectra] if isinstance(spectra, any_source) else list(spectra)
    if not given or not all(isinstance(source, any_source if each else Spectrum) for source in given):
        raise InputError("spectra must be one or more of Spectrum, from sfmpi.read_spectrum, or with each=True paths")
    for index, source in enumerate(given):
        if isinstance(source, Spectrum) and not source.name:
            given[index] = replace(source, name=f"spectrum {index + 1}")
    return given


def _reading(keywords: Mapping[str, Any], *, each: bool) -> Mapping[str, Any]:
    for name in keywords:
        if not each:
            raise InputError("reading applies only to the files of each=True")
        if name not in (read_spectrum.__kwdefaults__ or {}):
            raise InputError(f"reading has {name!r}, which is not a keyword of read_spectrum")
    return keywords
