"""Travel as the problem's own matrices give it."""

from collections.abc import Callable, Mapping

import numpy as np

from graphstore.arrays import F32, F64
from schemas.errors import InputError
from schemas.problems.vrp_matrices import Matrix, TimedArc
from schemas.problems.vrp_resolved import Scenario, Shift
from workers.vrp.search.instance import UNREACHABLE, Traffic
from workers.vrp.travel.drives import NO_WAY, Drive, Travel
from workers.vrp.travel.tables import Tables, epoch_of, layer_owners, through_periods

_ARC_PERIODS = 256  # steps by which timed arcs are approximated
_MAX_PACES = 100_000_000


class _Given:
    """One matrix. Its times count from the scenario's origin."""

    def __init__(self, matrix: Matrix) -> None:
        self.distance = np.array(matrix.distances_m or matrix.durations_s)
        self.costs = np.array(matrix.costs) if matrix.costs else np.broadcast_to(0.0, self.distance.shape)
        first = matrix.durations_s or matrix.distances_m
        self.durations = np.array([first, *(period.durations_s for period in matrix.periods)])
        self.changes = np.array([period.from_s for period in matrix.periods])
        self.arcs = {(arc.from_index, arc.to_index): arc for arc in matrix.timed_arcs}

    def duration(self, row: int, column: int, leave: float) -> float:
        if arc := self.arcs.get((row, column)):
            return float(np.interp(leave, arc.departures_s, arc.durations_s))
        return through_periods(self.changes, lambda k: self.durations[k, row, column], leave)

    def by_period(self, changes: F64) -> F32:
        """(rows, columns, periods): the durations during each period of a finer division."""
        middles = np.concatenate([changes[:1] - 1, (changes[:-1] + changes[1:]) / 2, changes[-1:] + 1])
        periods = np.searchsorted(self.changes, middles)
        durations: F32 = np.moveaxis(self.durations.astype(np.float32)[periods], 0, -1)
        for cell, arc in self.arcs.items():
            durations[cell] = _around(arc, middles)
        return durations


def _around(arc: TimedArc, times: F64) -> F64:
    """The duration of the drive that is half done at each of `times`."""
    halfway = np.array(arc.departures_s) + np.array(arc.durations_s) / 2
    return np.interp(times, halfway, arc.durations_s)


class MatrixTravel(Travel):
    def __init__(self, scenario: Scenario, matrices: Mapping[str, Matrix]) -> None:
        self._scenario = scenario
        self._given = {key: _Given(matrices[str(key)]) for key in layer_owners(scenario)}
        self._rows = [site.index or 0 for site in scenario.sites]

    def usual_drive(self, vehicle: Shift, origin: int, goal: int, depart_at: float) -> Drive:
        given, row, column = self._given[vehicle.matrix], self._rows[origin], self._rows[goal]
        duration = given.duration(row, column, depart_at - self._scenario.origin)
        distance = float(given.distance[row, column])
        drive = Drive(duration, distance, float(given.costs[row, column]))
        return NO_WAY if max(duration, distance, drive.toll) >= UNREACHABLE else drive

    def tables(self, hurry: Callable[[], bool] = lambda: False) -> Tables:
        given, cells = list(self._given.values()), np.ix_(self._rows, self._rows)
        distance = np.array([each.distance[cells] for each in given], np.float32).clip(max=UNREACHABLE)
        toll = None
        if any(each.costs.any() for each in given):
            toll = np.array([each.costs[cells] for each in given], np.float32)
        epoch, changes = epoch_of(self._scenario), self._changes()
        if not len(changes):
            duration = np.array([each.durations[0][cells] for each in given], np.float32)
            return Tables(distance, duration.clip(max=UNREACHABLE), list(self._given), epoch, toll=toll)
        if sum(each.distance.size for each in given) * len(changes) > _MAX_PACES:
            raise InputError("matrices: too many places for travel times that change so often")
        by_period = np.array([each.by_period(changes)[cells] for each in given])
        duration = by_period.max(axis=-1).clip(max=UNREACHABLE)
        pace = np.divide(by_period, duration[..., None], np.ones_like(by_period), where=by_period > 0)
        traffic = Traffic(
            changes + self._scenario.origin - epoch,
            np.arange(duration.size, dtype=np.int32).reshape(duration.shape),
            pace.reshape(duration.size, -1).clip(min=1e-6),
        )
        exact = not any(each.arcs for each in given)
        return Tables(distance, duration, list(self._given), epoch, traffic, exact=exact, toll=toll)

    def _changes(self) -> F64:
        changes = [each.changes for each in self._given.values()]
        if arcs := [arc for each in self._given.values() for arc in each.arcs.values()]:
            first = min(arc.departures_s[0] for arc in arcs)
            last = max(arc.departures_s[-1] + arc.durations_s[-1] for arc in arcs)
            changes.append(np.linspace(first, last, _ARC_PERIODS))
        return np.unique(np.concatenate(changes))
