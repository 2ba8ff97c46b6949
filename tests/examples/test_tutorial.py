"""Runs the tutorial's commands as they stand on its page, in its two terminals."""

import contextlib
import json
import os
import re
import signal
import subprocess
import urllib.request

import pytest

from anysched import Client
from anysched_tools.local.service import reserve_port
from tests.examples.building import ENVIRONMENT, ROOT, copy_tree
from tests.system.tools import eventually

pytestmark = [pytest.mark.package, pytest.mark.timeout(1800)]


def terminals():
    page = (ROOT / "docs/tutorial.md").read_text()
    name = re.search(r"Save it as `(.*?)`", page)[1]
    script = "".join(
        text if language == "sh" else f"cat > {name} <<'END'\n{text}END\n"
        for language, text in re.findall(r"^```(\w+)\n(.*?)^```", page, re.DOTALL | re.MULTILINE)
    )
    return re.fullmatch(r"(.*\nanysched up [^\n]*)\n(.*)", script, re.DOTALL).groups()


def test_the_tutorial(tmp_path):
    copy_tree(tmp_path)
    first, second = terminals()
    log = tmp_path / "log"
    with contextlib.ExitStack() as stack:
        port = reserve_port(stack, 0)
        variables = {"ANYSCHED_PORT": str(port), "ANYSCHED_ADDRESS": f"127.0.0.1:{port}"}
        shell = {"cwd": tmp_path, "env": ENVIRONMENT | variables | {"XDG_DATA_HOME": str(tmp_path)}}
        up = subprocess.Popen(
            ["bash", "-ec", first],
            stderr=stack.enter_context(log.open("w")),
            process_group=0,
            **shell,
        )
        stack.callback(up.wait)
        stack.callback(lambda: up.poll() is None and os.killpg(up.pid, signal.SIGINT))
        eventually(lambda: "Ctrl-C" in log.read_text() or up.poll() is not None, 1500)
        assert up.poll() is None, log.read_text()
        subprocess.run(["bash", "-ec", second], check=True, **shell)

        towns = json.loads((tmp_path / "tutorial/towns1.json").read_text())
        tour = json.loads((tmp_path / "tutorial/best.json").read_text())["tour"]
        assert tour != towns and sorted(tour) == sorted(towns)
        with Client(variables["ANYSCHED_ADDRESS"]) as client:
            *burst, alone = client.list()
        assert [task.state for task in burst] == ["succeeded"] * 30
        assert max(task.normalized_lateness for task in burst) <= 0
        assert sum(task.objective for task in burst) / 30 > alone.objective
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with opener.open(re.search(r"console +(\S+)", log.read_text())[1]) as console:
            assert console.headers.get_content_type() == "text/html"
