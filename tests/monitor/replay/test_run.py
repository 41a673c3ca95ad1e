import math
import tracemalloc
from datetime import timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.logs import LogOptions, source
from monitor.replay import replay
from tests.support.logs import BEARING, RAIL, SIGNALS, START, configured, rail_life, shuttle, text

SPEED = 'signal.n.unit = "rpm"\n'


def played(folder, *logs, config=SIGNALS + RAIL, **options):
    return replay(configured(folder, config), logs, LogOptions(**options))


def travel_m(result):
    return result.states["rail"]["usage"]["travel_m"]


def written(path, lines):
    path.write_text(text(lines))
    return path


def test_a_steady_load_gives_the_catalogue_life(tmp_path):
    result = played(
        tmp_path, shuttle(tmp_path / "a.csv", 0, 400), config=SIGNALS + RAIL + "prior.life = 0.25"
    )
    findings, life = result.findings["rail"], rail_life(8, 1000)
    assert findings["life_used"] == pytest.approx(life, rel=1e-3)
    assert result.states["rail"]["life"]["consumed"] == pytest.approx(0.25 + life, rel=1e-9)
    assert findings["equivalent_load"] == {"value": pytest.approx(1000), "unit": "N"}
    assert findings["life_at_duty"]["km"] == pytest.approx(0.008 / life, rel=1e-3)
    assert findings["life_at_duty"]["hours"] == pytest.approx(400 / 3600 / life, rel=1e-3)
    assert findings["life_at_duty"]["revolutions"] is None
    assert sum(row.travel_m for row in result.history["rail"]) == pytest.approx(8)


def test_the_heavy_load_does_the_damage_and_breaks_a_limit(tmp_path):
    """Cy is 2,511 N, so 2,000 N leaves less than the static safety of 1.5."""
    logs = [
        shuttle(tmp_path / "a.csv", 0, 400, load_n=500),
        shuttle(tmp_path / "b.csv", 1000, 1400, load_n=2000),
        shuttle(tmp_path / "c.csv", 2000, 2400, load_n=500),
    ]
    result = played(tmp_path, *logs)
    findings = result.findings["rail"]
    heaviest = findings["spectrum"][-1]
    assert (heaviest["low"], heaviest["motion_share"]) == (2000, pytest.approx(1 / 3, rel=1e-3))
    assert heaviest["damage_share"] == pytest.approx(64 / 66, rel=1e-3)
    assert findings["equivalent_load"]["value"] == pytest.approx(500 * (66 / 3) ** (1 / 3), rel=1e-3)
    (overload,) = [limit for limit in findings["limits_broken"] if limit["kind"] == "overload"]
    assert (overload["times"], overload["value"]) == (1, 2000)
    assert "overload" not in [alert["kind"] for alert in result.alerts]
    assert [gap["duration_s"] for gap in findings["gaps"]] == [600, 600]
    assert result.states["rail"]["coverage"] == pytest.approx(0.5)


@settings(max_examples=15)
@given(cuts=st.lists(st.tuples(st.integers(1, 395), st.integers(0, 100)), max_size=3), data=st.data())
def test_files_in_any_order_and_overlap_equal_the_whole(tmp_path, cuts, data):
    starts = sorted({0, *(cut for cut, _ in cuts)})
    ends = [min(400, start - 1 + more) for start, (_, more) in zip(starts[1:], cuts, strict=False)] + [400]
    logs = [shuttle(tmp_path / f"{first}.csv", first, last) for first, last in zip(starts, ends, strict=True)]
    result = played(tmp_path, *data.draw(st.permutations(logs)))
    assert travel_m(result) == pytest.approx(8)
    assert result.states["rail"]["coverage"] == 1


def test_a_log_fills_the_gap_of_another(tmp_path):
    whole = shuttle(tmp_path / "whole.csv", 0, 400)
    lines = whole.read_text().splitlines()
    holed = written(tmp_path / "holed.csv", lines[:101] + lines[301:])
    result = played(tmp_path, holed, whole)
    assert travel_m(result) == pytest.approx(8, rel=0.01)
    assert result.states["rail"]["coverage"] == pytest.approx(1, abs=0.01)
    assert not result.findings["rail"]["gaps"]


def test_logs_without_dates_are_not_joined_by_a_jump(tmp_path):
    log = shuttle(tmp_path / "a.csv", 0, 20, stamp=None)
    result = played(tmp_path, log, log, rate_hz=1)
    assert (travel_m(result), result.dated, result.states["rail"]["coverage"]) == (
        pytest.approx(0.8),
        False,
        1,
    )


def test_a_change_of_rate_is_no_gap(tmp_path):
    fast = written(tmp_path / "a.csv", ["t [s],n", *(f"{row / 100},600" for row in range(1001))])
    slow = written(tmp_path / "b.csv", ["t [s],n", *(f"{11 + 30 * row},600" for row in range(11))])
    result = played(tmp_path, fast, slow, config=SPEED + BEARING)
    assert result.states["bearing"]["usage"]["revolutions"] == pytest.approx(3110)


def test_a_rate_that_changes_within_a_file(tmp_path):
    times = [row / 100 for row in range(1001)] + [10 + 30 * row for row in range(1, 101)]
    log = written(tmp_path / "a.csv", ["t [s],n", *(f"{time},600" for time in times)])
    result = played(tmp_path, log, config=SPEED + BEARING)
    assert result.states["bearing"]["usage"]["revolutions"] == pytest.approx(30100)


def test_lost_readings_are_unobserved_or_estimated(tmp_path):
    lines = shuttle(tmp_path / "a.csv", 0, 400).read_text().splitlines()
    lines[42:81] = [line.split(",")[0] + ",UNAVAILABLE,1000" for line in lines[42:81]]
    lines[202:241] = [line.removesuffix("1000") for line in lines[202:241]]
    state = played(tmp_path, written(tmp_path / "a.csv", lines)).states["rail"]
    assert state["coverage"] == pytest.approx(0.9)
    assert state["life"]["consumed"] == pytest.approx(rail_life(7.2, 1000), rel=1e-3)
    assert state["life"]["estimated"] == pytest.approx(rail_life(0.8, 1000), rel=0.06)


def test_values_written_on_change(tmp_path):
    changes = [(0, "n", 0), (0, "x", 0), (0, "load", 1000), (1, "x", 100), (2, "x", 200), (3, "x", 300)]
    changes += [
        (100, "n", 600),
        (86500, "n", 0),
        (90000, "x", 0),
        (90100, "n", "UNAVAILABLE"),
        (100000, "mode", 1),
    ]
    lines = [f"{START + timedelta(seconds=time):%FT%TZ}|{name}|{value}" for time, name, value in changes]
    config = SPEED + SIGNALS + 'signal.x.max_rate = "1 m/s"\n' + RAIL + BEARING
    result = played(tmp_path, written(tmp_path / "a.txt", lines), config=config)
    assert result.states["bearing"]["usage"]["revolutions"] == pytest.approx(864_000, rel=1e-6)
    assert result.states["bearing"]["coverage"] == pytest.approx(0.901, rel=1e-4)
    assert (travel_m(result), result.states["rail"]["coverage"]) == (pytest.approx(0.6), 1)
    assert result.states["rail"]["usage"]["running_h"] * 3600 == pytest.approx(4, abs=0.1)


@pytest.mark.parametrize(
    "lines",
    [
        ["time,other", *(f"{second},1" for second in range(61))],
        ["2026-03-24T08:00:00Z|mode|a", "2026-03-24T08:00:01Z|mode|b", "2026-03-24T08:01:00Z|mode|c"],
    ],
)
def test_constant_inputs_run_on_the_logs_clock_and_unused_signals_need_no_column(tmp_path, lines):
    config = SIGNALS + BEARING.replace('"n"', '"1500 rpm"')
    result = played(tmp_path, written(tmp_path / "a.csv", lines), config=config)
    assert result.states["bearing"]["usage"]["revolutions"] == pytest.approx(1500)


def test_memory_does_not_grow_with_the_file(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "BLOCK_BYTES", 50_000)
    peaks = []
    for rows in (40_000, 40_000, 160_000):
        lines = (f"{row / 100},{200 * math.sin(row / 200):.2f},1000" for row in range(rows))
        log = written(tmp_path / "a.csv", ["time,x,load", *lines])
        tracemalloc.start()
        assert played(tmp_path, log).logs[0]["rows_read"] == rows
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]
