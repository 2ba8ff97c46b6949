"""One host name for several loopback addresses, as a headless Service has, without root."""

import contextlib
import json
import socket
import socketserver
import struct
import threading

NAME = "schedulers.test"
HOSTS = ["127.0.0.2", "127.0.0.3"]
_TYPE_A = b"\0\1"

_NODE_LOOKUP = f"""
const dns = require("node:dns").promises, lookup = dns.lookup;
const found = {json.dumps([{"address": host, "family": 4} for host in HOSTS])};
dns.lookup = async (name, options) => (name === "{NAME}" ? found : lookup(name, options));
dns.resolveTxt = async () => [];
require("node:module").syncBuiltinESMExports();
"""


class _NameServer(socketserver.BaseRequestHandler):
    def handle(self):
        query, connection = self.request
        question = query[12 : query.index(b"\0", 12) + 5]
        hosts = HOSTS if question[-4:-2] == _TYPE_A else []
        header = query[:2] + struct.pack("!5H", 0x8580, 1, len(hosts), 0, 0)
        # Each record points back to the question's name, and may be kept for a second.
        record = struct.pack("!3HIH", 0xC00C, 1, 1, 1, 4)
        answers = b"".join(record + socket.inet_aton(host) for host in hosts)
        connection.sendto(header + question + answers, self.client_address)


@contextlib.contextmanager
def named(client, port, folder):
    """The variables with which this example dials NAME. Each runtime has its own way."""
    address = {"ANYSCHED_ADDRESS": f"{NAME}:{port}"}
    if client == "java":
        (folder / "hosts").write_text("".join(f"{host} {NAME}\n" for host in HOSTS))
        yield address | {"JAVA_TOOL_OPTIONS": f"-Djdk.net.hosts.file={folder}/hosts"}
    elif client == "typescript":
        (folder / "lookup.cjs").write_text(_NODE_LOOKUP)
        yield address | {"NODE_OPTIONS": f"--require={folder}/lookup.cjs"}
    else:
        with socketserver.UDPServer(("127.0.0.1", 0), _NameServer) as server:
            threading.Thread(target=server.serve_forever, daemon=True).start()
            yield {"ANYSCHED_ADDRESS": f"dns://127.0.0.1:{server.server_address[1]}/{NAME}:{port}"}
            server.shutdown()
