"""HDF5, and with it NetCDF 4 and MATLAB 7.3. Only what is stored in the file itself is read."""

import io
import math
import re
import struct
from contextlib import suppress
from dataclasses import replace
from typing import Any

import h5py
import numpy as np

from sfmpi.errors import InputError, command
from sfmpi.measured.arrays.matlab import OBJECT
from sfmpi.measured.arrays.tree import with_conditions
from sfmpi.measured.arrays.variable import Budget, as_text, described
from sfmpi.measured.notes import warn

SIGNATURE = b"\x89HDF\r\n\x1a\n"
# It may follow a block of the user's own, as in MATLAB's files.
OFFSETS = (0, 512, 1024, 2048, 4096)
# How a heap of texts begins. It and each of its entries have a header of so many bytes, which ends in a size.
HEAP = b"GCOL\1\0\0\0"
ENTRY_BYTES = 16
NO_VALUES = "This is a netCDF dimension but not a netCDF variable"
# A chunk counts as at least so many bytes, since HDF5 needs time and memory for each, however small.
CHUNK_BYTES = 256
# A text of any length counts as so many bytes, since its size shows only when it is read.
TEXT_BYTES = 1000
# The attributes that may name the columns of a matrix.
COLUMN_KEYS = ("columns", "column_names", "names", "labels", "channels")
# MATLAB's groups for the contents of cells and of objects.
HIDDEN = ("#refs#", "#subsystem#")


def is_hdf5(raw: bytes) -> bool:
    return any(raw.startswith(SIGNATURE, offset) for offset in OFFSETS)


def read_hdf5(raw: bytes, budget: Budget) -> object:
    _check_heaps(raw)
    with h5py.File(io.BytesIO(raw), "r") as file:
        if "sfmpi_version" in file.attrs:
            raise InputError(
                f"is a {as_text(file.attrs.get('kind', 'result'))} that sfmpi computed, and no measurement. "
                f"{command('info', 'load')} opens it."
            )
        file.visititems(lambda _, item: _reserve(item, budget))
        return _Walk(file).node(file)


def _check_heaps(raw: bytes) -> None:
    """HDF5 loops for ever in a heap of texts whose entries do not lead to its end, as after a damaged byte."""
    for heap in re.finditer(HEAP, raw):
        start = heap.start()
        end = start + int.from_bytes(raw[heap.end() : start + ENTRY_BYTES], "little")
        place = start + ENTRY_BYTES
        while place + ENTRY_BYTES <= min(end, len(raw)):
            number, size = struct.unpack_from("<H6xQ", raw, place)
            # Entry 0 is the free space, and its size includes its header. The others are padded to 8 bytes.
            place += ENTRY_BYTES + size + -size % 8 if number else size
            if place > end or not (number or size):
                raise ValueError("a heap of its texts is broken")


def _reserve(item: Any, budget: Budget) -> None:
    """A dataset is unpacked in whole chunks, which may be larger than it is."""
    if not isinstance(item, h5py.Dataset) or item.is_virtual or item.external or item.shape is None:
        budget.reserve()
        return
    chunks = item.chunks or item.shape
    pieces = math.prod(-(-length // max(chunk, 1)) for length, chunk in zip(item.shape, chunks, strict=True))
    size = TEXT_BYTES if item.dtype.hasobject else item.dtype.itemsize
    budget.reserve(math.prod(item.shape), pieces * max(math.prod(chunks) * size, CHUNK_BYTES))


class _Walk:
    """Reads the groups and datasets of a file, each once."""

    def __init__(self, file: Any) -> None:
        self.file = file
        self.seen: set[Any] = set()

    def node(self, item: Any) -> object:
        if item.id in self.seen or isinstance(item, h5py.Datatype):
            return None
        self.seen.add(item.id)
        attributes = _attributes(item)
        if "MATLAB_object_decode" in attributes:
            warn(OBJECT.format(as_text(item.name)))
        elif isinstance(item, h5py.Group):
            return self._group(item, attributes)
        elif item.is_virtual or item.external:
            warn(f"the values of {as_text(item.name)!r} lie in another file, and were not read")
        elif _is_ragged(item.dtype):
            warn(f"the rows of {as_text(item.name)!r} differ in length, and were not read")
        elif item.shape is not None and not as_text(attributes.get("NAME")).startswith(NO_VALUES):
            return self._dataset(item, attributes)
        return None

    def _group(self, group: Any, attributes: dict[str, Any]) -> dict[str, object]:
        members = {key: value for key, value in attributes.items() if not key.startswith(("MATLAB_", "_NC", "H5"))}
        for name in group:
            link = group.get(name, getlink=True)
            if isinstance(link, h5py.ExternalLink):
                warn(f"{as_text(name)!r} is a link to another file, and was not followed")
            elif isinstance(link, h5py.HardLink) and name not in HIDDEN:  # A soft one leads to what is read anyway.
                members[as_text(name)] = self.node(group[name])
        return members

    def _dataset(self, dataset: Any, attributes: dict[str, Any]) -> object:
        values = np.asarray(dataset[()])
        if h5py.check_ref_dtype(dataset.dtype):  # MATLAB's cells, and the fields of its arrays of structs.
            return [self.node(self.file[reference]) for reference in values.flat if reference]
        if "MATLAB_class" in attributes:
            return None if "MATLAB_empty" in attributes else _from_matlab(values.T, as_text(attributes["MATLAB_class"]))
        variable = described(values, attributes, tuple(_dimension(dataset, axis) for axis in range(dataset.ndim)))
        names = next((value for key, value in attributes.items() if key.lower() in COLUMN_KEYS), None)
        if names is not None:
            return {"data": replace(variable, unit=""), "columns": names, "units": attributes.get("units")}
        return with_conditions(variable, attributes)


def _is_ragged(dtype: Any) -> bool:
    """Whether each item is an array of its own length. A damaged text passes for one, and reading it crashes HDF5."""
    return isinstance(h5py.check_vlen_dtype(dtype), np.dtype)


def _attributes(item: Any) -> dict[str, Any]:
    """Those that are numbers or text."""
    found = {}
    for key in item.attrs:
        with suppress(OSError, TypeError):  # It is of a type that NumPy does not have.
            if key != "REFERENCE_LIST" and not _is_ragged(item.attrs.get_id(key).dtype):
                found[as_text(key)] = item.attrs[key]
    return {key: value for key, value in found.items() if getattr(value, "shape", ()) is not None}


def _dimension(dataset: Any, axis: int) -> str:
    """The name of the dataset that is the scale of an axis, if there is one."""
    if as_text(dataset.attrs.get("CLASS")) == "DIMENSION_SCALE" and dataset.ndim == 1:
        return dataset.name
    if "DIMENSION_LIST" not in dataset.attrs:
        return ""
    scales = dataset.attrs["DIMENSION_LIST"][axis]
    return dataset.file[scales[0]].name if len(scales) == 1 else ""


def _from_matlab(values: Any, kind: str) -> object:
    if kind == "char":
        return [row.astype("<u2").tobytes().decode("utf-16-le", "replace") for row in np.atleast_2d(values)]
    if values.dtype.names == ("real", "imag"):
        return values["real"] + 1j * values["imag"]
    return None if kind == "logical" else values
