"""`ratedlife status`."""

import json
import time
from pathlib import Path
from typing import NamedTuple

import click

from monitor.config.text import DEFAULT_DATA_DIR, digest, read_toml
from monitor.errors import InputError, OperationError
from monitor.ledger import Ledger
from monitor.ledger.records import Snapshot
from monitor.messages import Alert, ComponentState, format_time


class _Status(NamedTuple):
    states: dict[str, ComponentState]
    alerts: list[Alert]
    snapshot: Snapshot


@click.command("status")
@click.argument("config", type=click.Path(path_type=Path))
@click.option("--json", "as_json", is_flag=True, help="Print the states and active alerts as JSON.")
def command(config: Path, as_json: bool) -> None:
    """Show counters, due dates and alerts from the ledger, whether or not the monitor runs.

    \b
    Example:
      ratedlife status ratedlife.toml
    """
    states, alerts, snapshot = _of_known_config(config) or _of_any_config(config)
    alerts = [alert for alert in alerts if alert["active"] and alert["component"] in (None, *states)]
    if as_json:
        click.echo(json.dumps({"components": states, "alerts": alerts}, indent=2))
        return

    from monitor.cli.display import print_states

    if snapshot.time_s is None:
        click.echo(f"Nothing is recorded yet; `ratedlife run {config}` starts the count.\n")
    else:
        interval_s = snapshot.meta.get("config", {}).get("checkpoint_interval_s", 0)
        overdue = time.time() - snapshot.time_s > 2 * interval_s + 10
        note = "; nothing has been stored since, so the monitor seems to be stopped" if overdue else ""
        click.echo(f"As of {format_time(snapshot.time_s)}{note}\n")
    print_states(states, alerts)


def _of_known_config(config: Path) -> _Status | None:
    """Validating a config takes most of the time, and the one that wrote the ledger has been through it."""
    raw, _ = read_toml(config)
    try:
        folder = config.absolute().parent / Path(raw.get("gateway", {}).get("data_dir", DEFAULT_DATA_DIR))
        snapshot = Ledger.open_reader(folder).load()
    except (AttributeError, TypeError, ValueError, InputError, OperationError):
        return None  # the long way names the cause
    names = raw.get("component", {})
    if (
        snapshot.meta.get("config", {}).get("digest") != digest(raw)
        or names.keys() - snapshot.components.keys()
    ):
        return None
    return _Status(
        {name: snapshot.components[name].state for name in names}, snapshot.meta["alerts"], snapshot
    )


def _of_any_config(config: Path) -> _Status:
    from monitor.config import load_config
    from monitor.tracking import Plant

    settings = load_config(config)
    snapshot = Ledger.open_reader(settings.gateway.data_dir).load()
    alerts = list(snapshot.meta.get("alerts", []))
    states = {name: stored.state for name, stored in snapshot.components.items()}
    if unseen := settings.components.keys() - states.keys():
        # What the first checkpoint will hold: the prior, or the counters under an earlier name.
        plant = Plant(settings, snapshot, now_s := time.time())
        for name in unseen:
            plant.trackers[name].review(now_s)
            states[name] = plant.state(name, now_s)
        alerts += [alert for alert in plant.active_alerts() if alert["component"] in unseen]
    return _Status({name: states[name] for name in settings.components}, alerts, snapshot)
