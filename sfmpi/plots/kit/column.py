"""The values of a quantity in the unit to draw them in, and what an axis or a legend calls them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator, MultipleLocator, ScalarFormatter

from sfmpi.arrays import Array
from sfmpi.model.stack import Stack
from sfmpi.storage.labels import key_of
from sfmpi.storage.tables import twinned

# Real units as they end a column's name, and as an axis writes them.
_UNITS = {
    "nm": "nm",
    "mV": "mV",
    "meV": "meV",
    "K": "K",
    "A_per_um2": "A/µm²",
    "S_per_um2": "S/µm²",
    "T": "T",
    "uohm_cm": "µΩ cm",
    "cm2_per_s": "cm²/s",
    "fohm_m2": "fΩ m²",
    "m_per_s": "m/s",
}
_LABELS = {
    "bias": r"$eV/\Delta_0$",
    "conductance": r"$G$ ($e^2/h$)",
    "normalised": "$G/G_N$",
    "current": r"current ($e\Delta_0/h$)",
    "supercurrent": r"$I$ ($e\Delta_0/\hbar$ per channel)",
    "critical_current": r"$I_c$ ($e\Delta_0/\hbar$ per channel)",
    "icrn": r"$eI_cR_N/\Delta_0$",
    "phase": r"$\varphi$",
    "ground_phase": r"$\varphi$ of the ground state",
    "mismatch": r"$\Lambda$",
    "z": r"$Z$",
    "energy": r"$\varepsilon/\Delta_0$",
    "delta": r"$\Delta/\Delta_0$",
    "critical_temperature": r"$k_BT_c/\Delta_0$",
    "reduced_temperature": "$T_c/T_{c0}$",
    "exchange": "$I$",
    "barrier": "$H_B$",
    "coherence_length": r"$\Xi_0$",
    "debye": r"$\omega_D$",
    "temperature": r"$k_BT/\Delta_0$",
    "broadening": r"$\Gamma/\Delta_0$",
    "free_energy": "$\\Omega - \\Omega_N$, over the condensation\nenergy of a thickness $1/k_{FS}$",
    "gap": r"$\Delta_0$ (meV)",
    "bulk_critical_temperature": "$T_{c0}$ (K)",
    "fermi_wavenumber": "$k_{FS}$ (1/nm)",
    "incidence": r"$\theta$",
    "up": r"$N_\uparrow/N_S$",
    "down": r"$N_\downarrow/N_S$",
    "total": r"$(N_\uparrow + N_\downarrow)/2N_S$",
    "torque_x": r"$\tau_x$",
    "torque_y": r"$\tau_y$",
    "torque_z": r"$\tau_z$",
}
_SYMBOLS = {  # to stand before a real unit
    "bias": "$V$",
    "conductance": "$G/A$",
    "current": "$I/A$",
    "supercurrent": "$I/A$",
    "critical_current": "$I_c/A$",
    "icrn": "$I_cR_N$",
    "z": "$z$",
    "energy": r"$\varepsilon$",
    "delta": r"$\Delta$",
    "critical_temperature": "$T_c$",
    "coherence_length": r"$\xi_0$",
    "debye": r"$\hbar\omega_D$",
    "temperature": "$T$",
    "broadening": r"$\Gamma$",
    "field": r"$B_\parallel$",
    "perpendicular_field": r"$B_\perp$",
    "free_energy": "$\\Omega - \\Omega_N$, as a thickness\nof condensate",
}
_OF_LAYER = {  # the layer's name goes into the gap
    "thickness": "d_{%s}",
    "angle": r"\theta_{%s}",
    "mismatch": r"\Lambda_{%s}",
    "exchange": "I_{%s}",
    "exchange_energy": "h_{%s}",
    "barrier": "H_{B,%s}",
    "phase": r"\varphi_{%s}",
    "resistivity": r"\rho_{%s}",
    "diffusion": "D_{%s}",
    "coherence_length": r"\xi_{%s}",
    "critical_temperature": "T_{c,%s}",
    "spin_flip_length": r"l_{\mathrm{sf},%s}",
    "spin_orbit_length": r"l_{\mathrm{so},%s}",
}
MODEL_LENGTH = "$1/k_{FS}$"
_LENGTHS = ("z", "thickness", "f_layer")
_ANGLES = ("angle", "azimuth", "angle_step", "azimuth_step", "phase", "ground_phase", "incidence")
_ANGLE_STEPS = (30, 45, 90, 180, 360)  # round fractions of a turn
_MOST_STEPS = 7  # between the ticks of one axis


@dataclass(frozen=True)
class Column:
    """Without a ``unit`` the values are in the model's. A ``remark`` is added to the label of an axis."""

    quantity: str
    values: Array
    unit: str = ""
    remark: str = ""

    @classmethod
    def of(cls, quantity: str, values: Array, twins: Mapping[str, Array]) -> "Column":
        """Take values in the model's units, or their twin in real units, such as ``bias_mV``, if there is one.

        A folder may mix results with and without scales. A twin that lacks some of the values is of no use.
        """
        for ending, unit in _UNITS.items():
            twin = twins.get(f"{quantity}_{ending}")
            if twin is not None and np.array_equal(np.isnan(twin), np.isnan(values)):
                return cls(quantity, twin, unit)
        return cls(quantity, values)

    @classmethod
    def real(cls, stack: Stack, quantity: str, values: Any) -> "Column":
        """Convert values to the real units of a stack, if it has any."""
        return cls.of(quantity, np.asarray(values), twinned({quantity: values}, stack))

    @property
    def is_text(self) -> bool:
        return self.values.dtype.kind == "U"

    @property
    def is_finite(self) -> bool:
        return not self.is_text and bool(np.isfinite(self.values).all())

    @property
    def is_angle(self) -> bool:
        return key_of(self.quantity) in _ANGLES

    @property
    def symbol(self) -> str:
        """A layer's key is written as a paper does, with the name below it, if that name can stand in a formula."""
        layer, _, key = self.quantity.rpartition(".")
        if key in _OF_LAYER and re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9 _-]*", layer):
            name = layer.replace(" ", r"\ ").replace("_", r"\_").replace("-", r"\text{-}")
            return "$" + _OF_LAYER[key] % rf"\mathrm{{{name}}}" + "$"
        symbols = _SYMBOLS if self.unit else _LABELS
        return symbols.get(self.quantity, as_text(self.quantity))

    @property
    def label(self) -> str:
        if self.unit:
            return f"{self.symbol} ({self.unit})"
        if self.is_angle:
            return f"{self.symbol} (degrees)"
        if key_of(self.quantity) in _LENGTHS:
            return f"{self.symbol} ({MODEL_LENGTH})"
        return self.symbol

    def setting(self, row: int = 0) -> str:
        """Return a legend's words for one value."""
        value = self.values[row]
        if self.is_text:
            return as_text(value) if self.quantity == "layer" else f"{self.symbol} {as_text(value)}"
        if np.isnan(value):  # a key that this point does not have
            return f"no {self.symbol}"
        words = f"{self.symbol} = {rounded(value, 4)}"
        if self.unit and value != np.inf:
            return f"{words} {self.unit}"
        return f"{words}°" if self.is_angle else words

    def name(self, axis: Any) -> None:
        """Label and tick the x or y axis along which the values run."""
        axis.set_label_text(self.label + self.remark)
        formatter = axis.get_major_formatter()
        if self.is_angle:
            span = np.nanmax(self.values) - np.nanmin(self.values)
            steps = [step for step in _ANGLE_STEPS if 2 <= span / step <= _MOST_STEPS]
            locator = MultipleLocator(steps[0]) if steps else MaxNLocator(_MOST_STEPS, steps=[1, 3, 5, 10])
            axis.set_major_locator(locator)
        elif isinstance(formatter, ScalarFormatter):
            formatter.set_useOffset(False)  # an offset would make a small change of T_c or G look like the whole


def rounded(value: float, digits: int) -> str:
    """Write a number with so many digits, and with no exponent if it is below a million."""
    return f"{float(f'{value:.{digits}g}'):g}".replace("inf", "∞")


def as_text(name: str) -> str:
    """A layer's name is the user's text: no $ in it starts a formula, and no _ before it hides it from a legend."""
    text = name.replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text
