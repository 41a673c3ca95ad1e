"""What tests need of the machine they run on: the installed command, ports and outside programs."""

import os
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
RATEDLIFE = str(Path(sys.executable).parent / "ratedlife")


def ratedlife(*arguments, **options):
    """Run the installed command to its end."""
    options = {"capture_output": True, "text": True, "timeout": 120, **options}
    return subprocess.run([RATEDLIFE, *map(str, arguments)], check=False, **options)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def find_program(name):
    return shutil.which(name, path=os.environ["PATH"] + os.pathsep + "/usr/sbin")


def need_program(name):
    """An outside program's path. Without it the test is skipped, except in CI, which skips nothing."""
    path = find_program(name)
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")
    return path


def real_log(name):
    """Other people's data, which the project does not hold."""
    path = Path(os.environ.get("RATEDLIFE_REAL_LOGS", ROOT.parent / "shared" / "logs")) / name
    if not path.exists():
        pytest.skip(f"the public log {name} is not on this machine")
    return path


def wait_until(condition, timeout=30.0):
    """The first true result of `condition`, for things that happen in another process."""
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.05)
    return result
