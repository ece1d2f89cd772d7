"""What every generator is given, and what it gives back."""

from collections.abc import Sequence
from functools import lru_cache
from statistics import NormalDist
from typing import NamedTuple, Protocol

import numpy as np

GROUP = 100


class Stream:
    """The random numbers of one realization, which depend on the seed and its index alone.

    Each hundred consecutive indices form a Latin hypercube in the few choices that matter most:
    which real weeks, how good a year, which season. Every realization is still a fair draw, but
    averages over many settle faster than those of independent ones.
    """

    def __init__(self, seed: int, index: int) -> None:
        self.rng = _generator(seed, 0, index)
        self._seed, self._calls = seed, 0
        self._group, self._member = divmod(index, GROUP)

    def uniform(self, count: int) -> np.ndarray:
        """Independent of each other; across the group, one in each hundredth of [0, 1)."""
        within = self.rng.random(count, dtype=np.float32).astype(float)  # the sum stays below 1
        return (self._next_ranks(count)[:, self._member] + within) / GROUP

    def normal(self, count: int) -> np.ndarray:
        levels = np.maximum(self.uniform(count), 1e-12)
        return np.array([NormalDist().inv_cdf(level) for level in levels], np.float32)

    def shared(self) -> float:
        """A number in [0, 1) that the whole group has in common."""
        return int(self._next_ranks(1)[0, 0]) / GROUP

    def _next_ranks(self, count: int) -> np.ndarray:
        self._calls += 1
        return _ranks(self._seed, self._calls, self._group, count)


class Start(NamedTuple):
    """A realization starts at midnight on ``first_day`` of the year, counted from 0."""

    stream: Stream
    first_day: int


class Draws(NamedTuple):
    """Realizations of whole days, one in each row.

    ``real_days`` holds, for each day, the index of the record's day that it was made from.
    """

    values: np.ndarray
    real_days: np.ndarray | None = None


class Source(Protocol):
    def draw(self, starts: Sequence[Start]) -> Draws:
        """Each row depends on its own start alone, to the last bit."""


def _generator(seed: int, *key: int) -> np.random.Generator:
    return np.random.Generator(np.random.PCG64(np.random.SeedSequence(seed, spawn_key=key)))


@lru_cache(maxsize=128)
def _ranks(seed: int, call: int, group: int, count: int) -> np.ndarray:
    ranks = np.tile(np.arange(GROUP, dtype=np.uint8), (count, 1))
    return _generator(seed, call, group).permuted(ranks, axis=1)
