"""HiGHS reads models only from paths, and picks its reader by the path's ending."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

HAS_MEMORY_FILES = hasattr(os, "memfd_create") and os.path.isdir("/proc/self/fd")


@contextmanager
def unnamed_path(data: bytes, ending: str) -> Iterator[str]:
    """A path with nothing on disk behind it, so that a killed solver leaves nothing."""
    with open(os.memfd_create("model"), "wb") as file:
        file.write(data)
        file.flush()
        try:
            # HiGHS looks for the ending in the whole string, but opens it as a C string.
            yield f"/proc/self/fd/{file.fileno()}\0.{ending}"
        finally:
            # HiGHS may leave the file open after an error, which would pin its memory.
            file.truncate(0)


@contextmanager
def named_path(data: bytes, ending: str) -> Iterator[str]:
    """An ordinary path. Where it can be, it is only a link to a file in memory."""
    with tempfile.TemporaryDirectory(prefix="anysched-mip-") as directory:
        path = Path(directory, f"model.{ending}")
        if HAS_MEMORY_FILES:
            with unnamed_path(data, ending) as target:
                path.symlink_to(target.partition("\0")[0])
                yield str(path)
        else:
            path.write_bytes(data)
            yield str(path)
