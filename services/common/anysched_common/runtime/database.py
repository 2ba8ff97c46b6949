"""Opens a service's database: SQLite in a data directory, or PostgreSQL, at the newest schema."""

import contextlib
import fcntl
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from alembic.config import Config
from alembic.runtime.environment import EnvironmentContext
from alembic.runtime.migration import MigrationContext, MigrationStep
from alembic.script import ScriptDirectory
from sqlalchemy.exc import ArgumentError, SQLAlchemyError

from anysched.errors import AnyschedError


class DatabaseUnreachable(AnyschedError):
    """The database did not answer. Unlike other failures to open it, this one may pass."""


class DatabaseInUse(AnyschedError):
    """Another process holds the SQLite file."""


@contextlib.contextmanager
def open_database(
    service: str, url: str | None, data_dir: Path, migrations: Path
) -> Iterator[sa.Engine]:
    """`migrations` has Alembic revisions under versions/. Each service has its own history."""
    location = _locate(service, url, data_dir)
    with contextlib.ExitStack() as stack:
        if location.drivername == "sqlite":
            stack.enter_context(_sole_owner(service, Path(str(location.database))))
            engine = _sqlite(location)
        else:
            engine = _postgres(location)
        stack.callback(engine.dispose)
        try:
            _migrate(engine, service, migrations)
        except SQLAlchemyError as error:
            passing = engine.name != "sqlite" and isinstance(error, sa.exc.OperationalError)
            where = location.set(query={}).render_as_string(hide_password=True)
            raise (DatabaseUnreachable if passing else AnyschedError)(
                f"cannot open the database {where}: {cause_of(error)}"
            ) from None
        yield engine


def reading(engine: sa.Engine) -> sa.Connection:
    """For queries whose rows may take long to go through: PostgreSQL ends an idle transaction."""
    if engine.name == "postgresql":
        engine = engine.execution_options(isolation_level="AUTOCOMMIT")
    return engine.connect()


def cause_of(error: SQLAlchemyError) -> str:
    """The driver's first line, without the statement and its values."""
    return str(getattr(error, "orig", None) or error).strip().partition("\n")[0]


def _locate(service: str, url: str | None, data_dir: Path) -> sa.URL:
    if not url:
        return sa.URL.create("sqlite", database=str(data_dir / f"{service}.db"))
    # The URL may hold a password, so no message quotes it.
    with contextlib.suppress(ArgumentError, ValueError):
        location = sa.make_url(url)
        if url.partition("?")[0].count("@") > 1 and location.drivername != "sqlite":
            raise AnyschedError("in the database URL, write an @ of the user or password as %40")
        if location.get_backend_name() in ("postgres", "postgresql"):
            return location.set(drivername="postgresql+psycopg")
        if location.drivername == "sqlite" and location.database not in (None, "", ":memory:"):
            return location
    raise AnyschedError("the database URL must be postgresql://USER@HOST/NAME or sqlite:///FILE")


@contextlib.contextmanager
def _sole_owner(service: str, path: Path) -> Iterator[None]:
    try:
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        lock = path.with_suffix(".lock").open("a")
    except OSError as error:
        raise AnyschedError(f"cannot use {path.parent}: {error.strerror}") from None
    with lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise DatabaseInUse(
                f"another {service} is using {path.parent}; "
                "choose another data directory, or share a PostgreSQL database"
            ) from None
        yield


def _sqlite(location: sa.URL) -> sa.Engine:
    engine = sa.create_engine(location, hide_parameters=True)

    @sa.event.listens_for(engine, "connect")
    def configure(connection: Any, _: object) -> None:
        # The driver's own transactions leave out schema changes, so SQLAlchemy begins them below.
        connection.isolation_level = None
        for pragma in ("journal_mode=WAL", "synchronous=FULL", "journal_size_limit=67108864"):
            connection.execute(f"PRAGMA {pragma}")

    @sa.event.listens_for(engine, "begin")
    def begin(connection: sa.Connection) -> None:
        connection.exec_driver_sql("BEGIN")

    return engine


def _postgres(location: sa.URL) -> sa.Engine:
    try:
        from anysched_common.runtime.postgres import create_engine
    except ImportError:
        raise AnyschedError("PostgreSQL needs the extra anysched[postgres]") from None
    return create_engine(location)


def _migrate(engine: sa.Engine, service: str, migrations: Path) -> None:
    scripts = ScriptDirectory(str(migrations))
    known = {script.revision for script in scripts.walk_revisions()}

    def steps(current: tuple[str, ...], _: MigrationContext) -> list[MigrationStep]:
        for revision in set(current) - known:
            raise AnyschedError(
                f"the {service}'s database has schema {revision}, from a newer anysched; "
                "it was left untouched"
            )
        pending = scripts.iterate_revisions("head", current, implicit_base=True)
        return [
            MigrationStep.upgrade_from_script(scripts.revision_map, script)
            for script in reversed(list(pending))
        ]

    with engine.begin() as connection, EnvironmentContext(Config(), scripts, fn=steps) as context:
        if engine.name == "postgresql":
            connection.exec_driver_sql("SET LOCAL idle_in_transaction_session_timeout = '60s'")
            # Replicas that start together take turns.
            connection.execute(sa.select(sa.func.pg_advisory_xact_lock(zlib.crc32(b"anysched"))))
        context.configure(connection=connection, version_table=f"{service}_schema_version")
        context.run_migrations()
