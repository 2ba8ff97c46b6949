"""The supervisor's decisions: an event and the time go in, instructions come out."""

from collections.abc import Iterable, Mapping

from anysched_common.model.budget import AttemptId, Outcome
from anysched_common.model.slots import Held, Order, Solver
from anysched_supervisor.core import events
from anysched_supervisor.core.attempt import Attempt
from anysched_supervisor.core.events import Instruction, Moved, Result

_LONGEST_WAIT_MS = 100.0
"""For a first slot. It bounds how long a task that was handed over early is kept from others."""
_OF_ONE_RUN = (events.Launched, events.SolverFound, events.SolverNoted)
"""These come often, and take no slot from anyone."""
_DRAINING = "the supervisor is shutting down"


class Core:
    def __init__(
        self,
        *,
        slots: int,
        speed: float,
        solvers: Mapping[str, Solver],
        grace_ms: float,
        pause_limit: int = 0,
    ) -> None:
        self.solvers, self.draining = solvers, False
        self._slots, self._speed, self._grace_ms = slots, speed, grace_ms
        self._pause_limit = pause_limit
        self._order = Order()
        self._running: dict[AttemptId, Attempt] = {}
        """Those that have a slot."""
        self._waiting: dict[AttemptId, Attempt] = {}
        self._unacknowledged: dict[AttemptId, tuple[float, float]] = {}
        """When each was given, and how long it ran."""
        self._instructions: list[Instruction] = []

    @property
    def busy_slots(self) -> int:
        return len(self._running)

    @property
    def paused(self) -> list[AttemptId]:
        """The first to be displaced comes last."""
        kept = [each.id for each in self._waiting.values() if each.launched and not each.reason]
        return self._order.sort(kept)

    @property
    def leaving(self) -> list[AttemptId]:
        """Those that were paused, and have been woken to stop."""
        return [each.id for each in self._waiting.values() if each.reason]

    def well_stocked(self) -> bool:
        """Whether it has more tasks that have not begun than slots."""
        return sum(not each.begun for each in self._waiting.values()) > self._slots

    @property
    def idle(self) -> bool:
        return not self._running and not self._waiting

    @property
    def holds_nothing(self) -> bool:
        return self.idle and not self._unacknowledged

    def held(self, now: float) -> list[Held]:
        ended = self._unacknowledged.items()
        return [
            *(each.held(now, waiting=False) for each in self._running.values()),
            *(each.held(now, waiting=True) for each in self._waiting.values()),
            *(Held(each, now - given, run_ms, ended=True) for each, (given, run_ms) in ended),
        ]

    def handle(self, event: events.Event, now: float) -> list[Instruction]:
        for each in event.events if isinstance(event, events.Together) else (event,):
            self._apply(each, now)
        if self._waiting and not (
            isinstance(event, _OF_ONE_RUN) and self.busy_slots == self._slots
        ):
            self._follow_order(now)
        instructions, self._instructions = self._instructions, []
        return instructions

    def _apply(self, event: events.Event, now: float) -> None:
        match event:
            case events.Start():
                self._hold(event, now)
            case events.Ordered():
                self._order = event.order
            case events.Acknowledged():
                self._unacknowledged.pop(event.attempt, None)
            case events.Loaded():
                self.solvers = event.solvers
            case events.Drain():
                self.draining = True
                unbegun = [each.id for each in self._waiting.values() if not each.begun]
                self._stop(unbegun, Outcome.HANDED_BACK, now)
            case events.HandBack():
                self.draining = True
                self._stop([*self._waiting, *self._running], Outcome.HANDED_BACK, now)
            case events.AboutAttempt() if attempt := self._attempt(event.attempt):
                self._give(attempt, _tell(attempt, event, now))

    def _hold(self, start: events.Start, now: float) -> None:
        if self._attempt(start.attempt) or start.attempt in self._unacknowledged:
            return
        solver = self.solvers.get(start.job.problem)
        attempt = Attempt(start, solver or Solver(), self._speed, self._grace_ms, now)
        self._waiting[attempt.id] = attempt
        if self.draining:
            self._give(attempt, [attempt.result(Outcome.HANDED_BACK, now, _DRAINING)])
        elif solver is None:
            result = attempt.result(Outcome.CRASHED, now, "the supervisor has no such problem")
            self._give(attempt, [result])
        else:
            self._give(attempt, attempt.review(now))

    def _follow_order(self, now: float) -> None:
        order, running, waiting = self._order, self._running, self._waiting
        ready = [each.id for each in waiting.values() if not each.reason]
        stopping = {each.id for each in running.values() if each.reason}
        for name in order.to_pause(self._slots - len(running), running, ready, stopping):
            attempt = running[name]
            if attempt.launched and not (attempt.solver.pausable and self._pause_limit):
                self._stop([name], Outcome.DISPLACED, now)
            else:
                waiting[name] = running.pop(name)
                self._give(attempt, [Moved(name, attempt.held(now, True)), *attempt.pause(now)])
        for name in order.sort(ready)[: self._slots - len(running)]:
            attempt = running[name] = waiting.pop(name)
            moved = [Moved(name, attempt.held(now, False))] if attempt.given < now else []
            self._give(attempt, [*moved, *attempt.take_slot(now)])
        if waiting:
            self._stop(self.paused[self._pause_limit :], Outcome.DISPLACED, now)
        for attempt in [each for each in waiting.values() if not each.begun]:
            if now < attempt.given + _LONGEST_WAIT_MS:
                # The rest came later.
                self._give(attempt, attempt.review(now, attempt.given + _LONGEST_WAIT_MS))
                break
            if attempt.id not in order.running:
                result = attempt.result(Outcome.HANDED_BACK, now, "the supervisor has no free slot")
                self._give(attempt, [result])

    def _stop(self, attempts: Iterable[AttemptId], reason: Outcome, now: float) -> None:
        for attempt in filter(None, map(self._attempt, attempts)):
            self._give(attempt, attempt.stop(reason, now, due=now))

    def _give(self, attempt: Attempt, instructions: list[Instruction]) -> None:
        self._instructions += instructions
        if instructions and isinstance(result := instructions[-1], Result):
            self._running.pop(attempt.id, None)
            self._waiting.pop(attempt.id, None)
            self._unacknowledged[attempt.id] = attempt.given, result.run_ms

    def _attempt(self, attempt: AttemptId) -> Attempt | None:
        return self._running.get(attempt) or self._waiting.get(attempt)


def _tell(attempt: Attempt, event: events.AboutAttempt, now: float) -> list[Instruction]:
    match event:
        case events.SolverFound():
            return [*attempt.take(event.found, now), *attempt.review(now)]
        case events.SolverEnded():
            return [attempt.end(event, now)]
        case events.Cancel():
            return attempt.stop(Outcome.CANCELLED, now, due=now)
        case events.Displace():
            return attempt.stop(Outcome.DISPLACED, now, due=now)
        case events.SolverNoted():
            attempt.note(event.noted, now)
        case events.BudgetChanged():
            attempt.change_budget(event.budget, now)
        case events.Launched():
            attempt.launch(now)
        case events.Woken():
            attempt.woken()
    return attempt.review(now)
