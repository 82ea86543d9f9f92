"""A network's travel times in two layers: the usual week, and what is happening now."""

from collections import deque
from collections.abc import Mapping
from itertools import islice

import numpy as np
from numpy.typing import ArrayLike

from graphstore.arrays import F32, F64, U8, U16, U32, Bools
from graphstore.network.model import Network
from graphstore.network.rules import ALWAYS, WEEK_S
from graphstore.traffic.changes import Change, Incident, LearnedSpeeds, NewTiming, ObservedSpeeds, Today
from graphstore.traffic.incidents import IncidentStore
from graphstore.traffic.profile import FREE_FLOW, Profile
from graphstore.traffic.timing import CELL, Timing, newest_cells, stored_timing, to_cells, with_cells
from graphstore.traffic.travel import ROAD, Traffic, each_edge
from graphstore.traffic.week import SLOT_S, SLOTS, slots_at, zone_table
from schemas.errors import InputError
from schemas.vehicles import VehicleClass, VehicleFilter, holds_for

_LOGGED_CHANGES = 4_096
_SLOWEST_OBSERVED = 0.01  # of free-flow speed
_UNLEARNED = (
    "This network has learned nothing from real drives, so its times are likely too short. Teach it with "
    "`fleetwire network learn`, or set its pace with `fleetwire network pace`."
)


class Weights:
    """Held in memory, with no I/O. It and its routers belong to one thread at a time."""

    def __init__(self, network: Network, usual: Timing | Profile | None = None) -> None:
        """The `usual` times are by default those in the network's folder. A profile goes with the map's."""
        self.network = network
        self.version = 0
        self.changes = 0  # how many were applied; unlike the version, it rises by one with each
        self._log: deque[U32] = deque(maxlen=_LOGGED_CHANGES)
        self._traffic_for: dict[VehicleClass | None, Traffic] = {}  # since the last change
        self._cells = np.zeros(0, CELL)

        roads, edges = np.zeros(network.edge_count, ROAD), network.edges
        roads["length_m"], roads["toll"] = edges.length_m, edges.toll
        roads["has_table"] = np.diff(network.time_tables.first_row) > 0
        self._store = store = IncidentStore(roads["first_effect"], edges.length_m)
        bans = [ban for rule in network.rules for ban in rule]
        timed = any(ban.periods != ALWAYS or getattr(ban, "dates", ()) for ban in bans)
        local = timed or len(network.time_tables.until_s) > 0
        zone = zone_table(network.time_zone if local else "UTC")  # a zone takes a moment to work out
        shares, today = np.zeros((0, SLOTS), np.uint16), np.zeros(1)
        self.traffic = Traffic(roads, shares, store.effects, store.periods, zone, network.time_tables, today)
        self._adopt(
            Timing(edges.duration_s, usual) if isinstance(usual, Profile) else usual or stored_timing(network)
        )

    @property
    def caveat(self) -> str | None:
        """What to tell someone who reads these travel times, if they rest on the map alone."""
        is_streets = self.network.has_coordinates and self.network.has_turns
        return _UNLEARNED if is_streets and not self.timing.stamp else None

    @property
    def incidents(self) -> Mapping[str, Incident]:
        """By event id, whether or not they hold just now."""
        return self._store.by_id

    @property
    def vehicle_filters(self) -> frozenset[VehicleFilter]:
        """Those of all the incidents."""
        return frozenset(one for filters in self._store.filters.values() for one in filters)

    def traffic_for(self, vehicle: VehicleClass | None) -> Traffic:
        """`traffic` without the incidents that do not concern a vehicle. None stands for any vehicle."""
        if not self._store.filters:
            return self.traffic
        if vehicle not in self._traffic_for:
            self._traffic_for[vehicle] = self.traffic._replace(effects=self._store.effects_for(vehicle))
        return self._traffic_for[vehicle]

    def apply(self, change: Change, version: int) -> U32:
        """Returns the edges touched. Raises InputError, with nothing changed, for impossible numbers."""
        if isinstance(change, NewTiming | Today):
            touched = np.arange(self.network.edge_count, dtype=np.uint32)
        else:
            _check(change, self.network.edge_count)
            touched = change.edges
        match change:
            case Incident():
                touched = self._place(change)
            case ObservedSpeeds():
                self._observe(change)
            case LearnedSpeeds():
                self._keep_cells(change)
            case NewTiming():
                self._adopt(change.timing)
            case Today():
                self.traffic = self.traffic._replace(
                    today=np.array([change.since, *change.factors], np.float64)
                )
        self.version, self.changes = version, self.changes + 1
        self._log.append(touched)
        self._traffic_for.clear()
        return touched

    def touched_since(self, changes: int) -> list[U32] | None:
        """The edges of each change after the first `changes`; None if that is too long ago."""
        behind = self.changes - changes
        return list(islice(reversed(self._log), behind)) if behind <= len(self._log) else None

    def incidents_on(self, edges: ArrayLike, vehicle: VehicleClass | None = None) -> list[Incident]:
        """In order of the first of `edges` that each lies on, whether or not they hold just now."""
        found = self._store.on(np.asarray(edges, np.uint32))
        return [incident for incident in found if holds_for(incident.vehicles, vehicle)]

    def incidents_starting(self, after: float, until: float) -> list[U32]:
        """The edges of each incident with a period that starts in (after, until]."""
        return self._store.starting(after, until)

    def seconds(self, edges: ArrayLike, time: float, vehicle: VehicleClass | None = None) -> F64:
        """How long each edge would take at the speed of that moment, closed or not."""
        return self._at(edges, time, vehicle)[0]

    def closed(self, edges: ArrayLike, time: float, vehicle: VehicleClass | None = None) -> Bools:
        return np.isinf(self._at(edges, time, vehicle)[1])

    def is_closed(self, edge: int, time: float, vehicle: VehicleClass | None = None) -> bool:
        """`closed` for one edge, and quicker."""
        return bool(self._store.is_on(edge) and self.closed([edge], time, vehicle)[0])

    def usual_seconds(self, edges: U32, times: F64) -> F64:
        """How long each edge takes at its time by the profile alone."""
        roads = self.traffic.roads
        shares = self.traffic.shares[roads["pattern"][edges], self.slots(times)]
        return np.asarray(roads["free_s"][edges] * FREE_FLOW / shares)

    def city_pace(self, time: float) -> float:
        """The factor on all usual times that a slow day gives at `time`."""
        since, *factors = self.traffic.today.tolist()
        step = int((time - since) // SLOT_S)
        return float(factors[step]) if 0 <= step < len(factors) else 1.0

    def top_shares(self, edges: U32, since: float, until: float, within: Bools | None = None) -> F64:
        """Each edge's highest usual speed between two times, as a share of its free flow.

        Over a week or more, only the slots `within` count, if given.
        """
        patterns, today = self.traffic.roads["pattern"][edges], self.traffic.today
        if not patterns.any():
            return np.ones(len(edges))
        distinct, which = np.unique(patterns, return_inverse=True)
        if until - since < WEEK_S:
            starts = np.arange(since, until, SLOT_S)
            factors = np.interp(starts, today[0] + SLOT_S * np.arange(-1, len(today)), [1, *today[1:], 1])
            top = (self.traffic.shares[distinct[:, None], self.slots(starts)] / factors).max(axis=1)
        else:
            shares = self.traffic.shares[distinct]
            top = (shares if within is None else shares[:, within]).max(axis=1) / today[1:].min(initial=1)
        return np.asarray(np.where(distinct > 0, top / FREE_FLOW, 1)[which])

    def slots(self, times: ArrayLike) -> U16:
        """Quarter hours since Monday 00:00 in the map's time zone."""
        return slots_at(zone_table(self.network.time_zone), np.asarray(times, np.float64)).astype(np.uint16)

    def learned(self, edges: U32, slots: U16) -> tuple[F32, U8]:
        """The usual speed of each edge in its slot, and the samples behind it if release 1.0 learned it."""
        known = self._cells[np.isin(self._cells["edge"], edges)]
        samples = {(edge, slot): count for edge, slot, _, count in known.tolist()}
        counts = [samples.get(cell, 0) for cell in zip(edges.tolist(), slots.tolist(), strict=True)]
        shares = self.traffic.shares[self.traffic.roads["pattern"][edges], slots] / FREE_FLOW
        return (self._free_mps(edges) * shares).astype(np.float32), np.array(counts, np.uint8)

    def _at(self, edges: ArrayLike, time: float, vehicle: VehicleClass | None) -> tuple[F64, F64]:
        wanted = np.array(edges, np.uint32)
        seconds, tolls = np.empty((2, len(wanted)))
        each_edge(self.traffic_for(vehicle), wanted, float(time), seconds, tolls)
        return seconds, tolls

    def _free_mps(self, edges: U32) -> F64:
        roads = self.traffic.roads
        return np.asarray(
            np.maximum(roads["length_m"][edges], 1e-6) / np.maximum(roads["free_s"][edges], 1e-6)
        )

    def _place(self, incident: Incident) -> U32:
        touched = self._store.remove(incident.event_id)
        if incident.kind != "cleared" and len(incident.edges) and len(incident.periods):
            self._store.add(incident)
            touched = np.union1d(touched, incident.edges) if len(touched) else incident.edges
            self.traffic = self.traffic._replace(effects=self._store.effects, periods=self._store.periods)
        return touched

    def _observe(self, change: ObservedSpeeds) -> None:
        """A speed counts up to free flow, or up to the profile's where that is higher."""
        roads, edges = self.traffic.roads, change.edges
        patterns, fastest = roads["pattern"][edges], np.ones(len(edges))
        if patterns.any():
            fastest = np.maximum(fastest, self.traffic.shares[patterns, self.slots(change.times)] / FREE_FLOW)
        roads["observed"][edges] = np.clip(
            change.speeds_mps / self._free_mps(edges), _SLOWEST_OBSERVED, fastest
        )
        roads["observed_at"][edges] = np.round(change.times)

    def _keep_cells(self, change: LearnedSpeeds) -> None:
        if len(change.edges):
            cells = to_cells(change.edges, change.slots, change.speeds_mps, change.samples)
            self._cells = newest_cells(self._cells, cells)
            self._adopt(self.timing)

    def _adopt(self, timing: Timing) -> None:
        self.timing, self.spread = timing, timing.spread
        self.pull_out_s, self.park_s = timing.pull_out_s, timing.park_s
        self.profile = with_cells(self.network, timing, self._cells).profile
        roads, zone = self.traffic.roads, self.traffic.zone
        seen = np.flatnonzero((roads["observed"] > 0) & (roads["free_s"] > 0))  # each keeps its speed
        roads["observed"][seen] *= timing.free_s[seen] / roads["free_s"][seen]
        roads["free_s"], roads["pattern"] = timing.free_s, self.profile.pattern
        if len(self.profile.shares) > 1:
            zone = zone_table(self.network.time_zone)
        self.traffic = self.traffic._replace(shares=np.array(self.profile.shares), zone=zone)


def _check(change: Incident | ObservedSpeeds | LearnedSpeeds, edge_count: int) -> None:
    if len(change.edges) and change.edges.max() >= edge_count:
        raise InputError("the change names an edge that this network does not have")
    if isinstance(change, Incident):
        amounts = np.append(change.shares, (change.factor - 1, change.delay_s, change.cost))
        sound = change.speed_mps > 0 and bool((change.periods[:, 0] < change.periods[:, 1]).all())
    elif isinstance(change, ObservedSpeeds):
        amounts, sound = np.append(change.speeds_mps, change.times), True
    else:
        amounts, sound = change.speeds_mps, bool((change.slots < SLOTS).all())
    if not (sound and np.isfinite(amounts).all() and (amounts >= 0).all()):
        raise InputError("the change holds a number that is negative, not finite or out of range")
