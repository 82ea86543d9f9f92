"""Ways that a driver finds without being told: after a wrong turn, or to a stop out of order."""

import heapq

import numpy as np

from fleetwire.simulator.driving.courses import PIECE, Course
from fleetwire.simulator.driving.roads import Roads
from graphstore.network.access import access_for
from graphstore.network.model import Network
from schemas.vehicles import VehicleClass

_KNOWN_TURNS = 4_000  # a driver knows the neighbourhood, not the city
_LOST_TURNS = 300


class OwnWays:
    """Dijkstra's search over the turns that the vehicle may take, on the roads as they really are."""

    def __init__(self, network: Network, roads: Roads) -> None:
        self._network, self._roads = network, roads

    def onto(self, here: Course, goal: Course, vehicle: VehicleClass) -> Course | None:
        """From the start of `here` to the nearest edge of the first leg of `goal`, and on along `goal`."""
        return self._join(here[:1], goal, vehicle, None, _KNOWN_TURNS)

    def astray(self, course: Course, vehicle: VehicleClass) -> Course | None:
        """The course with a wrong turn at its next junction. None if no short way leads back to it."""
        if len(course) < 3 or course["arrives"][:2].any():
            return None
        return self._join(course[:1], course[2:], vehicle, int(course["edge"][1]), _LOST_TURNS)

    def _join(
        self, here: Course, goal: Course, vehicle: VehicleClass, missed: int | None, limit: int
    ) -> Course | None:
        leg = goal["edge"][goal["stop"] == goal["stop"][0]].tolist()
        entries = {edge: index for index, edge in reversed(list(enumerate(leg)))}
        arcs = self._search(int(here["edge"][0]), set(entries), vehicle, missed, limit)
        if arcs is None:
            return None
        search = self._network.search
        way = np.zeros(len(arcs), PIECE)
        way["edge"] = [here["edge"][0], *search.edge[arcs[:-1]]]
        way["start"][0], way["end"], way["stop"] = here["start"][0], 1, goal["stop"][0]
        way["pause_s"] = search.turn_s[arcs]
        course = np.concatenate([way, goal[entries[int(search.edge[arcs[-1]])] :]])
        course["start"][len(way)] = 0
        return course

    def _search(
        self, start: int, goals: set[int], vehicle: VehicleClass, missed: int | None, limit: int
    ) -> list[int] | None:
        """The arcs from the end of the edge `start` onto one of `goals`, never onto the edge `missed`."""
        search, roads = self._network.search, self._roads
        is_open = access_for(self._network, vehicle).arc_open
        queue: list[tuple[float, int, list[int]]] = [(0.0, int(search.vertex_after[start]), [])]
        settled: set[int] = set()
        while queue and len(settled) < limit:
            seconds, vertex, arcs = heapq.heappop(queue)
            if vertex in settled:
                continue
            settled.add(vertex)
            for arc in range(search.first_arc.item(vertex), search.first_arc.item(vertex + 1)):
                edge = search.edge.item(arc)
                if edge == missed or not is_open[arc] or roads.closed[edge]:
                    continue
                if edge in goals:
                    return [*arcs, arc]
                spent_s = seconds + search.turn_s.item(arc) + roads.duration_s.item(edge)
                heapq.heappush(queue, (spent_s, search.head.item(arc), [*arcs, arc]))
        return None
