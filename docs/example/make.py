"""Write the two synthetic spectra beside this file. It takes a minute: python docs/example/make.py"""

from pathlib import Path

import numpy as np

import sfmpi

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
