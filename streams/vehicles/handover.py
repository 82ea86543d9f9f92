"""Turns a fleet's output into one write to Redis and the records to publish, and stored vehicles back."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import count

import numpy as np

from schemas.base import Point
from schemas.messages.alerts import Alert
from schemas.messages.etas import Etas
from schemas.messages.incoming import MAX_AHEAD_S
from schemas.messages.reroutes import Reroute
from schemas.messages.stops import StopEvent
from schemas.topics import Topic
from streams.bus.records import Outgoing
from streams.vehicles.layout import LAST_ROUTE, POSITION
from streams.vehicles.rerouting.reasons import Why
from streams.vehicles.store import Stored, VehicleStore, VehicleWrite
from streams.vehicles.trips.fleet import Fleet
from streams.vehicles.trips.record import VehicleRecord, from_record, to_record

_TOPICS = {Reroute: Topic.REROUTES, Etas: Topic.ETAS, Alert: Topic.ALERTS, StopEvent: Topic.STOP_EVENTS}
_FIX_FIELDS = ("time", "lat", "lon", "heading_deg", "speed_mps")
_IDLE_S = 86_400


@dataclass
class Effects:
    """First `write`, then `publish`; after that, `outbox` may be deleted."""

    write: VehicleWrite = field(default_factory=VehicleWrite)
    publish: list[Outgoing] = field(default_factory=list)
    outbox: list[tuple[str, int]] = field(default_factory=list)  # keys and fields
    reasons: list[str] = field(default_factory=list)  # of its routes
    events_sent_at: list[float] = field(default_factory=list)


class Handover:
    """Runs in the fleet's thread and does no I/O; the store only names the keys."""

    def __init__(self, fleet: Fleet, store: VehicleStore) -> None:
        self._fleet = fleet
        self._store = store
        self._numbers = count()
        self._packed_ids: dict[int, bytes] = {}  # by slot, for the vehicles that Redis lists
        self._revisions = np.zeros(0, np.int64)  # by slot, as stored
        self._ended: dict[int, float] = {}  # by slot, when its last trip ended

    def effects(self) -> Effects | None:
        """Drain the fleet."""
        fleet, store, keys, output = self._fleet, self._store, self._store.keys, self._fleet.drain()
        if not output.changed and not output.moved:
            return None
        effects = Effects(events_sent_at=output.events_sent_at)
        write = effects.write
        later: list[Outgoing] = []  # routes go first
        for slot in [slot for slot in output.moved | output.changed if slot not in self._packed_ids]:
            write.add("SADD", store.members(vehicle_id := self._enlist(slot)), vehicle_id)
        routes = {each.vehicle_id: each.value for each in output.announcements if each.model is Reroute}
        for model, vehicle_id, value, status, reason in output.announcements:
            topic = _TOPICS[model]
            effects.outbox.append(entry := (store.outbox(vehicle_id), next(self._numbers)))
            if value is routes.get(vehicle_id):
                write.add("HSET", *entry, LAST_ROUTE + vehicle_id.encode())
            else:
                write.add("HSET", *entry, b"%s %s" % (topic.encode(), value))
            if model is Reroute:
                write.add("HSET", keys.routes, vehicle_id, value)
                write.add("HSET", keys.statuses, vehicle_id, status)
                effects.reasons.append(reason)
            elif model is Etas:
                write.add("HSET", keys.etas, vehicle_id, value)
            (effects.publish if topic is Topic.REROUTES else later).append(Outgoing(topic, vehicle_id, value))
        for slot in output.changed:
            vehicle = fleet.vehicles[slot]
            record = to_record(fleet.weights.network, vehicle)
            write.add("HSET", keys.records, vehicle.vehicle_id, record)
            later.append(Outgoing(Topic.VEHICLE_STATE, vehicle.vehicle_id, record))
            self._note_stored(slot)
        effects.publish += later
        self._pack_positions(list(output.moved), write)
        return effects

    def restore(self, vehicles: Iterable[Stored]) -> None:
        fleet, now = self._fleet, self._fleet.clock()
        for vehicle_id, stored, packed, status in vehicles:
            slot = fleet.slot(vehicle_id)
            self._enlist(slot)
            position = np.frombuffer(packed, POSITION)[0] if packed else None
            if position is not None:
                fix = fleet.tracker.latest[slot]
                for name in _FIX_FIELDS:
                    fix[name] = position[name]
                fix["edge"] = -1
            if stored:
                self._adopt(slot, VehicleRecord.decode(stored), position, status is None, now)
            self._note_stored(slot)

    def retire_idle(self) -> Effects:
        """Drop all but the record of vehicles that have had no trip and no fix for a day."""
        fleet, keys, effects = self._fleet, self._store.keys, Effects()
        before = fleet.clock() - _IDLE_S
        times = fleet.tracker.latest["time"]
        silent = set(np.flatnonzero((times > 0) & (times < before)).tolist()) - fleet.journeys.keys()
        unheard = fleet.vehicles.keys() - self._packed_ids.keys()  # none of their fixes was believed
        for slot in silent | unheard | self._ended.keys():
            if max(times[slot], self._ended.get(slot, 0.0)) < before:
                vehicle_id = fleet.vehicles[slot].vehicle_id
                for key in (keys.positions, keys.routes, keys.etas, keys.statuses):
                    effects.write.add("HDEL", key, vehicle_id)
                self._ended.pop(slot, None)
                fleet.release(slot)
                if slot not in fleet.vehicles:
                    effects.write.add("SREM", self._store.members(vehicle_id), vehicle_id)
                    self._packed_ids.pop(slot, None)
        return effects

    def _adopt(
        self, slot: int, record: VehicleRecord, position: np.void | None, lost: bool, now: float
    ) -> None:
        fleet, stored, why = self._fleet, record.journey, None
        if stored and stored.roads.network != fleet.weights.network.fingerprint:
            why = Why("new_network", "The map has changed")
            if position is not None and (
                stored.visits or not stored.roads.parked or stored.hold_until <= now
            ):
                stored.at = Point(lat=position["lat"], lon=position["lon"])
        elif lost:
            why = Why("recovered", "The trip was recovered after its state had been lost")
        vehicle = from_record(fleet.weights, record, slot, now)
        if max(vehicle.issued, vehicle.cancelled_at) > now + MAX_AHEAD_S:  # it would outrank every trip
            vehicle.issued = vehicle.cancelled_at = 0.0
        fleet.adopt(vehicle, why)
        if vehicle.journey and position is not None and position["revision"] == record.revision:
            fleet.tracker.table.advance(slot, int(position["edges_left"]), float(position["fraction"]))

    def _enlist(self, slot: int) -> str:
        vehicle_id = self._fleet.vehicles[slot].vehicle_id
        self._packed_ids[slot] = len(raw := vehicle_id.encode()).to_bytes(2, "little") + raw
        if slot >= len(self._revisions):
            self._revisions = np.concatenate((self._revisions, np.zeros(slot + 1, np.int64)))
        return vehicle_id

    def _note_stored(self, slot: int) -> None:
        vehicle = self._fleet.vehicles[slot]
        self._revisions[slot] = vehicle.revision
        if vehicle.journey:
            self._ended.pop(slot, None)
        else:
            self._ended[slot] = self._fleet.clock()

    def _pack_positions(self, slots: list[int], write: VehicleWrite) -> None:
        if not slots:
            return
        index = np.array(slots)
        fixes, vehicles = self._fleet.tracker.latest[index], self._fleet.tracker.table.vehicles[index]
        positions = np.empty(len(slots), POSITION)
        for name in _FIX_FIELDS:
            positions[name] = fixes[name]
        positions["revision"], positions["fraction"] = self._revisions[index], vehicles["fraction"]
        positions["edges_left"] = vehicles["route_end"] - vehicles["row"]
        write.packed_ids, write.positions = (
            b"".join(map(self._packed_ids.__getitem__, slots)),
            positions.tobytes(),
        )
