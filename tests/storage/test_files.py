"""Result files: their layout, reading them back, exporting them, and files that are not results."""

import csv
import io
import os
import shutil
import struct
import subprocess
import sys

import h5py
import numpy as np
import pytest
import xarray

import sfmpi
from sfmpi.storage import checkpoint, files, tables
from tests.common import (
    AVERAGES,
    DATA,
    SMALL_FLAGS,
    STEP,
    all_curves,
    assert_named_axes,
    assert_same_file,
    contents,
    stack_of,
)


def test_the_fixed_names_are_there_and_every_dataset_has_units(finished):
    found = contents(finished)
    assert (found["@format_version"], found["@mismatch"], found["@debye"]) == (4, 0.5, 0.1)
    assert found["pair_potential/z"][0] == 0
    assert found["pair_potential/delta"][-1] == pytest.approx(1, abs=0.002)
    assert all(f"{name}@units" in found for name in found if "@" not in name)
    g = 1 + found["channels/andreev"] - found["channels/normal"]
    columns = np.abs(found["channels/energy"] - found["conductance/bias"][:, None]).argmin(axis=1)
    summed = np.einsum("cas,cse->ae", found["channels/weight"], g[..., columns])
    np.testing.assert_allclose(summed, [found[f"conductance/{average}"] for average in AVERAGES], atol=1e-12)


@pytest.mark.filterwarnings("ignore::sfmpi.AccuracyWarning")
def test_loading_and_saving_loses_nothing_and_never_overwrites_unasked(finished, tmp_path):
    result = sfmpi.load(finished)
    sfmpi.save(result, tmp_path / "copy.h5")
    assert_same_file(finished, tmp_path / "copy.h5", tolerance=0)
    with pytest.raises(sfmpi.InputError, match="exists"):
        sfmpi.save(result, tmp_path / "copy.h5")


@pytest.mark.filterwarnings("ignore::sfmpi.AccuracyWarning")
def test_format_1_still_opens_whole():
    result = sfmpi.load(DATA / "format-1.h5")
    again = sfmpi.conductance(result, result.conductance.bias)
    assert any("looser" in warning for warning in result.warnings)
    np.testing.assert_allclose(all_curves(again), all_curves(result.conductance), atol=1e-6)
    assert result.ldos.up.shape == (len(result.ldos.z), len(result.ldos.energy))


FORMAT_1_FLAGS = (
    "--coherence-length 5 --accuracy draft --exchange 0 --ring-widths 40 40 --angle-tolerance 0.1 --bias 0 2"
)


@pytest.mark.filterwarnings("ignore::sfmpi.AccuracyWarning")
def test_format_1_loses_nothing_when_saved_again(tmp_path):
    sfmpi.save(sfmpi.load(DATA / "format-1.h5"), tmp_path / "new.h5")
    old, new = contents(DATA / "format-1.h5"), contents(tmp_path / "new.h5")
    for name in old.keys() - {key for key in old if key.endswith(("_version", "@axes"))}:
        np.testing.assert_array_equal(new[name], old[name], err_msg=name)
    again = sfmpi.conductance(sfmpi.load(tmp_path / "new.h5"), old["conductance/bias"])
    np.testing.assert_allclose(again.angular, old["conductance/angular"], atol=1e-6)


def test_a_checkpoint_of_format_1_still_resumes(cli, tmp_path):
    """It goes on from the stored Δ(Z), and ends where a fresh run does."""
    with h5py.File(DATA / "format-1.checkpoint") as file:
        stored, residuals = file["delta"][()], file["residuals"][()]
    np.testing.assert_array_equal(checkpoint.read(DATA / "format-1.checkpoint")[1].delta, stored)
    shutil.copy(DATA / "format-1.checkpoint", files.checkpoint_of(tmp_path / "sfmpi.h5"))
    assert "iteration  1" not in cli(*FORMAT_1_FLAGS.split(), "--resume").stdout
    cli(*FORMAT_1_FLAGS.split(), "-o", "fresh.h5")
    resumed, fresh = (contents(tmp_path / name) for name in ("sfmpi.h5", "fresh.h5"))
    np.testing.assert_array_equal(resumed["convergence/residual"][: len(residuals)], residuals)
    np.testing.assert_allclose(resumed["pair_potential/delta"], fresh["pair_potential/delta"], atol=1e-3)


@pytest.mark.filterwarnings("ignore::sfmpi.AccuracyWarning")
def test_a_sweep_of_format_1_opens_resumes_and_extends(cli, tmp_path):
    folder = shutil.copytree(DATA / "format-1-sweep", tmp_path / "sweep")
    assert list(sfmpi.load(folder)["barrier"]) == [0, 0, 0.5, 0.5]
    log = cli(*FORMAT_1_FLAGS.split(), "--method", "transfer", "--barrier", 0, 0.5, 1, 2, "--resume").stdout
    assert "2 done, 2 skipped" in log
    assert (folder / "barrier=0.h5").read_bytes() == (DATA / "format-1-sweep/barrier=0.h5").read_bytes()
    assert (np.diff(sfmpi.load(folder)["forward"][::2]) < 0).all()


@pytest.mark.filterwarnings("ignore::sfmpi.AccuracyWarning")
def test_format_2_opens_whole_and_resumes(cli, tmp_path, monkeypatch):
    result, stored = sfmpi.load(DATA / "format-2.h5"), contents(DATA / "format-2.h5")
    assert [layer.angle for layer in result.stack.layers] == [0, 0, 60]
    np.testing.assert_array_equal(result.ldos.triplet_x, stored["ldos/triplet_x"])
    np.testing.assert_array_equal(
        result.nonlocal_conductance.holes.up.forward, stored["conductance/nonlocal/holes/up/forward"]
    )
    refined = all_curves(sfmpi.conductance(result, [0, 2]))
    np.testing.assert_allclose(refined, all_curves(result.conductance), atol=result.quadrature_error)
    # The file's own panels.
    monkeypatch.setattr("sfmpi.numerics.quadrature.Panels.divisible", lambda _, marked, *limits: np.zeros_like(marked))
    np.testing.assert_allclose(all_curves(sfmpi.conductance(result, [0, 2])), all_curves(result.conductance), atol=1e-6)
    shutil.copy(DATA / "format-2.checkpoint", files.checkpoint_of(tmp_path / "sfmpi.h5"))
    assert "iteration  1" not in cli(DATA / "format-2.toml", "--resume").stdout
    shutil.copy(DATA / "format-2-tc.csv", tmp_path / "tc.csv")
    cli("tc", DATA / "format-2.toml", "--resume")
    kept, old = (sfmpi.load(path)["critical_temperature"] for path in (tmp_path / "tc.csv", DATA / "format-2-tc.csv"))
    np.testing.assert_array_equal(kept, old)  # it was not solved again, which would give other digits


@pytest.mark.filterwarnings("ignore::sfmpi.AccuracyWarning")
def test_xarray_names_every_axis_of_every_group(finished, tmp_path):
    forward = xarray.open_dataset(finished, engine="h5netcdf", group="conductance")["forward"]
    assert forward.sel(bias=0.5) == contents(finished)["conductance/forward"][1]
    sfmpi.save(sfmpi.load(DATA / "format-2.h5"), tmp_path / "stack.h5")
    sfmpi.save(sfmpi.solve(stack_of(30), STEP), tmp_path / "closed.h5")
    for path in (finished, tmp_path / "stack.h5", tmp_path / "closed.h5"):
        assert_named_axes(path)
    channels = xarray.open_dataset(tmp_path / "stack.h5", engine="h5netcdf", group="channels")
    assert channels["weight"].sel(average="normal", spin=1).sum() == pytest.approx(0.65)


def test_export_and_new_biases_agree_with_the_file(cli, finished, tmp_path):
    exported = cli("export", finished)
    assert "looser than normal" in exported.stderr
    rows = list(csv.DictReader(io.StringIO(exported.stdout)))
    stored = contents(finished)["conductance/angular"]
    np.testing.assert_allclose([float(row["angular"]) for row in rows], stored, atol=1e-10)
    assert f"{stored[1]:.4f}" in cli("conductance", finished, "--bias", "-0.5", "0.5", "-o", "new.h5").stdout
    assert contents(tmp_path / "new.h5")["conductance/angular"][1] == pytest.approx(stored[1], abs=1e-10)


def test_text_in_a_csv_stays_text():
    assert tables.as_csv({"name": ["=1+1", "a,b"], "x": [-1.0, 2.0]}) == 'name,x\n\'=1+1,-1\n"a,b",2\n'


def test_files_that_are_not_results_are_named_for_what_they_are(finished, tmp_path):
    (tmp_path / "text").write_text("V,G\n")
    (tmp_path / "cut").write_bytes(finished.read_bytes()[:20_000])
    h5py.File(tmp_path / "foreign", "w").close()
    shutil.copy(DATA / "format-1.checkpoint", tmp_path / "unfinished")
    (tmp_path / "empty").mkdir()
    with h5py.File(shutil.copy(finished, tmp_path / "newer"), "r+") as file:
        file.attrs["format_version"] = 99
    causes = {
        "text": "not an HDF5 file",
        "cut": "truncated",
        "foreign": "not an sfmpi result",
        "unfinished": "checkpoint",
        "newer": "upgrade sfmpi",
        "empty": "no finished",
        "absent": "does not exist",
    }
    for name, cause in causes.items():
        with pytest.raises(sfmpi.InputError, match=cause):
            sfmpi.load(tmp_path / name)


def test_heavy_libraries_load_only_when_used(tmp_path):
    def loaded(code):
        script = f"import sys; {code}; print(*sys.modules)"
        done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, check=True)
        return set(done.stdout.split())

    run = loaded(f"from sfmpi.__main__ import main; sys.argv[1:] = {SMALL_FLAGS}; main()")
    assert "sfmpi.studies.point" in run
    assert not run & {"matplotlib", "scipy.optimize", "scipy.interpolate", "scipy.special", "tqdm"}
    assert "mpi4py" not in loaded("import sfmpi; sfmpi.solve(settings=sfmpi.Settings(profile='step'), bias=0)")


@pytest.mark.filterwarnings("ignore::sfmpi.AccuracyWarning")
@pytest.mark.parametrize("mode", [0o600, 0o664], ids=oct)
def test_a_rewritten_result_keeps_its_permissions_also_through_a_link(finished, tmp_path, mode):
    path = tmp_path / "result.h5"
    shutil.copy(finished, path)
    path.chmod(mode)
    owners = (12, 34) if os.geteuid() == 0 else (os.geteuid(), os.getgroups()[-1])
    os.chown(path, *owners)
    (tmp_path / "link.h5").symlink_to(path)
    files.partial_path(path).touch(0o400)
    before = path.stat()
    sfmpi.save(sfmpi.load(path), tmp_path / "link.h5", force=True)
    after = path.stat()
    assert after.st_ino != before.st_ino
    assert (after.st_mode, after.st_uid, after.st_gid) == (before.st_mode, *owners)


def test_a_rewritten_file_keeps_its_access_list(tmp_path):
    # Linux's encoding of user::rw-, user:12:r--, group::---, mask::r--, other::---
    entries = [(1, 6, -1), (2, 4, 12), (4, 0, -1), (16, 4, -1), (32, 0, -1)]
    acl = struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *entry) for entry in entries)
    path = tmp_path / "shared.csv"
    path.touch()
    try:
        os.setxattr(path, "system.posix_acl_access", acl)
    except (AttributeError, OSError):
        pytest.skip("no access lists here")
    files.write_whole(path, b"new")
    assert os.getxattr(path, "system.posix_acl_access") == acl


@pytest.mark.parametrize(
    ("name", "first"),
    [("format-3.h5", ["bias", "bias_mV"]), ("zero-pi-1.2.csv", ["F.thickness", "F.thickness_nm", "phase"])],
)
def test_a_short_export_begins_with_what_varies_and_keeps_every_result(cli, name, first):
    whole, short = (list(csv.DictReader(cli("export", DATA / name, *x).stdout.splitlines())) for x in ([], ["--short"]))
    assert list(short[0])[: len(first)] == first
    assert short == [{key: row[key] for key in short[0]} for row in whole]
    assert all(len({row[key] for row in whole}) == 1 for key in whole[0].keys() - short[0].keys())


@pytest.mark.filterwarnings("ignore::sfmpi.AccuracyWarning")
def test_a_table_of_supercurrents_exports_one_row_for_each_point(cli):
    whole = sfmpi.load(DATA / "zero-pi-1.2.csv")
    done = cli("export", DATA / "zero-pi-1.2.csv", "--table", "critical-current", "--short")
    rows = list(csv.DictReader(done.stdout.splitlines()))
    first = whole["phase"] == whole["phase"][0]
    assert not first.all()
    assert [float(row["critical_current"]) for row in rows] == pytest.approx(whole["critical_current"][first])
    assert not {"phase", "current"} & set(rows[0])
    for other in ("format-4-tc.csv", "format-4.h5"):
        assert "critical-current" in cli("export", DATA / other, "--table", "critical-current", status=2).stderr
