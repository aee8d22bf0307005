"""The figures of one result. Solves are steps at the loosest accuracy."""

from dataclasses import replace

import numpy as np
import pytest

import sfmpi
from sfmpi.results import LocalDensity
from sfmpi.storage.tables import tidy
from tests.common import DATA, stack_of
from tests.plots.artists import ROUGH, curve, panel

pytestmark = pytest.mark.filterwarnings("ignore::sfmpi.AccuracyWarning")


@pytest.fixture(scope="module")
def valve():
    """F/N/F/S on niobium with spin currents, whose magnets lie along z and y."""
    free = {"name": "free", "thickness": "0.5 nm", "exchange": 0.3, "angle": 90, "azimuth": 90}
    stack = stack_of({"name": "fixed", "exchange": 0.5}, {"name": "Cu", "thickness": 4}, free, None, material="Nb")
    return sfmpi.solve(stack, ROUGH, bias=[0, 0.5, 2])


def test_a_result_with_scales_is_drawn_in_real_units(valve):
    figure, gap = sfmpi.plot(valve), valve.stack.scales.mev
    assert panel(figure, "conductance").get_xlabel() == "$V$ (mV)"
    np.testing.assert_allclose(curve(panel(figure, "conductance"), "forward")[:, 0], gap * np.array([0, 0.5, 2]))
    delta = panel(figure, "pair potential")
    assert (delta.get_xlabel(), delta.get_ylabel()) == ("$z$ (nm)", r"$\Delta$ (meV)")
    np.testing.assert_allclose(delta.lines[0].get_ydata(), gap)
    assert -0.5 in [
        round(patch.get_x(), 9) if hasattr(patch, "get_x") else round(patch.xy[0, 0], 9) for patch in delta.patches
    ]
    assert panel(sfmpi.plot(valve, average="hemisphere"), "conductance").get_ylabel() == "$G/A$ (S/µm²)"


def test_spin_currents_and_torques_are_drawn_under_their_names(valve):
    figure = sfmpi.plot(valve)
    drawn = curve(panel(figure, "spin current along y"), "Cu | free")[:, 1]
    np.testing.assert_array_equal(drawn, valve.spin.hemisphere[:, 1, 1])
    torques = panel(figure, "torque along x")
    np.testing.assert_array_equal(curve(torques, "free")[:, 1], valve.spin.torque.hemisphere[:, 2, 0])
    assert "Cu" not in torques.get_legend_handles_labels()[1]


def test_g_over_the_normal_states(valve):
    axis = panel(sfmpi.plot(valve, normalised=True), "conductance")
    assert axis.get_ylabel() == "$G/G_N$"
    np.testing.assert_allclose(curve(axis, "angular")[:, 1], valve.conductance.angular / valve.normal_state.angular)
    with pytest.raises(sfmpi.InputError, match=r"normalised=True needs the normal state.*afresh"):
        sfmpi.plot(DATA / "format-2.h5", normalised=True)
    with pytest.raises(sfmpi.InputError, match="there is no G"):
        sfmpi.plot(DATA / "format-2-tc.csv", normalised=True)


def test_local_quantities_have_y_components_and_no_cut_on_a_wall():
    result = sfmpi.solve(stack_of({"name": "F", "thickness": 4, "exchange": 0.2}, 30), replace(ROUGH, spin=False))
    z, energy = np.array([-4.0, 1, 14, 25, 26, 27, 28, 29, 30]), np.linspace(-3, 3, 5)
    up = np.outer(np.arange(9), np.ones(5))
    local = LocalDensity(z, energy, up, up, z, 0.1, 2 * z, z, 2 * z, 4.0, 3 * z, 0 * z)
    figure = sfmpi.plot(replace(result, ldos=local))
    assert [line.get_label() for line in panel(figure, "cuts").lines] == ["2, $Z$ = 1", "2, $Z$ = 14"]
    near_the_face = z[z <= 25]
    assert curve(panel(figure, "magnetisation"), "$m_y$").tolist() == [[x, 3 * x] for x in near_the_face]
    assert "$F_y$" not in panel(figure, "triplet").get_legend_handles_labels()[1]


def test_no_line_joins_two_superconductors_and_a_negative_gap_shows():
    result = sfmpi.solve(stack_of(30, {"thickness": 10}, 30), replace(ROUGH, spin=False))
    profile = result.pair_potential
    result = replace(result, pair_potential=replace(profile, delta=np.where(profile.z > 35, -1.0, 1.0)))
    for figure in (sfmpi.plot(result), sfmpi.plot(tidy([result], "pair-potential"))):
        axis = panel(figure, "pair potential")
        assert np.nanmax(np.abs(np.diff(axis.lines[0].get_ydata()))) == 0
        assert axis.get_ylim()[0] < -1 < 1 < axis.get_ylim()[1]


def test_a_density_of_states_shows_its_total_and_no_negative_noise():
    result = sfmpi.load(DATA / "format-4.h5")
    local = result.ldos
    figure = sfmpi.plot(result)
    total = panel(figure, "cuts, both spins").lines[0].get_ydata()
    assert any(np.allclose(total, row) for row in (local.up + local.down) / 2)

    noise = np.random.default_rng(0).uniform(-1e-6, 0, local.up.shape)
    figure = sfmpi.plot(replace(result, ldos=replace(local, up=noise, down=noise)))
    empty = next(axis for axis in figure.axes if axis.get_ylabel() == "$N/N_S$")
    assert empty.lines[0].get_ydata().min() == 0
    assert empty.get_ylim()[1] > 0.01
    assert not any("spin up" in axis.get_title() for axis in figure.axes)
