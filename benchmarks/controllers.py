"""`marginal` beside the other controllers, in the simulator.

Usage: python -m benchmarks.controllers [--quick] [SECTION...]
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from itertools import cycle, islice
from statistics import fmean

import click
import numpy as np

from anysched_common.model.controls import CONTROLS, Control
from anysched_common.model.curve import objective_gap
from anysched_tools.simulator.engine import simulate
from anysched_tools.simulator.results import Measures
from anysched_tools.simulator.scenario import Scenario
from benchmarks.controller_cases import (
    LOADS,
    OVERLOADS,
    PAUSING,
    SOLVERS,
    TRACES,
    generated,
    reference,
)
from benchmarks.shapes import SHAPES
from benchmarks.workloads import with_mixed_due_times

PAIR = ("marginal", "until-due")
PUNCTUAL = 0.995
MOST_RESOURCES = 640


def measure(scenario: Scenario, control: str) -> Measures:
    return simulate(replace(scenario, control=Control.parse(control))).measures


def row(name: str, cells: Iterable[str]) -> None:
    print(f"{name:22}" + "".join(f"{cell:>22}" for cell in cells), flush=True)


def cell(found: Sequence[Measures]) -> str:
    return f"{fmean(m.on_time_share for m in found):.1%} {_gap(found):6.2%}"


def _gap(found: Sequence[Measures]) -> float:
    return fmean(each.mean_gap for each in found)


def _ratio(ours: Sequence[Measures], theirs: Sequence[Measures]) -> float:
    return _gap(ours) / _gap(theirs) if _gap(theirs) else math.nan


def at_due(found: Measures) -> str:
    return f"{found.solved_on_time_share:.1%} {found.mean_gap_at_due:6.2%}"


def bundled(quick: bool) -> None:
    """Share solved on time and mean gap at the due time, on the bundled solvers' curves."""
    tasks = 300 if quick else 800
    cases = {solver: generated(solver, "burst10", tasks, seed=0) for solver in SOLVERS}
    routes = generated("routing", "burst3", tasks // 2, seed=0, resources=4)
    mixed = with_mixed_due_times(routes.workload, 2000, 200_000)
    cases["mixed"] = replace(routes, workload=mixed, speeds=[fmean(routes.speeds)], slot_counts=[4])
    row("", cases)
    for control in PAIR if quick else CONTROLS:
        row(control, (at_due(measure(each, control)) for each in cases.values()))


def pausing(quick: bool) -> None:
    """The same for marginal, with mixed due times and on other people's solvers."""
    for name in PAUSING[:1] if quick else PAUSING:
        found = measure(reference(name), "marginal")
        row(name, (at_due(found), f"{found.mean_pauses:.2f} pauses"))


def compare(quick: bool) -> None:
    """Share on time and mean gap on the reference workloads."""
    names = ("burst3", "calm") if quick else (*OVERLOADS, "calm")
    row("", names)
    found = {}
    for control in PAIR if quick else CONTROLS:
        found[control] = [measure(reference(name), control) for name in names]
        row(control, (cell([each]) for each in found[control]))
    print("marginal's share on time, and its gap over until-due's; seed 0 is the above")
    for seed in range(1 if quick else 3):
        if seed:
            found = {c: [measure(reference(name, seed), c) for name in names] for c in PAIR}
        pairs = dict(zip(names, zip(*(found[c] for c in PAIR), strict=True), strict=True))
        ratios = {name: _ratio([ours], [theirs]) for name, (ours, theirs) in pairs.items()}
        overloaded = fmean(ratio for name, ratio in ratios.items() if name in OVERLOADS)
        row(
            f"seed {seed}: overloads {overloaded:.3f}",
            (f"{pairs[name][0].on_time_share:.1%} {ratios[name]:6.3f}" for name in names),
        )


def robustness(quick: bool) -> None:
    """marginal's share on time and mean gap with other estimates."""
    names = ("burst3",) if quick else ("burst3", "burst10", "paper", "calm")
    cases: dict[str, Callable[[Scenario], Scenario]] = {
        "no history": lambda base: replace(base, history=()),
        "20 runs of history": lambda base: replace(base, history=base.history[:20]),
        "times x 3": lambda base: replace(base, estimate_factor=3),
        "times / 3": lambda base: replace(base, estimate_factor=1 / 3),
        "own curve known": lambda base: replace(base, estimation="measured"),
    }
    row("", names)
    for case, vary in cases.items():
        row(case, (cell([measure(vary(reference(name)), "marginal")]) for name in names))


def solvers(quick: bool) -> None:
    """Share on time and mean gap on our solvers' held-out curves, over the seeds."""
    _beside_until_due(SOLVERS, tasks=300 if quick else 800, seeds=1 if quick else 3)


def shapes(quick: bool) -> None:
    """The same on made-up solvers."""
    _beside_until_due(SHAPES, tasks=300 if quick else 800, seeds=1 if quick else 3)


def _beside_until_due(names: Iterable[str], tasks: int, seeds: int) -> None:
    row("", (f"{load} {control}" for load in LOADS for control in PAIR))
    for name in names:
        cases = [[generated(name, load, tasks, seed) for seed in range(seeds)] for load in LOADS]
        row(name, (cell([measure(s, control) for s in own]) for own in cases for control in PAIR))


def resources(quick: bool) -> None:
    """The fewest resources that match marginal's gap on 20, with 99.5% on time."""
    row("", ("until-due", "fixed", "at a share of"))
    for name in ("burst3",) if quick else OVERLOADS:
        scenario = reference(name)
        gap = measure(scenario, "marginal").mean_gap
        share = _least_share(scenario, gap)
        until_due = _fewest(partial(_matches, scenario, "until-due", gap))
        # Simulating hundreds of resources is slow, so the simulator only confirms this fleet.
        fixed = _fewest(partial(_fixed_is_punctual, scenario, share))
        while not _matches(scenario, f"fixed:share={share}", gap, fixed):
            fixed += 1
        row(name, (str(until_due), str(fixed), f"{share:.3f}"))


def _least_share(scenario: Scenario, gap: float) -> float:
    """The best tuning of `fixed`: its gap depends on the share alone, and more only costs time."""
    runs = [scenario.curves[task.instance] for task in scenario.workload]

    def matches(share: float) -> bool:
        reached = (run.curve.objective_at(share * run.profile.worst_case_ms) for run in runs)
        return gap >= fmean(
            1.0 if objective is None else objective_gap(objective, run.curve.objectives[-1])
            for objective, run in zip(reached, runs, strict=True)
        )

    shares = np.linspace(0.001, 1, 1000).tolist()
    return shares[bisect_left(shares, True, key=matches)]


def _fleet(scenario: Scenario, count: int) -> list[float]:
    """A larger fleet repeats the speeds."""
    if count > MOST_RESOURCES:
        raise click.ClickException(f"{MOST_RESOURCES} resources are not enough")
    return list(islice(cycle(scenario.speeds), count))


def _matches(scenario: Scenario, control: str, gap: float, count: int) -> bool:
    found = measure(replace(scenario, speeds=_fleet(scenario, count)), control)
    return found.mean_gap <= gap and found.on_time_share >= PUNCTUAL


def _fixed_is_punctual(scenario: Scenario, share: float, count: int) -> bool:
    """First come, first served, on the fastest free resource."""
    speeds, free_ms, on_time = np.sort(_fleet(scenario, count))[::-1], np.zeros(count), []
    for task in sorted(scenario.workload):
        resource = np.maximum(free_ms, task.arrival_ms).argmin()
        work_ms = share * scenario.curves[task.instance].profile.worst_case_ms
        duration_ms = math.ceil(work_ms / speeds[resource])
        free_ms[resource] = max(free_ms[resource], task.arrival_ms) + duration_ms
        on_time.append(free_ms[resource] <= task.arrival_ms + task.response_ms)
    return fmean(on_time) >= PUNCTUAL


def _fewest(suffices: Callable[[int], bool]) -> int:
    """Bisection, which takes it that more resources never hurt."""
    low, high = 0, 40
    while not suffices(high):
        low, high = high, 2 * high
    return bisect_left(range(high), True, low + 1, key=suffices)


NEED_TRACES = (pausing, compare, robustness, resources)
SECTIONS = {each.__name__: each for each in (bundled, solvers, shapes, *NEED_TRACES)}


@click.command(help=__doc__)
@click.option("--quick", is_flag=True, help="Fewer workloads, controllers and seeds.")
@click.argument("sections", nargs=-1, type=click.Choice(list(SECTIONS)))
def main(quick: bool, sections: Sequence[str]) -> None:
    for name in sections or SECTIONS:
        section = SECTIONS[name]
        print(f"\n{name}: {section.__doc__}")
        if section in NEED_TRACES and not TRACES.is_dir():
            print(f"skipped: the reference workloads are not in {TRACES}")
        else:
            section(quick)


if __name__ == "__main__":
    main()
