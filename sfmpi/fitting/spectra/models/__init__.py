"""The contact models that a user may ask for, by name."""

from sfmpi.fitting.spectra.models.bdg import Bdg
from sfmpi.fitting.spectra.models.closed_forms import Ballistic, Diffusive, Strijkers
from sfmpi.fitting.spectra.models.interface import ContactModel
from sfmpi.fitting.spectra.models.mixtures import TwoGaps
from sfmpi.fitting.spectra.models.tunnel.spin_split import SpinSplit

_ALL = (Ballistic, Diffusive, Strijkers, Bdg, TwoGaps, SpinSplit)
MODELS: dict[str, type[ContactModel]] = {model.name: model for model in _ALL}
