import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from anysched_common.model.estimate import SEGMENTS, quality_at, quality_of

TIMES = st.integers(0, 20).map(float)


@given(st.lists(TIMES, min_size=SEGMENTS, max_size=SEGMENTS).map(sorted), TIMES)
def test_the_quality_of_one_task_is_that_of_its_row(times_ms, work_ms):
    expected = quality_at(np.array([times_ms]), np.array([work_ms])).item()
    assert quality_of(times_ms, work_ms) == pytest.approx(expected)
