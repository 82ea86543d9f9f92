"""Keeps other sites' pages away from a gateway that asks for no token.

Any page can make the user's browser send requests to loopback: a form, an image whose address is a GET
ingest, or a script on a name that is rebound to 127.0.0.1. Browsers say where a request comes from, in
headers that pages cannot change; other clients send none of them.
"""

from collections.abc import Collection
from urllib.parse import urlsplit

from starlette.requests import Request

from fleetwire.gateway.answers import Refusal
from schemas.settings.gateway import is_loopback

# Opening one changes nothing, so any site may link to it.
_PAGES = {"/", "/console", "/console/", "/docs", "/drive", "/drive/", "/track", "/track/"}


def check_site(request: Request, allowed_origins: Collection[str]) -> None:
    """Raises Refusal unless the request is from the gateway's own pages, an allowed origin or no browser."""
    headers = request.headers
    host = headers.get("host", "")
    if not is_loopback(_split(f"//{host}")[1]):
        raise Refusal(403, "without tokens the gateway answers only to localhost or a loopback address")
    if headers.get("origin") in allowed_origins or _opens_page(request):
        return
    senders = [headers[name] for name in ("origin", "referer") if name in headers]
    foreign = any(_split(sender)[0] != host for sender in senders)
    if foreign or headers.get("sec-fetch-site", "none") not in ("same-origin", "none"):
        raise Refusal(403, "another site's page sent this request; see FLEETWIRE_HTTP_ALLOWED_ORIGINS")


def _opens_page(request: Request) -> bool:
    destination = request.headers.get("sec-fetch-dest")
    return request.method == "GET" and request.scope["path"] in _PAGES and destination == "document"


def _split(url: str) -> tuple[str, str]:
    """A URL's host with its port, and without."""
    try:
        parts = urlsplit(url)
    except ValueError:
        return "", ""
    return parts.netloc, parts.hostname or ""
