"""One service as a child process on loopback, with its ports and its log."""

import contextlib
import os
import signal
import socket
import subprocess
import sys
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import IO

from anysched.errors import AnyschedError
from anysched.internal.endpoints import LOOPBACK, join_address

_ERROR = "Error: "


def reserve_port(stack: contextlib.ExitStack, port: int) -> int:
    """The port, or a free one for 0, kept from other processes for as long as the stack lasts."""
    holder = stack.enter_context(socket.socket())
    holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    try:
        holder.bind((LOOPBACK, port))
    except OSError as error:
        address = join_address(LOOPBACK, port)
        raise AnyschedError(f"cannot listen on {address}: {error.strerror}") from None
    bound: int = holder.getsockname()[1]
    # Linux lets a server listen on a port that is only bound, yet never offers it as a free one.
    if sys.platform != "linux":
        holder.close()
    return bound


class LocalService:
    """It keeps its ports when it is started again."""

    process: subprocess.Popen[bytes]

    def __init__(self, name: str, port: int, metrics_port: int, log_dir: Path | None) -> None:
        self.name = name
        self.port = port
        self.metrics_port = metrics_port
        self.address = join_address(LOOPBACK, port)
        self.log_file = log_dir / f"{name}.log" if log_dir else None
        self.muted = False
        """Keeps its log off standard error."""
        self.expected = ""
        """The next line that has this text is no news, and is also kept off."""
        self._title = "quality service" if name == "quality" else name
        self._reader: threading.Thread | None = None
        self._last_line = ""

    @property
    def running(self) -> bool:
        return self._reader is not None and self.process.poll() is None

    def start(self, arguments: Sequence[str], **variables: str) -> None:
        self.wait(0)
        ports = [f"--port={self.port}", f"--metrics-port={self.metrics_port}"]
        self._last_line = ""
        self.process = subprocess.Popen(
            [
                sys.executable,
                "-P",
                "-m",
                "anysched_tools.lifeline",
                self.name,
                *ports,
                *arguments,
            ],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            # One variable would set the flag of that name on every service.
            env={key: text for key, text in os.environ.items() if not key.startswith("ANYSCHED_")}
            | variables,
            # Ctrl-C reaches only the launcher, which stops the services in order.
            start_new_session=True,
        )
        self._reader = threading.Thread(target=self._read, args=[self.process.stdout], daemon=True)
        self._reader.start()

    def terminate(self) -> None:
        if self.running:
            self.process.terminate()
            self.process.send_signal(signal.SIGCONT)

    def wait(self, seconds: float) -> None:
        """Give the process this long to end, and then kill it."""
        if self._reader is None:
            return
        try:
            with contextlib.suppress(subprocess.TimeoutExpired):
                self.process.wait(seconds)
        finally:
            self.process.kill()
            self.process.wait()
            if self.process.stdin:
                self.process.stdin.close()
        self._reader.join(1)

    def cause_of_death(self) -> str:
        self.wait(0)
        if self._last_line.startswith(_ERROR):
            return f"the {self._title} stopped: {self._last_line.removeprefix(_ERROR)}"
        code = self.process.returncode
        if code < 0:
            return f"the {self._title} was ended by signal {-code}"
        return f"the {self._title} exited with status {code}: {self._last_line}".removesuffix(": ")

    def _read(self, output: IO[bytes]) -> None:
        with output:
            for raw in output:
                line = raw.decode(errors="replace")
                self._last_line = line.strip() or self._last_line
                # A service must not block on its log, whatever becomes of ours.
                with contextlib.suppress(OSError, ValueError):
                    self._log(line)

    def _log(self, line: str) -> None:
        if self.log_file is not None:
            with self.log_file.open("a", encoding="utf-8") as file:
                file.write(line)
        elif self.expected and self.expected in line:
            self.expected = ""
        elif not (self.muted or line.startswith(_ERROR)):
            sys.stderr.write(line)
