"""The supervisors' streams: who is attached, and what each is told."""

import asyncio
import functools
import logging
from collections.abc import AsyncGenerator, AsyncIterator, Callable

from anysched.internal.refusals import Refusal
from anysched.v1.scheduler_pb2 import SubmitTaskRequest
from anysched.v1.supervisor_pb2 import AttachRequest, AttachResponse, Hello
from anysched_common.model.budget import AttemptId, Outcome
from anysched_scheduler.core import events
from anysched_scheduler.core.view import Desired
from anysched_scheduler.driver import Driver
from anysched_scheduler.peers.descriptions import Descriptions
from anysched_scheduler.peers.reports import Reports, attached
from anysched_scheduler.peers.supervisor_stream import SupervisorStream
from anysched_scheduler.records.directory import Directory
from anysched_scheduler.store.storage import Storage

log = logging.getLogger(__name__)

_RETRY_SECONDS = 0.5


class Supervisors:
    def __init__(
        self,
        driver: Driver,
        directory: Directory,
        storage: Storage,
        descriptions: Descriptions,
        streams: dict[str, SupervisorStream],
        on_problems: Callable[[frozenset[str]], None],
    ) -> None:
        self._driver, self._directory, self._storage = driver, directory, storage
        self._descriptions, self._streams, self._on_problems = descriptions, streams, on_problems
        self._reports = Reports(driver, directory)
        self._loads: dict[tuple[SupervisorStream, AttemptId], asyncio.Task[None]] = {}

    async def serve(
        self, first: AttachRequest, rest: AsyncIterator[AttachRequest]
    ) -> AsyncGenerator[AttachResponse, None]:
        stream = self._attach(first.hello)
        reader = asyncio.create_task(self._read(stream, first, rest))
        try:
            async for message in stream.messages(self._catch_up):
                yield message
        finally:
            reader.cancel()
            self._detach(stream)

    def tell(self, supervisor_id: str) -> None:
        if stream := self._streams.get(supervisor_id):
            stream.mark_stale()

    def drop(self, supervisor_id: str) -> None:
        if stream := self._streams.get(supervisor_id):
            stream.close()

    def _attach(self, hello: Hello) -> SupervisorStream:
        event = attached(hello)
        if earlier := self._streams.get(hello.id):
            self._detach(earlier)
        lease_ms = self._driver.view.settings.lease_ms
        stream = self._streams[hello.id] = SupervisorStream(hello, lease_ms)
        log.info("supervisor attached", extra={"supervisor": event.name, "slots": hello.slot_count})
        self._on_problems(stream.problems)
        self._driver.send(event)
        self._descriptions.streams_changed()
        return stream

    def _detach(self, stream: SupervisorStream) -> None:
        stream.close()
        if self._streams.get(stream.id) is stream:
            del self._streams[stream.id]
            self._driver.send(events.SupervisorDetached(stream.id))
            self._descriptions.streams_changed(stream)

    async def _read(
        self, stream: SupervisorStream, first: AttachRequest, rest: AsyncIterator[AttachRequest]
    ) -> None:
        try:
            self._receive(stream, first)
            async for message in rest:
                if stream.closed:
                    break
                self._receive(stream, message)
        except Exception:
            log.exception("a supervisor's stream failed")
        finally:
            self._detach(stream)

    def _receive(self, stream: SupervisorStream, message: AttachRequest) -> None:
        if message.draining:
            stream.drain()
        for attempt in self._reports.receive(stream.id, message):
            stream.known.pop(attempt, None)
        for description in message.descriptions:
            self._descriptions.described(stream, description)
        if message.results:
            ids = [result.id for result in message.results]
            self._storage.after_results(functools.partial(stream.acknowledge, ids))

    def _catch_up(self, stream: SupervisorStream) -> None:
        desired = self._driver.view.desired(stream.id)
        stream.pace_reports(len(self._streams))
        for attempt in desired.budgets:
            if attempt in stream.known or (stream, attempt) in self._loads:
                continue
            if request := self._directory.cached_input(attempt.task_id):
                self._start(stream, attempt, desired, request)
            else:
                self._loads[stream, attempt] = asyncio.create_task(self._load(stream, attempt))
        stream.tell(desired)
        for attempt in desired.unwanted:
            if attempt not in stream.known:
                self._end_unsent(stream, attempt)

    async def _load(self, stream: SupervisorStream, attempt: AttemptId) -> None:
        try:
            request = await self._directory.input(attempt.task_id, stream.turn)
        except Refusal:
            request = None
            await asyncio.sleep(_RETRY_SECONDS)
        del self._loads[stream, attempt]
        desired = self._driver.view.desired(stream.id)
        if not stream.closed and attempt in desired.budgets:
            if request is None:
                self._end_unsent(stream, attempt)
            else:
                self._start(stream, attempt, desired, request)

    def _start(
        self,
        stream: SupervisorStream,
        attempt: AttemptId,
        desired: Desired,
        request: SubmitTaskRequest,
    ) -> None:
        accepted, resume = self._directory.pending[attempt.task_id], desired.resume.get(attempt)
        accepted.teaches &= resume is None and not request.HasField("warm_start_solution")
        accepted.begin_attempt()
        stream.start(attempt, desired.budgets[attempt], resume, request)

    def _end_unsent(self, stream: SupervisorStream, attempt: AttemptId) -> None:
        self._driver.send(events.AttemptEnded(stream.id, attempt, Outcome.HANDED_BACK, None, 0.0))
