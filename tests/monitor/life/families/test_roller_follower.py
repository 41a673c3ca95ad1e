import math

import pytest

from catalog import find_part
from monitor.life import Model
from tests.support.life import broken, life_hours, limit_of, steady

NART = find_part("NART 25 R")
LIFE_REVOLUTIONS = 1e6 * (24.6 / (1.2 * 3)) ** (10 / 3)


def test_life_on_a_straight_track():
    assert life_hours(NART, speed=0.5, load_n=3e3) == pytest.approx(0.052 * math.pi * LIFE_REVOLUTIONS / 1800)


def test_life_on_a_cam():
    hours = life_hours(NART, {"cam_diameter_m": 0.208}, speed=1.0, load_n=3e3)
    assert hours == pytest.approx(52 * LIFE_REVOLUTIONS / (208 * 60 * 60))


@pytest.mark.parametrize(
    ("code", "settings", "rpm"),
    [
        ("NART 25 R", {}, 7000),
        ("NART 25 R", {"lubrication": "oil"}, 9100),
        ("NART 25 UU R", {}, 4900),
        ("NART 25 V R", {}, 3000),
    ],
)
def test_the_speed_limit_is_the_outer_rings(code, settings, rpm):
    _, checks = steady(
        find_part(code), settings=settings, speed=1.02 * rpm / 60 * math.pi * 0.052, load_n=1.0
    )
    assert limit_of(checks, "speed") == pytest.approx(rpm)
    assert list(broken(checks)) == ["speed"]


@pytest.mark.parametrize(
    ("load_kn", "names"),
    [
        (23, set()),
        (24, {"track_capacity"}),
        (28, {"track_capacity", "permissible_load"}),
        (59, {"track_capacity", "permissible_load", "static_load"}),
    ],
)
def test_load_limits_of_a_nurt(load_kn, names):
    assert broken(steady(find_part("NURT 25 X"), speed=0.0, load_n=load_kn * 1e3)[1]).keys() == names


def test_a_cylindrical_rings_track_capacity_goes_with_the_square():
    _, checks = steady(find_part("NAST 25"), settings={"track_hardness_hrc": 50}, speed=0.0, load_n=1.0)
    assert limit_of(checks, "track_capacity") == pytest.approx(14_100 * (1755 / 1240) ** 2)


@pytest.mark.parametrize(
    ("code", "months", "dry"),
    [("NART 25 R", 6, False), ("NART 25 V R", 1, False), ("NURT 25", 1, False), ("NAST 25", 6, True)],
)
def test_grease_goes_by_the_calendar(code, months, dry):
    model = Model(find_part(code))
    model.age(months * 365.25 / 12 * 86_400)
    assert model.wear.lubricant == pytest.approx(1)
    assert ("ships without grease" in model.counters().lubricant.action) == dry
