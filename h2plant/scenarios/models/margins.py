"""The distribution of the wind by season and hour, as a map between values and normal scores."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist

import numpy as np

from h2plant.scenarios.seasons import DAYS_PER_YEAR, around, season_reach_days, times_of_day

LARGEST_SCORE = 4
SCORES = np.linspace(-LARGEST_SCORE, LARGEST_SCORE, 129)
SCORE_LEVELS = np.array([NormalDist().cdf(score) for score in SCORES])
SEASON_DAYS = 5
VALUES_PER_DISTRIBUTION = 150  # a season is widened until it offers this many days


@dataclass(frozen=True, eq=False)
class Margins:
    """Quantiles at `SCORES`, in the shape (seasons, times of day, scores)."""

    quantiles: np.ndarray
    steps_per_day: int

    def values(self, scores: np.ndarray, first_days: Sequence[int]) -> np.ndarray:
        """The wind that has these scores (realization, step), over whole days from the first."""
        seasons, times, points = self.quantiles.shape
        scores = scores.reshape(len(scores), -1, times, self.steps_per_day // times)
        firsts = np.array(first_days if any(first_days) else [0])[:, None]
        season = (firsts + np.arange(scores.shape[1])) % DAYS_PER_YEAR * seasons // DAYS_PER_YEAR
        place = scores + LARGEST_SCORE
        place *= (points - 1) / (2 * LARGEST_SCORE)
        np.clip(place, 0, points - 1.001, out=place)
        below = np.floor(place)
        index = below.astype(np.intp)
        index += (season[..., None, None] * times + np.arange(times)[:, None]) * points
        low, rise = self._lines.take(index).view(("f4", 2)).T
        place -= below
        place *= rise.T
        place += low.T
        return place.reshape(len(place), -1)

    @cached_property
    def _lines(self) -> np.ndarray:
        """Each quantile and the rise to the next, as one item, so that one lookup finds both."""
        low = self.quantiles.ravel()
        return np.column_stack([low, np.diff(low, append=low[-1])]).view("u8").ravel()


def normal_scores(years: np.ndarray) -> tuple[Margins, np.ndarray]:
    """Rank each value among those of its hour on nearby dates of all years.

    Nothing is subtracted first, and every value is in equally many pools. The seasons together
    therefore keep the record's own distribution, point masses included.

    Parameters
    ----------
    years
        In the shape (years, 365, steps a day), with NaN in the gaps. The scores have the same.
    """
    count, _, per_day = years.shape
    times = times_of_day(per_day)
    by_time = _untied(years).reshape(count, DAYS_PER_YEAR, times, -1).transpose(2, 1, 0, 3)
    plain = years.reshape(count, DAYS_PER_YEAR, times, -1).transpose(2, 1, 0, 3)
    present = np.isfinite(by_time).any(axis=3).transpose(2, 1, 0)
    reach = season_reach_days(present, VALUES_PER_DISTRIBUTION, "wind")
    reach += (SEASON_DAYS // 2 - reach) % SEASON_DAYS  # a whole number of seasons
    middle = slice(reach - SEASON_DAYS // 2, reach + SEASON_DAYS // 2 + 1)
    levels, quantiles = np.empty(by_time.shape), []
    for days in around(np.arange(SEASON_DAYS // 2, DAYS_PER_YEAR, SEASON_DAYS), reach):
        pools = by_time[:, days].reshape(times, -1)
        order = np.argsort(pools, axis=1)  # gaps go last
        sizes = np.isfinite(pools).sum(axis=1, keepdims=True)
        picks = np.take_along_axis(order, (SCORE_LEVELS * sizes).astype(np.intp), axis=1)
        quantiles.append(np.take_along_axis(plain[:, days].reshape(times, -1), picks, axis=1))
        np.put_along_axis(pools, order, (np.arange(pools.shape[1]) + 0.5) / sizes, axis=1)
        levels[:, days[middle]] = pools.reshape(times, len(days), count, -1)[:, middle]
    scores = np.interp(levels.transpose(2, 1, 0, 3).reshape(years.shape), SCORE_LEVELS, SCORES)
    margins = Margins(np.array(quantiles, np.float32), per_day)
    return margins, np.where(np.isnan(years), np.nan, scores)


def _untied(years: np.ndarray) -> np.ndarray:
    """Order equal values by the day around them: the middle of a calm ranks below its edges."""
    per_day = years.shape[2]
    filled = np.pad(np.nan_to_num(years.ravel(), nan=np.nanmean(years)), per_day // 2 + 1, "edge")
    totals = np.cumsum(filled)
    nearby = (totals[per_day:] - totals[:-per_day])[: years.size] / per_day
    return years + (1e-6 * nearby + np.linspace(0, 1e-9, years.size)).reshape(years.shape)
