"""The physical parameters of a junction."""

import math
from dataclasses import dataclass

from sfmpi.errors import InputError
from sfmpi.model.fields import Rule, ruled, settle

_DEBYE_CLEARANCE = 1.5  # closer to Δ0, the Debye edge would cut into the gap-edge states


def zero_temperature_gap(coherence_length: float) -> float:
    """Return Δ0 in units of E_FS."""
    return 2 / (math.pi * coherence_length)


@dataclass(frozen=True, kw_only=True)
class Junction:
    """A clean, planar ferromagnet/superconductor junction. The defaults are the paper's.

    Lengths are in 1/k_FS and energies in E_FS, unless said otherwise.

    Parameters
    ----------
    mismatch, exchange
        Λ and I: the two bands of F have the Fermi energies Λ(1 + I) and Λ(1 - I).
    barrier
        H_B, for a potential 2 H_B √Λ δ(Z) at the interface.
    coherence_length
        Ξ0. The bulk gap at T = 0 is Δ0 = 2/(π Ξ0).
    debye
        ω_D, which cuts on the quasiparticle energy; 2/Ξ0 if None.
    temperature
        k_B T/Δ0.
    broadening
        The Dynes parameter Γ/Δ0, as ε → ε + iΓ in S. It enters the conductance only.
    f_layer
        The thickness of F, with a normal electrode behind it; 0 for a semi-infinite F.
    electrode_mismatch, electrode_barrier
        The electrode's Fermi energy Λ_N, and H_N for a potential 2 H_N √Λ_N δ(Z + f_layer).

    Raises
    ------
    InputError
        Naming every value that is out of range.
    """

    mismatch: float = ruled(1.0, Rule("Λ = E_FM/E_FS", 0.01, 10))
    exchange: float = ruled(0.2, Rule("I, with band depths Λ(1 ± I)", 0, 1))
    barrier: float = ruled(0.0, Rule("H_B, the strength of the interface barrier", 0, 100))
    coherence_length: float = ruled(50.0, Rule("Ξ0, in 1/k_FS; Δ0 = 2/(π Ξ0)", 5, 2000))
    debye: float | None = ruled(None, Rule("ω_D, in E_FS (default 2/Ξ0)", 0, 0.5))
    temperature: float = ruled(0.0, Rule("k_B T/Δ0; T_c is near 0.58", 0, 5))
    broadening: float = ruled(0.0, Rule("Dynes parameter Γ/Δ0", 0, 5))
    f_layer: float = ruled(0.0, Rule("thickness of F before an electrode, in 1/k_FS; 0 is semi-infinite", 0, 2000))
    electrode_mismatch: float = ruled(1.0, Rule("the electrode's Fermi energy, in E_FS", 0.01, 10))
    electrode_barrier: float = ruled(0.0, Rule("barrier strength between the electrode and F", 0, 100))

    def __post_init__(self) -> None:
        problems = settle(self)
        bad = {problem.split()[0] for problem in problems}
        if not bad & {"debye", "coherence_length"} and self.debye is not None:
            gap = zero_temperature_gap(self.coherence_length)
            if self.debye < _DEBYE_CLEARANCE * gap:
                problems.append(
                    f"debye = {self.debye:g} is too close to the gap Δ0 = {gap:.4g}: "
                    f"it must be at least {_DEBYE_CLEARANCE} Δ0 = {_DEBYE_CLEARANCE * gap:.4g}"
                )
        if problems:
            raise InputError(*problems)
