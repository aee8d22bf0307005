"""The warnings that follow from a problem's parameters alone."""

from collections.abc import Iterator

from sfmpi.doubts import Doubt, Topic
from sfmpi.errors import option
from sfmpi.model.as_written import bare_values
from sfmpi.model.problem import Problem
from sfmpi.model.scales import clean_coherence_length
from sfmpi.model.settings import PRESETS
from sfmpi.theories.clean.conductance.choose import method_of
from sfmpi.theories.clean.settings import idle_settings
from sfmpi.theories.interface import Quantity

_SHORTEST_RING = 20.0  # in Ξ0; on shorter rings Δ(Z) is off by more than about 0.005 Δ0
_SPUTTERED_PATH = 5.0  # in nm; that of Nb is 2 to 6, and that of a magnetic alloy about 1
_TESTED = {
    "mismatch": (0.1, 2),
    **dict.fromkeys(("barrier", "barrier_before", "barrier_after"), (0, 3)),
    "coherence_length": (20, 50_000),
}


def cautions(problem: Problem, quantity: Quantity) -> list[Doubt]:
    texts = [*_on_ring(problem, quantity), *_on_numerics(problem, quantity), *_on_ranges(problem, quantity)]
    texts += _on_meaning(problem, quantity)
    texts += _on_scattering(problem)
    texts += bare_values([problem])
    return [Doubt(Topic.INPUT, text) for text in texts]


def _on_ring(problem: Problem, quantity: Quantity) -> Iterator[str]:
    numerics = problem.numerics
    fits_eigenvectors = problem.layout.conducts and method_of(problem).uses_eigenvectors
    has_eigenvectors = numerics.solver != "contour" or fits_eigenvectors
    if quantity == Quantity.RUN and has_eigenvectors:
        used = min(numerics.ring_widths)
    elif quantity != Quantity.TRANSITION and problem.iterates and not problem.layout.is_film:
        used = numerics.ring_widths[1]  # the contour needs no ring, but solves a semi-infinite S to the depth D_S/2
    else:
        return
    shortest = _SHORTEST_RING * problem.stack.coherence_length
    if used < shortest:
        yield (
            "ring_widths {:g} and {:g} are too short for asymptotic regions; ".format(*numerics.ring_widths)
            + f"use at least {_SHORTEST_RING:g} Ξ0 = {shortest:g}"
        )


def _on_numerics(problem: Problem, quantity: Quantity) -> Iterator[str]:
    numerics = problem.numerics
    diagonalises = quantity == Quantity.RUN and numerics.solver == "diagonalise" and problem.iterates
    if diagonalises and problem.layout.binds_pairs:
        yield (
            "solver diagonalise misses part of the pairing of levels that are bound in the finite layers, so Δ(Z) may "
            f"be off by 0.01 Δ0 and the pair amplitude in them by 0.1: use {option('solver', 'contour')}"
        )
    loose = []
    for name, normal in PRESETS["normal"].items():
        value = getattr(numerics, name)
        is_loose = value < normal if name in ("channels", "window") else value > normal
        if is_loose and name not in idle_settings(problem, quantity):
            loose.append(name)
    if loose:
        yield f"looser than normal accuracy ({', '.join(loose)}): {quantity} may be off by 0.01 or more"


def _on_ranges(problem: Problem, quantity: Quantity) -> Iterator[str]:
    parameters = problem.parameters
    advice = 'compare with accuracy "high"' if quantity == Quantity.SUPERCURRENT else "check with `sfmpi converge`"
    has_no_electrode = parameters.get("f_layer") == 0
    for name, value in parameters.items():
        key = name.rpartition(".")[2]
        if not has_no_electrode:
            key = key.removeprefix("electrode_")
        if key in _TESTED:
            low, high = _TESTED[key]
            if not low <= value <= high and value > 0:  # a negative value is an insulator's mismatch
                yield f"{name} = {value:g} is outside the tested range {low:g} to {high:g}; {advice}"
    if has_no_electrode and (parameters["electrode_mismatch"], parameters["electrode_barrier"]) != (1, 0):
        yield "electrode_mismatch and electrode_barrier have no effect while f_layer is 0"


def _on_meaning(problem: Problem, quantity: Quantity) -> Iterator[str]:
    """Warn of results that are right for the model, and would mislead about a sample."""
    stack = problem.stack
    superconductors = [layer for layer in stack.layers if layer.superconductor]
    films = [layer.name for layer in superconductors if layer.thickness]
    bulks = [layer.name for layer in superconductors if not layer.thickness]
    if quantity == Quantity.TRANSITION:
        if bulks:
            yield (
                f"the superconductor {bulks[0]!r} is semi-infinite, so T_c is the bulk's whatever lies beside it: "
                "give it a thickness for the T_c of a film"
            )
    elif not problem.gap:
        yield _too_warm(problem)
    elif films and problem.numerics.profile == "step":
        yield (
            f"a step profile gives the finite superconductor {films[0]!r} the bulk's Δ(T), which is too large, and "
            "keeps it superconducting above the stack's own T_c: use the self-consistent profile"
        )
    if quantity == Quantity.RUN and problem.layout.conducts:
        yield from _on_grounding(problem)
    if films and stack.fermi_wavenumber and stack.coherence_length == clean_coherence_length(stack):
        source = f"{stack.material} from the table of materials" if stack.material else "metal with this gap and k_F"
        yield (
            f"coherence_length is that of pure {source}, {stack.coherence_length / stack.fermi_wavenumber:.0f} nm. "
            "A sputtered film's is far shorter, so its neighbours suppress Δ and T_c far less than here: give an "
            'effective coherence_length. Start from √(ħD/2πk_B T_c), which is "10 nm" for D = 6 cm²/s and T_c = 7 K'
        )


def _on_scattering(problem: Problem) -> Iterator[str]:
    """The text names no thickness, so that a sweep gives it once."""
    wavenumber = problem.stack.fermi_wavenumber
    if not wavenumber:
        return
    longest = 1.000001 * _SPUTTERED_PATH * wavenumber  # so that rounding does not decide at that very thickness
    metals = [layer for layer in problem.stack.layers if layer.mismatch > 0]
    if thick := [repr(layer.name) for layer in metals if (layer.thickness or 0) > longest]:
        yield (
            f"the clean model has no scattering, but a sputtered film's mean free path is about {_SPUTTERED_PATH:g} nm "
            f"or less, which is below the thickness of {' and '.join(thick)}. Unless the films are epitaxial, pairs "
            'decay far faster in them than here: use regime = "diffusive"'
        )


def _on_grounding(problem: Problem) -> Iterator[str]:
    """Warn where G is not that of the circuit which the stack suggests."""
    back = problem.layout.slabs[-1]
    if not back.is_lead and not back.is_bulk:
        end = "an insulator" if back.is_infinite else "a wall"
        place = " in place of the insulator" if back.is_infinite else ""
        yield (
            f"the stack ends in {end} behind the superconductor, which returns every quasiparticle, as a grounded film "
            "does not: G counts Andreev reflection alone, so it is too low above the gap and 0 in the normal state. "
            f"Put a normal lead behind it{place}, as an outer layer without a thickness"
        )
    if len(problem.layout.regions) > 1:
        yield (
            "every superconductor is grounded, so the whole bias falls between the lead and the first of them. G is "
            "that of this contact. It is not that of an S/I/S or S/N/S junction under bias, which sfmpi does not cover"
        )


def _too_warm(problem: Problem) -> str:
    scales = problem.stack.scales
    kelvin = scales and scales.kelvin

    def worded(temperature: float) -> str:
        text = f"{temperature:.4g} Δ0/k_B"
        return f"{text} ({temperature * kelvin:.4g} K)" if kelvin else text

    text = (
        f"temperature = {worded(problem.stack.temperature)} is not below the bulk's T_c of "
        f"{worded(problem.critical_temperature)}, so the bulk is in its normal state"
    )
    if not hasattr(problem.junction.temperature, "text"):
        text += '. A plain number is in Δ0/k_B: write kelvin as "4.2 K"'
        if not kelvin:
            text += ", and name a material"
    return text
