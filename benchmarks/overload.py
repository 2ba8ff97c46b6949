"""Real solvers on two slots under overload, each run from a fresh data directory."""

import csv
import time
from concurrent.futures import ThreadPoolExecutor
from statistics import fmean

from anysched import Client, Submission
from anysched_common.model.curve import objective_gap
from anysched_solvers.rostering.check import check_roster
from anysched_solvers.rostering.generate import generate_instance
from anysched_tools.local.launcher import LocalSystem
from benchmarks.common import SHARED, punctuality, rostering_runs, send_burst
from benchmarks.workloads import full_work_ms, poisson_workload
from tests.system.public_burst import check_answer, mixed_burst

SLOTS = 2
DATA = SHARED / "data"


def public_rosters(control: str) -> None:
    """Instances 1 to 12, three times over, at once."""
    with (DATA / "rostering/best_known.tsv").open() as file:
        best = {
            f"{name}.txt": int(value) for name, value in list(csv.reader(file, "excel-tab"))[1:]
        }
    paths = [DATA / f"rostering/Instance{number}.txt" for number in range(1, 13)] * 3
    with LocalSystem(slots=SLOTS, control=control, problems=["rostering"]) as system:
        submissions = [Submission("rostering", path, within=12) for path in paths]
        with system.client() as client:
            answers = send_burst(client, submissions, 12)
    for answer in answers:
        instance = (DATA / "rostering" / answer.task.display_name).read_bytes()
        check = check_roster(instance, answer.task.solution)
        assert not check.violations and check.objective == answer.task.objective
    above = fmean(each.task.objective / best[each.task.display_name] - 1 for each in answers)
    lateness = [answer.lateness for answer in answers]
    print(f"  {control:10} {punctuality(lateness)}, {above:.1%} above the best known", flush=True)


def mixed_problems() -> None:
    submissions = mixed_burst(DATA, within=12, large=True)
    with LocalSystem(slots=SLOTS) as system, system.client() as client:
        answers = send_burst(client, submissions, 12)
    by_name = {each.instance.name: each for each in submissions}
    for answer in answers:
        check_answer(by_name[answer.task.display_name], answer.task)
    print(f"  {len(answers)} valid, {punctuality([answer.lateness for answer in answers])}")


def steady_overload(control: str, load: float = 5, tasks: int = 400) -> None:
    """Poisson arrivals of the held-out generated rosters, whose final objectives are recorded."""
    runs = {run.id: run for run in rostering_runs()[1]}
    instances = {name: generate_instance(int(name.rpartition("-")[2])) for name in runs}

    def ask(client: Client, name: str, within: float) -> tuple[float, float]:
        sent = time.perf_counter()
        task = client.submit("rostering", instances[name], within=within).result()
        last = runs[name].curve.objectives[-1]
        gap = objective_gap(max(task.objective, last), last)
        return (time.perf_counter() - sent) / within - 1, gap

    with (
        LocalSystem(slots=SLOTS, control=control, problems=["rostering"]) as system,
        system.client() as client,
        ThreadPoolExecutor(tasks) as users,
    ):
        speeds = [client.status().supervisors[0].speed] * SLOTS
        workload = poisson_workload(full_work_ms(runs.values()), speeds, [load] * tasks)
        began, asked = time.perf_counter(), []
        for arrival in workload:
            time.sleep(max(began + arrival.arrival_ms / 1000 - time.perf_counter(), 0))
            asked.append(users.submit(ask, client, arrival.instance, arrival.response_ms / 1000))
        lateness, gaps = zip(*(each.result() for each in asked), strict=True)
    print(f"  {control:10} {punctuality(lateness)}, mean gap {fmean(gaps):.4f}", flush=True)


def main() -> None:
    print("400 generated rosters arriving at five times the capacity:")
    for control in ("marginal", "until-due", "bisection"):
        steady_overload(control)
    if not DATA.is_dir():
        print("skipped the public instances: the reference data in ../shared is absent")
        return
    print("Instances 1 to 12, three times over, within 12 s:")
    for control in ("marginal", "until-due", "bisection", "individual", "max"):
        public_rosters(control)
    print("Rostering, routing and MIP instances together, within 12 s:")
    mixed_problems()


if __name__ == "__main__":
    main()
