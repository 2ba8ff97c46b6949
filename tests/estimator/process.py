"""The estimator as a real process."""

import json
import subprocess
import sys
import tempfile
import urllib.request
from pathlib import Path

from prometheus_client.parser import text_string_to_metric_families

from anysched.internal.channels import open_channel
from anysched.internal.endpoints import Credentials
from anysched.v1 import estimator_pb2, estimator_pb2_grpc
from anysched_common.wire.estimates import decode_estimate, encode_profile, encode_run
from tests.system.tools import eventually


class EstimatorProcess:
    def __init__(self, data_dir, *flags):
        self.data_dir = data_dir
        command = [sys.executable, "-m", "anysched_tools", "estimator", "--port", "0"]
        with tempfile.NamedTemporaryFile(dir=data_dir, suffix=".log", delete=False) as log:
            self._log = Path(log.name)
            self.process = subprocess.Popen([*command, "--data-dir", data_dir, *flags], stderr=log)

    def __enter__(self):
        try:
            eventually(lambda: self.process.poll() is not None or self.logged("listening"))
            assert self.process.poll() is None, self._log.read_text()
        except BaseException:
            self.process.kill()
            raise
        listening = self.logged("listening")[0]
        self.address, self._metrics = listening["address"], listening["metrics"]
        self._channel = open_channel(self.address, Credentials())
        self.stub = estimator_pb2_grpc.EstimatorServiceStub(self._channel)
        return self

    def __exit__(self, *_):
        self._channel.close()
        if self.process.poll() is None:
            self.process.terminate()
            assert self.process.wait() == 0, self._log.read_text()

    def logged(self, message):
        lines = self._log.read_text().split("\n")[:-1]
        entries = (json.loads(line) for line in lines if line.startswith("{"))
        return [entry for entry in entries if entry["message"] == message]

    def metric(self, name, **labels):
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with opener.open(f"http://{self._metrics}/metrics") as response:
            families = text_string_to_metric_families(response.read().decode())
        samples = (sample for family in families for sample in family.samples)
        wanted = (f"anysched_estimator_{name}", labels)
        return next(sample.value for sample in samples if (sample.name, sample.labels) == wanted)

    def observe(self, runs):
        request = estimator_pb2.ObserveRequest(runs=map(encode_run, runs))
        return self.stub.Observe(request).stored_count

    def estimate(self, profile, task_ids=()):
        profiles = [encode_profile(profile)]
        request = estimator_pb2.EstimateRequest(profiles=profiles, task_ids=task_ids)
        return decode_estimate(self.stub.Estimate(request).estimates[0])

    def full_ms(self, profile):
        return round(self.estimate(profile).times_ms[-1], 6)
