"""Solvers that really misbehave. An instance is the name of a behaviour.

As a Python problem:      --problem bad=tests/supervisor/misbehaving.py
As a bare executable:     --problem "bad=exec:python tests/supervisor/misbehaving.py"

Most first find a solution with objective 10, which is JSON holding the ids of their processes.
"""

import contextlib
import itertools
import json
import os
import signal
import subprocess
import sys
import time

HOUR = 3600


def pids(*children):
    return json.dumps({"pid": os.getpid(), "children": [child.pid for child in children]})


def sleepers():
    """One in the solver's group, one in a session of its own, and one with no environment."""
    return [
        subprocess.Popen(["sleep", str(HOUR)]),
        subprocess.Popen(["sleep", str(HOUR)], start_new_session=True),
        subprocess.Popen(["/bin/sleep", str(HOUR)], env={}),
    ]


def hang():
    """In C, holding the interpreter's lock. A stop that comes before it says so may be obeyed."""
    os.write(2, b"hanging")
    sum(itertools.repeat(0))


def behaves(run):
    yield 10, pids()
    run.wait(HOUR)


def finishes(run):
    yield 10, pids()


def never_finds(run):
    run.wait(HOUR)
    yield from ()


def finds_late(run):
    run.wait(0.1)
    yield from behaves(run)


def hangs(run):
    yield 10, pids()
    hang()


def hangs_at_once(run):
    run.should_stop()
    time.sleep(HOUR)
    yield 10, pids()


def ignores_stop(run):
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    run.should_stop()
    for objective in itertools.count(10, -1):
        yield objective, pids()
        time.sleep(0.01)


def crashes(run):
    yield 10, pids()
    print("about to crash", file=sys.stderr, flush=True)
    os.kill(os.getpid(), signal.SIGKILL)


def crashes_at_once(run):
    print("about to crash", file=sys.stderr, flush=True)
    os.kill(os.getpid(), signal.SIGKILL)


def raises(run):
    yield 10, pids()
    raise RuntimeError("out of ideas")


def eats_memory(run):
    yield 10, pids()
    eaten = []
    # It gives up at 1 GiB, so that a broken cap fails a test and not the machine.
    while len(eaten) < 256 and not run.wait(0.004):
        eaten.append(b"x" * 2**22)
    run.wait(HOUR)


def holds_memory(run):
    run.should_stop()
    held = b"x" * (int(run.parameters["mebibytes"]) << 20)
    yield 10, pids()
    run.wait(HOUR)
    return held


def holds_memory_and_dawdles(run):
    held = yield from holds_memory(run)
    time.sleep(0.3)
    yield 9, pids()
    holds_memory.kept = held


def child_eats_memory(run):
    yield 10, pids()
    subprocess.run([sys.executable, "-c", f"import time; x = b'x' * 2**27; time.sleep({HOUR})"])


def floods_output(run):
    import ctypes

    for _ in range(20):
        print("x" * 100_000)
        os.write(1, b'{"type":"done","run":1,"status":"optimal"}\n' * 1000)
        os.write(2, b"\xff\0" * 50_000)
    ctypes.CDLL(None).puts(b"from C")
    ctypes.CDLL(None).fflush(None)
    yield 10, pids()
    raise RuntimeError("the last words")


def floods_solutions(run):
    for objective in range(30_000, -1, -1):
        yield objective, lambda objective=objective: str(objective)


def reports_nan(run):
    yield float("nan"), "bad"
    yield 10, pids()
    yield float("-inf"), "bad"
    yield float("nan"), "bad"


def reports_only_nan(run):
    yield float("nan"), "bad"


def sends_too_much(run):
    yield 10, pids()
    yield 5, bytes(64 * 2**20 + 1)


def leaves_children(run):
    yield 10, pids(*sleepers())


def spawns_children(run):
    yield 10, pids(*sleepers())
    run.wait(HOUR)


def crashes_with_children(run):
    """The fork keeps the protocol's pipes open after the solver has died."""
    if (child := os.fork()) == 0:
        time.sleep(HOUR)
    yield 10, json.dumps({"pid": os.getpid(), "children": [child]})
    os._exit(3)


def hangs_with_children(run):
    yield 10, pids(*sleepers())
    hang()


def tells_all(run):
    starts = {"initial": run.initial, "warm_start": run.warm_start}
    told = {name: value and value.decode() for name, value in starts.items()}
    told |= {"seed": run.seed, "parameters": run.parameters, "speed": run.speed}
    yield 10, json.dumps(told | {"environment": dict(os.environ)})


def solve(instance, run):
    from anysched.solver import InvalidInstance

    name = instance.decode(errors="replace").strip()
    if name not in globals():
        raise InvalidInstance("line 1: no such behaviour")
    return globals()[name](run)


def describe(instance):
    from anysched.solver import Description, InvalidInstance

    match instance.strip():
        case b"describe_hangs":
            time.sleep(HOUR)
        case b"describe_eats_memory":
            describe.eaten = b"x" * 2**27
            time.sleep(HOUR)
        case b"describe_crashes":
            os._exit(3)
        case b"describe_raises":
            raise RuntimeError("no idea")
        case b"describe_refuses":
            raise InvalidInstance("line 1: no good")
        case b"describe_nonsense":
            return Description(features={"nan": float("nan"), "fine": 1}, worst_case_time=-1)
    return Description(features={"length": len(instance)}, worst_case_time=5.0)


def say(kind, payload=b"", **fields):
    if kind == "incumbent":
        fields = {"solution_size": len(payload)} | fields
    os.write(1, json.dumps({"type": kind, **fields}).encode() + b"\n" + payload)


def speak_badly():
    """The protocol by hand, with faults that the Python host would not let through."""
    say("ready", protocol=1)
    stale_stop, name = False, ""
    while line := sys.stdin.buffer.readline():
        request = json.loads(line)
        sizes = [request.get(f"{key}_size", 0) for key in ("instance", "warm_start", "resume")]
        instance, *_ = [sys.stdin.buffer.read(size) for size in sizes]
        run = request.get("run")
        if request["type"] == "describe":
            say("description")
            continue
        if request["type"] == "stop":
            stale_stop = name == "keeps_stale_stop"
            continue
        name = instance.decode().strip()
        if stale_stop:
            stale_stop = False
            say("done", run=run, status="stopped")
            continue
        if name == "loses_early_stop" and run == 3:
            time.sleep(HOUR)
        say("incumbent", pids().encode(), run=run, objective=10)
        match name:
            case "writes_garbage":
                os.write(1, b"Solving...\n")
            case "writes_endless_line":
                with contextlib.suppress(BrokenPipeError):
                    os.write(1, b"x" * 2**21)
            case "claims_too_much":
                say("incumbent", run=run, objective=5, solution_size=2**40)
            case "dies_mid_solution":
                say("incumbent", b"half", run=run, objective=5, solution_size=8)
                os._exit(3)
            case "names_wrong_run":
                say("incumbent", b"another task's", run=run - 1, objective=5)
            case "changes_sense":
                say("incumbent", b"bad", run=run, objective=50, sense="max")
            case "closes_output":
                os.close(1)
                time.sleep(HOUR)
            case "sends_nonsense_objectives":
                for objective in (float("nan"), float("-inf"), None, "1", True, -(10**400), 11):
                    say("incumbent", b"bad", run=run, objective=objective)
            case "withholds_best":
                say("progress", run=run, objective=5)
            case "floods_progress":
                for step in range(1, 5000):
                    say("progress", run=run, objective=10 - step / 5000)
                say("incumbent", b"best", run=run, objective=9)
        say("done", run=run, status="stopped" if name == "stops_unasked" else "finished")
        if name == "exits_after_one_run":
            return


if __name__ == "__main__":
    speak_badly()
