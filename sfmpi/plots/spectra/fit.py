"""Each spectrum with every model and its residuals, χ² against P, and the fitted gaps."""

import numpy as np

from sfmpi.fitting.spectra.outcome import Fit, ModelFit
from sfmpi.fitting.spectra.report import gap_title, headline
from sfmpi.fitting.wording import percent
from sfmpi.inference.noise import LIMIT_95, LIMIT_99
from sfmpi.model.materials import SUPERCONDUCTORS
from sfmpi.plots.kit import style
from sfmpi.plots.kit.column import as_text
from sfmpi.plots.kit.sheet import Panel, Sheet
from sfmpi.plots.spectra.spectrum import AXES, file_name

_HIGHEST_RISE = 1e3
_MARK = 0.08  # in P, how far the rivals' limit is drawn from 0
_GREY = "0.55"


def fit_figure(found: Fit) -> Sheet:
    """The models and then the rivals are numbered alike in every panel, and so keep their colours."""
    sheet = Sheet()
    tops = [sheet.panel(as_text(file_name(one.name)), "inside", **AXES) for one in found.spectra]
    _profiles(found, sheet.panel(legend="above"))  # they can fill any part of the panel
    for index, top in enumerate(tops):
        bottom = sheet.panel(legend="nowhere", xlabel=AXES["xlabel"], ylabel="data − model")
        _spectrum(found, index, top, bottom)
    _gaps(found, sheet.panel(legend="inside", ylabel=f"fitted {gap_title(found)}"))
    sheet.suptitle(headline(found), fontsize=style.HEADING, parse_math=False, wrap=True)
    return sheet.arranged(len(tops) + 1)


def _edges(model: ModelFit, gap: float) -> tuple[list[float], str]:
    """Return the biases near which a model has its peaks, and their formula."""
    distances = [gap]
    formula = "Δ(T)"
    if "tip_gap" in model.shared:
        distances = [gap + model.shared["tip_gap"].value]
        formula += r" + $\Delta_\mathrm{tip}$"
    if "splitting" in model.shared:
        distances = [distances[0] + sign * model.shared["splitting"].value for sign in (-1, 1)]
        formula += " ± h"
    return distances, f"±{formula}" if formula == "Δ(T)" else f"±({formula})"


def _spectrum(found: Fit, index: int, top: Panel, bottom: Panel) -> None:
    closest = found.models[found.closest]
    best = closest.spectra[index]
    top.plot(best.bias_mv, best.data, ".", color=_GREY, markersize=3, label="data")
    if len(best.excluded):
        top.plot(*best.excluded.T, "x", color=_GREY, markersize=3, markeredgewidth=0.5, label="excluded")
    rivals = {f"rival {name}": rival for name, rival in found.rivals.items()}
    for number, (name, model) in enumerate((found.models | rivals).items()):
        if name in found.models or model in found.contenders.values():
            one = model.spectra[index]
            gaps = np.searchsorted(one.bias_mv, one.excluded[:, 0])  # a line breaks where points were left out
            bias, curve, data = np.insert([one.bias_mv, one.model, one.data], gaps, np.nan, axis=1)
            top.plot(bias, curve, label=name, **style.line(number, width=1.1))
            bottom.plot(bias, data - curve, **style.line(number, width=0.7))
    distances, label = _edges(closest, best.gap_at_temperature)
    edges = best.offset.value + np.outer(distances, [-1, 1]).ravel()
    edges = edges[(edges >= best.bias_mv[0]) & (edges <= best.bias_mv[-1])]
    for panel in (top, bottom):
        panel.vlines(edges, 0, 1, "0.75", linewidth=0.6, transform=panel.get_xaxis_transform(), zorder=0, label=label)
    bottom.axhline(0, color="0.75", linewidth=0.6, zorder=0)
    bottom.set_xlim(top.get_xlim())


def _profiles(found: Fit, panel: Panel) -> None:
    if not len(found.exchange_profile):
        panel.set_axis_off()
        return
    lowest = -1 if any(np.any(model.profile[:, 0] < 0) for model in found.models.values()) else 0
    for name, model in found.models.items():
        label = name if model.is_polarisation else f"{name}: I, not a P"
        if not model.adequate:
            label += f" (holds to {percent(model.misfit)})" if model.quotable else " (not adequate)"
        polarisation, rise = model.profile.T
        panel.curve(polarisation, rise, label, marker=None, alpha=1 if model.quotable else 0.5)
    for number, (name, rival) in enumerate(found.rivals.items()):
        colour = style.line(len(found.models) + number)["color"]
        panel.plot(
            0,
            np.clip(rival.behind, 0, _HIGHEST_RISE),
            "o" if rival.behind <= _HIGHEST_RISE else "^",  # off the scale
            markersize=2 * (len(found.rivals) - number) + 3,  # so that rivals which tie do not hide each other
            label=f"rival {name}, P = 0",
            color=colour,
            markerfacecolor=colour if rival.needs_no_magnet else "w",
            clip_on=False,
            zorder=3,
        )
    if found.rivals:
        panel.plot(
            [max(lowest, -_MARK), _MARK], [LIMIT_99] * 2, color="k", linewidth=0.8, label="a rival below this stands"
        )
    panel.axhline(LIMIT_95, color=_GREY, linewidth=0.8, label="95% limit")
    if found.polarisation and found.established:
        panel.axvspan(found.polarisation.low, found.polarisation.high, color="0.92", zorder=0)
    panel.set_yscale("symlog", linthresh=1, linscale=0.5)
    panel.set(xlabel="polarisation P", ylabel=r"$\Delta\chi^2$", xlim=(lowest, 1), ylim=(0, _HIGHEST_RISE))


def _gaps(found: Fit, panel: Panel) -> None:
    for colour, (name, model) in zip(style.COLOURS, found.models.items(), strict=False):
        gap = model.shared["gap"]
        reach = [[gap.value - gap.low], [gap.high - gap.value]]
        panel.errorbar(name, gap.value, reach, fmt="o", color=colour, mfc=colour if model.quotable else "w", capsize=3)
    if named := SUPERCONDUCTORS.get(found.settings.get("superconductor", "")):
        panel.axhline(named.gap_mev, color=_GREY, linewidth=0.8, label=f"bulk {named.name}")
    panel.tick_params(axis="x", labelsize=9)
    panel.set_xlim(-0.5, len(found.models) - 0.5)
