"""Turning a kernel into machine code with numba. Import this only to compile, since numba is slow to load."""

import inspect
from collections.abc import Callable
from typing import Any

import llvmlite.binding as llvm
import numba
from numba import types

_OPTIONS: dict[str, Any] = {"fastmath": True, "error_model": "numpy"}
_ALWAYS_THERE = ("llvm.", "sqrt")  # the compiler's own functions, and that of the C library
# These report an exception or free an array, and a kernel neither raises one nor allocates.
_NEVER_CALLED = ("Py", "numba_gil_", "numba_do_raise", "numba_unpickle", "NRT_MemInfo_call_dtor")

inlined = numba.njit(forceinline=True, **_OPTIONS)
"""The decorator for a kernel and its helpers. They must lie in one folder, whose content the cache is tied to."""


def with_entry(kernel: Callable[..., None]) -> Any:
    """Compile a kernel as a function of C, which takes the addresses of its matrices and their shapes."""
    count = len(inspect.signature(kernel).parameters)
    arguments = "".join(f"carray(data[{i}], (shapes[{2 * i}], shapes[{2 * i + 1}])), " for i in range(count))
    entry = eval(f"lambda data, shapes: kernel({arguments})", {"kernel": kernel, "carray": numba.carray})
    signature = types.void(types.CPointer(types.CPointer(types.float64)), types.CPointer(types.int64))
    return numba.cfunc(signature, **_OPTIONS)(entry)


def as_object(function: Any, name: str, machine: Any) -> bytes | None:
    """Return it as an object file for a machine, unless it calls a function that only numba might have."""
    module = llvm.parse_assembly(function.inspect_llvm())
    declared = [each.name for each in module.functions if each.is_declaration]
    needed = [each for each in declared if not each.startswith(_ALWAYS_THERE)]
    if not all(each.startswith(_NEVER_CALLED) for each in needed):
        return None
    traps = [f"define void @{each}() {{ call void @llvm.trap() unreachable }}" for each in needed]
    module.link_in(llvm.parse_assembly("\n".join(["declare void @llvm.trap()", *traps])))
    module.get_function(function.native_name).name = name
    return machine.emit_object(module)
