"""What `anysched simulate` does with a scenario: run each controller, and show the results."""

import gc
import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path

import click

from anysched.errors import AnyschedError
from anysched_common.model.controls import Control
from anysched_estimator.full_length import is_full_length
from anysched_tools.simulator import report
from anysched_tools.simulator.results import Result
from anysched_tools.simulator.scenario import Scenario


def check_output(path: Path, others: Iterable[Path | None]) -> None:
    """Refuse now what would fail, or destroy another file, after the work is done."""
    if not path.parent.is_dir():
        raise AnyschedError(f"cannot write {path}: there is no folder {path.parent}")
    if any(other is not None and other.resolve() == path.resolve() for other in others):
        raise AnyschedError(f"{path} is named twice; each output needs a file of its own")


def compare(
    scenario: Scenario, controls: Sequence[Control], name: str, page: Path | None, as_json: bool
) -> None:
    # Imported late: a mistake in a file should not wait for the compiler and scikit-learn.
    from anysched_tools.simulator.engine import simulate

    # The collector would walk those libraries' objects again and again, and once more at exit.
    gc.freeze()
    caveats = _caveats(scenario)
    for caveat in caveats:
        click.echo(caveat, err=True)
    results = {str(control): simulate(replace(scenario, control=control)) for control in controls}
    if as_json:
        _print_json(scenario, results)
    else:
        _print_table(scenario, results)
    if page is not None:
        notes = map(report.paragraph, [_summary(scenario), *caveats])
        sections = [*notes, *report.comparison(results), *report.timelines(results)]
        report.write_report(page, f"Simulation of {name}", sections)


def _instances(scenario: Scenario) -> set[str]:
    return {task.instance for task in scenario.workload}


def _censored_count(scenario: Scenario) -> int:
    return sum(scenario.curves[name].curve.censored for name in _instances(scenario))


def _caveats(scenario: Scenario) -> list[str]:
    from anysched_estimator.learner import LEAST_OBSERVATIONS

    caveats, instances = [], _instances(scenario)
    if censored := _censored_count(scenario):
        caveats.append(
            f"{censored} of the workload's {len(instances)} curves are censored. They show no gain "
            "after their runs were stopped, so gaps are understated."
        )
    if scenario.estimation in ("full", "linear"):
        usable = [run for run in scenario.history if is_full_length(run)]
        own = sum(run.id in instances and scenario.curves[run.id] == run for run in usable)
        if len(usable) < LEAST_OBSERVATIONS and not scenario.online:
            caveats.append(
                f"The history has {len(usable)} whole curves and the estimator needs "
                f"{LEAST_OBSERVATIONS}, so every task gets the worst-case estimate."
            )
        elif own:
            caveats.append(
                f"The history holds {own} of the workload's own curves, which flatters estimates."
            )
    return caveats


def _summary(scenario: Scenario) -> str:
    def counted(number: int, noun: str) -> str:
        return f"{number:,} {noun}{'' if number == 1 else 's'}"

    speeds = [speed for speed, slots in scenario.supervisors for _ in range(slots)]
    parts = [
        f"{counted(len(scenario.workload), 'task')} on {counted(len(speeds), 'resource')} "
        f"of total speed {sum(speeds):g}",
        f"{scenario.estimation} estimation",
    ]
    if scenario.online:
        parts.append("learning online")
    if scenario.estimate_factor != 1:
        parts.append(f"estimates multiplied by {scenario.estimate_factor:g}")
    if scenario.estimate_spread != 1:
        parts.append(f"estimates wrong by up to {scenario.estimate_spread:g} times")
    return ", ".join([*parts, f"seed {scenario.seed}."])


def _has_tenants(scenario: Scenario) -> bool:
    return any(task.tenant for task in scenario.workload)


def _by_tenant(result: Result) -> dict[str, dict[str, float]]:
    return {
        name: asdict(own.measures) | {"slot_ms": sum(each.running_ms for each in own.records)}
        for name, own in result.by_tenant.items()
    }


def _print_json(scenario: Scenario, results: Mapping[str, Result]) -> None:
    found = [
        {
            "control": control,
            "estimation": scenario.estimation,
            **asdict(result.measures),
            "censored_curves": _censored_count(scenario),
            **({"tenants": _by_tenant(result)} if _has_tenants(scenario) else {}),
        }
        for control, result in results.items()
    ]
    click.echo(json.dumps(found if len(found) > 1 else found[0], indent=2))


def _print_table(scenario: Scenario, results: Mapping[str, Result]) -> None:
    measures = {control: result.measures for control, result in results.items()}
    rows = [list(report.HEADINGS)]
    for control, result in results.items():
        rows.append(list(report.summary_row(control, result.measures)))
        for name, own in result.by_tenant.items() if _has_tenants(scenario) else ():
            rows.append(list(report.summary_row(f"  {name or '(no tenant)'}", own.measures)))
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    click.echo(_summary(scenario))
    for control, *cells in rows:
        click.echo("  ".join([control.ljust(first), *map(str.rjust, cells, widths)]))
    for control, each in measures.items():
        if each.unsolved_tasks:
            click.echo(f"Tasks without a solution under {control}: {each.unsolved_tasks:,}.")
