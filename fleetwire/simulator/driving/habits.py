"""How drivers, their trackers and their customers behave. The system is told none of it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Habits:
    """By default, a driver who does just as told. A spread is the standard deviation of a logarithm."""

    fix_every_s: int = 5
    noise_m: float = 4.0  # standard deviation, north and east
    pace_spread: float = 0.05  # of a driver's travel times
    pace: float = 1.0  # the median driver's travel times, over the map's
    street_spread: float = 0.0  # of a street's travel time, for every driver
    service_spread: float = 0.0  # of the time at a stop
    halts_per_h: float = 0.0  # of driving: at lights, or behind a lorry
    wrong_turns_per_h: float = 0.0
    # On trips that ask for reports:
    absent_share: float = 0.0  # of customers
    swapped_share: float = 0.0  # of stops, after which the driver takes the next two the other way round


HUMAN = Habits(
    pace_spread=0.12,
    pace=1.15,
    street_spread=0.25,
    service_spread=0.3,
    halts_per_h=12,
    wrong_turns_per_h=2,
    absent_share=0.08,
    swapped_share=0.08,
)
