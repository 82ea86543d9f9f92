"""What a worker and its solver process say to each other, as length-prefixed pickles over private pipes."""

import pickle
import struct
from dataclasses import dataclass

from workers.context import Progress

HEADER = struct.Struct("<Q")


@dataclass(frozen=True)
class Solve:
    kind: str
    request: bytes  # the Job
    may_split: bool


@dataclass(frozen=True)
class Merge:
    kind: str
    request: bytes
    outcomes: list[bytes]  # of its parts, in order


@dataclass(frozen=True)
class Cancel:
    """Stop the work in hand soon, and answer with the best so far."""


@dataclass(frozen=True)
class Ready:
    """The solver has loaded the network and warmed up."""


@dataclass(frozen=True)
class Preparing:
    """Starts or ends work that is not charged to the job: loading code, or catching up with the weights."""

    active: bool


@dataclass(frozen=True)
class Solved:
    result: bytes  # JSON
    run_s: float


@dataclass(frozen=True)
class Split:
    requests: list[bytes]


@dataclass(frozen=True)
class Failed:
    error: str


Order = Solve | Merge
Answer = Solved | Split | Failed
Report = Ready | Preparing | Progress | Answer


def frame(message: Order | Cancel | Report) -> bytes:
    data = pickle.dumps(message)
    return HEADER.pack(len(data)) + data
