"""Ending a command that has child processes to clean up."""

import signal
from types import FrameType

_ENDINGS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


def interrupt_once() -> None:
    """SIGINT, SIGTERM or SIGHUP raises KeyboardInterrupt. Later ones let the clean-up finish."""

    def interrupt(number: int, frame: FrameType | None) -> None:
        for each in _ENDINGS:
            signal.signal(each, signal.SIG_IGN)
        raise KeyboardInterrupt

    for each in _ENDINGS:
        # Under nohup, a hang-up is meant to be ignored.
        if each != signal.SIGHUP or signal.getsignal(each) != signal.SIG_IGN:
            signal.signal(each, interrupt)
