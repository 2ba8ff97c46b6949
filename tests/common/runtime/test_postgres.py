"""Timeouts and prepared statements, directly and through PgBouncer, and TLS."""

import contextlib
import time

import pytest
import sqlalchemy as sa
import trustme

from anysched import AnyschedError, Submission
from anysched_common.runtime.database import open_database, reading
from anysched_scheduler.store.schema import MIGRATIONS
from anysched_tools.local.launcher import LocalSystem
from tests.postgres import Postgres
from tests.system.tools import NO_OP

pytestmark = pytest.mark.postgres
TIMEOUTS = (
    "SELECT current_setting('idle_in_transaction_session_timeout'), current_setting('lock_timeout')"
)
PREPARED = "SELECT count(*) FROM pg_prepared_statements"


def opened(url):
    return open_database("scheduler", url, None, MIGRATIONS)


def as_a_stranger(url, query):
    import psycopg

    with psycopg.connect(url) as connection:
        return connection.execute(query).fetchone()


@pytest.mark.parametrize("pooled", [False, True])
def test_every_transaction_has_its_timeouts_and_the_session_has_none(postgres, pooled):
    direct = postgres.new_database()
    way = postgres.pooled(direct, connections=1) if pooled else contextlib.nullcontext(direct)
    with way as url, opened(url) as engine:
        for _ in range(10):
            with engine.begin() as connection:
                assert connection.exec_driver_sql(TIMEOUTS).one() == ("3s", "5s")
        with contextlib.closing(engine.raw_connection()) as raw:
            raw.cursor().executemany("SELECT %s", [(1,), (2,)])
            assert raw.cursor().execute(TIMEOUTS).fetchone() == ("3s", "5s")
            assert (raw.cursor().execute(PREPARED).fetchone() == (0,)) == pooled
            raw.commit()
        with reading(engine) as connection:
            assert connection.exec_driver_sql(TIMEOUTS).one() == ("0", "0")
        assert as_a_stranger(url, TIMEOUTS) == ("0", "0")


def test_a_slow_reader_outlasts_the_timeout_that_ends_an_idle_writer(postgres):
    with opened(postgres.new_database()) as engine:
        with reading(engine) as reader, engine.connect() as writer:
            for connection in (reader, writer):
                connection.execute(sa.select(1))
            time.sleep(4)
            assert reader.scalar(sa.select(2)) == 2
            with pytest.raises(sa.exc.DBAPIError):
                writer.execute(sa.select(2))
        with engine.begin() as connection:
            assert connection.exec_driver_sql(TIMEOUTS).one() == ("3s", "5s")


def test_the_services_work_through_pgbouncer(postgres, tmp_path):
    with postgres.pooled(postgres.new_database(), connections=3) as url:
        extra = dict.fromkeys(("scheduler", "estimator"), (f"--database-url={url}",))
        system = LocalSystem(
            slots=2, speed=1, problems=["replay"], extra_arguments=extra, log_dir=tmp_path
        )
        with system, system.client() as client:
            for _ in range(15):
                tasks = client.wait(
                    client.submit_many([Submission("replay", NO_OP, within=60)] * 3)
                )
                assert {task.state for task in tasks} == {"succeeded"}
            system.restart("scheduler")
            assert len(list(client.list(state="succeeded"))) == 45
        for _ in range(3):
            assert as_a_stranger(url, TIMEOUTS) == ("0", "0")
            assert as_a_stranger(url, PREPARED) == (0,)
    assert not any("prepared statement" in log.read_text() for log in tmp_path.glob("*.log"))


def test_verify_full_trusts_the_named_authority_or_else_the_system_s(tmp_path, monkeypatch):
    authority, ours, other = trustme.CA(), tmp_path / "ours.pem", tmp_path / "other.pem"
    authority.cert_pem.write_to_path(ours)
    trustme.CA().cert_pem.write_to_path(other)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.delenv("PGSSLROOTCERT", raising=False)

    def refused(url, cause):
        with pytest.raises(AnyschedError, match=cause), opened(url):
            pass

    with Postgres() as postgres:
        postgres.present(authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.bytes())
        url = f"{postgres.new_database()}?sslmode=verify-full"
        monkeypatch.setenv("SSL_CERT_FILE", str(other))
        refused(url, "certificate verify failed")
        extra = dict.fromkeys(
            ("scheduler", "estimator"), (f"--database-url={url}&sslrootcert={ours}",)
        )
        system = LocalSystem(slots=1, speed=1, problems=["replay"], extra_arguments=extra)
        with system, system.client() as client:
            assert client.submit("replay", NO_OP, within=60).result(60).state == "succeeded"

        monkeypatch.setenv("SSL_CERT_FILE", str(ours))
        with opened(url) as engine, reading(engine) as connection:
            query = "SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()"
            assert connection.exec_driver_sql(query).scalar()
        refused(f"{url}&sslrootcert={other}", "certificate verify failed")
        refused(url.replace("127.0.0.1", "localhost") + "&hostaddr=127.0.0.1", "does not match")
        refused(url.replace("verify-full", "verify-ca"), "root certificate")
