"""The supervisor's metrics. Where several supervisors share a process, the counts are sums."""

from prometheus_client import Counter, Gauge, Histogram

SLOTS = Gauge("anysched_supervisor_slots", "Slots whose solvers have been warmed.")
BUSY_SLOTS = Gauge("anysched_supervisor_busy_slots", "Slots that are running an attempt.")
SPEED = Gauge("anysched_supervisor_speed", "The speed of each slot.")
MEMORY = Gauge("anysched_supervisor_memory_bytes", "What its solver processes use together.")
CONNECTED = Gauge("anysched_supervisor_connected", "1 while attached to a scheduler.")
ATTEMPTS = Counter(
    "anysched_supervisor_attempts", "Attempts that have ended, by outcome.", ["outcome"]
)
STOP_LATENCY = Histogram(
    "anysched_supervisor_stop_latency_seconds",
    "From the moment at which an attempt should have stopped to its result.",
    ["problem"],
    buckets=(0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10),
)
KILLS = Counter(
    "anysched_supervisor_solver_kills", "Solver processes killed, by cause.", ["problem", "cause"]
)
RESTARTS = Counter(
    "anysched_supervisor_solver_restarts", "Solver processes started again.", ["problem"]
)
_KILL_CAUSES = ("stop", "memory", "protocol", "children", "describe", "start")


def declare(problem: str) -> None:
    """A series that starts at zero lets rate() see its first event."""
    STOP_LATENCY.labels(problem)
    RESTARTS.labels(problem)
    for cause in _KILL_CAUSES:
        KILLS.labels(problem, cause)
