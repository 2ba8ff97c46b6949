"""Whatever is done to a curves, workload or tokens file, it is read or refused in one line."""

import json
import random

import pytest

from anysched import AnyschedError
from anysched_common.model.curve_files import format_run, parse_run, read_runs
from anysched_common.runtime.access import Tokens
from anysched_tools.simulator.workload import read_workload

CURVE = '{"id":"a","sense":"max","features":{"n":2},"worst_case_ms":90,"curve":[[1,5],[7,8.5]]}'
FILES = {
    "curves": (CURVE + "\n", lambda path: read_runs(path, "p")),
    "workload": (
        "arrival_ms,instance,response_ms,weight\n0,a,100,1\n15.5,a,2000,2\n",
        lambda path: read_workload(path, {"a": parse_run(CURVE, "p")}),
    ),
    "tokens": ("# callers\ninternal 0123456789abcdef\nward fedcba9876543210 50\n", Tokens),
}
PIECES = [
    *(bytes([each]) for each in b'\0\r\n\t ,;"-.[]{}:e9\xff\xe9'),
    *(b"NaN", b"1e999", b"null", b"true", b"9" * 5000, b"\xff\xfe", b"\x1f\x8b", b"\\ud800"),
]


@pytest.mark.parametrize("kind", FILES)
def test_a_damaged_file_is_read_or_refused(kind, tmp_path):
    text, read = FILES[kind]
    choose, path, refusals = random.Random(kind), tmp_path / "file", 0
    for _ in range(1000):
        data = bytearray(text.encode())
        for _ in range(choose.randint(1, 3)):
            at = choose.randrange(len(data))
            data[at : at + choose.randint(0, 3)] = choose.choice(PIECES)
        path.write_bytes(data)
        try:
            read(path)
        except AnyschedError as error:
            refusals += 1
            assert "\n" not in str(error)
    assert 0 < refusals < 1000


def line(**keys):
    return json.dumps({"id": "a", "worst_case_ms": 90, "curve": []} | keys)


def test_bounds_a_scale_and_one_shot_survive_writing_even_without_a_solution():
    bound = [[0, None], [1, float("inf")], [2, 9], [3, 9.5], [4, 7]]
    run = parse_run(line(sense="max", bound=bound, scale=2.5, one_shot=True), "p")
    assert (run.curve.bound_times_ms, run.curve.bounds) == ([2, 4], [9, 7])
    assert (run.curve.objectives, run.curve.scale, run.one_shot) == ([], 2.5, True)
    assert parse_run(format_run(run), "p") == run


def test_only_feasible_points_count():
    curve = parse_run(
        line(curve=[[1, [2, 0, 1]], [2, [0, 1, 2]], [3, [0, 0, 8]], [4, 7]]), "p"
    ).curve
    assert (curve.times_ms, curve.objectives) == ([3, 4], [8, 7])


def test_a_files_own_use_of_the_newer_keys_is_still_ignored():
    assert parse_run(line(bound=12, scale="large", one_shot="no"), "p") == parse_run(line(), "p")


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"bound": [[5, 1], [4, 2]]}, "bound 2 is earlier"),
        ({"bound": [[5, "1"]]}, "bound 1 must be a finite number"),
        ({"scale": -1}, '"scale" must not be negative'),
        ({"curve": [[1, []]]}, "the objective of point 1 must be"),
    ],
)
def test_a_bad_curve_is_refused_with_the_cause(keys, cause):
    with pytest.raises(ValueError, match=cause):
        parse_run(line(**keys), "p")
