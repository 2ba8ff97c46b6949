"""Winning and keeping the lead. On SQLite the directory's lock has already settled it."""

import asyncio
import contextlib
import logging
import time

import sqlalchemy as sa
from sqlalchemy.exc import SQLAlchemyError

from anysched_common.runtime.database import cause_of
from anysched_scheduler import metrics
from anysched_scheduler.store import lease

log = logging.getLogger(__name__)

LEASE_SECONDS = 5
_RENEW_SECONDS = 1.0
_POLL_SECONDS = 0.25


async def win(engine: sa.Engine) -> int | None:
    """Wait for the lead. Returns the epoch by which writes are fenced, if they need to be."""
    if engine.name == "sqlite":
        return None
    complained = False
    while True:
        try:
            epoch = await asyncio.to_thread(lease.acquire, engine, LEASE_SECONDS * 1000)
            if epoch is not None:
                return epoch
            complained = False
        except SQLAlchemyError as error:
            metrics.STORE_ERRORS.inc()
            if not complained:
                log.warning("cannot reach the database", extra={"cause": cause_of(error)})
            complained = True
        await asyncio.sleep(_POLL_SECONDS)


async def keep(engine: sa.Engine, epoch: int | None) -> None:
    """Renew the lease until it is, or may be, another's. Then raise Deposed."""
    safe_until = time.monotonic() + LEASE_SECONDS
    while True:
        await asyncio.sleep(_RENEW_SECONDS)
        if epoch is None:
            continue
        asked = time.monotonic()
        try:
            # After a pause of its own it still asks once: the lease may not have been taken.
            async with asyncio.timeout(max(safe_until - asked, _RENEW_SECONDS)):
                await asyncio.to_thread(lease.renew, engine, epoch, LEASE_SECONDS * 1000)
            safe_until = asked + LEASE_SECONDS
        except (SQLAlchemyError, TimeoutError):
            metrics.STORE_ERRORS.inc()
            if time.monotonic() >= safe_until:
                raise lease.Deposed from None


async def resign(engine: sa.Engine, epoch: int | None) -> None:
    """Spare the standby the rest of the lease."""
    if epoch is not None:
        with contextlib.suppress(SQLAlchemyError, lease.Deposed, TimeoutError):
            async with asyncio.timeout(_RENEW_SECONDS):
                await asyncio.to_thread(lease.renew, engine, epoch, 0)
