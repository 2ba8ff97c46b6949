import json
import shlex

import pytest
from click.testing import CliRunner

from anysched.errors import AnyschedError
from anysched_solvers.rostering.generate import generate_instance
from anysched_tools.cli.commands.roster import roster as command
from tests.solvers.rostering.samples import WARD, roster

ROWS = {"Zoë": "EEL....EE.....", "Bo": "." * 14}


def run(*arguments):
    return CliRunner().invoke(command, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture
def files(tmp_path):
    def write(data, instance=WARD):
        (tmp_path / "ward.txt").write_bytes(instance.encode())
        (tmp_path / "roster.json").write_bytes(data)
        return tmp_path / "ward.txt", tmp_path / "roster.json"

    return write


def test_generate_writes_to_stdout_a_file_or_a_directory(tmp_path):
    assert run("generate", "--seed", 4).stdout == generate_instance(4)
    run("generate", "--days", 7, "--output", tmp_path / "one.txt")
    assert (tmp_path / "one.txt").read_text() == generate_instance(0, days=7)
    run("generate", "--seed", 4, "--count", 2, "--output", tmp_path / "many")
    written = {path.name: path.read_text() for path in (tmp_path / "many").iterdir()}
    assert written == {f"roster-{seed}.txt": generate_instance(seed) for seed in (4, 5)}


def test_an_instance_begins_with_the_command_that_makes_it():
    text = generate_instance(2)
    assert run(*shlex.split(text.splitlines()[0])[3:]).stdout == text


@pytest.mark.parametrize("option", ["--days=0", "--coverage=nan", "--weekly-hours=inf"])
def test_generate_refuses_impossible_dimensions(option):
    with pytest.raises(AnyschedError, match="must be from"):
        run("generate", option)


def test_check_prints_the_objective(files):
    result = run("check", *files(roster(115, **ROWS)))
    assert (result.exit_code, result.stdout) == (0, "objective 115\n")


def test_check_fails_on_a_wrong_claim(files):
    result = run("check", "--json", *files(roster(1, **ROWS)))
    assert result.exit_code == 1
    assert json.loads(result.stdout) == {
        "valid": False,
        "objective": 115,
        "violations": ["the roster claims objective 1 but scores 115"],
    }


def test_a_malformed_file_is_named(files):
    with pytest.raises(AnyschedError, match=r"roster\.json: line 1"):
        run("check", *files(b"{"))
    with pytest.raises(AnyschedError, match=r"ward\.txt: line 1"):
        run("show", *files(roster(**ROWS), instance="?"))


def test_show_draws_shifts_days_off_and_missed_cover(files):
    lines = [
        "".join(line.split()) for line in run("show", *files(roster(**ROWS))).stdout.split("\n")
    ]
    assert {"ZoëEEL....EE.x...", "coverE-1+1", "objective115"} <= set(lines)


def test_show_keeps_names_as_text(files):
    name = "[/red]:smile:\x1b[2J"
    rows = {"Zoë": ROWS["Zoë"], name: ROWS["Bo"]}
    output = run("show", *files(roster(**rows), instance=WARD.replace("Bo", name))).stdout
    assert "[/red]:smile:?[2J" in output
    assert "\x1b" not in output
