"""Long blocks take shortcuts, which must agree with NumPy's plain way."""

import numpy as np
import pytest

from monitor.life.polyline import Polyline
from monitor.life.windows import rising_total

COUNT = 5000


@pytest.mark.parametrize(("low", "high"), [(-1, 9), (0.3, 0.4), (1, 1), (-2, -1), (5, 6), (0.25, 2)])
def test_a_polyline_is_linear_between_its_points_and_level_beyond(low, high):
    xs, ys = (0.0, 0.25, 1.0, 2.0, 4.0), (1.0, 1.2, 0.5, 2.0, 3.5)
    x = np.random.default_rng(0).uniform(low, high, COUNT)
    assert Polyline(xs, ys)(x) == pytest.approx(np.interp(x, xs, ys), abs=1e-12)


@pytest.mark.parametrize("size", [0.0, 1e-200, 1e-9, 1.0, 1e30])
def test_a_rising_total_is_the_running_sum(size):
    steps = np.random.default_rng(0).uniform(0, size, COUNT)
    assert rising_total(steps) == pytest.approx(np.append(0, steps.cumsum()), rel=1e-12, abs=0)
