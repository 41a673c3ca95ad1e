import html
import re

import pytest
from click.testing import CliRunner

from monitor.cli import main
from tests.support.configs import write_config
from tests.support.served import Served

# SKF's example: 940 h at 10 kN and 3000 rpm.
CONFIG = """
    [signal.force]
    unit = "kN"

    [part.6309]
    family = "bearing"
    elements = "ball"
    dynamic = "55.3 kN"
    static = "31.5 kN"

    [component.spindle]
    part = "6309"
    speed = "3000 rpm"
    load = "force"
    load_factor = 1
"""


def report(*arguments):
    return CliRunner().invoke(main, ["report", *map(str, arguments)])


def text_of(*arguments):
    result = report(*arguments, "-o", "-")
    assert result.exit_code == 0, result.output
    body = result.stdout.partition("<body")[2]
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", body)).split())


def test_from_the_ledger_of_a_stopped_monitor(tmp_path):
    with Served(tmp_path) as served:
        served.post(
            {"component": "turret", "action": "backlash-measured", "value": "120 arcsec", "note": "<i>dial"}
        )
    before = (tmp_path / "data/ledger.db").read_bytes()
    text = text_of(served.path)
    assert "What needs doing Component Alert What to do turret Readjust backlash" in text
    for words in ("120 of 100 arcsec", "<i>dial", "940 running hours", "What falls due next", "Assumptions"):
        assert words in text
    assert "turret" not in text_of(served.path, "--component", "spindle")
    assert (tmp_path / "data/ledger.db").read_bytes() == before


def test_from_a_dated_log(tmp_path):
    rows = [
        f"2026-03-{1 + m // 1440:02}T{m // 60 % 24:02}:{m % 60:02}:00Z,10" for m in range(0, 94 * 60 + 1, 10)
    ]
    (log := tmp_path / "march.csv").write_text("\n".join(["time,force", *rows]))
    text = text_of(write_config(tmp_path, CONFIG), log)
    for words in (
        "Replay of march.csv",
        "Life used 10 %",
        "Equivalent load 10,000 N",
        "940 hours",
        "Life over time",
    ):
        assert words in text
    assert not (tmp_path / "data").exists()


def test_a_log_without_dates_shows_none_and_lists_the_broken_limit(tmp_path):
    (log := tmp_path / "trace.csv").write_text("force\n" + "30\n" * 200)
    text = text_of(write_config(tmp_path, CONFIG), log, "--rate", "10 Hz")
    assert "Overload, 1 time" in text and "30,000 N" in text
    assert "1970" not in text


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], "run the monitor first"),
        (["--component", "spindel"], "did you mean 'spindle'"),
        (["--rate", "10 Hz"], "need a LOG"),
        (["missing.csv"], "missing.csv"),
        (["-o", "nowhere/report.html"], "does not exist"),
        (["-o", "ratedlife.toml"], "is not an HTML file"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(tmp_path, monkeypatch, arguments, words):
    monkeypatch.chdir(tmp_path)
    result = report(config := write_config(tmp_path, CONFIG), *arguments)
    assert (result.exit_code, words in result.stderr) == (2, True), result.output
    assert list(tmp_path.iterdir()) == [config]
