"""The system's status on a screen, once or live."""

import itertools
import time
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.table import Table
from rich.text import Text

from anysched import Client, Status, SupervisorStatus, Task, TenantStatus
from anysched_tools.text import count, number, printable, size

_TASKS_WHEN_PIPED = 10
_BAR_WIDTH = 20
_WIDE = 100
_SUPERVISOR_HEADINGS = ("SUPERVISOR", "STATE", "SLOTS", "PAUSED", "SPEED", "PROBLEMS")
_TENANT_HEADINGS = ("TENANT", "SHARE", "SLOTS", "SLOT TIME", "STORED")
_STATE_STYLES = {"running": "cyan", "succeeded": "green", "failed": "red", "cancelled": "yellow"}


def print_status(address: str, status: Status) -> None:
    _console().print(_status(address, status, None))


def show_top(client: Client, interval: float, frames: int | None) -> None:
    """Redraws a terminal; anything else gets one frame after another."""
    console = _console()
    if console.is_terminal and not console.is_dumb_terminal and frames is None:
        # The first call comes before the screen is taken over, so that its error is seen.
        first = _frame(client, console)
        with Live(first, console=console, screen=True, auto_refresh=False) as live:
            live.refresh()
            while True:
                time.sleep(interval)
                live.update(_frame(client, console), refresh=True)
    for frame in itertools.islice(itertools.count(), frames):
        if frame:
            time.sleep(interval)
            console.print()
        console.print(_frame(client, None))


def _console() -> Console:
    console = Console(markup=False, emoji=False, highlight=False)
    return console if console.is_terminal else Console(width=200, markup=False, emoji=False)


def _frame(client: Client, screen: Console | None) -> RenderableType:
    most = None if screen is None else max(screen.height // 6, 1)
    status = _status(client.address, client.status(), most)
    rows = _TASKS_WHEN_PIPED
    if screen is not None:
        rows = max(screen.height - len(screen.render_lines(status)) - 2, 1)
    running = list(itertools.islice(client.list(state="running", page_size=rows), rows))
    shown = {task.id for task in running}
    others = (task for task in client.list(page_size=2 * rows) if task.id not in shown)
    tasks = [*running, *itertools.islice(others, rows - len(running))]
    return Group(status, "", _tasks(tasks, screen is not None and screen.width < _WIDE))


def _status(address: str, status: Status, most: int | None) -> RenderableType:
    """With at most so many supervisors, and so many tenants."""
    facts = Table.grid(padding=(0, 2))
    facts.add_column(style="bold")
    for label, text in _facts(address, status):
        facts.add_row(label, text)
    tenants = sorted(status.tenants, key=lambda each: -each.busy_slot_count)
    parts: list[RenderableType] = [facts]
    for headings, rows, shrinking in (
        (_SUPERVISOR_HEADINGS, list(map(_supervisor, status.supervisors)), {0, 5}),
        (_TENANT_HEADINGS, list(map(_tenant, tenants)), {0}),
    ):
        if shown := rows[:most]:
            parts += ["", _table(headings, shown, shrinking)]
        if hidden := len(rows) - len(shown):
            parts.append(f"and {hidden} more")
    return Group(*parts)


def _facts(address: str, status: Status) -> Iterator[tuple[str, Text]]:
    readiness = ("ready", "green") if status.ready else ("no supervisor offers a slot", "red")
    yield "scheduler", Text.assemble(printable(address), ", ", readiness)
    control = Text(printable(status.control))
    if not status.estimator_available:
        control.append("; no estimator, so tasks get the worst-case curve", "yellow")
    if not status.quality_available:
        control.append("; no quality service, so tasks run until they are due", "yellow")
    yield "control", control
    yield "problems", Text(printable(", ".join(status.problems)) or "none")
    slots = sum(each.slot_count for each in status.supervisors)
    busy = sum(each.busy_slot_count for each in status.supervisors)
    demand = f"full quality needs {status.demand_slots:.1f}"
    by_problem = [
        f"{name} {need:.1f}" for name, need in status.problem_demand_slots.items() if need
    ]
    if by_problem:
        demand += printable(f" ({', '.join(by_problem)})")
    yield "slots", Text(f"{busy} of {slots} busy; {demand}")
    running = status.running_count - status.paused_count
    yield (
        "tasks",
        Text(f"{running} running, {status.paused_count} paused, {status.queued_count} queued"),
    )
    recent = (
        f"{count(status.recent_count, 'task')}: {number(status.on_time_share, '.0%')} on time, "
        f"{number(status.solved_on_time_share, '.0%')} solved on time, "
        f"mean lateness {number(status.mean_normalized_lateness, '+.2f')}, "
        f"mean quality {number(status.mean_requested_quality, '.2f')}"
    )
    yield "recent", Text(recent if status.recent_count else "no task has ended yet")


def _supervisor(supervisor: SupervisorStatus) -> Sequence[Text | str]:
    state = Text("connected", "green") if supervisor.connected else Text("away", "red")
    busy, slots = supervisor.busy_slot_count, supervisor.slot_count
    width = min(slots, _BAR_WIDTH)
    filled = round(width * min(busy / max(slots, 1), 1))
    return (
        supervisor.name,
        Text("draining", "yellow") if supervisor.connected and supervisor.draining else state,
        Text.assemble("[", ("#" * filled, "cyan"), "." * (width - filled), f"] {busy}/{slots}"),
        str(supervisor.paused_count),
        f"{supervisor.speed:.2f}",
        ", ".join(supervisor.problems),
    )


def _tenant(tenant: TenantStatus) -> Sequence[Text | str]:
    return (
        tenant.name or "(everyone)",
        number(tenant.share, "g"),
        str(tenant.busy_slot_count),
        f"{tenant.slot_time_seconds:,.1f} s",
        size(tenant.stored_bytes),
    )


def _tasks(tasks: Sequence[Task], narrow: bool) -> Table:
    headings = (
        "TASK",
        "PROBLEM",
        "STATE",
        "OBJECTIVE",
        "QUALITY",
        "RAN",
        "PAUSES",
        "DUE IN",
        "LATENESS",
    )
    return _table(headings, (_task(task, narrow) for task in tasks), {0})


def _task(task: Task, narrow: bool) -> Sequence[Text | str]:
    due_in = (task.due_time - datetime.now(UTC)).total_seconds()
    lateness = task.normalized_lateness
    return (
        # Ids begin with their time, so only their ends differ.
        task.display_name or (f"…{task.id[-5:]}" if narrow else task.id),
        task.problem,
        Text("paused", "blue")
        if task.paused
        else Text(task.state, _STATE_STYLES.get(task.state, "")),
        Text(number(task.objective, ".8g"), "red" if any(task.violations) else ""),
        number(task.requested_quality, ".2f"),
        f"{task.running_time_seconds:.1f} s",
        str(task.pause_count or ""),
        Text("" if task.done else f"{due_in:.1f} s", "red" if due_in < 0 else ""),
        Text(number(lateness, "+.2f"), "red" if (lateness or 0) > 0 else ""),
    )


def _table(
    headings: Sequence[str], rows: Iterable[Sequence[Text | str]], shrinking: set[int]
) -> Table:
    """Each row is one line. Where it is too wide, only the `shrinking` columns are cut."""
    table = Table(box=None, pad_edge=False)
    for index, heading in enumerate(headings):
        table.add_column(heading, no_wrap=index not in shrinking)
    for row in rows:
        cells = [cell if isinstance(cell, Text) else Text(printable(cell)) for cell in row]
        for cell in cells:
            cell.no_wrap = True
        table.add_row(*cells)
    return table
