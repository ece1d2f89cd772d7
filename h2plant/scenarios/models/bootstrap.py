"""Real days in a new order, each staying in its season."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from h2plant.scenarios.models.source import Draws, Start
from h2plant.scenarios.seasons import DAYS_PER_YEAR, season_reach_days

CHOICES_PER_DAY = 30  # a season is widened until it offers this many real days


@dataclass(frozen=True, eq=False)
class Blocks:
    """Runs of consecutive real days, each from a random year at about the same date.

    Days that a run lacks come from another run, so a day beside a gap is as likely as any other.
    The record's last day is followed by its first where their dates allow.
    """

    usable: np.ndarray
    reach_days: int
    block_days: int

    @classmethod
    def of(cls, usable: np.ndarray, block_days: int, what: str) -> Self:
        """``usable`` marks days in the shape (years, 365); ``what`` names them in a refusal."""
        reach_days = season_reach_days(usable[..., None], CHOICES_PER_DAY, what)
        return cls(usable.ravel(), reach_days, block_days)

    def choose(self, starts: Sequence[Start], days: int, *, lead_in: int = 0) -> np.ndarray:
        """(realization, day): the index of a real day, from ``lead_in`` days before the start."""
        offsets = [[int(each.stream.shared() * self.block_days)] for each in starts]
        block = (np.arange(lead_in + days) + offsets) // self.block_days
        dates = np.arange(-lead_in, days) + [[each.first_day] for each in starts]
        counts = (block[:, -1] + 1).tolist()
        picks, spares = np.zeros((2, len(starts), max(counts)))
        for row, ((stream, _), count) in enumerate(zip(starts, counts, strict=True)):
            picks[row, :count] = stream.uniform(count)
            spares[row, :count] = stream.rng.random(count)
        chosen = self._picked(dates, np.take_along_axis(picks, block, axis=1))
        for row in np.flatnonzero(~self.usable[chosen].all(axis=1)).tolist():
            spare = spares[row]
            while (gaps := np.flatnonzero(~self.usable[chosen[row]])).size:
                chosen[row, gaps] = self._picked(dates[row, gaps], spare[block[row, gaps]])
                spare = starts[row].stream.rng.random(counts[row])
        return chosen

    def _picked(self, dates: np.ndarray, picks: np.ndarray) -> np.ndarray:
        """A pick in [0, 1) stands for a real year, and for a shift of the date."""
        years, shifts = len(self.usable) // DAYS_PER_YEAR, 2 * self.reach_days + 1
        year, shift = np.divmod((picks * (years * shifts)).astype(np.intp), shifts)
        return (dates + DAYS_PER_YEAR * year + shift - self.reach_days) % len(self.usable)


@dataclass(frozen=True, eq=False)
class Bootstrap:
    """The seasonal block bootstrap. ``record`` has the shape (days, steps a day)."""

    record: np.ndarray
    blocks: Blocks
    days: int

    def draw(self, starts: Sequence[Start]) -> Draws:
        chosen = self.blocks.choose(starts, self.days)
        return Draws(self.record[chosen].reshape(len(starts), -1), chosen)
