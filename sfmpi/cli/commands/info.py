"""The MPI library, ranks, hosts, BLAS and HDF5 that a run would use. Start it as you would start a run.

Given a result, a sweep's folder or a table, say what that holds instead, and repeat its warnings."""

import argparse
import platform
from collections import Counter
from pathlib import Path

import h5py
import numpy as np
import scipy.linalg
from threadpoolctl import threadpool_info

from sfmpi import __version__
from sfmpi.cli.job import Job
from sfmpi.parallel import launch
from sfmpi.results import summary
from sfmpi.storage import folder, point_table
from sfmpi.storage.collective import is_parallel
from sfmpi.studies.forecast import counted, values_of
from sfmpi.studies.table_summary import in_words, zero_pi_lines


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("path", nargs="?", type=Path, metavar="FILE|FOLDER")


def run(args: argparse.Namespace, job: Job) -> None:
    team = job.team
    if args.path:
        show = _of_table if point_table.is_table(args.path) else _of_results
        team.on_root("read", lambda: show(args.path, job))
        return
    hosts = Counter(team.collect(platform.node()))
    pools = [pool for pool in threadpool_info() if pool["user_api"] == "blas"]
    blas = [f"{pool['internal_api']} {pool['version']}, {pool['num_threads']} thread(s) per rank" for pool in pools]
    if not is_parallel():
        writing = "serial: rank 0 gathers and writes"
    elif team.mpio:
        writing = "parallel: ranks write through mpio"
    else:
        writing = "parallel, but mpio is off: rank 0 gathers and writes"
    if team.comm is not None:
        library = launch.library()
    elif args.no_mpi:
        library = "not started, by --no-mpi"
    else:
        library = "no library found, so only one rank can run"
    job.say(
        f"sfmpi: {__version__}, Python {platform.python_version()}, NumPy {np.__version__}, SciPy {scipy.__version__}",
        f"MPI:   {library}",
        f"ranks: {team.size}",
        "hosts: " + ", ".join(f"{host} ({count})" for host, count in hosts.items()),
        f"BLAS:  {'; '.join(blas) or 'not recognised'}",
        f"HDF5:  {h5py.version.hdf5_version}, h5py {h5py.__version__}, {writing}",
    )


def _of_results(path: Path, job: Job) -> None:
    results, warnings = folder.read(path)
    if len(results) == 1:
        (result,) = results
        job.say(summary.heading(result.problem, result.solver), summary.findings(result))
    else:
        job.say(f"a sweep of {counted(len(results), 'point')}, with the parameters")
        job.say(*values_of([result.problem.parameters for result in results]))
    job.warn(warnings)


def _of_table(path: Path, job: Job) -> None:
    kind, rows, warnings = point_table.load(path)
    points = point_table.one_for_each_point(rows)
    job.say(f"a table of `sfmpi {kind.command}` with {counted(len(points), 'point')}, and the parameters")
    job.say(*values_of([point_table.labels_of(row) for row in points]))
    keys = point_table.swept(rows)
    for row in points:
        job.say(f"{point_table.name_of(row, keys)}: {in_words(kind, row)}".removeprefix(": "))
    job.say(*zero_pi_lines(rows))
    job.warn(warnings)
