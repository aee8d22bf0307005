"""Files that a release misread or refused, others of their kinds, and tunnel spectra."""

from pathlib import Path

import numpy as np
import pytest

from sfmpi.errors import InputError
from sfmpi.measured.curves.integrals import running_integral
from sfmpi.measured.maps import sweeps_of
from sfmpi.measured.reader import read_spectrum
from tests.measured.measuring import CURRENT, G, V, miss, read, said, table, tabs

DATA = Path(__file__).parents[1] / "data"
FORMS = DATA / "more-forms"
NOISE = np.random.default_rng(5).normal(size=(3, V.size))


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("external-lockin.dat", {}),
        ("external-lockin.dat", {"columns": (1, 3)}),
        ("setting-named-resist.VERT", {"columns": (2, 4), "unit": "mV"}),
        ("numbered-columns.txt", {}),
        *((f"spectrum.{suffix}", {}) for suffix in ("mat", "nc", "npz", "json")),
    ],
)
def test_each_sample_gives_the_expected_curve(name, options):
    bias, expected = np.loadtxt(DATA / "forms" / "expected.csv", delimiter=",", skiprows=1).T
    spectrum = read_spectrum(FORMS / name, **options)
    assert spectrum.bias_mv == pytest.approx(np.linspace(-6, 6, 121))
    ratio = spectrum.conductance / np.interp(spectrum.bias_mv, bias, expected)
    assert ratio / ratio[0] == pytest.approx(1, abs=0.002)
    assert "warning" not in said(spectrum)
    assert ("follows the slope" in said(spectrum)) == name.startswith("external")


@pytest.mark.parametrize("name", ["wide-underscore.csv", "map-mk.csv"])
def test_each_sample_of_a_map_gives_its_temperatures(name):
    assert [sweep.kelvin for sweep in sweeps_of(FORMS / name, repeats_apart=True)] == [2, 4.2, 6.5]


def test_noise_that_grows_with_the_current_sets_the_smoothing():
    expected = np.loadtxt(FORMS / "iv-noise-grows-expected.csv", delimiter=",", skiprows=1).T
    spectrum = read_spectrum(FORMS / "iv-noise-grows.csv")
    assert np.std(spectrum.conductance - np.interp(spectrum.bias_mv, *expected)) < 0.05
    assert "warning" not in said(spectrum)


@pytest.mark.parametrize("slope", [3 * G, 1e-3 / G], ids=["dI/dV", "dV/dI"])
@pytest.mark.parametrize("noise", [0, 3e-3])
def test_an_unnamed_channel_that_follows_the_slope_is_the_signal(tmp_path, slope, noise):
    header = "Bias (mV),Aux 1 (V),Current (mA),Aux 2 (V),Aux 3 (V)"
    spectrum = read(tmp_path, table(header, V, 1 + NOISE[1] / 100, CURRENT + noise * NOISE[0], slope, NOISE[2]))
    assert miss(spectrum) < 1e-8


@pytest.mark.parametrize(
    "channel",
    [1 + NOISE[1] / 100, G + 0.03, G - 0.03, G**2, V**2, CURRENT, np.gradient(G), (CURRENT + 1e-12) / (V + 1e-11)],
)
def test_a_channel_that_is_not_the_slope_is_passed_over(tmp_path, channel):
    assert miss(read(tmp_path, table("Bias (mV),Current (mA),Aux (V)", V, CURRENT, channel))) < 2e-3


@pytest.mark.parametrize("remark", ["GainResist=1e6", "Contact resistance: 12 Ohm", "R_N = 1.2 kΩ", "Rs (Ohm)\t3"])
def test_a_setting_says_nothing_of_the_signal(tmp_path, remark):
    assert miss(read(tmp_path, table(f"# {remark}\n#", V, G))) < 1e-8


@pytest.mark.parametrize("remark", ["Resistance at T = 4.2 K", "dV/dI: 2 sweeps", "ylabel=resistance"])
def test_a_remark_on_the_signal_is_still_asked_about(tmp_path, remark):
    with pytest.raises(InputError, match="suggests dV/dI"):
        read(tmp_path, table(f"# {remark}\n#", V, 1 / G))


@pytest.mark.parametrize(
    "header",
    [
        *(
            "\n".join(form.format(n + first, name) for n, name in enumerate(["dV/dI (Ohm)", "bias (V)", "T (K)"]))
            for form in ("# {}: {}", "% Column {} = {}", "#[{}] {}", "{}. {}", "# col {} {}", "# {}) {}", "# {}\t{}")
            for first in (0, 1)
        ),
        "# Columns: 1: dV/dI (Ohm), 2: bias (V), 3: T (K)",
        "# Run 7\n# dV/dI (Ohm)\n# bias (V)\n# T (K)",
        "# 1: dV/dI (Ohm)\n# 2: bias (V)\n# 3: T (K)\n# taken on Monday",
        "# 1. set the current\n# 2. wait\n# 3. sweep\ndV/dI (Ohm)\tbias (V)\tT (K)",
    ],
)
def test_names_may_be_listed(tmp_path, header):
    assert miss(read(tmp_path, tabs(header, 1 / G, V / 1e3, 4.2)), absolute=True) < 1e-8


def dynes(mv, gap, broadening):
    energy = mv + 1j * broadening
    return abs((energy / np.sqrt(energy**2 - gap**2)).real)


BIAS = np.linspace(-1.5, 1.5, 301)
SPIN_SPLIT = 0.8 * dynes(BIAS - 0.12, 0.36, 0.02) + 0.2 * dynes(BIAS + 0.12, 0.36, 0.02)
# States within the gap, seen with a superconducting tip, are followed by a negative G.
WITH_TIP = dynes(BIAS, 1.0, 0.02) + 60 * (0.5 - abs(BIAS)) * np.exp(-(((abs(BIAS) - 0.5) / 0.12) ** 2))
TUNNEL = {"spin-split": SPIN_SPLIT, "hard gap": dynes(BIAS, 1.1, 1e-9).clip(0, 5).round(2), "tip": WITH_TIP}


@pytest.mark.parametrize("header", ["Bias (mV),dI/dV", ""])
@pytest.mark.parametrize("noise", [0, 0.05])
@pytest.mark.parametrize("name", TUNNEL)
def test_a_tunnel_spectrum_raises_no_alarm(tmp_path, name, noise, header):
    signal = TUNNEL[name] + np.random.default_rng(0).normal(0, noise, BIAS.size)
    spectrum = read(tmp_path, table(header, BIAS, signal))
    assert spectrum.conductance == pytest.approx(signal)
    assert "warning" not in said(spectrum)


@pytest.mark.parametrize("rows", [801, 4001])
@pytest.mark.parametrize("gap", [0.4, 1.35])
@pytest.mark.parametrize("law", ["gain", "shot", "range"])
def test_any_law_of_the_noise_is_smoothed(tmp_path, rows, gap, law):
    bias = np.linspace(-2, 2, rows)
    current = running_integral(bias, dynes(bias, gap, 0.06))
    current -= current[rows // 2]
    noise = {"gain": 0.004 * abs(current), "shot": 0.002 * abs(current) ** 0.5, "range": 0.003 * (abs(current) > 0.5)}
    spectrum = read(tmp_path, table("V (mV),I (mA)", bias, np.random.default_rng(1).normal(current, noise[law])))
    assert np.std(spectrum.conductance - dynes(spectrum.bias_mv, gap, 0.06)) < 0.07


@pytest.mark.parametrize("name", TUNNEL)
def test_a_clean_tunnel_current_is_not_smoothed(tmp_path, name):
    spectrum = read(
        tmp_path, table("V (mV),I (mA)", BIAS, running_integral(BIAS, TUNNEL[name]) - TUNNEL[name].sum() / 200)
    )
    assert spectrum.conductance == pytest.approx((TUNNEL[name][1:] + TUNNEL[name][:-1]) / 2, abs=1e-6)
    assert "warning" not in said(spectrum)


@pytest.mark.parametrize(
    ("signal", "cause"), [(-SPIN_SPLIT, "invert"), (SPIN_SPLIT - 0.4, "offset"), (SPIN_SPLIT + BIAS, "phase")]
)
def test_a_negative_conductance_that_no_contact_gives_warns(tmp_path, signal, cause):
    [warning] = [note for note in read(tmp_path, table("V (mV),G", BIAS, signal)).notes if "G is negative" in note]
    assert warning.startswith("warning") and cause in warning
