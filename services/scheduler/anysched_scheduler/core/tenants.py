"""Each tenant's share of the fleet, and what it has used."""

import math
from dataclasses import dataclass

_MEMORY_MS = 5000.0


@dataclass(slots=True)
class Tenant:
    number: int
    share: float = 1.0
    busy: int = 0
    """The slots that it has now."""
    slot_ms: float = 0.0
    use: float = 0.0
    """The slots that it has had lately, on average."""
    since_ms: float = 0.0

    def advance(self, now_ms: float, more_busy: int = 0) -> "Tenant":
        passed_ms = max(now_ms - self.since_ms, 0.0)
        self.slot_ms += self.busy * passed_ms
        self.use = self.busy + (self.use - self.busy) * math.exp(-passed_ms / _MEMORY_MS)
        self.busy, self.since_ms = self.busy + more_busy, now_ms
        return self
