"""A conversation with one solver process, one reply at a time."""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Sequence
from pathlib import Path

from anysched.errors import AnyschedError
from anysched.internal.limits import MAX_PAYLOAD_BYTES, MIB
from anysched_supervisor.core.replies import Described, Exited, Printed, Reply
from anysched_supervisor.process.solver import SolverProcess


class Session:
    def __init__(self, process: SolverProcess) -> None:
        self.process = process
        self._replies: asyncio.Queue[Reply] = asyncio.Queue()
        process.listener = self._listen

    def _listen(self, reply: Reply) -> None:
        if not isinstance(reply, Printed):  # `process.output()` has its end.
            self._replies.put_nowait(reply)

    async def reply(self, seconds: float) -> Reply | None:
        """The next reply, or None if there is none within the time."""
        if not self._replies.empty():
            return self._replies.get_nowait()
        try:
            async with asyncio.timeout(max(seconds, 0.001)):
                return await self._replies.get()
        except TimeoutError:
            return None

    async def describe(self, instance: bytes, seconds: float) -> Described:
        self.process.describe(instance)
        reply = await self.reply(seconds)
        if isinstance(reply, Described):
            return reply
        if isinstance(reply, Exited):
            raise AnyschedError(reply.message)
        raise AnyschedError(f'the solver did not answer "describe" within {seconds:g} s')


@contextlib.asynccontextmanager
async def open_session(command: Sequence[str], threads: int = 1) -> AsyncIterator[Session]:
    """The process has been started, but is not ready yet."""
    process = SolverProcess(command, "solve", threads=threads)
    try:
        yield Session(process)
    finally:
        await process.close()


def read_instance(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            instance = file.read(MAX_PAYLOAD_BYTES + 1)
    except OSError as error:
        raise AnyschedError(f"cannot read the file: {error.strerror}") from None
    if not instance:
        raise AnyschedError("the file is empty")
    if len(instance) > MAX_PAYLOAD_BYTES:
        raise AnyschedError(f"the file is larger than {MAX_PAYLOAD_BYTES // MIB} MiB")
    return instance
