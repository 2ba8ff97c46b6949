"""What a problem receives, returns and raises."""

import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal

Solution = bytes | str | Callable[[], bytes | str]
Sense = Literal["min", "max"]


class InvalidInstance(ValueError):
    """The instance, warm start or a parameter is malformed. The message reaches the client."""


class Infeasible(Exception):
    """The solver proved that the instance has no solution."""


class Unbounded(Exception):
    """The solver proved that the objective has no bound."""


@dataclass(frozen=True, kw_only=True)
class Description:
    """What the estimator may know of an instance before it is solved."""

    features: Mapping[str, float] = field(default_factory=dict)
    worst_case_time: float | None = None
    """Seconds at speed 1 after which further gains are insignificant."""


class Run:
    """One attempt at an instance: its options, and the line on which it is told to stop."""

    def __init__(
        self,
        *,
        seed: int = 0,
        parameters: Mapping[str, str] | None = None,
        warm_start: bytes | None = None,
        resume: bytes | None = None,
        speed: float = 1.0,
        sense: Sense = "min",
        on_report: Callable[[float, Solution], None] | None = None,
    ) -> None:
        self.seed = seed
        self.parameters: Mapping[str, str] = parameters or {}
        self.warm_start = warm_start
        """The solution that the client asked to begin from."""
        self.initial = resume if resume is not None else warm_start
        """Where to begin: the last incumbent of an interrupted attempt, else the warm start."""
        self.speed = speed
        self.sense = sense
        """Set it before the first solution where the instance decides the sense."""
        self.optimal = False
        """Set it before returning once the last solution is proved optimal."""
        self._on_report = on_report
        self._stop = threading.Event()
        self._cooperates = False

    def should_stop(self) -> bool:
        """Whether the budget is over. A solver that never asks is interrupted instead."""
        self._cooperates = True
        return self._stop.is_set()

    def wait(self, seconds: float) -> bool:
        """Sleep, but no longer than the budget. Returns `should_stop()`."""
        self._cooperates = True
        return self._stop.wait(max(seconds, 0.0))

    def report(self, objective: float, solution: Solution) -> None:
        """Hand over a solution from a library's callback, where yielding is impossible."""
        if self._on_report is not None:
            self._on_report(objective, solution)

    def stop(self) -> None:
        """End the budget. Safe from any thread."""
        self._stop.set()
