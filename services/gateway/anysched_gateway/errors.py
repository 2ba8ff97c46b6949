"""Failures as HTTP answers: a status code, with the scheduler's reason and message."""

from dataclasses import asdict, dataclass
from http import HTTPStatus

from fastapi import Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from starlette.exceptions import HTTPException

from anysched.errors import Refused, Unreachable
from anysched.internal.refusals import Refusal

EXPECTED = (Refused, Refusal, Unreachable, HTTPException, RequestValidationError)

_STATUSES = {
    "INVALID_FIELD": 400,
    "LIMIT_EXCEEDED": 400,
    "UNKNOWN_PROBLEM": 400,
    "BAD_TOKEN": 401,
    "FOREIGN_ORIGIN": 403,
    "INTERNAL_ONLY": 403,
    "TASK_NOT_FOUND": 404,
    "INSTANCE_EXPIRED": 409,
    "NO_SOLUTION": 409,
    "NOT_FINAL": 409,
    "REQUEST_ID_REUSED": 409,
    "RESOURCE_EXHAUSTED": 429,
    "STORAGE_FULL": 429,
    "TOO_MANY_PENDING": 429,
    "INTERNAL": 500,
    "UNAVAILABLE": 503,
}
_RETRY = {"Retry-After": "1"}
_HEADERS = {
    "BAD_TOKEN": {"WWW-Authenticate": "Bearer"},
    "TOO_MANY_PENDING": _RETRY,
    "UNAVAILABLE": _RETRY,
}


@dataclass(frozen=True)
class Error:
    """`reason`, such as TASK_NOT_FOUND, is for programs, and `message` for people."""

    reason: str
    message: str


class TooLarge(Refused):
    def __init__(self, message: str) -> None:
        super().__init__(message, "LIMIT_EXCEEDED")


def describe(error: Exception) -> Error:
    match error:
        case Refused() | Refusal():
            reason = error.reason if isinstance(error, Refused) else error.reason.value
            if reason == "BAD_TOKEN":
                return Error(
                    reason, "the token is missing or wrong; send Authorization: Bearer ..."
                )
            return Error(reason, str(error))
        case Unreachable():
            return Error("UNAVAILABLE", str(error))
        case HTTPException():
            status = HTTPStatus(error.status_code)
            return Error("INVALID_FIELD" if status == 400 else status.name, error.detail)
        case RequestValidationError():
            return Error("INVALID_FIELD", _first_fault(error))
    return Error("INTERNAL", "internal error; see the gateway's log")


async def answer(request: Request, error: Exception) -> JSONResponse:
    found = describe(error)
    # Any other reason is gRPC's own, from something that is not a working scheduler.
    status, headers = _STATUSES.get(found.reason, 502), dict(_HEADERS.get(found.reason, {}))
    if isinstance(error, HTTPException):
        status, headers = error.status_code, dict(error.headers or {})
    elif isinstance(error, TooLarge):
        status = 413
    if location := getattr(request.state, "accepted", None):
        # The task stands, although the wait for it has failed.
        headers["Location"] = location
    return JSONResponse(asdict(found), status, headers)


def _first_fault(error: RequestValidationError) -> str:
    # A misspelt name also leaves the right one missing, and is the better thing to hear of.
    fault = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
    name = str(fault["loc"][:2][-1])[:80]
    if fault["type"] == "extra_forbidden":
        return f"unknown parameter {name!r}; /openapi.json lists the parameters"
    if fault["type"] == "missing":
        return f"the parameter {name!r} is required"
    return f"{name}: {fault['msg'].removeprefix('Value error, ')[:300]}"
