"""The size of the model's units in a real superconductor, and values with a unit converted into the model's."""

import math
import sys
from dataclasses import dataclass
from typing import Any

import numpy as np

from sfmpi.arrays import Array
from sfmpi.errors import InputError
from sfmpi.model import bulk, units
from sfmpi.model.materials import BOLTZMANN, KINETIC, SUPERCONDUCTORS
from sfmpi.model.ranges import expand, listed
from sfmpi.model.units import Derived, Kind

SCALE_KEYS = ("material", "gap", "bulk_critical_temperature", "fermi_wavenumber")
"""The keys of a Stack and a Junction that set the real units. No number in the model's units depends on them."""

DEFAULT_COHERENCE_LENGTH = Derived(50.0, units.LENGTH)
DEFAULT_BIAS = np.round(np.linspace(0, 3, 301), 12)

NM2 = 1e-6
"""A nm² in µm²."""
SIEMENS = 3.874045865e-5
"""e²/h."""

_AMPERES = 2e-3 * math.pi * SIEMENS  # e/ħ times 1 meV
_FOHM_M2 = 1e-3  # in 1 Ω nm²


def zero_temperature_gap(coherence_length: float) -> float:
    """Return Δ0 in units of E_FS."""
    return 2 / (math.pi * coherence_length)


@dataclass(frozen=True)
class Scales:
    """The model's units in a laboratory's. Each is None if what sets it is not known.

    It is made from the keys of a stack: the gap in meV, T_c in K and k_FS in 1/nm, and Ξ0 and ω_D in the model's units.
    """

    gap: float | None = None
    bulk_critical_temperature: float | None = None
    fermi_wavenumber: float | None = None
    coherence_length: float = DEFAULT_COHERENCE_LENGTH
    debye: float | None = None

    @property
    def nm(self) -> float | None:
        """The unit of length, 1/k_FS."""
        return self.fermi_wavenumber and 1 / self.fermi_wavenumber

    @property
    def area(self) -> float | None:
        """The area in nm² of one channel of S, 4π/k_FS²."""
        return self.nm and 4 * math.pi * self.nm**2

    @property
    def mev(self) -> float | None:
        """Δ0 in meV, which is also the unit of bias in mV."""
        return self.gap

    @property
    def supercurrent(self) -> float | None:
        """The unit of a supercurrent, eΔ0/ħ for each channel, in A/µm²."""
        return self.gap and self.area and _AMPERES * self.gap / (self.area * NM2)

    @property
    def resistance(self) -> float | None:
        """The unit of a junction's R_N, ħ/e² for each channel, in fΩ m²."""
        return self.area and self.area * _FOHM_M2 / (2 * math.pi * SIEMENS)

    @property
    def fermi_mev(self) -> float | None:
        """The model's E_FS. It is the metal's only if the coherence length is."""
        return self.gap and self.gap / zero_temperature_gap(self.coherence_length)

    @property
    def kelvin(self) -> float | None:
        """The unit of temperature. It is not quite Δ0/k_B, but such that the model's bulk T_c is the material's."""
        if not self.bulk_critical_temperature:
            return None
        gap = zero_temperature_gap(self.coherence_length)
        critical = bulk.critical_temperature(gap, self.debye or 2 / self.coherence_length)
        return self.bulk_critical_temperature * gap / critical


@dataclass(frozen=True)
class Wording:
    """Words the solvers' numbers in the user's units. ``degree`` is the k_B T of one unit of temperature."""

    energy_unit: str
    current_unit: str
    temperature_unit: str
    temperature_symbol: str
    degree: float

    def energy(self, value: float, form: str = ".4f") -> str:
        return f"{value:{form}} {self.energy_unit}"

    def current(self, value: float, form: str = ".3g") -> str:
        return f"{value:{form}} {self.current_unit}"

    def temperature(self, value: float, form: str = ".4f") -> str:
        """Word k_B T as "0.3000 Δ0" or "4.2000 K"."""
        return f"{value / self.degree:{form}} {self.temperature_unit}"

    def named_temperature(self, value: float, form: str = "g") -> str:
        """Word it as "k_B T = 0.3 Δ0" or "T = 4.2 K"."""
        return f"{self.temperature_symbol} = {self.temperature(value, form)}"


IN_MODEL_UNITS = Wording("Δ0", "eΔ0/ħ", "Δ0", "k_B T", 1.0)
IN_REAL_UNITS = Wording("meV", "A/µm²", "K", "T", BOLTZMANN)


def clean_coherence_length(stack: Any) -> float | None:
    """Return Ξ0 = 2 E_F/(π Δ0) of the pure metal, if its gap and its k_F are known."""
    if not (stack.gap and stack.fermi_wavenumber):
        return None
    metal = SUPERCONDUCTORS.get(stack.material)
    if metal and stack.gap == metal.gap_mev and stack.fermi_wavenumber == metal.fermi_wavenumber:
        return metal.coherence_length
    fermi_mev = KINETIC * stack.fermi_wavenumber**2
    return float(f"{2 * fermi_mev / (math.pi * stack.gap):.3g}")


def in_model_units(name: str, value: Any, kind: Kind, stack: Any) -> Any:
    """Convert a text or a quantity by the scales of a Stack or a Junction. Anything else is returned as it is."""
    is_diffusive = bool(stack) and stack.is_diffusive  # and so has no model units
    if not units.has_unit(value):
        if is_diffusive and kind.scale and isinstance(value, int | float) and value:
            raise InputError(f'{name} = {value} needs its unit in a diffusive stack, as in "{kind.example}"')
        return value
    real = units.read(name, value, kind)
    if is_diffusive or not kind.scale:
        return real
    if not getattr(stack, kind.source, None):
        unit = units.split(real.text)[1]
        raise InputError(f'{name} has the unit {unit}, which needs a material, as in material = "Nb", or {kind.source}')
    return Derived(units.rounded(real / getattr(stack.scales, kind.scale)), kind, real.text)


def each_in_model_units(name: str, values: Any, kind: Kind, stack: Any) -> list[float]:
    """Do the same for numbers, texts, ranges and quantities, alone or in a list, and check that all are finite."""
    found = [in_model_units(name, value, kind, stack) for value in expand(name, listed(name, values))]
    for value in found:
        if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) <= sys.float_info.max:
            raise InputError(f"{name} must be one or more finite numbers")
    return found


def as_real_bias(values: Any, stack: Any = None) -> Array:
    """Return biases in Δ0/e as a checked array, in the order given. Texts, such as "0:4:81 mV", may be among them.

    Those of a diffusive stack are in mV.
    """
    if values is None:
        if stack and stack.is_diffusive:
            return np.round(DEFAULT_BIAS * float(f"{stack.largest_gap:.2g}"), 12)
        return DEFAULT_BIAS.copy()
    return np.array(each_in_model_units("bias", values, units.BIAS, stack), float)


def as_real_lengths(name: str, values: Any, stack: Any) -> Array:
    """Do the same for lengths, in 1/k_FS. They may have any shape, and are flattened."""
    return np.array(each_in_model_units(name, flat(listed(name, values)), units.LENGTH, stack), float)


def as_degrees(name: str, values: Any) -> Array:
    """Do the same for angles, such as 90, "90 deg" and "0:2pi:13"."""
    return np.array(each_in_model_units(name, values, units.ANGLE, None), float)


def flat(values: Any) -> list[Any]:
    if not isinstance(values, list):
        return [values]
    return [value for part in values for value in flat(part)]
