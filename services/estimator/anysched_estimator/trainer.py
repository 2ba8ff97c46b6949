"""Follows the database and keeps each problem's model up to date, on a thread of its own.

Every run reaches a model by way of the database, whether this process stored it, or an earlier one,
or another replica.
"""

import logging
import threading
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from anysched.internal.refusals import Refusal
from anysched.v1 import estimator_pb2
from anysched_common.model.curve import RecordedRun
from anysched_common.runtime.database import DatabaseUnreachable
from anysched_common.wire.estimates import decode_run
from anysched_estimator import metrics
from anysched_estimator.learner import Learner
from anysched_estimator.model import Model
from anysched_estimator.observation import Observation, measured, observations_of, outcomes_of
from anysched_estimator.regressors import relative_error
from anysched_estimator.settings import EstimatorSettings, Training
from anysched_estimator.store import RunStore, StoreUnavailable
from anysched_estimator.validation import check_run

log = logging.getLogger(__name__)

_POLL_SECONDS = 0.25
_CPU_SHARE = 0.05
"""Of one core, for each problem. The solvers may be on the same machine."""
_PAGE_RUNS = 250
_PAGES_A_TURN = 20


@dataclass
class _Problem:
    learner: Learner
    starting: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    """Features by run id. An exported run may be in the starting history and in the database."""
    read: int = 0
    """The number of the last stored run that has been read."""
    rests_until: float = 0.0


class Trainer:
    def __init__(
        self, store: RunStore, settings: EstimatorSettings, training: Training, retention: int
    ) -> None:
        self._store = store
        self._settings = settings
        self._learns_online = training != "offline"
        self._retention = retention
        self._problems: dict[str, _Problem] = {}
        self._caught_up = False
        self._store_up = True
        self._stopping = threading.Event()

    def model(self, problem: str) -> Model | None:
        """Any thread may ask, and never waits."""
        found = self._problems.get(problem)
        return found.learner.model if found else None

    def start_from(self, history: Mapping[str, Sequence[RecordedRun]]) -> None:
        for name, runs in history.items():
            learner = Learner(self._settings, self._retention, runs)
            self._problems[name] = _Problem(learner, {run.id: run.profile.features for run in runs})
            self._train(name)

    def run(self) -> None:
        while not self._stopping.wait(_POLL_SECONDS):
            self.poll(time.monotonic())

    def stop(self) -> None:
        self._stopping.set()

    def poll(self, now: float) -> None:
        """The first poll that reaches the database reads all of it; later ones take it easy."""
        try:
            self._store.open()
            for name, last in self._store.last_numbers().items():
                if name not in self._problems:
                    self._problems[name] = _Problem(Learner(self._settings, self._retention))
                self._follow(name, last, now)
        except (DatabaseUnreachable, StoreUnavailable) as error:
            if self._store_up:
                log.warning("estimating without the database", extra={"cause": str(error)})
            self._store_up = False
        else:
            if not self._store_up:
                log.info("the database is back")
            self._store_up = self._caught_up = True
        metrics.STORE_UP.set(self._store_up)

    def _follow(self, name: str, last: int, now: float) -> None:
        problem = self._problems[name]
        # A database restored from a backup hands out some numbers again.
        if last < problem.read or not (self._caught_up or self._learns_online):
            problem.read = last
        if now < problem.rests_until:
            return
        began = time.thread_time()
        try:
            self._read(name, last)
            self._train(name)
        except StoreUnavailable:
            raise
        except Exception:
            metrics.LEARN_FAILURES.inc()
            log.exception("cannot learn; the last model stays", extra={"problem": name})
        if self._caught_up:
            problem.rests_until = now + (time.thread_time() - began) / _CPU_SHARE

    def _read(self, name: str, last: int) -> None:
        problem = self._problems[name]
        pages = 0
        while problem.read < last and not self._stopping.is_set():
            if self._caught_up and (pages := pages + 1) > _PAGES_A_TURN:
                return
            page = self._store.page(name, problem.read, _PAGE_RUNS)
            page = {number: run for number, run in page.items() if number <= last}
            problem.read = max(page) if len(page) == _PAGE_RUNS else last
            runs = map(decode_run, filter(_is_sound, page.values()))
            new = [run for run in runs if problem.starting.get(run.id) != run.profile.features]
            observations = observations_of(new, self._settings)
            if self._caught_up and observations and problem.learner.model:
                _measure_error(problem.learner.model, observations)
            if self._learns_online:
                problem.learner.add(new, observations)

    def _train(self, name: str) -> None:
        learner = self._problems[name].learner
        if learner.waiting and not self._stopping.is_set():
            with metrics.TRAINING_SECONDS.time():
                learner.train()
            log.debug("trained", extra={"problem": name})


def _is_sound(run: estimator_pb2.RecordedRun) -> bool:
    """Another version may have stored what this one refuses. It must not spoil the other runs."""
    try:
        check_run(run)
    except Refusal as refusal:
        metrics.LEARN_FAILURES.inc()
        fields = {"task_id": run.id, "problem": run.profile.problem, "cause": str(refusal)}
        log.warning("cannot learn from a stored run", extra=fields)
        return False
    return True


def _measure_error(model: Model, observations: Sequence[Observation]) -> None:
    if model.progress is None:
        return
    estimated = model.progress.predict([each.profile for each in observations])[0][:, -1]
    times_ms, _ = measured(outcomes_of(observations), model.progress.distrust)
    errors = metrics.ERROR.labels(observations[0].profile.problem)
    for error in relative_error(estimated, times_ms[:, -1]).tolist():
        errors.observe(error)
