"""Print a measured spectrum as it was read: bias in mV, ascending, and G."""

import argparse
import os
import sys
from pathlib import Path

from sfmpi import Spectrum, read_spectrum
from sfmpi.errors import InputError
from sfmpi.measured.curves.sweeps import SIGNIFICANT_DIGITS
from sfmpi.measured.keywords import DECIMAL_MARKS, QUANTITIES
from sfmpi.measured.messages import renamed_flags
from sfmpi.measured.tables.sheet import MAX_FILE_MB

# These say how a file is written and how the contact was wired, so they also hold for the background.
SHARED_OPTIONS = ["unit", "columns", "quantity", "errors", "also", "sheet", "decimal", "encoding", "skip_bad_rows"]
SHARED_OPTIONS += ["scale_bias", "scale_signal", "series_ohm"]


def add_reading_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options that `read_from_arguments` uses. Each takes a fixed number of values, as a file may follow."""
    add = parser.add_argument_group("reading spectra").add_argument
    add("--unit", help="of the bias in the file: V, mV, uV, nV, or A, mA, uA, nA, pA (default: the header's, else mV)")
    add("--columns", nargs=2, metavar=("BIAS", "SIGNAL"), help="columns to read, by name or by number from 1")
    add(
        "--quantity",
        choices=QUANTITIES,
        help="whether the signal is dI/dV, dV/dI, I(V) or a ratio of DC values (default: decided from the file)",
    )
    add("--errors", metavar="COLUMN", help="the column of the signal's standard errors")
    add("--also", action="append", metavar="COLUMN", help="average this column with the signal; may be repeated")
    add("--sheet", metavar="NAME", help="a workbook's sheet, or a group or set of arrays (default: the only one)")
    add("--where", action="append", metavar="NAME=VALUE", help="keep the rows at this field, say; may be repeated")
    add("--sweep", type=int, metavar="N", help="keep only the Nth of stacked sweeps (default: merge them)")
    add("--scale-bias", type=float, metavar="X", help="multiply the bias by this, to undo a gain or a divider")
    add("--scale-signal", type=float, metavar="X", help="multiply the signal by this, to undo a gain or a sign")
    add("--series-ohm", type=float, metavar="R", help="remove this resistance in series with the contact")
    add("--bias-range", nargs=2, type=float, metavar=("LOW", "HIGH"), help="keep only this range, in mV")
    add("--background", metavar="FILE", help="divide by this normal-state spectrum, read in the same way")
    add("--background-where", action="append", metavar="NAME=VALUE", help="as --where, for the background")
    add("--symmetrise", action="store_true", help="average G(V) and G(-V)")
    add("--decimal", choices=DECIMAL_MARKS, help="the decimal mark (default: detected)")
    add("--encoding", metavar="NAME", help="the text encoding, such as cp1251 (default: detected)")
    add("--skip-bad-rows", action="store_true", help="leave out and list rows without two usable numbers")


def read_from_arguments(path: str | os.PathLike[str], args: argparse.Namespace) -> Spectrum:
    """Read and prepare one file as the options of `add_reading_arguments` ask."""
    options = {name: getattr(args, name) for name in SHARED_OPTIONS}
    background = None
    if args.background is not None:
        with renamed_flags(where="background_where"):
            background = read_spectrum(args.background, where=args.background_where, **options)
    elif args.background_where:
        raise InputError("--background-where needs --background FILE, which may be the spectrum's own file")
    return read_spectrum(
        path,
        sweep=args.sweep,
        where=args.where,
        bias_range=args.bias_range,
        background=background,
        symmetrise=args.symmetrise,
        **options,
    )


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of ``sfmpi spectrum``."""
    parser.add_argument("file", metavar="FILE", help=f"text, a workbook or arrays, of at most {MAX_FILE_MB} MB")
    parser.add_argument("--plot", type=Path, metavar="IMAGE", help="draw the raw and the prepared data here")
    add_reading_arguments(parser)


def run(args: argparse.Namespace, _job: object = None) -> int:
    """Print the spectrum as CSV on standard output and its notes on standard error."""
    if args.plot:
        from sfmpi.plots import images
        from sfmpi.plots.spectra.spectrum import spectrum_figure

        images.check_image(args.plot)
    spectrum = read_from_arguments(args.file, args)
    for note in spectrum.notes:
        print(f"{spectrum.name}: {note}", file=sys.stderr)
    if args.plot:
        images.save(spectrum_figure(spectrum), args.plot)
    columns = {"bias_mV": spectrum.bias_mv, "conductance": spectrum.conductance}
    if spectrum.errors is not None:
        columns["error"] = spectrum.errors
    print(",".join(columns))
    for row in zip(*columns.values(), strict=True):
        print(",".join(f"{value:.{SIGNIFICANT_DIGITS}g}" for value in row))
    return 0
