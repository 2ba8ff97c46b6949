"""The estimator's settings as flags, for the service and for the tools that drive it."""

import functools
from typing import Any, get_args

import click

from anysched_estimator.settings import (
    DEFAULT_TOLERANCE,
    Estimation,
    EstimatorSettings,
    ModelName,
    TailCut,
)
from anysched_tools.cli.options import Command, Duration, flag

estimation_option = flag(
    "--estimation",
    type=click.Choice(get_args(Estimation)),
    default="full",
    help="Ten segments, one segment, or the worst-case time alone.",
)
model_option = flag(
    "--model", type=click.Choice(get_args(ModelName)), default="knn", help="The regression method."
)


def estimator_options(command: Command) -> Command:
    """Gives the command `settings`, which takes in `estimation_option` and `model_option` too."""

    @flag(
        "--tail-cut",
        type=click.Choice(get_args(TailCut)),
        default="tolerance",
        help="The rule that finds quality 1 on a curve.",
    )
    @flag(
        "--tolerance",
        type=click.FloatRange(0, 1, max_open=True),
        default=DEFAULT_TOLERANCE,
        help="The objective gap that counts as quality 1.",
    )
    @flag("--select-features", is_flag=True, help="Use sequential forward feature selection.")
    @flag("--floor", type=Duration(), help="Estimate no processing time below this, such as 1s.")
    @functools.wraps(command)
    def wrapper(floor: float | None, **values: Any) -> Any:
        names = EstimatorSettings.__dataclass_fields__.keys() & values.keys()
        chosen = {name: values.pop(name) for name in names}
        return command(settings=EstimatorSettings(floor_ms=1000 * (floor or 0), **chosen), **values)

    return wrapper
