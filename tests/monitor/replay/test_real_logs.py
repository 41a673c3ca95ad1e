"""Other people's logs, as they are. None measures a force, so each load is an assumed one."""

import csv
import math
from datetime import datetime
from itertools import pairwise

import pytest

from monitor.logs import LogOptions
from monitor.replay import replay
from tests.support.logs import BEARING, RAIL, configured
from tests.support.machine import real_log


def usage(folder, log, text, **options):
    result = replay(configured(folder, text), [log], LogOptions(**options))
    return result, {name: state["usage"] for name, state in result.states.items()}


def rail(column):
    return f'signal.x = {{ column = "{column}", unit = "mm" }}\n' + RAIL.replace('"load"', '"500 N"')


def bearing(column, unit):
    return f'signal.n = {{ column = "{column}", unit = "{unit}" }}\n' + BEARING


def seconds(stamp):
    return datetime.fromisoformat(stamp).timestamp()


def test_cnc_mill(tmp_path):
    log = real_log("umich_cnc_experiment_01.csv")
    with log.open() as file:
        x_mm = [float(row["X1_ActualPosition"]) for row in csv.DictReader(file)]
    result, used = usage(tmp_path, log, rail("X1_ActualPosition"), rate_hz=10)
    assert sum(abs(b - a) for a, b in pairwise(x_mm)) == 439
    assert used["rail"]["travel_m"] == pytest.approx(0.439, rel=1e-3)
    assert result.to_json()["rows"] == {"read": 1055, "skipped": 0}


def test_robot_joint(tmp_path):
    log = real_log("ur3_cobotops.csv")
    with log.open() as file:
        rows = [row for row in csv.DictReader(file, delimiter=";") if row["Speed_J0"]]
    speeds = [(seconds(row["Timestamp"]), abs(float(row["Speed_J0"].replace(",", ".")))) for row in rows]
    radians = sum((b - a) * (u + v) / 2 for (a, u), (b, v) in pairwise(speeds) if b - a < 10)
    result, used = usage(tmp_path, log, bearing("Speed_J0", "rad/s"))
    assert used["bearing"]["revolutions"] == pytest.approx(radians / math.tau, rel=0.01)
    assert result.logs[0]["bad_readings"] == {"n": 54}
    assert max(gap["duration_s"] for gap in result.findings["bearing"]["gaps"]) == pytest.approx(18814, abs=2)


def test_lathe(tmp_path):
    log = real_log("nist_mazak01_20161007.txt")
    rows = [line.split("|") for line in log.read_text().splitlines()]

    def changes(name):
        found = [
            (seconds(row[0]), math.nan if row[2] == "UNAVAILABLE" else float(row[2]))
            for row in rows
            if row[1] == name
        ]
        return list(pairwise(found))

    travel_mm = sum(abs(v - u) for (_, u), (_, v) in changes("Xabs") if not math.isnan(u + v))
    turns = sum(abs(u) / 60 * (b - a) for (a, u), (b, _) in changes("Srpm") if not math.isnan(u))
    known_s = sum(b - a for (a, u), (b, _) in changes("Xabs") if not math.isnan(u))
    result, used = usage(
        tmp_path, log, 'signal.n = { column = "Srpm", unit = "rpm" }\n' + rail("Xabs") + BEARING
    )
    assert used["rail"]["travel_m"] == pytest.approx(travel_mm / 1000, rel=1e-3)
    assert used["bearing"]["revolutions"] == pytest.approx(turns, rel=1e-3)
    whole_s = seconds(rows[-1][0]) - seconds(rows[0][0])
    assert result.states["rail"]["coverage"] == pytest.approx(known_s / whole_s, rel=1e-3)


def test_scope_export(tmp_path):
    """The channel counts from 0 to 999 in a second, from 15:56:24 German summer time."""
    result, used = usage(tmp_path, real_log("twincat_scope_export.csv"), rail("var_REAL64"))
    assert used["rail"]["travel_m"] == pytest.approx(0.999, rel=1e-3)
    assert (result.logs[0]["start"], result.logs[0]["rows_read"]) == ("2022-05-02T13:56:24Z", 1000)
