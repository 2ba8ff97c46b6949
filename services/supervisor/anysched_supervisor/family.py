"""Finds and kills everything that a solver process has started.

A process group holds most of it. On Linux, a mark in the environment gives away the rest.

Run as a script, this file is the guard, so it imports only the standard library.
"""

import contextlib
import os
import signal
import sys
from collections.abc import Iterable

MARK_VARIABLE = "ANYSCHED_SOLVER_ID"
_PROBED_RANGE = 32
_KILL_ROUNDS = 20


class Family:
    """Looks only at the process ids handed out since it last looked, which are usually none."""

    def __init__(self, leader: int, mark: str) -> None:
        self._leader, self._mark = leader, f"{mark}\0"
        self._seen_up_to = leader
        self._members: set[int] = set()

    def members(self) -> set[int]:
        """The living processes other than the leader."""
        last = _last_pid()
        fresh = _pids_between(self._seen_up_to, last)
        self._seen_up_to = last
        self._members = {pid for pid in (*self._members, *fresh) if self._belongs(pid)}
        return self._members

    def kill(self) -> None:
        kill_group(self._leader)
        killed: set[int] = set()
        # A process may have started another between the look and the kill.
        for _ in range(_KILL_ROUNDS):
            if not (found := self.members() - killed):
                break
            _kill_all(found)
            killed |= found

    def _belongs(self, pid: int) -> bool:
        try:
            related = os.getsid(pid) == self._leader or _is_marked(pid, self._mark)
        except OSError:
            return False
        if not related or pid == self._leader:
            return False
        # Threads have ids of the same kind, and a zombie is dead already.
        status = _read(f"/proc/{pid}/status")
        return b"\nTgid:\t%d\n" % pid in status and b"\nState:\tZ" not in status


def kill_group(leader: int) -> None:
    with contextlib.suppress(OSError):
        os.killpg(leader, signal.SIGKILL)


def _kill_all(pids: Iterable[int]) -> None:
    for pid in pids:
        with contextlib.suppress(OSError):
            os.kill(pid, signal.SIGKILL)


def _read(path: str) -> bytes:
    try:
        with open(path, "rb", buffering=0) as file:
            return file.readall()
    except OSError:
        return b""


def _is_marked(pid: int, prefix: str) -> bool:
    return f"{MARK_VARIABLE}={prefix}".encode() in _read(f"/proc/{pid}/environ")


def _last_pid() -> int:
    """The id most recently handed out, or 0 where the system does not say."""
    return int((_read("/proc/loadavg").split() or [b"0"])[-1])


def _pids_between(after: int, last: int) -> Iterable[int]:
    if not last or last < after:
        return _all_pids()
    if last - after <= _PROBED_RANGE:
        return range(after + 1, last + 1)
    return [pid for pid in _all_pids() if after < pid <= last]


def _all_pids() -> list[int]:
    try:
        return [int(name) for name in os.listdir("/proc") if name.isdigit()]
    except OSError:
        return []


def _guard(prefix: str) -> None:
    """Read "+GROUP" and "-GROUP" lines until the supervisor has gone, then kill what it left."""
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    groups: set[int] = set()
    for line in sys.stdin:
        (groups.add if line[0] == "+" else groups.discard)(int(line[1:]))
    for group in groups:
        kill_group(group)
    for _ in range(_KILL_ROUNDS):
        if not (marked := [pid for pid in _all_pids() if _is_marked(pid, prefix)]):
            break
        _kill_all(marked)


if __name__ == "__main__":
    _guard(sys.argv[1])
