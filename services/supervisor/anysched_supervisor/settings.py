"""How a supervisor is configured."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from anysched.internal.endpoints import DEFAULT_ADDRESS, Credentials, Listen
from anysched_common.model.slots import DEFAULT_PAUSED_PER_SLOT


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
    memory_limit: int | None = None
    """Bytes for one solver, and for all of them together."""
    threads_per_slot: int = 1
    paused_per_slot: int = DEFAULT_PAUSED_PER_SLOT
    stop_grace: float = 1.0
    drain_time: float = 20.0
    describe_time: float = 10.0
    """Allowed for describing an instance, plus a second for each MiB of it."""


@dataclass(frozen=True)
class Machine:
    """The settings that may be left to the machine, once they are decided."""

    slots: int
    speed: float
    memory_per_slot: int
    memory_limit: int
    """What the container allows all solvers. The setting can only lower it."""
