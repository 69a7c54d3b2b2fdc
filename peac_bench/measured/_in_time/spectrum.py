"""The amplitude spectrum of values at uneven times, and its strongest peak.

Times are in cycles, from 0, and frequencies per cycle. Each time is rounded to a quarter cycle,
so that one FFT gives the whole spectrum. That lowers it by under 3 %, at its highest frequency.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._base.checks import Array

_SLOTS = 4  # In a cycle
_PADDING = 4  # Frequencies in the width of a peak. One that falls between two loses under 3 %.
_RESOLVED = 0.02  # Of the largest eigenvalue. Long gaps can leave a sine or a cosine unknown.
_AS_HIGH = 0.9  # Of the highest peak. The two roundings above can take that much from another.
_OTHER_ALIAS = 1.5  # A ratio of frequencies
_ALTERNATION = 0.5  # The highest frequency
_SHUFFLES = 32  # They give a false-alarm probability to about a fifth of itself.


class Peak(NamedTuple):
    frequency: float
    amplitude: float
    amplitude_error: float
    has_aliases: bool  # Whether at these times other frequencies give the same values


class Spectrum:
    """From one period in the whole record up to one in two cycles, which is an alternation."""

    def __init__(self, times: Array, values: Array) -> None:
        from scipy.fft import next_fast_len

        self._times, self._values = times, values - values.mean()
        slots = 1 if np.allclose(times, np.rint(times), rtol=0, atol=1e-3) else _SLOTS
        cycles = next_fast_len(_PADDING * math.ceil(times.max() + 1), real=True)
        self._slots, self._length = np.rint(times * slots).astype(np.intp), cycles * slots
        # At either end a sine can hardly be told from a constant, or from its alias.
        self._band = slice(_PADDING, cycles // 2 - _PADDING // 2)
        # Cycles are counted step by step, so that their jitter does not add up.
        self._signs = 1 - 2 * (np.r_[0, np.cumsum(np.rint(np.diff(times)))] % 2)
        self.frequencies = np.r_[np.arange(cycles // 2)[self._band] / cycles, _ALTERNATION]
        self._heights = self._heights_of(self._values)
        self.amplitudes = np.r_[self._heights[:-1], self._heights[-1] / math.sqrt(2)]

    def peak(self) -> Peak:
        """The sinusoid that fits best at the exact times, or the slowest of its aliases."""
        from scipy.optimize import minimize_scalar

        high = np.flatnonzero(self._heights >= _AS_HIGH * self._heights.max())
        # Times that come in regular bunches make even a constant look like an oscillation.
        is_bunched = self._heights_of(np.ones(len(self._times)))[:-1].max() > 2 * _AS_HIGH
        if is_bunched:
            high = high[self.frequencies[high] < _OTHER_ALIAS * self.frequencies[high[0]]]
        index = int(high[self._heights[high].argmax()])
        if self.frequencies[index] == _ALTERNATION:
            amplitude = float(self.amplitudes[index])
            left = max(self._values.var() - amplitude**2, 0)
            return Peak(_ALTERNATION, amplitude, math.sqrt(left / len(self._values)), is_bunched)
        near = self.frequencies[:-1][max(index - 1, 0) : index + 2]
        best = minimize_scalar(
            lambda frequency: self._sinusoid(frequency)[1],
            bounds=near[[0, -1]],
            options={"xatol": np.ptp(near) / 1000},
        )
        amplitude, left = self._sinusoid(best.x)
        error, is_last = math.sqrt(2 * left / len(self._values)), len(near) < 3 and index > 0
        return Peak(float(best.x), amplitude, error, is_bunched or is_last)

    def false_alarm(self, widening: float = 1.0) -> float:
        """The chance that white noise has a peak as high, anywhere in the spectrum.

        The tail has the shape that Baluev gives (Mon. Not. R. Astron. Soc. 385, 1279 (2008)). Its
        scale depends on the gaps, and is taken from the peaks of the same values in shuffled order.
        Correlated noise has peaks that are higher by the factor `widening`.
        """
        rng = np.random.default_rng(0)
        shuffled = (self._heights_of(rng.permutation(self._values)) for _ in range(_SHUFFLES))
        scale = (_SHUFFLES - 1) / sum(self._tail(each.max()) for each in shuffled)
        return -math.expm1(-scale * self._tail(self._heights.max(), widening))

    def _heights_of(self, values: Array) -> Array:
        """At each frequency, the amplitude of a sinusoid with the variance that is found there."""
        from scipy.fft import rfft

        summed = np.bincount(self._slots, values).astype(np.float32)
        waves = 2 * np.abs(rfft(summed, self._length)[self._band])
        return np.r_[waves, math.sqrt(2) * abs(self._signs @ values)] / len(values)

    def _tail(self, amplitude: float, widening: float = 1.0) -> float:
        variance = (amplitude / widening) ** 2 / 2
        explained = min(variance / self._values.var(), 1 - 1e-6)
        return math.sqrt(explained) * (1 - explained) ** (len(self._values) / 2 - 2)

    def _sinusoid(self, frequency: float) -> tuple[float, float]:
        """The amplitude at this frequency, and the variance that it leaves."""
        angles = math.tau * frequency * self._times
        terms = np.array([np.cos(angles), np.sin(angles), np.ones_like(angles)])
        found = np.linalg.lstsq(terms @ terms.T, terms @ self._values, rcond=_RESOLVED)[0]
        return math.hypot(*found[:2]), float(np.var(self._values - found @ terms))
