"""Meservey and Tedrow's junction: G/G_N = (1 + P) N₊/2 + (1 - P) N₋/2, for a film whose spins are split."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from sfmpi.arrays import Array
from sfmpi.fitting.spectra.models.interface import VAGUE_POLARISATION, Values
from sfmpi.fitting.spectra.models.tunnel import maki
from sfmpi.fitting.spectra.models.tunnel.limits import Tunnel
from sfmpi.fitting.spectra.parameters import Parameter
from sfmpi.fitting.spectra.request import LARGEST, Request
from sfmpi.model.diffusive import BOHR_MAGNETON

_LARGEST_GAP = 3.0  # of the expected one: a film of Al that is thin enough for this has up to twice the bulk's
_energy = partial(Parameter, value=0.0, low=0.0, unit="meV", limits=(0, LARGEST), neutral=0.0)


class SpinSplit(Tunnel):
    name = "spin-split"
    peculiar = ("polarisation", "exchange")
    results = ("splitting", "spin_orbit", "depairing", "broadening")

    @classmethod
    def parameters(cls, request: Request) -> list[Parameter]:
        polarisation, gap, *others = super().parameters(request)
        scale = request.gap_mev
        return [
            replace(polarisation, value=0.0, low=-1.0, starts=None, spread=0.7, vague=2 * VAGUE_POLARISATION),
            replace(gap, high=_LARGEST_GAP * scale),
            _energy("splitting", high=3 * scale, warp=(scale, 0), starts=(0.6, 1)),
            _energy("spin_orbit", high=30 * scale, warp=(scale / 5, 0), starts=(0.5, 2), vague=math.inf),
            _energy("depairing", high=3 * scale, warp=(scale / 20, 0), starts=(0.5, 2), vague=math.inf),
            *others,
        ]

    @classmethod
    def assumptions(cls, request: Request) -> Iterator[str]:
        yield from super().assumptions(request)
        yield (
            "P > 0 makes the inner peak the higher one at positive bias, where electrons enter the film. If your bias "
            "has the other sign, so has P"
        )
        yield "gap is Δ as it is in this field and at this temperature; b = spin_orbit/4Δ, and zeta = depairing/Δ"
        yield "splitting_tesla is splitting/μ_B. Unless it is your field, there is an exchange field or a wrong gain"

    def gap_at(self, gap_mev: Any, kelvin: Any) -> Any:
        return gap_mev

    def derived(self, values: Mapping[str, float]) -> dict[str, float]:
        return {
            "b": values["spin_orbit"] / (4 * values["gap"]),
            "zeta": values["depairing"] / values["gap"],
            "splitting_tesla": values["splitting"] / BOHR_MAGNETON,
        }

    def green(self, values: Values, energies: Array) -> tuple[Array, Array]:
        film = maki.Film(values["gap"], values["splitting"], values["spin_orbit"], values["depairing"])
        up, down = maki.cosines(film, energies)
        even = (up + down) / 2
        odd = values["polarisation"] * (up - down) / 2  # as N₊(-ε) = N₋(ε)
        return even + odd, even - odd
