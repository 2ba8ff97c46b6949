"""Schedulers and supervisors as separate processes, for failover and chaos."""

import contextlib
import signal

import grpc
from grpc_health.v1 import health_pb2, health_pb2_grpc

from anysched.internal.channels import open_channel
from anysched.internal.endpoints import Credentials
from anysched_tools.local.service import LocalService, reserve_port


class Member(LocalService):
    """A service that remembers its arguments, and is killed when the stack closes."""

    def __init__(self, stack, name, log_dir, *arguments):
        super().__init__(name, reserve_port(stack, 0), reserve_port(stack, 0), log_dir)
        self.arguments = arguments
        stack.callback(self.wait, 0)
        self.revive()

    def revive(self):
        if not self.running:
            self.start(self.arguments)

    def freeze(self):
        self.process.send_signal(signal.SIGSTOP)

    def thaw(self):
        self.process.send_signal(signal.SIGCONT)

    def leads(self):
        request = health_pb2.HealthCheckRequest(service="anysched.v1.SchedulerService")
        with (
            open_channel(self.address, Credentials()) as channel,
            contextlib.suppress(grpc.RpcError),
        ):
            answer = health_pb2_grpc.HealthStub(channel).Check(request, timeout=1)
            return answer.status == health_pb2.HealthCheckResponse.SERVING
        return False


def start_control(stack, log_dir, storage, scheduler_count, *arguments):
    """The estimator, the quality service and the schedulers, on the storage that a flag names."""
    estimator = Member(stack, "estimator", log_dir, storage)
    quality = Member(stack, "quality", log_dir)
    links = (f"--estimator-address={estimator.address}", f"--quality-address={quality.address}")
    schedulers = [
        Member(stack, "scheduler", log_dir, storage, *links, *arguments)
        for _ in range(scheduler_count)
    ]
    return estimator, quality, schedulers
