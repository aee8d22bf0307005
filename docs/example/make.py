"""Write the synthetic data beside this file. From the top folder, in a minute: python -m docs.example.make"""

from pathlib import Path

import numpy as np

import sfmpi
from tests.fitting.contacts import laboratory_curve
from tests.fitting.tables.samples import bilayer, critical_temperatures
from tests.fitting.tunnels import tunnel_curve

GAP_MEV, KELVIN, NOISE = 1.35, 1.5, 0.001
MILLIVOLTS = np.linspace(-4, 4, 241)

rng = np.random.default_rng(1)
for name, barrier in (("a", 0.15), ("b", 0.6)):
    junction = sfmpi.Junction(mismatch=0.5, exchange=0.4, barrier=barrier, temperature=0.08617333 * KELVIN / GAP_MEV)
    result = sfmpi.solve(junction, sfmpi.Settings(accuracy="high"), bias=MILLIVOLTS / GAP_MEV)
    header = (
        f"# SYNTHETIC, not measured: mismatch 0.5, exchange 0.4, barrier {barrier}, gap {GAP_MEV} meV, {KELVIN} K,\n"
        f"# forward average, Gaussian noise of {NOISE}\nbias (mV),conductance"
    )
    table = np.column_stack([MILLIVOLTS, result.conductance.forward + rng.normal(0, NOISE, len(MILLIVOLTS))])
    np.savetxt(Path(__file__).with_name(f"synthetic-{name}.csv"), table, "%.5f", ",", header=header, comments="")

bias = np.linspace(-8, 8, 161)
for name, kelvin, polarisation, seed in (("contact", 4.2, 0.42, 2), ("cold-contact", 1.5, 0.55, 3)):
    truth = {"polarisation": polarisation, "barrier": 0.2, "gap": 1.48, "broadening": 0.03, "offset": 0.06}
    header = (
        f"# SYNTHETIC, not measured: a ballistic contact to Nb at {kelvin} K, with P {polarisation}, Z 0.2, "
        "gap 1.48 meV,\n# broadening 0.03 meV, offset 0.06 mV, G_N 50 mS, and Gaussian noise of 0.1 mS\n"
        "Bias (mV),dI/dV (mS)"
    )
    data = np.random.default_rng(seed).normal(50 * laboratory_curve(bias, kelvin=kelvin, **truth), 0.1)
    table = np.column_stack([bias, data])
    np.savetxt(Path(__file__).with_name(f"{name}.csv"), table, "%.3f", ",", header=header, comments="")

bias, rng, blocks = np.linspace(-6, 6, 61), np.random.default_rng(4), []
for kelvin in (2, 4, 5.5, 7, 8):
    curve = laboratory_curve(bias, polarisation=0, barrier=0.7, gap=1.48, broadening=0.05, kelvin=kelvin)
    blocks.append(np.column_stack([np.full(len(bias), kelvin), bias, rng.normal(50 * curve, 0.1)]))
header = (
    "# SYNTHETIC, not measured: a ballistic contact to Nb as it warms, with no magnet, Z 0.7, gap 1.48 meV,\n"
    "# broadening 0.05 meV, G_N 50 mS, and Gaussian noise of 0.1 mS\nTemperature (K),Bias (mV),dI/dV (mS)"
)
np.savetxt(Path(__file__).with_name("warming.csv"), np.vstack(blocks), "%.3f", ",", header=header, comments="")

bias = np.linspace(-1.2, 1.2, 161)
film = {"gap": 0.35, "splitting": 0.145, "spin_orbit": 0.07, "depairing": 0.015, "broadening": 0.005}
header = (
    "# SYNTHETIC, not measured: a magnet on a thin film of Al in 2.5 T at 0.3 K, with P 0.38, gap 0.35 meV, splitting\n"
    "# 0.145 meV, spin-orbit 0.07 meV, depairing 0.015 meV, broadening 0.005 meV, G_N 200 uS and noise of 1 uS\n"
    "Bias (mV),dI/dV (uS)"
)
data = np.random.default_rng(5).normal(200 * tunnel_curve(bias, kelvin=0.3, polarisation=0.38, **film), 1)
table = np.column_stack([bias, data])
np.savetxt(Path(__file__).with_name("spin-split.csv"), table, "%.3f", ",", header=header, comments="")

thicknesses = np.array([1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10, 14, 20])
sample = bilayer(exchange_energy="15 meV", resistance_before="1.1 fohm m^2")
header = (
    "# SYNTHETIC, not measured: T_c of nb-cuni.toml with h 15 meV and RA 1.1 fohm m^2, and Gaussian noise of 0.03 K\n"
    "d (nm),Tc (K)"
)
table = np.column_stack(
    [thicknesses, np.random.default_rng(6).normal(critical_temperatures(sample, thicknesses), 0.03)]
)
np.savetxt(Path(__file__).with_name("nb-cuni-tc.csv"), table, ["%g", "%.2f"], ",", header=header, comments="")
