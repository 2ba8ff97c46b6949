"""What the leader says of itself: metrics, the log of each task, and GetStatus."""

import logging
from collections import deque
from statistics import fmean

from anysched.v1 import task_pb2
from anysched.v1.scheduler_pb2 import GetStatusResponse, SupervisorStatus
from anysched_scheduler import metrics
from anysched_scheduler.core.demand import Demand
from anysched_scheduler.core.state import State
from anysched_scheduler.core.tasks import PendingTask

log = logging.getLogger(__name__)

_RECENT = 200


class Reporter:
    def __init__(self, state: State, demand: Demand) -> None:
        self._state, self._demand = state, demand
        self.problems: dict[str, metrics.ProblemMetrics] = {}
        """Those for which tasks are accepted."""
        self._latenesses: deque[float] = deque(maxlen=_RECENT)
        self._qualities: deque[float] = deque(maxlen=_RECENT)

    def accept_problem(self, problem: str) -> None:
        if problem not in self.problems:
            self.problems[problem] = metrics.ProblemMetrics(problem)

    def submitted(self, task: task_pb2.Task, tenant: str) -> None:
        self.problems[task.problem].submitted.inc()
        log.info("accepted", extra={"task_id": task.id, "problem": task.problem, "tenant": tenant})

    def started(self, task: PendingTask, now_ms: float) -> None:
        if task.attempt_count == 1:
            waited_ms = now_ms - task.spec.arrival_ms
            self.problems[task.spec.problem].queue_time.observe(waited_ms / 1000)
        if not self._state.quality_available:
            metrics.FALLBACKS.labels("quality").inc()

    def retried(self, task_id: str, cause: str) -> None:
        metrics.RETRIES.labels(cause).inc()
        log.warning("queued again", extra={"task_id": task_id, "cause": cause})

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
        if task.state == task_pb2.TASK_STATE_FAILED:
            series.failed.inc()
            return
        series.succeeded.inc()
        if task.HasField("requested_quality"):
            self._qualities.append(task.requested_quality)
            series.requested_quality.observe(task.requested_quality)
        if task.HasField("estimated_quality"):
            series.estimated_quality.observe(task.estimated_quality)

    def status(self, now_ms: float) -> GetStatusResponse:
        state, fleet = self._state, self._state.fleet.resources()
        demand = self._demand.slots(now_ms, fleet.speeds.mean() if len(fleet.speeds) else 1.0)
        status = GetStatusResponse(
            ready=bool(fleet.runnable),
            control=str(state.settings.control),
            supervisors=[
                SupervisorStatus(
                    name=each.name,
                    slot_count=each.slot_count,
                    busy_slot_count=each.slot_count - len(each.free_slots),
                    speed=each.speed,
                    problems=sorted(each.problems),
                    connected=each.connected,
                    draining=each.draining,
                )
                for each in state.fleet.supervisors.values()
            ],
            problems=sorted(self.problems),
            queued_count=len(state.queues),
            running_count=len(state.tasks) - len(state.queues),
            # Without a supervisor no task is described, yet an autoscaler must start one.
            demand_slots=max(demand, float(bool(state.tasks))),
            recent_count=len(self._latenesses),
        )
        if self._latenesses:
            status.on_time_share = fmean(lateness <= 0 for lateness in self._latenesses)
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
    metrics.OVERDUE.set(overdue_count)
    metrics.DEMAND.set(status.demand_slots)
