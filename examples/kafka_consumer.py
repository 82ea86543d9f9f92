"""Prints every vehicle's routes, straight from Kafka. Needs `pip install confluent-kafka`.

Usage: python kafka_consumer.py 127.0.0.1:9092 fleet.reroutes
"""

import json
import sys
from contextlib import closing, suppress

from confluent_kafka import Consumer

servers, topic = sys.argv[1:]
config = {"bootstrap.servers": servers, "group.id": "route-printer", "auto.offset.reset": "earliest"}
revisions = {}

with closing(Consumer(config)) as consumer, suppress(KeyboardInterrupt):
    consumer.subscribe([topic])
    while True:
        record = consumer.poll(1)
        if record is None or record.error() or not record.value():
            continue
        route = json.loads(record.value())
        vehicle, revision = route["vehicle_id"], route["revision"]
        if revision > revisions.get(vehicle, -1):  # delivery is at least once
            revisions[vehicle] = revision
            print(f"{vehicle} #{revision}: {route['reason']}, {route['distance_m']:.0f} m", flush=True)
