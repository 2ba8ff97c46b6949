"""What a solver is asked to solve."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from anysched_common.model.budget import Incumbent


@dataclass(frozen=True, slots=True)
class Job:
    problem: str
    instance: bytes
    seed: int = 0
    parameters: Mapping[str, str] = field(default_factory=dict)
    warm_start: bytes | None = None
    resume: Incumbent | None = None
