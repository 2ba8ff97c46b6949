"""Everything that `anysched scheduler` is told."""

from dataclasses import dataclass
from pathlib import Path

from anysched.internal.endpoints import Listen
from anysched_scheduler.core.settings import CoreSettings


@dataclass(frozen=True, kw_only=True)
class SchedulerConfig:
    listen: Listen
    core: CoreSettings
    data_dir: Path
    database_url: str | None
    estimator_address: str
    quality_address: str
    problems: frozenset[str]
    """Accepted before any supervisor has offered them."""
    remember_problems: bool = True
    retention_seconds: float
    instance_retention_seconds: float
    max_stored_per_tenant: int
    max_pending: int
    max_pending_per_tenant: int
