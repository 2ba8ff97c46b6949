"""The supervisors' streams: their messages become events, and instructions become messages."""

import asyncio
import functools
import logging
import math
from collections.abc import AsyncGenerator, AsyncIterator, Callable

from anysched.internal.limits import MAX_MESSAGE_BYTES, MAX_NAME_LENGTH, MAX_SLOTS, PROBLEM_NAME
from anysched.internal.refusals import Reason, Refusal
from anysched.v1 import supervisor_pb2
from anysched.v1.curve_pb2 import ObjectiveCurve
from anysched.v1.scheduler_pb2 import SubmitTaskRequest
from anysched_common.model.budget import Incumbent
from anysched_common.wire.attempts import decode_attempt, decode_incumbent, decode_outcome, to_ms
from anysched_scheduler.api.directory import Ledger
from anysched_scheduler.core import events
from anysched_scheduler.core.instructions import CancelAttempt, ChangeBudget, StartAttempt
from anysched_scheduler.driver import Driver
from anysched_scheduler.peers.descriptions import Profiler
from anysched_scheduler.peers.supervisor_stream import SupervisorLink
from anysched_scheduler.store.storage import Storage

log = logging.getLogger(__name__)

_RETRY_SECONDS = 0.5
_SLOWEST_BYTES_A_MS = 1000
_MESSAGE_LENGTH = 1000
_OUTPUT_LENGTH = 8192


class Supervisors:
    def __init__(
        self,
        driver: Driver,
        ledger: Ledger,
        storage: Storage,
        profiler: Profiler,
        links: dict[str, SupervisorLink],
        on_problems: Callable[[frozenset[str]], None],
    ) -> None:
        self._driver, self._ledger, self._storage = driver, ledger, storage
        self._profiler, self._links, self._on_problems = profiler, links, on_problems
        self.curve: ObjectiveCurve | None = None
        """That of the result which the core is handling. The core has no use for it."""

    async def serve(
        self, first: supervisor_pb2.AttachRequest, rest: AsyncIterator[supervisor_pb2.AttachRequest]
    ) -> AsyncGenerator[supervisor_pb2.AttachResponse, None]:
        link = self._attach(first.hello)
        reader = asyncio.create_task(self._read(link, first, rest))
        try:
            async for message in link.messages():
                yield message
        finally:
            reader.cancel()
            self._detach(link)

    def start(self, start: StartAttempt) -> None:
        link = self._links[start.supervisor_id]
        link.pace_reports(len(self._links))
        ahead = [] if start.max_wait_ms is None else list(link.loads)
        if not ahead and (request := self._ledger.cached_input(start.attempt.task_id)):
            self._send_start(link, start, request)
        else:
            link.loading[start.attempt] = start.budget
            load = asyncio.create_task(self._load_and_start(link, start, ahead))
            link.loads.add(load)
            load.add_done_callback(link.loads.discard)

    def change_budget(self, change: ChangeBudget) -> None:
        if link := self._links.get(change.supervisor_id):
            link.change_budget(change.attempt, change.budget)

    def cancel(self, cancel: CancelAttempt) -> None:
        link = self._links.get(cancel.supervisor_id)
        if link is not None and link.loading.pop(cancel.attempt, None) is None:
            link.cancel(cancel.attempt)

    def drop(self, supervisor_id: str) -> None:
        if link := self._links.get(supervisor_id):
            link.close()

    def _attach(self, hello: supervisor_pb2.Hello) -> SupervisorLink:
        _check(hello)
        if earlier := self._links.get(hello.id):
            self._detach(earlier)
        link = self._links[hello.id] = SupervisorLink(hello, self._driver.state.settings.lease_ms)
        held = [
            events.HeldAttempt(decode_attempt(each.id), to_ms(each.age), each.ended)
            for each in hello.attempts
        ]
        name = (hello.name or hello.id)[:MAX_NAME_LENGTH]
        log.info("supervisor attached", extra={"supervisor": name, "slots": hello.slot_count})
        self._on_problems(link.problems)
        self._driver.send(
            events.SupervisorAttached(
                hello.id,
                name,
                hello.slot_count,
                hello.speed,
                link.problems,
                held,
                hello.takes_reservations,
            )
        )
        self._profiler.links_changed()
        return link

    def _detach(self, link: SupervisorLink) -> None:
        link.close()
        if self._links.get(link.id) is link:
            del self._links[link.id]
            self._driver.send(events.SupervisorDetached(link.id))
            self._profiler.links_changed(link)

    async def _read(
        self,
        link: SupervisorLink,
        first: supervisor_pb2.AttachRequest,
        rest: AsyncIterator[supervisor_pb2.AttachRequest],
    ) -> None:
        try:
            self._receive(link, first)
            async for message in rest:
                if link.closed:
                    break
                self._receive(link, message)
        except Exception:
            log.exception("a supervisor's stream failed")
        finally:
            self._detach(link)

    def _receive(self, link: SupervisorLink, message: supervisor_pb2.AttachRequest) -> None:
        link.draining = message.draining
        silence_ms = min(message.next_message_bytes, MAX_MESSAGE_BYTES) / _SLOWEST_BYTES_A_MS
        self._driver.send(events.SupervisorHeard(link.id, message.draining, silence_ms))
        for description in message.descriptions:
            self._profiler.described(link, description)
        # In this order: a result starts the oldest reservation, whose incumbent may be here too.
        for unstarted in message.unstarted:
            self._driver.send(events.AttemptUnstarted(link.id, decode_attempt(unstarted)))
        for result in message.results:
            self.curve = result.curve if result.HasField("curve") else None
            self._driver.send(_ended(link.id, result))
            self.curve = None
        for reported in message.incumbents:
            if incumbent := _finite(reported):
                attempt = decode_attempt(reported.id)
                self._driver.send(events.IncumbentReported(link.id, attempt, incumbent))
        if message.results:
            ids = [result.id for result in message.results]
            self._storage.after_results(functools.partial(link.acknowledge, ids))

    async def _load_and_start(
        self, link: SupervisorLink, start: StartAttempt, ahead: list[asyncio.Task[None]]
    ) -> None:
        try:
            request = await self._ledger.input(start.attempt.task_id)
        except Refusal:
            request = None
            await asyncio.sleep(_RETRY_SECONDS)
        if ahead:
            await asyncio.wait(ahead)
        wanted = start.attempt in link.loading and start.attempt.task_id in self._driver.state.tasks
        if request is not None and wanted:
            self._send_start(link, start, request)
        elif not link.closed:
            link.loading.pop(start.attempt, None)
            self._driver.send(events.AttemptUnstarted(link.id, start.attempt))

    def _send_start(
        self, link: SupervisorLink, start: StartAttempt, request: SubmitTaskRequest
    ) -> None:
        if request.HasField("warm_start_solution") or start.resume is not None:
            self._ledger.entries[start.attempt.task_id].teaches = False
        link.start(start, link.loading.pop(start.attempt, start.budget), request)


def _check(hello: supervisor_pb2.Hello) -> None:
    valid = {
        "an id": 0 < len(hello.id) <= MAX_NAME_LENGTH,
        f"from 1 to {MAX_SLOTS} slots": 0 < hello.slot_count <= MAX_SLOTS,
        "a speed from 0.001 to 1000": 1e-3 <= hello.speed <= 1e3,
        "problems named with letters, digits, '.', '_' and '-'": all(
            map(PROBLEM_NAME.fullmatch, hello.problems)
        ),
    }
    for what, holds in valid.items():
        if not holds:
            raise Refusal(Reason.INVALID_FIELD, f"the stream must begin with a Hello with {what}")


def _finite(message: supervisor_pb2.Incumbent) -> Incumbent | None:
    return decode_incumbent(message) if math.isfinite(message.objective) else None


def _ended(supervisor_id: str, result: supervisor_pb2.AttemptResult) -> events.AttemptEnded:
    return events.AttemptEnded(
        supervisor_id,
        decode_attempt(result.id),
        decode_outcome(result.outcome),
        _finite(result.best) if result.HasField("best") else None,
        to_ms(result.run_time),
        to_ms(result.stop_latency) if result.HasField("stop_latency") else None,
        result.message[:_MESSAGE_LENGTH],
        result.solver_output[-_OUTPUT_LENGTH:],
    )
