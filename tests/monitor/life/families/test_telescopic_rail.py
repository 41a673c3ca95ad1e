import numpy as np
import pytest

from catalog import find_part
from monitor.life import Block, Model, Settings
from tests.support.life import broken, steady, strokes

NTA, NTS = find_part("NTA43-22H-770"), find_part("NTS43-44H-770")


@pytest.mark.parametrize(("stroke_m", "cycles"), [(None, 5.0), (0.398, 10.0)])
def test_life_in_cycles_of_the_working_stroke(stroke_m, cycles):
    time_s, position = strokes(0.398, 20)
    model = Model(NTS, Settings(stroke_m=stroke_m))
    model.feed(Block(time_s=time_s, position=position, load_n=800.0))
    assert model.wear.life == pytest.approx(cycles / (1e5 * (6024 / (800 * 1.2)) ** 3))
    assert model.counters().usage == {
        "travel_m": pytest.approx(7.96),
        "cycles": 10,
        "revolutions": None,
        "running_h": pytest.approx(20 / 3600),
    }


def test_loads_and_moments_combine_by_magnitude():
    loads = {
        "load_n": 900.0,
        "load_z_n": -400.0,
        "moment_x_nm": 10.0,
        "moment_y_nm": -50.0,
        "moment_z_nm": 80.0,
    }
    expected_n = 900 + (400 / 7229 + 10 / 317 + 50 / 1772 + 80 / 2352) * 10_062
    model, _ = steady(NTA, speed=0.1, **loads)
    assert model.present().load_n == pytest.approx(expected_n)
    assert model.wear.life == pytest.approx(10 / 0.796 / (1e5 * (34_201 / (1.2 * expected_n)) ** 3))


def test_nts_refuses_a_moment():
    with pytest.raises(ValueError, match="no moment ratings"):
        steady(NTS, speed=0.1, load_n=1.0, moment_x_nm=1.0)


def test_grease_goes_by_every_cycle_however_short():
    time_s, position = strokes(0.002, 2 * 51_026, samples=2)
    model = Model(NTS)
    model.feed(Block(time_s=time_s, position=position, load_n=100.0))
    grease = model.counters().lubricant
    assert grease.message == "51,026 cycles since the last greasing; the interval is 50,000"
    assert (grease.basis, grease.action) == ("catalogue", "Grease the raceways")


@pytest.mark.parametrize(
    ("part", "inputs", "names"),
    [
        (NTS, {"load_n": 1670.0, "speed": 0.3, "temperature_c": 120.0}, set()),
        (NTS, {"load_n": 1680.0, "speed": 0.0}, {"static_load"}),
        (NTS, {"speed": 0.35}, {"speed"}),
        (NTA, {"speed": 0.45}, set()),
        (NTA, {"temperature_c": -21.0}, {"min_temperature"}),
        (NTA, {"temperature_c": 125.0}, {"max_temperature"}),
        (NTA, {"temperature_c": 171.0}, {"max_temperature", "steel_temperature"}),
    ],
)
def test_limits(part, inputs, names):
    assert broken(steady(part, **{"speed": 0.1, "load_n": 100.0, **inputs})[1]).keys() == names


def test_short_strokes_call_for_a_full_one_which_ends_the_run():
    model = Model(NTS)
    time_s, position = strokes(0.05, 2010, samples=10)
    found = broken(model.feed(Block(time_s=time_s, position=position, load_n=100.0)))
    assert "one full stroke at low speed" in found["short_stroke"].action
    full = Block(time_s=time_s[-1] + np.arange(1.0, 21), position=np.linspace(0.04, 0.79, 20), load_n=100.0)
    assert next(check for check in model.feed(full) if check.kind == "short_stroke").value[-1] == 0
