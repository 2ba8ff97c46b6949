"""Only the simulator's comparison still uses this. See full_length.py."""

from anysched_common.model.curve import Curve


def is_whole(curve: Curve) -> bool:
    return not curve.censored and len(curve.times_ms) > 0
