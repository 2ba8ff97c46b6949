import os
import signal
import subprocess
import sys

import pytest

from anysched.solver import Run
from anysched.solver.helpers import command
from anysched.solver.helpers.command import command_lines
from tests.supervisor.mock_scheduler import eventually, is_gone


def python(source):
    return [sys.executable, "-I", "-S", "-c", source]


def test_lines_come_whole_and_reach_the_log(capsys):
    source = r"import os; os.write(1, b'a\r\n' + b'b' * 200_000 + b'\n\xff\nlast')"
    assert list(command_lines(python(source), Run())) == ["a", "b" * 200_000, "\ufffd", "last"]
    assert capsys.readouterr().err.endswith("last")


def test_a_command_that_never_flushes_is_heard_at_once_and_may_answer_the_stop(monkeypatch):
    monkeypatch.setattr(command, "_LAST_WORDS", 60)
    source = """import time
try: print(9); time.sleep(3600)
except KeyboardInterrupt: print(8); print(7, end='')
"""
    run, lines = Run(), []
    for line in command_lines(python(source), run):
        lines.append(line)
        run.stop()
    assert lines == ["9", "8"], "an unfinished line is no solution"


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere it has no group of its own")
@pytest.mark.parametrize("abandoned", [False, True])
async def test_a_deaf_command_is_killed_with_its_children(abandoned, monkeypatch):
    monkeypatch.setattr(command, "_LAST_WORDS", 0.02)
    run = Run()
    lines = command_lines(["sh", "-c", "trap '' INT; sleep 3600 & echo $$ $!; wait"], run)
    pids = list(map(int, next(lines).split()))
    if abandoned:
        lines.close()
    else:
        run.stop()
        assert list(lines) == []
    await eventually(lambda: all(map(is_gone, pids)))


@pytest.mark.parametrize("work", ["time.sleep(60)", "while True: print(flush=True)"])
def test_a_stop_does_not_wait_for_a_child_that_left_the_group(work, monkeypatch):
    monkeypatch.setattr(command, "_LAST_WORDS", 0.02)
    source = f"""import os, signal, time
if not os.fork():
    os.setsid(); signal.alarm(60)
    print(os.getpid())
    try:
        {work}
    except OSError: time.sleep(60)
"""
    run = Run()
    lines = command_lines(python(source), run)
    child = int(next(lines))
    run.stop()
    assert not any(lines) and not is_gone(child)
    os.kill(child, signal.SIGKILL)


def test_failures_are_raised():
    with pytest.raises(subprocess.CalledProcessError, match="status 3"):
        list(command_lines(["sh", "-c", "exit 3"], Run()))
    with pytest.raises(FileNotFoundError):
        list(command_lines(["no-such-solver"], Run()))
    with pytest.raises(TypeError, match="list of words"):
        list(command_lines("solver --fast", Run()))
