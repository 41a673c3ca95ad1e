"""Answers that makers print, through the streaming model. They are rounded, hence the 0.7 %."""

import numpy as np
import pytest

from catalog import Bearing, LinearGuide, find_part
from monitor.life import Block, Model, Settings
from tests.support.life import life_hours, limit_of, steady, strokes

PLAIN = {"load_factor": 1.0}


def bearing(elements, dynamic_kn, **more):
    return Bearing(code="B", elements=elements, dynamic_n=dynamic_kn * 1e3, static_n=dynamic_kn * 1e3, **more)


@pytest.mark.parametrize(
    ("elements", "dynamic_kn", "load_kn", "rpm", "hours"),
    [
        pytest.param("ball", 55.3, 10, 3000, 940, id="SKF ball"),
        pytest.param("ball", 29.1, 2.5, 900, 29_000, id="NSK"),
        pytest.param("roller", 137, 10, 2000, 51_000, id="NTN"),
        pytest.param("roller", 540, 200, 50, 9136, id="SKF roller 1"),
        pytest.param("roller", 540, 125, 300, 7295, id="SKF roller 2"),
        pytest.param("roller", 540, 75, 400, 30_030, id="SKF roller 3"),
        pytest.param("roller", 540, 50, 200, 232_040, id="SKF roller 4"),
    ],
)
@pytest.mark.parametrize("source", ["speed", "position"])
def test_bearing_lives(elements, dynamic_kn, load_kn, rpm, hours, source):
    motion = {source: rpm / 60 * (np.arange(3601.0) if source == "position" else 1)}
    life = life_hours(bearing(elements, dynamic_kn), PLAIN, load_n=load_kn * 1e3, **motion)
    assert life == pytest.approx(hours, rel=0.008)


def test_jtekt_life_with_oil_film_and_reliability():
    part = bearing("ball", 50.9, bore_mm=40, outer_diameter_mm=90, fatigue_limit_n=1850)
    duty = {"speed": 800 / 60, "load_n": 3780.0, "temperature_c": 40.0}
    film = {**PLAIN, "oil_viscosity_mm2_s": (20.0, 4.1), "cleanliness": 0.5}
    assert life_hours(part, film, **duty) / life_hours(part, PLAIN, **duty) == pytest.approx(7.7, abs=0.06)
    assert life_hours(part, {**film, "reliability": 0.96}, **duty) == pytest.approx(216_000, rel=0.007)


def guide(dynamic_n):
    return LinearGuide(code="G", elements="ball", dynamic_n=dynamic_n, static_n=30e3, rated_distance_km=50)


def test_thk_guide_with_one_load_up_and_another_down():
    time_s, position = strokes(1.0, 20, dwell_samples=2)
    going_up = (np.arange(len(time_s)) + 1) // 52 % 2 == 0
    model = Model(guide(19_900), Settings(load_factor=1.2))
    model.feed(Block(time_s=time_s, position=position, load_n=np.where(going_up, 1731.3, 1143.3)))
    assert model.wear.travel_m / 1e3 / model.wear.life == pytest.approx(68_200, rel=0.007)


def test_iko_guide_at_five_cycles_a_minute():
    time_s, position = strokes(0.1, 100, stroke_s=6.0)
    model = Model(guide(18_100), Settings(load_factor=1.5))
    model.feed(Block(time_s=time_s, position=position, load_n=2710.0))
    assert model.wear.travel_m / 1e3 / model.wear.life == pytest.approx(4410, rel=0.007)
    assert time_s[-1] / 3600 / model.wear.life == pytest.approx(73_500, rel=0.007)


def test_iko_axial_capacity():
    graphs = {"axial_capacity_factor": 18_000, "axial_speed_factor": 0.87}
    _, checks = steady(
        find_part("NAS 5016 ZZ NR"), settings=graphs, speed=250 / 60, load_n=9e4, axial_load_n=1e4
    )
    assert round(limit_of(checks, "axial_capacity"), -2) == 15_700


def test_thk_track_capacity():
    _, checks = steady(find_part("NAST 25 R"), settings={"track_hardness_hrc": 50}, speed=0.1, load_n=1e3)
    assert round(limit_of(checks, "track_capacity"), -2) == 15_000


@pytest.mark.parametrize(("code", "c100_n"), [("NTSF28H 690 360", 15_034), ("NTSF28-H-2-210-930", 11_873)])
def test_ntsf_is_rated_by_its_slider(code, c100_n):
    model, _ = steady(find_part(code), settings=PLAIN, speed=0.1, load_n=c100_n / 2)
    assert model.wear.travel_m / 1e3 / model.wear.life == pytest.approx(800)
