"""A local system that takes tasks before all of its parts have loaded, for `anysched up`."""

import contextlib
import socket
import time

import grpc

from anysched import AnyschedError
from anysched.internal.endpoints import LOOPBACK
from anysched_tools.local.launcher import LocalSystem
from anysched_tools.local.service import LocalService, reserve_port

_SLOW = ("estimator", "quality")


class EarlySystem(LocalSystem):
    """Returns once a task of any one problem could run. Call `settle` from then on.

    A burst is late without quality control, and the controllers' first compilation is long. So a
    stand-in, which runs the same code uncompiled, makes the plans until then.
    """

    loading: set[str]
    """The problems that are not offered yet."""

    def settle(self) -> list[str]:
        """The problems that have become ready. Raises if a service turns out unable to start."""
        for name in self._starting:
            service = self.services[name]
            if (service.process.poll() or 0) > 0:
                raise AnyschedError(service.cause_of_death())
        before = self.loading
        with contextlib.suppress(grpc.RpcError):
            if "supervisor" in self._starting:
                self.loading = before & self._unoffered(self._status())
                if not self.loading:
                    self._starting.remove("supervisor")
        for name in self._starting.intersection(_SLOW):
            with contextlib.suppress(grpc.RpcError):
                if self._serves(name):
                    self._starting.remove(name)
        if "quality" not in self._starting and self._stand_in.running:
            self.services["scheduler"].expected = "working without the quality service"
            self._stand_in.wait(0)
        return sorted(before - self.loading)

    def _start_all(self, stack: contextlib.ExitStack) -> None:
        ports = reserve_port(stack, 0), reserve_port(stack, 0)
        self._stand_in = LocalService("quality", *ports, self.log_dir)
        stack.callback(self._stand_in.wait, 0)
        self._stand_in.start(self._arguments("quality"), NUMBA_DISABLE_JIT="1")
        first = [name for name in self.services if name not in _SLOW]
        self.start(*first, wait=False)
        self._wait_until(self._takes_tasks, first, time.monotonic(), explain=True)
        # Only now, since a small machine has no cores to spare.
        self.start(*_SLOW, wait=False)
        self._starting = {"supervisor", *_SLOW}

    def _takes_tasks(self) -> bool:
        if gateway := self.services.get("gateway"):
            socket.create_connection((LOOPBACK, gateway.port), timeout=2).close()
        status = self._status()
        if not (status.ready and (status.quality_available or not self._stand_in.running)):
            return False
        self.loading = self._unoffered(status)
        return True

    def _arguments(self, name: str) -> list[str]:
        arguments = super()._arguments(name)
        if name == "scheduler" and self._stand_in.running:
            both = f"{self._stand_in.address},{self.services['quality'].address}"
            arguments.append(f"--quality-address={both}")
        return arguments
