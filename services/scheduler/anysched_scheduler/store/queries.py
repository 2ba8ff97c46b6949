"""Every read of tasks. The calls block, so the shell makes them from threads."""

import itertools
from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import Any

import sqlalchemy as sa

from anysched.v1.scheduler_pb2 import ListTasksRequest
from anysched.v1.task_pb2 import TASK_STATE_QUEUED, TASK_STATE_RUNNING
from anysched_common.runtime.database import reading
from anysched_scheduler.store import schema
from anysched_scheduler.store.rows import (
    Restored,
    StoredLog,
    StoredPending,
    StoredTask,
    label_texts,
    searchable,
)
from anysched_scheduler.store.schema import inputs, labels, logs, pieces, tasks

_IDS: sa.BindParameter[Any] = sa.bindparam("ids", expanding=True)
_CHUNK = 500
_READ = {
    with_curve: sa.select(
        *tasks.c["id", "tenant", "state", "task"],
        tasks.c.curve if with_curve else sa.null(),
        # The column is 0 in a row from schema 0001, until it is filled in.
        sa.func.coalesce(
            sa.func.nullif(tasks.c.result_bytes, 0), sa.func.length(tasks.c.solution), 0
        ),
    ).where(tasks.c.id.in_(_IDS))
    for with_curve in (False, True)
}


def _with_pieces(owner: sa.Column[str], column: sa.Column[bytes]) -> Any:
    """In one statement, so that a removal is seen whole or not at all."""
    own = (pieces.c.task_id == owner) & (pieces.c.kind == column.name)
    query = sa.select(owner, column, pieces.c.number, pieces.c.data)
    query = query.outerjoin(pieces, own & (sa.func.length(column) == 0))
    return query.where(owner.in_(_IDS), column.is_not(None))


_READ_SOLUTIONS = _with_pieces(tasks.c.id, tasks.c.solution)
_READ_INPUTS = _with_pieces(inputs.c.task_id, inputs.c.request)
_READ_SMALL_INPUTS = _READ_INPUTS.where(
    sa.exists().where(
        tasks.c.id == inputs.c.task_id,
        tasks.c.input_bytes < 128 * 1024,
        sa.func.length(inputs.c.request) < 128 * 1024,
    )
)
_ORPHANS = sa.select(*pieces.c["task_id", "kind", "number"], sa.func.length(pieces.c.data)).where(
    ~sa.exists().where(
        tasks.c.id == pieces.c.task_id, (pieces.c.kind == "solution") | (tasks.c.input_bytes > 0)
    )
)


def read(engine: sa.Engine, ids: Sequence[str], with_curves: bool = False) -> dict[str, StoredTask]:
    return {row[0]: StoredTask(*row) for row in _by_ids(engine, _READ[with_curves], ids)}


def solutions(engine: sa.Engine, ids: Sequence[str]) -> dict[str, bytes]:
    return _joined(_by_ids(engine, _READ_SOLUTIONS, ids))


def requests(engine: sa.Engine, ids: Sequence[str], only_small: bool = False) -> dict[str, bytes]:
    return _joined(_by_ids(engine, _READ_SMALL_INPUTS if only_small else _READ_INPUTS, ids))


def log(engine: sa.Engine, task_id: str) -> StoredLog | None:
    rows = _all(engine, sa.select(logs).where(logs.c.task_id == task_id))
    return StoredLog(*rows[0][1:]) if rows else None


def find(
    engine: sa.Engine,
    wanted: ListTasksRequest,
    size: int,
    tenants: Collection[str] | None = None,
    among: Sequence[str] | None = None,
) -> list[str]:
    """Ids, newest first, as `among` must be. Queued and running are both taken as pending."""
    key: sa.ColumnElement[str] = tasks.c.id
    tenant: sa.ColumnElement[str] = tasks.c.tenant
    # No index serves an expression, which keeps the planner from a slower way through them.
    if wanted.HasField("ended_after") or (wanted.request_id and tenants is not None):
        key = key + ""
    if (conditions := _conditions(wanted)) and not wanted.request_id:
        tenant = tenant + ""
    query = sa.select(tasks.c.id).where(*conditions).order_by(key.desc()).limit(size)
    if wanted.page_token:
        query = query.where(key < wanted.page_token)
    if tenants is not None:
        query = query.where(tenant.in_(tenants))
    if among is None:
        return [task_id for (task_id,) in _all(engine, query)]
    found = _by_ids(engine, query.where(tasks.c.id.in_(_IDS)), among)
    return [task_id for (task_id,) in found[:size]]


def ended_before(engine: sa.Engine, end_ms: int, with_inputs: bool) -> list[tuple[str, int]]:
    """Some tasks' ids, each with its stored bytes."""
    query = sa.select(tasks.c.id, tasks.c.input_bytes + tasks.c.result_bytes).limit(_CHUNK)
    query = query.where(tasks.c.end_ms < end_ms).order_by(tasks.c.end_ms)
    return _all(engine, query.where(schema.HAS_SPARE_INPUT) if with_inputs else query)


def orphans(engine: sa.Engine, ids: Sequence[str] | None) -> list[tuple[str, str, int, int]]:
    """The keys and sizes of the pieces that no row needs: of these tasks, or else of any."""
    if ids is None:
        return _all(engine, _ORPHANS)
    return _by_ids(engine, _ORPHANS.where(pieces.c.task_id.in_(_IDS)), ids)


def restore(engine: sa.Engine) -> Restored:
    is_pending = tasks.c.end_ms.is_(None)
    pending = _all(engine, sa.select(*tasks.c[StoredPending._fields]).where(is_pending))
    begun = sa.select(logs).join(tasks, tasks.c.id == logs.c.task_id).where(is_pending)
    return Restored(
        sorted(map(StoredPending._make, pending)),
        {row[0]: StoredLog(*row[1:]) for row in _all(engine, begun)},
        dict(_all(engine, sa.select(*schema.tenants.c["name", "share"]))),
        {name for (name,) in _all(engine, sa.select(schema.problems))},
        _all(engine, sa.select(sa.func.max(tasks.c.id)))[0][0] or "",
    )


def _conditions(wanted: ListTasksRequest) -> list[sa.ColumnElement[bool]]:
    conditions: list[sa.ColumnElement[bool]] = [
        tasks.c.id.in_(sa.select(labels.c.task_id).where(labels.c.label == text))
        for text in label_texts(wanted.labels)
    ]
    for name in ("problem", "request_id"):
        if value := getattr(wanted, name):
            conditions.append(tasks.c[name] == value)
    if wanted.state in (TASK_STATE_QUEUED, TASK_STATE_RUNNING):
        conditions.append(tasks.c.state <= TASK_STATE_RUNNING)
    elif wanted.state:
        conditions.append(tasks.c.state == wanted.state)
    if wanted.display_name:
        conditions.append(tasks.c.name.contains(searchable(wanted.display_name), autoescape=True))
    if wanted.HasField("created_after"):
        conditions.append(tasks.c.create_us >= wanted.created_after.ToMicroseconds())
    if wanted.HasField("created_before"):
        conditions.append(tasks.c.create_us < wanted.created_before.ToMicroseconds())
    if wanted.HasField("ended_after"):
        conditions.append(tasks.c.end_ms >= wanted.ended_after.ToMilliseconds())
    return conditions


def _joined(rows: list[Any]) -> dict[str, bytes]:
    parts = defaultdict(list)
    for task_id, whole, number, data in rows:
        parts[task_id].append((number, whole if data is None else data))
    return {task_id: b"".join(data for _, data in sorted(own)) for task_id, own in parts.items()}


def _all(engine: sa.Engine, query: sa.Select[Any]) -> list[Any]:
    with reading(engine) as connection:
        return list(connection.execute(query))


def _by_ids(engine: sa.Engine, query: sa.Select[Any], ids: Sequence[str]) -> list[Any]:
    with reading(engine) as connection:
        chunks = (ids[start : start + _CHUNK] for start in range(0, len(ids), _CHUNK))
        found = (connection.execute(query, {"ids": chunk}) for chunk in chunks)
        return list(itertools.chain.from_iterable(found))
