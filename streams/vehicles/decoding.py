"""Decodes a batch of vehicle messages, and passes on those whose vehicle another process owns.

Kafka clients hash keys differently, and some send none. So the `vehicle_id` in the message decides.
"""

from collections.abc import Callable, Container
from dataclasses import dataclass, field

from schemas.errors import InputError
from schemas.messages.stops import StopReport
from schemas.messages.telemetry import Telemetry
from schemas.messages.trips import Trip
from schemas.topics import Topic
from streams.bus.dead_letters import dead_letter
from streams.bus.records import Batch, Outgoing, PlainRecord, Record

_ORIGIN = "fleetwire-origin"

_Sent = Trip | StopReport | Telemetry
_MODELS: dict[str, type[_Sent]] = {Topic.TRIPS: Trip, Topic.STOP_REPORTS: StopReport}  # the rest are fixes


@dataclass
class DecodedBatch:
    """A batch's messages by kind, and the records to publish for the rest."""

    trips: list[tuple[Trip, Record]] = field(default_factory=list)
    reports: list[tuple[StopReport, Record]] = field(default_factory=list)
    fixes: list[Telemetry] = field(default_factory=list)
    fix_records: list[Record] = field(default_factory=list)
    outgoing: list[Outgoing] = field(default_factory=list)  # dead letters, and what is passed on


def decode_batch(
    batch: Batch, known: Container[str], owner: Callable[[str], int], partitions: Container[int]
) -> DecodedBatch:
    """Decode a batch. `known` has vehicles that are certainly this process's."""
    found = DecodedBatch()

    def take(model: type[_Sent], records: list[Record]) -> None:
        decode = model.decode
        for record in records:
            try:
                message = decode(record.value)
            except InputError as error:
                found.outgoing += dead_letter(record, str(error))
                continue
            if message.vehicle_id not in known and (partition := owner(message.vehicle_id)) not in partitions:
                origin = f"{record.topic} {record.partition} {record.offset} {record.timestamp}".encode()
                headers = [(_ORIGIN, origin)]
                found.outgoing.append(
                    Outgoing(Topic.VEHICLE_INBOX, record.key, record.value, partition, headers)
                )
            elif isinstance(message, Telemetry):
                found.fixes.append(message)
                found.fix_records.append(record)
            elif isinstance(message, Trip):
                found.trips.append((message, record))
            else:
                found.reports.append((message, record))

    for topic, _, records in batch:
        if topic is Topic.VEHICLE_INBOX:
            for record in map(_original, records):
                take(_MODELS.get(record.topic.rpartition(".")[2], Telemetry), [record])
        else:
            take(_MODELS.get(topic, Telemetry), records)
    return found


def _original(record: Record) -> Record:
    """A record that was passed on, as it first arrived, so that a dead letter names the right place."""
    try:
        topic, partition, offset, timestamp = dict(record.headers)[_ORIGIN].decode().split()
        return PlainRecord(topic, int(partition), int(offset), int(timestamp), record.key, record.value)
    except (KeyError, ValueError, AttributeError):
        return record
