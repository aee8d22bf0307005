"""MATLAB's files before version 7.3. SciPy believes the sizes and the types that they state, so those are checked."""

import io
import math
import struct
import zlib
from collections.abc import Iterator

import numpy as np

from sfmpi.measured.arrays.variable import Budget, as_text
from sfmpi.measured.notes import warn

OBJECT = "{!r} is a MATLAB object, such as a table or a string, and was not read; table2struct makes a table readable"

HEADER_BYTES = 128
BYTE_ORDERS = {b"IM": "<", b"MI": ">"}
# Each element begins with its type and its size, and is padded to a multiple of these bytes.
TAG_BYTES = 8
MATRIX = 14
COMPRESSED = 15
PLAIN_TYPES = (1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18)
# The classes of matrix that hold other matrices: cells, structs, objects, functions and opaque objects.
CONTAINERS = (1, 2, 3, 16, 17)
SPARSE = 5
OPAQUE = 17
COMPLEX_FLAG = 0x800
# Its flags, its shape and its name come before the values.
LEADING_ELEMENTS = 3
# Version 4 has no signature. It begins with five integers: type, rows, columns, whether complex, and length of name.
VERSION_4_TYPES = [order + precision + text for order in (0, 1000) for precision in range(0, 60, 10) for text in (0, 1)]
LONGEST_NAME = 64


def is_matlab(raw: bytes) -> bool:
    if raw.startswith(b"MATLAB ") and b"MAT-file" in raw[:HEADER_BYTES]:
        return True
    if raw[HEADER_BYTES - 4 : HEADER_BYTES] in (b"\0\1IM", b"\1\0MI"):
        return True
    for order in BYTE_ORDERS.values():
        kind, _, _, is_complex, length = struct.unpack(f"{order}5i", raw[:20].ljust(20, b"\0"))
        if kind in VERSION_4_TYPES and is_complex in (0, 1) and 1 < length <= LONGEST_NAME:
            return True
    return False


def read_matlab(raw: bytes, budget: Budget) -> object:
    from scipy.io import loadmat

    if b"\0" not in raw[:4]:  # It is not of version 4.
        order = BYTE_ORDERS.get(raw[HEADER_BYTES - 2 : HEADER_BYTES])
        if not order:
            raise ValueError("its header is incomplete")
        _check(memoryview(raw)[HEADER_BYTES:], order, budget)
    content = loadmat(io.BytesIO(raw))
    return {name: _node(item, name) for name, item in content.items() if not name.startswith("__")}


def _node(item: object, name: str) -> object:
    """Structs become dicts, and cells lists."""
    if type(item).__name__ == "MatlabOpaque":
        warn(OBJECT.format(as_text(name)))
        return None
    if type(item) is not np.ndarray:  # It is a function or a sparse matrix.
        return None
    if fields := item.dtype.names:
        records = [{field: _node(record[field], field) for field in fields} for record in item.ravel("F")]
        return records[0] if len(records) == 1 else records
    if item.dtype == object:
        return [_node(cell, name) for cell in item.ravel("F")]
    return item


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """The type and the bytes of each."""
    start = 0
    while start < len(data):
        kind, size = struct.unpack_from(f"{order}2I", data, start)
        short_size, kind = divmod(kind, 2**16)
        if short_size:  # Up to four bytes stand within the tag.
            yield kind, data[start + 4 : start + TAG_BYTES][:short_size]
            size = 0
        elif start + TAG_BYTES + size > len(data):
            raise ValueError("it ends within a variable")
        else:
            yield kind, data[start + TAG_BYTES : start + TAG_BYTES + size]
        start += TAG_BYTES + size
        if kind != COMPRESSED:
            start += -size % TAG_BYTES


def _check(data: memoryview, order: str, budget: Budget) -> None:
    for kind, content in _elements(data, order):
        if kind == COMPRESSED:
            _check(_inflated(content, budget), order, budget)
        elif kind == MATRIX:
            _check_matrix(content, order, budget)
        else:
            raise ValueError(f"a variable has the unknown type {kind}")


def _inflated(packed: memoryview, budget: Budget) -> memoryview:
    """The first tag states the size, so that is reserved first, and no more is unpacked."""
    stream = zlib.decompressobj()
    tag = stream.decompress(packed, TAG_BYTES)
    size = min(struct.unpack(f"{order}2I", tag) for order in "<>")[1]  # In the right order the type is small.
    budget.reserve(size=size)
    content = tag + stream.decompress(stream.unconsumed_tail, size + TAG_BYTES)
    if not stream.eof:
        raise ValueError("a compressed variable is incomplete")
    return memoryview(content)


def _check_matrix(data: memoryview, order: str, budget: Budget) -> None:
    if not len(data):
        return
    elements = _elements(data, order)
    flags, _ = struct.unpack(f"{order}2I", next(elements)[1])
    category = flags % 2**8
    count = 0 if category == OPAQUE else math.prod(np.frombuffer(next(elements)[1], f"{order}i4").tolist())
    budget.reserve(0 if category == SPARSE else count)
    if category in CONTAINERS and count > max(len(data), 1):
        raise ValueError("a cell or a struct is larger than its bytes")
    plain = LEADING_ELEMENTS - 1
    for kind, content in elements:
        if kind == MATRIX and category in CONTAINERS:
            _check_matrix(content, order, budget)
        elif kind in PLAIN_TYPES:
            plain += 1
        else:
            raise ValueError(f"an array has the unknown type {kind}")
    parts = 3 if category == SPARSE else 1
    if flags & COMPLEX_FLAG:
        parts += 1
    if category not in CONTAINERS and plain != LEADING_ELEMENTS + parts:
        raise ValueError("an array lacks some of its parts")
