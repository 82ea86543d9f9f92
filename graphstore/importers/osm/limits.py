"""From the tags that limit a vehicle's size, weight and speed to bans."""

from collections import Counter
from collections.abc import Iterable, Iterator

from graphstore.importers.osm import units
from graphstore.importers.osm.conditions import MODES, Condition, by_direction, laid_over, settings
from graphstore.importers.osm.reader import Tags
from graphstore.network.rules import Ban, over

SHARE_OF_LIMIT = 0.8  # bends, crossings and other traffic keep the mean speed below the limit

_SIGNED = {
    "maxheight": "height_m",
    "maxwidth": "width_m",
    "maxlength": "length_m",
    "maxweight": "weight_t",
    "maxweightrating": "weight_t",
    "maxgcweight": "weight_t",
    "maxgcweightrating": "weight_t",
    "maxaxleload": "axle_load_t",
}
_NO_LIMIT = ("none", "default", "no", "unsigned", "no_sign", "no_indications", "unlimited")
_BELOW_DEFAULT = {"height_m": 3.0, "width_m": 2.2}  # less than the law allows, and nobody has measured it
_NARROWEST_M = 0.5  # a smaller `width` is that of a post, or a mistake
_WIDEST_M = 4.0  # a wider road limits no vehicle in ordinary traffic
_UNREAD = "size limits that are not understood"


def size_bans(tags: Tags, kind: str, direction: str, skipped: Counter[str]) -> Iterator[Ban]:
    """Signed limits, with their exceptions, and physical ones, which have none."""
    keys_given = " ".join(tags)
    for name, size in _SIGNED.items():
        if name in keys_given:
            stems = [name, f"{name}:legal", f"{name}:lanes", *(f"{name}:{mode}" for mode in MODES[kind])]
            signed = [setting for _, setting in settings(tags, by_direction(stems, direction), skipped)]
            signed += _exceptions(tags, kind, name, skipped)
            physical = settings(tags, by_direction([f"{name}:physical"], direction), skipped)
            yield from _limit_bans(signed, kind, size, skipped)
            yield from _limit_bans((setting for _, setting in physical), kind, size, skipped)
    if key := next(
        (key for key in ("opening", "width:carriageway", "width", "est_width") if key in tags), ""
    ):
        width_m = units.metres(tags[key])
        skipped["widths that are not understood"] += width_m is None
        if width_m and _NARROWEST_M <= width_m < _WIDEST_M:
            yield over("width_m", width_m)


def speed_bans(tags: Tags, kind: str, direction: str, skipped: Counter[str]) -> Iterator[Ban]:
    """The speed limits of one kind, or by weight. Those by the hour are not read."""
    stems = ["maxspeed", *(f"maxspeed:{mode}" for mode in MODES[kind][-1:])]
    for key, (value, who, _, understood) in settings(tags, by_direction(stems, direction), Counter()):
        if who.is_timed or not understood:
            skipped["speed limits that hold only at some times"] += 1
        elif (who.traits or key.startswith(stems[1])) and (kmh := units.speed_kmh(value)):
            yield who._replace(top_kmh=round(kmh * SHARE_OF_LIMIT, 1))


def _exceptions(tags: Tags, kind: str, name: str, skipped: Counter[str]) -> Iterator[Condition]:
    """`maxweight:delivery=none`, and `hgv:conditional=delivery @ (weight>5)` beside `maxweight=5`."""
    for purpose in ("destination", "delivery"):
        if f"{name}:{purpose}" in tags:
            yield Condition(tags[f"{name}:{purpose}"], for_visitors=True)
    if _SIGNED[name] == "weight_t" and (limit := units.tonnes(tags.get(name, ""))):
        same = {*over("weight_t", limit).traits, *over("weight_t", limit - 0.0001).traits}
        for _, setting in settings(tags, ("access", *MODES[kind]), skipped):
            if {"destination", "delivery"} & {*setting.value.split(";")} and same & {*setting.who.traits}:
                traits = tuple(trait for trait in setting.who.traits if trait not in same)
                yield Condition("none", setting.who._replace(traits=traits), True, setting.understood)


def _limit_bans(limits: Iterable[Condition], kind: str, size: str, skipped: Counter[str]) -> list[Ban]:
    """A limit that cannot be read bars trucks. One whose condition cannot be read is a last resort."""
    bans: list[Ban] = []
    for setting in limits:
        value = setting.value
        limit = _roomiest_lane(value, size) if value != "below_default" else _BELOW_DEFAULT.get(size)
        if limit is None:
            skipped[_UNREAD] += 1
            bans += [setting.who] * (kind == "truck")
        elif setting.understood:
            bans = laid_over(bans, setting, over(size, limit) if limit else None)
        elif limit:
            bans.append(over(size, limit).within(setting.who)._replace(through_only=True))
    return bans


def _roomiest_lane(text: str, size: str) -> float | None:
    """0 for no limit, and None if it cannot be read."""
    read = units.tonnes if size.endswith("_t") else units.metres
    lanes = [lane.strip() for lane in text.split("|")]
    if any(lane in _NO_LIMIT or not lane for lane in lanes):
        return 0.0
    return max(filter(None, map(read, lanes)), default=None)
