"""A real Prometheus on loopback."""

import contextlib
import json
import math
import subprocess
import time
from urllib.error import HTTPError, URLError
from urllib.parse import urlencode

from tests.deploy.containers import fetch
from tests.deploy.tools import free_port, tool, until


class Prometheus:
    def __init__(self, config, folder):
        """Scrapes every second, whatever the configuration says."""
        every_second = {"scrape_interval": "1s", "evaluation_interval": "1s"}
        (folder / "prometheus.yml").write_text(json.dumps(config | {"global": every_second}))
        self._address, self._log = f"127.0.0.1:{free_port()}", folder / "prometheus.log"
        flags = {
            "config.file": folder / "prometheus.yml",
            "storage.tsdb.path": folder / "tsdb",
            "web.listen-address": self._address,
        }
        with self._log.open("wb") as log:
            self._process = subprocess.Popen(
                [tool("prometheus"), *(f"--{name}={value}" for name, value in flags.items())],
                stderr=log,
            )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._process.kill()
        self._process.wait()

    def wait_for_targets(self, count):
        def all_up():
            assert self._process.poll() is None, self._log.read_text()
            with contextlib.suppress(URLError, AssertionError):
                return self.values("sum(up)") == [count]

        until(all_up, f"{count} targets")

    def query(self, expression):
        return self._get("query", query=expression)

    def values(self, expression):
        return [float(each["value"][1]) for each in self.query(expression)]

    def graph(self, expression):
        """The labels of each line that has a point to draw in the last ten minutes."""
        now = time.time()
        lines = self._get("query_range", query=expression, start=now - 600, end=now, step=2)
        return [
            line["metric"]
            for line in lines
            if any(math.isfinite(float(value)) for _, value in line["values"])
        ]

    def _get(self, path, **parameters):
        try:
            answer = fetch(f"http://{self._address}/api/v1/{path}?{urlencode(parameters)}")
        except HTTPError as error:
            raise AssertionError(f"{parameters}: {error.read()}") from None
        return json.loads(answer)["data"]["result"]
