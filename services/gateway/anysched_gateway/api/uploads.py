"""Request bodies. A large one waits on disk, so that slow callers hold no memory."""

import asyncio
import contextlib
from collections.abc import AsyncIterator
from dataclasses import dataclass
from tempfile import SpooledTemporaryFile
from weakref import WeakValueDictionary

from fastapi import HTTPException, Request
from python_multipart.exceptions import FormParserError
from starlette.datastructures import UploadFile
from starlette.types import Message

from anysched.errors import Refused
from anysched.internal.limits import MAX_PAYLOAD_BYTES, MIB
from anysched.v1.scheduler_pb2 import GetStatusRequest
from anysched_gateway.errors import TooLarge
from anysched_gateway.upstream import Upstream

_PARTS = ("instance", "warm_start")
_SMALL_BYTES = MIB
_FORM_BYTES = len(_PARTS) * MAX_PAYLOAD_BYTES + MIB
_LARGE_PER_CALLER = 8
_STALL_SECONDS = 60
_TOO_LARGE = f"an instance or a warm start may have {MAX_PAYLOAD_BYTES // MIB} MiB at most"


@dataclass
class Upload:
    name: str | None
    instance: bytes
    warm_start: bytes | None = None


class Uploads:
    """Large uploads take turns: a few of each caller on disk, and 128 MiB of all in memory."""

    def __init__(self) -> None:
        self._callers: WeakValueDictionary[str, asyncio.Semaphore] = WeakValueDictionary()
        self._room = len(_PARTS) * MAX_PAYLOAD_BYTES
        self._freed = asyncio.Event()

    @contextlib.asynccontextmanager
    async def receive(self, request: Request, scheduler: Upstream) -> AsyncIterator[Upload]:
        headers = request.headers
        if headers.get("content-encoding", "identity").lower() != "identity":
            raise HTTPException(415, "send the file as it is, without a Content-Encoding")
        is_form = headers.get("content-type", "").lower().startswith("multipart/form-data")
        limit = _FORM_BYTES if is_form else MAX_PAYLOAD_BYTES
        declared = int(headers.get("content-length", 0))
        if declared > limit:
            raise TooLarge(_TOO_LARGE)
        async with contextlib.AsyncExitStack() as stack:
            if declared > _SMALL_BYTES or "transfer-encoding" in headers:
                # The scheduler refuses a wrong token before the body is read.
                await scheduler.call("GetStatus", GetStatusRequest())
                turns = asyncio.Semaphore(_LARGE_PER_CALLER)
                await stack.enter_async_context(self._callers.setdefault(scheduler.token, turns))
            files = await (_form if is_form else _body)(_limited(request, limit), stack)
            sizes = [file.size or 0 for file in files.values()]
            if max(sizes) > MAX_PAYLOAD_BYTES:
                raise TooLarge(_TOO_LARGE)
            if sum(sizes) > _SMALL_BYTES:
                await stack.enter_async_context(self._memory(sum(sizes)))
            contents = {part: await file.read() for part, file in files.items()}
            yield Upload(files["instance"].filename, **contents)

    @contextlib.asynccontextmanager
    async def _memory(self, size: int) -> AsyncIterator[None]:
        while size > self._room:
            self._freed.clear()
            await self._freed.wait()
        self._room -= size
        try:
            yield
        finally:
            self._room += size
            self._freed.set()


def _limited(request: Request, limit: int) -> Request:
    async def receive() -> Message:
        nonlocal limit
        try:
            async with asyncio.timeout(_STALL_SECONDS):
                message = await request.receive()
        except TimeoutError:
            raise HTTPException(408, f"the upload stalled for {_STALL_SECONDS} s") from None
        limit -= len(message.get("body", b""))
        if limit < 0:
            raise TooLarge(_TOO_LARGE)
        return message

    return Request(request.scope, receive)


async def _body(request: Request, stack: contextlib.AsyncExitStack) -> dict[str, UploadFile]:
    spool = stack.enter_context(SpooledTemporaryFile(_SMALL_BYTES))  # noqa: SIM115
    file = UploadFile(spool, size=0)  # type: ignore[arg-type]
    async for chunk in request.stream():
        await file.write(chunk)
    await file.seek(0)
    return {"instance": file}


async def _form(request: Request, stack: contextlib.AsyncExitStack) -> dict[str, UploadFile]:
    try:
        form = await stack.enter_async_context(request.form(max_files=len(_PARTS), max_fields=16))
    except FormParserError as error:  # Older Starlettes let it through.
        raise Refused(f"the form is malformed: {error}", "INVALID_FIELD") from None
    parts = form.multi_items()
    files = {name: part for name, part in parts if name in _PARTS and isinstance(part, UploadFile)}
    if "instance" not in files or len(files) < len(parts):
        raise Refused(
            "a form has the file 'instance', and may have the file 'warm_start'; "
            "options go in the URL",
            "INVALID_FIELD",
        )
    return files
