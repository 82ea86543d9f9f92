"""Judges a run by the sixth guarantee: what became of each order, in Kafka, in SQL and at the webhook."""

from collections import Counter, defaultdict


def _expected(history):
    """Each acknowledged order's final status."""
    cancelled = {each["order_id"] for each in history.sound("plans") if each["kind"] == "cancel_order"}
    delivered = {report["stop_id"] for report in history.sound("stop-reports")}
    return dict.fromkeys(cancelled, "cancelled") | dict.fromkeys(delivered, "delivered")


def _deliveries(history):
    """The ids of each order's `delivered` events."""
    found = defaultdict(set)
    for event in history.read("stop-events"):
        if event["kind"] == "delivered" and "order_id" in event:
            found[event["order_id"]].add(event["event_id"])
    return found


def orders_without_one_outcome(history):
    deliveries = _deliveries(history)
    for order, status in _expected(history).items():
        if len(deliveries[order]) != (status == "delivered"):
            yield f"{order} was {status}, and has {len(deliveries[order])} deliveries"
    updates = defaultdict(dict)
    for update in history.read("plan-updates"):
        if updates[update["plan_id"]].setdefault(update["sequence"], update) != update:
            yield f"update {update['sequence']} of {update['plan_id']} has two contents"
    for plan in {command["plan_id"] for command in history.sound("plans")}:
        ordered = [update for _, update in sorted(updates[plan].items())]
        counts = [update["orders_done"] for update in ordered]
        done = sum(order.startswith(f"{plan}-") for order, ids in deliveries.items() if ids)
        if counts != sorted(counts):
            yield f"{plan} forgot a delivery"
        if not ordered or (ordered[-1]["kind"], counts[-1]) != ("finished", done):
            yield f"{plan} did not finish with its {done} deliveries"


def orders_planned_again(history):
    """A delivered order that has left the trips stays off them, and none ends up on two vehicles."""
    number = {}
    for event in history.read("stop-events"):
        if event["kind"] == "delivered" and "order_id" in event:
            number[event["order_id"]] = int(event["trip_id"].rpartition(":")[2])
    current, left = {}, set()
    trips = {trip["trip_id"]: trip for trip in history.read("trips") if trip.get("plan_id") and trip["stops"]}
    for trip_id, trip in sorted(trips.items(), key=lambda item: int(item[0].rpartition(":")[2])):
        stops, issued = {stop["id"] for stop in trip["stops"]}, int(trip_id.rpartition(":")[2])
        yield from (f"{order} is on {trip_id} after its delivery" for order in stops & left)
        dropped = current.get(trip["vehicle_id"], set()) - stops
        left |= {order for order in dropped if number.get(order, issued) < issued}
        current[trip["vehicle_id"]] = stops
    on_board = Counter(order for stops in current.values() for order in stops)
    yield from (f"{order} is on {count} vehicles" for order, count in on_board.items() if count > 1)


def orders_miscounted(history):
    deliveries = _deliveries(history)
    hooks = defaultdict(set)
    for hook_id, body in history.webhooks:
        if body["type"] == "stop.delivered":
            hooks[body["data"].get("order_id")].add(hook_id)
    for order, status in _expected(history).items():
        wanted = status, len(deliveries[order])
        if (found := history.rows.get(order)) != wanted:
            yield f"the history has {order} as {found}, not {wanted}"
        if len(hooks[order]) != len(deliveries[order]):
            yield f"the webhook was told of {len(hooks[order])} deliveries of {order}"
    told = {body["data"].get("event_id") for _, body in history.webhooks}
    for event_id in {event["event_id"] for event in history.read("stop-events")} - told:
        yield f"the webhook never got the stop event {event_id}"
