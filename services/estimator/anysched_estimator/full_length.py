"""Which runs show what time buys. Apart from the models, so that the store needs none."""

from anysched.v1 import estimator_pb2
from anysched_common.model.curve import RecordedRun


def is_full_length(run: RecordedRun | estimator_pb2.RecordedRun) -> bool:
    """Only a run that found a solution and was not cut short shows what quality 1 takes.

    Answers at several time limits count too, however soon they end: no estimate chose the limits.
    """
    curve = run.curve
    if len(curve.times_ms) == 0:
        return False
    return not curve.censored or (run.one_shot and curve.times_ms[0] < curve.end_ms)
