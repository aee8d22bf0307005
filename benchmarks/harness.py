"""Measuring whole processes, and the unit that they are measured in."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.linalg import eigh

CHECKOUT = Path(__file__).parents[1]
DENSE_ROWS = 2200

# A process inherits its parent's peak memory, so a small one starts the command and reports what that used.
_STARTER = """
import os, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0)
with open("usage", "w") as file:
    print(usage.ru_utime + usage.ru_stime, time.perf_counter() - start, usage.ru_maxrss / 1024, file=file)
sys.exit(status != 0)
"""


@dataclass(frozen=True)
class Cost:
    """CPU seconds of all processes, wall seconds, the largest process's megabytes, any --timings, and what it said."""

    cpu: float
    wall: float
    megabytes: float
    ranks: list[dict[str, Any]]
    output: str


def measure(
    *arguments: object, ranks: int = 1, timings: bool = False, config: str = "", source: Path = CHECKOUT
) -> Cost:
    """Run the command in a scratch folder, with the package that lies in ``source``."""
    mpirun = shutil.which("mpirun", path=os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]))
    command = [sys.executable, "-m", "sfmpi", *map(str, arguments)]
    if ranks > 1:
        command = [str(mpirun), "-n", str(ranks), *command]
    environment = os.environ | {"PYTHONPATH": str(source), "PYTHONDONTWRITEBYTECODE": ""}
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as log:
        if config:
            Path(folder, "c.toml").write_text(config)
            command.append("c.toml")
        command += ["--timings", "t.json"] * timings
        started = [sys.executable, "-c", _STARTER, *command]
        has_failed = subprocess.call(started, cwd=folder, env=environment, stdout=log, stderr=log)
        log.seek(0)
        output = log.read()
        if has_failed:
            raise RuntimeError(f"{command} failed:\n{output}")
        phases = json.loads(Path(folder, "t.json").read_text())["ranks"] if timings else []
        cpu, wall, megabytes = map(float, Path(folder, "usage").read_text().split())
    return Cost(cpu, wall, megabytes, phases, output)


def two_at_once() -> float:
    """Return the speed-up of two separate runs at once. A shared machine may give less than two whole cores."""
    alone = measure().wall
    with ThreadPoolExecutor(2) as pool:
        return 2 * alone / max(pool.map(lambda _: measure().wall, range(2)))


def cpu_seconds(function: Any, *arguments: Any, **options: Any) -> float:
    start = time.process_time()
    function(*arguments, **options)
    return time.process_time() - start


def symmetric(rows: int) -> Any:
    matrix = np.random.default_rng(0).normal(size=(rows, rows))
    return matrix + matrix.T


def dense_solve() -> float:
    return cpu_seconds(eigh, symmetric(DENSE_ROWS))


def report(name: str, value: float, unit: str = "", *, most: float | None = None, least: float | None = None) -> None:
    verdict = ""
    if most is not None:
        verdict = f"at most {most:g}: {'met' if value <= most else 'MISSED'}"
    if least is not None:
        verdict = f"at least {least:g}: {'met' if value >= least else 'MISSED'}"
    print(f"{name:66}{value:10.4g} {unit:14}{verdict}".rstrip(), flush=True)
