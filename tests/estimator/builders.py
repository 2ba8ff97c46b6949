"""Runs whose right estimates are plain to see."""

from dataclasses import replace

import numpy as np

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


def converging(count, floor=100.0, prefix="run", worst_case_ms=4000.0):
    """Runs whose distance from `floor` halves when their time is quadrupled."""
    times = np.geomspace(2, worst_case_ms, 60)
    return [
        RecordedRun(
            f"{prefix}-{number}",
            profile(size, worst_case_ms),
            Curve(times.tolist(), (floor + 1000 * size / times**0.5).tolist(), end_ms=times[-1]),
        )
        for number, size in enumerate(np.linspace(1, 1.5, count).tolist())
    ]


def shifted(run, constant, sense="min"):
    """With the constant added. Maximised, it is also negated."""
    objectives = [
        (each + constant) * (1 if sense == "min" else -1) for each in run.curve.objectives
    ]
    return replace(run, curve=replace(run.curve, objectives=objectives, sense=sense))
