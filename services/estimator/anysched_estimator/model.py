"""One problem's trained model. It never changes, so one thread can use it while another trains."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from anysched_common.model.curve import Profile
from anysched_common.model.estimate import Estimate, worst_case_estimate
from anysched_estimator.first_solution import FirstSolutionModel
from anysched_estimator.progress_model import ProgressModel, floored
from anysched_estimator.settings import EstimatorSettings


@dataclass(frozen=True)
class Model:
    settings: EstimatorSettings
    first_solution: FirstSolutionModel
    progress: ProgressModel | None
    """None until there are enough full-length runs."""

    def estimate(self, profiles: Sequence[Profile]) -> list[Estimate]:
        unsolved, first_ms = self.first_solution.predict(profiles)
        # Copies, or one waiting task would keep its whole batch in memory.
        waits = zip(first_ms.tolist(), (row.copy() for row in unsolved), strict=True)
        if self.progress is None:
            return [
                replace(unlearnt_estimate(each, self.settings), first_solution_ms=ms, unsolved=row)
                for each, (ms, row) in zip(profiles, waits, strict=True)
            ]
        return [
            Estimate(times.copy(), gaps.copy(), ms, unsolved=row)
            for times, gaps, (ms, row) in zip(*self.progress.predict(profiles), waits, strict=True)
        ]


def unlearnt_estimate(profile: Profile, settings: EstimatorSettings) -> Estimate:
    estimate = worst_case_estimate(profile.worst_case_ms)
    return replace(estimate, times_ms=floored(estimate.times_ms, profile.worst_case_ms, settings))
