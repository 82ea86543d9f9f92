import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append((self.path, self.headers))
        status, body, *headers = self.server.pages[self.path.partition("?")[0]]
        body = body.encode() if isinstance(body, str) else body
        self.send_response(status)
        for name, value in (({"Content-Length": len(body)}) | dict(headers)).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture
def start_site():
    """Each call starts a server whose `pages[path]` is (status, body, header pairs...)."""
    servers = []

    def start():
        server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        server.pages, server.requests, server.url = {}, [], f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        servers.append(server)
        return server

    yield start
    for server in servers:
        server.shutdown()
        server.server_close()


@pytest.fixture
def site(start_site):
    return start_site()


@pytest.fixture
def published(bus):
    """`await published(topic, model)` gives everything on a topic."""
    from streams.bus.follower import read_topics

    async def read(topic, model):
        slices = [part async for batch in read_topics(bus, [topic]) for part in batch]
        return [model.decode(record.value) for part in slices for record in part.records]

    return read
