import math

import numpy as np

from simulator.playback import Playback

SERIES = {
    "x": (np.array([10.0, 11, 12, 13]), np.array([0.0, 1, 2, 3])),
    "heat": (np.array([11.0, 13]), np.array([20.0, 30])),
}


def test_values_hold_from_the_first_read_on():
    playback = Playback(SERIES, speed=2)
    x, heat = playback.source("x"), playback.source("heat")
    assert math.isnan(heat(500))
    assert [(x(time_s), heat(time_s)) for time_s in (500.6, 501.2)] == [(1, 20), (2, 20)]
    assert not playback.finished
    assert (x(900), heat(900), playback.finished, playback.duration_s) == (3, 30, True, 1.5)


def test_every_row_waits_for_a_slow_reader_and_keeps_rows_whole():
    playback = Playback(SERIES, every_row=True)
    x, heat = playback.source("x"), playback.source("heat")
    rows = [(x(time_s), heat(time_s)) for time_s in (0, 100, 200, 300, 400)]
    assert rows[1:] == [(1, 20), (2, 20), (3, 30), (3, 30)]
