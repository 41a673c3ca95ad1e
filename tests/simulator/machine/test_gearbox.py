from dataclasses import replace

import numpy as np
import pytest

from simulator.machine import standard_axis

CLEAN = replace(standard_axis("worm-gearbox"), noise_arcsec=0, wear_arcsec_per_h=0)


def lag_arcsec(gearbox, time_s):
    return (gearbox.position(time_s) / 30 - gearbox.output_position_rev(time_s)) * 1_296_000


def test_the_play_shows_between_the_flanks_once_wind_up_is_taken_out():
    one_dwell_s = np.array([2.5, 3.8])
    torque_nm = CLEAN.load(one_dwell_s)
    assert torque_nm[0] > 0 > torque_nm[1]
    assert -np.diff(lag_arcsec(CLEAN, one_dwell_s) - torque_nm / 38 * 60) == pytest.approx(60)


@pytest.mark.parametrize(
    ("holding", "signs"), [("follows", [1, -1]), ("released", [0, 0]), ("hanging", [1, 1])]
)
def test_the_holding_torque(holding, signs):
    assert np.sign(replace(CLEAN, holding=holding).load(np.array([3.9, 7.9]))).tolist() == signs


def test_without_torque_the_last_stroke_decides_the_flank():
    gearbox = replace(CLEAN, holding="released", transmission_error_arcsec=0)
    assert lag_arcsec(gearbox, 3.9) - lag_arcsec(gearbox, 7.9) == pytest.approx(60)


def test_skew_swamps_the_play_in_motion_and_not_at_rest():
    skewed = replace(CLEAN, skew_s=0.002)
    expected = -CLEAN.speed(1.1) / 30 * 0.002 * 1_296_000
    assert lag_arcsec(skewed, 1.1) - lag_arcsec(CLEAN, 1.1) == pytest.approx(expected, rel=0.01)
    assert lag_arcsec(skewed, 2.5) == pytest.approx(lag_arcsec(CLEAN, 2.5), abs=0.01)


def test_the_play_grows_with_work():
    assert replace(CLEAN, wear_arcsec_per_h=0.01).backlash_arcsec(2000 * 3600.0) == pytest.approx(80)
