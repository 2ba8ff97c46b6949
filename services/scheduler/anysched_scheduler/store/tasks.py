"""Every query on tasks. The calls block, so the shell makes them from threads."""

import hashlib
import itertools
from collections.abc import Iterator, Sequence
from typing import Any, TypeVar

import sqlalchemy as sa

from anysched.internal.refusals import Reason, Refusal
from anysched.v1.task_pb2 import TASK_STATE_QUEUED
from anysched_scheduler.store import lease
from anysched_scheduler.store.prepared import Transaction, Writer
from anysched_scheduler.store.rows import Changes, StoredPending, StoredTask, Submission
from anysched_scheduler.store.schema import inputs, problems, tasks

T = TypeVar("T")
_KnownRequests = dict[tuple[str, str | None], tuple[str, bytes]]

_IDS: sa.BindParameter[Any] = sa.bindparam("ids", expanding=True)
_MANY = 100
_FIND_REQUESTS = {
    count: sa.select(tasks.c.request_id, tasks.c.id, tasks.c.fingerprint).where(
        tasks.c.tenant == sa.bindparam("tenant"),
        tasks.c.request_id.in_([sa.bindparam(f"id{number}") for number in range(count)]),
    )
    for count in (1, _MANY)
}
_READ_PROBLEMS, _INSERT_PROBLEM = sa.select(problems), problems.insert()
_FIND_OLD = sa.select(tasks.c.id).where(tasks.c.end_ms < sa.bindparam("before"))
_FIND_OLD = _FIND_OLD.suffix_with(sa.text("LIMIT :most"))
_INSERT_TASK, _INSERT_INPUT = tasks.insert(), inputs.insert()
# A final task's outcome is never written again, which is what gives each task exactly one.
_UPDATE_PENDING = tasks.update().where(tasks.c.id == sa.bindparam("of"), tasks.c.end_ms.is_(None))
_UPDATE_FINAL = tasks.update().where(tasks.c.id == sa.bindparam("of"))
_DELETE_INPUT = inputs.delete().where(inputs.c.task_id == sa.bindparam("of"))
_DELETE_TASK = tasks.delete().where(tasks.c.id == sa.bindparam("of"))
_READ_INPUTS = sa.select(inputs).where(inputs.c.task_id.in_(_IDS))
_READ_SMALL_INPUTS = _READ_INPUTS.where(sa.func.length(inputs.c.request) < 128 * 1024)
_READ_SOLUTIONS = sa.select(tasks.c.id, tasks.c.solution).where(tasks.c.id.in_(_IDS))
_SUMMARIES = {
    with_curve: sa.select(
        tasks.c.id,
        tasks.c.tenant,
        tasks.c.task,
        tasks.c.curve if with_curve else sa.null(),
        sa.func.length(tasks.c.solution),
    )
    for with_curve in (False, True)
}
_READ = {key: query.where(tasks.c.id.in_(_IDS)) for key, query in _SUMMARIES.items()}


class TaskStore:
    def __init__(self, engine: sa.Engine, epoch: int | None = None) -> None:
        """With an epoch, a write raises Deposed once a later leader has the lease."""
        self._engine = engine
        self._writer = Writer(engine)
        self._epoch = epoch

    def commit(self, changes: Changes) -> list[list[str] | Refusal]:
        """For each submission, its tasks' ids: the earlier task's where a request is repeated."""
        with self._writer.transaction() as transaction:
            self._fence(transaction)
            doubtful = [{"of": task_id} for task_id in changes.doubtful_ids]
            transaction.write(_DELETE_TASK, doubtful)
            ended = [{"of": task_id} for task_id in changes.results]
            # Deleting first frees the room that the rest may need on a full disk.
            transaction.write(_DELETE_INPUT, doubtful + ended)
            for updates in (changes.progress, changes.results):
                rows = [{"of": task_id, **row._asdict()} for task_id, row in updates.items()]
                transaction.write(_UPDATE_PENDING, rows)
            ends = changes.corrected_ends.items()
            rows = [{"of": of, "end_ms": end.end_ms, "task": end.task} for of, end in ends]
            transaction.write(_UPDATE_FINAL, rows)
            if changes.problems:
                new = changes.problems - {name for (name,) in transaction.read(_READ_PROBLEMS, {})}
                transaction.write(_INSERT_PROBLEM, [{"name": name} for name in new])
            return _insert(transaction, changes.submissions)

    def read(self, ids: Sequence[str], with_curves: bool = False) -> dict[str, StoredTask]:
        return {row[0]: StoredTask(*row) for row in self._by_ids(_READ[with_curves], ids)}

    def read_solutions(self, ids: Sequence[str]) -> dict[str, bytes | None]:
        return {row[0]: row[1] for row in self._by_ids(_READ_SOLUTIONS, ids)}

    def read_inputs(self, ids: Sequence[str], only_small: bool = False) -> dict[str, bytes]:
        query = _READ_SMALL_INPUTS if only_small else _READ_INPUTS
        return {row[0]: row[1] for row in self._by_ids(query, ids)}

    def page(
        self,
        size: int,
        *,
        before_id: str = "",
        tenant: str | None = None,
        state: int = 0,
        problem: str = "",
        with_curves: bool = False,
    ) -> list[StoredTask]:
        """Newest first. A filter that is left out matches every task."""
        query = _SUMMARIES[with_curves].order_by(tasks.c.id.desc()).limit(size)
        if before_id:
            query = query.where(tasks.c.id < before_id)
        for name, wanted in (("tenant", tenant), ("state", state), ("problem", problem)):
            if wanted:
                query = query.where(tasks.c[name] == wanted)
        with self._engine.connect() as connection:
            return [StoredTask(*row) for row in connection.execute(query)]

    def restore(self) -> tuple[list[StoredPending], set[str], str]:
        """What a new leader needs: the pending tasks, the known problems and the highest id."""
        columns = [tasks.c[name] for name in StoredPending._fields]
        pending = sa.select(*columns).where(tasks.c.end_ms.is_(None))
        with self._engine.connect() as connection:
            return (
                sorted(StoredPending(*row) for row in connection.execute(pending)),
                set(connection.scalars(sa.select(problems))),
                connection.scalar(sa.select(sa.func.max(tasks.c.id))) or "",
            )

    def expire(self, ended_before_ms: int, most: int) -> int:
        with self._writer.transaction() as transaction:
            self._fence(transaction)
            old = transaction.read(_FIND_OLD, {"before": ended_before_ms, "most": most})
            transaction.write(_DELETE_TASK, [{"of": task_id} for (task_id,) in old])
            return len(old)

    def close(self) -> None:
        self._writer.close()

    def _fence(self, transaction: Transaction) -> None:
        if self._epoch is not None:
            lease.fence(transaction, self._epoch)

    def _by_ids(self, query: sa.Executable, ids: Sequence[str]) -> list[Any]:
        with self._engine.connect() as connection:
            found = (connection.execute(query, {"ids": chunk}).all() for chunk in _chunks(ids))
            return list(itertools.chain.from_iterable(found))


def _insert(transaction: Transaction, submissions: list[Submission]) -> list[list[str] | Refusal]:
    known = _known_requests(transaction, submissions)
    answers: list[list[str] | Refusal] = []
    task_rows, input_rows = [], []
    for submission in submissions:
        prints = [hashlib.sha256(task.as_sent).digest()[:16] for task in submission.tasks]
        try:
            ids = _resolve(submission, prints, known)
        except Refusal as refusal:
            answers.append(refusal)
            continue
        answers.append(ids)
        for task, task_id, fingerprint in zip(submission.tasks, ids, prints, strict=True):
            if task.id == task_id:
                row = task._asdict() | {"fingerprint": fingerprint}
                del row["as_sent"]
                input_rows.append({"task_id": task_id, "request": row.pop("request")})
                row.update(tenant=submission.tenant, state=TASK_STATE_QUEUED, stop_requested=False)
                task_rows.append(row)
    transaction.write(_INSERT_TASK, task_rows)
    transaction.write(_INSERT_INPUT, input_rows)
    return answers


def _known_requests(transaction: Transaction, submissions: list[Submission]) -> _KnownRequests:
    wanted: dict[str, list[str]] = {}
    for submission in submissions:
        request_ids = [task.request_id for task in submission.tasks if task.request_id]
        wanted.setdefault(submission.tenant, []).extend(request_ids)
    known: _KnownRequests = {}
    for tenant, request_ids in wanted.items():
        for chunk in _chunks(request_ids, _MANY):
            # A prepared statement has a fixed number of places, so a short chunk repeats itself.
            count = 1 if len(chunk) == 1 else _MANY
            values = {f"id{number}": chunk[number % len(chunk)] for number in range(count)}
            found = transaction.read(_FIND_REQUESTS[count], values | {"tenant": tenant})
            known |= {(tenant, row[0]): (row[1], row[2]) for row in found}
    return known


def _resolve(submission: Submission, prints: list[bytes], known: _KnownRequests) -> list[str]:
    """The ids of the submission's tasks. If it is not refused, `known` gains its requests."""
    added: _KnownRequests = {}
    ids = []
    for task, own in zip(submission.tasks, prints, strict=True):
        task_id, fingerprint = task.id, own
        if task.request_id:
            key = (submission.tenant, task.request_id)
            task_id, fingerprint = known.get(key) or added.setdefault(key, (task_id, fingerprint))
        if fingerprint != own:
            raise Refusal(
                Reason.REQUEST_ID_REUSED,
                f"the request id {task.request_id!r} was used for a different request",
            )
        ids.append(task_id)
    new = sum(task.id == task_id for task, task_id in zip(submission.tasks, ids, strict=True))
    if new > submission.room:
        raise Refusal(
            Reason.TOO_MANY_PENDING,
            f"too many tasks are pending: there is room for {submission.room} more",
        )
    known.update(added)
    return ids


def _chunks(values: Sequence[T], size: int = 500) -> Iterator[Sequence[T]]:
    return (values[start : start + size] for start in range(0, len(values), size))
