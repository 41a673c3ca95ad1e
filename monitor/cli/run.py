"""`ratedlife run`."""

import asyncio
import gc
import logging
import os
import signal
import sys
from pathlib import Path

import click

from monitor.config import Config, load_config
from monitor.errors import InputError, OperationError
from monitor.runtime import Monitor
from monitor.runtime.notify import notify, notify_reloading

_WATCHDOG_S = 1.0

_log = logging.getLogger("monitor")


@click.command("run")
@click.argument("config", type=click.Path(path_type=Path))
@click.option("--verbose", "-v", is_flag=True, help="Log every detail, for finding a fault.")
def command(config: Path, verbose: bool) -> None:
    """Run the monitor until SIGTERM or Ctrl-C. SIGHUP reloads the config.

    \b
    Example:
      ratedlife run ratedlife.toml
    """
    # The journal adds its own time.
    layout = (
        "%(levelname)s %(message)s"
        if "JOURNAL_STREAM" in os.environ
        else "%(asctime)s %(levelname)s %(message)s"
    )
    logging.basicConfig(format=layout, datefmt="%Y-%m-%d %H:%M:%S")
    for package in ("monitor", "drivers"):
        logging.getLogger(package).setLevel(logging.DEBUG if verbose else logging.INFO)
    asyncio.run(_run(load_config(config)))


async def _run(config: Config) -> None:
    received: asyncio.Queue[int] = asyncio.Queue()
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        asyncio.get_running_loop().add_signal_handler(number, received.put_nowait, number)
    # The ledger's threads hold the interpreter this long before a due poll gets it; the default is 5 ms.
    sys.setswitchinterval(0.0005)
    async with Monitor(config) as monitor:
        # A full collection would otherwise walk every imported module, and make the polls late.
        gc.freeze()
        _introduce(config, "Monitoring")
        notify("READY=1")
        while True:
            try:
                async with asyncio.timeout(_WATCHDOG_S):
                    if await received.get() != signal.SIGHUP:
                        break
            except TimeoutError:
                if monitor.gateway()["progressing"]:
                    notify("WATCHDOG=1")
            else:
                await _reload(monitor)
        notify("STOPPING=1")
    if fault := monitor.storage_fault:
        raise OperationError(f"the wear since the last checkpoint is lost: {fault}")
    _log.info("Stopped, with the counters stored")


async def _reload(monitor: Monitor) -> None:
    notify_reloading()
    try:
        await monitor.reload(await asyncio.to_thread(load_config, monitor.config.path))
    except InputError as error:
        _log.error("Not reloaded, so the old config stays in force. %s", error)
    else:
        _introduce(monitor.config, "Reloaded the config; monitoring")
    notify("READY=1")


def _introduce(config: Config, opening: str) -> None:
    for warning in config.warnings:
        _log.warning("%s", warning)
    dashboard = f"; the dashboard is at {config.web.url}" if config.web else ""
    names = ", ".join(list(config.components)[:10]) + (", ..." if len(config.components) > 10 else "")
    _log.info("%s %s; the ledger is in %s%s", opening, names, config.gateway.data_dir, dashboard)
