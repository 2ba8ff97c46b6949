"""The command in an environment that another package has changed."""

import subprocess
import sys

import pytest

TOO_OLD = "import google.protobuf.runtime_version as found; found.MAJOR = 5"
WITHOUT_THE_CHECK = """
import sys, google.protobuf
class Hide:
    def find_spec(name, *_):
        if name == "google.protobuf.runtime_version":
            raise ModuleNotFoundError(name=name)
sys.meta_path.insert(0, Hide)
"""


@pytest.mark.parametrize("lower", [TOO_OLD, WITHOUT_THE_CHECK], ids=["too old", "older still"])
def test_a_lowered_protobuf_gets_one_line(lower):
    script = f"{lower}\nfrom anysched_tools.cli.main import main\nmain()"
    command = [sys.executable, "-c", script, "status", "--address=no address"]
    done = subprocess.run(command, capture_output=True, text=True)
    (line,) = done.stderr.splitlines()
    assert done.returncode == 1 and "pip install 'protobuf>=" in line
