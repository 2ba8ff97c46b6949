"""Who is calling: a tenant or the internal role, by bearer token."""

import hashlib
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path
from typing import Any

from anysched.errors import AnyschedError
from anysched.internal.endpoints import read_secret_text
from anysched.internal.refusals import Reason, Refusal
from anysched.internal.rotation import Rotating

INTERNAL = "internal"
_ENTRY = re.compile(
    r"(?P<name>[\w.-]{1,64})\s+(?P<token>[!-~]{16,})(?:\s+(?P<cap>[0-9]{1,9}))?"
    r"(?P<settings>(?:\s+\w+=\S*)*)"
)
_NUMBER = r"[0-9]{1,18}(?:\.[0-9]{1,9})?|\.[0-9]{1,9}"
_SIZE = re.compile(rf"({_NUMBER})(?:([kmgt])(i?))?b?", re.IGNORECASE)


@dataclass(frozen=True)
class Caller:
    tenant: str
    max_pending: int | None = None
    share: float = 1.0
    """Of the fleet, relative to the other tenants'. All of a tenant's tokens have the same."""
    max_stored_bytes: int | None = None

    @property
    def internal(self) -> bool:
        """May act as a service, and sees every tenant's tasks."""
        return self.tenant == INTERNAL


class Tokens:
    """The callers that a service's file names now. Without one, every caller is internal."""

    def __init__(self, path: Path | None) -> None:
        self._callers = None if path is None else Rotating(lambda: _read_tokens(path), path)
        if self._callers is not None:
            self._callers.get()

    def caller(self, metadata: Iterable[tuple[str, str | bytes]]) -> Caller:
        if self._callers is None:
            return Caller(INTERNAL)
        header = next((str(value) for key, value in metadata if key == "authorization"), "")
        scheme, _, token = header.partition(" ")
        callers = self._callers.get()
        caller = callers.get(_digest(token.strip())) if scheme.lower() == "bearer" else None
        if caller is None:
            raise Refusal(Reason.BAD_TOKEN, "the token is missing or wrong; set ANYSCHED_TOKEN")
        return caller


def parse_size(text: str) -> int | None:
    """The bytes in a size such as 500MB or 20GiB."""
    if (size := _SIZE.fullmatch(text)) is None:
        return None
    power = " kmgt".index((size[2] or " ").lower())
    return int(Decimal(size[1]) * (1024 if size[3] else 1000) ** power)


def _digest(token: str) -> bytes:
    """Looking up a digest takes a time that says nothing about the token."""
    return hashlib.sha256(token.encode()).digest()


def _read_tokens(path: Path) -> dict[bytes, Caller]:
    lines = read_secret_text(path).split("\n")
    callers: dict[bytes, Caller] = {}
    settings: dict[str, dict[str, Any]] = {}
    for number, line in enumerate(map(str.strip, lines), 1):
        if not line or line.startswith("#"):
            continue
        # The line holds a secret, so no message quotes it.
        try:
            entry = _ENTRY.fullmatch(line)
            if entry is None:
                raise AnyschedError(
                    "expected NAME TOKEN [MAX_PENDING] [share=NUMBER] [max_stored=SIZE], "
                    "with a token of at least 16 ASCII characters"
                )
            digest = _digest(entry["token"])
            if digest in callers:
                raise AnyschedError("an earlier line has the same token")
            known = settings.setdefault(entry["name"], {})
            for field, value in map(_setting, entry["settings"].split()):
                if known.setdefault(field, value) != value:
                    raise AnyschedError("this name already has another value for that setting")
        except AnyschedError as error:
            raise AnyschedError(f"{path}, line {number}: {error}") from None
        callers[digest] = Caller(entry["name"], int(entry["cap"]) if entry["cap"] else None)
    if not callers:
        raise AnyschedError(f"{path} has no tokens")
    return {key: replace(each, **settings[each.tenant]) for key, each in callers.items()}


def _setting(text: str) -> tuple[str, float]:
    """A field of Caller, and its value."""
    name, _, value = text.partition("=")
    if name.lower() == "share":
        if not re.fullmatch(_NUMBER, value) or not 0.001 <= float(value) <= 1_000_000:
            raise AnyschedError("a share is a number from 0.001 to 1000000, such as 2 or 0.5")
        return "share", float(value)
    if name.lower() == "max_stored":
        size = parse_size(value)
        if size is None:
            raise AnyschedError("max_stored is a size, such as 500MB or 20GiB")
        return "max_stored_bytes", size
    raise AnyschedError("the settings are share=NUMBER and max_stored=SIZE")
