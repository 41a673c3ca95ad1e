import re
import subprocess

from tests.support.machine import RATEDLIFE, ROOT, need_program

UNIT = ROOT / "deploy" / "ratedlife.service"


def analyze(*arguments):
    command = [need_program("systemd-analyze"), *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def test_systemd_accepts_the_unit(tmp_path):
    copy = tmp_path / UNIT.name  # verify wants the program to exist
    copy.write_text(UNIT.read_text().replace("/opt/ratedlife/current/bin/ratedlife", RATEDLIFE))
    done = analyze("verify", "--recursive-errors=no", copy)
    assert (done.returncode, done.stderr) == (0, "")


def test_the_exposure_is_at_most_3():
    report = analyze("security", "--offline=true", UNIT).stdout
    assert float(re.search(r"Overall exposure level for \S+ ([\d.]+)", report)[1]) <= 3.0


def test_the_hardening_leaves_serial_ports_and_the_clock_query():
    settings = [line.split("=", 1) for line in UNIT.read_text().splitlines() if re.match(r"\w+=", line)]
    assert not {"PrivateDevices", "DevicePolicy", "DeviceAllow", "ProtectClock"} & dict(settings).keys()
    assert ["SupplementaryGroups", "dialout"] in settings
    assert "clock_adjtime" in dict(settings)["SystemCallFilter"].split()  # the last line wins
