"""A user's choices of what to fix, free and bound, applied to the parameters of one model."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sfmpi.errors import InputError, option
from sfmpi.fitting.spectra import instrument
from sfmpi.fitting.spectra.contact import Contact
from sfmpi.fitting.spectra.models import MODELS
from sfmpi.fitting.spectra.models.gap_curve import WARMEST, highest_critical_kelvin
from sfmpi.fitting.spectra.models.interface import Changes, ContactModel
from sfmpi.fitting.spectra.models.tunnel.limits import tunnelling_limit
from sfmpi.fitting.spectra.objective import SpectraObjective
from sfmpi.fitting.spectra.parameters import Parameter
from sfmpi.fitting.spectra.request import Request
from sfmpi.fitting.wording import listed
from sfmpi.mistakes import Mistakes
from sfmpi.model.description import unknown
from sfmpi.model.fields import Rule


def chosen_models(request: Request) -> list[type[ContactModel]]:
    if request.model is None:
        defaults = [model for model in MODELS.values() if model.by_default]
        return defaults[:1] if request.tip_gap_mev else defaults  # all have one tunnelling limit
    text = request.model if isinstance(request.model, str) else ",".join(map(str, request.model))
    rule = Rule("", choices=tuple(MODELS))
    names = [rule.checked("model", word.strip(), None) for word in text.split(",")]
    return [MODELS[name] for name in dict.fromkeys(names)]


def idle_choices(objectives: list[SpectraObjective], request: Request) -> Iterator[str]:
    """Name each choice that fits no parameter of any objective."""
    parameters = [p for objective in objectives for p in objective.parameters]
    known = dict.fromkeys(label for p in parameters for label in p.labels)
    for label in map(str, request.chosen):
        if label in known:
            continue
        owners = [name for name, model in MODELS.items() for p in model.parameters(request) if label == p.name]
        if label.startswith("tip_") and not request.tip_gap_mev:
            yield f"{label} needs a superconducting tip: give {option('tip')} or {option('tip_gap_mev')}"
        elif owners and request.tip_gap_mev and label in ("barrier", "mismatch"):
            yield f"with a superconducting tip only tunnelling is described, so there is no {label}"
        elif owners:
            yield f"{label} is not a parameter of these models, only of {listed(owners)}"
        else:
            yield f"{unknown(label, known, 'parameter')} (choose from {', '.join(known)})"


def _asked(label: str, declared: Parameter, request: Request) -> dict[str, Any]:
    """Return what the user asks of one parameter, or raise InputError."""
    rule = Rule("", *declared.limits or (declared.low, declared.high))
    if label in request.fix:
        if label in request.free or label in request.bounds:
            raise InputError(f"{label} cannot be both fixed and free or bounded")
        return {"free": False, "value": rule.checked(label, request.fix[label], None)}
    if label not in request.bounds:
        return {"free": True}
    bounds = request.bounds[label]
    if np.shape(bounds) == (2,):
        low, high = (rule.checked(label, bound, None) for bound in bounds)
        if low < high:
            return {"free": True, "low": low, "high": high}
    raise InputError(f"the bounds of {label} must be two numbers, and must ascend, not {bounds}")


def _chosen(declared: Parameter, contact: Contact, request: Request) -> Parameter:
    p = declared
    is_hidden = p.odd and contact.mirrored
    for label in request.chosen:
        if label in p.labels:
            p = replace(p, **_asked(label, declared, request))
            if is_hidden and p.free and label.startswith(p.name):
                raise InputError(f"{contact.name} is mirrored about zero bias, so its {p.name} cannot be fitted")
    return replace(p, free=False) if is_hidden else p


def build_objective(
    model: type[ContactModel], contacts: Sequence[Contact], request: Request, changes: Changes | None = None
) -> SpectraObjective:
    """Apply the choices to the defaults, and then any changes. Choices for another model are passed over."""
    if request.tip_gap_mev:
        model = tunnelling_limit(model)
    declared = model.parameters(request)
    parameters = [p for p in declared if not p.each] + instrument.shared_parameters(request)
    for number, contact in enumerate(contacts):
        own = [p for p in declared if p.each] + instrument.own_parameters(request, contact, number)
        parameters += [replace(p, each=True, spectrum=number) for p in own]
    mistakes = Mistakes()
    for index, p in enumerate(parameters):
        with mistakes.noted():
            parameters[index] = _chosen(p, contacts[p.spectrum or 0], request)
    shared, *own = [p for p in parameters if p.name == "temperature"]
    if len(own) == len(contacts):  # then nothing uses the shared temperature, and it reports the first file's
        parameters[parameters.index(shared)] = replace(shared, value=own[0].value, free=False)
    if changes:
        parameters = [replace(p, **changes.get(p.name, {})) for p in parameters]
    objective = SpectraObjective(model, contacts, parameters, request)
    mistakes += _too_warm(objective, request)
    mistakes += model.problems(objective.first.parameters)
    mistakes.raise_any()
    return objective


def _too_warm(objective: SpectraObjective, request: Request) -> Iterator[str]:
    kelvin = max(p.least for p in objective.parameters if p.name == "temperature")
    if (tip := request.named_tip) and kelvin > WARMEST * tip.critical_kelvin:
        yield f"a tip of {tip.name} is normal at {kelvin:g} K: leave out {option('tip')}"
    if named := request.named:
        critical = named.critical_kelvin
        material = named.name
    else:
        gap = objective.first.parameters["gap"]
        largest = gap.high if "gap" in request.free or "gap" in request.bounds else gap.expected
        critical = highest_critical_kelvin(largest)
        material = f"a gap of {largest:g} meV"
    if kelvin > WARMEST * critical:
        film = f". For a film with a higher T_c, give {option('gap_mev')} in place of the name" if named else ""
        yield (
            f"{kelvin:g} K is at, above or within 1.5% of T_c for {material}, {critical:.3g} K, "
            "so there is no gap to fit"
            f"{film}"
        )
