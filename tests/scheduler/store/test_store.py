"""One suite for both stores, and the lease on PostgreSQL."""

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext

from anysched.errors import AnyschedError
from anysched.internal.refusals import Reason
from anysched.v1.task_pb2 import TASK_STATE_CANCELLED, TASK_STATE_RUNNING, TASK_STATE_SUCCEEDED
from anysched_common.runtime.database import open_database
from anysched_scheduler.store import lease, schema
from anysched_scheduler.store.prepared import Writer
from anysched_scheduler.store.rows import Changes, NewTask, Progress, Result, Submission
from anysched_scheduler.store.tasks import TaskStore


@pytest.fixture(params=["sqlite", pytest.param("postgres", marks=pytest.mark.postgres)])
def opener(request, tmp_path):
    on_postgres = request.param == "postgres"
    url = request.getfixturevalue("postgres").new_database() if on_postgres else None
    return lambda: open_database("scheduler", url, tmp_path, schema.MIGRATIONS)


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


def new(task_id, request_id=None, fingerprint=b"f", problem="p"):
    return NewTask(task_id, request_id, fingerprint, problem, False, b"queued", b"\0instance")


def submit(store, *tasks, tenant="t", room=10_000):
    return store.commit(Changes([Submission(tenant, list(tasks), room)]))[0]


def succeed(store, task_id, end_ms=1000):
    result = Result(TASK_STATE_SUCCEEDED, end_ms, b"done", b"curve", b"\0solution")
    store.commit(Changes(results={task_id: result}))


def pending_ids(store):
    return [task.id for task in store.restore()[0]]


def test_what_was_committed_is_there_after_reopening(opener):
    with opener() as engine:
        store = TaskStore(engine)
        submit(store, new("a"), new("b"), new("c"))
        succeed(store, "c")
        progress = {"b": Progress(TASK_STATE_RUNNING, True, b"running")}
        store.commit(Changes(progress=progress, problems={"mine"}))
    with opener() as engine:
        store = TaskStore(engine)
        pending, problems, highest = store.restore()
        assert [(task.id, task.task, task.stop_requested) for task in pending] == [
            ("a", b"queued", False),
            ("b", b"running", True),
        ]
        assert (problems, highest) == ({"mine"}, "c")
        assert store.read_inputs(["a", "c"]) == {"a": b"\0instance"}
        assert store.read_solutions(["c"]) == {"c": b"\0solution"}
        assert store.read(["c"], with_curves=True)["c"] == ("c", "t", b"done", b"curve", 9)


def test_a_final_task_is_never_written_again(store):
    submit(store, new("a"))
    succeed(store, "a")
    store.commit(
        Changes(
            progress={"a": Progress(TASK_STATE_RUNNING, False, b"running")},
            results={"a": Result(TASK_STATE_CANCELLED, 2000, b"cancelled", None, None)},
        )
    )
    assert store.read(["a"])["a"].task == b"done"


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
    assert list(store.read_inputs(["a", "b"])) == pending_ids(store) == ["b"]


def test_pages_are_newest_first_and_filtered(store):
    submit(store, new("1"), new("2", problem="q"), new("3"), new("4"))
    submit(store, new("5"), tenant="'; drop table tasks; --")
    succeed(store, "3")

    def ids(size, **filters):
        return "".join(task.id for task in store.page(size, **filters))

    assert (ids(2), ids(9, before_id="4")) == ("54", "321")
    assert ids(9, tenant="t", problem="p") == "431"
    assert ids(9, state=TASK_STATE_SUCCEEDED) == "3"


def test_only_old_final_tasks_expire(store):
    submit(store, new("old"), new("young"), new("pending"))
    succeed(store, "old", end_ms=1000)
    succeed(store, "young", end_ms=3000)
    assert store.expire(2000, 100) == 1
    assert set(store.read(["old", "young", "pending"])) == {"young", "pending"}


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
        lambda: store.expire(10**15, 1),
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
    assert TaskStore(shared_engine).restore()[1] == set()
