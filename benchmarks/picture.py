"""Draws the README's picture from two simulations: python -m benchmarks.picture"""

from collections.abc import Iterator, Sequence

from anysched_common.model.controls import Control
from anysched_common.model.curve import Curve, Profile, RecordedRun
from anysched_tools.simulator.engine import simulate
from anysched_tools.simulator.results import TaskRecord
from anysched_tools.simulator.scenario import PROBLEM, Scenario
from anysched_tools.simulator.workload import Arrival
from benchmarks.common import ROOT

SPAN_MS, WORST_CASE_MS = 30_000, 60_000
WORKLOAD = [
    *[Arrival(0, "task", SPAN_MS)] * 2,
    *[Arrival(6000 + 300 * index, "task", 4000) for index in range(8)],
]
PANELS = {
    "A queue with a fixed time limit of 3 s": "fixed:share=0.05",
    "anysched": "marginal",
}
WIDTH, PAD, TOP, ROW = 400, 20, 46, 14
BLUE, RED, GREY, INK = "#2f6fde", "#d9412f", "#aab2bd", "#24292f"


def records(control: str) -> Sequence[TaskRecord]:
    times_ms = [10 * 1.5**step for step in range(22)]
    curve = Curve(times_ms, [100 + 50 * 0.8**step for step in range(22)], end_ms=WORST_CASE_MS)
    curves = {"task": RecordedRun("task", Profile(PROBLEM, {}, WORST_CASE_MS), curve)}
    fleet = {"speeds": [1.0], "slot_counts": [2], "control": Control.parse(control)}
    return simulate(Scenario(workload=WORKLOAD, curves=curves, **fleet)).records


def panel(left: int, title: str, tasks: Sequence[TaskRecord]) -> Iterator[str]:
    def box(start_ms: float, end_ms: float, middle: int, height: int, colour: str) -> str:
        x, width = left + WIDTH * start_ms / SPAN_MS, WIDTH * (end_ms - start_ms) / SPAN_MS
        place = f'x="{x:.1f}" y="{middle - height / 2}" width="{max(width, 1.5):.1f}"'
        return f'<rect {place} height="{height}" fill="{colour}"/>'

    yield f'<text x="{left}" y="26" font-weight="bold">{title}</text>'
    for row, each in enumerate(tasks):
        middle, due_ms = TOP + ROW * row, each.task.arrival_ms + each.task.response_ms
        yield box(each.task.arrival_ms, each.end_ms, middle, 2, GREY)
        yield from (box(*turn, middle, 9, BLUE if each.on_time else RED) for turn in each.turns)
        yield box(due_ms, due_ms, middle, 13, INK)
    late, longest = sum(not each.on_time for each in tasks), tasks[0].running_ms / 1000
    summary = f"{late} of {len(tasks)} late; the patient tasks get {longest:.0f} s"
    yield f'<text x="{left}" y="{TOP + ROW * len(tasks) + 12}">{summary}</text>'


def main() -> None:
    width, height = 2 * WIDTH + 4 * PAD, TOP + ROW * len(WORKLOAD) + 52
    key = "Two slots for 30 s. A row is a task: grey is waiting, a bar is running, a tick is due."
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" '
        f'font-family="sans-serif" font-size="14" fill="{INK}">',
        f'<rect width="{width}" height="{height}" rx="6" fill="white"/>',
        f'<text x="{PAD}" y="{height - 14}" font-size="12" fill="#57606a">{key}</text>',
    ]
    for number, (title, control) in enumerate(PANELS.items()):
        parts += panel(PAD + number * (WIDTH + 2 * PAD), title, records(control))
    (ROOT / "docs/rush.svg").write_text("\n".join([*parts, "</svg>\n"]))


if __name__ == "__main__":
    main()
