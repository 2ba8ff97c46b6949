"""Feeds events to the core, and merges the requests to reschedule that they leave behind."""

import asyncio
import math
import time
from collections.abc import Callable

from anysched_common.runtime.clock import Alarm
from anysched_scheduler import metrics
from anysched_scheduler.core import events
from anysched_scheduler.core.instructions import Instruction
from anysched_scheduler.core.machine import Core

_SHORTEST_PAUSE_MS = 5.0
_LONGEST_PAUSE_MS = 500.0
_PAUSE_PER_DECISION = 3.0
"""Deciding then takes at most a quarter of a core, however many tasks are pending."""
_QUIET = (events.SupervisorHeard, events.IncumbentReported, events.BoundReported)
"""These come often, and never let a task start."""


class Driver:
    def __init__(self, core: Core, carry_out: Callable[[Instruction], None]) -> None:
        self.view = core.view
        self._core = core
        self._carry_out = carry_out
        self._loop = asyncio.get_running_loop()
        # Wall time, as due times outlive the process, but without the wall clock's jumps.
        self._origin_ms = (time.time() - time.monotonic()) * 1000
        self._soon: asyncio.Handle | None = None
        self._later = Alarm(self._after_pause, self.now_ms)
        self._ticker = Alarm(lambda: self.send(events.Tick()), self.now_ms)
        self._scheduled_ms = 0.0
        self._rested_ms = 0.0
        self._closed = self._eventful = False

    def now_ms(self) -> float:
        return self._origin_ms + time.monotonic() * 1000

    def send(self, event: events.Event) -> None:
        if self._closed:
            return
        for instruction in self._core.handle(event, self.now_ms()):
            self._carry_out(instruction)
        if isinstance(event, events.PlanReceived):
            self._pause_after_decision()
        self._eventful = self._eventful or not isinstance(event, _QUIET)
        self._soon = self._soon or self._loop.call_soon(self._reschedule)

    def close(self) -> None:
        self._closed = True

    def _pause_after_decision(self) -> None:
        now_ms = self.now_ms()
        took_ms = now_ms - self._scheduled_ms
        metrics.DECISION_TIME.observe(took_ms / 1000)
        pause_ms = min(max(_PAUSE_PER_DECISION * took_ms, _SHORTEST_PAUSE_MS), _LONGEST_PAUSE_MS)
        self._rested_ms = now_ms + pause_ms

    def _next_plan_ms(self) -> float:
        if not self._core.wants_plan:
            return math.inf
        return max(self._rested_ms, self._scheduled_ms + self._core.plan_interval_ms)

    def _reschedule(self, after_pause: bool = False) -> None:
        eventful, self._eventful, self._soon = self._eventful, False, None
        if self._closed:
            return
        now_ms, dispatches = self.now_ms(), eventful and self._core.may_dispatch
        # Starts go out first. The plan follows by the alarm.
        plan = now_ms >= self._next_plan_ms() and (after_pause or not dispatches)
        instructions = (
            self._core.handle(events.Reschedule(plan), now_ms) if plan or dispatches else []
        )
        if plan:
            self._scheduled_ms = now_ms
            metrics.SCHEDULE_TIME.observe((self.now_ms() - now_ms) / 1000)
        for instruction in instructions:
            self._carry_out(instruction)
        self._later.ring_by(self._next_plan_ms())
        self._ticker.ring_by(self._core.next_tick_ms)

    def _after_pause(self) -> None:
        if self._soon is not None:
            self._soon.cancel()
        self._reschedule(after_pause=True)
