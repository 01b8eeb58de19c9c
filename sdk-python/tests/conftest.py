import json
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from hypothesis import HealthCheck, settings

from mcp3 import Client
from peers import ACCOUNT, ASKED, STACK

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=150,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def client():
    with Client(STACK["gateway"], STACK["agent_key"]) as client:
        yield client


@pytest.fixture(scope="session")
def mco(client):
    return client.get_context(ACCOUNT, ["read.tokens", "read.dao", "read.profile"], **ASKED)


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.body = self.rfile.read(int(self.headers.get("content-length", 0)))
        self.server.requests.append(self)
        with suppress(ConnectionError):
            self.server.handle(self)

    do_POST = do_GET

    def reply(self, body, status=200, **headers):
        content = body if isinstance(body, bytes) else json.dumps(body).encode()
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name.replace("_", "-"), value)
        self.send_header("content-length", len(content))
        self.end_headers()
        self.wfile.write(content)

    def log_message(self, *args):
        pass


@pytest.fixture
def serve():
    """Starts a false gateway on loopback, which answers with `handle(request)`."""
    servers = []

    def start(handle):
        server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        server.handle = handle
        server.requests = []
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        servers.append(server)
        return server

    yield start
    for server in servers:
        server.shutdown()
        server.server_close()
