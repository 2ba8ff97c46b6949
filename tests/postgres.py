"""A private PostgreSQL server on loopback, for tests and for the chaos run."""

import contextlib
import itertools
import os
import pwd
import shutil
import socket
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import pytest


def _binaries() -> Path:
    on_path = shutil.which("initdb")
    if on_path is not None:
        return Path(on_path).resolve().parent
    # Debian keeps the server off the PATH, in a folder for each version.
    installed = list(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    if not installed:
        raise RuntimeError("no PostgreSQL server is installed; try `apt-get install postgresql`")
    return max(installed, key=lambda path: float(path.parts[-3])).parent


def _free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def _listens(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Postgres:
    """Use it in a `with`. After `stop()`, `start()` brings back the same data on the same port."""

    def __init__(self) -> None:
        self._binaries = _binaries()
        self._folder = Path(tempfile.mkdtemp(prefix="anysched-postgres-"))
        self._data = self._folder / "data"
        self._log = self._folder / "server.log"
        self._numbers = itertools.count(1)
        self._as_user = []
        if os.geteuid() == 0:  # PostgreSQL refuses to run as root.
            account = pwd.getpwnam("postgres")
            # subprocess's own `user` forks, which can crash while gRPC's threads run.
            ids = [f"--reuid={account.pw_uid}", f"--regid={account.pw_gid}"]
            self._as_user = ["setpriv", *ids, "--clear-groups"]
            os.chown(self._folder, account.pw_uid, account.pw_gid)
        self.port = _free_port()

    def __enter__(self) -> "Postgres":
        try:
            self.start()
        except BaseException:
            self.close()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def start(self) -> None:
        """Returns once the server takes connections."""
        if not self._data.exists():
            options = ("--username=postgres", "--auth=trust", "--encoding=UTF8", "--no-locale")
            self._run("initdb", "--pgdata", self._data, "--no-sync", *options)
            with (self._data / "postgresql.conf").open("a") as settings:
                settings.write(
                    f"listen_addresses = '127.0.0.1'\nport = {self.port}\n"
                    "unix_socket_directories = ''\n"
                )
        if not self._running():
            self._run("pg_ctl", "start", "--pgdata", self._data, "--log", self._log, "-t", "120")

    def stop(self, mode: str = "fast") -> None:
        """Drops every connection. The mode "immediate" is a crash."""
        if self._running():
            self._run("pg_ctl", "stop", "--pgdata", self._data, "--mode", mode, "-t", "120")

    def close(self) -> None:
        """Stops the server and deletes its data."""
        self.stop("immediate")
        shutil.rmtree(self._folder, ignore_errors=True)

    def new_database(self) -> str:
        """The URL of an empty database."""
        name = f"test_{next(self._numbers)}"
        self._run("createdb", "-h", "127.0.0.1", "-p", str(self.port), "-U", "postgres", name)
        return f"postgresql://postgres@127.0.0.1:{self.port}/{name}"

    @contextlib.contextmanager
    def pooled(self, url: str, connections: int) -> Iterator[str]:
        """The URL through PgBouncer, which shares these connections out by transaction."""
        program = shutil.which("pgbouncer", path=f"{os.environ['PATH']}:/usr/sbin")
        assert program, "PgBouncer is not installed; try `apt-get install pgbouncer`"
        port, settings = _free_port(), self._folder / "pgbouncer.ini"
        settings.write_text(
            f"[databases]\n* = host=127.0.0.1 port={self.port} user=postgres\n[pgbouncer]\n"
            f"listen_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\nauth_type = any\n"
            f"pool_mode = transaction\ndefault_pool_size = {connections}\nserver_round_robin = 1\n"
        )
        settings.chmod(0o644)
        with subprocess.Popen([*self._as_user, program, "--quiet", settings]) as process:
            try:
                while not _listens(port):
                    assert process.poll() is None, "PgBouncer did not start"
                    time.sleep(0.05)
                yield url.replace(f":{self.port}/", f":{port}/")
            finally:
                process.kill()

    def present(self, identity: bytes) -> None:
        """Restarts with TLS. `identity` is a PEM key and its certificate."""
        file, owner = self._folder / "identity.pem", self._folder.stat()
        file.write_bytes(identity)
        file.chmod(0o600)
        os.chown(file, owner.st_uid, owner.st_gid)
        with (self._data / "postgresql.conf").open("a") as settings:
            settings.write(f"ssl = on\nssl_cert_file = '{file}'\nssl_key_file = '{file}'\n")
        self.stop()
        self.start()

    def _running(self) -> bool:
        return (self._data / "postmaster.pid").exists()

    def _run(self, program: str, *arguments: str | Path) -> None:
        done = subprocess.run(
            [*self._as_user, self._binaries / program, *arguments],
            cwd=self._folder,
            env={name: value for name, value in os.environ.items() if not name.startswith("PG")},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
        )
        if done.returncode != 0:
            log = self._log.read_text()[-2000:] if self._log.exists() else ""
            raise RuntimeError(f"{program} failed:\n{done.stderr}{log}")


@pytest.fixture(scope="session")
def postgres() -> Iterator[Postgres]:
    """Import it into a conftest.py. A test that stops the server starts it again."""
    with Postgres() as server:
        yield server
