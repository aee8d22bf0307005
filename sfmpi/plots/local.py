"""The local density of states: maps, cuts, and the magnetisation."""

import numpy as np
from matplotlib.figure import Figure

from sfmpi.arrays import Array
from sfmpi.model.quadrature import nearest
from sfmpi.plots import style
from sfmpi.results import Result

_MAP_RANGE = (-3.0, 6.0)  # in Ξ0
_LEAK_RANGE = 3.0  # in Ξ0
_LINEAR_BELOW = 1e-4  # the magnetisation changes sign and spans decades, so its scale is a symmetric log


def local_density(result: Result, cuts: Array) -> Figure:
    ldos, length = result.ldos, result.junction.coherence_length
    assert ldos is not None
    figure, (up_map, down_map, leak, up_cuts, down_cuts, zero) = style.new_figure(2, 3)
    limits = np.multiply(_MAP_RANGE, length) - [result.junction.f_layer, 0]
    top = max(np.quantile(ldos.up, 0.998), np.quantile(ldos.down, 0.998))
    spins = (("up", ldos.up, up_map, up_cuts), ("down", ldos.down, down_map, down_cuts))
    for number, (spin, density, colour, lines) in enumerate(spins):
        label = rf"$N_\{spin}arrow/N_S$"
        mesh = colour.pcolormesh(ldos.z, ldos.energy, density.T, vmin=0, vmax=top, shading="gouraud", rasterized=True)
        colour.set(xlabel=style.LABELS["z"], ylabel=style.LABELS["energy"], xlim=limits)
        figure.colorbar(mesh, ax=colour, label=label)
        style.title(colour, f"density of states, spin {spin}")
        for index, row in enumerate(nearest(cuts, ldos.z)):
            lines.plot(ldos.energy, density[row], label=f"Z = {ldos.z[row]:g}", **style.line(index))
        lines.set(xlabel=style.LABELS["energy"], ylabel=label, xlim=ldos.energy[[0, -1]])
        style.title(lines, f"cuts, spin {spin}")
        zero.plot(ldos.z, density[:, len(ldos.energy) // 2], label=f"spin {spin}", **style.line(number))
    style.legend(up_cuts, loc="lower right")
    zero.set(xlabel=style.LABELS["z"], ylabel=r"$N_\sigma/N_S$", xlim=limits)
    style.title(zero, "sub-gap states, at ε = 0")
    style.legend(zero)
    inside = (ldos.z >= 0) & (ldos.z <= _LEAK_RANGE * length)
    leak.plot(ldos.z[inside], ldos.magnetisation[inside], marker=".", markersize=3, **style.line(0))
    leak.axhline(0, color="0.7", linewidth=0.5, zorder=0)
    leak.set_yscale("symlog", linthresh=_LINEAR_BELOW)
    leak.set(xlabel=style.LABELS["z"], ylabel=r"$(n_\uparrow - n_\downarrow)/n_S$")
    style.title(leak, "magnetisation in S")
    figure.suptitle(rf"Gaussian smearing {ldos.smearing:g} $\Delta_0$", fontsize=11)
    return figure
