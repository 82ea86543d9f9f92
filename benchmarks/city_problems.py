"""Seeded delivery days and restocking problems on any road network."""

from typing import Any

import numpy as np

from graphstore.network.model import Network
from graphstore.network.reach import connected_edges
from schemas.vehicles import VehicleClass


def random_points(network: Network, count: int, seed: int) -> list[dict[str, float]]:
    nodes = np.unique(network.edges.tail[connected_edges(network, VehicleClass.model_validate("van"))])
    chosen = np.random.default_rng(seed).choice(nodes, count, replace=False)
    return [{"lat": network.points.lat.item(node), "lon": network.points.lon.item(node)} for node in chosen]


def week(network: Network, customers: int) -> dict[str, Any]:
    """One to three visits a week, a third of them within a morning or an afternoon, and a van for each 50."""
    rng = np.random.default_rng(0)
    points = random_points(network, customers + 1, seed=0)
    centre = np.median([[point["lat"], point["lon"]] for point in points], axis=0)
    points.sort(key=lambda point: np.hypot(point["lat"] - centre[0], point["lon"] - centre[1]))
    windows = [{"ready": "08:00", "due": "12:00"}, {"ready": "13:00", "due": "17:00"}, {}, {}, {}, {}]
    van = {"capacity": 200, "vehicle_class": "van", "ready": "07:30", "due": "18:00"}
    return {
        "depot": points[0],
        "vehicles": [van | {"id": "van", "count": 2 + customers // 50}],
        "customers": [
            {"id": n, "quantity": int(rng.integers(1, 12)), "frequency": int(rng.choice([1, 1, 2, 2, 3]))}
            | {"service_s": 300}
            | point
            | windows[rng.integers(len(windows))]
            for n, point in enumerate(points[1:], 1)
        ],
    }


def restock(network: Network, stores: int) -> dict[str, Any]:
    """Two goods from four warehouses, by trucks that return to them within ten hours."""
    rng = np.random.default_rng(0)
    points = random_points(network, stores + 4, seed=0)
    stock = {"supply": {"dry": 3 * stores, "chilled": 2 * stores}, "service_s": 900}
    nodes = [{"id": f"warehouse {n}"} | stock | point for n, point in enumerate(points[:4])]
    for n, point in enumerate(points[4:]):
        demand = {"dry": int(rng.integers(1, 20)), "chilled": int(rng.integers(0, 10))}
        nodes.append({"id": f"store {n}", "demand": demand, "service_s": 300} | point)
    homes = (f"warehouse {n % 4}" for n in range(2 + stores // 25))
    trucks = [
        {"id": n, "capacity": 100, "start": home, "end": home, "max_duration_s": 36_000}
        for n, home in enumerate(homes, 1)
    ]
    return {"nodes": nodes, "trucks": trucks}
