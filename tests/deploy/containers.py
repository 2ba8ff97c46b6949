"""Containers as local processes, each on a loopback address of its own, with its usual ports."""

import contextlib
import itertools
import json
import os
import socket
import ssl
import subprocess
import threading
import urllib.request

import grpc
from grpc_health.v1 import health_pb2, health_pb2_grpc

_NUMBERS = itertools.count(1)


def new_ip():
    return f"127.{100 + os.getpid() % 100}.0.{next(_NUMBERS)}"


class Container:
    def __init__(self, image, folder, ip, command, env, mounts):
        self.name, self.ip, self.mounts = folder.name, ip, mounts
        self._log = folder / "log"
        # 127.a.b is short for 127.a.0.b. The services do not know that spelling for loopback, so
        # they ask for credentials and encrypt their metrics as they would on 0.0.0.0.
        hosts = {"ANYSCHED_HOST": ip, "ANYSCHED_METRICS_HOST": ip.replace(".0.", ".")}
        env = env | {name: host for name, host in hosts.items() if env.get(name) == "0.0.0.0"}
        assert "0.0.0.0" not in str([command, env])
        self.env = image.environment(env, mounts)
        with self._log.open("wb") as log:
            self.process = subprocess.Popen(
                [image.local(word, mounts) for word in command],
                cwd=image.root,
                env=self.env,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )

    def log(self):
        """Every whole line, each of which must be JSON."""
        return [json.loads(line) for line in self._log.read_text().split("\n")[:-1]]

    def serves(self, port, service="", timeout=2):
        """A gRPC probe as the kubelet makes it: no TLS, no token, and a new connection."""
        assert self.process.poll() is None, f"{self.name} ended:\n{self._log.read_text()}"
        options = [("grpc.enable_http_proxy", 0), ("grpc.use_local_subchannel_pool", 1)]
        with grpc.insecure_channel(f"{self.ip}:{port}", options) as channel:
            request = health_pb2.HealthCheckRequest(service=service)
            try:
                answer = health_pb2_grpc.HealthStub(channel).Check(request, timeout=timeout)
            except grpc.RpcError:
                return False
        return answer.status == health_pb2.HealthCheckResponse.SERVING

    def metrics(self):
        authority, context = self.env.get("ANYSCHED_TLS_CA"), None
        if authority:
            context = ssl.create_default_context(cafile=authority)
            context.check_hostname = False
        url = f"{'https' if context else 'http'}://{self.ip}:{self.env['ANYSCHED_METRICS_PORT']}"
        return fetch(f"{url}/metrics", context)

    def stop(self, grace):
        """The exit status after SIGTERM, or after SIGKILL if the grace period is not enough."""
        self.process.terminate()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.wait(grace)
        self.process.kill()
        return self.process.wait()


def fetch(url, context=None):
    handlers = urllib.request.ProxyHandler({}), urllib.request.HTTPSHandler(context=context)
    with urllib.request.build_opener(*handlers).open(url, timeout=60) as response:
        return response.read().decode()


class Balancer:
    """A Service's address: each new connection goes to the next of `endpoints()`."""

    def __init__(self, endpoints):
        self._endpoints = endpoints
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.address = f"127.0.0.1:{self._listener.getsockname()[1]}"
        threading.Thread(target=self._accept, daemon=True).start()

    def close(self):
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self):
        with contextlib.suppress(OSError):
            for turn in itertools.count():
                near, _ = self._listener.accept()
                threading.Thread(target=self._relay, args=[near, turn], daemon=True).start()

    def _relay(self, near, turn):
        with near, contextlib.suppress(OSError):
            if endpoints := self._endpoints():
                with socket.create_connection(endpoints[turn % len(endpoints)]) as far:
                    back = threading.Thread(target=_copy, args=[far, near], daemon=True)
                    back.start()
                    _copy(near, far)
                    back.join()


def _copy(source, sink):
    with contextlib.suppress(OSError):
        sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        while data := source.recv(1 << 16):
            sink.sendall(data)
    with contextlib.suppress(OSError):
        sink.shutdown(socket.SHUT_RDWR)
