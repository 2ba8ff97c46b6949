"""Connections to PostgreSQL that leave nothing in their session, which a pooler may share out."""

import os
import ssl
from typing import Any, Self

import psycopg
import sqlalchemy as sa

# A frozen or vanished peer must not hold a lock, or a thread, for longer than a lease.
_OPTIONS = {
    "connect_timeout": 3,
    "keepalives_idle": 2,
    "keepalives_interval": 1,
    "keepalives_count": 3,
    "tcp_user_timeout": 5000,
}
_TIMEOUTS = "SET LOCAL idle_in_transaction_session_timeout = '3s'; SET LOCAL lock_timeout = '5s'"


def create_engine(location: sa.URL) -> sa.Engine:
    defaults = _OPTIONS | _system_authorities(location)
    options = {key: value for key, value in defaults.items() if key not in location.query}
    engine = sa.create_engine(
        location,
        hide_parameters=True,
        pool_pre_ping=True,
        connect_args=options | {"cursor_factory": _Cursor},
    )

    @sa.event.listens_for(engine, "connect", insert=True)
    def prepare_only_if_direct(connection: psycopg.Connection[Any], _: object) -> None:
        # A pooler makes up the id of the server's process.
        found = connection.execute("SELECT pg_backend_pid()").fetchone()
        if found != (connection.info.backend_pid,):
            connection.prepare_threshold = None
        connection.commit()

    return engine


def _system_authorities(location: sa.URL) -> dict[str, str]:
    """libpq would refuse verify-full without a file of authorities, and its own OpenSSL has none.

    Not for verify-ca, which would then accept the certificate of any host on the internet.
    """
    mode = location.query.get("sslmode", os.environ.get("PGSSLMODE"))
    named = location.query.get("sslrootcert", os.environ.get("PGSSLROOTCERT"))
    usual = os.path.exists(os.path.expanduser("~/.postgresql/root.crt"))
    system = ssl.get_default_verify_paths().cafile
    if mode != "verify-full" or named or usual or system is None:
        return {}
    return {"sslrootcert": system}


class _Cursor(psycopg.Cursor[Any]):
    """Gives each transaction its timeouts, also one that is made without SQLAlchemy."""

    def execute(self, *arguments: Any, **options: Any) -> Self:
        self._begin()
        return super().execute(*arguments, **options)

    def executemany(self, *arguments: Any, **options: Any) -> None:
        self._begin()
        super().executemany(*arguments, **options)

    def _begin(self) -> None:
        idle = self.connection.pgconn.transaction_status == psycopg.pq.TransactionStatus.IDLE
        if idle and not self.connection.autocommit:
            super().execute(_TIMEOUTS, prepare=False)
