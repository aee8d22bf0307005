"""Telling the files that sfmpi makes anew without asking from a user's file of the same name, by their content."""

import codecs
import json
from pathlib import Path

CREATOR = "sfmpi, with Matplotlib"
"""What each plot says of itself in its metadata."""

_LIBRARY = b"matplotlib.org"  # all that the metadata of a plot says if sfmpi 1.1 or earlier drew it, or a user's script
_REWORKED = (b"/PTEX.", b"inkscape:")  # pdfLaTeX and Inkscape carry a plot's metadata into the user's own file
_END = 2**16  # bytes at each end of a file: PNG and SVG have their metadata at the start, and PDF at the end
_MOST_JSON = 10**8  # bytes; a report is far smaller
_FIT_KEYS = {"shared", "spectra", "exchange_profile"}
_STACK_FIT_KEYS = {"parameters", "rms", "adequate", "correlation", "combinations", "tables"}
_TIMING_KEYS = {"start_up", "own", "slowest"}


def is_ours(path: Path, heading: bytes = b"") -> bool:
    """Whether a file is our plot, our JSON report, or a table that begins with this line. An empty one counts too."""
    try:
        if not path.is_file():
            return False
        if not path.stat().st_size:
            return True
        if heading:
            return _ends(path).removeprefix(codecs.BOM_UTF8).splitlines()[0] == heading
        if path.suffix.lower() == ".json":
            return _is_report(path)
        ends = _ends(path)
        return CREATOR.encode() in ends and not any(mark in ends for mark in _REWORKED)
    except OSError:
        return False


def may_be_old_plot(path: Path) -> bool:
    """Whether Matplotlib drew the file, so that it cannot be told from a plot of an earlier release."""
    try:
        return path.suffix.lower() not in (".csv", ".json") and _LIBRARY in _ends(path)
    except OSError:
        return False


def _ends(path: Path) -> bytes:
    """Return the start of a file, and after it the end."""
    with open(path, "rb") as stream:
        start = stream.read(_END)
        stream.seek(max(path.stat().st_size - _END, 0))
        return start + b"\n" + stream.read(_END)


def _is_report(path: Path) -> bool:
    try:
        with open(path, "rb") as stream:
            record = json.loads(stream.read(_MOST_JSON))
        for fit in record.get("fits", ()):  # that of fit --each holds whole fits, and None for any that failed
            record = fit or record
        is_fit = record.keys() >= _FIT_KEYS or record.keys() >= _STACK_FIT_KEYS
        return bool(is_fit or record["ranks"][0].keys() >= _TIMING_KEYS)
    except (ValueError, LookupError, AttributeError, TypeError, RecursionError):
        return False
