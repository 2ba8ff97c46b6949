"""The one registry of controllers, with what the scheduler must know of each."""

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
    module: str
    """The module in anysched_quality.controllers that has its `plan`."""
    policy: Policy
    defaults: Mapping[str, float] = field(default_factory=dict)
    """Every setting that the controller reads. Each lies between 0 and 1."""
    explores: bool = False
    """It stops at the estimate for quality 1, so spare capacity must buy whole curves."""
    pauses: bool = False
    """Its schedules have gaps and PauseColumns, and its plans say whose turn it is."""
    diminishes: bool = False
    """The supervisor applies the diminishing rule, with the settings `window` and `ratio`."""
    cut_reason: str = "{name} control allowed it that long, for quality {quality:.3g}"
    """What a task is told when its plan has stopped it."""


_PAPER = {"min_quality": 0.2}
_WINDOWS = {"window": 0.02, "ratio": 0.001}
_OUTBID = "other tasks were expected to gain more from the time"

CONTROLS: Mapping[str, Traits] = {
    "marginal": Traits("marginal", Policy.EARLIEST_DUE, pauses=True, cut_reason=_OUTBID),
    "bisection": Traits("bisection", Policy.EDD_MCT, _PAPER, explores=True),
    "individual": Traits("individual", Policy.EDD_MCT, _PAPER, explores=True),
    "individual-piecewise": Traits("individual_piecewise", Policy.EDD_MCT, _PAPER, explores=True),
    "max": Traits("max_quality", Policy.EDD_MCT),
    "min": Traits("min_quality", Policy.EDD_MCT, _PAPER),
    "random": Traits("random_quality", Policy.EDD_MCT, _PAPER),
    "naive": Traits("naive", Policy.EDD_MCT, _PAPER, explores=True),
    "fixed": Traits("fixed", Policy.FIRST_COME, {"share": 0.1}),
    "until-due": Traits("until_due", Policy.EARLIEST_DUE),
    "diminishing": Traits("diminishing", Policy.FIRST_COME, _WINDOWS, diminishes=True),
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
