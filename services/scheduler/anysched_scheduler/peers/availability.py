"""Whether a service that the scheduler can do without is answering."""

import logging

import grpc

from anysched_scheduler import metrics

log = logging.getLogger(__name__)

FAILURES = (grpc.RpcError, TimeoutError, ValueError)
"""A service is down, slow, or answers nonsense."""
PROBE_SECONDS = 1.0
"""An idle link asks this often, so that the status is current."""


class Availability:
    def __init__(self, service: str) -> None:
        self._service = service
        self.known: bool | None = None
        """None until the first answer or failure."""
        self.failure_count = 0

    def succeeded(self) -> None:
        if self.known is False:
            log.info("the %s service is answering", self._service)
        self._set(True)

    def failed(self, error: BaseException) -> None:
        if self.known is not False:
            cause = str(error) or "it did not answer in time"
            if isinstance(error, grpc.aio.AioRpcError):
                cause = f"{error.code().name}: {error.details()}"
            # The services start in any order, so one that has never answered is no news.
            level = logging.WARNING if self.known else logging.INFO
            log.log(level, "working without the %s service", self._service, extra={"cause": cause})
        self._set(False)

    def _set(self, available: bool) -> None:
        self.known = available
        self.failure_count = 0 if available else self.failure_count + 1
        metrics.FALLBACK_ACTIVE.labels(self._service).set(not available)
