"""How the inner loops are compiled and cached."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

_F = TypeVar("_F", bound=Callable[..., Any])

# Without numba's runtime: counting references to the arrays would take most of the time.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_SOURCES = zlib.crc32(b"".join(f.read_bytes() for f in sorted(Path(__file__).parent.glob("*.py"))))


def inlined(function: _F) -> _F:
    """A function that only compiled code calls."""
    return cast(_F, numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function))


def entry(function: _F) -> _F:
    """A function that Python calls, cached on disk where that is possible."""
    # The name becomes the cache's. On its own, numba misses changes to a callee in another file.
    function.__qualname__ += f"_{_SOURCES:08x}"
    try:
        return cast(_F, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))
    except RuntimeError:  # Neither the package's directory nor the user's cache is writable.
        return cast(_F, numba.njit(nogil=True, **_OPTIONS)(function))
