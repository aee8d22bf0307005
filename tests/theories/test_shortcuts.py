"""Each shortcut of the clean solvers gives what the long way does, and is really taken."""

from collections import Counter

import numpy as np
import pytest

import sfmpi
from sfmpi.equilibrium.equation import GapEquation, Grid
from sfmpi.theories.clean.contour.chain import FilledChain
from sfmpi.theories.clean.contour.chain_mesh import Chain
from sfmpi.theories.clean.contour.path import Points
from sfmpi.theories.clean.transport import pieces
from tests.common import stack_of


@pytest.mark.parametrize("faces", [1, 2])
@pytest.mark.parametrize("seed", range(4))
def test_runs_of_free_links_give_what_single_links_do(faces, seed):
    """The channels go from open to firmly closed, so that runs are of every length."""
    rng = np.random.default_rng(seed)
    chain, single = (Chain.build(300, faces, 0.5, 40 + seed / 2, 20) for _ in range(2))
    assert chain._plain.max() > 70
    vars(single)["_plain"] = np.zeros(len(single.is_cell))
    gap = 10 ** rng.uniform(-5, -1.5)
    values = gap * rng.uniform(0.5, 1, len(chain.z))
    energy = gap * complex(seed % 2 * 3, 10 ** rng.uniform(-1, 1))
    points = Points(np.linspace(0, 3, 200), np.full(200, energy), np.ones(200), rng.uniform(size=200) * 1j)
    found = []
    for each in (chain, single):
        filled = FilledChain(each, values)
        stiffness = filled.reduced(points.transverse, points.energies)
        found.append((stiffness, filled.amplitude(points, stiffness / (1 + np.abs(stiffness).max(axis=(0, 1, 2, 3))))))
    for ours, theirs in zip(*found, strict=True):
        assert np.abs(ours - theirs).max() < 1e-8 * np.abs(theirs).max()


@pytest.mark.parametrize(("steps", "scale"), [(64, 0.004), (64, 0.06), (20, 0.3), (1, 0.01)])
def test_interpolated_pieces_are_the_integrated_ones(steps, scale):
    rng = np.random.default_rng(0)
    kicks = scale / 6 * rng.uniform(size=(steps + 1, 3))
    energies = scale * np.linspace(-1, 1, 5)
    for transverse in (np.linspace(0, pieces.LAST_OPEN, 50), np.array([1.02, 1.5])):
        found = pieces.Pieces(kicks, 0.5, energies).matrices(transverse)
        exact = pieces._kicked(kicks, 0.5, transverse, energies).reshape(found.shape)
        errors = np.abs(found - exact).max(axis=(2, 3, 4))
        assert (errors < 1e-9 * np.abs(exact).max(axis=(2, 3, 4))).all()


@pytest.fixture
def sums(monkeypatch):
    """Count the evaluations of the gap equation on each grid."""
    counts = Counter()
    true = GapEquation.__call__

    def counted(equation, delta):
        counts[equation.grid] += 1
        return true(equation, delta)

    monkeypatch.setattr(GapEquation, "__call__", counted)
    return counts


def test_the_default_junction_takes_three_full_iterations(sums):
    result = sfmpi.solve(bias=[0])
    assert sums[Grid.FULL] == 3
    assert result.pair_potential.residuals[-1] < 1e-5


def test_a_film_that_is_far_from_superconducting_needs_no_full_sum(sums, monkeypatch):
    film = stack_of({"thickness": 12, "exchange": 0.3}, 6, coherence_length=30)
    assert sfmpi.critical_temperature(film) == 0
    assert sums[Grid.COARSE] > 10
    assert not sums[Grid.FULL]
    monkeypatch.setattr("sfmpi.equilibrium.iteration._PLAIN", np.inf)
    assert sfmpi.critical_temperature(film) == 0
    assert sums[Grid.FULL] > 5
