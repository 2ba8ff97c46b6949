"""The rostering solver on the Curtois and Qu benchmark: first roster, gaps and stop latency.

    python benchmarks/rostering.py FOLDER [NUMBER...]

FOLDER holds InstanceN.txt and best_known.tsv. All times are the solver's CPU time.
"""

import csv
import time
from itertools import pairwise
from pathlib import Path
from statistics import fmean

import click

from anysched.solver import Run
from anysched_solvers import rostering
from anysched_solvers.rostering.check import check_roster


class TimedRun(Run):
    """Stops after some CPU time, once there is a roster, and notes when it was asked."""

    def __init__(self, seconds: float, seed: int) -> None:
        super().__init__(seed=seed)
        self.curve: list[tuple[float, float]] = []
        self.polls = [0.0]
        self._seconds, self._began = seconds, time.thread_time()

    def elapsed(self) -> float:
        return time.thread_time() - self._began

    def should_stop(self) -> bool:
        self.polls.append(self.elapsed())
        return self.polls[-1] >= self._seconds and bool(self.curve)


def measure(instance: bytes, seconds: float, seed: int) -> TimedRun:
    run = TimedRun(seconds, seed)
    for objective, solution in rostering.solve(instance, run):
        run.curve.append((run.elapsed(), objective))
        last = solution
    if violations := check_roster(instance, last()).violations:
        raise click.ClickException(violations[0])
    return run


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.argument("numbers", nargs=-1, type=int)
@click.option("--seconds", default=10.0, show_default=True)
@click.option("--seed", default=0, show_default=True)
def main(folder: Path, numbers: tuple[int, ...], seconds: float, seed: int) -> None:
    with (folder / "best_known.tsv").open() as file:
        best = {r["instance"]: int(r["best_known"]) for r in csv.DictReader(file, delimiter="\t")}
    rostering.prepare()
    moments = [moment for moment in (0.3, 1.0) if moment < seconds] + [seconds]
    headings = ["instance", "first ms", "max poll ms", "objective", "best known"]
    print(*(f"{h:>12}" for h in headings + [f"gap {moment:g} s" for moment in moments]))
    table = []
    for name in (f"Instance{number}" for number in numbers or range(1, 13)):
        run = measure((folder / f"{name}.txt").read_bytes(), seconds, seed)
        # Like a task, a run lasts at least until its first roster.
        first, start = run.curve[0]
        reached = [min([z for t, z in run.curve if t <= m], default=start) for m in moments]
        table.append([objective / best[name] - 1 for objective in reached])
        pause = max(after - before for before, after in pairwise(run.polls))
        cells = [name, f"{first * 1000:.0f}", f"{pause * 1000:.1f}", reached[-1], best[name]]
        print(
            *(f"{cell:>12}" for cell in cells), *(f"{gap:12.1%}" for gap in table[-1]), flush=True
        )
    print(f"{'mean':>12}{'':52}", *(f"{fmean(gaps):12.1%}" for gaps in zip(*table, strict=True)))


if __name__ == "__main__":
    main()
