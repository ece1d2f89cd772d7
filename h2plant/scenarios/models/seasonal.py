"""The default model: an autoregression, seen through the distribution by season and hour."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from h2plant.scenarios.history import History
from h2plant.scenarios.level import relative_speeds, scaled_factors
from h2plant.scenarios.models.autoregression import Autoregression
from h2plant.scenarios.models.margins import Margins, normal_scores
from h2plant.scenarios.models.source import GROUP, Draws, Source, Start, Stream
from h2plant.scenarios.seasons import DAYS_PER_YEAR, by_year, first_step, spans_of, yearly_means
from h2plant.support.slices import slices

PILOT_SEED = 2**32  # no study can have it, and the study's seed does not change the fit
LARGEST_LEVEL_VARIANCE = 0.5
_NUDGE = 0.25


@dataclass(frozen=True, eq=False)
class SeasonalArma:
    """wind[t] = scale[year] · quantile[season, hour](Φ(weight · z[t] + level[year])).

    Attributes
    ----------
    scores
        Draws z.
    level_sd, weight
        The level is Gaussian, and makes good and bad years. The weight keeps the variance whole.
    scale_sd
        The scale is lognormal with mean 1, and adds spread between years beyond the record's.
    top_factor
        Full power, if the wind is capacity factors: the scale then acts on the speeds behind them.
    """

    margins: Margins
    scores: Source
    level_sd: float = 0.0
    weight: float = 1.0
    scale_sd: float = 0.0
    top_factor: float | None = None

    def draw(self, starts: Sequence[Start]) -> Draws:
        scores, real_days = self.scores.draw(starts)
        by_day = scores.reshape(len(starts), -1, self.margins.steps_per_day)
        year = np.arange(by_day.shape[1])[:, None] // DAYS_PER_YEAR

        def yearly_normals() -> np.ndarray:
            return np.array([each.stream.normal(year[-1, 0] + 1) for each in starts])

        by_day = self.weight * by_day + (self.level_sd * yearly_normals())[:, year]
        wind = self.margins.values(by_day, [each.first_day for each in starts])
        if self.scale_sd:
            scales = np.exp(self.scale_sd * yearly_normals() - self.scale_sd**2 / 2)[:, year]
            wind, top = wind.reshape(by_day.shape), self.top_factor
            wind = wind * scales if top is None else scaled_factors(wind, scales, top)
        return Draws(wind.reshape(len(starts), -1), real_days)

    def with_yearly_spread(self, spread: float) -> "SeasonalArma":
        """Raise the relative deviation of yearly mean speeds. ``scores`` must draw one year."""
        years = (self.draw(each).values for each in _pilots())
        if self.top_factor is not None:
            years = (relative_speeds(each, self.top_factor) for each in years)
        means = np.concatenate([each.mean(axis=1, dtype=float) for each in years])
        lacking = spread**2 - np.var(means) / np.mean(means) ** 2
        return replace(self, scale_sd=math.sqrt(math.log1p(max(lacking, 0.0))))


def fit_seasonal(
    history: History, factor_of: Callable[[np.ndarray], np.ndarray], block_days: int
) -> tuple[SeasonalArma, Autoregression]:
    """The model for realizations of one year, and its autoregression for other lengths.

    Each real year's level is taken out of the scores. The Gaussian level that replaces it is as
    wide as makes yearly energy vary as much as the record's does.
    ``factor_of`` turns the record's wind into capacity factors.
    """
    years, first = by_year(history, history.wind), first_step(history)
    margins, scores = normal_scores(years)
    spans = spans_of(scores, first)
    levels = np.nansum(spans, axis=1, keepdims=True) / spans.shape[1]  # a part year counts less
    weather = np.roll(spans - levels, first).reshape(scores.shape)
    fitted = Autoregression.fit(weather, block_days)
    top = float(margins.quantiles.max()) if history.wind_is_factor else None
    model = SeasonalArma(margins, fitted.over(DAYS_PER_YEAR), top_factor=top)
    real = yearly_means(spans_of(factor_of(years), first), first)
    variance = _level_variance(model, factor_of, real)
    weight = math.sqrt((np.nanvar(scores) - variance) / np.nanvar(weather))
    return replace(model, level_sd=math.sqrt(variance), weight=weight), fitted


def _level_variance(
    model: SeasonalArma, factor_of: Callable[[np.ndarray], np.ndarray], real: np.ndarray
) -> float:
    """What the weather alone leaves unexplained of the real yearly means' variance, in scores."""
    if len(real) < 2:
        return 0.0

    def energies(level: float, count: int = GROUP) -> np.ndarray:
        scores = (model.scores.draw(each).values + level for each in _pilots(count))
        winds = (model.margins.values(each, [0] * len(each)) for each in scores)
        return np.concatenate([factor_of(each).mean(axis=1) for each in winds])

    lacking = np.var(real, ddof=1) - np.var(energies(0))
    slope = (energies(_NUDGE, 4).mean() - energies(-_NUDGE, 4).mean()) / (2 * _NUDGE)
    # Without wind enough for the turbine, or with too much, no level changes the energy.
    return float(np.clip(lacking / slope**2, 0, LARGEST_LEVEL_VARIANCE)) if slope > 1e-6 else 0.0


def _pilots(count: int = GROUP) -> list[list[Start]]:
    """In batches that stay in the processor's cache."""
    starts = [Start(Stream(PILOT_SEED, index), 0) for index in range(count)]
    return [starts[rows] for rows in slices(count, 16)]
