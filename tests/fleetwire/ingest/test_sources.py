import gzip
import logging

import pytest

from fleetwire.ingest.sources import Source
from schemas.errors import FleetwireError, InputError


async def test_a_packed_feed_is_unpacked(site):
    site.pages["/feed.xml.gz"] = 200, gzip.compress(gzip.compress(b"feed")), ("Content-Encoding", "gzip")
    assert await Source(f"{site.url}/feed.xml.gz").read() == b"feed"


@pytest.mark.parametrize(
    ("page", "message"),
    [
        ((503, "down"), "status 503"),
        ((206, "a part"), "status 206"),
        ((200, "cut short", ("Content-Length", 100)), "broken answer"),
        ((302, "", ("Location", "/s3cret?key=s3cret")), "redirects more than"),
        ((200, bytes(2000)), "larger than the limit"),
        ((200, gzip.compress(bytes(100_000)), ("Content-Encoding", "gzip")), "larger than the limit"),
    ],
)
async def test_a_failure_is_told_without_the_secrets(site, caplog, page, message):
    caplog.set_level(logging.INFO)
    site.pages["/s3cret"] = page
    source = Source(f"{site.url}/s3cret?key=s3cret".replace("//", "//user:s3cret@"), limit=1000)
    with pytest.raises(FleetwireError, match=message) as caught:
        await source.read()
    assert site.requests[0][1]["Authorization"].startswith("Basic")
    assert "s3cret" not in f"{caught.value} {caplog.text} {source.name} {source.shown}"


async def test_the_header_goes_only_to_the_feeds_own_host(start_site):
    home, other = start_site(), start_site()
    home.pages["/feed"], other.pages["/copy"] = (302, "", ("Location", f"{other.url}/copy")), (200, "feed")
    source = Source(f"{home.url}/feed", {"X-Key": "s3cret"})
    assert await source.read() == b"feed"
    assert [site.requests[0][1]["X-Key"] for site in (home, other)] == ["s3cret", None]
    with pytest.raises(FleetwireError, match="next page on another host"):
        await source.read(f"{other.url}/copy")


@pytest.mark.parametrize("url", ["ftp://127.0.0.1/s3cret", "http:///s3cret", "http://127.0.0.1:s3cret/"])
def test_only_web_addresses_are_taken(url):
    with pytest.raises(InputError, match="must start with http") as caught:
        Source(url)
    assert "s3cret" not in str(caught.value)


def test_feeds_that_differ_only_in_their_query_have_different_names():
    assert Source("http://127.0.0.1/feed?area=1").name != Source("http://127.0.0.1/feed?area=2").name
