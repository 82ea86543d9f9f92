"""Finds an address among the map's own streets and houses. What is in doubt is listed, never chosen."""

import re
from collections import Counter
from collections.abc import Iterable
from itertools import islice

from rapidfuzz import process
from rapidfuzz.distance import OSA

from graphstore.addresses.houses import place_number
from graphstore.addresses.query import Reading, readings
from graphstore.addresses.streets import Street, StreetIndex, street_index
from graphstore.addresses.words import bare_key_of, key_of, spelling_of, words_of
from graphstore.network.earth import distance_m
from graphstore.network.ids import SourceId
from graphstore.network.model import Network
from schemas.addresses import AddressMatch, AddressResult
from schemas.errors import InputError

MAX_MATCHES = 20


def find_address(index: StreetIndex, text: str) -> AddressResult:
    """The place that `text` names, or those that it may mean."""
    ways = readings(text, index.localities)
    ways.sort(key=lambda reading: key_of(reading.street) in index.localities)  # a town is the last resort
    for reading in ways:
        if streets := _named(index, reading):
            return _choose(index, text, reading, streets)
    for reading in ways:
        if keys := _similar(index, reading.street):
            matches = _matches(index, _streets(index, keys), reading.number)
            detail = f"no street has this name; did you mean {_either(matches)}?"
            return AddressResult(query=text, status="not_found", detail=detail, matches=matches)
    return AddressResult(query=text, status="not_found", detail="no street of the map has this name")


def suggest(index: StreetIndex, text: str) -> AddressResult:
    """`find_address`, followed by the streets whose names hold every word typed so far."""
    result = find_address(index, text)
    words = [word for word in words_of(text.partition(",")[0]) if not word[0].isdigit()]
    number = next((word for word in reversed(words_of(text.partition(",")[0])) if word[0].isdigit()), "")
    wanted = [(word, key_of([word])) for word in words]
    keys = [
        key
        for key, spelled in index.spelled.items()
        if wanted and all(word in spelled or short in key for word, short in wanted)
    ]
    keys.sort(key=lambda key: (sum(f" {word}" not in index.spelled[key] for word in words), len(key)))
    more = _matches(index, _streets(index, keys[:MAX_MATCHES]), number)
    ordered = more + result.matches if result.status == "not_found" else result.matches + more
    matches = {(match.lat, match.lon): match for match in ordered}
    return result.model_copy(update={"matches": list(matches.values())[:MAX_MATCHES]})


def ways_of_street(network: Network, text: str) -> list[SourceId]:
    """The ids of all the ways of the one street that `text` names. Raises InputError if that is in doubt."""
    index = street_index(network)
    result = find_address(index, text)
    if result.status != "found":
        raise InputError(f"{text!r}: {result.detail}")
    match = result.matches[0]
    street = next(one for one in index.streets(key_of(words_of(match.street))) if one.bounds == match.bounds)
    ways = sorted(set(network.edges.way[street.edges].tolist()) - {-1})
    if not ways:
        raise InputError(f"{text!r}: no road of the network has this name and a way id")
    return [network.way_labels[way] for way in ways] if network.way_labels else ways


def _named(index: StreetIndex, reading: Reading) -> list[Street]:
    key = key_of(reading.street)
    if key in index.spelled:
        return index.streets(key)
    return _streets(index, sorted(index.by_bare_key.get(key, ()))) if reading.number else []


def _similar(index: StreetIndex, words: list[str]) -> list[str]:
    """The keys of names that differ by the kind of road, or by a slip of the pen."""
    key, bare = key_of(words), bare_key_of(words)
    slips = min(2, len(bare) // 5)
    close = process.extract(key, list(index.spelled), scorer=OSA.distance, score_cutoff=slips, limit=5)
    return list(dict.fromkeys([*sorted(index.by_bare_key.get(bare, ())), *(found[0] for found in close)]))


def _streets(index: StreetIndex, keys: Iterable[str]) -> list[Street]:
    return [street for key in keys for street in index.streets(key)]


def _choose(index: StreetIndex, text: str, reading: Reading, streets: list[Street]) -> AddressResult:
    agreement = [_agreement(index, street, reading) for street in streets]
    best = [street for street, score in zip(streets, agreement, strict=True) if score == max(agreement)]
    spelling = spelling_of(reading.street)
    if as_written := [street for street in best if spelling_of(words_of(street.name)) == spelling]:
        best = as_written
    matches = _matches(index, best, reading.number)
    houses = [match for match in matches if match.precision == "house"]
    if max(agreement) < 0:
        detail = f"the map has this street only in another town or postcode: {_either(matches)}"
        return AddressResult(query=text, status="not_found", detail=detail, matches=matches)
    # One street's house rules out the others only where they have houses mapped around that number too.
    if len(houses) == 1 and all(match.precision != "street" for match in matches) and max(agreement) > 0:
        matches = houses
    if len(matches) > 1:
        has_town = reading.postcode or reading.localities or reading.unknown
        advice = "give the position" if has_town else "add the town or postcode"
        detail = f"several places on the map fit, so {advice}: "
        return AddressResult(
            query=text, status="ambiguous", detail=detail + _either(matches), matches=matches
        )
    unchecked = reading.unknown if not max(agreement) else []
    return AddressResult(
        query=text, status="found", detail=_exactness(matches[0], unchecked), matches=matches
    )


def _agreement(index: StreetIndex, street: Street, reading: Reading) -> int:
    """Above 0 if the map bears out the town or postcode for this street, and below if it denies them."""
    score = 0
    codes = {_area_code(house.postcode) for house in street.houses if house.postcode}
    if reading.postcode and codes:
        score += 4 if _area_code(reading.postcode) in codes else -1
    tagged = {key_of(words_of(house.locality)) for house in street.houses if house.locality}
    around = {key_of(words_of(place.name)) for place in index.localities_at(street.lat, street.lon)}
    for key in reading.localities:
        reaches = any(
            distance_m(street.lat, street.lon, place.lat, place.lon) <= place.radius_m + street.radius_m
            for place in index.localities[key]
        )
        score += 4 if key in tagged else 3 if key in around else 2 if reaches and not tagged else -1
    if reading.unknown and not reading.localities and (tagged or around):
        score -= 1
    return score


def _area_code(postcode: str) -> str:
    """A postcode without the part that changes along a street."""
    return re.split(r"[- ]", postcode.strip().upper())[0]


def _matches(index: StreetIndex, streets: list[Street], number: str) -> list[AddressMatch]:
    found = (match for street in streets for match in place_number(street, number, _locality(index, street)))
    return list(islice(found, MAX_MATCHES))


def _locality(index: StreetIndex, street: Street) -> str:
    tagged = Counter(house.locality for house in street.houses if house.locality)
    names = [name for name, _ in tagged.most_common(1)]
    return next(iter(names + [place.name for place in index.localities_at(street.lat, street.lon)]), "")


def _either(matches: list[AddressMatch]) -> str:
    labels = Counter(match.label for match in matches)
    shown = [
        m.label if labels[m.label] == 1 else f"{m.label} ({m.lat:.4f}, {m.lon:.4f})" for m in matches[:3]
    ]
    return " or ".join(shown) + (f" or {len(matches) - 3} more" if len(matches) > 3 else "")


def _exactness(match: AddressMatch, unchecked: list[str]) -> str:
    within = f"the door may be {match.accuracy_m:.0f} m away"
    words = {
        "house": "the house is on the map",
        "interpolated": f"placed between known house numbers; {within}",
        "street": f"placed at the middle of the street; {within}",
    }[match.precision]
    return words + (f"; the map cannot confirm {', '.join(map(repr, unchecked))}" if unchecked else "")
