import doctest
import importlib
import json
import pkgutil
from dataclasses import replace

import numpy as np
import pytest

import monitor.life
from catalog import find_part
from monitor.life import Block, Duty, Model, Settings, Wear, calculate
from simulator.machine import FAMILIES, standard_axis
from tests.bench.accuracy import load_name, measure, part_of
from tests.support.life import steady, strokes

RAIL, FLAT = find_part("NTS43-44H-770"), find_part("FT 5038")
DAY_S = 86_400


def test_the_examples_in_docstrings():
    modules = pkgutil.walk_packages(monitor.life.__path__, "monitor.life.")
    results = [doctest.testmod(importlib.import_module(module.name)) for module in modules]
    assert sum(result.failed for result in results) == 0 < sum(result.attempted for result in results)


def test_wear_adds_subtracts_and_survives_json():
    wear = steady(RAIL, speed=0.1, load_n=500.0)[0].wear
    total = Wear(life=0.35) + wear
    assert total.life == 0.35 + wear.life
    assert total - total == Wear()
    again = Wear.from_json(json.loads(json.dumps(total.to_json())))
    assert replace(again, spectrum={}) == replace(total, spectrum={})
    assert again.spectrum.keys() == total.spectrum.keys()


def test_a_reset_can_be_undone():
    model, _ = steady(FLAT, speed=0.1, load_n=5e4)
    before = model.wear
    taken = model.reset("lubricant")
    assert (model.wear.lubricant, model.wear.life) == (0, before.life)
    model.add(taken)
    taken = model.reset("all")
    assert model.wear == Wear()
    model.add(taken)
    assert model.wear == before


def test_a_new_gearbox_has_no_backlash_reading_until_that_is_undone():
    model = Model(find_part("NHS 060 30:1"))
    model.backlash.enter(85)
    saved = model.backlash.save()
    model.reset("all")
    assert model.backlash.reading().arcsec is None
    model.restore_backlash(saved)
    assert model.backlash.reading().arcsec == 85


def test_the_wear_is_kept_when_the_part_changes():
    model, _ = steady(RAIL, speed=0.1, load_n=500.0)
    other = Model(FLAT, Settings(load_factor=2), model.save())
    assert other.wear.life == model.wear.life
    assert other.duty().load_n == pytest.approx(500)


def test_lubricant_is_used_by_distance_or_calendar_whichever_is_further_on():
    model, _ = steady(FLAT, 30_000, 100, speed=1.0, load_n=1e3)
    model.age(0.2 * 182.625 * DAY_S)
    assert model.wear.lubricant == pytest.approx(0.3)
    assert model.counters().lubricant.message == "30 km since the last greasing; the interval is 100"
    model.age(0.3 * 182.625 * DAY_S)
    assert model.wear.lubricant == pytest.approx(0.5)
    assert model.counters().lubricant.message == "3 months since the last greasing; the interval is 6 months"


def test_heat_ages_grease_twice_as_fast_for_each_15_k_above_70():
    model, _ = steady(find_part("NART 25 R"), DAY_S, 600, speed=0.0, load_n=1e3, temperature_c=100.0)
    assert model.wear.lubricant == 0
    model.age(DAY_S)
    assert model.wear.lubricant == pytest.approx(4 / 182.625)


@pytest.mark.parametrize(
    ("setting", "share"),
    [
        ({"lubricant_travel": 40.0}, 0.25),
        ({"lubricant_running_time_s": 200.0}, 0.5),
        ({"lubricant_interval_s": 1e3}, 0.1),
    ],
)
def test_the_users_interval_takes_the_place_of_the_familys(setting, share):
    model, _ = steady(FLAT, settings=setting, speed=0.1, load_n=1e3)
    model.age(100)
    counter = model.counters().lubricant
    assert (counter.consumed, counter.basis) == (pytest.approx(share), "user")
    assert "lubricant_interval" not in counter.assumptions


@pytest.mark.parametrize(("reliability", "a1"), [(0.9, 1), (0.95, 0.64), (0.99, 0.25)])
def test_reliability_shortens_the_life_and_sets_the_chance_at_its_end(reliability, a1):
    plain, _ = steady(RAIL, speed=0.1, load_n=500.0)
    model, _ = steady(RAIL, settings={"reliability": reliability}, speed=0.1, load_n=500.0)
    assert round(plain.wear.life / model.wear.life, 2) == a1
    model.add(Wear(life=1 - model.wear.life))
    assert model.counters().fatigue_chance == pytest.approx(1 - reliability)


def test_the_spectrum_shows_that_a_rare_heavy_load_does_the_damage():
    model, _ = steady(RAIL, 900, speed=0.1, load_n=220.0)
    model.interrupt()
    model.feed(Block(time_s=np.arange(101.0), speed=0.1, load_n=1100.0))
    light, *between, heavy = model.spectrum()
    assert (light.low, light.high, heavy.low, heavy.high, heavy.unit) == (200, 250, 1000, 1250, "N")
    assert (heavy.motion_share, heavy.damage_share) == pytest.approx((0.1, 125 / 134))
    assert all(band.motion_share == 0 for band in between)
    assert model.duty() == Duty(load_n=pytest.approx(220 * 13.4 ** (1 / 3)), speed_m_s=pytest.approx(0.1))


def test_present_readings_come_with_their_limits():
    present = steady(RAIL, speed=-0.2, load_n=-500.0, temperature_c=30.0)[0].present()
    assert (present.usable, present.load_n, present.speed_m_s, present.temperature_c) == (True, 500, 0.2, 30)
    assert (present.max_load_n, present.max_speed_m_s, present.max_temperature_c) == (2511 / 1.5, 0.3, 120)


def test_a_default_is_an_assumption_until_it_is_set():
    assert {"load_factor", "stroke", "deadband"} == set(Model(RAIL).counters().life.assumptions)
    assert Model(RAIL, Settings(load_factor=1.2, stroke_m=0.5, deadband=0)).counters().life.assumptions == []


@pytest.mark.parametrize(("samples", "warned"), [(5, True), (20, False)])
def test_strokes_of_few_samples_bring_a_warning_that_goes_when_they_are_mended(samples, warned):
    model = Model(RAIL)
    for count in (3, samples):
        time_s, position = strokes(0.5, 120, count)
        model.interrupt()
        model.feed(Block(time_s=time_s, position=position, load_n=500.0))
    assert any("samples" in warning for warning in model.counters().warnings) == warned


@pytest.mark.parametrize("family", FAMILIES)
def test_smooth_duty_is_within_one_percent_of_the_simulators_truth(family):
    error, warned = measure(standard_axis(family), 20, strokes=140)
    assert abs(error) < 0.01
    assert not warned


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("duty", ["shock", "short-stroke"])
@pytest.mark.parametrize("samples", [5, 10, 20])
def test_an_error_over_ten_percent_comes_with_a_warning(family, duty, samples):
    error, warned = measure(standard_axis(family, duty), samples, strokes=140)
    assert warned or abs(error) < 0.1


@pytest.mark.parametrize("family", FAMILIES)
def test_the_calculator_agrees_with_the_stream_at_the_streams_duty(family):
    axis = standard_axis(family)
    model, _ = steady(part_of(axis), speed=0.4, temperature_c=110.0, **{load_name(axis): axis.duty.load})
    working = calculate(model.part, model.settings, model.duty())
    assert working.life_hours == pytest.approx(100 / 3600 / model.wear.life)
    assert len(json.dumps(model.save(), separators=(",", ":"))) < 1200
