import json

import numpy as np
import pytest

from catalog import find_part
from monitor.life import Block, Model
from tests.support.life import broken, cut

BEARING = find_part("NAG 4910")
TIME_S = np.arange(2001.0)


def per_turn(load_n, temperature_factor=1.0):
    return (1.2 * load_n / (temperature_factor * 38_200)) ** (10 / 3) / 1e6


def spoiled(values, where, by=np.nan):
    values = np.array(np.broadcast_to(values, TIME_S.shape), float)
    values[where] = by
    return values


def run(time_s=TIME_S, max_gap_s=10.0, **inputs):
    model = Model(BEARING)
    inputs = {"position": 5 * time_s, "load_n": 4000.0, **inputs}
    return model, model.feed(Block(time_s=time_s, max_gap_s=max_gap_s, **inputs))


@pytest.mark.parametrize("silent", [True, False])
def test_a_gap_is_unobserved_and_its_estimate_stands_apart(silent):
    if silent:
        model, _ = run(np.delete(TIME_S, np.s_[1001:1500]))
    else:
        model, _ = run(position=spoiled(5 * TIME_S, np.s_[1001:1500]))
    assert model.wear.life == pytest.approx(7500 * per_turn(4000))
    assert model.wear.life_unobserved == pytest.approx(2500 * per_turn(4000))
    assert model.counters().coverage == 0.75


def test_a_few_bad_positions_are_bridged_but_lower_the_coverage():
    model, _ = run(position=spoiled(5 * TIME_S, np.s_[5::10], np.inf))
    assert model.wear.revolutions == pytest.approx(10_000)
    assert model.counters().coverage == pytest.approx(0.9)
    assert model.wear.life_unobserved == 0


def test_a_dead_sensor_is_unobserved_as_the_time_passes():
    model, _ = run(TIME_S[:11])
    for second in range(11, 41):
        model.feed(Block(time_s=np.array([float(second)]), position=np.array([np.nan]), load_n=4000.0))
    assert (model.wear.observed_s, model.wear.unobserved_s) == (10, 30)
    assert not model.present().usable


def test_an_interrupt_joins_nothing_and_a_miss_is_unobserved():
    model, _ = run(TIME_S[:11])
    model.interrupt()
    model.miss(20)
    model.feed(Block(time_s=TIME_S[:11], position=1000 + 5 * TIME_S[:11], load_n=4000.0))
    assert (model.wear.revolutions, model.counters().coverage) == (pytest.approx(100), 0.5)


@pytest.mark.parametrize("bad", [np.nan, -np.inf, 3e38])
def test_a_lost_load_is_booked_at_the_recent_equivalent_load(bad):
    load_n = spoiled(np.where(TIME_S < 500, 9000, np.where(TIME_S % 2, 2000, 5000)), np.s_[1501:], bad)
    model, _ = run(load_n=load_n)
    assert model.wear.life_estimated == pytest.approx(2500 * (per_turn(2000) + per_turn(5000)) / 2)
    assert model.counters().coverage == 1
    assert model.present().load_n is None
    json.dumps(model.save(), allow_nan=False)


def test_motion_before_any_load_is_unobserved_rather_than_free():
    block = Block(time_s=TIME_S, position=5 * TIME_S, load_n=spoiled(4000, np.s_[:1000]))
    model = Model(BEARING)
    model.feed(cut(block, 0, 500))
    assert "load has not been read" in model.counters().warnings[0]
    model.feed(cut(block, 500, None))
    assert model.wear.revolutions == pytest.approx(10_000)
    assert model.wear.life == pytest.approx(5000 * per_turn(4000))
    assert model.wear.life_unobserved == pytest.approx(model.wear.life)
    assert model.counters().warnings == []


@pytest.mark.parametrize("bad", [np.nan, 3276.7])
def test_the_last_good_temperature_holds_also_across_a_restart(bad):
    model, _ = run(temperature_c=spoiled(200, np.s_[10:], bad))
    model = Model(BEARING, None, model.save())
    model.interrupt()
    checks = model.feed(
        Block(time_s=TIME_S, position=5 * TIME_S, load_n=4000.0, temperature_c=spoiled(bad, []))
    )
    assert model.wear.life == pytest.approx(20_000 * per_turn(4000, 0.9))
    assert broken(checks) == {}


def test_a_static_overload_counts_at_once_even_without_motion_readings():
    _, checks = run(position=spoiled(np.nan, []), load_n=spoiled(100, 7, -50_000))
    assert list(broken(checks)) == ["static_load"]
