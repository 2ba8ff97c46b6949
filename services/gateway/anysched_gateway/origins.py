"""Keeps other sites' pages from using a gateway that asks for no token.

A browser lets any page post to loopback, and lets one read the answers too if the page's own host
name has been made to resolve there.
"""

from collections.abc import Collection
from dataclasses import dataclass
from urllib.parse import urlsplit

from fastapi import Request

from anysched.errors import Refused
from anysched.internal.endpoints import is_loopback


@dataclass(frozen=True)
class Origins:
    hosts: Collection[str] | None
    """The host names that are served beside those of loopback. None serves any."""

    def check(self, request: Request) -> None:
        host = request.headers.get("host", "").lower()
        name = _split(f"//{host}")[1]
        if self.hosts is not None and not (is_loopback(name) or name in self.hosts):
            raise _foreign(f"the host name {name[:80]!r} is not served; see --allow-host")
        if not _from_own_page(request, host):
            raise _foreign("a page of another origin may not use this gateway")


def _from_own_page(request: Request, host: str) -> bool:
    """True too of a program, which sends neither header."""
    site, origin = request.headers.get("sec-fetch-site"), request.headers.get("origin")
    if origin is not None and _split(origin.lower())[0] != host:
        return False
    followed_link = request.method == "GET" and request.scope["path"] == "/"
    return site in (None, "same-origin", "none") or followed_link


def _split(url: str) -> tuple[str, str]:
    """HOST:PORT, and HOST."""
    try:
        parts = urlsplit(url)
    except ValueError:
        return "", ""
    return parts.netloc, parts.hostname or ""


def _foreign(message: str) -> Refused:
    return Refused(message, "FOREIGN_ORIGIN")
