"""`ratedlife status`."""

import json
import time
from pathlib import Path

import click

from monitor.config import load_config
from monitor.ledger import Ledger
from monitor.messages import format_time


@click.command("status")
@click.argument("config", type=click.Path(path_type=Path))
@click.option("--json", "as_json", is_flag=True, help="Print the states and active alerts as JSON.")
def command(config: Path, as_json: bool) -> None:
    """Show counters, due dates and alerts from the ledger, whether or not the monitor runs.

    \b
    Example:
      ratedlife status ratedlife.toml
    """
    settings = load_config(config)
    snapshot = Ledger.open_reader(settings.gateway.data_dir).load()
    alerts = [alert for alert in snapshot.meta.get("alerts", []) if alert["active"]]
    stored = {name: each.state for name, each in snapshot.components.items()}
    if unseen := settings.components.keys() - stored.keys():
        from monitor.tracking import Plant

        # What the first checkpoint will hold: the prior, or the counters under an earlier name.
        plant = Plant(settings, snapshot, now_s := time.time())
        for name in unseen:
            plant.trackers[name].review(now_s)
            stored[name] = plant.state(name, now_s)
        alerts += [alert for alert in plant.active_alerts() if alert["component"] in unseen]
    states = {name: stored[name] for name in settings.components}
    alerts = [alert for alert in alerts if alert["component"] is None or alert["component"] in states]
    if as_json:
        click.echo(json.dumps({"components": states, "alerts": alerts}, indent=2))
        return

    from monitor.cli.display import print_states

    if snapshot.time_s is None:
        click.echo(f"Nothing is recorded yet in {settings.gateway.data_dir}; `ratedlife run` counts.\n")
    else:
        stale = time.time() - snapshot.time_s > 2 * settings.gateway.checkpoint_interval + 10
        note = "; nothing has been stored since, so the monitor seems to be stopped" if stale else ""
        click.echo(f"Gateway {settings.gateway.id} as of {format_time(snapshot.time_s)}{note}\n")
    print_states(states, alerts)
