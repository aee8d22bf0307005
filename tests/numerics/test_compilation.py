"""Whatever happens to the cache of a compiled kernel, it costs a compilation and nothing else."""

import os
import resource
import subprocess
import sys

import llvmlite
import numpy as np
import pytest

from sfmpi.numerics import compilation

SOURCE = """
from sfmpi.numerics.machine_code import inlined

@inlined
def factor():
    return {factor}

@inlined
def kernel(given, found):
    for column in range(given.shape[1]):
        found[0, column] = factor() * given[-1, column]
"""


class Tiny:
    """A kernel in a folder of its own, with a home of its own."""

    def __init__(self, folder):
        self.folder = folder
        self.source = folder / "tiny.py"
        self.edit(2)

    def edit(self, factor):
        """Only a helper changes, and the file keeps its size and its time."""
        self.source.write_text(SOURCE.format(factor=factor))
        os.utime(self.source, (1e9, 1e9))

    def load(self):
        sys.modules.pop("tiny", None)
        return compilation.compiled.__wrapped__("tiny")

    def run(self):
        """Return its factor, and whether it was compiled, for which it has to be imported, or loaded."""
        found = np.zeros((1, 1))
        self.load()(np.ones((1, 1)), found)
        return found.item(), "compiled" if "tiny" in sys.modules else "loaded"

    @property
    def files(self):
        return {path for path in self.folder.rglob("*tiny*") if path != self.source}


@pytest.fixture
def tiny(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    made = Tiny(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    return made


def test_the_cache_follows_the_source_the_compiler_and_the_processor(tiny, monkeypatch):
    assert [tiny.run(), tiny.run()] == [(2, "compiled"), (2, "loaded")]
    tiny.edit(3)
    assert [tiny.run(), tiny.run()] == [(3, "compiled"), (3, "loaded")]
    (tiny.folder / "helper.py").touch()
    assert tiny.run() == (3, "compiled")
    monkeypatch.setattr(llvmlite, "__version__", "another")
    assert tiny.run() == (3, "compiled")
    monkeypatch.setattr(compilation, "_processor", lambda: ("generic", ""))
    assert [tiny.run(), tiny.run()] == [(3, "compiled"), (3, "loaded")]


def test_a_kernel_sees_the_shapes_and_refuses_what_it_would_misread(tiny):
    kernel = tiny.load()
    found = np.zeros((1, 2), complex)
    kernel(np.array([[0, 0], [1 + 2j, 3j]]), found)
    assert found.tolist() == [[2 + 4j, 6j]]
    for wrong in (np.ones(2), np.ones((1, 2), int), np.ones((2, 4))[:, ::2]):
        with pytest.raises(TypeError, match="contiguous matrices"):
            kernel(wrong, found)


def test_code_that_calls_into_numba_is_run_but_not_kept(tiny):
    tiny.source.write_text("import numpy as np" + SOURCE.format(factor="np.ones(2).sum()"))
    assert [tiny.run(), tiny.run()] == [(2, "compiled"), (2, "compiled")]


def zeroed(content):
    third = len(content) // 3
    return content[:third] + bytes(third) + content[2 * third :]


def one_bit_off(content):
    changed = bytearray(content)
    changed[len(content) // 2] ^= 1
    return changed


@pytest.mark.parametrize(
    "damage",
    [zeroed, one_bit_off, lambda content: content[:-100], lambda content: b""],
    ids=["zeroed", "one bit", "truncated", "empty"],
)
def test_a_damaged_file_is_replaced(tiny, damage):
    tiny.run()
    (file,) = tiny.files
    file.write_bytes(damage(file.read_bytes()))
    assert [tiny.run(), tiny.run()] == [(2, "compiled"), (2, "loaded")]


def test_an_older_kernel_under_the_new_name_is_not_run(tiny):
    tiny.run()
    (old,) = tiny.files
    tiny.edit(3)
    tiny.run()
    (new,) = tiny.files - {old}
    old.replace(new)
    assert tiny.run() == (3, "compiled")


def test_a_full_disk_leaves_no_older_kernel_in_use(tiny):
    tiny.run()
    before = tiny.files
    tiny.edit(3)
    soft, hard = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, hard))
    try:
        on_full_disk = tiny.run()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, (soft, hard))
    assert tiny.files == before
    assert [on_full_disk, tiny.run(), tiny.run()] == [(3, "compiled"), (3, "compiled"), (3, "loaded")]


def test_a_file_that_cannot_be_read_or_replaced_leaves_no_litter(tiny):
    tiny.run()
    (file,) = tiny.files
    file.unlink()
    file.mkdir()
    assert tiny.run() == (2, "compiled")
    assert tiny.files == {file}


@pytest.mark.parametrize("usable", [["given", "__pycache__", "home"], ["__pycache__", "home"], ["home"], []], ids=str)
def test_the_first_folder_that_can_be_written_to_is_taken(tiny, usable, monkeypatch):
    """Files stand where the other folders would be made, which stops root too."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tiny.folder / "given"))
    for name in {"given", "__pycache__", "home"} - set(usable):
        (tiny.folder / name).touch()
    assert [tiny.run(), tiny.run()] == [(2, "compiled"), (2, "loaded" if usable else "compiled")]
    assert [path.relative_to(tiny.folder).parts[0] for path in tiny.files] == usable[:1]


def test_processes_that_write_at_once_leave_one_good_file(tiny):
    command = [sys.executable, "-c", "from sfmpi.numerics.compilation import compiled; compiled('tiny')"]
    started = [subprocess.Popen(command, cwd=tiny.folder) for _ in range(3)]
    assert [process.wait() for process in started] == [0, 0, 0]
    assert len([path for path in tiny.files if path.suffix != ".pyc"]) == 1
    assert tiny.run() == (2, "loaded")


def test_the_contour_runs_from_its_cache_without_numba(cli):
    script = """
import sys
from sfmpi.theories.clean.contour.chain import compile_kernel

compile_kernel()
print("numba" in sys.modules)
"""
    cli(program=("-c", script))
    assert cli(program=("-c", script)).stdout.split() == ["False"]


def test_the_contours_kernel_gives_the_same_as_plain_python(cli):
    script = """
import numpy as np
from sfmpi.theories.clean.contour.chain import FilledChain
from sfmpi.theories.clean.contour.chain_mesh import Chain
from sfmpi.theories.clean.contour.path import Points

for faces in (1, 2):
    chain = Chain(np.append(np.arange(9) / 2, [9, 9.5]), np.arange(10) == 8, faces)
    filled = FilledChain(chain, np.linspace(0.1, 0.2, len(chain.z)))
    points = Points(np.array([0.3, 1.2]), np.array([0.05j, 0.1 + 0.1j]), np.ones(2), np.ones(2))
    print(*filled.amplitude(points, filled.reduced(points.transverse, points.energies)))
"""
    outputs = []
    for is_disabled in "01":
        done = cli(program=("-c", script), env=os.environ | {"NUMBA_DISABLE_JIT": is_disabled})
        outputs.append([float(word) for word in done.stdout.split()])
    assert len(outputs[0]) > 10
    assert outputs[1] == pytest.approx(outputs[0], rel=1e-9)
