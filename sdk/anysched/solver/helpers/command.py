"""A command that prints its solutions as it finds them."""

import contextlib
import errno
import itertools
import math
import os
import select
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from typing import IO

from anysched.solver.helpers.stopping import relayed_stop
from anysched.solver.problem import Run

_LAST_WORDS = 0.3
"""How long a command has after Ctrl-C to print its best, well within the supervisor's grace."""
_POLL = 0.01
_OWN_GROUP = sys.platform == "linux"
"""Elsewhere, a supervisor pauses and kills only the solver's own process group."""


def command_lines(command: Iterable[object], run: Run) -> Iterator[str]:
    """Each line of a command's output, as it is printed. The lines also go to the task's log.

    When the run ends, the command gets Ctrl-C, and is killed with its children soon after.
    Raises CalledProcessError if it fails before that.
    """
    if isinstance(command, str | bytes):
        raise TypeError("give the command as a list of words, since there is no shell")
    words = [str(word) for word in command]
    if run.should_stop():
        return
    reading, writing = _line_buffered_pipe()
    with open(reading, "rb", buffering=0) as output:
        try:
            process = subprocess.Popen(
                words,
                stdin=subprocess.DEVNULL,
                stdout=writing,
                env=os.environ | {"TERM": "dumb", "NO_COLOR": "1"},
                process_group=0 if _OWN_GROUP else None,
            )
        finally:
            os.close(writing)
        stopper = _Stopper(process)
        try:
            with relayed_stop(run, stopper.press):
                for line in _lines(output, lambda: stopper.has_killed):
                    print(line, end="", file=sys.stderr)
                    # A line that the kill cut short could pass for a better solution.
                    if line.endswith("\n") or (process.wait() == 0 and not run.should_stop()):
                        yield line.removesuffix("\n")
                process.wait()
        finally:
            stopper.finish()
    if process.returncode and not run.should_stop():
        raise subprocess.CalledProcessError(process.returncode, words[0])


class _Stopper:
    def __init__(self, process: "subprocess.Popen[bytes]") -> None:
        self._process = process
        self._kill_at = math.inf
        self.has_killed = False

    def press(self) -> None:
        """Ask the first time, and kill once the time for last words is over."""
        if self._kill_at == math.inf:
            self._kill_at = time.monotonic() + _LAST_WORDS
            self._signal(gently=True)
        elif time.monotonic() > self._kill_at:
            self._signal(gently=False)
            self.has_killed = True

    def finish(self) -> None:
        if self._process.poll() is None:
            # A driver such as MiniZinc has to end its own children, which are in other groups.
            self.press()
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._process.wait(max(self._kill_at - time.monotonic(), 0))
        self._signal(gently=False)
        self._process.wait()

    def _signal(self, gently: bool) -> None:
        if sys.platform == "win32":
            self._process.kill()
        else:
            number = signal.SIGINT if gently else signal.SIGKILL
            if _OWN_GROUP:
                with contextlib.suppress(OSError):
                    os.killpg(self._process.pid, number)
            else:
                self._process.send_signal(number)


def _line_buffered_pipe() -> tuple[int, int]:
    """A terminal where there is one: into a pipe, most programs print only every 4 KiB."""
    if sys.platform != "win32":
        import tty

        with contextlib.suppress(OSError):
            reading, writing = os.openpty()
            tty.setraw(writing)
            return reading, writing
    return os.pipe()


def _chunks(output: IO[bytes], killed: Callable[[], bool]) -> Iterator[bytes]:
    """A child in another process group survives the kill, and may keep the output open."""
    last = False
    while not last:
        last = killed()
        if sys.platform != "win32" and not select.select([output], [], [], _POLL)[0]:
            continue
        try:
            chunk = os.read(output.fileno(), 1 << 16)
        except OSError as error:
            if error.errno != errno.EIO:  # How Linux ends a terminal's output.
                raise
            return
        if not chunk:
            return
        yield chunk


def _lines(output: IO[bytes], killed: Callable[[], bool]) -> Iterator[str]:
    pending = bytearray()
    for chunk in itertools.chain(_chunks(output, killed), [b""]):
        pending += chunk
        end = len(pending) if not chunk else pending.rfind(b"\n", len(pending) - len(chunk)) + 1
        for line in pending[:end].splitlines(keepends=True):
            yield line.decode(errors="replace").replace("\r\n", "\n").replace("\r", "\n")
        del pending[:end]
