"""The figures of sweeps, critical temperatures and supercurrents."""

import numpy as np
import pytest

import sfmpi
from sfmpi.model import bulk
from sfmpi.storage.tables import real_columns
from tests.common import DATA
from tests.plots.artists import BCS, PHASES, WEAK, curve, panel, product, ticks

pytestmark = pytest.mark.filterwarnings("ignore::sfmpi.AccuracyWarning")


@pytest.mark.parametrize(("last", "step"), [(90, 30), (180, 30), (270, 45), (360, 90)])
def test_a_stacks_sweep_is_drawn_as_hemisphere_with_angles_at_round_ticks(last, step):
    table = product(free__angle=np.linspace(0, last, 10), bias=[0.0])
    axis = sfmpi.plot(table | {"forward": np.ones(10), "hemisphere": np.zeros(10)}).axes[0]
    assert axis.get_title() == "conductance, hemisphere"
    assert ticks(axis.xaxis) == list(range(0, last + 1, step))


def test_points_with_biases_of_their_own_are_drawn_against_the_bias_alone():
    table = product(gap=[1.0, 1.2, 1.4], bias=np.linspace(0, 2, 10))
    (axis,) = sfmpi.plot(real_columns(table | {"forward": table["bias"]})).axes
    assert axis.get_xlabel() == "$V$ (mV)"
    np.testing.assert_allclose([line.get_xdata()[-1] for line in axis.lines], [2, 2.4, 2.8])


def test_a_junctions_sweep_is_drawn_as_forward():
    assert sfmpi.plot(DATA / "format-1-sweep").axes[0].get_title() == "conductance, forward"


def test_keys_that_move_together_or_that_sfmpi_chose_make_one_curve():
    angles = np.array([0, 90.0, 180])
    table = {"a.angle": angles, "b.angle": angles, "solver": ["x", "y", "x"], "critical_temperature": [0.3, 0.2, 0.4]}
    (axis,) = sfmpi.plot(table).axes
    assert axis.get_xlabel().splitlines() == [r"$\theta_{\mathrm{a}}$ (degrees)", r"equal to $\theta_{\mathrm{b}}$"]
    assert len(axis.lines) == 1


def test_a_sweep_in_temperature_shows_the_gap_and_brackets_t_c():
    table = product(temperature=[0.1, 0.3, 0.4, 0.5], S__thickness=[2.0], S__phase=[0], z=[0, 0.5, 2], **WEAK)
    height = np.sqrt(np.maximum(1 - table["temperature"] / 0.35, 0))
    axis = panel(sfmpi.plot(table | {"delta": height * table["z"]}), "mean |Δ|")
    np.testing.assert_allclose(axis.lines[0].get_ydata(), height[::3])
    assert r"0.3 < $k_BT_c/\Delta_0$ < 0.4" in axis.get_legend_handles_labels()[1]
    assert curve(axis, "bulk $T")[0, 0] == pytest.approx(BCS, rel=1e-3)
    np.testing.assert_allclose(curve(axis, "bulk")[[0, -1]], [[0, 1], [BCS, 0]], atol=1e-3)


@pytest.mark.parametrize("kelvin", [None, 9.0])
def test_t_c_has_an_axis_over_the_bulks_and_marks_its_states(kelvin):
    table = product(F__thickness=[0.0, 5, 10], **WEAK)
    table |= {"critical_temperature": BCS * np.array([1, 0.5, 0.25]), "signs": np.array(["++", "+-", "++"])}
    table |= {"crossing_temperature": BCS * np.array([np.nan, np.nan, 0.3])}
    if kelvin:
        table = real_columns(table | {"bulk_critical_temperature": np.full(3, kelvin)})
    (axis,) = sfmpi.plot(table).axes
    top = kelvin or BCS
    assert axis.get_ylabel() == ("$T_c$ (K)" if kelvin else r"$k_BT_c/\Delta_0$")
    np.testing.assert_allclose(curve(axis, "π state"), [[5, top / 2]], rtol=1e-3)
    np.testing.assert_allclose(curve(axis, "first-order"), [[10, 0.3 * top]], rtol=1e-3)
    axis.figure.draw_without_rendering()
    assert axis.child_axes[0].get_ylabel() == "$T_c/T_{c0}$"
    np.testing.assert_allclose(axis.child_axes[0].get_ylim(), np.divide(axis.get_ylim(), top), rtol=1e-3)


def test_one_t_c_of_an_earlier_release_stands_beside_the_bulks():
    heights = [bar.get_height() for bar in sfmpi.plot(DATA / "format-2-tc.csv").axes[0].patches]
    gap = 2 / (5 * np.pi)
    np.testing.assert_allclose(heights, [0.504317, bulk.critical_temperature(gap, 0.4) / gap])


def junctions(table, amplitude):
    current = amplitude * np.sin(np.radians(table["phase"]))
    ground = np.where(amplitude < 0, 180, 0)
    return table | {
        "current": current,
        "critical_current": abs(amplitude),
        "icrn": abs(amplitude),
        "ground_phase": ground,
    }


def test_the_critical_current_marks_0_and_pi_on_a_log_axis_if_it_decays():
    table = product(F__thickness=[0.0, 1, 2, 3], phase=PHASES)
    figure = sfmpi.plot(junctions(table, (-0.1) ** table["F.thickness"]))
    axis, relation = panel(figure, "critical current"), panel(figure, "current–phase")
    assert axis.get_yscale() == "log"
    np.testing.assert_allclose(curve(axis, "0 state"), [[0, 1], [2, 0.01]])
    np.testing.assert_allclose(curve(axis, "π state"), [[1, 0.1], [3, 0.001]])
    assert ticks(relation.xaxis) == [0, 90, 180, 270, 360]
    assert curve(relation, r"$d_{\mathrm{F}}$ = 1")[2] == pytest.approx([90, -0.1])


@pytest.mark.parametrize(("decay", "scale"), [(0.1, "linear"), (0.9, "log")])
def test_the_scale_can_be_overridden(decay, scale):
    table = product(F__thickness=[0.0, 1, 2, 3], phase=PHASES)
    table = junctions(table, decay ** table["F.thickness"])
    assert panel(sfmpi.plot(table), "critical current").get_yscale() != scale
    figure = sfmpi.plot(table, scale=scale)
    assert panel(figure, "critical current").get_yscale() == scale
    assert panel(figure, "current–phase").get_yscale() == "linear"


def test_a_scale_that_would_change_nothing_is_refused():
    with pytest.raises(sfmpi.InputError, match="no axis of G or I_c"):
        sfmpi.plot({"a.angle": [0, 90.0], "critical_temperature": [0.3, 0.2]}, scale="log")


def test_a_name_that_cannot_stand_in_a_formula_stays_text():
    (axis,) = sfmpi.plot({r"$\Co}.thickness": [1, 2.0], "critical_temperature": [0.3, 0.2]}).axes
    assert axis.get_xlabel().startswith(r"\$\Co}.thickness")


def test_a_junction_without_a_current_has_no_state_and_no_log_axis():
    table = product(F__exchange=[0.5, 1], phase=PHASES)
    axis = panel(sfmpi.plot(junctions(table, 1 - table["F.exchange"] - 1e-17)), "critical current")
    assert (axis.get_yscale(), axis.get_legend_handles_labels()[1]) == ("linear", ["0 state"])


def test_one_junction_shows_its_ground_state():
    (axis,) = sfmpi.plot(junctions(product(phase=PHASES), np.full(len(PHASES), -0.2))).axes
    assert curve(axis, "ground state at 180°: a π state").tolist() == [[180, 0]]


def with_floor(table, floor):
    """Give a table as a run does: below the floor, the currents are 0, the error is the floor and there is no state."""
    is_faint = table["critical_current"] < floor
    zeros = {key: np.where(is_faint, 0, table[key]) for key in ("current", "critical_current", "icrn")}
    error = np.where(is_faint, floor, 1e-3 * table["critical_current"])
    return table | zeros | {"ground_phase": np.where(is_faint, np.nan, table["ground_phase"]), "current_error": error}


def test_a_current_below_rounding_is_an_upper_limit_on_the_log_axis():
    table = product(F__thickness=[0.0, 1, 2, 3], phase=PHASES, gap=[1.4], fermi_wavenumber=[1.0])
    table = real_columns(with_floor(junctions(table, (-1e-5) ** table["F.thickness"]), 1e-13))
    unit = table["critical_current_A_per_um2"][0]
    _, axis, product_axis = sfmpi.plot(table).axes
    assert axis.get_yscale() == product_axis.get_yscale() == "log"
    np.testing.assert_allclose(curve(axis, "0 state"), [[0, unit], [2, 1e-10 * unit]])  # faint, but known
    np.testing.assert_allclose(curve(axis, "π state"), [[1, 1e-5 * unit]])
    np.testing.assert_allclose(curve(axis, "upper limit"), [[3, 1e-13 * unit]])
    assert 0 < axis.get_ylim()[0] < 1e-13 * unit
    edge = next(line for line in product_axis.lines if line.get_label() == "below rounding")
    assert edge.get_transform().transform(edge.get_xydata())[0, 1] == pytest.approx(product_axis.bbox.y0)


def test_a_current_below_rounding_has_no_state_in_a_map_or_alone():
    table = product(F__thickness=[0.0, 1, 2], temperature=[0.1, 0.2, 0.3], phase=PHASES)
    mapped = sfmpi.plot(with_floor(junctions(table, 1e-9 ** table["F.thickness"]), 1e-13)).axes[3]
    assert mapped.get_legend_handles_labels()[1] == ["0 state", "below rounding"]
    assert curve(mapped, "below rounding")[:, 0].tolist() == [2, 2, 2]
    (alone,) = sfmpi.plot(with_floor(junctions(product(phase=PHASES), np.full(len(PHASES), -1e-15)), 1e-13)).axes
    assert alone.get_legend_handles_labels()[1] == ["$I_c$ < 1e-13"]


def test_a_failed_point_does_not_hide_the_states_of_the_others():
    table = product(F__thickness=[0.0, 1, 2], phase=PHASES)
    axis = panel(sfmpi.plot(junctions(table, np.repeat([1, np.nan, -0.5], len(PHASES)))), "critical current")
    assert axis.get_legend_handles_labels()[1] == ["0 state", "π state"]


def test_the_mean_gap_leaves_out_the_link_and_the_depths_of_a_bulk():
    layers = {"A__thickness": [np.inf], "A__phase": [0], "B__thickness": [np.inf], "B__phase": [0]}
    table = product(temperature=[0.1, 0.2], **layers, coherence_length=[2.0], z=[-9, -2, 0, 5, 7, 14])
    table |= {"delta": np.tile([9, 1, 1, -3, -3, 9], 2), "layer": np.tile(list("AAABBB"), 2)}
    assert panel(sfmpi.plot(table), "mean |Δ| within").lines[0].get_ydata().tolist() == [2, 2]


@pytest.mark.parametrize(
    "table", [{}, {"bias": [0, 1], "forward": [1]}, {"x": [1]}, {"critical_temperature": []}, {"critical_current": [1]}]
)
def test_what_is_no_table_is_refused(table):
    with pytest.raises(sfmpi.InputError, match="table"):
        sfmpi.plot(table)
