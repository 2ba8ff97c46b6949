"""What a failed call means: whether to retry it, and what to tell the user."""

import re
from dataclasses import dataclass

import grpc

from anysched.errors import Refused
from anysched.internal.refusals import reason_of

# gRPC has no status code for "no connection was made", so its own words have to do.
_NOT_CONNECTED = re.compile(
    r"failed to (connect|create)|resol(v|ution)|empty address list", re.IGNORECASE
)
_BROKEN = re.compile(r"stream removed|rst_stream|socket closed", re.IGNORECASE)
_CAUSES = {
    "connection refused": "connection refused; is it running? `anysched up` starts one",
    "resol": "the host name is unknown",
    "security handshaker": "the TLS files are not valid PEM",
    "verif": "its TLS certificate is not trusted, or is for another name",
    "ssl|tls": "the TLS handshake failed",
    "timed out|timeout|deadline": "it does not answer",
    "closed|reset": "it closed the connection; does it need TLS, or a client certificate?",
}


@dataclass(frozen=True)
class Outage:
    """A failure that may pass, or that another address may not have."""

    connected: bool
    cause: str
    busy: bool = False
    """The leader itself asked for patience, so another address would be no help."""


def read_failure(error: grpc.RpcError, address: str) -> Outage | Refused:
    code, reason = error.code(), reason_of(error)
    details = " ".join((error.details() or code.name).split())
    if code is grpc.StatusCode.UNAVAILABLE and reason is not None:
        return Outage(True, details, busy=reason == "BUSY")
    if reason is not None:
        return Refused(details, reason)
    if code is grpc.StatusCode.UNAVAILABLE and _NOT_CONNECTED.search(details):
        said = details.replace(address, "").lower()
        causes = (text for words, text in _CAUSES.items() if re.search(words, said))
        return Outage(False, next(causes, details.rpartition(": ")[2]))
    if code is grpc.StatusCode.DEADLINE_EXCEEDED:
        return Outage(False, "it does not answer")
    # A server that shuts down cancels its calls.
    if code in (grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.CANCELLED) or _BROKEN.search(details):
        return Outage(True, "the connection broke")
    if code is grpc.StatusCode.UNIMPLEMENTED:
        return Refused(
            f"the server at {address} is not an anysched scheduler, or is too old for this call",
            code.name,
        )
    return Refused(f"the scheduler at {address} answered: {details}", code.name)
