"""Data, fit and residuals of each spectrum, and the profile of χ² over I."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from sfmpi.fitting.outcome import Fit
from sfmpi.fitting.statistics import LIMIT_95
from sfmpi.plots import style

_LONGEST_NAME = 40


def fit_figure(found: Fit) -> Figure:
    figure, axes = style.new_figure(2, len(found.spectra) + 1)
    *curves, profile = axes[: len(axes) // 2]
    *residuals, summary = axes[len(axes) // 2 :]
    for index, one in enumerate(found.spectra):
        top, bottom = curves[index], residuals[index]
        top.plot(one.bias_mv, one.data, ".", color="0.55", markersize=3, label="data")
        top.plot(one.bias_mv, one.model, label="fit", **style.line(0))
        bottom.plot(one.bias_mv, one.data - one.model, ".", color=style.COLOURS[0], markersize=3, label="fit")
        if found.usual is not None:
            usual, look = (
                found.usual.spectra[index].model,
                style.line(1) | {"linewidth": 0.9, "label": "Λ = 1, step"},
            )
            top.plot(one.bias_mv, usual, **look)
            bottom.plot(one.bias_mv, one.data - usual, **look | {"linestyle": "-", "alpha": 0.6, "zorder": 1})
        bottom.axhline(0, color="0.7", linewidth=0.5, zorder=0)
        top.set_title(Path(one.name).name[-_LONGEST_NAME:], fontsize=10, parse_math=False)
        top.set(xlabel="bias (mV)", ylabel="$G$ (units of the data)")
        bottom.set(xlabel="bias (mV)", ylabel="data − model (units of the data)")
        style.legend(top)
        style.legend(bottom)
    if len(found.exchange_profile):
        exchange, rise = found.exchange_profile.T
        profile.plot(exchange, np.maximum(rise, 0), marker=".", **style.line(0))
        profile.axhline(LIMIT_95, label="95% limit", **style.line(1))
        profile.set_yscale("symlog", linthresh=1)
        profile.set(xlabel="exchange I", ylabel=r"$\Delta\chi^2$", ylim=(0, None))
        style.legend(profile)
    else:
        profile.set_axis_off()
    estimates = {"I": found.shared["exchange"], "Λ": found.shared["mismatch"]}
    estimates |= {f"$H_B$ of spectrum {index}": one.barrier for index, one in enumerate(found.spectra, 1)}
    lines = [f"{name} = {e.value:.3f} ({e.low:.3f} to {e.high:.3f})" for name, e in estimates.items()]
    lines += [f"{len(found.warnings)} warning(s): see the report"] * bool(found.warnings)
    summary.set_axis_off()
    summary.text(0, 0.95, "\n".join(["best values, with 95% intervals", *lines]), va="top", linespacing=1.6)
    return figure
