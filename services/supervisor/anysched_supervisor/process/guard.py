"""A small process that outlives this one, even after SIGKILL, to kill the solvers that it left."""

import atexit
import contextlib
import itertools
import secrets
import subprocess
import sys

from anysched_supervisor.process import family
from anysched_supervisor.process.scratch import Root


class _Guard:
    def __init__(self) -> None:
        self._prefix = f"{secrets.token_hex(8)}-"
        self._numbers = itertools.count()
        self.groups: set[int] = set()
        self._root: Root | None = None
        self._process: subprocess.Popen[bytes] | None = None

    @property
    def scratch(self) -> str | None:
        """The folder of the solvers' temporary files, which the guard removes."""
        return self._root.path if self._root else None

    def new_mark(self) -> str:
        """The guard knows a process with this mark from its first instant."""
        if self._process is None or self._process.poll() is not None:
            self._dismiss()
            with contextlib.suppress(OSError):
                self._root = self._root or Root()
            self._process = subprocess.Popen(
                [sys.executable, "-I", "-S", family.__file__, self._prefix, self.scratch or ""],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                bufsize=0,
                start_new_session=True,
            )
            for group in self.groups:
                self._tell(f"+{group}\n")
        return f"{self._prefix}{next(self._numbers)}"

    def watch(self, group: int) -> None:
        self.groups.add(group)
        self._tell(f"+{group}\n")

    def forget(self, group: int) -> None:
        self.groups.discard(group)
        self._tell(f"-{group}\n")

    def close_if_idle(self) -> None:
        if not self.groups:
            self.close()

    def close(self) -> None:
        self._dismiss()
        if self._root is not None:
            self._root.remove()
            self._root = None

    def _dismiss(self) -> None:
        process, self._process = self._process, None
        if process is not None and process.stdin is not None:
            process.stdin.close()
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(5)

    def _tell(self, line: str) -> None:
        if self._process is not None and self._process.stdin is not None:
            # If the guard was killed, the next solver's start replaces it.
            with contextlib.suppress(BrokenPipeError):
                self._process.stdin.write(line.encode())


GUARD = _Guard()
"""One for the whole process, however many supervisors live in it."""
atexit.register(GUARD.close)
