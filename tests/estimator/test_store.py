"""One suite for SQLite and PostgreSQL."""

import contextlib
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext

from anysched.errors import AnyschedError
from anysched.internal.limits import MAX_BATCH_TASKS, MAX_NAME_LENGTH
from anysched_common.model.curve import KEPT_POINTS, Curve
from anysched_common.runtime.database import open_database
from anysched_common.wire.estimates import decode_run, encode_run
from anysched_estimator.schema import MIGRATIONS, metadata
from anysched_estimator.store import RunStore, StoreUnavailable
from tests.estimator.builders import run, run_of, runs


def add(store, *given):
    return [message.id for message in store.add(map(encode_run, given))]


def ids(store, problem="p"):
    return [message.id for message in store.page(problem, 0, 10_000).values()]


def test_runs_come_back_as_they_were_after_reopening(open_store):
    given = [run("é'\"; --"), run("cut", censored=True), run_of([], "max")]
    store = open_store()
    add(store, *given)
    store.close()
    assert [decode_run(each) for each in open_store().page("p", 0, 10).values()] == given


def test_an_id_is_stored_once_within_its_problem(open_store):
    store = open_store()
    assert add(store, run("a", 1), run("a", 2)) == ["a"]
    assert add(store, run("a", 3), run("b"), run("a", problem="q")) == ["b", "a"]
    assert store.page("p", 0, 1)[1].curve.times_ms[-1] == 1
    assert store.last_numbers() == {"p": 2, "q": 1}


def test_long_curves_are_thinned_but_keep_their_ends(open_store):
    store = open_store()
    add(store, run_of([(time, -time) for time in range(1, 5001)]))
    times = store.page("p", 0, 1)[1].curve.times_ms
    assert (times[0], times[-1]) == (1, 5000)
    assert len(times) <= KEPT_POINTS


def test_thinning_keeps_the_last_bound_and_what_kind_of_run_it_is(open_store):
    store, steps = open_store(), range(1, 5001)
    curve = Curve([1], [9000], bound_times_ms=steps, bounds=steps, scale=7)
    add(store, replace(run("long"), curve=curve, one_shot=True))
    [found] = store.page("p", 0, 1).values()
    assert (found.curve.bounds[-1], found.curve.scale, found.one_shot) == (5000, 7, True)
    assert len(found.curve.bounds) <= KEPT_POINTS


def test_pages_follow_on(open_store):
    store = open_store()
    add(store, run("a"), run("b", censored=True), run("c"), run_of([]))
    assert {number: each.id for number, each in store.page("p", 1, 2).items()} == {2: "b", 3: "c"}


def test_retention_drops_the_oldest_and_whole_runs_last(open_store):
    store = open_store(retention=3)
    add(store, run("other", problem="q"), run("a"), run("b"))
    add(store, *runs(5, "cut", censored=True))
    assert ids(store) == ["a", "b", "cut-4"]
    add(store, run("c"), run("late", censored=True))
    assert ids(store) == ["a", "b", "c"]
    add(store, run("d"))
    assert (ids(store), ids(store, "q")) == (["b", "c", "d"], ["other"])


def test_a_store_full_of_whole_runs_keeps_them_and_the_newest_others(open_store):
    store = open_store(retention=20)
    add(store, *runs(21))
    add(store, *runs(30, "cut", censored=True), run_of([]))
    assert ids(store) == [*(f"run-{number}" for number in range(1, 21)), "cut-29", "run"]


def test_no_statement_needs_a_newer_sqlite_than_3_34(tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite3.dbapi2, "sqlite_version_info", (3, 34, 1))
    statements = []

    def note(connection, cursor, statement, *_):
        statements.append(statement)

    sa.event.listen(sa.Engine, "before_cursor_execute", note)
    try:
        with contextlib.closing(RunStore(None, tmp_path, retention=1)) as store:
            store.open()
            assert len(add(store, *runs(3))) == 3
    finally:
        sa.event.remove(sa.Engine, "before_cursor_execute", note)
    assert statements and not [each for each in statements if "RETURNING" in each]


def test_the_largest_batch_and_the_longest_names_fit(open_store):
    name = "".join(chr(0x10000 + 997 * number) for number in range(MAX_NAME_LENGTH))
    given = [*runs(MAX_BATCH_TASKS - 1), run(name, problem=name[::-1])]
    assert len(add(open_store(), *given)) == MAX_BATCH_TASKS


def test_a_batch_that_fails_halfway_stores_nothing(open_store):
    store = open_store()

    def fail_on_the_second_problem(connection, cursor, statement, parameters, *_):
        if "second" in str(parameters):
            raise sa.exc.OperationalError(statement, None, OSError("disk full"))

    sa.event.listen(sa.Engine, "before_cursor_execute", fail_on_the_second_problem)
    try:
        with pytest.raises(StoreUnavailable, match="disk full"):
            add(store, run("a"), run("b", problem="second"))
    finally:
        sa.event.remove(sa.Engine, "before_cursor_execute", fail_on_the_second_problem)
    assert (ids(store), store.last_numbers()) == ([], {})


def test_writers_at_once_store_each_run_once_and_skip_no_number(open_store):
    store = open_store()
    batches = [[run(n), run(n + 1), run(n, problem="q")][:: 1 if n % 2 else -1] for n in range(12)]
    with ThreadPoolExecutor(3) as pool:
        assert sum(pool.map(lambda batch: len(add(store, *batch)), batches)) == 13 + 12
    assert list(store.page("p", 0, 100)) == list(range(1, 14))


def test_the_migrations_add_up_to_the_schema(database_url, tmp_path):
    with open_database("estimator", database_url, tmp_path, MIGRATIONS) as engine:
        with engine.connect() as connection:
            options = {"version_table": "estimator_schema_version"}
            context = MigrationContext.configure(connection, opts=options)
            assert compare_metadata(context, metadata) == []
        for table in metadata.tables.values():
            found = sa.inspect(engine).get_pk_constraint(table.name)["constrained_columns"]
            assert found == [column.name for column in table.primary_key]


def test_a_newer_schema_is_refused_untouched(database_url, open_store, tmp_path):
    database = open_database("estimator", database_url, tmp_path, MIGRATIONS)
    with database as engine, engine.begin() as connection:
        connection.exec_driver_sql("UPDATE estimator_schema_version SET version_num = '9999'")
        connection.exec_driver_sql("DROP TABLE estimator_problems")
    with pytest.raises(AnyschedError, match="9999, from a newer anysched"):
        open_store()
    with engine.connect() as connection:
        assert connection.scalar(sa.text("SELECT * FROM estimator_schema_version")) == "9999"
        assert not sa.inspect(connection).has_table("estimator_problems")
    engine.dispose()
