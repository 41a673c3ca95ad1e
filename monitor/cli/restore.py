"""`ratedlife restore`: make a backup this gateway's ledger."""

from pathlib import Path

import click

from monitor.config import load_config
from monitor.ledger.recovery import restore


@click.command("restore")
@click.argument("config", type=click.Path(path_type=Path))
@click.argument("backup", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option("--replace", is_flag=True, help="Move an existing ledger aside. It is never deleted.")
def command(config: Path, backup: Path, replace: bool) -> None:
    """Check a backup and make it the ledger, on this gateway or a new one. Stop the monitor first.

    \b
    Example:
      ratedlife restore plant.toml /media/usb/line-3.db
    """
    loaded = load_config(config, field=False)
    restored, aside = restore(loaded.gateway.data_dir, backup, replace=replace)
    click.echo(f"Restored {restored.describe()} to {click.format_filename(loaded.gateway.data_dir)}")
    if aside:
        click.echo(f"The earlier ledger is kept in {click.format_filename(aside)}")
    claimed = {name for each in loaded.components.values() for name in (each.name, each.renamed_from)}
    stored = restored.snapshot().components.values()
    if unclaimed := [each.name for each in stored if not each.retired and each.name not in claimed]:
        click.echo(
            f"Warning: {click.format_filename(config)} has no component {', '.join(map(repr, unclaimed))}."
            " The history stays; to count on under a new name, set renamed_from.",
            err=True,
        )
