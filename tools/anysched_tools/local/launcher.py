"""The services as local processes, for `anysched up`, the demo, tests and benchmarks."""

import contextlib
import socket
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import Self

import grpc
from grpc_health.v1 import health_pb2, health_pb2_grpc

from anysched import AnyschedError, Client
from anysched.internal.channels import call_metadata, open_channel
from anysched.internal.endpoints import LOOPBACK, Credentials
from anysched.v1 import scheduler_pb2, scheduler_pb2_grpc
from anysched_common.model.controls import DEFAULT_CONTROL, Control
from anysched_tools.local.problems import resolve_problems
from anysched_tools.local.service import LocalService, reserve_port

SERVICES = ("estimator", "quality", "supervisor", "scheduler")
_HEALTH_NAMES = {
    "estimator": "anysched.v1.EstimatorService",
    "quality": "anysched.v1.QualityService",
}
_SLOW_START_SECONDS = 8.0
_STOP_SECONDS = 3.0


@dataclass(eq=False)
class LocalSystem:
    """A context manager that returns once a task could run under quality control.

    A setting that is changed afterwards applies to the services that are started afterwards.
    """

    data_dir: Path | None = None
    """By default a temporary directory, removed on exit."""
    _: KW_ONLY
    port: int = 0
    metrics_port: int = 0
    http_port: int | None = None
    """The gateway's, which runs only if this is given."""
    slots: int | None = None
    speed: float | None = None
    control: str = DEFAULT_CONTROL
    estimation: str | None = None
    problems: Sequence[str] = ()
    log_level: str = "warning"
    log_dir: Path | None = None
    """Each service appends to NAME.log here, instead of to standard error."""
    extra_arguments: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """By service. They come last, so they override the launcher's own."""
    credentials: Credentials = field(default_factory=Credentials)
    """For the launcher's own checks, where the extra arguments ask for a token or TLS."""
    start_timeout: float = 600.0
    services: dict[str, LocalService] = field(default_factory=dict, init=False)
    """By name, each with its `address`, `metrics_port`, `process` and `log_file`."""

    @property
    def address(self) -> str:
        return self.services["scheduler"].address

    @property
    def url(self) -> str:
        """The gateway's."""
        scheme = "https" if self.credentials.tls_ca else "http"
        return f"{scheme}://{self.services['gateway'].address}"

    def client(self) -> Client:
        """A new client for this system, whatever the ANYSCHED_* variables say."""
        return Client(
            self.address,
            token=self.credentials.token or "",
            tls_ca=self.credentials.tls_ca or "",
            tls_cert=self.credentials.tls_cert or "",
            tls_key=self.credentials.tls_key or "",
        )

    def __enter__(self) -> Self:
        Control.parse(self.control)
        if self.log_dir is not None:
            self.log_dir.mkdir(parents=True, exist_ok=True)
        with contextlib.ExitStack() as stack:
            if self.data_dir is None:
                folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="anysched-"))
                self.data_dir = Path(folder)
            wanted = {"scheduler": (self.port, self.metrics_port)}
            if self.http_port is not None:
                wanted["gateway"] = (self.http_port, 0)
            if repeated := _repeated_port(wanted.values()):
                raise AnyschedError(f"the port {repeated} is given twice")
            for name in dict.fromkeys([*wanted, *reversed(SERVICES)]):
                port, metrics_port = (
                    reserve_port(stack, each) for each in wanted.get(name, (0, 0))
                )
                self.services[name] = LocalService(name, port, metrics_port, self.log_dir)
            stack.callback(self._stop_all)
            # Until the scheduler is up, the supervisor has only that to warn of.
            self.services["supervisor"].muted = self.log_level == "warning"
            self._start_all(stack)
            self.services["supervisor"].muted = False
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def kill(self, name: str) -> None:
        """End a service by SIGKILL."""
        self.services[name].wait(0)

    def stop(self, *names: str) -> None:
        """End services by SIGTERM, or by SIGKILL if that takes more than a moment."""
        for name in names:
            self.services[name].terminate()
        deadline = time.monotonic() + _STOP_SECONDS
        for name in names:
            self.services[name].wait(max(deadline - time.monotonic(), 0))

    def restart(self, *names: str, wait: bool = True) -> None:
        """Stop the services, if they run, and start them on the same ports."""
        self.stop(*names)
        self.start(*names, wait=wait)

    def start(self, *names: str, wait: bool = True) -> None:
        """Start services that have ended. Unless told not to, wait until they play their part."""
        began = time.monotonic()
        others = [name for name in names if name != "scheduler"]
        for name in others:
            self.services[name].start(self._arguments(name))
        if wait:
            # The scheduler comes last, so that no task is accepted before it can be controlled.
            self._wait_until(self._helpers_serve, others, began, explain=False)
        if "scheduler" in names:
            self.services["scheduler"].start(self._arguments("scheduler"))
        if wait:
            self._wait_until(self._scheduler_is_ready, names, began, explain="supervisor" in names)

    def wait_until_ready(self) -> None:
        """After `wait=False`: wait until the services that run have found each other."""
        running = [name for name, service in self.services.items() if service.running]
        for ready in (self._helpers_serve, self._scheduler_is_ready):
            self._wait_until(ready, running, time.monotonic(), explain=False)

    def _start_all(self, stack: contextlib.ExitStack) -> None:
        self.start(*reversed(self.services))

    def _arguments(self, name: str) -> list[str]:
        flags: dict[str, object] = {"log-level": self.log_level, "log-format": "text"}
        problems: list[str] = []
        if name == "scheduler":
            flags |= {"data-dir": self.data_dir, "control": self.control}
            flags |= {f"{each}-address": self.services[each].address for each in _HEALTH_NAMES}
        elif name == "gateway":
            flags |= {"address": self.address}
        elif name == "estimator":
            flags |= {"data-dir": self.data_dir, "estimation": self.estimation}
        elif name == "supervisor":
            flags |= {"address": self.address, "slots": self.slots, "speed": self.speed}
            flags |= {"drain-time": "100ms"}
            problems = [f"--problem={spec}" for spec in self.problems]
        given = [f"--{flag}={value}" for flag, value in flags.items() if value is not None]
        return [*given, *problems, *self.extra_arguments.get(name, ())]

    def _wait_until(
        self, ready: Callable[[], bool], names: Sequence[str], began: float, *, explain: bool
    ) -> None:
        while True:
            done = False
            with contextlib.suppress(grpc.RpcError, OSError):
                done = ready()
            for name in names:
                if not self.services[name].running:
                    raise AnyschedError(self.services[name].cause_of_death())
            if done:
                return
            waited = time.monotonic() - began
            if waited > self.start_timeout:
                raise AnyschedError(f"the services were not ready after {self.start_timeout:g} s")
            if waited > _SLOW_START_SECONDS and explain:
                explain = False
                print(
                    "Still starting. A first start compiles solvers, which takes 30 s or more.",
                    file=sys.stderr,
                )
            time.sleep(0.05)

    def _helpers_serve(self) -> bool:
        if (gateway := self.services.get("gateway")) and gateway.running:
            socket.create_connection((LOOPBACK, gateway.port), timeout=2).close()
        return all(self._serves(name) for name in _HEALTH_NAMES if self.services[name].running)

    def _serves(self, name: str) -> bool:
        with open_channel(self.services[name].address, self.credentials) as channel:
            request = health_pb2.HealthCheckRequest(service=_HEALTH_NAMES[name])
            answer = health_pb2_grpc.HealthStub(channel).Check(request, timeout=2)
        return bool(answer.status == health_pb2.HealthCheckResponse.SERVING)

    def _scheduler_is_ready(self) -> bool:
        """It has found each of the services that run, and all of the supervisor's problems."""
        if not self.services["scheduler"].running:
            return True
        status = self._status()
        found = {
            "supervisor": status.ready and not self._unoffered(status),
            "estimator": status.estimator_available,
            "quality": status.quality_available,
        }
        return all(found[name] for name in found if self.services[name].running)

    def _status(self) -> scheduler_pb2.GetStatusResponse:
        with open_channel(self.address, self.credentials) as channel:
            stub = scheduler_pb2_grpc.SchedulerServiceStub(channel)
            status: scheduler_pb2.GetStatusResponse = stub.GetStatus(
                scheduler_pb2.GetStatusRequest(),
                timeout=2,
                metadata=call_metadata(self.credentials),
            )
        return status

    def _unoffered(self, status: scheduler_pb2.GetStatusResponse) -> set[str]:
        flags = (each.partition("=") for each in self._arguments("supervisor"))
        wanted = resolve_problems(spec for name, _, spec in flags if name == "--problem")
        return set(wanted).difference(*(each.problems for each in status.supervisors))

    def _stop_all(self) -> None:
        for service in self.services.values():
            service.muted = True
        try:
            # The scheduler outlives the supervisor, to store the incumbents that it hands over.
            self.stop("supervisor")
            self.stop(*self.services)
        finally:
            for name in self.services:
                self.kill(name)


def _repeated_port(pairs: Iterable[tuple[int, int]]) -> int | None:
    """Reserving a port twice would succeed."""
    ports = [port for pair in pairs for port in pair if port]
    return next((port for port in ports if ports.count(port) > 1), None)
