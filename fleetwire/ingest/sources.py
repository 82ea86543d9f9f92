"""A feed's file or URL. Keys are often part of a URL, so no message holds more of one than its host."""

import asyncio
import hashlib
import logging
from collections.abc import Mapping
from pathlib import Path

import httpx

from schemas.errors import FleetwireError, InputError
from schemas.limits import MAX_FEED_BYTES
from schemas.tables.text import decompress, read_bytes

TIMEOUT_S = 60
_MAX_REDIRECTS = 5


class Source:
    """`shown` is fit for logs, and `name` tells this source from any other."""

    def __init__(
        self, where: str, headers: Mapping[str, str] | None = None, limit: int = MAX_FEED_BYTES
    ) -> None:
        self.limit = limit
        self.next_page: str | None = None  # as the last answer's headers named it
        self._headers = dict(headers or {})
        self._path = Path(where)
        self.url = _parse_url(where) if "://" in where else None
        if self.url:
            self.shown = f"{self.url.scheme}://{self.url.netloc.decode()}"
            label, identity = self.url.host, str(self.url.copy_with(userinfo=b""))
        else:
            self.shown, label, identity = where, self._path.name, str(self._path.absolute())
        digest = hashlib.sha256(identity.encode(errors="replace")).hexdigest()
        self.name = f"{label[:40].replace(':', '-').encode(errors='replace').decode()}-{digest[:6]}"
        logging.getLogger("httpx").setLevel(logging.WARNING)  # it logs every URL in full

    async def read(self, page: str | None = None) -> bytes:
        """The content, unpacked; `page` is a link that the feed gave. Raises FleetwireError or OSError."""
        if self.url is None:
            return read_bytes(self._path, self.limit)
        try:
            async with asyncio.timeout(TIMEOUT_S), httpx.AsyncClient(timeout=None) as client:
                return await self._fetch(client, self._page_url(self.url, page) if page else self.url)
        except TimeoutError:
            raise FleetwireError(f"{self.shown} did not answer in full within {TIMEOUT_S} s") from None
        except httpx.ConnectError as error:
            raise FleetwireError(f"cannot connect to {self.shown}: {error}") from None
        except (httpx.HTTPError, httpx.InvalidURL) as error:  # their texts may quote the URL
            raise FleetwireError(f"{self.shown} gave a broken answer ({type(error).__name__})") from None

    def _page_url(self, first: httpx.URL, page: str) -> httpx.URL:
        url = first.join(page)
        if _origin(url) != _origin(first):
            raise FleetwireError(f"{self.shown} has its next page on another host")
        return url.copy_with(userinfo=first.userinfo, params=first.params.merge(url.params))

    async def _fetch(self, client: httpx.AsyncClient, url: httpx.URL) -> bytes:
        home = _origin(url)
        for _ in range(_MAX_REDIRECTS + 1):
            headers = {"Accept-Encoding": "gzip", "User-Agent": "Fleetwire"}
            headers |= self._headers if _origin(url) == home else {}
            async with client.stream("GET", url, headers=headers) as response:
                if response.has_redirect_location:
                    url = url.join(response.headers["Location"])
                    continue
                if response.status_code != 200:
                    raise FleetwireError(f"{self.shown} answered with status {response.status_code}")
                self.next_page = response.headers.get("x-next") or response.links.get("next", {}).get("url")
                return await self._body(response)
        raise FleetwireError(f"{self.shown} redirects more than {_MAX_REDIRECTS} times")

    async def _body(self, response: httpx.Response) -> bytes:
        """Unpacked here rather than by httpx, so that the limit holds for what it unpacks to."""
        body = bytearray()
        async for chunk in response.aiter_raw():
            body += chunk
            if len(body) > self.limit:
                raise InputError(f"{self.shown}: it is larger than the limit of {self.limit} bytes")
        content = decompress(bytes(body), self.shown, self.limit)
        return decompress(content, self.shown, self.limit)  # a .gz file may be packed again for the journey


def _parse_url(text: str) -> httpx.URL:
    try:
        url = httpx.URL(text)
        valid = url.scheme in ("http", "https") and bool(url.host) and (url.port or 0) < 65_536
    except (httpx.InvalidURL, ValueError):
        valid = False
    if not valid:
        raise InputError("a feed's URL must start with http:// or https:// and name a host")
    return url


def _origin(url: httpx.URL) -> tuple[str, bytes]:
    return url.scheme, url.netloc
