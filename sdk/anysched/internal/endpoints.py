"""Where a process listens and how it proves who it is. Light enough for the command line."""

import ipaddress
import os
from dataclasses import dataclass, field
from pathlib import Path

from anysched.errors import AnyschedError
from anysched.internal.text import decode

LOOPBACK = "127.0.0.1"
SCHEDULER_PORT = 7470
ESTIMATOR_PORT = 7471
QUALITY_PORT = 7472
DEFAULT_ADDRESS = f"{LOOPBACK}:{SCHEDULER_PORT}"


@dataclass(frozen=True, kw_only=True)
class Credentials:
    """A process's identity. A service presents the same certificate as server and as client."""

    token: str | None = field(default=None, repr=False)
    token_file: Path | None = None
    """Where the token came from. Calls follow this file as it changes."""
    tls_ca: Path | None = None
    """Dial with TLS, trusting this authority."""
    tls_cert: Path | None = None
    tls_key: Path | None = None

    def __post_init__(self) -> None:
        if (self.tls_cert is None) != (self.tls_key is None):
            raise AnyschedError("a TLS certificate and its key must be given together")
        if self.token is not None and not (self.token.isascii() and self.token.isprintable()):
            raise AnyschedError("the token must be one line of ASCII")


@dataclass(frozen=True, kw_only=True)
class Listen:
    """How a service is reached. A port of 0 means any free one."""

    host: str = LOOPBACK
    port: int = 0
    metrics_host: str = LOOPBACK
    metrics_port: int = 0
    health_port: int | None = None
    """Health checks alone, without TLS, which Kubernetes' gRPC probes cannot speak."""
    credentials: Credentials = field(default_factory=Credentials)
    require_client_cert: bool = False
    tokens_file: Path | None = None
    insecure: bool = False

    def __post_init__(self) -> None:
        tls = self.credentials.tls_cert is not None
        if self.require_client_cert and not (tls and self.credentials.tls_ca):
            raise AnyschedError("--require-client-cert needs --tls-cert, --tls-key and --tls-ca")
        protected = tls and (self.require_client_cert or self.tokens_file is not None)
        for host in (self.host, self.metrics_host):
            if not (is_loopback(host) or protected or self.insecure):
                raise AnyschedError(
                    f"listening on {host} needs --tls-cert with --tokens-file or "
                    "--require-client-cert, or else --insecure"
                )


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host == "localhost"


def join_address(host: str, port: int) -> str:
    return f"[{host.strip('[]')}]:{port}" if ":" in host else f"{host}:{port}"


def read_secret(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise AnyschedError(f"cannot read {path}: {error.strerror}") from None


def read_secret_text(path: Path) -> str:
    try:
        return decode(read_secret(path))
    except ValueError as error:
        raise AnyschedError(f"{path}: {error}") from None


def own_token(file: Path | None) -> str | None:
    """From the file if there is one, else from the environment."""
    text = os.environ.get("ANYSCHED_TOKEN", "") if file is None else read_secret_text(file)
    return text.strip() or None
