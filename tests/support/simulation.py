"""Commands that run until they are stopped, such as `simulate`, `run` and `demo`."""

import contextlib
import re
import signal
import subprocess

from tests.support.machine import RATEDLIFE, wait_until


@contextlib.contextmanager
def started(output, *arguments, program=RATEDLIFE, stop=signal.SIGTERM, **options):
    """Run with all output going to the file `output`. The command must end cleanly on the signal."""
    with output.open("w") as file:
        command = [program, *map(str, arguments)]
        process = subprocess.Popen(command, stdout=file, stderr=subprocess.STDOUT, **options)
    try:
        yield process
        process.send_signal(stop)
        assert process.wait(30) == 0, output.read_text()
    finally:
        process.kill()
        process.wait()


def wait_for(output, pattern, timeout=60):
    """The match of a pattern in the file `output`, once it is there."""
    try:
        return wait_until(lambda: re.search(pattern, output.read_text()), timeout)
    except AssertionError:
        raise AssertionError(f"no {pattern!r} in:\n{output.read_text()}") from None
