"""What the leader says of itself: metrics, the log of each task, and GetStatus."""

import logging
from collections import deque
from statistics import fmean

from anysched.v1 import task_pb2
from anysched.v1.scheduler_pb2 import GetStatusResponse, SupervisorStatus
from anysched_common.runtime.access import Caller
from anysched_common.wire.attempts import to_duration
from anysched_scheduler import metrics
from anysched_scheduler.core.instructions import Change
from anysched_scheduler.core.view import Phase, View

log = logging.getLogger(__name__)

_RECENT = 200


class Reporter:
    def __init__(self, view: View) -> None:
        self._view = view
        self.problems: dict[str, metrics.ProblemMetrics] = {}
        """Those for which tasks are accepted."""
        self._latenesses: deque[float] = deque(maxlen=_RECENT)
        self._solved: deque[bool] = deque(maxlen=_RECENT)
        self._qualities: deque[float] = deque(maxlen=_RECENT)

    def accept_problem(self, problem: str) -> None:
        if problem not in self.problems:
            self.problems[problem] = metrics.ProblemMetrics(problem)

    def submitted(self, task: task_pb2.Task, tenant: str) -> None:
        self.problems[task.problem].submitted.inc()
        log.info("accepted", extra={"task_id": task.id, "problem": task.problem, "tenant": tenant})

    def changed(self, task_id: str, cause: Change, now_ms: float) -> None:
        task = self._view.task(task_id, now_ms)
        series = self.problems[task.spec.problem]
        if cause == "started":
            if task.attempt_count == 1:
                series.queue_time.observe((now_ms - task.spec.arrival_ms) / 1000)
            if not self._view.quality_available:
                metrics.FALLBACKS.labels("quality").inc()
        elif cause == "paused":
            series.pauses.inc()
        elif cause != "adopted":
            metrics.RETRIES.labels(cause).inc()
            level = logging.INFO if cause == "displaced" else logging.WARNING
            log.log(level, "queued again", extra={"task_id": task_id, "cause": cause})

    def finished(self, task: task_pb2.Task, response_ms: float) -> None:
        log.info("ended", extra={"task_id": task.id, "outcome": task.status_message})
        series = self.problems[task.problem]
        if task.state == task_pb2.TASK_STATE_CANCELLED:
            series.cancelled.inc()
            return
        lateness = task.normalized_lateness
        self._latenesses.append(lateness)
        series.lateness.observe(lateness)
        series.response_time.observe((1 + lateness) * response_ms / 1000)
        (series.on_time if lateness <= 0 else series.late).inc()
        self._solved.append(lateness <= 0 and task.state == task_pb2.TASK_STATE_SUCCEEDED)
        series.solved_on_time.inc(self._solved[-1])
        if task.state == task_pb2.TASK_STATE_FAILED:
            series.failed.inc()
            return
        series.succeeded.inc()
        if task.HasField("requested_quality"):
            self._qualities.append(task.requested_quality)
            series.requested_quality.observe(task.requested_quality)
        if task.HasField("estimated_quality"):
            series.estimated_quality.observe(task.estimated_quality)

    def status(self, now_ms: float, caller: Caller) -> GetStatusResponse:
        view = self._view
        supervisors, demand = view.supervisors(), view.demand_slots(now_ms)
        pending = sum(map(view.count, (Phase.QUEUED, Phase.HELD, Phase.RUNNING)))
        queued = view.not_begun_count()
        status = GetStatusResponse(
            ready=bool(view.runnable),
            control=str(view.settings.control),
            supervisors=[SupervisorStatus(**each._asdict()) for each in supervisors],
            problems=sorted(self.problems),
            queued_count=queued,
            running_count=pending - queued,
            paused_count=sum(each.paused_count for each in supervisors),
            demand_slots=sum(demand.values()),
            problem_demand_slots=demand,
            recent_count=len(self._latenesses),
        )
        for name, share, busy, slot_ms in view.tenants(now_ms):
            if caller.internal or name == caller.tenant:
                used = to_duration(slot_ms)
                status.tenants.add(name=name, share=share, busy_slot_count=busy, slot_time=used)
        if self._latenesses:
            status.on_time_share = fmean(lateness <= 0 for lateness in self._latenesses)
            status.solved_on_time_share = fmean(self._solved)
            status.mean_normalized_lateness = fmean(self._latenesses)
        if self._qualities:
            status.mean_requested_quality = fmean(self._qualities)
        return status


def set_gauges(status: GetStatusResponse, overdue_count: int = 0) -> None:
    """A standby passes an empty status, so that sums over schedulers are the leader's values."""
    connected = [each for each in status.supervisors if each.connected]
    busy = sum(each.busy_slot_count for each in connected)
    metrics.SLOTS.labels("busy").set(busy)
    metrics.SLOTS.labels("free").set(sum(each.slot_count for each in connected) - busy)
    metrics.SUPERVISORS.set(sum(not each.draining for each in connected))
    metrics.PENDING.labels("queued").set(status.queued_count)
    metrics.PENDING.labels("running").set(status.running_count)
    metrics.PAUSED.set(status.paused_count)
    metrics.OVERDUE.set(overdue_count)
    metrics.DEMAND.set(status.demand_slots)
    if not status.problems:
        metrics.PROBLEM_DEMAND.clear()
    for problem in status.problems:
        metrics.PROBLEM_DEMAND.labels(problem).set(status.problem_demand_slots.get(problem, 0.0))
