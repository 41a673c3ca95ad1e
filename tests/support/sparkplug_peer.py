"""pysparkplug as the other end of our Sparkplug messages.

It needs paho-mqtt 1 and we need 2, so it gets an environment of its own, which
`python -m tests.support.sparkplug_peer` builds.
"""

import json
import os
import subprocess
import sys
import venv
from pathlib import Path

import pytest

from tests.support.machine import ROOT

REQUIREMENT = "pysparkplug==0.6.1"
HOME = ROOT / "build" / "pysparkplug"
PYTHON = HOME / "bin" / "python"
BUILT = HOME / REQUIREMENT


def build():
    if not (BUILT.exists() and PYTHON.exists()):
        venv.create(HOME, clear=True, symlinks=True)
        subprocess.run(
            [sys.executable, "-m", "pip", "--python", PYTHON, "install", "-q", REQUIREMENT], check=True
        )
        BUILT.touch()


class Peer:
    def __init__(self):
        if not BUILT.exists():
            missing = "pysparkplug is not built; run `python -m tests.support.sparkplug_peer`"
            (pytest.fail if os.environ.get("CI") else pytest.skip)(missing)
        script = Path(__file__).with_name("sparkplug_peer_script.py")
        self._process = subprocess.Popen(
            [PYTHON, "-I", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._process.communicate()

    def decode(self, message):
        """`type`, `group`, `node`, `device`, `seq`, `timestamp`, `metrics`, and their `values` by name."""
        decoded = self._ask("decode", message.topic, message.payload.hex())
        return {**decoded, "values": {metric["name"]: metric["value"] for metric in decoded["metrics"]}}

    def command(self, name="Node Control/Rebirth", value=True):
        return bytes.fromhex(self._ask("command", name, value))

    def host_state(self, online, timestamp):
        return bytes.fromhex(self._ask("host_state", online, timestamp))

    def _ask(self, *request):
        self._process.stdin.write(json.dumps(request).encode() + b"\n")
        self._process.stdin.flush()
        answer = json.loads(self._process.stdout.readline())
        assert "error" not in answer, answer["error"]
        return answer["result"]


if __name__ == "__main__":
    build()
