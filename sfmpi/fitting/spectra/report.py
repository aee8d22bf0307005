"""A fit in words and tables."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import astuple
from itertools import zip_longest

from sfmpi.fitting.spectra.outcome import Fit, ModelFit, Range, RivalFit, trusted
from sfmpi.inference.unknowns import Interval

_PROFILE_ROWS = 11  # as many as fit a line
_STEPS = 1000  # P is given to three digits
_SLACK = 1e-9  # of a step, so that a round number stays as it is


def table(rows: list[list[str]]) -> str:
    """Align columns on the left, as they hold words and intervals."""
    widths = [max(map(len, column)) for column in zip_longest(*rows, fillvalue="")]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def outwards(span: Range | Interval) -> str:
    """Round a range of P so that it never shrinks."""
    low = math.floor(span.low * _STEPS + _SLACK) / _STEPS
    high = math.ceil(span.high * _STEPS - _SLACK) / _STEPS
    return f"{low:g} to {high:g}"


def rounded(interval: Interval) -> str:
    """Give two digits of the interval's width, or up to three where that keeps two of a small value."""
    width = interval.high - interval.low
    if not width:
        return f"{interval.value:.4g} (fixed)"
    scale = min(width, max(abs(interval.value), width / 10))
    places = 1 - math.floor(math.log10(scale))
    value, low, high = (round(x, places) + 0.0 for x in astuple(interval))  # adding zero turns -0.0 into 0.0
    return f"{value:.7g} ({low:.7g} to {high:.7g})"


def headline(found: Fit) -> str:
    """Return what may be claimed: the range of P, or with P fixed at 0, a line on each spectrum's gap."""
    overall = found.polarisation
    if found.gap_alone:
        return "\n".join(_gap_line(found, index) for index in range(len(found.spectra)))
    if overall is None:
        return "P is not established: no model that was fitted gives one"
    if overall.says_nothing and not found.usable_models:
        which = "no model that gives one" if trusted(found.models) else "no model"
        return f"P is not established: {which} describes the data"
    if overall.says_nothing:
        return f"P is not established: the data allow anything from {outwards(overall)}"
    if not found.established:
        return f"P is not established: fits that are not adequate span {outwards(overall)}"
    return f"P = {outwards(overall)} ({'95%' if overall.low < overall.high else 'fixed'})"


def _gap_line(found: Fit, index: int) -> str:
    model = found.models[found.quoted]
    spectrum = model.spectra[index]
    line = f"gap at {spectrum.temperature.value:.3g} K = {rounded(found.measured_gap(index))} meV"
    for name in model.results:
        line += f", {name} = {rounded(found.spanned_shared(name))} meV"
    if model.has_barrier:
        line += f", barrier = {rounded(spectrum.barrier)}"
    for label, interval in spectrum.own.items():
        line += f", {label} = {rounded(interval)}"
    if not trusted(found.models):
        line = f"not established, as no model describes the data: {line}"
    if len(found.spectra) > 1:
        line = f"{spectrum.name}: {line}"
    return f"{line} by {found.quoted}"


def _standing(found: Fit, rival: RivalFit) -> str:
    if found.gap_alone:
        return "yes" if rival.is_ahead else "no"
    if rival.stands:
        return "yes" if rival.needs_no_magnet else "yes, with a magnet"
    return "no: it needs a magnet" if len(rival.profile) and rival.quotable else "no"


def gap_title(found: Fit) -> str:
    """A spin-split film's gap is that in its field, and is not taken back to T = 0."""
    return "gap (meV)" if "splitting" in found.shared else "gap at T = 0 (meV)"


def summary(found: Fit) -> str:
    """Return the headline, the verdict, and a row for each model and each rival."""
    rows = [["model", "P (95% interval)", gap_title(found), "rms", "adequate"]]
    for name, model in found.models.items():
        number = rounded(model.polarisation)
        if not model.is_polarisation:
            number = f"I = {number}, not a P"
        adequate = "yes"
        if not model.adequate:
            adequate = f"{'nearly' if model.quotable else 'no'}: {model.flaw}"
        rows.append([name, number, rounded(model.shared["gap"]), f"{model.rms:.3g}", adequate])
    if found.rivals:
        rows += [[], ["rival", "", "", "", "clearly better" if found.gap_alone else "stands"]]
    for name, rival in found.rivals.items():
        gap = f"{rival.shared['gap'].value:.3g}"
        rows.append([name, rounded(rival.polarisation), gap, f"{rival.rms:.3g}", _standing(found, rival)])
    lines = [headline(found), found.verdict]
    quoted = found.models[found.quoted]
    is_tunnel = not quoted.has_barrier or not found.established
    if is_tunnel and quoted.quotable and not found.gap_alone:  # then the gap is a result as much as P is
        lines += [_gap_line(found, index) for index in range(len(found.spectra))]
    return "\n".join([*lines, "", table(rows)])


def _parameters(title: str, models: Mapping[str, ModelFit]) -> str:
    """Return a column for each model, with the shared parameters first. A rival's have no intervals."""
    cells: dict[str, dict[str, str]] = defaultdict(dict)
    declared = [(p, name) for name, model in models.items() for p in model.parameters]
    for p, name in sorted(declared, key=lambda pair: (pair[0].each, pair[0].spectrum)):
        found = models[name].interval(p)
        label = f"{p.label} ({p.unit})" if p.unit else p.label
        cells[label][name] = f"{found.value:.3g}" if p.free and isinstance(models[name], RivalFit) else rounded(found)
    for name, model in models.items():
        for number, spectrum in enumerate(model.spectra, 1):
            for label, interval in spectrum.own.items():
                cells[f"{label}.{number}"].setdefault(name, rounded(interval))
    for name, model in models.items():
        for number, spectrum in enumerate(model.spectra, 1):
            cells[f"rms.{number}"][name] = f"{spectrum.rms:.3g}"
    rows = [[title, *models]]
    for label, row in cells.items():
        rows.append([label, *(row.get(name, "") for name in models)])
    return table(rows)


def _data(found: Fit) -> str:
    lines = []
    for number, spectrum in enumerate(found.spectra, 1):
        excluded = f" and {len(spectrum.excluded)} excluded" if len(spectrum.excluded) else ""
        points = f"{len(spectrum.data)} independent points{excluded}"
        noise = f"scatter {spectrum.noise:.3g}; the noise is taken from {spectrum.noise_source}"
        lines.append(f"{number}: {spectrum.name}: {points}, {noise}")
    return "\n".join([*lines, *found.notes])


def _correlations(found: Fit) -> str:
    header = [f"correlations of {found.primary}"]
    rows = []
    for index, label in enumerate(found.free):
        header.append(f"{index + 1:5}")
        rows.append([f"{index + 1} {label}", *map("{:5.2f}".format, found.correlation[index])])
    return table([header, *rows])


def _profile(found: Fit, symbol: str) -> str:
    places, rises = found.exchange_profile.T
    stride = math.ceil(len(places) / _PROFILE_ROWS)
    shown = sorted({rises.argmin(), *range(0, len(places), stride)})
    short = "{:.3g}".format
    rows = [[symbol, *map(short, places[shown])], ["Δχ²", *map(short, rises[shown])]]
    return f"χ² profile of {found.primary} over {symbol}; Δχ² < 3.84 is the interval\n{table(rows)}"


def details(found: Fit) -> str:
    """Return every model's and rival's parameters, and the correlations and the profile of the primary model."""
    symbol = "P" if "polarisation" in found.shared else "I"
    parts = [_parameters("parameter", found.models)]
    if found.rivals:
        parts.append(_parameters("best values of", found.rivals))
    parts += [_data(found), _correlations(found)]
    if len(found.exchange_profile):
        parts.append(_profile(found, symbol))
    if usual := found.usual:
        barriers = (f"barrier = {spectrum.barrier.value:.3g} with rms {spectrum.rms:.3g}" for spectrum in usual.spectra)
        parts.append(
            f"The usual fit of {usual.primary}, with {usual.simplification}, would report "
            f"{symbol} = {rounded(usual.models[usual.primary].polarisation)}, {'; '.join(barriers)}"
        )
    return "\n\n".join(parts)
