"""Recognise a file of arrays, and read it as a table."""

import logging
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sfmpi.errors import InputError
from sfmpi.measured.arrays import hdf5, json_text, matlab, netcdf, numpy_files, optional
from sfmpi.measured.arrays.matrices import with_tables_split
from sfmpi.measured.arrays.table import as_table
from sfmpi.measured.arrays.tree import variables_of
from sfmpi.measured.arrays.variable import Budget, as_text
from sfmpi.measured.messages import quoted
from sfmpi.measured.notes import WARNING, collected_notes, note
from sfmpi.measured.tables.names import Vocabulary
from sfmpi.measured.tables.sheet import TableOptions
from sfmpi.measured.tables.table import Table
from sfmpi.measured.tables.workbook import ZIP
from sfmpi.storage.ownership import is_ours
from sfmpi.storage.text import SAMPLE_BYTES, marked_encoding


class Format(NamedTuple):
    """A kind of file. `read` gives its tree. The content decides, and the `suffixes` only name a damaged file."""

    name: str
    suffixes: tuple[str, ...]
    recognises: Callable[[bytes], bool]
    read: Callable[[bytes, Budget], object]


FORMATS = (
    Format("HDF5 or NetCDF 4", (".h5", ".hdf5", ".hdf"), hdf5.is_hdf5, hdf5.read_hdf5),
    Format("MATLAB", (".mat",), matlab.is_matlab, matlab.read_matlab),
    Format("NetCDF", (".nc", ".nc4", ".cdf"), netcdf.is_netcdf, netcdf.read_netcdf),
    Format("NumPy", (".npy", ".npz"), numpy_files.is_numpy, numpy_files.read_numpy),
    Format("LabVIEW TDMS", (".tdms",), optional.is_tdms, optional.read_tdms),
    Format("Igor binary wave", (".ibw",), optional.is_igor, optional.read_igor),
    Format("JSON", (), json_text.is_json, json_text.read_json),
)
# How some files begin that are not read, and what to do with them.
REFUSED = {
    rb"\x80[\x02-\x05]": "a Python pickle, which could run any code and is never opened; save it with numpy.savez",
    rb"SQLite format 3": "an SQLite database, as of QCoDeS; export the run, with dataset.export('netcdf')",
    rb"CPYU?A ": "an Origin project; export the worksheet as text or CSV",
    rb"PAR1\x15": "a Parquet file; save the table as CSV",
    rb"TDSh": "the index of a LabVIEW TDMS file; name the .tdms file itself",
    rb"\x0e\x03\x13\x01": "an HDF4 file; convert it with h4toh5",
    rb"\x1f\x8b": "packed with gzip; unpack it",
}


def read_arrays(raw: bytes, path: Path, options: TableOptions, vocabulary: Vocabulary) -> Table | None:
    """Return the table of a file of arrays, or None for a file of another kind."""
    form = next((form for form in FORMATS if form.recognises(raw)), None)
    if not form:
        _refuse_by_name(raw, path.suffix.lower())
        return None
    name = "MATLAB" if matlab.is_matlab(raw) else form.name
    # A group that the user names is read apart from its fellows.
    asked = [str(options.sheet), *(str(column).rpartition("/")[0] for column in options.columns)]
    with np.errstate(all="ignore"), _with_omissions():
        with _reading(name):
            tree = form.read(raw, Budget())
            variables = variables_of(tree, set("/".join(asked).split("/")))
        if name == "JSON" and is_ours(path):
            raise InputError("is a report that sfmpi wrote, and no measurement; name the file of the data")
        note(f"read as a file of {name}")
        return as_table(with_tables_split(variables, vocabulary), options, vocabulary)


@contextmanager
def _with_omissions() -> Iterator[None]:
    """What was passed over is often why nothing is left to read, so an error says that too."""
    try:
        with collected_notes() as notes:
            yield
    except InputError as error:
        omissions = [text.removeprefix(WARNING) for text in notes if text.startswith(WARNING)]
        if not omissions:
            raise
        raise InputError(f"{error} Note that {omissions[0]}.") from None
    for text in notes:
        note(text)


@contextmanager
def _reading(name: str) -> Iterator[None]:
    """Whatever a library raises, logs or warns of on a damaged file becomes one message."""
    level = logging.root.manager.disable
    logging.disable()
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:
        cause = quoted(as_text(error) or type(error).__name__)
        raise InputError(f"is a truncated or damaged {name} file ({cause}); copy it or save it again") from None
    finally:
        logging.disable(level)


def _refuse_by_name(raw: bytes, suffix: str) -> None:
    for start, what in REFUSED.items():
        if re.match(start, raw):
            raise InputError(f"is {what}")
    is_binary = re.search(rb"[\x00-\x08]", raw[:SAMPLE_BYTES]) and not marked_encoding(raw)
    if suffix in (".pxp", ".pxt"):
        raise InputError(
            "is an Igor experiment; save the wave alone, as .ibw or with Data > Save Waves > Delimited Text"
        )
    for form in FORMATS:
        if suffix in form.suffixes and (is_binary or raw.startswith((b"\0", ZIP)) or raw[1:2] == b"\0"):
            raise InputError(
                f"is named as a file of {form.name}, but does not begin as one. If it is not damaged, export its "
                "table as text or CSV."
            )
