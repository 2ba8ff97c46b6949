"""Flags of the commands that start solver processes."""

from typing import Any

import click


class Speed(click.ParamType[float]):
    name = "speed"

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        speed: float = click.FLOAT.convert(value, param, ctx)
        if not 0.001 <= speed <= 1000:
            self.fail(f"{value!r} is not a speed from 0.001 to 1000", param, ctx)
        return speed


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
