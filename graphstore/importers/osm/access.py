"""From the access, one-way, size and barrier tags of a way or node to a rule."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator

from graphstore.importers.osm import units
from graphstore.importers.osm.conditions import Condition, conditions, older_hours, with_limit, without
from graphstore.importers.osm.reader import Tags
from graphstore.network.rules import ALWAYS, KINDS, Ban, Periods, Rule, merge_periods

# The transport modes that cover each kind, the most specific last.
MODES = {
    "car": ("vehicle", "motor_vehicle", "motorcar"),
    "van": ("vehicle", "motor_vehicle", "motorcar", "goods"),
    "truck": ("vehicle", "motor_vehicle", "motorcar", "hgv"),
}

_OPEN, _LOCAL, _CLOSED = "open", "local", "closed"
_STATES = {
    **dict.fromkeys(("yes", "permissive", "designated", "official", "public", "discouraged"), _OPEN),
    **dict.fromkeys(("destination", "delivery", "customers", "customer"), _LOCAL),
    **dict.fromkeys(("no", "private", "permit", "restricted", "residents", "military", "emergency"), _CLOSED),
    **dict.fromkeys(("agricultural", "forestry", "psv", "bus", "taxi", "foot"), _CLOSED),
}
_ONE_WAY = {"yes": "forward", "true": "forward", "1": "forward", "-1": "backward", "reverse": "backward"}
_LIMITS = {
    "maxheight": "over_height_m",
    "maxheight:physical": "over_height_m",
    "maxwidth": "over_width_m",
    "maxwidth:physical": "over_width_m",
    "maxlength": "over_length_m",
    "maxweight": "over_weight_t",
    "maxweightrating": "over_weight_t",
}
_NO_LIMIT = ("none", "default", "no", "unsigned", "no_sign", "below_default", "no_indications")
_PASSABLE = {
    *("no", "entrance", "arch", "kerb", "cattle_grid", "height_restrictor", "sally_port", "toll_booth"),
    *("border_control", "checkpoint", "gate", "lift_gate", "swing_gate", "sliding_gate", "bump_gate"),
}


def way_rule(tags: Tags, direction: str, for_motors: bool, skipped: Counter[str]) -> Rule:
    """For driving `forward` or `backward`. A way not `for_motors` needs a tag, and opens to visitors."""
    bans = {}
    for kind in KINDS:
        default = Condition(_OPEN if for_motors else _CLOSED, Ban())
        settings = list(_access_settings(tags, kind, direction, skipped, for_motors))
        bans[kind] = [
            *_resolve([default, *settings]),
            *_resolve(_one_way_settings(tags, kind, direction, skipped)),
            *_limits(tags, kind, direction, skipped),
        ]
    return _join(bans)


def node_rule(tags: Tags, skipped: Counter[str]) -> Rule:
    """Gates are taken to open unless tagged otherwise; bollards and the like stop everyone."""
    bans = {kind: list(_limits(tags, kind, "forward", skipped)) for kind in KINDS}
    if "barrier" in tags:
        passable = tags["barrier"] in _PASSABLE and tags.get("locked") != "yes"
        default = Condition(_OPEN if passable else _CLOSED, Ban())
        for kind in KINDS:
            bans[kind] += _resolve([default, *_access_settings(tags, kind, "forward", skipped, True)])
    return _join(bans)


def _settings(tags: Tags, keys: Iterable[str], skipped: Counter[str]) -> Iterator[tuple[str, Condition]]:
    """Each key's plain value and then its conditional ones."""
    for key in keys:
        if key in tags:
            yield key, Condition(tags[key].lower(), Ban())
        if f"{key}:conditional" in tags:
            yield from ((key, condition) for condition in conditions(tags[f"{key}:conditional"], skipped))


def _state(value: str) -> str | None:
    """Of several values, the most generous."""
    states = {_STATES.get(part.strip()) for part in value.split(";")}
    return next((state for state in (_OPEN, _LOCAL, _CLOSED) if state in states), None)


def _access_settings(
    tags: Tags, kind: str, direction: str, skipped: Counter[str], for_motors: bool
) -> Iterator[Condition]:
    modes = ["access", *MODES[kind]]
    if kind == "truck" and _state(tags.get("goods", "")) != _OPEN:
        modes.insert(-1, "goods")  # what keeps light goods vehicles out keeps heavy ones out
    older = older_hours(tags) if "hour_on" in tags or "day_on" in tags else None
    for key, setting in _settings(
        tags, (mode + end for mode in modes for end in ("", f":{direction}")), skipped
    ):
        state = _state(setting.value)
        if state == _OPEN and not for_motors and key.startswith("access"):
            continue  # on a footway, `access=yes` speaks of walkers
        if state == _OPEN and (setting.for_visitors or not for_motors):
            state = _LOCAL
        if state == _CLOSED and older and setting.who == Ban():
            setting = setting._replace(who=Ban(periods=older))
        if state:
            yield setting._replace(value=state)


def _one_way_settings(tags: Tags, kind: str, direction: str, skipped: Counter[str]) -> Iterator[Condition]:
    is_circle = tags.get("junction") in ("roundabout", "circular")
    if direction == "backward" and (is_circle or tags.get("highway") in ("motorway", "motorway_link")):
        yield Condition(_CLOSED, Ban())
    for _, setting in _settings(tags, ["oneway", *(f"oneway:{mode}" for mode in MODES[kind])], skipped):
        value = setting.value.split(";")[0].strip()
        if value in _ONE_WAY:
            yield setting._replace(value=_OPEN if _ONE_WAY[value] == direction else _CLOSED)
        elif value in ("no", "false", "0", "alternating", "reversible") and not setting.for_visitors:
            yield setting._replace(value=_CLOSED if value == "reversible" else _OPEN)


def _resolve(settings: Iterable[Condition]) -> Iterator[Ban]:
    """Lay each setting over those before it. One that only lets some sizes through is passed over."""
    times: dict[str, Periods] = {_CLOSED: (), _LOCAL: ()}
    for state, who, _ in settings:
        if who._replace(periods=ALWAYS) == Ban():
            for other, periods in times.items():
                times[other] = (
                    merge_periods(periods + who.periods) if other == state else without(periods, who.periods)
                )
        elif state != _OPEN:
            yield who._replace(through_only=state == _LOCAL)
    yield from (Ban(periods=periods, through_only=state == _LOCAL) for state, periods in times.items())


def _limits(tags: Tags, kind: str, direction: str, skipped: Counter[str]) -> Iterator[Ban]:
    keys_given = " ".join(tags)
    for name, field in _LIMITS.items():
        if name in keys_given:
            stems = [name, *(f"{name}:{mode}" for mode in MODES[kind])]
            keys = (stem + end for stem in stems for end in ("", f":{direction}"))
            yield from _size_bans((setting for _, setting in _settings(tags, keys, skipped)), field, skipped)
    hazmat = _settings(tags, ("hazmat", f"hazmat:{direction}"), skipped)
    states = (setting._replace(value=_state(setting.value) or _OPEN) for _, setting in hazmat)
    yield from (ban._replace(hazardous_only=True) for ban in _resolve(states))


def _size_bans(settings: Iterable[Condition], field: str, skipped: Counter[str]) -> list[Ban]:
    bans: list[Ban] = []
    for value, who, for_visitors in settings:
        limit = units.tonnes(value) if field == "over_weight_t" else units.metres(value)
        if limit is None and value not in _NO_LIMIT:
            skipped["size limits that are not understood"] += 1
            continue
        lifted = [ban._replace(through_only=True) for ban in bans if for_visitors]
        if who._replace(periods=ALWAYS) == Ban():
            bans = lifted + [ban._replace(periods=without(ban.periods, who.periods)) for ban in bans]
        if limit is not None:
            bans.append(with_limit(who, field, limit))
    return bans


def _join(bans: dict[str, list[Ban]]) -> Rule:
    """One ban for all the kinds that share it. `(Ban(),)` if nobody may ever pass."""
    kinds: dict[Ban, list[str]] = defaultdict(list)
    for kind in KINDS:
        for ban in {ban for ban in bans[kind] if ban.periods}:
            kinds[ban].append(kind)
    rule = tuple(sorted(ban._replace(kinds=tuple(barred)) for ban, barred in kinds.items()))
    return (Ban(),) if Ban() in rule else rule
