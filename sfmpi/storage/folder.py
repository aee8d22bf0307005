"""The folder of a sweep: one result per point, and a summary of what each job did."""

import csv
import hashlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from sfmpi.errors import InputError
from sfmpi.model.problem import Problem
from sfmpi.results import Result
from sfmpi.storage import checkpoint, result_file
from sfmpi.storage.files import write_whole
from sfmpi.storage.tables import as_csv

_LONGEST_NAME = 200  # file systems allow 255 bytes, and suffixes are added


def point_name(parameters: Mapping[str, Any], keys: Sequence[str]) -> str:
    """Name a point's file after the parameters that are swept, so that a sweep can be extended later."""

    def text(value: Any) -> str:
        return "x".join(map(text, value)) if isinstance(value, tuple) else str(value).removesuffix(".0")

    name = "_".join(f"{key}={text(parameters[key])}" for key in keys) or "point"
    return (name if len(name) < _LONGEST_NAME else hashlib.sha256(name.encode()).hexdigest()[:32]) + ".h5"


def write_summary(folder: Path, task: tuple[int, int], outcomes: Mapping[str, tuple[str, str]]) -> None:
    """Record (status, message) for each file of one task of a job array."""
    name = "summary.csv" if task[1] == 1 else "summary-{}-of-{}.csv".format(*task)
    table = {"file": list(outcomes), "status": [o[0] for o in outcomes.values()]}
    write_whole(folder / name, as_csv(table | {"message": [o[1] for o in outcomes.values()]}).encode())


def result_paths(path: Path) -> list[Path]:
    """Return the results in a folder, or the path itself if it is not one."""
    if not path.is_dir():
        if not path.exists() and checkpoint.path_for(path).exists():
            raise InputError(f"{path} is unfinished, and has only a checkpoint: finish the run with --resume")
        return [path]
    paths = sorted(entry for entry in path.glob("*.h5") if not entry.name.startswith("."))
    if not paths:
        raise InputError(f"the folder {path} holds no finished sfmpi results")
    return paths


def _missing(folder: Path) -> list[str]:
    """Name the points that were asked for or begun, and have no result."""
    names = {entry.name.removesuffix(checkpoint.SUFFIX) for entry in folder.glob(f"*{checkpoint.SUFFIX}")}
    for summary in folder.glob("summary*.csv"):
        with open(summary, newline="", encoding="utf-8", errors="replace") as stream:
            names |= {row["file"] for row in csv.DictReader(stream) if row.get("file")}
    return sorted(name for name in names if not (folder / name).exists())


def read(path: Path) -> tuple[list[Result], list[str]]:
    """Return the results of a file or a folder in order of their parameters, and all warnings about them.

    The channels of a folder's results are not read.
    """
    is_folder = path.is_dir()
    results = {entry.name: result_file.read(entry, with_channels=not is_folder) for entry in result_paths(path)}
    sources: dict[str, list[str]] = {}
    for name, result in results.items():
        for warning in result.warnings:
            sources.setdefault(warning, []).append(name)
    warnings = [f"{_some(names)}: {warning}" for warning, names in sources.items()]
    if is_folder and (missing := _missing(path)):
        warnings.append(f"the sweep is incomplete: there is no result for {_some(missing)}")
    ordered = sorted(results.values(), key=lambda r: tuple(Problem(r.junction, r.settings).parameters.values()))
    return ordered, warnings


def _some(names: list[str]) -> str:
    return names[0] + f" and {len(names) - 1} more" * (len(names) > 1)
