"""Runs whose right estimates are plain to see."""

from anysched_common.model.curve import Curve, Profile, RecordedRun


def profile(size=1.0, worst_case_ms=1000.0, problem="p", features=None):
    given = {"size": size, "area": size * 2} if features is None else features
    return Profile(problem, given, worst_case_ms)


def run(name, full_ms=100.0, censored=False, **known):
    """A run whose quality grows in a straight line, to 1 at `full_ms`."""
    instance = profile(**known)
    curve = Curve([0.0, full_ms], [200.0, 100.0], "min", censored, instance.worst_case_ms)
    return RecordedRun(str(name), instance, curve)


def runs(count, prefix="run", **values):
    return [run(f"{prefix}-{number}", **values) for number in range(count)]


def run_of(points, sense="min", worst_case_ms=1000.0, censored=False):
    curve = Curve([time for time, _ in points], [value for _, value in points], sense, censored)
    return RecordedRun("run", profile(worst_case_ms=worst_case_ms), curve)


def waited(name, first_ms, cut_ms=None, **known):
    """A run whose first solution comes at `first_ms`, or never, unless it is cut short before."""
    instance = profile(**known)
    end_ms = instance.worst_case_ms if cut_ms is None else cut_ms
    times = [first_ms] if first_ms is not None and first_ms <= end_ms else []
    curve = Curve(times, [1.0] * len(times), "min", cut_ms is not None, end_ms)
    return RecordedRun(f"waited-{name}", instance, curve)
