"""The supervisor's decisions: an event and the time go in, instructions come out."""

from dataclasses import replace
from typing import NamedTuple

from anysched_common.model.budget import AttemptId, Outcome
from anysched_supervisor.core.attempt import Attempt
from anysched_supervisor.core.events import (
    Acknowledged,
    AttemptEvent,
    BudgetChanged,
    Cancel,
    Drain,
    Event,
    HandBack,
    Instruction,
    Launch,
    Launched,
    Result,
    SolverEnded,
    SolverFound,
    Start,
    Unlinked,
    Unstarted,
    WakeAt,
    Woken,
)


class Held(NamedTuple):
    attempt: AttemptId
    age_ms: float
    ended: bool


class _Reservation(NamedTuple):
    start: Start
    lapse_ms: float


class Core:
    def __init__(
        self, *, slots: int, speed: float, problems: frozenset[str], grace_ms: float
    ) -> None:
        self._slots, self._speed = slots, speed
        self._problems, self._grace_ms = problems, grace_ms
        self._running: dict[AttemptId, Attempt] = {}
        self._reserved: dict[AttemptId, _Reservation] = {}
        self._unacknowledged: dict[AttemptId, float] = {}
        """When each started."""
        self.draining = False

    @property
    def busy_slots(self) -> int:
        return len(self._running)

    @property
    def holds_nothing(self) -> bool:
        return not self._running and not self._unacknowledged

    def held(self, now: float) -> list[Held]:
        return [
            *(Held(each.id, now - each.started, False) for each in self._running.values()),
            *(Held(each, now - started, True) for each, started in self._unacknowledged.items()),
        ]

    def handle(self, event: Event, now: float) -> list[Instruction]:
        instructions = self._note_results(self._decide(event, now), now)
        while self._reserved and len(self._running) < self._slots:
            start, lapse_ms = self._reserved.pop(next(iter(self._reserved)))
            if now < lapse_ms:
                instructions += self._note_results(self._start(start, now), now)
            else:
                instructions.append(Unstarted(start.attempt))
        return instructions

    def _note_results(self, instructions: list[Instruction], now: float) -> list[Instruction]:
        for each in instructions:
            if isinstance(each, Result):
                self._running.pop(each.attempt, None)
                self._unacknowledged[each.attempt] = now - each.run_ms
        return instructions

    def _decide(self, event: Event, now: float) -> list[Instruction]:
        match event:
            case Start():
                return self._start(event, now)
            case Acknowledged():
                self._unacknowledged.pop(event.attempt, None)
            case Drain():
                self.draining = True
                return self._give_up_reservations()
            case HandBack():
                self.draining = True
                return self._give_up_reservations() + [
                    instruction
                    for attempt in self._running.values()
                    for instruction in attempt.stop(Outcome.HANDED_BACK, now, due=now)
                ]
            case Unlinked():
                return self._give_up_reservations()
            case _ if event.attempt in self._running:
                return _apply(event, self._running[event.attempt], now)
            case _ if event.attempt in self._reserved:
                return self._apply_to_reservation(event, now)
        return []

    def _apply_to_reservation(self, event: AttemptEvent, now: float) -> list[Instruction]:
        start, lapse_ms = self._reserved[event.attempt]
        if isinstance(event, Cancel) or now >= lapse_ms:
            del self._reserved[event.attempt]
            return [Unstarted(event.attempt)]
        if isinstance(event, BudgetChanged):
            start = replace(start, budget=event.budget)
            self._reserved[event.attempt] = _Reservation(start, lapse_ms)
        return [WakeAt(event.attempt, lapse_ms)]

    def _give_up_reservations(self) -> list[Instruction]:
        reserved, self._reserved = self._reserved, {}
        return [Unstarted(attempt) for attempt in reserved]

    def _start(self, start: Start, now: float) -> list[Instruction]:
        if start.attempt in self._running or start.attempt in self._unacknowledged:
            return []
        if start.max_wait_ms is not None:
            if self.draining:
                return [Unstarted(start.attempt)]
            if len(self._running) >= self._slots:
                self._reserved[start.attempt] = _Reservation(start, now + start.max_wait_ms)
                return [WakeAt(start.attempt, now + start.max_wait_ms)]
        attempt = Attempt(start, self._speed, self._grace_ms, now)
        if self.draining:
            return [attempt.result(Outcome.HANDED_BACK, now, "the supervisor is shutting down")]
        if len(self._running) >= self._slots:
            return [attempt.result(Outcome.HANDED_BACK, now, "the supervisor has no free slot")]
        if start.job.problem not in self._problems:
            return [attempt.result(Outcome.CRASHED, now, "the supervisor has no such problem")]
        self._running[attempt.id] = attempt
        instructions = attempt.review(now)
        if any(isinstance(each, Result) for each in instructions):
            return instructions
        return [*instructions, Launch(attempt.id, start.job)]


def _apply(event: AttemptEvent, attempt: Attempt, now: float) -> list[Instruction]:
    match event:
        case SolverFound():
            return [*attempt.take(event.found, now), *attempt.review(now)]
        case SolverEnded():
            return [attempt.end(event, now)]
        case Cancel():
            return attempt.stop(Outcome.CANCELLED, now, due=now)
        case BudgetChanged():
            attempt.change_budget(event.budget, now)
        case Launched():
            attempt.launched = now
        case Woken():
            attempt.woken()
    return attempt.review(now)
