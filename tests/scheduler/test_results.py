import pytest

from anysched_scheduler.leadership.results import is_written_again


@pytest.mark.parametrize(
    ("took_ms", "left_ms", "again"),
    [
        pytest.param(5, 60_000, False, id="quick"),
        pytest.param(5, -1, True, id="became late"),
        pytest.param(5, -6, False, id="was late already"),
        pytest.param(500, -6000, True, id="slow and late"),
        pytest.param(500, 60_000, True, id="slow with time to spare"),
        pytest.param(100, 1000, False, id="slow and nearly due"),
        pytest.param(3000, 10_000, False, id="too slow for the time left"),
    ],
)
def test_a_row_gets_a_new_end_if_the_old_one_misleads_and_no_answer_is_put_at_risk(
    took_ms, left_ms, again
):
    assert is_written_again(took_ms, left_ms, slow_ms=50) is again
