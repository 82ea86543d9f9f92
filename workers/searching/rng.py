"""Random numbers for search kernels: SplitMix64 (Steele, Lea and Flood), whose whole state is one word."""

import numpy as np

from graphstore.arrays import U64
from graphstore.jit import kernel, signed


def new_stream(seed: int | list[int]) -> U64:
    return np.random.SeedSequence(seed).generate_state(1, np.uint64).astype(np.uint64)


@kernel(_nrt=False, forceinline=True)
def _draw(stream: U64) -> int:
    """32 random bits."""
    stream[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = (stream[0] ^ (stream[0] >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return signed(bits >> np.uint64(32))


@kernel(_nrt=False, forceinline=True)
def below(stream: U64, bound: int) -> int:
    """One of 0 .. bound - 1."""
    return (_draw(stream) * bound) >> 32


@kernel(_nrt=False, forceinline=True)
def uniform(stream: U64) -> float:
    """Strictly between 0 and 1."""
    return (_draw(stream) + 0.5) / 2**32
