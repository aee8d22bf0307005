"""Files of arrays, as MATLAB, NumPy, xarray, pandas, h5py, LabVIEW and Igor save them."""

import io
import json
import pickle
import struct
import sys
import tracemalloc
import zipfile
import zlib
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.io import savemat

from sfmpi.errors import InputError
from sfmpi.measured.maps import sweeps_of
from sfmpi.measured.reader import read_spectrum
from tests.measured.measuring import CURRENT, G, V, miss, read, said, table

DATA = Path(__file__).parents[1] / "data"
KELVINS = np.array([1.5, 4.2, 7.0])
MAP = np.outer([2, 1, 3], G)
"""At 4.2 K it holds the curve."""


def written(save):
    stream = io.BytesIO()
    save(stream)
    return stream.getvalue()


def mat(tree, **options):
    return written(lambda stream: savemat(stream, tree, **options))


def npz(tree):
    return written(lambda stream: np.savez_compressed(stream, **tree))


def as_json(tree):
    return json.dumps(tree, default=np.ndarray.tolist)


def fill(group, tree):
    """A pair is a dataset and its attributes."""
    for name, item in tree.items():
        if isinstance(item, dict):
            fill(group.create_group(name), item)
        elif isinstance(item, tuple):
            group.create_dataset(name, data=item[0]).attrs.update(item[1])
        else:
            group[name] = item


def hdf5(tree, then=lambda file: None, **options):
    def save(stream):
        with h5py.File(stream, "w", **options) as file:
            fill(file, tree)
            then(file)

    return written(save)


def mat73(tree):
    """As MATLAB writes it: transposed, with text as integers, and the items of a list in a group of their own."""

    def put(group, name, item):
        if isinstance(item, dict):
            node = group.create_group(name)
            for key, member in item.items():
                put(node, key, member)
            kind = "struct"
        elif isinstance(item, list):
            hidden = group.file.require_group("#refs#")
            cells = [[put(hidden, f"{name}{n}", cell).ref] for n, cell in enumerate(item)]
            node = group.create_dataset(name, data=cells, dtype=h5py.ref_dtype)
            kind = "cell"
        else:
            kind = "char" if isinstance(item, str) else "double"
            values = np.array(list(map(ord, item)), "u2") if kind == "char" else item
            node = group.create_dataset(name, data=np.atleast_2d(values).T, compression="gzip")
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        return node

    content = hdf5({}, lambda file: [put(file, *pair) for pair in tree.items()], userblock_size=512)
    return b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + content[128:]


def netcdf(dataset, engine, **options):
    return bytes(dataset.to_netcdf(engine=engine, **options))


WRITERS = {
    "mat": mat,
    "packed mat": lambda tree: mat(tree, do_compression=True, oned_as="column"),
    "mat 7.3": mat73,
    "hdf5": hdf5,
    "json": as_json,
    "npz": npz,
}
FLAT = {
    "vectors": ({"G": G, "bias_V": V / 1e3, "gain": 10, "limits": np.array([-5, 5])}, {}),
    "a unit beside": ({"bias": V * 1e3, "bias_unit": "uV", "dVdI": 1 / G}, {}),
    "N x 2": ({"data": np.column_stack([V, G])}, {}),
    "N x 2 beside limits": ({"data": np.column_stack([V, G]), "limits": np.array([-5, 5])}, {}),
    "2 x N, named as G": ({"dIdV": np.array([V, G]), "T": 4.2}, {}),
    "N x 3": ({"data": np.column_stack([CURRENT, G, V])}, {"columns": (3, 2)}),
    "another length": ({"V_mV": V, "G": G, "time": np.arange(50.0), "pressure": np.ones(50)}, {}),
    "by their names": ({"V1": V[::2], "G1": V[::2] ** 2, "V2": V, "G2": G}, {"columns": ("V2", "G2")}),
    "map": ({"bias_mV": V, "T": KELVINS, "G": MAP}, {"where": "T=4.2"}),
    "map, transposed": ({"bias_mV": V, "B": KELVINS, "dIdV": MAP.T}, {"where": "B=4.2"}),
    "map of any names": ({"x": V, "y": KELVINS, "z": MAP}, {"where": "y=4.2"}),
    "meshgrid": (dict(zip(("T", "V", "G"), (*np.meshgrid(KELVINS, V), MAP.T), strict=True)), {"where": "T=4.2"}),
    "repeats": ({"bias": V, "G": np.array([G, G])}, {}),
    "cube": (
        {"bias": V, "T": KELVINS, "B": np.array([0, 1]), "G": np.stack([5 * MAP, MAP], axis=2)},
        {"where": ["T=4.2", "B=1"]},
    ),
}
NESTED = {
    "struct": ({"run": {"data": {"V": V, "G": G}, "settings": {"T": 4.2, "who": "me"}}}, {}),
    "apart": ({"axes": {"bias_mV": V}, "lockin": {"dIdV": G}}, {}),
    "wrapped": ({"bias": {"values": V / 1e3, "unit": "V"}, "signal": {"values": 1 / G, "unit": "Ohm"}}, {}),
    "a group by name": ({"a": {"V": V, "G": 2 * G}, "b": {"V": V, "G": G}}, {"sheet": "b"}),
    "a path": ({"a": {"V": V, "G": 2 * G}, "b": {"V": V, "G": G}}, {"columns": ("b/V", "b/G")}),
    "one of a map": ({"bias": V, "at2K": {"G": 2 * G}, "at4K": {"G": G}}, {"sheet": "at4K"}),
}


def assert_curve(spectrum):
    assert miss(spectrum, absolute=True) < 1e-6
    assert "warning" not in said(spectrum)


@pytest.mark.parametrize(
    ("writer", "form"),
    [(writer, form) for writer in WRITERS for form in FLAT | NESTED if writer != "npz" or form in FLAT],
)
def test_each_form_is_read_in_each_format(tmp_path, writer, form):
    tree, options = (FLAT | NESTED)[form]
    assert_curve(read(tmp_path, WRITERS[writer](tree), **options))


FRAME = pd.DataFrame({"dI/dV": G, "Bias (V)": V / 1e3})
ORIENTS = ("records", "columns", "index", "split", "table")
NAMES = np.array(["dI/dV", "Bias"], dtype="S")
ROWS = FRAME.to_numpy()
OTHERS = {
    **{orient: FRAME.to_json(orient=orient, double_precision=15) for orient in ORIENTS},
    **{f"bias as {orient}": pd.DataFrame({"G": G}, V).to_json(orient=orient) for orient in ORIENTS[1:4]},
    "a series": pd.Series(G, V).to_json(),
    "json with units apart": as_json({"metadata": {"units": {"bias": "V"}}, "data": {"bias": V / 1e3, "G": G}}),
    "json lines": FRAME.to_json(orient="records", lines=True),
    "json with a header row": as_json([list(FRAME), *ROWS]),
    "json in UTF-16": json.dumps(FRAME.to_dict("list"), indent=1).encode("utf-16"),
    "json of strings": as_json({"V": list(map(str, V)), "G": list(map(str, G))}),
    "json channels": as_json(
        [{"name": "dI/dV", "unit": "S", "values": G}, {"name": "Bias", "unit": "V", "values": V / 1e3}]
    ),
    "json of xarray": as_json(xr.Dataset({"G": ("bias", G)}, {"bias": ("bias", V / 1e3, {"units": "V"})}).to_dict()),
    "json above a table": table('{"sample": "A", "range": [-5, 5]}\nV,G', V, G),
    "npy": written(lambda stream: np.save(stream, np.array([V, G]).T)),
    "npy records": written(lambda stream: np.save(stream, FRAME.to_records(index=False))),
    "npz with names": npz({"data": ROWS, "columns": NAMES, "units": ["S", "V"]}),
    "mat 4": mat({"V": V, "G": G}, format="4"),
    "mat with names": mat({"data": ROWS, "colheaders": np.array(list(FRAME), dtype=object)}),
    "hdf5 records": hdf5({"table": FRAME.to_records(index=False)}),
    "hdf5 with names": hdf5({"run": (ROWS, {"columns": NAMES, "units": ["S", "V"]})}),
    "hdf5 with units": hdf5({"a": (1e3 * V, {"Units": r"$\mu$V", "label": "Bias"}), "b": (1 / G, {"unit": b"Ohm"})}),
    "hdf5 with a loop": hdf5({"V": V, "G": G}, lambda file: file.update(again=file["/"], soft=h5py.SoftLink("/G"))),
}


@pytest.mark.parametrize("form", OTHERS)
def test_other_forms_are_read(tmp_path, form):
    assert_curve(read(tmp_path, OTHERS[form]))


@pytest.mark.parametrize("engine", ["scipy", "h5netcdf"])
def test_netcdf_has_units_names_scales_and_gaps(tmp_path, engine):
    aborted = MAP.copy()
    aborted[2, 50:] = np.nan
    dataset = xr.Dataset(
        {"li_x": (("fridge", "dac1"), aborted, {"long_name": "Conductance", "units": "S"})},
        {
            "dac1": ("dac1", V / 1e3, {"long_name": "Bias voltage", "units": "V"}),
            "fridge": ("fridge", 1e3 * KELVINS, {"long_name": "Mixing chamber", "units": "mK"}),
        },
        {"field_mT": 20, "snapshot": "{...}"},
    )
    packing = {"dtype": "int32", "scale_factor": 1e-9, "add_offset": 0.1, "_FillValue": -999}
    content = netcdf(dataset, engine, encoding={"li_x": packing})
    assert_curve(read(tmp_path, content, where="fridge=4200"))
    sweeps = sweeps_of(tmp_path / "data.txt", repeats_apart=True)
    assert [(sweep.kelvin, sweep.tesla) for sweep in sweeps] == [(kelvin, 0.02) for kelvin in KELVINS]
    assert read(tmp_path, content, **sweeps[2].selection).bias_mv.size == 50

    content = netcdf(dataset.isel(fridge=2), engine, encoding={"li_x": packing})
    with pytest.raises(InputError, match=r"line 51: .*151 of 201 rows are unusable\)\. --skip-bad-rows"):
        read(tmp_path, content)
    assert "(mK) = 7000" in said(read(tmp_path, content, skip_bad_rows=True))


RECORDS = [
    {"T": kelvin, "V": V[start:], "G": row[start:]} for kelvin, row, start in zip(KELVINS, MAP, (3, 0, 9), strict=True)
]
MAPS = {
    "json records": as_json({"sweeps": RECORDS}),
    "json matrices": as_json([{"T": x["T"], "data": np.array([x["V"], x["G"]]).T} for x in RECORDS]),
    "array of structs": mat({"s": np.array([tuple(x.values()) for x in RECORDS], [(key, "O") for key in "TVG"])}),
    "cells": mat({"T": KELVINS, **{key: np.array([x[key] for x in RECORDS], dtype=object) for key in "VG"}}),
    "cells of 7.3": mat73({"s": {key: [x[key] for x in RECORDS] for key in "TVG"}}),
    "groups": hdf5({f"run{8 + n}": x for n, x in enumerate(RECORDS)}),
    "named groups": hdf5({f"T={x['T']}K": {"V": x["V"], "G": x["G"]} for x in RECORDS}),
    "named arrays": hdf5({"bias": V, **{f"G_{kelvin}K": row for kelvin, row in zip(KELVINS, MAP, strict=True)}}),
    "attributes": hdf5({f"s{n}": (np.array([x["V"], x["G"]]), {"temp": x["T"]}) for n, x in enumerate(RECORDS)}),
    "channels": hdf5(
        {"Data": np.stack(np.broadcast_arrays(V[:, None], KELVINS, MAP.T), axis=1), "Channels": ["V", "T", "G"]}
    ),
    "measured bias": npz({"T": KELVINS, "V": np.add.outer([1e-9, 0, -1e-9], V), "G": MAP}),
}


@pytest.mark.parametrize("form", MAPS)
def test_each_sweep_of_a_map_has_its_temperature(tmp_path, form):
    path = tmp_path / "map"
    path.write_bytes(MAPS[form].encode() if form.startswith("json") else MAPS[form])
    sweeps = sweeps_of(path, repeats_apart=True)
    assert [sweep.kelvin for sweep in sweeps] == KELVINS.tolist()
    assert_curve(read_spectrum(path, **sweeps[1].selection))


@pytest.mark.parametrize(
    ("name", "value"), [("temperature", 0.3), ("T_mK", 300), ("T", np.float32(0.3)), ("Temp", "300 mK"), ("T", "0.3")]
)
def test_a_single_value_is_the_temperature(tmp_path, name, value):
    assert "measured at" in said(read(tmp_path, mat({"V": V, "G": G, name: value, "Tc": 1.2})))
    assert [sweep.kelvin for sweep in sweeps_of(tmp_path / "data.txt", repeats_apart=True)] == [0.3]


@pytest.mark.parametrize("sheet", [1, 2])
def test_a_square_map_is_asked_about_unless_its_axes_are_named(tmp_path, sheet):
    field = np.arange(V.size) / 100
    square = np.outer(1 + field, G)
    content = npz({"bias": V, "B": field, "G": square.T if sheet == 1 else square})
    with pytest.raises(InputError, match=r"2 ways.* 1: G\[bias, B\] \(201 x 201\), 2: G\[B, bias\].*--sheet"):
        read(tmp_path, content, where="B=0")
    assert_curve(read(tmp_path, content, where="B=0", sheet=sheet))
    named = xr.Dataset({"G": (("B", "bias"), square)}, {"bias": V, "B": field}).transpose(
        *[("bias", "B"), ("B", "bias")][sheet - 1]
    )
    assert_curve(read(tmp_path, netcdf(named, "h5netcdf"), where="B=0"))


@pytest.mark.parametrize("writer", [mat, npz, hdf5])
def test_a_complex_signal_is_its_real_part_if_the_phase_was_set(tmp_path, writer):
    assert_curve(read(tmp_path, writer({"bias": V, "dIdV": G + 0.5j})))
    content = writer({"bias": V, "dIdV": (G + 0.5j) * np.exp(2j)})
    with pytest.raises(InputError, match="rotated dIdV"):
        read(tmp_path, content)
    assert_curve(read(tmp_path, content, columns=("bias", "rotated dIdV")))


class Bomb:
    def __reduce__(self):
        return pytest.fail, ("it was unpickled",)


REFUSED = {
    "2 ways.*V1, G1 .101., 2: V2, G2": npz({"V1": V[::2], "G1": G[::2], "V2": V, "G2": G}),
    "no two arrays.* V .201., G .200.": npz({"V": V, "G": G[1:]}),
    "'a G'.*'b G'.*--columns": hdf5({"a": {"V": V, "G": G}, "b": {"V": V, "G": G}}),
    "suggests it is not mV": as_json({"V": V, "G": G, "comment": "bias in uV"}),
    "'units: uV S' suggests": as_json({"V": V, "G": G, "units": ["uV", "S"]}),
    "changes its unit between V and mV": as_json([{"V": V, "V_unit": unit, "G": G} for unit in ("V", "mV")]),
    "never unpickled.*savez": npz({"data": np.array({"V": Bomb()})}),
    "Python objects": written(lambda stream: np.save(stream, np.array([Bomb()]))),
    "Python pickle": pickle.dumps(Bomb()),
    "result that sfmpi computed": (DATA / "format-4.h5").read_bytes(),
    "QCoDeS": b"SQLite format 3\0" + bytes(99),
    "CDF-5": b"CDF\5" + bytes(99),
    "heap of its texts": hdf5({"V": V, "G": G, "by": "me"}).replace(
        b"\2" + bytes(7) + b"me", b"\xff" + bytes(7) + b"me"
    ),
    "line 2: column 2 'G' holds '<1.4'": as_json({"V": V, "G": [1, "<1.4", *G[2:]]}),
    "only gaps": npz({"V": V * np.nan, "G": G * np.nan}),
    "damaged JSON": '{"a": ' * 10**5,
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_cannot_be_read_is_named(tmp_path, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, REFUSED[message])


def test_a_report_of_sfmpi_is_named(tmp_path):
    (tmp_path / "fit.json").write_text(as_json({"shared": {}, "spectra": [{"V": V, "G": G}], "exchange_profile": ""}))
    with pytest.raises(InputError, match="report that sfmpi wrote"):
        read_spectrum(tmp_path / "fit.json")


def test_a_pickle_beside_plain_arrays_is_passed_over(tmp_path):
    spectrum = read(tmp_path, npz({"V": V, "G": G, "settings": np.array(Bomb())}))
    assert "warning: passed over Python objects ('settings')" in said(spectrum)


@pytest.mark.parametrize("way", ["link", "virtual", "external"])
def test_no_other_file_is_read(tmp_path, way):
    other = tmp_path / "other"
    other.write_bytes(G.tobytes() if way == "external" else hdf5({"G": G}))

    def refer(file):
        if way == "link":
            file["G"] = h5py.ExternalLink(str(other), "G")
        elif way == "virtual":
            layout = h5py.VirtualLayout(G.shape, float)
            layout[:] = h5py.VirtualSource(str(other), "G", G.shape)
            file.create_virtual_dataset("G", layout)
        else:
            file.create_dataset("G", G.shape, float, external=[(str(other), 0, G.nbytes)])

    spectrum = read(tmp_path, hdf5({"V": V, "I": CURRENT}, refer))
    assert "another file" in said(spectrum) and spectrum.window
    with pytest.raises(InputError, match="another file"):
        read(tmp_path, hdf5({"V": V}, refer))


def npz_that_claims(count):
    def save(stream):
        with zipfile.ZipFile(stream, "w") as archive, archive.open("G.npy", "w") as member:
            np.lib.format.write_array_header_1_0(member, {"descr": "<f8", "fortran_order": False, "shape": (count,)})

    return written(save)


def mat_that_claims(size):
    packed = zlib.compress(struct.pack("<2I", 14, size) + bytes(10**6))
    return mat({}) + struct.pack("<2I", 15, len(packed)) + packed


LARGE = {
    "npz": npz_that_claims(10**8),
    "mat": mat_that_claims(10**9),
    "mat of cells": mat({"c": np.array([1.0], dtype=object)}).replace(
        struct.pack("<4i", 5, 8, 1, 1), struct.pack("<4i", 5, 8, 10**5, 10**4), 1
    ),
    "hdf5": hdf5({"V": V}, lambda file: file.create_dataset("G", (10**5, 10**5), float, chunks=(100, 100))),
    "hdf5 chunk": hdf5({}, lambda file: file.create_dataset("G", (9,), float, chunks=(10**8,), maxshape=(None,))),
    "hdf5 in all": hdf5({}, lambda file: [file.create_dataset(name, (2 * 10**7,), float) for name in "VG"]),
}


@pytest.mark.parametrize("form", LARGE)
def test_the_limit_holds_before_anything_is_unpacked(tmp_path, monkeypatch, form):
    monkeypatch.setattr("sfmpi.measured.tables.formats.read_bytes", lambda *_: LARGE[form])
    monkeypatch.setattr("scipy.io.loadmat", pytest.fail)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="limit"):
            read_spectrum("large")
        assert tracemalloc.get_traced_memory()[1] < 10**7
    finally:
        tracemalloc.stop()


SMALL = {"bias": V[::10], "G": G[::10]}
WHOLE = {
    **{name: write(SMALL) for name, write in WRITERS.items()},
    "netcdf": netcdf(xr.Dataset({"G": ("bias", SMALL["G"])}, {"bias": SMALL["bias"]}), "scipy"),
}


@pytest.mark.parametrize("writer", WHOLE)
@pytest.mark.parametrize("share", [0.3, 0.7, 0.99])
def test_a_truncated_file_is_named_so(tmp_path, writer, share):
    with pytest.raises(InputError, match=r"truncated or damaged (MATLAB|HDF5|JSON|NumPy|NetCDF)"):
        read(tmp_path, WHOLE[writer][: int(share * len(WHOLE[writer]))])


def tdms():
    nptdms = pytest.importorskip("nptdms")
    waveform = {"wf_start_offset": -5e-3, "wf_increment": 5e-5, "wf_xunit_string": "V", "wf_xname": "Bias"}

    def save(stream):
        with nptdms.TdmsWriter(stream) as writer:
            channel = nptdms.ChannelObject("Run", "Lock-in", 1 / G, {"unit_string": "Ohm", **waveform})
            writer.write_segment([nptdms.RootObject({"Temperature (K)": 4.2}), channel])

    return written(save)


def igor(values=G):
    """A wave of version 5, with the bias in volts along its rows and a field along any columns."""
    note = b"temperature=4.2 K;by me"
    content = bytearray(384)
    struct.pack_into("<hhlll", content, 0, 5, 0, 320 + values.nbytes, 0, len(note))
    struct.pack_into("<lh", content, 76, values.size, 4)
    struct.pack_into("<32s", content, 92, b"dIdV")
    struct.pack_into("<4l", content, 132, *[*values.shape, 0, 0, 0][:4])
    struct.pack_into("<8d4s4s4s", content, 148, 5e-5, 0.1, 1, 1, -5e-3, 0, 0, 0, b"S", b"V", b"T")
    struct.pack_into("<H", content, 2, -int(np.frombuffer(content, "<u2").sum()) % 2**16)
    return bytes(content) + values.tobytes("F") + note


@pytest.mark.parametrize(
    ("library", "make", "options"),
    [("nptdms", tdms, {}), ("igor2", igor, {}), ("igor2", lambda: igor(MAP.T), {"where": "field=0.1"})],
)
def test_an_optional_library_reads_its_files(tmp_path, library, make, options):
    pytest.importorskip(library)
    spectrum = read(tmp_path, make(), **options)
    assert_curve(spectrum)
    assert "(K) = 4.2" in said(spectrum)
    with pytest.raises(InputError, match="truncated or damaged"):
        read(tmp_path, make()[:-200])


@pytest.mark.parametrize(
    ("module", "content", "message"),
    [
        ("nptdms", b"TDSm" + bytes(99), "LabVIEW TDMS.*pip install nptdms.*Excel"),
        ("igor2.binarywave", igor(), "Igor.*pip install igor2.*Delimited Text"),
    ],
    ids=["tdms", "ibw"],
)
def test_without_its_library_a_file_is_refused_by_name(tmp_path, monkeypatch, module, content, message):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


@pytest.mark.parametrize(("suffix", "name"), [("ibw", "Igor"), ("tdms", "LabVIEW"), ("mat", "MATLAB"), ("pxp", "Igor")])
def test_a_file_that_is_not_what_its_suffix_says(tmp_path, suffix, name):
    (tmp_path / f"a.{suffix}").write_bytes(b"\5\0" + bytes(range(256)))
    with pytest.raises(InputError, match=name):
        read_spectrum(tmp_path / f"a.{suffix}")
