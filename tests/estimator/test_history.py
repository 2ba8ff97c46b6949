"""The `history` commands, and the estimator's starting history."""

import json
import socket
import subprocess
import sys

import pytest
from click.testing import CliRunner

from anysched.errors import AnyschedError
from anysched_common.model.curve_files import read_runs, write_runs
from anysched_estimator.evaluation import evaluate
from anysched_estimator.settings import EstimatorSettings
from anysched_tools import starting_history as starting
from anysched_tools.cli.commands.history import history
from tests.estimator.builders import profile, run, run_of, runs
from tests.system.tools import eventually


def invoke(*arguments, **environment):
    words = [str(each) for each in (*arguments, "--json")]
    result = CliRunner(env=environment).invoke(history, words, catch_exceptions=False)
    return json.loads(result.stdout)


@pytest.fixture
def file_of(tmp_path):
    def write(given, name="runs.jsonl"):
        write_runs(tmp_path / name, given)
        return tmp_path / name

    return write


@pytest.mark.parametrize("way", ["--estimator-address", "--data-dir"])
def test_an_export_gives_back_what_was_imported(way, estimator, file_of, tmp_path):
    where = (way, estimator.address if "address" in way else tmp_path / "data")
    given = [*runs(520, problem="moved"), run("cut", censored=True, problem="moved")]
    file, output = file_of(given), tmp_path / "out.jsonl.gz"
    assert invoke("import", "moved", file, *where) == {"stored": 521, "skipped": 0}
    assert invoke("import", "moved", file, *where) == {"stored": 0, "skipped": 521}
    assert invoke("export", "moved", "--output", output, *where) == {"exported": 521}
    assert read_runs(output, "moved") == given


def test_imported_runs_are_learnt_and_a_flag_wins_over_a_variable(estimator, file_of, tmp_path):
    where = ("--estimator-address", estimator.address)
    invoke("import", "imported", file_of(runs(7)), *where, ANYSCHED_DATA_DIR=str(tmp_path))
    eventually(lambda: estimator.full_ms(profile(problem="imported")) == 100)


def test_a_bad_file_stores_nothing_and_an_empty_export_overwrites_nothing(estimator, file_of):
    good, bad = file_of(runs(2)), file_of([run("")], "bad.jsonl")
    where = ("--estimator-address", estimator.address)
    with pytest.raises(AnyschedError, match=r"bad\.jsonl, run '': the id is empty"):
        invoke("import", "spoilt", good, bad, *where)
    with pytest.raises(AnyschedError, match="no runs of 'spoilt'"):
        invoke("export", "spoilt", "--output", good, *where)
    assert read_runs(good, "p") == runs(2)


def test_each_error_names_the_other_way_in(estimator, file_of):
    file = file_of(runs(1))
    with pytest.raises(AnyschedError, match="holds the database; give its --estimator-address"):
        invoke("import", "p", file, "--data-dir", estimator.data_dir)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(AnyschedError, match=r"no estimator answers.*--data-dir"):
            invoke("import", "p", file, "--estimator-address", address)
        both = f"{address},{estimator.address}"
        assert invoke("import", "second", file, "--estimator-address", both)["stored"] == 1


def test_an_export_makes_no_database(tmp_path):
    with pytest.raises(AnyschedError, match="holds no estimator's database"):
        invoke("export", "p", "--output", tmp_path / "out", "--data-dir", tmp_path / "mistyped")
    assert not list(tmp_path.iterdir())


def test_evaluate_gives_quantiles_of_the_percentage_error(file_of):
    train = file_of(runs(7, full_ms=100), "train.jsonl")
    test = file_of([run("a", 100), run("b", 50), run("cut", 1, censored=True)], "test.jsonl")
    result = invoke("evaluate", train, test)
    assert (result["training_runs"], result["test_runs"], len(result["rows"])) == (7, 2, 20)
    assert [row["model"] for row in result["rows"][:2]] == ["knn", "tree"]
    for row in result["rows"]:
        assert row["error_percent"] == pytest.approx([5, 25, 50, 75, 95, 100])
    floored = invoke("evaluate", train, test, "--floor", "200ms")["rows"][-1]
    assert (floored["quality"], floored["error_percent"][-1]) == (1, 300)
    table = CliRunner().invoke(history, ["evaluate", str(train), str(test)]).stdout
    assert "1.0 tree 5.0 25.0 50.0 75.0 95.0 100.0" in " ".join(table.split())


def test_evaluate_holds_out_two_fifths_and_needs_enough_runs(file_of):
    result = invoke("evaluate", file_of(runs(20)))
    assert (result["training_runs"], result["test_runs"]) == (12, 8)
    with pytest.raises(AnyschedError, match="there are 3 and 2"):
        invoke("evaluate", file_of(runs(5)))


def test_a_measured_time_of_zero_has_no_percentage_error():
    assert evaluate(runs(7), [run_of([(0, 1)])], EstimatorSettings()).rows[0].error_percent is None


def test_given_files_replace_only_their_problems_shipped_history(monkeypatch, tmp_path):
    for problem in ("a", "b", "without"):
        (tmp_path / problem).mkdir()
    for file in ("a/history.jsonl.gz", "b/history.jsonl.gz", "module.py"):
        (tmp_path / file).touch()
    monkeypatch.setattr(starting.resources, "files", lambda _: tmp_path)
    found = starting.starting_history(["b=x=1", "b=y"], "combined")
    assert {problem: [path.name for path in paths] for problem, paths in found.items()} == {
        "a": ["history.jsonl.gz"],
        "b": ["x=1", "y"],
    }
    assert starting.starting_history([], "online") == {}


@pytest.mark.parametrize(
    ("flags", "cause"),
    [(["--history", "file"], "PROBLEM=FILE"), (["--history", "p=f", "--training", "online"], "no")],
)
def test_a_bad_history_flag_is_one_line(flags, cause, tmp_path):
    command = [sys.executable, "-m", "anysched_tools", "estimator", "--data-dir", tmp_path, *flags]
    done = subprocess.run([*command, "--port", "0"], capture_output=True, text=True)
    [line] = done.stderr.splitlines()
    assert (done.returncode, "--history" in line, cause in line) == (1, True, True)
