"""`anysched supervisor`: slots that run solvers for a scheduler."""

import re
import signal
from typing import Any

import click

from anysched.internal.endpoints import Listen
from anysched.internal.limits import MAX_NAME_LENGTH, MAX_SLOTS, MIB
from anysched_common.model.slots import DEFAULT_PAUSED_PER_SLOT
from anysched_tools.cli.options import Duration, address_option, flag, server_options
from anysched_tools.cli.solver_options import ProblemSpec, Speed

_UNIT_BYTES = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9, "t": 10**12}
_UNIT_BYTES |= {"ki": 2**10, "mi": 2**20, "gi": 2**30, "ti": 2**40}
_LEAST_MEMORY = 16 * MIB


class _Memory(click.ParamType):  # type: ignore[type-arg]  # Generic only since click 8.4.
    name = "size"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> int:
        found = re.fullmatch(r"\s*(\d{1,18}(?:\.\d+)?)\s*([kmgt]i?|)b?\s*", str(value).lower())
        size = int(float(found[1]) * _UNIT_BYTES[found[2]]) if found else 0
        if size < _LEAST_MEMORY:
            self.fail(f"{value!r} is not a size of 16Mi or more, such as 512Mi or 2G", param, ctx)
        return size


@click.command()
@address_option
@flag(
    "--slots",
    type=click.IntRange(1, MAX_SLOTS),
    show_default="the CPU quota, over the threads",
    help="How many tasks to run at once.",
)
@flag("--speed", type=Speed(), show_default="measured", help="The speed of each slot.")
@flag("--name", show_default="the host's name", help="What status calls this supervisor.")
@flag(
    "--problem",
    "specs",
    type=ProblemSpec(),
    multiple=True,
    show_default="all that are installed",
    help="NAME, NAME=MODULE:OBJECT, NAME=FILE.py:OBJECT or NAME=exec:COMMAND. Repeat it for "
    "several; in the variable, put semicolons between them.",
)
@flag(
    "--stop-grace",
    type=Duration(),
    default="1s",
    help="How long a solver has to stop before it is killed.",
)
@flag(
    "--drain-time",
    type=Duration(),
    default="20s",
    help="How long attempts may go on after SIGTERM before they are handed back.",
)
@flag(
    "--memory-per-slot",
    type=_Memory(),
    show_default="an even share of 80% of the memory",
    help="Kill a solver that uses more, such as 2Gi.",
)
@flag(
    "--memory-limit",
    type=_Memory(),
    show_default="what the container or machine has",
    help="For all solver processes together, paused ones too.",
)
@flag(
    "--paused-per-slot",
    type=click.IntRange(0, 64),
    default=DEFAULT_PAUSED_PER_SLOT,
    help="How many tasks to keep paused, as far as the memory allows.",
)
@flag(
    "--threads-per-slot",
    type=click.IntRange(1, MAX_SLOTS),
    default=1,
    help="How many threads each solver may use.",
)
@server_options("supervisor", 0)
def supervisor(listen: Listen, specs: tuple[str, ...], **values: Any) -> None:
    """Run solvers on this machine's slots for a scheduler.

    On SIGHUP it loads its solvers again, and gives new tasks to those.
    """
    import asyncio

    from anysched_common.runtime.serving import run_until_signal
    from anysched_supervisor.service import run
    from anysched_supervisor.settings import Settings
    from anysched_tools.local.problems import resolve_problems

    name = values["name"] or ""
    if len(name) > MAX_NAME_LENGTH or not name.isprintable():
        raise click.BadParameter(
            f"it must be one line of at most {MAX_NAME_LENGTH} characters", param_hint="'--name'"
        )
    settings = Settings(
        problems=resolve_problems(specs), listen=listen, credentials=listen.credentials, **values
    )

    async def main(signalled: asyncio.Event) -> None:
        stop, hurry, reload = asyncio.Event(), asyncio.Event(), asyncio.Event()
        asyncio.get_running_loop().add_signal_handler(signal.SIGHUP, reload.set)

        async def count_signals() -> None:
            for event in (stop, hurry):
                await signalled.wait()
                signalled.clear()
                event.set()

        counting = asyncio.create_task(count_signals())
        try:
            await run(settings, stop, hurry, reload)
        finally:
            counting.cancel()

    run_until_signal(main)


COMMANDS = [supervisor]
