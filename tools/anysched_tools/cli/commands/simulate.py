"""`anysched simulate`."""

import math
import re
from pathlib import Path
from typing import get_args

import click

from anysched_common.model.controls import CONTROLS, DEFAULT_CONTROL, Control
from anysched_common.model.slots import DEFAULT_PAUSED_PER_SLOT
from anysched_estimator.settings import Estimation, EstimatorSettings
from anysched_tools.cli.estimator_options import estimator_options, model_option
from anysched_tools.cli.options import FILE, json_option

_MAX_RESOURCES = 10_000


def _speeds(ctx: click.Context, param: click.Parameter, text: str) -> list[tuple[float, int]]:
    speeds: list[tuple[float, int]] = []
    for part in re.split(r"[,;\s]+", text.strip(",; \t\r\n\ufeff")):
        count, _, speed = part.lower().rpartition("x")
        try:
            copies, value = int(count or 1), float(speed)
        except ValueError:
            copies, value = 0, math.nan
        if copies < 1 or not 1e-6 <= value <= 1e6:
            raise click.BadParameter(f"{part!r} is not a speed above 0, such as 2.5 or 4x2.5")
        if sum(slots for _, slots in speeds) + copies > _MAX_RESOURCES:
            raise click.BadParameter(f"there may be at most {_MAX_RESOURCES:,} resources")
        speeds.append((value, copies))
    return speeds


def _shares(ctx: click.Context, param: click.Parameter, texts: tuple[str, ...]) -> dict[str, float]:
    shares = {}
    for text in texts:
        found = re.fullmatch(r"(.+)=(\d{1,6}(?:\.\d+)?)", text)
        if found is None or float(found[2]) < 1e-6:
            raise click.BadParameter(f"{text!r} is not a name and a share above 0, such as acme=2")
        shares[found[1]] = float(found[2])
    return shares


def _controls(ctx: click.Context, param: click.Parameter, texts: tuple[str, ...]) -> list[Control]:
    found = (Control.parse(name) for text in texts for name in text.split(","))
    return list({str(control): control for control in found}.values())


@click.command()
@click.argument("workload", type=FILE)
@click.option("--curves", type=FILE, required=True, help="The curves that the workload names.")
@click.option("--history", type=FILE, help="Curves that the estimator has learnt from.")
@click.option(
    "--speeds",
    required=True,
    callback=_speeds,
    metavar="LIST",
    help="The supervisors, such as 1,4x2.5: one with a slot of speed 1, and one with four of 2.5.",
)
@click.option(
    "--paused-per-slot",
    type=click.IntRange(0, 64),
    default=DEFAULT_PAUSED_PER_SLOT,
    show_default=True,
    help="How many tasks a supervisor keeps paused.",
)
@click.option(
    "--share",
    "shares",
    multiple=True,
    callback=_shares,
    metavar="TENANT=SHARE",
    help="A tenant's share, if it is not 1. Repeat it for several.",
)
@click.option(
    "--control",
    "controls",
    multiple=True,
    default=[DEFAULT_CONTROL],
    show_default=True,
    callback=_controls,
    metavar="NAME[:SETTING=VALUE]",
    help=f"{', '.join(CONTROLS)}. Repeat it, or use commas, to compare several.",
)
@click.option(
    "--estimation",
    "method",
    type=click.Choice([*get_args(Estimation), "measured"]),
    default="full",
    show_default=True,
    help="Only measured sees a task's own curve ahead of time.",
)
@model_option
@click.option("--online", is_flag=True, help="Also learn from each task as it ends.")
@click.option("--estimate-factor", default=1.0, help="Multiply every estimated time by this.")
@click.option(
    "--estimate-spread", default=1.0, help="Make each estimate wrong by up to this factor."
)
@click.option("--seed", type=click.IntRange(0, 2**64 - 1), default=0, help="For random choices.")
@click.option(
    "--report",
    type=click.Path(dir_okay=False, writable=True, path_type=Path),
    metavar="FILE.html",
    help="Write a page of plots.",
)
@json_option
@estimator_options
def simulate(
    workload: Path,
    curves: Path,
    history: Path | None,
    speeds: list[tuple[float, int]],
    paused_per_slot: int,
    shares: dict[str, float],
    controls: list[Control],
    method: Estimation,
    settings: EstimatorSettings,
    online: bool,
    estimate_factor: float,
    estimate_spread: float,
    seed: int,
    report: Path | None,
    as_json: bool,
) -> None:
    """Play a workload on recorded curves, in virtual time.

    WORKLOAD is a CSV file with the columns arrival_ms, instance and response_ms.
    """
    from anysched_tools.simulator.comparison import check_output, compare
    from anysched_tools.simulator.scenario import Scenario, read_curves, read_history
    from anysched_tools.simulator.workload import read_workload

    if report is not None:
        check_output(report, [workload, curves, history])
    known = read_curves(curves)
    scenario = Scenario(
        workload=read_workload(workload, known),
        curves=known,
        speeds=[speed for speed, _ in speeds],
        slot_counts=[slots for _, slots in speeds],
        paused_per_slot=paused_per_slot,
        shares=shares,
        history=read_history(history) if history else (),
        estimation=method,
        estimator=settings,
        online=online,
        estimate_factor=estimate_factor,
        estimate_spread=estimate_spread,
        seed=seed,
    )
    compare(scenario, controls, workload.name, report, as_json)


COMMANDS = [simulate]
