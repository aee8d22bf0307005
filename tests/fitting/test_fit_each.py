"""Fitting every file, or every sweep of a map, apart."""

import csv
import json

import numpy as np
import pytest
from matplotlib.image import imread

import sfmpi
from sfmpi.storage import files
from tests.common import mpirun
from tests.fitting.contacts import bcs, laboratory_curve
from tests.measured.test_maps import written

pytestmark = pytest.mark.filterwarnings("ignore::sfmpi.AccuracyWarning")

BIAS = np.linspace(-5, 5, 41)
GAP_ALONE = {"superconductor": "Nb", "model": "ballistic", "starts": 4, "fix": {"polarisation": 0, "smearing": 0}}
GAP_ALONE |= {"rivals": False}


def measured(seed=0, **truth):
    curve = laboratory_curve(BIAS, **{"polarisation": 0, "barrier": 0.7, "broadening": 0.05, "step": 4e-3} | truth)
    return np.random.default_rng(seed).normal(curve, 0.002)


def test_a_warming_contact_gives_its_gaps_and_bad_sweeps_do_not_end_it(tmp_path):
    blocks = [(kelvin, BIAS, measured(kelvin=min(kelvin, 9))) for kelvin in (2, 4, 7, 10)]
    blocks[1][2][5] = np.nan
    path = written(tmp_path / "map.csv", "T (K),V (mV),G", blocks)
    with pytest.warns(sfmpi.AccuracyWarning, match="2 to 10 K, which are used in place of kelvin"):
        table = sfmpi.fit(path, each=True, kelvin=2, **GAP_ALONE)
    cold, broken, warm, normal = table.rows
    for row in (cold, warm):
        assert row["gap_at_temperature_low"] < 1.42 * bcs(row["kelvin"] / 9.26) < row["gap_at_temperature_high"]
    assert "no usable number" in broken["error"]
    assert "T_c" in normal["error"]
    assert (
        table.fits[0]["shared"]
        == sfmpi.fit(sfmpi.read_spectrum(path, where="T=2"), kelvin=2, **GAP_ALONE).as_dict()["shared"]
    )
    assert json.dumps(table.as_dict(), allow_nan=False)
    assert sfmpi.plot(table).axes[0].get_xlabel() == "temperature (K)"


@pytest.mark.slow
def test_the_command_follows_a_fine_step_and_replaces_only_its_own_files(cli, tmp_path):
    path = written(tmp_path / "map.csv", "B (T),V (mV),G", [(b, BIAS, measured()) for b in (1, 1.01)])
    assert sfmpi.plot(sfmpi.fit(path, each=True, kelvin=1.5, **GAP_ALONE)).axes[0].get_xlabel() == "B (T)"
    words = ["fit", path, "--each", "--superconductor", "Nb", "--kelvin", 1.5, "--model", "ballistic", "--starts", 1]
    words += ["--fix", "polarisation=0", "smearing=0", "broadening=0", "--no-rivals"]
    cli(*words, "--json", "ours.json")
    files.check_json(tmp_path / "ours.json")
    mine = '{"rows": [], "fits": [{"gap": 1}]}'
    for flag, name in (("--json", "a.json"), ("--csv", "a.csv"), ("--plot", "a.png")):
        (tmp_path / name).write_text(mine)
        cli(*words, flag, name, status=2)
        assert (tmp_path / name).read_text() == mine


def test_a_gap_is_followed_below_its_usual_bound():
    [row] = sfmpi.fit([sfmpi.Spectrum(BIAS, measured(gap=0.3))], each=True, kelvin=1.5, **GAP_ALONE).rows
    assert row["gap_low"] < 0.3 < row["gap_high"] < 0.3 * 1.53


def test_a_request_that_fails_for_all_is_refused_once():
    spectra = [sfmpi.Spectrum(BIAS, measured(seed)) for seed in (0, 1)]
    with pytest.raises(sfmpi.InputError, match=r"^unknown parameter 'lek'; did you mean leak\? \(choose from .*\)$"):
        sfmpi.fit(spectra, each=True, kelvin=1.5, free="lek", **GAP_ALONE)
    with pytest.raises(sfmpi.InputError, match="give kelvin"):
        sfmpi.fit(spectra, each=True, **GAP_ALONE)
    with pytest.raises(sfmpi.InputError, match="not a keyword"):
        sfmpi.fit("map.csv", each=True, reading={"units": "V"}, **GAP_ALONE)


@pytest.mark.slow
def test_the_command_writes_one_table_alike_on_any_number_of_ranks(cli, tmp_path):
    truths = {"=strong.csv": {"polarisation": 0.7, "barrier": 0.1}, "leaky.csv": {"leak": 0.4}}
    for name, truth in truths.items():
        written(tmp_path / name, "V (mV),G", [(BIAS, measured(**truth))])
    words = ["fit", "--each", *truths, "absent.csv", "--superconductor", "Nb", "--kelvin", 1.5, "--model", "ballistic"]
    alone = cli(*words, "--csv", "one.csv", "--json", "one.json", "--plot", "one.png")
    assert cli(*words, "--csv", "two.csv", launcher=mpirun(2)).stdout == alone.stdout
    assert (tmp_path / "one.csv").read_text() == (tmp_path / "two.csv").read_text()
    strong, leaky, absent = csv.DictReader((tmp_path / "one.csv").read_text().splitlines())
    assert (strong["spectrum"], float(strong["polarisation"])) == ("'=strong.csv", pytest.approx(0.7, abs=0.02))
    assert (leaky["polarisation"], leaky["polarisation_low"], "leaky" in leaky["rivals"]) == ("nan", "0", True)
    assert "cannot be read" in absent["error"]
    assert "absent.csv: not fitted" in alone.stderr
    assert [bool(one) for one in json.loads((tmp_path / "one.json").read_text())["fits"]] == [True, True, False]
    assert imread(tmp_path / "one.png").std() > 0.05


def test_a_temperature_that_can_be_read_in_two_ways_is_asked_about(tmp_path):
    path = tmp_path / "wide.txt"
    columns = np.column_stack([BIAS, measured(kelvin=2), measured(kelvin=4.2)])
    np.savetxt(path, columns, delimiter="\t", header="V (mV)\tG_1_2K\tG_2_4K", comments="")
    with pytest.raises(sfmpi.InputError, match=r"several ways\. Give that of each of the 2 sweeps"):
        sfmpi.fit(path, each=True, **GAP_ALONE)
    assert "2 K is assumed" in sfmpi.fit(path, each=True, kelvin=2, **GAP_ALONE).warnings[0]
    table = sfmpi.fit(path, each=True, kelvin=[2, 4.2], **GAP_ALONE)
    assert [row["kelvin"] for row in table.rows] == [2, 4.2]
    assert not any("several ways" in warning for warning in table.warnings)
