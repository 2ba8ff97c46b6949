"""The leader's work on the store that no task waits for."""

import asyncio
import contextlib

from anysched.internal.refusals import Refusal
from anysched_scheduler.config import SchedulerConfig
from anysched_scheduler.driver import Driver
from anysched_scheduler.records.directory import Directory
from anysched_scheduler.store import queries
from anysched_scheduler.store.storage import Storage

_LONGEST_PAUSE_SECONDS = 60.0


async def keep_up(
    config: SchedulerConfig, storage: Storage, directory: Directory, driver: Driver
) -> None:
    ages = {False: config.retention_seconds, True: config.instance_retention_seconds}
    while True:
        count = 0
        with contextlib.suppress(Refusal):
            count += await storage.write(storage.store.fill_in)
            for only_inputs, seconds in ages.items():
                before_ms = int(driver.now_ms() - seconds * 1000)
                old = await storage.scan(queries.ended_before, before_ms, only_inputs)
                await directory.remove(old, only_inputs)
                count += len(old)
        pause = min(min(ages.values()) / 4, _LONGEST_PAUSE_SECONDS)
        await asyncio.sleep(0.01 if count >= 100 else max(pause, 0.1))
