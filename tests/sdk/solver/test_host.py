"""The Python host as a real process, spoken to by hand."""

import json
import os
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

import anysched
from anysched.solver.protocol import ADDITIONS, frame, read_message

# -S hides every installed package, like an environment that has only the kit.
BARE = [sys.executable, "-S", "-m", "anysched.solver"]
ONLY_THE_KIT = {"PYTHONPATH": str(Path(anysched.__file__).parents[1])}


class Host:
    def __init__(self, process):
        self.process = process
        self.runs = 0

    def send(self, kind, instance=None, **fields):
        self.process.stdin.writelines(frame({"type": kind, **fields}, instance=instance))
        self.process.stdin.flush()

    def solve(self, instance=b"x", **fields):
        self.runs += 1
        self.send("solve", instance, run=self.runs, **fields)

    def stop(self):
        self.send("stop", run=self.runs)

    def until(self, kind):
        messages = [read_message(self.process.stdout)]
        while messages[-1]["type"] != kind:
            messages.append(read_message(self.process.stdout))
        return messages


@pytest.fixture
def host(tmp_path):
    processes = []

    def start(source, target="problem", traits=None, command=BARE, **environment):
        (tmp_path / "problem.py").write_text(textwrap.dedent(source))
        process = subprocess.Popen(
            [*command, target],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            cwd=tmp_path,
            env=os.environ | ONLY_THE_KIT | environment,
        )
        processes.append(process)
        assert read_message(process.stdout) == {"type": "ready", "protocol": 1} | (traits or {})
        return Host(process)

    yield start
    for process in processes:
        with process:
            process.stdin.close()
            assert process.wait(60) == 0, "the host ends when its input does"


def solutions(messages):
    return [each["solution"] for each in messages if each["type"] == "incumbent"]


def test_the_kit_imports_only_the_standard_library():
    code = "import sys, anysched.solver.host; print(*sys.modules)"
    loaded = subprocess.check_output(
        [sys.executable, "-S", "-c", code], env=ONLY_THE_KIT, text=True
    )
    roots = {name.partition(".")[0] for name in loaded.split()}
    assert roots - sys.stdlib_module_names == {"__main__", "anysched"}


@pytest.mark.parametrize("target", ["problem", "problem:solve", "problem.py", "./problem.py:Thing"])
def test_targets(host, target):
    source = """
        print("loading")
        sense = "max"
        def solve(instance):
            yield 1, instance
            yield 2, "é"
        class Thing:
            sense = "max"
            def solve(self, instance, iterations=5):
                assert iterations == 5
                return solve(instance)
    """
    process = host(source, target)
    process.send("describe", b"x")
    assert process.until("description") == [{"type": "description", "features": {}}]
    process.solve(b"a\n\0")
    *found, done = process.until("done")
    assert solutions(found) == [b"a\n\0", "é".encode()]
    assert (found[0]["sense"], done["status"]) == ("max", "finished")


@pytest.mark.parametrize("signature", ["instance", "instance, run"])
def test_a_solver_that_never_asks_is_interrupted(host, signature):
    process = host(f"""
        import time
        def solve({signature}):
            yield 1, "first"
            while instance == b"spin":
                try:
                    sum(range(100))
                except Exception:
                    pass
            for step in range(10**9 if instance == b"yield" else 0):
                yield -step, "next"
            time.sleep(3600)
    """)
    for instance in (b"spin", b"sleep", b"yield") * 3:
        process.solve(instance)
        process.until("incumbent")
        process.stop()
        assert process.until("done")[-1]["status"] == "stopped"


def test_a_solver_that_asks_may_hand_over_a_last_solution_and_no_stale_stop_reaches_it(host):
    process = host("""
        import time
        def solve(instance, run):
            run.should_stop()
            yield 9, "first"
            if not run.wait(float(instance)):
                return
            time.sleep(0.06)
            yield 8, "second"
            yield 7, "last"
    """)
    process.solve(b"3600")
    process.until("incumbent")
    process.stop()
    assert solutions(process.until("done"))[-1] == b"last"
    process.stop()
    process.solve(b"0.05")
    process.send("stop", run=1)
    assert process.until("done")[-1]["status"] == "finished"


def test_lazy_solutions_are_rarely_made_and_the_latest_trails(host):
    process = host("""
        import json
        def solve(instance, run):
            made = []
            def make(objective):
                made.append(objective)
                return json.dumps(made)
            for objective in range(20_000, -1, -1):
                run.report(objective, lambda objective=objective: make(objective))
            run.wait(3600)
    """)
    process.solve()
    messages = process.until("incumbent")
    while messages[-1]["objective"] != 0:
        messages += process.until("incumbent")
    made = json.loads(messages[-1]["solution"])
    assert made[0] == 20_000
    assert len(made) < len(messages) < 5000
    objectives = [each["objective"] for each in messages]
    assert objectives == sorted(objectives, reverse=True)
    process.stop()
    assert len(process.until("done")) == 1


def test_endings(host):
    process = host("""
        from anysched.solver import *
        def solve(instance, run):
            for objective in range(50, 0, -1):
                yield objective, str(objective)
            match instance:
                case b"optimal": run.optimal = True
                case b"invalid": raise InvalidInstance("line 3: no")
                case b"infeasible": raise Infeasible
                case b"unbounded": raise Unbounded
                case b"list": yield 0, [1, 2]
                case b"exit": raise SystemExit("no licence")
                case b"single": yield 0
                case b"lazy": yield 0, lambda: 1 / 0
    """)
    for instance, status, message in [
        (b"optimal", "optimal", None),
        (b"invalid", "invalid", "line 3: no"),
        (b"infeasible", "infeasible", ""),
        (b"unbounded", "unbounded", ""),
        (b"list", "error", "TypeError: a solution must be bytes, text or a dict, not list"),
        (b"exit", "error", "SystemExit: no licence"),
        (b"single", "error", "TypeError: `solve` must yield (objective, solution) pairs"),
        (b"lazy", "error", "ZeroDivisionError: division by zero"),
    ]:
        process.solve(instance)
        *found, done = process.until("done")
        assert (done["status"], done.get("message")) == (status, message)
        assert instance == b"lazy" or solutions(found)[-1] == b"1"


@pytest.mark.parametrize(("role", "prepared"), [("solve", 1), ("describe", 0)])
def test_a_describer_is_not_prepared(host, role, prepared):
    source = """
        from anysched.solver import Description
        calls = []
        def prepare(): calls.append(1)
        def describe(instance): return Description(features={"n": len(calls)}, worst_case_time=2)
        def solve(instance): yield from ()
    """
    process = host(source, ANYSCHED_SOLVER_ROLE=role)
    process.send("describe", b"x")
    (description,) = process.until("description")
    assert (description["features"], description["worst_case_ms"]) == ({"n": prepared}, 2000)


@pytest.mark.parametrize(
    ("target", "cause"),
    [
        ("nowhere.at_all", "there is no module named 'nowhere.at_all'"),
        ("nowhere.py:solve", "there is no file nowhere.py"),
        ("json:nothing", "has no 'nothing'"),
        ("json", "has no `solve`"),
    ],
)
def test_a_bad_target_gets_one_line(target, cause):
    ended = subprocess.run([*BARE, target], env=ONLY_THE_KIT, capture_output=True, text=True)
    (line,) = ended.stderr.splitlines()
    assert (ended.returncode, ended.stdout) == (1, "")
    assert cause in line


def scores(messages):
    return [
        (*each.get("violations", ()), each["objective"]) for each in messages if "objective" in each
    ]


HARD_AND_SOFT = """
    sense = "max"
    def solve(instance, run):
        run.warn("a slip")
        run.warn("a  slip")
        for bound in (90, 95, float("inf"), 80):
            run.report_bound(bound)
        yield (-2, 0, 70), "two hard"
        yield (-1, 5, 60), "one hard"
        yield (-1, 6, 99), "worse"
        if instance == b"feasible":
            yield (0, 0, 10), "feasible"
            yield (0, 1, 50), "worse"
        run.optimal = True
"""


def test_tuples_are_compared_in_order_and_notes_are_not_repeated(host):
    process = host(HARD_AND_SOFT)
    process.solve(b"feasible", understands=ADDITIONS)
    messages = process.until("done")
    assert scores(messages) == [(2, 0, 70), (1, 5, 60), (0, 0, 10)]
    assert [each["bound"] for each in messages if "bound" in each] == [90, 80]
    assert [each["warning"] for each in messages if "warning" in each] == ["a slip"]
    assert messages[-1]["status"] == "optimal"
    process.solve(b"never", understands=ADDITIONS)
    *found, done = process.until("done")
    assert (solutions(found)[-1], done["status"]) == (b"one hard", "finished")


def test_a_supervisor_that_understands_no_additions_gets_none(host):
    process = host(HARD_AND_SOFT)
    process.solve(b"feasible")
    found, _ = process.until("done")
    assert (found["type"], found["solution"]) == ("incumbent", b"feasible")
    process.solve(b"never")
    assert len(process.until("done")) == 1


def test_the_last_of_equal_solutions_is_sent_as_it_was_when_yielded(host):
    process = host("""
        def solve(instance):
            plan = {}
            for plan["step"] in range(5000):
                yield 7, plan
            plan.clear()
    """)
    process.solve()
    sent = solutions(process.until("done"))
    assert [json.loads(each) for each in (sent[0], sent[-1])] == [{"step": 0}, {"step": 4999}]
    assert len(sent) < 100


def test_a_one_shot_solver_gets_its_limit_and_is_not_interrupted_as_it_answers(host):
    source = """
        import time
        from importlib.metadata import version
        from anysched.solver import decode_json
        one_shot, pausable = True, False
        def solve(instance, run):
            run.report(9, "begun")
            time.sleep(decode_json(instance)["sleep"])
            return 1, {"limit": run.time_limit, "directory": str(run.directory)}
    """
    process = host(source, traits={"one_shot": True, "pausable": False})
    process.solve(b'{"sleep": 0.1}', time_limit_ms=50)
    process.until("incumbent")
    process.stop()
    answer = json.loads(solutions(process.until("done"))[-1])
    assert answer["limit"] == 0.05
    assert not os.path.exists(answer["directory"])

    process.solve(b'{"sleep": 3600}', time_limit_ms=3.6e6)
    process.until("incumbent")
    process.stop()
    assert process.until("done")[-1]["status"] == "stopped"
    process.solve(b'{"sleep": }')
    done = process.until("done")[-1]
    assert (done["status"], "line 1 column 11" in done["message"]) == ("invalid", True)


def test_the_kit_runs_without_what_windows_lacks(host, tmp_path):
    (tmp_path / "windows.py").write_text("""
import os, selectors, shutil, signal, sys, tempfile, ctypes
del signal.SIGUSR1, signal.pthread_kill, os.set_blocking, os.killpg
sys.platform = "win32"
""")
    source = """
        def solve(instance):
            yield 1, instance
            while True:
                pass
    """
    command = [
        sys.executable,
        "-S",
        "-c",
        "import windows, runpy; runpy.run_module('anysched.solver', run_name='__main__')",
    ]
    process = host(source, command=command)
    for instance in (b"a", b"b"):
        process.solve(instance)
        assert solutions(process.until("incumbent")) == [instance]
        process.stop()
        assert process.until("done")[-1]["status"] == "stopped"


def test_the_host_ends_with_its_input_even_while_it_describes(host):
    source = """
        import time
        def describe(instance):
            time.sleep(600)
        def solve(instance):
            yield 1, instance
    """
    process = host(source)
    process.send("describe", b"x")
    process.process.stdin.close()
    assert process.process.wait(60) == 0
