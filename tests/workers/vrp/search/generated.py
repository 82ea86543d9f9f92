"""Seeded instances with whole numbers, to which features of the model are added by name."""

from dataclasses import replace

import numpy as np

from workers.vrp.search.instance import OPEN, UNREACHABLE, Instance, TimedBreak, Traffic, VehicleType

DEPOTS = 2
FEATURES = {}  # applied in this order


def generate(seed, stops, *features, each=1):
    """Two types of `each` vehicles, on one-way distances that need not keep the triangle inequality."""
    rng = np.random.default_rng(seed)
    points = rng.integers(0, 12, (stops + DEPOTS, 2))
    distance = abs(points[:, None] - points).sum(axis=2) + rng.integers(0, 3, (2, len(points), len(points)))
    distance = (distance * (1 - np.eye(len(points)))).astype(np.float32)
    instance = Instance(
        distance=distance,
        duration=np.ceil(distance / 2),
        vehicles=(VehicleType(each, (12.0,)), VehicleType(each, (12.0,))),
        location=np.arange(DEPOTS, len(points), dtype=np.int32),
        delivery=rng.integers(1, 7, (stops, 1)).astype(float),
    )
    for name, add in FEATURES.items():
        instance = add(instance, rng, stops) if name in features else instance
    return instance


def feature(add):
    FEATURES[add.__name__] = add


def fleet(instance, first, second=None, **fields):
    changes = first, first if second is None else second
    vehicles = tuple(replace(kind, **change) for kind, change in zip(instance.vehicles, changes, strict=True))
    return replace(instance, vehicles=vehicles, **fields)


@feature
def mixed_fleet(instance, rng, n):
    return fleet(instance, {"capacity": (7.0,), "fixed_cost": 5}, {"capacity": (18.0,), "distance_cost": 1.5})


@feature
def depots(instance, rng, n):
    return fleet(instance, {"end": 1}, {"start": 1, "end": 1})


@feature
def dimensions(instance, rng, n):
    capacities = [{"capacity": (*vehicle.capacity, 900.0)} for vehicle in instance.vehicles]
    return fleet(instance, *capacities, delivery=np.c_[instance.delivery, rng.integers(0, 600, n)])


@feature
def classes(instance, rng, n):
    return fleet(instance, {}, {"matrix": 1})


@feature
def open_routes(instance, rng, n):
    return fleet(instance, {"end": OPEN}, {"start": OPEN})


@feature
def unreachable(instance, rng, n):
    cut = (rng.random(instance.distance.shape) < 0.3) & (instance.distance > 0)
    matrices = {
        name: np.where(cut, UNREACHABLE, getattr(instance, name)) for name in ("distance", "duration")
    }
    return replace(instance, **matrices)


@feature
def pickups(instance, rng, n):
    return replace(instance, pickup=rng.integers(0, 7, instance.delivery.shape).astype(float))


@feature
def shipments(instance, rng, n):
    pairs = np.arange(2 * max(2, n // 4), dtype=np.int32).reshape(-1, 2)
    delivery = instance.delivery.copy()
    pickup = np.zeros_like(delivery) if instance.pickup is None else instance.pickup.copy()
    pickup[pairs[:, 0]], pickup[pairs[:, 1]], delivery[pairs[:, 0]] = delivery[pairs[:, 1]], 0, 0
    return replace(instance, shipments=pairs, delivery=delivery, pickup=pickup)


@feature
def skills(instance, rng, n):
    return replace(instance, allowed=rng.random((n, 2)) < 0.7)


@feature
def prizes(instance, rng, n):
    return replace(instance, prize=np.where(rng.random(n) < 0.8, rng.integers(0, 25, n), np.inf))


@feature
def limits(instance, rng, n):
    return fleet(instance, {"max_stops": 2, "max_driving": 17}, {"max_distance": 36})


@feature
def windows(instance, rng, n):
    opens = rng.integers(0, 25, (n, 1, 1)).astype(float)
    shifts = {"earliest_start": 3, "latest_end": 45}, {"latest_end": 36}
    return fleet(
        instance, *shifts, windows=opens + np.array([0, 9]), service=rng.integers(0, 4, (1, n)) * 1.0
    )


@feature
def several_windows(instance, rng, n):
    return replace(instance, windows=np.cumsum(rng.integers(2, 10, (n, 6)), axis=1).reshape(n, 3, 2) * 1.0)


@feature
def time_costs(instance, rng, n):
    return fleet(instance, {"distance_cost": 0.3, "duration_cost": 0.7}, {"driving_cost": 1})


@feature
def max_duration(instance, rng, n):
    return fleet(instance, {"max_duration": 24})


@feature
def breaks(instance, rng, n):
    def pause(*windows, duration):
        return TimedBreak(windows, duration, (windows[0][0], windows[-1][1]))

    second = pause((4, 10), duration=2), pause((16, 17), (21, 22), duration=3)
    return fleet(instance, {"breaks": (pause((8, 13), duration=4),)}, {"breaks": second})


@feature
def setups(instance, rng, n):
    times = {name: rng.integers(0, 4, (2, n)) * 1.0 for name in ("service", "setup")}
    location = rng.integers(DEPOTS, DEPOTS + n // 2, n, np.int32)
    return fleet(instance, {"service_cost": 0.5}, {"service_kind": 1}, location=location, **times)


@feature
def reloads(instance, rng, n):
    distance = instance.distance  # no shortcut leads through a depot: the search reloads only to reload
    for depot in range(DEPOTS):
        distance = np.minimum(distance, distance[:, :, depot, None] + distance[:, None, depot])
    instance = replace(instance, distance=distance)
    capacity = (7.0, *instance.vehicles[0].capacity[1:])
    first = {"capacity": capacity, "reload_at": (0, 1), "reload_duration": 2}
    return fleet(instance, first, {"capacity": capacity, "reload_at": (0,), "max_reloads": 1})


@feature
def releases(instance, rng, n):
    return replace(instance, release=rng.integers(0, 2, n) * rng.integers(0, 14, n) * 1.0)


@feature
def traffic(instance, rng, n):
    profile = rng.integers(0, 4, instance.distance.shape, np.int32)
    pace = rng.uniform(0.5, 2.0, (4, 4)).astype(np.float32)
    return replace(instance, traffic=Traffic(np.array([6.0, 9.0, 20.0]), profile, pace))


@feature
def under_way(instance, rng, n):
    allowed = np.ones((n, 2), bool) if instance.allowed is None else instance.allowed.copy()
    allowed[-1] = True, False
    moving = {"start": 3, "earliest_start": 2, "latest_start": 2, "loads_at_start": False, "reload_at": (0,)}
    moving["initial_load"] = (1.0,) * instance.delivery.shape[1]
    return fleet(instance, moving, {}, allowed=allowed, on_board=np.arange(n) == n - 1)


@feature
def move_costs(instance, rng, n):
    return replace(instance, previous_vehicle=rng.integers(-1, 2, n, np.int32), move_cost=np.full(n, 6.0))
