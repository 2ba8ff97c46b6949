"""The job shop problem on CP-SAT: minimises the makespan.

An instance is "JOBS MACHINES", then a line of "MACHINE DURATION" pairs for each job, in the order
of its operations. Machines count from 0. A solution is JSON: {"starts": [[...], ...]}, by job.
"""

from collections import defaultdict

from ortools.sat.python import cp_model

from anysched.solver import Description, InvalidInstance, Run, decode_text
from anysched.solver.helpers.cp_sat import solve_cp_sat

Jobs = list[list[tuple[int, int]]]


def describe(instance: bytes) -> Description:
    jobs = parse(instance)
    operations = sum(map(len, jobs))
    return Description(
        features={"jobs": len(jobs), "operations": operations},
        # A rough guess. `anysched record` shows where the curves of real instances flatten.
        worst_case_time=1 + operations / 5,
    )


def solve(instance: bytes, run: Run) -> None:
    jobs = parse(instance)
    # An answer at once, since CP-SAT's first can take seconds.
    horizon, first = greedy(jobs)
    run.report(horizon, {"starts": first})
    model, starts = build(jobs, horizon)
    solve_cp_sat(
        model, run, lambda found: {"starts": [list(map(found.value, job)) for job in starts]}
    )


def build(jobs: Jobs, horizon: int) -> tuple[cp_model.CpModel, list[list[cp_model.IntVar]]]:
    model = cp_model.CpModel()
    makespan = model.new_int_var(0, horizon, "makespan")
    starts = [[model.new_int_var(0, horizon, "") for _ in job] for job in jobs]
    intervals = defaultdict(list)
    for job, times in zip(jobs, starts, strict=True):
        for (machine, duration), start, following in zip(
            job, times, [*times[1:], makespan], strict=True
        ):
            model.add(start + duration <= following)
            intervals[machine].append(model.new_fixed_size_interval_var(start, duration, ""))
    for on_one_machine in intervals.values():
        model.add_no_overlap(on_one_machine)
    model.minimize(makespan)
    return model, starts


def greedy(jobs: Jobs) -> tuple[int, list[list[int]]]:
    """Schedules every job's first operation, then every second one, and so on."""
    starts: list[list[int]] = [[] for _ in jobs]
    job_free, machine_free = [0] * len(jobs), defaultdict(int)
    for step in zip(*jobs, strict=True):
        for job, (machine, duration) in enumerate(step):
            starts[job].append(max(job_free[job], machine_free[machine]))
            job_free[job] = machine_free[machine] = starts[job][-1] + duration
    return max(job_free), starts


def parse(instance: bytes) -> Jobs:
    rows = []
    for number, line in enumerate(decode_text(instance).splitlines(), 1):
        words = line.partition("#")[0].split()
        if not all(word.isdecimal() and len(word) < 10 for word in words):
            raise InvalidInstance(f"line {number}: expected whole numbers of up to nine digits")
        if words:
            rows.append((number, [int(word) for word in words]))
    if not rows or len(rows[0][1]) != 2 or 0 in rows[0][1]:
        raise InvalidInstance("the first line must be JOBS MACHINES, each at least 1")
    (_, (job_count, machines)), *rows = rows
    if len(rows) != job_count:
        raise InvalidInstance(f"expected {job_count} jobs, found {len(rows)}")
    for number, row in rows:
        if len(row) != 2 * machines or max(row[::2]) >= machines:
            raise InvalidInstance(
                f"line {number}: expected {machines} pairs of a machine from 0 to {machines - 1}"
                " and a duration"
            )
    return [list(zip(row[::2], row[1::2], strict=True)) for _, row in rows]
