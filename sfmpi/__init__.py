"""Self-consistent conductance of clean ferromagnet/superconductor junctions.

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
    from sfmpi._api import (
        Fit,
        Junction,
        Result,
        Settings,
        Spectrum,
        conductance,
        fit,
        ldos,
        load,
        read_spectrum,
        save,
        solve,
    )

__version__ = "1.0.0"
__all__ = [
    "AccuracyWarning",
    "Fit",
    "InputError",
    "Junction",
    "NotConvergedError",
    "Result",
    "Settings",
    "SfmpiError",
    "Spectrum",
    "conductance",
    "fit",
    "ldos",
    "load",
    "read_spectrum",
    "save",
    "solve",
]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'sfmpi' has no attribute {name!r}")
    return getattr(import_module("sfmpi._api"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
