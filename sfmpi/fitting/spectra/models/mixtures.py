"""Two ballistic contacts side by side, with the same P."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from sfmpi.arrays import Array
from sfmpi.fitting.spectra.averaging import Term
from sfmpi.fitting.spectra.models.closed_forms import Ballistic
from sfmpi.fitting.spectra.models.interface import Values, barrier
from sfmpi.fitting.spectra.parameters import Parameter
from sfmpi.fitting.spectra.request import GAP_LIMITS, Request

_SMALLEST_GAP = 0.02  # of the expected one; a smaller gap draws the flat line of a leak


def _weight(name: str) -> Parameter:
    return Parameter(name, 0.5, 0.0, 1.0, each=True, spread=0.9)


def _share(term: Term, weight: Array) -> Term:
    return Term(term.edge, term.nodes, weight * term.values, weight)


class TwoGaps(Ballistic):
    """w g(Δ) + (1 - w) g(Δ₂), where both close at one T_c. Δ is the larger, or the two could change places."""

    name = "two-gaps"
    by_default = False

    @classmethod
    def parameters(cls, request: Request) -> list[Parameter]:
        gap = request.gap_mev
        second = Parameter(
            "second_gap", gap / 2, _SMALLEST_GAP * gap, 2 * gap, unit="meV", limits=GAP_LIMITS, starts=(0.45, 1)
        )
        return [*super().parameters(request), second, _weight("weight")]

    @classmethod
    def problems(cls, parameters: Mapping[str, Parameter]) -> Iterator[str]:
        gap = parameters["gap"]
        most = gap.high if gap.free else gap.value
        if parameters["second_gap"].least > most:
            yield "second_gap is the smaller of the two gaps, and cannot exceed gap"

    @classmethod
    def assumptions(cls, request: Request) -> Iterator[str]:
        yield "gap is the larger one, and weight is its share of G_N; both have one barrier, broadening and T_c"

    def second_gap(self, values: Mapping[str, Any]) -> Any:
        return self.gap(values) * np.minimum(values["second_gap"] / values["gap"], 1)

    def derived(self, values: Mapping[str, float]) -> dict[str, float]:
        return {"second_gap_at_temperature": float(self.second_gap(values))}

    def terms(self, values: Values) -> list[Term]:
        first = self.term(values, self.gap(values))
        second = self.term(values, self.second_gap(values))
        return [_share(first, values["weight"]), _share(second, 1 - values["weight"])]


class TwoBarriers(Ballistic):
    """w g(Z) + (1 - w) g(Z₂)."""

    name = "two-barriers"

    @classmethod
    def parameters(cls, request: Request) -> list[Parameter]:
        second = replace(barrier("second_barrier"), value=3.0, starts=(0.7, 1))  # often a tunnel path beside a pinhole
        return [*super().parameters(request), second, _weight("barrier_weight")]

    def terms(self, values: Values) -> list[Term]:
        gap = self.gap(values)
        weight = values["barrier_weight"]
        first = self.term(values, gap)
        second = self.term({**values, "barrier": values["second_barrier"]}, gap)
        return [Term(gap, first.nodes, weight * first.values + (1 - weight) * second.values)]
