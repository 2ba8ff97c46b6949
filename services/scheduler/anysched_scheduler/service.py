"""The scheduler as a process: a standby that leads whenever it can."""

import asyncio
import contextlib
import gc
import logging
import sys

import sqlalchemy as sa
from sqlalchemy.exc import SQLAlchemyError

from anysched.internal.channels import split_addresses
from anysched.internal.refusals import Refusal
from anysched.v1 import scheduler_pb2, supervisor_pb2
from anysched_common.runtime.database import DatabaseUnreachable, open_database
from anysched_common.runtime.serving import Server, Service, serve
from anysched_scheduler import metrics
from anysched_scheduler.api.servicer import Api
from anysched_scheduler.config import SchedulerConfig
from anysched_scheduler.core.machine import warm_up
from anysched_scheduler.leadership import election
from anysched_scheduler.leadership.leader import Leader
from anysched_scheduler.reporting import set_gauges
from anysched_scheduler.store import queries
from anysched_scheduler.store.lease import Deposed
from anysched_scheduler.store.schema import MIGRATIONS
from anysched_scheduler.store.storage import Storage
from anysched_scheduler.store.tasks import TaskStore
from anysched_scheduler.store.threads import store_failed

log = logging.getLogger(__name__)

_CLIENTS = scheduler_pb2.DESCRIPTOR.services_by_name["SchedulerService"]
_SUPERVISORS = supervisor_pb2.DESCRIPTOR.services_by_name["SupervisorLinkService"]
_RETRY_SECONDS = 1.0
_FLUSH_SECONDS = 2.0


async def run(config: SchedulerConfig, stop: asyncio.Event) -> None:
    for addresses in (config.estimator_address, config.quality_address):
        split_addresses(addresses)
    warm_up(config.core)
    # A full collection walks every object, and would stall the loop with a long queue.
    gc.freeze()
    gc.set_threshold(20_000, 20, 1000)
    # A thread that commits a large batch would keep the loop waiting for 5 ms at every turn.
    sys.setswitchinterval(0.001)
    api = Api()
    services = [
        Service(_CLIENTS, api, internal_only=False, serving=False),
        Service(_SUPERVISORS, api, serving=False),
    ]
    async with contextlib.AsyncExitStack() as stack:
        engine = await _open(stack, config, stop)
        if engine is None:
            return
        server = await stack.enter_async_context(serve(config.listen, services))
        office = _Office(config, engine, server, api)
        leading = asyncio.create_task(office.lead_whenever_possible())
        stopping = asyncio.create_task(stop.wait())
        await asyncio.wait([leading, stopping], return_when=asyncio.FIRST_COMPLETED)
        if office.leader is not None and not leading.done():
            with contextlib.suppress(TimeoutError, Refusal):
                await asyncio.wait_for(office.leader.hand_over(), _FLUSH_SECONDS)
        leading.cancel()
        with contextlib.suppress(asyncio.CancelledError):
            await leading


async def _open(
    stack: contextlib.AsyncExitStack, config: SchedulerConfig, stop: asyncio.Event
) -> sa.Engine | None:
    while not stop.is_set():
        try:
            return stack.enter_context(
                open_database("scheduler", config.database_url, config.data_dir, MIGRATIONS)
            )
        except DatabaseUnreachable as error:
            log.warning("waiting for the database", extra={"cause": str(error)})
            await asyncio.sleep(_RETRY_SECONDS)
    return None


class _Office:
    def __init__(
        self, config: SchedulerConfig, engine: sa.Engine, server: Server, api: Api
    ) -> None:
        self._config, self._engine, self._server, self._api = config, engine, server, api
        self._set_leader(None)

    async def lead_whenever_possible(self) -> None:
        while True:
            epoch = await election.win(self._engine)
            storage = Storage(TaskStore(self._engine, epoch))
            try:
                async with asyncio.TaskGroup() as group:
                    group.create_task(election.keep(self._engine, epoch))
                    group.create_task(self._lead(storage))
            except* (Deposed, Refusal):
                log.warning("no longer the leader")
            finally:
                self._set_leader(None)
                storage.close()
                await election.resign(self._engine, epoch)
            await asyncio.sleep(_RETRY_SECONDS)

    async def _lead(self, storage: Storage) -> None:
        await storage.write(storage.store.fill_in)
        try:
            # However long these take, no leader could do without them.
            orphans = await asyncio.to_thread(queries.orphans, self._engine, None)
            restored = await asyncio.to_thread(queries.restore, self._engine)
        except SQLAlchemyError as error:
            raise store_failed(error) from None
        storage.bulk.persevere(lambda: storage.bulk.remove_orphans(orphans))
        leader = Leader(self._config, storage, restored.highest_id)
        await leader.restore(restored)
        log.info("leading", extra={"pending": len(restored.pending)})
        del restored
        self._set_leader(leader)
        await leader.run()

    def _set_leader(self, leader: Leader | None) -> None:
        self.leader = leader
        self._api.lead(leader)
        metrics.LEADER.set(leader is not None)
        for service in (_CLIENTS, _SUPERVISORS):
            self._server.health.set(service.full_name, leader is not None)
        if leader is None:
            set_gauges(scheduler_pb2.GetStatusResponse())
            for name in ("estimator", "quality"):
                metrics.FALLBACK_ACTIVE.labels(name).set(0)
