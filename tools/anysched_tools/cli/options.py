"""Flags that several commands share. Every server flag has an ANYSCHED_* variable."""

import functools
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from anysched.client.durations import parse_duration
from anysched.internal.endpoints import DEFAULT_ADDRESS, LOOPBACK, Credentials, Listen, own_token

Command = Callable[..., Any]
Decorator = Callable[[Command], Command]

FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
PORT = click.IntRange(0, 65535)


class Duration(click.ParamType):  # type: ignore[type-arg]  # Generic only since click 8.4.
    """A positive duration such as 250ms, 10s, 5m, 2h or 7d, in seconds."""

    name = "duration"

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        try:
            return parse_duration(str(value))
        except ValueError as error:
            self.fail(str(error), param, ctx)


def flag(name: str, *names: str, **settings: Any) -> Decorator:
    """An option that can also be set by its ANYSCHED_* variable."""
    variable = "ANYSCHED_" + name.partition("/")[0].removeprefix("--").upper().replace("-", "_")
    settings = {"envvar": variable, "show_envvar": True, "show_default": True, **settings}
    return click.option(name, *names, **settings)


def together(*decorators: Decorator) -> Decorator:
    def apply(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def default_data_dir() -> Path:
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local/share") / "anysched"


json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON value.")
address_option = flag(
    "--address", default=DEFAULT_ADDRESS, help="The scheduler's HOST:PORT; several with commas."
)
storage_options = together(
    flag(
        "--data-dir",
        type=click.Path(file_okay=False, path_type=Path),
        default=default_data_dir,
        show_default="~/.local/share/anysched",
        help="Where SQLite keeps the data.",
    ),
    flag("--database-url", help="postgresql://USER@HOST/NAME, instead of the data directory."),
)


def credential_options(command: Command) -> Command:
    """Gives the command `credentials`. No flag takes a token, which `ps` would show."""

    @flag("--token-file", type=FILE, help="The bearer token to send; or set ANYSCHED_TOKEN.")
    @flag("--tls-ca", type=FILE, help="Dial with TLS, trusting this PEM authority.")
    @flag("--tls-cert", type=FILE, help="The PEM certificate to present.")
    @flag("--tls-key", type=FILE, help="The certificate's PEM key.")
    @functools.wraps(command)
    def wrapper(token_file: Path | None, **values: Any) -> Any:
        tls = {name: values.pop(name) for name in ("tls_ca", "tls_cert", "tls_key")}
        credentials = Credentials(token=own_token(token_file), token_file=token_file, **tls)
        return command(credentials=credentials, **values)

    return wrapper


def server_options(service: str, port: int) -> Decorator:
    """Gives a service's command `listen`, and sets up its log."""

    def apply(command: Command) -> Command:
        @flag("--host", default=LOOPBACK, help="The interface to listen on.")
        @flag("--port", type=PORT, default=port, help="The gRPC port; 0 takes a free one.")
        @flag("--metrics-host", default=LOOPBACK, help="The interface for Prometheus.")
        @flag("--metrics-port", type=PORT, default=0, help="Its port; 0 takes a free one.")
        @flag("--health-port", type=PORT, help="Also answer health checks here, without TLS.")
        @flag("--tokens-file", type=FILE, help="Accept only these: NAME TOKEN [LIMITS] lines.")
        @flag("--require-client-cert", is_flag=True, help="Accept only certificates by --tls-ca.")
        @flag("--insecure", is_flag=True, help="Listen beyond loopback without credentials.")
        @flag("--log-level", type=click.Choice(["debug", "info", "warning"]), default="info")
        @flag("--log-format", type=click.Choice(["json", "text"]), default="json")
        @credential_options
        @functools.wraps(command)
        def wrapper(log_level: str, log_format: str, **values: Any) -> Any:
            from anysched_common.runtime.logs import configure_logging

            configure_logging(service, log_level, log_format == "json")
            listen = Listen(**{name: values.pop(name) for name in Listen.__dataclass_fields__})
            return command(listen=listen, **values)

        return wrapper

    return apply
