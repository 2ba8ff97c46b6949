"""The Dockerfile, followed without a container engine."""

import os
import re
import subprocess

import pytest

from tests.deploy.tools import ROOT, run, tool

pytestmark = [pytest.mark.deploy, pytest.mark.timeout(900)]

_ON_ANOTHER_CPU = """
import llvmlite.binding as llvm

llvm.get_host_cpu_name = lambda: "nehalem"
llvm.get_host_cpu_features = lambda: llvm.FeatureMap({"sse4.2": True})

from anysched_tools.precompile import main

main()
"""
_READ_ONLY = 'mount --bind -o ro "$0" "$0" && ! touch "$0/file" 2>/dev/null && exec "$@"'


def test_the_dockerfile_is_clean():
    assert run("hadolint", ROOT / "Dockerfile") == ""


def test_the_image_runs_as_a_numbered_user_who_is_not_root(image):
    assert all(int(each) > 0 for each in image.user.split(":"))


def test_the_image_runs_the_installed_wheel(image, tmp_path):
    env = image.environment({}, {"/tmp": tmp_path})
    where = "import anysched, anysched_tools as tools; print(anysched.__file__, tools.__file__)"
    paths = subprocess.check_output(["python", "-P", "-c", where], env=env, text=True).split()
    assert all(path.startswith(f"{image.root}/opt/anysched/lib/") for path in paths)
    assert not (image.root / "src").exists()
    assert b"supervisor" in subprocess.check_output([*image.entrypoint, *image.cmd], env=env)


@pytest.fixture
def without_file_times(image):
    """As a reproducible build leaves them."""
    sources = image.root.glob("opt/anysched/lib/*/site-packages/anysched*/**/*.py")
    before = {source: source.stat() for source in sources}
    for source in before:
        os.utime(source, (0, 0))
    yield
    for source, stat in before.items():
        os.utime(source, ns=(stat.st_atime_ns, stat.st_mtime_ns))


@pytest.mark.usefixtures("without_file_times")
def test_nothing_is_compiled_on_another_cpu_with_a_read_only_root(image, tmp_path):
    command = [image.entrypoint[0], "python", "-P", "-B", "-c", _ON_ANOTHER_CPU]
    done = subprocess.run(
        [
            tool("unshare"),
            "--map-root-user",
            "--mount",
            "sh",
            "-c",
            _READ_ONLY,
            image.root,
            *command,
        ],
        env=image.environment({"NUMBA_DEBUG_CACHE": "1"}, {"/tmp": tmp_path}),
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert "saved" not in done.stdout
    loaded = set(re.findall(r"data loaded from '.*/(.*)'", done.stdout))
    assert loaded
    # A function that only compiled code calls is part of its caller, and is not loaded by itself.
    assert loaded <= {each.name for each in (image.root / "opt/anysched/numba").rglob("*.nbc")}
