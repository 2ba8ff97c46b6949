"""The `anysched` command: finds the commands and turns expected failures into one line."""

import atexit
import gc
import importlib
import os
import pkgutil
from typing import Any

import click

from anysched.errors import AnyschedError
from anysched_tools.cli import commands


class _Group(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except AnyschedError as error:
            raise click.ClickException(str(error)) from None
        except click.BadParameter as error:
            # Without its context, click prints the one line and no usage text.
            raise click.UsageError(error.format_message()) from None
        except Exception as error:
            if not _is_old_protobuf(error):
                raise
            raise click.ClickException(
                "another package has lowered protobuf too far; "
                "run: pip install 'protobuf>=6.33.5,<7'"
            ) from None


def _is_old_protobuf(error: Exception) -> bool:
    # Told by name, since the oldest versions lack the very module that checks versions.
    if isinstance(error, ImportError):
        return error.name == "google.protobuf" and "runtime_version" in str(error)
    return type(error).__module__ == "google.protobuf.runtime_version"


def _build() -> click.Group:
    group = _Group(
        "anysched",
        help="Run optimisation solvers as a service.",
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    click.version_option(package_name="anysched")(group)
    for module in pkgutil.iter_modules(commands.__path__):
        for command in importlib.import_module(f"{commands.__name__}.{module.name}").COMMANDS:
            group.add_command(command)
    return group


def main() -> None:
    # gRPC's C++ core would otherwise print its own account of each failure that we report.
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")
    # SciPy and numba make objects by the hundred thousand, all of which live until the exit.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    _build()(prog_name="anysched")
