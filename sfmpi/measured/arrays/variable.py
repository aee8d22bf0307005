"""An array of a file with what the file says of it, and the limit on how much a file may unpack to."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sfmpi.errors import InputError
from sfmpi.measured.conditions.names import is_condition
from sfmpi.measured.tables.names import NAME_LENGTH, Vocabulary
from sfmpi.measured.tables.numbers import check_count
from sfmpi.measured.tables.sheet import MAX_FILE_MB
from sfmpi.measured.tables.text import FALLBACK_ENCODING, plain

# A map with a group of a few arrays for each of its sweeps has thousands. Each costs about a millisecond.
MAX_ITEMS = 50_000
# So many numbers pass through text in a tenth of a second.
MOST_ROUNDED = 10**5
# The attributes that give a unit or a longer name, in lower case and in order of preference.
UNIT_KEYS = ("units", "unit", "unit_string", "ni_unitdescription")
LABEL_KEYS = ("long_name", "label", "standard_name")
# What NetCDF writes where nothing was stored, unless a variable names another value.
DEFAULT_FILL = np.float32(9.969209968386869e36)


@dataclass(eq=False)
class Variable:
    """Numbers, or text as objects.

    Attributes
    ----------
    dimensions
        The name of each axis. One that is empty is known only by its length.
    path
        Its groups, and then its name.
    matrix
        The name of the matrix of which it is an unnamed column.
    cells
        The text of a vector in which some values are no numbers, such as "n/a" or "<1.4".
    """

    values: NDArray[Any]
    unit: str = ""
    label: str = ""
    dimensions: tuple[str, ...] = ()
    path: tuple[str, ...] = ()
    matrix: str = ""
    fault: str = ""
    cells: NDArray[Any] | None = None

    def __post_init__(self) -> None:
        """Drop the axes of length 1, so that MATLAB's rows and columns are both vectors."""
        names = self.dimensions if len(self.dimensions) == self.values.ndim else ("",) * self.values.ndim
        self.dimensions = tuple(name for name, length in zip(names, self.values.shape, strict=True) if length != 1)
        self.values = self.values.squeeze()

    @property
    def name(self) -> str:
        return self.path[-1] if self.path else ""

    @property
    def full_name(self) -> str:
        return "/".join(self.path)

    @property
    def is_text(self) -> bool:
        return self.values.dtype == object

    def title(self, vocabulary: Vocabulary) -> str:
        """Return the name that tells most, with the unit. "lockin/x" tells more than "x"."""
        names = [name[:NAME_LENGTH] for name in (self.label, self.name, " ".join(self.path[-2:])) if name]
        telling = [name for name in names if vocabulary.kind_of(name) or is_condition(name)]
        return vocabulary.with_unit((telling or [self.name])[0], self.unit)[:NAME_LENGTH]

    def kind(self, vocabulary: Vocabulary) -> str:
        """Return the kind of its quantity if the vocabulary wants that, and else nothing."""
        kind = "" if self.is_text or self.matrix else vocabulary.kind_of(self.title(vocabulary))
        return "" if kind == "other" else kind


class Budget:
    """What a file has claimed so far. A format calls `reserve` before it unpacks anything."""

    def __init__(self) -> None:
        self.items = 0
        self.numbers = 0
        self.bytes = 0

    def reserve(self, numbers: int = 0, size: int = 0) -> None:
        """Count an item of so many numbers and bytes."""
        self.items += 1
        self.numbers += abs(numbers)
        self.bytes += abs(size)
        if self.bytes > MAX_FILE_MB * 10**6:
            raise InputError(f"unpacks to more than the limit of {MAX_FILE_MB} MB; save the wanted arrays alone")
        if self.items > MAX_ITEMS:
            raise InputError(f"has more than the limit of {MAX_ITEMS:,} items; save the wanted arrays alone")
        check_count(self.numbers)


def as_text(item: object) -> str:
    """Return text of any type on one line."""
    if isinstance(item, np.ndarray) and item.size == 1:
        item = item.item()
    if isinstance(item, bytes):
        decoded = item.decode(errors="replace")
        item = item.decode(FALLBACK_ENCODING, errors="replace") if "\ufffd" in decoded else decoded
    text = plain(str(item)).encode(errors="replace").decode()
    return " ".join(re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text).split())


def as_unit(item: object) -> str:
    r"""Return a unit without the LaTeX that labels of plots have, as in ``$\mu$V``."""
    text = re.sub(r"[${}\\]|mathrm", "", re.sub(r"\\mu\s*", "μ", as_text(item))).replace("Omega", "Ω")
    return "" if text.lower() in ("1", "none", "dimensionless") else text


def in_double(values: NDArray[Any]) -> NDArray[Any]:
    """Return numbers in double precision. A 4.2 in single precision stays 4.2, unless there are very many."""
    if values.dtype.kind == "f" and values.itemsize < np.dtype(float).itemsize and values.size <= MOST_ROUNDED:
        values = values.astype(str)
    return values.astype(complex if values.dtype.kind == "c" else float, copy=False)


def described(values: NDArray[Any], attributes: Mapping[str, Any], dimensions: tuple[str, ...] = ()) -> Variable:
    """Return a variable with the unit, the name, the gaps and the scale that its attributes give, as NetCDF's do."""
    known = {key.lower(): value for key, value in attributes.items()}
    unit = next((as_unit(known[key]) for key in UNIT_KEYS if key in known), "")
    label = next((as_text(known[key]) for key in LABEL_KEYS if key in known), "")
    if values.dtype.kind in "iuf":
        is_missing = values == DEFAULT_FILL
        for key in ("_fillvalue", "missing_value"):
            is_missing |= np.isin(values, np.asarray(known.get(key, [])).astype(values.dtype))
        if as_text(known.get("_unsigned")).lower() == "true":
            values = values.view(values.dtype.str.replace("i", "u"))
        scale = np.asarray(known.get("scale_factor", 1), dtype=float).item()
        offset = np.asarray(known.get("add_offset", 0), dtype=float).item()
        values = np.where(is_missing, np.nan, in_double(values) * scale + offset)
    return Variable(values, unit, label, dimensions)
