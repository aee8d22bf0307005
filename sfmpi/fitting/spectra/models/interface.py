"""What a contact model declares. The search, the statistics and the report know nothing else of it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from sfmpi.arrays import Array
from sfmpi.fitting.spectra.averaging import Part
from sfmpi.fitting.spectra.models.gap_curve import bcs_curve
from sfmpi.fitting.spectra.parameters import Parameter
from sfmpi.fitting.spectra.request import GAP_LIMITS, LARGEST, Request
from sfmpi.inference.unknowns import LOGARITHMIC

Values = Mapping[str, Array]
"""Each parameter as a column, with a row for each state of a contact."""

Changes = dict[str, dict[str, Any]]
"""New attributes of parameters, by their names. They override what a user chose."""

VAGUE_POLARISATION = 0.1
"""A wider interval no longer tells the common ferromagnets apart."""


@dataclass(frozen=True)
class Simplification:
    """How a model is commonly fitted: in these words, with these changes to its parameters, and these settings."""

    words: str
    changes: Changes
    settings: Mapping[str, Any]


class ContactModel(ABC):
    """One model of one contact, which is at about ``kelvin``. A subclass needs only ``name`` and ``terms``."""

    name: ClassVar[str]

    by_default: ClassVar[bool] = True
    """Whether it is fitted when a user names no model."""

    leads: ClassVar[bool] = False
    """Whether its numbers stand at the top of a result, even if it was not asked for first."""

    peculiar: ClassVar[tuple[str, ...]] = ()
    """The parameters that mean something else here than in BTK's model, so that a choice of them binds no rival."""

    usual: ClassVar[Simplification | None] = None
    """A simpler fit that is reported beside its own."""

    approximate: ClassVar[bool] = False
    """Whether ``terms`` is only a quick stand-in for ``exact``."""

    is_tunnel: ClassVar[bool] = False
    """Whether it describes only tunnelling, and so has no barrier."""

    results: ClassVar[tuple[str, ...]] = ("broadening",)
    """The shared parameters that are quoted with the gap."""

    tolerated_misfit: ClassVar[float] = 0.1
    """The largest misfit, as a share of the gap's features, with which its numbers may be quoted.

    A fit takes up most of what is wrong with its model, and its residuals show only the rest.
    """

    error = 1e-5
    """The part of the numerical error in G/G_N, rms over biases, that can mimic any one parameter."""

    gives_polarisation = True
    """Whether its parameter "polarisation" is the share of the current that has no Andreev partner."""

    def __init__(self, request: Request, kelvin: float) -> None:
        self.gap_curve = bcs_curve(request.critical_kelvin)

    @classmethod
    def parameters(cls, request: Request) -> list[Parameter]:
        """Return those of BTK's model. A subclass adds its own."""
        gap = request.gap_mev
        return [
            Parameter("polarisation", 0.5, 0.0, 1.0, group="exchange", starts=(1, 1), vague=VAGUE_POLARISATION),
            Parameter("gap", gap, 0.3 * gap, 2 * gap, unit="meV", limits=GAP_LIMITS, warp=LOGARITHMIC, spread=0.5),
            Parameter(
                "broadening", 0.0, 0.0, gap, unit="meV", limits=(0, LARGEST), starts=(0.4, 3), neutral=0, vague=math.inf
            ),
            barrier("barrier"),
        ]

    @classmethod
    def problems(cls, parameters: Mapping[str, Parameter]) -> Iterable[str]:
        """Say why the parameters, as a user has fixed and bounded them, make no sense together."""
        return ()

    @classmethod
    def assumptions(cls, request: Request) -> Iterable[str]:
        """Say what a reader of its numbers must know."""
        return ()

    def cautions(self, best: Mapping[str, float], widest_mv: float) -> Iterable[str]:
        """Say why the best values, from biases up to the widest, should not be taken at face value."""
        return ()

    def gap(self, values: Mapping[str, Any]) -> Any:
        """Return Δ(T) in meV."""
        return self.gap_at(values["gap"], values["temperature"])

    def gap_at(self, gap_mev: Any, kelvin: Any) -> Any:
        """Return Δ(T) in meV, from the parameter "gap"."""
        return self.gap_curve.gap(gap_mev, kelvin)

    def derived(self, values: Mapping[str, float]) -> dict[str, float]:
        """Return further numbers to report for a spectrum. A name that ends in "_at_temperature" is a gap in meV."""
        return {}

    @abstractmethod
    def terms(self, values: Values) -> Sequence[Part]:
        """Return G(ε) as one term for each energy at which it is singular, smooth in every parameter.

        A search calls this thousands of times.
        """

    def exact(self, values: Values) -> Sequence[Part]:
        """Return the terms of one state at full accuracy, or raise SfmpiError."""
        return self.terms(values)


HIGHEST_BARRIER = 100.0
"""The Z that stands for the tunnelling limit."""


def barrier(name: str) -> Parameter:
    """Return a Z from 0 to the tunnelling limit. G goes as Z² at first, and most contacts have Z below 1.

    The name must end in "barrier", by which a fit knows a tunnel junction.
    """
    return Parameter(name, 0.5, 0.0, HIGHEST_BARRIER, each=True, warp=(0.02, 0.7), starts=(0.45, 2), vague=0.2)
