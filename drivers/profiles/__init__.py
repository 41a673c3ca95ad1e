"""The device profiles that ship with ratedlife: one TOML file each, in this folder."""

from pathlib import Path


def shipped_profiles() -> dict[str, Path]:
    return {path.stem: path for path in sorted(Path(__file__).parent.glob("*.toml"))}
