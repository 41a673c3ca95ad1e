"""`ratedlife run`."""

import logging
import os
import signal
from pathlib import Path

import click


@click.command("run")
@click.argument("config", type=click.Path(path_type=Path))
@click.option("--verbose", "-v", is_flag=True, help="Log every detail, for finding a fault.")
def command(config: Path, verbose: bool) -> None:
    """Run the monitor until SIGTERM or Ctrl-C. SIGHUP reloads the config.

    \b
    Example:
      ratedlife run ratedlife.toml
    """
    # The imports below take seconds on a Pi. A signal meanwhile waits until the monitor can act on it.
    early: list[int] = []
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda received, _: early.append(received))
    # The journal adds its own time.
    layout = (
        "%(levelname)s %(message)s"
        if "JOURNAL_STREAM" in os.environ
        else "%(asctime)s %(levelname)s %(message)s"
    )
    logging.basicConfig(format=layout, datefmt="%Y-%m-%d %H:%M:%S")
    for package in ("monitor", "drivers"):
        logging.getLogger(package).setLevel(logging.DEBUG if verbose else logging.INFO)

    from monitor.config import load_config
    from monitor.runtime.daemon import serve

    serve(load_config(config), early)
