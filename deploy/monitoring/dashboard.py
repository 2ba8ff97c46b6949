"""The dashboard's panels, top to bottom. generate.py writes them as grafana/anysched.json."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Panel:
    title: str
    description: str
    unit: str
    queries: dict[str, str]
    """By legend."""
    stat: bool = False
    """One figure, rather than a graph."""
    colours: tuple[str | float, ...] = ("text",)
    """A stat's colours from low to high, with the thresholds between them."""


def series(name: str, where: str = "") -> str:
    return f'anysched_{name}{{namespace="$namespace"{where and ", " + where}}}'


def total(name: str, by: str = "", where: str = "") -> str:
    return f"sum{by and f' by ({by}) '}({series(name, where)})"


def rate(name: str, by: str = "", where: str = "", over: str = "$__rate_interval") -> str:
    return f"sum{by and f' by ({by}) '}(rate({series(name, where)}[{over}]))"


def share(name: str, where: str, by: str = "", over: str = "$__rate_interval") -> str:
    return f"{rate(name, by, where, over)} / {rate(name, by, '', over)}"


def mean(name: str, by: str = "", over: str = "$__rate_interval") -> str:
    return f"{rate(f'{name}_sum', by, '', over)} / {rate(f'{name}_count', by, '', over)}"


def quantile(level: float, name: str, by: str = "", over: str = "$__rate_interval") -> str:
    buckets = rate(f"{name}_bucket", f"{by}, le" if by else "le", over=over)
    return f"histogram_quantile({level}, {buckets})"


def spread(name: str, prefix: str = "") -> dict[str, str]:
    return {f"{prefix}median": quantile(0.5, name), f"{prefix}p99": quantile(0.99, name)}


def solved_on_time(by: str = "", over: str = "$__rate_interval") -> str:
    solved = rate("tasks_solved_on_time_total", by, over=over)
    return f"{solved} / {rate('task_answers_total', by, over=over)}"


_ON_TIME = 'punctuality="on_time"'
# Whole runs are rare under load, so the estimator's error needs a longer window.
_ERROR_WINDOW = "30m"

ROWS = {
    "Are we on time?": [
        Panel(
            "On time",
            "The share of answers given by their due time, over the time range.",
            "percentunit",
            {"on time": share("task_answers_total", _ON_TIME, over="$__range")},
            stat=True,
            colours=("red", 0.95, "orange", 0.99, "green"),
        ),
        Panel(
            "Solved on time",
            "The share of answers that had a solution by their due time, over the time range.",
            "percentunit",
            {"solved on time": solved_on_time(over="$__range")},
            stat=True,
            colours=("red", 0.9, "orange", 0.99, "green"),
        ),
        Panel(
            "Overdue now",
            "Pending tasks that are past their due time.",
            "short",
            {"overdue": total("overdue_tasks")},
            stat=True,
            colours=("green", 1, "red"),
        ),
        Panel(
            "Leaders",
            "Exactly one scheduler should lead.",
            "short",
            {"leaders": total("leader")},
            stat=True,
            colours=("red", 1, "green", 2, "orange"),
        ),
        Panel(
            "Share on time",
            "Of the tasks that succeeded or failed.",
            "percentunit",
            {"{{problem}}": share("task_answers_total", _ON_TIME, "problem")},
        ),
        Panel(
            "Share solved on time",
            "A failure can be on time, but is not solved.",
            "percentunit",
            {"{{problem}}": solved_on_time("problem")},
        ),
        Panel(
            "Normalized lateness",
            "(End time - due time) / requested response time. Above 0 is late.",
            "none",
            spread("task_normalized_lateness"),
        ),
        Panel(
            "Response and queue time",
            "From arrival to the answer, and to the first start.",
            "s",
            spread("task_response_seconds", "response ") | spread("task_queue_seconds", "queue "),
        ),
    ],
    "What quality are we giving up?": [
        Panel(
            "Quality given up",
            "1 - the mean estimated quality, over the time range.",
            "percentunit",
            {"given up": f"1 - {mean('task_estimated_quality', over='$__range')}"},
            stat=True,
            colours=("green", 0.1, "orange", 0.3, "red"),
        ),
        Panel(
            "At full quality",
            "The share of tasks with an estimated quality over 0.99, over the time range.",
            "percentunit",
            {
                "at full quality": "1 - {} / {}".format(
                    rate("task_estimated_quality_bucket", where='le="0.99"', over="$__range"),
                    rate("task_estimated_quality_count", over="$__range"),
                )
            },
            stat=True,
        ),
        Panel(
            "Mean quality",
            "What quality control asked for, and what the estimator thinks was reached.",
            "percentunit",
            {
                "requested": mean("task_requested_quality"),
                "estimated": mean("task_estimated_quality"),
            },
        ),
        Panel(
            "Estimated quality by problem",
            "The mean. Each problem's quality runs from its first solution (0) to its best (1).",
            "percentunit",
            {"{{problem}}": mean("task_estimated_quality", "problem")},
        ),
        Panel(
            "The worst-served tenth",
            "Nine tasks in ten reach at least this estimated quality.",
            "percentunit",
            {"{{problem}}": quantile(0.1, "task_estimated_quality", "problem")},
        ),
    ],
    "Do we need machines?": [
        Panel(
            "Slots missing",
            "How many more slots would give every task its full quality now.",
            "short",
            {"missing": f"clamp_min(ceil({total('demand_slots')} - {total('slots')}), 0)"},
            stat=True,
            colours=("green", 1, "orange"),
        ),
        Panel(
            "Supervisors",
            "Those that are connected and take tasks.",
            "short",
            {"supervisors": total("supervisors")},
            stat=True,
            colours=("red", 1, "green"),
        ),
        Panel(
            "Demand and slots",
            "Demand is the slots needed for full quality. Busy slots alone do not show overload.",
            "short",
            {
                "demand": total("demand_slots"),
                "slots": total("slots"),
                "busy": total("slots", where='state="busy"'),
            },
        ),
        Panel(
            "Pending tasks",
            "The queue stays short even under overload. Paused tasks also count as running.",
            "short",
            {"{{state}}": total("pending_tasks", "state"), "paused": total("paused_tasks")},
        ),
        Panel(
            "Demand by problem",
            "The slots that each problem needs for full quality.",
            "short",
            {"{{problem}}": total("problem_demand_slots", "problem")},
        ),
        Panel(
            "Pauses",
            "Tasks that gave up a slot. One that is displaced also loses its process.",
            "ops",
            {
                "paused": rate("task_pauses_total"),
                "displaced": rate("task_retries_total", where='cause="displaced"'),
            },
        ),
        Panel(
            "Solvers' memory",
            "On the fullest supervisor, with paused tasks. Near its limit they are displaced.",
            "bytes",
            {"fullest": f"max({series('supervisor_memory_bytes')})"},
        ),
        Panel(
            "Tasks a second",
            "Submitted, and ended in each state.",
            "ops",
            {
                "submitted": rate("tasks_submitted_total"),
                "{{state}}": rate("tasks_finished_total", "state"),
            },
        ),
    ],
    "Is the estimator right?": [
        Panel(
            "Estimation error",
            "Of the time for quality 1, relative to the measured time, over 30 minutes. "
            "Only whole runs can be measured, and overload leaves few.",
            "percentunit",
            {
                f"{{{{problem}}}} {name}": quantile(
                    level, "estimator_error_ratio", "problem", _ERROR_WINDOW
                )
                for name, level in (("median", 0.5), ("p90", 0.9))
            },
        ),
        Panel(
            "Estimates",
            "Learnt, or the worst-case curve.",
            "ops",
            {"{{kind}}": rate("estimator_estimates_total", "kind")},
        ),
        Panel(
            "Runs observed",
            "A censored run was cut short, and teaches the estimator less.",
            "ops",
            {"{{kind}}": rate("estimator_observations_total", "kind")},
        ),
    ],
    "Is anything else wrong?": [
        Panel(
            "Fallbacks",
            "Tasks that were estimated or started without a service.",
            "ops",
            {"{{dependency}}": rate("fallbacks_total", "dependency")},
        ),
        Panel(
            "Retries and killed solvers",
            "Tasks queued again, and solver processes that a supervisor had to kill.",
            "ops",
            {
                "retried: {{cause}}": rate("task_retries_total", "cause"),
                "killed: {{cause}}": rate("supervisor_solver_kills_total", "cause"),
            },
        ),
        Panel(
            "Stop latency",
            "From when an attempt should have stopped to its result, at the 99th percentile.",
            "s",
            {"{{problem}}": quantile(0.99, "supervisor_stop_latency_seconds", "problem")},
        ),
        Panel(
            "Decision time",
            "From the start of a schedule until its plan is applied.",
            "s",
            spread("decision_duration_seconds"),
        ),
        Panel(
            "RPCs and store errors",
            "Calls that ended on any service, by status, and failed reads and writes.",
            "ops",
            {"{{code}}": rate("rpcs_total", "code"), "store errors": rate("store_errors_total")},
        ),
        Panel(
            "RPC time",
            "Of calls that are not streams, at the 99th percentile.",
            "s",
            {"{{method}}": quantile(0.99, "rpc_duration_seconds", "method")},
        ),
    ],
}
