"""Finds and kills everything that a solver process has started.

A process group holds most of it. On Linux, parentage or a mark in the environment shows the rest.

Run as a script, this file is the guard, so it imports only the standard library.
"""

import contextlib
import functools
import os
import re
import shutil
import signal
import sys
import time
from bisect import bisect_right
from collections.abc import Container, Iterable

MARK_VARIABLE = "ANYSCHED_SOLVER_ID"
_PROBED_RANGE = 32
_KILL_ROUNDS = 20
_FORK_SECONDS = 1.0
_STATUS = re.compile(
    rb"\nState:\t(?P<state>.).*\nTgid:\t(?P<group>\d+).*\nPPid:\t(?P<parent>\d+)", re.DOTALL
)


class Family:
    """Looks only at the process ids handed out since it last looked, which are usually none."""

    def __init__(self, leader: int, mark: str, leaders: Container[int]) -> None:
        """`leaders` are all the solver processes, whose sessions need no closer look."""
        self._leader, self._mark, self._leaders = leader, f"{mark}\0", leaders
        self._seen_up_to = leader
        self._unborn: dict[int, float] = {}
        self._members: dict[int, bytes] = {}
        """Each with its start time, which tells it from a later process with the same id."""
        self._killed: set[int] = set()

    def skip_ahead(self) -> None:
        """The leader has been idle, so the processes started meanwhile are someone else's."""
        if not self._members:
            self._seen_up_to = _last_pid()

    def members(self) -> set[int]:
        """The living processes other than the leader."""
        last = _last_pid()
        if last == self._seen_up_to and last and not (self._unborn or self._members):
            return set()
        # A fork takes its id a moment before its process shows, so the newest are looked at again.
        now, newest = time.monotonic(), range(max(self._seen_up_to, last - _PROBED_RANGE), last)
        doubted = self._unborn | {pid + 1: now + _FORK_SECONDS for pid in newest}
        self._unborn = {pid: end for pid, end in doubted.items() if now < end and not _exists(pid)}
        fresh = {*_pids_between(self._seen_up_to, last), *doubted} - self._unborn.keys()
        self._seen_up_to = last
        # One that has lost its parent, its session and its mark is still a member.
        self._members = {pid: born for pid, born in self._members.items() if _born(pid) == born}
        # Parents come before their children.
        for pid in sorted(fresh - self._members.keys() - {self._leader}):
            if self._belongs(pid) and (born := _born(pid)):
                self._members[pid] = born
        return set(self._members)

    def kill(self) -> None:
        # A process may have started another between the look and the kill.
        for _ in range(_KILL_ROUNDS):
            found = self.members() - self._killed
            signal_groups([self._leader], signal.SIGKILL)
            _kill_all(found)
            self._killed |= found
            if not found:
                break

    def reap_orphans(self) -> None:
        """A container's first process inherits them, and they stay zombies until it asks."""
        for target in (-self._leader, *self._killed):
            with contextlib.suppress(ChildProcessError):
                while os.waitpid(target, os.WNOHANG)[0]:
                    pass

    def _belongs(self, pid: int) -> bool:
        try:
            session = os.getsid(pid)
        except OSError:
            return False
        if session != self._leader and session in self._leaders:
            return False
        status = _STATUS.search(read_proc(f"{pid}/status"))
        # Threads have ids of the same kind, and a zombie is dead already.
        if status is None or int(status["group"]) != pid or status["state"] == b"Z":
            return False
        parent = int(status["parent"])
        related = self._leader in (session, parent) or parent in self._members
        return related or _is_marked(pid, self._mark)


def signal_groups(groups: Iterable[int], number: int) -> None:
    for group in groups:
        with contextlib.suppress(OSError):
            os.killpg(group, number)


def remove_tree(path: str) -> None:
    """A file or a folder, even with read-only folders in it. It follows no link."""
    with contextlib.suppress(OSError):
        os.unlink(path)
    shutil.rmtree(path, ignore_errors=True)
    for parent, folders, _ in os.walk(path):
        for folder in (os.path.join(parent, name) for name in folders):
            if not os.path.islink(folder):
                with contextlib.suppress(OSError):
                    os.chmod(folder, 0o700)
    shutil.rmtree(path, ignore_errors=True)


def stat_fields(path: str) -> list[bytes]:
    """Those of /proc/PATH/stat from the state on, or none if the process has gone."""
    return read_proc(f"{path}/stat").rpartition(b")")[2].split()


def _exists(pid: int) -> bool:
    try:
        os.getsid(pid)
    except OSError:
        return False
    return True


def _born(pid: int) -> bytes | None:
    fields = stat_fields(str(pid))
    return fields[19] if fields and fields[0] != b"Z" else None


def _kill_all(pids: Iterable[int]) -> None:
    for pid in pids:
        with contextlib.suppress(OSError):
            os.kill(pid, signal.SIGKILL)


def read_proc(path: str) -> bytes:
    try:
        with open(f"/proc/{path}", "rb", buffering=0) as file:
            return file.readall()
    except OSError:
        return b""


def _is_marked(pid: int, prefix: str) -> bool:
    return f"{MARK_VARIABLE}={prefix}".encode() in read_proc(f"{pid}/environ")


def _last_pid() -> int:
    """The id most recently handed out, or 0 where the system does not say."""
    descriptor = _load_file()
    fields = [] if descriptor is None else os.pread(descriptor, 128, 0).split()
    return int(fields[-1]) if fields else 0


@functools.cache
def _load_file() -> int | None:
    """Kept open, since it is read twice between one task and the next."""
    try:
        return os.open("/proc/loadavg", os.O_RDONLY)
    except OSError:
        return None


def _pids_between(after: int, last: int) -> Iterable[int]:
    if not last or last < after:
        return _all_pids()
    if last - after <= _PROBED_RANGE:
        return range(after + 1, last + 1)
    pids = _listed(last, int(time.monotonic()))
    return pids[bisect_right(pids, after) : bisect_right(pids, last)]


@functools.lru_cache(maxsize=1)
def _listed(last: int, second: int) -> list[int]:
    """One listing serves every family that looks before another id is handed out."""
    return sorted(_all_pids())


def _all_pids() -> list[int]:
    try:
        return [int(name) for name in os.listdir("/proc") if name.isdigit()]
    except OSError:
        return []


def _guard(prefix: str, scratch: str) -> None:
    """Read "+GROUP" and "-GROUP" lines until the supervisor has gone, then kill what it left."""
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    groups: set[int] = set()
    for line in sys.stdin:
        (groups.add if line[0] == "+" else groups.discard)(int(line[1:]))
    signal_groups(groups, signal.SIGKILL)
    for _ in range(_KILL_ROUNDS):
        if not (marked := [pid for pid in _all_pids() if _is_marked(pid, prefix)]):
            break
        _kill_all(marked)
    if scratch:
        remove_tree(scratch)


if __name__ == "__main__":
    _guard(*sys.argv[1:])
