"""C sources of the package, compiled on first use into the folder of compiled forms."""

import functools
import hashlib
import importlib.util
import tempfile
from importlib.machinery import EXTENSION_SUFFIXES
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np

from fem_bioheat.errors import BioheatError
from fem_bioheat.solver.cache import cache_folder, locked

# No -march=native: the nodes that share a cache may differ.
_FLAGS = ["-O3", "-g0", "-fno-math-errno", "-fno-trapping-math"]
_ARRAYS = {np.dtype(float): "double[]", np.dtype(np.int32): "int32_t[]"}


@functools.cache
def compiled(package: str, *flags: str) -> Any:
    """A package's C files, with `ffi` and `lib`. Of several processes one compiles; the others wait."""
    sources = {file.name: file for file in files(package).iterdir()}
    header = sources["kernel.h"].read_text("utf-8")
    body = "\n".join(sources[name].read_text("utf-8") for name in sorted(sources) if name.endswith(".c"))
    digest = hashlib.sha256(repr((header, body, _FLAGS, flags)).encode()).hexdigest()[:20]
    name = f"{package.rpartition('.')[2]}_{digest}"
    path = cache_folder() / (name + EXTENSION_SUFFIXES[0])
    if not path.exists():
        _compile(name, header, body, [*_FLAGS, *flags], path)
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec is not None
    try:
        return importlib.util.module_from_spec(spec)
    except ImportError as error:
        raise BioheatError(f"a kernel cannot be loaded ({error}); delete {path}") from None


def _compile(name: str, header: str, body: str, flags: list[str], path: Path) -> None:
    """The file gets its name only when it is whole, so a killed job leaves nothing that would be loaded."""
    from cffi import FFI, VerificationError

    builder = FFI()
    builder.cdef(header)
    source = f"#include <stdint.h>\n{header}\n{body}"
    builder.set_source(name, source, extra_compile_args=flags, libraries=["m"])
    try:
        with locked(path.parent):
            if not path.exists():
                with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
                    Path(builder.compile(scratch)).replace(path)
    except (VerificationError, OSError) as error:
        cause = f"a kernel cannot be compiled into {path.parent} ({error})"
        raise BioheatError(f"{cause}; `fem-bioheat doctor` tries the compiler and the folder") from None


@functools.cache
def kernel() -> Any:
    # Once it has freed a block this large, glibc keeps temporary arrays, which it would map anew each time.
    np.empty(30_000_000, dtype=np.uint8)
    return compiled("fem_bioheat.solver.kernels")


def call(function: str, *arguments: Any) -> Any:
    """A function of the solver's `kernel.h`. Arrays must be contiguous, and None is a null pointer."""
    return getattr(kernel().lib, function)(*pointers(*arguments))


def pointers(*arguments: Any) -> list[Any]:
    """What `call` makes of its arguments. A loop may keep them."""
    ffi = kernel().ffi
    return [
        ffi.from_buffer(_ARRAYS[one.dtype], one)
        if isinstance(one, np.ndarray)
        else pointers(*one)
        if type(one) is list
        else ffi.NULL
        if one is None
        else one
        for one in arguments
    ]


def doubles(values: Any, count: int) -> Any:
    """Exactly so many, side by side in memory."""
    if getattr(values, "shape", None) == (count,):
        return np.ascontiguousarray(values, dtype=float)
    return np.full(count, values, dtype=float)
