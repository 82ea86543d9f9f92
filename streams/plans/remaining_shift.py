"""What is left of one vehicle's shift: its hours, limits, load and breaks, as a vehicle of a new problem."""

from collections.abc import Iterable, Sequence
from math import inf
from typing import Any

from schemas.problems.vrp import Site, Vehicle
from schemas.problems.vrp_resolved import Load, Pause, Scenario, Shift, Window
from streams.plans.state import Run, TripCall

_OVERTIME_S = 1_800  # allowed beyond the end now expected, so that a delayed van can still empty itself


def amount_of(scenario: Scenario, load: Load) -> dict[str, float]:
    """A load as a problem writes it, without the measures that have no limit."""
    return {name: value for name, value in zip(scenario.dimensions, load, strict=True) if value < inf}


def hours_of(windows: Sequence[Window]) -> dict[str, Any]:
    """Windows as a problem writes them."""
    if len(windows) > 1:
        return {"windows": windows}
    ((ready, due),) = windows
    return {"ready": ready or None, "due": None if due == inf else due}


class RemainingShift:
    """`run` is as it will be after its committed calls. Nothing starts before `start_at`."""

    def __init__(
        self, scenario: Scenario, shift: Shift, spec: Vehicle, run: Run | None, start_at: float
    ) -> None:
        self._scenario, self._shift, self._spec = scenario, shift, spec
        self._run, self._start_at = run, start_at

    def at_start(self) -> Vehicle:
        """A vehicle that has not set off."""
        shift, ready = self._shift, max(self._start_at, self._shift.ready)
        return self._vehicle(
            ready,
            due=None if shift.due == inf else max(shift.due, ready),
            latest_start=None if self._spec.latest_start is None else max(shift.latest_start, ready),
            collected=amount_of(self._scenario, shift.collected),
        )

    def under_way(self, start: Site, undelivered: Iterable[str], served: Iterable[str]) -> Vehicle:
        """It still holds the goods of the `undelivered` orders, and what it collected from the `served`."""
        shift, run = self._shift, self._run
        assert run is not None and run.set_off_at is not None
        ready, made = max(self._start_at, run.free_at), run.made
        end = None if shift.end is None else self._scenario.sites[shift.end]
        orders, index = self._scenario.orders, self._scenario.order_index
        loads = [orders[index[name]].quantity for name in undelivered] + [
            orders[index[name]].collect for name in served
        ]
        stops = sum(call.for_order for call in made)
        return self._vehicle(
            ready,
            under_way=True,
            start=start,
            open_start=False,
            end=end and Site(lat=end.lat, lon=end.lon),
            due=self._due(run, ready),
            latest_start=None,
            max_duration_s=None,
            max_driving_s=_left(shift.max_driving_s, sum(call.driving_s for call in made)),
            max_distance_m=_left(shift.max_distance_m, sum(call.distance_m for call in made)),
            max_stops=None if shift.max_stops is None else max(shift.max_stops - stops, 0),
            max_trips=1 + self._reloads_left(run),
            collected=amount_of(self._scenario, tuple(map(sum, zip(*loads, strict=True)))) if loads else 0.0,
            fixed_cost=0.0,
            done=self._done(run, ready) | {"stops": shift.done.stops + stops},
        )

    def _vehicle(self, ready: float, **changes: Any) -> Vehicle:
        shift = self._shift
        own = {"id": str(shift.id), "count": 1, "capacity": amount_of(self._scenario, shift.capacity)}
        breaks = [self._break(rest, ready) for rest in shift.breaks if self._is_owed(rest, ready)]
        return Vehicle.parse(dict(self._spec) | own | changes | {"ready": ready, "breaks": breaks})

    def _due(self, run: Run, ready: float) -> float | None:
        due = min(self._shift.due, (run.set_off_at or 0) + self._shift.max_duration_s)
        expected = max((call.eta for call in run.ahead if call.eta), default=-inf)
        due = max(due, ready) if max(expected, ready) <= due else max(expected, ready) + _OVERTIME_S
        return None if due == inf else due

    def _reloads_left(self, run: Run) -> int:
        if self._shift.depot is None:
            return 0
        if self._spec.max_trips:
            return max(self._spec.max_trips - 1 - _count(run.made, "reload"), 0)
        return max(_count(run.ahead, "reload"), 1)

    def _done(self, run: Run, ready: float) -> dict[str, float]:
        """The work so far, and since the last break that was long enough to count as a rest."""
        shift = self._shift
        driving_s, work_s = shift.done.driving_since_rest_s, shift.done.work_since_rest_s
        for call in run.made:
            driving_s, work_s = driving_s + call.driving_s, work_s + call.driving_s
            if call.kind != "break":
                work_s += call.service_s
            elif shift.rest and call.service_s >= shift.rest.duration_s:
                driving_s = work_s = 0.0
        on_leg_s = min(ready - run.free_at, run.ahead[0].driving_s) if run.ahead else 0.0
        return {
            "work_s": shift.done.work_s + max(ready - (run.set_off_at or ready), 0.0),
            "work_since_rest_s": work_s + on_leg_s,
            "driving_since_rest_s": driving_s + on_leg_s,
        }

    def _is_owed(self, rest: Pause, ready: float) -> bool:
        """A break whose hours are over is still owed to a driver who was out in them."""
        run = self._run
        if run is None or run.set_off_at is None:
            return rest.due >= ready
        if any(call.key == ("break", str(rest.id)) for call in run.made):
            return False
        return rest.due >= ready or (run.set_off_at <= rest.due and not run.is_back)

    def _break(self, rest: Pause, ready: float) -> dict[str, Any]:
        """One that cannot be taken in time may start up to half an hour from now."""
        ahead = self._run.ahead if self._run else []
        eta = next((call.eta or 0 for call in ahead if call.key == ("break", str(rest.id))), 0)
        due = rest.due if max(eta, ready) <= rest.due else max(rest.due, ready + _OVERTIME_S)
        fields: dict[str, Any] = {"id": rest.id, "duration_s": rest.service_s, "required": rest.required}
        fields["max_load"] = None if rest.max_load is None else amount_of(self._scenario, rest.max_load)
        return fields | hours_of([*rest.windows[:-1], (rest.windows[-1][0], due)])


def _count(calls: Sequence[TripCall], kind: str) -> int:
    return sum(call.kind == kind for call in calls)


def _left(limit: float, used: float) -> float | None:
    return None if limit == inf else max(limit - used, 0.0)
