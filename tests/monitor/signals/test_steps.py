from math import nan

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.signals import Readings
from monitor.signals.steps import StepFilter, StepRules

POSITION = StepRules(max_rate=10, interval_s=1, cumulative=True)
COUNTER = StepRules(max_rate=100, interval_s=1, wrap=65536, cumulative=True, rising=True)


def follow(rules, raw, cuts=()):
    screen, raw = StepFilter(rules), np.array(raw, float)
    pieces = zip(np.split(np.arange(len(raw), dtype=float), cuts), np.split(raw, cuts), strict=True)
    return np.concatenate([screen(Readings(*piece)).value for piece in pieces if len(piece[0])])


@pytest.mark.parametrize(
    ("rules", "raw", "expected"),
    [
        (POSITION, [0, 5, 900, 15, 20], [0, 5, nan, 15, 20]),
        (POSITION, [500, 505, 0, 5, 10], [500, 505, nan, 510, 515]),
        (POSITION, [0, nan, nan, 25], [0, nan, nan, 25]),
        (POSITION, [9e9, 0, 5], [9e9, nan, 9e9 + 5]),
        (StepRules(60, 1, wrap=360, cumulative=True), [300, 350, 40, 350, 300], [300, 350, 400, 350, 300]),
        (COUNTER, [65500, 65530, 24], [65500, 65530, 65560]),
        (COUNTER, [40000, 40010, 0, 10], [40000, 40010, nan, 40020]),
        (COUNTER, [50, 60, 0, 70], [50, 60, nan, 70]),
        (StepRules(2, 1), [20, 85, 21, 50, 51], [20, nan, 21, nan, 51]),
    ],
    ids=[
        "glitch",
        "re-homing",
        "bad",
        "wild start",
        "wrap",
        "counter wraps",
        "reset is no wrap",
        "dip",
        "spike",
    ],
)
def test_steps(rules, raw, expected):
    np.testing.assert_array_equal(follow(rules, raw), expected)


@given(
    st.lists(st.one_of(st.integers(-200, 200), st.just(nan)), min_size=1, max_size=150),
    st.lists(st.integers(0, 150), max_size=4),
    st.sampled_from([POSITION, COUNTER, StepRules(90, 1, wrap=256, cumulative=True)]),
)
def test_cuts_change_nothing(raw, cuts, rules):
    np.testing.assert_array_equal(follow(rules, raw, sorted(cuts)), follow(rules, raw))
