"""Fits of stacks with the real solvers. tests/data/tables is synthetic, from an independent solver."""

import json
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

import sfmpi
from sfmpi.fitting.tables import memory
from tests.common import assert_drawn, mpirun, stack_of
from tests.fitting.tables import samples
from tests.fitting.tables.samples import FLIP, IC, TABLES, TC, H, R, covers, fit

FIELD = [TABLES / "upper-critical-field.toml", TABLES / "upper-critical-field.csv"]
FIELD += ["--x", "perpendicular_field", "--y", "critical_temperature", "--free", "Nb.diffusion"]
CASES = {
    "tc-thickness": (TC, {H: (14, 0.09), R: (0.9, 0.007), "dead_layer": (0.6, 0.011)}),
    "ic-thickness": (IC, {H: (30, 0.22), FLIP: (3, 0.043), "area": (4, 0.18)}),
    "upper-critical-field": (
        TC | {"x": "perpendicular_field"},
        {"Nb.diffusion": (2.6, 0.008), "Nb.critical_temperature": (7.6, 0.008)},
    ),
}
"""For each key, the truth and the standard error of a separate fit."""


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_the_laboratories_tables_give_their_truth_and_their_errors(cli, tmp_path, name):
    axes, truth = CASES[name]
    words = [TABLES / f"{name}.toml", TABLES / f"{name}.csv", "--x", axes["x"], "--y", axes["y"]]
    free = [key for key in truth if key != "area"]
    done = cli("fit-stack", *words, "--free", *free, "--json", "f.json", "--plot", "f.png", "--toml", "f.toml")
    found = json.loads((tmp_path / "f.json").read_text())
    assert done.stdout.startswith("The fit is adequate")
    assert found["adequate"]
    assert np.shape(found["correlation"]) == (len(truth), len(truth))
    for key, (value, error) in truth.items():
        estimate = found["parameters"][key]
        assert estimate["low"] < value < estimate["high"]
        assert estimate["high"] - estimate["low"] == pytest.approx(2 * 1.96 * error, rel=1 / 3)
    assert_drawn(tmp_path / "f.png")
    assert not list(tmp_path.glob("*checkpoint*"))

    is_current = axes["y"] == "critical_current"
    cli("josephson" if is_current else "tc", "f.toml", "-o", "again.csv", *["--phase", 90] * is_current)
    table = np.genfromtxt(tmp_path / "again.csv", delimiter=",", names=True)
    again = table["critical_current_A_per_um2" if is_current else "critical_temperature_K"]
    area = found["parameters"]["area"]["value"] if is_current else 1
    assert area * again == pytest.approx(found["tables"][0]["model"], rel=1e-6)


@pytest.mark.slow
def test_an_oscillation_without_exchange_is_not_adequate_and_the_first_line_says_so(cli, tmp_path):
    words = [TABLES / "tc-thickness.toml", TABLES / "tc-thickness.csv", "--x", TC["x"], "--y", TC["y"]]
    done = cli("fit-stack", *words, "--fix", f"{H}=0", "--free", R, "--json", "f.json")
    assert done.stdout.startswith("The fit is not adequate")
    assert "should not be quoted" in done.stderr
    assert not json.loads((tmp_path / "f.json").read_text())["adequate"]


@pytest.mark.slow
def test_a_reentrant_bilayer_is_fitted_through_its_upper_bounds():
    thicknesses = [0, 1, 1.5, 2, 3, 4, 5, 6, 8, 10, 14, 20]
    truth = samples.bilayer(exchange_energy="14 meV", resistance_before="0.3 fohm m^2")
    exact = samples.critical_temperatures(truth, thicknesses)
    noisy = np.random.default_rng(0).normal(exact, 0.02)
    entries = ["<1.4" if kelvin < 1.4 else f"{kelvin:.3f}" for kelvin in noisy]
    assert "<1.4" in entries[3:-3]
    found = fit(samples.bilayer(), {"d (Å)": 10 * np.array(thicknesses), "Tc (K)": entries}, free=[H, R], **TC)
    assert found.adequate
    assert covers(found.parameters[H], 14)
    assert covers(found.parameters[R], 0.3)


@pytest.mark.slow
def test_any_number_of_ranks_gives_the_same(cli, tmp_path):
    alone = cli("fit-stack", *FIELD, "--json", "one.json")
    shared = cli("fit-stack", *FIELD, "--json", "three.json", launcher=mpirun(3))
    assert shared.stdout == alone.stdout
    assert (tmp_path / "one.json").read_text() == (tmp_path / "three.json").read_text()


@pytest.mark.slow
def test_a_stopped_command_goes_on(cli, tmp_path):
    words = ["fit-stack", *map(str, FIELD), "Nb.critical_temperature", "--json", "f.json"]
    with subprocess.Popen([sys.executable, "-m", "sfmpi", *words], cwd=tmp_path, stderr=subprocess.PIPE) as process:
        next(line for line in process.stderr if b"finding the minima" in line)
        time.sleep(0.1)
        process.send_signal(signal.SIGTERM)
        assert b"run the command again" in process.stderr.read()
    assert not (tmp_path / "f.json").exists()
    assert "going on from" in cli(*words).stderr
    assert [path.name for path in tmp_path.iterdir()] == ["f.json"]


@pytest.mark.slow
def test_a_clean_stack_is_fitted_in_the_models_units_and_tells_its_cost_first(tmp_path, monkeypatch):
    def bilayer(exchange):
        return stack_of({"name": "F", "thickness": 5, "exchange": exchange}, 30)

    thicknesses = [2.0, 4.0, 7.0, 12.0]
    table = samples.quietly(sfmpi.critical_temperature, bilayer(0.15), values={"F.thickness": thicknesses})
    data = {"F.thickness": thicknesses, "critical_temperature": table["critical_temperature"]}
    heard = []
    options = {"x": "F.thickness", "y": TC["y"], "bounds": {"F.exchange": (0.1, 0.2)}, "starts": 1}
    options |= {"checkpoint": tmp_path / "c.json", "progress": lambda text, _: heard.append(text)}
    found = fit(bilayer(0.12), data, **options)
    assert "of one core" in heard[0]
    assert found.parameters["F.exchange"].value == pytest.approx(0.15, abs=1e-3)

    monkeypatch.setattr(memory, "predict", None)  # so all must come from the checkpoint
    assert fit(bilayer(0.12), data, **options).as_dict() == found.as_dict()


def test_the_models_warnings_are_repeated():
    """With so large an exchange energy, Usadel's equation does not hold."""
    stack = samples.bilayer(exchange_energy="900 meV")
    thicknesses = [0.2, 0.4, 0.8, 2]
    data = {"d (nm)": thicknesses, "Tc (K)": samples.critical_temperatures(stack, thicknesses)}
    with pytest.warns(sfmpi.AccuracyWarning, match="Usadel"):
        found = sfmpi.fit_stack(stack, data, bounds={R: "1.5:2.5 fohm m^2"}, starts=1, **TC)
    assert found.parameters[R].value == pytest.approx(2, rel=1e-3)
