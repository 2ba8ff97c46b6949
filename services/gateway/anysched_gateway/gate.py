"""What every request passes: the check of its origin, safe headers, metrics and last resorts."""

import asyncio
import logging
import time

from fastapi import Request
from prometheus_client import Counter, Histogram
from starlette.datastructures import MutableHeaders
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from anysched.errors import Unreachable
from anysched_gateway.errors import EXPECTED, answer
from anysched_gateway.origins import Origins

log = logging.getLogger(__name__)

_REQUESTS = Counter("anysched_http_requests", "HTTP requests that have ended.", ["route", "code"])
_SECONDS = Histogram(
    "anysched_http_request_duration_seconds",
    "Time until an answer began, with any upload and any wait for the task.",
    ["route"],
    buckets=(0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 5, 30, 300),
)
_CALLER_LEFT = 499
_HEADERS = {
    "Cache-Control": "no-store",
    # Plotly styles its plots inline.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
}


class Gate:
    def __init__(self, app: ASGIApp, origins: Origins | None) -> None:
        self._app = app
        self._origins = origins

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request, began = Request(scope), time.perf_counter()
        status: int | None = None

        def route() -> str:
            return getattr(scope.get("route"), "name", "none")

        async def send_safely(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                _SECONDS.labels(route()).observe(time.perf_counter() - began)
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        async def fail(error: Exception) -> None:
            # An answer that has begun is left unfinished, which tells the caller that it is cut.
            if status is None:
                await (await answer(request, error))(scope, receive, send_safely)

        try:
            if self._origins is not None:
                self._origins.check(request)
            await self._app(scope, receive, send_safely)
        except ClientDisconnect:
            pass
        except asyncio.CancelledError:
            await fail(Unreachable("the gateway is shutting down"))
        except Exception as error:
            if not isinstance(error, EXPECTED):
                log.exception("a request failed", extra={"route": route()})
            await fail(error)
        finally:
            _REQUESTS.labels(route(), status or _CALLER_LEFT).inc()
