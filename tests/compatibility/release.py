"""The released code, taken from git's history, in an environment that has none of today's."""

import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path

import grpc

from tests.shared import ROOT

COMMIT = "bfbe3af"
_SOURCES = ("sdk", "services/*", "solvers", "tools")


class Install:
    """An interpreter that has one version of anysched."""

    def __init__(self, python):
        self.python = Path(python)

    def run(self, *arguments, cwd=None, **variables):
        """The standard output of `python ARGUMENTS`, which must succeed."""
        inherited = {key: text for key, text in os.environ.items() if "ANYSCHED_" not in key}
        done = subprocess.run(
            [self.python, *map(str, arguments)],
            cwd=cwd,
            env=inherited | variables,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, f"{arguments}\n{done.stdout[-20_000:]}{done.stderr[-5000:]}"
        return done.stdout


TODAY = Install(sys.executable)


def extract(tree):
    """Writes the release's files into a new folder."""
    tree.mkdir()
    archive = subprocess.run(["git", "archive", COMMIT], cwd=ROOT, capture_output=True)
    assert archive.returncode == 0, f"{COMMIT} is not in this clone: run git fetch --unshallow"
    subprocess.run(["tar", "-x"], cwd=tree, input=archive.stdout, check=True)


class Release(Install):
    """It borrows this environment's libraries. The folder is kept, with what numba compiled."""

    def __init__(self, folder):
        super().__init__(folder / "env/bin/python")
        self.tree = folder / "tree"
        shutil.rmtree(folder / "env", ignore_errors=True)
        if not self.tree.exists():
            shutil.rmtree(folder / "partial", ignore_errors=True)
            extract(folder / "partial")
            (folder / "partial").rename(self.tree)
        venv.create(folder / "env", symlinks=True)
        # Python does not follow the .pth files of a folder named here, so today's code stays out.
        paths = [path for pattern in _SOURCES for path in self.tree.glob(pattern)]
        (packages,) = folder.glob("env/lib/*/site-packages")
        lines = (f"{path}\n" for path in [*paths, Path(grpc.__file__).parents[1]])
        (packages / "release.pth").write_text("".join(lines))
        found = self.run("-c", "import anysched; print(anysched.__file__)")
        assert found.startswith(str(self.tree))
