"""Runs an anysched command that ends when its standard input closes.

The launcher holds the other end of that pipe, so even SIGKILL on it leaves no service behind.
"""

import os
import signal
import threading
import time

from anysched_tools.cli.main import main

_GRACE_SECONDS = 2.0


def _end_with_launcher() -> None:
    while os.read(0, 1):
        pass
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(_GRACE_SECONDS)
    os.kill(os.getpid(), signal.SIGKILL)


if __name__ == "__main__":
    threading.Thread(target=_end_with_launcher, daemon=True).start()
    main()
