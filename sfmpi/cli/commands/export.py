"""A result, or all results of a sweep, as one tidy CSV table. Warnings go to standard error.

A table of `sfmpi tc` or `sfmpi josephson` is given as it is, or with its points so far if it is unfinished."""

import argparse
import sys
from pathlib import Path

from sfmpi.arrays import Array
from sfmpi.cli.job import Job
from sfmpi.errors import InputError
from sfmpi.model.problem import NO_LEAD
from sfmpi.storage import files, folder, point_table, tables
from sfmpi.storage.claims import claimed

_POINTS = "critical-current"  # one row for each point of a table of supercurrents


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("path", metavar="FILE|FOLDER|TABLE", type=Path)
    add("--table", choices=[*tables.CONTENTS, _POINTS], help="what to export (default conductance)")
    add("--short", action="store_true", help="leave out the parameters that do not vary, and empty columns")
    add("-o", "--output", metavar="OUT.csv", type=Path, help="write here, and not to standard output")
    add("--force", action="store_true", help="replace OUT.csv if it exists")


def _without_phases(columns: dict[str, Array]) -> dict[str, Array]:
    """Return one row for each point, with all that does not depend on the phase."""
    of_phase = (point_table.PHASE, "current", "current_A_per_um2", point_table.SHAPE)
    kept = {name: column for name, column in columns.items() if name not in of_phase}
    rows = [tuple(map(str, row)) for row in zip(*kept.values(), strict=True)]
    places = list({row: place for place, row in enumerate(rows)}.values())
    return {name: column[places] for name, column in kept.items()}


def _columns(path: Path, content: str | None) -> tuple[dict[str, Array], list[str]]:
    if point_table.is_table(path):
        kind, rows, warnings = point_table.load(path)
        if content == _POINTS and kind is point_table.SUPERCURRENTS:
            return _without_phases(point_table.as_columns(rows)), warnings
        if content:
            raise InputError(
                f"{path} is a table that holds no {content}, so --table has nothing to choose: leave it out"
            )
        return point_table.as_columns(rows), warnings
    if content == _POINTS:
        raise InputError(f"--table {_POINTS} takes a table of `sfmpi josephson`, and {path} is none")
    content = content or "conductance"
    results, warnings = folder.read(path)
    if content == "conductance" and not any(result.problem.layout.conducts for result in results):
        raise InputError(f"{NO_LEAD}. Use --table pair-potential for its Δ(Z)")
    return tables.tidy(results, content), warnings


def run(args: argparse.Namespace, job: Job) -> None:
    with claimed([args.output]):
        if args.output:
            files.check_output(args.output, force=args.force)
        columns, warnings = _columns(args.path, args.table)
        job.warn(warnings)
        text = tables.as_csv(tables.shortened(columns) if args.short else columns)
        if args.output:
            files.write_whole(args.output, text.encode())
        else:
            sys.stdout.write(text)
