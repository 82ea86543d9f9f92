"""OSM's conditional tags, such as `no @ (Mo-Fr 07:00-09:00 AND weight>7.5)`."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from graphstore.importers.osm import units
from graphstore.importers.osm.hours import read_hours
from graphstore.importers.osm.reader import Tags
from graphstore.network.rules import Ban, over
from schemas.vehicles import EMISSION_CLASSES

# The transport modes that cover each kind, the most specific last.
MODES = {
    "car": ("vehicle", "motor_vehicle", "motorcar"),
    "van": ("vehicle", "motor_vehicle", "motorcar", "goods"),
    "truck": ("vehicle", "motor_vehicle", "motorcar", "hgv"),
    "bike": ("vehicle", "bicycle", "cargo_bike"),
}
OTHER_USERS = {
    *("agricultural", "forestry", "military", "emergency", "emergency_vehicle", "police", "disabled"),
    *("psv", "bus", "minibus", "coach", "school_bus", "tourist_bus", "taxi", "share_taxi", "hov"),
    *("foot", "horse", "moped", "mofa", "motorcycle", "snowmobile", "trailer", "caravan"),
}
NOT_UNDERSTOOD = "conditions that are not understood"

_NEVER_MET = {*OTHER_USERS, "permit_holder", "permit", "private", "residents", "wet", "snow", "ice"}
_SIZE = re.compile(r"(?:max)?(weight|weightrating|gcweight|axleload|height|width|length)\s*([<>]=?)\s*(.+)")
_EMISSIONS = re.compile(r"emissions?(?:_class)?\s*([<>]=?)\s*euro[_ ]?([0-7])\w*")
_SIZE_NAMES = {"axleload": "axle_load_t", "height": "height_m", "width": "width_m", "length": "length_m"}


class Condition(NamedTuple):
    """`who` holds the times and vehicles that it covers."""

    value: str
    who: Ban = Ban()
    for_visitors: bool = False  # it covers only those with business there
    understood: bool = True  # if not, `who` covers more than is meant


def settings(tags: Tags, keys: Iterable[str], skipped: Counter[str]) -> Iterator[tuple[str, Condition]]:
    """Each key's plain value and then its conditional ones. Later ones override earlier."""
    for key in keys:
        if key in tags:
            yield key, Condition(tags[key].lower())
        if f"{key}:conditional" in tags:
            yield from ((key, condition) for condition in conditions(tags[f"{key}:conditional"], skipped))


def by_direction(stems: Iterable[str], direction: str) -> Iterator[str]:
    return (stem + end for stem in stems for end in ("", f":{direction}"))


def conditions(text: str, skipped: Counter[str]) -> Iterator[Condition]:
    """The parts of a conditional tag that can concern a delivery vehicle."""
    for part in re.split(r";(?=[^();@]*@)", text.lower()) if text else ():
        value, _, clause = (piece.strip() for piece in part.partition("@"))
        for option in _options(re.sub("[()@]", " ", clause)):
            terms = [term.strip() for term in re.split(r"\band\b", option)]
            if _NEVER_MET.isdisjoint(terms):
                condition = Condition(value)
                for term in terms:
                    condition = _narrow(condition, term)
                skipped[NOT_UNDERSTOOD] += not condition.understood
                yield condition


def _options(clause: str) -> list[str]:
    """Mappers join users, as in `delivery; bus`, with what also joins the parts of opening hours."""
    names = [name.strip() for name in re.split("[;,]", clause)]
    return names if all(re.fullmatch("[a-z_]{3,}", name) for name in names) else re.split(r"\bor\b", clause)


def _narrow(condition: Condition, term: str) -> Condition:
    if term in ("destination", "delivery", "customers", "customer", "loading"):
        return condition._replace(for_visitors=True)
    who = _vehicles(term) or read_hours(term)
    return condition._replace(who=condition.who.within(who)) if who else condition._replace(understood=False)


def _vehicles(term: str) -> Ban | None:
    if load := re.fullmatch(r"hazmat(:water|:explosive|:[a-e])?", term):
        return Ban(traits=(term if len(load[1] or "") > 2 else f"hazmat{term[6:].upper()}",))
    if fuel := re.fullmatch(r"fuel\s*=\s*(diesel|petrol|gasoline|electric)", term):
        return Ban(traits=(f"fuel:{fuel[1].replace('gasoline', 'petrol')}",))
    if found := _EMISSIONS.fullmatch(term):
        least = EMISSION_CLASSES[int(found[2]) + (found[1] in ("<=", ">"))]
        return Ban(traits=(f"{'!' * (found[1][0] == '>')}below:{least}",))
    if size := _SIZE.fullmatch(term):
        name = _SIZE_NAMES.get(size[1], "weight_t")
        if limit := units.tonnes(size[3]) if name.endswith("_t") else units.metres(size[3]):
            larger = over(name, limit - 0.0001 * (size[2] in (">=", "<")))
            return larger if size[2][0] == ">" else next(Ban().outside(larger))
    return None


def laid_over(bans: Iterable[Ban], setting: Condition, new: Ban | None) -> list[Ban]:
    """The bans once a setting has replaced them by `new` wherever it holds.

    One that is for visitors leaves them in force for through traffic.
    """
    result: list[Ban] = []
    for ban in bans:
        result += ban.outside(setting.who)
        if setting.for_visitors:
            result.append(ban.within(setting.who)._replace(through_only=True, private=False))
    result += [new.within(setting.who)] if new else []
    return [ban for ban in dict.fromkeys(result) if ban.periods]
