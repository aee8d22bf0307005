"""Fitting many spectra apart. Each rank takes whole spectra, and one that fails does not end the rest."""

import math
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from sfmpi.errors import InputError, SfmpiError, option
from sfmpi.fitting.spectra.fit import Listener, fit_spectra
from sfmpi.fitting.spectra.outcome import Fit
from sfmpi.fitting.spectra.request import GAP_LIMITS, Request
from sfmpi.fitting.spectra.table import EMPTY_ROW, FitTable, Row, fitted_row
from sfmpi.measured.maps import Sweep, sweeps_of
from sfmpi.measured.spectrum import Spectrum
from sfmpi.parallel.team import Team

Source = Spectrum | str | os.PathLike[str]

Reader = Callable[[Any, Mapping[str, Any]], Spectrum]
"""Reads the sweep of a file that some keywords select."""

_OTHER_TEMPERATURE = 0.1  # a share of it; the readings of a temperature that is held differ by less
_CLOSING_GAP = 0.03  # of the expected gap: the lower bound for one that a field or the heat has nearly closed


def fit_each(
    sources: Sequence[Source],
    request: Request,
    team: Team,
    listener: Listener,
    *,
    reading: Mapping[str, Any],
    read: Reader,
) -> FitTable:
    """Return the table on all ranks. ``reading`` has the keywords with which the files are cut into sweeps."""
    origins, sweeps = _sweeps(sources, reading, team)
    kelvins, warnings = _kelvins(sweeps, request)

    def record(index: int) -> Row:
        """Return the row, the whole fit and the notes, in types that can be sent."""
        sweep = sweeps[index]
        source = origins[index]
        kelvin = kelvins[index]
        place = {"spectrum": sweep.name, "kelvin": math.nan if kelvin is None else float(kelvin)}
        listener(f"{index + 1} of {len(sweeps)}: {sweep.name}", index / len(sweeps))
        try:
            spectrum = source if isinstance(source, Spectrum) else read(source, sweep.selection)
            found = _following_the_gap(replace(spectrum, name=sweep.name), replace(request, kelvin=kelvin))
        except (SfmpiError, np.linalg.LinAlgError) as error:
            return {"row": place | EMPTY_ROW | {"error": "; ".join(map(str, error.args))}, "fit": None}
        notes = [f"{sweep.name}: {note}" for note in spectrum.notes]
        return {"row": place | fitted_row(found), "fit": found.as_dict(), "notes": (*notes, *found.notes)}

    # Neighbours take about equally long, so they are dealt to different ranks.
    order = sorted(range(len(sweeps)), key=lambda index: index % team.size)
    dealt = team.map_over("fit", order, lambda own: list(map(record, own)))
    records = [dealt[place] for place in np.argsort(order)]
    listener("done", 1.0)
    return _table(sweeps, records, warnings)


def _sweeps(sources: Sequence[Source], reading: Mapping[str, Any], team: Team) -> tuple[list[Source], list[Sweep]]:
    """Return the source of each sweep, and the sweeps. The ranks share the files to look into."""

    def listed(source: Source) -> list[Row]:
        if isinstance(source, Spectrum):
            return [{"name": source.name}]
        return list(map(vars, sweeps_of(source, repeats_apart=len(sources) == 1, **reading)))

    told = team.map_over("read", sources, lambda own: list(map(listed, own)))
    origins = [source for source, own in zip(sources, told, strict=True) for _ in own]
    return origins, [Sweep(**fields) for fields in chain(*told)]


def _kelvins(sweeps: list[Sweep], request: Request) -> tuple[Sequence[float | None], list[str]]:
    """Return each sweep's temperature, and any warning. One value cannot stand for several."""
    recorded = [sweep.kelvin for sweep in sweeps]
    known = [kelvin for kelvin in recorded if kelvin is not None]
    doubts = list(dict.fromkeys(sweep.doubt for sweep in sweeps if sweep.doubt))
    if doubts and not request.kelvin:
        raise InputError(_question(doubts[0], len(sweeps)))
    if known and not request.kelvin:
        return recorded, []
    given = request.for_spectra(len(sweeps)).kelvin
    is_held = not known or np.ptp(known) <= _OTHER_TEMPERATURE * max(*known, given[0])
    if len(request.kelvin) > 1:
        return given, []
    warnings = []
    if doubts and len({*doubts, *known}) > 1:
        warnings.append(f"{given[0]:g} K is assumed, but {_question(doubts[0], len(sweeps))}")
    if is_held:
        return given, warnings
    warnings.append(
        f"the sweeps were taken at {min(known):g} to {max(known):g} K, which are used in place of {option('kelvin')}"
    )
    return [given[0] if kelvin is None else kelvin for kelvin in recorded], warnings


def _question(doubt: str, count: int) -> str:
    return (
        f"the temperature in {doubt!r} can be read in several ways. Give that of each of the {count} sweeps with "
        f'{option("kelvin")}, in their order, or write it in the file as in "4.2 K"'
    )


def _following_the_gap(spectrum: Spectrum, request: Request) -> Fit:
    """Fit, and again with room for a smaller gap if the usual bound cuts its interval off."""

    def fitted(request: Request) -> Fit:
        return fit_spectra([spectrum], request, Team(), lambda *_: None)

    found = fitted(request)
    gap = next(p for p in found.models[found.quoted].parameters if p.name == "gap")
    if "gap" in request.chosen or found.spanned_shared("gap").low > gap.low:
        return found
    low = max(_CLOSING_GAP * gap.value, min(GAP_LIMITS))
    return fitted(replace(request, bounds={**request.bounds, "gap": (low, gap.high)}))


def _table(sweeps: list[Sweep], records: list[Row], warnings: list[str]) -> FitTable:
    notes = [record["notes"] for record in records if record["fit"]]
    if not notes:
        raise InputError(*dict.fromkeys(record["row"]["error"] for record in records))
    # The models, and so the columns, may differ between the rows.
    results = {name: math.nan for record in records for name in record["row"]}
    settings = {name: math.nan for sweep in sweeps for name in sweep.settings if name not in results}
    rows = []
    for sweep, record in zip(sweeps, records, strict=True):
        rows.append(dict.fromkeys(("spectrum", "kelvin")) | settings | sweep.settings | results | record["row"])
        texts = record["fit"]["warnings"] if record["fit"] else [f"not fitted: {record['row']['error']}"]
        warnings += [text if text.startswith(sweep.name) else f"{sweep.name}: {text}" for text in texts]
    return FitTable(
        rows=rows,
        fits=[record["fit"] for record in records],
        settings=tuple(settings),
        warnings=tuple(warnings),
        notes=tuple(notes[0]),
        has_set_points=all(sweep.is_set_point for sweep in sweeps),
        tesla=tuple(math.nan if sweep.tesla is None else sweep.tesla for sweep in sweeps),
    )
