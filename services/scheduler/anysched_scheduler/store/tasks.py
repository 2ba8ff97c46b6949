"""Every write of tasks. The calls block, and are for one thread."""

import contextlib
from collections import Counter
from collections.abc import Iterator, Sequence

import sqlalchemy as sa

from anysched.internal.refusals import Refusal
from anysched.v1.task_pb2 import TASK_STATE_RUNNING, Task
from anysched_scheduler.store import lease, submissions
from anysched_scheduler.store.prepared import Transaction, Writer
from anysched_scheduler.store.rows import Changes, Piece
from anysched_scheduler.store.schema import (
    IS_FROM_0001,
    inputs,
    labels,
    logs,
    pieces,
    tasks,
    tenants,
)

_OF = sa.bindparam("of", type_=sa.Text)
_UPDATE = tasks.update().where(tasks.c.id == _OF)
# A final task's outcome is never written again, which is what gives each task exactly one.
_UPDATE_PENDING = _UPDATE.where(tasks.c.end_ms.is_(None))
_DELETE_INPUT = inputs.delete().where(inputs.c.task_id == _OF)
_DELETE_ALL_BUT_PIECES = [
    _DELETE_INPUT,
    *(each.table.delete().where(each == _OF) for each in (labels.c.task_id, logs.c.task_id)),
    tasks.delete().where(tasks.c.id == _OF),
]
_INSERT_PIECE = pieces.insert()
_DELETE_PIECES = pieces.delete().where(
    pieces.c.task_id == _OF, pieces.c.kind == sa.bindparam("of_kind")
)
_DELETE_PIECE = _DELETE_PIECES.where(pieces.c.number == sa.bindparam("of_number"))
_READ_SIZES = sa.select(tasks.c.id, tasks.c.tenant, tasks.c.input_bytes, tasks.c.result_bytes)
_READ_STATES = sa.select(tasks.c.id, tasks.c.state)
_READ_TENANTS = sa.select(tenants.c.name, tenants.c.stored_bytes)
_READ_FROM_0001 = sa.text(f"""
    SELECT id, tenant, task, input_bytes + result_bytes,
        coalesce((SELECT length(request) FROM task_inputs WHERE task_id = id), 0),
        CASE WHEN end_ms IS NULL THEN 0 WHEN result_bytes > 0 THEN result_bytes
            ELSE length(task) + coalesce(length(curve), 0) + coalesce(length(solution), 0) END
    FROM tasks WHERE {IS_FROM_0001} LIMIT 200
""")
# SQLAlchemy has no upsert for both databases, but SQL does.
_SET_LOG = sa.text("""
    INSERT INTO task_logs VALUES (:of, :attempt, :attempt_bytes, :total_bytes, :data)
    ON CONFLICT (task_id) DO UPDATE SET attempt = excluded.attempt, data = excluded.data,
        attempt_bytes = excluded.attempt_bytes, total_bytes = excluded.total_bytes
""")
_SET_TENANT = {
    column: sa.text(f"""
        INSERT INTO tenants (name, {column}) VALUES (:name, :value)
        ON CONFLICT (name) DO UPDATE SET {column} = excluded.{column}
    """)
    for column in ("share", "stored_bytes")
}
_ADD_PROBLEM = sa.text("INSERT INTO problems VALUES (:name) ON CONFLICT DO NOTHING")


class TaskStore:
    def __init__(self, engine: sa.Engine, epoch: int | None = None) -> None:
        """With an epoch, a write raises Deposed once a later leader has the lease."""
        self.engine = engine
        self.stored_bytes: Counter[str] = Counter()
        """By tenant, as of the last write. Other threads may read it: it is only replaced."""
        self._writer, self._epoch = Writer(engine), epoch
        self._in_doubt = True
        """The last write may have gone through although it failed, or there has been none."""

    def commit(self, changes: Changes) -> list[list[str] | Refusal]:
        """Returns an answer for each submission."""
        with self._transaction() as (transaction, stored_bytes):
            _remove(transaction, changes.doubtful_ids, stored_bytes)
            rows = [{"of": of, **row._asdict()} for of, row in changes.progress.items()]
            transaction.write(_UPDATE_PENDING, rows)
            rows = [{"of": of, **row._asdict()} for of, row in changes.logs.items()]
            transaction.write(_SET_LOG, rows)
            results = changes.results
            if changes.retried:
                states = transaction.read_among(_READ_STATES, tasks.c.id, list(results))
                same = ((of, results[of]) for of, state in states if state == results[of].state)
                rows = [{"of": of, "end_ms": new.end_ms, "task": new.task} for of, new in same]
                transaction.write(_UPDATE, rows)
                results = {of: results[of] for of, state in states if state <= TASK_STATE_RUNNING}
            rows = [{"of": of, **result._asdict()} for of, result in results.items()]
            for row in rows:
                stored_bytes[row.pop("tenant")] += row["result_bytes"]
            transaction.write(_UPDATE_PENDING, rows)
            rows = [{"name": name, "value": share} for name, share in changes.shares.items()]
            transaction.write(_SET_TENANT["share"], rows)
            transaction.write(_ADD_PROBLEM, [{"name": name} for name in changes.problems])
            return submissions.insert(transaction, changes.submissions, stored_bytes)

    def remove(self, ids: Sequence[str], only_inputs: bool = False) -> None:
        """Their pieces become orphans."""
        with self._transaction() as (transaction, stored_bytes):
            _remove(transaction, ids, stored_bytes, only_inputs)

    def add_pieces(self, new: Sequence[Piece]) -> None:
        with self._transaction() as (transaction, _):
            # An earlier try may have left some.
            firsts = [{"of": each.task_id, "of_kind": each.kind} for each in new if not each.number]
            transaction.write(_DELETE_PIECES, firsts)
            transaction.write(_INSERT_PIECE, [each._asdict() for each in new])

    def remove_pieces(self, keys: Sequence[tuple[str, str, int]]) -> None:
        with self._transaction() as (transaction, _):
            rows = [{"of": of, "of_kind": kind, "of_number": number} for of, kind, number in keys]
            transaction.write(_DELETE_PIECE, rows)

    def fill_in(self) -> int:
        """Bring a few rows from schema 0001 up to date, and say how many."""
        with self._transaction() as (transaction, stored_bytes):
            rows = []
            found = transaction.read(_READ_FROM_0001, {})
            for of, tenant, task, counted, input_bytes, result_bytes in found:
                stored_bytes[tenant] += input_bytes + result_bytes - counted
                sizes = {"of": of, "input_bytes": input_bytes, "result_bytes": result_bytes}
                rows.append(submissions.search_columns(Task.FromString(task)) | sizes)
            transaction.write(_UPDATE, rows)
            return len(rows)

    def close(self) -> None:
        self._writer.close()

    @contextlib.contextmanager
    def _transaction(self) -> Iterator[tuple[Transaction, Counter[str]]]:
        """With the tenants' stored bytes, which the caller keeps right."""
        try:
            with self._writer.transaction() as transaction:
                if self._epoch is not None:
                    lease.fence(transaction, self._epoch)
                if self._in_doubt:
                    self.stored_bytes = Counter(dict(transaction.read(_READ_TENANTS, {})))
                after = self.stored_bytes.copy()
                yield transaction, after
                changed = after.items() - self.stored_bytes.items()
                rows = [{"name": name, "value": size} for name, size in changed]
                transaction.write(_SET_TENANT["stored_bytes"], rows)
        except BaseException:
            self._in_doubt = True
            raise
        self.stored_bytes, self._in_doubt = after, False


def _remove(
    transaction: Transaction,
    ids: Sequence[str],
    stored_bytes: Counter[str],
    only_inputs: bool = False,
) -> None:
    found = transaction.read_among(_READ_SIZES, tasks.c.id, ids)
    for _, tenant, input_bytes, result_bytes in found:
        stored_bytes[tenant] -= input_bytes + (0 if only_inputs else result_bytes)
    rows = [{"of": row[0]} for row in found]
    for statement in [_DELETE_INPUT] if only_inputs else _DELETE_ALL_BUT_PIECES:
        transaction.write(statement, rows)
    if only_inputs:
        transaction.write(_UPDATE, [{**row, "input_bytes": 0} for row in rows])
