"""Wraps a servicer's methods, so that access, errors and RPC metrics are handled in one place.

A method takes the request (or an async iterator of them) and the Caller. It returns the response,
or yields each one, and raises Refusal to refuse.
"""

import asyncio
import contextlib
import functools
import logging
import time
from collections.abc import AsyncIterator, Callable
from typing import Any

import grpc
from google.protobuf.descriptor import MethodDescriptor, ServiceDescriptor
from google.protobuf.message import DecodeError, Message
from google.protobuf.message_factory import GetMessageClass
from prometheus_client import Counter, Histogram

from anysched.internal.refusals import Reason, Refusal
from anysched_common.runtime.access import Tokens
from anysched_common.runtime.copies import LARGE_BYTES, between_copies
from anysched_common.runtime.in_flight import ANYONE, InFlight

log = logging.getLogger(__name__)

Handler = Callable[[Any, Any], Any]

_CALLS = Counter("anysched_rpcs", "Calls that have ended.", ["method", "code"])
_SECONDS = Histogram(
    "anysched_rpc_duration_seconds",
    "Time taken by calls that are not streams.",
    ["method"],
    buckets=(0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 5),
)


def service_handler(
    service: ServiceDescriptor,
    servicer: object,
    tokens: Tokens,
    internal_only: bool,
    in_flight: InFlight,
) -> grpc.GenericRpcHandler:
    def wrap(method: MethodDescriptor, serve: Handler) -> Handler:
        return _guarded(_Exchange(method, serve, in_flight), tokens, internal_only)

    return _register(service, servicer, wrap)


def open_handler(
    service: ServiceDescriptor, servicer: object, in_flight: InFlight
) -> grpc.GenericRpcHandler:
    """For a service that takes no token. Its methods get gRPC's context in place of a Caller."""

    def wrap(method: MethodDescriptor, serve: Handler) -> Handler:
        exchange = _Exchange(method, serve, in_flight)

        async def handle(_: object, context: Any) -> Any:
            try:
                return await exchange.run(context, ANYONE, context)
            except Refusal as refusal:
                return await context.abort(refusal.code, str(refusal), refusal.trailers())

        return handle

    return _register(service, servicer, wrap)


def _register(
    service: ServiceDescriptor,
    servicer: object,
    wrap: Callable[[MethodDescriptor, Handler], Handler],
) -> grpc.GenericRpcHandler:
    # gRPC reads a unary request before it calls the handler, but leaves a stream for it to read.
    kinds = (grpc.stream_unary_rpc_method_handler, grpc.stream_stream_rpc_method_handler)
    handlers: dict[str, grpc.RpcMethodHandler[Any, Any]] = {
        method.name: kinds[method.server_streaming](wrap(method, getattr(servicer, method.name)))
        for method in service.methods
        if hasattr(servicer, method.name)
    }
    return grpc.method_handlers_generic_handler(service.full_name, handlers)


class _Exchange:
    """A method's messages, from and to bytes, within the room that their tenant has."""

    def __init__(self, method: MethodDescriptor, serve: Handler, in_flight: InFlight) -> None:
        self.method, self._serve, self._in_flight = method, serve, in_flight
        self._request_type = GetMessageClass(method.input_type)
        self._repeatable = bool(method.GetOptions().idempotency_level)

    async def run(self, context: Any, tenant: str, second_argument: object) -> bytes | None:
        if self.method.client_streaming:
            requests = self._requests(context, tenant)
            return await self._answer(context, tenant, requests, second_argument)
        # In a list, so that parsing can let go of the bytes.
        received = [await self._in_flight.read(context, tenant)]
        large = len(received[0] or b"") > LARGE_BYTES and not self.method.server_streaming
        async with self._in_flight.turns[tenant] if large else contextlib.nullcontext():
            request = await self._parse(received.pop())
            return await self._answer(context, tenant, request, second_argument)

    async def _answer(
        self, context: Any, tenant: str, request: object, second_argument: object
    ) -> bytes | None:
        if not self.method.server_streaming:
            data: bytes = (await self._serve(request, second_argument)).SerializeToString()
            # What has had its effect must be answered, even if there is no room.
            self._in_flight.hold_for_call(context, tenant, len(data), refuse=self._repeatable)
            await between_copies(len(data))
            return data
        async with contextlib.aclosing(self._serve(request, second_argument)) as responses:
            async for response in responses:
                await self._write(context, tenant, response.SerializeToString())
        return None

    async def _requests(self, context: Any, tenant: str) -> AsyncIterator[Message]:
        # Only services stream both ways with a token. They take one message at a time, and ending
        # a supervisor's stream would cost more than it saved.
        counted = functools.partial(self._in_flight.read, context, tenant)
        read = counted if tenant == ANYONE else context.read
        while isinstance(data := await read(), bytes):
            yield await self._parse(data)

    async def _parse(self, data: bytes | None) -> Message:
        if data is None:
            # Most likely the peer has left. If not, it must not be kept waiting.
            raise Refusal(Reason.INVALID_FIELD, "the call has no message")
        await between_copies(size := len(data))
        try:
            request: Message = self._request_type.FromString(data)
        except DecodeError:
            name = self.method.input_type.full_name
            raise Refusal(Reason.INVALID_FIELD, f"the message is no {name}") from None
        del data
        await between_copies(size)
        return request

    async def _write(self, context: Any, tenant: str, data: bytes) -> None:
        release = self._in_flight.hold(tenant, 0 if self.method.client_streaming else len(data))
        try:
            await between_copies(len(data))
            await context.write(data)
        except (grpc.aio.BaseError, grpc.aio.InternalError):
            # The peer has gone, and gRPC's own cancellation has not arrived yet.
            raise asyncio.CancelledError from None
        finally:
            release()


def _guarded(exchange: _Exchange, tokens: Tokens, internal_only: bool) -> Handler:
    name = exchange.method.name
    seconds = None if exchange.method.server_streaming else _SECONDS.labels(name)
    succeeded = _CALLS.labels(name, "OK")

    async def handle(_: object, context: Any) -> Any:
        began = time.perf_counter()
        trailers: tuple[tuple[str, bytes], ...] = ()
        try:
            caller = tokens.caller(context.invocation_metadata() or ())
            if internal_only and not caller.internal:
                raise Refusal(Reason.INTERNAL_ONLY, f"a tenant may not call {name}")
            response = await exchange.run(context, caller.tenant, caller)
            succeeded.inc()
            return response
        except Refusal as refusal:
            code, message, trailers = refusal.code, str(refusal), refusal.trailers()
        except grpc.aio.AbortError:
            _CALLS.labels(name, "UNAVAILABLE").inc()  # Its upload found no room.
            raise
        except asyncio.CancelledError:
            _CALLS.labels(name, "CANCELLED").inc()
            raise
        except Exception:
            log.exception("%s failed", name)
            code, message = grpc.StatusCode.INTERNAL, "internal error; see the service's log"
        finally:
            if seconds is not None:
                seconds.observe(time.perf_counter() - began)
        _CALLS.labels(name, code.name).inc()
        return await context.abort(code, message, trailers)

    return handle
