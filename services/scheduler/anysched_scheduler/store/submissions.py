"""Inserts new tasks, unless they repeat a request or their tenant has no room."""

from collections import Counter

import sqlalchemy as sa

from anysched.internal.refusals import Reason, Refusal
from anysched.v1.task_pb2 import Task
from anysched_scheduler.store.prepared import Row, Transaction
from anysched_scheduler.store.rows import NewTask, Submission, label_texts, searchable
from anysched_scheduler.store.schema import inputs, labels, tasks

_KnownRequests = dict[tuple[str, str], tuple[str, bytes]]

_FIND_REQUESTS = sa.select(tasks.c.request_id, tasks.c.id, tasks.c.fingerprint).where(
    tasks.c.tenant == sa.bindparam("tenant")
)
_INSERT_TASK, _INSERT_INPUT, _INSERT_LABEL = tasks.insert(), inputs.insert(), labels.insert()


def insert(
    transaction: Transaction, submissions: list[Submission], stored_bytes: Counter[str]
) -> list[list[str] | Refusal]:
    """For each submission, its tasks' ids: the earlier task's where a request is repeated."""
    known = _known_requests(transaction, submissions)
    answers: list[list[str] | Refusal] = []
    task_rows, input_rows, label_rows = [], [], []
    for submission in submissions:
        try:
            ids = _resolve(submission, known, stored_bytes)
        except Refusal as refusal:
            answers.append(refusal)
            continue
        answers.append(ids)
        prints = submission.fingerprints()
        for new, task_id, fingerprint in zip(submission.tasks, ids, prints, strict=True):
            if new.task.id == task_id:
                task_rows.append(_row(new, submission.tenant, fingerprint))
                request = b"" if submission.in_pieces else new.request
                input_rows.append({"task_id": task_id, "request": request})
                texts = label_texts(new.task.labels)
                label_rows += [{"task_id": task_id, "label": text} for text in texts]
    transaction.write(_INSERT_TASK, task_rows)
    transaction.write(_INSERT_INPUT, input_rows)
    transaction.write(_INSERT_LABEL, label_rows)
    return answers


def search_columns(task: Task) -> dict[str, object]:
    created = task.create_time
    return {
        "name": searchable(task.display_name),
        "create_us": created.seconds * 10**6 + created.nanos // 1000,
    }


def _row(new: NewTask, tenant: str, fingerprint: bytes) -> Row:
    task = new.task
    return search_columns(task) | {
        "id": task.id,
        "tenant": tenant,
        "request_id": task.request_id or None,
        "fingerprint": fingerprint,
        "problem": task.problem,
        "state": task.state,
        "stop_requested": False,
        "stop_when_negligible": new.stop_when_negligible,
        "input_bytes": len(new.request),
        "task": task.SerializeToString(),
    }


def _known_requests(transaction: Transaction, submissions: list[Submission]) -> _KnownRequests:
    wanted: dict[str, list[str]] = {}
    for submission in submissions:
        request_ids = (new.task.request_id for new in submission.tasks)
        wanted.setdefault(submission.tenant, []).extend(filter(None, request_ids))
    return {
        (tenant, request_id): (task_id, fingerprint)
        for tenant, request_ids in wanted.items()
        for request_id, task_id, fingerprint in transaction.read_among(
            _FIND_REQUESTS, tasks.c.request_id, request_ids, {"tenant": tenant}
        )
    }


def _resolve(
    submission: Submission, known: _KnownRequests, stored_bytes: Counter[str]
) -> list[str]:
    """The ids of its tasks. Unless it is refused, `known` and `stored_bytes` take it in."""
    added: _KnownRequests = {}
    ids, sizes = [], []
    for new, own in zip(submission.tasks, submission.fingerprints(), strict=True):
        task_id, fingerprint = new.task.id, own
        if request_id := new.task.request_id:
            key = (submission.tenant, request_id)
            task_id, fingerprint = known.get(key) or added.setdefault(key, (task_id, fingerprint))
        if fingerprint != own:
            message = f"the request id {request_id!r} was used for a different request"
            raise Refusal(Reason.REQUEST_ID_REUSED, message)
        ids.append(task_id)
        if task_id == new.task.id:
            sizes.append(len(new.request))
    if len(sizes) > submission.room:
        message = f"too many tasks are pending: there is room for {submission.room} more"
        raise Refusal(Reason.TOO_MANY_PENDING, message)
    used, cap = stored_bytes[submission.tenant], submission.max_stored_bytes
    if sizes and cap is not None and used + sum(sizes) > cap:
        raise Refusal(
            Reason.STORAGE_FULL,
            f"your tasks take up {used:,} of the {cap:,} bytes that you may store, "
            f"and this needs {sum(sizes):,} more; delete some final tasks",
        )
    known.update(added)
    stored_bytes[submission.tenant] += sum(sizes)
    return ids
