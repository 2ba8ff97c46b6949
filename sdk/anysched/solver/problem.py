"""What a problem receives, returns and raises."""

import contextlib
import math
import os
import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from anysched.internal.limits import MAX_WARNINGS

Solution = bytes | str | Mapping[Any, Any] | Callable[[], bytes | str | Mapping[Any, Any]]
Objective = float | Sequence[float]
"""A number, or a tuple of counts of violations, the gravest first, and then the number."""
Sense = Literal["min", "max"]

MESSAGE_LENGTH = 1000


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
        on_report: Callable[[Any, Solution], None] | None = None,
        time_limit: float | None = None,
        threads: int = 1,
        directory: str | Path | None = None,
        paused_file: str | None = None,
        on_note: Callable[[str, float | str], None] | None = None,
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
        self.time_limit = time_limit
        """The seconds that a one-shot solver has. None for any other."""
        self.threads = threads
        """How many threads or processes the slot has room for."""
        self.bound: float | None = None
        """The best that `report_bound` was given."""
        self.warnings: list[str] = []
        """What `warn` has passed on."""
        self._scale: float | None = None
        self._directory = directory
        self._own_directory: Any = None
        self._paused_file, self._paused_time = paused_file, 0.0
        self._on_report = on_report
        self._on_note = on_note or (lambda key, value: None)
        self._stop = threading.Event()
        self._cooperates = False

    @property
    def directory(self) -> Path:
        """A temporary directory, which is removed after the run."""
        if self._directory is None:
            import tempfile

            self._own_directory = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
            self._directory = self._own_directory.name
        return Path(self._directory)

    @property
    def paused_time(self) -> float:
        """The seconds for which this run has been frozen, which the system's clocks include."""
        if self._paused_file is not None and os.access(self._paused_file, os.F_OK):
            with contextlib.suppress(OSError, ValueError), open(self._paused_file, "rb") as file:
                self._paused_time = float(file.read()) / 1e3
        return self._paused_time

    @property
    def scale(self) -> float | None:
        """Set it to the size against which gains count, where that is not the objective's own."""
        return self._scale

    @scale.setter
    def scale(self, value: float | None) -> None:
        changed, self._scale = value != self._scale, value
        if changed and value is not None and 0 < value < math.inf:
            self._on_note("scale", float(value))

    def should_stop(self) -> bool:
        """Whether the budget is over. A solver that never asks is interrupted instead."""
        self._cooperates = True
        return self._stop.is_set()

    def wait(self, seconds: float) -> bool:
        """Sleep, but no longer than the budget. Returns `should_stop()`."""
        self._cooperates = True
        return self._stop.wait(max(seconds, 0.0))

    def report(self, objective: Objective, solution: Solution) -> None:
        """Hand over a solution from a library's callback, where yielding is impossible."""
        if self._on_report is not None:
            self._on_report(objective, solution)

    def report_bound(self, value: float) -> None:
        """Say that no solution can be better than this. A weaker or infinite bound is ignored."""
        value, sign = float(value), -1 if self.sense == "max" else 1
        if math.isfinite(value) and (self.bound is None or sign * value > sign * self.bound):
            self.bound = value
            self._on_note("bound", value)

    def warn(self, text: str) -> None:
        """Add a line to the task's warnings. A repeat is ignored, as is all after the first 32."""
        line = " ".join(str(text).split())[:MESSAGE_LENGTH]
        if line and line not in self.warnings and len(self.warnings) < MAX_WARNINGS:
            self.warnings.append(line)
            self._on_note("warning", line)

    def stop(self) -> None:
        """End the budget. Safe from any thread."""
        self._stop.set()
