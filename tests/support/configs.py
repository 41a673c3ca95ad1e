"""Small configs for tests."""

import textwrap

from monitor.config import load_config


def write_config(folder, text, name="ratedlife.toml"):
    path = folder / name
    path.write_text(textwrap.dedent(text), encoding="utf-8")
    return path


def config_from(folder, text, **options):
    return load_config(write_config(folder, text), **options)
