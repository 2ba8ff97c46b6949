"""One suite for both stores, and the lease on PostgreSQL."""

import shutil

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext

from anysched.errors import AnyschedError
from anysched.internal.refusals import Reason
from anysched.v1.scheduler_pb2 import ListTasksRequest
from anysched.v1.task_pb2 import (
    TASK_STATE_CANCELLED,
    TASK_STATE_FAILED,
    TASK_STATE_QUEUED,
    TASK_STATE_RUNNING,
    TASK_STATE_SUCCEEDED,
    Task,
)
from anysched_common.runtime.database import open_database
from anysched_scheduler.store import lease, queries, schema
from anysched_scheduler.store.prepared import Writer
from anysched_scheduler.store.rows import (
    Changes,
    NewTask,
    Piece,
    Progress,
    Result,
    StoredLog,
    Submission,
)
from anysched_scheduler.store.tasks import TaskStore


@pytest.fixture(params=["sqlite", pytest.param("postgres", marks=pytest.mark.postgres)])
def opener(request, tmp_path):
    on_postgres = request.param == "postgres"
    url = request.getfixturevalue("postgres").new_database() if on_postgres else None
    return lambda scripts=schema.MIGRATIONS: open_database("scheduler", url, tmp_path, scripts)


@pytest.fixture
def engine(opener):
    with opener() as opened:
        yield opened


@pytest.fixture
def store(engine):
    return TaskStore(engine)


@pytest.fixture
def shared_engine(postgres, tmp_path):
    with open_database("scheduler", postgres.new_database(), tmp_path, schema.MIGRATIONS) as opened:
        yield opened


def new(task_id, request_id="", as_sent=b"f", problem="p", **fields):
    task = Task(id=task_id, request_id=request_id, problem=problem, **fields)
    task.state = TASK_STATE_QUEUED
    return NewTask(task, False, b"\0instance", as_sent)


def submit(store, *tasks, tenant="t", room=10_000, **options):
    return store.commit(Changes([Submission(tenant, list(tasks), room, **options)]))[0]


def result(end_ms=1000, state=TASK_STATE_SUCCEEDED, solution=b"\0solution"):
    return Result("t", state, end_ms, b"done", b"curve", solution, 100)


def succeed(store, task_id, end_ms=1000):
    store.commit(Changes(results={task_id: result(end_ms)}))


def pending_ids(store):
    return [task.id for task in queries.restore(store.engine).pending]


def row_counts(engine):
    with engine.connect() as connection:
        return {
            name: connection.scalar(sa.select(sa.func.count()).select_from(table))
            for name, table in schema.metadata.tables.items()
            if name.startswith("task")
        }


def test_what_was_committed_is_there_after_reopening(opener):
    log = StoredLog(1, 2, 3, b"\0\xff")
    with opener() as engine:
        store = TaskStore(engine)
        submit(store, new("a"), new("b"), new("c"))
        succeed(store, "c")
        store.commit(Changes(logs={"a": log._replace(data=b"older")}, problems={"mine"}))
        progress = {"a": Progress(TASK_STATE_RUNNING, True, b"running")}
        logs = {"a": log, "c": log}
        store.commit(Changes(progress=progress, logs=logs, shares={"t": 2.5}, problems={"mine"}))
    with opener() as engine:
        pending, *rest = queries.restore(engine)
        assert [(task.id, task.stop_requested) for task in pending] == [("b", False), ("a", True)]
        assert pending[1].task == b"running"
        assert rest == [{"a": log}, {"t": 2.5}, {"mine"}, "c"]
        assert queries.requests(engine, ["a", "x"]) == {"a": b"\0instance"}
        assert queries.solutions(engine, ["a", "c"]) == {"c": b"\0solution"}
        assert queries.log(engine, "c") == log
        stored = queries.read(engine, ["c"], with_curves=True)["c"]
        assert stored == ("c", "t", TASK_STATE_SUCCEEDED, b"done", b"curve", 100)


def test_a_final_task_is_never_written_or_counted_again(store, engine):
    submit(store, new("a"))
    succeed(store, "a")
    store.commit(
        Changes(
            progress={"a": Progress(TASK_STATE_RUNNING, False, b"running")},
            results={"a": result(2000, TASK_STATE_CANCELLED, None)},
            retried=True,
        )
    )
    assert queries.read(engine, ["a"])["a"].state == TASK_STATE_SUCCEEDED
    assert store.stored_bytes == {"t": 109}


def test_a_result_that_is_written_again_gets_its_new_end_and_counts_once(store, engine):
    submit(store, new("a"))
    succeed(store, "a")
    store.commit(Changes(results={"a": result(2000)._replace(task=b"later")}, retried=True))
    assert queries.read(engine, ["a"])["a"].task == b"later"
    assert store.stored_bytes == {"t": 109}


def test_a_failed_task_may_have_a_solution_and_a_cancelled_one_may_not(store, engine):
    submit(store, new("a"), new("b"))
    store.commit(Changes(results={"a": result(state=TASK_STATE_FAILED)}))
    with pytest.raises(sa.exc.DBAPIError):
        store.commit(Changes(results={"b": result(state=TASK_STATE_CANCELLED)}))
    assert queries.solutions(engine, ["a", "b"]) == {"a": b"\0solution"}
    assert store.stored_bytes == {"t": 118}


def test_a_repeated_request_gets_the_first_task_within_its_tenant(store):
    assert submit(store, new("a", "r"), new("b", "r")) == ["a", "a"]
    assert submit(store, new("c", "r"), room=0) == ["a"]
    assert submit(store, new("d", "r"), tenant="other") == ["d"]
    assert pending_ids(store) == ["a", "d"]


def test_a_refused_submission_stores_nothing_and_spares_the_rest_of_its_group(store):
    submit(store, new("a", "r"))
    reused, too_many, fine = store.commit(
        Changes(
            [
                Submission("t", [new("b", "s"), new("c", "r", b"different")], 10),
                Submission("t", [new("d"), new("e")], 1),
                Submission("t", [new("f", "s")], 10),
            ]
        )
    )
    assert (reused.reason, too_many.reason) == (Reason.REQUEST_ID_REUSED, Reason.TOO_MANY_PENDING)
    assert fine == ["f"]
    assert pending_ids(store) == ["a", "f"]


def test_a_task_from_a_doubtful_commit_gives_way_to_its_retry(store):
    submit(store, new("a", "r"))
    retry = Submission("t", [new("b", "r")], 10)
    assert store.commit(Changes([retry], doubtful_ids=["a"])) == [["b"]]
    assert list(queries.requests(store.engine, ["a", "b"])) == pending_ids(store) == ["b"]
    assert store.stored_bytes == {"t": 9}


def test_pages_are_newest_first_and_filtered(store, engine):
    submit(
        store,
        new("1", display_name="Große 100%", labels={"a": "b=c", "d": ""}),
        new("2", "r", problem="q", display_name="GROSSE 1000", labels={"a": "b=c"}),
        new("3", display_name="a\0_", create_time={"seconds": 5, "nanos": 1000}),
        new("4", create_time={"seconds": 5, "nanos": 2000}),
    )
    submit(store, new("5", "r", labels={"d": ""}), tenant="'; drop table tasks; --")
    succeed(store, "3", end_ms=7000)
    succeed(store, "1", end_ms=9000)

    def ids(size=9, tenants=None, among=None, **filters):
        return "".join(queries.find(engine, ListTasksRequest(**filters), size, tenants, among))

    assert (ids(2), ids(page_token="4")) == ("54", "321")
    assert ids(tenants=["t"], problem="p") == "431"
    assert (ids(state=TASK_STATE_SUCCEEDED), ids(state=TASK_STATE_QUEUED)) == ("31", "542")
    assert ids(among=["5", "2", "1"], tenants=["t"], size=1) == "2"
    assert [ids(display_name=each) for each in ("grosse", "0%", "_", "\0")] == ["21", "1", "3", "3"]
    assert (ids(labels={"a": "b=c"}), ids(labels={"a": "b=c", "d": ""})) == ("21", "1")
    assert (ids(request_id="r"), ids(request_id="r", tenants=["t"])) == ("52", "2")
    border = {"seconds": 5, "nanos": 2000}
    assert (ids(created_after=border), ids(created_before=border)) == ("4", "5321")
    assert [ids(tenants=["t"], ended_after={"seconds": s}) for s in (7, 8)] == ["31", "1"]
    assert ids(ended_after={"seconds": 7}, page_token="3") == "1"


def test_removal_frees_exactly_what_was_counted(store, engine):
    submit(store, new("old", labels={"a": "b"}), new("young"), new("pending"))
    store.commit(Changes(logs={"old": StoredLog(1, 1, 1, b"x")}))
    succeed(store, "old", end_ms=1000)
    succeed(store, "young", end_ms=3000)
    assert queries.ended_before(engine, 2000, with_inputs=True) == [("old", 109)]
    store.remove(["old"], only_inputs=True)
    assert queries.ended_before(engine, 2000, with_inputs=True) == []
    assert queries.ended_before(engine, 2000, with_inputs=False) == [("old", 100)]
    assert list(queries.requests(engine, ["old", "young"])) == ["young"]
    for _ in range(2):
        store.remove(["old", "young"])
        assert store.stored_bytes == {"t": 9}
    counts = row_counts(engine)
    assert (counts.pop("tasks"), counts.pop("task_inputs"), set(counts.values())) == (1, 1, {0})


def test_a_full_tenant_is_refused_new_tasks_only_and_also_by_the_next_leader(store, engine):
    assert submit(store, new("a", "r"), new("b"), max_stored_bytes=20) == ["a", "b"]
    store = TaskStore(engine)
    assert submit(store, new("c"), max_stored_bytes=20).reason is Reason.STORAGE_FULL
    assert submit(store, new("d", "r"), max_stored_bytes=1) == ["a"]
    assert submit(store, new("e"), tenant="other", max_stored_bytes=20) == ["e"]


def test_pieces_are_joined_once_a_row_refers_to_them_and_are_orphans_otherwise(store, engine):
    def write(kind, *parts):
        for number, part in enumerate(parts):
            store.add_pieces([Piece("a", kind, number, memoryview(part))])

    write("request", b"\0ins", b"tance")
    assert sorted(queries.orphans(engine, None)) == [("a", "request", 0, 4), ("a", "request", 1, 5)]
    submit(store, new("a"), in_pieces=True)
    write("solution", b"of ", b"a dead ", b"leader")
    write("solution", b"the ", b"best")
    store.commit(Changes(results={"a": result(solution=b"")}))
    assert queries.orphans(engine, ["a"]) == []
    assert queries.requests(engine, ["a"]) == {"a": b"\0instance"}
    assert queries.solutions(engine, ["a"]) == {"a": b"the best"}
    store.remove(["a"], only_inputs=True)
    assert {row[1] for row in queries.orphans(engine, ["a"])} == {"request"}
    store.remove(["a"])
    store.remove_pieces([row[:3] for row in queries.orphans(engine, ["a"])])
    assert set(row_counts(engine).values()) == {0}


def test_rows_from_the_first_schema_are_searched_and_counted(opener, tmp_path):
    (tmp_path / "old/versions").mkdir(parents=True)
    shutil.copy(schema.MIGRATIONS / "versions/0001_tasks.py", tmp_path / "old/versions")
    task = Task(display_name="Ward", create_time={"seconds": 5}).SerializeToString()

    def add_as_released(engine, task_id, **columns):
        row = {"id": task_id, "tenant": "t", "fingerprint": b"", "problem": "p", "task": task}
        row |= {"stop_requested": False, "stop_when_negligible": False} | columns
        with engine.begin() as connection:
            connection.execute(schema.tasks.insert(), row)

    with opener(tmp_path / "old") as engine:
        add_as_released(engine, "a", state=TASK_STATE_SUCCEEDED, end_ms=1, solution=b"12345")
    with opener() as engine:
        # A leader of the release goes on while its successor stands by.
        add_as_released(engine, "b", state=TASK_STATE_QUEUED)
        with engine.begin() as connection:
            connection.execute(schema.inputs.insert(), {"task_id": "b", "request": b"123"})
        store = TaskStore(engine)
        assert (store.fill_in(), store.fill_in()) == (2, 0)
        wanted = ListTasksRequest(display_name="ward", created_after={"seconds": 5})
        assert queries.find(engine, wanted, 9) == ["b", "a"]
        assert store.stored_bytes == {"t": len(task) + 5 + 3}
        assert queries.solutions(engine, ["a"]) == {"a": b"12345"}


def test_the_migrations_add_up_to_the_schema(engine):
    with engine.connect() as connection:
        options = {"version_table": "scheduler_schema_version"}
        context = MigrationContext.configure(connection, opts=options)
        assert compare_metadata(context, schema.metadata) == []


def test_a_newer_schema_is_refused_untouched(opener):
    with opener() as engine, engine.begin() as connection:
        connection.execute(sa.text("UPDATE scheduler_schema_version SET version_num = '9999'"))
    for _ in range(2):
        with pytest.raises(AnyschedError, match="schema 9999, from a newer anysched"), opener():
            pass


def test_a_second_process_on_a_directory_is_refused(tmp_path):
    def opener():
        return open_database("scheduler", None, tmp_path, schema.MIGRATIONS)

    with opener(), pytest.raises(AnyschedError, match="another scheduler is using"), opener():
        pass


@pytest.mark.parametrize(
    "url",
    [
        "mysql://u:hunter2@127.0.0.1/db",
        "hunter2",
        "sqlite://",
        "postgres://u:x@hunter2@127.0.0.1/d",
    ],
)
def test_a_bad_url_is_refused_without_quoting_it(url, tmp_path):
    with (
        pytest.raises(AnyschedError, match="the database URL") as refusal,
        open_database("scheduler", url, tmp_path, schema.MIGRATIONS),
    ):
        pass
    assert "hunter2" not in str(refusal.value)


@pytest.mark.postgres
def test_a_deposed_leader_cannot_write(shared_engine):
    old = lease.acquire(shared_engine, 60_000)
    assert lease.acquire(shared_engine, 60_000) is None
    store = TaskStore(shared_engine, old)
    submit(store, new("a"))
    lease.renew(shared_engine, old, 0)
    assert lease.acquire(shared_engine, 60_000) == old + 1
    for write in (
        lambda: submit(store, new("b")),
        lambda: succeed(store, "a"),
        lambda: store.remove(["a"]),
        lambda: lease.renew(shared_engine, old, 60_000),
    ):
        with pytest.raises(lease.Deposed):
            write()
    assert pending_ids(store) == ["a"]


@pytest.mark.postgres
def test_a_leader_frozen_inside_a_write_neither_holds_up_a_takeover_nor_commits(shared_engine):
    old = lease.acquire(shared_engine, 0)
    with pytest.raises(sa.exc.DBAPIError), Writer(shared_engine).transaction() as frozen:
        lease.fence(frozen, old)
        frozen.write(schema.problems.insert(), [{"name": "from the old leader"}])
        assert lease.acquire(shared_engine, 60_000) == old + 1
    assert queries.restore(shared_engine).problems == set()
