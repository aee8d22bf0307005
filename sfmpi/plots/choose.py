"""The figure that suits a thing."""

import os
from pathlib import Path
from typing import Any

from sfmpi.errors import InputError
from sfmpi.plots.kit.sheet import Sheet
from sfmpi.plots.results.densities import local_density
from sfmpi.plots.results.overview import overview
from sfmpi.plots.tables.conductance import check_no_average
from sfmpi.plots.tables.sweep import sweep_figure
from sfmpi.results import AVERAGES, Result
from sfmpi.storage import folder, point_table, result_file, tables

SCALES = ("linear", "log")
_MOST_QUOTED = 12  # characters in the message about fonts


def figure_of(
    subject: Any, average: str | None = None, *, normalised: bool = False, scale: str | None = None
) -> tuple[Sheet, list[str]]:
    """Return the figure, and the warnings about it and about any files that were read for it."""
    if average not in (None, *AVERAGES):
        raise InputError(f"average must be one of {', '.join(AVERAGES)}, not {average!r}")
    if scale not in (None, *SCALES):
        raise InputError(f"scale must be {' or '.join(SCALES)}, not {scale!r}")
    warnings: list[str] = []
    if isinstance(subject, str | os.PathLike):
        sheet, warnings = _of_path(Path(subject), average, normalised)
    elif isinstance(subject, Result):
        if subject.stack.is_diffusive:
            check_no_average(average)
        sheet = local_density(subject) if subject.ldos and not normalised else overview(subject, average, normalised)
    elif hasattr(subject, "keys"):  # a dictionary, or a pandas.DataFrame
        sheet = sweep_figure(subject, average, normalised)
    else:
        sheet = _of_measurement(subject)
    if scale:
        sheet.rescale(scale)
    sheet.adapt_fonts()
    if missing := "".join(dict.fromkeys(sheet.undrawable)):
        warnings.append(
            f"no installed font has the characters {missing[:_MOST_QUOTED]!r}, so the figure has a layer's number or a "
            "code in their place: install a font that has them, such as Noto Sans CJK for Chinese, and plot again"
        )
    return sheet, warnings


def _of_path(path: Path, average: str | None, normalised: bool) -> tuple[Sheet, list[str]]:
    if point_table.is_table(path):
        _, rows, warnings = point_table.load(path)
        return sweep_figure(point_table.as_columns(rows), average, normalised), warnings
    results, warnings = folder.read(path)
    if len(results) > 1:
        return sweep_figure(tables.of_sweep(results), average, normalised, results), warnings
    result = result_file.read(folder.result_paths(path)[0]) if path.is_dir() else results[0]  # with its channels
    return overview(result, average, normalised), warnings


def _of_measurement(subject: Any) -> Sheet:
    from sfmpi.fitting.spectra.outcome import Fit
    from sfmpi.fitting.spectra.table import FitTable
    from sfmpi.fitting.tables.outcome import StackFit
    from sfmpi.measured.spectrum import Spectrum
    from sfmpi.plots.spectra import fit, fit_table, spectrum
    from sfmpi.plots.stack_fit import stack_fit_figure

    if isinstance(subject, Spectrum):
        return spectrum.spectrum_figure(subject)
    if isinstance(subject, Fit):
        return fit.fit_figure(subject)
    if isinstance(subject, FitTable):
        return fit_table.fit_table_figure(subject)
    if isinstance(subject, StackFit):
        return stack_fit_figure(subject)
    raise InputError(f"cannot plot a {type(subject).__name__}: give a result, a sweep's table, a spectrum or a fit")
