"""Problem specs."""

import pytest

from anysched.errors import AnyschedError
from anysched_tools.local import problems
from anysched_tools.local.problems import resolve_problem, resolve_problems


@pytest.mark.parametrize(
    ("spec", "name", "ending"),
    [
        ("replay", "replay", ("anysched.solver", "anysched_solvers.replay")),
        (" a = my.module:thing ", "a", ("anysched.solver", "my.module:thing")),
        ("a=my dir/file.py:solve", "a", ("anysched.solver", "my dir/file.py:solve")),
        ("a=exec:'./my solver' --x=1 $HOME;", "a", ("./my solver", "--x=1", "$HOME;")),
    ],
)
def test_specs(spec, name, ending):
    found, command = resolve_problem(spec)
    assert (found, command[-len(ending) :]) == (name, ending)


@pytest.mark.parametrize(
    ("specs", "cause"),
    [
        (["rosters"], "unknown problem 'rosters': choose from .*rostering"),
        (["exec:./a --x=1"], "needs a name"),
        (["a b=module"], "cannot name a problem"),
        (["a="], "is not MODULE:OBJECT"),
        (["a=exec:"], "must be followed by a command"),
        (["a=exec:'open"], "no closing quotation"),
        (["a=one", "a=two"], "two different problems"),
    ],
)
def test_bad_specs(specs, cause):
    with pytest.raises(AnyschedError, match=cause):
        resolve_problems(specs)


def test_a_built_in_problem_needs_its_library(monkeypatch):
    monkeypatch.setitem(problems.BUILT_IN, "mip", "no_such_library")
    assert "mip" not in resolve_problems([])
    with pytest.raises(AnyschedError, match=r"pip install 'anysched\[mip\]'"):
        resolve_problem("mip")


def test_entry_points(tmp_path, monkeypatch):
    folder = tmp_path / "plugin-1.0.dist-info"
    folder.mkdir()
    (folder / "METADATA").write_text("Name: plugin\nVersion: 1.0\n")
    (folder / "entry_points.txt").write_text("[anysched.problems]\npacking = plugin.pack:solve\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert resolve_problems([])["packing"][-1] == "plugin.pack:solve"
