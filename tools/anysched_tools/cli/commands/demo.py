"""`anysched demo`: what quality control does for a burst."""

import click

from anysched_tools.cli.client.options import INTERRUPTED
from anysched_tools.cli.options import json_option


@click.command()
@json_option
def demo(as_json: bool) -> None:
    """Solve one burst of rosters with control off and on, then pause some for a rush."""
    from anysched_tools.cli.client.report import print_json
    from anysched_tools.cli.signals import interrupt_once
    from anysched_tools.local.demo.burst import SLOTS, WITHIN_SECONDS
    from anysched_tools.local.demo.run import run_demo
    from anysched_tools.local.demo.view import Display, print_outcomes, print_rush

    try:
        interrupt_once()
        with Display() as display:
            burst, outcomes, rush = run_demo(display)
    except KeyboardInterrupt:
        raise SystemExit(INTERRUPTED) from None
    if as_json:
        setting = {
            "task_count": len(burst.instances),
            "slot_count": SLOTS,
            "requested_response_time_seconds": WITHIN_SECONDS,
            "overload": burst.overload,
        }
        print_json({**setting, "runs": outcomes, "rush": rush})
    else:
        print_outcomes(outcomes)
        print_rush(rush)


COMMANDS = [demo]
