"""`anysched scheduler`."""

import functools
from pathlib import Path

import click

from anysched.internal.endpoints import (
    ESTIMATOR_PORT,
    LOOPBACK,
    QUALITY_PORT,
    SCHEDULER_PORT,
    Listen,
)
from anysched_common.model.controls import CONTROLS, DEFAULT_CONTROL, Control
from anysched_tools.cli.options import Duration, flag, server_options, storage_options

_SHORT_RUN_MS = 20.0
_COUNT = click.IntRange(min=1)


@click.command()
@flag("--control", default=DEFAULT_CONTROL, help=f"NAME[:SETTING=VALUE]: {', '.join(CONTROLS)}.")
@flag("--estimator-address", default=f"{LOOPBACK}:{ESTIMATOR_PORT}", help="HOST:PORT, or several.")
@flag("--quality-address", default=f"{LOOPBACK}:{QUALITY_PORT}", help="HOST:PORT, or several.")
@flag(
    "--accept",
    default="rostering,routing,mip,replay",
    help="Problems to accept before any supervisor has offered them.",
)
@flag(
    "--remember-problems/--no-remember-problems",
    default=True,
    help="Also accept those that supervisors offered to an earlier scheduler.",
)
@flag(
    "--explore/--no-explore",
    default=True,
    help="Under the paper's controllers, spend spare capacity on whole curves.",
)
@flag("--margin", type=Duration(), default="40ms", help="The least time kept to deliver an answer.")
@flag("--lease", type=Duration(), default="6s", help="How long a supervisor may be silent.")
@flag("--max-attempts", type=_COUNT, default=3, help="Crashes or losses after which a task fails.")
@flag("--max-running-time", type=Duration(), default="24h", help="The most that any task may run.")
@flag("--max-pending", type=_COUNT, default=500_000, help="The most pending tasks.")
@flag("--max-pending-per-tenant", type=_COUNT, default=50_000, help="The same for one tenant.")
@flag("--retention", type=Duration(), default="7d", help="How long a final task is kept.")
@flag(
    "--instance-retention",
    type=Duration(),
    default="1d",
    help="How long a final task's instance is kept, to run it again.",
)
@flag("--max-stored-per-tenant", default="100GB", metavar="SIZE", help="A tenant's stored bytes.")
@storage_options
@server_options("scheduler", SCHEDULER_PORT)
def scheduler(
    listen: Listen,
    control: str,
    estimator_address: str,
    quality_address: str,
    accept: str,
    remember_problems: bool,
    explore: bool,
    margin: float,
    lease: float,
    max_attempts: int,
    max_running_time: float,
    max_pending: int,
    max_pending_per_tenant: int,
    retention: float,
    instance_retention: float,
    max_stored_per_tenant: str,
    data_dir: Path,
    database_url: str | None,
) -> None:
    """Run the scheduler, which clients and supervisors dial."""
    chosen = Control.parse(control)

    from anysched_common.runtime.access import parse_size
    from anysched_common.runtime.serving import run_until_signal
    from anysched_scheduler.config import SchedulerConfig
    from anysched_scheduler.core.settings import CoreSettings
    from anysched_scheduler.service import run

    if (max_stored := parse_size(max_stored_per_tenant)) is None:
        message = f"{max_stored_per_tenant!r} is not a size, such as 500MB or 20GiB"
        raise click.BadParameter(message, param_hint="--max-stored-per-tenant")
    config = SchedulerConfig(
        listen=listen,
        core=CoreSettings(
            control=chosen,
            explore=explore,
            min_margin_ms=margin * 1000,
            short_run_ms=_SHORT_RUN_MS,
            max_run_ms=max_running_time * 1000,
            lease_ms=lease * 1000,
            max_attempts=max_attempts,
        ),
        data_dir=data_dir,
        database_url=database_url,
        estimator_address=estimator_address,
        quality_address=quality_address,
        problems=frozenset(accept.replace(",", " ").split()),
        remember_problems=remember_problems,
        retention_seconds=retention,
        instance_retention_seconds=instance_retention,
        max_stored_per_tenant=max_stored,
        max_pending=max_pending,
        max_pending_per_tenant=max_pending_per_tenant,
    )
    run_until_signal(functools.partial(run, config))


COMMANDS = [scheduler]
