"""Flags of the commands that start solver processes."""

import re
from typing import Any

import click


class Speed(click.ParamType):  # type: ignore[type-arg]  # Generic only since click 8.4.
    name = "speed"

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        speed: float = click.FLOAT.convert(value, param, ctx)
        if not 0.001 <= speed <= 1000:
            self.fail(f"{value!r} is not a speed from 0.001 to 1000", param, ctx)
        return speed


class ProblemSpec(click.types.StringParamType):
    name = "spec"

    def split_envvar_value(self, rv: str) -> list[str]:
        """At semicolons and line ends outside quotes; plain names also at commas and spaces."""
        specs = re.findall(r"""(?:'[^']*'|"[^"]*"|[^;\n])+""", rv)
        return [
            each
            for spec in specs
            for each in ([spec] if "=" in spec or ":" in spec else spec.replace(",", " ").split())
        ]


def _parameters(ctx: click.Context, param: click.Parameter, pairs: list[str]) -> dict[str, str]:
    for pair in pairs:
        if pair.find("=") < 1:
            raise click.BadParameter(f"{pair!r} is not NAME=VALUE")
    return dict(pair.split("=", 1) for pair in pairs)


parameter_option = click.option(
    "--parameter",
    "parameters",
    metavar="NAME=VALUE",
    multiple=True,
    callback=_parameters,
    help="An option for the solver; repeat for several.",
)

threads_option = click.option(
    "--threads",
    type=click.IntRange(1, 1024),
    default=1,
    show_default=True,
    help="What the solver may use, as with a supervisor's --threads-per-slot.",
)
