"""Autocovariances and filters by the fast Fourier transform."""

from collections.abc import Callable

import numpy as np

_VECTOR_ROWS = 16  # float32 values in the widest CPU register
_LONGEST_SHARED_ROW = 2**15


def by_rows(transform: Callable[[np.ndarray], np.ndarray], rows: np.ndarray) -> np.ndarray:
    """A transform of each row, whose rounding does not depend on the number of rows.

    NumPy transforms several rows at once, and those left over by other code. So none is left over.
    """
    if rows.shape[1] > _LONGEST_SHARED_ROW:
        return np.concatenate([transform(row[None]) for row in rows])
    if lacking := -len(rows) % _VECTOR_ROWS:
        return transform(np.pad(rows, [(0, lacking), (0, 0)]))[: len(rows)]
    return transform(rows)


def lagged_sums(series: np.ndarray, lags: int) -> np.ndarray:
    """Σ series[t]·series[t + k], for k from 0 to ``lags``."""
    size = fast_length(len(series) + lags)
    return np.fft.irfft(np.abs(np.fft.rfft(series, size)) ** 2, size)[: lags + 1]


def fast_length(least: int) -> int:
    """A length from ``least`` up that has only small prime factors."""
    return min(odd << ((least - 1) // odd).bit_length() for odd in (1, 3, 5, 9, 15, 25, 45))
