"""The demo's progress, on standard error, and its tables."""

from collections.abc import Sequence
from typing import Self

from rich import box
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn
from rich.table import Table

from anysched import Task
from anysched_tools.local.demo.burst import SLOTS, WITHIN_SECONDS, Burst, Outcome
from anysched_tools.local.demo.rush import Timeline
from anysched_tools.text import number

_COLUMNS = 40


class Display:
    """Bars on a terminal, and a line for each answer elsewhere."""

    def __init__(self) -> None:
        self._console = Console(stderr=True, highlight=False)
        self._live = self._console.is_terminal and not self._console.is_dumb_terminal
        self._progress = Progress(
            "{task.description}",
            BarColumn(bar_width=20),
            MofNCompleteColumn(),
            TimeElapsedColumn(),
            "{task.fields[tally]}",
            console=self._console,
            refresh_per_second=4,
        )

    def __enter__(self) -> Self:
        if self._live:
            self._progress.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._live:
            self._progress.stop()

    def say(self, line: str) -> None:
        self._console.print(line, soft_wrap=not self._live)

    def introduce(self, burst: Burst) -> None:
        self.say(
            f"{len(burst.instances)} rosters arrive at once, each wanted within "
            f"{WITHIN_SECONDS:g} s. Solving them in full on {SLOTS} slots takes "
            f"{burst.overload:.1f} times as long.\n"
        )

    def begin(self, title: str, total: int) -> None:
        self._bar = self._progress.add_task(title, start=False, total=total, tally="starting")
        if not self._live:
            self.say(title)

    def update(self, ended: Sequence[Task]) -> None:
        late = sum((task.normalized_lateness or 0) > 0 for task in ended)
        tally = f"[green]{len(ended) - late} on time[/], [{'red' if late else 'dim'}]{late} late"
        self._progress.start_task(self._bar)
        self._progress.update(self._bar, completed=len(ended), tally=tally)
        if ended and not self._live:
            task = ended[-1]
            lateness = number(task.normalized_lateness, "+.2f")
            self.say(
                f"  {task.display_name}: objective {number(task.objective)}, lateness {lateness}"
            )


def print_outcomes(outcomes: Sequence[Outcome]) -> None:
    baseline = outcomes[0].mean_objective
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    table.add_column()
    for outcome in outcomes:
        table.add_column(outcome.control + " (off)" * (outcome is outcomes[0]), justify="right")
    rows = {
        "share on time": [f"{each.on_time_share:.0%}" for each in outcomes],
        "mean normalized lateness": [f"{each.mean_normalized_lateness:+.2f}" for each in outcomes],
        "worst normalized lateness": [f"{each.max_normalized_lateness:+.2f}" for each in outcomes],
        "mean estimated quality": [number(each.mean_estimated_quality, ".2f") for each in outcomes],
        "mean objective": [f"{each.mean_objective:.1f}" for each in outcomes],
        "  against control off": [
            number(each.mean_objective / baseline - 1 if baseline else None, "+.1%")
            for each in outcomes
        ],
        "valid rosters": [str(each.valid_count) for each in outcomes],
    }
    for label, cells in rows.items():
        table.add_row(label, *cells)
    console = Console(highlight=False)
    console.print(table)
    console.print(
        f"Lateness is in units of the requested {WITHIN_SECONDS:g} s; 0 or less is on time.\n"
        "Quality is what the estimator expects from the time that a task got.\n"
        "The objective is checked on each roster; lower is better."
    )


def print_rush(timelines: Sequence[Timeline]) -> None:
    span = max(each.end_seconds for each in timelines)
    console = Console(highlight=False)
    running, waiting = "#." if console.options.ascii_only else "█·"

    def mark(task: Timeline, column: int) -> str:
        start, end = span * column / _COLUMNS, span * (column + 1) / _COLUMNS
        ran = sum(max(min(end, last) - max(start, first), 0.0) for first, last in task.turns)
        pending = min(end, task.end_seconds) - max(start, task.arrival_seconds)
        return " " if pending <= 0 else running if 2 * ran > pending else waiting

    table = Table("", f"0 to {span:.0f} s", "pauses", "", box=box.SIMPLE_HEAD, pad_edge=False)
    for task in timelines:
        bar = "".join(mark(task, column) for column in range(_COLUMNS))
        verdict = "on time" if task.end_seconds <= task.due_seconds else "late"
        table.add_row(task.name, bar, str(task.pause_count), verdict)
    console.print(table)
    console.print(
        f"Patient work gives way to a rush: {running} running, {waiting} waiting or paused."
    )
