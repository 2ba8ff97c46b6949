"""Statements that are compiled once and run on the driver's own cursor.

For a commit of one task, SQLAlchemy's handling of each statement takes longer than the disk does.
"""

import contextlib
import functools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import sqlalchemy as sa
from sqlalchemy.exc import DBAPIError
from sqlalchemy.pool import PoolProxiedConnection

Row = Mapping[str, object]

_MANY = 100
# In these styles both drivers take a row as a mapping.
_DIALECTS = {"sqlite": ("sqlite://", "named"), "postgresql": ("postgresql+psycopg://", "pyformat")}


class Transaction:
    def __init__(self, cursor: Any, dialect: str) -> None:
        self._cursor, self._dialect = cursor, dialect

    def write(self, statement: sa.ClauseElement, rows: Sequence[Row]) -> None:
        """The rows have the same keys, which name the columns that are set."""
        if rows:
            self._cursor.executemany(_compiled(statement, self._dialect, tuple(rows[0])), rows)

    def read(self, statement: sa.ClauseElement, values: Row) -> list[Any]:
        self._cursor.execute(_compiled(statement, self._dialect, ()), values)
        return list(self._cursor.fetchall())

    def read_among(
        self,
        query: sa.Select[Any],
        column: sa.Column[Any],
        keys: Sequence[str],
        values: Row | None = None,
    ) -> list[Any]:
        """The query's rows that have one of the keys in the column."""
        rows = []
        for start in range(0, len(keys), _MANY):
            # A prepared statement has a fixed number of places, so a short chunk repeats itself.
            chunk = keys[start : start + _MANY]
            count = 1 if len(chunk) == 1 else _MANY
            places = {f"key{number}": chunk[number % len(chunk)] for number in range(count)}
            rows += self.read(_among(query, column, count), {**places, **(values or {})})
        return rows


class Writer:
    """One connection, kept open, for one thread at a time."""

    def __init__(self, engine: sa.Engine) -> None:
        self._engine = engine
        self._connection: PoolProxiedConnection | None = None

    @contextlib.contextmanager
    def transaction(self) -> Iterator[Transaction]:
        """Raises DBAPIError, with `connection_invalidated` if it may have been committed."""
        driver_error = self._engine.dialect.loaded_dbapi.Error
        committing = False
        try:
            connection = self._connection = self._connection or self._engine.raw_connection()
            cursor = connection.cursor()
            if self._engine.name == "sqlite":
                cursor.execute("BEGIN")
            yield Transaction(cursor, self._engine.name)
            committing = True
            connection.commit()
        except BaseException as error:
            self.close()
            if isinstance(error, driver_error):
                # SQLite knows whether it has committed. A server's answer can be lost.
                doubtful = committing and self._engine.name != "sqlite"
                raise DBAPIError(None, None, error, connection_invalidated=doubtful) from None
            raise

    def close(self) -> None:
        connection, self._connection = self._connection, None
        if connection is not None:
            connection.invalidate()


@functools.cache
def _among(query: sa.Select[Any], column: sa.Column[Any], count: int) -> sa.Select[Any]:
    return query.where(column.in_([sa.bindparam(f"key{number}") for number in range(count)]))


@functools.cache
def _compiled(statement: sa.ClauseElement, dialect: str, columns: tuple[str, ...]) -> str:
    url, style = _DIALECTS[dialect]
    kind: Any = sa.make_url(url).get_dialect()
    return str(statement.compile(dialect=kind(paramstyle=style), column_keys=list(columns)))
