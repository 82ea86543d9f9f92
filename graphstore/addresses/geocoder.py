"""Asks the user's own geocoder. Its answers and its rate limit are shared through a file in the cache."""

import hashlib
import sqlite3
import time
from contextlib import closing
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import geopy.exc
import geopy.geocoders
from geopy.adapters import URLLibAdapter
from pydantic import TypeAdapter

from schemas.addresses import AddressMatch, Precision
from schemas.errors import FleetwireError
from schemas.settings.geocoder import GeocoderSettings

_TIMEOUT_S = 10
_ATTEMPTS = 3
_LONGEST_PAUSE_S = 30
_MATCHES = TypeAdapter(list[AddressMatch])
_TABLES = """
    CREATE TABLE IF NOT EXISTS answers (question TEXT PRIMARY KEY, matches BLOB, asked_at REAL);
    CREATE INDEX IF NOT EXISTS answers_by_age ON answers (asked_at);
    CREATE TABLE IF NOT EXISTS turns (service TEXT PRIMARY KEY, free_at REAL);
"""


class Geocoder:
    """Nominatim, Photon or Pelias, asked only for places within `bounds` (west, south, east, north)."""

    def __init__(self, settings: GeocoderSettings, bounds: list[float], folder: Path) -> None:
        assert settings.geocoder and settings.geocoder_url
        self._settings, self._bounds, self._name = settings, bounds, settings.geocoder
        self._file = folder / "geocoder-v1.sqlite"
        url = urlsplit(str(settings.geocoder_url))
        self._service = url.netloc + url.path.rstrip("/")
        key = settings.geocoder_key.get_secret_value() if settings.geocoder_key else None
        self._client = geopy.geocoders.get_geocoder_for_service(self._name)(
            domain=self._service,
            scheme=url.scheme,
            timeout=_TIMEOUT_S,
            user_agent="fleetwire",
            adapter_factory=URLLibAdapter,
            **({"api_key": key} if self._name == "pelias" else {}),
        )

    def find(self, text: str) -> list[AddressMatch]:
        """Its matches, the best first. Blocks for its turn. Raises FleetwireError if it does not answer."""
        question = hashlib.sha256(repr((self._service, self._bounds, text.casefold().split())).encode())
        self._file.parent.mkdir(parents=True, exist_ok=True)
        with closing(sqlite3.connect(self._file, timeout=30, isolation_level=None)) as cache:
            cache.executescript(_TABLES)
            oldest = time.time() - self._settings.geocoder_cache_days * 86_400
            cache.execute("DELETE FROM answers WHERE asked_at <= ?", (oldest,))
            known = cache.execute("SELECT matches FROM answers WHERE question = ?", (question.hexdigest(),))
            for (stored,) in known.fetchall():
                return _MATCHES.validate_json(stored)
            matches = self._ask(cache, text)
            row = (question.hexdigest(), _MATCHES.dump_json(matches), time.time())
            cache.execute("REPLACE INTO answers VALUES (?, ?, ?)", row)
        return matches

    def _ask(self, cache: sqlite3.Connection, text: str) -> list[AddressMatch]:
        west, south, east, north = self._bounds
        box = [(south, west), (north, east)]
        options: dict[str, dict[str, Any]] = {
            "nominatim": {"viewbox": box, "bounded": True, "addressdetails": True, "limit": 5},
            "photon": {"bbox": box, "limit": 5},
            "pelias": {"boundary_rect": box},
        }
        for attempt in range(1, _ATTEMPTS + 1):
            self._wait_for_turn(cache)
            try:
                places = self._client.geocode(text, exactly_one=False, **options[self._name]) or []
                matches = [self._match(place) for place in places]
                return [m for m in matches if west <= m.lon <= east and south <= m.lat <= north]
            except geopy.exc.GeocoderRateLimited as error:
                time.sleep(min(error.retry_after or attempt, _LONGEST_PAUSE_S))
            except (geopy.exc.GeopyError, LookupError, TypeError, ValueError, AttributeError) as error:
                # The error's own text may hold the URL, and so the key.
                raise FleetwireError(f"the geocoder did not answer ({type(error).__name__})") from None
        raise FleetwireError("the geocoder refuses this rate; lower FLEETWIRE_GEOCODER_REQUESTS_PER_S")

    def _wait_for_turn(self, cache: sqlite3.Connection) -> None:
        gap_s, now = 1 / self._settings.geocoder_requests_per_s, time.time()
        ((free_at,),) = cache.execute(
            "INSERT INTO turns VALUES (:service, :now + :gap) "
            "ON CONFLICT DO UPDATE SET free_at = max(free_at, :now) + :gap RETURNING free_at",
            {"service": self._service, "now": now, "gap": gap_s},
        ).fetchall()
        time.sleep(max(0, free_at - gap_s - now))

    def _match(self, place: Any) -> AddressMatch:
        about = place.raw.get("properties") or place.raw.get("address") or {}
        number = about.get("housenumber") or about.get("house_number") or ""
        street = about.get("street") or about.get("road") or ""
        if about.get("type") == "street":
            street = street or about.get("name", "")
        precision: Precision = "house" if number else "street" if street else "locality"
        if number and about.get("match_type") == "interpolated":
            precision = "interpolated"
        return AddressMatch(
            label=about.get("label") or place.address,
            lat=place.latitude,
            lon=place.longitude,
            precision=precision,
            street=street,
            number=number,
            postcode=about.get("postcode") or about.get("postalcode") or "",
            locality=next(filter(None, map(about.get, ("city", "town", "village", "locality"))), ""),
            source=self._name,
        )
