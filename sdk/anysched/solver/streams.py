"""Keeps what a solver prints off the protocol's pipes, and with the run that printed it."""

import contextlib
import functools
import io
import os
import sys
from typing import Any, BinaryIO

_LINE_BUFFERED = 1


def take_pipes() -> tuple[io.BufferedReader, BinaryIO]:
    """Move the protocol off descriptors 0 and 1, which any library may use."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    # What a pool's worker held in a buffer would come out during some later task.
    os.environ.setdefault("PYTHONUNBUFFERED", "1")
    _c_library()
    return requests, replies


def flush_output() -> None:
    for stream in (sys.stdout, sys.stderr, sys.__stdout__, sys.__stderr__):
        with contextlib.suppress(AttributeError, OSError, ValueError):
            stream.flush()  # type: ignore[union-attr]
    if (library := _c_library()) is not None:
        library.fflush(None)


@functools.cache
def _c_library() -> Any:
    """With its standard output sent line by line, as to a terminal, so that a kill loses none."""
    try:
        import ctypes

        library = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)
    except (ImportError, OSError):
        return None
    with contextlib.suppress(ValueError):
        stdout = ctypes.c_void_p.in_dll(
            library, "__stdoutp" if sys.platform == "darwin" else "stdout"
        )
        library.setvbuf(stdout, None, _LINE_BUFFERED, ctypes.c_size_t(0))
    return library
