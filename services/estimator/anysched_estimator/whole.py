"""Which runs show what time buys. Apart from the models, so that the store needs none."""

from collections.abc import Sized
from typing import Protocol


class AnyCurve(Protocol):
    """A Curve, or its message."""

    @property
    def censored(self) -> bool: ...

    @property
    def times_ms(self) -> Sized: ...


def is_whole(curve: AnyCurve) -> bool:
    """Only a run that found a solution and was not cut short shows what quality 1 takes."""
    return not curve.censored and len(curve.times_ms) > 0
