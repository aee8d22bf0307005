"""The local density of states and the magnetisation."""

import numpy as np
import pytest

import sfmpi


@pytest.fixture(scope="module")
def local():
    result = sfmpi.solve(sfmpi.Junction(mismatch=0.8, exchange=0.4), sfmpi.Settings(method="transfer"), bias=0)
    return sfmpi.ldos(result, z=[-750, -300, 10, 100, 750, 1200]).ldos


def test_deep_in_s_it_is_the_smeared_bcs_form(local):
    angle = np.linspace(0, 2.5, 4000)
    peaks = sum(np.exp(-(((local.energy[:, None] - s * np.cosh(angle)) / local.smearing) ** 2) / 2) for s in (1, -1))
    bcs = np.trapezoid(np.cosh(angle) * peaks, angle) / (local.smearing * np.sqrt(2 * np.pi))
    for density in (local.up, local.down):
        np.testing.assert_allclose(density[-1], bcs, rtol=0.02, atol=1e-3)


def test_deep_in_f_it_is_that_of_free_electrons(local):
    for spin, density in ((1, local.up), (-1, local.down)):
        free = np.sqrt(0.8 * (1 + 0.4 * spin) + local.energy * 2 / (50 * np.pi))
        np.testing.assert_allclose(density[:2], [free, free], rtol=0.005)


def test_states_inside_the_gap_fade_away_from_the_interface(local):
    near, further, deep = (local.up + local.down)[2:5, len(local.energy) // 2] / 2
    assert near > 0.5 > further > 0.05 > 0.002 > deep


def test_the_magnetisation_is_that_of_the_bands_in_f_and_dies_out_in_s(local):
    assert local.magnetisation[0] == pytest.approx((1.12**1.5 - 0.48**1.5) / 2, rel=1e-3)
    assert abs(local.magnetisation[2]) > 1e-4 > 1e-5 > abs(local.magnetisation[-2])


def test_bad_arguments_are_named_together(small):
    with pytest.raises(sfmpi.InputError, match=r"(?s)smearing.*z must"):
        sfmpi.ldos(small, z=[np.nan], smearing=0)
