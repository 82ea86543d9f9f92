"""What the bus reads and writes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, Protocol

from aiokafka import TopicPartition
from aiokafka.partitioner import murmur2

from schemas.topics import Topic

Headers = Sequence[tuple[str, bytes]]


class Record(Protocol):
    """A record as aiokafka returns it."""

    topic: str  # with the prefix
    partition: int
    offset: int
    timestamp: int  # Unix milliseconds; when Kafka took it, unless the topic is compacted
    key: bytes | None
    value: bytes | None
    headers: Headers


@dataclass
class PlainRecord:
    """A record that does not come straight from Kafka."""

    topic: str
    partition: int
    offset: int
    timestamp: int
    key: bytes | None
    value: bytes | None
    headers: Headers = ()


Fetched = Mapping[TopicPartition, list[Record]]


class Slice(NamedTuple):
    """Consecutive records of one partition; never empty."""

    topic: Topic
    partition: int
    records: list[Record]


Batch = list[Slice]
"""In the order in which the topics were asked for."""


class Outgoing(NamedTuple):
    """A record to publish. With no value, it deletes its key from a compacted topic."""

    topic: Topic
    key: str | bytes | None
    value: bytes | None
    partition: int | None = None  # by default the key's owner
    headers: Headers = ()


def to_batch(fetched: Fetched, topics: Mapping[str, Topic]) -> Batch:
    return [
        Slice(topic, place.partition, records)
        for name, topic in topics.items()
        for place, records in fetched.items()
        if place.topic == name
    ]


@lru_cache(maxsize=2**18)
def owner_partition(key: str | bytes, partitions: int) -> int:
    """Where Java clients and aiokafka put a key. librdkafka hashes differently by default."""
    return int(murmur2(key.encode() if isinstance(key, str) else key) & 0x7FFFFFFF) % partitions


def records_of(batch: Batch) -> list[Record]:
    return [record for each in batch for record in each.records]
