"""The contact models that a user may ask for, by name.

A new one is a subclass of ``ContactModel`` and an entry here. The thermal average, the instrument, the flags, the
search and the report are shared, and the rivals are tried against it. This is a tunnel junction with a flat part:

    class Shunted(ContactModel):
        name = "shunted"
        by_default = False  # or it is fitted unasked
        nodes = Nodes()

        @classmethod
        def parameters(cls, request):
            return [*super().parameters(request), Parameter("flat", 0.1, 0, 1)]

        def terms(self, values):
            gap = self.gap(values)
            x = self.nodes.positive + 1j * values["broadening"] / gap
            density = (x / np.sqrt(x - 1) / np.sqrt(x + 1)).real
            return [Term(gap, self.nodes, (1 - values["flat"]) * density + values["flat"])]

``terms`` gets each parameter as a column, and returns a row for each of its values. It is called thousands of times,
and must be smooth, as derivatives are finite differences. A ``Term`` holds all of its G, any constant included, and a
model needs one for each energy at which it is singular, as in ``TwoGaps``. A density of states is a ``Tunnel``, which
then takes a tip. A slow model gives a quick ``terms`` and the true curve as ``exact``, as ``Bdg`` does.

A parameter may not be named like one of the instrument's, nor a model like a rival. An option that is no fitted number
also goes into ``request.py``, ``cli/commands/fit.py`` and ``_api/fitting.py``. A new rival is a line in ``rivals.py``.
"""

from sfmpi.fitting.spectra.models.bdg import Bdg
from sfmpi.fitting.spectra.models.closed_forms import Ballistic, Diffusive, Strijkers
from sfmpi.fitting.spectra.models.interface import ContactModel
from sfmpi.fitting.spectra.models.mixtures import TwoGaps
from sfmpi.fitting.spectra.models.tunnel.spin_split import SpinSplit

_ALL = (Ballistic, Diffusive, Strijkers, Bdg, TwoGaps, SpinSplit)
MODELS: dict[str, type[ContactModel]] = {model.name: model for model in _ALL}
