"""The paper's experiments, on the recorded curves of our rostering solver.

Usage: python -m benchmarks.paper [--seed N] [--output FILE.html]
"""

import functools
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import get_args

import click
import numpy as np

from anysched_common.model.controls import Control
from anysched_common.model.curve import RecordedRun, objective_gap
from anysched_estimator.evaluation import QUANTILES, Evaluation, evaluate
from anysched_estimator.settings import EstimatorSettings, TailCut
from anysched_tools.simulator import report
from anysched_tools.simulator.engine import simulate
from anysched_tools.simulator.results import Result
from anysched_tools.simulator.scenario import Scenario
from benchmarks import workloads
from benchmarks.common import ROOT, rostering_runs

# The paper does not say when each client starts. This is the time from one start to the next.
STAGGERS_MS = {"together": 0.0, "staggered": 5000.0}
SETTINGS = EstimatorSettings(select_features=True)
ESTIMATIONS = ("measured", "full", "linear")
CONTROLS = ("max", "min", "random", "naive", "bisection", "individual", "individual-piecewise")
TIMELINES = ("max", "bisection", "individual", "naive")
ERRORS = ({"estimate_factor": 0.8}, {"estimate_factor": 1.2}, {"estimate_spread": 1.25})
STRETCHES = [digit * 10**power for power in range(7) for digit in (1, 2, 5)]

Runs = Sequence[RecordedRun]


class Experiment:
    """One workload. Each simulation is run once, when it is first asked for."""

    def __init__(self, train: Runs, test: Runs, stagger_ms: float, seed: int) -> None:
        self._scenario = Scenario(
            workload=workloads.paper_workload(workloads.full_work_ms(test), seed, stagger_ms),
            curves={run.id: run for run in test},
            history=train,
            speeds=workloads.paper_speeds(seed=seed),
            estimator=SETTINGS,
            seed=seed,
        )
        self.result = functools.cache(self._result)

    def _result(self, control: str, estimation: str, **error: float) -> Result:
        varied = replace(self._scenario, control=Control(control), estimation=estimation, **error)
        return simulate(varied)


def stretch_for_groups(work: workloads.Work) -> int:
    """The round factor that splits the instances most nearly as the paper splits its tasks."""

    def mismatch(factor: int) -> float:
        groups = workloads.paper_groups({name: ms * factor for name, ms in work.items()})
        return sum(
            abs(len(group) / len(work) - tasks / workloads.TASKS)
            for group, tasks in zip(groups, workloads.GROUP_TASKS, strict=True)
        )

    return min(STRETCHES, key=mismatch)


def tail_cut_row(tail_cut: str, test: Runs, evaluation: Evaluation) -> list[str]:
    work = workloads.full_work_ms(test, EstimatorSettings(tail_cut=tail_cut))
    runs = [run for run in test if run.id in work]
    shares = [work[run.id] / run.profile.worst_case_ms for run in runs]
    gaps = [
        objective_gap(run.curve.objective_at(work[run.id]), run.curve.objectives[-1])
        for run in runs
    ]
    errors = {row.model: row.error_percent for row in evaluation.rows if row.quality == 1}
    return [
        tail_cut,
        *(f"{errors[model][QUANTILES.index(0.75)]:.0f}%" for model in ("knn", "tree")),
        f"{np.median(shares):.2%}",
        f"{np.median(gaps):.1%}",
    ]


def lateness(control: str, estimation: str, quantile: float) -> Callable[[Experiment], str]:
    def figure(experiment: Experiment) -> str:
        records = experiment.result(control, estimation).records
        return f"{np.quantile([each.normalized_lateness for each in records], quantile):.2f}"

    return figure


def lead_over_naive(experiment: Experiment) -> str:
    def quality(control: str, estimation: str) -> float:
        return experiment.result(control, estimation).measures.mean_quality

    leads = [quality("individual", each) / quality("naive", each) - 1 for each in ESTIMATIONS]
    return f"{min(leads):+.0%} to {max(leads):+.0%}"


def sensitivity(control: str, measure: str) -> Callable[[Experiment], str]:
    def figure(experiment: Experiment) -> str:
        exact, *wrong = (
            getattr(experiment.result(control, "measured", **error).measures, measure)
            for error in ({}, *ERRORS)
        )
        return f"{max((each - exact for each in wrong), key=abs):+.3f}"

    return figure


CUT_HEADINGS = [
    "Tail cut",
    "k-NN error at quality 1, 75th percentile",
    "Tree",
    "Median share of the run",
    "Median gap",
]
CLAIMS = [
    ("No control: maximum lateness", "60", lateness("max", "measured", 1)),
    ("Bisection: maximum lateness", "under 0.38", lateness("bisection", "full", 1)),
    ("Bisection: 75th percentile", "under 0.051", lateness("bisection", "full", 0.75)),
    ("Individual's mean quality over naive's", "+10% or more", lead_over_naive),
    *(
        (f"20% error moves {control}'s {name} by", "little", sensitivity(control, measure))
        for control in ("bisection", "individual")
        for name, measure in (("quality", "mean_quality"), ("lateness", "mean_normalized_lateness"))
    ),
]


def error_table(evaluation: Evaluation) -> list[str]:
    rows = (
        [f"{row.quality:.1f}", row.model, *(f"{error:.1f}" for error in row.error_percent or ())]
        for row in evaluation.rows
    )
    return [
        report.paragraph(f"Selected features: {', '.join(evaluation.features)}."),
        report.table(["Quality", "Model", *(f"{each:.0%}" for each in QUANTILES)], rows),
    ]


def print_table(rows: Sequence[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())
    print(flush=True)


@click.command(help=__doc__)
@click.option("--seed", default=0, help="For the workload and the speeds.")
@click.option("--output", type=click.Path(path_type=Path), default=ROOT / "build/paper.html")
def main(seed: int, output: Path) -> None:
    history, test = rostering_runs()
    train = [run for run in history if not run.id.startswith("large-")]
    stretch = stretch_for_groups(workloads.full_work_ms(train))
    train, test = ([workloads.stretched(run, stretch) for run in own] for own in (train, test))
    groups = workloads.paper_groups(workloads.full_work_ms(test))
    about = (
        f"{len(train)} rostering curves to train and {len(test)} to test, with time stretched "
        f"{stretch} times; the groups hold {', '.join(str(len(each)) for each in groups)} "
        f"instances. Seed {seed}."
    )
    print(about, end="\n\n", flush=True)

    evaluations = {
        cut: evaluate(train, test, replace(SETTINGS, tail_cut=cut)) for cut in get_args(TailCut)
    }
    cuts = [tail_cut_row(cut, test, evaluation) for cut, evaluation in evaluations.items()]
    print_table([CUT_HEADINGS, *cuts])

    experiments = {name: Experiment(train, test, ms, seed) for name, ms in STAGGERS_MS.items()}
    headings = ["Claim", "Paper", *(f"Clients {name}" for name in experiments)]
    claims = [[name, paper, *map(figure, experiments.values())] for name, paper, figure in CLAIMS]
    print_table([headings, *claims])

    default = experiments["together"]
    results = {f"{c}, {e}": default.result(c, e) for c in CONTROLS for e in ESTIMATIONS}
    rows = [report.summary_row(name, result.measures) for name, result in results.items()]
    print_table([report.HEADINGS, *rows])

    shown = [f"{control}, measured" for control in TIMELINES]
    shown.insert(2, "bisection, full")
    sections = [
        report.paragraph(about),
        report.table(CUT_HEADINGS, cuts),
        report.table(headings, claims),
        report.heading("Controllers and estimation methods, with clients together"),
        *report.comparison(results),
        *report.timelines({name: results[name] for name in shown}),
    ]
    for cut, evaluation in evaluations.items():
        sections.append(report.heading(f"Absolute percentage error by quantile: {cut} cut"))
        sections += error_table(evaluation)
    output.parent.mkdir(parents=True, exist_ok=True)
    report.write_report(output, "The paper's experiments", sections)
    print(f"Wrote {output}")


if __name__ == "__main__":
    main()
