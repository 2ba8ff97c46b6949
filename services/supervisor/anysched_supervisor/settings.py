"""How a supervisor is configured."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from anysched.internal.endpoints import DEFAULT_ADDRESS, Credentials, Listen


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Durations are in seconds. None means that the machine decides."""

    problems: Mapping[str, Sequence[str]]
    """The command that starts each problem's solver process."""
    address: str = DEFAULT_ADDRESS
    credentials: Credentials = field(default_factory=Credentials)
    listen: Listen | None = None
    """Without it, there is no health or metrics server."""
    name: str | None = None
    slots: int | None = None
    speed: float | None = None
    memory_per_slot: int | None = None
    """Bytes."""
    stop_grace: float = 1.0
    drain_time: float = 20.0
    describe_time: float = 10.0
    """Allowed for describing an instance, plus a second for each MiB of it."""
