"""What every client command shares. Light enough for `--help`."""

import contextlib
import functools
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import click

from anysched.client.durations import parse_duration
from anysched.errors import AnyschedError
from anysched.internal.endpoints import Credentials
from anysched_tools.cli.options import (
    Command,
    Decorator,
    Duration,
    address_option,
    credential_options,
    flag,
)
from anysched_tools.text import printable

INTERRUPTED = 130


class Text(click.ParamType):  # type: ignore[type-arg]  # Generic only since click 8.4.
    """An argument that goes into a request, where it must be valid Unicode."""

    name = "text"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> str:
        try:
            return str(value).encode().decode()
        except UnicodeError:
            self.fail(f"{value!r} is not valid UTF-8", param, ctx)


class Setting(Text):
    """NAME=VALUE, as a pair."""

    name = "name=value"

    def __init__(self, value_type: "click.ParamType[Any]") -> None:
        self._value_type = value_type

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        name, equals, text = super().convert(value, param, ctx).partition("=")
        if not (name.strip() and equals):
            self.fail(f"{value!r} is not NAME=VALUE", param, ctx)
        return name.strip(), self._value_type.convert(text, param, ctx)


class Gap(Text):
    """A fraction, or a percentage as the reports show it."""

    name = "gap"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        text = str(value).strip()
        try:
            return float(text[:-1]) / 100 if text.endswith("%") else float(text)
        except ValueError:
            self.fail(f"{value!r} is not a gap such as 0.01 or 1%", param, ctx)


class Moment(Text):
    """An ISO 8601 time, local unless it says otherwise, or a duration before now."""

    name = "time"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        text = str(value).strip()
        with contextlib.suppress(ValueError):
            return datetime.fromisoformat(text.upper())
        if text[-1:].isalpha():  # A bare 2026 is not meant as seconds.
            with contextlib.suppress(ValueError, OverflowError):
                return datetime.now(UTC) - timedelta(seconds=parse_duration(text))
        message = f"{value!r} is not a time such as 2026-03-01T09:30, or 2h for that long ago"
        raise click.BadParameter(message, ctx, param)


def label_option(purpose: str) -> Decorator:
    """Gives the command `labels`."""

    def gather(_: click.Context, __: click.Parameter, pairs: Any) -> dict[str, str]:
        labels: dict[str, str] = {}
        for key, value in pairs:
            if labels.setdefault(key, value) != value:
                raise click.BadParameter(f"the label {key!r} has two values")
        return labels

    return click.option(
        "--label",
        "-l",
        "labels",
        type=Setting(click.STRING),
        multiple=True,
        callback=gather,
        help=f"{purpose} Repeatable.",
    )


task_argument = click.argument("task_id", metavar="ID", type=Text())
tasks_argument = click.argument("ids", metavar="ID...", nargs=-1, required=True, type=Text())
wait_option = click.option("--wait", is_flag=True, help="Wait for the end. --output implies it.")
output_option = click.option(
    "--output",
    "-o",
    type=click.Path(dir_okay=False, readable=False, allow_dash=True, path_type=Path),
    help="Write the solution to this file; - is standard output.",
)


def client_options(retry_for: str = "60s") -> Decorator:
    """Gives the command `client`."""

    def apply(command: Command) -> Command:
        @address_option
        @flag(
            "--retry-for",
            type=Duration(),
            default=retry_for,
            help="How long to retry once the scheduler has answered and then goes away.",
        )
        @credential_options
        @functools.wraps(command)
        def wrapper(address: str, retry_for: float, credentials: Credentials, **values: Any) -> Any:
            from anysched import Client

            try:
                with Client(
                    address,
                    token=None if credentials.token_file else credentials.token or "",
                    token_file=credentials.token_file,
                    tls_ca=credentials.tls_ca,
                    tls_cert=credentials.tls_cert,
                    tls_key=credentials.tls_key,
                    retry_for=retry_for,
                ) as client:
                    return command(client=client, **values)
            except AnyschedError as error:
                raise AnyschedError(printable(str(error))) from None
            except BrokenPipeError:
                raise  # click ends quietly
            except OSError as error:
                raise AnyschedError(f"cannot read or write: {error.strerror}") from None
            except KeyboardInterrupt:
                raise SystemExit(INTERRUPTED) from None

        return wrapper

    return apply
