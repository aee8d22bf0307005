import pytest

from sfmpi.fitting.tables import memory
from tests.fitting.tables.samples import toy_prediction


@pytest.fixture
def toy(monkeypatch):
    """Put closed forms in place of the solvers."""
    monkeypatch.setattr(memory, "predict", toy_prediction)
