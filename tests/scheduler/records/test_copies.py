import asyncio

import pytest

from anysched_scheduler.records.copies import Copies

SIZE, GUESS_MS = 3_000_000, 12


class Watched:
    def __init__(self):
        self.now_ms, self.stalls_ms = 0.0, []
        self.copies = Copies(lambda event: self.stalls_ms.append(event.stall_ms), self.clock)

    def clock(self):
        return self.now_ms

    async def look_after(self, *spans_ms):
        for span_ms in spans_ms:
            self.now_ms += span_ms
            await asyncio.sleep(0.025)


async def test_a_small_payload_foretells_no_stall():
    watched = Watched()
    await watched.copies.make_way(1_000_000)
    await watched.look_after(500)
    assert watched.stalls_ms == []


@pytest.mark.parametrize(
    ("spans_ms", "measured_ms"), [([20, 21], []), ([20, 370], [700]), ([120, 370, 120], [200, 700])]
)
async def test_stalls_that_are_longer_than_the_size_suggests_are_expected_again(
    spans_ms, measured_ms
):
    watched = Watched()
    await watched.copies.make_way(SIZE)
    await watched.look_after(*spans_ms)
    assert watched.stalls_ms == [GUESS_MS, *measured_ms]


async def test_a_stall_long_after_the_last_copy_is_not_put_down_to_copies():
    watched = Watched()
    await watched.copies.make_way(SIZE)
    await watched.look_after(*[520] * 4, 5000)
    await watched.copies.make_way(SIZE)
    assert watched.stalls_ms == [GUESS_MS, 1000]
