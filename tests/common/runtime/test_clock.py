import asyncio

from anysched_common.runtime.clock import Alarm


async def test_an_alarm_rings_once_by_its_earliest_time_and_can_be_set_again():
    rings = asyncio.Queue()
    alarm = Alarm(lambda: rings.put_nowait(None))
    for _ in range(2):
        for seconds in (3600, 0.02, 0.01, 3600):
            alarm.ring_in(seconds)
        await asyncio.wait_for(rings.get(), 60)
        await asyncio.sleep(0.05)
        assert rings.empty()


async def test_a_cancelled_alarm_forgets_its_time():
    rings = []
    alarm = Alarm(lambda: rings.append(None))
    alarm.ring_in(0)
    alarm.cancel()
    alarm.ring_in(3600)
    await asyncio.sleep(0.05)
    assert not rings
