"""The truth against the makers' formulas worked by hand, and against a plain sum over its own readings."""

from dataclasses import replace

import numpy as np
import pytest

from simulator.machine import DUTIES, FAMILIES, TWO_SHIFTS, Calendar, standard_axis

DAY_S = 86400


def steady(family, **changes):
    axis = standard_axis(family)
    return replace(axis, duty=replace(axis.duty, load_swing=0, **changes))


@pytest.mark.parametrize(
    ("family", "rated_distance"),
    [
        ("telescopic-rail", 100_000 * (6024 / (1.2 * 900)) ** 3 * 2 * 0.796),
        ("roller-follower", 1e6 * (20_700 / (1.2 * 4500)) ** (10 / 3) * np.pi * 0.052),
        ("bearing", 1e6 * (13_000 / (1.2 * 1900)) ** (10 / 3)),
        ("linear-guide", 50_000 * (50_200 / (1.2 * 8000)) ** 3),
    ],
)
def test_a_steady_load_gives_the_catalogue_life(family, rated_distance):
    truth = steady(family).truth(0, 365 * DAY_S)
    assert truth.life == pytest.approx((truth.travel_m or truth.revolutions) / rated_distance, rel=1e-6)


def test_a_flat_roller_with_a_fixed_load_factor():
    axis = steady("flat-roller")
    truth = replace(axis, part=replace(axis.part, load_factor=1.5)).truth(0, 300)
    assert (truth.travel_m, truth.cycles, truth.running_s) == pytest.approx((40, 100, 200))
    assert truth.life == pytest.approx(0.04 / (100 * (55.7 / 18) ** (10 / 3)), rel=1e-6)


def test_a_slow_gearbox_wears_by_the_turn_with_its_service_factors():
    # At most 43 rpm, so T2N is 108 Nm; 900 starts an hour give 1.3, and running 55 % of the time 1.2.
    truth = steady("worm-gearbox", stroke=1).truth(0, 100 * DAY_S)
    hours_at_250_rpm = truth.revolutions / 250 / 60
    assert truth.life == pytest.approx((35 * 1.3 * 1.2 / 108) ** 3 * hours_at_250_rpm / 20_000, rel=1e-3)


@pytest.mark.parametrize("duty", DUTIES)
@pytest.mark.parametrize("family", [family for family in FAMILIES if family != "worm-gearbox"])
def test_the_truth_is_what_the_sensors_show(family, duty):
    axis = standard_axis(family, duty)
    time_s = np.linspace(3.3, 3.3 + 17.4 * axis.duty.step_s, 40_001)
    middle_s = (time_s[1:] + time_s[:-1]) / 2
    steps = np.abs(np.diff(axis.position(time_s)))
    truth = axis.truth(time_s[0], time_s[-1])
    assert steps.sum() == pytest.approx(truth.travel_m or truth.revolutions, rel=1e-4)
    damage = axis.part.damage(axis.load(middle_s), np.abs(axis.speed(middle_s)))
    assert np.sum(damage * steps) == pytest.approx(truth.life, rel=1e-3)


def test_shifts_weekends_shutdowns_and_overtime():
    assert TWO_SHIFTS.worked_s(14 * DAY_S) == 160 * 3600
    assert TWO_SHIFTS.working(np.array([5, 7, 23, 5 * 24 + 7]) * 3600.0).tolist() == [0, 1, 0, 0]
    calendar = Calendar((6, 22), 5, shutdowns_s=((DAY_S, 3 * DAY_S),), overtime_s=((4 * DAY_S, 6 * DAY_S),))
    assert calendar.worked_s(7 * DAY_S) == (16 + 16 + 48) * 3600


def test_an_axis_warms_at_work_and_rests_at_the_weekend():
    axis = standard_axis("bearing", calendar=TWO_SHIFTS)
    cold, warming, warm = axis.temperature_c(np.array([6, 6.2, 8]) * 3600)
    assert 20 == cold < warming < warm == 52
    assert axis.truth(5 * DAY_S, 7 * DAY_S).life == 0
    assert axis.speed(5.5 * DAY_S) == 0


def test_jitter_is_repeatable_and_of_the_stated_size():
    axis = replace(standard_axis("flat-roller"), jitter=1e-5)
    at_rest_s = np.linspace(1.05, 1.45, 5000)
    assert axis.position(at_rest_s).std() == pytest.approx(1e-5, rel=0.05)
    assert axis.position(at_rest_s)[7] == axis.position(at_rest_s[7])
