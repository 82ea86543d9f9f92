"""Where every vehicle is: on the map, and along its route. A batch of fixes runs no Python per fix here."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from graphstore.arrays import I64, U8
from graphstore.matching.matcher import Fixes, Matcher, Traversals
from graphstore.matching.state import LATE, MATCHED, OFF_ROAD
from graphstore.network.earth import distance_m
from graphstore.network.geometry import position
from graphstore.network.model import Network, Place
from graphstore.network.nearby import layout_of
from schemas.messages.telemetry import Telemetry
from streams.vehicles.stops.dwell import dwell_needed_s
from streams.vehicles.tracking.progress import AT_ONCE, OFF_ROUTE, SETTING_OFF_M, follow
from streams.vehicles.tracking.standing import SPARSE_GAPS, STAND, Stand
from streams.vehicles.tracking.table import Records, RouteTable
from streams.vehicles.trips.active_trip import ActiveTrip

FIX = np.dtype(
    [
        ("slot", "i8"),
        ("time", "f8"),
        ("lat", "f8"),
        ("lon", "f8"),
        ("speed_mps", "f8"),  # NaN if unknown
        ("heading_deg", "f8"),  # likewise
        ("accuracy_m", "f8"),
        ("edge", "i8"),  # -1 off the roads
        ("fraction", "f8"),
        ("sure", "?"),  # no other edge or direction fits nearly as well
    ],
    align=True,
)

_USUAL_ACCURACY_M = 8.0
_WORST_ACCURACY_M = 100.0
_UNDER_WAY_M = 15.0  # once a vehicle is free to leave, this far along its leg is no longer noise
_EARLY_START_S = 900.0  # driving earlier than this before a trip's departure is other business
_CLOCK_SLACK_S = 10.0
_FRESH_S = 60.0
_ALL = slice(None)
_WALK_M = 150.0
_TOWN_MPS = 15.0
_RECKONING_S = 15.0  # a vehicle is taken to have driven on from its last fix for at most this long


class Tracker:
    """Vehicles are numbered by `slot`. `latest` holds each one's last believed fix; time 0 is none."""

    def __init__(self, network: Network, drift_s: float, dwell_s: float) -> None:
        self.table = RouteTable(network.edges.length_m)
        self.latest: Records = np.zeros(0, FIX)
        self.stands: Records = np.zeros(0, STAND)
        self.dwell_s = dwell_s
        self._network = network
        self._matcher = Matcher(network)
        self._drift_s = drift_s
        self._aims: dict[int, tuple[ActiveTrip, int] | None] = {}  # each vehicle's next stop

    def reserve(self, slots: int) -> None:
        if slots > len(self.latest):
            self.latest = np.concatenate((self.latest, np.zeros(slots, FIX)))
            self.table.reserve(len(self.latest))
            self.stands = np.concatenate((self.stands, np.zeros(slots, STAND)))

    def release(self, slot: int) -> None:
        self._matcher.release([slot])
        self.latest[slot] = np.zeros((), FIX)
        self.stands[slot] = np.zeros((), STAND)

    def observe(
        self,
        slots: Sequence[int],
        messages: Sequence[Telemetry],
        now: float,
        attend: Callable[[int, int], None],
    ) -> tuple[U8, I64, Traversals]:
        """Take in fixes, calling `attend(slot, signal)` at each arrival, long stand and departure.

        Returns the matcher's status for each fix, the slots that moved, and the edges that were driven.
        """
        fixes = _to_fixes(slots, messages)
        status = np.full(len(fixes), LATE, np.uint8)
        is_new = fixes["time"] > self.latest["time"][fixes["slot"]]  # the matcher forgets at a takeover
        fixes = fixes[is_new]
        columns = {name: fixes[name] for name in Fixes._fields if name in fixes.dtype.names}
        serving, bike = (self.table.vehicles[name][fixes["slot"]] for name in ("serving", "bike"))
        own = {"serving": serving | bike, "bike": bike}  # a bike's pace is no more traffic than a stop is
        matches, traversals = self._matcher.match(Fixes(**columns, **own), now)
        status[is_new] = matches.status
        fixes["edge"] = np.where(matches.status == MATCHED, matches.edge.astype(np.int64), -1)
        fixes["fraction"], fixes["sure"] = matches.fraction, matches.sure
        fixes["accuracy_m"] = np.nan_to_num(fixes["accuracy_m"], nan=_USUAL_ACCURACY_M).clip(
            0, _WORST_ACCURACY_M
        )
        fixes = fixes[(matches.status == MATCHED) | (matches.status == OFF_ROAD)]

        self._follow(fixes, now, attend)
        self.latest[fixes["slot"]] = fixes
        return status, np.unique(fixes["slot"]), traversals

    def _follow(self, fixes: Records, now: float, attend: Callable[[int, int], None]) -> None:
        table, layout, todo = self.table, layout_of(self._network), np.arange(len(fixes))
        while len(todo):
            arrays = table.lengths_m, table.rows, table.vehicles, self.stands
            todo = todo[: follow(layout, *arrays, fixes, todo, now, self._drift_s)]
            for slot in np.unique(fixes["slot"][todo]).tolist():
                signal = int(table.vehicles[slot]["signal"])
                table.vehicles[slot]["signal"] = signal & ~AT_ONCE
                attend(slot, signal & AT_ONCE)

    def stand(self, slot: int, is_quiet: bool = False) -> Stand:
        """The vehicle's stand so far."""
        stand = self.stands[slot]
        lat, lon, since, until = stand.item()[:4]
        return Stand(lat, lon, since, until, bool(stand["has_passed"]), is_quiet)

    def sparse_gap_s(self, slot: int) -> float | None:
        """The time between the vehicle's fixes, if most of late are too far apart to follow it."""
        stand = self.stands[slot]
        return round(float(stand["long_gap_s"])) if stand["long_gaps"] >= SPARSE_GAPS else None

    def look_again(self, slot: int, after_s: float) -> None:
        """Signal again once the stand is longer than this."""
        self.stands[slot]["look_after_s"] = after_s + 1e-3

    def quiet_at(self, slots: I64 | slice = _ALL) -> float:
        """When the first of these vehicles will have been silent at its next stop for long enough."""
        times = self.stands["quiet_at"][slots]
        return float(times.min(initial=math.inf, where=times > 0))

    def take_quiet(self, now: float) -> list[int]:
        """The vehicles that have been so by now. Each comes once."""
        times = self.stands["quiet_at"]
        slots: list[int] = np.flatnonzero((times > 0) & (times <= now)).tolist()
        times[slots] = 0
        return slots

    def park(self, slot: int, lat: float, lon: float, time: float, around_fix: bool = False) -> None:
        """Signal when the vehicle leaves this spot, or with `around_fix` that of a fix near it."""
        stand, fix = self.stands[slot], self.latest[slot]
        if around_fix and distance_m(lat, lon, fix["lat"], fix["lon"]) <= _WALK_M:
            lat, lon = fix["lat"], fix["lon"]
        stand["present"], stand["parked_lat"], stand["parked_lon"], stand["left_at"] = True, lat, lon, time
        stand["first_look_s"] = stand["first_look_s"] or math.inf

    def unpark(self, slot: int) -> None:
        self.stands[slot]["present"] = False

    def spot(self, journey: ActiveTrip, index: int) -> tuple[float, float]:
        """Where the vehicle stands for a stop."""
        stop, places = journey.trip.stops[index], journey.waypoints[index].places
        return position(self._network, places[0]) if places else (stop.lat, stop.lon)

    def move_to_stop(self, journey: ActiveTrip, index: int, time: float) -> None:
        """The vehicle has arrived."""
        spot = self.spot(journey, index)
        was = position(self._network, journey.places[0]) if journey.places else spot
        journey.arrive(index, time, float(distance_m(*was, *spot)))

    def has_fixes_near(self, slot: int, time: float) -> bool:
        """Whether the vehicle has been seen on its trip since shortly before a time."""
        return bool(self.stands[slot]["seen_at"] >= time - _FRESH_S)

    def standing_since(self, slot: int, journey: ActiveTrip, index: int, time: float) -> float | None:
        """When the vehicle halted near a stop, if it was standing there at about that time."""
        stand, row = self.stand(slot), self.stands[slot]
        is_then = stand.since <= time <= stand.until + _FRESH_S and (row["halted"] or row["fixes"] > 1)
        is_there = distance_m(*self.spot(journey, index), stand.lat, stand.lon) <= _WALK_M
        return stand.since if is_then and is_there else None

    def is_elsewhere(self, slot: int, journey: ActiveTrip, index: int, time: float) -> bool:
        """Whether a fix from about that time on shows the vehicle away from a stop."""
        fix, stop = self.latest[slot], journey.trip.stops[index]
        spots = self.spot(journey, index), (stop.lat, stop.lon)
        away_m = min(float(distance_m(*spot, fix["lat"], fix["lon"])) for spot in spots)
        return bool(away_m > _WALK_M + _TOWN_MPS * max(time - fix["time"], 0.0))

    def signalling(self, slots: I64) -> list[int]:
        """Those of the slots that are off their route or their times."""
        found: list[int] = slots[self.table.vehicles["signal"][slots] != 0].tolist()
        return found

    def start(self, slot: int, journey: ActiveTrip) -> None:
        """Begin to follow a new trip."""
        trip, vehicle = journey.trip, self.table.vehicles[slot]
        issued = trip.time.timestamp() - _CLOCK_SLACK_S if trip.time else -math.inf
        departs = trip.depart_at.timestamp() if trip.depart_at and not journey.visits else -math.inf
        vehicle["follow_from"], vehicle["strict_from"] = max(issued, departs - _EARLY_START_S), departs
        vehicle["on_route_at"], vehicle["bike"] = -math.inf, trip.vehicle_class.kind == "bike"
        if journey.parked and journey.places and not self.stands[slot]["present"]:
            self.park(slot, *position(self._network, journey.places[0]), max(issued, 0.0))

    def set_route(self, slot: int, journey: ActiveTrip | None, is_new: bool = True) -> None:
        """Put the vehicle at the start of the courses' timings. `is_new` is false if only the times are."""
        legs = [course.timing for course in journey.courses] if journey else []
        self.table.set_route(
            slot, [(leg.edges, leg.first_fraction, leg.last_fraction, leg.times) for leg in legs]
        )
        vehicle = self.table.vehicles[slot]
        vehicle["signal"], vehicle["serving"] = 0, bool(journey and journey.parked)
        if journey and legs and (is_new or journey.parked):
            stop = journey.trip.stops[journey.remaining[0]]
            vehicle["stop_lat"], vehicle["stop_lon"] = stop.lat, stop.lon
            vehicle["leg_m"], vehicle["misses"] = legs[0].distance_m, 0
        self._aim(slot, journey)

    def _aim(self, slot: int, journey: ActiveTrip | None) -> None:
        """Say how long a stand must be to matter, if the vehicle has another next stop."""
        aim = (journey, journey.remaining[0]) if journey and journey.remaining else None
        old = self._aims.get(slot)
        if aim is old or (aim and old and aim[0] is old[0] and aim[1] == old[1]):
            return
        self._aims[slot], stand = aim, self.stands[slot]
        same_stop = aim and old and aim[0].trip.stops[aim[1]] == old[0].trip.stops[old[1]]
        stand["dwell_s"] = dwell_s = dwell_needed_s(aim[0].trip, aim[1], self.dwell_s) if aim else 0.0
        stand["first_look_s"] = (dwell_s or self.dwell_s) if aim else math.inf
        stand["look_after_s"] = stand["first_look_s"]
        if not same_stop:
            stand["at_next"], stand["has_passed"], stand["quiet_at"] = False, False, 0.0

    def update(self, slot: int, journey: ActiveTrip, now: float) -> None:
        """Bring a journey up to where the fixes have put its vehicle."""
        vehicle = self.table.vehicles[slot]
        if journey.courses and vehicle["row"] < vehicle["leg_end"]:
            left_m = self.table.left_m(slot)
            along_m = vehicle["leg_m"] - left_m
            if not journey.parked or along_m > (SETTING_OFF_M if now < journey.hold_until else _UNDER_WAY_M):
                index = len(journey.courses[0].edges) - int(vehicle["leg_end"] - vehicle["row"])
                journey.advance(index, float(vehicle["fraction"]), left_m)
        if journey.courses and not vehicle["signal"] & OFF_ROUTE:
            return
        fix, place = self.latest[slot], self.place(slot, now if not journey.courses else -math.inf)
        last_visit = max(journey.visits.values(), default=-math.inf)
        if place is None or fix["time"] < max(vehicle["follow_from"], vehicle["strict_from"], last_visit):
            return
        was = position(self._network, journey.places[0]) if journey.places else (math.nan, math.nan)
        away_m = float(distance_m(*was, fix["lat"], fix["lon"]))
        if journey.courses or not away_m <= SETTING_OFF_M:
            self._stray(slot, journey, place, away_m)

    def place(self, slot: int, now: float) -> Place | None:
        """Where the last fix was matched, if that is recent."""
        fix = self.latest[slot]
        if fix["time"] == 0 or fix["edge"] < 0 or now - fix["time"] > _FRESH_S:
            return None
        return Place(int(fix["edge"]), float(fix["fraction"]))

    def lead_m(self, slot: int, now: float, reaction_s: float) -> float:
        """How far beyond its last fix the vehicle will be when its driver can act on a new route."""
        time, speed, edge = self.latest[["time", "speed_mps", "edge"]].item(slot)
        if now - time > _FRESH_S or edge < 0:
            return 0.0
        if math.isnan(speed):
            edges = self._network.edges
            speed = edges.length_m.item(edge) / max(edges.duration_s.item(edge), 1.0)
        return float(min(speed, 50.0) * (reaction_s + min(max(now - time, 0.0), _RECKONING_S)))

    def _stray(self, slot: int, journey: ActiveTrip, place: Place, away_m: float) -> None:
        """Charge the way off the route as a straight line, and the time that it took."""
        vehicle, time, weight = (
            self.table.vehicles[slot],
            self.latest[slot]["time"],
            journey.trip.length_weight,
        )
        cost = weight * away_m + (1 - weight) * float(time - vehicle["on_route_at"])
        journey.driven_cost += cost if math.isfinite(cost) and journey.courses else 0.0
        journey.untold_m += away_m if math.isfinite(away_m) else 0.0
        vehicle["on_route_at"] = time
        journey.move_to(place)
        journey.off_route = bool(journey.courses)


def _to_fixes(slots: Sequence[int], messages: Sequence[Telemetry]) -> Records:
    nan = math.nan
    fixes = np.zeros(len(messages), FIX)
    fixes["slot"] = slots
    fixes["time"] = [message.time.timestamp() for message in messages]
    fixes["lat"] = [message.lat for message in messages]
    fixes["lon"] = [message.lon for message in messages]
    fixes["speed_mps"] = [nan if (speed := message.speed_mps) is None else speed for message in messages]
    fixes["heading_deg"] = [
        nan if (heading := message.heading_deg) is None else heading for message in messages
    ]
    fixes["accuracy_m"] = [message.accuracy_m or nan for message in messages]
    return fixes
