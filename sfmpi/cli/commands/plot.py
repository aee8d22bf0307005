"""Draw a result: G(V), I(V), Δ(Z), the pair amplitude, the convergence, and a map of Andreev reflection.

For a sweep's folder, or a table from `sfmpi tc` or `sfmpi josephson`, draw G, T_c or I_c against what was swept."""

import argparse
from pathlib import Path

from sfmpi.cli.job import Job
from sfmpi.plots import images
from sfmpi.plots.choose import SCALES, figure_of
from sfmpi.results import AVERAGES

_DEFAULT_AVERAGE = "all four; for a sweep, hemisphere if it is of [[layers]] and otherwise forward"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("path", metavar="FILE|FOLDER|TABLE", type=Path)
    add(
        "-o",
        "--output",
        type=Path,
        metavar="IMAGE",
        help="a .png, .pdf or .svg (default FILE.png, or FOLDER/sweep.png)",
    )
    add("--average", choices=AVERAGES, help=f"the average to draw (default {_DEFAULT_AVERAGE})")
    add("--normalised", "--normalized", action="store_true", help="draw G/G_N, with the same stack's normal-state G")
    add("--scale", choices=SCALES, help="of G and I_c (default: log only for an I_c that spans a factor of 20)")


def run(args: argparse.Namespace, job: Job) -> None:
    figure, warnings = figure_of(args.path, args.average, normalised=args.normalised, scale=args.scale)
    beside = args.path / "sweep.png" if args.path.is_dir() else args.path.with_suffix(".png")
    output = args.output or beside
    images.check_image(output)
    with job.writing({"-o": output}):
        images.save(figure, output)
    job.warn(warnings)
    print(f"wrote {output}")
