"""Stationary Gaussian series, drawn exactly from their autocovariance."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from h2plant.scenarios.models.source import Draws, Start
from h2plant.scenarios.spectra import fast_length

LONGEST_HALF_CIRCLE = 2**21


@dataclass(frozen=True, eq=False)
class GaussianProcess:
    """A zero-mean series by circulant embedding.

    It is stationary from its first step, so it needs no warm-up however slow its roots are.
    """

    amplitudes: np.ndarray
    steps: int

    @classmethod
    def of(cls, autocovariance: Callable[[int], np.ndarray], steps: int) -> Self:
        """``autocovariance(n)`` gives the values at lags 0 to n."""
        half = fast_length(steps)
        while True:
            power = np.fft.hfft(autocovariance(half))[: half + 1]
            # Negative power means that the circle is too short for the memory.
            if -power[power < 0].sum() <= 1e-5 * power.sum() or half > LONGEST_HALF_CIRCLE:
                break
            half *= 2
        variances = np.maximum(power, 0) / (4 * half)
        variances[[0, -1]] *= 2  # these two terms have no imaginary part
        return cls(np.sqrt(variances).astype(np.float32), steps)

    def draw(self, starts: Sequence[Start]) -> Draws:
        values = np.empty((len(starts), self.steps), np.float32)
        for row, (stream, _) in zip(values, starts, strict=True):  # a circle may be very long
            noise = stream.rng.standard_normal(2 * len(self.amplitudes), dtype=np.float32)
            circle = np.fft.irfft(noise.view(np.complex64) * self.amplitudes, norm="forward")
            row[:] = circle[: self.steps]
        return Draws(values)
