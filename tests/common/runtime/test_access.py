"""The tokens file."""

import pytest

from anysched import AnyschedError
from anysched_common.runtime.access import Caller, Tokens

TOKEN, OTHER = "hunter2-0123456789", "hunter2-9876543210"


def caller(path, content, token=TOKEN):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return Tokens(path).caller([("authorization", f"Bearer {token}")])


@pytest.mark.parametrize(
    ("rest", "expected"),
    [
        ("", Caller("ward", None, 1.0, None)),
        ("7", Caller("ward", 7, 1.0, None)),
        ("share=2.5", Caller("ward", None, 2.5, None)),
        ("7 max_stored=1.5GiB share=.5", Caller("ward", 7, 0.5, 3 * 2**29)),
        ("max_stored=20MB", Caller("ward", None, 1.0, 20_000_000)),
        ("MAX_STORED=2Ti", Caller("ward", None, 1.0, 2**41)),
        ("max_stored=0", Caller("ward", None, 1.0, 0)),
    ],
)
def test_a_line_may_set_limits_and_a_share(tmp_path, rest, expected):
    assert caller(tmp_path / "tokens", f"ward {TOKEN} {rest}") == expected


def test_a_setting_holds_for_every_token_of_its_name(tmp_path):
    text = f"ward {TOKEN}\nward {OTHER} share=3 max_stored=1kB"
    assert caller(tmp_path / "tokens", text) == Caller("ward", None, 3.0, 1000)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_the_file_may_come_from_windows(tmp_path, encoding):
    content = f" ward\t{TOKEN}  7 share=2 \r\n\r\n".encode(encoding)
    assert caller(tmp_path / "tokens", content) == Caller("ward", 7, 2.0)


@pytest.mark.parametrize(
    "line",
    [
        "ward hunter2",
        f"depot {TOKEN}",
        f"ward {OTHER} share=3",
        *(f"depot {OTHER} share={bad}" for bad in ("0", "-1", "nan", "1,5", "", "1e999")),
        f"depot {OTHER} max_stored=lots",
        f"depot {OTHER} max_stored=5 GB",
        f"depot {OTHER} hunter2=1",
    ],
)
def test_a_bad_line_is_named_but_not_quoted(tmp_path, line):
    with pytest.raises(AnyschedError, match="line 2") as refused:
        caller(tmp_path / "tokens", f"ward {TOKEN} share=2\n{line}")
    assert "hunter2" not in str(refused.value)
