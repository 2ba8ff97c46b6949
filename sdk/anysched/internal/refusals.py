"""Refused requests, and their form on the wire: a status code with an ErrorInfo."""

from enum import Enum

import grpc
from google.rpc import error_details_pb2, status_pb2

from anysched.errors import AnyschedError

DOMAIN = "anysched"
_DETAILS_KEY = "grpc-status-details-bin"


class Reason(Enum):
    BAD_TOKEN = "BAD_TOKEN"
    BUSY = "BUSY"
    INSTANCE_EXPIRED = "INSTANCE_EXPIRED"
    INTERNAL_ONLY = "INTERNAL_ONLY"
    INVALID_FIELD = "INVALID_FIELD"
    LIMIT_EXCEEDED = "LIMIT_EXCEEDED"
    NO_SOLUTION = "NO_SOLUTION"
    NOT_FINAL = "NOT_FINAL"
    NOT_LEADER = "NOT_LEADER"
    REQUEST_ID_REUSED = "REQUEST_ID_REUSED"
    STORAGE_FULL = "STORAGE_FULL"
    STORE_UNAVAILABLE = "STORE_UNAVAILABLE"
    TASK_NOT_FOUND = "TASK_NOT_FOUND"
    TOO_MANY_PENDING = "TOO_MANY_PENDING"
    UNKNOWN_PROBLEM = "UNKNOWN_PROBLEM"


_CODES = {
    Reason.BAD_TOKEN: grpc.StatusCode.UNAUTHENTICATED,
    Reason.BUSY: grpc.StatusCode.UNAVAILABLE,
    Reason.INSTANCE_EXPIRED: grpc.StatusCode.FAILED_PRECONDITION,
    Reason.INTERNAL_ONLY: grpc.StatusCode.PERMISSION_DENIED,
    Reason.INVALID_FIELD: grpc.StatusCode.INVALID_ARGUMENT,
    Reason.LIMIT_EXCEEDED: grpc.StatusCode.INVALID_ARGUMENT,
    Reason.NO_SOLUTION: grpc.StatusCode.FAILED_PRECONDITION,
    Reason.NOT_FINAL: grpc.StatusCode.FAILED_PRECONDITION,
    Reason.NOT_LEADER: grpc.StatusCode.UNAVAILABLE,
    Reason.REQUEST_ID_REUSED: grpc.StatusCode.ALREADY_EXISTS,
    Reason.STORAGE_FULL: grpc.StatusCode.RESOURCE_EXHAUSTED,
    Reason.STORE_UNAVAILABLE: grpc.StatusCode.UNAVAILABLE,
    Reason.TASK_NOT_FOUND: grpc.StatusCode.NOT_FOUND,
    Reason.TOO_MANY_PENDING: grpc.StatusCode.RESOURCE_EXHAUSTED,
    Reason.UNKNOWN_PROBLEM: grpc.StatusCode.INVALID_ARGUMENT,
}


class Refusal(AnyschedError):
    """Raised by a servicer to end the call with the reason's status code."""

    def __init__(self, reason: Reason, message: str) -> None:
        # The message travels in a header, and gRPC drops headers over 8 KB.
        super().__init__(message[:600])
        self.reason = reason

    @property
    def code(self) -> grpc.StatusCode:
        return _CODES[self.reason]

    def trailers(self) -> tuple[tuple[str, bytes], ...]:
        status = status_pb2.Status(code=self.code.value[0], message=str(self))
        status.details.add().Pack(
            error_details_pb2.ErrorInfo(reason=self.reason.value, domain=DOMAIN)
        )
        return ((_DETAILS_KEY, status.SerializeToString()),)


def reason_of(error: grpc.RpcError) -> str | None:
    """The ErrorInfo reason of a failed call, or None if no anysched service answered it."""
    for key, value in error.trailing_metadata() or ():  # type: ignore[misc]
        if key == _DETAILS_KEY:  # type: ignore[has-type]
            for detail in status_pb2.Status.FromString(value).details:  # type: ignore[has-type]
                info = error_details_pb2.ErrorInfo()
                if detail.Unpack(info):
                    return str(info.reason)
    return None
