"""An autoregression of normal scores that is driven by the record's own residuals."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from h2plant.scenarios.models.bootstrap import Blocks
from h2plant.scenarios.models.source import Draws, Start
from h2plant.scenarios.spectra import by_rows, fast_length, lagged_sums

LONGEST_ORDER_DAYS = 3
LEAD_IN_DAYS = 30
USABLE_SHARE = 0.8  # of a day's steps
FADE_DAYS = 0.5


@dataclass(frozen=True, eq=False)
class Autoregression:
    """z[t] = Σ ar[i]·z[t−i] + e[t], with e resampled in blocks from the same season.

    Real residuals carry what Gaussian noise lacks: that calms are steadier than gales, that a
    sea breeze breaks them, that one season is more changeable than another. The filter carries
    the weather across each join.
    """

    ar: np.ndarray
    residuals: np.ndarray
    blocks: Blocks

    @classmethod
    def fit(cls, scores: np.ndarray, block_days: int) -> Self:
        """``scores`` has the shape (years, 365, steps a day), with NaN in the gaps."""
        per_day, present = scores.shape[2], np.isfinite(scores)
        blocks = Blocks.of(present.mean(axis=2) >= USABLE_SHARE, block_days, "wind without gaps")
        series = _bridged(scores.ravel(), FADE_DAYS * per_day)
        ar = yule_walker(lagged_sums(series, LONGEST_ORDER_DAYS * per_day), int(present.sum()))
        residuals = np.fft.irfft(np.fft.rfft(series) * _whitening(ar, len(series)), len(series))
        return cls(ar, residuals.reshape(-1, per_day).astype(np.float32), blocks)

    def over(self, days: int) -> "AutoregressiveScores":
        steps = fast_length(days + LEAD_IN_DAYS) * self.residuals.shape[1]
        gain = (1 / _whitening(self.ar, steps)).astype(np.complex64)
        return AutoregressiveScores(self, gain, days)


@dataclass(frozen=True, eq=False)
class AutoregressiveScores:
    """Filters on a circle a month longer than the realization, so it starts stationary."""

    fitted: Autoregression
    gain: np.ndarray
    days: int

    def draw(self, starts: Sequence[Start]) -> Draws:
        lead_in = fast_length(self.days + LEAD_IN_DAYS) - self.days
        chosen = self.fitted.blocks.choose(starts, self.days, lead_in=lead_in)
        noise = self.fitted.residuals.take(chosen, axis=0)
        scores = by_rows(self._filtered, noise.reshape(len(starts), -1))
        return Draws(scores[:, lead_in * noise.shape[2] :], chosen[:, lead_in:])

    def _filtered(self, noise: np.ndarray) -> np.ndarray:
        spectrum = np.fft.rfft(noise, norm="ortho")  # with the default, NumPy works in float64
        spectrum *= self.gain
        return np.fft.irfft(spectrum, noise.shape[1], norm="ortho")


def yule_walker(autocovariance: np.ndarray, observations: int) -> np.ndarray:
    """The coefficients of the order with the least AIC, by Levinson and Durbin's recursion.

    They are always stationary. statsmodels has the recursion too, but importing it takes longer
    than this model's whole fit.
    """
    ar = best = np.empty(0)
    variance, least_aic = autocovariance[0], 0.0
    for order in range(1, len(autocovariance)):
        reflection = (autocovariance[order] - ar @ autocovariance[order - 1 : 0 : -1]) / variance
        ar = np.append(ar - reflection * ar[::-1], reflection)
        variance *= 1 - reflection**2
        aic = observations * math.log(variance / autocovariance[0]) + 2 * order
        if aic < least_aic:
            best, least_aic = ar, aic
    return best


def _whitening(ar: np.ndarray, steps: int) -> np.ndarray:
    return np.fft.rfft(np.append(1.0, -ar), steps)


def _bridged(scores: np.ndarray, fade_steps: float) -> np.ndarray:
    """Fill each gap with a line that fades to the median, so that its edges make no shocks."""
    known, missing = np.flatnonzero(np.isfinite(scores)), np.flatnonzero(np.isnan(scores))
    after = np.searchsorted(known, missing)
    distance = np.minimum(
        *(np.abs(known.take(side, mode="clip") - missing) for side in (after - 1, after))
    )
    bridged = scores.copy()
    fade = np.exp(-np.minimum((distance - 1) / fade_steps, 50))
    bridged[missing] = np.interp(missing, known, scores[known]) * fade
    return bridged
