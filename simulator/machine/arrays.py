"""The machine is made of functions of time, which take an array or a single moment."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Times = Array | float


def noise(time_s: Times, seed: int) -> Array:
    """Noise with a standard deviation of 1 that is the same whenever the same microsecond is sampled."""
    state = np.rint(np.atleast_1d(time_s) * 1e6).astype(np.int64).view(np.uint64) + np.uint64(seed << 48)
    for multiplier in (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB):  # SplitMix64's
        state *= np.uint64(multiplier)
        state ^= state >> np.uint64(31)
    quarters = state.view(np.uint16).reshape(-1, 4) / 65535  # the sum of four is near enough to normal
    normal: Array = (quarters.sum(axis=1) - 2) * np.sqrt(3)
    return normal.reshape(np.shape(time_s))
