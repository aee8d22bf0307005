"""Whole runs beside those of an earlier commit, which is release 1.2 unless SFMPI_EARLIER names another."""

import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.harness import CHECKOUT, measure, report
from benchmarks.speed import BEYOND, warm_up

THIN_NIOBIUM = """
material = "Nb"
layers = [{thickness = "2 nm", exchange = 0.3}, {superconductor = true, thickness = "25 nm"}]
"""
_SEEDED = 10


def _film_between_leads(rng: np.random.Generator) -> str:
    return f"""
layers = [
    {{exchange = {rng.uniform(0.1, 0.6)}, barrier = {rng.uniform(0, 0.5)}}},
    {{superconductor = true, thickness = {rng.uniform(80, 200)}}},
    {{thickness = {rng.uniform(3, 12)}, exchange = {rng.uniform(0.1, 0.5)}, angle = {rng.uniform(30, 150)}}},
    {{barrier = {rng.uniform(0, 0.5)}}},
]
"""


def side_by_side() -> None:
    commit = os.environ.get("SFMPI_EARLIER", "034dbc4")
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(["git", "archive", commit, "sfmpi"], cwd=CHECKOUT, capture_output=True, check=True)
        subprocess.run(["tar", "x", "-C", folder], input=archive.stdout, check=True)
        sources = (Path(folder), CHECKOUT)
        for source in sources:
            warm_up(source)

        def compare(name: str, *arguments: object, configs: list[str], most: float, megabytes: float = 800) -> None:
            pairs = [[measure(*arguments, config=config, source=source) for source in sources] for config in configs]
            report(name, np.median([now.cpu / then.cpu for then, now in pairs]), f"of {commit}", most=most)
            report("  CPU", np.median([now.cpu for _, now in pairs]), "s")
            report("  memory", max(now.megabytes for _, now in pairs), "MB", most=megabytes)

        rng = np.random.default_rng(0)
        films = [_film_between_leads(rng) for _ in range(_SEEDED)]
        compare("the default junction", configs=[""] * 5, most=0.65)
        compare("a film between leads, with a turned magnet behind it", configs=films, most=0.65)
        compare("film-niobium", configs=[(BEYOND / "film-niobium.toml").read_text()], most=0.45, megabytes=500)
        compare("T_c of 25 nm of pure Nb beside a magnet", "tc", configs=[THIN_NIOBIUM], most=0.2)
