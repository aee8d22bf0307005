"""The first stage reads a table of any quantities, in any format that is listed."""

import re
import tomllib
from pathlib import Path

import numpy as np
import pytest

from sfmpi.errors import InputError
from sfmpi.measured.notes import collected_notes
from sfmpi.measured.tables import formats
from sfmpi.measured.tables.bad_rows import usable_rows
from sfmpi.measured.tables.names import BRACKETS, Unit, Vocabulary
from sfmpi.measured.tables.sheet import Sheet, TableOptions
from tests.measured.measuring import G, V, miss, read, write_workbook

UNITS = {"nm": Unit("nm", "m", 1e-9), "mK": Unit("mK", "K", 1e-3)}


def stated_unit(name):
    return UNITS.get("".join(BRACKETS.findall(name)))


FILMS = Vocabulary(
    parse_unit=UNITS.get,
    stated_unit=stated_unit,
    stated_base=lambda name: "",
    kind_of=lambda name: {"d": "thickness", "T": "temperature"}.get(name[:1], ""),
    unit_tests=[lambda name, cell: cell in UNITS],
    inverses=set(),
)
ROWS = [["Run 4"], ["d", "Tc"], ["nm", "mK"], [1.5, 7200], [2.5, "<1400"], [3.5, 5100], [4.5, 5300]]


@pytest.mark.parametrize("is_workbook", [False, True])
def test_a_table_of_other_quantities_is_read_with_its_own_vocabulary(tmp_path, is_workbook):
    path = tmp_path / "films"
    if is_workbook:
        write_workbook(path, {"A": ROWS})
    else:
        path.write_text("\n".join(";".join(map(str, row)) for row in ROWS).replace(".", ","))
    with collected_notes() as notes:
        table = formats.read_table(str(path), TableOptions(), FILMS)
        thickness = table.find("d", "x")
        temperature = table.find(2, "y")
        with pytest.raises(InputError, match=r"line 5: column 2 'Tc \(mK\)' holds '<1400'"):
            usable_rows(table, np.arange(4), [thickness, temperature], skip=False)
    assert (thickness.kind, thickness.unit, temperature.unit) == ("thickness", UNITS["nm"], UNITS["mK"])
    assert thickness.values.tolist() == [1.5, 2.5, 3.5, 4.5]
    assert "the data begin on line 4" in notes[-1]


def test_a_new_format_is_one_function_in_one_list(tmp_path, monkeypatch):
    def read_toml(raw, options):
        arrays = tomllib.loads(raw.decode())
        rows = [arrays.keys(), *zip(*arrays.values(), strict=True)]
        return Sheet(["\t".join(map(str, row)) for row in rows], "\t")

    monkeypatch.setattr(formats, "FORMATS", (read_toml, *formats.FORMATS))
    assert miss(read(tmp_path, f"'dV/dI' = {(1 / G).tolist()}\n'Bias (V)' = {(V / 1e3).tolist()}")) < 1e-9


def test_the_first_stage_imports_nothing_of_spectra():
    source = "".join(path.read_text(encoding="utf-8") for path in Path(formats.__file__).parent.glob("*.py"))
    assert set(re.findall(r"from sfmpi\.measured\.?(\w*)", source)) == {
        "tables",
        "arrays",
        "messages",
        "notes",
        "subsets",
    }
