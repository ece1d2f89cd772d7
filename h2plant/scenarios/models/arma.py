"""The plain Gaussian ARMA of Salcedo and Rios (2026): no season and no daily cycle."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from h2plant.scenarios.history import History
from h2plant.scenarios.models.gaussian import GaussianProcess
from h2plant.scenarios.models.source import Draws, Start
from h2plant.scenarios.spec import SLOWEST_ROOT, slowest_root
from h2plant.scenarios.spectra import fast_length
from h2plant.support.errors import InputError
from h2plant.weather.trace import runs

FEWEST_DAYS = 28
LONG_AR_LAGS = 72
MOST_FITTED_STEPS = 2**18  # the regression holds each of them once for every lag


@dataclass(frozen=True)
class ArmaCoefficients:
    """x[t] = Σ ar[i]·x[t−i] + e[t] + Σ ma[j]·e[t−j]; the wind is mean + x, and at least 0."""

    ar: tuple[float, ...]
    ma: tuple[float, ...]
    noise_variance: float
    mean: float

    def autocovariance(self, lags: int) -> np.ndarray:
        """At lags 0 to ``lags``, from the spectrum on a circle that outlasts the memory."""
        memory_steps = 1 / math.log(slowest_root(self.ar))
        size = 2 * fast_length(int(lags + 20 * memory_steps) + len(self.ar) + len(self.ma) + 1)
        gain = np.fft.rfft([1.0, *self.ma], size) / np.fft.rfft([1.0, *np.negative(self.ar)], size)
        return self.noise_variance * np.fft.irfft(np.abs(gain) ** 2)[: lags + 1]

    def describe(self) -> str:
        ar, ma = (", ".join(f"{each:.4f}" for each in part) for part in (self.ar, self.ma))
        return (
            f"ARMA({len(self.ar)}, {len(self.ma)}) with mean {self.mean:.4g}, ar [{ar}], "
            f"ma [{ma}] and noise variance {self.noise_variance:.4g}"
        )


@dataclass(frozen=True, eq=False)
class PlainArma:
    mean: float
    process: GaussianProcess
    highest: float = math.inf

    def draw(self, starts: Sequence[Start]) -> Draws:
        wind = self.process.draw(starts).values + self.mean
        return Draws(np.minimum(np.maximum(wind, 0), self.highest))


def fit_arma(history: History, order: tuple[int, int]) -> ArmaCoefficients:
    """Estimate on the longest period without a gap, by Hannan and Rissanen's regressions.

    Unlike maximum likelihood they need no iteration, so they are fast and cannot stall. The
    mean and the variance are those of the whole record.
    """
    from statsmodels.tsa.arima.estimators.hannan_rissanen import hannan_rissanen

    firsts, lengths = runs(np.isfinite(history.wind))
    if (days := lengths.max(initial=0) * history.step_h / 24) < FEWEST_DAYS:
        raise InputError(
            f"The record's longest period without a gap is {days:.3g} days; fitting an ARMA needs "
            f"{FEWEST_DAYS}. Give a longer record or, for a year or more with gaps, set "
            'scenarios.model = "seasonal-arma".'
        )
    gap_free = history.wind[firsts[lengths.argmax()] :][: min(lengths.max(), MOST_FITTED_STEPS)]
    failure = f"The ARMA{order} fit failed: "
    remedy = ' Lower scenarios.order, or set scenarios.model = "seasonal-arma".'
    long_ar = {"initial_ar_order": LONG_AR_LAGS} if order[1] else {}
    try:
        with warnings.catch_warnings(action="ignore"):
            fitted, _ = hannan_rissanen(gap_free, *order, unbiased=False, **long_ar)
        ar, ma = tuple(fitted.ar_params.tolist()), tuple(fitted.ma_params.tolist())
        root = slowest_root(ar)
    except (ValueError, np.linalg.LinAlgError) as error:
        raise InputError(f"{failure}{str(error).rstrip('.')}.{remedy}") from None
    if root < SLOWEST_ROOT:
        raise InputError(f"{failure}it is not stationary (slowest root {root:.5g}).{remedy}")
    mean = float(np.nanmean(history.wind))
    gain = ArmaCoefficients(ar, ma, 1.0, mean).autocovariance(0)[0]
    return ArmaCoefficients(ar, ma, float(np.nanvar(history.wind) / gain), mean)
