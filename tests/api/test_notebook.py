"""Sweeps, figures, summaries and progress from Python."""

import io
import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import sfmpi
from tests.common import DATA, STEP_BY_TRANSFER, stack_of

ROUGH = replace(STEP_BY_TRANSFER, angle_tolerance=0.003)
JUNCTION = sfmpi.Junction(coherence_length=20)

pytestmark = pytest.mark.filterwarnings("ignore::sfmpi.AccuracyWarning")


def test_a_sweep_returns_the_table_of_load_and_solves_no_point_twice(tmp_path, cli):
    table = sfmpi.sweep(JUNCTION, {"barrier": np.array([0, 0.5])}, ROUGH, bias=[0, 2], output=tmp_path / "s")
    alone = sfmpi.solve(replace(JUNCTION, barrier=0.5), ROUGH, bias=[0, 2])
    np.testing.assert_array_equal(table["angular"][table["barrier"] == 0.5], alone.conductance.angular)
    np.testing.assert_equal(table, sfmpi.load(tmp_path / "s"))
    written = (tmp_path / "s/barrier=0.h5").stat().st_mtime_ns
    assert len(sfmpi.sweep(JUNCTION, {"barrier": range(2)}, ROUGH, bias=[0, 2], output=tmp_path / "s")["bias"]) == 6
    assert (tmp_path / "s/barrier=0.h5").stat().st_mtime_ns == written
    flags = ["--coherence-length", 20, "--profile", "step", "--method", "transfer", "--angle-tolerance", 0.003]
    assert "2 skipped" in cli(*flags, "--bias", 0, 2, "--barrier", 0, 1, "-o", "s", "--resume").stdout
    with pytest.raises(sfmpi.InputError, match=r"exchange is 0.2 there.*force=True"):
        sfmpi.sweep(replace(JUNCTION, exchange=0), {"barrier": [0, 1]}, ROUGH, bias=[0, 2], output=tmp_path / "s")


def test_a_sweep_can_grow_one_value_at_a_time(tmp_path):
    for barrier in (0, 1):
        table = sfmpi.sweep(JUNCTION.stack, {"1.barrier": [barrier]}, ROUGH, bias=0, output=tmp_path)
    assert list(table["F.barrier"]) == [0, 1]


def test_a_sweep_with_no_lead_gives_the_table_of_its_profiles():
    table = sfmpi.sweep(stack_of(30), {"1.thickness": [30, 40]}, ROUGH)
    assert table["z"].max() == 40
    assert panels(sfmpi.plot(table))[0][1:3] == (r"$\Delta/\Delta_0$", 3)  # two points, and the line at zero


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"barier": [0]}, "did you mean barrier"),
        ({"barrier": []}, "no values"),
        ([1], "must map"),
        ({"barrier": [-1]}, "between"),
    ],
)
def test_a_bad_sweep_is_refused(values, cause):
    with pytest.raises(sfmpi.InputError, match=cause):
        sfmpi.sweep(JUNCTION, values)


def panels(figure):
    """Return the x label, the y label, the number of lines and whether there is a map, of each panel."""
    assert isinstance(figure, Figure)
    assert figure._repr_png_().startswith(b"\x89PNG")
    return [(x.get_xlabel(), x.get_ylabel(), len(x.lines), bool(x.collections)) for x in figure.axes if x.get_title()]


def made_up(biases, **values):
    grids = np.meshgrid(*values.values(), biases, indexing="ij")
    table = {key: grid.ravel() for key, grid in zip([*values, "bias"], grids, strict=True)}
    return table | {"forward": np.cos(sum(table.values()))}


def test_a_sweep_is_drawn_against_what_was_swept():
    stack = stack_of({"exchange": 0.5}, {"name": "free", "thickness": 3, "exchange": 0.3}, None)
    table = sfmpi.sweep(stack, {"free.angle": "0:180:3"}, ROUGH, bias=[0, 0.5])
    figure = sfmpi.plot(table, average="angular")
    assert panels(figure) == [(r"$\theta_{\mathrm{free}}$ (degrees)", "$G$ ($e^2/h$)", 2, False)]
    np.testing.assert_array_equal(figure.axes[0].lines[1].get_ydata(), table["angular"][table["bias"] == 0.5])


def test_many_biases_or_two_parameters_get_maps_and_no_curve_is_dropped():
    cuts, mapped, curves = panels(figure := sfmpi.plot(made_up(np.linspace(0, 2, 21), barrier=np.arange(12.0))))
    assert (cuts[0], mapped[:2], mapped[3], curves[2]) == ("$H_B$", ("$H_B$", r"$eV/\Delta_0$"), True, 12)
    assert figure.axes[2].get_legend() is None
    assert "$H_B$" in [axis.get_ylabel() for axis in figure.axes[3:]]  # its colour bar
    found = panels(sfmpi.plot(made_up([0], barrier=np.arange(5.0), exchange=[0, 0.2, 0.4])))
    assert [panel[1:] for panel in found] == [("$G$ ($e^2/h$)", 3, False), ("$I$", 0, True)]


def test_a_semi_infinite_layer_is_drawn_as_a_level():
    figure = sfmpi.plot({"F.thickness": [2, 4, np.inf], "critical_temperature": [0.5, 0.4, 0.3]})
    assert list(figure.axes[0].lines[-1].get_ydata()) == [0.3, 0.3]


@pytest.mark.slow
def test_results_spectra_and_fits_are_drawn(small):
    overview = sfmpi.plot(small)
    assert len(panels(overview)) == 6
    assert [text.get_text() for text in overview.axes[3].texts] == ["F", "S"]
    spectrum = sfmpi.read_spectrum(DATA / "fits/ballistic.csv")
    assert len(panels(sfmpi.plot(spectrum))) == 2
    found = sfmpi.fit(spectrum, superconductor="Nb", kelvin=1.5, model="ballistic")
    assert len(sfmpi.plot(found).axes) >= 4
    assert len(repr(found).splitlines()) < 15
    with pytest.raises(sfmpi.InputError, match="cannot plot a Junction"):
        sfmpi.plot(JUNCTION)


def test_a_result_prints_as_a_short_summary(small):
    assert len(str(small).splitlines()) < 15
    assert f"{small.conductance.forward[1]:.4f}" in repr(small)


def test_progress_shows_in_a_notebook_and_not_in_a_log(monkeypatch, capsys):
    sfmpi.solve(JUNCTION, ROUGH, bias=0)
    assert not capsys.readouterr().err
    monkeypatch.setattr("sys.stderr", cell := type("OutStream", (io.StringIO,), {"__module__": "ipykernel.iostream"})())
    sfmpi.solve(
        JUNCTION, sfmpi.Settings(accuracy="draft", channels=10, method="transfer", angle_tolerance=0.003), bias=0
    )
    sfmpi.sweep(JUNCTION, {"barrier": [0, 1]}, ROUGH, bias=0)
    assert "iteration  2" in cell.getvalue()
    assert "2 of 2: barrier=1" in cell.getvalue()


@pytest.mark.slow
def test_the_example_notebook_runs_and_stores_no_output(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(Path(__file__).parents[2] / "docs/example", tmp_path / "example"))
    notebook = json.loads(Path("tour.ipynb").read_text())
    names, shown = {}, []
    for cell in (cell for cell in notebook["cells"] if cell["cell_type"] == "code"):
        assert (cell["outputs"], cell["execution_count"]) == ([], None)
        *statements, last = "".join(cell["source"]).splitlines()
        exec("\n".join(statements), names)
        shown.append(eval(last, names))  # what the cell shows
    assert sum(len(panels(x)) > 0 for x in shown if isinstance(x, Figure)) == 3
    assert shown[-1].axes[0].lines  # the fit
    assert names["found"].parameters["CuNi.exchange_energy"].value == pytest.approx(15, abs=0.3)
    assert sorted(set(names["currents"]["ground_phase"])) == [0, 180]
    assert names["transitions"]["critical_temperature_K"].argmax() == 0  # the bare film
