"""Follows a Dockerfile without a container engine. A folder stands for the root filesystem.

pip builds and installs the wheel as the Dockerfile says. The wheel's dependencies are those of the
tests' own environment, and this machine's Python stands for the base image's.
"""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from dataclasses import dataclass, field, replace
from pathlib import Path
from string import Template

from tests.deploy.tools import ROOT

_OWN_PATH = re.compile(r"(?<![\w./])/(?:opt|src|tmp|var/lib|etc/anysched)\b[\w./-]*")
# No index, and no isolation, which pip's variable spells backwards.
_OFFLINE = {"PIP_NO_INDEX": "1", "PIP_NO_BUILD_ISOLATION": "0", "PIP_CONFIG_FILE": os.devnull}


@dataclass
class Image:
    root: Path
    env: dict = field(default_factory=lambda: {"PATH": "/usr/bin:/bin"})
    user: str = "root"
    entrypoint: tuple = ()
    cmd: tuple = ()

    def local(self, text, mounts=()):
        """The text with each of a container's paths replaced by where it is on this machine."""

        def replaced(found):
            path = Path(found[0])
            for point in (path, *path.parents):
                if str(point) in mounts:
                    return str(mounts[str(point)] / path.relative_to(point))
            return f"{self.root}{found[0]}"

        return _OWN_PATH.sub(replaced, text)

    def environment(self, env, mounts):
        given = {"TMPDIR": "/tmp"} | self.env | env
        return {name: self.local(value, mounts) for name, value in given.items()}

    def files(self):
        return {path: path.lstat().st_mtime_ns for path in self.root.rglob("*")}


def build(folder):
    return _Builder(folder, _context(folder / "context")).follow((ROOT / "Dockerfile").read_text())


def extend(image, dockerfile, context):
    """Builds on the image, whose folder it shares."""
    return _Builder(image.root.parent, context, {"anysched:local": image}).follow(dockerfile)


class _Builder:
    def __init__(self, folder, context, stages=None):
        self._folder, self._context, self._stages = folder, context, stages or {}
        self._name, self._arguments, self._workdir = None, {}, "/"
        self.image = None

    def follow(self, dockerfile):
        for line in dockerfile.replace("\\\n", " ").splitlines():
            if line.strip() and not line.startswith("#"):
                instruction, _, rest = line.partition(" ")
                known = self.image.env | self._arguments if self.image else {}
                getattr(self, instruction)(Template(rest).substitute(known))
        return self.image

    def FROM(self, rest):
        parent, _, name = rest.partition(" AS ")
        root = self._folder / "root"
        # Every stage is built in the same folder, as in a real build all are at /.
        if self.image is not None:
            root.rename(self._folder / self._name)
            self._stages[self._name] = self.image
        root.mkdir(exist_ok=True)
        start = self._stages.get(parent, Image(root))
        self.image, self._name, self._workdir = replace(start, env=dict(start.env)), name, "/"

    def ARG(self, rest):
        self._arguments.update([rest.split("=", 1)])

    def ENV(self, rest):
        self.image.env.update(pair.split("=", 1) for pair in shlex.split(rest))

    def WORKDIR(self, rest):
        self._workdir = rest
        Path(self.image.local(rest)).mkdir(parents=True)

    def USER(self, rest):
        self.image.user = rest

    def ENTRYPOINT(self, rest):
        self.image.entrypoint = tuple(json.loads(rest))

    def CMD(self, rest):
        self.image.cmd = tuple(json.loads(rest))

    def COPY(self, rest):
        *flags, source, target = rest.split()
        stage = dict(each.split("=") for each in flags).get("--from")
        source = (self._folder / stage if stage else self._context) / source.lstrip("/")
        target = self.image.root / os.path.join(self._workdir, target).lstrip("/")
        if source.is_dir():
            shutil.copytree(source, target, symlinks=True, dirs_exist_ok=True)
        else:
            target.mkdir(parents=True, exist_ok=True)
            shutil.copy(source, target)

    def RUN(self, rest):
        (self.image.root / "var/lib").mkdir(parents=True, exist_ok=True)
        for command in rest.split("&&"):
            words = shlex.split(self.image.local(command))
            env = self.image.environment({}, {"/tmp": self._folder}) | _OFFLINE
            while "=" in words[0]:
                env.update([words.pop(0).split("=", 1)])
            assert words[0] in ("python", "pip", "mkdir"), f"{words[0]} could change this machine"
            makes_venv = words[:3] == ["python", "-m", "venv"]
            program = sys.executable if makes_venv else words[0]
            where = self.image.local(self._workdir)
            done = subprocess.run(
                [program, *words[1:]], cwd=where, env=env, capture_output=True, text=True
            )
            assert done.returncode == 0, f"{command} failed:\n{done.stdout}{done.stderr}"
            if makes_venv:
                _lend_dependencies(Path(words[-1]), self._folder / "dependencies")


def _lend_dependencies(venv, links):
    links.mkdir()
    folders = [Path(each) for each in sys.path if each.endswith("site-packages")]
    for each in (entry for folder in folders for entry in folder.iterdir()):
        if "anysched" not in each.name and not (links / each.name).exists():
            (links / each.name).symlink_to(each)
    (next(venv.glob("lib/*/site-packages")) / "dependencies.pth").write_text(f"{links}\n")


def _context(folder):
    """What .dockerignore lets through. It is a list of exceptions to `*`."""
    first, *rules = re.findall(r"^[^#\n].*", (ROOT / ".dockerignore").read_text(), re.MULTILINE)
    assert first == "*"
    left_out = shutil.ignore_patterns(*(each[3:] for each in rules if each.startswith("**/")))
    folder.mkdir()
    for name in (each[1:] for each in rules if each.startswith("!")):
        if (ROOT / name).is_dir():
            shutil.copytree(ROOT / name, folder / name, ignore=left_out)
        else:
            shutil.copy(ROOT / name, folder / name)
    return folder
