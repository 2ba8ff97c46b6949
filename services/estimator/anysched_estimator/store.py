"""Keeps runs in SQLite or PostgreSQL. Every method blocks, and any thread may call it."""

import contextlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path

import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.exc import SQLAlchemyError

from anysched.internal.refusals import Reason, Refusal
from anysched.v1.estimator_pb2 import RecordedRun
from anysched_common.model.curve import KEPT_POINTS
from anysched_common.runtime.database import cause_of, open_database
from anysched_common.wire.estimates import decode_run, encode_run
from anysched_estimator.full_length import is_full_length
from anysched_estimator.schema import MIGRATIONS, problems, runs


class StoreUnavailable(Refusal):
    def __init__(self, cause: str) -> None:
        super().__init__(Reason.STORE_UNAVAILABLE, f"the estimator's database failed: {cause}")


class RunStore:
    """A problem's runs are numbered in the order of their commits, so a reader misses none."""

    def __init__(self, url: str | None, data_dir: Path, retention: int | None = None) -> None:
        """Beyond `retention` runs of a problem the oldest go, full-length ones last.

        The others always have room for a tenth as many, on top if need be.
        """
        self._url = url
        self._data_dir = data_dir
        self._retention = retention
        self._stack = contextlib.ExitStack()
        self._engine: sa.Engine | None = None

    def open(self) -> None:
        """Does nothing if it is open. May be tried again after DatabaseUnreachable."""
        if self._engine is None:
            self._engine = self._stack.enter_context(
                open_database("estimator", self._url, self._data_dir, MIGRATIONS)
            )

    def close(self) -> None:
        self._engine = None
        self._stack.close()

    def add(self, messages: Iterable[RecordedRun]) -> list[RecordedRun]:
        """Stores all or none, and returns those that were new."""
        by_problem: dict[str, dict[str, RecordedRun]] = defaultdict(dict)
        for message in messages:
            by_problem[message.profile.problem].setdefault(message.id, _thinned(message))
        new = []
        with self._transaction() as connection:
            # In one order, so that two replicas cannot deadlock.
            for problem in sorted(by_problem):
                new += self._add(connection, problem, by_problem[problem])
        return new

    def last_numbers(self) -> dict[str, int]:
        with self._transaction() as connection:
            rows = connection.execute(sa.select(problems.c.name, problems.c.last_number))
            return {row.name: row.last_number for row in rows}

    def page(self, problem: str, after: int, size: int) -> dict[int, RecordedRun]:
        """The next runs by their numbers, oldest first."""
        query = sa.select(runs.c.number, runs.c.message).where(
            runs.c.problem == problem, runs.c.number > after
        )
        with self._transaction() as connection:
            rows = connection.execute(query.order_by(runs.c.number).limit(size)).all()
        return {number: RecordedRun.FromString(message) for number, message in rows}

    def _add(
        self, connection: sa.Connection, problem: str, given: Mapping[str, RecordedRun]
    ) -> list[RecordedRun]:
        last_number, count = _lock(connection, problem)
        same = sa.select(runs.c.id).where(runs.c.problem == problem, runs.c.id.in_(given))
        stored = set(connection.scalars(same))
        new = [message for message in given.values() if message.id not in stored]
        if not new:
            return new
        rows = [
            {
                "problem": problem,
                "number": number,
                "id": message.id,
                "whole": is_full_length(message),
                "message": message.SerializeToString(),
            }
            for number, message in enumerate(new, last_number + 1)
        ]
        connection.execute(runs.insert(), rows)
        count += len(new)
        if self._retention is not None and count > self._retention:
            count = _prune(connection, problem, count, self._retention)
        totals = {"last_number": last_number + len(new), "run_count": count}
        connection.execute(problems.update().where(problems.c.name == problem), totals)
        return new

    @contextlib.contextmanager
    def _transaction(self) -> Iterator[sa.Connection]:
        if self._engine is None:
            raise StoreUnavailable("not connected yet")
        try:
            with self._engine.begin() as connection:
                yield connection
        except SQLAlchemyError as error:
            raise StoreUnavailable(cause_of(error)) from None


def _lock(connection: sa.Connection, problem: str) -> tuple[int, int]:
    """The problem's last number and count of runs. Other writers wait until this one commits."""
    insert = postgresql.insert if connection.dialect.name == "postgresql" else sqlite.insert
    connection.execute(
        insert(problems)
        .values(name=problem, last_number=0, run_count=0)
        .on_conflict_do_update(index_elements=["name"], set_={"run_count": problems.c.run_count})
    )
    # Apart, since RETURNING needs SQLite 3.35.
    totals = sa.select(problems.c.last_number, problems.c.run_count)
    row = connection.execute(totals.where(problems.c.name == problem)).one()
    return row.last_number, row.run_count


def _prune(connection: sa.Connection, problem: str, count: int, retention: int) -> int:
    """Returns how many of the problem's `count` runs are left."""
    own = runs.c.problem == problem
    counting = sa.select(sa.func.count()).where(own, runs.c.whole == sa.false())
    others = connection.execute(counting).scalar_one()
    full_length = count - others
    for kind, excess in (
        (True, full_length - retention),
        (False, others - max(retention - full_length, retention // 10)),
    ):
        if excess > 0:
            oldest = sa.select(runs.c.number).where(own, runs.c.whole == kind)
            oldest = oldest.order_by(runs.c.number).limit(excess)
            connection.execute(runs.delete().where(own, runs.c.number.in_(oldest)))
            count -= excess
    return count


def _thinned(message: RecordedRun) -> RecordedRun:
    if max(len(message.curve.times_ms), len(message.curve.bounds)) <= KEPT_POINTS:
        return message
    run = decode_run(message)
    return encode_run(replace(run, curve=run.curve.thinned()))
