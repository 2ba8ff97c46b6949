"""Made-up solvers whose curves have the shapes that could mislead a controller.

An instance has a size and a hardness, which are features, and luck, which is not.
"""

import math
import random
from collections.abc import Callable, Mapping

from anysched.solver.problem import Sense
from anysched_common.model.curve import Curve, Profile, RecordedRun

Steps = list[tuple[float, float]]
"""A share of the worst-case time, and the objective's excess over the optimum by then."""


def _log_uniform(rng: random.Random, low: float, high: float) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def _descent(
    rng: random.Random, first: float, last: float, count: int, excess: float, power: float
) -> Steps:
    shares = sorted([first, *(_log_uniform(rng, first, last) for _ in range(count - 1))])
    return [(share, excess * (share / first) ** -power) for share in shares]


def _staircase(rng: random.Random, hardness: float) -> Steps:
    return _descent(rng, 1e-3, 1, rng.randint(3, 8), 0.05 + 0.3 * hardness, rng.uniform(0.2, 0.6))


def _plateau(rng: random.Random, hardness: float) -> Steps:
    breakthrough = min((0.05 + 0.4 * hardness) * rng.lognormvariate(0, 0.3), 0.9)
    before = [(share, 0.2 + excess) for share, excess in _descent(rng, 1e-4, 3e-3, 10, 0.5, 1)]
    return before + _descent(rng, breakthrough, 1, 10, 0.05, 1)


def _late_first(rng: random.Random, hardness: float) -> Steps:
    first = min((0.01 + 0.05 * hardness) * rng.lognormvariate(0, 0.6), 0.5)
    return _descent(rng, first, 1, 20, rng.uniform(0.1, 0.5), 0.7)


def _early_optimum(rng: random.Random, hardness: float) -> Steps:
    last = min(0.005 * 200**hardness * rng.lognormvariate(0, 1.2), 1)
    return _descent(rng, last / 300, last, rng.randint(3, 12), rng.uniform(0.2, 1), 0.5)


def _smooth(rng: random.Random, hardness: float) -> Steps:
    return _descent(rng, 1e-4, 1, 60, 0.1 * 30**hardness * rng.lognormvariate(0, 0.3), 0.4)


SHAPES: Mapping[str, Callable[[random.Random, float], Steps]] = {
    "staircase": _staircase,
    "plateau": _plateau,
    "late-first": _late_first,
    "early-optimum": _early_optimum,
    "maximising": _smooth,
    "useless-features": _smooth,
}


def shaped_runs(shape: str, count: int, seed: int) -> list[RecordedRun]:
    rng = random.Random(f"{shape} {seed}")
    return [_run(shape, f"{shape}-{seed}-{index}", rng) for index in range(count)]


def _run(shape: str, name: str, rng: random.Random) -> RecordedRun:
    size, hardness = _log_uniform(rng, 10, 300), rng.random()
    worst_case_ms = 500 * size
    shares, excesses = zip(*SHAPES[shape](rng, hardness), strict=True)
    features = {"size": size, "hardness": hardness, "noise": rng.random()}
    if shape == "useless-features":
        features = {key: rng.random() for key in features}
    sense: Sense = "max" if shape == "maximising" else "min"
    objectives = [size * (1 + excess) ** (-1 if sense == "max" else 1) for excess in excesses]
    end_share = min(shares[-1] * rng.uniform(1, 3), 1) if shape == "early-optimum" else 1
    times_ms = [share * worst_case_ms for share in shares]
    curve = Curve(times_ms, objectives, sense, end_ms=end_share * worst_case_ms)
    return RecordedRun(name, Profile(shape, features, worst_case_ms), curve)
