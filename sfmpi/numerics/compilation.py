"""Running compiled kernels, and keeping them on disk.

numba takes half a second and 90 MB to load, on every rank. So it is loaded only to compile. The machine code is kept as
one file, which is replaced in one step and begins with a checksum, and llvmlite alone runs it. A file that is damaged,
stale or missing costs a compilation, and any number of processes may write it.
"""

import ctypes
import hashlib
import os
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from sfmpi.arrays import Array

_ENTRY = "entry"  # the name of the function in a kernel's machine code
_PROTOTYPE = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p)


class Kernel:
    """A compiled function of matrices. It sees a complex one as real and imaginary parts that alternate."""

    def __init__(self, address: int, owner: object) -> None:
        self._function = _PROTOTYPE(address)
        self._owner = owner  # the code lives only as long as this does

    def __call__(self, *matrices: Array) -> None:
        views = [_as_floats(matrix) for matrix in matrices]
        addresses = np.array([view.ctypes.data for view in views], np.uintp)
        shapes = np.array([view.shape for view in views], np.int64)
        self._function(addresses.ctypes.data, shapes.ctypes.data)


def _as_floats(matrix: Array) -> Array:
    if matrix.ndim != 2 or matrix.dtype not in (float, complex) or not matrix.flags.c_contiguous:
        raise TypeError("a kernel takes contiguous matrices of floats or complex numbers")
    return matrix.view(float)


@cache
def compiled(module: str) -> Callable[..., None]:
    """Return the function ``kernel`` of a module, from the cache if it is there."""
    if os.environ.get("NUMBA_DISABLE_JIT", "0") != "0":
        return lambda *matrices: import_module(module).kernel(*map(_as_floats, matrices))
    file = _cache_file(module)
    code = _read(file) if file else None
    if code is None:
        from sfmpi.numerics import machine_code

        function = machine_code.with_entry(import_module(module).kernel)
        code = machine_code.as_object(function, _ENTRY, _machine())
        if code is None:
            return Kernel(function.address, function)
        if file:
            _write(file, code)
    return _loaded(code)


def _processor() -> tuple[str, str]:
    """Return the name and the features of this machine's CPU."""
    import llvmlite.binding as llvm

    with suppress(RuntimeError):  # some systems do not tell the features
        return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    return "generic", ""


def _machine() -> Any:
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    # The models of relocation are those with which LLVM can run code in place.
    relocation = {"x86": "static", "ppc": "pic"}.get(target.name[:3], "default")
    return target.create_target_machine(*_processor(), opt=3, reloc=relocation, codemodel="jitdefault", jit=True)


def _loaded(code: bytes) -> Kernel:
    import llvmlite.binding as llvm

    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return Kernel(engine.get_function_address(_ENTRY), engine)


def _cache_file(module: str) -> Path | None:
    """Name a file after all that the code depends on, in the first folder that can be written to."""
    import llvmlite

    spec = find_spec(module)
    assert spec and spec.origin
    source = Path(spec.origin)
    sources = [*sorted(source.parent.glob("*.py")), Path(__file__), Path(__file__).with_name("machine_code.py")]
    origin = [*map(Path.read_bytes, sources), llvmlite.__version__, _processor()]
    name = f"sfmpi.{source.stem}.{_checksum(repr(origin).encode())[:16].hex()}.code"
    home_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    for folder in (os.environ.get("NUMBA_CACHE_DIR", ""), source.parent / "__pycache__", Path(home_cache, "numba")):
        with suppress(OSError):  # as for the empty name
            os.makedirs(folder, exist_ok=True)
            if os.access(folder, os.W_OK):
                return Path(folder, name)
    return None


def _checksum(content: bytes) -> bytes:
    return hashlib.sha256(content).digest()


def _read(file: Path) -> bytes | None:
    """Return the code, if the file is whole and was written under this name."""
    with suppress(OSError), file.open("rb") as stream:
        checksum = stream.read(hashlib.sha256().digest_size)
        code = stream.read()
        if checksum == _checksum(file.name.encode() + code):
            return code
    return None


def _write(file: Path, code: bytes) -> None:
    draft = file.with_suffix(f".{uuid.uuid4().hex}")
    with suppress(OSError):
        try:
            draft.write_bytes(_checksum(file.name.encode() + code) + code)
            draft.replace(file)
        finally:
            draft.unlink(missing_ok=True)
