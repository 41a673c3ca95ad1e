"""Reads the data files: CSV under `# key: value` lines that name the maker, the source and any correction."""

import csv
from functools import cache
from pathlib import Path
from typing import NamedTuple

Row = dict[str, str]


class Table(NamedTuple):
    maker: str
    source: str
    rows: tuple[Row, ...]


@cache
def load_table(name: str) -> Table:
    lines = (Path(__file__).parent / "data" / f"{name}.csv").read_text(encoding="utf-8").splitlines()
    head = dict(line[2:].split(": ", 1) for line in lines if line.startswith("# ") and ": " in line)
    rows = csv.DictReader(line for line in lines if not line.startswith("#"))
    return Table(head["maker"], head["source"], tuple(rows))


def optional(row: Row, column: str) -> float | None:
    """A rating that some rows or tables do not have."""
    return float(row[column]) if row.get(column) else None
