"""Who is calling: a tenant or the internal role, by bearer token."""

import hashlib
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from anysched.errors import AnyschedError
from anysched.internal.endpoints import read_secret
from anysched.internal.refusals import Reason, Refusal
from anysched.solver import InvalidInstance, decode_text

INTERNAL = "internal"
_ENTRY = re.compile(r"(?P<name>[\w.-]{1,64})\s+(?P<token>[!-~]{16,})(?:\s+(?P<cap>[0-9]{1,9}))?")


@dataclass(frozen=True)
class Caller:
    tenant: str
    max_pending: int | None = None

    @property
    def internal(self) -> bool:
        """May act as a service, and sees every tenant's tasks."""
        return self.tenant == INTERNAL


class Tokens:
    """The callers that a service accepts. Without a file, every caller is internal."""

    def __init__(self, path: Path | None) -> None:
        self._callers = None if path is None else _read_tokens(path)

    def caller(self, metadata: Iterable[tuple[str, str | bytes]]) -> Caller:
        if self._callers is None:
            return Caller(INTERNAL)
        header = next((str(value) for key, value in metadata if key == "authorization"), "")
        scheme, _, token = header.partition(" ")
        caller = self._callers.get(_digest(token.strip())) if scheme.lower() == "bearer" else None
        if caller is None:
            raise Refusal(Reason.BAD_TOKEN, "the token is missing or wrong; set ANYSCHED_TOKEN")
        return caller


def _digest(token: str) -> bytes:
    """Looking up a digest takes a time that says nothing about the token."""
    return hashlib.sha256(token.encode()).digest()


def _read_tokens(path: Path) -> dict[bytes, Caller]:
    try:
        lines = decode_text(read_secret(path)).split("\n")
    except InvalidInstance as error:
        raise AnyschedError(f"{path}: {error}") from None
    callers: dict[bytes, Caller] = {}
    for number, line in enumerate(map(str.strip, lines), 1):
        if not line or line.startswith("#"):
            continue
        # The line holds a secret, so no message quotes it.
        entry = _ENTRY.fullmatch(line)
        if entry is None:
            raise AnyschedError(
                f"{path}, line {number}: expected NAME TOKEN [MAX_PENDING], "
                "with a token of at least 16 ASCII characters"
            )
        digest = _digest(entry["token"])
        if digest in callers:
            raise AnyschedError(f"{path}, line {number}: an earlier line has the same token")
        callers[digest] = Caller(entry["name"], int(entry["cap"]) if entry["cap"] else None)
    if not callers:
        raise AnyschedError(f"{path} has no tokens")
    return callers
