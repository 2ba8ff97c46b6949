"""`anysched up`: all the services on this machine."""

import contextlib
from pathlib import Path
from typing import Any

import click

from anysched.internal.endpoints import SCHEDULER_PORT
from anysched.internal.limits import MAX_SLOTS
from anysched_common.model.controls import DEFAULT_CONTROL
from anysched_tools.cli.commands.scheduler import scheduler
from anysched_tools.cli.commands.supervisor import supervisor
from anysched_tools.cli.estimator_options import estimation_option
from anysched_tools.cli.options import PORT, default_data_dir, flag
from anysched_tools.cli.solver_options import ProblemSpec, Speed

_PASSED_ON = {
    scheduler: ["retention", "instance_retention", "max_running_time"],
    supervisor: ["threads_per_slot", "paused_per_slot", "memory_limit"],
}


@click.command()
@flag("--port", type=PORT, default=SCHEDULER_PORT, help="The scheduler's; 0 takes a free one.")
@flag("--http-port", type=PORT, default=0, help="For HTTP and the console; 0 takes a free one.")
@flag(
    "--slots",
    type=click.IntRange(1, MAX_SLOTS),
    show_default="the CPU quota, over the threads",
    help="How many tasks to run at once.",
)
@flag(
    "--data-dir",
    type=click.Path(file_okay=False, path_type=Path),
    default=default_data_dir,
    show_default="~/.local/share/anysched",
    help="Where tasks and learnt curves are kept.",
)
@flag("--control", default=DEFAULT_CONTROL, help="The controller, as NAME[:SETTING=VALUE]...")
@estimation_option
@flag("--speed", type=Speed(), show_default="measured", help="The speed of each slot.")
@flag(
    "--problem",
    "problems",
    multiple=True,
    type=ProblemSpec(),
    show_default="all that are installed",
    help="A problem to offer, as for `anysched supervisor`. Repeatable.",
)
@flag("--metrics-port", type=PORT, default=0, help="The scheduler's; 0 takes a free one.")
@flag("--log-level", type=click.Choice(["debug", "info", "warning"]), default="warning")
def up(**settings: Any) -> None:
    """Run all the services on this machine, until Ctrl-C. SIGHUP reloads the solvers."""
    from anysched_tools.cli.signals import interrupt_once

    with contextlib.suppress(KeyboardInterrupt):
        interrupt_once()
        from anysched_tools.local.early import EarlySystem
        from anysched_tools.local.problems import resolve_problems
        from anysched_tools.local.up import announce, keep_running, pass_on_hang_ups

        extra = {str(service.name): _take_flags(settings, service) for service in _PASSED_ON}
        # No other supervisor is expected, so a task of any other problem would wait for ever.
        offered = ",".join(resolve_problems(settings["problems"]))
        extra["scheduler"] += [f"--accept={offered}", "--no-remember-problems"]
        with EarlySystem(**settings, extra_arguments=extra) as system:
            pass_on_hang_ups(system)
            announce(system)
            keep_running(system)


def _options(service: click.Command) -> list[click.Parameter]:
    return [each for each in service.params if each.name in _PASSED_ON[service]]


def _take_flags(settings: dict[str, Any], service: click.Command) -> list[str]:
    values = {each.opts[0]: settings.pop(str(each.name)) for each in _options(service)}
    return [
        f"{name}={value:f}" if isinstance(value, float) else f"{name}={value}"
        for name, value in values.items()
        if value is not None
    ]


up.params += [option for service in _PASSED_ON for option in _options(service)]
COMMANDS = [up]
