"""`/metrics`, `/healthz` and `/readyz`, on a thread so that they answer when the event loop cannot."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from http.server import ThreadingHTTPServer

from prometheus_client import MetricsHandler

from schemas.errors import FleetwireError
from schemas.settings.monitoring import MonitoringSettings


@contextmanager
def serve_probes(alive: Callable[[], bool], ready: Callable[[], bool]) -> Iterator[str]:
    """Yields the server's URL."""
    checks = {"/healthz": alive, "/readyz": ready}

    class Handler(MetricsHandler):
        def do_GET(self) -> None:
            path = self.path.partition("?")[0]
            if path == "/metrics":
                super().do_GET()
                return
            self.send_response(404 if path not in checks else 200 if checks[path]() else 503)
            self.send_header("Content-Length", "0")
            self.end_headers()

    settings = MonitoringSettings.load()
    try:
        server = ThreadingHTTPServer((settings.metrics_host, settings.metrics_port), Handler)
    except OSError as error:
        address = f"{settings.metrics_host}:{settings.metrics_port}"
        raise FleetwireError(f"cannot serve metrics on {address}: {error.strerror}") from None
    with server:
        threading.Thread(target=server.serve_forever, args=[0.2], daemon=True).start()
        try:
            yield f"http://{settings.metrics_host}:{server.server_port}"
        finally:
            server.shutdown()
