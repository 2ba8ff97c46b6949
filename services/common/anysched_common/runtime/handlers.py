"""Wraps a servicer's methods, so that access, errors and RPC metrics are handled in one place.

A method takes the request (or an async iterator of them) and the Caller. It returns the response,
or yields each one, and raises Refusal to refuse.
"""

import asyncio
import contextlib
import logging
import time
from collections.abc import Callable
from typing import Any

import grpc
from google.protobuf.descriptor import MethodDescriptor, ServiceDescriptor
from google.protobuf.message_factory import GetMessageClass
from prometheus_client import Counter, Histogram

from anysched.internal.refusals import Reason, Refusal
from anysched_common.runtime.access import Tokens

log = logging.getLogger(__name__)

_CALLS = Counter("anysched_rpcs", "Calls that have ended.", ["method", "code"])
_SECONDS = Histogram(
    "anysched_rpc_duration_seconds",
    "Time taken by calls that are not streams.",
    ["method"],
    buckets=(0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 5),
)
_KINDS: dict[tuple[bool, bool], Callable[..., Any]] = {
    (False, False): grpc.unary_unary_rpc_method_handler,
    (False, True): grpc.unary_stream_rpc_method_handler,
    (True, True): grpc.stream_stream_rpc_method_handler,
}


def service_handler(
    service: ServiceDescriptor, servicer: object, tokens: Tokens, internal_only: bool
) -> grpc.GenericRpcHandler:
    handlers = {
        method.name: _KINDS[method.client_streaming, method.server_streaming](
            _wrap(method, getattr(servicer, method.name), tokens, internal_only),
            request_deserializer=GetMessageClass(method.input_type).FromString,
            response_serializer=GetMessageClass(method.output_type).SerializeToString,
        )
        for method in service.methods
        if hasattr(servicer, method.name)
    }
    return grpc.method_handlers_generic_handler(service.full_name, handlers)


def _wrap(
    method: MethodDescriptor, serve: Callable[..., Any], tokens: Tokens, internal_only: bool
) -> Callable[..., Any]:
    streams = method.server_streaming
    seconds = None if streams else _SECONDS.labels(method.name)
    succeeded = _CALLS.labels(method.name, "OK")

    async def handle(request: Any, context: Any) -> Any:
        began = time.perf_counter()
        trailers: tuple[tuple[str, bytes], ...] = ()
        try:
            caller = tokens.caller(context.invocation_metadata() or ())
            if internal_only and not caller.internal:
                raise Refusal(Reason.INTERNAL_ONLY, f"a tenant may not call {method.name}")
            response = None
            if streams:
                async with contextlib.aclosing(serve(request, caller)) as responses:
                    async for each in responses:
                        await _write(context, each)
            else:
                response = await serve(request, caller)
            succeeded.inc()
            return response
        except Refusal as refusal:
            code, message, trailers = refusal.code, str(refusal), refusal.trailers()
        except asyncio.CancelledError:
            _CALLS.labels(method.name, "CANCELLED").inc()
            raise
        except Exception:
            log.exception("%s failed", method.name)
            code, message = grpc.StatusCode.INTERNAL, "internal error; see the service's log"
        finally:
            if seconds is not None:
                seconds.observe(time.perf_counter() - began)
        _CALLS.labels(method.name, code.name).inc()
        return await context.abort(code, message, trailers)

    return handle


async def _write(context: Any, response: object) -> None:
    try:
        await context.write(response)
    except (grpc.aio.BaseError, grpc.aio.InternalError):
        # The peer has gone, and gRPC's own cancellation has not arrived yet.
        raise asyncio.CancelledError from None
