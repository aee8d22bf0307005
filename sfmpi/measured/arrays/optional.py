"""Igor's binary waves and LabVIEW's TDMS files, through libraries that sfmpi does not require."""

import importlib
import io
from typing import Any

import numpy as np

from sfmpi.errors import InputError
from sfmpi.measured.arrays.tree import with_conditions
from sfmpi.measured.arrays.variable import Budget, Variable, as_text, as_unit, described

# For each version of Igor's waves, the bytes of the headers. As integers of two bytes they add up to zero.
IGOR_HEADERS = {1: 134, 2: 142, 3: 146, 5: 384, 7: 384}
# An axis that has no label is named by its unit.
AXIS_NAMES = {"V": "voltage", "A": "current", "K": "temperature", "T": "field", "s": "time"}


def _library(module: str, what: str, export: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        package = module.partition(".")[0]
        raise InputError(f"is {what}. To read it, run `pip install {package}`; or {export}.") from None


def _axis(start: float, step: float, count: int, label: str, unit: str) -> tuple[str, Variable]:
    name = label or AXIS_NAMES.get(unit[-1:], "axis")
    return name, Variable(start + step * np.arange(count), unit)


def is_tdms(raw: bytes) -> bool:
    return raw.startswith(b"TDSm")


def read_tdms(raw: bytes, budget: Budget) -> object:
    """Groups of channels. A waveform's own axis is kept unless it is the time."""
    nptdms = _library("nptdms", "a LabVIEW TDMS file", "open it with NI's add-in for Excel, and save it as .xlsx")
    outline = nptdms.TdmsFile.read_metadata(io.BytesIO(raw))
    if outline.file_status.incomplete_final_segment or not outline.groups():
        raise ValueError("its last segment is incomplete")
    for group in outline.groups():
        for channel in group.channels():
            budget.reserve(len(channel), len(channel) * channel.dtype.itemsize)
    file = nptdms.TdmsFile.read(io.BytesIO(raw))
    tree = dict(file.properties)
    for group in file.groups():
        members = dict(group.properties)
        for channel in group.channels():
            known = channel.properties
            unit = as_unit(known.get("wf_xunit_string", "s"))
            if "wf_increment" in known and unit not in ("s", ""):
                label = as_text(known.get("wf_xname", ""))
                name, axis = _axis(known.get("wf_start_offset", 0), known["wf_increment"], len(channel), label, unit)
                is_taken = name in members and not np.array_equal(getattr(members[name], "values", ()), axis.values)
                members[f"{name} of {channel.name}" if is_taken else name] = axis
            members[channel.name] = with_conditions(described(channel[:], known), known)
        tree[group.name] = members
    return tree


def is_igor(raw: bytes) -> bool:
    for order in "<>":
        shorts = np.frombuffer(raw[: max(IGOR_HEADERS.values())].ljust(max(IGOR_HEADERS.values()), b"\0"), f"{order}u2")
        size = IGOR_HEADERS.get(int(shorts[0]))
        if size and not shorts[: size // 2].sum(dtype=np.uint16):
            return True
    return False


def read_igor(raw: bytes, _budget: Budget) -> object:
    """One wave, with its scaled axes and the settings in its note. It is not packed, so the file's size limits it."""
    igor = _library("igor2.binarywave", "an Igor binary wave", "export it with Data > Save Waves > Save Delimited Text")
    wave = igor.load(io.BytesIO(raw))["wave"]
    header = wave["wave_header"]
    values = wave["wData"]
    if "hsA" in header:  # The old versions have one axis.
        scales = [(header["hsB"], header["hsA"], b"".join(header["xUnits"]))]
    else:
        ends = np.cumsum(wave["bin_header"]["dimEUnitsSize"])
        long_units = [wave["dimension_units"][start:end] for start, end in zip([0, *ends], ends, strict=False)]
        units = [long or b"".join(short) for long, short in zip(long_units, header["dimUnits"], strict=True)]
        scales = list(zip(header["sfB"], header["sfA"], units, strict=True))
    labels = wave.get("labels") or [[]]

    tree: dict[str, object] = {}
    dimensions = tuple(f"axis {number}" for number in range(values.ndim))
    for count, (start, step, unit), texts, dimension in zip(values.shape, scales, labels, dimensions, strict=False):
        label, *names = [as_text(text) for text in texts] or [""]
        if len(names) == count:
            tree[f"names of {dimension}"] = Variable(np.array(names), dimensions=(dimension,))
        elif as_unit(unit) or (start, step) != (0, 1):
            name, axis = _axis(start, step, count, label, as_unit(unit))
            axis.dimensions = (dimension,)
            tree[f"{name} {dimension}" if name in tree else name] = axis
    data_unit = as_unit(wave.get("data_units") or b"".join(header["dataUnits"]))
    name = as_text(header["bname"])
    tree[f"{name} data" if name in tree else name] = Variable(values, data_unit, dimensions=dimensions)
    settings = {}
    for number, line in enumerate(wave.get("note", b"").replace(b";", b"\r").splitlines()):
        key, _, value = as_text(line).replace("=", ":").partition(":")
        settings[key.strip() if value else f"line {number}"] = value.strip() or key
    return tree | {"note": settings}
