"""The two ways to an estimator's stored runs: through the service, or straight to its database."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import grpc

from anysched.errors import AnyschedError
from anysched.internal.channels import call_metadata, open_channel, split_addresses
from anysched.internal.endpoints import Credentials
from anysched.internal.refusals import reason_of
from anysched.v1.estimator_pb2 import ListRunsRequest, ObserveRequest, RecordedRun
from anysched.v1.estimator_pb2_grpc import EstimatorServiceStub
from anysched_common.runtime.database import DatabaseInUse
from anysched_estimator.store import RunStore

BATCH_RUNS = 500

_TIMEOUT_SECONDS = 60


class Source(Protocol):
    def add(self, batches: Sequence[Sequence[RecordedRun]]) -> int:
        """Returns how many runs were new."""

    def read(self, problem: str) -> Iterator[RecordedRun]: ...


@dataclass(frozen=True)
class RunningEstimator:
    addresses: str
    credentials: Credentials

    def add(self, batches: Sequence[Sequence[RecordedRun]]) -> int:
        metadata = call_metadata(self.credentials)
        with self._stub() as stub:
            return sum(
                stub.Observe(ObserveRequest(runs=batch), _TIMEOUT_SECONDS, metadata).stored_count
                for batch in batches
            )

    def read(self, problem: str) -> Iterator[RecordedRun]:
        request = ListRunsRequest(problem=problem, page_size=BATCH_RUNS)
        with self._stub() as stub:
            while True:
                page = stub.ListRuns(request, _TIMEOUT_SECONDS, call_metadata(self.credentials))
                yield from page.runs
                if not page.next_page_token:
                    return
                request.page_token = page.next_page_token

    @contextlib.contextmanager
    def _stub(self) -> Iterator[EstimatorServiceStub]:
        """A stub for the first address at which an estimator answers."""
        for address in split_addresses(self.addresses):
            with open_channel(address, self.credentials) as channel:
                stub = EstimatorServiceStub(channel)
                try:
                    stub.Observe(
                        ObserveRequest(), _TIMEOUT_SECONDS, call_metadata(self.credentials)
                    )
                except grpc.RpcError as error:
                    if reason_of(error):
                        raise AnyschedError(str(error.details())) from None
                    continue
                try:
                    yield stub
                except grpc.RpcError as error:
                    raise AnyschedError(f"the estimator at {address}: {error.details()}") from None
                return
        raise AnyschedError(
            f"no estimator answers at {self.addresses}; check --estimator-address and the TLS "
            "flags, or, for `anysched up`, stop it and give its --data-dir"
        )


@dataclass(frozen=True)
class Database:
    url: str | None
    data_dir: Path

    def add(self, batches: Sequence[Sequence[RecordedRun]]) -> int:
        with self._store() as store:
            return sum(len(store.add(batch)) for batch in batches)

    def read(self, problem: str) -> Iterator[RecordedRun]:
        if not self.url and not (self.data_dir / "estimator.db").is_file():
            raise AnyschedError(f"{self.data_dir} holds no estimator's database")
        with self._store() as store:
            after = 0
            while page := store.page(problem, after, BATCH_RUNS):
                yield from page.values()
                after = max(page)

    @contextlib.contextmanager
    def _store(self) -> Iterator[RunStore]:
        # Only the estimator knows its retention, so nothing is dropped here.
        with contextlib.closing(RunStore(self.url, self.data_dir)) as store:
            try:
                store.open()
            except DatabaseInUse:
                raise AnyschedError(
                    "a running estimator holds the database; give its --estimator-address, "
                    "or stop it (or `anysched up`) first"
                ) from None
            yield store
