"""`ratedlife init`."""

from importlib.resources import files
from pathlib import Path

import click

from monitor.errors import InputError


@click.command("init")
@click.argument("path", type=click.Path(path_type=Path, allow_dash=True), default="ratedlife.toml")
def command(path: Path) -> None:
    """Write a commented starter config to PATH, by default ratedlife.toml. It never overwrites a file.

    \b
    Example:
      ratedlife init line-3.toml
    """
    starter = files("monitor.cli").joinpath("starter.toml").read_text(encoding="utf-8")
    if str(path) == "-":
        click.echo(starter, nl=False)
        return
    if path.is_dir():
        path /= "ratedlife.toml"
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(starter)
    except FileExistsError:
        raise InputError(f"{path} exists already and is left as it is; name another file") from None
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; name another place") from None
    click.echo(
        f"Wrote {path}. It fits the simulator as it is, so you can try it first:\n"
        f"  ratedlife simulate      (in another terminal)\n"
        f"  ratedlife check {path}\n"
        f"  ratedlife run {path}"
    )
