"""JSON, with one value or one on each line, in any of the orientations that pandas writes."""

import json
import re
from typing import Any

import numpy as np

from sfmpi.errors import InputError
from sfmpi.measured.arrays.variable import Budget
from sfmpi.measured.tables.cells import NUMBER, find_separator
from sfmpi.storage.text import SAMPLE_BYTES, marked_encoding

# Each value becomes a Python object of up to a hundred bytes, and this many need about 2 GB.
MAX_VALUES = 2 * 10**7
START = re.compile(r'\s*(\{\s*["}]|\[\s*([\[{"\]]|-?\d[\d.eE+-]*\s*,))')
BETWEEN = re.compile(r"\s*")


def is_json(raw: bytes) -> bool:
    """A text table may have a line of JSON as its header. Its last lines then are plain rows."""
    encoding = marked_encoding(raw) or "utf-8"
    if not START.match(raw[:SAMPLE_BYTES].decode(encoding, errors="replace").lstrip("\ufeff")):
        return False
    _, *lines = raw[-SAMPLE_BYTES:].replace(b"\0", b"").decode(errors="replace").split("\n")
    rows = [line for line in lines if re.fullmatch(r"[^\[\]{}:]*\d\s*", line)]
    return raw.rstrip(b"\0 \t\r\n").endswith((b"}", b"]")) or 2 * len(rows) <= len(lines) or not _has_cells(rows)


def _has_cells(rows: list[str]) -> bool:
    separator = find_separator(rows)
    return len(rows[-1].split(None if separator == " " else separator)) > 1


def read_json(raw: bytes, _: Budget) -> object:
    if sum(map(raw.count, b",[{")) > MAX_VALUES:
        raise InputError(f"has more values than the limit of {MAX_VALUES:,} for JSON; save it as CSV or .npz")
    text = raw.decode(marked_encoding(raw) or "utf-8", errors="replace").lstrip("\ufeff").rstrip()
    decoder = json.JSONDecoder(parse_int=float)
    values = []
    end = 0
    while end < len(text):
        space = BETWEEN.match(text, end)
        value, end = decoder.raw_decode(text, space.end() if space else end)
        values.append(value)
    if len(values) > 1:
        return _node(values)
    [whole] = values
    is_series = isinstance(whole, dict) and _is_indexed(whole) and not isinstance(next(iter(whole.values())), dict)
    return _node({"series": whole} if is_series else whole)


def _node(item: Any) -> object:
    if isinstance(item, list):
        return _rows(item) if any(isinstance(each, list | dict) for each in item) else item
    if not isinstance(item, dict):
        return None if isinstance(item, bool) else item
    if _is_indexed(item):
        rows = list(item.values())
        keys = list(map(float, item))
        if all(isinstance(row, dict) for row in rows) and not _is_counter(keys):
            return [{"key": key, **row} for key, row in zip(keys, rows, strict=True)]
        return _node(rows)
    members = {key: _node(value) for key, value in item.items() if key != "schema"}
    # The index of a DataFrame is often the bias. Its name is lost, and that of "index" would say that it is none.
    index = members.pop("index") if isinstance(item.get("index"), list) else None
    for keyed in item.values():
        if index is None and isinstance(keyed, dict) and _is_indexed(keyed):
            index = list(map(float, keyed))
    if isinstance(index, list) and not _is_counter(index):
        return {"key": index, **members}
    return members


def _rows(rows: list) -> object:
    """The first row may hold the names of the columns."""
    first, *rest = rows
    if isinstance(first, list) and rest and all(isinstance(cell, str) and not NUMBER.fullmatch(cell) for cell in first):
        return [dict(zip(first, row, strict=False)) for row in rest] if first else rest
    return [_node(row) for row in rows]


def _is_indexed(item: dict) -> bool:
    """Whether the keys are numbers, each for a single value or for a record of such."""
    if len(item) < 2 or not all(NUMBER.fullmatch(key) and "," not in key for key in item):
        return False
    first = next(iter(item.values()))
    cells = first.values() if isinstance(first, dict) else [first]
    return not any(isinstance(cell, list | dict) for cell in cells)


def _is_counter(index: list) -> bool:
    """Whether an index only counts the rows, of which some may have been dropped."""
    return all(isinstance(key, float) and key >= 0 and key == np.floor(key) for key in index)
