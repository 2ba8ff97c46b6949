"""The stream to the scheduler, dialled again for as long as the supervisor lives."""

import asyncio
import contextlib
import logging
import re
from typing import Any

import grpc

from anysched.internal.channels import Dialer, backoff_seconds
from anysched.internal.limits import MIB
from anysched.v1.supervisor_pb2 import AttachRequest, AttachResponse, Hello
from anysched_common.runtime.clock import Alarm, now_ms
from anysched_common.wire.attempts import decode_attempt, encode_held, encode_solvers, to_ms
from anysched_supervisor import metrics
from anysched_supervisor.core.events import Together
from anysched_supervisor.core.outbox import Batch
from anysched_supervisor.link.final_status import FinalStatus
from anysched_supervisor.link.wire import decode_events, encode_batch
from anysched_supervisor.worker import Worker

log = logging.getLogger(__name__)

_WELCOME_SECONDS = 10.0
_GOODBYE_SECONDS = 0.5
_HEARTBEATS_PER_LEASE = 3
_LEAST_HEARTBEAT_MS = 10.0
_SETTLED_MS = 1000.0
_REPEAT_LOG_MS = 60_000.0
_CLOSED = (grpc.aio.AioRpcError, grpc.aio.InternalError, asyncio.InvalidStateError)
_REFUSED_TOKEN = (grpc.StatusCode.UNAUTHENTICATED, grpc.StatusCode.PERMISSION_DENIED)
# Not "handshake", which a proxy without a backend also breaks off.
_TLS_FAILURE = re.compile("ssl|certificate|peer name", re.IGNORECASE)


class Link:
    def __init__(self, dialer: Dialer[Any], hello: Hello, worker: Worker) -> None:
        self._dialer, self._hello, self._worker = dialer, hello, worker
        self._leaving = self._said_draining = False
        self._wake = asyncio.Event()
        self._alarm, worker.on_news = Alarm(self._wake.set), self._look_ahead
        self._logged: dict[tuple[str, str, str], float] = {}
        self.connected = False

    async def run(self) -> None:
        await self._worker.until(lambda: bool(self._worker.offered))
        failures = 0
        while not self._leaving:
            stub, began = self._dialer.stub, now_ms()
            code, details = await self._attach(stub)
            if not self._leaving:
                self._log_failure(code, details)
                failures = 0 if now_ms() - began > _SETTLED_MS else failures + 1
                await asyncio.sleep(backoff_seconds(failures))
                await self._dialer.redial(stub)

    async def leave(self, running: asyncio.Task[None]) -> None:
        """End the stream in good order, so that the scheduler need not wait for a lease."""
        self._leaving = True
        self._wake.set()
        if self.connected:
            await asyncio.wait([running], timeout=_GOODBYE_SECONDS)

    async def _attach(self, stub: Any) -> tuple[grpc.StatusCode, str]:
        call = stub.Attach(metadata=self._dialer.metadata)
        status = FinalStatus(call)
        try:
            with contextlib.suppress(*_CLOSED):
                async with asyncio.timeout(_WELCOME_SECONDS):
                    await call.write(self._greeting())
                    first = await call.read()
                if isinstance(first, AttachResponse):
                    await self._converse(call, first)
            return await status.get()
        except TimeoutError:
            return grpc.StatusCode.DEADLINE_EXCEEDED, "the scheduler did not answer"
        finally:
            call.cancel()

    def _greeting(self) -> AttachRequest:
        core = self._worker.core
        request = AttachRequest(hello=self._hello, draining=core.draining)
        request.hello.attempts.extend(map(encode_held, core.held(now_ms())))
        request.hello.solvers.extend(encode_solvers(self._worker.offered))
        self._worker.outbox.forget_state()
        return request

    async def _converse(self, call: Any, response: object) -> None:
        assert isinstance(response, AttachResponse)
        heartbeat_ms = to_ms(response.welcome.lease) / _HEARTBEATS_PER_LEASE
        log.info("attached to the scheduler", extra={"address": self._dialer.address})
        self._logged.clear()
        self._worker.outbox.restart()
        sending = asyncio.create_task(self._send(call, max(heartbeat_ms, _LEAST_HEARTBEAT_MS)))
        self.connected = True
        metrics.CONNECTED.inc()
        try:
            while isinstance(response, AttachResponse):
                for acknowledged in response.acknowledged:
                    self._worker.outbox.acknowledge(decode_attempt(acknowledged))
                self._worker.handle(Together(list(decode_events(response))))
                for each in response.describes:
                    self._worker.describe(each.task_id, each.problem, each.instance, each.rank)
                if response.HasField("report_interval"):
                    self._worker.outbox.report_interval_ms = to_ms(response.report_interval)
                    self._look_ahead()
                response = await call.read()
            await call.code()
        finally:
            self.connected = False
            metrics.CONNECTED.dec()
            # Cancelling a write cancels the call, and its status with it.
            self._wake.set()
            if call.done():
                await asyncio.wait([sending], timeout=_GOODBYE_SECONDS)
            sending.cancel()
            await asyncio.wait([sending])
            if not sending.cancelled():
                sending.result()

    def _look_ahead(self) -> None:
        """Most news can wait, and so wakes nothing."""
        core, outbox = self._worker.core, self._worker.outbox
        if (due := outbox.next_due()) <= now_ms() or core.draining != self._said_draining:
            self._wake.set()
        else:
            self._alarm.ring_by(due)

    async def _send(self, call: Any, heartbeat_ms: float) -> None:
        core, outbox = self._worker.core, self._worker.outbox
        heartbeat_at, self._said_draining = now_ms() + heartbeat_ms, False
        with contextlib.suppress(*_CLOSED):
            while self.connected:
                self._wake.clear()
                batch = outbox.take(now := now_ms())
                if batch or now >= heartbeat_at or core.draining != self._said_draining:
                    self._alarm.cancel()
                    heartbeat_at, self._said_draining = now + heartbeat_ms, core.draining
                    request = encode_batch(batch or Batch(), core.draining)
                    if (size := request.ByteSize()) > MIB:
                        notice = AttachRequest(draining=core.draining, next_message_bytes=size)
                        await call.write(notice)
                    await call.write(request)
                elif self._leaving:
                    await call.done_writing()
                    return
                else:
                    self._alarm.ring_by(min(heartbeat_at, outbox.next_due()))
                    await self._wake.wait()

    def _log_failure(self, code: grpc.StatusCode, details: str) -> None:
        level, message = logging.WARNING, "no link to the scheduler; dialling again"
        if code in _REFUSED_TOKEN:
            level = logging.ERROR
            message = "the scheduler refused the token: a supervisor needs the internal role's"
        elif code is grpc.StatusCode.UNAVAILABLE and "not the leader" in details:
            level, message = logging.INFO, "reached a standby; dialling again"
        elif code is grpc.StatusCode.UNAVAILABLE and _TLS_FAILURE.search(details):
            level = logging.ERROR
            message = "TLS with the scheduler failed: check --tls-ca, --tls-cert and --tls-key"
        elif code is grpc.StatusCode.UNAVAILABLE and "Socket closed" in details:
            # All that a client sees of a server that wants TLS, or another certificate.
            message = "the scheduler closed the connection; if this lasts, check the TLS flags"
        address = self._dialer.address
        key = (address, code.name, message)
        if now_ms() >= self._logged.get(key, 0.0):
            self._logged[key] = now_ms() + _REPEAT_LOG_MS
            fields = {"address": address, "code": code.name, "details": details}
            log.log(level, message, extra=fields)
