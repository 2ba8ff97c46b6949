import socket
import threading

import grpc

from anysched.internal.channels import backoff_seconds, open_channel
from anysched.internal.endpoints import Credentials
from anysched_scheduler.core.settings import CoreSettings


def test_the_pause_between_dials_stays_well_below_the_lease():
    pauses = [backoff_seconds(failures) for failures in range(10_000)]
    assert 0 < min(pauses) <= max(pauses) < CoreSettings().lease_ms / 1000 / 10


def test_a_channel_keeps_dialling_often():
    """With gRPC's own backoff, which grows to two minutes, eleven dials would take three."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        dialled = threading.Event()

        def hang_up():
            for _ in range(11):
                listener.accept()[0].close()
            dialled.set()

        threading.Thread(target=hang_up, daemon=True).start()
        with open_channel(f"127.0.0.1:{listener.getsockname()[1]}", Credentials()) as channel:
            ready = grpc.channel_ready_future(channel)
            assert dialled.wait(90)
            ready.cancel()
