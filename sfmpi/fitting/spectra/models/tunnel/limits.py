"""The tunnelling limit of the contact models, with a normal or a superconducting tip."""

import math
from abc import abstractmethod
from collections.abc import Iterator, Mapping
from functools import cache, partial

import numpy as np

from sfmpi.arrays import Array
from sfmpi.errors import option
from sfmpi.fitting.spectra.models.gap_curve import bcs_curve
from sfmpi.fitting.spectra.models.interface import ContactModel, Values
from sfmpi.fitting.spectra.models.mixtures import TwoGaps
from sfmpi.fitting.spectra.models.tunnel.current import Electrode, Junction, finest_step
from sfmpi.fitting.spectra.parameters import Parameter
from sfmpi.fitting.spectra.request import GAP_LIMITS, LARGEST, Request
from sfmpi.inference.unknowns import LOGARITHMIC
from sfmpi.model.materials import BOLTZMANN

_TIP_RANGE = 1.25  # of a freed tip's gap; in a wide range, the tip and the sample could change places
_UNRESOLVED = 2.0  # a grid that is this much too coarse leaves errors of about 1% at the peaks


def _dynes(gap: Array, energies: Array) -> tuple[Array, Array]:
    g = -1j * energies / np.sqrt(gap**2 - energies**2)
    return g, g


def _tip_parameters(gap: float) -> list[Parameter]:
    return [
        Parameter(
            "tip_gap",
            gap,
            gap / _TIP_RANGE,
            gap * _TIP_RANGE,
            free=False,
            unit="meV",
            limits=GAP_LIMITS,
            warp=LOGARITHMIC,
            spread=0.5,
        ),
        Parameter(
            "tip_broadening", 0.0, 0.0, gap / 2, unit="meV", limits=(0, LARGEST), starts=(0.2, 2), vague=math.inf
        ),
    ]


class Tunnel(ContactModel):
    """A junction with no barrier to fit. A subclass needs only ``green``."""

    by_default = False
    is_tunnel = True
    tolerated_misfit = 0.2  # its results are the places and heights of whole peaks

    def __init__(self, request: Request, kelvin: float) -> None:
        super().__init__(request, kelvin)
        self._request = request

    @classmethod
    def parameters(cls, request: Request) -> list[Parameter]:
        parameters = [p for p in super().parameters(request) if p.name != "barrier"]
        if request.tip_gap_mev:
            parameters += _tip_parameters(request.tip_gap_mev)
        return parameters

    @classmethod
    def assumptions(cls, request: Request) -> Iterator[str]:
        yield from super().assumptions(request)
        if request.tip_gap_mev:
            closing = "is taken as it is at the temperature of the measurement"
            if tip := request.named_tip:
                closing = f"is that at T = 0, and closes at the T_c of {tip.name}, {tip.critical_kelvin:g} K"
            yield f"only tunnelling from a superconducting tip is described. tip_gap {closing}"
            yield "the peaks stand at the sum of the two gaps, so any error of a fixed tip_gap passes to the gap"

    @abstractmethod
    def green(self, values: Values, energies: Array) -> tuple[Array, Array]:
        """Return the sample's Green function, as ``Green`` describes it."""

    def _junction(self, values: Values) -> Junction:
        sample = Electrode(partial(self.green, values), values["broadening"])
        if "tip_gap" not in values:
            return Junction(sample, None)
        gap = values["tip_gap"]
        if named := self._request.named_tip:
            gap = bcs_curve(named.critical_kelvin).gap(gap, values["temperature"])
        return Junction(sample, Electrode(partial(_dynes, gap), values["tip_broadening"]))

    def terms(self, values: Values) -> list[Junction]:
        return [self._junction(values)]

    def cautions(self, best: Mapping[str, float], widest_mv: float) -> Iterator[str]:
        junction = self._junction({name: np.full((1, 1), value) for name, value in best.items()})
        needed = junction.resolving_step(BOLTZMANN * best["temperature"], best["smearing"])
        if _UNRESOLVED * needed < finest_step(widest_mv):
            yield (
                f"the best curve is sharper than its grid of {1e3 * finest_step(widest_mv):.2g} µV resolves, so its "
                f"peaks and the broadenings are not exact: narrow the biases with {option('bias_range')}"
            )


class OneGap(Tunnel):
    """Dynes's density of states, to which every model with one gap tends. It does not depend on P."""

    results = ("broadening", "tip_gap", "tip_broadening")

    def green(self, values: Values, energies: Array) -> tuple[Array, Array]:
        return _dynes(self.gap(values), energies)


class TwoTunnelGaps(Tunnel, TwoGaps):  # type: ignore[misc]  # its terms are of another kind
    def green(self, values: Values, energies: Array) -> tuple[Array, Array]:
        first, _ = _dynes(self.gap(values), energies)
        second, _ = _dynes(self.second_gap(values), energies)
        g = second + values["weight"] * (first - second)
        return g, g


@cache
def tunnelling_limit(model: type[ContactModel]) -> type[ContactModel]:
    """Return it under the model's own name."""
    if model.is_tunnel:
        return model
    if issubclass(model, TwoGaps):
        return TwoTunnelGaps
    return type(model.__name__, (OneGap,), {"name": model.name})
