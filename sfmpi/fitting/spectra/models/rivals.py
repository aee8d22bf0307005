"""Contacts that can draw a ferromagnet's curve with no magnet."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from sfmpi.fitting.spectra.models.closed_forms import Ballistic
from sfmpi.fitting.spectra.models.interface import Changes, ContactModel
from sfmpi.fitting.spectra.models.mixtures import TwoBarriers, TwoGaps
from sfmpi.fitting.spectra.request import Request


@dataclass(frozen=True)
class Rival:
    """A model with some ``changes`` to its parameters.

    ``cause`` is what it has in place of a magnet. ``keywords`` are those of the fit that has it as a model.
    """

    name: str
    cause: str
    model: type[ContactModel]
    changes: Changes
    keywords: Mapping[str, Any] = field(default_factory=dict)


NO_MAGNET: Changes = {"polarisation": {"value": 0.0, "free": False}}
_ANY_LEAK: Changes = {"polarisation": {"low": 0.0, "high": 1.0, "free": True}, "leak": {"free": True}}

RIVALS = (
    Rival("leaky", "a leak", Ballistic, _ANY_LEAK, {"free": ("leak",)}),
    Rival(TwoGaps.name, "two gaps", TwoGaps, NO_MAGNET, {"model": TwoGaps.name}),
    Rival(TwoBarriers.name, "two barriers", TwoBarriers, NO_MAGNET),
)


def rivals_for(request: Request) -> tuple[Rival, ...]:
    """With a superconducting tip there is no barrier, and so no second one."""
    if not request.rivals:
        return ()
    return tuple(rival for rival in RIVALS if not (request.tip_gap_mev and rival.model is TwoBarriers))
