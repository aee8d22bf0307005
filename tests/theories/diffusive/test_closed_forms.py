"""The non-linear solver against what is known in closed form."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import digamma

import sfmpi
from sfmpi.model.materials import BOLTZMANN
from sfmpi.theories.diffusive.usadel.algebra import Frames
from sfmpi.theories.diffusive.usadel.equation import Medium, Usadel
from tests.theories.diffusive.stacks import (
    LEAD,
    MAGNET,
    METAL,
    METAL_DIFFUSION,
    NB,
    RESERVOIR,
    STEP,
    currents,
    gap_of_nb,
    stack,
    theory,
)

pytestmark = pytest.mark.filterwarnings("ignore::sfmpi.AccuracyWarning")

NO_CUT_OFF = {"debye": 1e4}
GAP = gap_of_nb(0)


def matsubara(kelvin, count=200_000):
    return np.pi * BOLTZMANN * kelvin * (2 * np.arange(count) + 1)


@pytest.mark.parametrize("kelvin", [0.1, 4, 8])
def test_a_tunnel_junction_is_ambegaokar_and_baratoffs(kelvin):
    table = sfmpi.josephson(stack(NB, NB | {"resistance_before": 1e6}, temperature=kelvin), phase=[30])
    gap = gap_of_nb(kelvin)
    product = np.pi / 2 * gap * np.tanh(gap / (2 * BOLTZMANN * kelvin))
    assert table["icrn_mV"][0] == pytest.approx(product, rel=1e-4)
    assert table["current_A_per_um2"][0] == pytest.approx(product / 2 * 1e-6, rel=1e-4)  # R is 1000 Ω µm²


@pytest.mark.parametrize("kelvin", [0.2, 4])
def test_a_short_link_is_kulik_and_omelyanchuks(kelvin):
    phases = np.array([40, 115, 170, 179])
    link = {"thickness": 0.5, "resistivity": 1e4, "diffusion": 1e4}
    found = currents(stack(RESERVOIR, link, RESERVOIR, temperature=kelvin), phases) * 1e4 * 10 * 0.5 / 1e3

    gap = gap_of_nb(kelvin)
    half = np.radians(phases)[:, None] / 2
    root = np.hypot(gap * np.cos(half), matsubara(kelvin))
    terms = gap * np.cos(half) / root * np.arctan(gap * np.sin(half) / root)
    assert found == pytest.approx(4 * np.pi * BOLTZMANN * kelvin * terms.sum(axis=1), rel=2e-3)


def test_a_long_link_carries_10_82_thouless_energies():
    length = 2000
    strong = RESERVOIR | {"critical_temperature": 200, "debye": 100}
    slow = {"thickness": length, "resistivity": 1e3, "diffusion": 100}
    table = sfmpi.josephson(stack(strong, slow, strong, temperature=0.001), STEP, phase=[90])
    assert table["icrn_mV"][0] / (6582.12 / length**2) == pytest.approx(10.82, abs=0.02)


def test_a_long_link_has_a_minigap_of_3_12_thouless_energies():
    length = 1000
    thouless = METAL_DIFFUSION / length**2
    junction = stack(RESERVOIR, METAL | {"thickness": length}, RESERVOIR, temperature=1)
    chain = theory(junction).chain
    gaps = [np.full(len(elements.z), 1e6 * thouless) for elements in chain.superconductors]
    equation = Usadel(Medium(chain, has_phases=False), gaps, [0, 0])
    g = Frames(equation.algebra, equation.solved(thouless * (1e-6 - 1j * np.array([3.1, 3.125])))).g
    below, above = chain.sampled(g, np.array([length / 2]))[:, 0, 0].real
    assert 0 < below < 1e-4
    assert above > 0.1


def test_a_diffusive_contact_is_artemenkos():
    wire = {"thickness": 0.5, "resistivity": 1e4, "diffusion": 1e4}
    ratios = np.array([0.05, 0.3, 0.7, 0.95, 1.05, 1.5, 3])
    contact = stack(LEAD, wire, RESERVOIR, temperature=0.002, broadening=0)
    found = sfmpi.solve(contact, STEP, bias=[f"{x * GAP} mV" for x in ratios]).conductance
    expected = np.log(np.abs((1 + ratios) / (1 - ratios))) / 2 * np.maximum(ratios, 1 / ratios)
    assert found.normal_state == pytest.approx(1e6 / (1e4 * 10 * 0.5))
    assert found.values / found.normal_state == pytest.approx(expected, abs=1e-3)


def test_a_tunnel_contact_measures_the_smeared_density_of_states_and_its_current_is_the_integral():
    kelvin = 1.5
    bias = np.linspace(-1, 3, 401)
    contact = stack(LEAD, NB | {"resistance_before": 1e6}, temperature=kelvin, broadening=0.02)
    found = sfmpi.solve(contact, bias="-1:3:401 mV").conductance

    energy = np.linspace(-6, 8, 14001)
    frequency = 0.02 - 1j * energy
    density = (frequency / np.sqrt(frequency**2 + gap_of_nb(kelvin) ** 2)).real
    kernel = np.cosh((energy - bias[:, None]) / (2 * BOLTZMANN * kelvin)) ** -2
    assert found.values / found.normal_state == pytest.approx(kernel @ density / kernel.sum(axis=1), abs=3e-4)
    slopes = np.gradient(found.current, 1e-3 * bias)
    assert slopes[1:-1] == pytest.approx(found.values[1:-1], abs=1e-3 * found.normal_state)
    assert found.current[100] == pytest.approx(0, abs=1e-15)


@pytest.mark.parametrize("thickness", [30, 90, 120, 157, 160])
def test_a_faint_current_is_accurate_relative_to_itself(thickness):
    """Behind barriers the equation is linear in the magnet. The currents span 13 decades."""
    barrier = {"resistance_before": 1e5}
    table = sfmpi.josephson(
        stack(NB, MAGNET | barrier | {"thickness": thickness}, NB | barrier, temperature=4), STEP, phase=[90]
    )
    frequencies = matsubara(4, 2000)
    number = np.sqrt(2 * (frequencies + 11.2j) / METAL_DIFFUSION)
    pairs = gap_of_nb(4) ** 2 / (frequencies**2 + gap_of_nb(4) ** 2)
    across = 2 * np.exp(-number * thickness) / (number * (1 - np.exp(-2 * number * thickness)))
    expected = 1e3 * 2 * np.pi * BOLTZMANN * 4 * 600 / 1e8**2 * (pairs * across.real).sum()
    assert table["current_A_per_um2"][0] == pytest.approx(expected, rel=3e-3, abs=0)
    assert abs(table["current_A_per_um2"][0] - expected) < table["current_error_A_per_um2"][0] + 1e-4 * abs(expected)


@pytest.mark.parametrize("thickness", [{"thickness": 2}, {}], ids=["film", "bulk"])
@pytest.mark.parametrize(("splitting", "superconducts"), [(0.70, True), (0.715, False)])
def test_a_cold_spin_split_superconductor_jumps_to_normal_at_clogstons_limit(thickness, splitting, superconducts):
    gap = gap_of_nb(0, 1e4)
    film = NB | NO_CUT_OFF | thickness | {"exchange_energy": splitting * gap}
    layers = (
        [film] if thickness else [METAL | {"thickness": 1, "resistance_before": 0}, film | {"resistance_before": 1e6}]
    )
    result = sfmpi.solve(stack(*layers, temperature=0.085))
    assert result.pair_potential.delta == pytest.approx(gap * superconducts, abs=1e-3)
    if thickness:
        assert any("first order" in text for text in result.warnings)
        assert result.free_energy == pytest.approx(-2 * (1 - 2 * splitting**2) * superconducts, abs=0.01)


def test_a_warm_spin_split_film_loses_its_gap_continuously():
    """At 0.7 T_c, above the tricritical 0.56, Δ² falls in a straight line to where the normal state is stable."""
    share = 0.7
    scale = 2 * np.pi * BOLTZMANN * 8.5 * share
    limit = brentq(lambda h: np.log(share) + digamma(0.5 + 1j * h / scale).real - digamma(0.5), 0, 1)
    squares = []
    for ratio in (0.996, 0.998, 1.002):
        film = NB | NO_CUT_OFF | {"thickness": 1, "exchange_energy": ratio * limit}
        result = sfmpi.solve(stack(film, temperature=8.5 * share))
        assert not any("first order" in text for text in result.warnings)
        squares.append(result.pair_potential.delta[0] ** 2)
    assert squares[0] == pytest.approx(2 * squares[1], rel=0.03)
    assert squares[1] > 0 == squares[2]


def test_spin_flips_lower_the_gap_of_a_bulk_as_abrikosov_and_gorkov_found():
    """At T = 0, ln(Δ/Δ0) = -πΓ/4Δ, where Γ = 3ħD/4l²."""
    dirty = NB | NO_CUT_OFF | {"spin_flip_length": 30, "resistance_before": 1e6}
    result = sfmpi.solve(stack(METAL | {"thickness": 1}, dirty, temperature=0.05))
    rate = 0.75 * 65.8212 * 4.56 / 30**2
    unbroken = gap_of_nb(0, 1e4)
    gap = brentq(lambda x: np.log(x / unbroken) + np.pi * rate / (4 * x), rate, unbroken)
    assert result.pair_potential.delta == pytest.approx(gap, rel=1e-3)


def test_the_free_energy_of_a_cold_film_is_its_thickness():
    result = sfmpi.solve(stack(NB | NO_CUT_OFF | {"thickness": 7}, temperature=0.1))
    assert result.free_energy == pytest.approx(-7, rel=2e-3)


@pytest.mark.parametrize("kelvin", [0.3, 4, 8])
def test_the_depairing_current_is_the_most_that_a_uniform_flow_carries(kelvin):
    """With Γ = ħDq²/2: Δ cos θ = (ω + Γ cos θ) sin θ, and j = (2πT/eρ) q Σ sin²θ."""
    frequencies = matsubara(kelvin, 3000)
    heat = 2 * np.pi * BOLTZMANN * kelvin
    diffusion = 65.8212 * 4.56
    unbroken = gap_of_nb(kelvin, 1e4)

    def sines(gap, rate):
        theta = np.arctan2(gap, frequencies)
        for _ in range(60):
            theta = np.arctan2(gap, frequencies + rate * np.cos(theta))
        return np.sin(theta)

    def carried(rate):
        balance = (1 / np.hypot(frequencies, unbroken)).sum()
        gap = brentq(lambda x: sines(x, rate).sum() / x - balance, 1e-3, unbroken, xtol=1e-4)
        return 1e3 * heat / 75 * np.sqrt(2 * rate / diffusion) * (sines(gap, rate) ** 2).sum()

    best = 0.24 * gap_of_nb(0) * (1 - (kelvin / 8.5) ** 2)
    expected = max(carried(share * best) for share in (0.55, 0.7, 0.85, 1))
    solver = theory(stack(NB | NO_CUT_OFF | {"thickness": 5}, temperature=kelvin))
    assert solver.depairing_current(np.array([unbroken])) == pytest.approx(expected, rel=0.05)


def test_a_warm_contact_loses_no_weight_in_the_sharp_peak_of_a_gap_with_spin_flips():
    """Abrikosov and Gor'kov's ω/Δ = u (1 - ζ/√(1 + u²)), with N = Re u/√(1 + u²). Its edge lies below Δ."""
    kelvin = 6
    gap = gap_of_nb(kelvin)
    contact = stack(LEAD, NB | {"resistance_before": 1e6, "spin_flip_length": 700}, temperature=kelvin)
    found = sfmpi.solve(contact, STEP, bias="0:2:5 mV").conductance

    energy = np.linspace(-9, 11, 40001)
    frequency = (contact.broadening - 1j * energy) / gap
    u = frequency
    for _ in range(40):
        u = frequency + 0.75 * 65.8212 * 4.56 / 700**2 / gap * u / np.sqrt(1 + u**2)
    kernel = np.cosh((energy - found.bias[:, None]) / (2 * BOLTZMANN * kelvin)) ** -2
    expected = kernel @ (u / np.sqrt(1 + u**2)).real / kernel.sum(axis=1)
    assert found.values == pytest.approx(expected * found.normal_state, abs=found.error)
    assert found.error < 1e-3 * found.normal_state
