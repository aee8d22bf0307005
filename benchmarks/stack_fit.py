"""How often the intervals of `fit-stack` cover the truth, and what a fit costs."""

import tempfile
from pathlib import Path

import numpy as np

import sfmpi
from benchmarks.harness import dense_solve, measure, report
from tests.fitting.tables import samples
from tests.fitting.tables.samples import FLIP, IC, LINKS, STEP, TABLES, TC, THICKNESSES, H, R

TABLE_COUNT = 60
_CURRENTS_EVERY = 6  # such a table takes eight times as long as one of T_c
_OFF = 3.0  # the first guess is wrong by up to this factor


def _guess(rng: np.random.Generator, truth: float) -> float:
    return truth * _OFF ** rng.uniform(-1, 1)


def _of_temperatures(rng: np.random.Generator) -> tuple[dict[str, float], sfmpi.StackFit]:
    """A bilayer with 15 thicknesses, and a scatter of 10 to 50 mK."""
    exchange = rng.uniform(8, 25)
    resistance = rng.uniform(0.9, 3)

    def stack(exchange: float, resistance: float) -> sfmpi.Stack:
        return samples.bilayer(exchange_energy=f"{exchange} meV", resistance_before=f"{resistance} fohm m^2")

    exact = samples.critical_temperatures(stack(exchange, resistance), THICKNESSES)
    data = {"d (nm)": THICKNESSES, "Tc (K)": rng.normal(exact, rng.uniform(0.01, 0.05))}
    found = samples.fit(stack(_guess(rng, exchange), _guess(rng, resistance)), data, free=[H, R], **TC)
    return {H: exchange, R: resistance}, found


def _of_currents(rng: np.random.Generator) -> tuple[dict[str, float], sfmpi.StackFit]:
    """A junction with 18 thicknesses and one to three nodes, and a scatter of 5 to 15%."""
    exchange = rng.uniform(15, 60)
    flip = rng.uniform(2.5, 8)
    area = rng.uniform(1, 100)

    def stack(exchange: float, flip: float) -> sfmpi.Stack:
        return samples.junction(exchange_energy=f"{exchange} meV", spin_flip_length=f"{flip} nm")

    exact = area * samples.critical_currents(stack(exchange, flip), LINKS)
    data = {"d (nm)": LINKS, "Ic (A)": exact * np.exp(rng.normal(0, rng.uniform(0.05, 0.15), len(LINKS)))}
    found = samples.fit(stack(_guess(rng, exchange), _guess(rng, flip)), data, STEP, free=[H, FLIP], **IC)
    return {H: exchange, FLIP: flip, "area": area}, found


def coverage(count: int = TABLE_COUNT) -> None:
    """The second parameter is the resistance of a bilayer, and the spin-flip length of a junction."""
    rows = []
    areas = []
    for seed in range(count):
        table = _of_temperatures if seed % _CURRENTS_EVERY else _of_currents
        truth, found = table(np.random.default_rng(seed))
        first, second, *area = (samples.covers(found.parameters[name], value) for name, value in truth.items())
        rows.append((first, second, first and second, found.adequate))
        areas += area
    first, second, both, adequate = np.sum(rows, axis=0)
    report(f"of {count} tables, those whose interval covers the exchange energy", first, least=0.9 * count)
    report("  covers the second parameter", second, least=0.9 * count)
    report("  covers both", both)
    report("  that are called adequate", adequate)
    report(f"of the {len(areas)} junctions, those whose interval covers the area", sum(areas))


def times() -> None:
    unit = dense_solve()
    with tempfile.TemporaryDirectory() as folder:
        for name, y, free, most in (
            ("tc-thickness", "critical_temperature", (H, R, "--fix", "dead_layer=0.6nm"), 10),
            ("ic-thickness", "critical_current", (H, FLIP), 30),
        ):
            files = (TABLES / f"{name}.toml", TABLES / f"{name}.csv")
            plot = ("--plot", Path(folder, f"{name}.png"))
            cost = measure("fit-stack", *files, "--x", "CuNi.thickness", "--y", y, "--free", *free, *plot)
            report(f"{name}, with its plot", cost.cpu / unit, "dense solves", most=most)
