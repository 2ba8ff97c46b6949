"""A backlog of short tasks, which supervisors are handed ahead of their slots."""

from anysched import Submission
from anysched_tools.local.launcher import LocalSystem
from tests.system.tools import metric

SOLVER = """
import time

def solve(instance):
    path, number, seconds = instance.decode().split()
    with open(path, "a") as runs:
        print(number, file=runs)
    time.sleep(float(seconds))
    yield 0, number
"""


def test_each_task_runs_once_though_some_are_on_disk_or_outlast_a_handover(tmp_path):
    (tmp_path / "counted.py").write_text(SOLVER)
    runs, count = tmp_path / "runs", 300
    # 45 MB in all, which is more than the scheduler caches.
    instances = [
        f"{runs} {number} {0.15 if number % 50 < 2 else 0}".ljust(number % 2 * 300_000)
        for number in range(count)
    ]
    problems = [f"counted={tmp_path}/counted.py"]
    with LocalSystem(slots=2, problems=problems) as system, system.client() as client:
        system.stop("supervisor")
        handles = client.submit_many(Submission("counted", each, within=600) for each in instances)
        system.start("supervisor")
        tasks = client.wait(handles, 120)
        assert metric(system.services["scheduler"], "anysched_task_retries_total") == 0
    assert [int(task.solution) for task in tasks] == list(range(count))
    assert sorted(map(int, runs.read_text().split())) == list(range(count))
    assert {task.attempt_count for task in tasks} == {1}
