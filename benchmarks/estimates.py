"""What ``--dry-run`` says of time and memory, against runs of seeded stacks of every kind."""

import os
import re
from collections.abc import Iterator

import numpy as np

from benchmarks.harness import measure, report
from benchmarks.speed import warm_up

_EACH = 3  # stacks of a kind
_SECONDS = {"s": 1, "min": 60, "h": 3600}
_NIOBIUM = 'superconductor = true, material = "Nb", resistivity = "7.5 µΩ cm", diffusion = "4.56 cm²/s"'


def _stacks(rng: np.random.Generator) -> Iterator[tuple[str, str, str]]:
    """Yield one of each kind: its name, its command and its TOML file."""

    def spread(low: float, high: float) -> str:
        return f"{np.exp(rng.uniform(np.log(low), np.log(high))):.3g}"

    def file(layers: list[str], keys: str) -> str:
        return f"{keys}\nlayers = [{', '.join(f'{{{layer}}}' for layer in layers)}]"

    def clean(*layers: str, longest: float = 200, keys: str = "") -> str:
        heat = rng.choice([0, 0.1, 0.3])
        return file(list(layers), f"coherence_length = {spread(25, longest)}\ntemperature = {heat}\n{keys}")

    def diffusive(*layers: str) -> str:
        return file(list(layers), f'regime = "diffusive"\ntemperature = "{spread(1, 4)} K"')

    def lead() -> str:
        return f"exchange = {spread(0.1, 0.8)}, barrier = {spread(0.05, 1)}, mismatch = {spread(0.5, 1.2)}"

    def magnet() -> str:
        return f"thickness = {spread(3, 20)}, exchange = {spread(0.05, 0.5)}, angle = {spread(20, 160)}"

    def film() -> str:
        return f"superconductor = true, thickness = {spread(80, 400)}"

    def alloy() -> str:
        metal = 'resistivity = "60 µΩ cm", diffusion = "3.3 cm²/s"'
        return f'{metal}, thickness = "{spread(2, 12)} nm", exchange_energy = "{spread(5, 30)} meV"'

    def niobium() -> str:
        return f'{_NIOBIUM}, thickness = "{spread(25, 80)} nm"'

    bulk = "superconductor = true"
    probe = 'resistance_after = "1000 fΩ m²"'
    yield "a junction", "run", clean(lead(), bulk, longest=1000)
    yield "a valve", "run", clean(lead(), f"thickness = {spread(5, 40)}", magnet(), bulk)
    yield "a film between leads", "run", clean(lead(), film(), magnet(), "barrier = 0.3", longest=100)
    yield "T_c of a film", "tc", clean(magnet(), film())
    yield "T_c of a film on a lead", "tc", clean(lead(), magnet(), film(), longest=500)
    yield "I(φ) with a step", "josephson", clean(bulk, magnet(), bulk, keys='profile = "step"')
    yield "I(φ)", "josephson", clean(bulk, f"{magnet()}, barrier_before = 1.5", bulk, longest=60)
    yield "a diffusive G", "run", diffusive(probe, alloy(), f"{alloy()}, angle = {spread(20, 160)}", niobium())
    yield "a diffusive T_c", "tc", diffusive(niobium(), alloy(), f"{alloy()}, angle = {spread(20, 160)}")
    yield "a diffusive I(φ)", "josephson", diffusive(niobium(), f'{alloy()}, resistance_before = "2 fΩ m²"', _NIOBIUM)


def against_runs() -> None:
    """The time of the dry run itself stands for start-up. SFMPI_SEED chooses other stacks."""
    warm_up()
    rng = np.random.default_rng(int(os.environ.get("SFMPI_SEED", "0")))
    ratios = []
    for _ in range(_EACH):
        for name, command, config in _stacks(rng):
            dry = measure(command, "--dry-run", config=config)
            run = measure(command, config=config)
            ((amount, unit),) = re.findall(r"core time: (\S+) (\w+)", dry.output)
            (megabytes,) = re.findall(r"memory: (\d+) MB", dry.output)
            seconds = float(amount) * _SECONDS[unit] + dry.cpu
            ratios.append([run.cpu / seconds, run.megabytes / float(megabytes)])
            print(
                f"{name:26}{run.cpu:6.1f} s for {seconds:5.1f}, and {run.megabytes:4.0f} MB for {megabytes}", flush=True
            )
    for name, values in zip(("time", "memory"), np.transpose(ratios), strict=True):
        report(f"{name} over its estimate: the least", values.min(), least=0.5)
        report("  the most", values.max(), most=2)
