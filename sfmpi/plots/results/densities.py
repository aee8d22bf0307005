"""The local quantities: maps and cuts of the density of states, the magnetisation and the triplets."""

import numpy as np

from sfmpi.arrays import Array
from sfmpi.model.stack import Stack
from sfmpi.numerics.quadrature import nearest
from sfmpi.plots.kit import style
from sfmpi.plots.kit.column import Column
from sfmpi.plots.kit.sheet import Sheet
from sfmpi.plots.results import diffusive
from sfmpi.plots.results.density_cuts import MOST_CUTS, default_cuts
from sfmpi.plots.stacks import geometry, layer_names, profiles, shading, sketch
from sfmpi.results import LocalDensity, Result
from sfmpi.results.diffusive import Densities

_IN_LEAD = 3.0  # in Ξ0, how much of it the maps show; the curves show half
_IN_S = 6.0
_LINEAR_BELOW = 1e-4  # the magnetisation changes sign and spans decades, so its scale is a symmetric log
_BRIGHTEST = 0.998  # the quantile at which the colours end, so that one sharp level does not darken the rest
_ON_WALL = 1e-3  # in 1/k_FS; nearer to a wall there are no states to show
_ROUNDING = 1e-10  # a smaller component is not drawn
_INVISIBLE = 1e-4  # of N_S: spins that differ by less are not drawn apart
_LEAST_HEIGHT = 0.05  # of N_S, some ten times the error of a density
_BELOW_ZERO = 0.03  # of an axis, so that a curve at 0 is not hidden by the frame
_NAMES = {"total": "both spins", "up": "spin up", "down": "spin down"}


def local_density(result: Result, cuts: Array | None = None) -> Sheet:
    """Draw the cuts at the result's nearest positions. A few chosen positions all get a cut, and make no map."""
    ldos = result.ldos
    assert ldos is not None
    stack = result.stack
    sheet = Sheet()
    is_mapped = len(ldos.z) > MOST_CUTS
    if is_mapped:
        rows = _default_rows(stack, ldos.z) if cuts is None else np.unique(nearest(cuts, ldos.z))
        if len(ldos.energy) > 1:
            _maps(sheet, stack, ldos)
    else:
        rows = np.arange(len(ldos.z))
    for spin in _shown(ldos):
        _cuts(sheet, stack, ldos, spin, rows)

    limits = _limits(stack, ldos, 0.5)
    if isinstance(ldos, Densities):
        diffusive.amplitudes(sheet, stack, ldos, limits)
    else:
        _magnetisation(sheet, stack, ldos)

    _lowest_states(sheet, stack, ldos, limits)
    if isinstance(ldos, Densities):
        named = {"temperature": stack.temperature, "broadening": stack.broadening, "field": stack.field}
        heading = ", ".join(Column.real(stack, key, [x]).setting() for key, x in named.items() if x)
    else:
        _triplets(sheet, result, ldos, limits)
        smearing = Column.real(stack, "energy", ldos.smearing)
        unit = smearing.unit or r"$\Delta_0$"
        heading = f"Gaussian smearing {smearing.values:.3g} {unit}"
    sheet.suptitle(heading, fontsize=style.HEADING)
    sketch.add(sheet, stack)
    return sheet.arranged(len(_NAMES))  # so that the three maps stand above their cuts


def _shown(ldos: LocalDensity) -> list[str]:
    return list(_NAMES) if np.abs(ldos.up - ldos.down).max() > _INVISIBLE else ["total"]


def _density(ldos: LocalDensity, name: str) -> Array:
    """Return that of "up", "down" or the "total", as (position, energy). Below 0 is only the numerical error."""
    density = (ldos.up + ldos.down) / 2 if name == "total" else getattr(ldos, name)
    return np.maximum(density, 0)


def _lowest_states(sheet: Sheet, stack: Stack, ldos: LocalDensity, limits: geometry.Range) -> None:
    """Draw those nearest to ε = 0 along Z. In a full gap, the axis is long enough to show that there are none."""
    middle = int(np.abs(ldos.energy).argmin())
    lowest = Column.real(stack, "energy", ldos.energy).setting(middle)
    title = f"states at {lowest}" if ldos.energy[middle] else "sub-gap states, at ε = 0"
    panel = sheet.panel(title, "inside", ylabel=r"$N/N_S$")
    named = {_NAMES[name]: _density(ldos, name)[:, middle] for name in _shown(ldos)}
    profiles.along_z(panel, stack, limits, ldos.z, named)
    top = max(panel.get_ylim()[1], _LEAST_HEIGHT)
    panel.set_ylim(-_BELOW_ZERO * top, top)


def _magnetisation(sheet: Sheet, stack: Stack, ldos: LocalDensity) -> None:
    panel = sheet.panel("magnetisation", "inside", ylabel="$m/n_S$")
    panel.set_yscale("symlog", linthresh=_LINEAR_BELOW)
    moment = _components("m", ldos.magnetisation, ldos.magnetisation_x, ldos.magnetisation_y)
    profiles.along_z(panel, stack, geometry.within(geometry.near_faces(stack), ldos.z), ldos.z, moment)


def _triplets(sheet: Sheet, result: Result, ldos: LocalDensity, limits: geometry.Range) -> None:
    """Draw them, and the singlet amplitude or Δ to compare them with."""
    stack = result.stack
    panel = sheet.panel(rf"triplet amplitudes, at $\omega_D t$ = {ldos.time:g}", "inside", ylabel=profiles.AMPLITUDE)
    profiles.along_z(panel, stack, limits, ldos.z, _components("F", ldos.triplet_z, ldos.triplet_x, ldos.triplet_y))
    if len(result.pair_potential.amplitude):
        profiles.pair_amplitude(sheet, result, limits)
    else:
        profiles.pair_potential(sheet, result)


def _limits(stack: Stack, ldos: LocalDensity, share: float) -> geometry.Range:
    length = share * geometry.coherence_length(stack)
    return geometry.within(geometry.span(stack, _IN_LEAD * length, _IN_S * length), ldos.z)


def _default_rows(stack: Stack, z: Array) -> Array:
    """Choose the positions nearest to the default cuts, but none on a wall."""
    extents = geometry.extents(stack)
    away = np.flatnonzero((z > extents.min() + _ON_WALL) & (z < extents.max() - _ON_WALL))
    return np.unique(away[nearest(default_cuts(stack), z[away])])


def _components(symbol: str, z: Array, x: Array, y: Array) -> dict[str, Array]:
    found = {f"${symbol}_z$": z, f"${symbol}_x$": x}
    if (np.abs(y) > _ROUNDING).any():
        found[f"${symbol}_y$"] = y
    return found


def _maps(sheet: Sheet, stack: Stack, ldos: LocalDensity) -> None:
    """Map the total, which is what a probe measures, and each spin if they differ. A line marks each face of S."""
    z = Column.real(stack, "z", ldos.z)
    energy = Column.real(stack, "energy", ldos.energy)
    top = max(np.quantile(ldos.up, _BRIGHTEST), np.quantile(ldos.down, _BRIGHTEST))
    low, high = _limits(stack, ldos, 1)
    faces = geometry.extents(stack)[[layer.superconductor for layer in stack.layers]]
    for spin in _shown(ldos):
        panel = sheet.panel(f"density of states, {_NAMES[spin]}", ylabel=energy.label)
        density = Column(spin, _density(ldos, spin).T)
        panel.colour(z.values, energy.values, density, vmin=0, vmax=top, shading="gouraud")
        for face in Column.real(stack, "z", faces[(low < faces) & (faces < high)]).values:
            panel.axvline(face, color="white", linewidth=0.6, linestyle=":")
        shading.mark(panel, (low, high), stack)


def _cuts(sheet: Sheet, stack: Stack, ldos: LocalDensity, spin: str, rows: Array) -> None:
    """Draw one spin or the total against the energy, at some positions. All three share one legend."""
    z = Column.real(stack, "z", ldos.z)
    energy = Column.real(stack, "energy", ldos.energy)
    density = Column(spin, _density(ldos, spin))
    lows, highs = geometry.extents(stack).T
    names = np.array(layer_names.for_legend(stack, sheet))
    panel = sheet.panel(f"cuts, {_NAMES[spin]}", "below" if spin == "total" else "nowhere", xmargin=0)
    for row in rows:
        holding = names[(lows < ldos.z[row]) & (ldos.z[row] < highs)]  # no layer holds a face
        panel.curve(energy.values, density.values[row], ", ".join([*holding, z.setting(row)]))
    panel.name_axes(energy, density)
    panel.set_ylim(bottom=-_BELOW_ZERO * panel.get_ylim()[1])
