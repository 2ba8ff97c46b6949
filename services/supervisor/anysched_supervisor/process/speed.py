"""This machine's speed, from a short fixed piece of work."""

import time

_REFERENCE_SECONDS = 0.0032
"""The work's time at speed 1: the pace at which the solvers reproduce their shipped curves."""
_ROUNDS = 20


def measure_speed() -> float:
    """The best of several rounds in CPU time, so that a busy start does not count."""
    sample = _sample()
    return float(f"{_REFERENCE_SECONDS / min(_time_work(sample) for _ in range(_ROUNDS)):.2g}")


def _sample() -> list[float]:
    return [float(pow(48271, index, 0x7FFFFFFF)) for index in range(5000)]


def _time_work(sample: list[float]) -> float:
    # Compiled and full of branches, like a solver. Bytecode would measure the Python release.
    began = time.thread_time()
    for _ in range(10):
        sorted(sample)
    return time.thread_time() - began
