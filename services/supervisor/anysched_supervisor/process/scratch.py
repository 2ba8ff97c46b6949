"""A solver process's TMPDIR. What a run leaves there is removed after it."""

import contextlib
import fcntl
import itertools
import os
import stat
import tempfile
import threading
import time
from pathlib import Path

from anysched_supervisor.process.family import remove_tree

_LASTING = ("pymp-", "joblib_memmapping_folder_")
"""Where pools of processes keep their sockets and shared arrays from one run to the next."""
_RUN, _PAUSED = "run", "paused-ms"
_ROOT_PREFIX = "anysched-s-"
"""Short, since a socket's whole path must fit in 104 bytes."""
_LOCKING_SECONDS = 60
_numbers = itertools.count()


class Root:
    """The folder of one supervisor's solvers. Its lock shows that the supervisor is alive."""

    def __init__(self) -> None:
        self.path = tempfile.mkdtemp(prefix=_ROOT_PREFIX)
        self._lock = os.open(self.path, os.O_RDONLY)
        with contextlib.suppress(OSError):
            fcntl.flock(self._lock, fcntl.LOCK_EX)
        threading.Thread(target=self._remove_abandoned, daemon=True).start()

    def remove(self) -> None:
        remove_tree(self.path)
        os.close(self._lock)

    def _remove_abandoned(self) -> None:
        """Those of supervisors that were killed together with their guards."""
        for folder in Path(self.path).parent.glob(_ROOT_PREFIX + "?" * 8):
            with contextlib.suppress(OSError), contextlib.ExitStack() as stack:
                descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW)
                stack.callback(os.close, descriptor)
                status = os.fstat(descriptor)
                if (
                    status.st_uid == os.getuid()
                    and time.time() - status.st_mtime > _LOCKING_SECONDS
                ):
                    fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    remove_tree(str(folder))


class Scratch:
    """Without a writable temporary folder there is none, and solvers that need none still run."""

    def __init__(self, root: str | None) -> None:
        self._root, self._path = root, self._make(root, str(next(_numbers)))
        self._kept: set[str] = set()
        self._paused_ms = 0.0

    def environment(self) -> dict[str, str]:
        return dict.fromkeys(("TMPDIR", "TMP", "TEMP"), self._path) if self._path else {}

    def keep_present(self) -> None:
        """What the solver made as it started lasts as long as it does."""
        self._kept = self._names()

    def begin_run(self) -> dict[str, str]:
        """The paths to tell the solver."""
        self._paused_ms = 0.0
        if not (self._run_is_fresh() or self._make(self._path, _RUN)):
            return {}
        return {"directory": f"{self._path}/{_RUN}", "paused_file": f"{self._path}/{_PAUSED}"}

    def add_pause(self, duration_ms: float) -> None:
        """In a file, since a solver that wakes may look at the clock before it reads a message."""
        self._paused_ms += duration_ms
        if self._path is not None:
            with contextlib.suppress(OSError), open(f"{self._path}/{_PAUSED}", "w") as file:
                file.write(f"{self._paused_ms:.3f}")

    def end_run(self) -> None:
        for name in self._names() - self._kept:
            if not (name.startswith(_LASTING) or (name == _RUN and self._run_is_fresh())):
                self._discard(f"{self._path}/{name}")

    def close(self) -> None:
        if self._path is not None:
            self._discard(self._path)

    def _run_is_fresh(self) -> bool:
        """Then it serves the next run too: making and removing a folder waits for the disk."""
        path = f"{self._path}/{_RUN}"
        try:
            return os.lstat(path).st_mode == stat.S_IFDIR | 0o700 and not os.listdir(path)
        except OSError:
            return False

    def _names(self) -> set[str]:
        try:
            return set(os.listdir(self._path)) if self._path else set()
        except OSError:
            return set()

    def _discard(self, path: str) -> None:
        try:
            os.rmdir(path)
        except OSError:
            # Deleting a large tree takes too long for the event loop.
            if (trash := self._make(self._root, f"trash-{next(_numbers)}")) is not None:
                with contextlib.suppress(OSError):
                    os.rename(path, f"{trash}/tree")
            # A full disk has no room for the trash folder, and needs the removal most.
            threading.Thread(target=remove_tree, args=(trash or path,), daemon=True).start()

    @staticmethod
    def _make(parent: str | None, name: str) -> str | None:
        if parent is None:
            return None
        try:
            # The system's cleaner may have removed the parents of an idle solver's folder.
            os.makedirs(path := f"{parent}/{name}", 0o700, exist_ok=True)
        except OSError:
            return None
        return path
