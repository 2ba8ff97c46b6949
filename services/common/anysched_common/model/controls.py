"""The controllers by name, with what the scheduler must know of each."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, auto

from anysched.errors import AnyschedError


class Policy(Enum):
    """How tasks get onto resources."""

    EDD_MCT = auto()
    """The paper's Algorithm 1. A task may wait for a faster resource, and may end late."""
    EARLIEST_DUE = auto()
    """Earliest due first onto the fastest free resource; no task runs past its due time."""
    FIRST_COME = auto()
    """In order of arrival onto the fastest free resource."""


@dataclass(frozen=True)
class Traits:
    policy: Policy
    defaults: Mapping[str, float] = field(default_factory=dict)
    """Every setting that the controller reads. Each lies between 0 and 1."""
    explores: bool = False
    """It stops at the estimate for quality 1, so spare capacity must buy whole curves."""
    reads_gaps: bool = False
    fills_time: bool = False
    """Its plans share out all the time up to the due times, so tasks start by when they must."""


_PAPER = {"min_quality": 0.2}

CONTROLS: Mapping[str, Traits] = {
    "marginal": Traits(Policy.EARLIEST_DUE, reads_gaps=True, fills_time=True),
    "bisection": Traits(Policy.EDD_MCT, _PAPER, explores=True),
    "individual": Traits(Policy.EDD_MCT, _PAPER, explores=True),
    "individual-piecewise": Traits(Policy.EDD_MCT, _PAPER, explores=True),
    "max": Traits(Policy.EDD_MCT),
    "min": Traits(Policy.EDD_MCT, _PAPER),
    "random": Traits(Policy.EDD_MCT, _PAPER),
    "naive": Traits(Policy.EDD_MCT, _PAPER, explores=True),
    "fixed": Traits(Policy.FIRST_COME, {"share": 0.1}),
    "until-due": Traits(Policy.EARLIEST_DUE),
    # The supervisor applies this rule: `window` is a share of the task's worst-case time.
    "diminishing": Traits(Policy.FIRST_COME, {"window": 0.02, "ratio": 0.001}),
}
DEFAULT_CONTROL = "marginal"


@dataclass(frozen=True)
class Control:
    """A controller and its settings. On the command line: `fixed` or `fixed:share=0.05`."""

    name: str = DEFAULT_CONTROL
    settings: Mapping[str, float] = field(default_factory=dict)
    seed: int = 0

    def __post_init__(self) -> None:
        if self.name not in CONTROLS:
            raise AnyschedError(
                f"unknown controller {self.name!r}; choose from {', '.join(CONTROLS)}"
            )
        for key, value in self.settings.items():
            if key not in self.traits.defaults:
                known = ", ".join(self.traits.defaults) or "none"
                raise AnyschedError(f"{self.name} has no setting {key!r}; it has {known}")
            if not 0.0 <= value <= 1.0:
                raise AnyschedError(f"the setting {key} of {self.name} must be from 0 to 1")

    @classmethod
    def parse(cls, text: str, seed: int = 0) -> "Control":
        name, *pairs = text.strip().split(":")
        settings = {}
        for pair in pairs:
            key, _, value = pair.partition("=")
            try:
                settings[key] = float(value)
            except ValueError:
                settings[key] = math.nan
        return cls(name, settings, seed)

    @property
    def traits(self) -> Traits:
        return CONTROLS[self.name]

    def setting(self, key: str) -> float:
        return self.settings.get(key, self.traits.defaults[key])

    def __str__(self) -> str:
        return ":".join([self.name, *(f"{key}={value:g}" for key, value in self.settings.items())])
