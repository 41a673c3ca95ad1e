"""init, check, status and service, with no monitor running."""

import json

import pytest
from click.testing import CliRunner

from monitor.cli import main
from tests.support.configs import write_config


def call(*arguments):
    return CliRunner().invoke(main, [*map(str, arguments)], catch_exceptions=False)


@pytest.fixture
def starter(tmp_path):
    path = tmp_path / "ratedlife.toml"
    assert call("init", path).exit_code == 0
    return path


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def test_init_never_overwrites(starter):
    starter.write_text("mine")
    assert (call("init", starter).exit_code, starter.read_text()) == (2, "mine")


def test_the_starter_is_valid_and_check_lists_its_assumptions(starter):
    result = call("check", starter)
    assert result.exit_code == 0
    for words in (
        "0 warnings",
        "Assumed stroke = 796 mm",
        "Assumed rated_life = 20,000 h",
        "Assumed max_rate",
    ):
        assert words in result.stdout
    assert list(starter.parent.iterdir()) == [starter]


@pytest.mark.parametrize(
    ("old", "new", "warning"),
    [
        ('poll_interval = "20 ms"', 'poll_interval = "1 s"', "too slow for the motion"),
        ('register = 16\ntype = "int32"', 'register = 16\ntype = "uint16"', "more than half its wrap"),
        ("register = 14", "register = 40015", "40015"),
    ],
)
def test_check_warns(starter, old, new, warning):
    edit(starter, old, new)
    result = call("check", starter)
    assert (result.exit_code, warning in " ".join(result.stdout.split())) == (0, True)


def test_check_shows_a_bus_that_cannot_keep_up(starter):
    text = starter.read_text()
    tcp = text[text.index('protocol = "modbus-tcp"') : text.index("[device.axes]")]
    edit(starter, tcp, 'protocol = "modbus-rtu"\npath = "/dev/serial/by-id/none"\nbaud = 9600\n')
    assert "50 polls a second cannot be met" in call("check", starter).stdout


@pytest.mark.parametrize("command", ["check", "run", "status"])
def test_a_mistake_is_exit_status_2_with_the_key(starter, command):
    edit(starter, "load_factor", "load_facter")
    result = call(command, starter)
    assert (result.exit_code, result.stdout) == (2, "")
    assert "component.drawer.load_facter: unknown key; did you mean 'load_factor'?" in result.stderr
    assert call(command, starter.parent / "missing.toml").exit_code == 2


def test_status_before_the_first_run_shows_the_prior_and_writes_nothing(starter):
    edit(starter, "# prior = { life = 0.35, lubricant = 0.5 }", "prior = { life = 0.5, lubricant = 1.25 }")
    edit(starter, "Battery drawer, left", r"[bold]left\u001b[2J :smile:")
    shown = call("status", starter).stdout
    for words in ("[bold]left [2J :smile:", "██████░░░░░░", "125.0 %", "drawer: relubricate (due"):
        assert words in shown
    assert shown.index("drawer") < shown.index("bearing")
    assert [alert["kind"] for alert in json.loads(call("status", starter, "--json").stdout)["alerts"]] == [
        "relubricate"
    ]
    assert list(starter.parent.iterdir()) == [starter]


def test_service_without_a_monitor_is_stored_logged_and_undone(starter):
    def backlash():
        return json.loads(call("status", starter, "--json").stdout)["components"]["gearbox"]["backlash"][
            "arcsec"
        ]

    assert (
        call("service", starter, "gearbox", "backlash-measured", "85 arcsec", "--note", "'; --").exit_code
        == 0
    )
    assert call("service", starter, "gearbox", "backlash-measured", "850", "arcsec").exit_code == 0
    assert (
        call("service", starter, "gearbox", "shelve", "backlash_readjust", "--duration", "2 h").exit_code == 0
    )
    assert backlash() == 850
    assert call("service", starter, "gearbox", "undo", "2").exit_code == 0
    assert backlash() == 85
    log = call("service", starter, "gearbox", "log").stdout.splitlines()
    assert (len(log), "note: '; --" in log[0], "of entry 2" in log[3]) == (4, True, True)


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["drawr", "relubricated"], "did you mean 'drawer'"),
        (["drawer", "backlash-adjusted"], "only a gearbox"),
        (["gearbox", "backlash-measured", "85 N"], "not an angle"),
        (["-", "acknowledge", "storage_fault"], "the gateway has no active"),
    ],
)
def test_a_service_that_cannot_be_is_exit_status_2(starter, arguments, complaint):
    result = call("service", starter, *arguments)
    assert (result.exit_code, complaint in result.stderr) == (2, True)


def test_a_config_without_devices_is_for_replay_only(tmp_path):
    text = '[signal.x]\nunit = "mm"\n[component.a]\npart = "FT4030-150"\nposition = "x"\nload = "1 kN"'
    config = write_config(tmp_path, text)
    assert "serves `replay` but not `run`" in call("check", config).stdout
    assert "signal.x.device" in call("run", config).stderr


def test_a_terminal_that_knows_only_ascii_gets_a_table_too(starter):
    edit(starter, "Battery drawer, left", "Tür")
    result = CliRunner(charset="ascii").invoke(main, ["status", str(starter)], catch_exceptions=False)
    assert ("drawer (T?r)" in result.stdout, "............" in result.stdout) == (True, True)
