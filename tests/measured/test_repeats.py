"""A spectrum keeps the sweeps that were averaged, in its own scale, since they show its noise."""

from dataclasses import replace

import numpy as np
import pytest

from sfmpi.measured.spectrum import Spectrum, independent_half, inverted
from tests.measured.measuring import CURRENT, G, V, conductance, read, table

NOISE = 1e-3 * np.random.default_rng(3).normal(size=(3, V.size))
SWEEPS = G * (1 + NOISE)


def stacked(header, bias, signals):
    return table(header, np.tile(bias, len(signals)), np.ravel(signals))


def test_the_repeats_are_the_sweeps_of_the_file(tmp_path):
    spectrum = read(tmp_path, stacked("V (mV),G", V, SWEEPS))
    assert spectrum.repeats == pytest.approx(SWEEPS, rel=1e-9)
    assert inverted(spectrum).repeats == pytest.approx(1 / SWEEPS, rel=2e-5)
    assert spectrum.window == 0


@pytest.mark.parametrize(
    "options",
    [
        {"bias_range": (-2, 3)},
        {"scale_signal": 3, "scale_bias": -1},
        {"quantity": "resistance"},
        {"series_ohm": 4},
        {"background": Spectrum(V, 2 + V / 5)},
        {"symmetrise": True},
    ],
    ids=str,
)
def test_each_repeat_is_what_its_sweep_alone_gives(tmp_path, options):
    content = stacked("V (mV),G", V, SWEEPS)
    alone = [read(tmp_path, content, sweep=number, **options).conductance for number in (1, 2, 3)]
    assert read(tmp_path, content, **options).repeats == pytest.approx(np.array(alone), rel=2e-5)


def test_a_loop_from_zero_passes_each_bias_twice(tmp_path):
    bias = np.concatenate([V[100:], V[-2::-1], V[1:101]])
    noisy = conductance(bias) + np.random.default_rng(0).normal(0, 1e-4, bias.size)
    spectrum = read(tmp_path, table("V (mV),G", bias, noisy), symmetrise=True)
    assert np.isnan(spectrum.repeats).sum(axis=1).tolist() == [0, 2]
    assert independent_half(spectrum).repeats.shape == (2, 101)


def test_slopes_have_repeats_and_a_window(tmp_path):
    spectrum = read(tmp_path, stacked("V (mV),I (mA)", V, CURRENT + NOISE / 10))
    assert spectrum.repeats.shape == (3, spectrum.bias_mv.size)
    assert f"{spectrum.window} rows" in "".join(spectrum.notes)


def test_one_sweep_copies_and_another_conductance_have_no_repeats(tmp_path):
    assert read(tmp_path, table("V (mV),G", V, G)).repeats is None
    assert read(tmp_path, stacked("V (mV),G", V, [G, G])).repeats is None
    spectrum = read(tmp_path, stacked("V (mV),G", V, SWEEPS))
    assert replace(spectrum, name="other").repeats is not None
    assert replace(spectrum, conductance=2 * spectrum.conductance).repeats is None
    assert replace(spectrum, bias_mv=V[:9], conductance=G[:9]).repeats is None
