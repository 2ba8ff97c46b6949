"""What an operator decides about scheduling. The defaults suit a simulation without delays."""

import math
from dataclasses import dataclass, field

from anysched_common.model.controls import Control


@dataclass(frozen=True, kw_only=True)
class CoreSettings:
    control: Control = field(default_factory=Control)
    explore: bool = False
    """Let spare capacity buy whole curves under controllers that stop at their own estimate."""
    min_margin_ms: float = 0.0
    """The least time kept before a due time for storing and delivering the answer."""
    short_run_ms: float = 0.0
    """A supervisor whose runs are shorter is handed its next tasks before it has slots for them."""
    max_run_ms: float = math.inf
    """The most running time that any task gets."""
    lease_ms: float = 6000.0
    max_attempts: int = 3
    """A task fails once this many of its attempts have crashed or been lost."""
    horizon: int = 10_000
    """A schedule has at most this many queued tasks, which bounds the time that it takes."""
