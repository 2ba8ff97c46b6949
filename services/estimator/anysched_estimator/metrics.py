"""What the estimator tells Prometheus."""

from prometheus_client import Counter, Gauge, Histogram

_OBSERVATIONS = Counter(
    "anysched_estimator_observations",
    "Runs stored. A run without a solution counts as censored.",
    ["kind"],
)
FULL_LENGTH_OBSERVATIONS = _OBSERVATIONS.labels("whole")
CENSORED_OBSERVATIONS = _OBSERVATIONS.labels("censored")

_FAILURES = Counter(
    "anysched_estimator_failures",
    "Calls whose runs were not stored, and failures to learn.",
    ["kind"],
)
STORE_FAILURES = _FAILURES.labels("store")
LEARN_FAILURES = _FAILURES.labels("learn")

_ESTIMATES = Counter("anysched_estimator_estimates", "Tasks estimated.", ["kind"])
LEARNT_ESTIMATES = _ESTIMATES.labels("learnt")
WORST_CASE_ESTIMATES = _ESTIMATES.labels("worst_case")

TRAINING_SECONDS = Histogram(
    "anysched_estimator_training_duration_seconds",
    "Time taken to train one problem's model.",
    buckets=(0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30),
)
ERROR = Histogram(
    "anysched_estimator_error_ratio",
    "Relative error of the estimated time for quality 1, on full-length runs before learning.",
    ["problem"],
    buckets=(0.05, 0.1, 0.15, 0.25, 0.5, 0.75, 1, 2, 5, 10, 100),
)
STORE_UP = Gauge("anysched_estimator_store_up", "1 if the database answered its last poll, else 0.")
