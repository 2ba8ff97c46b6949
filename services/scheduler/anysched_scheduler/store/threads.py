"""The store's blocking calls, from the event loop. A failure becomes a refusal."""

import asyncio
import logging
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Concatenate, ParamSpec, TypeVar

import sqlalchemy as sa
from sqlalchemy.exc import SQLAlchemyError

from anysched.internal.refusals import Reason, Refusal
from anysched_common.runtime.database import cause_of
from anysched_scheduler import metrics
from anysched_scheduler.store.lease import Deposed
from anysched_scheduler.store.tasks import TaskStore

log = logging.getLogger(__name__)

P = ParamSpec("P")
T = TypeVar("T")
Query = Callable[Concatenate[sa.Engine, P], T]

PATIENCE_SECONDS = 20.0
"""How long a call waits for the store before it is refused."""


def not_leader() -> Refusal:
    return Refusal(Reason.NOT_LEADER, "this scheduler is not the leader")


def store_unavailable(cause: str) -> Refusal:
    return Refusal(Reason.STORE_UNAVAILABLE, f"the scheduler's store is unavailable: {cause}")


def store_failed(error: SQLAlchemyError) -> Refusal:
    metrics.STORE_ERRORS.inc()
    log.warning("the store failed", extra={"cause": cause_of(error)})
    # The cause can name hosts and users, which are not a client's business.
    return store_unavailable("the database is away or its disk is full")


class Threads:
    def __init__(self, store: TaskStore) -> None:
        self.store = store
        self.writer = ThreadPoolExecutor(1, "store-writer")
        self._readers = ThreadPoolExecutor(4, "store-reader")
        self._scanners = ThreadPoolExecutor(2, "store-scanner")
        self.closed = False

    async def read(self, query: Query[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
        return await self._on(self._readers, lambda: query(self.store.engine, *args, **kwargs))

    async def scan(self, query: Query[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
        """A read that may be slow. It must not hold up those that a start waits for."""
        return await self._on(self._scanners, lambda: query(self.store.engine, *args, **kwargs))

    async def write(self, change: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
        return await self._on(self.writer, lambda: change(*args, **kwargs))

    def close(self) -> None:
        self.closed = True
        self.writer.submit(self.store.close)
        for threads in (self.writer, self._readers, self._scanners):
            threads.shutdown(wait=False)

    async def _on(self, threads: ThreadPoolExecutor, work: Callable[[], T]) -> T:
        if self.closed:
            raise not_leader()
        try:
            async with asyncio.timeout(PATIENCE_SECONDS):
                return await asyncio.get_running_loop().run_in_executor(threads, work)
        except TimeoutError:
            raise store_unavailable("it does not answer") from None
        except SQLAlchemyError as error:
            raise store_failed(error) from None
        except Deposed:
            raise not_leader() from None
