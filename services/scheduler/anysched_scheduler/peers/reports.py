"""What a supervisor says, checked, as events for the core and as notes on tasks."""

import math

from anysched.internal import limits
from anysched.internal.refusals import Reason, Refusal
from anysched.v1 import supervisor_pb2
from anysched_common.model.budget import AttemptId, Incumbent
from anysched_common.model.log import Log
from anysched_common.model.slots import Solver
from anysched_common.wire import attempts as wire
from anysched_scheduler.core import events
from anysched_scheduler.driver import Driver
from anysched_scheduler.records.accepted import Accepted
from anysched_scheduler.records.directory import Directory

_SLOWEST_BYTES_A_MS = 1000
_MESSAGE_LENGTH = 1000
_OUTPUT_LENGTH = 8192


def attached(hello: supervisor_pb2.Hello) -> events.SupervisorAttached:
    stated = wire.decode_solvers(hello.solvers)
    valid = {
        "an id": 0 < len(hello.id) <= limits.MAX_NAME_LENGTH,
        f"from 1 to {limits.MAX_SLOTS} slots": 0 < hello.slot_count <= limits.MAX_SLOTS,
        "a speed from 0.001 to 1000": 1e-3 <= hello.speed <= 1e3,
        "problems named with letters, digits, '.', '_' and '-'": all(
            map(limits.PROBLEM_NAME.fullmatch, [*hello.problems, *stated])
        ),
    }
    for what, holds in valid.items():
        if not holds:
            raise Refusal(Reason.INVALID_FIELD, f"the stream must begin with a Hello with {what}")
    return events.SupervisorAttached(
        hello.id,
        (hello.name or hello.id)[: limits.MAX_NAME_LENGTH],
        hello.slot_count,
        hello.speed,
        stated or dict.fromkeys(hello.problems, Solver()),
        [wire.decode_held(each) for each in hello.attempts],
        hello.follows_orders,
        hello.pause_limit,
    )


class Reports:
    def __init__(self, driver: Driver, directory: Directory) -> None:
        self._driver, self._directory = driver, directory

    def receive(self, supervisor: str, message: supervisor_pb2.AttachRequest) -> list[AttemptId]:
        """Returns the attempts that have ended."""
        send = self._driver.send
        silence_ms = min(message.next_message_bytes, limits.MAX_MESSAGE_BYTES) / _SLOWEST_BYTES_A_MS
        solvers = wire.decode_solvers(message.solvers) if message.solvers else None
        send(events.SupervisorHeard(supervisor, message.draining, silence_ms, solvers))
        for notes in message.notes:
            self._note(supervisor, notes)
        # A result frees the slot that another attempt of this message has taken.
        ended = [self._end(supervisor, result) for result in message.results]
        for held in message.attempts:
            send(events.AttemptReported(supervisor, wire.decode_held(held)))
        for reported in message.incumbents:
            attempt, incumbent = wire.decode_attempt(reported.id), _finite(reported)
            if incumbent and (accepted := self._current(supervisor, attempt)):
                if incumbent.feasible:
                    accepted.add_point(self._work_ms(attempt), incumbent.objective)
                    assert accepted.curve is not None
                    accepted.curve.sense = reported.sense
                send(events.IncumbentReported(supervisor, attempt, incumbent))
        return ended

    def _note(self, supervisor: str, notes: supervisor_pb2.AttemptNotes) -> None:
        attempt = wire.decode_attempt(notes.id)
        if (accepted := self._current(supervisor, attempt)) is None:
            return
        if notes.warnings or notes.version:
            warnings = (each[:_MESSAGE_LENGTH] for each in notes.warnings)
            accepted.add_notes(warnings, notes.version[: limits.MAX_NAME_LENGTH])
        accepted.add_log(attempt.number, Log(notes.log, notes.log_end))
        if notes.log or notes.warnings or notes.version:
            self._directory.noted[accepted.id] = accepted
        repeated = accepted.curve is not None and accepted.curve.bounds[-1:] == [notes.bound]
        if notes.HasField("bound") and math.isfinite(notes.bound + notes.scale) and not repeated:
            accepted.add_point(self._work_ms(attempt), notes.bound, is_bound=True)
            self._driver.send(events.BoundReported(supervisor, attempt, notes.bound, notes.scale))
        accepted.notify()

    def _end(self, supervisor: str, result: supervisor_pb2.AttemptResult) -> AttemptId:
        attempt = wire.decode_attempt(result.id)
        if result.HasField("curve") and (accepted := self._current(supervisor, attempt)):
            accepted.curve = type(result.curve).FromString(result.curve.SerializeToString())
        self._driver.send(
            events.AttemptEnded(
                supervisor,
                attempt,
                wire.decode_outcome(result.outcome),
                _finite(result.best) if result.HasField("best") else None,
                wire.to_ms(result.run_time),
                wire.to_ms(result.stop_latency) if result.HasField("stop_latency") else None,
                result.message[:_MESSAGE_LENGTH],
                result.solver_output[-_OUTPUT_LENGTH:],
            )
        )
        return attempt

    def _current(self, supervisor: str, attempt: AttemptId) -> Accepted | None:
        """Its task, unless the attempt has been superseded."""
        wanted = self._driver.view.wants(supervisor, attempt)
        return self._directory.pending[attempt.task_id] if wanted else None

    def _work_ms(self, attempt: AttemptId) -> float:
        return self._driver.view.work_ms(attempt.task_id, self._driver.now_ms())


def _finite(message: supervisor_pb2.Incumbent) -> Incumbent | None:
    finite = all(map(math.isfinite, (message.objective, *message.violations)))
    return wire.decode_incumbent(message) if finite else None
