"""A log as text, however it is cut into pieces and whatever breaks off."""

import pytest

from anysched import TimedOut
from anysched.client.text import LogText
from anysched.v1 import scheduler_pb2 as api
from tests.sdk.client.scripted import refuse, scripted, standby

RAW = "é\tb\r\n\x1b[2J\r\x9b\u202e\0".encode() + b"\xff\n\r\xc3"
SHOWN = "é\tb\n" + r"\x1b[2J\r\x9b\u202e\x00\xff" + "\n" + r"\r\xc3"


@pytest.mark.parametrize("size", [1, 2, 3, len(RAW)])
def test_only_lines_and_tabs_are_left_of_the_control_characters(size):
    log = LogText()
    pieces = [log.read(RAW[start : start + size]) for start in range(0, len(RAW), size)]
    assert "".join(pieces) + log.finish() == SHOWN


def test_a_gap_is_marked_on_a_line_of_its_own():
    log = LogText()
    text = log.read(b"a\xc3", 5) + log.read(b"\xa9b\n", 7) + log.read(b"c", 9)
    assert text.splitlines() == [
        "[5 bytes were not kept]",
        r"a\xc3",
        "[7 bytes were not kept]",
        r"\xa9b",
        "[9 bytes were not kept]",
        "c",
    ]


def test_a_followed_log_resumes_where_it_broke_off(connect):
    def read(request, context):
        assert request.follow
        end = request.offset + 1
        yield api.ReadLogResponse(data=RAW[request.offset : end], end_offset=end)
        if end < len(RAW):
            refuse(context)

    with scripted(ReadLog=standby) as first, scripted(ReadLog=read) as second:
        assert "".join(connect(f"{first},{second}").handle("t").logs(follow=True)) == SHOWN


def test_an_empty_log_ends_and_a_timeout_holds(connect):
    with scripted(ReadLog=lambda request, context: iter(())) as address:
        assert list(connect(address).handle("t").logs()) == []
    with scripted(ReadLog=standby) as address, pytest.raises(TimedOut):
        list(connect(address).handle("t").logs(0.05, follow=True))
