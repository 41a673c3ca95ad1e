import csv
import gzip
import json
import os
import pty
import subprocess
import sys
from itertools import pairwise

import pytest
from click.testing import CliRunner

from monitor.cli import main
from monitor.cli import replay as replay_command
from monitor.ledger import Ledger
from tests.support.logs import RAIL, SIGNALS, configured, rail_life, shuttle
from tests.support.machine import RATEDLIFE, ROOT, free_port, ratedlife, wait_until


def run(*arguments):
    return CliRunner().invoke(main, ["replay", *map(str, arguments)])


def test_the_example_of_the_readme():
    with (ROOT / "examples/drawer.csv").open(encoding="utf-8") as file:
        rows = [(float(row[1]), (float(row[2]) + 12) * 9.81 / 2) for row in list(csv.reader(file))[1:]]
    # The config's stroke is 600 mm, in place of the table's extension.
    life = sum(rail_life(abs(b - a) / 1000, load_n) for (a, load_n), (b, _) in pairwise(rows)) * 796 / 600
    files = ROOT / "examples/drawer.toml", ROOT / "examples/drawer.csv"
    result = json.loads(run(*files, "--json").stdout)
    assert result["components"]["drawer"]["life"]["consumed"] == pytest.approx(life, rel=1e-3)
    assert result["rows"] == {"read": len(rows), "skipped": 0}
    shown = run(*files).stdout
    for words in (
        "life used",
        "life at this duty",
        "equivalent load",
        "damage by load",
        "limits broken",
        "coverage",
    ):
        assert words in shown


def test_standard_input_and_nothing_is_written(tmp_path):
    config, log = configured(tmp_path).path, shuttle(tmp_path / "a.csv", 0, 400, stamp=None)
    before = sorted(tmp_path.iterdir())
    packed = gzip.compress(log.read_bytes())
    done = ratedlife("replay", config, "-", "--rate", "1 s", "--json", input=packed, text=False, cwd=tmp_path)
    assert json.loads(done.stdout)["components"]["rail"]["usage"]["travel_m"] == pytest.approx(8)
    assert (done.stderr, sorted(tmp_path.iterdir())) == (b"", before)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ([], "has no time column"),
        (["--rate", "0 Hz"], "no sample rate"),
        (["--rate", "10 mm"], "measures length"),
        (["--rate", "1", "--time-column", "n"], "not both"),
        (["--time-zone", "Mars/Olympus"], "unknown time zone"),
        (["--encoding", "hex"], "unknown encoding"),
        (["--time-unit", "kg"], "not a unit of time"),
        (["--rate", "1", "--start", "yesterday"], "not a date and time"),
    ],
)
def test_mistakes_exit_with_2(tmp_path, options, message):
    result = run(
        configured(tmp_path).path, shuttle(tmp_path / "a.csv", 0, 40, stamp=None), "--json", *options
    )
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


def test_a_logs_text_stays_text(tmp_path):
    log = shuttle(tmp_path / "[bold]a.csv", 0, 40)
    log.write_text(log.read_text().replace(",1000", ",[red]\x1b[2J", 1))
    shown = run(configured(tmp_path).path, log).stdout
    assert "[bold]a.csv" in shown
    assert "[red]" in shown
    assert "\x1b" not in shown


def test_a_terminal_gets_a_progress_bar(tmp_path, monkeypatch):
    monkeypatch.setattr(replay_command, "_BAR_AFTER_S", -1)
    monkeypatch.setenv("TERM", "xterm")
    ours, theirs = pty.openpty()
    with os.fdopen(theirs, "w") as terminal, os.fdopen(ours, "rb", buffering=0) as screen:
        monkeypatch.setattr(sys, "stderr", terminal)
        log = shuttle(tmp_path / "a.csv", 0, 40)
        replay_command.replay_with_progress(configured(tmp_path), [log], replay_command.LogOptions())
        shown = b""
        while b"100%" not in shown:
            shown += screen.read(4096)
    assert b"Replaying" in shown


def test_booking_while_the_monitor_runs(tmp_path):
    live = (
        'gateway.id = "test"\n'
        f'bus.plc = {{ protocol = "modbus-tcp", host = "127.0.0.1", port = {free_port()} }}\n'
        'device.axis = { bus = "plc", unit_id = 1, poll_interval = "1 s" }\n'
        'signal.x.device = "axis"\nsignal.x.register = 0\nsignal.x.type = "uint16"\n'
        'signal.load.device = "axis"\nsignal.load.register = 1\nsignal.load.type = "uint16"\n'
    )
    config = configured(tmp_path, live + SIGNALS + RAIL)
    log = shuttle(tmp_path / "a.csv", 0, 400)
    with subprocess.Popen([RATEDLIFE, "run", config.path], stderr=subprocess.DEVNULL) as monitor:
        try:
            wait_until(lambda: Ledger.open_reader(config.gateway.data_dir).load().time_s)
            first, second = (run(config.path, log, "--book") for _ in range(2))
        finally:
            monitor.terminate()
    assert (first.exit_code, second.exit_code, monitor.returncode) == (0, 0, 0)
    assert "was booked before" in second.stdout
    state = Ledger.open_reader(config.gateway.data_dir).load().components["rail"].state
    assert state["life"]["consumed"] == pytest.approx(rail_life(8, 1000), rel=1e-3)
