"""The dispatcher and the drivers of a chaos run. One small plan follows another, along row 0."""

import itertools

from schemas.topics import Topic

VANS, ORDERS = 2, 3


class Deliveries:
    """Drivers report each order once, except the first van's last, which the dispatcher cancels midway."""

    def __init__(self, send, now, point, replans):
        self.finished = set()  # plans
        self._send, self._now, self._point = send, now, point
        self._policy = {"confirm": True, "change_cost": 10**6, "time_limit_s": 0.5}
        self._policy["settle_s"] = 5 if replans else 86_400
        self._numbers = itertools.count()
        self._plan, self._steps = None, []

    @property
    def midway(self):
        return 0 < len(self._steps) < VANS * ORDERS - 1

    def step(self, routed, more):
        """Send the next report or command that is due. With `more`, another plan follows a finished one."""
        if self._steps and self._steps[0][0] in routed:
            van, order = self._steps.pop(0)
            if van.endswith("-0") and order.endswith(f"-{ORDERS - 1}"):
                command = {"plan_id": self._plan, "kind": "cancel_order", "order_id": order}
                self._send(Topic.PLANS, self._plan, command, True)
            else:
                report = {"report_id": order, "vehicle_id": van, "stop_id": order, "outcome": "delivered"}
                self._send(Topic.STOP_REPORTS, van, report | {"time": self._now()}, False)
        elif more and self.is_done:
            self._dispatch()

    @property
    def is_done(self):
        return not self._steps and self._plan in (None, *self.finished)

    def _dispatch(self):
        self._plan = plan = f"plan-{next(self._numbers)}"
        stops = {
            f"{plan}-van-{van}": [
                {"id": f"{plan}-order-{van}-{n}"} | self._point(0, 2.5 + van * ORDERS + n)
                for n in range(ORDERS)
            ]
            for van in range(VANS)
        }
        problem = {
            "depot": self._point(0, 0.5),
            "vehicles": [{"id": van, "open_end": True} for van in stops],
            "orders": [order for own in stops.values() for order in own],
        }
        times = {"arrive_at": self._now(), "depart_at": self._now()}
        routes = [
            dict.fromkeys(("cost", "distance_m", "duration_s", "driving_s"), 0)
            | {"vehicle": van, "stops": [order["id"] for order in own], **times}
            | {
                "visits": [{"kind": "start", **problem["depot"], **times}]
                + [{"kind": "delivery", **order, **times} for order in own]
            }
            for van, own in stops.items()
        ]
        command = {"plan_id": plan, "kind": "dispatch", "problem": problem, "routes": routes}
        self._send(Topic.PLANS, plan, command | {"policy": self._policy}, True)
        turns = [0, ORDERS - 1, *range(1, ORDERS - 1)]  # so that a trip is replaced after its first delivery
        self._steps = [(van, own[turn]["id"]) for turn in turns for van, own in stops.items()]
