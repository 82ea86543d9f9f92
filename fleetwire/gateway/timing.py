"""Measures how long each route takes to start its answer."""

import time

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from streams.bus.monitoring import metrics


class Timing:
    """ASGI middleware. It labels by the route's pattern, so that no id or token reaches a metric."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        started = time.perf_counter()

        async def send_timed(message: Message) -> None:
            if message["type"] == "http.response.start":
                route = getattr(scope.get("route"), "path_format", "other")
                metrics.HTTP_SECONDS.labels(route, message["status"]).observe(time.perf_counter() - started)
            await send(message)

        await self._app(scope, receive, send_timed)
