"""`ratedlife export`: the history and the logs as CSV files."""

import io
import math
import sys
from datetime import UTC, datetime
from pathlib import Path

import click

from monitor.cli.backup import ledger_folder
from monitor.errors import InputError
from monitor.ledger import Ledger
from monitor.ledger.export import TABLES, Selection, write_csv

_TIME = click.DateTime(["%Y-%m-%d", "%Y-%m-%dT%H:%M:%SZ"])


@click.command("export")
@click.argument("config", type=click.Path(path_type=Path))
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path), required=False)
@click.option(
    "--table",
    type=click.Choice(list(TABLES)),
    help="Only this table. By default a FOLDER gets all three, and standard output the history.",
)
@click.option("--component", metavar="NAME", help="Only this component.")
@click.option("--since", type=_TIME, metavar="DATE", help="From this UTC date (2026-03-01) or time on.")
@click.option("--until", type=_TIME, metavar="DATE", help="Up to, and not including, this UTC date or time.")
@click.option("--decimal-comma", is_flag=True, help="Write 0,5 and separate by semicolons.")
def command(
    config: Path,
    folder: Path | None,
    table: str | None,
    component: str | None,
    since: datetime | None,
    until: datetime | None,
    decimal_comma: bool,
) -> None:
    """Write the history, the service log and the alert log as CSV, also while the monitor runs.

    FOLDER gets history.csv, service.csv and alerts.csv. Without it, one table goes to standard output.

    \b
    Example:
      ratedlife export plant.toml exports
      ratedlife export plant.toml --table service --since 2026-01-01
    """
    if folder and folder.suffix.lower() == ".csv":
        raise InputError(f"FOLDER is for all the tables. For one file, use `--table history > {folder}`")
    chosen = Selection(component, _epoch_s(since, -math.inf), _epoch_s(until, math.inf))
    if chosen.since_s >= chosen.until_s:
        raise InputError("--since must be before --until")
    with Ledger.open_reader(ledger_folder(config)) as ledger:
        names = sorted(ledger.load().components)
        if component is not None and component not in names:
            raise InputError(
                f"the ledger has no component {component!r}. It has: {', '.join(names) or 'none'}"
            )
        if folder is None:
            if isinstance(sys.stdout, io.TextIOWrapper):
                sys.stdout.reconfigure(encoding="utf-8", errors="replace", newline="")
            write_csv(TABLES[table or "history"](ledger, chosen), sys.stdout, decimal_comma=decimal_comma)
            return
        folder.mkdir(parents=True, exist_ok=True)
        for name in [table] if table else TABLES:
            path = folder / f"{name}.csv"
            # Without the byte-order mark, Excel reads the file in a legacy code page.
            with path.open("w", encoding="utf-8-sig", errors="replace", newline="") as file:
                count = write_csv(TABLES[name](ledger, chosen), file, decimal_comma=decimal_comma)
            click.echo(f"{click.format_filename(path)}: {count:,} {'row' if count == 1 else 'rows'}")


def _epoch_s(moment: datetime | None, default: float) -> float:
    return moment.replace(tzinfo=UTC).timestamp() if moment else default
