"""Secrets in files that are replaced while a process runs, as Kubernetes replaces them."""

import logging
import os
import ssl
from collections.abc import Callable
from pathlib import Path
from typing import Generic, Self, TypeVar

from anysched.errors import AnyschedError
from anysched.internal.endpoints import read_secret

log = logging.getLogger(__name__)

T = TypeVar("T")


class Rotating(Generic[T]):
    """What `load` made of the files when they last changed and were good.

    `load` raises AnyschedError for files that are not. So does `get`, until they have once been.
    """

    def __init__(self, load: Callable[[], T], *paths: Path | None) -> None:
        self._load = load
        # A pipe, such as the shell's <(...), can be read only once.
        self._paths = [path for path in paths if path is not None and not _is_stream(path)]
        self._latest: tuple[list[object], T] | None = None

    def starting_from(self, value: T) -> Self:
        """For files that were read before."""
        self._latest = ([], value)
        return self

    def get(self) -> T:
        """Cheap enough for every call: it only asks whether the files have changed."""
        # Taken first, so that a change in the middle of loading is seen the next time.
        versions, latest = [_version(path) for path in self._paths], self._latest
        if latest is not None and latest[0] == versions:
            return latest[1]
        files = {"files": [str(path) for path in self._paths]}
        try:
            value = self._load()
            if latest is not None and latest[0]:
                log.info("read changed files again", extra=files)
        except AnyschedError as error:
            if latest is None:
                raise
            log.warning("keeping the last good files: %s", error, extra=files)
            value = latest[1]
        self._latest = (versions, value)
        return value


def _is_stream(path: Path) -> bool:
    return os.path.exists(path) and not os.path.isfile(path)


def _version(path: Path) -> object:
    try:
        found = path.stat()
    except OSError:
        return None
    return found.st_ino, found.st_size, found.st_mtime_ns, found.st_ctime_ns


def read_each(*paths: Path | None) -> list[bytes | None]:
    return [read_secret(path) if path else None for path in paths]


class TlsFiles:
    """PEM files that have been found to fit together, which gRPC would not say clearly."""

    def __init__(self, ca: Path | None, key: Path | None, cert: Path | None) -> None:
        self.ca, self.key, self.cert = read_each(ca, key, cert)
        self.server_context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        """Presents the certificate, and demands one by the authority, if there is one."""
        try:
            if cert is not None:
                self.server_context.load_cert_chain(cert, key, password="")
        except OSError:
            raise AnyschedError(f"{cert} and {key} are not a PEM certificate and its key") from None
        try:
            if ca is not None:
                self.server_context.load_verify_locations(ca)
                self.server_context.verify_mode = ssl.CERT_REQUIRED
        except OSError:
            raise AnyschedError(f"{ca} is not a PEM certificate") from None


def rotating_tls(ca: Path | None, key: Path | None, cert: Path | None) -> Rotating[TlsFiles]:
    return Rotating(lambda: TlsFiles(ca, key, cert), ca, key, cert)
