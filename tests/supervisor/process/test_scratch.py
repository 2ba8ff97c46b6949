import os
import tempfile

from anysched_supervisor.process.scratch import Root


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
