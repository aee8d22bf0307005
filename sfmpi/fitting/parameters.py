"""The parameters of a fit: which are free, within what bounds, and the unit cube that the optimiser sees."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches

import numpy as np

from sfmpi.arrays import Array
from sfmpi.errors import InputError
from sfmpi.model.fields import Rule

BOLTZMANN = 0.08617333262
"""k_B in meV/K."""

SHARED = ("mismatch", "exchange", "gap", "broadening", "temperature")
PER_SPECTRUM = ("barrier", "normalisation", "offset")
UNITS = {"gap": "meV", "broadening": "meV", "temperature": "K", "offset": "mV"}

_LIMITS = {
    "mismatch": (0.01, 10),
    "exchange": (0, 1),
    "barrier": (0, 20),
    "gap": (1e-4, 1e3),
    "broadening": (0, 1e3),
    "temperature": (0, 1e3),
    "normalisation": (1e-100, 1e100),
    "offset": (-1e3, 1e3),
}
_LOGARITHMIC = ("mismatch", "gap", "normalisation")
_WARMEST = 0.575  # k_B T/Δ0, which is 0.986 T_c at the default ω_D


@dataclass(frozen=True)
class Parameter:
    """One number of the model. ``spectrum`` is None if all spectra share it."""

    name: str
    spectrum: int | None
    value: float
    low: float
    high: float
    free: bool

    @property
    def label(self) -> str:
        return self.name if self.spectrum is None else f"{self.name}.{self.spectrum + 1}"

    def _warp(self, x: float) -> float:
        if self.name == "barrier":  # G changes little with a barrier that is already high
            return float(np.arcsinh(2 * x))
        return float(np.log(x)) if self.name in _LOGARITHMIC else x

    def from_unit(self, u: float) -> float:
        x = self._warp(self.low) * (1 - u) + self._warp(self.high) * u
        x = np.sinh(x) / 2 if self.name == "barrier" else np.exp(x) if self.name in _LOGARITHMIC else x
        return self.low if u <= 0 else self.high if u >= 1 else float(min(max(x, self.low), self.high))

    def to_unit(self, x: float) -> float:
        low, high = self._warp(self.low), self._warp(self.high)
        return (self._warp(min(max(x, self.low), self.high)) - low) / (high - low)


@dataclass(frozen=True)
class Space:
    """All parameters. A point is an array with one number between 0 and 1 for each free one."""

    parameters: tuple[Parameter, ...]

    @property
    def free(self) -> list[Parameter]:
        return [p for p in self.parameters if p.free]

    def values(self, point: Array, spectrum: int) -> dict[str, float]:
        """Return the parameters of one spectrum's model."""
        moved = dict(zip(self.free, point, strict=True))
        own = (p for p in self.parameters if p.spectrum in (None, spectrum))
        return {p.name: p.from_unit(moved[p]) if p.free else p.value for p in own}

    def span(self, name: str) -> tuple[float, float]:
        """Return the least and the greatest value that any parameter of this name can take."""
        ends = [x for p in self.parameters if p.name == name for x in ((p.low, p.high) if p.free else (p.value,))]
        return min(ends), max(ends)

    def fixing(self, name: str, value: float) -> "Space":
        return Space(tuple(replace(p, value=value, free=False) if p.name == name else p for p in self.parameters))


def build_space(
    levels: Sequence[float],
    gap: float,
    kelvin: float,
    fix: Mapping[str, float],
    free: Iterable[str],
    bounds: Mapping[str, tuple[float, float]],
) -> Space:
    """Apply the user's choices to the defaults. ``levels`` is the typical G of each spectrum."""
    problems = [
        problem
        for label, name, value in (("gap_mev", "gap", gap), ("kelvin", "temperature", kelvin))
        if (problem := Rule("", *_LIMITS[name]).problem(label, value))
    ]
    if problems:
        raise InputError(*problems)
    parameters = [
        Parameter("mismatch", None, 1.0, 0.1, 2.0, True),
        Parameter("exchange", None, 0.5, 0.0, 1.0, True),
        Parameter("gap", None, gap, 0.3 * gap, 2 * gap, False),
        Parameter("broadening", None, 0.0, 0.0, gap, False),
        Parameter("temperature", None, kelvin, 0.0, _WARMEST * gap / BOLTZMANN, False),
    ]
    for index, level in enumerate(levels):
        parameters += [
            Parameter("barrier", index, 0.5, 0.0, 5.0, True),
            Parameter("normalisation", index, level, level / 10, level * 3000, True),
            Parameter("offset", index, 0.0, -gap / 2, gap / 2, False),
        ]

    def change(label: str, numbers: Sequence[float], **changes: float) -> None:
        chosen = [i for i, p in enumerate(parameters) if label in (p.name, p.label)]
        if not chosen:
            known = list(dict.fromkeys(x for p in parameters for x in (p.name, p.label)))
            close = get_close_matches(str(label), known, 1)
            hint = f"did you mean {close[0]}?" if close else f"choose from {', '.join(known)}"
            problems.append(f"{label} is not a parameter of the fit; {hint}")
            return
        rule = Rule("", *_LIMITS[parameters[chosen[0]].name])
        if bad := [problem for x in numbers if (problem := rule.problem(label, x))]:
            problems.append(bad[0])
        elif len(numbers) == 2 and not numbers[0] < numbers[1]:
            problems.append(f"the bounds of {label} must ascend, not run from {numbers[0]} to {numbers[1]}")
        else:
            for i in chosen:
                parameters[i] = replace(parameters[i], **changes)  # type: ignore[arg-type]

    free = [free] if isinstance(free, str) else list(free)
    # A name stands for all spectra and sorts before its labels, so that "barrier.2" overrides "barrier".
    for label in sorted({*bounds, *fix, *free}):
        if label in fix and (label in free or label in bounds):
            problems.append(f"{label} cannot be both fixed and free or bounded")
        elif label in fix:
            change(label, [fix[label]], value=fix[label], free=False)
        elif label not in bounds:
            change(label, [], free=True)
        elif np.shape(bounds[label]) != (2,):
            problems.append(f"the bounds of {label} must be two numbers")
        else:
            change(label, bounds[label], low=bounds[label][0], high=bounds[label][1], free=True)
    space = Space(tuple(parameters))
    if not space.free:
        problems.append("every parameter is fixed, so there is nothing to fit")
    if BOLTZMANN * space.span("temperature")[0] > _WARMEST * space.span("gap")[1]:
        problems.append(
            f"{space.span('temperature')[0]:g} K is at, above or within 1.5% of T_c for a "
            f"gap of {space.span('gap')[1]:g} meV, "
            "so there is no Andreev spectrum to fit"
        )
    if problems:
        raise InputError(*problems)
    return space
