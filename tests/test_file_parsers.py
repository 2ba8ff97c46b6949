"""Whatever is done to a curves, workload or tokens file, it is read or refused in one line."""

import random

import pytest

from anysched import AnyschedError
from anysched_common.model.curve_files import parse_run, read_runs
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
