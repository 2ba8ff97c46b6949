"""Keeps a local system running."""

import os
import signal
import time
from types import FrameType

import click

from anysched.internal.endpoints import DEFAULT_ADDRESS, LOOPBACK
from anysched_tools.local.early import EarlySystem
from anysched_tools.text import count

_POLL_SECONDS = 0.2
_LONGEST_PAUSE_SECONDS = 30.0
_STABLE_SECONDS = 60.0
_HANG_UP_SECONDS = 0.5


def announce(system: EarlySystem) -> None:
    with system.client() as client:
        status = client.status()
    slots = sum(each.slot_count for each in status.supervisors)
    offered = sorted(
        {name for each in status.supervisors for name in each.problems} | system.loading
    )
    metrics_port = system.services["scheduler"].metrics_port
    lines = [
        f"anysched is up at {system.address}: {count(slots, 'slot')}, {status.control} control.",
        f"  console   {system.url}/",
        f"  problems  {', '.join(offered)}",
        f"  data      {system.data_dir}",
        f"  metrics   http://{LOOPBACK}:{metrics_port}/metrics",
        "In another terminal:",
    ]
    if system.address != DEFAULT_ADDRESS:
        lines.append(f"  export ANYSCHED_ADDRESS={system.address}")
    if "rostering" in offered:
        lines.append("  anysched roster generate --output ward.txt")
        lines.append("  anysched submit rostering ward.txt --within 10s --output roster.json")
    else:
        lines.append("  anysched submit PROBLEM FILE --within 10s --wait")
    lines.append("Ctrl-C stops it.")
    if system.loading:
        lines.append(f"Still loading {', '.join(sorted(system.loading))}, whose tasks will wait.")
    if "rostering" in system.loading:
        lines.append("A first start compiles rostering, which takes 30 s or more.")
    click.echo("\n".join(lines), err=True)


def pass_on_hang_ups(system: EarlySystem) -> None:
    """SIGHUP has the supervisor reload its solvers, unless it means that the terminal is gone."""
    before = signal.getsignal(signal.SIGHUP)
    had_terminal = _has_terminal()

    def hang_up(number: int, frame: FrameType | None) -> None:
        if had_terminal and callable(before) and _terminal_closes():
            before(number, frame)
        elif system.services["supervisor"].running:
            system.services["supervisor"].process.send_signal(signal.SIGHUP)

    signal.signal(signal.SIGHUP, hang_up)


def _has_terminal() -> bool:
    try:
        os.close(os.open(os.ctermid(), os.O_RDONLY | os.O_NONBLOCK))
    except OSError:
        return False
    return True


def _terminal_closes() -> bool:
    # A shell passes the signal on to its jobs a moment before it exits.
    time.sleep(_HANG_UP_SECONDS)
    return not _has_terminal()


def keep_running(system: EarlySystem) -> None:
    """Restart each service that dies: at once, and then ever more slowly if it keeps dying."""
    pauses = dict.fromkeys(system.services, 0.0)
    started = dict.fromkeys(system.services, time.monotonic())
    due: dict[str, float] = {}
    while True:
        time.sleep(_POLL_SECONDS)
        for problem in system.settle():
            click.echo(f"The problem {problem} is ready.", err=True)
        now = time.monotonic()
        for name, service in system.services.items():
            if not service.running and name not in due:
                pause = 0.0 if now - started[name] > _STABLE_SECONDS else pauses[name]
                pauses[name] = min(max(2 * pause, 1), _LONGEST_PAUSE_SECONDS)
                due[name] = now + pause
                when = f" in {pause:g} s" if pause else ""
                click.echo(f"Warning: {service.cause_of_death()}; restarting it{when}", err=True)
            if name in due and now >= due[name]:
                del due[name]
                started[name] = now
                system.start(name, wait=False)
