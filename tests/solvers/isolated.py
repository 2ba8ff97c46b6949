"""Runs a problem in a process of its own, since solver libraries clash when they share one."""

import importlib
import json
import subprocess
import sys
from types import SimpleNamespace

from anysched.solver import Infeasible, InvalidInstance, Run, Unbounded


class IsolatedProblem:
    """One warm process for many calls. Anything that the library prints breaks the calls."""

    def __init__(self, module):
        self.process = subprocess.Popen(
            [sys.executable, "-P", __file__, module],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.communicate()

    def describe(self, instance):
        return self._call(action="describe", instance=_hex(instance))

    def solve(
        self, instance, *, stop_after=None, polls=None, warm_start=None, seed=0, **parameters
    ):
        """Solve until the problem ends, finds `stop_after` solutions or asks `polls` times."""
        return self._call(
            action="solve",
            instance=_hex(instance),
            warm_start=None if warm_start is None else _hex(warm_start),
            stop_after=stop_after,
            polls=polls,
            seed=seed,
            parameters={name: str(value) for name, value in parameters.items()},
        )

    def _call(self, **request):
        print(json.dumps(request), file=self.process.stdin, flush=True)
        line = self.process.stdout.readline()
        assert line, f"the solver died with status {self.process.wait()}"
        answer = json.loads(line)
        if "error" in answer:
            known = {kind.__name__: kind for kind in (Infeasible, InvalidInstance, Unbounded)}
            raise known.get(answer["error"], RuntimeError)(answer["message"])
        return SimpleNamespace(**answer)


def _hex(data):
    return (data.encode() if isinstance(data, str) else data).hex()


class _CountedRun(Run):
    def __init__(self, polls, **options):
        super().__init__(**options)
        self._polls, self._asked = polls, 0

    def should_stop(self):
        self._asked += 1
        if self._asked == self._polls:
            self.stop()
        return super().should_stop()


def _answer(problem, request):
    instance = bytes.fromhex(request["instance"])
    if request["action"] == "describe":
        return vars(problem.describe(instance))
    found = []

    def keep(objective, solution):
        found.append((objective, solution))
        if len(found) == request["stop_after"]:
            run.stop()

    start = request["warm_start"]
    run = _CountedRun(
        request["polls"],
        seed=request["seed"],
        parameters=request["parameters"],
        warm_start=None if start is None else bytes.fromhex(start),
        on_report=keep,
    )
    if request["stop_after"] == 0:
        run.stop()
    for incumbent in problem.solve(instance, run):
        keep(*incumbent)
    return {
        "objectives": [objective for objective, _ in found],
        # Called this late, a solution that depends on changing state comes out wrong.
        "solutions": [solution() if callable(solution) else solution for _, solution in found],
        "sense": run.sense,
        "optimal": run.optimal,
    }


def _serve(problem):
    problem.prepare()
    for line in sys.stdin:
        try:
            answer = _answer(problem, json.loads(line))
        except Exception as error:
            answer = {"error": type(error).__name__, "message": str(error)}
        print(json.dumps(answer), flush=True)


if __name__ == "__main__":
    _serve(importlib.import_module(sys.argv[1]))
