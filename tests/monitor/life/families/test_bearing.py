import math

import pytest

from catalog import find_part
from monitor.life import Block, Model
from tests.support.life import broken, life_hours, limit_of, steady, strokes

NAG, NAU = find_part("NAG 4910"), find_part("NAU 4910")
FILM = {"oil_viscosity_mm2_s": (68.0, 8.7), "cleanliness": 0.5, "load_factor": 1.0}


def test_a_swing_counts_as_its_angle():
    time_s, position = strokes(30 / 360, 24)
    model = Model(NAG)
    model.feed(Block(time_s=time_s, position=position, load_n=8000.0))
    assert model.wear.life == pytest.approx(2 / 1e6 * (1.2 * 8000 / 38_200) ** (10 / 3))


@pytest.mark.parametrize(("temperature_c", "ft"), [(150.0, 1), (175.0, 0.95), (225.0, 0.825)])
def test_heat_lowers_the_rating(temperature_c, ft):
    hours = life_hours(NAG, speed=10.0, load_n=5e3, temperature_c=temperature_c)
    assert hours == pytest.approx(1e6 / 36_000 * (ft * 38.2 / 6) ** (10 / 3))


@pytest.mark.parametrize(
    ("rpm", "temperature_c", "kappa", "c", "e"),
    [
        (1500, 40.0, 4.0, 1.2348, 0.071739),
        (1500, 100.0, 8.7 / (4500 / math.sqrt(1500 * 61)), 1.2348, 0.19087),
        (200, 100.0, 8.7 / (45_000 * 200**-0.83 / math.sqrt(61)), 1.3993, 0.054381),
        (2, 100.0, 0.1, 1.3993, 0.054381),
    ],
)
def test_speed_and_temperature_act_through_the_oil_film(rpm, temperature_c, kappa, c, e):
    x = 0.5 * NAG.static_n / 8.2 / 9000
    a_iso = 0.1 * (1 - (1.5859 - c / kappa**e) * x**0.4) ** -9.185
    hours = life_hours(NAG, FILM, speed=rpm / 60, load_n=9000.0, temperature_c=temperature_c)
    assert hours == pytest.approx(a_iso * 1e6 / (60 * rpm) * (38.2 / 9) ** (10 / 3), rel=1e-3)


def test_the_oil_film_gives_fifty_times_the_life_at_most():
    duty = {"speed": 25.0, "load_n": 100.0, "temperature_c": 40.0}
    assert life_hours(NAG, FILM, **duty) / life_hours(NAG, {"load_factor": 1.0}, **duty) == pytest.approx(50)


@pytest.mark.parametrize(
    ("part", "rpm", "hours"),
    [
        (NAU, 1500, 5 * (14e6 / (1500 * 50**0.5) - 200)),
        (NAG, 1500, 0.5 * (14e6 / (1500 * 50**0.5) - 200)),
        (NAU, 10, 30_000),
        (NAU, 20_000, 100),
    ],
)
def test_the_grease_interval_goes_by_speed(part, rpm, hours):
    model, _ = steady(part, 3600, speed=rpm / 60, load_n=1e3)
    assert 1 / model.wear.lubricant == pytest.approx(hours)
    model.age(365.25 * 86_400)
    assert model.wear.lubricant == pytest.approx(1)


def test_the_grease_action_gives_the_quantity_and_what_the_type_lacks():
    action = Model(find_part("NAG 4900")).counters().lubricant.action
    assert all(words in action for words in ("1.43 g", "no oil hole", "ship without grease"))


@pytest.mark.parametrize(
    ("code", "settings", "rpm"),
    [
        ("NAG 4910", {}, 2400),
        ("NAG 4910", {"lubrication": "oil"}, 4000),
        ("NAG 4910", {"max_speed": 5.0}, 300),
    ],
)
def test_the_speed_limit(code, settings, rpm):
    assert limit_of(
        steady(find_part(code), settings=settings, speed=1.0, load_n=1.0)[1], "speed"
    ) == pytest.approx(rpm)


@pytest.mark.parametrize(
    ("inputs", "names"),
    [
        ({"load_n": 20e3, "speed": 0.0}, set()),
        ({"load_n": 20e3}, {"formula_range"}),
        ({"load_n": 40e3, "speed": 0.0}, {"static_load"}),
        ({"axial_load_n": 900.0}, set()),
        ({"axial_load_n": -1100.0}, {"axial_share"}),
        ({"axial_load_n": 900.0, "speed": 7.0}, {"speed_with_axial_load"}),
        ({"axial_load_n": 0.0, "speed": 7.0}, set()),
    ],
)
def test_limits(inputs, names):
    assert broken(steady(NAG, **{"speed": 5.0, "load_n": 5e3, **inputs})[1]).keys() == names


def test_the_axial_capacity_is_whole_up_to_a_dm_n_of_1000():
    graphs = {"axial_capacity_factor": 5000, "axial_speed_factor": 0.5}
    for rpm, capacity_n in ((16, 3900), (17, 1950)):
        _, checks = steady(NAG, settings=graphs, speed=rpm / 60, load_n=15e3, axial_load_n=100.0)
        assert limit_of(checks, "axial_capacity") == pytest.approx(capacity_n)
