"""Running the command in this process, or as a process of its own."""

import contextlib
import subprocess
import sys

from click.testing import CliRunner

from anysched_tools.cli.main import _build


def run(*arguments, **settings):
    return CliRunner().invoke(
        _build(), list(map(str, arguments)), catch_exceptions=False, **settings
    )


@contextlib.contextmanager
def spawn(*arguments, **settings):
    command = [sys.executable, "-m", "anysched_tools", *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes, **settings) as process:
        try:
            yield process
        finally:
            process.kill()


def only_error(result):
    assert result.exit_code != 0
    (line,) = result.stderr.splitlines()
    assert line.startswith("Error: ")
    return line
