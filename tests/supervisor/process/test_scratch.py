import os
import tempfile
from pathlib import Path

import pytest

from anysched_supervisor.process.scratch import Root, Scratch


def test_only_the_folders_of_dead_supervisors_are_swept(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    alive = Root()
    dead, starting, other = (
        tmp_path / f"anysched-{name}" for name in ("s-12345678", "s-abcdefgh", "data")
    )
    for folder in (dead, starting, other):
        (folder / "run-1").mkdir(parents=True)
    for folder in (alive.path, dead, other):
        os.utime(folder, (0, 0))
    later = Root()
    later._remove_abandoned()
    later.remove()
    assert os.path.exists(alive.path)
    alive.remove()
    assert set(tmp_path.iterdir()) == {starting, other}


def replace_with_link(folder):
    folder.rmdir()
    folder.symlink_to(folder.parents[1] / "elsewhere")


@pytest.mark.parametrize(
    "use",
    [
        lambda folder: None,
        lambda folder: (folder / "secret").touch(),
        lambda folder: folder.chmod(0o500),
        Path.rmdir,
        replace_with_link,
    ],
)
def test_each_run_finds_an_empty_folder_of_its_own_whatever_the_last_did(tmp_path, use):
    (kept := tmp_path / "elsewhere" / "kept").parent.mkdir()
    kept.touch()
    scratch = Scratch(str(tmp_path))
    use(Path(scratch.begin_run()["directory"]))
    scratch.end_run()
    folder = Path(scratch.begin_run()["directory"])
    assert (list(folder.iterdir()), folder.lstat().st_mode) == ([], 0o40700)
    assert kept.exists()
