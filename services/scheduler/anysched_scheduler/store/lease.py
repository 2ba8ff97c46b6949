"""Which scheduler leads, where several share a PostgreSQL database. Times are the database's."""

import sqlalchemy as sa

from anysched_scheduler.store.prepared import Transaction
from anysched_scheduler.store.schema import lease

_NOW_MS = sa.cast(sa.extract("epoch", sa.func.clock_timestamp()) * 1000, sa.BigInteger)
# The epoch is the row's key, so this lock holds up a takeover, but not a renewal.
_FENCE = (
    sa.select(lease.c.epoch)
    .where(lease.c.epoch == sa.bindparam("held"))
    .with_for_update(read=True, key_share=True)
)
# A leader that froze inside a write holds that lock. The server's timeout for idle transactions
# does not see one that is halfway through a pipeline, so its session is ended from here.
_EVICT = sa.text("""
    SELECT pg_terminate_backend(pid) FROM pg_locks
    WHERE relation = 'scheduler_lease'::regclass AND mode = 'RowShareLock'
      AND database = (SELECT oid FROM pg_database WHERE datname = current_database())
""")
_ENDED = lease.c.until_ms <= _NOW_MS


class Deposed(Exception):
    """Another scheduler has taken the lease."""


def acquire(engine: sa.Engine, duration_ms: int) -> int | None:
    """The new epoch, if the lease was free."""
    take = lease.update().where(_ENDED).returning(lease.c.epoch)
    with engine.begin() as connection:
        if not connection.scalar(sa.select(_ENDED)):
            return None
        connection.execute(_EVICT)
        values = take.values(epoch=lease.c.epoch + 1, until_ms=_NOW_MS + duration_ms)
        epoch: int | None = connection.execute(values).scalar()
        return epoch


def renew(engine: sa.Engine, epoch: int, duration_ms: int) -> None:
    """A duration of 0 gives the lease up."""
    extend = lease.update().where(lease.c.epoch == epoch).values(until_ms=_NOW_MS + duration_ms)
    with engine.begin() as connection:
        if not connection.execute(extend).rowcount:
            raise Deposed


def fence(transaction: Transaction, epoch: int) -> None:
    """Ensure that the transaction commits before any later leader reads, or not at all."""
    if not transaction.read(_FENCE, {"held": epoch}):
        raise Deposed
