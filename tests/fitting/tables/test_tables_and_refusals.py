"""How fit_stack reads a table, and what it refuses."""

import numpy as np
import pytest

import sfmpi
from tests.fitting.tables import samples
from tests.fitting.tables.samples import IC, STEP, TABLES, TC, H, R, fit

pytestmark = pytest.mark.usefixtures("toy")

NM, KELVIN = samples.toy_temperatures(np.random.default_rng(0)).values()
QUICK = {"bounds": {R: "0.5:2 fohm m^2"}, "starts": 1}


def written(folder, heading, *columns, separator=",", decimal=".", extra=()):
    rows = [separator.join(f"{x:.6g}".replace(".", decimal) for x in row) for row in zip(*columns, strict=True)]
    path = folder / "table.txt"
    path.write_text("\n".join([heading, *rows, *extra]), "utf-8")
    return path


def table_of(path, **options):
    return fit(samples.bilayer(exchange_energy="14 meV"), path, **TC | QUICK | options).tables[0]


@pytest.mark.parametrize(
    ("heading", "scales", "form"),
    [
        ("d_F_nm,Tc_K", (1, 1), {}),
        ("thickness (Å)\tTc (mK)", (10, 1e3), {"separator": "\t"}),
        ("d [Angstrom];T_c [K]", (10, 1), {"separator": ";", "decimal": ","}),
        ("# sample 7\nd,Tc\nµm,K", (1e-3, 1), {}),
        ("d/nm Tc/K", (1, 1), {"separator": " "}),
    ],
)
def test_units_and_forms(tmp_path, heading, scales, form):
    table = table_of(written(tmp_path, heading, scales[0] * NM, scales[1] * KELVIN, **form))
    assert table.x[TC["x"]] == pytest.approx(NM)
    assert table.data == pytest.approx(KELVIN, rel=1e-5)


def test_columns_in_the_other_order_are_told_apart_by_their_units(tmp_path):
    assert table_of(written(tmp_path, "Tc (K),d (nm)", KELVIN, NM)).x[TC["x"]] == pytest.approx(NM)


@pytest.mark.parametrize(("unit", "tesla"), [("Oe", 1e-4), ("G", 1e-4), ("kOe", 0.1), ("mT", 1e-3)])
def test_fields(tmp_path, unit, tesla):
    table = table_of(written(tmp_path, f"H ({unit}),Tc (K)", NM, KELVIN), x="perpendicular_field")
    assert table.x["perpendicular_field"] == pytest.approx(tesla * NM)


@pytest.mark.parametrize(("unit", "size", "has_area"), [("uA", 1e-6, True), ("kA/cm^2", 1e-5, False)])
def test_a_current_needs_an_area_and_a_density_does_not(unit, size, has_area):
    thicknesses, amperes = samples.toy_currents(np.random.default_rng(0)).values()
    data = {"d (nm)": thicknesses, f"I ({unit})": amperes / size}
    found = fit(samples.junction(), data, STEP, bounds={H: "10:40 meV"}, starts=1, **IC)
    assert found.tables[0].data == pytest.approx(amperes)
    assert ("area" in found.parameters) == has_area


def test_a_column_with_no_unit_is_asked_about_and_the_answer_works(tmp_path):
    path = written(tmp_path, "d,Tc (K)", NM, KELVIN)
    with pytest.raises(sfmpi.InputError, match=r"column 1 'd' states no unit.*units=\['nm', 'K'\]"):
        table_of(path)
    assert table_of(path, units=["nm", "K"]).x[TC["x"]] == pytest.approx(NM)


def test_a_digitised_table_with_a_repeated_row_and_a_thickness_just_below_zero(tmp_path):
    extra = [f"{NM[3]:.6g},{KELVIN[3]:.6g}", "-0.02,7.01"]
    path = written(tmp_path, "d_F_nm,Tc_K", NM, KELVIN, extra=extra)
    found = fit(samples.bilayer(exchange_energy="14 meV"), path, **TC | QUICK)
    assert found.adequate
    assert any("repeated on line 17" in note for note in found.tables[0].notes)
    assert any("line 18 is just below 0" in warning for warning in found.warnings)
    assert found.tables[0].x[TC["x"]][0] == 0


def test_zeros_and_entries_with_a_sign_are_upper_bounds(tmp_path):
    table = table_of(written(tmp_path, "d (nm),Tc (K)", NM, KELVIN, extra=["4.4,0", "4.6,<6.5", "4.8,≤ 6.4"]))
    assert table.lines[table.is_upper_bound].tolist() == [17, 18, 19]
    assert table.data[table.is_upper_bound] == pytest.approx([KELVIN.min(), 6.5, 6.4], rel=1e-5)


@pytest.mark.parametrize(
    ("row", "cause"), [("-3,5", "line 17.*negative thickness"), ("3,-5", "line 17.*negative"), ("3,n/a", "line 17")]
)
def test_a_bad_row_is_refused_by_its_line_or_skipped(tmp_path, row, cause):
    path = written(tmp_path, "d (nm),Tc (K)", NM, KELVIN, extra=[row])
    with pytest.raises(sfmpi.InputError, match=cause):
        table_of(path)
    assert len(table_of(path, skip_bad_rows=True).data) == len(NM)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"free": "CuNi.exchange_energi"}, "did you mean exchange_energy"),
        ({"free": "Cu.diffusion"}, "the layers are Nb, CuNi"),
        ({"free": "deadlayer"}, "did you mean dead_layer"),
        ({"free": "CuNi.thickness"}, "cannot be free too"),
        ({"free": "temperature"}, "plays no part"),
        ({"free": "area"}, "plays no part"),
        ({"free": "CuNi.spin_flip_length"}, "give it a first guess"),
        ({"free": f"{H},{R}"}, "different kinds"),
        ({"free": H, "fix": {H: "3 meV"}}, "both fixed and free"),
        ({"bounds": {H: "20:30 meV"}}, "starts at 8 meV, outside its bounds"),
        ({"bounds": {H: (1, 30)}}, "needs its unit"),
        ({"free": H, "y": "critical_field"}, "T_c against the field"),
        ({"free": H, "y": "critical_current"}, "no unit of critical_current"),
        ({}, "nothing is free"),
    ],
)
def test_mistakes_are_named(options, cause):
    with pytest.raises(sfmpi.InputError, match=cause):
        fit(samples.bilayer(), TABLES / "tc-thickness.csv", **TC | options)


def test_the_command_refuses_too_few_rows_and_spares_a_file_that_is_not_its_own(cli, tmp_path):
    flags = ["--x", TC["x"], "--y", TC["y"], "--free", H, R]
    stack = TABLES / "tc-thickness.toml"
    few = written(tmp_path, "d (nm),Tc (K)", NM[:3], KELVIN[:3])
    assert "too few rows" in cli("fit-stack", stack, few, *flags, status=2).stderr
    for flag, name in (("--json", "a.json"), ("--plot", "a.png"), ("--toml", "a.toml")):
        (tmp_path / name).write_text("mine")
        cli("fit-stack", stack, TABLES / "tc-thickness.csv", *flags, flag, name, status=2)
        assert (tmp_path / name).read_text() == "mine"


def test_a_checkpoint_that_is_not_one_is_left_alone(tmp_path):
    (tmp_path / "c.json").write_text("{}")
    with pytest.raises(sfmpi.InputError, match="is in the way"):
        table_of(TABLES / "tc-thickness.csv", checkpoint=tmp_path / "c.json")
    assert (tmp_path / "c.json").read_text() == "{}"
