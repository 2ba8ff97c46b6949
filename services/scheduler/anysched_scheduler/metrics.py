"""The scheduler's Prometheus metrics. `problem` is bounded by what operators configure."""

from prometheus_client import Counter, Gauge, Histogram

_QUALITIES = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99, 0.999, 1)
_WAITS = (0.01, 0.05, 0.25, 1, 2.5, 5, 10, 15, 30, 60, 120, 300, 900, 3600)
_DECISIONS = (0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1)

SUBMITTED = Counter("anysched_tasks_submitted", "Tasks accepted.", ["problem"])
FINISHED = Counter("anysched_tasks_finished", "Tasks in a final state.", ["problem", "state"])
ANSWERS = Counter(
    "anysched_task_answers",
    "Tasks that succeeded or failed, by whether they were on time or late.",
    ["problem", "punctuality"],
)
SOLVED_ON_TIME = Counter(
    "anysched_tasks_solved_on_time", "Tasks that succeeded by their due time.", ["problem"]
)
PAUSES = Counter("anysched_task_pauses", "Times that a task gave its slot to another.", ["problem"])
LATENESS = Histogram(
    "anysched_task_normalized_lateness",
    "(End time - due time) / requested response time.",
    ["problem"],
    buckets=(-1, -0.75, -0.5, -0.25, -0.1, -0.02, 0, 0.02, 0.1, 0.25, 0.5, 1, 2, 5, 20, 100),
)
REQUESTED_QUALITY = Histogram(
    "anysched_task_requested_quality",
    "The last quality requested of each task that succeeded.",
    ["problem"],
    buckets=_QUALITIES,
)
ESTIMATED_QUALITY = Histogram(
    "anysched_task_estimated_quality",
    "The quality that each task that succeeded is estimated to have reached.",
    ["problem"],
    buckets=_QUALITIES,
)
RESPONSE_TIME = Histogram(
    "anysched_task_response_seconds", "From arrival to the answer.", ["problem"], buckets=_WAITS
)
QUEUE_TIME = Histogram(
    "anysched_task_queue_seconds", "From arrival to the first start.", ["problem"], buckets=_WAITS
)
RETRIES = Counter("anysched_task_retries", "Tasks queued again after an attempt.", ["cause"])
QUALITY_CHANGES = Counter("anysched_quality_changes", "New budgets sent for running tasks.")

PENDING = Gauge("anysched_pending_tasks", "Tasks that are queued or running.", ["state"])
PAUSED = Gauge("anysched_paused_tasks", "Running tasks that are paused.")
OVERDUE = Gauge("anysched_overdue_tasks", "Pending tasks that are past their due time.")
SLOTS = Gauge("anysched_slots", "Slots of connected supervisors, busy or free.", ["state"])
SUPERVISORS = Gauge("anysched_supervisors", "Connected supervisors that take tasks.")
DEMAND = Gauge("anysched_demand_slots", "Slots needed to give every task its full quality.")
PROBLEM_DEMAND = Gauge(
    "anysched_problem_demand_slots", "Slots that one problem needs.", ["problem"]
)
LEADER = Gauge("anysched_leader", "1 while this scheduler leads.")

SCHEDULE_TIME = Histogram(
    "anysched_schedule_duration_seconds", "Time to make a schedule.", buckets=_DECISIONS
)
DECISION_TIME = Histogram(
    "anysched_decision_duration_seconds",
    "From the start of a schedule until its plan is applied.",
    buckets=_DECISIONS,
)
FALLBACK_ACTIVE = Gauge(
    "anysched_fallback_active", "1 while the leader works without a service.", ["dependency"]
)
FALLBACKS = Counter(
    "anysched_fallbacks", "Tasks estimated or started without a service.", ["dependency"]
)
STORE_ERRORS = Counter("anysched_store_errors", "Reads and writes that the database failed.")

# A series that first appears at 1 has no rate, so each starts at 0.
for _cause in ("crashed", "lost", "handed_back", "displaced"):
    RETRIES.labels(_cause)
for _service in ("estimator", "quality"):
    FALLBACKS.labels(_service)
    FALLBACK_ACTIVE.labels(_service)


class ProblemMetrics:
    """One problem's series, looked up once."""

    def __init__(self, problem: str) -> None:
        self.submitted = SUBMITTED.labels(problem)
        self.succeeded, self.failed, self.cancelled = (
            FINISHED.labels(problem, state) for state in ("succeeded", "failed", "cancelled")
        )
        self.on_time, self.late = (ANSWERS.labels(problem, each) for each in ("on_time", "late"))
        self.solved_on_time, self.pauses = SOLVED_ON_TIME.labels(problem), PAUSES.labels(problem)
        self.lateness = LATENESS.labels(problem)
        self.requested_quality = REQUESTED_QUALITY.labels(problem)
        self.estimated_quality = ESTIMATED_QUALITY.labels(problem)
        self.response_time = RESPONSE_TIME.labels(problem)
        self.queue_time = QUEUE_TIME.labels(problem)
