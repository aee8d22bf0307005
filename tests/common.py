"""What several test modules share."""

import shutil
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest

import sfmpi
from sfmpi.model.problem import Problem

DATA = Path(__file__).parent / "data"
AVERAGES = ("normal", "forward", "angular", "hemisphere")
SMALL = sfmpi.Junction(mismatch=0.5, exchange=0.5, barrier=0.3, coherence_length=20)
SMALL_FLAGS = "--mismatch 0.5 --exchange 0.5 --barrier 0.3 --coherence-length 20 --channels 40 --bias 0:2:5".split()  # noqa: SIM905
STEP = sfmpi.Settings(profile="step")
STEP_BY_TRANSFER = sfmpi.Settings(profile="step", method="transfer")


def resolved(settings=None, **junction):
    return Problem.resolve(sfmpi.Junction(**junction), settings or sfmpi.Settings())


def all_curves(curves):
    return np.array([getattr(curves, average) for average in AVERAGES])


def mpirun(ranks):
    launcher = shutil.which("mpirun", path=str(Path(sys.executable).parent)) or shutil.which("mpirun")
    if launcher is None:
        pytest.skip("no mpirun")
    return [launcher, "-n", str(ranks)]


def contents(path):
    """Return every dataset and attribute of a file."""
    found = {}

    def note(name, item):
        found.update({f"{name}@{key}": value for key, value in item.attrs.items()})
        if isinstance(item, h5py.Dataset):
            found[name] = item[()]

    with h5py.File(path) as file:
        note("", file)
        file.visititems(note)
    return found


def assert_same_file(first, second, tolerance=1e-8):
    one, other = contents(first), contents(second)
    assert one.keys() == other.keys()
    for name, value in one.items():
        if isinstance(value, str):
            assert value == other[name], name
        else:
            np.testing.assert_allclose(other[name], value, rtol=0, atol=tolerance, err_msg=name)


def btk(energy, barrier, broadening=0.0):
    """Blonder, Tinkham and Klapwijk's 1 + A - B, with Dynes's ε → ε + iΓ."""
    energy = np.abs(energy) + 1j * max(broadening, 1e-14)
    ratio = energy - np.sqrt(energy - 1) * np.sqrt(energy + 1)
    denominator = np.abs(1 + barrier**2 * (1 - ratio**2)) ** 2
    return 1 + (np.abs(ratio) ** 2 - (barrier**2 + barrier**4) * np.abs(1 - ratio**2) ** 2) / denominator
