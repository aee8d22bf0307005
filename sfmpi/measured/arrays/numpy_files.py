"""NumPy's .npy and .npz files. Arrays of Python objects are pickles, and are never loaded."""

import io
import math
from typing import IO
from zipfile import ZipFile

from numpy.lib import format as npy

from sfmpi.errors import InputError
from sfmpi.measured.arrays.variable import Budget
from sfmpi.measured.messages import listed, quoted
from sfmpi.measured.notes import warn
from sfmpi.measured.tables.workbook import ZIP

# Where the first entry of a zip file has the length of its name, and the name.
NAME_SIZE = slice(26, 28)
NAME_START = 30


def is_numpy(raw: bytes) -> bool:
    first_name = raw[NAME_START : NAME_START + int.from_bytes(raw[NAME_SIZE], "little")]
    return raw.startswith(npy.MAGIC_PREFIX) or (raw.startswith(ZIP) and first_name.endswith(b".npy"))


def read_numpy(raw: bytes, budget: Budget) -> object:
    if not raw.startswith(ZIP):
        streams: dict[str, IO[bytes]] = {"data": io.BytesIO(raw)}
    else:
        archive = ZipFile(io.BytesIO(raw))
        for member in archive.infolist():
            budget.reserve(size=member.file_size)
        names = [name for name in archive.namelist() if name.endswith(".npy")]
        streams = {name.removesuffix(".npy"): archive.open(name) for name in names}
    claimed = Budget()  # A header may claim more than its member holds.
    pickled = [name for name, stream in streams.items() if _is_pickled(stream, claimed)]
    fact = f"Python objects ({listed(list(map(quoted, pickled)))}), which are never unpickled, as that can run any code"
    if pickled and len(streams) - len(pickled) < 2:
        raise InputError(f"holds {fact}. Save plain arrays, as with numpy.savez(file, bias_mV=..., dIdV=...).")
    if pickled:
        warn(f"passed over {fact}")
    return {name: npy.read_array(stream, allow_pickle=False) for name, stream in streams.items() if name not in pickled}


def _is_pickled(stream: IO[bytes], budget: Budget) -> bool:
    """Read only the header, and reserve what it claims for any other array."""
    read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = read_header(stream)
    stream.seek(0)
    if not dtype.hasobject:
        budget.reserve(math.prod(shape), math.prod(shape) * dtype.itemsize)
    return dtype.hasobject
