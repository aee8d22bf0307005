"""Cutting a map into its sweeps."""

import numpy as np
import pytest

import sfmpi
from sfmpi.measured.maps import sweeps_of
from tests.measured.measuring import said, table

BIAS = np.linspace(-5, 5, 41)


def written(path, header, blocks):
    np.savetxt(path, np.vstack([np.column_stack(np.broadcast_arrays(*x)) for x in blocks]), "%.6g", ",", header=header)
    return path


def levels(path):
    """Each sweep's temperature, its settings, and the level of its G, which tells what was read."""
    sweeps = sweeps_of(path, repeats_apart=True)
    spectra = [sfmpi.read_spectrum(path, **sweep.selection) for sweep in sweeps]
    return [
        (x.kelvin, *x.settings.values(), round(s.conductance.mean(), 6)) for x, s in zip(sweeps, spectra, strict=True)
    ]


@pytest.mark.parametrize(
    ("header", "blocks", "expected"),
    [
        ("B (T),T (mK),V (mV),G", [(b, 300, BIAS, 1 + b) for b in (0, 0.5)], [(0.3, 0, 1), (0.3, 0.5, 1.5)]),
        (
            "T (K),V (mV),G",
            [(t, BIAS[::way], t) for t in (2, 3) for way in (1, -1)],
            [(2, 2), (3, 3)],
        ),
        (
            "B (T),V (mV),G",
            [(b, BIAS, g) for b, g in ((0, 1), (1, 2), (0, 3))],
            [(None, 0, 1), (None, 1, 2), (None, 0, 3)],
        ),
        ("Temp,V (mV),G", [(t + 1e-3 * BIAS, BIAS, t) for t in (2, 3)], [(2, 2), (3, 3)]),
        ("Field (mT),V (mV),G", [((5, 10), v, (1, 2)) for v in BIAS], [(None, 5, 1), (None, 10, 2)]),
        ("V (mV),G", [(BIAS, 1), (BIAS, 2)], [(None, 1), (None, 2)]),
        ("V (mV),G 500 mK,G 2K", [(BIAS, 1, 2)], [(0.5, 1), (2, 2)]),
        ("V (mV),G -1T 4p2K,G 0.5T-10K", [(BIAS, 1, 2)], [(4.2, -1, 1), (10, 0.5, 2)]),
        ("Theta,V (mV),G", [(a, BIAS, a) for a in (2, 3)], [(None, 2, 2), (None, 3, 3)]),
    ],
    ids=["set", "up and down", "field loop", "readings", "inner loop", "unlabelled", "wide", "wide with p", "angle"],
)
def test_a_map_is_cut_into_its_sweeps(tmp_path, header, blocks, expected):
    assert levels(written(tmp_path / "map.csv", header, blocks)) == expected


def wide(tmp_path, headings):
    path = tmp_path / "wide.txt"
    columns = [BIAS, *(1 + n + 0.01 * BIAS**2 for n in range(len(headings)))]
    np.savetxt(path, np.transpose(columns), "%.6g", "\t", header="\t".join(["Bias (mV)", *headings]), encoding="utf-8")
    return sweeps_of(path, repeats_apart=True)


WARMING = [2, 4.2, 6.5]


@pytest.mark.parametrize(
    ("headings", "kelvins"),
    [
        *(
            ("|".join(form.format(*digits) for digits in ("20", "42", "65")), WARMING)
            for form in (
                *("G_{}_{}K", "G {}-{}K", "G_{}K{}", "G {},{}00 mK", "G {}.{}00 mK", "G_{}{}00mk", "G{}p{}K"),
                *("{},{} K", "G ({}.{} Kelvin)", "G_{}_{}_K", "G_{}pt{}K", "G T={}.{}", "G T(K)={}.{}", "G {}·{} K"),
                *("G {} {}K", "G_T{}_{}k", "Ch1_{}.{}K", "G_3_{}.{}K", "G {}.{}e3 mK", "G {}.{}°K", "G_0T{}.{}K"),
                *("G Tc=9K T={}.{}K", "G 10 kOhm {}.{}K", "G {}.{} [K]", "G {},{}00 K", "G_{}d{}K"),
            )
        ),
        ("G 500 mK|G 1.2K|G -4K", [0.5, 1.2, 4]),
        ("G_0_3K|G_0_6K|G_1_2K", [0.3, 0.6, 1.2]),
        ("G_T1_5K|G_T4_2K", [1.5, 4.2]),
        ("G 300.000 mK|G 50.000 mK", [0.3, 0.05]),
        ("G .3K|G 10K", [0.3, 10]),
        ("Ch1_4K|Ch2_6K", [4, 6]),
        ("run_7_2K|run_8_3K", [2, 3]),
        ("G_20240105_4K|G_20240106_2K", [4, 2]),
        ("G_1K5|G_4K2|G_10K", [1.5, 4.2, 10]),
    ],
)
def test_a_temperature_in_a_heading_is_read(tmp_path, headings, kelvins):
    sweeps = wide(tmp_path, headings.split("|"))
    assert [sweep.kelvin for sweep in sweeps] == kelvins
    assert not any(sweep.doubt for sweep in sweeps)


@pytest.mark.parametrize(
    "headings",
    [
        *("G_1_2K|G_2_4K", "G_1_5K|G_4_2K", "G1_5K|G4_2K", "G 1-5K|G 4-2K", "G_4K1|G_4K2", "G_2K1|G_4K2"),
        *("G 4.2-4.5K|G 6.0-6.5K", "G_10k|G_20k", "G 2K/10K|G 4K/10K", "G 1 500 mK|G 2 500 mK", "G_T1|G_T2"),
        *("G T=50|G T=300", "G 12,500 mK|G 15,000 mK", "G 1.2.3K|G 2.3.4K", "G_4200K|G_6500K", "G_1_300mK|G_2_600mK"),
    ],
)
def test_a_temperature_that_can_be_read_in_two_ways_is_left_to_the_user(tmp_path, headings):
    sweeps = wide(tmp_path, headings.split("|"))
    assert [(sweep.kelvin, sweep.doubt) for sweep in sweeps] == [(None, heading) for heading in headings.split("|")]


@pytest.mark.parametrize(
    ("headings", "teslas"),
    [
        ("G_0_0T|G_0_5T|G_1_0T", [0, 0.5, 1]),
        ("G -200 mT|G 0 T|G 1.5T", [-0.2, 0, 1.5]),
        ("G_m0p5T|G_0p5T|G_neg1T", [-0.5, 0.5, -1]),
        ("G-0.5T|G0T|G0.5T", [-0.5, 0, 0.5]),
        ("G-0.5T|G-1T", [0.5, 1]),
        ("H=500 Oe|H=2kOe|B=100 G", [0.05, 0.2, 0.01]),
        ("B=-0,2T|B=+1 tesla", [-0.2, 1]),
        ("G 1,000 Oe|G_1_5T", [None, None]),
        ("Ch1 T 4K|Ch2 T=5K|G_3_T_6K", [None, None, None]),
    ],
)
def test_a_field_in_a_heading_is_read_right_or_not_at_all(tmp_path, headings, teslas):
    sweeps = wide(tmp_path, headings.split("|"))
    assert [sweep.tesla for sweep in sweeps] == teslas
    assert len({name for sweep in sweeps for name in sweep.settings}) <= 1


def stacked(tmp_path, names, *values):
    blocks = [(*np.atleast_1d(own), BIAS, 1 + n) for n, own in enumerate(values)]
    return sweeps_of(written(tmp_path / "map.csv", f"{names},V (mV),G", blocks), repeats_apart=True)


@pytest.mark.parametrize(
    "name",
    [
        *("T [mk]", "T (millikelvin)", "T_mK", "TmK", "T/mK", "Temp in mK", "temperature_mk_set", "T (MK)"),
        *("Temp. [mK] (sample)", "MXC (mK)", "T (m K)", "SampleTemp_mK"),
    ],
)
def test_a_column_in_millikelvin(tmp_path, name):
    assert [sweep.kelvin for sweep in stacked(tmp_path, name, 300, 4200)] == [0.3, 4.2]


@pytest.mark.parametrize(
    "name", ["T (Kelvin)", "T [k]", "T", "TEMP", "Tsample", "T_K", "kelvin", "Temperatur/K", "t (K)", "sample_T"]
)
def test_a_column_in_kelvin(tmp_path, name):
    assert [sweep.kelvin for sweep in stacked(tmp_path, name, 0.3, 4.2)] == [0.3, 4.2]


@pytest.mark.parametrize(
    ("names", "values"),
    [
        ("Temp", (50, 300)),
        ("T (mK)", (500, 4.2)),
        ("T (10 mK)", (3, 42)),
        ("T x100 (K)", (30, 420)),
        ("Temperature (°C)", (-271, -269)),
        ("T/Tc", (0.2, 0.5)),
        ("T1 (K),T2 (K)", ((2, 40), (4, 41))),
    ],
)
def test_a_column_of_doubtful_temperatures_is_left_to_the_user(tmp_path, names, values):
    assert all(sweep.kelvin is None and sweep.doubt for sweep in stacked(tmp_path, names, *values))


@pytest.mark.parametrize("name", ["Tc (K)", "T (Ohm)", "T (s)", "Time", "dT (K)", "template", "R (k)", "B_T", "T (T)"])
def test_other_columns_are_no_temperature(tmp_path, name):
    assert [(sweep.kelvin, sweep.doubt) for sweep in stacked(tmp_path, name, 2, 4)] == [(None, "")] * 2


def test_the_samples_thermometer_and_the_field_are_found_among_others(tmp_path):
    names = "T_still (K),T_4K (K),T_mc (mK),T_sample (K),B (mT)"
    sweeps = stacked(tmp_path, names, (0.9, 3.9, 20, 0.1, -50), (0.9, 3.9, 200, 0.3, 50))
    assert [(sweep.kelvin, sweep.tesla) for sweep in sweeps] == [(0.1, -0.05), (0.3, 0.05)]


@pytest.mark.parametrize("labels", [("300 mK", "1.2 K"), ("300mk, B = 0 T", "1,200 mK, B = 0 T"), ("0p3K", "1K2")])
def test_the_unit_of_a_setting_above_each_block_counts(tmp_path, labels):
    path = tmp_path / "blocks.csv"
    path.write_text("".join(table(f"# T = {label}\nV (mV),G", BIAS, 1 + n) for n, label in enumerate(labels)))
    assert [(kelvin, level) for kelvin, *_, level in levels(path)] == [(0.3, 1), (1.2, 2)]


def test_a_mark_between_thousands_is_not_taken_for_a_decimal_one_in_silence(tmp_path):
    path = tmp_path / "thousands.txt"
    path.write_text("V (mV)\tG\tT (mK)\n" + table("", BIAS, 1.5, separator="\t").replace("\n", "\t4,200\n"))
    assert "warning: in column 3 'T (mK)', the decimal mark is ambiguous" in said(sfmpi.read_spectrum(path))
    assert [sweep.kelvin for sweep in sweeps_of(path, repeats_apart=True)] == [None]
    assert [sweep.kelvin for sweep in sweeps_of(path, repeats_apart=True, decimal="point")] == [4.2]


def test_a_column_of_text_may_give_the_temperatures(tmp_path):
    path = tmp_path / "labels.csv"
    blocks = [table("", BIAS, g).replace("\n", f",{label}\n") for g, label in ((1, "300 mK"), (2, "4.2 K"))]
    path.write_text("V (mV),G,T\n" + "".join(blocks))
    assert levels(path) == [(0.3, 1), (4.2, 2)]
    assert "warning: column 3 'T' is '300 mK', '4.2 K'" in said(sfmpi.read_spectrum(path))


@pytest.mark.parametrize("header", ["V_2K,G_2K,V_4K,G_4K", "V (mV),G 2K,V (mV),G 4K"])
def test_each_column_of_a_wide_map_may_have_its_own_bias(tmp_path, header):
    path = written(tmp_path / "pairs.csv", header, [(BIAS, 1, BIAS / 2, 2)])
    assert levels(path) == [(2, 1), (4, 2)]
    assert sweeps_of(path, repeats_apart=True)[1].selection == {"columns": [3, 4]}
