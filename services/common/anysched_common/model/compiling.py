"""numba, for the decision kernels and the solvers' inner loops."""

import os
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

_F = TypeVar("_F", bound=Callable[..., Any])

# Without numba's runtime: counting references to the arrays would take most of the time.
_BARE = {"_nrt": False, "no_cfunc_wrapper": True}


def compiled(function: _F) -> _F:
    """Compile on first call. Call compiled code of the same file only: the cache sees no other."""
    return _jit(function, cache=True)


def entry(function: _F) -> _F:
    """An inner loop that Python calls. It allocates nothing, and may call into its whole folder."""
    # The name becomes the cache's. On its own, numba misses changes to a callee in another file.
    sources = sorted(Path(function.__code__.co_filename).parent.glob("*.py"))
    function.__qualname__ += f"_{zlib.crc32(b''.join(map(Path.read_bytes, sources))):08x}"
    return _jit(function, cache=True, nogil=True, **_BARE)


def inlined(function: _F) -> _F:
    """A part of an inner loop, which only compiled code calls."""
    return _jit(function, cache=False, forceinline=True, no_cpython_wrapper=True, **_BARE)


def _jit(function: _F, cache: bool, **options: Any) -> _F:
    if os.environ.get("NUMBA_DISABLE_JIT") == "1":
        return function  # As numba would, after half a second of imports.
    # Not at the top: a process that compiles nothing saves numba's time and memory.
    import numba

    try:
        return cast(_F, numba.njit(cache=cache, error_model="numpy", **options)(function))
    except RuntimeError:
        # Neither the package's folder nor the user's cache folder can be written.
        return cast(_F, numba.njit(error_model="numpy", **options)(function))
