"""Fit measured spectra for the spin polarisation P, by the laboratories' models and by this project's.

All files share polarisation, gap (meV), broadening (meV), smearing (mV) and temperature (K). Each has a barrier,
normalisation, offset (mV), leak, series, tilt and curvature; "background" is the last two. "barrier.2" or
"temperature.2" is that of the second file alone. A model may have further parameters, which its report lists.
With --fix polarisation=0 the report opens with the gap. --model spin-split is Meservey and Tedrow's fit of a film in a
field, or beside a magnetic insulator."""

import argparse
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sfmpi.cli import options
from sfmpi.cli.commands.spectrum import SHARED_OPTIONS, add_reading_arguments, read_from_arguments
from sfmpi.cli.job import Job, write_line
from sfmpi.errors import InputError
from sfmpi.fitting.spectra import report
from sfmpi.fitting.spectra.each import fit_each
from sfmpi.fitting.spectra.fit import fit_spectra
from sfmpi.fitting.spectra.models import MODELS
from sfmpi.fitting.spectra.outcome import Fit
from sfmpi.fitting.spectra.request import AVERAGES, DEFAULT_STARTS, PROFILES, Request
from sfmpi.fitting.spectra.table import FitTable
from sfmpi.fitting.wording import listed
from sfmpi.measured.spectrum import Spectrum, independent_half
from sfmpi.model.materials import SUPERCONDUCTORS
from sfmpi.storage import files, tables


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", nargs="+", metavar="FILE", help="one spectrum for each contact")
    add("--superconductor", metavar="NAME", help=f"{', '.join(SUPERCONDUCTORS)}: gives the starting gap, T_c and Ξ0")
    add("--gap-mev", type=options.number, metavar="X", help="the starting gap at T = 0 (default: the superconductor's)")
    add("--kelvin", metavar="X[,X]", help="the temperature of all files, or of each; --each can take it from a column")
    add("--tip", metavar="NAME", help="the other electrode is this superconductor; only tunnelling is then described")
    add("--tip-gap-mev", type=options.number, metavar="X", help="the gap of such a tip (default: the named one's)")
    extra = listed(name for name, model in MODELS.items() if not model.by_default)
    add("--model", metavar="A,B", action="append", help=f"of {', '.join(MODELS)} (default: all but {extra})")
    add("--each", action="store_true", help="fit every file, or every sweep of a map, apart, and give one table")
    add("--no-rivals", action="store_true", help="assume that the contact has no leak, one gap and one barrier")
    many: dict[str, Any] = {"nargs": "+", "action": "extend", "default": []}
    add("--fix", metavar="NAME=X", help="hold parameters at these values", **many)
    add("--free", metavar="NAME", help="also fit leak, series, background, temperature or tip_gap", **many)
    add("--bound", metavar="NAME=LOW:HIGH", help="fit parameters within these bounds", **many)
    add(
        "--exclude",
        nargs=2,
        type=float,
        action="append",
        default=[],
        metavar=("LOW", "HIGH"),
        help="leave out these biases in mV, at both signs unless LOW is negative; may be repeated",
    )
    add("--starts", type=int, default=DEFAULT_STARTS, metavar="N", help=f"of the search (default {DEFAULT_STARTS})")
    add("--seed", type=int, default=0, metavar="N", help="of the starts (default 0)")
    add("--json", type=Path, metavar="FILE.json", help="write the results here")
    add("--csv", type=Path, metavar="FILE.csv", help="write the data, curves and residuals here, or --each's table")
    add("--force", action="store_true", help="replace FILE.csv if it exists")
    add("--plot", type=Path, metavar="IMAGE", help="draw the fit here, or with --each the gaps, P and any splitting")
    add("--quiet", action="store_true", help="print no progress")
    add = parser.add_argument_group("for bdg").add_argument
    add(
        "--coherence-length",
        type=options.number,
        metavar="X",
        help="Ξ0, in 1/k_FS (default: the superconductor's, else 50)",
    )
    add(
        "--average",
        choices=AVERAGES,
        help="the angle average (default: hemisphere with --superconductor, else forward)",
    )
    add("--profile", choices=PROFILES, default=PROFILES[0], help="Δ(Z): a step suits a narrow contact, and is quicker")
    add_reading_arguments(parser)


def _assignment(word: str) -> tuple[str, Any]:
    name, _, text = word.partition("=")
    if not text:
        raise InputError(f"--fix takes NAME=X, and --bound NAME=LOW:HIGH, not {word!r}")
    numbers = list(map(options.number, text.split(":")))
    return name, numbers if len(numbers) > 1 else numbers[0]


def _check_outputs(args: argparse.Namespace) -> None:
    if args.json:
        files.check_json(args.json)
    if args.csv:
        files.check_output(args.csv, force=args.force)
    if args.plot:
        from sfmpi.plots import images

        images.check_image(args.plot)


def _write(found: Fit | FitTable, args: argparse.Namespace) -> None:
    if args.json:
        files.write_report(args.json, json.dumps(found.as_dict(), indent=1).encode())
    if args.csv:
        files.check_output(args.csv, force=args.force)  # it may have been made during the fit
        files.write_whole(args.csv, tables.as_csv(found.columns()).encode(errors="backslashreplace"))
    if args.plot:
        from sfmpi.plots import images
        from sfmpi.plots.choose import figure_of

        figure, _ = figure_of(found)
        images.save(figure, args.plot)


def _request(args: argparse.Namespace) -> Request:
    return Request(
        kelvin=None if args.kelvin is None else list(map(options.number, args.kelvin.split(","))),
        superconductor=args.superconductor,
        gap_mev=args.gap_mev,
        model=args.model,
        coherence_length=args.coherence_length,
        average=args.average,
        profile=args.profile,
        fix=dict(map(_assignment, args.fix)),
        free=args.free,
        bounds=dict(map(_assignment, args.bound)),
        exclude=args.exclude,
        starts=args.starts,
        seed=args.seed,
        rivals=not args.no_rivals,
        tip=args.tip,
        tip_gap_mev=args.tip_gap_mev,
    )


def run(args: argparse.Namespace, job: Job) -> None:
    team = job.team
    request = _request(args)
    team.on_root("read", lambda: _check_outputs(args))

    def progress(text: str, done: float) -> None:
        # On standard error, so that the report is the first thing in a file that the output is sent to.
        if team.is_root and not args.quiet and done < 1:
            write_line(text, is_error=True)

    def read(path: str, selection: Mapping[str, Any]) -> Spectrum:
        return read_from_arguments(path, argparse.Namespace(**{**vars(args), **selection}))

    found: Fit | FitTable
    if args.each:
        reading = {name: getattr(args, name) for name in (*SHARED_OPTIONS, "where", "sweep")}
        found = fit_each(args.files, request, team, progress, reading=reading, read=read)
        text = "\n".join([f"{found}\n", *found.notes])
    else:
        with team.together("read"):
            spectra = [read_from_arguments(path, args) for path in args.files]
        team.agree({"spectra": spectra}, "Let every rank see the same files")
        if team.is_root:
            for spectrum in spectra:
                for note in independent_half(spectrum).notes:
                    write_line(f"{spectrum.name}: {note}", is_error=True)
        found = fit_spectra(spectra, request, team, progress)
        text = f"{found.summary}\n\n{report.details(found)}"
    with team.together("write (rank 0)"):
        if team.is_root:
            print(text)
            job.warn(found.warnings)
            _write(found, args)
