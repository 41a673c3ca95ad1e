import pytest

from catalog import find_part
from monitor.life import Block, Model
from tests.support.life import broken, limit_of, steady, strokes

FLAT = find_part("FT 5038")


def life_km(settings=None, **inputs):
    model, _ = steady(FLAT, settings=settings, load_n=20e3, **inputs)
    return model.wear.travel_m / 1e3 / model.wear.life


@pytest.mark.parametrize(
    ("speed", "fw"), [(0.125, 1.1), (0.25, 1.2), (1.0, 1.5), (1.5, 1.75), (3.0, 2.75), (6.0, 3.5)]
)
def test_the_load_factor_follows_the_speed_unless_it_is_set(speed, fw):
    assert life_km(speed=speed) == pytest.approx(100 * (109 / (fw * 20)) ** (10 / 3))
    assert life_km({"load_factor": 2.0}, speed=speed) == pytest.approx(100 * (109 / 40) ** (10 / 3))


def test_length_hardness_heat_and_contact_act_on_life_and_limit():
    settings = {"loaded_length_m": 0.5, "hardness_hrc": 52, "contact_factor": 0.5, "load_factor": 1.0}
    factors = (52 / 58) ** 3.6 * 0.815 * 0.5
    expected_km = 100 * (factors * 2**0.75 * 109 / 20) ** (10 / 3)
    assert life_km(settings, speed=0.1, temperature_c=175.0) == pytest.approx(expected_km)
    _, checks = steady(FLAT, settings=settings, speed=0.0, load_n=1.0, temperature_c=175.0)
    assert limit_of(checks, "static_load") == pytest.approx(factors * 2 * 387e3 / 1.3)
    assert list(broken(checks)) == ["max_temperature"]


@pytest.mark.parametrize(("stroke_m", "names"), [(0.003, ["short_stroke"]), (0.05, [])])
def test_tiny_strokes_fret(stroke_m, names):
    time_s, position = strokes(stroke_m, 2100, samples=4)
    assert list(broken(Model(FLAT).feed(Block(time_s=time_s, position=position, load_n=1e3)))) == names
