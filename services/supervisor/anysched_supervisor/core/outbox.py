"""What is waiting to be told to the scheduler, and when each part may go."""

import math
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from anysched.internal.limits import MIB, STREAM_BATCH_BYTES
from anysched_common.model.budget import AttemptId
from anysched_common.model.slots import Held, Solver
from anysched_supervisor.core.events import Report, Result
from anysched_supervisor.core.notes import Notes
from anysched_supervisor.core.replies import Described, Noted, Printed, Ready

FIRST_REPORT_MS = 3.0
"""An attempt's first news waits this long, in case the result is right behind it."""
_GATHER_DESCRIPTIONS_MS, _GATHER_RESULTS_MS = 20.0, 15.0
_REPORT_INTERVAL_MS = 100.0
_REPORT_BYTES_PER_MS = 4 * MIB / 1e3
_ITEM_BYTES = 64


@dataclass(slots=True)
class Batch:
    moves: list[Held] = field(default_factory=list)
    solvers: Mapping[str, Solver] = field(default_factory=dict)
    notes: list[tuple[AttemptId, Notes]] = field(default_factory=list)
    results: list[Result] = field(default_factory=list)
    descriptions: list[tuple[str, Described]] = field(default_factory=list)
    reports: list[Report] = field(default_factory=list)
    size: int = 0


@dataclass(slots=True)
class _News:
    """The latest about one attempt."""

    report: Report | None = None
    notes: Notes | None = None
    report_sent: bool = True
    notes_sent: bool = True
    solution_known: bool = False
    next_ms: float = -math.inf


class Outbox:
    def __init__(self, well_stocked: Callable[[], bool] = lambda: False) -> None:
        """While every slot has its next task here, no result is needed to fill one."""
        self._well_stocked = well_stocked
        self.solvers: Mapping[str, Solver] = {}
        """Set it when they have been loaded again."""
        self.report_interval_ms = 0.0
        """AttachResponse's report_interval in supervisor.proto."""
        self._moves: dict[AttemptId, Held] = {}
        self._results: dict[AttemptId, Result] = {}
        self._unsent_results: deque[AttemptId] = deque()
        self._descriptions: deque[tuple[str, Described]] = deque()
        self._descriptions_due = math.inf
        self._news: dict[AttemptId, _News] = {}
        self._unsent_news: dict[AttemptId, _News] = {}
        self._sent_at = -math.inf

    def add_move(self, held: Held) -> None:
        self._moves[held.id] = held

    def add_result(self, result: Result) -> None:
        self._moves.pop(result.attempt, None)
        self._unsent_news.pop(result.attempt, None)
        self._results[result.attempt] = result
        self._unsent_results.append(result.attempt)

    def add_report(self, report: Report, now: float) -> None:
        news = self._news_of(report.attempt, now)
        news.report, news.report_sent = report, False
        # A first solution changes the plan, so it does not wait behind what was printed.
        if report.incumbent.feasible and not news.solution_known:
            news.next_ms = min(news.next_ms, now + FIRST_REPORT_MS)

    def add_note(self, attempt: AttemptId, reply: Ready | Noted | Printed, now: float) -> None:
        news = self._news_of(attempt, now)
        news.notes, news.notes_sent = news.notes or Notes(), False
        news.notes.add(reply)

    def add_description(self, task_id: str, described: Described, last: bool, now: float) -> None:
        """Unless it is the `last` that was asked for, it waits a little for the others."""
        self._descriptions.append((task_id, described))
        due = now if last else now + max(_GATHER_DESCRIPTIONS_MS, self.report_interval_ms / 20)
        self._descriptions_due = min(self._descriptions_due, due)

    def acknowledge(self, attempt: AttemptId) -> None:
        if self._results.pop(attempt, None):
            self._news.pop(attempt, None)

    def forget_state(self) -> None:
        """A hello has said it all. Sent after that, a move would turn its attempt's clock back."""
        self._moves, self.solvers = {}, {}

    def restart(self) -> None:
        """A new stream, perhaps to a new scheduler, knows nothing of what the old one carried."""
        self._unsent_results, self.report_interval_ms = deque(self._results), 0.0
        for attempt, news in self._news.items():
            news.report_sent = news.notes_sent = news.solution_known = False
            news.next_ms = -math.inf
            if news.notes is not None:
                news.notes.sent_warnings = news.notes.sent_log_bytes = 0
            if attempt not in self._results:
                self._unsent_news[attempt] = news

    def next_due(self) -> float:
        if self._moves or self._unsent_results or self.solvers:
            return self._sent_at + _GATHER_RESULTS_MS if self._well_stocked() else -math.inf
        due, quiet_until = self._descriptions_due, self._sent_at + self.report_interval_ms
        for news in self._unsent_news.values():
            first = not (news.report_sent or news.solution_known)
            due = min(due, news.next_ms if first else max(news.next_ms, quiet_until))
        return due

    def take(self, now: float) -> Batch | None:
        """Results go first: each frees a slot, and a client is waiting for it."""
        if now < self.next_due():
            return None
        batch = Batch(list(self._moves.values()), self.solvers)
        self._moves, self.solvers, self._sent_at = {}, {}, now
        while self._unsent_results and batch.size < STREAM_BATCH_BYTES:
            if (result := self._results.get(self._unsent_results.popleft())) is not None:
                _add_notes(batch, result.attempt, self._news.get(result.attempt))
                batch.results.append(result)
                batch.size += _ITEM_BYTES + 16 * len(result.curve.times_ms)
                batch.size += len(result.solver_output)
                batch.size += len(result.best.solution) if result.best else 0
        while self._descriptions and batch.size < STREAM_BATCH_BYTES:
            batch.descriptions.append(self._descriptions.popleft())
            batch.size += _ITEM_BYTES * (1 + len(batch.descriptions[-1][1].features))
        if not self._descriptions:
            self._descriptions_due = math.inf
        for attempt, news in list(self._unsent_news.items()):
            if batch.size < STREAM_BATCH_BYTES and news.next_ms <= now:
                del self._unsent_news[attempt]
                before = batch.size
                _add_notes(batch, attempt, news)
                if news.report is not None and not news.report_sent:
                    batch.reports.append(news.report)
                    batch.size += _ITEM_BYTES + len(news.report.incumbent.solution)
                    news.solution_known = news.report.incumbent.feasible
                news.report_sent = True
                pause_ms = (batch.size - before) / _REPORT_BYTES_PER_MS
                news.next_ms = now + max(_REPORT_INTERVAL_MS, pause_ms)
        return batch

    def _news_of(self, attempt: AttemptId, now: float) -> _News:
        if (news := self._news.get(attempt)) is None:
            news = self._news[attempt] = _News(next_ms=now + FIRST_REPORT_MS)
        self._unsent_news[attempt] = news
        return news


def _add_notes(batch: Batch, attempt: AttemptId, news: _News | None) -> None:
    if news is not None and news.notes is not None and not news.notes_sent:
        news.notes_sent = True
        batch.notes.append((attempt, news.notes.take_unsent()))
        batch.size += _ITEM_BYTES + len(batch.notes[-1][1].log.data)
