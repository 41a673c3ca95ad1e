"""A real file system that can be filled or made read-only, seen only by the commands that are run on it."""

import contextlib
import os
import subprocess
from pathlib import Path

import pytest

from tests.support.machine import need_program


class SmallDisk:
    """A tmpfs on `folder`, in a mount namespace of its own. `view` shows its files from outside."""

    def __init__(self, folder, megabytes=16):
        folder.mkdir()
        self.folder = folder
        as_root = [] if os.geteuid() == 0 else ["--map-root-user"]
        script = f'mount -t tmpfs -o size={megabytes}m small "$0" && echo mounted && read -r _'
        self._holder = subprocess.Popen(
            [need_program("unshare"), "--mount", *as_root, "sh", "-c", script, folder],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )
        if not self._holder.stdout.readline():
            self._holder.communicate()
            (pytest.fail if os.environ.get("CI") else pytest.skip)("this user cannot make a mount namespace")
        as_root = ["--user", "--preserve-credentials"] if as_root else []
        self.enter = [need_program("nsenter"), f"--target={self._holder.pid}", "--mount", *as_root]
        self.view = Path(f"/proc/{self._holder.pid}/root{folder}")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._holder.communicate()

    def fill(self):
        """Take all the room there is. Call it again for what has been freed since."""
        with contextlib.suppress(OSError), (self.view / "filler").open("ab", buffering=0) as filler:
            while True:
                filler.write(bytes(65536))

    def free(self):
        (self.view / "filler").unlink()

    def remount(self, mode):
        subprocess.run([*self.enter, "mount", "--bind", "-o", f"remount,{mode}", self.folder], check=True)
