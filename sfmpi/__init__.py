"""Self-consistent conductance, T_c and supercurrent of clean and diffusive ferromagnet/superconductor stacks.

>>> import sfmpi
>>> result = sfmpi.solve(sfmpi.Junction(mismatch=0.5, exchange=0.3))  # doctest: +SKIP
>>> result.conductance.forward  # doctest: +SKIP

The names in ``__all__`` are the whole public API. They load on first use, so that the command line can set
up BLAS before NumPy is imported.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sfmpi.errors import AccuracyWarning, InputError, NotConvergedError, SfmpiError

if TYPE_CHECKING:
    from sfmpi._api.fitting import fit
    from sfmpi._api.solving import conductance, converge, ldos, load, save, solve
    from sfmpi._api.stack_fitting import fit_stack
    from sfmpi._api.studies import critical_temperature, estimate, josephson, plot, sweep
    from sfmpi.fitting.spectra.outcome import Fit
    from sfmpi.fitting.tables.outcome import StackFit
    from sfmpi.measured.reader import read_spectrum
    from sfmpi.measured.spectrum import Spectrum
    from sfmpi.model.junction import Junction
    from sfmpi.model.settings import Settings
    from sfmpi.model.stack import Layer, Stack
    from sfmpi.results import Result

__version__ = "1.3.0"
__all__ = [
    "AccuracyWarning",
    "Fit",
    "InputError",
    "Junction",
    "Layer",
    "NotConvergedError",
    "Result",
    "Settings",
    "SfmpiError",
    "Spectrum",
    "Stack",
    "StackFit",
    "conductance",
    "converge",
    "critical_temperature",
    "estimate",
    "fit",
    "fit_stack",
    "josephson",
    "ldos",
    "load",
    "plot",
    "read_spectrum",
    "save",
    "solve",
    "sweep",
]

_HOMES = {
    "_api.fitting": ("fit",),
    "_api.solving": ("conductance", "converge", "ldos", "load", "save", "solve"),
    "_api.stack_fitting": ("fit_stack",),
    "_api.studies": ("critical_temperature", "estimate", "josephson", "plot", "sweep"),
    "fitting.spectra.outcome": ("Fit",),
    "fitting.tables.outcome": ("StackFit",),
    "measured.reader": ("read_spectrum",),
    "measured.spectrum": ("Spectrum",),
    "model.junction": ("Junction",),
    "model.settings": ("Settings",),
    "model.stack": ("Layer", "Stack"),
    "results": ("Result",),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"sfmpi.{home}"), name)
    raise AttributeError(f"module 'sfmpi' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
