"""Profiles, runs and estimates to and from their messages."""

import math

import numpy as np

from anysched.v1 import estimator_pb2
from anysched_common.model.curve import Profile, RecordedRun
from anysched_common.model.estimate import GAP_GRID, SEGMENTS, UNLEARNT_UNSOLVED, Estimate
from anysched_common.wire.attempts import decode_curve, encode_curve


def encode_profile(profile: Profile) -> estimator_pb2.InstanceProfile:
    return estimator_pb2.InstanceProfile(
        problem=profile.problem, features=profile.features, worst_case_ms=profile.worst_case_ms
    )


def decode_profile(message: estimator_pb2.InstanceProfile) -> Profile:
    return Profile(message.problem, dict(message.features), message.worst_case_ms)


def encode_run(run: RecordedRun) -> estimator_pb2.RecordedRun:
    return estimator_pb2.RecordedRun(
        id=run.id,
        profile=encode_profile(run.profile),
        curve=encode_curve(run.curve),
        one_shot=run.one_shot,
    )


def decode_run(message: estimator_pb2.RecordedRun) -> RecordedRun:
    profile, curve = decode_profile(message.profile), decode_curve(message.curve)
    return RecordedRun(message.id, profile, curve, message.one_shot)


def encode_estimate(estimate: Estimate) -> estimator_pb2.Estimate:
    return estimator_pb2.Estimate(
        times_ms=estimate.times_ms.tolist(),
        gaps=estimate.gaps.tolist(),
        first_solution_ms=estimate.first_solution_ms,
        learnt=estimate.learnt,
        unsolved=estimate.unsolved.tolist(),
    )


def decode_estimate(message: estimator_pb2.Estimate) -> Estimate:
    """Raises ValueError for an estimate that makes no sense."""
    times, gaps = list(message.times_ms), list(message.gaps)
    # An older estimator sends no chances.
    unsolved = list(message.unsolved) or UNLEARNT_UNSOLVED.tolist()
    if len(times) != SEGMENTS or not len(gaps) == len(unsolved) == len(GAP_GRID):
        raise ValueError("an estimate has the wrong number of values")
    values = [*times, *gaps, *unsolved, message.first_solution_ms]
    if not math.isfinite(sum(values)) or min(values) < 0 or times != sorted(times):
        raise ValueError("an estimate is negative, decreasing or not finite")
    if unsolved != sorted(unsolved, reverse=True) or unsolved[0] > 1 or unsolved[-1] <= 0:
        raise ValueError("the chance of no solution must be above 0, at most 1 and never rise")
    return Estimate(
        np.array(times),
        np.array(gaps, np.float32),
        message.first_solution_ms,
        message.learnt,
        np.array(unsolved, np.float32),
    )
