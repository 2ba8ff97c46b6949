"""Turns what a solver hands over into what the protocol carries."""

import json
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from anysched.internal.limits import MAX_VIOLATIONS
from anysched.solver.problem import Objective, Sense


class Score(NamedTuple):
    objective: float
    violations: tuple[float, ...] = ()

    @classmethod
    def of(cls, objective: Objective) -> "Score":
        if not isinstance(objective, tuple | list):
            return cls(float(objective))  # type: ignore[arg-type]
        if not 0 < len(objective) <= MAX_VIOLATIONS + 1:
            raise ValueError(f"an objective's tuple must have 1 to {MAX_VIOLATIONS + 1} entries")
        # Libraries that maximise a score count violations downwards.
        return cls(float(objective[-1]), tuple(abs(float(each)) for each in objective[:-1]))

    @property
    def finite(self) -> bool:
        return math.isfinite(self.objective + sum(self.violations))

    @property
    def feasible(self) -> bool:
        return not any(self.violations)

    def rank(self, sense: Sense) -> tuple[tuple[float, ...], float]:
        """Lower is better."""
        broken = () if self.feasible else self.violations
        return broken, -self.objective if sense == "max" else self.objective


def is_solution(value: object) -> bool:
    return callable(value) or isinstance(value, str | bytes | bytearray | memoryview | Mapping)


def as_bytes(solution: object) -> bytes:
    if isinstance(solution, str):
        return solution.encode()
    if isinstance(solution, bytes | bytearray | memoryview):
        return bytes(solution)
    if isinstance(solution, Mapping):
        return json.dumps(solution, default=_plain, allow_nan=False).encode()
    raise TypeError(f"a solution must be bytes, text or a dict, not {type(solution).__name__}")


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):  # NumPy's arrays and numbers.
        return value.tolist()
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, set | frozenset | range):
        return list(value)
    raise TypeError(f"a solution holds a {type(value).__name__}, which JSON cannot")
